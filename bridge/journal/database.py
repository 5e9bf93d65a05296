"""The journal's SQLite file. Everything here blocks, and runs in the journal's one thread."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from bridge.errors import BridgeError, cause
from bridge.journal.caps import EVERYTHING, Caps, drop_old, make_room, used_size
from bridge.journal.event import Event, Worth
from bridge.journal.ruin import Ruin, with_new_first_block
from bridge.journal.tail import Tail
from bridge.sqlite import COMPANIONS
from bridge.state import StateDirectory, move, too_new
from bridge.vocabulary import HUB_PLACES

FILE_NAME = "journal.sqlite"
SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, epoch TEXT NOT NULL, time REAL NOT NULL, device TEXT NOT NULL,
    type TEXT NOT NULL, fields TEXT NOT NULL, worth INTEGER NOT NULL);
CREATE INDEX events_by_worth ON events (worth, seq);
CREATE TABLE notes (space TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (space, key)) WITHOUT ROWID;
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_ROWS_AT_ONCE = 32
_SPLIT = 4 * 4096  # the most that one small row can add, by splitting pages
_LOG_PAGES, _PAGES_OF_EVENTS = 180, 8  # when the log is worth emptying, and about what a commit of events adds
CURSORS = "cursor"  # the space of the notes that are destinations' cursors
ADDRESSES = "address"  # of those on where each destination is; empty if it is new, or has left the config
TOLD = "told "  # with a destination's name: the space of the notes on the alarms that it was told of

Notes: TypeAlias = Mapping[tuple[str, str], Any]


class Damaged(Exception):
    """The file is not a whole journal."""


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    garbled = isinstance(error, Damaged | ValueError) or str(error).startswith(("malformed JSON", "Could not decode"))
    return garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Database:
    def __init__(self, state: StateDirectory) -> None:
        self._state = state
        self.path = state.path / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        self._writable = False
        self._durable = True
        self._size = 0  # at least what the file holds, while it is writable
        self._logged = 0
        self.tail = Tail(state.path)
        self._known = False  # the file is one that we have loaded or made
        self.ruin: Ruin | None = None  # what is left of a damaged file, until a commit has replaced that
        self.unusable = ""  # why the file must be left alone for the whole of this run

    @property
    def log_is_long(self) -> bool:
        """The next commit that has no alarm will empty it."""
        return self._logged > _LOG_PAGES

    def load(self, recent: int) -> tuple[int, Notes, list[Event]]:
        """The last seq, the notes, and the latest events. Of a damaged file, those that can be read."""
        self.tail = Tail(self._state.path)
        if self.ruin or not self.path.exists():
            return 0, {}, []
        self._known = True
        try:
            connection = self._for_reading()
            if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Damaged
            last = connection.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0]
            notes = {(space, key): json.loads(value) for space, key, value in connection.execute("SELECT * FROM notes")}
            self.tail.load(connection)
            last = self.tail.events[-1].seq if self.tail.events else last
            notes = {place: value for place, value in (notes | self.tail.notes).items() if value is not None}
            return last, notes, self.read(last - recent, recent)
        except (sqlite3.Error, Damaged, ValueError) as error:
            if not is_damage(error) and "no such" not in str(error) and "I/O" not in str(error):
                raise BridgeError(f"cannot read {self.path}: {error}") from None
        ruin = self.condemn()
        return ruin.last, ruin.notes(), self.read(max(0, ruin.last - recent), recent)

    def condemn(self) -> Ruin:
        """The file is damaged. The next commit replaces it with one that has the events which can still be read."""
        if not self.ruin:
            with contextlib.suppress(OSError, sqlite3.Error):
                if copy := with_new_first_block(self.path, _SCHEMA):
                    self.close()
                    self._connection = copy
            self.ruin = Ruin(self._connection)
        return self.ruin

    def hand_over(self, old_name: str, name: str) -> None:
        """The file is another site's. It is kept under that name, and the one kept under ours, if any, comes back."""
        try:
            move(self.path, Path(f"{self.path}.of-{old_name}"), COMPANIONS)
            move(Path(f"{self.path}.of-{name}"), self.path, COMPANIONS)
        except OSError:
            self.ruin = Ruin(None)
        else:
            self.close()
            self.ruin = None

    def read(self, after: int, limit: int, alarms_only: bool = False) -> list[Event]:
        if self.ruin:
            events = self.ruin.events(after, self.ruin.last)
            return list(islice((event for event in events if event.about_alarm or not alarms_only), limit))
        if self.unusable or not self._known or not (self._connection or self.path.exists()):
            return []
        only = f"AND worth = {Worth.VITAL:d} AND type GLOB 'alarm_*'" if alarms_only else ""
        rows = self._for_reading().execute(
            f"SELECT epoch, seq, time, device, type, fields FROM events WHERE seq > ? {only} ORDER BY seq LIMIT ?",
            (after, limit),
        )
        stored = [Event(*row[:5], json.loads(row[5])) for row in rows]  # type: ignore[call-arg]
        return (stored + [event for event in self.tail.events if event.seq > after and not alarms_only])[:limit]

    def put_off(self, events: Sequence[Event], notes: Notes) -> bool:
        """Keep routine events and their notes for the next commit. False if it must be now."""
        if not (self._connection and self._writable) or self.ruin or self.log_is_long:
            return False
        with contextlib.suppress(OSError):
            self.tail.add(self._connection, events, notes)
            return True
        return False

    def commit(self, events: Sequence[Event], notes: Notes, caps: Caps) -> int:
        """Store all of it or nothing. Returns how many undelivered events the caps or the damage took."""
        lost = self._commit([*self.tail.events, *events], {**self.tail.notes, **notes}, caps)
        self.tail.clear()
        return lost

    def _commit(self, events: Sequence[Event], notes: Notes, caps: Caps) -> int:
        if self.unusable:
            raise BridgeError(self.unusable)
        if self.ruin or not (self._writable or self.path.exists()):
            return self._replace(events, notes, caps)
        if not self._known:
            raise BridgeError(f"{self.path} was not there at the start; restart radiobridge to use it")
        try:
            connection = self._for_writing()
            # What a power cut takes of these only causes a repeat, so no emergency need wait for them.
            durable = bool(events) or any(space != CURSORS and not space.startswith(TOLD) for space, _ in notes)
            if durable != self._durable:
                connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._durable = durable
            connection.execute("BEGIN IMMEDIATE")
            self._size += _write(connection, events, notes)
            lost = drop_old(connection, caps)
            if self._size > caps.size:
                lost += make_room(connection, caps)
                self._size = used_size(connection)
            connection.execute("COMMIT")
            # SQLite would empty its log inside some commit, and that could be the one that an emergency waits for.
            self._logged += _PAGES_OF_EVENTS if events else 1
            if self.log_is_long and all(event.worth < Worth.VITAL for event in events):
                self._logged = 0
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
        except (sqlite3.Error, Damaged) as error:
            if not is_damage(error):
                self.close()  # the next try starts afresh
            raise
        return lost

    def set_aside(self, loss: str = "") -> None:
        # Renamed first: SQLite then leaves the file alone when it closes.
        self._state.set_aside(self.path, COMPANIONS, loss)
        self.close()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._writable = None, False

    def _replace(self, events: Sequence[Event], notes: Notes, caps: Caps) -> int:
        """A new file gets its name only when it is whole, so an empty one is always damage."""
        draft, ruin = Path(f"{self.path}.new"), self.ruin or Ruin(None)
        try:
            directory = self._state.claim()
            draft.unlink(missing_ok=True)
            with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as connection:
                connection.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_SCHEMA} BEGIN;")
                ruin.holes.clear()
                saved = ruin.events(0, ruin.last)
                while some := list(islice(saved, 1000)):
                    _write(connection, some, {})
                _write(connection, events, notes)
                connection.execute("DELETE FROM sqlite_sequence WHERE seq < ?", (ruin.last,))
                counter = (
                    "INSERT INTO sqlite_sequence SELECT 'events', ? WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence)"
                )
                connection.execute(counter, (ruin.last,))
                holes = ruin.holes if ruin.last or not (self.ruin and events) else {0: events[0].seq - 1}
                gone, lost = (_absent(connection, holes, after) for after in (0, caps.delivered[Worth.VITAL]))
                connection.execute("COMMIT")
                connection.execute("PRAGMA journal_mode = WAL")
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            if self.ruin:
                self.set_aside(_loss_in_words(ruin, gone))
        except (OSError, sqlite3.Error) as error:
            if self.ruin and not self._state.inherited:
                self._state.report(f"{self.path.name} is damaged, and cannot be replaced: {cause(error)}")
            with contextlib.suppress(OSError):
                draft.unlink()
            raise
        self.ruin, self._known = None, True
        for ending in COMPANIONS:  # of a file that someone deleted
            Path(f"{self.path}{ending}").unlink(missing_ok=True)
        draft.rename(self.path)
        os.fsync(directory)
        return lost

    def _connect(self, options: str, *pragmas: str) -> sqlite3.Connection:
        self.close()
        if not self.path.stat().st_size:
            raise Damaged
        connection = self._connection = sqlite3.connect(
            f"{self.path.absolute().as_uri()}?{options}", uri=True, isolation_level=None, timeout=1
        )
        connection.execute("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a file that was cut short
        for pragma in (*pragmas, "cache_size = -256"):  # in KiB. It reads the file, so it follows the way to lock that
            connection.execute(f"PRAGMA {pragma}")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > SCHEMA_VERSION:
            raise BridgeError(too_new(self.path, version, SCHEMA_VERSION))
        if version == 0:
            raise Damaged
        return connection

    def _for_writing(self) -> sqlite3.Connection:
        if self._connection and self._writable:
            return self._connection
        connection = self._connect("mode=rw")
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "wal_autocheckpoint = 450",
            "journal_size_limit = 2000000",
        ):
            connection.execute(f"PRAGMA {pragma}")
        self._writable, self._durable, self._size = True, True, EVERYTHING
        return connection

    def _for_reading(self) -> sqlite3.Connection:
        """A full or read-only disk has no room for SQLite's shared-memory file, but the journal can still be read."""
        if self._connection:
            return self._connection
        for way in (("mode=rw",), ("mode=ro&vfs=unix-none", "locking_mode = EXCLUSIVE")):
            try:
                return self._connect(*way)
            except sqlite3.OperationalError:
                continue
        return self._connect("immutable=1")


