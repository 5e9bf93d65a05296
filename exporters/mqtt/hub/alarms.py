"""One site's alarms on the hub. The site decides them; the hub copies its lists and relays its events.

The events may be far behind, or never come. So the hub announces an alarm from the first word that it has of it, clears
one that has left the site's list, and says neither again should the event come after all. A unit's alarm that leaves
the list with no acknowledgement may have been lost by the site, so it stays, as the hub's own.
"""

import math
import time
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from typing import TypeVar

from bridge.alarms.alarm import Alarm, Origin
from bridge.exporter import ExporterHost
from bridge.journal.event import Event
from bridge.model import Severity

T = TypeVar("T")
MAX_ALARMS = 2500  # for each site; critical ones have that much room whatever else there is
EVENT_SECONDS = 3  # how long a change in a list waits for its event
OVERTAKEN_SECONDS = 30  # the same for a list that a raise may have overtaken: on a slow link the next is long in coming
CRITICAL_SECONDS = 0.2  # the same for a critical alarm, even while the hub is behind
CLEARS_KEPT = 50  # of units' alarms: a broker that has lost power may retain a list from before them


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
        self._announced: dict[str, int] = bridge.journal.checked("hub_announced", dict, site).get(site, {})
        self._ended: dict[str, None] = bridge.journal.checked("hub_ended", dict.fromkeys, site).get(site, {})
        self._cleared: list[str] = bridge.journal.checked("hub_cleared", list, site).get(site, [])
        self._ending: dict[str, tuple[float, Alarm]] = {}
        self._unlisted: dict[str, None] = {}  # announced ahead, and in no list so far
        self._unsaved = False
        self._check_at = time.monotonic() + EVENT_SECONDS
        self._critical_at = time.monotonic() + CRITICAL_SECONDS

    def listed(self, device_id: str, alarms: list[Alarm], *, live: bool) -> None:
        """A retained list may be older than the events that we have had, so it removes nothing."""
        by_id = {alarm.id: alarm for alarm in alarms}
        for held in self._alarms.of(device_id) if live else ():
            entry, name = by_id.get(held.id), _name(held)
            overtook = self._unlisted.pop(name, False) is None
            if held.origin is not Origin.MIRRORED or (entry and entry.since == held.since):
                continue
            if overtook:  # its raise went ahead of this list, which says nothing of it yet
                by_id.pop(held.id, None)
                if not held.of_unit:
                    self._ending[name] = (time.monotonic() + OVERTAKEN_SECONDS, held)
            elif not entry:
                self._left_the_list(held)
        full: set[bool] = set()  # for critical alarms, and for others
        for alarm in sorted(by_id.values(), key=lambda alarm: alarm.severity.rank):
            copy, name = self._copy(alarm), _name(alarm)
            if copy and copy.since == alarm.since:
                if live or copy.origin is Origin.MIRRORED:
                    count = max(copy.count, alarm.count)
                    self._mirror(replace(alarm, announced=copy.announced, raised=copy.raised, count=count))
                continue
            outdated = not live and (
                name in self._ended or name in self._cleared or (copy and copy.since > alarm.since)
            )
            if not outdated and (copy or _is_critical(alarm) not in full) and not self._add(alarm):
                full.add(_is_critical(alarm))
        self._save()

    def ahead(self, alarm: Alarm, epoch: str, seq: int) -> bool:
        """A raise has come before its turn. True if that is news, which the caller must announce."""
        copy, name = self._copy(alarm), _name(alarm)
        if name in self._ended or (copy and copy.since != alarm.since and not _follows(alarm, epoch, seq, copy)):
            return False
        if copy and copy.since == alarm.since:
            if copy.announced and not _is_news(alarm, copy.raised):
                return False
            count = max(copy.count, alarm.count)
            self._mirror(replace(copy, severity=alarm.severity, text=alarm.text, count=count, announced=True))
        elif self._announced.get(name, 0) >= alarm.count or not self._add(replace(alarm, announced=True)):
            return False
        else:
            self._note(self._unlisted, name, None)
        self._note(self._announced, name, alarm.count)
        self._save()
        return True

    def changed(self, event_type: str, alarm: Alarm) -> bool:
        """Apply an alarm's event, in its turn. False if the hub has said as much already."""
        copy, before, name = self._copy(alarm), self.current(alarm), _name(alarm)
        said = name in self._ended and event_type in ("alarm_raised", "alarm_cleared")
        if event_type == "alarm_cleared":
            if before:
                self._alarms.unmirror(before)
            self._forget(name)
            if alarm.of_unit:
                self._cleared = [*self._cleared[1 - CLEARS_KEPT :], name]
                self._journal.note("hub_cleared", self._site, self._cleared)
        elif event_type == "alarm_raised":
            said |= self._was_announced(alarm, before)
            if before and not said:
                self._alarms.keep(replace(before, announced=True, count=max(before.count, alarm.count)))
            elif not (said or (copy and _is_later(copy, alarm, self._announced))):
                self._add(replace(alarm, announced=True))
        elif event_type == "alarm_shelved":  # its end is announced with the count that the alarm had
            self._unsaved |= self._announced.pop(name, None) is not None
        elif event_type == "alarm_acknowledged" and before:
            self._alarms.keep(replace(before, acknowledged=True))
        self._save()
        return not said

    def superseded(self, alarm: Alarm) -> bool:
        """The hub has cleared it, or announced a later alarm with its id. Managers go by the id alone, so the events
        of this one are only for the record.
        """
        copy = self._copy(alarm)
        return _name(alarm) in self._ended or bool(copy and copy.announced and _is_later(copy, alarm, self._announced))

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

    @property
    def is_idle(self) -> bool:
        """A tick has nothing to do."""
        return not self._ending and self._check_at == self._critical_at == math.inf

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

    def _was_announced(self, alarm: Alarm, copy: Alarm | None) -> bool:
        """Of a raise whose turn has come. An edit or a new text raises an alarm again with the same count."""
        count = self._announced.get(name := _name(alarm), 0)
        if not count or alarm.count < count:
            return bool(count)
        told = copy.raised.fields if copy and copy.raised else {}
        rank = Severity(str(told.get("severity", alarm.severity))).rank
        if alarm.count == count and alarm.severity.rank > rank:
            return True
        del self._announced[name]
        self._unsaved = True
        return alarm.count == count and alarm.severity.rank == rank and told.get("text", alarm.text) == alarm.text

    def _announce(self, wanted: Callable[[Alarm], bool]) -> None:
        for alarm in sorted(filter(wanted, filter(_is_silent, self._copies())), key=lambda alarm: alarm.since):
            alarm.announced = True
            fields = alarm.raise_fields() | {"site": self._site}
            self._alarms.keep(replace(alarm, raised=self._journal.append(alarm.device, "alarm_raised", fields)))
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
            self._ending.setdefault(_name(copy), (time.monotonic() + EVENT_SECONDS, copy))
            if copy.of_unit:
                self._alarms.keep(replace(copy, origin=Origin.LATCHED))
        else:
            self._alarms.unmirror(copy)

    def _end(self, copy: Alarm) -> None:
        if copy.announced:
            self._journal.append(copy.device, "alarm_cleared", copy.event_fields() | {"site": self._site})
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


def _is_later(copy: Alarm, alarm: Alarm, announced: Container[str]) -> bool:
    """Whether the hub's copy follows an alarm with its id, whose event has come in turn. A site's clock may have gone
    back, so it also does if the site has it now, and its own raise has yet to come.
    """
    to_come = copy.origin is Origin.MIRRORED and (_name(copy) in announced or not copy.announced)
    return copy.since != alarm.since and (copy.since > alarm.since or to_come)


def _follows(alarm: Alarm, epoch: str, seq: int, copy: Alarm) -> bool:
    """Whether a raise that has come out of turn follows the hub's copy."""
    told = copy.raised.fields if copy.raised else {}
    if "site_seq" in told and (seq > int(told["site_seq"]) or told["site_epoch"] == epoch):
        return seq > int(told["site_seq"])
    return alarm.since > copy.since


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
