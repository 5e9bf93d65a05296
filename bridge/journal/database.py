"""The journal's SQLite file. Everything here blocks, and runs in the journal's one thread."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from bridge.errors import BridgeError
from bridge.journal.event import Event, Worth
from bridge.state import StateDirectory, too_new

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
_EVERYTHING = 2**62
_PRUNE_ROWS = _ROWS_AT_ONCE = 32
_SPLIT = 4 * 4096  # the most that one small row can add, by splitting pages
CURSORS = "cursor"  # the space of the notes that are destinations' cursors

Notes: TypeAlias = Mapping[tuple[str, str], Any]


class Damaged(Exception):
    """The file is not a whole journal."""


class Caps(NamedTuple):
    size: int
    delivered: Mapping[Worth, int]  # the seq up to which every destination that wants such events has them
    too_old: tuple[float, int] | None  # events before this time, and up to this seq


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, Damaged | ValueError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Database:
    def __init__(self, state: StateDirectory) -> None:
        self._state = state
        self.path = state.path / "journal.sqlite"
        self._connection: sqlite3.Connection | None = None
        self._writable = False
        self._durable = True
        self._size = 0  # at least what the file holds, while it is writable

    def load(self, recent: int) -> tuple[int, Notes, list[Event]]:
        """The last seq, the notes, and the latest events. A damaged file is set aside."""
        if not self.path.exists():
            return 0, {}, []
        try:
            connection = self._for_reading()
            if connection.execute("PRAGMA user_version").fetchone()[0] == 0:  # a crash came before the first commit
                return 0, {}, []
            if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Damaged
            last = connection.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0]
            notes = {(space, key): json.loads(value) for space, key, value in connection.execute("SELECT * FROM notes")}
            return last, notes, self.read(last - recent, recent)
        except (sqlite3.Error, Damaged, ValueError) as error:
            if not is_damage(error) and "no such" not in str(error):
                raise BridgeError(f"cannot read {self.path}: {error}") from None
            self.set_aside()
            return 0, {}, []

    def read(self, after: int, limit: int) -> list[Event]:
        if not self._connection and not self.path.exists():
            return []
        connection = self._for_reading()
        if not self._writable and connection.execute("PRAGMA user_version").fetchone()[0] == 0:
            return []
        rows = connection.execute(
            "SELECT epoch, seq, time, device, type, fields FROM events WHERE seq > ? ORDER BY seq LIMIT ?",
            (after, limit),
        )
        return [Event(*row[:5], json.loads(row[5])) for row in rows]  # type: ignore[call-arg]

    def commit(self, events: Sequence[Event], notes: Notes, caps: Caps) -> int:
        """Store all of it or nothing. Returns how many undelivered events the caps pushed out."""
        try:
            connection = self._for_writing()
            # A cursor that a power cut loses only causes a repeat, so no emergency need wait for it to reach the disk.
            durable = bool(events) or any(space != CURSORS for space, _ in notes)
            if durable != self._durable:
                connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._durable = durable
            rows = [(e.seq, e.epoch, e.time, e.device, e.type, json.dumps(e.fields), int(e.worth)) for e in events]
            kept = [(*place, json.dumps(value)) for place, value in notes.items() if value is not None]
            gone = [place for place, value in notes.items() if value is None]
            connection.execute("BEGIN IMMEDIATE")
            _insert(connection, "events", rows)
            _insert(connection, "notes", kept)
            if gone:
                connection.executemany("DELETE FROM notes WHERE space = ? AND key = ?", gone)
            lost = _drop_old(connection, caps)
            self._size += sum(2 * len(row[5]) + _SPLIT for row in rows) + sum(2 * len(n[2]) + _SPLIT for n in kept)
            if self._size > caps.size:
                lost += _make_room(connection, caps)
                self._size = _size(connection)
            connection.execute("COMMIT")
        except (sqlite3.Error, Damaged) as error:
            if not is_damage(error):
                self.close()  # the next try starts afresh
            raise
        return lost

    def set_aside(self) -> None:
        # Renamed first: SQLite then leaves the file alone when it closes.
        self._state.set_aside(self.path, ("-wal", "-shm"))
        self.close()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._writable = None, False

    def _connect(self, options: str, *pragmas: str) -> sqlite3.Connection:
        self.close()
        connection = self._connection = sqlite3.connect(
            f"{self.path.absolute().as_uri()}?{options}", uri=True, isolation_level=None, timeout=1
        )
        for pragma in pragmas:
            connection.execute(f"PRAGMA {pragma}")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > SCHEMA_VERSION:
            raise BridgeError(too_new(self.path, version, SCHEMA_VERSION))
        if version == 0 and connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            raise Damaged
        return connection

    def _for_writing(self) -> sqlite3.Connection:
        if self._connection and self._writable:
            return self._connection
        connection = self._connect("mode=rwc")
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "wal_autocheckpoint = 256",
            "journal_size_limit = 2000000",
        ):
            connection.execute(f"PRAGMA {pragma}")
        if connection.execute("PRAGMA user_version").fetchone()[0] == 0:
            connection.executescript(_SCHEMA)
        self._writable, self._durable, self._size = True, True, _EVERYTHING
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


def _insert(connection: sqlite3.Connection, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Many to a statement: after each one the thread must win Python's lock back from a busy loop."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        marks = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        connection.execute(f"INSERT OR REPLACE INTO {table} VALUES {marks}", [cell for row in some for cell in row])


def _size(connection: sqlite3.Connection) -> int:
    pages, free, size = (
        connection.execute(f"PRAGMA {p}").fetchone()[0] for p in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def _drop_old(connection: sqlite3.Connection, caps: Caps) -> int:
    """Age never takes an alarm or an emergency that is still to be delivered."""
    if not caps.too_old:
        return 0
    before, upto = caps.too_old
    old = "DELETE FROM events WHERE worth = ? AND seq <= ? AND time < ?"
    connection.execute(old, (int(Worth.REFUSAL), upto, before))
    for worth in (Worth.ROUTINE, Worth.VITAL):
        connection.execute(old, (int(worth), min(upto, caps.delivered[worth]), before))
    return connection.execute(old, (int(Worth.ROUTINE), upto, before)).rowcount


def _make_room(connection: sqlite3.Connection, caps: Caps) -> int:
    lost = 0
    for worth, upto, is_loss in (
        (Worth.REFUSAL, _EVERYTHING, False),
        (Worth.ROUTINE, caps.delivered[Worth.ROUTINE], False),
        (Worth.VITAL, caps.delivered[Worth.VITAL], False),
        (Worth.ROUTINE, _EVERYTHING, True),
        (Worth.VITAL, _EVERYTHING, True),
    ):
        while True:
            if _size(connection) <= caps.size:
                return lost
            dropped = connection.execute(
                "DELETE FROM events WHERE seq IN "
                "(SELECT seq FROM events WHERE worth = ? AND seq <= ? ORDER BY seq LIMIT ?)",
                (int(worth), upto, _PRUNE_ROWS),
            ).rowcount
            if not dropped:
                break
            lost += dropped * is_loss
    return lost
