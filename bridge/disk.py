"""A thread for work on a disk that may hang."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
HUNG = "the disk does not answer"


class DiskThread:
    """Does one job at a time, in order. Unlike an executor's thread, it does not hold up the process's exit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: SimpleQueue[tuple[asyncio.Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._began: float | None = None

    @property
    def busy_for(self) -> float:
        """The seconds that the present job has taken."""
        began = self._began
        return 0 if began is None else time.monotonic() - began

    def run(self, work: Callable[..., T], *arguments: Any) -> "asyncio.Future[T]":
        if not self._thread:
            self._thread = threading.Thread(target=self._work, name=self._name, daemon=True)
            self._thread.start()
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._jobs.put((done, partial(work, *arguments)))
        return done

    async def within(self, seconds: float, work: Callable[..., T], *arguments: Any) -> T:
        """Raises `TimeoutError`, which is an `OSError`. Work that has begun by then may still end later."""
        if self.busy_for < seconds:
            job = self.run(work, *arguments)
            if (await asyncio.wait([job], timeout=seconds))[0]:
                return job.result()
            job.cancel()
        raise TimeoutError(HUNG)

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        while job := self._jobs.get():
            done, work = job
            if done.cancelled():
                continue
            self._began = time.monotonic()
            try:
                outcome = partial(done.set_result, work())
            except Exception as error:
                outcome = partial(done.set_exception, error)
            self._began = None
            with contextlib.suppress(RuntimeError):  # the loop has closed
                done.get_loop().call_soon_threadsafe(_finish, done, outcome)


def _finish(done: "asyncio.Future[Any]", outcome: Callable[[], None]) -> None:
    if not done.cancelled():
        outcome()
