"""The retained topics, as real Mosquitto holds them."""

import json
import signal
import time

import pytest

from bridge.store import Device
from bridge.times import parse_time
from exporters.mqtt import MqttExporter
from tests.exporters.mqtt.support import BASE, Line, caught_up, command, destination, online, retained, start
from tests.support.beacon import CATALOGUE, POINTS, BeaconCollector
from tests.support.waiting import until

STATE, AVAILABILITY, BRIDGE = f"{BASE}/dev/state", f"{BASE}/dev/availability", f"{BASE}/bridge/availability"


def values(state):
    return {key: value for key, value in state.items() if key != "time" and value is not None}


async def test_a_newcomer_gets_availability_info_state_and_alarms(site, broker, seen):
    dev = await site.add(allow=["level", "pattern", "reset", "greeting"], limits={"level": {"max": 110}})
    dev.simulator.values |= {"rssi": None, "channel_name": 'Süd "1" #+/'}
    await start(site, broker)
    await until(lambda: seen.texts(AVAILABILITY)[-1:] == ["online"] and seen.last(f"{BASE}/dev/info")["identity"])
    held = await retained(broker)
    state, info = json.loads(held.pop(STATE)), json.loads(held.pop(f"{BASE}/dev/info"))
    assert json.loads(held.pop(f"{BASE}/bridge/state"))["devices"] == ["dev"]
    assert held == {BRIDGE: "online", AVAILABILITY: "online", f"{BASE}/bridge/alarms": "[]", f"{BASE}/dev/alarms": "[]"}
    assert parse_time(state.pop("time")) <= time.time()
    assert state == dev.simulator.values
    points = info.pop("points")
    assert points.keys() == state.keys()
    assert points["case_temperature"] == {
        "metric": "temperature", "instance": "case", "group": "sensor", "kind": "gauge", "unit": "°C"
    }  # fmt: skip
    assert points["north_lit"] == {"metric": "lit", "instance": "north", "group": "lamp", "kind": "flag", "unit": None}
    assert points["pattern"]["choices"] == ["steady", "slow", "fast", "other"]
    assert info == {
        "type": "beacon",
        "title": "Test beacon",
        "manufacturer": "Example",
        "identity": {"model": "B-1", "serial_number": "0042", "firmware": "1.0"},
        "interval": 0.25,
        "state_interval": 0,
        "controls": {
            "level": {"kind": "integer", "unit": "W", "min": 1, "max": 110, "decimals": 0},
            "pattern": {"kind": "choice", "choices": ["steady", "slow", "fast"]},
            "greeting": {"kind": "text", "pattern": "[A-Za-z]{1,16}", "example": "hello"},
            "reset": {"kind": "trigger"},
        },
    }


async def test_each_poll_gives_one_state_however_many_requests_it_takes(site, broker, seen, monkeypatch):
    one_request = BeaconCollector.poll

    async def poll(collector):
        for _ in range(3):
            await one_request(collector)

    monkeypatch.setattr(BeaconCollector, "poll", poll)
    dev = await site.add(interval=0.1)
    await start(site, broker)
    await until(lambda: len({state["time"] for state in seen.all(STATE) if values(state) == dev.values}) >= 6)
    # The first connection, and coming up, each add one.
    assert len(seen.texts(STATE)) <= dev.device.health.polls + 2


async def test_a_device_that_goes_down_loses_every_value_and_comes_back(site, broker, seen):
    dev = await site.add(interval=0.1, timeout=0.2)
    await start(site, broker, point_topics=True, state_interval="1h")
    await until(lambda: seen.texts(f"{STATE}/level")[-1:] == ["5"])
    dev.deaf = True
    await until(lambda: seen.texts(AVAILABILITY)[-2:] == ["online", "offline"])
    await until(lambda: [alarm["alarm"] for alarm in seen.last(f"{BASE}/dev/alarms")] == ["device_down"])
    held = await retained(broker)
    assert json.loads(held[STATE]).keys() == {"time", *dev.simulator.values}
    assert values(json.loads(held[STATE])) == {}
    assert not [topic for topic in held if topic.startswith(f"{STATE}/")]
    dev.deaf = False
    await until(lambda: seen.texts(AVAILABILITY)[-1] == "online")
    assert seen.last(STATE)["level"] == 5


async def test_state_interval_holds_routine_states_but_not_an_absent_value_or_a_read_back(site, broker, seen):
    dev = await site.add(interval=0.2, allow=["level"])
    await start(site, broker, state_interval="1h")
    await until(lambda: seen.last(STATE).get("rssi") == -87)
    dev.simulator.values["rssi"] = -60
    await dev.polls(2)
    await caught_up(broker, seen)
    assert seen.last(STATE)["rssi"] == -87
    del dev.simulator.values["frequency"]
    await until(lambda: seen.last(STATE)["frequency"] is None)
    assert seen.last(STATE)["rssi"] == -60
    await command(broker, seen, "dev/level", "9")
    await until(lambda: seen.last(STATE)["level"] == 9)


async def test_a_held_state_goes_out_when_its_interval_ends(site, broker, seen):
    dev = await site.add(interval=0.1)
    await start(site, broker, state_interval=0.5)
    for rssi in (-60, -61):
        dev.simulator.values["rssi"] = rssi
        await until(lambda rssi=rssi: seen.last(STATE).get("rssi") == rssi)


