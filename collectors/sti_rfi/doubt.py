"""Whether the software PTT may be on without our knowledge. The transmitter does not say who keyed it."""

import math
import time

from .catalogue import POINT
from .parameters import Readings

MISREAD, INTERRUPTED = "misread", "interrupted"
AT_ONCE_SECONDS = 10  # between two readings, within which the first transmission after a bad read is blamed on it
STRAY_SECONDS = 60  # on the air, after which a key in doubt is taken to have outlasted any page that hid it


class Doubt:
    def __init__(self, ground: str) -> None:
        self.ground = ground  # empty if there is none
        self._fresh = False  # the bad read came after the last reading
        self._off_at = -math.inf  # if the last reading found it off the air
        self._keyed_since: float | None = None

    def misread(self) -> None:
        """A read may have been heard as the key."""
        self.ground, self._fresh = self.ground or MISREAD, True

    def interrupted(self) -> None:
        """A fault took our key off the air and the unkey was refused, so the key may come back when that is cleared."""
        self.ground = INTERRUPTED

    def confirmed_by(self, found: Readings, *, enabled: bool) -> bool:
        """Whether this reading shows a stray key. The doubt ends then, or when it is silent though it may transmit."""
        keyed, length, now = found[POINT["transmitting"]], found[POINT["transmit_time"]], time.monotonic()
        at_once = self._fresh and now - self._off_at < AT_ONCE_SECONDS
        self._fresh, self._off_at = False, now if keyed is False else -math.inf
        self._keyed_since = (self._keyed_since or now) if keyed else None
        if not self.ground:
            return False
        on_air = now - (self._keyed_since or now) if length is None else float(length)
        stray = bool(keyed) and (at_once or self.ground == INTERRUPTED or on_air >= STRAY_SECONDS)
        if stray or (keyed is False and enabled):
            self.ground = ""
        return stray
