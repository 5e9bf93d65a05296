"""`fast_clock ARGUMENT...` is `radiobridge ARGUMENT...` on a clock that leaps to the next timer when all is idle.

It prints `minute N` for each minute of that clock.
"""

import selectors
import sys
import threading
import time
from typing import Any
from weakref import WeakKeyDictionary

from bridge.cli import main

GLANCE = 0.0001  # seconds in which another thread can show that it is at work
ERRAND = 1  # seconds for which a new thread, such as one that dials, counts as at work even while it waits


class LeapingSelector(selectors.DefaultSelector):
    leapt = 0.0

    def __init__(self) -> None:
        super().__init__()
        self._minute, self._began = 0, time.monotonic()
        self._born: WeakKeyDictionary[threading.Thread, float] = WeakKeyDictionary()

    def select(self, timeout: float | None = None) -> list[Any]:
        if not timeout:
            return super().select(timeout)
        now = time.perf_counter()
        if any(now - self._born.setdefault(thread, now) < ERRAND for thread in threading.enumerate()):
            return super().select(min(timeout, 0.001))
        others = time.process_time() - time.thread_time()
        time.sleep(GLANCE)
        if not (ready := super().select(0)) and time.process_time() - time.thread_time() - others < GLANCE / 10:
            LeapingSelector.leapt += timeout
        while time.monotonic() - self._began >= 60 * (self._minute + 1):
            self._minute += 1
            print(f"minute {self._minute}", flush=True)
        return ready


if __name__ == "__main__":
    selectors.DefaultSelector = LeapingSelector
    for name in ("monotonic", "time"):
        setattr(time, name, lambda real=getattr(time, name): real() + LeapingSelector.leapt)  # noqa: B008
    sys.exit(main())
