"""Decides which of one destination's alarm messages goes next, and when each is tried again.

Each alarm's messages form a chain, in which one waits for the answer to the one before it. Chains do not wait for each
other, and those with a critical message go first. A new critical alarm waits for nothing at all. A destination that
has stopped answering may still hear, so it is sent each message once, and a few of them again now and then.
"""

import heapq
import math
import time
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import TypeAlias

from bridge.budget import Budget
from bridge.journal.event import Event

FIRST_REST, LONGEST_WAIT = 0.5, 10.0  # seconds between tries, unless the destination's timeout is longer
FRESH_SECONDS = 2  # for so long a critical alarm is new
FRESH_PER_SECOND, FRESH_AT_ONCE = 200, 50  # a larger burst would overrun a receiver's socket
JUST_SENT = 0.1  # seconds; a message sent so lately shares the fate of the next
SILENT_SECONDS = 5  # of silence, before messages go unanswered and out of turn
SILENT_PER_SECOND = 20
ROUND = 8  # messages that are sent again together to a silent destination
LONGEST_RUN = 50  # of one alarm's messages that are on their way together, when more than a round of them wait

Key: TypeAlias = tuple[str, str]


def key_of(event: Event) -> Key:
    return event.device, str(event.fields.get("alarm_id", event.type))


@dataclass(eq=False)
class Parcel:
    event: Event
    retold: bool = False  # it repeats an old event, and no cursor waits for it
    reminder: int = 0  # for a raise that the destination has had: how often it has now been reminded
    tries: int = 0
    sent_at: float = -math.inf
    answered: bool = False

    @property
    def raises_critical(self) -> bool:
        return self.event.critical and self.event.type == "alarm_raised"

    @property
    def is_new_critical(self) -> bool:
        return not self.tries and self.raises_critical


@dataclass(eq=False)
class _Chain:
    parcels: list[Parcel] = field(default_factory=list)
    early: list[Parcel] = field(default_factory=list)  # sent before the first was answered
    critical: int = 0
    ready: bool = False  # it has a valid entry in the heap

    @property
    def turn(self) -> tuple[int, int]:
        first = self.parcels[0].event
        return (2 - bool(self.critical)) * first.about_alarm, first.seq


