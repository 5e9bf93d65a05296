"""A history that was never lived through, and a clock on which one can be in a moment."""

import asyncio
import contextlib
import math
import sqlite3
import time

from bridge.history import tables
from bridge.history.history import History
from bridge.history.settings import MINUTES_FOR, HistorySettings
from bridge.history.subject import subject_of
from bridge.state import StateDirectory
from bridge.store import Device, Store

_HOURS_OF_MINUTES = """
INSERT OR REPLACE INTO hours SELECT time / 60, series, min(low), avg(mean), max(high), sum(weight) FROM minutes
WHERE time >= ? AND time < ? AND series IN (SELECT id FROM filled) GROUP BY 1, 2"""


def fill_history(folder, points, since, until, value, *, minutes_for=MINUTES_FOR):
    """Add to the history in a state directory that no bridge is using. Call it again for other points or times.

    `points` maps each device id to its `Point`s; power and VSWR are marked as counting only while keyed. `value(time)`
    gives a number, a tuple of minimum, mean and maximum, or None for a gap. It is asked for the start of each minute in
    the last `minutes_for` before now, and for the start of each hour before that.
    """
    first, end = int(since // 60), math.ceil(until / 60)
    first_minute = min(max(first, int((time.time() - minutes_for) // 3600) * 60), end)
    folder.mkdir(parents=True, exist_ok=True)
    is_new = not (folder / tables.FILE_NAME).exists()
    with contextlib.closing(sqlite3.connect(folder / tables.FILE_NAME)) as file:
        file.executescript(f"PRAGMA synchronous = OFF; {tables.SCHEMA if is_new else ''}")
        file.execute("CREATE TEMP TABLE filled (id INTEGER PRIMARY KEY)")
        for device_id, its_points in points.items():
            for point in its_points:
                (number,) = file.execute(
                    """INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (device, point, unit)
                    DO UPDATE SET last_minute = max(last_minute, excluded.last_minute) RETURNING id""",
                    (*subject_of(device_id, point, transmitter=True), end - 1),
                ).fetchone()
                file.execute("INSERT INTO filled VALUES (?)", (number,))
        hours = range(first // 60, math.ceil(first_minute / 60)) if first < first_minute else ()
        for table, seconds, times in (("hours", 3600, hours), ("minutes", 60, range(first_minute, end))):
            found = ((at, value(at * seconds)) for at in times)
            file.executemany(
                f"INSERT OR REPLACE INTO {table} SELECT ?, id, ?, ?, ?, {seconds * 1000} FROM filled",
                ((at, *(its if isinstance(its, tuple) else [its] * 3)) for at, its in found if its is not None),
            )
        file.execute(_HOURS_OF_MINUTES, (first_minute // 60 * 60, math.ceil(end / 60) * 60))
        file.commit()
        file.execute("PRAGMA journal_mode = WAL")


class HandClock:
    """Stands in for the `time` module in `bridge.history.history`. Setting `wall` alone is a step of the clock."""

    def __init__(self, wall):
        self.wall, self._steady = wall, 0.0

    def time(self):
        return self.wall

    def monotonic(self):
        return self._steady

    def advance(self, seconds):
        self.wall += seconds
        self._steady += seconds


class HandRun:
    """A store and its history on a `HandClock`, with no links, so that days pass in a moment."""

    def __init__(self, folder, clock):
        self.folder, self.clock = folder, clock
        self.history = None

    async def start(self, site="hilltop", inherited=False, **settings):
        self.state, self.store = StateDirectory(self.folder, tolerant=True), Store()
        self.state.inherited = inherited
        self.history = History(self.state, self.store, HistorySettings(**settings), site)
        self.store.observers.append(self.history)
        await self.history.open()
        await self.settle()

    async def stop(self):
        history, self.history = self.history, None
        if history:
            await history.close()
            self.state.close()

    def add(self, device_id, catalogue, site=""):
        device = Device(device_id, catalogue, 1, 5, {point.key: point for point in catalogue.points}, site=site)
        self.store.add(device)
        self.store.set_up(device, True)
        return device

    def report(self, device, **values):
        self.store.update(device, {device.points[key]: value for key, value in values.items()}, math.inf)

    async def settle(self):
        """Wait for the commit that is under way, if any."""
        if self.history._commit:
            await asyncio.wait([self.history._commit])

    async def pass_time(self, seconds, *, settle=True):
        """With a tick at the start of each minute."""
        end = self.clock.wall + seconds
        while self.clock.wall < end:
            self.clock.advance(min(end - self.clock.wall, 60 - self.clock.wall % 60))
            self.history.tick()
            if settle:
                await self.settle()
