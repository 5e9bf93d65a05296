"""The radio's values, reported so that a rule never sees half of a poll or half of a notification."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from bridge.collector import LIVE_INTERVALS, Collector
from bridge.model import Point, Value

from .catalogue import DATA_MODE, EMERGENCY, EMERGENCY_CALL, RSSI


class Readings:
    """`judge` is given what is known each time that it is consistent."""

    def __init__(self, collector: Collector[Any, Any], judge: Callable[[Mapping[Point, Value]], None]) -> None:
        self.known: dict[Point, Value] = {}
        self.polling = False
        self.rssi_read = -math.inf  # no notification keeps the RSSI right, so its life counts from then
        self._collector = collector
        self._judge = judge
        self._waiting: list[Point] | None = None  # the points whose changes are held back

    def set(self, readings: Mapping[Point, Value | None]) -> None:
        if changes := {point: value for point, value in readings.items() if self.known.get(point) != value}:
            for point, value in changes.items():
                if value is None:
                    del self.known[point]
                else:
                    self.known[point] = value
            if self._waiting is None:
                self._report(changes)
            else:
                self._waiting += changes

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """What changes in here is reported as one at its end, even in the middle of a poll. Do not await in it."""
        outer, changed = self._waiting, list[Point]()
        self._waiting = changed
        try:
            yield
        finally:
            self._waiting = outer
            if changed:
                self._report({point: self.known.get(point) for point in changed})

    def begin_poll(self) -> None:
        self.polling, self._waiting = True, []

    def end_poll(self) -> None:
        """Report all that is known, which renews its life."""
        readings = {**self._stop_waiting(), **self.known, DATA_MODE: False}
        age, interval = time.monotonic() - self.rssi_read, self._collector.settings.interval
        if age >= LIVE_INTERVALS * interval:
            readings[RSSI] = None
        self._report(readings)
        if age > interval / 4 and readings.get(RSSI) is not None:  # a slow poll
            self._collector.report({RSSI: readings[RSSI]}, age=age)

    def abandon_poll(self) -> None:
        """What it found changed is absent until a whole poll: the old value is wrong, and the new one stands alone."""
        if changed := self._stop_waiting():
            emergencies = {point: True for point in (EMERGENCY, EMERGENCY_CALL) if self.known.get(point)}
            self._collector.report(changed | emergencies)

    def _stop_waiting(self) -> dict[Point, Value | None]:
        changed, self._waiting, self.polling = self._waiting, None, False
        return dict.fromkeys(changed or ())

    def _report(self, readings: Mapping[Point, Value | None]) -> None:
        self._collector.report(readings)
        if not self.polling:
            self._judge(self.known)
