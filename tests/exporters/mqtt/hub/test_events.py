import shutil
import signal

import pytest

from exporters.mqtt import MqttExporter
from tests.support.waiting import until


def numbers(first, last):
    return [str(number) for number in range(first, last + 1)]


async def call(site, units, event_type="emergency", *, delivered=True):
    counts = site.bridge.journal.counts["dev"]
    expected = counts[event_type] + len(units)
    for unit_id in units:
        site.beacon.simulator.announce(event_type, unit_id)
    await until(lambda: counts[event_type] == expected)
    if delivered:
        await until(lambda: not site.bridge.journal.destinations["mqtt"].backlog)


async def joined(network, **sections):
    north, hub = await network.site("north", **sections), await network.hub()
    await until(lambda: hub.values("north.dev"))
    return north, hub


async def test_what_the_hub_missed_comes_once_and_in_order_though_the_broker_forgot_it(network):
    north, hub = await joined(network)
    await call(north, numbers(1, 5))
    await hub.units("emergency", 5)
    await hub.stop()
    await call(north, numbers(6, 300))
    await network.broker.stop(signal.SIGKILL)
    await call(north, numbers(301, 310), delivered=False)
    await network.broker.start()
    await hub.start()
    await call(north, numbers(311, 320))
    assert await hub.units("emergency", 320) == sorted(await hub.units("alarm_raised", 320), key=int) == numbers(1, 320)
    assert [event["site_seq"] for event in await hub.events("emergency")] == list(range(1, 640, 2))
    await until(lambda: len(hub.alarms) == 320)


async def test_repeats_are_dropped(network):
    north, hub = await joined(network)
    await call(north, ["1"])
    await network.say("north/dev/event", north.beacon.events("emergency")[0])
    await call(north, ["2"])
    assert await hub.units("emergency", 2) == ["1", "2"]


async def test_gap_that_the_journal_no_longer_holds_is_an_alarm(network):
    north, hub = await joined(network, journal={"max_size": 65536})
    await hub.stop()
    for _ in range(1200):
        north.bridge.journal.append("dev", "ptt", {"raw": "x" * 100})
    await call(north, ["1"])
    await hub.start()
    assert await hub.units("emergency", 1) == ["1"]
    assert "no longer in its journal" in (await until(lambda: hub.bridge.alarms.get("north.bridge", "site_gap"))).text


async def test_wiped_or_restored_site_is_not_taken_for_repeats(network, tmp_path):
    north, hub = await joined(network)
    state = tmp_path / "state-north"
    await call(north, ["1"])
    await north.stop()
    shutil.copytree(state, tmp_path / "backup")
    await north.start()
    await call(north, ["2", "3"])
    await hub.units("emergency", 3)
    for unit_id, backup in [("4", tmp_path / "backup"), ("5", None)]:
        await north.stop()
        shutil.rmtree(state)
        if backup:
            shutil.copytree(backup, state)
        await north.start()
        await until(lambda: hub.values("north.dev"))
        await call(north, [unit_id])
        assert await hub.units("emergency", int(unit_id)) == numbers(1, int(unit_id))
    assert "north.bridge site_gap" in hub.alarms


async def test_new_epoch_after_a_disk_failure_is_no_gap(network):
    north, hub = await joined(network)
    await call(north, ["1"])
    north.bridge.journal._new_epoch()
    await call(north, ["2", "3"])
    assert await hub.units("emergency", 3) == numbers(1, 3)
    assert "north.bridge site_gap" not in hub.alarms


async def test_new_hub_announces_active_alarms_and_no_history(network, impatient):
    north = await network.site("north")
    await call(north, ["1", "2"])
    await north.beacon.command("acknowledge", "emergency:1")
    async with network.broker.subscribe("radiobridge/north/bridge/state") as beats:
        await until(lambda: beats.last("radiobridge/north/bridge/state").get("delivered") == 7)
    hub = await network.hub()
    assert await hub.units("alarm_raised", 1) == ["2"]
    assert await hub.events("emergency", "alarm_cleared") == []


async def test_emergency_of_a_site_that_then_died_is_announced_once(network, impatient):
    north, hub = await joined(network)
    await hub.stop()
    await call(north, ["1"])
    await north.stop()
    await hub.start()
    assert await hub.units("alarm_raised", 1) == ["1"]
    await hub.stop()
    await hub.start()
    await north.start()
    await call(north, ["2"])
    assert await hub.units("emergency", 2) == await hub.units("alarm_raised", 2) == ["1", "2"]


async def test_emergency_does_not_wait_for_a_site_that_never_answers(network, impatient):
    north, hub = await joined(network)
    to_hubs = north.bridge.exporters[MqttExporter]._to_hubs
    to_hubs.received = lambda message: None
    await hub.stop()
    await call(north, ["1"], "ptt")
    await hub.start()
    await until(lambda: hub.values("north.dev"))
    await call(north, ["2"])
    assert await hub.units("emergency", 1) == ["2"]
    del to_hubs.received
    assert await hub.units("ptt", 1) == ["1"]
    await call(north, ["3"])
    assert await hub.units("emergency", 2) == await hub.units("alarm_raised", 2) == ["2", "3"]


@pytest.mark.parametrize("first_call_missed", [False, True])
@pytest.mark.parametrize("second_call_missed", [False, True])
async def test_late_clear_of_an_earlier_emergency_does_not_end_the_units_next_one(
    network, impatient, first_call_missed, second_call_missed
):
    north, hub = await joined(network)
    to_hubs = north.bridge.exporters[MqttExporter]._to_hubs
    answer = to_hubs.received
    to_hubs.received = lambda message: b"resend" in message.payload and answer(message)
    if not first_call_missed:
        await call(north, ["1"])
        await hub.units("alarm_raised", 1)
    await hub.stop()
    if first_call_missed:
        await call(north, ["1"])
    await north.beacon.command("acknowledge", "emergency:1")
    await call(north, ["1"] if second_call_missed else [])
    await hub.start()
    await until(lambda: hub.values("north.dev"))
    await call(north, [] if second_call_missed else ["1"])
    since = north.bridge.alarms.get("dev", "emergency:1").payload()["since"]

    async def announced():
        events = await hub.events("alarm_raised", "alarm_cleared")
        told = [(event["event_type"], event["since"]) for event in events if event["alarm"] == "emergency"]
        return told[-1:] == [("alarm_raised", since)]

    await until(announced)
    del to_hubs.received
    await call(north, ["2"], "ptt")
    await hub.units("ptt", 1)
    assert hub.bridge.alarms.get("north.dev", "emergency:1").payload()["since"] == since
    await until(announced)
    assert await hub.units("alarm_cleared", 1) == ["1"]
    assert len(await hub.events("emergency")) == 2


async def test_site_restored_from_before_the_hub_knew_it_is_no_gap_and_no_replay(network, tmp_path):
    north, state = await network.site("north"), tmp_path / "state-north"
    await call(north, ["1"], "ptt")
    await north.stop()
    shutil.copytree(state, tmp_path / "backup")
    await north.start()
    hub = await network.hub()
    await until(lambda: hub.values("north.dev"))
    await call(north, ["2"], "ptt")
    await hub.units("ptt", 1)
    await north.stop()
    shutil.rmtree(state)
    shutil.copytree(tmp_path / "backup", state)
    await north.start()
    await call(north, ["3"], "ptt")
    assert await hub.units("ptt", 2) == ["2", "3"]
    assert "north.bridge site_gap" not in hub.alarms
