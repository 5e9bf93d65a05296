"""The shipped automations and blueprints, as they are, in real Home Assistant on real Mosquitto."""

import re
import signal

import pytest

from bridge.commands import Command
from bridge.exporter import ExportRequest
from exporters.mqtt import MqttExporter
from tests.exporters.mqtt.home_assistant.support import AUTOMATIONS, about_us, add_families, notified, shows
from tests.exporters.mqtt.support import start
from tests.support.homeassistant import HomeAssistant
from tests.support.waiting import until

EMERGENCY = """
- id: "1766000000001"
  alias: Duty
  use_blueprint:
    path: radiobridge/emergency.yaml
    input:
      phones: ["a phone that was removed", "<Tablet with no push>", "<Duty's Pixel>"]
      also:
        - service: notify.mobile_app_iphone
          data: {title: "{{ title }}", message: "{{ message }}"}
"""
HOT_PA = """
- id: "1766000000002"
  alias: PA
  use_blueprint:
    path: radiobridge/hot_pa.yaml
    input: {temperature: sensor.hilltop_tx1_pa_temperature, setpoint: number.hilltop_tx1_power_setpoint}
"""
PIXEL = "mobile_app_duty_s_pixel"


def rings(home, phone=PIXEL):
    """Since Home Assistant last started."""
    return [push for push in home.reports("push") if push["phone"] == phone and "title" in push]


def buttons(home):
    """By name, those that can be pressed."""
    ours = {key: state for key, state in home.states.items() if key.startswith("button.radiobridge_call_")}
    return {state["friendly_name"]: key for key, state in ours.items() if state["state"] != "unavailable"}


async def shows_calls(home, *titles):
    """And no automation is still at work."""

    def shown():
        busy = any(state.get("current") for key, state in home.states.items() if key.startswith("automation."))
        return sorted(notified(home)), sorted(buttons(home)), busy

    wanted = sorted(titles), sorted(f"Acknowledge {title}" for title in titles), False
    try:
        await until(lambda: shown() == wanted)
    except AssertionError:
        assert shown() == wanted


def test_the_shipped_files_are_up_to_date():
    for name, text in MqttExporter.exports["home-assistant"](ExportRequest(())).items():
        assert (AUTOMATIONS.parent / name).read_text() == text, "run make generate"


async def test_a_phone_rings_once_for_each_emergency_whatever_restarts(site, broker, tmp_path):
    """The broker keeps nothing across a restart."""
    dev = await site.add()
    await start(site, broker, discovery=True)
    first, second, third = "Emergency: Engine 3, unit 301", "Man down: unit 302", "Emergency: unit 303"
    async with HomeAssistant(tmp_path, broker, EMERGENCY) as home:
        await shows(home, {"binary_sensor.hilltop_dev_alarms": "off"})

        await broker.stop(signal.SIGKILL)
        dev.simulator.announce("emergency", "301", "Engine 3")
        await until(lambda: dev.alarms)
        await broker.start()
        await shows_calls(home, first)

        dev.simulator.announce("emergency", "301", "Engine 3")
        await until(lambda: "It has called 2 times." in home.notifications[0]["message"])
        await site.stop()
        await site.start()
        dev.simulator.announce("stuck_mic", "400")
        dev.simulator.announce("man_down", "302")
        await shows_calls(home, first, second)
        for phone in (PIXEL, "mobile_app_iphone"):
            assert [ring["title"] for ring in rings(home, phone)] == [first, second]
        ring = rings(home)[0]
        assert ring["message"].startswith("Heard by dev at hilltop, 20")

        await home.shut_down()
        await broker.stop(signal.SIGKILL)
        dev.simulator.announce("emergency", "303")
        await site.bridge.gate.submit(Command("dev", "acknowledge", "man_down:302", "test"))
        await broker.start()
        await home.start()
        await shows_calls(home, first, third)
        assert [ring["title"] for ring in rings(home)] == [third]
        assert not [state for key, state in home.states.items() if "_call_" in key and state.get("restored")]

        (action,) = ring["data"]["actions"]
        home.fire("mobile_app_notification_action", action="of another automation")
        home.fire("mobile_app_notification_action", action=action["action"])
        await shows_calls(home, third)
        assert (action["title"], [*dev.alarms]) == ("Acknowledge", ["stuck_mic:400", "emergency:303"])
        cleared = [push["data"]["tag"] for push in home.reports("push") if push["message"] == "clear_notification"]
        assert cleared[1:] == [ring["data"]["tag"]]
        assert dev.events("alarm_acknowledged")[-1]["source"] == "mqtt Home Assistant"
        assert [
            text for text in about_us(home.complaints) if not re.search("tablet_with|service_not_found", text)
        ] == []

        # The unit's next emergency is a new one, which the old notification cannot acknowledge.
        dev.simulator.announce("emergency", "301", "Engine 3")
        await shows_calls(home, first, third)
        home.fire("mobile_app_notification_action", action=action["action"])
        home.call("button.press", buttons(home)[f"Acknowledge {third}"])
        await shows_calls(home, first)
        assert [ring["title"] for ring in rings(home)] == [third, first]