async def test_point_topics_carry_bare_values_on_change(site, broker, seen):
    dev = await site.add()
    await start(site, broker, point_topics=True)
    await until(lambda: seen.texts(AVAILABILITY)[-1:] == ["online"])
    held = await retained(broker)
    shown = [held[f"{STATE}/{key}"] for key in ("case_temperature", "transmitting", "channel_name", "north_lit")]
    assert shown == ["41.5", "false", "Fire Dispatch", "true"]
    before = seen.texts(f"{STATE}/frequency")
    dev.simulator.values |= {"level": 6, "rssi": None}
    await until(lambda: (seen.texts(f"{STATE}/level")[-1], seen.texts(f"{STATE}/rssi")[-1]) == ("6", ""))
    assert seen.texts(f"{STATE}/frequency") == before


async def test_a_clean_stop_leaves_nothing_that_looks_live(site, broker):
    await site.add()
    await start(site, broker, point_topics=True)
    await site.stop()
    held = await retained(broker)
    assert (held[BRIDGE], held[AVAILABILITY], values(json.loads(held[STATE]))) == ("offline", "offline", {})
    assert not [topic for topic in held if topic.startswith(f"{STATE}/")]


async def test_what_a_crash_left_behind_is_replaced_before_online(site, broker, seen):
    ids = [f"dev{number}" for number in range(12)]
    for device_id in [*ids, "gone"]:
        (await site.add(device_id=device_id)).deaf = True
    await site.start(up=False, mqtt={"url": broker.url, "point_topics": True})
    await online(site)
    await site.stop()
    for device_id in (ids[0], ids[-1], "gone"):
        for leaf, payload in {"state": '{"level": 5}', "state/level": "5", "availability": "online"}.items():
            await broker.publish(f"{BASE}/{device_id}/{leaf}", payload, "-r")
    del site.config["devices"]["gone"]
    await site.start(up=False)
    await until(lambda: seen.texts(BRIDGE).count("online") == 2)
    messages = seen.messages
    second_online = [n for n, message in enumerate(messages) if message[:2] == (BRIDGE, "online")][1]
    then = {topic: text for topic, text, _ in messages[:second_online]}
    for device_id in ids:
        assert values(json.loads(then[f"{BASE}/{device_id}/state"])) == {}
        assert (then[f"{BASE}/{device_id}/state/level"], then[f"{BASE}/{device_id}/availability"]) == ("", "offline")
    assert {text for topic, text in then.items() if "/gone" in topic} == {""}


async def test_the_will_says_offline_and_a_late_one_is_put_right(site, broker, seen):
    async with Line(broker) as line:
        await start(site, line)
        line.cut()
        await until(lambda: seen.texts(BRIDGE) == ["online", "offline", "online"])
        await online(site)
        await broker.publish(BRIDGE, "offline", "-r")
        await until(lambda: seen.texts(BRIDGE)[3:] == ["offline", "online"])


async def test_it_starts_without_the_broker_and_republishes_after_each_restart(site, broker, caplog):
    await broker.stop()
    dev = await site.add(allow=["level"])
    await site.start(mqtt={"url": broker.url})
    await dev.polls(3)
    assert (destination(site).connected, destination(site).last_error) == (
        False,
        f"cannot connect to {broker.url}: connection refused",
    )
    assert caplog.text.count("connection refused") == 1
    for level in (7, 8):
        await broker.start()
        async with broker.subscribe() as seen:
            await until(lambda: seen.texts(BRIDGE) == seen.texts(AVAILABILITY) == ["online"])
            await until(lambda: seen.texts("homeassistant/number/hilltop/dev-level/config"))
            assert seen.last(f"{BASE}/dev/info")["type"] == "beacon"
            assert (destination(site).connected, destination(site).last_error) == (True, "")
            assert (await command(broker, seen, "dev/level", str(level)))["value"] == level
        await broker.stop(signal.SIGKILL)
        await until(lambda: not destination(site).connected)


@pytest.mark.parametrize("trouble", ["stalled", "away"])
async def test_only_the_latest_state_is_kept_for_a_broker_in_trouble(site, broker, seen, trouble):
    dev = await site.add(interval="1h")
    async with Line(broker) as line:
        await start(site, line)
        await until(lambda: seen.last(STATE).get("level"))
        broker.signal(signal.SIGSTOP)
        if trouble == "away":
            line.cut()
        for flashes in range(100, 600):
            site.bridge.store.update(dev.device, {POINTS["flashes"]: flashes}, 3600)
            site.bridge.store.tell("device_polled", dev.device)
            await site.bridge.journal.flush()
        broker.signal(signal.SIGCONT)
        await until(lambda: seen.last(STATE)["flashes"] == 599)
        await site.bridge.exporters[MqttExporter].outbox.idle.wait()
        await caught_up(broker, seen)
        counts = [state["flashes"] for state in seen.all(STATE) if (state["flashes"] or 0) >= 100]
        assert counts == sorted(counts)
        assert len(counts) <= 11


async def test_a_hub_does_not_publish_other_sites_again(site, broker, seen):
    dev = await site.add()
    await start(site, broker, discovery=True)
    bridge = site.bridge
    mirrored = Device("ridge.tx1", CATALOGUE, 99, 5, dict(POINTS), site="ridge")
    bridge.store.add(mirrored)
    bridge.store.set_up(mirrored, True)
    for device_id in ("ridge.tx1", "dev", "ridge.bridge"):
        bridge.alarms.device_event(device_id, "emergency", {"unit_id": "300"})
    await dev.polls()
    await until(lambda: not destination(site).backlog and seen.texts("homeassistant/sensor/hilltop/dev-rssi/config"))
    await caught_up(broker, seen)
    assert [event["event_type"] for event in seen.all(f"{BASE}/dev/event")] == ["emergency", "alarm_raised"]
    assert not [topic for topic, _, _ in seen.messages if "ridge." in topic]
    result = await command(broker, seen, "ridge.tx1/acknowledge", "PRESS", answered_on="bridge")
    assert (result["status"], len(bridge.alarms.of("ridge.tx1"))) == ("refused", 1)
