"""Binds the bridge's and the families' modules to the store, the alarms and the journal."""

import time
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

from bridge.clashes import clashes
from bridge.controls import Control, ControlKind
from bridge.exporter import ExporterHost
from bridge.model import Catalogue, Point, Value
from bridge.snmp.ber import Oid, arc
from bridge.store import Device
from exporters.snmp.mib.bridge_mib import bridge_module
from exporters.snmp.mib.family_mib import READING, family_module
from exporters.snmp.mib.objects import Access, MibObject, Table
from exporters.snmp.mib.syntax import MAX_INSTANCE
from exporters.snmp.view.tree import Column, Numbered, Rows, Tree, scalar

_NAME = ""  # in place of a metric's name: the column that names the instances


class _Cells(NamedTuple):
    """One column's instances on one device, in order."""

    indexes: list[Oid]
    cells: list[tuple[bytes, str]]  # the encoded index, and the point's key or the instance's name


_Layout = dict[tuple[int, str], _Cells]  # by group number and metric name
_NO_CELLS = _Cells([], [])


@lru_cache(maxsize=64)  # like devices share their points
def _layout_for(points: tuple[Point, ...], of_profile: bool) -> _Layout:
    cells = [(p.group.number, p.metric.name, p.instance, p.key) for p in points if p.group]
    if of_profile:
        cells += [(READING.number, _NAME, p.key, p.key) for p in points]
    return _layout(tuple(cells))


@lru_cache(maxsize=64)  # those whose points differ only in their titles share a layout too
def _layout(points: tuple[tuple[int, str, str, str], ...]) -> _Layout:
    columns: dict[tuple[int, str], dict[Oid, str]] = defaultdict(dict)
    for group, metric, instance, key in points:
        name = instance.encode(errors="replace")
        if 0 < len(name) <= MAX_INSTANCE:
            columns[group, metric][len(name), *name] = key
            columns[group, _NAME][len(name), *name] = instance
    return {
        column: _Cells(sorted(keys), [(b"".join(map(arc, index)), keys[index]) for index in sorted(keys)])
        for column, keys in columns.items()
    }


class _Instances:
    """The rows of one column of a group's table. Each is a device with a key."""

    def __init__(self, devices: Numbered[Device], layout: Callable[[Device], _Layout], column: tuple[int, str]) -> None:
        self._devices, self._layout, self._column = devices, layout, column

    def at(self, index: Oid) -> tuple[Device, str] | None:
        if device := self._devices.at(index[:1]):
            indexes, cells = self._layout(device).get(self._column, _NO_CELLS)
            position = bisect_right(indexes, index[1:]) - 1
            if position >= 0 and indexes[position] == index[1:]:
                return device, cells[position][1]
        return None

    def after(self, index: Oid) -> Iterator[tuple[bytes, tuple[Device, str]]]:
        if first := self._devices.at(index[:1]):
            indexes, cells = self._layout(first).get(self._column, _NO_CELLS)
            number = arc(index[0])
            for position in range(bisect_right(indexes, index[1:]), len(cells)):
                suffix, key = cells[position]
                yield number + suffix, (first, key)
        for number, device in self._devices.after(index):
            if device.up or self._column[1] == _NAME:
                for suffix, key in self._layout(device).get(self._column, _NO_CELLS).cells:
                    yield number + suffix, (device, key)


class Tables:
    """A change costs a count or a dropped cache entry here; the work is done when a manager next asks."""

    def __init__(self, bridge: ExporterHost, root: Oid, tree: Tree, counts: Counter[str]) -> None:
        self._bridge, self._root, self._tree = bridge, root, tree
        self._device_changes = self._alarm_changes = 0
        self._families: dict[int, Catalogue] = {}
        self._layouts: dict[Device, _Layout] = {}
        self.devices = self._devices(lambda _: True)
        journal, module = bridge.journal, bridge_module(root)
        rows: dict[str, Rows] = {
            "rbDevice": self.devices,
            "rbAlarm": Numbered(lambda: {a.number: a for a in bridge.alarms}, lambda: self._alarm_changes),
            "rbEvent": Numbered(lambda: {e.seq % 2**32: e for e in journal.recent}, lambda: journal.last_seq),
            "rbDestination": Numbered(lambda: dict(enumerate(journal.destinations.values(), 1)), time.monotonic_ns),
        }
        for objects, its_rows in (
            ([found for found in module.scalars if found.access is not Access.NOTIFY], scalar(counts)),
            *((table.columns, rows[table.stem]) for table in module.tables),
        ):
            tree.add(Column(found, its_rows, partial(found.read, bridge)) for found in objects if found.read)

    def device_changed(self, device: Device) -> None:
        """It was added, described or removed."""
        self._device_changes += 1
        self._layouts.pop(device, None)
        if device.catalogue.number and device.catalogue.number not in self._families:
            self._add_family(_family(device))

    def hidden(self, devices: Iterable[Device]) -> list[str]:
        """Why any of these has no values here: another family came first with its number."""
        pairs = {(self._families.get(device.catalogue.number), _family(device)) for device in devices}
        return sorted(
            {line for first, own in pairs if first and first.type != own.type for line in clashes((first, own))}
        )

    def alarms_changed(self) -> None:
        self._alarm_changes += 1

    def _devices(self, wanted: Callable[[Device], bool]) -> Numbered[Device]:
        devices, indexes = self._bridge.store.devices, self._bridge.indexes
        return Numbered(
            lambda: {d.index: d for d in devices.values() if d.index <= indexes.settled and wanted(d)},
            lambda: self._device_changes + indexes.settled,
        )

    def _add_family(self, catalogue: Catalogue) -> None:
        """At its first device, so that a family which the site lacks is never imported."""
        self._families[catalogue.number] = catalogue
        devices = self._devices(lambda device: _family(device).type == catalogue.type)
        self._tree.add(
            self._column(table, found, devices)
            for table in family_module(self._root, catalogue).tables
            for found in table.columns
            if found.access is not Access.INDEX
        )

    def _column(self, table: Table, found: MibObject, devices: Numbered[Device]) -> Column:
        if found.control:
            return Column(found, devices, partial(_control_value, found.control))
        if read := found.read:
            every = _Instances(devices, self._layout_of, (READING.number, _NAME))
            return Column(found, every, lambda row: read(row[0].points[row[1]], row[0].values.get(row[1])))
        key = found.metric.name if found.metric else _NAME
        if not table.group:
            return Column(
                found, devices, (lambda device: device.values.get(key)) if key else (lambda device: device.id)
            )
        rows = _Instances(devices, self._layout_of, (table.group.number, key))
        return Column(found, rows, (lambda row: row[0].values.get(row[1])) if key else (lambda row: row[1]))

    def _layout_of(self, device: Device) -> _Layout:
        if (layout := self._layouts.get(device)) is None:
            layout = self._layouts[device] = _layout_for(tuple(device.points.values()), bool(device.catalogue.shared))
        return layout


def _family(device: Device) -> Catalogue:
    return device.catalogue.shared or device.catalogue


def _control_value(control: Control, device: Device) -> Value | None:
    if control.key not in device.controls:
        return None
    if control.kind is ControlKind.TRIGGER:
        return "idle"
    if control.kind is ControlKind.TEXT and control.key not in device.points:
        return ""
    return device.values.get(control.key)
