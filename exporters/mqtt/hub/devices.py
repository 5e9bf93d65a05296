"""A site's devices in the hub's store, as far as the hub understands them."""

import math
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import Any

from pydantic_core import from_json, to_json

from bridge import vocabulary
from bridge.config.settings import MAX_TITLE
from bridge.controls import Control
from bridge.equipment import profile_catalogue, profile_point
from bridge.model import Catalogue, Kind, Point, Prominence, Value
from bridge.store import Device, Label, Store
from exporters.mqtt.hub.messages import LARGEST, Info, is_number

MAX_IDENTITY = 16
_CACHED_BYTES = 100_000
_INSTANCE = re.compile(r"[a-z0-9_]{1,64}")
_NUMBERS = (int, float)
_TYPES: dict[Kind, tuple[type, ...]] = {Kind.FLAG: (bool,), Kind.TEXT: (str,), Kind.CHOICE: (str,)}
# What can be shown of a family that the hub lacks.
_SHARED = (
    *(Point(metric, prominence=Prominence.MAIN) for metric in vocabulary.METRICS.values()),
    *(Point(metric, group=vocabulary.SENSOR) for metric in vocabulary.METRICS.values()),
)


@dataclass
class MirroredDevice:
    device: Device
    lifetime: float = 0
    heard: bool = False  # a live state has come since it was last down
    _typed: tuple[tuple[Point, tuple[type, ...]], ...] = ()
    info: int = 0  # its checksum
    # At a metered site:
    seq: int | None = None  # of its last state, if the hub has missed nothing up to that
    down: bool = False  # by that state
    _kept: dict[Point, Value | None] = field(default_factory=dict)  # its values, while nothing vouches for them
    _clocks: dict[Point, float] = field(default_factory=dict)  # when each time since something was 0

    def describe(self, store: Store, info: Info, points: list[Point]) -> None:
        catalogue = self.device.catalogue
        self.lifetime = 3 * max(info.interval, info.state_interval)
        self.device.interval = info.interval
        self._typed = tuple(map(_with_types, points))
        store.set_label(self.device.id, Label(info.label.title, info.label.note))
        identity = {key: text for key, text in islice(info.identity.items(), MAX_IDENTITY) if isinstance(text, str)}
        store.describe(self.device, identity=identity, controls=dict(_controls(catalogue, info)), points=points)

    def take_state(self, store: Store, state: dict[str, Any]) -> None:
        self.seq, self._kept = None, {}
        store.update(self.device, self._read(state, self._typed), self.lifetime)
        self.heard = True

    def take_report(self, store: Store, state: dict[str, Any]) -> None:
        """A metered site's state. If it does not follow on what the hub has, `seq` becomes None."""
        seq, since = state["_seq"], state.get("_since")
        if type(seq) is not int or type(since) not in (int, type(None)):
            raise ValueError("_seq and _since must be whole numbers")
        if seq == self.seq and since is not None:
            return
        if since is None:
            self.heard, typed = state.get("_info") == self.info, self._typed
        else:
            self.heard = self.seq is not None and since <= self.seq < seq
            typed = tuple(_with_types(point) for key in state if (point := self.device.points.get(key)))
        self.seq, self.down = seq if self.heard else None, state.get("_down") is True
        if not self.heard:
            return
        readings = self._read(state, typed)
        if since is None:
            self._kept, self._clocks = {}, {}
        for point in (point for point in readings if point.metric.is_clock):
            self._clocks.pop(point, None)
            if isinstance(seconds := readings[point], int | float):
                self._clocks[point] = time.monotonic() - seconds
        if self.device.up:
            store.update(self.device, readings, math.inf)
        else:
            self._kept |= readings

    def vouched_for(self, store: Store) -> None:
        """Its clocks run on by the hub's own, or a page of ten minutes ago would seem to be of this moment."""
        self.device.time = time.time()
        if self._clocks and self.device.up:
            now = time.monotonic()
            store.update(self.device, {point: round(now - zero) for point, zero in self._clocks.items()}, math.inf)

    def show(self, store: Store, up: bool) -> None:
        device = self.device
        if up and not device.up and self.seq is not None:
            store.update(device, self._kept, math.inf)
            self._kept = {}
        elif device.up and not up and self.seq is not None:
            self._kept = {device.points[key]: value for key, value in device.values.items()}
        store.set_up(device, up)

    def _read(
        self, state: dict[str, Any], typed: tuple[tuple[Point, tuple[type, ...]], ...]
    ) -> dict[Point, Value | None]:
        """A value of the wrong type is absent."""
        readings: dict[Point, Value | None] = {}
        for point, types in typed:
            value: Any = state.get(point.key)
            sound = type(value) in types and (types is not _NUMBERS or -LARGEST < value < LARGEST)
            readings[point] = value if sound else None
        return readings


