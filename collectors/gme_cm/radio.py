"""What we know of the radio: each reply or notification becomes readings and events."""

import time
from collections.abc import Iterable
from typing import Any

from bridge.collector import LIVE_INTERVALS, Collector
from bridge.model import OTHER, Point, Value
from bridge.vocabulary import plain_id

from . import catalogue as c
from .calls import SAME_EMERGENCY_SECONDS, Calls
from .codec import Report, is_documented
from .health import Health
from .readings import Readings

# The points that each command gives, in the order of a full read: what an emergency event names comes before it.
POINTS: dict[str, tuple[Point, ...]] = {
    "WGCHS": (c.CHANNEL, c.CHANNEL_TYPE, c.CHANNEL_NAME),
    "CNUM": (c.RADIO_ID,),
    "WGEMR": (c.EMERGENCY,),
    "CSQ": (c.RSSI,),
    "CREG": (c.REGISTRATION,),
    "WGCS": (c.CALL_STATE,),
    "WGECS": (c.EMERGENCY_CALL,),
    "WGBSY": (c.BUSY,),
    "WGPTT": (c.PTT_PRESSED,),
    "WGZS": (c.ZONE,),
    "CGREG": (c.DATA_REGISTRATION,),
    "WGSU": (c.SUBSCRIBER_ID,),
    "WGTXPWR": (c.CHANNEL_POWER, c.POWER_LIMIT, c.SELECTED_POWER),
    "WGIGN": (c.IGNITION,),
    "GHT": (c.HEAD_TYPE,),
    "WGFTR": (c.FREQUENCY, c.TRANSMIT_FREQUENCY),
}
_CODES = {"CREG": c.REGISTRATIONS, "CGREG": c.DATA_REGISTRATIONS, "WGCS": c.CALL_STATES, "GHT": c.HEAD_TYPES}
_EMERGENCIES = ("WGEMR", "WGECS")
_ALWAYS_NOTIFIED = frozenset({*_EMERGENCIES, "WGCS", "WGBSY", "WGPTT", "WGIGN"})
_WITH_THE_CHANNEL = ("CSQ", "CNUM", "WGSU", "WGTXPWR")  # these change with it, and have no notification
ACTIVITY_SECONDS = 300  # a call, carrier or PTT that cannot be queried is believed for this long


