"""The latest reading of every point. A value that is missing, meaningless or stale is not in it."""

import heapq
import itertools
import logging
import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from bridge.controls import Control
from bridge.model import OTHER, Catalogue, Kind, Point, Value

log = logging.getLogger(__name__)

Changes: TypeAlias = Mapping[str, Value | None]
MAX_POINTS = 4000  # per device
MAX_TEXT = 255
# Looking a member up on an enum is slow, and `update` does it for every reading.
_TEXT, _CHOICE = Kind.TEXT, Kind.CHOICE


class Label(NamedTuple):
    """What its owner calls a site or a device, and says about it."""

    title: str = ""
    note: str = ""

    def payload(self) -> dict[str, str]:
        return {key: text for key, text in self._asdict().items() if text}


@dataclass
class Health:
    """How polling goes."""

    polls: int = 0
    errors: int = 0
    missed: int = 0  # polls that came due while the one before still ran
    reconnects: int = 0
    poll_seconds: float | None = None
    last_success: float | None = None  # wall clock
    polling: bool = False  # a poll is under way, and `device_polled` follows if it succeeds
    link_open: bool = False
    last_error: str = ""
    half_read: bool = False  # the last poll has not ended, or it failed, so the values are of two different times


@dataclass(eq=False)
class Device:
    """One device as exporters see it. Only the store changes it."""

    id: str  # on a hub, `<site>.<device>`
    catalogue: Catalogue
    index: int  # for SNMP: kept across restarts and never given to another id
    interval: float
    points: dict[str, Point]  # grows when the device names instances
    controls: dict[str, Control] = field(default_factory=dict)  # the allowed ones, within the user's limits
    link: str = ""  # its URL
    site: str = ""  # set only on a hub, for a device that another bridge polls
    up: bool = False
    identity: dict[str, str] = field(default_factory=dict)  # `model`, `serial_number`, `firmware` and others
    values: dict[str, Value] = field(default_factory=dict)  # the live ones: empty while the device is down
    time: float = field(default_factory=time.time)  # of the last update, by the wall clock
    health: Health = field(default_factory=Health)
    _readings: dict[str, Value] = field(default_factory=dict)  # `values` is this, while the device is up
    _deadlines: dict[str, float] = field(default_factory=dict)
    _next_check: float = math.inf
    _given: set[str] = field(default_factory=set)  # the optional points that have had a value

    def has(self, point: Point) -> bool:
        """Whether it is known to have this one of its points, though the value may be absent now."""
        return not point.optional or point.key in self._given


class Observer:
    """Told of changes, on the loop. It should note what changed and return: the work belongs elsewhere."""

    def device_added(self, device: Device) -> None: ...

    def device_removed(self, device: Device) -> None: ...

    def device_described(self, device: Device) -> None:
        """Its identity, points or controls changed, or it has an optional point after all."""

    def device_updated(self, device: Device, changes: Changes) -> None:
        """It was read, went up or down, or a value went stale. `changes` may be empty; None there means absent."""

    def device_polled(self, device: Device) -> None:
        """A poll succeeded, after any number of updates. A hub's devices are not polled."""

    def alarms_changed(self, device_id: str) -> None:
        """`device_id` may be `bridge` or `<site>.bridge`, which are not in the store."""

    def maintenance_changed(self, device_id: str) -> None:
        """The same holds for this `device_id`."""


