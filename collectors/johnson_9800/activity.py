"""Notifications and status replies, merged into one story: each call and transmission starts once and ends once."""

import time
from collections.abc import Callable

from bridge.model import Point, Value

from .catalogue import AIRTIME, CALL_POINTS, CALLS, RECEIVING, SCAN, SCAN_TYPE, STATUS_FLAGS, TRANSMITTING
from .codec import Call, CallEvent, Event, ScanEvent, Status, TransmitEvent

Readings = dict[Point, Value | None]
_NO_CALL: Readings = dict.fromkeys(CALL_POINTS.values())
_UNKNOWN: Readings = {RECEIVING: None, TRANSMITTING: None, SCAN: None, **_NO_CALL}


class Activity:
    def __init__(self, event: Callable[..., None]) -> None:
        self._event = event
        self._calls, self._airtime = 0, 0.0
        self._call: Call | None = None
        self._caller_sure = False  # no notification can have been lost since the one that named the unit
        self._transmitting = False
        self._scan: str | None = None
        # By RECEIVING, TRANSMITTING and SCAN: when we were last told, and when it began if that was notified.
        self._told: dict[Point, float] = {}
        self._began: dict[Point, float] = {}

    def notified(self, event: Event) -> Readings:
        """The readings that it gives."""
        if isinstance(event, ScanEvent):
            self._set_scan(event.scan, notified=True)
            return {SCAN: self._scan}
        if isinstance(event, CallEvent):
            self._set_call(event.call, notified=True)
            return self._call_readings()
        self._set_transmit(event)
        return {TRANSMITTING: self._transmitting}

    def polled(self, status: Status) -> Readings:
        """The same for a status reply, which also makes up for a notification that was lost."""
        self._set_call(status.call, notified=False)
        if status.transmitting != self._transmitting:
            self._began.pop(TRANSMITTING, None)
            self._event("transmit_start" if status.transmitting else "transmit_end")
        self._transmitting, self._told[TRANSMITTING] = status.transmitting, time.monotonic()
        self._set_scan(status.scan, notified=False)
        readings: Readings = {point: status.flags[point.key] for point in STATUS_FLAGS}
        readings |= {TRANSMITTING: status.transmitting, SCAN: status.scan, SCAN_TYPE: status.scan_type}
        return readings | self._call_readings()

    def remembered(self, seconds: float) -> Readings:
        """What we were told no longer ago than this. The rest is absent."""
        for point, told in list(self._told.items()):
            if time.monotonic() - told > seconds:
                del self._told[point]
                self._began.pop(point, None)
        readings = _UNKNOWN | {CALLS: self._calls, AIRTIME: self._airtime}
        if RECEIVING in self._told:
            readings |= self._call_readings()
        if TRANSMITTING in self._told:
            readings[TRANSMITTING] = self._transmitting
        if SCAN in self._told:
            readings[SCAN] = self._scan
        return readings

    def lose_track(self) -> Readings:
        """A notification may have been missed. What is open stays open, to get its end event, but with no duration."""
        self._told.clear()
        self._began.clear()
        return _UNKNOWN | self.doubt_caller()

    def doubt_caller(self) -> Readings:
        """Another unit may have taken over the call, which a status reply would not show."""
        self._caller_sure = False
        return {CALL_POINTS["unit_id"]: None}

    def _set_call(self, call: Call | None, *, notified: bool) -> None:
        old, tracked = self._call, RECEIVING in self._told
        self._caller_sure |= notified
        self._told[RECEIVING] = time.monotonic()
        if old and call and _same_call(old, call) and (tracked or not notified):
            self._call = call if notified else old
            return
        if old or (notified and not call and not tracked):
            duration = self._duration(RECEIVING, notified)
            self._airtime = round(self._airtime + (duration or 0), 3)
            self._event("call_end", **(_fields(old) if old else {}), duration=duration)
        self._call = call
        if call:
            self._calls += 1
            if notified:
                self._began[RECEIVING] = time.monotonic()
            self._event("call_start", **_fields(call))

    def _set_transmit(self, event: TransmitEvent) -> None:
        was, tracked = self._transmitting, TRANSMITTING in self._told
        self._transmitting, self._told[TRANSMITTING] = bool(event.content), time.monotonic()
        if event.content and was and tracked:
            return
        if was or not (tracked or event.content or event.failure):
            self._event("transmit_end", duration=self._duration(TRANSMITTING, notified=True))
        if event.content:
            self._began[TRANSMITTING] = time.monotonic()
            self._event("transmit_start", call_type=event.content)
        if event.failure:
            self._event("transmit_failed", reason=event.failure)

    def _set_scan(self, scan: str, *, notified: bool) -> None:
        if scan != self._scan and (notified or self._scan):
            self._event("scan_changed", scan=scan)
        self._scan, self._told[SCAN] = scan, time.monotonic()

    def _duration(self, point: Point, notified: bool) -> float | None:
        """Known only if both the start and the end were notified."""
        began = self._began.pop(point, None)
        return round(time.monotonic() - began, 3) if notified and began is not None else None

    def _call_readings(self) -> Readings:
        readings = _NO_CALL | {RECEIVING: bool(self._call), CALLS: self._calls, AIRTIME: self._airtime}
        if self._call:
            fields = _fields(self._call)
            readings |= {point: fields[name] for name, point in CALL_POINTS.items()}
        return readings if self._caller_sure else readings | {CALL_POINTS["unit_id"]: None}


def _same_call(one: Call, other: Call) -> bool:
    """Whether they agree in all that both tell: a status reply has no priority and no unique ID."""
    pairs = zip(vars(one).values(), vars(other).values(), strict=True)
    return all(first == second or first is None or second is None for first, second in pairs)


def _fields(call: Call) -> dict[str, Value | None]:
    return {
        "call_type": "voice" if call.voice else "data",
        "trunked": call.trunked,
        "priority": call.priority,
        "system_index": call.system,
        "group_index": None if call.trunked else call.group,
        "talkgroup": str(call.group) if call.trunked and call.group is not None else None,
        "unit_id": None if call.unique_id is None else str(call.unique_id),
    }
