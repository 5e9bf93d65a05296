import time
from types import SimpleNamespace

import pytest

from bridge.alarms import silences
from bridge.commands import Command
from tests.support.waiting import until


def by_a_person(site, device_id, control, value):
    return site.bridge.gate.submit(Command(device_id, control, value, "cli duty", person="duty"))


def announced(bench):
    events = bench.events("alarm_raised", "alarm_cleared", "alarm_shelved")
    return [(event["event_type"].removeprefix("alarm_"), event["alarm_id"]) for event in events]


async def overheat(bench, hot=True):
    bench.simulator.values["case_temperature"] = 95 if hot else 40
    await until(lambda: ("overheated" in bench.alarms) == hot)


@pytest.mark.parametrize("scope", ["dev", "bridge"])
async def test_it_silences_what_is_active_and_what_comes_but_never_a_units_call(site, scope):
    bench, other = await site.add(), await site.add(device_id="other")
    await site.start()
    await overheat(bench)
    result = await by_a_person(site, scope, "maintenance", "2h")
    for call in ("emergency", "man_down", "stuck_mic"):
        bench.simulator.announce(call, "300")
    await overheat(other)
    await until(lambda: len(bench.alarms) == 4)
    await bench.server.stop()
    await until(lambda: "device_down" in bench.alarms)
    await site.bridge.journal.flush()
    silenced = {key: alarm.payload()["shelved_until"] for key, alarm in bench.alarms.items() if alarm.shelved_until}
    assert silenced == {"overheated": result.value, "device_down": result.value}
    calls = [("raised", f"{call}:300") for call in ("emergency", "man_down", "stuck_mic")]
    assert announced(bench) == [("raised", "overheated"), ("shelved", "overheated"), *calls]
    assert announced(other) == ([] if scope == "bridge" else [("raised", "overheated")])


async def test_it_outlasts_a_restart_ends_by_itself_and_then_tells_of_what_is_left(site):
    bench = await site.add()
    await site.start()
    await by_a_person(site, "dev", "maintenance", "1h")
    await site.stop()
    await site.start()
    await overheat(bench)
    await overheat(bench, False)
    await overheat(bench)
    assert announced(bench) == []
    await by_a_person(site, "dev", "maintenance", "300ms")
    await until(lambda: announced(bench) == [("raised", "overheated")])
    ends = [(event["source"], "until" in event) for event in bench.events("maintenance")]
    assert ends == [("cli duty", True), ("cli duty", True), ("timer", False)]
    assert (site.bridge.alarms.maintenance.ends(), bench.alarms["overheated"].shelved_until) == ({}, None)


async def test_an_alarm_stays_silent_until_the_last_of_its_reasons_has_ended(site):
    bench = await site.add()
    await site.start()
    await overheat(bench)
    reasons = [("dev", "shelve", "overheated "), ("bridge", "maintenance", ""), ("dev", "maintenance", "")]
    for order in (reasons, reasons[::-1]):
        for device_id, control, start in order:
            await by_a_person(site, device_id, control, f"{start}1h")
        for device_id, control, start in order:
            assert bench.alarms["overheated"].shelved_until
            await by_a_person(site, device_id, control, f"{start}0")
        assert not bench.alarms["overheated"].shelved_until


async def test_a_sender_whom_the_bridge_does_not_know_needs_allow(site):
    bench = await site.add()
    await site.start()

    async def errors():
        commands = (Command(scope, "maintenance", "1h", "mqtt") for scope in ("dev", "bridge"))
        return ["not in the allow list" in str((await site.bridge.gate.submit(each)).error) for each in commands]

    assert (await errors(), site.bridge.alarms.maintenance.ends()) == ([True, True], {})
    bench.settings["allow"] = "maintenance"
    await site.reload()
    assert await errors() == [False, True]
    await site.reload(allow="maintenance")
    assert (await errors(), set(site.bridge.alarms.maintenance.ends())) == ([False, False], {"dev", "bridge"})


@pytest.mark.parametrize(
    ("value", "error"), [("31d", "30 days at most"), ("soon", "expected a duration"), (-1, "expected"), (None, "needs")]
)
async def test_it_needs_a_time_that_ends(site, value, error):
    await site.start()
    assert error in (await by_a_person(site, "bridge", "maintenance", value)).error


async def test_it_can_be_ended_on_a_device_that_has_left_the_config(site):
    await site.add()
    await site.start()
    await by_a_person(site, "dev", "maintenance", "1h")
    await site.reload(devices={})
    assert (await by_a_person(site, "dev", "maintenance", "0")).status == "ok"
    assert site.bridge.alarms.maintenance.ends() == {}


async def test_its_end_follows_a_clock_that_is_set_meanwhile_and_so_outlasts_a_restart(site, monkeypatch):
    bench = await site.add()
    await site.start()
    await overheat(bench)
    await by_a_person(site, "dev", "maintenance", "2h")
    monkeypatch.setattr(
        silences, "time", SimpleNamespace(time=lambda: time.time() + 5 * 86400, monotonic=time.monotonic)
    )
    true_end = pytest.approx(silences.time.time() + 7200, abs=300)
    await until(lambda: bench.alarms["overheated"].shelved_until == true_end)
    await site.stop()
    await site.start()
    await bench.polls(2)
    assert site.bridge.alarms.maintenance.ends() == {"dev": true_end}


async def test_an_operator_who_acknowledges_a_shelved_call_hears_the_units_next_one(site):
    bench = await site.add()
    await site.start()
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300"})
    await by_a_person(site, "dev", "shelve", "emergency:300 30d")
    await by_a_person(site, "dev", "acknowledge", "emergency:300")
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300"})
    assert bench.alarms["emergency:300"].announced
