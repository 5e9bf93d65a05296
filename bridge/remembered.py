"""The results of recent commands, by their ids."""

import asyncio
import hashlib
from collections import deque
from dataclasses import replace
from functools import lru_cache, partial

from bridge.commands import Command, Result

_shared = lru_cache(maxsize=256, typed=True)(partial(Result, None))  # most results differ only in their ids


class Remembered:
    """Of a command that has ended it keeps about 120 bytes, where its task, id and result would take 1,000."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._results: dict[bytes, asyncio.Future[Result] | Result] = {}
        self._order: deque[bytes] = deque()

    def get(self, command: Command) -> "asyncio.Future[Result] | None":
        """The result of the first command with its device and id."""
        first = self._results.get(_key(command))
        return ready(replace(first, id=command.id)) if isinstance(first, Result) else first

    def add(self, command: Command, result: "asyncio.Future[Result]") -> None:
        key = _key(command)
        self._results[key] = result
        self._order.append(key)
        if len(self._order) > self._most:
            del self._results[self._order.popleft()]
        result.add_done_callback(partial(self._shrink, key))

    def _shrink(self, key: bytes, ended: "asyncio.Future[Result]") -> None:
        if self._results.get(key) is ended and not ended.cancelled():
            result = ended.result()
            self._results[key] = _shared(result.control, result.status, result.value, result.error)


def ready(result: Result) -> "asyncio.Future[Result]":
    future = asyncio.get_running_loop().create_future()
    future.set_result(result)
    return future


def _key(command: Command) -> bytes:
    return hashlib.blake2b(repr((command.device, command.id)).encode(), digest_size=15).digest()
