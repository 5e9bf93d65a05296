"""The entities, in real Home Assistant on real Mosquitto."""

import contextlib
import json
import signal
import time
from datetime import datetime

import pytest
from ruamel.yaml import YAML

from bridge.model import Kind, Prominence, Unit
from tests.exporters.mqtt.home_assistant.support import about_us, add_families, firings, shows
from tests.exporters.mqtt.support import BASE, retained, start
from tests.support.homeassistant import HomeAssistant
from tests.support.narrow import NarrowLink
from tests.support.programs import BridgeProcess
from tests.support.release import unpack_release
from tests.support.waiting import until


async def test_every_kind_of_entity_works_and_outlasts_restarts(site, broker, tmp_path):
    controls = ["level", "pattern", "transmitting", "greeting", "reset", "charge", "shelve"]
    dev = await site.add(allow=controls, limits={"level": {"max": 110}}, interval=0.5)
    await start(site, broker, discovery=True)
    live = {
        "binary_sensor.hilltop_connection": "on",
        "sensor.hilltop_dev_case_temperature": "41.5",
        "sensor.hilltop_dev_channel_name": "Fire Dispatch",
        "binary_sensor.hilltop_dev_north_lit": "on",
        "binary_sensor.hilltop_dev_alarms": "off",
    }
    emergency = "event.hilltop_dev_emergency"
    async with HomeAssistant(tmp_path, broker) as home:
        await shows(home, live | {"number.hilltop_dev_level": "5", "select.hilltop_dev_pattern": "slow"})
        device = home.devices["hilltop dev"]
        assert [device[key] for key in ("model", "serial_number", "sw_version")] == ["B-1", "0042", "1.0"]
        assert device["via_device_id"] == home.devices["hilltop"]["id"]
        assert home.entities["sensor.hilltop_dev_case_temperature_high_cutoff"]["disabled"]

        home.call("number.set_value", "number.hilltop_dev_level", value=100)
        home.call("number.set_value", "number.hilltop_dev_charge", value=50.5)
        home.call("select.select_option", "select.hilltop_dev_pattern", option="fast")
        home.call("switch.turn_on", "switch.hilltop_dev_transmitting")
        home.call("text.set_value", "text.hilltop_dev_greeting", value="howdy")
        home.call("button.press", "button.hilltop_dev_reset")
        written = ["level 100", "charge 50.5", "pattern fast", "transmitting True", "greeting howdy", "reset None"]
        await until(lambda: [" ".join(write) for write in dev.simulator.writes] == written)
        await shows(home, {"switch.hilltop_dev_transmitting": "on", "text.hilltop_dev_greeting": "howdy"})

        # Absent, beyond the user's limit, and not among the choices
        dev.simulator.values |= {"rssi": None, "transmitting": None, "greeting": None, "level": 200, "pattern": "odd"}
        unknown = ["sensor.rssi", "binary_sensor.transmitting", "switch.transmitting", "sensor.greeting"]
        unknown += ["number.level", "select.pattern"]
        await shows(home, {name.replace(".", ".hilltop_dev_"): "unknown" for name in unknown})
        await shows(home, {"sensor.hilltop_dev_pattern": "other"})
        dev.simulator.values["pattern"] = None
        await shows(home, {"sensor.hilltop_dev_pattern": "unknown"})

        dev.simulator.announce("emergency", "300", "{{ Engine 3 }}")
        await shows(home, {"binary_sensor.hilltop_dev_alarms": "on"})
        (alarm,) = await until(lambda: home.states["binary_sensor.hilltop_dev_alarms"].get("alarms"))
        assert (alarm["alarm_id"], alarm["alias"]) == ("emergency:300", "{{ Engine 3 }}")
        await until(lambda: firings(home, emergency))
        await broker.publish(f"{BASE}/dev/event", json.dumps(dev.events("emergency")[0]))  # delivered again
        home.call("button.press", "button.hilltop_dev_acknowledge_alarms")
        await shows(home, live)
        (fired,) = firings(home, emergency)
        assert (fired["event_type"], fired["unit_id"], fired["alias"]) == ("emergency", "300", "{{ Engine 3 }}")

        await site.stop()
        await shows(home, dict.fromkeys(live, "unavailable") | {"binary_sensor.hilltop_connection": "off"})
        await site.start()
        await shows(home, live)
        assert (firings(home, emergency), about_us(home.complaints)) == ([fired], [])

        await home.restart()
        await shows(home, live | {emergency: fired["state"]})
        await broker.stop(signal.SIGKILL)
        await shows(home, dict.fromkeys(live, "unavailable"))
        await broker.start()
        await shows(home, live)
        assert firings(home, emergency) == [fired]

        site.config["devices"].clear()
        await site.reload()
        await shows(home, {entity_id: None for entity_id in home.states if "hilltop_dev" in entity_id})
        assert about_us(home.complaints) == []


