"""A family's MIB module, made from its catalogue."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from bridge.clashes import refuse_clashes
from bridge.controls import Control, ControlKind
from bridge.model import Catalogue, Group, Kind, Point, Unit, Value
from bridge.snmp.ber import Oid
from exporters.snmp.mib import syntax
from exporters.snmp.mib.bridge_mib import FAMILIES, bridge_module
from exporters.snmp.mib.objects import Access, MibObject, Module, Table, camel

POINTS, CONTROLS, READINGS = 1, 3, 4  # arcs below the module; 2 is its conformance
NAME_COLUMN = 2  # in a table of points: it names the row, and is there while the device is down too
READING = Group("reading", 0, "Reading")  # every point of a device, by its key


def modules(root: Oid, catalogues: Iterable[Catalogue]) -> list[Module]:
    """Every module, the bridge's own first."""
    refuse_clashes(catalogues := list(catalogues))
    return [bridge_module(root), *(family_module(root, catalogue) for catalogue in catalogues if catalogue.number)]


def family_module(root: Oid, catalogue: Catalogue) -> Module:
    oid, stem = (*root, FAMILIES, catalogue.number), f"rb{catalogue.short}"
    device = bridge_module(root).object["rbDeviceIndex"]
    groups = {point.group for point in (*catalogue.points, *catalogue.templates) if point.group}
    tables = [_points(catalogue, group, stem, oid, device) for group in (None, *sorted(groups, key=lambda g: g.number))]
    if catalogue.controls:
        tables.append(_controls(catalogue, stem, (*oid, CONTROLS), device))
    whose = f"Devices of the type {catalogue.type}: {catalogue.title}."
    if catalogue.generic:
        tables.append(_readings(stem + READING.short, (*oid, READINGS), device))
        whose = "Every device that is read through a profile. Each has only the values that its profile gives."
    return Module(
        f"RADIOBRIDGE-{catalogue.short.upper()}-MIB",
        stem,
        oid,
        f"{whose} A value that is missing or stale has no instance.",
        ((f"{stem}Points", (*oid, POINTS)),),
        tuple(tables),
        catalogue=catalogue,
    )


def _points(catalogue: Catalogue, group: Group | None, stem: str, module: Oid, device: MibObject) -> Table:
    oid = (*module, POINTS, group.number if group else 1)
    own_index: tuple[MibObject, ...] = ()
    if group:
        stem, what = stem + group.short, group.label.replace("_", " ")
        description = f"One row for each {what} of each device."
        own_index = (
            MibObject(f"{stem}Index", (*oid, 1, 1), syntax.INSTANCE, f"Names the {what}.", access=Access.INDEX),
        )
        name = MibObject(f"{stem}Instance", (*oid, 1, NAME_COLUMN), syntax.TEXT, f"The same name as {stem}Index.")
    else:
        description = "One row for each device."
        name = MibObject(f"{stem}Device", (*oid, 1, NAME_COLUMN), syntax.TEXT, "The device's id.")
    metrics = {point.metric for point in (*catalogue.points, *catalogue.templates) if point.group == group}
    columns = (
        MibObject(stem + camel(m.name), (*oid, 1, m.column), syntax.of_metric(m), f"{m.description}.", m.unit, metric=m)
        for m in sorted(metrics, key=lambda metric: metric.column)
    )
    return Table(stem, oid, description, (device, *own_index), (*own_index, name, *columns), group)


def _readings(stem: str, oid: Oid, device: MibObject) -> Table:
    """Each `read` takes a point, and its value or None."""

    def column(
        number: int, name: str, kind: syntax.Syntax, description: str, read: Callable[[Point, Any], Any]
    ) -> MibObject:
        return MibObject(stem + name, (*oid, 1, number), kind, description, read=read)

    index = MibObject(f"{stem}Index", (*oid, 1, 1), syntax.INSTANCE, "The point's key.", access=Access.INDEX)
    columns = (
        index,
        column(NAME_COLUMN, "Key", syntax.TEXT, f"The same key as {stem}Index.", lambda point, _: point.key),
        column(3, "Kind", syntax.enumeration(*Kind), "The kind of value.", lambda point, _: point.metric.kind),
        column(4, "Unit", syntax.TEXT, "The symbol of its unit, or empty.", lambda point, _: point.metric.unit.value),
        column(
            5, "Value", syntax.TEXT, "A decimal number, true or false, or a word.", lambda _, value: _as_text(value)
        ),
    )
    description = (
        "One row for each point of each device, with its value as text. "
        "That is never rounded, has no limit to its range, and can be read by v1."
    )
    return Table(stem, oid, description, (device, index), columns, READING)


def _as_text(value: Value | None) -> str | None:
    if isinstance(value, float):
        return format(Decimal(repr(value)).normalize(), "f")
    return str(value).lower() if isinstance(value, bool) else None if value is None else str(value)


def _controls(catalogue: Catalogue, stem: str, oid: Oid, device: MibObject) -> Table:
    columns = tuple(
        MibObject(
            f"{stem}Set{camel(control.key)}",
            (*oid, 1, control.column),
            syntax.of_control(control),
            f"{control.description}. {_usage(control)}".strip(),
            Unit(control.unit),
            Access.WRITE,
            control=control,
        )
        for control in sorted(catalogue.controls, key=lambda control: control.column)
    )
    description = (
        "What can be set. A device has only the controls that its allow list names. "
        "One that sets a point reads as that point."
    )
    return Table(f"{stem}Set", oid, description, (device,), columns)


def _usage(control: Control) -> str:
    if control.numeric:
        return f"From {control.min:.12g} to {control.max:.12g}, unless the device's limits are narrower."
    if control.kind is ControlKind.TEXT:
        return f"For example: {control.example}"
    return "Set press(1)." if control.kind is ControlKind.TRIGGER else ""
