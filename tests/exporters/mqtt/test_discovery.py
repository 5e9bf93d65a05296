"""Discovery configs, and clearing the retained topics of what was removed."""

import json
import re
import signal

import pytest

from bridge.store import Device, Store
from bridge.vocabulary import SHELVE
from exporters.mqtt import MqttExporter
from exporters.mqtt.home_assistant.discovery import Discovery
from exporters.mqtt.topics import Topics
from tests.exporters.mqtt.support import BASE, Line, caught_up, guarded, online, retained, start
from tests.support.mosquitto import Mosquitto
from tests.support.site import PLUGINS
from tests.support.waiting import until

# What Home Assistant's sensor documentation allows for the classes that we use.
UNITS = {
    "power": {"W"},
    "voltage": {"V"},
    "current": {"A"},
    "temperature": {"°C"},
    "frequency": {"Hz", "MHz"},
    "timestamp": {None},
    "duration": {"s"},
    "signal_strength": {"dB", "dBm"},
    "enum": {None},
}


def config_topic(component, key, device="dev"):
    return f"homeassistant/{component}/hilltop/{device}-{key}/config"


def announced(subscriber, device="dev"):
    """The last of a beacon's entities has come."""
    return until(lambda: subscriber.last(config_topic("binary_sensor", "north_lit", device)))


@pytest.mark.parametrize("family", PLUGINS.family_names())
def test_every_config_keeps_the_rules_of_the_newest_home_assistant(family):
    catalogue = PLUGINS.family(family).catalogue
    points = (*catalogue.points, *(template.at("first") for template in catalogue.templates))
    controls = {control.key: control for control in (*catalogue.controls, SHELVE)}
    device = Device("dev", catalogue, 1, 5, {point.key: point for point in points}, controls)
    Store().update(device, dict.fromkeys(points, 1), 1)
    configs = list(Discovery(Topics("hilltop"), "homeassistant").configs(device))
    assert len(dict(configs)) == len(configs)
    for topic, payload in configs:
        component = re.fullmatch(r"homeassistant/(\w+)/hilltop/dev-\w+/config", topic, re.ASCII)[1]
        config = json.loads(payload)
        assert config.keys() >= {"name", "unique_id", "device", "origin"}, topic
        assert "object_id" not in config
        if component == "event":
            assert "availability" not in config
            continue
        assert config["availability_mode"] == "all"
        assert config["availability"][0] == {"topic": f"{BASE}/bridge/availability"}
        assert "state_topic" in config or component == "button", "it would show whatever was asked for"
        if config.get("state_topic") == "~/state" and "shelve" not in topic:
            assert config["availability"][1] == {"topic": f"{BASE}/dev/availability"}
        if component in ("sensor", "binary_sensor"):
            assert config["expire_after"] == 25
            assert config.get("entity_category") != "config"
        if component == "sensor" and "device_class" in config:
            assert config.get("unit_of_measurement") in UNITS[config["device_class"]], topic
            assert "vswr" not in topic or config["device_class"] == "enum"
        if "options" in config:
            assert len(set(config["options"])) == len(config["options"]) > 0
            assert not config.keys() & {"state_class", "unit_of_measurement"}
        if component == "number":
            assert config["min"] <= config["max"]
    shown = [topic for topic, payload in configs if b"entity_category" not in payload and "sensor/" in topic]
    assert len(shown) <= 12 + 1  # and the alarms


async def test_only_allowed_controls_appear_under_the_chosen_prefix(site, broker, seen):
    await site.add(allow=["level", "reset"], limits={"level": {"min": 5, "max": 110}})
    await start(site, broker, discovery=True, discovery_prefix="ha/main")
    await until(lambda: seen.texts("ha/main/binary_sensor/hilltop/dev-north_lit/config"))
    configs = {topic: json.loads(text) for topic, text in (await retained(broker)).items() if topic.startswith("ha/")}
    controls = {c["command_topic"]: c for topic, c in configs.items() if "command_topic" in c and "/dev-" in topic}
    assert controls.keys() == {"~/set/level", "~/set/reset", "~/set/acknowledge"}
    assert (controls["~/set/level"]["min"], controls["~/set/level"]["max"]) == (5, 110)


