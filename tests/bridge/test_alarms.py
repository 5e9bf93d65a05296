import asyncio
import time
from types import SimpleNamespace

import pytest

from bridge.alarms import engine
from bridge.errors import NoReply
from bridge.model import AlarmType, Severity
from tests.support.beacon import POINTS, BeaconCollector
from tests.support.waiting import until

WEAK = {"point": "rssi", "below": -105, "clear": -100}


@pytest.fixture
async def beacon(site):
    return await site.add(interval=0.1, allow=["shelve"])


async def reads(beacon, **values):
    beacon.simulator.values.update(values)
    await beacon.polls()


def history(beacon):
    return [(e["event_type"].removeprefix("alarm_"), e["alarm_id"]) for e in beacon.events() if "alarm_id" in e]


async def test_rule_raises_past_the_threshold_and_clears_only_past_clear(site, beacon):
    await site.start(alarms={"weak_signal": WEAK})
    for rssi, active in [(-105, False), (-106, True), (-101, True), (-100, False), (-104, False)]:
        await reads(beacon, rssi=rssi)
        assert ("weak_signal" in beacon.alarms) == active, rssi
    raised, cleared = beacon.events("alarm_raised", "alarm_cleared")
    assert (raised["text"], raised["severity"]) == ("Weak signal: rssi is -106 dBm", "minor")
    assert cleared["since"] == raised["since"]


@pytest.mark.parametrize(
    ("rule", "healthy", "unhealthy"),
    [
        ({"point": "case_temperature", "above": 60}, 60.0, 60.5),
        ({"point": "pattern", "is": ["Fast", "other"]}, "slow", "unheard_of"),
        ({"point": "pattern", "is_not": "slow"}, "slow", "steady"),
        ({"point": "transmitting", "is": "on"}, False, True),
        ({"point": "level", "is_not": "5"}, 5, 6),
        ({"point": "channel_name", "is": "fire 2"}, "Fire 1", "Fire 2"),
        ({"point": "north_lit", "is": False}, True, False),
    ],
)
async def test_each_comparison_tells_healthy_from_unhealthy(site, beacon, rule, healthy, unhealthy):
    await site.start(alarms={"mine": {"device": "d*", **rule}})
    await reads(beacon, **{rule["point"]: healthy})
    assert beacon.alarms == {}
    await reads(beacon, **{rule["point"]: unhealthy})
    assert list(beacon.alarms) == ["mine"]


async def test_delays_hold_back_the_raise_and_the_clear(site, beacon):
    await site.start(
        alarms={
            "patient": {**WEAK, "for": "1h"},
            "sticky": {**WEAK, "for": "300ms", "clear_for": "1h"},
            "brief": {**WEAK, "clear_for": "300ms"},
        }
    )
    await reads(beacon, rssi=-110)
    await until(lambda: "sticky" in beacon.alarms)
    await reads(beacon, rssi=-80)
    await until(lambda: "brief" not in beacon.alarms)
    assert list(beacon.alarms) == ["sticky"]


async def test_rule_counts_only_while_its_qualifier_holds(site, beacon):
    await site.start(alarms={"low": {"point": "level", "below": 10, "when": {"point": "transmitting", "is": "true"}}})
    for values, active in [
        ({}, False),
        ({"transmitting": True}, True),
        ({"transmitting": False, "level": 50}, True),
        ({"transmitting": True}, False),
    ]:
        await reads(beacon, **values)
        assert ("low" in beacon.alarms) == active, values


async def test_absent_point_or_dead_device_neither_clears_nor_raises_anew(site, beacon):
    await site.start(alarms={"weak_signal": WEAK})
    await reads(beacon, rssi=-110)
    await reads(beacon, rssi=None)
    await beacon.server.stop()
    await until(lambda: "device_down" in beacon.alarms)
    await beacon.server.start()
    await reads(beacon, rssi=-110)
    assert history(beacon) == [("raised", "weak_signal"), ("raised", "device_down"), ("cleared", "device_down")]


