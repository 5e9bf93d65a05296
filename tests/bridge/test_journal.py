import asyncio
import contextlib
import resource
import sqlite3
import time

import pytest

from bridge.alarms.engine import Alarms
from bridge.config.settings import JournalSettings
from bridge.delivery.courier import Courier
from bridge.errors import BridgeError
from bridge.journal import journal as journal_module
from bridge.journal.journal import Journal
from bridge.service import Bridge
from bridge.state import StateDirectory
from bridge.store import Store
from bridge.vocabulary import UNIT_ALARMS
from tests.support.programs import free_port
from tests.support.waiting import until


@pytest.fixture
def opened(tmp_path):
    @contextlib.asynccontextmanager
    async def opened(**settings):
        with contextlib.closing(StateDirectory(tmp_path)) as state:
            journal = Journal(state, JournalSettings(**settings))
            try:
                await journal.open()
                yield journal
            finally:
                await journal.close()

    return opened


@contextlib.contextmanager
def full_disk():
    """No file of this process can be written. pytest's capture files are not written meanwhile either."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


async def fill(journal, event_type, count, **fields):
    for number in range(count):
        journal.append("dev", event_type, {"number": number, "raw": "x" * 200, **fields})
        if number % 50 == 0:
            await journal.flush()
    await journal.flush()


async def held(journal):
    return [event.type for event in await journal._in_thread(journal._database.read, 0, 10**6)]


async def test_event_is_on_disk_before_it_is_counted_or_handed_out(opened, tmp_path):
    async with opened() as journal:
        destination = journal.destination("broker")
        journal.append("dev", "emergency", {"unit_id": "300", "alias": None})
        assert (journal.last_seq, journal.counts) == (0, {})
        (event,) = await destination.next()
        with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as reader:
            assert reader.execute("SELECT seq, type FROM events").fetchall() == [(1, "emergency")]
        assert (event.fields, journal.counts["dev"]) == ({"unit_id": "300"}, {"emergency": 1})


async def test_journal_hurries_only_while_a_call_for_help_is_on_its_way(opened):
    async with opened() as journal:
        journal.append("dev", "ptt", {})
        assert not journal.is_hurrying()
        journal.append("dev", "emergency", {})
        assert journal.is_hurrying()
        await journal.flush()
        assert not journal.is_hurrying()


async def test_note_that_no_event_takes_along_is_stored_by_itself(opened, tmp_path):
    async with opened() as journal:
        journal.note("space", "key", 1)
        with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as reader:
            await until(
                lambda: journal.tick() or reader.execute("SELECT * FROM notes WHERE space = 'space'").fetchall()
            )


async def test_couriers_cursor_never_passes_an_alarm_that_it_has_yet_to_see(opened):
    """The record has each event a turn before the courier, and an answer may come in between."""
    async with opened() as journal:
        alarms, record, target = Alarms(Store(), journal), journal.destination("record"), journal.destination("target")
        async with Courier(journal, alarms, target, lambda event: True) as courier:
            courier.notify("beat")
            (beat,) = courier.due(lambda: True)
            alarms.latch("dev", UNIT_ALARMS["emergency"], unit_id="300")
            (raised,) = await record.next()
            courier.answered(beat)
            assert target.cursor < raised.seq
            await journal.flush()
            assert [parcel.event for parcel in courier.due(lambda: True)] == [raised]


async def test_each_destination_resumes_after_what_it_acknowledged(opened):
    async with opened() as journal:
        quick, dead = journal.destination("quick"), journal.destination("dead")
        epoch = journal.epoch
        await fill(journal, "ptt", 2500)
        while quick.cursor < 2400:
            quick.acknowledge((await quick.next())[-1].seq)
        assert (await dead.next(1))[0].seq == 1
    async with opened() as journal:
        quick, dead, new = (journal.destination(name) for name in ("quick", "dead", "new"))
        journal.append("dev", "ptt", {})
        assert [event.seq for event in await quick.next(2)] == [2401, 2402]
        assert [(event.epoch, event.seq) for event in await new.next()] == [(journal.epoch, 2501)]
        assert journal.epoch != epoch
        received = []
        while len(received) < 2501:
            received += [event.seq for event in await dead.next(333)]
        assert received == list(range(1, 2502))
        dead.acknowledge(7)
        dead.rewind()
        assert (await dead.next(1))[0].seq == 8


async def test_at_the_size_cap_routine_events_go_first_and_are_counted(opened):
    async with opened(max_size="200kB") as journal:
        journal.destination("dead")
        await fill(journal, "emergency", 100)
        await fill(journal, "ptt", 2000)
        types = await held(journal)
        assert types.count("emergency") == 100
        assert 0 < journal.lost == 2100 - len(types)
        await fill(journal, "emergency", 2000)
        assert set(await held(journal)) == {"emergency"}


async def test_flood_of_refusals_pushes_out_no_real_event(opened):
    async with opened(max_size="200kB") as journal:
        journal.destination("dead")
        await fill(journal, "ptt", 100)
        await fill(journal, "command", 3000, status="refused")
        assert ((await held(journal)).count("ptt"), journal.lost) == (100, 0)


async def test_routine_events_are_no_loss_to_a_destination_that_wants_only_alarms(opened):
    async with opened(max_size="200kB") as journal:
        journal.destination("inform", alarms_only=True)
        await fill(journal, "ptt", 2000)
        assert len(await held(journal)) < 2000
        assert journal.lost == 0


async def test_age_takes_old_events_but_no_undelivered_emergency(opened):
    async with opened() as journal:
        destination = journal.destination("broker")
        for event_type in ("man_down", "emergency", "ptt"):
            journal.append("dev", event_type, {}, at=time.time() - 7200)
        journal.append("dev", "status", {})
        await journal.flush()
        destination.acknowledge(1)
    async with opened(max_age="1h") as journal:
        assert (await held(journal), journal.lost) == (["emergency", "status"], 1)


async def test_full_disk_delays_nothing_and_is_made_good_afterwards(opened, monkeypatch):
    monkeypatch.setattr(journal_module, "RETRY_SECONDS", 0.01)
    async with opened() as journal:
        live, dead = journal.destination("live"), journal.destination("dead")
        await fill(journal, "ptt", 1)
        await live.next()
        with full_disk():
            await fill(journal, "emergency", 1500)
            assert journal.failure
            during = await live.next(2000)
            assert [event.seq for event in during] == list(range(2, 1502))
            assert [event.seq for event in await dead.next(3)] == [1, 2, 3]
        await until(lambda: journal.tick() or not journal.failure)
    async with opened() as journal:
        assert (await journal.read(1, 2000)) == during


@pytest.mark.parametrize("stored_before", [0, 3])
async def test_journal_opens_on_a_full_disk_with_what_it_held(opened, stored_before):
    if stored_before:
        async with opened() as journal:
            journal.destination("broker")
            await fill(journal, "emergency", stored_before)
    with full_disk():
        async with opened() as journal:
            destination = journal.destination("broker")
            await fill(journal, "emergency", 1)
            assert journal.failure
            assert [event.seq for event in await destination.next()] == list(range(1, stored_before + 2))


@pytest.mark.parametrize("damage", ["header", "middle", "cut", "foreign"])
async def test_damaged_file_is_set_aside_untouched(opened, tmp_path, damage):
    path = tmp_path / "journal.sqlite"
    async with opened() as journal:
        epoch = journal.epoch
        await fill(journal, "ptt", 300)
    data = path.read_bytes()
    path.write_bytes(
        {
            "header": b"junk" + data[4:],
            "middle": data[:20480] + b"\xa5" * 8192 + data[28672:],
            "cut": data[:30000],
            "foreign": b"",
        }[damage]
    )
    if damage == "foreign":
        with contextlib.closing(sqlite3.connect(path)) as other:
            other.execute("CREATE TABLE other (x)")
    damaged = path.read_bytes()
    async with opened() as journal:
        await fill(journal, "ptt", 1)
        assert (journal.last_seq, journal.failure) == (301 if damage in ("middle", "cut") else 1, "")
        assert journal.epoch != epoch
    (kept,) = tmp_path.glob("journal.sqlite.damaged-*[0-9]")
    assert kept.read_bytes() == damaged


async def test_damage_found_while_running_is_set_aside_and_delivery_goes_on(opened, tmp_path):
    async with opened() as journal:
        destination = journal.destination("dead")
        await fill(journal, "emergency", 1200)
        await journal._in_thread(journal._database.close)
        with (tmp_path / "journal.sqlite").open("r+b") as file:
            file.write(b"junk")
        assert (await asyncio.wait_for(destination.next(), 30))[0].seq == 201
        assert journal.lost == 200
        await fill(journal, "ptt", 1)
        assert len(await held(journal)) == 1001
    async with opened() as journal:
        assert (journal.last_seq, journal.destination("dead").cursor) == (1201, 0)


async def test_newer_schema_is_refused_and_left_alone(opened, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as newer:
        newer.execute("PRAGMA user_version = 2")
    before = (tmp_path / "journal.sqlite").read_bytes()
    with pytest.raises(BridgeError, match="format version 2, and this radiobridge reads up to 1"):
        async with opened():
            pass
    assert (tmp_path / "journal.sqlite").read_bytes() == before


async def test_second_bridge_on_the_directory_is_refused(opened, tmp_path):
    async with opened():
        with pytest.raises(BridgeError, match="another radiobridge uses"):
            StateDirectory(tmp_path)


async def test_bridge_alarms_on_a_full_disk_and_still_raises_the_emergency(site):
    beacon = await site.add()
    bridge = await site.start()
    with full_disk():
        beacon.simulator.announce("emergency", "300")
        await until(lambda: beacon.events("emergency") and bridge.alarms.find("bridge", "journal_failing"))
        assert "emergency:300" in beacon.alarms
    await until(lambda: not bridge.alarms.of("bridge"))


async def test_bridge_alarms_on_loss_and_on_damage(site, tmp_path):
    (tmp_path / "state-hilltop").mkdir()
    (tmp_path / "state-hilltop/journal.sqlite").write_text("not a database, " * 100)
    bridge = await site.start(journal={"max_size": "100kB"})
    bridge.journal.destination("dead")
    await fill(bridge.journal, "ptt", 1000)
    await until(lambda: {alarm.key for alarm in bridge.alarms} == {"journal_loss", "journal_damaged"})


async def test_at_the_size_cap_emergencies_outlast_other_alarms(opened):
    async with opened(max_size="200kB") as journal:
        journal.destination("dead")
        await fill(journal, "emergency", 50)
        await fill(journal, "alarm_raised", 50, alarm="mains", severity="critical")
        await fill(journal, "alarm_raised", 2000, alarm="stuck_mic", severity="minor")
        kept = await journal.read(0, 10**6)
        assert [event.seq for event in kept[:100]] == list(range(1, 101))
        assert 0 < journal.lost == 2100 - len(kept)


async def test_in_memory_too_emergencies_outlast_other_alarms(opened, monkeypatch):
    monkeypatch.setattr(journal_module, "MAX_UNSTORED", 1500)
    async with opened() as journal:
        journal.destination("dead")
        with full_disk():
            await fill(journal, "emergency", 50)
            await fill(journal, "stuck_mic", 3000)
            assert journal.lost
            assert [event.type for event in await journal.read(0, 50)] == ["emergency"] * 50


async def test_events_dated_before_the_clock_stepped_age_from_the_step(opened, monkeypatch):
    now = time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: now() - 200 * 86400)  # the date of the image that the card was made from
        async with opened() as journal:
            journal.destination("broker")
            await fill(journal, "ptt", 10)
            patch.undo()
            journal.tick()
    async with opened() as journal:
        assert (len(await held(journal)), journal.lost) == (10, 0)


async def test_damage_at_any_block_keeps_all_else_and_loses_no_units_alarm(site):
    beacon = await site.add()
    bridge = await site.start()
    await fill(bridge.journal, "ptt", 150)
    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.events("alarm_raised"))
    await site.stop()
    path = site.folder / "state-hilltop/journal.sqlite"
    whole, counts = path.read_bytes(), []
    for start in range(0, len(whole), 4096):
        path.write_bytes(whole[:start] + bytes(4096) + whole[start + 4096 :])
        bridge = await site.start(up=False)
        assert "emergency:300" in beacon.alarms, start
        assert (len(bridge.state.damaged), bridge.journal.failure) == (1, ""), start
        counts.append((await held(bridge.journal)).count("ptt"))
        await site.stop()
    assert sorted(counts)[1] >= 135  # only the block that leads to all the events takes more than its own


async def test_site_that_gets_its_old_name_back_gets_its_alarms_back(site):
    beacon = await site.add()
    await site.start()
    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.alarms)
    for name, alarms in (("hiltop", []), ("hilltop", ["emergency:300"])):
        await site.stop()
        await site.start(name=name)
        assert list(beacon.alarms) == alarms


@pytest.mark.parametrize("obstacle", ["newer", "no directory"])
async def test_unattended_bridge_runs_from_memory_and_leaves_alone_what_it_cannot_use(site, obstacle):
    beacon, state = await site.add(), site.folder / "state-hilltop"
    if obstacle == "newer":
        state.mkdir()
        (state / "indexes.json").write_text('{"version": 2}')
        with contextlib.closing(sqlite3.connect(state / "journal.sqlite")) as newer:
            newer.execute("PRAGMA user_version = 2")
    else:
        state.write_text("in the way")
    before = {path: path.read_bytes() for path in (state, *state.glob("*")) if path.is_file()}
    site.bridge = bridge = await Bridge(site.build(), unattended=True).__aenter__()
    await until(lambda: beacon.device.up)
    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.events("emergency") and bridge.alarms.get("bridge", "journal_failing"))
    assert {path: path.read_bytes() for path in before} == before
    if obstacle == "no directory":
        state.unlink()
        await until(lambda: not bridge.alarms.of("bridge"))
        assert "emergency" in await held(bridge.journal)


@pytest.mark.parametrize("word", ["origin", "raised", "number", "sure"])
async def test_changed_bit_in_a_note_is_damage_and_costs_no_units_alarm(site, word):
    beacon = await site.add()
    snmp = {"listen": "127.0.0.1:0", "targets": [{"address": f"127.0.0.1:{free_port()}", "community": "secret"}]}
    bridge = await site.start(snmp=snmp)
    beacon.simulator.announce("emergency", "300")
    await until(
        lambda: beacon.events("alarm_raised") and not any(d.backlog for d in bridge.journal.destinations.values())
    )
    await site.stop()
    path = site.folder / "state-hilltop/journal.sqlite"
    path.write_bytes(path.read_bytes().replace(f'"{word}"'.encode(), f'"{word.capitalize()}"'.encode()))
    bridge = await site.start()
    await until(lambda: bridge.alarms.get("bridge", "journal_damaged"))
    assert list(beacon.alarms) == ["emergency:300"]
