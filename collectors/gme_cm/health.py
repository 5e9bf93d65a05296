"""Whether the radio can do its job, as alarms."""

from collections.abc import Mapping
from typing import Any

from bridge.collector import Collector
from bridge.model import OTHER, Point, Value

from . import catalogue as c

MISSED_IN_A_ROW = 4  # changes that only polls found, with no notification between them


class Health:
    def __init__(self, collector: Collector[Any, Any]) -> None:
        self._alarm = collector.alarm
        self._refused = self._programming = False
        self._missed = 0

    def judge(self, known: Mapping[Point, Value]) -> None:
        state, kind = known.get(c.REGISTRATION), known.get(c.CHANNEL_TYPE)
        lost: bool | None
        refused: bool | None
        if state == "registered" or kind in ("analog", "conventional") or (state == "idle" and kind == "group"):
            lost = refused = self._refused = False
        elif state in (None, OTHER) or (state == "idle" and kind != "trunked"):
            lost = refused = None
        else:
            # A refused radio hunts and tries again. That is one fault, until it registers.
            self._refused |= state == "refused"
            lost, refused = (None, True) if self._refused else (True, None)
        self._alarm(c.REGISTRATION_LOST.key, lost, str(state))
        self._alarm(c.REGISTRATION_REFUSED.key, refused)
        pressed = known.get(c.PTT_PRESSED)
        self._alarm(c.PTT_STUCK.key, None if pressed is None else bool(pressed))

    def polled(self, *, answered: bool) -> None:
        self._alarm(c.QUERIES_REFUSED.key, not answered)
        self._alarm(c.PROGRAM_MODE.key, self._programming)

    def program_mode(self, on: bool) -> None:
        self._programming = on
        self._alarm(c.PROGRAM_MODE.key, on)

    def notified(self) -> None:
        self._missed = 0
        self._alarm(c.NOTIFICATIONS_MISSING.key, False)

    def not_notified(self) -> None:
        self._missed += 1
        if self._missed >= MISSED_IN_A_ROW:
            self._alarm(c.NOTIFICATIONS_MISSING.key, True)
