"""Telling a restart from a step of the clock, which the uptime is reckoned by (section 5.4.1)."""

import time
from typing import Any

from bridge.collector import Collector
from bridge.model import Value

from . import codec
from .catalogue import POINT
from .codec import Read, Reply
from .dialogue import Answers, Dialogue
from .parameters import PARAMETERS, readings

UTC = Read("%63")
SLACK_SECONDS = 2
LONGEST_START = 300  # seconds by which the uptime after a restart may exceed the time since the last reading
_UPTIME, _REASON = PARAMETERS["uptime"], PARAMETERS["startup_reason"]


def clock_offset(answers: Answers) -> int | None:
    utc = codec.number(answers.get(UTC.command, [b""])[0], "s")
    return None if utc is None else round(utc - int(time.time()))


class Restarts:
    def __init__(self, collector: Collector[Any, Reply], dialogue: Dialogue) -> None:
        self._collector, self._dialogue = collector, dialogue
        self._uptime: tuple[float, float] | None = None  # and when it was read
        self.offset: int | None = None  # of its clock from ours, as last read

    def forget(self) -> None:
        self._uptime = None

    async def notice(self, uptime: Value | None) -> bool:
        """Whether it has restarted since the last reading, for which this gives the event."""
        restarted = False
        if uptime is not None and self._surprising(float(uptime)):  # or a digit was spoiled on the way
            answers = await self._dialogue.read([_UPTIME.read, _REASON.read, UTC])
            uptime, reason = readings((_UPTIME, _REASON), answers).values()
            self._collector.report({POINT["uptime"]: uptime})
            before, self.offset = self.offset, clock_offset(answers)
            step = 0 if before is None or self.offset is None else self.offset - before
            if restarted := uptime is not None and self._restarted(float(uptime), step):
                self._collector.event("restart", reason=reason)
        if uptime is not None:
            self._uptime = float(uptime), time.monotonic()
        return restarted

    def _surprising(self, uptime: float) -> bool:
        """A leap counts too: if a wrong high reading were believed, the next true one would look like a restart."""
        if self._uptime is None:
            return False
        before, when = self._uptime
        return self._dropped(uptime) or uptime > before + time.monotonic() - when + SLACK_SECONDS

    def _dropped(self, uptime: float) -> bool:
        """After a long outage the uptime can be higher than before, and still too short to span the outage."""
        before, when = self._uptime or (0, time.monotonic())
        return bool(uptime < max(before, 0.99 * (time.monotonic() - when) - self._collector.settings.timeout - 1))

    def _restarted(self, uptime: float, step: float) -> bool:
        if self._uptime is None or not self._dropped(uptime):
            return False
        before, elapsed = self._uptime[0], time.monotonic() - self._uptime[1]
        slack = SLACK_SECONDS + self._collector.settings.timeout
        stepped = step < 0 and abs(uptime - max(0, before + elapsed + step)) <= min(slack, SLACK_SECONDS - step / 10)
        return not stepped and uptime <= elapsed + LONGEST_START
