"""Reading a SQLite file of the state directory, whether or not a bridge is writing it."""

import sqlite3
from pathlib import Path

from bridge.errors import BridgeError
from bridge.state import too_new

COMPANIONS = ("-wal", "-shm")  # the endings of the files that SQLite keeps beside one
# A full or read-only disk has no room for SQLite's shared-memory file, but its log must still be read.
_WAYS = (("mode=ro", "NORMAL"), ("mode=ro&vfs=unix-none", "EXCLUSIVE"), ("immutable=1", "NORMAL"))


def connect_to_read(path: Path, newest: int | None = None) -> sqlite3.Connection:
    """Raises `OSError`, `sqlite3.Error`, or `BridgeError` for a format after `newest`."""
    path.stat()  # SQLite would not name the cause
    for options, locking in _WAYS:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?{options}", uri=True, isolation_level=None, timeout=2)
        try:
            connection.execute(f"PRAGMA locking_mode = {locking}")
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if newest is not None and version > newest:
                raise BridgeError(too_new(path, version, newest))
        except (sqlite3.Error, BridgeError) as error:
            connection.close()
            busy = getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY  # to go on would ignore a writer
            if busy or not isinstance(error, sqlite3.OperationalError) or options == _WAYS[-1][0]:
                raise
        else:
            break
    return connection
