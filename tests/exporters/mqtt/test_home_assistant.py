"""Real Home Assistant on real Mosquitto. It is slow to start, so each test is a whole story."""

import contextlib
import json
import signal

from bridge.model import Kind, Prominence, Unit
from tests.exporters.mqtt.support import BASE, retained, start
from tests.support.homeassistant import HomeAssistant
from tests.support.programs import ROOT
from tests.support.site import PLUGINS
from tests.support.waiting import until

AUTOMATIONS = ROOT / "config/home-assistant/automations.yaml"
FAMILIES = ("sti_rfi", "gme_cm", "uniden_sds", "cimarron_c25", "johnson_9800")
# What Home Assistant says of parts that are not installed, of its own code, of a busy machine and of a killed broker.
NOT_ABOUT_US = (
    "homeassistant.setup:",
    "homeassistant.helpers.frame:",
    " took ",
    "is taking over",
    "No ACK from MQTT server",
    "Disconnected from MQTT server",
    "failed to receive on socket",  # a broker that dies with input unread resets the connection
    "Error returned from MQTT server",
    "mqtt re-subscribe and birth",
    "Error initializing 'Lower the power",  # the automation is loaded before its entities are first discovered
)


async def shows(home, states):
    try:
        await until(lambda: all(home.state(entity_id) == state for entity_id, state in states.items()))
    except AssertionError:
        assert {entity_id: home.state(entity_id) for entity_id in states} == states


def firings(home, entity_id):
    return list({state["state"]: state for state in home.history(entity_id) if state.get("event_type")}.values())


def notified(home):
    return [note["title"] for note in home.notifications if note["notification_id"].startswith("radiobridge_")]


def about_us(complaints):
    return [line for line in complaints if not any(words in line for words in NOT_ABOUT_US)]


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
            wanted = (
                "unknown" if value is None else str(value),
                None if unit in (Unit.NONE, Unit.RATIO) else unit.value,
            )
            entity = entities.get(f"hilltop {bench.id} {point.title}", {})
            if (entity.get("state"), entity.get("unit_of_measurement")) != wanted:
                wrong.append((key, wanted, entity))
    return wrong


async def test_the_five_families_and_the_example_automations(site, broker, tmp_path):
    benches = {}
    for family in map(PLUGINS.family, FAMILIES):
        demo, catalogue = family.demo, family.catalogue
        options = {key: value for key, value in demo.options.items() if key != "drift"}
        settings = {**demo.settings, "allow": list(catalogue.control), "interval": 1}
        benches[demo.id] = await site.add(catalogue.type, demo.id, link=demo.link, options=options, **settings)
    tx1, ani = benches["tx1"], benches["ani"]
    (tmp_path / "units.csv").write_text("unit_id,alias\n300,Engine 3\n")
    ani.settings["aliases"] = "units.csv"
    await start(site, broker, discovery=True)
    async with HomeAssistant(tmp_path, broker, AUTOMATIONS) as home:
        for bench in benches.values():
            with contextlib.suppress(AssertionError):
                await until(lambda bench=bench: not disagreements(home, bench))
                continue
            assert disagreements(home, bench) == []

        async def every_config_became_an_entity():
            ours = [key for key in home.entities if ".hilltop_" in key]
            return sum(topic.endswith("/config") for topic in await retained(broker)) == len(ours)

        await until(every_config_became_an_entity)
        assert home.devices.keys() == {"hilltop", *(f"hilltop {device_id}" for device_id in benches)}
        temperature = home.states["sensor.hilltop_tx1_pa_temperature"]
        assert (temperature["device_class"], temperature["state_class"]) == ("temperature", "measurement")
        assert (
            home.entities["sensor.hilltop_tx1_pa_temperature"]["options"]["sensor"]["suggested_display_precision"] == 1
        )
        opens_on = [key for key, entity in home.entities.items() if "_tx1_" in key and not entity["category"]]
        assert len(opens_on) <= 12 + 2  # and the alarms with their button

        home.call("number.set_value", "number.hilltop_tx1_power_setpoint", value=100)
        await shows(home, {"number.hilltop_tx1_power_setpoint": "100"})
        assert len(tx1.simulator.writes) == 1

        tx1.simulator.play("page 600")  # a healthy site sets off neither automation
        ani.simulator.play("ptt 412")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "on", "sensor.hilltop_ani_unit_id": "412"})
        tx1.simulator.play("page 0")
        await shows(home, {"binary_sensor.hilltop_tx1_transmitting": "off"})
        assert (notified(home), len(tx1.simulator.writes)) == ([], 1)

        ani.simulator.play("emergency 300")
        await shows(home, {"binary_sensor.hilltop_ani_alarms": "on"})
        await until(lambda: notified(home) == ["Emergency: Engine 3, unit 300"])

        tx1.simulator.play("fan_fails")
        tx1.simulator.transmitter.heat = 26  # as after 13 s
        await shows(home, {"number.hilltop_tx1_power_setpoint": "50"})
        await until(lambda: notified(home) == ["Emergency: Engine 3, unit 300", "The PA of tx1 is hot"])
        assert len(tx1.simulator.writes) == 2

        await tx1.server.stop()
        stay = {"binary_sensor.hilltop_tx1_alarms", "button.hilltop_tx1_acknowledge_alarms"}
        await shows(home, {key: "unavailable" for key in home.states if "_tx1_" in key and key not in stay})
        await until(lambda: "device_down" in str(home.states["binary_sensor.hilltop_tx1_alarms"]))
        assert home.state("sensor.hilltop_radio1_rssi") not in ("unavailable", None)
        assert [event["alias"] for event in firings(home, "event.hilltop_ani_emergency")] == ["Engine 3"]
        assert about_us(home.complaints) == []
