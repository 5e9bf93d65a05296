"""The format of `history.sqlite`, and how rows are added to it.

Rows go in and out as JSON, many to a statement: after each statement the thread must win Python's lock back from a busy
loop.
"""

import json
import sqlite3

from bridge.history.backlog import Batch
from bridge.history.series import Step

FILE_NAME = "history.sqlite"
VERSION = 1
TABLE = {Step.MINUTE: "minutes", Step.HOUR: "hours"}

# `time` counts minutes or hours since 1970, and `weight` the milliseconds for which there was a value. The key begins
# with the time so that a commit touches a few pages at the end, and not one page for each series.
_FIGURES = """(
    time INTEGER, series INTEGER, low REAL NOT NULL, mean REAL NOT NULL, high REAL NOT NULL, weight INTEGER NOT NULL,
    PRIMARY KEY (time, series)) WITHOUT ROWID"""
SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
CREATE TABLE series (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, point TEXT NOT NULL, title TEXT NOT NULL, unit TEXT NOT NULL,
    decimals INTEGER NOT NULL, keyed_only INTEGER NOT NULL, last_minute INTEGER NOT NULL, UNIQUE (device, point, unit));
CREATE TABLE minutes {_FIGURES};
CREATE TABLE hours {_FIGURES};
CREATE TABLE notes (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {VERSION};
COMMIT;
"""
SITE, MINUTES_FOR = (
    "site",
    "minutes_for",
)  # the notes: whose history it is, and the setting, for a reader with no config

_ABOUT = ("device", "point", "title", "unit", "decimals", "keyed_only")
_INCOMING = (*_ABOUT, "low", "mean", "high", "weight")
_CELLS = ", ".join(f"json_extract(value, '$[{place}]')" for place in range(len(_INCOMING)))
_ADD_SERIES = f"""
INSERT INTO series ({", ".join(_ABOUT)}, last_minute) SELECT {", ".join(_ABOUT)}, :time FROM incoming WHERE true
ON CONFLICT (device, point, unit) DO UPDATE SET title = excluded.title, decimals = excluded.decimals,
    keyed_only = excluded.keyed_only, last_minute = max(last_minute, excluded.last_minute)"""
_ADD_FIGURES = """
INSERT INTO {} SELECT :time, id, low, mean, high, weight FROM incoming CROSS JOIN series USING (device, point, unit)
WHERE true ORDER BY id
ON CONFLICT (time, series) DO UPDATE SET low = min(low, excluded.low), high = max(high, excluded.high),
    mean = mean + (excluded.mean - mean) * excluded.weight / (weight + excluded.weight),
    weight = weight + excluded.weight"""


def add(connection: sqlite3.Connection, batch: Batch) -> None:
    """The figures join those that their minute and their hour have already, so nothing is ever overwritten."""
    rows, minute = json.dumps([subject + figures for subject, figures in batch.rows()]), batch.minute.number
    connection.execute(f"CREATE TEMP TABLE IF NOT EXISTS incoming ({', '.join(_INCOMING)})")
    connection.execute(f"INSERT INTO incoming SELECT {_CELLS} FROM json_each(?)", (rows,))
    connection.execute(_ADD_SERIES, {"time": minute})
    for step, table in TABLE.items():
        connection.execute(_ADD_FIGURES.format(table), {"time": minute * 60 // step.seconds})
    connection.execute("DELETE FROM incoming")


def note(connection: sqlite3.Connection, key: str) -> str | float | None:
    found = connection.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
    return found[0] if found else None


def set_note(connection: sqlite3.Connection, key: str, value: str | float) -> None:
    if note(connection, key) != value:
        connection.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, value))
