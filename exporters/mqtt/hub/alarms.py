"""One site's alarms on the hub. The site decides them; the hub copies its lists and relays its events.

The events may be far behind, or never come. So the hub announces an alarm from the first word that it has of it, clears
one that has left the site's list, and says neither again should the event come after all. A unit's alarm that leaves
the list with no acknowledgement may have been lost by the site, so it stays, as the hub's own.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from bridge.alarms.alarm import Alarm, Origin
from bridge.exporter import ExporterHost
from bridge.journal.event import Event
from bridge.model import Severity

T = TypeVar("T")
MAX_ALARMS = 2500  # for each site; critical ones have that much room whatever else there is
EVENT_SECONDS = 3  # how long a change in a list waits for its event
OVERTAKEN_SECONDS = 30
CRITICAL_SECONDS = 0.2  # the same for a critical alarm, even while the hub is behind


class SiteAlarms:
    def __init__(
        self, bridge: ExporterHost, site: str, devices: Callable[[], Iterable[str]], too_many: Callable[[], None]
    ) -> None:
        self._alarms = bridge.alarms
        self._journal = bridge.journal
        self._site = site
        self._devices = devices
        self._too_many = too_many
        # Those announced ahead of their events, with their counts; and those cleared ahead of them.
        self._announced: dict[str, int] = dict(bridge.journal.notes("hub_announced").get(site, {}))
        self._ended: dict[str, None] = dict.fromkeys(bridge.journal.notes("hub_ended").get(site, ()))
        self._ending: dict[str, tuple[float, Alarm]] = {}
        self._unlisted: dict[str, None] = {}  # announced ahead, and in no list so far
        self._unsaved = False
        self._check_at = time.monotonic() + EVENT_SECONDS
        self._critical_at = time.monotonic() + CRITICAL_SECONDS

    def listed(self, device_id: str, alarms: list[Alarm], *, live: bool) -> None:
        """A retained list may be older than the events that we have had, so it removes nothing."""
        ids = {alarm.id for alarm in alarms}
        for gone in self._alarms.of(device_id) if live else ():
            if gone.origin is Origin.MIRRORED and gone.id not in ids:
                self._left_the_list(gone)
        full: set[bool] = set()  # for critical alarms, and for others
        for alarm in sorted(alarms, key=lambda alarm: alarm.severity.rank):
            copy, ended = self._copy(alarm), _name(alarm) in self._ended
            self._unlisted.pop(_name(alarm), None)
            if copy and copy.since == alarm.since:
                if live or copy.origin is Origin.MIRRORED:
                    count = max(copy.count, alarm.count)
                    self._mirror(replace(alarm, announced=copy.announced, raised=copy.raised, count=count))
                continue
            outdated = (ended or (not live and copy.since > alarm.since)) if copy else ended and not live
            if not outdated and (copy or _is_critical(alarm) not in full) and not self._add(alarm):
                full.add(_is_critical(alarm))
        self._save()

    def ahead(self, alarm: Alarm) -> bool:
        """A raise has come before its turn. True if that is news, which the caller must announce."""
        copy, name = self._copy(alarm), _name(alarm)
        if name in self._ended or self.superseded(alarm):
            return False
        if copy and copy.since == alarm.since:
            if copy.announced and not _is_news(alarm, copy.raised):
                return False
            self._mirror(replace(copy, severity=alarm.severity, count=max(copy.count, alarm.count), announced=True))
        elif self._announced.get(name, 0) >= alarm.count or not self._add(replace(alarm, announced=True)):
            return False
        else:
            self._note(self._unlisted, name, None)
        self._note(self._announced, name, alarm.count)
        self._save()
        return True

    def changed(self, event_type: str, alarm: Alarm) -> bool:
        """Apply an alarm's event, in its turn. False if the hub has said as much already."""
        copy, name = self._copy(alarm), _name(alarm)
        before = copy if copy and copy.since == alarm.since else None
        said = name in self._ended and event_type in ("alarm_raised", "alarm_cleared")
        if event_type == "alarm_cleared":
            if before:
                self._alarms.unmirror(before)
            self._forget(name)
        elif event_type == "alarm_raised":
            announced = self._announced.get(name, 0)
            if announced and alarm.count >= announced:
                del self._announced[name]
                self._unsaved = True
            said |= alarm.count <= announced
            if before and not said:
                self._alarms.keep(replace(before, announced=True, count=max(before.count, alarm.count)))
            elif not (said or (copy and copy.since > alarm.since)):
                self._add(replace(alarm, announced=True))
        elif event_type == "alarm_acknowledged" and before:
            self._alarms.keep(replace(before, acknowledged=True))
        self._save()
        return not said

    def superseded(self, alarm: Alarm) -> bool:
        """The hub has cleared it, or announced a later alarm with its id. Managers go by the id alone, so the events
        of this one are only for the record.
        """
        copy = self._copy(alarm)
        return _name(alarm) in self._ended or bool(copy and copy.announced and copy.since > alarm.since)

    def relayed(self, alarm: Alarm, event: Event) -> None:
        copy = self._copy(alarm)
        if copy and copy.since == alarm.since and event.type == "alarm_raised":
            self._alarms.keep(replace(copy, raised=event))
        elif copy and event.type == "alarm_cleared" and event.fields.get("record_only"):
            # Whoever reads the record by id alone must find that the later alarm has the last word.
            self._journal.append(
                copy.device, "alarm_raised", copy.raise_fields() | {"site": self._site, "record_only": True}
            )

    def acknowledged(self, alarms: list[Alarm]) -> None:
        """The site has taken an acknowledgement from the hub for these, and its events may be far behind."""
        for alarm in alarms:
            if alarm.of_unit:
                self._ending[_name(alarm)] = (time.monotonic() + EVENT_SECONDS, alarm)

    def current(self, alarm: Alarm) -> Alarm | None:
        """The hub's copy of this very alarm, not of an earlier or later one with its id."""
        copy = self._copy(alarm)
        return copy if copy and copy.since == alarm.since else None

    def tick(self, *, behind: bool = False) -> None:
        """`behind` says that missed events are on their way."""
        now = time.monotonic()
        for name in [name for name, (due, _) in self._ending.items() if due <= now]:
            copy = self.current(self._ending.pop(name)[1])
            if copy and not (copy.of_unit and copy.origin is Origin.MIRRORED):
                self._end(copy)
        if now >= self._check_at and not behind:
            self._check_at = self._critical_at = math.inf
            self._announce(lambda alarm: True)
        elif now >= self._critical_at:
            self._critical_at = math.inf
            self._announce(_is_critical)
        self._save()

    def _announce(self, wanted: Callable[[Alarm], bool]) -> None:
        for alarm in sorted(filter(wanted, filter(_is_silent, self._copies())), key=lambda alarm: alarm.since):
            alarm.announced = True
            fields = alarm.raise_fields() | {"site": self._site}
            self._alarms.keep(replace(alarm, raised=self._alarms.record(alarm.device, "alarm_raised", fields)))
            self._note(self._announced, _name(alarm), alarm.count)

    def _add(self, alarm: Alarm) -> bool:
        """It takes the place of any other with its id. False if there is no room for it."""
        if other := self._copy(alarm):
            self._end(other)
        elif sum(map(self._alarms.count, self._devices())) >= MAX_ALARMS and not (
            _is_critical(alarm) and sum(map(_is_critical, self._copies())) < MAX_ALARMS
        ):
            self._too_many()
            return False
        self._unsaved |= _name(alarm) in self._ended
        self._ended.pop(_name(alarm), None)
        self._mirror(alarm)
        return True

    def _mirror(self, alarm: Alarm) -> None:
        self._alarms.mirror_one(alarm)
        if not alarm.of_unit:
            self._ending.pop(_name(alarm), None)
        if _is_silent(alarm):
            self._check_at = min(self._check_at, time.monotonic() + EVENT_SECONDS)
            if _is_critical(alarm):
                self._critical_at = min(self._critical_at, time.monotonic() + CRITICAL_SECONDS)

    def _left_the_list(self, copy: Alarm) -> None:
        if copy.of_unit and not copy.acknowledged:
            self._alarms.orphan(copy)
        elif copy.announced:
            # The raise may have overtaken this list, and on a slow link the next one is long in coming.
            wait = OVERTAKEN_SECONDS if _name(copy) in self._unlisted else EVENT_SECONDS
            self._ending.setdefault(_name(copy), (time.monotonic() + wait, copy))
            if copy.of_unit:
                self._alarms.keep(replace(copy, origin=Origin.LATCHED))
        else:
            self._alarms.unmirror(copy)

    def _end(self, copy: Alarm) -> None:
        if copy.announced:
            self._alarms.record(copy.device, "alarm_cleared", copy.event_fields() | {"site": self._site})
            self._note(self._ended, _name(copy), None)
        self._alarms.unmirror(copy)

    def _copy(self, alarm: Alarm) -> Alarm | None:
        copy = self._alarms.get(alarm.device, alarm.id)
        return copy if copy and _is_the_sites(copy) else None

    def _copies(self) -> list[Alarm]:
        return [alarm for device in self._devices() for alarm in self._alarms.of(device) if _is_the_sites(alarm)]

    def _note(self, names: dict[str, T], name: str, value: T) -> None:
        names[name], self._unsaved = value, True
        if len(names) > 2 * MAX_ALARMS:
            del names[next(iter(names))]

    def _forget(self, name: str) -> None:
        self._unsaved |= name in self._announced or name in self._ended
        self._announced.pop(name, None)
        self._ended.pop(name, None)

    def _save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            self._journal.note("hub_announced", self._site, dict(self._announced) or None)
            self._journal.note("hub_ended", self._site, list(self._ended) or None)


def _is_the_sites(alarm: Alarm) -> bool:
    """And not one that the hub has raised about it."""
    return alarm.origin is Origin.MIRRORED or alarm.of_unit


def _is_critical(alarm: Alarm) -> bool:
    return alarm.severity is Severity.CRITICAL


def _is_silent(alarm: Alarm) -> bool:
    """The hub lists it, and has yet to say so."""
    return not (alarm.acknowledged or alarm.shelved_until) and (not alarm.announced or _is_news(alarm, alarm.raised))


def _is_news(alarm: Alarm, raised: Event | None) -> bool:
    """It has become critical since this raise, or its unit has called again."""
    again = bool(raised and (not raised.critical or alarm.count > int(raised.fields.get("count", 1))))
    return again and _is_critical(alarm)


def _name(alarm: Alarm) -> str:
    return f"{alarm.device} {alarm.id} {alarm.since}"