class Queue:
    def __init__(self, timeout: Callable[[], float]) -> None:
        self.flying: dict[Parcel, float] = {}  # each with its deadline
        self.silent_since: float | None = None  # a message went unanswered, and nothing has been answered since
        self.rounds = 0  # of tries in this silence
        self.longest_run = LONGEST_RUN  # set it to 1 where messages that are on their way can overtake each other
        self._timeout = timeout
        self._chains: dict[Key, _Chain] = {}
        self._ready: list[tuple[tuple[int, int], Key]] = []
        self._resting: dict[Key, float] = {}
        self._fresh: deque[tuple[float, Parcel]] = deque()
        self._unsent: list[tuple[bool, int, int, Parcel]] = []
        self._hurry = Budget(FRESH_PER_SECOND, FRESH_AT_ONCE)
        self._trickle = Budget(SILENT_PER_SECOND, ROUND)
        self._answered_at = self._round_at = -math.inf
        self._serial = count()

    def __len__(self) -> int:
        return len(self._chains)

    def __contains__(self, key: Key) -> bool:
        return key in self._chains

    def add(self, parcel: Parcel, *, fresh: bool = False) -> None:
        chain = self._chains.setdefault(key := key_of(parcel.event), _Chain())
        before = chain.turn if chain.parcels else None
        insort(chain.parcels, parcel, key=lambda other: other.event.seq)
        chain.critical += parcel.event.critical
        chain.ready &= chain.turn == before
        self._offer(key)
        if fresh:
            self._forget_stale(now := time.monotonic())
            self._fresh.append((now, parcel))
        if self.silent_since is not None:
            self._note_unsent(parcel)

    def due(self, has_room: Callable[[], bool]) -> Iterator[Parcel]:
        """Send each before asking for the next."""
        now = time.monotonic()
        self._expire(now)
        self._forget_stale(now)
        while self._fresh and self._hurry.left() >= 1:
            if not (parcel := self._fresh.popleft()[1]).tries:
                self._hurry.spend()
                yield from self._out_of_turn(parcel)
        if self.silent_since is not None:
            yield from self._in_silence(now, self.silent_since)
        while self.silent_since is None and self._ready and has_room():
            turn, key = heapq.heappop(self._ready)
            if (chain := self._chains.get(key)) and chain.turn == turn:
                chain.ready = False
                if key not in self._resting:
                    yield from self._in_turn(key, chain, has_room)

    def runs(self) -> list[list[Parcel]]:
        """In place of `due`, for a destination that takes many messages as one: all that may go of each alarm."""
        self._expire(time.monotonic())
        self._fresh.clear()
        self._ready.clear()
        runs = []
        for key, chain in self._chains.items():
            run = [parcel for parcel in chain.parcels if parcel not in self.flying]
            if len(run) == len(chain.parcels) and key not in self._resting:
                runs.append(run)
            elif any(parcel.is_new_critical for parcel in run):
                runs.append([parcel for parcel in run if not parcel.answered])
        return runs

    def send_run(self, run: list[Parcel]) -> None:
        chain = self._chains[key_of(run[0].event)]
        self._send(chain, run[0])
        chain.early += run[1:]
        for parcel in run[1:]:
            self._fly(parcel)

    def next_due(self) -> float:
        """When `due` may have more, if nothing is added or answered."""
        now = time.monotonic()
        soon = now + 1 / FRESH_PER_SECOND if self._fresh else math.inf
        if self.silent_since is None:
            return min([soon, *self.flying.values(), *self._resting.values()])
        trickle = max(self.silent_since + SILENT_SECONDS, now + 1 / SILENT_PER_SECOND) if self._unsent else math.inf
        return min(soon, trickle, self._round_at)

    def answered(self, parcel: Parcel) -> list[Parcel]:
        """Returns those that are now delivered."""
        self._answered_at = time.monotonic()
        self.flying.pop(parcel, None)
        if self.silent_since is not None:
            self.silent_since, self._unsent = None, []
            self._recall([other for other in self.flying if other.sent_at < parcel.sent_at])
        return self.withdraw(parcel)

    def withdraw(self, parcel: Parcel) -> list[Parcel]:
        """The same for one that need not be sent after all."""
        self.flying.pop(parcel, None)
        chain, done = self._chains.get(key := key_of(parcel.event)), []
        if chain and (parcel is chain.parcels[0] or parcel in chain.early):
            parcel.answered = True
            while chain.parcels and chain.parcels[0].answered:
                done.append(chain.parcels.pop(0))
                chain.critical -= done[-1].event.critical
            if gone := set(done):
                chain.early = [other for other in chain.early if other not in gone]
            chain.ready &= not done
            if chain.parcels:
                self._offer(key)
            else:
                del self._chains[key]
                self._resting.pop(key, None)
        return done

    def refused(self, parcel: Parcel, *, rest: bool, seconds: float | None = None) -> None:
        if rest and parcel in self.flying:
            wait = seconds or min(FIRST_REST * 2 ** min(parcel.tries - 1, 10), LONGEST_WAIT)
            self._resting[key_of(parcel.event)] = time.monotonic() + wait
        self._recall([parcel])

    def rouse_critical(self) -> None:
        """The destination works again, so these need not sit out their rest."""
        for key in [key for key in self._resting if (chain := self._chains.get(key)) and chain.critical]:
            self._resting[key] = -math.inf

    def _offer(self, key: Key) -> None:
        if (chain := self._chains.get(key)) and not chain.ready:
            chain.ready = True
            heapq.heappush(self._ready, (chain.turn, key))

    def _recall(self, parcels: list[Parcel]) -> None:
        for parcel in parcels:
            self.flying.pop(parcel, None)
            self._offer(key_of(parcel.event))

    def _expire(self, now: float) -> None:
        for key in [key for key, until in self._resting.items() if until <= now]:
            del self._resting[key]
            self._offer(key)
        if self.silent_since is None and (late := [parcel for parcel, due in self.flying.items() if due <= now]):
            self._recall(late)
            if any(parcel.sent_at > self._answered_at for parcel in late):
                self.silent_since, self._round_at, self.rounds = now, now, 0
                for chain in self._chains.values():
                    for parcel in chain.parcels:
                        self._note_unsent(parcel)

    def _forget_stale(self, now: float) -> None:
        while self._fresh and now - self._fresh[0][0] > FRESH_SECONDS:
            self._fresh.popleft()

    def _note_unsent(self, parcel: Parcel) -> None:
        if not parcel.tries:
            heapq.heappush(self._unsent, (not parcel.event.critical, parcel.event.seq, next(self._serial), parcel))

    def _in_silence(self, now: float, since: float) -> Iterator[Parcel]:
        if now >= self._round_at:
            self.rounds += 1
            self._round_at = now + self._wait(self.rounds)
            self._recall(list(self.flying))
            # The oldest go first, so that a receiver which is soon back gets all in order. Later each has its turn,
            # and most rounds are of one message: a receiver may be away for months, on a link paid by the byte.
            if self.rounds > ROUND // 2 and self.rounds % 3 == 0:
                chains = heapq.nsmallest(ROUND, self._chains.values(), lambda c: (c.parcels[0].sent_at, c.turn))
            else:
                chains = heapq.nsmallest(1 if self.rounds > ROUND // 2 else ROUND, self._chains.values(), _turn)
            for chain in chains:
                if len(self.flying) < ROUND:
                    yield from self._from_the_start(chain, [])
        while self._unsent and now >= since + SILENT_SECONDS and self._trickle.left() >= 1:
            if not (parcel := heapq.heappop(self._unsent)[-1]).tries:
                self._trickle.spend()
                yield from self._out_of_turn(parcel)

    def _in_turn(self, key: Key, chain: _Chain, has_room: Callable[[], bool]) -> Iterator[Parcel]:
        """An alarm that came and went all through an outage must not take a round trip for each message."""
        for parcel in chain.parcels[: self.longest_run if len(chain.parcels) > ROUND else 1]:
            if parcel not in self.flying and not parcel.answered:
                if not has_room():
                    self._offer(key)
                    return
                yield self._send(chain, parcel)

    def _out_of_turn(self, parcel: Parcel) -> Iterator[Parcel]:
        """With those before it in its chain that the destination may not have heard."""
        if not (chain := self._chains.get(key_of(parcel.event))):
            return
        unsent = [p for p in chain.parcels if not p.tries and p.event.seq <= parcel.event.seq]
        unsent = unsent if len(unsent) <= LONGEST_RUN else [parcel]
        first = chain.parcels[0]
        may_be_lost = first.tries and self._timeout() < math.inf and time.monotonic() - first.sent_at > JUST_SENT
        if self.silent_since is None and not may_be_lost:
            yield from (self._send(chain, each) for each in unsent)
        else:
            yield from self._from_the_start(chain, unsent)

    def _from_the_start(self, chain: _Chain, unsent: list[Parcel]) -> Iterator[Parcel]:
        for parcel in dict.fromkeys([chain.parcels[0], *chain.early[1 - ROUND :], *unsent]):
            yield self._send(chain, parcel)

    def _send(self, chain: _Chain, parcel: Parcel) -> Parcel:
        # Whatever of its chain went before it must follow it again, or the destination would end on the wrong word.
        for other in [other for other in chain.early if other.event.seq >= parcel.event.seq]:
            chain.early.remove(other)
            self.flying.pop(other, None)
            other.answered = False
        if parcel is not chain.parcels[0]:
            chain.early.append(parcel)
        return self._fly(parcel)

    def _fly(self, parcel: Parcel) -> Parcel:
        parcel.sent_at = time.monotonic()
        self.flying[parcel] = parcel.sent_at + self._wait(parcel.tries)
        parcel.tries += 1
        return parcel

    def _wait(self, failures: int) -> float:
        timeout = self._timeout()
        return max(timeout, min(timeout * 1.5 ** min(failures, 50), LONGEST_WAIT))


def _turn(chain: _Chain) -> tuple[int, int]:
    return chain.turn
