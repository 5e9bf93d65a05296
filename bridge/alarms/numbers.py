"""The alarms' numbers, which are their rows in SNMP."""

import contextlib
import secrets
import sqlite3
from pathlib import Path

from bridge.alarms.alarm import Alarm
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.times import rfc3339

REMEMBERED = 2000  # alarms that have ended, and whose events may still wait to be sent
HIGHEST = 2**31 - 1
_SPACE, _KEY = "alarms", "last_number"


def skip_ahead(journal: Path) -> None:
    """For a restored journal. A console may still show an alarm from after the backup, and acknowledging its row must
    not end another's. The step is random, as one backup may be restored twice.
    """
    step = 10**6 + secrets.randbelow(10**7)
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(journal)) as connection, connection:
        connection.execute(
            "INSERT INTO notes VALUES (?, ?, ?) ON CONFLICT (space, key) DO UPDATE SET value = (value + ?) % ?",
            (_SPACE, _KEY, step, step, HIGHEST),
        )


class Numbers:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._ended: dict[tuple[str, object, object], int] = {}
        self.last: int = journal.checked(_SPACE, int).get(_KEY, 0)

    def next(self) -> int:
        self.last = self.last % HIGHEST + 1
        self._journal.note(_SPACE, _KEY, self.last)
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
