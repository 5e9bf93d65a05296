"""One alarm's waiting events, as the facts that a person needs."""

import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from bridge.delivery.courier import CLEARED, RAISED
from bridge.delivery.queue import Parcel, key_of
from bridge.exporter import ExporterHost
from bridge.journal.event import Event
from bridge.model import Severity
from bridge.times import CLOCK_IS_SET, parse_time
from bridge.vocabulary import UNIT_ALARMS, bridge_of, site_of

ACKNOWLEDGED, SHELVED = "alarm_acknowledged", "alarm_shelved"
LATE_SECONDS = 120  # a message that is older says so first
_FAR_FUTURE = 1e10


def site_title(bridge: ExporterHost, device_id: str) -> str:
    return one_line(bridge.store.label(bridge_of(device_id)).title or site_of(device_id, bridge.name))


def one_line(text: object) -> str:
    """What a radio sent must not start a line or a header of its own."""
    line = str(text)
    if not line.isprintable():
        line = "".join(c if c.isprintable() else " " for c in line)
    return " ".join(line.split())


def clock_time(moment: float) -> str:
    """In the machine's zone. Its offset is given, as names such as CST mean several things."""
    if not CLOCK_IS_SET <= moment < _FAR_FUTURE:
        return "an unknown time (the clock was not set)"
    local = datetime.fromtimestamp(moment, UTC).astimezone()
    return f"{local:%Y-%m-%d %H:%M:%S} UTC{local.isoformat()[-6:] if local.utcoffset() else ''}"


def _span(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return f"{seconds:.0f} s"


@dataclass(eq=False)
class Story:
    run: list[Parcel]
    last: Event  # the one that says how things stand
    text: str  # without the advice
    advice: str
    site: str
    device: str  # empty for a bridge's own alarm
    heeded: bool = False  # a raise of an alarm that is acknowledged already, as at the end of maintenance

    @classmethod
    def of(cls, bridge: ExporterHost, run: list[Parcel]) -> "Story":
        last = run[-1].event
        if last.type == CLEARED and len(run) > 1 and run[-2].event.type == ACKNOWLEDGED:
            last = run[-2].event if last.fields.get("alarm") in UNIT_ALARMS else last
        text, advice = _without_advice(bridge, last)
        title = bridge.store.label(last.device).title or last.device.rpartition(".")[2]
        device = "" if last.device == bridge_of(last.device) else one_line(title)
        alarm = bridge.alarms.get(*key_of(last))
        heeded = bool(alarm and alarm.acknowledged and alarm.raised and alarm.raised.seq == last.seq)
        return cls(run, last, one_line(text), advice, site_title(bridge, last.device), device, heeded)

    def field(self, name: str) -> str:
        return one_line(self.last.fields.get(name, ""))

    @property
    def active(self) -> bool:
        return self.last.type == RAISED

    @property
    def of_unit(self) -> bool:
        return self.last.fields.get("alarm") in UNIT_ALARMS

    @property
    def rank(self) -> tuple[bool, int, bool, int]:
        """The most important is the lowest, and of equals the newest."""
        return not self.active, Severity(self.field("severity")).rank, not self.of_unit, -self.last.seq

    @property
    def place(self) -> str:
        return f"{self.site}, {self.device}" if self.device else self.site

    @property
    def state(self) -> str:
        """What goes before the alarm's text; nothing for one that is simply new."""
        if not self.active:
            return {CLEARED: "Cleared", ACKNOWLEDGED: "Acknowledged"}.get(self.last.type, "Shelved")
        if self.run[-1].reminder:
            return "Reminder"
        if self.heeded:
            return "Still active"
        return "Again" if self._count > 1 else ""

    @property
    def age(self) -> str:
        """Nothing for one that has just happened."""
        by_sites_clock = self.field("site") and not self.field("site_time")  # a wrong one must not age a new call
        when = self.last.time if by_sites_clock else self._when
        seconds = time.time() - when
        if seconds < LATE_SECONDS:
            return ""
        return "late" if when < CLOCK_IS_SET else f"{_span(seconds)} ago"

    @property
    def happenings(self) -> list[str]:
        """A sentence for each, the latest first."""
        when, began = clock_time(self._when), clock_time(self._moment("since"))
        verb = "Called" if self.of_unit else "Raised"
        if self.active:
            channel = f" on channel {self.field('channel')}" if self.field("channel") else ""
            said = [f"{verb} at {when}{channel}."]
            if self.heeded:
                said = [f"It began at {began}, and has been acknowledged."]
            elif self._count > 1:
                said.append(f"That makes {self._count} times since {began}.")
            elif self._when - self._moment("since") > LATE_SECONDS:
                said.append(f"It began at {began}.")
            if self.run[-1].retold and not self.heeded:
                said.append("Nobody has acknowledged it.")
        else:
            until = f" until {clock_time(self._moment('until'))}" if self.field("until") else ""
            said = [f"{self.state}{_by(self.last)} at {when}{until}."]
            before = self.run[-2].event if len(self.run) > 1 else None
            if self.last.type == CLEARED and before and before.type == ACKNOWLEDGED:
                said.append(f"Acknowledged{_by(before)} at {clock_time(before.time)}.")
            said.append(f"{verb} at {began}.")
        raises = [parcel.event for parcel in self.run if parcel.event.type == RAISED]
        if (episodes := len({event.fields.get("since") for event in raises})) > 1:
            said.append(f"It has come {episodes} times since {clock_time(raises[0].time)}.")
        return said

    @property
    def _when(self) -> float:
        """A unit's call can be announced long after it was made. A hub corrects only an event's time for its site's
        clock, so the call is dated from that where it can be.
        """
        called, at_site = self._moment("last"), self._moment("site_time")
        if not (self.active and self.of_unit) or math.isnan(called):
            return self.last.time
        return called if math.isnan(at_site) else self.last.time - (at_site - called)

    @property
    def _count(self) -> int:
        return int(self.last.fields.get("count", 1))

    def _moment(self, name: str) -> float:
        try:
            return parse_time(self.field(name))
        except ValueError:  # on a hub, a site may have sent anything
            return math.nan


def _by(event: Event) -> str:
    return f" by {one_line(event.fields['source'])}" if event.fields.get("source") else ""


def _without_advice(bridge: ExporterHost, event: Event) -> tuple[str, str]:
    text, key = str(event.fields.get("text", "")), str(event.fields.get("alarm"))
    if device := bridge.store.devices.get(event.device):
        kind = device.catalogue.alarm.get(key)
        if kind and kind.advice and text.endswith(f". {kind.advice}"):
            return text.removesuffix(f". {kind.advice}"), kind.advice
    elif key not in UNIT_ALARMS and event.device != bridge_of(event.device):  # its catalogue has gone with it
        text, _, advice = text.partition(". ")
        return text, one_line(advice)
    return text, ""