def is_routine(events: Iterable[Event], notes: Notes) -> bool:
    """Whether all of it may wait in the tail, which a power cut takes."""
    return all(event.worth < Worth.VITAL and event.type != "command" for event in events) and all(
        space in (CURSORS, HUB_PLACES) for space, _ in notes
    )


def take_in_tail(connection: sqlite3.Connection, folder: Path) -> None:
    """For a copy of the journal in this folder."""
    (tail := Tail(folder)).load(connection)
    with connection:
        _write(connection, tail.events, tail.notes)


def _write(connection: sqlite3.Connection, events: Iterable[Event], notes: Notes) -> int:
    """Returns the most bytes that this can have added."""
    rows = [(e.seq, e.epoch, e.time, e.device, e.type, json.dumps(e.fields), int(e.worth)) for e in events]
    kept = [(*place, json.dumps(value)) for place, value in notes.items() if value is not None]
    _insert(connection, "events", rows)
    _insert(connection, "notes", kept)
    if gone := [place for place, value in notes.items() if value is None]:
        connection.executemany("DELETE FROM notes WHERE space = ? AND key = ?", gone)
    return sum(2 * len(row[5]) + _SPLIT for row in rows) + sum(2 * len(note[2]) + _SPLIT for note in kept)


def _insert(connection: sqlite3.Connection, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Many to a statement: after each one the thread must win Python's lock back from a busy loop."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        marks = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        connection.execute(f"INSERT OR REPLACE INTO {table} VALUES {marks}", [cell for row in some for cell in row])


def _absent(connection: sqlite3.Connection, holes: Mapping[int, int], after: int) -> int:
    """How many of the events in the holes, past this seq, the new file lacks."""
    count = "SELECT count(*) FROM events WHERE seq > ? AND seq <= ?"
    spans = [(max(before, after), last) for before, last in holes.items() if last > after]
    return sum(last - before - connection.execute(count, (before, last)).fetchone()[0] for before, last in spans)


def _loss_in_words(ruin: Ruin, gone: int) -> str:
    if not ruin.last:
        return "no event could be read from it"
    return f"up to {gone} events could not be read, and the rest are kept" if gone else "every event is kept"