class Radio:
    def __init__(self, collector: Collector[Any, Any]) -> None:
        self.health = Health(collector)
        self.readings = Readings(collector, self.health.judge)
        self.known = self.readings.known
        self.due: set[str] = set()  # commands to query at the next chance
        self.active: dict[str, float] = {}  # commands in a passing state, and when that was last heard
        self.forms: dict[str, bytes] = {}  # commands that can be queried, and how
        self.emergency_seen: float | None = None  # monotonic; None unless an announced emergency lasts
        self._collector = collector
        self._calls = Calls(self._heard, lambda: self._emergency(True, "call", repeat=False))
        self._own_id: str | None = None
        self._pressed: set[int | None] = set()
        self._set = self.readings.set
        self._replies_name_the_channel = True

    @property
    def in_emergency(self) -> bool:
        """The radio's own emergency mode. One that went out of sight a short while ago is taken to last."""
        seen = self.emergency_seen
        recent = seen is not None and time.monotonic() - seen < SAME_EMERGENCY_SECONDS
        return bool(self.known.get(c.EMERGENCY, recent))

    def take(self, report: Report, *, polled: bool) -> None:
        """`polled` says that it may be the reply to a query, and not news."""
        name, fields = report.name, report.fields
        if polled and self.readings.polling and not (name in _EMERGENCIES and fields and fields[0]):
            self._take(name, fields, polled)
        else:
            with self.readings.together():
                self._take(name, fields, polled)

    def _take(self, name: str, fields: tuple[Any, ...] | None, polled: bool) -> None:
        if fields is None:
            self._unreadable(name, polled)
        elif name in _ALWAYS_NOTIFIED:
            before = self.known.get(POINTS[name][0])
            self._take_state(name, fields, polled)
            if not polled:
                self.health.notified()
            elif before not in (None, self.known.get(POINTS[name][0])):
                self.health.not_notified()
        elif name in POINTS:
            self._take_state(name, fields, polled)
        elif name == "CLIP":
            self._calls.caller(*fields)
        elif name == "WGPGM":
            self.health.program_mode(bool(fields[0]))
        elif name == "WGSCTR":
            form, to, sender = fields
            kind = c.SELCALL_FORMATS.get(form, OTHER)
            self._heard("selcall", unit_id=plain_id(sender or "") or None, to=plain_id(to) or None, format=kind)
        elif name in ("CMTI", "CMSS"):
            self._message(*fields)
        elif not is_documented(name):
            self._collector.notice(f"the radio sends +{name}, which its manual does not list; it is ignored")

    def _unreadable(self, name: str, polled: bool) -> None:
        if name in ("CLIP", "WGCS") and not polled:
            self._calls.doubt_caller()
        if name in POINTS:
            self.distrust([name])
            self.due.add(name)
        if name in _EMERGENCIES and not polled:
            self._collector.poll_soon()

    def refresh(self) -> None:
        """After a whole poll: what was not read in it has been kept right by notifications."""
        if self.active:
            oldest = time.monotonic() - ACTIVITY_SECONDS
            self.forget([name for name, heard in self.active.items() if heard < oldest and name not in self.forms])
        self.readings.end_poll()
        self.health.polled(answered=bool(self.forms))

    def forget(self, names: Iterable[str]) -> None:
        gone: dict[Point, None] = {}
        for name in names:
            self.active.pop(name, None)
            gone |= dict.fromkeys(POINTS[name])
        self._set(gone)

    def distrust(self, names: Iterable[str]) -> None:
        """Forget these, except for an emergency that is on: doubt never ends one."""
        self.forget([name for name in names if not (name in _EMERGENCIES and self.known.get(POINTS[name][0]))])

    def forget_unqueryable(self) -> None:
        self.distrust(name for name in POINTS if name not in self.forms)
        if not self._replies_name_the_channel:
            self._set({c.CHANNEL_TYPE: None, c.CHANNEL_NAME: None})

    def doubt(self) -> None:
        """A notification may have been lost: drop what only they tell, and read the rest again."""
        self.forget_unqueryable()
        self.due.update(POINTS)

    def lose_sight(self) -> None:
        self._calls.end(seen=False)
        self._pressed.clear()
        if self.known.get(c.EMERGENCY):
            self.emergency_seen = time.monotonic()
        with self.readings.together():
            self.forget(POINTS)
        self.due.update(POINTS)

    def restarted(self) -> None:
        self.lose_sight()
        self.emergency_seen = None
        self.health.program_mode(False)
        self._collector.event("restart")

    def _take_state(self, name: str, fields: tuple[Any, ...], polled: bool) -> None:
        first = fields[0]
        point = POINTS[name][0]
        if name in _CODES:
            word = _CODES[name].get(first, OTHER)
            if name == "WGCS":
                self._call_state(word)
            self._set({point: word})
        elif name == "WGCHS":
            self._channel(first, fields[1], fields[2], polled)
        elif name == "WGZS":
            if self.known.get(point, first) != first:
                self._retuned(polled)
                self.due.add("WGCHS")
            self._set({point: first})
        elif name == "WGTXPWR":
            self._set(dict(zip(POINTS[name], (*fields, min(fields)), strict=True)))
        elif name == "WGFTR":
            self._set({c.FREQUENCY if first == "RX" else c.TRANSMIT_FREQUENCY: fields[1]})
        elif name == "CNUM":
            self._own_id = plain_id(first)
            self._set({point: self._own_id})
        elif name == "CSQ":
            self._set({point: first})
            self.readings.rssi_read = time.monotonic()
        elif name == "WGSU":
            self._set({point: first})
        else:
            self._take_flag(name, fields, polled)

    def _take_flag(self, name: str, fields: tuple[Any, ...], polled: bool) -> None:
        on = bool(fields[0])
        if name == "WGPTT":
            source, pressed = fields
            if polled or not (pressed or source in self._pressed):
                self._pressed.clear()
            (self._pressed.add if pressed else self._pressed.discard)(source)
            on = bool(self._pressed)
        elif name == "WGEMR":
            source = None if fields[1] is None else c.EMERGENCY_SOURCES.get(fields[1], OTHER)
            self._emergency(on, source, repeat=not polled)
        elif name == "WGECS":
            self._calls.emergency(on, polled=polled)
        if name in ("WGPTT", "WGBSY", "WGECS"):
            self._activity(name, on)
        self._set({POINTS[name][0]: on})

    def _call_state(self, state: str) -> None:
        if state != self.known.get(c.CALL_STATE):
            self.due.add("WGECS")
            if state == "idle" and "WGECS" in self.active:
                self.forget(["WGECS"])
        self._activity("WGCS", state != "idle")
        self._calls.state(state)

    def _activity(self, name: str, on: bool) -> None:
        if on:
            self.active[name] = time.monotonic()
        else:
            self.active.pop(name, None)

    def _channel(self, number: int, kind: int | None, name: str | None, polled: bool) -> None:
        before = self.known.get(c.CHANNEL)
        if polled:
            self._replies_name_the_channel = kind is not None
        if kind is None and number == before:
            return  # a reply with only the number leaves the type and name that a notification gave
        word = None if kind is None else c.CHANNEL_TYPES.get(kind, OTHER)
        if before is not None and (before, self.known.get(c.CHANNEL_TYPE)) != (number, word):
            self._retuned(polled)
            self.due.add("WGZS")
        self._set({c.CHANNEL: number, c.CHANNEL_TYPE: word, c.CHANNEL_NAME: name or None})

    def _retuned(self, polled: bool) -> None:
        if polled:  # its notification was lost, and perhaps those that came with it
            self.doubt()
        self.forget(_WITH_THE_CHANNEL)
        self.due.update(_WITH_THE_CHANNEL, ("CREG", "CGREG"))
        self._collector.poll_soon()

    def _emergency(self, on: bool, source: str | None, *, repeat: bool) -> None:
        now, seen = time.monotonic(), self.emergency_seen
        self.emergency_seen = now if on else None
        longest_gap = max(SAME_EMERGENCY_SECONDS, LIVE_INTERVALS * self._collector.settings.interval)
        if on and (repeat or seen is None or now - seen > longest_gap):
            self._heard("emergency", unit_id=self._own_id, source=source)
        elif not on and seen is not None:
            self._collector.event("emergency_end", unit_id=self._own_id, source=source)

    def _message(self, code: int, number: int, unit: str, result: int | None = None) -> None:
        kind = c.MESSAGE_KINDS.get(code, OTHER)
        content = {"status" if kind.endswith("status") else "message_id": number}
        if result is not None:
            fate = c.DELIVERIES.get(result, OTHER)
            self._collector.event("delivery", to=plain_id(unit), kind=kind, result=fate, **content)
        elif kind == "emergency":  # "not used", says the manual; should one come, it must not be dropped
            self._heard("emergency", unit_id=plain_id(unit) or None, source="alarm")
        elif kind in ("status", "message"):
            self._heard(kind, unit_id=plain_id(unit), **content)

    def _heard(self, event_type: str, **fields: Value | None) -> None:
        self._collector.event(event_type, channel=self.known.get(c.CHANNEL), **fields)
