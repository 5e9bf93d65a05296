"""Asks for all that a profile reads, in as few requests as the device takes, so that one address costs only itself.

A device may refuse a whole request for one address that it lacks, or answer it with silence. A refused request is split
until the address stands alone. After a silence each address is asked for alone, since every further silence costs a
wait. Silence counts against a request only while the device answers another, the witness.
"""

import asyncio
import itertools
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
        self._published = 0.0
        self._silence = ""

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
        self._gave, self._published = False, time.monotonic()
        waiting = deque(batch for batch in self._batches if not batch.rests)
        rested = min((batch for batch in self._batches if batch.rests), key=lambda batch: batch.due, default=None)
        if rested and rested.due <= time.monotonic():  # one at most, as each costs a wait
            waiting.append(rested)
        while waiting:
            if (batch := waiting.popleft()).rests:
                self.publish()
            place = self._batches.index(batch)
            try:
                self._batches[place : place + 1] = await self._try(batch)
            except Rejected as refusal:
                self._batches[place : place + 1] = parts = self._parted(batch.items, refusal)
                waiting.extendleft(reversed(parts) if len(parts) > 1 else ())
        self.publish()
        if not self._gave and self.mapped.isdisjoint(self.heard):
            if any(batch.rests for batch in self._batches):
                raise NoReply(f"{self._silence}; it did answer at times, so try a longer timeout")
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

    async def _try(self, batch: _Batch[T]) -> list[_Batch[T]]:
        """Returns what to ask in its place from now on. Raises `Rejected`."""
        items = batch.items
        if await self._answers(items) or (not batch.rests and await self._answers(items)):
            return [_Batch(items, answered=True)]
        await self._see_life()
        mute = list(items)
        for _ in range(2 if len(items) > 1 else 0):
            mute = [item for item in mute if not await self._answers_alone(item)]
        if batch.answered and (len(items) == 1 or not mute):
            return [_Batch(items)]  # this may be the link's fault, and what was not read stands until it is too old
        if not mute:
            return self._parted(items, Rejected())  # it is too large for the device
        self.take(dict.fromkeys(cell for item in mute for cell in self.cells(item)))
        due = time.monotonic() + min(self.settings.interval * 2 ** min(batch.rests + 1, 16), LONGEST_REST)
        runs = (list(run) for silent, run in itertools.groupby(items, mute.__contains__) if not silent)
        return [*map(_Batch, runs), *(_Batch([item], rests=batch.rests + 1, due=due) for item in mute)]

    def _parted(self, items: Sequence[T], refusal: Rejected) -> list[_Batch[T]]:
        if not (half := len(items) // 2):
            self.take(dict.fromkeys(self.cells(items[0])))
            return [_Batch(items)]
        if isinstance(refusal, Culprit) and 0 <= (at := refusal.position) < len(items):
            return [_Batch([*items[:at], *items[at + 1 :]]), _Batch(items[at : at + 1])]
        return [_Batch(items[:half]), _Batch(items[half:])]

    async def _answers(self, items: Sequence[T]) -> bool:
        """Takes the answer, if one comes. Raises `Rejected`."""
        try:
            self.take(found := await self.exchange(items))
        except NoReply as error:
            self._silence = str(error)
            return False
        self._gave = self._gave or any(raw is not None and cell in self.mapped for cell, raw in found.items())
        self._witnesses.rotate(-self._witnesses.index(items[0]))
        if (now := time.monotonic()) > self._published + self.settings.interval / 2:
            self._published = now
            self.publish()  # in a long poll, what was read first must not grow stale unseen
        return True

    async def _answers_alone(self, item: T) -> bool:
        try:
            if await self._answers([item]):
                return True
        except Rejected:
            self.take(dict.fromkeys(self.cells(item)))
            return True
        self.publish()
        await self._see_life()
        return False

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