async def test_emergency_is_one_alarm_per_unit_and_stays_until_acknowledged(site, beacon):
    await site.start()
    for unit_id in ("300", "95B1", "300"):
        beacon.simulator.announce("emergency", unit_id, "Truck 8" if unit_id == "300" else "")
    await beacon.polls(2)
    alarm = beacon.alarms["emergency:300"]
    assert (alarm.severity, alarm.alias, alarm.count, alarm.text) == (
        "critical",
        "Truck 8",
        2,
        "Emergency: Truck 8 (unit 300)",
    )
    assert (await beacon.command("acknowledge", "emergency:95b1")).value == 1
    assert list(beacon.alarms) == ["emergency:300"]
    assert (await beacon.command("acknowledge", "emergency:95b1")).status == "refused"
    await beacon.command("acknowledge")
    await beacon.polls()
    assert [step for step, alarm_id in history(beacon) if alarm_id == "emergency:300"] == [
        "raised",
        "raised",
        "acknowledged",
        "cleared",
    ]


async def test_acknowledged_condition_stays_until_it_ends(site, beacon):
    await site.start()
    await reads(beacon, case_temperature=95.0)
    await beacon.command("acknowledge", "overheated")
    assert beacon.alarms["overheated"].acknowledged
    await reads(beacon, case_temperature=40.0)
    assert beacon.alarms == {}


async def test_units_past_the_limit_share_one_alarm_and_each_is_still_announced(site, beacon, monkeypatch):
    monkeypatch.setattr(engine, "MAX_ALARMS", 2)
    await site.start()
    for unit_id in "1234":
        beacon.simulator.announce("emergency", unit_id)
    await beacon.polls()
    assert list(beacon.alarms) == ["emergency:1", "emergency:2", "emergency"]
    assert beacon.events("alarm_raised")[3]["text"] == "Emergency: unit 4, one of too many to list"


async def test_built_in_alarms_can_be_changed_or_turned_off(site, beacon):
    await site.start(
        alarms={"stuck_mic": "off", "overheated": "Critical", "man_down": {"severity": "minor", "device": "dev"}}
    )
    beacon.simulator.announce("stuck_mic", "1")
    beacon.simulator.announce("man_down", "1")
    await reads(beacon, case_temperature=95.0)
    assert {key: alarm.severity for key, alarm in beacon.alarms.items()} == {
        "man_down:1": "minor",
        "overheated": "critical",
    }
    assert beacon.events("stuck_mic")


async def test_shelved_alarm_is_silent_and_returns_by_itself(site, beacon):
    await site.start()
    assert (await beacon.command("shelve", "overheated 1h")).status == "ok"
    for temperature in (95.0, 40.0, 95.0):
        await reads(beacon, case_temperature=temperature)
    await site.stop()
    await site.start()
    assert beacon.alarms["overheated"].shelved_until
    await beacon.command("shelve", "overheated 200ms")
    await until(lambda: beacon.events("alarm_raised"))
    assert [step for step, _ in history(beacon)] == ["shelved", "shelved", "shelved", "raised"]
    assert beacon.alarms["overheated"].shelved_until is None


@pytest.mark.parametrize(
    ("allow", "value", "reason"),
    [
        ([], "overheated 1h", "not allowed"),
        (["shelve"], "overhated 1h", "did you mean overheated"),
        (["shelve"], "overheated 31d", "30 days"),
    ],
)
async def test_shelving_is_refused_with_the_reason(site, beacon, allow, value, reason):
    beacon.settings["allow"] = allow
    await site.start()
    result = await beacon.command("shelve", value)
    assert (result.status, reason in result.error) == ("refused", True)


async def test_alarms_survive_a_restart_without_being_raised_again(site, beacon):
    await site.start(alarms={"weak_signal": WEAK})
    beacon.simulator.announce("emergency", "300")
    await reads(beacon, rssi=-110, case_temperature=95.0)
    await beacon.command("acknowledge", "overheated")
    await beacon.polls()
    before, events = beacon.alarms, history(beacon)
    await site.stop()
    await site.start()
    await beacon.polls()
    assert len(before) == 3
    assert (beacon.alarms, history(beacon)) == (before, events)


