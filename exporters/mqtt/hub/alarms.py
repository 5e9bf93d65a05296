"""One site's alarms on the hub. The site decides them; the hub copies its lists and relays its events.

An alarm can be in a list without its event ever having come: the site is new to the hub, or died before it could be
asked. The hub then announces it itself, and does not do so again should the event come after all.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from bridge.alarms.alarm import Alarm, Origin
from bridge.exporter import ExporterHost
from bridge.model import Value

MAX_ALARMS = 2500  # for each site
EVENT_SECONDS = 3  # how long a listed alarm waits for its event


class SiteAlarms:
    def __init__(
        self, bridge: ExporterHost, site: str, devices: Callable[[], Iterable[str]], too_many: Callable[[], None]
    ) -> None:
        self._alarms = bridge.alarms
        self._journal = bridge.journal
        self._site = site
        self._devices = devices
        self._too_many = too_many
        self._announced: dict[str, int] = dict(bridge.journal.notes("hub_announced").get(site, {}))  # their counts
        self._check_at: float | None = time.monotonic() + EVENT_SECONDS

    def listed(self, device_id: str, alarms: list[Alarm], *, live: bool) -> None:
        """A retained list may be older than the events that we have had, so it removes nothing."""
        old = {alarm.id: alarm for alarm in self._alarms.of(device_id) if alarm.origin is Origin.MIRRORED}
        new = {} if live else dict(old)
        for alarm in alarms:
            before = old.get(alarm.id)
            alarm.announced = bool(before and before.announced and before.since == alarm.since)
            if live or not before or before.since <= alarm.since:
                new[alarm.id] = alarm
        room = self._room() + len(old)
        if len(new) > room:
            self._too_many()
        self._alarms.mirror(device_id, sorted(new.values(), key=lambda alarm: alarm.severity.rank)[:room])
        if self._check_at is None and not all(alarm.announced for alarm in new.values()):
            self._check_at = time.monotonic() + EVENT_SECONDS

    def changed(self, event_type: str, alarm: Alarm) -> bool:
        """Apply an alarm's event. False if the hub has said as much already."""
        before = self.current(alarm)
        other = None if before else self._copy(alarm)
        if event_type == "alarm_cleared":
            if before:
                self._alarms.unmirror(before)
            elif other:
                self._announce_again(other)
            if self._announced.pop(_name(alarm), None):
                self._save()
        elif event_type == "alarm_raised":
            if before:
                self._alarms.mirror_one(replace(before, announced=True, count=max(before.count, alarm.count)))
            elif other and other.since > alarm.since:
                self._announce_again(other)
            elif self._room() > 0:
                self._alarms.mirror_one(replace(alarm, announced=True))
            if announced := self._announced.get(_name(alarm)):
                if alarm.count >= announced:
                    del self._announced[_name(alarm)]
                    self._save()
                return alarm.count > announced
        return True

    def current(self, alarm: Alarm) -> Alarm | None:
        """The hub's copy of this very alarm, not of an earlier or later one with its id."""
        copy = self._copy(alarm)
        return copy if copy and copy.since == alarm.since else None

    def tick(self) -> None:
        """Call this only while no missed events are on their way."""
        if self._check_at is None or time.monotonic() < self._check_at:
            return
        self._check_at = None
        silent = [
            alarm
            for device_id in self._devices()
            for alarm in self._alarms.of(device_id)
            if alarm.origin is Origin.MIRRORED and not (alarm.announced or alarm.acknowledged or alarm.shelved_until)
        ]
        for alarm in sorted(silent, key=lambda alarm: alarm.since):
            fields: dict[str, Value | None] = {"count": alarm.count, "site": self._site}
            self._journal.append(alarm.device, "alarm_raised", alarm.event_fields() | fields)
            self._alarms.mirror_one(replace(alarm, announced=True))
            self._announced[_name(alarm)] = alarm.count
        if silent:
            self._announced = dict(list(self._announced.items())[-MAX_ALARMS:])
            self._save()

    def _copy(self, alarm: Alarm) -> Alarm | None:
        copy = self._alarms.get(alarm.device, alarm.id)
        return copy if copy and copy.origin is Origin.MIRRORED else None

    def _announce_again(self, alarm: Alarm) -> None:
        """It overtook an event of an earlier alarm with its id. Managers go by the id alone, so it must come last."""
        if not alarm.announced:
            return
        self._alarms.mirror_one(replace(alarm, announced=False))
        self._check_at = time.monotonic()
        if self._announced.pop(_name(alarm), None):
            self._save()

    def _room(self) -> int:
        return max(0, MAX_ALARMS - sum(map(self._alarms.count, self._devices())))

    def _save(self) -> None:
        self._journal.note("hub_announced", self._site, dict(self._announced) or None)


def _name(alarm: Alarm) -> str:
    return f"{alarm.device} {alarm.id} {alarm.since}"
