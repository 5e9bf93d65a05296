"""Emergencies that show in data mode, where a notification cannot be told for certain from data that spells one."""

import math
import re
from collections import deque

from .codec import MAX_LINE, Frame, Report, read_line

MAX_LINES = 64
_ALARM = 2  # the type of +CMTI
# With SLIP extended 2, the radio frames its notifications, and sets bit 0 of the first byte: C0 03 +CGREG: 0 C0.
_FRAMED = re.compile(rb"\xc0([\x00-\x7f])\s*(\+[^\xc0\r\n]*)\s*(?=\xc0)")


def _is_emergency(report: Report) -> bool:
    """Its end counts too, or an emergency that was believed would seem to last."""
    return report.name in ("WGEMR", "WGECS") or (report.name == "CMTI" and (report.fields or ())[:1] == (_ALARM,))


class Overheard:
    """An emergency is believed unless text follows it within `guard` seconds. The lines about a call that come
    just before it go with it; older ones might name another call's unit.
    """

    def __init__(self, guard: float) -> None:
        self._guard = guard
        self._lines: deque[tuple[float, Report]] = deque(maxlen=MAX_LINES)
        self._emergency_at = math.inf  # the first one's among them
        self._sure: list[Frame] = []
        self._open_frame = b""

    @property
    def due(self) -> float:
        """When `believed` will have something."""
        return -math.inf if self._sure else self._emergency_at + self._guard

    def take(self, report: Report, now: float) -> bool:
        """False if it has nothing to do with emergencies."""
        if _is_emergency(report):
            self._emergency_at = min(self._emergency_at, now)
        elif report.name not in ("WGCS", "CLIP"):
            return False
        self._lines.append((now, report))
        return True

    def search_frames(self, data: bytes) -> None:
        """A framed notification is certain, whatever follows it."""
        data = self._open_frame + data
        for control, line in _FRAMED.findall(data):
            report = read_line(line)[-1]
            about_calls = isinstance(report, Report) and (_is_emergency(report) or report.name in ("WGCS", "CLIP"))
            if control[0] & 1 and about_calls and len(self._sure) < MAX_LINES:
                self._sure.append(report)
        start = data.rfind(b"\xc0")
        self._open_frame = data[start:] if start >= 0 and len(data) - start < MAX_LINE else b""

    def data_followed(self, now: float, *, legible: bool) -> None:
        """What is not legible may be only noise, and disproves nothing."""
        self._sure = self.believed(now if legible else math.inf)[:MAX_LINES]
        self._lines.clear()
        self._emergency_at = math.inf

    def believed(self, now: float) -> list[Frame]:
        if self._emergency_at + self._guard <= now and self._emergency_at < math.inf:
            return self.since(now)
        sure, self._sure = self._sure, []
        return sure

    def since(self, moment: float) -> list[Frame]:
        """Hand over every emergency, and the lines about calls from shortly before that or before `moment`."""
        oldest = min(moment, self._emergency_at) - self._guard
        frames = [*self._sure, *(report for at, report in self._lines if at >= oldest)]
        self._lines.clear()
        self._sure, self._emergency_at = [], math.inf
        return frames
