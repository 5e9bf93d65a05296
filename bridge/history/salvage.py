"""Copies what can still be read of a damaged file."""

import contextlib
import sqlite3

from bridge.history.tables import TABLE
from bridge.journal.database import is_damage
from bridge.times import CLOCK_IS_SET

_SLICE = 24  # minutes or hours that are copied together, and so lost together
_GARBLED = 130 * 525_960  # a minute beyond the year 2100


def salvage(connection: sqlite3.Connection, damaged_uri: str) -> None:
    """Into a new file. It stops quietly at anything but a bad block, such as a full card: the old file is kept."""
    with contextlib.suppress(sqlite3.Error):
        connection.execute("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a file that was cut short
        connection.execute("ATTACH ? AS old", (damaged_uri,))
        connection.execute("INSERT INTO series SELECT * FROM old.series")
        latest = "SELECT coalesce(max(last_minute), 0) FROM series WHERE last_minute < ?"
        last_minute = connection.execute(latest, (_GARBLED,)).fetchone()[0]
        for step, table in reversed(TABLE.items()):
            _copy(connection, table, CLOCK_IS_SET // step.seconds, last_minute * 60 // step.seconds)


def _copy(connection: sqlite3.Connection, table: str, first: int, last: int) -> None:
    while first <= last:
        try:
            found = connection.execute(f"SELECT min(time) FROM old.{table} WHERE time >= ?", (first,)).fetchone()[0]
            if not isinstance(found, int):
                return
            first = max(first, found)
            some = f"SELECT * FROM old.{table} WHERE time >= ? AND time < ? AND series IN (SELECT id FROM main.series)"
            connection.execute(f"INSERT OR IGNORE INTO main.{table} {some}", (first, first + _SLICE))
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
        first += _SLICE