def disagreements(home, bench):
    """The main points whose entity does not have the bridge's value and unit."""
    entities = {s["friendly_name"]: s for entity_id, s in home.states.items() if "sensor." in entity_id}
    wrong = []
    for key, point in bench.device.points.items():
        if point.prominence is Prominence.MAIN:
            value, unit = bench.values.get(key), point.metric.unit
            if point.metric.kind is Kind.FLAG and value is not None:
                value = "on" if value else "off"
            symbol = None if unit in (Unit.NONE, Unit.RATIO) else unit.value
            if point.metric.radio:
                value, symbol = value and value / 1e6, "MHz"
            wanted = ("unknown" if value is None else str(value), symbol)
            entity = entities.get(f"hilltop {bench.id} {point.title}", {})
            if (entity.get("state"), entity.get("unit_of_measurement")) != wanted:
                wrong.append((key, wanted, entity))
    return wrong


async def test_the_five_families_look_as_people_expect(site, broker, tmp_path):
    benches = await add_families(site)
    tx1, radio1 = benches["tx1"], benches["radio1"]
    radio1.settings["limits"] = {"power_limit": {"min": 2}}
    await site.add("sti_rfi", "tx9", options={"model": "RFI-900"}, interval=1)
    await start(site, broker, discovery=True)
    async with HomeAssistant(tmp_path, broker) as home:
        for bench in benches.values():
            with contextlib.suppress(AssertionError):
                await until(lambda bench=bench: not disagreements(home, bench))
                continue
            assert disagreements(home, bench) == []

        async def every_config_became_an_entity():
            ours = [key for key in home.entities if ".hilltop_" in key]
            return sum(topic.endswith("/config") for topic in await retained(broker)) == len(ours)

        def precision(name):
            return home.entities[f"sensor.hilltop_{name}"]["options"]["sensor"]["suggested_display_precision"]

        await until(every_config_became_an_entity)
        assert home.devices.keys() == {"hilltop", "hilltop tx9", *(f"hilltop {device_id}" for device_id in benches)}
        temperature = home.states["sensor.hilltop_tx1_pa_temperature"]
        assert (temperature["device_class"], temperature["state_class"]) == ("temperature", "measurement")
        names = ("pa_temperature", "forward_power", "isolator_vswr", "supply_current", "frequency")
        assert [precision(f"tx1_{name}") for name in names] == [1, 1, 2, 2, 4]
        for name in ("tx1_frequency", "radio1_receive_frequency", "scanner_frequency"):
            frequency = home.states[f"sensor.hilltop_{name}"]
            assert (frequency["unit_of_measurement"], frequency.get("state_class")) == ("MHz", None)
        assert home.states["binary_sensor.hilltop_radio1_emergency"]["device_class"] == "safety"
        opens_on = [key for key, entity in home.entities.items() if "_tx1_" in key and not entity["category"]]
        assert len(opens_on) <= 12 + 2  # and the alarms with their button

        def sensors(device_id):
            prefix = f"sensor.hilltop_{device_id}_"
            return {key.removeprefix(prefix) for key in home.states if key.startswith(prefix)}

        assert sensors("tx9") - sensors("tx1") == {
            "24_v_rail_voltage",
            "24_v_rail_current",
            "pa0_current",
            "pa90_current",
        }
        assert sensors("tx1") - sensors("tx9") == {
            "12_v_rail_voltage",
            "12_v_rail_current",
            "panel_current",
            "pa_current",
        }
        assert not {"exciter_current", "exciter_power", "battery_voltage"} & (sensors("tx1") | sensors("scanner"))

        uptime = "sensor.hilltop_tx1_uptime"
        await until(lambda: home.state(uptime) not in ("unavailable", "unknown"))
        begun, rows, seconds = (
            datetime.fromisoformat(home.state(uptime)),
            len(home.history(uptime)),
            tx1.values["uptime"],
        )
        assert begun.timestamp() == pytest.approx(time.time() - seconds, abs=60)
        await until(lambda: tx1.values["uptime"] >= seconds + 3)

        limit = "select.hilltop_radio1_power_limit"
        assert (home.state(limit), home.states[limit]["options"]) == ("25 W", ["5 W", "10 W", "25 W"])
        assert home.entities["number.hilltop_radio1_power_limit"]["disabled"]
        home.call("select.select_option", limit, option="10 W")
        home.call("number.set_value", "number.hilltop_tx1_power_setpoint", value=100)
        await shows(home, {limit: "10 W", "number.hilltop_tx1_power_setpoint": "100"})
        assert (len(tx1.simulator.writes), len(home.history(uptime))) == (1, rows)

        # Each kind of control that has no reading, refused
        tx1.simulator.play("page 600")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "on"})
        blank = {"number.hilltop_tx1_key_for": "unknown", "text.hilltop_radio1_send_status": ""}
        home.call("number.set_value", "number.hilltop_tx1_key_for", value=5)
        home.call("text.set_value", "text.hilltop_radio1_send_status", value="nonsense")
        home.call("select.select_option", "select.hilltop_scanner_avoid", option="stop")
        for bench in (tx1, radio1, benches["scanner"]):
            await until(lambda bench=bench: "refused" in [event["status"] for event in bench.events("command")])
        tx1.simulator.play("page 0")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "off"})
        await shows(home, blank | {"select.hilltop_scanner_avoid": "unknown"})

        await tx1.server.stop()
        stay = {"binary_sensor.hilltop_tx1_alarms", "button.hilltop_tx1_acknowledge_alarms"}
        stay |= {key for key in home.states if key.startswith("event.")}
        await shows(home, {key: "unavailable" for key in home.states if "_tx1_" in key and key not in stay})
        await until(lambda: "device_down" in str(home.states["binary_sensor.hilltop_tx1_alarms"]))
        await shows(home, {"binary_sensor.hilltop_tx1_alarms": "on"})
        assert home.state("sensor.hilltop_radio1_rssi") not in ("unavailable", None)
        assert about_us(home.complaints) == []


