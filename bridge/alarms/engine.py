"""Raises, clears, acknowledges and shelves alarms. Each change is stored together with its event."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from bridge.alarms import logbook, stored
from bridge.alarms.alarm import Alarm, Origin, alarm_id
from bridge.alarms.maintenance import Maintenance
from bridge.alarms.numbers import Numbers
from bridge.alarms.rules import Rule
from bridge.alarms.silences import MARKS, Silences, shown
from bridge.config.settings import AlarmSettings
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.model import AlarmType, Severity, Value
from bridge.store import Changes, Device, Observer, Store
from bridge.vocabulary import DEVICE_DOWN, UNIT_ALARMS

# Past this many of one kind on a device, further units share one alarm with no unit. Their events still name them.
MAX_ALARMS = 2000
MAX_TEXT = 255
_WHERE = ("channel", "channel_name", "talkgroup")  # the fields of a call that can say so, the best first


class _Pending(NamedTuple):
    due: float
    type: AlarmType
    active: bool
    detail: str
    origin: Origin
    subject: str
    left: float | None = None  # of the delay, while it stands still


class Alarms(Observer):
    def __init__(self, store: Store, journal: Journal) -> None:
        self._store = store
        self._journal = journal
        self._settings: Mapping[str, AlarmSettings] = {}
        self._rules: Mapping[str, list[Rule]] = {}
        self._active: dict[str, dict[str, Alarm]] = {}  # by device and alarm id
        self._pending: dict[tuple[str, str], _Pending] = {}
        self._silences = Silences(journal)
        self.maintenance = Maintenance(self._silences, journal, store, self, self.announce)
        self._numbers = Numbers(journal)
        for alarm in stored.load(journal):
            self._active.setdefault(alarm.device, {})[alarm.id] = alarm
            if journal.notes_lost:
                self._numbers.last = max(self._numbers.last, alarm.number)
        journal.listeners.append(logbook.write)

    async def recover(self) -> None:
        """Call this once at the start. It finds the units' alarms whose notes a damaged journal has lost."""
        for alarm in await stored.from_events(self._journal) if self._journal.notes_lost else ():
            if not self.get(alarm.device, alarm.id):
                self._save(replace(alarm, number=self._numbers.next()))

    # Reading

    def of(self, device_id: str) -> list[Alarm]:
        """A device's active alarms, oldest first."""
        return list(self._active.get(device_id, {}).values())

    def get(self, device_id: str, wanted_id: str) -> Alarm | None:
        return self._active[device_id].get(wanted_id) if device_id in self._active else None

    def number_of(self, event: Event) -> int:
        """That of the alarm which the event is about, or 0 if it is not known any more."""
        return self._numbers.of(event, self.get(event.device, str(event.fields.get("alarm_id"))))

    def count(self, device_id: str) -> int:
        return len(self._active.get(device_id, ()))

    def devices(self) -> set[str]:
        """Those that have an alarm."""
        return set(self._active)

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

    def shelves(self) -> dict[tuple[str, str], float]:
        """Until when, by device and alarm id. The alarm need not be active."""
        return self._silences.shelves()

    # Raising and clearing

    def configure(
        self, settings: Mapping[str, AlarmSettings], rules: Mapping[str, list[Rule]], exists: Callable[[Alarm], bool]
    ) -> None:
        """Take a config, and clear the alarms that it leaves no ground for. A unit's alarm needs none."""
        self._settings, self._rules = settings, rules
        ruled = {(device, rule.key) for device, its_rules in rules.items() for rule in its_rules}
        self._pending = {
            place: pending
            for place, pending in self._pending.items()
            if self._enabled(place[0], pending.type.key) and (pending.origin is not Origin.RULE or place in ruled)
        }
        for alarm in list(self):
            place = (alarm.device, alarm.key)
            if alarm.origin is Origin.MIRRORED:
                if not exists(alarm):
                    self.orphan(alarm)
            elif alarm.of_unit or (
                exists(alarm) and self._enabled(*place) and (alarm.origin is not Origin.RULE or place in ruled)
            ):
                self._change_severity(alarm)
            else:
                self._clear(alarm)

    def condition(
        self,
        device_id: str,
        kind: AlarmType,
        active: bool | None,
        detail: str = "",
        origin: Origin = Origin.CONDITION,
        subject: str = "",
    ) -> None:
        """Say whether a condition holds. None, for "cannot tell", neither raises nor clears, and restarts any delay.

        Each `subject` has an alarm of its own, as each unit does.
        """
        if origin is Origin.CONDITION and self._replaced(device_id, kind.key):
            return
        place = (device_id, alarm_id(kind.key, subject))
        alarm = self.get(*place)
        if active is None or active == (alarm is not None):
            if self._pending:
                self._pending.pop(place, None)
            return
        own = self._own(device_id, kind.key)
        if own and not own.enabled:
            return
        delay = (own.for_ if own and own.for_ is not None else kind.delay) if active else (own.clear_for if own else 0)
        due = time.monotonic() + delay
        if running := self._pending.get(place):
            due = running.due if running.left is None else time.monotonic() + running.left
        self._pending[place] = _Pending(due, kind, active, detail, origin, subject)
        if not delay:
            self._settle(place)

    def trouble(self, device_id: str, kind: AlarmType, detail: str) -> None:
        """A condition that holds while there is a detail. Another detail is news, and is announced."""
        if self._replaced(device_id, kind.key):
            return
        self.condition(device_id, kind, bool(detail), detail)
        alarm = self.get(device_id, kind.key)
        if alarm and detail and alarm.text != (text := self._text(device_id, kind, detail)):
            alarm.text, alarm.acknowledged = text, False
            self.announce(alarm)

    def passing(self, device_id: str, kind: AlarmType, detail: str = "") -> None:
        """A condition that came and went unseen."""
        wanted = self._enabled(device_id, kind.key) and not self._replaced(device_id, kind.key)
        if wanted and kind.key not in self._active.get(device_id, ()):
            self.announce(self._new(device_id, kind, detail, Origin.CONDITION))
            self.condition(device_id, kind, False)

    def latch(
        self,
        device_id: str,
        kind: AlarmType,
        detail: str = "",
        unit_id: str = "",
        alias: str = "",
        channel: Value | None = None,
    ) -> None:
        """Raise an alarm that stays until it is acknowledged. If it is active, it is announced again."""
        if not self._enabled(device_id, kind.key):
            return
        active = self._active.get(device_id, {})
        full = len(active) >= MAX_ALARMS and sum(other.key == kind.key for other in active.values()) >= MAX_ALARMS
        if full and alarm_id(kind.key, unit_id) not in active:
            detail, unit_id, alias = f"{detail}, one of too many to list", "", ""
        if alarm := active.get(alarm_id(kind.key, unit_id)):
            alarm.count += 1
            alarm.alias, alarm.text = alias or alarm.alias, self._text(device_id, kind, detail)
        else:
            alarm = self._new(device_id, kind, detail, Origin.LATCHED, unit_id, alias)
        if alarm.of_unit:
            alarm.last, alarm.channel = alarm.since if alarm.count == 1 else time.time(), channel
        self.announce(alarm)

    def announce(self, alarm: Alarm) -> None:
        """Store an alarm, with an `alarm_raised` unless it is shelved."""
        if not alarm.shelved_until:
            alarm.announced = True
            alarm.raised = self._journal.append(alarm.device, "alarm_raised", alarm.raise_fields())
        self._save(alarm)

    def device_event(self, device_id: str, event_type: str, fields: Mapping[str, Value | None]) -> None:
        """Journal a device's event, with the alarm that it raises."""
        self._journal.append(device_id, event_type, fields)
        if kind := UNIT_ALARMS.get(event_type):
            unit_id, alias = (str(fields.get(name) or "")[:64] for name in ("unit_id", "alias"))
            who = f"{alias} (unit {unit_id})" if alias and unit_id else alias or (unit_id and f"unit {unit_id}")
            channel = next((fields[name] for name in _WHERE if fields.get(name) is not None), None)
            self.latch(device_id, kind, who, unit_id or alias, alias, channel)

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
        if before and before.origin is not Origin.MIRRORED and not before.of_unit:
            return  # a site cannot replace the hub's own alarm about it
        number = before.number if before and before.since == alarm.since else self._numbers.next()
        if (alarm := replace(alarm, origin=Origin.MIRRORED, number=number)) != before:
            self._save(alarm)

    def keep(self, alarm: Alarm) -> None:
        """On a hub: store a change to one of a site's alarms, with no event."""
        self._save(alarm)

    def unmirror(self, alarm: Alarm) -> None:
        self._remove(alarm)

    def orphan(self, alarm: Alarm) -> None:
        """On a hub: no site answers for this alarm any more. A unit's becomes the hub's own, and any other clears."""
        if alarm.of_unit and not alarm.acknowledged:
            self._save(replace(alarm, origin=Origin.LATCHED))
        else:
            self._clear(alarm)

    def forget(self, device_id: str) -> None:
        """On a hub: the device is gone for good."""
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
        if not self._silences.set(place, seconds):
            return None
        alarm, until = self.get(*place), shown(self._silences.until(place))
        fields = alarm.event_fields() if alarm else {"alarm": shelved_id.partition(":")[0], "alarm_id": shelved_id}
        self._journal.append(device_id, "alarm_shelved", {**fields, "until": until, "source": source})
        if alarm:
            alarm.shelved_until = self._silences.of(alarm)
            self.announce(alarm)
        return until

    # Driven by the store and the clock

    def device_updated(self, device: Device, changes: Changes) -> None:
        for rule in self._rules.get(device.id, ()):
            if not (rule.qualified and device.health.half_read):
                self._judge(device, rule)

    def device_polled(self, device: Device) -> None:
        for rule in self._rules.get(device.id, ()):
            if rule.qualified:
                self._judge(device, rule)

    def _judge(self, device: Device, rule: Rule) -> None:
        """A delay counts the time for which the qualifier holds, so that short pages add up."""
        place = (device.id, rule.key)
        if (running := self._pending.get(place)) and rule.waits(device.values):
            if running.left is None:
                self._pending[place] = running._replace(due=math.inf, left=running.due - time.monotonic())
            return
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
        if self._silences.follow_clock():
            for alarm in [alarm for alarm in self if alarm.shelved_until and alarm.origin is not Origin.MIRRORED]:
                alarm.shelved_until = self._silences.of(alarm)
                self._save(alarm)
        for device_id, what in self._silences.over():
            if what in MARKS:
                self.maintenance.expire((device_id, what))
            else:
                self.shelve(device_id, what, 0, "timer")

    def _settle(self, place: tuple[str, str]) -> None:
        pending = self._pending.pop(place)
        alarm = self.get(*place)
        if pending.active and not alarm:
            self.announce(self._new(place[0], pending.type, pending.detail, pending.origin, pending.subject))
        elif alarm and not pending.active:
            self._clear(alarm)

    def _own(self, device_id: str, key: str) -> AlarmSettings | None:
        settings = self._settings.get(key)
        return settings if settings and settings.covers(device_id) else None

    def _replaced(self, device_id: str, key: str) -> bool:
        """Whether a user's rule has the key of this built-in alarm."""
        return key in self._settings and any(rule.key == key for rule in self._rules.get(device_id, ()))

    def _enabled(self, device_id: str, key: str) -> bool:
        own = self._own(device_id, key)
        return own is None or own.enabled

    def _text(self, device_id: str, kind: AlarmType, detail: str) -> str:
        own = self._own(device_id, kind.key)
        text, advice = (own.text, "") if own and own.text else (kind.text, kind.advice)
        text = f"{text}: {detail}" if detail else text
        return f"{text[: MAX_TEXT - len(advice) - 2].rstrip('. ')}. {advice}" if advice else text[:MAX_TEXT]

    def _change_severity(self, alarm: Alarm) -> None:
        """A higher one is announced, as some destinations take only that."""
        own, before = self._own(alarm.device, alarm.key), alarm.severity
        device = self._store.devices.get(alarm.device)
        if device and device.catalogue.shared and alarm.origin is Origin.CONDITION:  # its profile may have been edited
            alarm.usual = device.catalogue.alarm.get(alarm.key, DEVICE_DOWN).severity
        alarm.usual = alarm.usual or (Severity.MINOR if alarm.origin is Origin.RULE else None)
        alarm.severity = (own.severity if own else None) or alarm.usual or before
        if alarm.severity.rank < before.rank:
            self.announce(alarm)
        elif alarm.severity is not before:
            self._save(alarm)

    def _new(
        self, device_id: str, kind: AlarmType, detail: str, origin: Origin, unit_id: str = "", alias: str = ""
    ) -> Alarm:
        own = self._own(device_id, kind.key)
        severity = (own.severity if own else None) or kind.severity
        alarm = Alarm(
            device_id, kind.key, severity, self._text(device_id, kind, detail), time.time(), origin, unit_id, alias
        )
        alarm.number, alarm.usual = self._numbers.next(), kind.severity
        alarm.shelved_until = self._silences.of(alarm)
        return alarm

    def _clear(self, alarm: Alarm) -> None:
        if alarm.announced:
            self._journal.append(alarm.device, "alarm_cleared", alarm.event_fields())
        self._remove(alarm)

    def _save(self, alarm: Alarm) -> None:
        self._active.setdefault(alarm.device, {})[alarm.id] = alarm
        stored.save(self._journal, alarm)
        self._store.tell("alarms_changed", alarm.device)

    def _remove(self, alarm: Alarm) -> None:
        del self._active[alarm.device][alarm.id]
        if not self._active[alarm.device]:
            del self._active[alarm.device]
        self._numbers.ended(alarm)
        stored.remove(self._journal, alarm)
        self._store.tell("alarms_changed", alarm.device)
