"""A token bucket."""

import time


class Budget:
    def __init__(self, rate: float, burst: float) -> None:
        self._rate = rate
        self._burst = self._left = burst
        self._at = time.monotonic()

    def left(self) -> float:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._at) * self._rate)
        self._at = now
        return self._left

    def spend(self, amount: float = 1) -> float:
        """Returns the seconds until the debt is paid; 0 if there is none."""
        self._left = self.left() - amount
        return max(0, -self._left / self._rate)