def as_a_process(site, broker, env=None, **settings):
    YAML().dump(site.config | {"mqtt": {"url": broker.url, **settings}}, site.folder / "radiobridge.yaml")
    return BridgeProcess(site.folder / "radiobridge.yaml", env=env)


async def test_a_site_that_dies_with_no_will_does_not_look_live(site, broker, tmp_path):
    """The broker would take hours to notice that it stands still, and under MQTT 3.1.1 nothing expires there."""
    await add_families(site, ["sti_rfi"])
    live = {
        "sensor.hilltop_tx1_power_setpoint": "250",
        "binary_sensor.hilltop_tx1_transmitting": "off",
        "binary_sensor.hilltop_tx1_alarms": "off",
        "binary_sensor.hilltop_alarms": "off",
        "binary_sensor.hilltop_connection": "on",
    }
    settings = {"heartbeat": 2, "keepalive": "10h", "protocol": "3.1.1"}
    async with as_a_process(site, broker, **settings) as bridge, HomeAssistant(tmp_path, broker) as home:
        await shows(home, live)
        bridge.signal(signal.SIGSTOP)
        await shows(home, dict.fromkeys(live, "unavailable") | {"binary_sensor.hilltop_connection": "off"})
        kept = await retained(broker)
        assert kept[f"{BASE}/bridge/availability"] == "online"
        assert json.loads(kept["homeassistant/sensor/hilltop/tx1-forward_power/config"])["expire_after"] == 3 * 1 + 2
        bridge.signal(signal.SIGCONT)
        await shows(home, live)


async def test_an_emergency_in_an_outage_of_a_slow_link_fires_its_entity(site, broker, tmp_path):
    """An automation on an event entity rightly ignores a change from `unavailable`."""
    ani = (await add_families(site))["ani"]
    emergency = "event.hilltop_ani_emergency"
    async with NarrowLink(0, 0) as link:
        await start(site, broker, url=f"mqtt://127.0.0.1:{await link.tcp(broker.port)}", discovery=True)
        async with HomeAssistant(tmp_path, broker) as home:
            await shows(home, {emergency: "unknown", "binary_sensor.hilltop_ani_alarms": "off"})
            link.cut()
            link.round_trip, link.bits_per_second = 0.2, 128_000
            await shows(home, {"binary_sensor.hilltop_connection": "off"})
            ani.simulator.play("emergency 300")
            await until(lambda: ani.alarms)
            link.up = True
            await until(lambda: firings(home, emergency))
            before, fired = home.history(emergency)[-2:]
            assert (before["state"], fired["alias"]) == ("unknown", "Engine 3")


async def test_an_upgrade_keeps_every_entity_with_its_ids(site, broker, tmp_path):
    benches = await add_families(site)
    benches["tx1"].settings["allow"] = ["power_setpoint", "key_for"]
    release, last = unpack_release(tmp_path / "release"), "sensor.hilltop_tx1_uptime"
    async with HomeAssistant(tmp_path, broker) as home:
        async with as_a_process(site, broker, release) as bridge:
            await until(lambda: len(home.entities) > 450 and (home.state(last) or "").isdigit(), timeout=60)
            await bridge.stop()
        released = {key: entity["unique_id"] for key, entity in home.entities.items()}
        async with as_a_process(site, broker):
            await until(lambda: "T" in home.state(last), timeout=60)
            await shows(home, {"select.hilltop_radio1_power_limit": "25 W", "number.hilltop_radio1_power_limit": "25"})
            await until(lambda: home.states["sensor.hilltop_tx1_frequency"]["unit_of_measurement"] == "MHz")
            assert {key: home.entities.get(key, {}).get("unique_id") for key in released} == released
            assert about_us(home.complaints) == []
