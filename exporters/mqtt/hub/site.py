"""One site as the hub sees it: whether it is alive, and where each of its messages goes."""

import time
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from bridge.alarms.alarm import LONGEST_SHELF, Alarm
from bridge.budget import Budget
from bridge.config.fields import NAME
from bridge.config.settings import matches
from bridge.exporter import ExporterHost
from bridge.model import Catalogue, Severity, Value
from bridge.moved import keep_old_names
from bridge.store import Device, Label
from bridge.times import rfc3339
from bridge.vocabulary import CORE_EVENTS, HUB_PLACES, HUB_SITES, SHARED_EVENTS
from exporters.mqtt.client.session import Message
from exporters.mqtt.hub.alarms import SiteAlarms
from exporters.mqtt.hub.asking import Asking
from exporters.mqtt.hub.devices import MirroredDevice, foreign_catalogue, points_of
from exporters.mqtt.hub.follower import EVENTS_AT_ONCE, EVENTS_PER_SECOND, Follower
from exporters.mqtt.hub.messages import Heartbeat, Info, Page, SiteAlarm, SiteEvent
from exporters.mqtt.hub.settings import SITE_DOWN, SITE_GAP, SITE_REJECTED, SITE_UNHEARD, HubSettings
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import BRIDGE, OFFLINE, ONLINE, Topics

keep_old_names(__name__)

POINTS_PER_DEVICE = 1000  # on average over `max_devices`
IDS_PER_DEVICE = 4  # each id that a site has ever used keeps an SNMP index
MAX_OWN_EVENT_TYPES = 64
BYTES_PER_DEVICE = 10_000  # a second; 20 times that may come at once
LEAST_COST = 500  # bytes, of any message
SILENT_BEATS, METERED_SILENT_BEATS = 3, 2.5  # after so many, a site is lost
MAX_URGENT = 4096  # bytes
_KNOWN_EVENTS = SHARED_EVENTS | {event.name for event in CORE_EVENTS}
_ALARM_LIST = TypeAdapter(list[SiteAlarm])


def _place(stored: Any) -> dict[str, Any]:
    marks = {epoch: int(seq) for epoch, seq in stored["marks"].items()}
    return {"marks": marks, "early": [(epoch, int(seq)) for epoch, seq in stored["early"]]}


