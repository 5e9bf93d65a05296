"""Slows down whoever guesses passwords, without ever locking an account or an address.

One password is checked at a time, in a thread of low priority. Those who have failed least go first, and an address
that keeps failing gets one check every few seconds. So the right password still works, after that short wait.
"""

import asyncio
import contextlib
import ipaddress
import os
import sys
import threading
import time
from dataclasses import dataclass, field

from bridge.access.passwords import is_right
from bridge.disk import DiskThread

FREE_TRIES = 5
PAUSE_SECONDS = 2.0  # after each further failure
FORGET_SECONDS = 900
WAITING_FROM_ONE, WAITING_IN_ALL = 4, 32
_REMEMBERED = 4000  # addresses, and names tried from them
_NICENESS = 5  # a larger one would make a login take many seconds on a busy machine


class TooManyGuesses(Exception):
    """This one was not checked."""


@dataclass(eq=False)
class _Try:
    origin: str
    name: str
    password: str = field(repr=False)
    hashed: str = field(repr=False)
    verdict: "asyncio.Future[bool]"


class Guesses:
    def __init__(self) -> None:
        self._thread = DiskThread("passwords")
        self._failures: dict[tuple[str, ...], tuple[int, float]] = {}  # how many, and when the last was
        self._waiting: list[_Try] = []
        self._arrived = asyncio.Event()
        self._worker: asyncio.Task[None] | None = None

    async def check(self, address: str, name: str, password: str, hashed: str) -> bool:
        """Raises `TooManyGuesses`."""
        mine = _Try(origin_of(address), name, password, hashed, asyncio.get_running_loop().create_future())
        self._waiting = [*(other for other in self._waiting if not other.verdict.done()), mine]
        alike = [other for other in self._waiting if other.origin == mine.origin]
        if len(alike) > WAITING_FROM_ONE or len(self._waiting) > WAITING_IN_ALL:
            worst = max(reversed(alike if len(alike) > WAITING_FROM_ONE else self._waiting), key=self._rank)
            self._waiting.remove(worst)
            worst.verdict.set_exception(TooManyGuesses())
        self._arrived.set()
        if not self._worker or self._worker.done():
            self._worker = asyncio.create_task(self._work())
        return await mine.verdict

    def failures(self, address: str) -> int:
        return self._count(origin_of(address))

    def close(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._thread.close()

    async def _work(self) -> None:
        while waiting := [each for each in self._waiting if not each.verdict.done()]:
            now = time.monotonic()
            if ready := [each for each in waiting if self._due(each) <= now]:
                self._waiting.remove(chosen := min(ready, key=self._rank))
                await self._judge(chosen)
                continue
            self._arrived.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._arrived.wait(), min(map(self._due, waiting)) - now)

    async def _judge(self, attempt: _Try) -> None:
        """A failure counts even if its sender has hung up."""
        right = await self._thread.run(_check_gently, attempt.password, attempt.hashed)
        for key in () if right else ((attempt.origin,), (attempt.origin, attempt.name)):
            count = self._count(*key) + 1
            self._failures.pop(key, None)
            self._failures[key] = count, time.monotonic()
            if len(self._failures) > _REMEMBERED:
                del self._failures[next(iter(self._failures))]
        if not attempt.verdict.done():
            attempt.verdict.set_result(right)

    def _count(self, *key: str) -> int:
        count, last = self._failures.get(key, (0, 0))
        return count if time.monotonic() - last < FORGET_SECONDS else 0

    def _rank(self, attempt: _Try) -> tuple[int, int]:
        return self._count(attempt.origin), self._count(attempt.origin, attempt.name)

    def _due(self, attempt: _Try) -> float:
        return self._failures[attempt.origin,][1] + PAUSE_SECONDS if self._count(attempt.origin) >= FREE_TRIES else 0


def origin_of(address: str) -> str:
    """One machine can have a whole /64 of IPv6 addresses."""
    try:
        found = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(found.ipv4_mapped or ipaddress.IPv6Network((int(found), 64), strict=False))


def _check_gently(password: str, hashed: str) -> bool:
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)
    return is_right(password, hashed)
