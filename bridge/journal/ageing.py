"""Decides which events are old, on a computer whose clock may be wrong at the start and set later."""

import time
from collections.abc import Callable, Iterable

AGE_CHECK_SECONDS = 600
STEP_SECONDS = 60  # the wall clock was set, if it gains this much


class Ageing:
    def __init__(self, seq_at_open: int, steps: Iterable[tuple[int, float]], save: Callable[[object], None]) -> None:
        """`steps` is what `save` was last given."""
        self.check_at = 0.0  # monotonic
        self._seq_at_open = seq_at_open
        self._steps = list(steps)  # the events after each seq may be dated too early, as the clock was set at that time
        self._save = save
        self._opened = time.monotonic()
        self._clock = time.time() - self._opened

    def watch_clock(self) -> None:
        before, self._clock = self._clock, time.time() - time.monotonic()
        if self._clock - before > STEP_SECONDS:
            self._steps = [*self._steps, (self._seq_at_open, time.time())]
            self._save(self._steps)

    def too_old(self, max_age: float, last_seq: int) -> tuple[float, int] | None:
        """Events before this time and up to this seq, or None if it is not yet time to look."""
        if (now := time.monotonic()) < self.check_at:
            return None
        self.check_at = now + min(AGE_CHECK_SECONDS, max_age)
        before = time.time() - max_age
        self._steps = [(seq, when) for seq, when in self._steps if when > before]
        # A step of the wall clock must not age this run's events.
        upto = last_seq if now - self._opened > max_age else self._seq_at_open
        return before, min([upto, *(seq for seq, _ in self._steps)])
