"""A monotonic clock that does not run while its event loop stands still.

A busy machine may stop a process, or a whole virtual machine, for seconds. By the real clock, values then go stale and
replies come too late, through no fault of the bridge.
"""

import asyncio
import threading
import time


class Clock:
    """Use it with `async with`. A gap of more than `standstill` seconds between two readings is left out."""

    def __init__(self, standstill, source=time.monotonic):
        self.standstills = []  # the length of each, in seconds
        self._standstill, self._beat = standstill, standstill / 5
        self._source, self._last, self._lost = source, None, 0
        self._lock = threading.Lock()

    def now(self):
        """Whoever reads it first after a standstill finds that out, so no time that it gives includes one."""
        with self._lock:
            moment = self._source()
            if self._last is not None and moment - self._last > self._standstill:
                self.standstills.append(moment - self._last - self._beat)
                self._lost += self.standstills[-1]
            self._last = moment
            return moment - self._lost

    async def __aenter__(self):
        self._beating = asyncio.create_task(self._keep_reading())
        return self

    async def __aexit__(self, *_):
        self._beating.cancel()

    async def _keep_reading(self):
        while True:
            self.now()
            await asyncio.sleep(self._beat)

    def __str__(self):
        if not self.standstills:
            return "the machine never stood still"
        return (
            f"the machine stood still for {self._lost:.1f} s, which is not counted"
            f" (standstills: {len(self.standstills)}, the longest {max(self.standstills):.1f} s)"
        )
