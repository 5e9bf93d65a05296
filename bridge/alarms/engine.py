"""Raises, clears, acknowledges and shelves alarms. Each change is stored together with its event."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from bridge.alarms.alarm import Alarm, Origin, alarm_id
from bridge.alarms.rules import Rule
from bridge.config.settings import AlarmSettings
from bridge.journal.journal import Journal
from bridge.model import AlarmType, Severity, Value
from bridge.store import Changes, Device, Observer, Store
from bridge.times import rfc3339
from bridge.vocabulary import DEVICE_DOWN, UNIT_ALARMS

# Past this many on a device, further units share one alarm with no unit. Their events still name them.
MAX_ALARMS = 2000
MAX_TEXT = 255


class _Pending(NamedTuple):
    due: float
    type: AlarmType
    active: bool
    detail: str
    origin: Origin


class Alarms(Observer):
    def __init__(self, store: Store, journal: Journal) -> None:
        self._store = store
        self._journal = journal
        self._settings: Mapping[str, AlarmSettings] = {}
        self._rules: Mapping[str, list[Rule]] = {}
        self._active: dict[str, dict[str, Alarm]] = {}  # by device and alarm id
        self._pending: dict[tuple[str, str], _Pending] = {}
        self._shelves: dict[tuple[str, str], tuple[float, float]] = {}  # the end: monotonic, and by the wall clock
        self._last_number: int = journal.notes("alarms").get("last_number", 0)
        for stored in sorted(journal.notes("alarm").values(), key=lambda stored: stored["number"]):
            alarm = Alarm(**stored | {"severity": Severity(stored["severity"]), "origin": Origin(stored["origin"])})
            self._active.setdefault(alarm.device, {})[alarm.id] = alarm
        for shelf in journal.notes("shelf").values():
            left = min(shelf["until"] - time.time(), shelf["seconds"])
            self._shelves[shelf["device"], shelf["alarm_id"]] = (time.monotonic() + left, shelf["until"])

    # Reading

    def of(self, device_id: str) -> list[Alarm]:
        """A device's active alarms, oldest first."""
        return list(self._active.get(device_id, {}).values())

    def get(self, device_id: str, wanted_id: str) -> Alarm | None:
        return self._active[device_id].get(wanted_id) if device_id in self._active else None

    def count(self, device_id: str) -> int:
        return len(self._active.get(device_id, ()))

    def __iter__(self) -> Iterator[Alarm]:
        return (alarm for alarms in self._active.values() for alarm in alarms.values())

    def find(self, device_id: str, wanted: str) -> list[Alarm]:
        """By alarm id or by key, in any letter case; `PRESS` and `all` find them all, and `emergency:` only the one
        that has no unit.
        """
        wanted = wanted.lower()
        return [a for a in self.of(device_id) if wanted in ("press", "all", a.key, f"{a.key}:{a.unit_id.lower()}")]

    def keys(self, device_id: str) -> set[str]:
        """The alarms that are known to be possible on a device."""
        device = self._store.devices.get(device_id)
        known = {DEVICE_DOWN.key, *UNIT_ALARMS, *device.catalogue.alarm} if device else set()
        return known | {rule.key for rule in self._rules.get(device_id, ())} | {a.key for a in self.of(device_id)}

    # Raising and clearing

    def configure(
        self, settings: Mapping[str, AlarmSettings], rules: Mapping[str, list[Rule]], exists: Callable[[Alarm], bool]
    ) -> None:
        """Take a config, and clear the alarms that it leaves no ground for."""
        self._settings, self._rules = settings, rules
        ruled = {(device, rule.key) for device, its_rules in rules.items() for rule in its_rules}
        self._pending = {
            place: pending
            for place, pending in self._pending.items()
            if self._enabled(*place) and (pending.origin is not Origin.RULE or place in ruled)
        }
        for alarm in list(self):
            place = (alarm.device, alarm.key)
            if alarm.origin is Origin.MIRRORED:
                if not exists(alarm):
                    self._remove(alarm)
            elif not exists(alarm) or not self._enabled(*place) or (alarm.origin is Origin.RULE and place not in ruled):
                self._clear(alarm)
            elif (own := self._own(*place)) and own.severity and own.severity is not alarm.severity:
                alarm.severity = own.severity
                self._save(alarm)

    def condition(
        self, device_id: str, kind: AlarmType, active: bool | None, detail: str = "", origin: Origin = Origin.CONDITION
    ) -> None:
        """Say whether a condition holds. None, for "cannot tell", neither raises nor clears, and restarts any delay."""
        place = (device_id, kind.key)
        alarm = self.get(*place)
        if active is None or active == (alarm is not None):
            if self._pending:
                self._pending.pop(place, None)
            return
        own = self._own(*place)
        if own and not own.enabled:
            return
        delay = (own.for_ if own and own.for_ is not None else kind.delay) if active else (own.clear_for if own else 0)
        due = self._pending[place].due if place in self._pending else time.monotonic() + delay
        self._pending[place] = _Pending(due, kind, active, detail, origin)
        if not delay:
            self._settle(place)

    def passing(self, device_id: str, kind: AlarmType, detail: str = "") -> None:
        """A condition that came and went unseen."""
        if self._enabled(device_id, kind.key) and kind.key not in self._active.get(device_id, ()):
            self._raise(device_id, kind, detail, Origin.CONDITION)
            self.condition(device_id, kind, False)

    def latch(self, device_id: str, kind: AlarmType, detail: str = "", unit_id: str = "", alias: str = "") -> None:
        """Raise an alarm that stays until it is acknowledged. If it is active, it is announced again."""
        if not self._enabled(device_id, kind.key):
            return
        active = self._active.get(device_id, {})
        if alarm_id(kind.key, unit_id) not in active and len(active) >= MAX_ALARMS:
            detail, unit_id, alias = f"{detail}, one of too many to list", "", ""
        if alarm := active.get(alarm_id(kind.key, unit_id)):
            alarm.count += 1
            alarm.alias, alarm.text = alias or alarm.alias, self._text(device_id, kind, detail)
            self._announce(alarm)
        else:
            self._raise(device_id, kind, detail, Origin.LATCHED, unit_id, alias)

    def device_event(self, device_id: str, event_type: str, fields: Mapping[str, Value | None]) -> None:
        """Journal a device's event, with the alarm that it raises."""
        self._journal.append(device_id, event_type, fields)
        if kind := UNIT_ALARMS.get(event_type):
            unit_id, alias = (str(fields.get(name) or "")[:64] for name in ("unit_id", "alias"))
            who = f"{alias} (unit {unit_id})" if alias and unit_id else alias or (unit_id and f"unit {unit_id}")
            self.latch(device_id, kind, who, unit_id or alias, alias)

    def suspend(self, device_id: str) -> None:
        """The device went down: what was about to be raised or cleared can no longer be told."""
        for place in [p for p in self._pending if p[0] == device_id and p[1] != DEVICE_DOWN.key]:
            del self._pending[place]

    def mirror(self, device_id: str, alarms: Iterable[Alarm]) -> None:
        """On a hub: these are now the site's alarms on this device. No event is made; the site's own are relayed."""
        wanted = {alarm.id: replace(alarm, device=device_id) for alarm in alarms}
        for alarm in self.of(device_id):
            if alarm.origin is Origin.MIRRORED and alarm.id not in wanted:
                self._remove(alarm)
        for alarm in wanted.values():
            self.mirror_one(alarm)

    def mirror_one(self, alarm: Alarm) -> None:
        before = self.get(alarm.device, alarm.id)
        if before and before.origin is not Origin.MIRRORED:
            return  # a site cannot replace the hub's own alarm about it
        number = before.number if before and before.since == alarm.since else self._next_number()
        if (alarm := replace(alarm, origin=Origin.MIRRORED, number=number)) != before:
            self._save(alarm)

    def unmirror(self, alarm: Alarm) -> None:
        self._remove(alarm)

    def forget(self, device_id: str) -> None:
        """On a hub: the device is gone for good."""
        self.mirror(device_id, ())
        for alarm in self.of(device_id):
            self._clear(alarm)

    # What operators do

    def acknowledge(self, alarm: Alarm, source: str) -> None:
        if not alarm.acknowledged:
            alarm.acknowledged = True
            self._journal.append(alarm.device, "alarm_acknowledged", alarm.event_fields() | {"source": source})
            self._save(alarm)
        if alarm.origin is Origin.LATCHED:
            self._clear(alarm)

    def shelve(self, device_id: str, shelved_id: str, seconds: float, source: str) -> str | None:
        """Silence an alarm, active or not, and return until when. 0 seconds end that."""
        place = (device_id, shelved_id)
        until = time.time() + seconds if seconds else None
        alarm = self.get(*place)
        if until:
            self._shelves[place] = (time.monotonic() + seconds, until)
        elif not self._shelves.pop(place, None):
            return None
        shelf = {"device": device_id, "alarm_id": shelved_id, "until": until, "seconds": seconds}
        self._journal.note("shelf", json.dumps(place), shelf if until else None)
        fields = alarm.event_fields() if alarm else {"alarm": shelved_id.partition(":")[0], "alarm_id": shelved_id}
        shown = rfc3339(until) if until else None
        self._journal.append(device_id, "alarm_shelved", {**fields, "until": shown, "source": source})
        if alarm:
            alarm.shelved_until = until
            self._announce(alarm)
        return shown

    # Driven by the store and the clock

    def device_updated(self, device: Device, changes: Changes) -> None:
        for rule in self._rules.get(device.id, ()):
            active = rule.key in self._active.get(device.id, ())
            verdict = rule.judge(device.values, active)
            detail = rule.evidence(device.values) if verdict and not active else ""
            self.condition(device.id, rule.type, verdict, detail, Origin.RULE)

    def device_removed(self, device: Device) -> None:
        self._pending = {place: pending for place, pending in self._pending.items() if place[0] != device.id}

    def tick(self) -> None:
        now = time.monotonic()
        for place in [place for place, pending in self._pending.items() if pending.due <= now]:
            self._settle(place)
        for place in [place for place, (end, _) in self._shelves.items() if end <= now]:
            self.shelve(*place, 0, "timer")

    def _settle(self, place: tuple[str, str]) -> None:
        pending = self._pending.pop(place)
        alarm = self.get(*place)
        if pending.active and not alarm:
            self._raise(place[0], pending.type, pending.detail, pending.origin)
        elif alarm and not pending.active:
            self._clear(alarm)

    def _own(self, device_id: str, key: str) -> AlarmSettings | None:
        settings = self._settings.get(key)
        return settings if settings and settings.covers(device_id) else None

    def _enabled(self, device_id: str, key: str) -> bool:
        own = self._own(device_id, key)
        return own is None or own.enabled

    def _text(self, device_id: str, kind: AlarmType, detail: str) -> str:
        own = self._own(device_id, kind.key)
        text = (own.text if own else None) or kind.text
        return (f"{text}: {detail}" if detail else text)[:MAX_TEXT]

    def _raise(
        self, device_id: str, kind: AlarmType, detail: str, origin: Origin, unit_id: str = "", alias: str = ""
    ) -> None:
        own = self._own(device_id, kind.key)
        severity = (own.severity if own else None) or kind.severity
        alarm = Alarm(
            device_id, kind.key, severity, self._text(device_id, kind, detail), time.time(), origin, unit_id, alias
        )
        alarm.number = self._next_number()
        if shelf := self._shelves.get((device_id, alarm.id)):
            alarm.shelved_until = shelf[1]
        self._announce(alarm)

    def _announce(self, alarm: Alarm) -> None:
        if not alarm.shelved_until:
            alarm.announced = True
            self._journal.append(alarm.device, "alarm_raised", alarm.event_fields() | {"count": alarm.count})
        self._save(alarm)

    def _clear(self, alarm: Alarm) -> None:
        if alarm.announced:
            self._journal.append(alarm.device, "alarm_cleared", alarm.event_fields())
        self._remove(alarm)

    def _next_number(self) -> int:
        self._last_number = self._last_number % (2**31 - 1) + 1
        self._journal.note("alarms", "last_number", self._last_number)
        return self._last_number

    def _save(self, alarm: Alarm) -> None:
        self._active.setdefault(alarm.device, {})[alarm.id] = alarm
        self._journal.note("alarm", json.dumps([alarm.device, alarm.id]), dict(vars(alarm)))
        self._store.tell("alarms_changed", alarm.device)

    def _remove(self, alarm: Alarm) -> None:
        del self._active[alarm.device][alarm.id]
        if not self._active[alarm.device]:
            del self._active[alarm.device]
        self._journal.note("alarm", json.dumps([alarm.device, alarm.id]), None)
        self._store.tell("alarms_changed", alarm.device)
