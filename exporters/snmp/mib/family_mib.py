"""A family's MIB module, made from its catalogue."""

from collections.abc import Iterable

from bridge.controls import Control, ControlKind
from bridge.model import Catalogue, Group, Unit
from bridge.snmp.ber import Oid
from exporters.snmp.mib import syntax
from exporters.snmp.mib.bridge_mib import FAMILIES, bridge_module
from exporters.snmp.mib.objects import Access, MibObject, Module, Table, camel

POINTS, CONTROLS = 1, 3  # arcs below the module; 2 is its conformance
NAME_COLUMN = 2  # in a table of points: it names the row, and is there while the device is down too


def modules(root: Oid, catalogues: Iterable[Catalogue]) -> list[Module]:
    """Every module, the bridge's own first."""
    return [bridge_module(root), *(family_module(root, catalogue) for catalogue in catalogues if catalogue.number)]


def family_module(root: Oid, catalogue: Catalogue) -> Module:
    oid, stem = (*root, FAMILIES, catalogue.number), f"rb{catalogue.short}"
    device = bridge_module(root).object["rbDeviceIndex"]
    groups = {point.group for point in (*catalogue.points, *catalogue.templates) if point.group}
    tables = [_points(catalogue, group, stem, oid, device) for group in (None, *sorted(groups, key=lambda g: g.number))]
    if catalogue.controls:
        tables.append(_controls(catalogue, stem, (*oid, CONTROLS), device))
    return Module(
        f"RADIOBRIDGE-{catalogue.short.upper()}-MIB",
        stem,
        oid,
        f"Devices of the type {catalogue.type}: {catalogue.title}. A value that is missing or stale has no instance.",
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
