"""The latest routine events, which wait in a plain file for one commit to take them all.

A commit writes six pages to the card, however little it holds. This file is never synced, and is mostly gone again
before Linux writes it out. So it outlasts a kill, but not a power cut.
"""

import contextlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from bridge.journal.event import Event

FILE_NAME = "journal.tail"
VERSION = 1
# After a first line that says which journal it follows on, each line has events, and the notes that go with them.
_LINE = tuple[list[Event], list[tuple[str, str, Any]]]


class Tail:
    def __init__(self, folder: Path) -> None:
        self.events: list[Event] = []
        self.notes: dict[tuple[str, str], Any] = {}
        self._path = folder / FILE_NAME

    def __bool__(self) -> bool:
        return bool(self.events or self.notes)

    def load(self, journal: sqlite3.Connection) -> None:
        """As far as it is whole, and only if this journal has not changed since."""
        self.events, self.notes = [], {}
        with contextlib.suppress(OSError, ValueError), self._path.open("rb") as file:
            if json.loads(file.readline()) == _head(journal):
                for events, notes in map(TypeAdapter(_LINE).validate_python, map(json.loads, file)):
                    self.events += events
                    self.notes |= {(space, key): value for space, key, value in notes}

    def add(self, journal: sqlite3.Connection, events: Sequence[Event], notes: Mapping[tuple[str, str], Any]) -> None:
        """Raises `OSError`, after which nothing may be added until it is cleared."""
        lines = [*([] if self else [_head(journal)]), [events, [(*place, value) for place, value in notes.items()]]]
        with self._path.open("a" if self else "w", encoding="ascii") as file:
            file.write("".join(f"{json.dumps(line)}\n" for line in lines))
        self.events += events
        self.notes |= notes

    def clear(self) -> None:
        self.events, self.notes = [], {}
        with contextlib.suppress(OSError):
            self._path.unlink()


def _head(journal: sqlite3.Connection) -> dict[str, Any]:
    [(last, epoch)] = journal.execute(
        "SELECT (SELECT coalesce(max(seq), 0) FROM sqlite_sequence), "
        "(SELECT json_extract(value, '$[#-1]') FROM notes WHERE space = 'journal' AND key = 'epochs')"
    )
    return {"version": VERSION, "epoch": epoch, "after": last}
