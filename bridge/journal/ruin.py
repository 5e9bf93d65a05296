"""Reads what is left in a damaged journal. Nothing here writes to it."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bridge.journal.event import Event

BLOCK = 4096
_AT_ONCE = 200
_FAR = 2**48  # a bound for the search, when the file no longer tells its last seq


class Ruin:
    def __init__(self, connection: sqlite3.Connection | None) -> None:
        """With no connection, nothing is left."""
        self._connection = connection
        self.holes: dict[int, int] = {}  # of those met so far: the seq before each, and its own last
        self.notes_whole = False
        found = self._rows("SELECT max(seq) FROM sqlite_sequence") or self._rows("SELECT max(seq) FROM events")
        self.last: int = found[0][0] if found and isinstance(found[0][0], int) else 0
        if not self.last:
            self.last = max((event.seq for event in self.events(0, _FAR)), default=0)

    def notes(self) -> dict[tuple[str, str], Any]:
        """From both ends, up to the damage."""
        notes: dict[tuple[str, str], Any] = {}
        unreadable = False
        for beyond, order, place in ((">", "ASC", ("", "")), ("<", "DESC", ("\U0010ffff", ""))):
            step = f"SELECT * FROM notes WHERE (space, key) {beyond} (?, ?) ORDER BY space {order}, key {order} LIMIT 1"
            seen = {place}
            while (rows := self._rows(step, *place)) and (place := rows[0][:2]) not in seen:
                seen.add(place)
                try:
                    notes[place] = json.loads(rows[0][2])
                except (ValueError, TypeError):
                    unreadable = True
            if rows == []:
                self.notes_whole = not unreadable
                break
        return notes

    def events(self, after: int, upto: int) -> Iterator[Event]:
        select = "SELECT epoch, seq, time, device, type, fields FROM events WHERE seq >= ? ORDER BY seq LIMIT ?"
        good, failures = after, 0
        while after < upto:
            rows = self._rows(select, after + 1, _AT_ONCE) or self._rows(select, after + 1, 1)
            if rows == []:
                break
            events = [event for row in rows or () if (event := _event(row)) and after < event.seq <= upto]
            for event in events:
                if event.seq > after:
                    if failures or len(events) < len(rows or ()):
                        self._hole(good, event.seq - 1)
                    good, after, failures = event.seq, event.seq, 0
                    yield event
            if not events:
                failures += 1
                after += 1 + (after - good) // 64  # a large hole is crossed in ever longer strides
        if failures and upto != _FAR:
            self._hole(good, upto)

    def _hole(self, before: int, last: int) -> None:
        if last > before:
            self.holes[before] = last

    def _rows(self, statement: str, *arguments: Any) -> list[Any] | None:
        """None if they cannot be read."""
        if self._connection:
            with contextlib.suppress(sqlite3.Error, ValueError, MemoryError):
                return self._connection.execute(statement, arguments).fetchall()
        return None


def with_new_first_block(path: Path, schema: str) -> sqlite3.Connection | None:
    """A copy in memory of a file whose first block is blank. That block holds only the schema, which we know."""
    with path.open("rb") as file:
        if file.read(BLOCK) != bytes(BLOCK):
            return None
        connection = sqlite3.connect(":memory:")
        connection.executescript(schema)
        first = bytearray(connection.serialize()[:BLOCK])
        first[28:32] = bytes(4)  # the size in pages; given none, SQLite takes the file's
        connection.deserialize(first + file.read())
    return connection


def _event(row: Any) -> Event | None:
    if tuple(map(type, row)) == (str, int, float, str, str, str):
        with contextlib.suppress(ValueError):
            if isinstance(fields := json.loads(row[5]), dict):
                return Event(*row[:5], fields)  # type: ignore[call-arg]
    return None
