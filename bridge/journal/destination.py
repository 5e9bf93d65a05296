"""A place that events go to, with a cursor of its own."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from bridge.journal.database import CURSORS
from bridge.journal.event import Event

_WAITS_KEPT = 2000


class EventSource(Protocol):
    """What a destination needs of the journal."""

    last_seq: int

    async def read(self, after: int, limit: int) -> list[Event]: ...

    def note(self, space: str, key: str, value: Any) -> None: ...


class Destination:
    """Hands out events in order. What was not acknowledged is handed out again, after `rewind` or a restart."""

    def __init__(self, journal: EventSource, name: str, cursor: int, alarms_only: bool) -> None:
        self.name = name
        self.alarms_only = alarms_only  # it wants no routine event, so dropping one is no loss to it
        self.cursor = cursor  # everything up to this seq is delivered
        self.connected = False  # the exporter keeps this and `last_error`, for the status page and the metrics
        self.last_error = ""
        self.owed = False  # the exporter has something for it besides the backlog, which it has not taken
        self.taken = 0  # rises whenever it takes something
        self.went_down: Callable[[], None] | None = None  # called when that becomes an alarm
        self.arrived = asyncio.Event()
        self._journal = journal
        self._handed = cursor
        self._waits: deque[tuple[int, float]] = deque()  # the events after each seq have waited since, by our clock

    @property
    def backlog(self) -> int:
        """Events past the cursor, counting those that this destination will skip."""
        return self._journal.last_seq - self.cursor

    @property
    def backlog_age(self) -> float:
        """About how many seconds the oldest of them has waited; 0 if there is none."""
        return time.monotonic() - self._waits[0][1] if self.backlog and self._waits else 0

    def waits(self, after: int, seconds: float = 0) -> None:
        """The events after this seq began to wait, so long ago."""
        since = time.monotonic() - seconds
        if self._waits and after < self._waits[0][0]:
            self._waits.appendleft((after, since))
        elif not self._waits or since - self._waits[-1][1] >= 1:
            self._waits.append((after, since))
            if len(self._waits) > _WAITS_KEPT:
                self._waits = deque(list(self._waits)[::2])
        self.arrived.set()

    async def next(self, limit: int = 100) -> list[Event]:
        """Wait for events after those already handed out. Acknowledge the ones that you skip, too."""
        while True:
            after, last = self._handed, self._journal.last_seq
            if after >= last:
                self.arrived.clear()
                await self.arrived.wait()
                continue
            events = await self._journal.read(after, limit)
            if self._handed != after:
                continue  # rewound meanwhile
            self._handed = events[-1].seq if events else last
            if events:
                return events
            if self.cursor == after:
                self.acknowledge(last)  # the caps took them all

    def acknowledge(self, seq: int) -> None:
        """Everything up to this one has arrived."""
        if seq > self.cursor:
            self.cursor = seq
            self.taken += 1
            while self._waits and seq >= (self._waits[1][0] if len(self._waits) > 1 else self._journal.last_seq):
                self._waits.popleft()
            self._journal.note(CURSORS, self.name, seq)

    def rewind(self) -> None:
        self._handed = self.cursor
        self.arrived.set()
