"""The state directory hangs, is emptied, damaged, restored or cloned, or the clock that dates it is wrong."""

import shutil
import signal
import time

import pytest

from tests.soak.peers import FAKETIME
from tests.support.netsnmp import Snmptrapd
from tests.support.peers import libfaketime
from tests.support.station import Watcher, each_calls, having, hub_for, notified, site_with_decoder, units
from tests.support.waiting import until

ANI = "hilltop/ani"
BLOCK = 4096


def zero_the_block_with(site, content):
    """Returns what it held."""
    journal = (site.state / "journal.sqlite").read_bytes()
    start = journal.index(content) // BLOCK * BLOCK
    (site.state / "journal.sqlite").write_bytes(journal[:start] + bytes(BLOCK) + journal[start + BLOCK :])
    return journal[start : start + BLOCK]


async def test_emergency_is_delivered_while_the_card_hangs_and_is_stored_afterwards(noc):
    site, ani = await site_with_decoder(noc)
    trouble = site.on_a_bad_card()
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    trouble.write_text("hangs")
    ani.emergency("ABC1")
    await until(lambda: mqtt.all(f"{ANI}/urgent", unit_id="ABC1"), 10)
    await until(lambda: mqtt.units(ANI, "emergency") == ["ABC1"])
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="journal_failing"))

    trouble.unlink()
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", AlarmKey="journal_failing"))
    await site.stop(signal.SIGKILL)
    await site.begin()
    assert ("ani", "emergency:ABC1") in await site.alarms()
    ani.emergency("ABC2")
    await until(lambda: "ABC2" in mqtt.units(ANI, "emergency"))
    assert mqtt.units(ANI, "emergency") == ["ABC1", "ABC2"]
    assert mqtt.numbers_used_twice("hilltop") == []


async def test_backlog_on_a_hung_card_holds_no_emergency_back_and_a_kill_reuses_no_number(noc):
    site, ani = await site_with_decoder(noc)
    trouble, link = site.on_a_bad_card(), await site.behind()
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    link.cut()
    each_calls(ani.ptt, units(1500))  # more than memory holds
    await site.has_taken(1500, "ptt")
    trouble.write_text("hangs")
    ani.emergency("ABC1")
    await site.has_taken(1, "emergency")
    link.up = True
    await until(lambda: mqtt.all(f"{ANI}/urgent", unit_id="ABC1"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))

    await site.stop(signal.SIGKILL)
    trouble.unlink()
    await site.begin()
    ani.emergency("ABC2")
    await until(lambda: "ABC2" in mqtt.units(ANI, "emergency") and mqtt.all(f"{ANI}/urgent", unit_id="ABC2"))
    assert mqtt.units(ANI, "ptt") == units(1500)
    assert len({(event["epoch"], event["seq"]) for event in mqtt.all(f"{ANI}/urgent")}) == 2


async def test_bridge_starts_on_a_card_that_hangs(noc):
    site, ani = await site_with_decoder(noc)
    trouble = site.on_a_bad_card()
    await site.begin()
    await site.stop()
    trouble.write_text("hangs")
    await site.begin()
    ani.emergency("ABC1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="journal_failing"))


async def test_journal_without_a_byte_is_reported_as_damaged(noc):
    site, ani = await site_with_decoder(noc)
    await site.begin()
    ani.emergency("ABC1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    assert list(await site.alarms()) == [("ani", "emergency:ABC1")]
    await site.stop()
    (site.state / "journal.sqlite").write_bytes(b"")
    await site.begin()
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="journal_damaged"))


@pytest.mark.parametrize("old_events", ["delivered", "undelivered"])
async def test_zeroed_block_takes_only_its_own_events(noc, old_events):
    site, ani = await site_with_decoder(noc, bursts=True)
    link = await site.behind()
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    if old_events == "undelivered":
        link.cut()
    each_calls(ani.ptt, units(1500, first=1000))
    await site.has_taken(1500, "ptt")
    await until(lambda: not link.up or len(mqtt.units(ANI, "ptt")) == 1500)
    link.cut()
    ani.emergency("ABC1")
    await site.has_taken(1, "emergency")
    await site.stop()

    in_the_block = zero_the_block_with(site, b"$CR,1300,").count(b"$CR,")
    link.up = True
    await site.begin()
    await until(lambda: mqtt.units(ANI, "emergency") == ["ABC1"])
    assert len(mqtt.units(ANI, "ptt")) >= 1500 - in_the_block
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="journal_damaged"))
    assert ("ani", "emergency:ABC1") in await site.alarms()


@pytest.mark.parametrize("content", [b"SQLite format 3", b"$CR,ABC1", b'"origin"'], ids=["head", "event", "alarm"])
async def test_undelivered_emergency_outlasts_the_loss_of_a_block_that_it_needs(noc, content):
    site, ani = await site_with_decoder(noc)
    link = await site.behind()
    link.cut()
    await site.begin()
    ani.emergency("ABC1")
    await site.has_taken(1, "emergency")
    await site.stop()
    zero_the_block_with(site, content)

    mqtt = await noc.start(Watcher(noc.broker))
    link.up = True
    await site.begin()
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="journal_damaged"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    await until(lambda: mqtt.all(f"{ANI}/urgent", unit_id="ABC1"))
    assert ("ani", "emergency:ABC1") in await site.alarms()