@pytest.mark.parametrize("stopped", [False, True])
async def test_a_removed_device_or_control_loses_its_entities_and_topics(site, broker, seen, stopped):
    dev = await site.add(allow=["level", "reset"])
    await site.add(device_id="dev-2")
    await start(site, broker, discovery=True, point_topics=True)
    await announced(seen)
    await announced(seen, "dev-2")
    before = await retained(broker)
    dev.settings["allow"] = ["reset"]
    del site.config["devices"]["dev-2"]
    if stopped:
        await site.stop()
        await site.start()
    else:
        await site.reload()
    expected = {topic for topic in before if "dev-2" not in topic} - {config_topic("number", "level")}

    async def only_those_are_left():
        return (await retained(broker)).keys() == expected

    await until(only_those_are_left)
    assert list(json.loads((await retained(broker))[f"{BASE}/dev/info"])["controls"]) == ["reset"]
    assert not [topic for topic, text, _ in seen.messages if topic in expected and "config" in topic and not text]


async def test_what_is_removed_while_the_broker_is_away_is_cleared_later(site, broker, seen):
    await site.add()
    await start(site, broker, discovery=True)
    await announced(seen)
    await site.stop()
    site.config["devices"].clear()
    await site.start(mqtt={"url": Line(broker).url})
    await site.stop()
    await start(site, broker, discovery=False)
    assert not [topic for topic in await retained(broker) if not topic.startswith(f"{BASE}/bridge/")]


async def test_a_removal_is_repeated_when_home_assistant_returns_unless_the_entity_is_back(site, broker, seen):
    dev = await site.add(allow=["level", "reset"])
    level, reset = config_topic("number", "level"), config_topic("button", "reset")
    await start(site, broker, discovery=True)
    await announced(seen)
    dev.settings["allow"] = []
    await site.reload()
    await until(lambda: seen.texts(level)[-1] == seen.texts(reset)[-1] == "")
    dev.settings["allow"] = ["reset"]
    await site.reload()
    await until(lambda: seen.last(reset))
    before = len(seen.texts(reset))
    await broker.publish("homeassistant/status", "online")
    await until(lambda: seen.texts(level).count("") == 2 and seen.texts(reset)[before:])
    assert seen.texts(reset).count("") == 1


async def test_a_changed_or_silent_device_keeps_its_entities(site, broker, seen):
    dev = await site.add()
    await start(site, broker, discovery=True)
    await announced(seen)
    dev.deaf = True
    dev.settings["interval"] = 0.3
    await site.reload()
    await site.stop()
    await site.start(up=False)
    await online(site)
    await caught_up(broker, seen)
    assert not [topic for topic, text, _ in seen.messages if not text]


async def test_a_renamed_copy_of_a_site_leaves_the_original_alone(site, broker, seen):
    await site.add()
    await start(site, broker)
    await site.stop()
    await site.start(name="ridge")
    await online(site)
    assert f"{BASE}/dev/info" in await retained(broker)


async def test_a_disk_that_takes_nothing_does_not_stop_the_exporter(site, broker, seen, tmp_path, caplog):
    (state := tmp_path / "state-hilltop").mkdir()
    (state / "mqtt.json.new").symlink_to("/dev/full")
    await site.add()
    await start(site, broker)
    await until(lambda: "cannot store the list of retained topics: no space left" in caplog.text)
    site.config["devices"].clear()
    await site.reload()
    await until(lambda: seen.texts(f"{BASE}/dev/info")[-1] == "")
    (state / "mqtt.json.new").unlink()
    await site.stop()
    assert json.loads((state / "mqtt.json").read_text())["data"]["name"] == "hilltop"


