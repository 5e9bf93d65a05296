"""ENTITY-MIB (RFC 6933) and ENTITY-SENSOR-MIB (RFC 3433), in which managers find sensors with no template.

The bridge is entity 1, a device is its index times 1000, and its sensors follow it.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from bridge import __version__
from bridge.exporter import ExporterHost
from bridge.last_page import last_page_points
from bridge.model import Point
from bridge.snmp.ber import OCTETS, Oid, arc
from bridge.snmp.messages import MAX_INTEGER
from bridge.store import Device
from bridge.vocabulary import CURRENT, FAN_SPEED, POWER, TEMPERATURE, VOLTAGE
from exporters.snmp.engine import Engine
from exporters.snmp.mib.objects import MibObject
from exporters.snmp.mib.syntax import OBJECT_ID, TEXT, TICKS, TRUTH, UNSIGNED, Syntax, integer
from exporters.snmp.view.tree import Column, Numbered, scalar

PHYSICAL, SENSORS = (1, 3, 6, 1, 2, 1, 47, 1, 1, 1, 1), (1, 3, 6, 1, 2, 1, 99, 1, 1, 1)
LAST_CHANGE = (1, 3, 6, 1, 2, 1, 47, 1, 4, 1)
SLOTS = 1000  # indexes for each device
BRIDGE = 1
CHASSIS, SENSOR, STACK = 3, 8, 11  # IANAPhysicalClass
UNITS = 9  # EntitySensorDataScale
OK, UNAVAILABLE = 1, 2
OVERFLOW = 10**9  # EntitySensorValue says so with this value
_TYPES = {VOLTAGE.name: 4, CURRENT.name: 5, POWER.name: 6, TEMPERATURE.name: 8, FAN_SPEED.name: 10}
# Those of bridge.equipment, which a site without profiles never loads. A family may have its own use for the names.
_PROFILE_TYPES = _TYPES | {"ac_voltage": 3, "electric_power": 6, "line_frequency": 7, "humidity": 9, "contact": 12}
_NOTES = "snmp_sensors"


class _Entity(NamedTuple):
    device: Device | None = None  # None for the bridge
    point: Point | None = None  # None for the device itself
    slot: int = 0


class _Rows:
    def __init__(self, devices: Numbered[Device], slots: Callable[[Device], dict[int, Point]], all_kinds: bool) -> None:
        self._devices, self._slots, self._all_kinds = devices, slots, all_kinds

    def at(self, index: Oid) -> _Entity | None:
        if index == (BRIDGE,) and self._all_kinds:
            return _Entity()
        if len(index) == 1 and index[0] <= MAX_INTEGER and (device := self._devices.at((index[0] // SLOTS,))):
            slot = index[0] % SLOTS
            if (point := self._slots(device).get(slot)) or (self._all_kinds and not slot):
                return _Entity(device, point, slot)
        return None

    def after(self, index: Oid) -> Iterator[tuple[bytes, _Entity]]:
        last = index[0] if index else 0
        if last < BRIDGE and self._all_kinds:
            yield arc(BRIDGE), _Entity()
        for _, device in self._devices.after((last // SLOTS - 1,)):
            base = device.index * SLOTS
            if base + SLOTS > MAX_INTEGER:
                return
            if base > last and self._all_kinds:
                yield arc(base), _Entity(device)
            for slot, point in self._slots(device).items():
                if base + slot > last:
                    yield arc(base + slot), _Entity(device, point, slot)


class Entities:
    def __init__(self, bridge: ExporterHost, devices: Numbered[Device], engine: Engine) -> None:
        self._bridge, self._devices, self._engine = bridge, devices, engine
        self._sensors: dict[Device, dict[int, Point]] = {}
        self._changed = 0

    def device_changed(self, device: Device) -> None:
        self._sensors.pop(device, None)
        self._changed = self._engine.ticks()

    def columns(self) -> Iterator[Column]:
        everything, sensors = _Rows(self._devices, self._slots, True), _Rows(self._devices, self._slots, False)
        # Or one request would go through every sensor of a hub that has lost its sites, in search of a value.
        live = _Rows(self._devices, lambda device: self._slots(device) if device.up else {}, False)
        for number, name, syntax, read in self._physical():
            yield Column(MibObject(f"entPhysical{name}", (*PHYSICAL, number), syntax), everything, read)
        for number, name, syntax, read in self._sensor():
            rows = live if read is _value else sensors
            yield Column(MibObject(f"entPhySensor{name}", (*SENSORS, number), syntax), rows, read)
        yield Column(MibObject("entLastChangeTime", LAST_CHANGE, TICKS), scalar(self), lambda _: self._changed)

    def _physical(self) -> list[tuple[int, str, Syntax, Callable[[Any], Any]]]:
        def by_kind(bridge: Any, device: Callable[[Any], Any], sensor: Callable[[Any], Any] = lambda _: "") -> Any:
            return lambda e: sensor(e) if e.point else device(e.device) if e.device else bridge

        def sensor_name(entity: Any) -> str:
            return f"{entity.device.id} {entity.point.title}"

        def identity(key: str, device: Device) -> str:
            return device.identity.get(key, "")

        return [
            (2, "Descr", TEXT, by_kind("radiobridge", lambda d: d.catalogue.title, sensor_name)),
            (3, "VendorType", OBJECT_ID, lambda _: (0, 0)),
            (4, "ContainedIn", integer(), by_kind(0, lambda _: BRIDGE, lambda e: e.device.index * SLOTS)),
            (5, "Class", integer(), by_kind(STACK, lambda _: CHASSIS, lambda _: SENSOR)),
            (6, "ParentRelPos", integer(), by_kind(-1, lambda d: d.index, lambda e: e.slot)),
            (7, "Name", TEXT, by_kind(self._bridge.name, lambda d: d.id, sensor_name)),
            (8, "HardwareRev", TEXT, lambda _: ""),
            (9, "FirmwareRev", TEXT, by_kind("", partial(identity, "firmware"))),
            (10, "SoftwareRev", TEXT, by_kind(__version__, lambda _: "")),
            (11, "SerialNum", Syntax(TEXT.name, OCTETS, size=32), by_kind("", partial(identity, "serial_number"))),
            (12, "MfgName", TEXT, by_kind("", lambda d: d.catalogue.manufacturer)),
            (13, "ModelName", TEXT, by_kind("radiobridge", partial(identity, "model"))),
            (16, "IsFRU", TRUTH, by_kind(False, lambda _: True)),
        ]

    def _sensor(self) -> list[tuple[int, str, Syntax, Callable[[Any], Any]]]:
        return [
            (1, "Type", integer(), lambda e: _PROFILE_TYPES[e.point.metric.name]),
            (2, "Scale", integer(), lambda _: UNITS),
            (3, "Precision", integer(), lambda e: e.point.metric.decimals),
            (4, "Value", integer(), _value),
            (5, "OperStatus", integer(), lambda e: OK if e.point.key in e.device.values else UNAVAILABLE),
            (6, "UnitsDisplay", TEXT, lambda e: e.point.metric.unit.value.removeprefix("°")),
            (7, "ValueTimeStamp", TICKS, lambda e: self._engine.ticks(max(0, time.time() - e.device.time))),
            (8, "ValueUpdateRate", UNSIGNED, lambda e: e.device.interval * 1000),
        ]

    def _slots(self, device: Device) -> dict[int, Point]:
        if device not in self._sensors:
            types = _PROFILE_TYPES if device.catalogue.shared else _TYPES
            kept = {point.key for point in last_page_points(device.catalogue)}  # no sensor: it would look live here
            points = [point for point in device.points.values() if point.metric.name in types and point.key not in kept]
            slots = self._numbered(device, points) if points else {}
            had = {slots[point.key]: point for point in points if point.key in slots and device.has(point)}
            self._sensors[device] = dict(sorted(had.items()))
        return self._sensors[device]

    def _numbered(self, device: Device, points: list[Point]) -> dict[str, int]:
        """A key keeps its slot in the journal, whatever a later catalogue adds before it."""
        journal, catalogue = self._bridge.journal, device.catalogue
        owner = f"device {device.id}" if catalogue.shared else catalogue.type  # one profile's devices may differ
        known: dict[str, int] = journal.notes(_NOTES).get(owner, {})
        slots = dict(known)
        declared = () if catalogue.shared else (point for point in catalogue.points if point.metric.name in _TYPES)
        for point in (*declared, *points):
            if len(slots) < SLOTS - 1:
                slots.setdefault(point.key, len(slots) + 1)
        if slots != known:
            journal.note(_NOTES, owner, slots)
        return slots


def _value(entity: Any) -> float | None:
    value = entity.device.values.get(entity.point.key)
    if isinstance(value, bool):
        return 1 if value else 2  # a TruthValue
    if not isinstance(value, int | float):
        return None
    return float(max(-OVERFLOW, min(OVERFLOW, value * 10**entity.point.metric.decimals)))