@pytest.mark.parametrize(("loss", "by"), [("read-only", "snmp"), ("wiped", "mqtt")])
async def test_hub_keeps_an_emergency_that_its_site_has_lost_and_clears_the_rest(noc, loss, by):
    site, ani = await site_with_decoder(noc, alarms={"far_channel": {"point": "channel", "above": 5}})
    site.config["snmp"]["targets"] = []
    trouble = site.on_a_bad_card()
    await site.begin()
    hub = await hub_for(site)
    if loss == "read-only":
        trouble.write_text(loss)
    ani.on_channel(9)
    ani.emergency("ABC1")
    await until(lambda: len(notified(noc.trapd, "rbAlarmRaised", Device="hilltop.ani")) == 2)
    await site.stop(signal.SIGKILL)
    if loss == "wiped":
        shutil.rmtree(site.state)
    await site.begin()
    assert ("ani", "emergency:ABC1") not in await site.alarms()

    await until(lambda: notified(noc.trapd, "rbAlarmCleared", AlarmKey="far_channel"))
    await hub.stop()
    await hub.begin()
    await hub.reaches('device_up{device="hilltop.ani"}', 1)
    assert ("hilltop.ani", "emergency:ABC1") in await hub.alarms()
    assert not notified(noc.trapd, "rbAlarmCleared", UnitId="ABC1")
    await hub.acknowledge("hilltop.ani", "emergency:ABC1", by)
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", UnitId="ABC1"))
    await hub.lists("hilltop.ani", "emergency:ABC1", listed=False)


async def test_restored_state_uses_no_number_twice(noc):
    site, ani = await site_with_decoder(noc)
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    await site.stop()
    backup = shutil.copytree(site.state, noc.folder / "backup")
    for unit in ("ABC1", "ABC2"):
        shutil.rmtree(site.state)
        shutil.copytree(backup, site.state)
        await site.begin()
        ani.emergency(unit)
        await until(lambda unit=unit: mqtt.all(f"{ANI}/event", event_type="alarm_raised", unit_id=unit))
        await site.stop()
    assert mqtt.numbers_used_twice("hilltop") == []


async def test_clone_under_another_name_starts_a_history_of_its_own(noc):
    site, ani = await site_with_decoder(noc)
    link = await site.behind()
    link.cut()
    await site.begin()
    ani.emergency("ABC1")
    await site.has_taken(1, "emergency")
    await site.stop()

    clone, its_ani = await site_with_decoder(noc, "valley")
    shutil.copytree(site.state, clone.state)
    mqtt = await noc.start(Watcher(noc.broker))
    await clone.begin()
    its_ani.emergency("ABC2")
    await until(lambda: "ABC2" in mqtt.units("valley/ani", "emergency"))
    await until(lambda: having(mqtt.last("valley/ani/alarms"), unit_id="ABC2"))
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC2"))
    assert [place for place in await clone.alarms() if place[0] == "ani"] == [("ani", "emergency:ABC2")]
    assert not [message for message in mqtt.messages if b"ABC1" in message.payload]
    assert "ABC1" not in noc.trapd.output


async def test_events_from_before_the_clock_was_set_are_not_aged_out(noc):
    clock = noc.folder / "clock"
    clock.write_text(f"-{int(time.time()) - 3600}")
    env = {"LD_PRELOAD": str(libfaketime()), "FAKETIME_TIMESTAMP_FILE": str(clock), **FAKETIME}
    site, ani = await site_with_decoder(noc, bursts=True, env=env)
    link = await site.behind()
    link.cut()
    await site.begin()
    each_calls(ani.ptt, units(1100))
    await site.has_taken(1100, "ptt")
    clock.with_suffix(".new").write_text("+0")
    clock.with_suffix(".new").replace(clock)
    await site.reaches('last_success_timestamp_seconds{device="ani"}', time.time() - 60)
    await site.stop()

    site.env = {}
    await site.begin()
    ani.emergency("ABC1")
    await site.has_taken(1, "emergency")
    mqtt = await noc.start(Watcher(noc.broker))
    link.up = True
    await until(lambda: mqtt.units(ANI, "emergency"))
    assert mqtt.units(ANI, "ptt") == units(1100)
    assert ("bridge", "journal_loss") not in await site.alarms()


async def test_v3_traps_of_a_rebuilt_site_with_a_fixed_engine_id_are_still_taken(noc):
    engine_id = "80007ed9050102030405"
    user = {"name": "noc", "auth_password": "password1", "privacy_password": "password2"}
    trapd = await noc.start(Snmptrapd(noc.folder, users=[user], sender_engine_id=engine_id))
    site, ani = await site_with_decoder(noc)
    site.config["snmp"] |= {
        "engine_id": engine_id,
        "users": [user],
        "targets": [{"address": trapd.address, "user": "noc"}],
    }
    boots = []
    for unit in units(3):
        if unit == "3":
            shutil.rmtree(site.state)
        await site.begin()
        boots.append(int(await site.manager.get("snmpEngineBoots.0")))
        assert boots == sorted(set(boots))
        ani.emergency(unit)
        await until(lambda unit=unit: notified(trapd, "rbAlarmRaised", UnitId=unit))
        await site.stop()