class Site:
    def __init__(
        self,
        name: str,
        bridge: ExporterHost,
        settings: HubSettings,
        catalogues: Mapping[str, Catalogue],
        publish: Callable[..., bool],
    ) -> None:
        self.name = name
        self.id = f"{name}.{BRIDGE}"  # where its bridge's alarms sit, and the hub's about it
        self.topics = Topics(name)
        self.live = False
        self.subscribed = False
        self.denied = ""  # why the hub cannot subscribe to it
        self.unheard = ""  # that, or why else the hub lacks what it sends
        self.first_release = True  # for all that is known of it
        self.devices: dict[str, MirroredDevice] = {}
        rate = BYTES_PER_DEVICE * max(settings.max_devices, 10)
        self.budget = Budget(rate, 20 * rate)
        self._ahead = Budget(EVENTS_PER_SECOND, EVENTS_AT_ONCE)  # for alarms that go before their turn
        self._spared = Budget(EVENTS_PER_SECOND, 2 * EVENTS_PER_SECOND)
        self._bridge = bridge
        self._settings = settings
        self._catalogues = catalogues
        self._publish = publish
        self._ids: list[str] = bridge.journal.notes(HUB_SITES).get(name, [])  # every device id it has used
        self._named: set[str] = set()  # its devices, by its latest heartbeat
        self._retired: set[str] = set()  # those that it has had, and has no more
        self._available: set[str] = set()
        self._event_types: set[str] = set()
        self._asking = Asking()
        self._silent_at = 0.0
        self._followed_until = 0.0  # the time of the last event taken, by the site's clock
        self._calm = False
        self._patience = 30.0  # seconds of silence
        self._clock: float | None = None  # its wall clock less our monotonic one
        self.alarms = SiteAlarms(bridge, name, self._device_ids, lambda: self.reject("too many active alarms"))
        self._follower = Follower(
            self, bridge.journal.checked(HUB_PLACES, _place, name).get(name, {}), self._save_place
        )
        bridge.journal.note(HUB_SITES, name, self._ids)

    def now(self) -> float | None:
        """The time by the site's own clock, however wrong; None while it cannot be reached."""
        return self._clock + time.monotonic() if self.live and self._clock is not None else None

    def received(self, device: str, leaf: str, message: Message) -> None:
        payload, live = message.payload, not message.retained
        if payload == b"" or not NAME.fullmatch(device):
            return
        if live and (device != BRIDGE or leaf not in ("state", "replay")):
            self._asking.answered = True
        try:
            if payload is None:
                raise ValueError("too large")
            if leaf == "availability":
                self._take_availability(device, payload, live)
            elif leaf == "alarms":
                if device_id := self._admit(device):
                    self._take_list([a.on(device_id) for a in _ALARM_LIST.validate_json(payload)], device_id, live)
            elif leaf == "event" and live:
                self._follower.event(event := SiteEvent.model_validate_json(payload))
                self._take_ahead(event)
            elif leaf == "urgent" and live:
                self._take_ahead(SiteEvent.model_validate_json(payload))
            elif device == BRIDGE:
                if leaf == "state":
                    self._take_heartbeat(Heartbeat.model_validate_json(payload), live)
                elif leaf == "replayed" and live:
                    self._follower.page(Page.model_validate_json(payload))
            elif leaf == "info":
                self._take_info(device, payload)
            elif leaf == "state" and live:  # a retained one may be from a site that died a month ago
                self._take_state(device, from_json(payload))
        except ValueError as error:
            why = error.errors()[0] if isinstance(error, ValidationError) else None
            detail = f"{'.'.join(map(str, why['loc']))[:64]} {why['msg']}".strip() if why else str(error)
            self.reject(f"{device}/{leaf}: {detail}")

    def spares(self, message: Message) -> bool:
        """Whether it is heard although the site sends too much, as it does with a long backlog on a fast link."""
        return len(message.payload or b"") < MAX_URGENT and not self._spared.spend()

    def joined(self) -> None:
        """All that the broker retains of it has come. Ask for live values, since only those count."""
        self._follower.reconnected()
        self.denied, self._asking.answered = "", False
        self._asking.begin()
        self._ask_for_state()

    def tick(self, *, broker_up: bool) -> None:
        if self.live and not (broker_up and time.monotonic() < self._silent_at):
            self.lose()
        calm = self.live and self._asking.is_content and self._follower.is_idle and self.alarms.is_idle
        was_calm, self._calm = self._calm, calm and not self.denied
        if was_calm and self._calm:  # as nearly all of thousands are
            return
        if self.subscribed and self._asking.is_due():
            self._ask_for_state()
        self.unheard = self.denied or (self._asking.trouble if self.live and self.subscribed else "")
        # A metered site's next heartbeat may be far off, so it is not missed before it has been asked for one.
        known = broker_up and (self.live or self.subscribed or bool(self.denied))
        condition = self._bridge.alarms.condition
        condition(self.id, SITE_DOWN, not self.live if known else None)
        known &= bool(self.unheard) or self._asking.is_content
        condition(self.id, SITE_UNHEARD, bool(self.unheard) if known else None, self.unheard)
        self._follower.tick(reachable=self.live and self.subscribed)
        self.alarms.tick(behind=self.live and self._follower.waiting)

    def lose(self) -> None:
        self.live = False
        for mirrored in self.devices.values():
            mirrored.heard = False
            mirrored.show(self._bridge.store, False)

    def close(self) -> None:
        self._follower.close()
        for kind in (SITE_DOWN, SITE_UNHEARD):
            self._bridge.alarms.condition(self.id, kind, None)
        while self.devices:
            self._bridge.store.remove(self.devices.popitem()[1].device)

    def forget(self) -> None:
        """Only `ignore` says that a person is done with the site, and with its units' alarms."""
        for device_id in self._device_ids():
            self._bridge.alarms.maintenance.mirror(device_id, 0)
            if matches(self.name, self._settings.ignore):
                self._bridge.alarms.forget(device_id)
            for alarm in self._bridge.alarms.of(device_id):
                self._bridge.alarms.orphan(alarm)
        for space in (HUB_SITES, HUB_PLACES, "hub_announced", "hub_ended", "hub_cleared"):
            self._bridge.journal.note(space, self.name, None)

    def reject(self, detail: str) -> None:
        if not self._bridge.alarms.get(self.id, SITE_REJECTED.key):
            self._bridge.alarms.latch(self.id, SITE_REJECTED, detail)

    # For the follower

    def take(self, event: SiteEvent) -> None:
        self._followed_until = event.time
        if alarm := self._alarm_in(event):
            superseded, copy = self.alarms.superseded(alarm), self.alarms.current(alarm)
            unheeded = copy and copy.of_unit and not copy.acknowledged and event.device in self._retired
            if copy and unheeded and event.event_type == "alarm_cleared":  # a site of the first release does that
                self._bridge.alarms.orphan(copy)
            elif self.alarms.changed(event.event_type, alarm):
                self._relay(event, alarm, superseded)
        elif event.event_type.startswith("alarm_") and event.event_type != "alarm_shelved":
            self.reject(f"{event.device}/event: {event.event_type} names no alarm")
        else:
            self._relay(event, None, False)

    def pass_over(self, event: SiteEvent) -> None:
        """A clear that overtook its raise is said again, or the manager would keep the alarm for ever."""
        alarm = self._alarm_in(event) if event.event_type == "alarm_cleared" else None
        if alarm and self.alarms.current(alarm):
            self.take(event)

    def missed(self, detail: str) -> None:
        if not self._bridge.alarms.get(self.id, SITE_GAP.key):
            self._bridge.alarms.latch(self.id, SITE_GAP, detail)
        self._ask_for_state()

    def ask(self, request: dict[str, Any], **how: bool) -> None:
        """`how` goes to the connection's `publish`."""
        if self.subscribed:
            have = {key: (each.info, each.seq) for key, each in self.devices.items()} if "resend" in request else {}
            self._publish(self.topics.of(BRIDGE, "replay"), encode(request | {"have": have}), **how)

    def _ask_for_state(self) -> None:
        self.ask({"resend": "state" if self._named <= self.devices.keys() else "all"})

    # Messages

    def _take_list(self, alarms: list[Alarm], device_id: str, live: bool) -> None:
        """A broker that the site has left retains its last list for ever. The events since then know better."""
        alarms = [alarm for alarm in alarms if live or alarm.of_unit or alarm.since >= self._followed_until]
        self.alarms.listed(device_id, alarms, live=live)

    def _take_ahead(self, event: SiteEvent) -> None:
        if event.event_type != "alarm_raised" or self._follower.has_passed(event) or self._ahead.left() < 1:
            return
        alarm = self._alarm_in(event)
        if alarm and alarm.severity is Severity.CRITICAL and self.alarms.ahead(alarm, event.epoch, event.seq):
            self._ahead.spend()
            self._relay(event, alarm, False)

    def _relay(self, event: SiteEvent, alarm: Alarm | None, superseded: bool) -> None:
        fields: dict[str, Value | None] = event.fields | {"record_only": superseded or None}
        if alarm:
            fields |= alarm.raise_fields() if event.event_type == "alarm_raised" else alarm.event_fields()
        event_type = event.event_type
        if event_type not in _KNOWN_EVENTS and event_type not in self._event_types:
            if len(self._event_types) < MAX_OWN_EVENT_TYPES:  # each one is a Prometheus series
                self._event_types.add(event_type)
            else:
                event_type = "other"
        fields |= {
            "site": self.name,
            "site_epoch": event.epoch,
            "site_seq": event.seq,
            "site_time": rfc3339(event.time),
        }
        age = 0 if self._clock is None else self._clock + time.monotonic() - event.time
        device_id, at = self._admit(event.device) or self.id, max(0, time.time() - max(0, age))
        relayed = self._bridge.journal.append(device_id, event_type, fields, at)
        if alarm:
            self.alarms.relayed(alarm, relayed)

    def _take_heartbeat(self, beat: Heartbeat, live: bool) -> None:
        if len(beat.devices) > self._settings.max_devices:
            self.reject(f"{len(beat.devices)} devices, and max_devices is {self._settings.max_devices}")
        self._named = set(beat.devices[: self._settings.max_devices])
        self._patience = beat.heartbeat * (SILENT_BEATS if beat.states is None else METERED_SILENT_BEATS)
        self._retired = set(self._ids) - self._named
        self._asking.lacking &= self._named
        self.first_release = beat.maintenance is None and beat.states is None
        if beat.states is None or beat.version:
            self._bridge.store.set_label(self.id, Label(beat.label.title, beat.label.note))
        if live:
            self._clock = beat.time - time.monotonic()
            for device in (BRIDGE, *self._ids):
                left = (beat.maintenance or {}).get(device, 0) - beat.time
                self._bridge.alarms.maintenance.mirror(f"{self.name}.{device}", min(max(0, left), LONGEST_SHELF))
            for device, seq in zip(beat.devices, beat.states or (), strict=False):
                self._vouch(device, seq)
            self._hear()
            for device in self._retired:
                self._remove(device)
                self._available.discard(device)
                self.alarms.listed(f"{self.name}.{device}", [], live=True)
        self._follower.heartbeat(beat, live=live)

    def _vouch(self, device: str, seq: int | None) -> None:
        """A metered site says that whoever has this state of a device has its values."""
        if seq is None:
            return
        if mirrored := self.devices.get(device):
            mirrored.heard = mirrored.seq == seq
            self._judge(device)
        if mirrored and mirrored.heard:
            mirrored.vouched_for(self._bridge.store)
            self._asking.lacking.discard(device)
        elif seq and device in self._named:
            self._asking.miss(device)
        else:
            self._asking.lacking.discard(device)

    def _hear(self) -> None:
        self._silent_at = time.monotonic() + self._patience
        if not self.live:
            self.live = True
            self._follower.reconnected()
            self._asking.begin()  # a dead site could not answer, and now tells much unasked
            self._bridge.alarms.condition(self.id, SITE_DOWN, False)
            for device in self.devices:
                self._judge(device)

    def _take_availability(self, device: str, payload: bytes, live: bool) -> None:
        if device == BRIDGE:
            if payload == OFFLINE and live:
                self.lose()
            elif payload == ONLINE and live and self._clock is not None:
                self._hear()
        elif self._admit(device):
            (self._available.add if payload == ONLINE else self._available.discard)(device)
            if payload != ONLINE and (mirrored := self.devices.get(device)) and mirrored.seq is None:
                mirrored.heard = False
            self._judge(device)

    def _take_info(self, device: str, payload: bytes) -> None:
        checksum = zlib.crc32(payload)
        if device in self.devices and self.devices[device].info == checksum:
            return
        info = Info.model_validate_json(payload)
        catalogue = None if info.profile else self._catalogues.get(info.type)
        catalogue = catalogue or foreign_catalogue(info.type, info.title, info.manufacturer, profile=info.profile)
        if device in self.devices and self.devices[device].device.catalogue is not catalogue:
            self._remove(device)
        if device not in self.devices:
            if len(self.devices) >= self._settings.max_devices:
                raise ValueError(f"more devices than max_devices, {self._settings.max_devices}")
            if not (device_id := self._admit(device)):
                return
            added = Device(device_id, catalogue, self._bridge.indexes[device_id], info.interval, {}, site=self.name)
            self.devices[device] = MirroredDevice(added)
            self._bridge.store.add(added)
        self.devices[device].info, self.devices[device].seq = checksum, None
        others = sum(len(mirrored.device.points) for key, mirrored in self.devices.items() if key != device)
        room = POINTS_PER_DEVICE * self._settings.max_devices - others
        self.devices[device].describe(self._bridge.store, info, list(points_of(catalogue, info)[:room]))

    def _take_state(self, device: str, state: object) -> None:
        if not isinstance(state, dict):
            raise ValueError("not an object")
        if mirrored := self.devices.get(device):
            (mirrored.take_report if "_seq" in state else mirrored.take_state)(self._bridge.store, state)
            self._judge(device)
        if mirrored and mirrored.heard:
            self._asking.lacking.discard(device)
        elif device in self._named:  # a busy broker has dropped something
            self._asking.miss(device)

    def _judge(self, device: str) -> None:
        if mirrored := self.devices.get(device):
            available = device in self._available if mirrored.seq is None else not mirrored.down
            if (up := self.live and mirrored.heard and available) != mirrored.device.up:
                mirrored.show(self._bridge.store, up)

    def _alarm_in(self, event: SiteEvent) -> Alarm | None:
        if not event.event_type.startswith("alarm_"):
            return None
        try:
            return SiteAlarm.model_validate(event.model_extra).on(self._admit(event.device) or self.id)
        except ValidationError:
            return None

    def _admit(self, device: str) -> str | None:
        """The device's id on the hub, unless the site has used too many."""
        if device != BRIDGE and device not in self._ids:
            if len(self._ids) >= IDS_PER_DEVICE * self._settings.max_devices:
                self.reject("too many device ids")
                return None
            self._ids = [*self._ids, device]
            self._bridge.journal.note(HUB_SITES, self.name, self._ids)
        return f"{self.name}.{device}"

    def _remove(self, device: str) -> None:
        if mirrored := self.devices.pop(device, None):
            self._bridge.store.remove(mirrored.device)

    def _device_ids(self) -> list[str]:
        return [f"{self.name}.{device}" for device in (BRIDGE, *self._ids)]

    def _save_place(self, place: dict[str, Any]) -> None:
        self._bridge.journal.note(HUB_PLACES, self.name, place)