async def test_alarm_of_a_rule_that_was_removed_is_cleared_but_a_units_outlasts_its_device(site, beacon):
    other = await site.add(device_id="other")
    await site.start(alarms={"weak_signal": WEAK})
    other.simulator.announce("man_down", "7")
    await reads(beacon, rssi=-110)
    await site.stop()
    del site.config["devices"]["other"]
    bridge = await site.start(alarms={})
    await beacon.polls()
    assert [alarm.id for alarm in bridge.alarms] == ["man_down:7"]
    assert (await other.command("acknowledge")).value == 1
    await bridge.journal.flush()
    assert (history(beacon)[-1], history(other)[-1]) == (("cleared", "weak_signal"), ("cleared", "man_down:7"))


async def test_units_alarm_says_when_and_where_it_called_last_also_after_a_restart(site, beacon):
    bridge = await site.start()
    for channel in (2, 5):
        await asyncio.sleep(0.002)
        bridge.alarms.device_event("dev", "emergency", {"unit_id": "300", "channel": channel})
    shown = beacon.alarms["emergency:300"].payload()
    assert (shown["count"], shown["channel"]) == (2, 5)
    assert shown["last"] > shown["since"]
    await site.stop()
    await site.start()
    assert beacon.alarms["emergency:300"].payload() == shown


async def test_severity_returns_to_its_default_when_the_config_drops_it(site, beacon):
    await site.start(alarms={"emergency": "minor"})
    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.alarms)
    await site.reload(alarms={})
    await beacon.polls()
    assert [event["severity"] for event in beacon.events("alarm_raised")] == ["minor", "critical"]


LOW = {"point": "level", "below": 10, "when": {"point": "transmitting", "is": True}}


@pytest.mark.parametrize("fails", [False, True])
async def test_a_rule_with_a_qualifier_never_judges_half_a_poll(site, beacon, monkeypatch, fails):
    poll = BeaconCollector.poll

    async def in_two_halves(collector):
        collector.report({POINTS["transmitting"]: True})  # beside the last poll's level
        if fails:
            asyncio.get_running_loop().call_soon(collector.report, {POINTS["rssi"]: -80})
            raise NoReply("the second half is lost")
        await poll(collector)

    await site.start(alarms={"low": LOW})
    beacon.simulator.values.update(transmitting=True, level=50)
    monkeypatch.setattr(BeaconCollector, "poll", in_two_halves)
    await beacon.polls()
    assert ("raised", "low") not in history(beacon)


async def test_a_delay_stands_still_between_transmissions_and_starts_again_after_a_good_one(site, beacon, monkeypatch):
    now = 0
    monkeypatch.setattr(engine, "time", SimpleNamespace(monotonic=lambda: now, time=time.time))
    bridge = await site.start(alarms={"low": LOW | {"for": 10}})
    for transmitting, level, seconds, active in [
        (True, 5, 6, False),
        (False, 0, 600, False),
        (True, 50, 6, False),
        (True, 5, 6, False),
        (False, 0, 600, False),
        (True, 5, 3, False),
        (True, 5, 1, True),
    ]:
        await reads(beacon, transmitting=transmitting, level=level)
        now += seconds
        bridge.alarms.tick()
        assert ("low" in beacon.alarms) == active, now


async def test_a_rule_that_has_the_key_of_a_familys_alarm_replaces_it(site, beacon):
    bridge = await site.start(alarms={"overheated": WEAK})
    assert ["replaces the built-in alarm" in warning for warning in bridge.config.warnings] == [True]
    await reads(beacon, case_temperature=95.0)
    assert beacon.alarms == {}
    await reads(beacon, case_temperature=20.0, rssi=-110)
    await beacon.polls()
    assert history(beacon) == [("raised", "overheated")]


async def test_advice_ends_the_text_however_long_the_detail_unless_the_user_has_words_of_their_own(site, beacon):
    bridge = await site.start(alarms={"overheated": {"text": "Call Sam"}})
    for key, text in [("cold", "Cold: " + "x" * 236 + ". Warm it up."), ("overheated", "Call Sam: " + "x" * 245)]:
        bridge.alarms.latch("dev", AlarmType(key, Severity.MINOR, "Cold", advice="Warm it up."), "x" * 300)
        assert beacon.alarms[key].text == text
