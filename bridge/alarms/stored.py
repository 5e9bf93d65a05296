"""Active alarms as the journal's notes hold them."""

import contextlib
import json
from typing import Any

from bridge.alarms.alarm import Alarm, Origin
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.model import Severity
from bridge.times import parse_time
from bridge.vocabulary import UNIT_ALARMS

# Version 1 of the journal allows no further key in an `alarm` note, so these have a note of their own.
_MORE = ("last", "channel", "usual", "raised")


def save(journal: Journal, alarm: Alarm) -> None:
    key, fields = _key(alarm), dict(vars(alarm))
    more = {name: fields.pop(name) for name in _MORE}
    journal.note("alarm", key, fields)
    more = more | {"number": alarm.number} if any(more.values()) else {}
    if more != journal.notes("alarm_more").get(key, {}):
        journal.note("alarm_more", key, more or None)


def remove(journal: Journal, alarm: Alarm) -> None:
    for space in ("alarm", "alarm_more"):
        journal.note(space, _key(alarm), None)


def load(journal: Journal) -> list[Alarm]:
    alarms = journal.checked("alarm", _alarm)
    for key, (number, *more) in journal.checked("alarm_more", _more).items():
        if (alarm := alarms.get(key)) and alarm.number == number:
            alarm.last, alarm.channel, alarm.usual, alarm.raised = more
    return sorted(alarms.values(), key=lambda alarm: alarm.number)


def _alarm(stored: Any) -> Alarm:
    alarm = Alarm(**stored | {"severity": Severity(stored["severity"]), "origin": Origin(stored["origin"])})
    alarm.number = int(stored["number"])
    alarm.payload()
    return alarm


def _more(stored: Any) -> tuple[Any, ...]:
    raised = stored["raised"] and Event(*stored["raised"])
    if raised:
        _raised_by(raised)
    usual = stored["usual"] and Severity(stored["usual"])
    return stored["number"], stored["last"] and float(stored["last"]), stored["channel"], usual, raised


async def from_events(journal: Journal) -> list[Alarm]:
    """The units' alarms that the events leave active, for when damage has taken the notes."""
    active: dict[tuple[str, object], Event] = {}
    after = 0
    while events := await journal.read(after, 1000, alarms_only=True):
        after = events[-1].seq
        for event in events:
            if event.fields.get("alarm") not in UNIT_ALARMS or event.fields.get("record_only"):
                continue
            if event.type == "alarm_raised":
                active[event.device, event.fields.get("alarm_id")] = event
            elif event.type != "alarm_shelved":
                active.pop((event.device, event.fields.get("alarm_id")), None)
    alarms = []
    for event in active.values():
        with contextlib.suppress(ValueError):
            alarms.append(_raised_by(event))
    return alarms


def _raised_by(event: Event) -> Alarm:
    key, severity, text, since, unit_id, alias = (
        str(event.fields.get(name, "")) for name in ("alarm", "severity", "text", "since", "unit_id", "alias")
    )
    alarm = Alarm(event.device, key, Severity(severity), text, parse_time(since), Origin.LATCHED, unit_id, alias)
    alarm.count, alarm.announced, alarm.raised = int(event.fields.get("count", 1)), True, event
    alarm.last, alarm.channel = event.time, event.fields.get("channel")
    return alarm


def _key(alarm: Alarm) -> str:
    return json.dumps([alarm.device, alarm.id])
