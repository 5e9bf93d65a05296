"""Asks for all that a profile reads, in as few requests as the device takes, so that one address costs only itself.

A device may refuse a whole request for one address that it lacks, or answer it with silence. Such a request is split
until the address stands alone. Silence counts against a request only while the device answers another, the witness.
"""

import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from bridge.collector import CollectorHost
from bridge.errors import NoReply, Rejected
from collectors.profiles.addresses import Cell
from collectors.profiles.collector import F, ProfileCollector, S

T = TypeVar("T")
LONGEST_REST = 300  # seconds between tries of an address that is answered with silence
PROBES = 4  # points of another profile that are tried, to see if it fits


class Culprit(Rejected):
    """A refusal that names the position of its cause in the request. Devices get that wrong at times."""

    def __init__(self, position: int) -> None:
        self.position = position


@dataclass(eq=False)
class _Batch(Generic[T]):
    items: Sequence[T]
    answered: bool = False  # the last time that it was asked
    rests: int = 0
    due: float = 0


class AskingCollector(ProfileCollector[S, F], Generic[S, F, T]):
    """`T` is the least that can be asked for alone."""

    def __init__(self, runner: CollectorHost, settings: S) -> None:
        super().__init__(runner, settings)
        self.missing = False  # it did not answer its last poll
        self._batches: list[_Batch[T]] = []
        self.witnesses = deque(item for items in self.plan() for item in items)
        self.witnesses.rotate()

    def plan(self) -> Iterable[Sequence[T]]:
        """The requests for a device that refuses nothing."""
        raise NotImplementedError

    def cells(self, item: T) -> Iterable[Cell]:
        raise NotImplementedError

    async def read(self, items: Sequence[T]) -> None:
        """Ask once, and `take` the answer. Raises `Rejected` or `NoReply`."""
        raise NotImplementedError

    async def witness(self) -> None:
        """Raises `NoReply` or `Rejected`, which is a sign of life too."""
        if self.witnesses:
            await self.read([self.witnesses[0]])

    async def poll(self) -> None:
        if self.missing or not self.witnesses:
            await self._see_life()
        self._batches = self._batches or [_Batch(items) for items in self.plan()]
        waiting = deque(batch for batch in self._batches if batch.due <= time.monotonic())
        while waiting:
            batch = waiting.popleft()
            if parts := [_Batch(items) for items in await self._try(batch)]:
                place = self._batches.index(batch)
                self._batches[place : place + 1] = parts
                waiting.extendleft(reversed(parts))
        self.publish()
        if self.mapped.isdisjoint(self.heard):
            raise await self.misfit()

    async def _try(self, batch: _Batch[T]) -> Sequence[Sequence[T]]:
        """Returns what to ask in its place, if anything."""
        items, half = batch.items, len(batch.items) // 2
        try:
            await self._read_again_if_lost(batch)
        except Rejected as refusal:
            if half and isinstance(refusal, Culprit) and 0 <= (at := refusal.position) < len(items):
                return [*items[:at], *items[at + 1 :]], items[at : at + 1]
        except NoReply:
            await self._see_life()
            self.publish()  # what was read before must not grow stale during the next wait
            if batch.answered:  # so this may be the link's fault; its values stand until they are too old
                batch.answered = False
                return ()
            batch.rests += 1
            batch.due = time.monotonic() + min(self.settings.interval * 2 ** min(batch.rests, 16), LONGEST_REST)
        else:
            batch.answered, batch.rests = True, 0
            self.witnesses.rotate(-self.witnesses.index(items[0]))
            return ()
        if half:
            return items[:half], items[half:]
        self.take(dict.fromkeys(self.cells(items[0])))
        return ()

    async def _read_again_if_lost(self, batch: _Batch[T]) -> None:
        try:
            await self.read(batch.items)
        except NoReply:
            if batch.rests:
                raise
            await self.read(batch.items)

    async def _see_life(self) -> None:
        """One try, so that a dead device costs its link one wait in each poll. `poll` has no next one."""
        for tries_left in reversed(range(3 if self.visiting else 1)):
            try:
                await self.witness()
            except NoReply:
                self.witnesses.rotate()
                if tries_left:
                    continue
                self.missing, self._batches = True, []  # what comes back may be another device
                raise
            except Rejected:
                pass
            self.missing = False
            return
