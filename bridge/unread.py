"""Tells how long what is read from a socket may have lain there, because the whole process stood still."""

import asyncio
import select
import time
from typing import Any

from bridge.times import until_beat

LOOK_SECONDS, SOON = 0.25, 0.005
STANDSTILL_SECONDS = 1
DRAIN_SECONDS = 2  # after this, a socket that is still not empty is just busy


class Unread:
    def __init__(self, sock: Any) -> None:
        """With no socket it stands for any number, which are all taken to be busy."""
        self._poll = select.poll() if sock and hasattr(select, "poll") else None  # some of macOS's Pythons lack it
        if self._poll:
            self._poll.register(sock, select.POLLIN)
        self._seen = time.monotonic()
        self._since: float | None = None
        self._until = 0.0
        self._timer = asyncio.get_running_loop().call_later(LOOK_SECONDS, self._look)

    def waited(self) -> float:
        """In seconds, for what was read just now; 0 if the process has not stood still."""
        now = time.monotonic()
        if now - self._seen > STANDSTILL_SECONDS:
            self._since, self._until = self._since or self._seen, now + DRAIN_SECONDS
        self._seen = now
        return now - self._since if self._since else 0

    def close(self) -> None:
        self._timer.cancel()

    def _look(self) -> None:
        if self.waited():
            if self._seen >= self._until:
                self._since = None
            elif self._poll and not self._poll.poll(0):
                self._until = self._seen  # one more turn, for what TLS has read already
        wait = SOON if self._since else until_beat(LOOK_SECONDS)
        self._timer = asyncio.get_running_loop().call_later(wait, self._look)
