"""Finds events in the whole journal. It has its own thread and connection, so no commit ever waits for it."""

import asyncio
import contextlib
import json
import math
import sqlite3
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.disk import DiskThread
from bridge.errors import BridgeError, NoSuchThing, cause, suggest
from bridge.journal.database import SCHEMA_VERSION
from bridge.journal.event import Event
from bridge.journal.query import Query
from bridge.sqlite import connect_to_read

SPAN, ROWS = 20_000, 500  # the most seqs that one step looks at, and the most rows that it takes
SAMPLE = 50  # rows, from which the names of the fields are taken
STEP_SECONDS = 10


class Found(NamedTuple):
    events: list[Event]
    more: bool
    incomplete: str = ""  # why the search ended early


class Search:
    def __init__(self, path: Path, held: Callable[[], tuple[Sequence[Event], str]] = lambda: ((), "")) -> None:
        """`held` gives the latest events, which a running bridge has in memory and may have failed to store, and what
        is wrong with its file, if that must not be read.
        """
        self._path, self._held = path, held
        self._thread = DiskThread("search")
        # Times need not rise with seq, and an index would double the writes. So each full span's first and last time
        # is remembered, once a question about time has had to read it.
        self._times: dict[int, tuple[float, float]] = {}

    def close(self) -> None:
        self._thread.close()

    async def page(self, query: Query, limit: int) -> Found:
        events: list[Event] = []
        try:
            async with contextlib.aclosing(self.every(query)) as batches:  # type: ignore[type-var]
                async for batch in batches:
                    events += batch
                    if len(events) > limit:
                        return Found(events[:limit], True)
        except BridgeError as error:
            return Found(events, False, str(error))
        return Found(events, False)

    async def every(self, query: Query) -> AsyncIterator[list[Event]]:
        """In batches, which may be empty. Raises `BridgeError` if the file cannot be read."""
        held, problem = self._held()
        wanted: list[Event] = []
        for start in range(0, len(held), ROWS):
            wanted += filter(query.matches, held[start : start + ROWS])
            await asyncio.sleep(0)
        if not query.oldest_first:
            yield wanted[::-1]
        rest: Query | None = query._replace(before=min(query.before, held[0].seq)) if held else query
        while rest and rest.after + 1 < rest.before:
            try:
                if problem:
                    raise ValueError(problem)
                events, rest = await self._thread.within(STEP_SECONDS, self._step, rest)
            except FileNotFoundError:
                break
            except (OSError, sqlite3.Error, ValueError, TypeError, AttributeError) as error:
                if query.oldest_first:
                    yield wanted
                raise BridgeError(f"cannot read the older events in {self._path.name}: {cause(error)}") from None
            yield events
        if query.oldest_first:
            yield wanted

    async def check_device(self, device_id: str, known: Collection[str]) -> None:
        """Raise `NoSuchThing` for a slip of the fingers. A device that has left the config still has its events."""
        if device_id and device_id not in known and await self.page(Query(device=device_id), 1) == Found([], False):
            raise NoSuchThing(f"device: there is no such device, and no event of one; {suggest(device_id, known)}")

    def _step(self, query: Query) -> tuple[list[Event], Query | None]:
        """It runs in the thread. Each step is short, since a reader keeps SQLite from emptying its log."""
        order = "ASC" if query.oldest_first else "DESC"
        between = f"FROM events WHERE seq > ? AND seq < ? AND {{}} ORDER BY seq {order} LIMIT ?"
        with contextlib.closing(connect_to_read(self._path, SCHEMA_VERSION)) as connection:
            while True:
                first = connection.execute(f"SELECT seq {between.format(1)}", (query.after, query.before, 1)).fetchone()
                if not first:
                    return [], None
                start = first[0] - first[0] % SPAN
                last, known = start + SPAN - 1 if query.oldest_first else start, start in self._times
                if self._may_hold(connection, start, query):
                    break
                query = query.beyond(last)
                if not known:
                    return [], query
            seqs = max(query.after, start - 1), min(query.before, start + SPAN)
            names = f"SELECT DISTINCT key FROM (SELECT fields {between.format(1)}), json_each(fields)"
            sample = connection.execute(names, (*seqs, SAMPLE)) if query.words else ()
            condition, arguments = query.sql([str(name) for (name,) in sample])
            select = f"SELECT epoch, seq, time, device, type, fields {between.format(condition)}"
            rows = connection.execute(select, (*seqs, *arguments, ROWS)).fetchall()
        events = (Event(*row[:5], json.loads(row[5])) for row in rows)  # type: ignore[call-arg]
        return list(filter(query.matches, events)), query.beyond(rows[-1][1] if len(rows) == ROWS else last)

    def _may_hold(self, connection: sqlite3.Connection, start: int, query: Query) -> bool:
        if start not in self._times and math.isfinite(query.since) | math.isfinite(query.until):
            ends = "SELECT min(time), max(time), (SELECT max(seq) FROM events) FROM events WHERE seq >= ? AND seq < ?"
            earliest, latest, newest = connection.execute(ends, (start, start + SPAN)).fetchone()
            if earliest is not None and newest >= start + SPAN:
                self._times[start] = earliest - 0.001, latest + 0.001
        earliest, latest = self._times.get(start, (-math.inf, math.inf))
        return query.since <= latest and earliest <= query.until
