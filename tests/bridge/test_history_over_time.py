"""Hours and days of history, on a clock that the test turns, and on a card that goes bad."""

import contextlib
import os
import shutil
import sqlite3
import threading
from dataclasses import replace

import pytest

from bridge.errors import BridgeError, NoSuchThing
from bridge.history import backlog, tables
from bridge.history import history as history_module
from bridge.history.history import read_stored
from bridge.history.series import Step
from bridge.history.settings import HistorySettings
from bridge.model import Point, Prominence, Unit
from bridge.times import TICK_SECONDS
from bridge.vocabulary import RSSI
from collectors.sti_rfi.catalogue import CATALOGUE as TRANSMITTER
from tests.support.beacon import CATALOGUE as BEACON
from tests.support.history import HandClock, HandRun
from tests.support.programs import ROOT

START = 1_780_272_000  # midnight on 1 June 2026
HOUR, DAY, YEAR = 3600, 86400, 365 * 86400


@pytest.fixture
async def run(tmp_path, monkeypatch):
    run = HandRun(tmp_path / "state", HandClock(START))
    monkeypatch.setattr(history_module, "time", run.clock)
    yield run
    await run.stop()


async def start(run, rssi=-80, **settings):
    await run.start(**settings)
    dev = run.add("dev", BEACON)
    run.report(dev, rssi=rssi)
    return dev


def relative(series):
    return [(row.time - START, *row[1:]) for row in series.rows]


async def rows(run, step=Step.MINUTE, point="rssi", device="dev"):
    return relative(await run.history.read(device, point, 0, START + 100 * YEAR, step))


def stored(folder, step=Step.MINUTE):
    return relative(read_stored(folder, "dev", "rssi", 0, START + 100 * YEAR, step))


