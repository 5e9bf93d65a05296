"""Keeps the file within its ages and its size."""

import sqlite3

from bridge.history.series import Step
from bridge.history.settings import HistorySettings
from bridge.history.tables import TABLE
from bridge.journal.caps import used_size

_FULL = 0.98  # of the cap, so that the next commit finds free pages and the file need not grow and shrink each time
_ROW_BYTES = 64  # more than any row takes
# The time that lies so many back from the newest, counting only those that have rows.
_BACK = """
WITH RECURSIVE times (at) AS (
    SELECT max(time) FROM {0} UNION ALL
    SELECT (SELECT max(time) FROM {0} WHERE time < at) FROM times WHERE at NOT NULL LIMIT :count + 1)
SELECT at FROM times LIMIT 1 OFFSET :count"""


def drop_old(connection: sqlite3.Connection, settings: HistorySettings, now: float) -> None:
    """A row goes only when a whole age's worth has been stored after it, so a clock that leaps ahead takes nothing."""
    for step, age in ((Step.MINUTE, settings.minutes_for), (Step.HOUR, settings.hours_for)):
        table, too_old = TABLE[step], (now - age) // step.seconds
        if connection.execute(f"SELECT 1 FROM {table} WHERE time < ? LIMIT 1", (too_old,)).fetchone():
            connection.execute(
                f"DELETE FROM {table} WHERE time < min(:too_old, ({_BACK.format(table)}))",
                {"too_old": too_old, "count": int(age // step.seconds)},
            )
    connection.execute(
        """DELETE FROM series WHERE last_minute < (SELECT min(first) FROM (
            SELECT min(time) AS first FROM minutes UNION ALL SELECT min(time) * 60 FROM hours))"""
    )


def make_room(connection: sqlite3.Connection, max_size: int) -> None:
    for table in TABLE.values():
        oldest = (
            f"DELETE FROM {table} WHERE time <= (SELECT max(time) FROM (SELECT time FROM {table} ORDER BY 1 LIMIT ?))"
        )
        while (excess := used_size(connection) - max_size * _FULL) > 0:
            if not connection.execute(oldest, (int(excess // _ROW_BYTES) + 1,)).rowcount:
                break


def shrink(connection: sqlite3.Connection, max_size: int) -> None:
    """Give free pages back to the card if the file is over the cap. Call it outside a transaction."""
    file_size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    if connection.execute(file_size).fetchone()[0] > max_size:
        connection.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(PASSIVE)")
