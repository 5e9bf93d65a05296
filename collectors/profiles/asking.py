"""Asks for all that a profile reads, in as few requests as the device takes, so that one address costs only itself.

A device may refuse a whole request for one address that it lacks, or answer it with silence. Such a request is split
until the address stands alone. Silence counts against a request only while the device answers another, the witness.
"""

import asyncio
import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bridge.collector import CollectorHost
from bridge.errors import NoReply, Rejected
from collectors.profiles.addresses import Cell
from collectors.profiles.collector import F, ProfileCollector, S
from collectors.profiles.values import Raw

T = TypeVar("T")
LONGEST_REST = 300  # seconds between tries of an address that is answered with silence
LATE_REPLIES = 3  # timeouts, within which a device that answers again has sent all that it owed
PROBES = 4  # points of another profile that are tried, to see if it fits


class Culprit(Rejected):
    """A refusal that names the position of its cause in the request. Devices get that wrong at times."""

    def __init__(self, position: int) -> None:
        self.position = position


class CutOff(NoReply):
    """The reply began, so it cannot come again late."""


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
        self._witnesses = deque([*(item for items in self.plan() for item in items), *self.other_witnesses()])
        self._witnesses.rotate()
        self._owed: set[tuple[T, ...]] = set()  # requests whose replies may yet come
        self._owed_until = 0.0
        self._gave = False  # in this poll, something that the profile maps

    # What a protocol overrides

    def plan(self) -> Iterable[Sequence[T]]:
        """The requests for a device that refuses nothing."""
        raise NotImplementedError

    def other_witnesses(self) -> Iterable[T]:
        """Beside what the profile reads, which may be nothing."""
        return ()

    def cells(self, item: T) -> Iterable[Cell]:
        raise NotImplementedError

    async def read(self, items: Sequence[T]) -> Mapping[Any, Raw | None]:
        """Ask once. Raises `Rejected` or `NoReply`."""
        raise NotImplementedError

    def alike(self, one: Sequence[T], other: Sequence[T]) -> bool:
        """Whether the reply to one could pass for that to the other."""
        return False

    async def wait(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    # Polling

    async def resynchronize(self) -> None:
        """`exchange` waits only where a late reply could be mistaken."""

    async def poll(self) -> None:
        if self.missing or not self.mapped:
            await self._see_life()
        self._batches = self._batches or [_Batch(items) for items in self.plan()]
        self._gave, published = False, time.monotonic()
        waiting = deque(batch for batch in self._batches if not batch.rests)
        rested = min((batch for batch in self._batches if batch.rests), key=lambda batch: batch.due, default=None)
        if rested and rested.due <= published:  # one at most, as each costs a wait
            waiting.append(rested)
        while waiting:
            batch = waiting.popleft()
            if parts := [_Batch(items) for items in await self._try(batch)]:
                place = self._batches.index(batch)
                self._batches[place : place + 1] = parts
                waiting.extendleft(reversed(parts))
            if not waiting or waiting[0].rests or time.monotonic() > published + self.settings.interval / 2:
                self.publish()  # in a long poll, what was read first must not grow stale unseen
                published = time.monotonic()
        if not self._gave and self.mapped.isdisjoint(self.heard):
            raise await self.misfit()

    async def exchange(self, items: Sequence[T], *, for_values: bool = True) -> Mapping[Any, Raw | None]:
        """A device answers in order. So a reply that cannot be a late one shows that nothing is owed any more."""
        request = tuple(items)
        if for_values and any(owed != request and self.alike(owed, request) for owed in self._owed):
            await self.wait(self._owed_until - time.monotonic())
            self._owed.clear()
        may_be_owed = any(self.alike(owed, request) for owed in self._owed)
        try:
            return await self.read(items)
        except (CutOff, Rejected):  # these may answer any request
            may_be_owed = bool(self._owed)
            raise
        except NoReply:
            may_be_owed = True
            raise
        finally:
            self._owed = self._owed | {request} if may_be_owed else set()
            self._owed_until = time.monotonic() + LATE_REPLIES * self.settings.timeout if may_be_owed else 0

    async def _try(self, batch: _Batch[T]) -> Sequence[Sequence[T]]:
        """Returns what to ask in its place, if anything."""
        items, half = batch.items, len(batch.items) // 2
        try:
            found = await self._ask_again_if_lost(batch)
        except Rejected as refusal:
            batch.rests = 0
            if half and isinstance(refusal, Culprit) and 0 <= (at := refusal.position) < len(items):
                return [*items[:at], *items[at + 1 :]], items[at : at + 1]
        except NoReply:
            await self._see_life()
            if batch.answered:  # so this may be the link's fault; its values stand until they are too old
                batch.answered = False
                return ()
            batch.rests += 1
            batch.due = time.monotonic() + min(self.settings.interval * 2 ** min(batch.rests, 16), LONGEST_REST)
        else:
            self.take(found)
            self._gave = self._gave or any(raw is not None and cell in self.mapped for cell, raw in found.items())
            batch.answered, batch.rests = True, 0
            self._witnesses.rotate(-self._witnesses.index(items[0]))
            return ()
        if half:
            return items[:half], items[half:]
        self.take(dict.fromkeys(self.cells(items[0])))
        return ()

    async def _ask_again_if_lost(self, batch: _Batch[T]) -> Mapping[Any, Raw | None]:
        try:
            return await self.exchange(batch.items)
        except NoReply:
            if batch.rests:
                raise
        return await self.exchange(batch.items)

    async def _see_life(self) -> None:
        """One try, so that a dead device costs its link one wait in each poll. `poll` has no next one."""
        for tries_left in reversed(range(3 if self.visiting else 1)):
            try:
                await self.exchange([self._witnesses[0]], for_values=False)
            except NoReply:
                self._witnesses.rotate()
                if tries_left:
                    continue
                self.missing, self._batches = True, []  # what comes back may be another device
                raise
            except Rejected:
                pass
            self.missing = False
            return
