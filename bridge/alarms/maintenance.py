"""Starts and ends the maintenance of a device or a site, and shelves the alarms that it covers."""

from collections.abc import Callable, Iterable

from bridge.alarms.alarm import Alarm, Origin
from bridge.alarms.silences import MAINTENANCE, SITES_MAINTENANCE, Place, Silences, covering, shown
from bridge.journal.journal import Journal
from bridge.store import Store
from bridge.vocabulary import bridge_of

_CLOCK_SLACK = 10  # seconds by which a slow link can make a site's report differ from its last


class Maintenance:
    def __init__(
        self,
        silences: Silences,
        journal: Journal,
        store: Store,
        active: Iterable[Alarm],
        announce: Callable[[Alarm], None],
    ) -> None:
        """`active` gives the alarms as they are each time that it is read."""
        self._silences, self._journal, self._store = silences, journal, store
        self._active, self._announce = active, announce

    def ends(self) -> dict[str, float]:
        """Until when, for each device or whole site that has been put under it."""
        return self._silences.maintenance()

    def of(self, device_id: str) -> float | None:
        """Until when a device is under it, its own or its site's."""
        return self._silences.until(*covering(device_id))

    def is_ours(self, device_id: str) -> bool:
        """Whether this very device or site was put under it on this bridge."""
        return bool(self._silences.until((device_id, MAINTENANCE)))

    def set(self, device_id: str, seconds: float, source: str) -> str | None:
        """Shelve all that a device or a site has or gets, but for units' calls, and return until when. 0 ends that."""
        place = (device_id, MAINTENANCE)
        changed, until = self._silences.set(place, seconds), shown(self._silences.until(place))
        if changed:
            self._journal.append(device_id, "maintenance", {"until": until, "source": source})
            self._follow(device_id, source)
        return until

    def mirror(self, device_id: str, seconds: float) -> None:
        """On a hub: the site says that this much is left of it. The site's own event tells of that."""
        place = (device_id, SITES_MAINTENANCE)
        left = self._silences.left(place)
        if (bool(left) != bool(seconds) or abs(left - seconds) > _CLOCK_SLACK) and self._silences.set(place, seconds):
            self._follow(device_id, "site")

    def expire(self, place: Place) -> None:
        if place[1] == MAINTENANCE:
            self.set(place[0], 0, "timer")
        else:
            self._silences.set(place, 0)
            self._follow(place[0], "timer")

    def _follow(self, scope: str, source: str) -> None:
        for alarm in [alarm for alarm in self._active if scope in (alarm.device, bridge_of(alarm.device))]:
            if alarm.origin is not Origin.MIRRORED and (until := self._silences.of(alarm)) != alarm.shelved_until:
                alarm.shelved_until = until
                if alarm.announced:
                    fields = alarm.event_fields() | {"until": shown(until), "source": source}
                    self._journal.append(alarm.device, "alarm_shelved", fields)
                self._announce(alarm)
        self._store.tell("maintenance_changed", scope)