def files(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.fixture
def card(monkeypatch):
    """While `error` is set, a commit fails after its first batch. While `answers` is clear, it hangs there."""

    class Card:
        error, answers = None, threading.Event()

    def add(connection, batch, real=tables.add):
        real(connection, batch)
        Card.answers.wait()
        if Card.error:
            raise sqlite3.OperationalError(Card.error)

    Card.answers.set()
    monkeypatch.setattr(tables, "add", add)
    yield Card
    Card.answers.set()


# What is kept


async def test_the_mean_is_weighted_by_time_and_a_steady_value_is_no_gap(run):
    dev = await start(run, -80)
    await run.pass_time(45)
    run.report(dev, rssi=-20)
    run.report(dev, rssi=-60)
    await run.pass_time(15 + 110)
    assert await rows(run) == [(0, -80, -75, -20), (60, -60, -60, -60), (120, -60, -60, -60)]
    assert await rows(run, Step.HOUR) == [(0, -80, round((-80 * 45 - 60 * 125) / 170, 2), -20)]


async def test_a_hub_stores_every_minute_of_quiet_devices_however_many_they_are(run, monkeypatch):
    monkeypatch.setattr(history_module, "SLICE", 1)
    await run.start(sites="*")
    for number in range(300):
        run.report(run.add(f"site{number}.dev", BEACON, f"site{number}"), rssi=-80)
    for _ in range(round(6 * 60 / TICK_SECONDS)):
        run.clock.advance(TICK_SECONDS)
        run.history.tick()
        await run.settle()
    series = read_stored(run.folder, "site299.dev", "rssi", 0, START + DAY, Step.MINUTE)
    assert relative(series) == [(60 * minute, -80, -80, -80) for minute in range(5)]


@pytest.mark.parametrize("cause", ["absent", "stale", "down", "absurd"])
async def test_no_value_is_a_gap(run, cause):
    dev = await start(run, -80)
    await run.pass_time(30)
    if cause == "down":
        run.store.set_up(dev, False)
    elif cause == "stale":
        run.store.update(dev, {dev.points["rssi"]: -80}, 0)
        run.store.expire()
    else:
        run.report(dev, rssi=None if cause == "absent" else 1e308)
    await run.pass_time(10 * 60)
    run.store.set_up(dev, True)
    run.report(dev, rssi=-70)
    await run.pass_time(10)
    assert await rows(run) == [(0, -80, -80, -80), (600, -70, -70, -70)]
    assert await rows(run, Step.HOUR) == [(0, -80, -77.5, -70)]


async def test_a_row_belongs_to_a_range_that_it_overlaps(run):
    await start(run)
    await run.pass_time(7 * 60)
    for since, until, expected in ((59, 61, [0, 60]), (60, 120, [60]), (290, 301, [240, 300]), (-500, 0, [])):
        series = await run.history.read("dev", "rssi", START + since, START + until)
        assert [row[0] for row in relative(series)] == expected


async def test_power_that_was_read_apart_from_the_key_does_not_count(run):
    await run.start()
    tx = run.add("tx", TRANSMITTER)

    async def poll(*updates):
        tx.health.half_read = True
        for update in updates:
            run.report(tx, **update)
            await run.pass_time(1)
        tx.health.half_read = False
        run.store.tell("device_polled", tx)
        await run.pass_time(5)

    await poll({"transmitting": False}, {"forward_power": 0})
    await poll({"transmitting": True}, {"forward_power": 100})
    await poll({"forward_power": 0}, {"transmitting": False})
    run.report(tx, transmitting=True)  # it says so unasked, and its power is still the idle one
    await run.pass_time(5)
    await poll({"forward_power": 200}, {"transmitting": True})
    await poll({"transmitting": None})
    assert await rows(run, point="forward_power", device="tx") == [(0, 100, 150, 200)]


async def test_a_page_that_one_poll_sees_begin_and_end_counts(run):
    await run.start()
    tx = run.add("tx", TRANSMITTER)
    tx.health.half_read = True
    run.report(tx, transmitting=True, forward_power=240)
    run.report(tx, transmitting=False, forward_power=0)
    assert await rows(run, point="forward_power", device="tx") == [(0, 240, 240, 240)]


async def test_a_hub_keeps_only_the_sites_that_it_is_asked_to(run):
    await run.start(sites="hill*")
    for site in ("hilltop", "valley"):
        tx = run.add(f"{site}.tx", TRANSMITTER, site)
        run.report(tx, transmitting=False, forward_power=0)
        run.report(tx, transmitting=True, forward_power=0)
        assert run.history.keeps(tx, tx.points["forward_power"]) == (site == "hilltop")
    assert await rows(run, point="forward_power", device="hilltop.tx") == [(0, 0, 0, 0)]
    with pytest.raises(NoSuchThing, match=r"^device: .*site valley; add it to history\.sites"):
        await rows(run, point="forward_power", device="valley.tx")

    run.history.settings = HistorySettings(sites="valley")
    run.history.tick()
    await run.pass_time(70)
    assert [len(await rows(run, Step.MINUTE, "forward_power", f"{site}.tx")) for site in ("hilltop", "valley")] == [
        1,
        2,
    ]


async def test_a_large_bridge_ends_its_minute_in_slices_and_loses_nothing(run):
    await run.start()
    fleet = [run.add(f"dev{number}", BEACON) for number in range(400)]
    for dev in fleet:
        run.report(dev, rssi=-80)
    await run.pass_time(60)
    assert 0 < run.history._backlog.rows < len(fleet)
    run.clock.advance(30)
    run.report(fleet[-1], rssi=-60)
    await run.pass_time(40)
    await run.history.flush()
    assert (await rows(run, device="dev399"))[:2] == [(0, -80, -80, -80), (60, -80, -70, -60)]
    assert len(read_stored(run.folder, "dev398", "rssi", START, START + HOUR, Step.MINUTE).rows) == 3


async def test_an_id_that_comes_back_with_another_unit_does_not_mix_the_two(run):
    dev = await start(run, -80)
    await run.pass_time(90)
    run.store.remove(dev)
    in_percent = replace(BEACON, points=(Point(replace(RSSI, unit=Unit.PERCENT), prominence=Prominence.MAIN),))
    run.report(run.add("dev", in_percent), rssi=55)
    await run.pass_time(40)
    expected = [(60, 55, 55, 55), (120, 55, 55, 55)]
    assert await rows(run) == expected
    await run.stop()
    assert stored(run.folder) == expected
    await start(run, None)
    assert await rows(run) == [(0, -80, -80, -80), (60, -80, -80, -80)]


# Restarts


async def test_restarts_and_flushes_within_a_minute_lose_and_double_nothing(run):
    for rssi, seconds in ((-90, 10), (-60, 20), (-30, 30 + 9 * 60)):
        await start(run, rssi)
        await run.pass_time(seconds / 2)
        await run.history.flush()
        await run.pass_time(seconds / 2)
        before = await rows(run), await rows(run, Step.HOUR)
        await run.stop()
        assert (stored(run.folder), stored(run.folder, Step.HOUR)) == before
    assert stored(run.folder)[0] == (0, -90, -50, -30)
    assert stored(run.folder, Step.HOUR) == [(0, -90, -32, -30)]


async def test_a_kill_loses_five_minutes_at_most_and_what_it_leaves_is_read_without_a_change(run, tmp_path):
    await start(run)
    await run.pass_time(15 * 60 - 1)
    left = shutil.copytree(run.folder, tmp_path / "killed")
    before = files(left)
    assert before["history.sqlite-wal"][0]
    assert len(stored(left)) == 10
    assert files(left) == before

    await run.stop()
    before = files(run.folder)
    assert len(stored(run.folder)) == 15
    assert files(run.folder) == before


async def test_reading_with_no_bridge_names_what_is_wrong(run):
    with pytest.raises(NoSuchThing, match=r"^device: "):
        stored(run.folder)
    assert not run.folder.exists()
    await start(run)
    await run.stop()
    with pytest.raises(NoSuchThing, match=r"^point: .*did you mean rssi"):
        read_stored(run.folder, "dev", "rsi", 0, START, None)
    (run.folder / "history.sqlite").write_bytes(os.urandom(8192))
    with pytest.raises(BridgeError, match=r"cannot read .*history\.sqlite"):
        stored(run.folder)


async def test_version_1_of_the_format_is_read_and_added_to(run):
    run.folder.mkdir()
    with contextlib.closing(sqlite3.connect(run.folder / "history.sqlite")) as file:
        file.executescript((ROOT / "tests/system/stored/1/history.sql").read_text())
    power = read_stored(run.folder, "tx", "forward_power", START, START + HOUR, Step.MINUTE)
    assert power == ("tx", "forward_power", "Forward power", "W", 3, True, Step.MINUTE, [(START + 60, 240, 245, 250)])
    run.clock.advance(120)
    await start(run, -60)
    await run.pass_time(120)
    await run.stop()
    assert stored(run.folder, Step.HOUR) == [(0, -90, -70, -60)]


@pytest.mark.parametrize("named", [True, False])
async def test_a_clone_under_another_name_starts_a_history_of_its_own(run, named):
    await start(run, -80, site="hilltop" * named)
    await run.stop()
    await start(run, -20, site="valley" * named, inherited=True)
    assert await rows(run) == [(0, -20, -20, -20)]
    await run.stop()
    assert (run.folder / f"history.sqlite.of-{'hilltop' if named else 'another-site'}").exists()
    if named:
        await start(run, None, site="hilltop")
        assert await rows(run) == [(0, -80, -80, -80)]


# The clock


async def test_minutes_from_before_the_clock_was_set_get_their_true_time(run):
    run.clock.wall = 0
    await start(run)
    await run.pass_time(6 * 60)
    assert "clock is not set" in run.history.failure
    assert not list(run.folder.iterdir())
    run.clock.wall = START + 6 * 60
    run.history.tick()
    await run.settle()
    assert not run.history.failure
    assert [row[0] for row in stored(run.folder)] == [*range(0, 7 * 60, 60)]


async def test_a_clock_that_steps_back_adds_to_the_minutes_that_it_repeats(run):
    dev = await start(run, -80)
    await run.pass_time(10 * 60)
    run.report(dev, rssi=None)
    run.clock.wall = START
    run.history.tick()
    run.report(dev, rssi=-60)
    await run.pass_time(60)
    await run.stop()
    assert stored(run.folder)[0] == (0, -80, -70, -60)
    assert stored(run.folder)[5] == (300, -80, -80, -80)


async def test_a_clock_that_leaps_years_ahead_and_back_takes_nothing(run):
    await start(run)
    await run.pass_time(2 * HOUR - 1)
    minutes, hours = await rows(run), await rows(run, Step.HOUR)
    run.clock.wall += 10 * YEAR
    await run.pass_time(2 * HOUR)
    await run.stop()
    await start(run)
    await run.pass_time(10 * 60)
    run.clock.wall -= 10 * YEAR
    await run.pass_time(2 * HOUR)
    assert (await rows(run))[: len(minutes)] == minutes
    assert (await rows(run, Step.HOUR))[:2] == hours
    assert len((await run.history.read("dev", "rssi", run.clock.wall - HOUR + 1, run.clock.wall)).rows) == 60


# The caps


async def test_minutes_and_hours_go_when_they_are_old_and_a_departed_device_with_them(run):
    await start(run, minutes_for="1h", hours_for="3h")
    gone = run.add("gone", BEACON)
    run.report(gone, rssi=-1)
    run.store.remove(gone)
    await run.pass_time(6 * HOUR)
    assert (await rows(run))[0][0] == 5 * HOUR - 60
    assert [row[0] / HOUR for row in await rows(run, Step.HOUR)] == [2, 3, 4, 5, 6]
    with pytest.raises(NoSuchThing):
        await rows(run, device="gone")
    await run.stop()
    assert read_stored(run.folder, "dev", "rssi", START + 4.9 * HOUR, START + DAY, None).step is Step.HOUR


async def test_at_the_size_cap_the_oldest_minutes_go_first_and_then_the_oldest_hours(run):
    await start(run)
    for number in range(100):
        run.report(run.add(f"dev{number}", BEACON), rssi=-80.5, level=1.5, case_temperature=20.5)
    await run.pass_time(6 * HOUR)
    for cap, all_hours in ((1_000_000, True), (100_000, False)):
        run.history.settings = HistorySettings(max_size=cap)
        await run.pass_time(60)
        await run.history.flush()
        assert (run.folder / "history.sqlite").stat().st_size <= cap
        minutes, hours = stored(run.folder), stored(run.folder, Step.HOUR)
        assert (bool(minutes), hours[0][0] == 0, hours[-1][0]) == (all_hours, all_hours, 6 * HOUR)
        assert not minutes or minutes[0][0] > 4 * HOUR < minutes[-1][0] == run.clock.wall - START
        assert (await run.history.read("dev", "rssi", START + 2 * HOUR, START + DAY)).step is Step.HOUR


# The card


async def test_a_card_that_is_full_for_a_day_gets_all_of_it_afterwards(run, card):
    card.error = "database or disk is full"
    await start(run)
    await run.pass_time(DAY - 1)
    assert run.history.failure == card.error
    hours = [(hour * HOUR, -80, -80, -80) for hour in range(24)]
    assert await rows(run, Step.HOUR) == hours
    card.error = None
    await run.pass_time(1)
    assert not run.history.failure
    assert (stored(run.folder, Step.HOUR), len(stored(run.folder))) == (hours, 1440)


async def test_memory_keeps_only_the_newest_of_what_cannot_be_stored(run, card, monkeypatch):
    monkeypatch.setattr(backlog, "MOST_ROWS", 20)
    card.error = "attempt to write a readonly database"
    await start(run)
    await run.pass_time(HOUR - 1)
    assert [row[0] / 60 for row in await rows(run)] == [*range(38, 60)]


async def test_a_commit_that_hangs_is_told_of_and_counts_once_when_it_ends(run, card, monkeypatch):
    for name in ("FLUSH_SECONDS", "HUNG_SECONDS"):
        monkeypatch.setattr(history_module, name, 0.01)
    dev = await start(run, -80)
    card.answers.clear()
    await run.pass_time(5 * 60, settle=False)
    run.report(dev, rssi=-60)
    await run.history.flush()
    with monkeypatch.context() as patch, pytest.raises(BridgeError, match="the disk does not answer"):
        patch.setattr(history_module, "READ_SECONDS", 0.05)
        await rows(run)
    await run.pass_time(5 * 60, settle=False)
    assert run.history.failure == "the disk does not answer"
    card.answers.set()
    assert await rows(run, Step.HOUR) == [(0, -80, -70, -60)]
    await run.settle()
    assert not run.history.failure


async def test_a_hung_card_does_not_hold_up_the_exit(run, card, monkeypatch):
    for name in ("FLUSH_SECONDS", "CLOSE_SECONDS"):
        monkeypatch.setattr(history_module, name, 0.05)
    await start(run)
    card.answers.clear()
    await run.stop()
    card.error = "gone"


@pytest.mark.parametrize("damage", ["zeroed block", "cut short"])
async def test_damage_takes_only_the_rows_near_it(run, damage):
    await start(run)
    await run.pass_time(2 * DAY - 1)
    await run.stop()
    path = run.folder / "history.sqlite"
    whole = path.read_bytes()
    path.write_bytes(whole[:-8192] + (bytes(4096) + whole[-4096:] if damage == "zeroed block" else b""))
    await start(run)
    assert 2 * 1440 - 600 < len(await rows(run)) < 2 * 1440
    assert len(await rows(run, Step.HOUR)) == 48
    assert [kept.name.split("-")[0] for kept in run.state.damaged] == ["history.sqlite.damaged"]


async def test_a_file_that_someone_deletes_is_made_again(run):
    await start(run)
    await run.pass_time(5 * 60)
    (run.folder / "history.sqlite").unlink()
    await run.pass_time(5 * 60)
    assert [row[0] / 60 for row in stored(run.folder)] == [5, 6, 7, 8, 9]
