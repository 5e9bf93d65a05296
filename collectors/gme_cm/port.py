"""Whether the port takes commands. In data mode the radio transmits what it is sent, and prints what it receives."""

import math
import time
from collections.abc import Callable

from .codec import NOTIFICATION, Decoder, Frame, Report, Signal, legible, lost_in, read_line
from .overheard import Overheard

GUARD_SECONDS = 1.0  # the radio's own guard time, for telling an escape from data
RING_SECONDS = 3.0  # in which a radio that answers by itself would say CONNECT
IDLE_SECONDS = 200.0  # by default the radio hangs up after 180 s
MAX_HELD = 256
MAX_STRAY = 3  # so many bytes that are not text may be noise rather than data
BOOTING, BOOTED = Report("WGPOW", (0,)), Report("WGPOW", (1,))
POWERING_DOWN = (Report("WGPOW", (3,)), Report("WGPOW", (4,)))


class Port:
    """A decoder that outlives connections, and lets nothing through in data mode.

    Data can spell anything, NO CARRIER too. So the end of a data call is believed only once nothing but notifications
    has followed it for the guard time. Notifications are held until then, and dropped if data follows them.
    """

    def __init__(self, *, data_mode: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.data_mode = data_mode
        self.echoed = False  # the radio has repeated a command
        self._clock = clock
        self._rang = -math.inf
        self._booting = False
        self.reopen()

    def reopen(self) -> None:
        """For a new connection. What happened in between is not known."""
        self._decoder, self._overheard = Decoder(), Overheard(GUARD_SECONDS)
        self._ended: float | None = None
        self._held: list[Frame] = []
        self._fed = self._last_data = self._clock()
        self._proven = -math.inf

    def feed(self, data: bytes) -> list[Frame]:
        """In data mode, NO_CARRIER means: ask `next_look` when to call `release` and `emergencies`."""
        now = self._clock()
        if self.data_mode and now - self._fed >= GUARD_SECONDS and b"NO CARRIER".startswith(data[:10]):
            data = b"\n" + data  # the data before it need not have ended its line
        self._fed = now
        frames: list[Frame] = []
        for line in self._decoder.lines(data):
            frames += self._watch(line, now) if self.data_mode else self._read(line, now)
        if self.data_mode:
            if self._decoder.unfinished[:1] not in (b"", b"+"):
                self._proven = now
            self._overheard.search_frames(data)
            if self._ended is not None or self._overheard.due < math.inf:
                frames.append(Signal.NO_CARRIER)
        return frames

    @property
    def obstacle(self) -> str:
        """Why nothing may be sent now; empty if it may."""
        if self.data_mode:
            return "the radio is in data mode, and would transmit what it is sent"
        now, unfinished = self._clock(), self._decoder.unfinished
        begun = legible(unfinished)[:7] if unfinished else ""
        connecting = len(begun) > 1 and "CONNECT".startswith(begun) and now - self._fed < GUARD_SECONDS
        return "a data call is coming in" if connecting or now - self._rang < RING_SECONDS else ""

    @property
    def in_doubt(self) -> bool:
        """Nothing lately, on this connection, shows that the data call still lasts."""
        return self.data_mode and self._clock() - max(self._proven, self._ended or -math.inf) > IDLE_SECONDS

    def next_look(self, patience: float | None) -> float | None:
        """In how many seconds `release` or `emergencies` will have something, unless more arrives."""
        due = min(self._end(patience), self._overheard.due) if self.data_mode else math.inf
        return None if due == math.inf else max(due - self._clock(), 0)

    def release(self, *, patience: float | None = None, closing: bool = False) -> list[Frame] | None:
        """Leave data mode if it has ended, or no data has come for `patience`, and return what was held. With
        `closing`, no more will come to contradict an end.
        """
        now = self._clock()
        if not self.data_mode or now < self._end(patience, closing=closing):
            return None
        held = self._take_held(now)
        self.data_mode, self._ended, self._decoder = False, None, Decoder()
        return held

    def emergencies(self, *, closing: bool = False) -> list[Frame]:
        """The notifications that must not wait for the end of data mode."""
        return self._overheard.believed(math.inf if closing else self._clock())

    def _end(self, patience: float | None, *, closing: bool = False) -> float:
        """When data mode is over, if nothing more arrives. A line that has only begun may be data."""
        unfinished = self._decoder.unfinished
        end = math.inf
        if self._ended is not None and _is_stray(unfinished):
            end = self._ended + (0 if closing else GUARD_SECONDS)
        return end if patience is None else min(end, (self._fed if unfinished else self._last_data) + patience)

    def _read(self, line: bytes, now: float) -> list[Frame]:
        frames = read_line(line)
        if not frames:
            self.echoed |= b"AT" in line
        elif frames[-1] is Signal.CONNECT:
            self.data_mode, self._rang = True, -math.inf
            self._proven = self._last_data = now
        elif isinstance(frames[-1], Report) and frames[-1].name == "CRING":
            self._rang = now
        return self._decoder.join(lost_in(line) + frames)

    def _watch(self, line: bytes, now: float) -> list[Frame]:
        frames, text = read_line(line), legible(line)
        frame, clean = frames[-1] if frames else None, len(line) - len(text) <= MAX_STRAY
        if _is_stray(line):
            self._last_data = now
        elif frame is not Signal.NO_CARRIER and not (NOTIFICATION.fullmatch(text) and (clean or len(frames) == 1)):
            between_calls = frame is Signal.CONNECT and self._ended is not None
            held = self._take_held(now) if between_calls else []
            self._overheard.data_followed(now, legible=1 < len(text) == len(line))
            self._held, self._ended, self._booting = [], None, False
            self._proven = self._last_data = now
            if isinstance(frame, Report):  # the data before it need not have ended its line
                self._overheard.take(frame, now)
            return held
        rebooted = self._booting and frame == BOOTED
        self._booting = frame == BOOTING or (self._booting and frame is not Signal.NO_CARRIER and not rebooted)
        if self._ended is None and (frame is Signal.NO_CARRIER or rebooted or frame in POWERING_DOWN):
            self._ended, self._held = now, []
        if isinstance(frame, Report) and not self._overheard.take(frame, now) and len(self._held) < MAX_HELD:
            self._held.append(frame)
        return []

    def _take_held(self, now: float) -> list[Frame]:
        held, self._held = self._held, []
        return held + self._overheard.since(now if self._ended is None else self._ended)


def _is_stray(data: bytes) -> bool:
    return len(data) <= MAX_STRAY and not legible(data)