async def test_a_new_fault_sends_only_its_own_entities(site, broker, seen):
    tx = await site.add("sti_rfi")
    await start(site, broker, discovery=True)
    await until(lambda: "dev" in site.bridge.exporters[MqttExporter]._discovery._sent)
    await caught_up(broker, seen)
    before = len(seen.texts(config_topic("sensor", "pa_temperature")))
    tx.simulator.play("fault high_pa_temperature")
    await until(lambda: seen.last(config_topic("sensor", "high_pa_temperature_fault_status")))
    assert len(seen.texts(config_topic("sensor", "pa_temperature"))) == before > 0


async def test_a_value_outlasts_the_time_between_two_routine_states(site, broker, seen):
    await site.add(interval=2)
    await start(site, broker, discovery=True, state_interval="1m")
    assert (await announced(seen))["expire_after"] == 3 * 2 + 10 + 60


async def configs_after_a_cut(site, line, meanwhile=None):
    """The keys of the configs that a new connection sends, up to a new lamp's, which is the last."""
    exporter, lamp = site.bridge.exporters[MqttExporter], f"lamp{len(line.sent)}_lit"
    await until(exporter.outbox.idle.is_set)
    line.cut()
    line.sent.clear()
    await until(lambda: not exporter.online.is_set())
    if meanwhile:
        await meanwhile()
    site.bridge.store.update(
        device := site.bridge.store.devices["dev"], {device.catalogue.discovered_point(lamp): True}, 9
    )
    await until(lambda: lamp.encode() + b"/config" in line.sent)
    return [key.decode() for key in re.findall(rb"/hilltop/(\w+-\w+)/config", line.sent) if b"lamp" not in key]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_a_new_connection_sends_only_the_configs_that_the_broker_lacks(site, broker, seen, protocol):
    dev = await site.add()
    async with Line(broker) as line:
        await start(site, broker, url=line.url, discovery=True, protocol=protocol)
        await announced(seen)
        everything = {topic for topic in await retained(broker) if topic.endswith("/config")}
        early_mark = await until(lambda: seen.texts(f"{BASE}/bridge/announced"))
        assert await configs_after_a_cut(site, line) == []

        async def allow_a_control():
            dev.settings["allow"] = ["reset"]
            await site.reload()

        async def go_back_to_an_older_copy():
            await broker.publish(f"{BASE}/bridge/announced", early_mark[0], "-r")

        async def lose_everything():
            await broker.stop(signal.SIGKILL)
            await broker.start()

        assert await configs_after_a_cut(site, line, allow_a_control) == ["dev-reset"]
        for mishap in (go_back_to_an_older_copy, lose_everything):
            await until(site.bridge.exporters[MqttExporter].outbox.idle.is_set)
            await mishap()
            assert len(set(await configs_after_a_cut(site, line))) == len(everything) + 1


async def test_a_config_that_the_broker_refused_is_sent_again_on_the_next_connection(site, tmp_path):
    await site.add()
    (acl := tmp_path / "acl").write_text(
        "topic readwrite #\ntopic deny homeassistant/binary_sensor/+/dev-north_lit/#\n"
    )
    async with Mosquitto(tmp_path, f"allow_anonymous true\n{guarded(acl)}") as broker, Line(broker) as line:
        await start(site, broker, url=line.url, discovery=True)
        await until(lambda: b"dev-north_lit/config" in line.sent)
        assert await configs_after_a_cut(site, line) == ["dev-north_lit"]


async def test_a_sensor_of_some_models_keeps_its_entity_while_its_device_is_down_after_a_restart(site, broker, seen):
    tx, topic = await site.add("sti_rfi"), config_topic("sensor", "rail_12v_voltage")
    await start(site, broker, discovery=True)
    await until(lambda: seen.last(topic))
    await site.stop()
    tx.deaf = True
    await site.start(up=False)
    await online(site)
    assert topic in await retained(broker)
