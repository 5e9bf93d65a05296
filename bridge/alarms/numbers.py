"""The alarms' numbers, which are their rows in SNMP."""

from bridge.alarms.alarm import Alarm
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.times import rfc3339

REMEMBERED = 2000  # alarms that have ended, and whose events may still wait to be sent


class Numbers:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._ended: dict[tuple[str, object, object], int] = {}
        self.last: int = journal.checked("alarms", int).get("last_number", 0)

    def next(self) -> int:
        self.last = self.last % (2**31 - 1) + 1
        self._journal.note("alarms", "last_number", self.last)
        return self.last

    def ended(self, alarm: Alarm) -> None:
        self._ended[alarm.device, alarm.id, rfc3339(alarm.since)] = alarm.number
        if len(self._ended) > REMEMBERED:
            del self._ended[next(iter(self._ended))]

    def of(self, event: Event, active: Alarm | None) -> int:
        """`active` has the event's alarm id, but may have been raised since."""
        since = event.fields.get("since")
        if active and rfc3339(active.since) == since:
            return active.number
        return self._ended.get((event.device, event.fields.get("alarm_id"), since), 0)
