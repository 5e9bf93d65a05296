"""What is shelved or under maintenance, and until when. Each is stored, and ends by the monotonic clock."""

import json
import time
from typing import Any, NamedTuple, TypeAlias

from bridge.alarms.alarm import Alarm
from bridge.journal.ageing import STEP_SECONDS
from bridge.journal.journal import Journal
from bridge.times import rfc3339
from bridge.vocabulary import bridge_of

# A device and an alarm's id, or else a device and one of the two marks below. A site's `bridge` stands for all of it.
Place: TypeAlias = tuple[str, str]
MAINTENANCE = "*"
SITES_MAINTENANCE = "* at the site"  # on a hub: as the site reports it
MARKS = (MAINTENANCE, SITES_MAINTENANCE)


class _End(NamedTuple):
    due: float  # monotonic
    until: float  # by the wall clock
    inherited: bool = False  # from before the start, when the clock may have been more right than it is now


def _stored(note: Any) -> tuple[Place, _End]:
    left = min(note["until"] - time.time(), note["seconds"])
    return (note["device"], note["alarm_id"]), _End(time.monotonic() + left, note["until"], True)


class Silences:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._ends = dict(journal.checked("shelf", _stored).values())

    def set(self, place: Place, seconds: float) -> bool:
        """0 seconds end it. False if that changes nothing."""
        if not seconds and place not in self._ends:
            return False
        note = None
        if seconds:
            self._ends[place] = end = _End(time.monotonic() + seconds, time.time() + seconds)
            note = {"device": place[0], "alarm_id": place[1], "until": end.until, "seconds": seconds}
        else:
            del self._ends[place]
        self._journal.note("shelf", json.dumps(place), note)
        return True

    def until(self, *places: Place) -> float | None:
        return max((self._ends[place].until for place in places if place in self._ends), default=None)

    def left(self, place: Place) -> float:
        return max(0, self._ends[place].due - time.monotonic()) if place in self._ends else 0

    def of(self, alarm: Alarm) -> float | None:
        """Maintenance never covers a unit's call."""
        return self.until((alarm.device, alarm.id), *(() if alarm.of_unit else covering(alarm.device)))

    def maintenance(self) -> dict[str, float]:
        """Until when, for each device or site that has been put under it."""
        marked = sorted((end.until, device) for (device, mark), end in self._ends.items() if mark in MARKS)
        return {device: until for until, device in marked}

    def shelves(self) -> dict[Place, float]:
        return {place: end.until for place, end in self._ends.items() if place[1] not in MARKS}

    def over(self) -> list[Place]:
        now = time.monotonic()
        return [p for p, end in self._ends.items() if end.due <= now or (end.inherited and end.until <= time.time())]

    def follow_clock(self) -> bool:
        """Give each end its time by a clock that has been set since. True if any has moved."""
        offset = time.time() - time.monotonic()
        moved = [
            p for p, end in self._ends.items() if not end.inherited and abs(end.due + offset - end.until) > STEP_SECONDS
        ]
        for place in moved:
            self.set(place, max(self.left(place), 0.001))
        return bool(moved)


def shown(until: float | None) -> str | None:
    return rfc3339(until) if until else None


def covering(device_id: str) -> list[Place]:
    """Where maintenance can be that covers this device."""
    return [(scope, mark) for scope in (device_id, bridge_of(device_id)) for mark in MARKS]
