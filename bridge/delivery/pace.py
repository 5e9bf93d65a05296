"""How much may be on its way at once: enough to fill the link, and too little to make a queue in front of it.

An emergency can overtake what waits in the bridge, but not what waits in a modem. Such a queue shows as a round trip
that is longer than the shortest one, so the window grows until it does, as in TCP Vegas.
"""

import math
import time

LEAST_BYTES, FIRST_BYTES, MOST_BYTES = 2048, 4096, 256 * 1024
QUEUE_SECONDS = 0.05  # the queue that is aimed at, or a quarter of the round trip if that is more
MEMORY_SECONDS = 60  # the shortest round trip is forgotten after twice this, as the route may have changed


class Pace:
    def __init__(self) -> None:
        self.window: float = FIRST_BYTES
        self.round_trip = 0.0  # smoothed; 0 until there has been one
        self._shortest = self._shortest_before = math.inf
        self._forget_at = 0.0

    @property
    def rate(self) -> float:
        """About the bytes a second that the link has carried with no queue; infinite until something is answered."""
        base = min(self._shortest, self._shortest_before)
        return self.window / max(1.25 * base, 1e-6) if base < math.inf else math.inf

    def answered(self, size: int, seconds: float, flying: int) -> None:
        """A message of this size was answered after so long, while `flying` bytes were on their way."""
        if (now := time.monotonic()) >= self._forget_at:
            self._shortest_before, self._shortest, self._forget_at = self._shortest, math.inf, now + MEMORY_SECONDS
        self._shortest = min(self._shortest, seconds)
        self.round_trip += (seconds - self.round_trip) / (8 if self.round_trip else 1)
        base = min(self._shortest, self._shortest_before)
        gain = min(1, (base + max(QUEUE_SECONDS, base / 4)) / max(seconds, 1e-6) - 1)
        # A long message's round trip holds its own time on the wire, so it counts for no more than a short one.
        if gain < 0 or flying >= self.window / 2:  # a window that is not used proves nothing
            self.window = min(max(self.window + gain * min(size, LEAST_BYTES / 2), LEAST_BYTES), MOST_BYTES)

    def lost(self) -> None:
        self.window = max(self.window * 0.75, LEAST_BYTES)