class Store:
    def __init__(self) -> None:
        self.devices: dict[str, Device] = {}
        self.labels: dict[str, Label] = {}  # by device id, with `bridge` or `<site>.bridge` for a site; see `label`
        self.observers: list[Observer] = []
        self._checks: list[tuple[float, int, Device]] = []
        self._order = itertools.count()

    def label(self, device_id: str) -> Label:
        return self.labels.get(device_id, Label())

    def set_label(self, device_id: str, label: Label) -> None:
        if label != self.label(device_id):
            self.labels[device_id] = label
            if device := self.devices.get(device_id):
                self.tell("device_described", device)

    def add(self, device: Device) -> None:
        self.devices[device.id] = device
        self.tell("device_added", device)

    def remove(self, device: Device) -> None:
        self.set_up(device, False)
        del self.devices[device.id]
        self.tell("device_removed", device)

    def describe(
        self,
        device: Device,
        *,
        identity: Mapping[str, str] | None = None,
        controls: Mapping[str, Control] | None = None,
        points: Iterable[Point] | None = None,
    ) -> None:
        """Replace what is given. The values of points that are gone go with them."""
        before = (device.identity, device.controls, device.points.keys())
        if identity is not None:
            device.identity = {key: text[:MAX_TEXT] for key, text in identity.items() if text}
        if controls is not None:
            device.controls = dict(controls)
        if points is not None:
            kept = {point.key: point for point in itertools.islice(points, MAX_POINTS)}
            self.update(device, {point: None for key, point in device.points.items() if key not in kept}, 0)
            device.points = kept
        if before != (device.identity, device.controls, device.points.keys()):
            self.tell("device_described", device)

    def update(self, device: Device, readings: Mapping[Point, Value | None], lifetime: float) -> None:
        """Take readings that stay live for `lifetime` seconds. While the device is down they are held, unseen."""
        deadline = time.monotonic() + lifetime
        points, values, deadlines = device.points, device._readings, device._deadlines
        known = len(points), len(device._given)
        changes: dict[str, Value | None] = {}
        for point, value in readings.items():
            key = point.key
            if key not in points:
                if len(points) >= MAX_POINTS:
                    continue
                points[key] = point
            if isinstance(value, str):
                kind = point.metric.kind
                if kind is _TEXT:
                    value = value[:MAX_TEXT] or None
                elif kind is _CHOICE and value not in point.metric.choices:
                    value = OTHER
            elif isinstance(value, float) and not math.isfinite(value):
                value = None
            if value is None:
                if key in values:
                    del values[key], deadlines[key]
                    changes[key] = None
                continue
            deadlines[key] = deadline
            if values.get(key) != value:
                values[key] = changes[key] = value
                if point.optional:
                    device._given.add(key)
        self._check_at(device, deadline)
        if (len(points), len(device._given)) != known:
            self.tell("device_described", device)
        self._updated(device, changes)

    def set_up(self, device: Device, up: bool) -> None:
        """Going down forgets every value."""
        changes: Changes
        if up:
            if device.up:
                return
            self._drop_stale(device, time.monotonic())
            device.values = device._readings
            changes = dict(device.values)
        else:
            changes = dict.fromkeys(device.values)
            device.values, device._readings, device._deadlines = {}, {}, {}
            if not device.up:
                return
        device.up, device.time = up, time.time()
        self.tell("device_updated", device, changes)

    def expire(self) -> None:
        """Drop what has gone stale. It is cheap: call it before answering anyone from the store."""
        now = time.monotonic()
        while self._checks and self._checks[0][0] <= now:
            due, _, device = heapq.heappop(self._checks)
            if due == device._next_check:
                device._next_check = math.inf
                stale = self._drop_stale(device, now)
                self._check_at(device, min(device._deadlines.values(), default=math.inf))
                if stale:
                    self._updated(device, dict.fromkeys(stale))

    def tell(self, method: str, *arguments: object) -> None:
        for observer in self.observers:
            try:
                getattr(observer, method)(*arguments)
            except Exception:  # one exporter's fault must not stop the others, or the device's reader
                log.exception("%s failed in %s", type(observer).__name__, method)

    def _updated(self, device: Device, changes: Changes) -> None:
        if device.up:
            device.time = time.time()
            self.tell("device_updated", device, changes)

    def _drop_stale(self, device: Device, now: float) -> list[str]:
        stale = [key for key, deadline in device._deadlines.items() if deadline <= now]
        for key in stale:
            del device._readings[key], device._deadlines[key]
        return stale

    def _check_at(self, device: Device, deadline: float) -> None:
        if deadline < device._next_check:
            device._next_check = deadline
            heapq.heappush(self._checks, (deadline, next(self._order), device))
