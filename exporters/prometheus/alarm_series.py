"""The series of the active alarms: totals for each key, and one series for each unit or destination, within caps."""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

from bridge.alarms.alarm import Alarm
from bridge.times import rfc3339
from bridge.vocabulary import site_of
from exporters.prometheus import own
from exporters.prometheus.fast import Exposition, label_text, quoted

# Unit IDs are heard over the air, so there can be any number. Each key has this much room to itself.
MAX_NAMED_ON_DEVICE = 100
MAX_NAMED = 1000


class AlarmSeries:
    """The alarms that are active as a scrape begins.

    Those that came first get the series, so none loses its own to a later one, which would end its alert.
    """

    def __init__(self, alarms: Iterable[Alarm], own_name: str) -> None:
        self.by_device: dict[str, dict[str, list[Alarm]]] = {}  # and then by key
        self._own_name = own_name
        self._named: set[int] = set()
        named: Counter[str] = Counter()
        for alarm in sorted(alarms, key=attrgetter("number")):
            alike = self.by_device.setdefault(alarm.device, {}).setdefault(alarm.key, [])
            alike.append(alarm)
            if len(alike) <= MAX_NAMED_ON_DEVICE and named[alarm.key] < MAX_NAMED:
                named[alarm.key] += 1
                self._named.add(id(alarm))

    def add(self, text: Exposition, device_id: str) -> None:
        device = quoted(device_id)
        for alike in self.by_device.get(device_id, {}).values():
            _add_totals(text, device, alike)
            if any(alarm.of_unit or alarm.unit_id for alarm in alike):
                self._add_each(text, device, alike)

    def _add_each(self, text: Exposition, device: str, alike: list[Alarm]) -> None:
        named = [alarm for alarm in alike if id(alarm) in self._named]
        unnamed = alike[len(named) :]
        for alarm in named:
            # `since` tells a unit's new alarm from the one that was acknowledged a moment ago.
            labels = self._labels(alarm, unit_id=alarm.unit_id, alias=alarm.alias, since=rfc3339(alarm.since))
            text.add(own.ALARM_OPEN, device, _is_open(alarm), labels)
        if unnamed:
            worst = min(unnamed, key=lambda alarm: alarm.severity.rank)
            text.add(own.ALARM_OPEN, device, sum(map(_is_open, unnamed)), self._labels(worst))
        # Units with no ID share one alarm, so its repeat may be another person's call.
        further = [*unnamed, *(alarm for alarm in named if not alarm.unit_id and alarm.count > 1)]
        if latest := max((a for a in further if a.of_unit and _is_open(a)), key=_last_call, default=None):
            call = f"{latest.number}.{latest.count}"
            labels = self._labels(latest, unit_id=latest.unit_id, alias=latest.alias, call=call)
            text.add(own.FURTHER_CALL, device, _last_call(latest), labels)

    def _labels(self, alarm: Alarm, **more: str) -> str:
        site = site_of(alarm.device, self._own_name)
        return label_text({"site": site, "alarm": alarm.key, "severity": alarm.severity} | more)


def _is_open(alarm: Alarm) -> bool:
    """A hub keeps its copy of a unit's acknowledged alarm while it cannot reach the site."""
    return not (alarm.shelved_until or (alarm.of_unit and alarm.acknowledged))


def _last_call(alarm: Alarm) -> float:
    return alarm.last or alarm.since


def _add_totals(text: Exposition, device: str, alike: list[Alarm]) -> None:
    for severity in dict.fromkeys(alarm.severity for alarm in alike):
        group = [alarm for alarm in alike if alarm.severity is severity]
        labels = label_text({"alarm": group[0].key, "severity": severity})
        text.add(own.ALARM_ACTIVE, device, len(group), labels)
        text.add(own.ALARM_ACKNOWLEDGED, device, sum(alarm.acknowledged for alarm in group), labels)
        text.add(own.ALARM_SHELVED, device, sum(bool(alarm.shelved_until) for alarm in group), labels)
        text.add(own.ALARM_SINCE, device, min(alarm.since for alarm in group), labels)