async def test_the_plain_automation_shows_any_call_as_text_and_acknowledges_only_that(site, broker, tmp_path):
    """Discovery is off, and one device's id begins with the other's."""
    dev, other = await site.add(allow=["shelve"]), await site.add(device_id="dev_2")
    await start(site, broker)
    alias = "{{ 7 * 7 }} \\ \"Löschzug\" 'x' [a](b)"
    named = f"Emergency: {alias}, unit 007".replace("{", "{\N{ZERO WIDTH SPACE}")
    nameless, elsewhere = "Emergency: unit unknown", "Emergency: unit 1E3"
    async with HomeAssistant(tmp_path, broker, AUTOMATIONS.read_text()) as home:
        dev.simulator.announce("emergency", "007", alias)
        dev.simulator.announce("emergency", "")
        other.simulator.announce("emergency", "1E3")
        await shows_calls(home, named, nameless, elsewhere)
        home.call("button.press", buttons(home)[f"Acknowledge {nameless}"])
        await shows_calls(home, named, elsewhere)
        await dev.command("shelve", "emergency:007 1h")
        await shows_calls(home, elsewhere)
        await dev.command("shelve", "emergency:007 0")
        await shows_calls(home, named, elsewhere)

        site.bridge.alarms.device_event("dev", "man_down", {"unit_id": "5", "channel_name": "![x](http://y) *"})
        (note,) = await until(lambda: [note for note in home.notifications if note["title"] == "Man down: unit 5"])
        assert r"on channel \!\[x\]\(http://y\) \*, " in note["message"]

        del site.config["devices"]["dev_2"]
        await site.reload()
        home.call("button.press", buttons(home)[f"Acknowledge {elsewhere}"])
        await shows_calls(home, named, "Man down: unit 5")
        assert (home.reports("push"), about_us(home.complaints)) == ([], [])


@pytest.mark.parametrize(
    ("units", "automations", "limits"),
    [("us_customary", AUTOMATIONS.read_text(), {}), ("metric", HOT_PA, {"power_setpoint": {"max": 110}})],
    ids=["the plain automation in US units", "the blueprint in metric units, with the power above its limit"],
)
async def test_only_a_hot_pa_has_its_power_lowered(site, broker, tmp_path, units, automations, limits):
    tx1 = (await add_families(site, ["sti_rfi"]))["tx1"]
    tx1.settings["limits"] = limits
    await start(site, broker, discovery=True)
    temperature, setpoint = "sensor.hilltop_tx1_pa_temperature", "number.hilltop_tx1_power_setpoint"
    async with HomeAssistant(tmp_path, broker, automations, units) as home:
        await shows(home, {setpoint: "unknown" if limits else "250", "binary_sensor.hilltop_tx1_transmitting": "off"})
        tx1.simulator.play("page 600")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "on"})
        tx1.simulator.play("page 0")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "off"})
        assert (float(home.state(temperature)) > 70) == (units == "us_customary")
        assert (notified(home), len(tx1.simulator.writes)) == ([], 0)

        tx1.simulator.play("fan_fails")
        tx1.simulator.transmitter.heat = 26  # as after 13 s
        await shows(home, {setpoint: "50"})
        (note,) = await until(lambda: home.notifications)
        assert (note["title"], len(tx1.simulator.writes)) == ("The PA of hilltop tx1 is hot", 1)
        assert "Its power is now 50 W." in note["message"]

        tx1.settings["limits"] = {"power_setpoint": {"min": 100}}
        await site.reload()
        await until(lambda: home.states[setpoint].get("min") == 100)
        await tx1.command("power_setpoint", 100)
        await until(lambda: "could NOT be lowered to 50 W" in home.notifications[0]["message"])

        del tx1.settings["limits"]
        await site.reload()
        await until(lambda: "is now 50 W" in home.notifications[0]["message"])

        # A power below the limits is `unknown` too, and must not be raised.
        await tx1.command("power_setpoint", 20)
        await shows(home, {setpoint: "20"})
        tx1.settings["limits"], writes = {"power_setpoint": {"min": 40}}, len(tx1.simulator.writes)
        await site.reload()
        await shows(home, {setpoint: "unknown"})
        await tx1.polls(2)
        assert len(tx1.simulator.writes) == writes
        assert about_us(home.complaints) == []

        tx1.settings["allow"] = []
        del tx1.settings["limits"]
        await site.reload()
        await until(lambda: "could NOT be lowered to 50 W" in home.notifications[0]["message"])
