"""Seconds that go on across restarts, and that a step of the wall clock does not move."""

import time
from typing import Any

from bridge.journal.journal import Journal

SPACE = "stopwatch"


def _read(note: Any) -> float:
    """Only the wall clock can tell for how long the bridge was down. One that has gone back adds nothing."""
    return float(note["reading"]) + max(0, time.time() - float(note["at"]))


class Stopwatch:
    def __init__(self, journal: Journal, name: str) -> None:
        self._journal, self._name = journal, name
        self._offset = journal.checked(SPACE, _read, name).get(name, 0) - time.monotonic()

    def now(self) -> float:
        return time.monotonic() + self._offset

    def store(self) -> None:
        """Call this with each reading that is stored, and now and then while one matters."""
        self._journal.note(SPACE, self._name, {"reading": self.now(), "at": time.time()})
