"""Whether the port takes commands. In data mode the radio transmits what it is sent, and prints what it receives."""

import math
import time
from collections.abc import Callable

from .codec import Decoder, Frame, Report, Signal

GUARD_SECONDS = 1.0  # the radio's own guard time, for telling an escape from data
RING_SECONDS = 3.0  # in which a radio that answers by itself would say CONNECT
IDLE_SECONDS = 200.0  # by default the radio hangs up after 180 s
MAX_HELD = 256
BOOTING, BOOTED = Report("WGPOW", (0,)), Report("WGPOW", (1,))


class Port:
    """A decoder that outlives connections, and lets nothing through in data mode.

    Data can spell anything, NO CARRIER too. So the end of a data call is believed only once nothing but notifications
    has followed it for the guard time, and those are held until then.
    """

    def __init__(self, *, data_mode: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.data_mode = data_mode
        self._clock = clock
        self._decoder = Decoder()
        self._fed = clock()
        self._rang = self._proven = -math.inf
        self._ended: float | None = None
        self._held: list[Frame] = []
        self._booting = False

    def reopen(self) -> None:
        """For a new connection. What happened in between is not known."""
        self._decoder, self._ended, self._held = Decoder(), None, []
        self._fed, self._proven = self._clock(), -math.inf

    def feed(self, data: bytes) -> list[Frame]:
        """In data mode, NO_CARRIER means: call `release` after the guard time."""
        now = self._clock()
        if self.data_mode and now - self._fed >= GUARD_SECONDS and b"NO CARRIER".startswith(data[:10]):
            data = b"\n" + data  # the data before it need not have ended its line
        self._fed = now
        frames: list[Frame] = []
        for frame in self._decoder.feed(data):
            if self.data_mode:
                frames += self._watch(frame, now)
                continue
            frames.append(frame)
            if frame is Signal.CONNECT:
                self.data_mode, self._proven, self._rang = True, now, -math.inf
            elif isinstance(frame, Report) and frame.name == "CRING":
                self._rang = now
        if self.data_mode and self._decoder.unfinished[:1] not in (b"", b"+"):
            self._proven = now
        return frames

    @property
    def obstacle(self) -> str:
        """Why nothing may be sent now; empty if it may."""
        if self.data_mode:
            return "the radio is in data mode, and would transmit what it is sent"
        now, begun = self._clock(), self._decoder.unfinished[:7]
        connecting = len(begun) > 1 and b"CONNECT".startswith(begun) and now - self._fed < GUARD_SECONDS
        return "a data call is coming in" if connecting or now - self._rang < RING_SECONDS else ""

    @property
    def in_doubt(self) -> bool:
        """Nothing lately, on this connection, shows that the data call still lasts."""
        return self.data_mode and self._clock() - max(self._proven, self._ended or -math.inf) > IDLE_SECONDS

    def release(self, *, patience: float | None = None, closing: bool = False) -> list[Frame] | None:
        """Leave data mode if it has ended, or has been silent for `patience`, and return what was held. With
        `closing`, no more will come to contradict an end.
        """
        if not self.data_mode:
            return None
        now = self._clock()
        ended = self._ended is not None and (closing or now - self._ended >= GUARD_SECONDS)
        given_up = patience is not None and now - self._fed >= patience
        if not ((ended and not self._decoder.unfinished) or given_up):
            return None
        held = self._held
        self.data_mode, self._ended, self._held, self._decoder = False, None, [], Decoder()
        return held

    def _watch(self, frame: Frame, now: float) -> list[Frame]:
        notification = isinstance(frame, Report) and frame.fields is not None
        rebooted = self._booting and frame == BOOTED
        self._booting = frame == BOOTING or (self._booting and notification and not rebooted)
        if not notification and frame is not Signal.NO_CARRIER:
            held, self._held, self._ended, self._proven = self._held, [], None, now
            return held if frame is Signal.CONNECT else []  # between two calls they were notifications
        ends = self._ended is None and (rebooted or not notification)
        if ends:
            self._ended = now
        if self._ended is not None and notification and len(self._held) < MAX_HELD:
            self._held.append(frame)
        return [Signal.NO_CARRIER] if ends else []