@lru_cache(maxsize=256)
def foreign_catalogue(device_type: str, title: str, manufacturer: str, *, profile: bool = False) -> Catalogue:
    if profile:
        return profile_catalogue(device_type, title, manufacturer)
    return Catalogue(device_type, title or device_type, manufacturer, number=0, short="", points=())


def understood_points(catalogue: Catalogue, info: Info) -> Iterator[Point]:
    """Those that the hub declares too, with the same kind and unit. No site can add a name or a column."""
    for key, described in info.points.items():
        words = [described.get(name) or "" for name in ("metric", "group", "instance", "kind", "unit")]
        if all(isinstance(word, str) and len(word) <= 64 for word in words):
            point = _point(catalogue.shared or catalogue, *words)
            if point and catalogue.shared:
                title = text[:MAX_TITLE] if isinstance(text := described.get("title"), str) else ""
                point = profile_point(point.metric, point.instance, title, main=described.get("main") is True)
            if point and point.key == key:
                yield point


def points_of(catalogue: Catalogue, info: Info) -> tuple[Point, ...]:
    """The same, but only once for all the like devices of a fleet."""
    described = to_json(info.points)
    return (
        _points_of(catalogue, described) if len(described) < _CACHED_BYTES else (*understood_points(catalogue, info),)
    )


@lru_cache(maxsize=64)
def _points_of(catalogue: Catalogue, described: bytes) -> tuple[Point, ...]:
    return (*understood_points(catalogue, Info.model_construct(points=from_json(described))),)  # type: ignore[call-arg]


@lru_cache(maxsize=20_000)
def _point(catalogue: Catalogue, metric: str, group: str, instance: str, kind: str, unit: str) -> Point | None:
    """Cached, so that like devices share their points."""
    if bool(group) != bool(_INSTANCE.fullmatch(instance)) or (instance and not group):
        return None
    alike = _declared(catalogue).get((metric, group, kind, unit))
    if not alike:
        return None
    return next((point for point in alike if point.instance == instance), None) or alike[-1].at(instance)


@lru_cache(maxsize=256)
def _declared(catalogue: Catalogue) -> dict[tuple[str, ...], list[Point]]:
    declared: dict[tuple[str, ...], list[Point]] = {}
    for point in (*catalogue.points, *catalogue.templates) if catalogue.number else _SHARED:
        metric = point.metric
        declared.setdefault(
            (metric.name, point.group.label if point.group else "", metric.kind, metric.unit.value), []
        ).append(point)
    return declared


@lru_cache(maxsize=20_000)
def _with_types(point: Point) -> tuple[Point, tuple[type, ...]]:
    return point, _TYPES.get(point.metric.kind, _NUMBERS)


def _controls(catalogue: Catalogue, info: Info) -> Iterator[tuple[str, Control]]:
    for control in (*catalogue.controls, *vocabulary.SILENCING):
        described = info.controls.get(control.key)
        if described and described.get("kind") == control.kind:
            if control.numeric and is_number(described.get("min")) and is_number(described.get("max")):
                control = replace(control, min=described["min"], max=described["max"])
            yield control.key, control
