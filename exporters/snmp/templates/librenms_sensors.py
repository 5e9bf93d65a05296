"""Which objects become LibreNMS's sensors, and how each is found, named and polled."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from bridge.model import Kind, Metric, Prominence, Role, Unit, in_words
from bridge.snmp.ber import dotted
from bridge.vocabulary import SENSOR, SENSOR_METRICS
from exporters.snmp.mib.family_mib import NAME_COLUMN
from exporters.snmp.mib.objects import MibObject, Module, Table
from exporters.snmp.templates import librenms_states as states
from exporters.snmp.templates.librenms_classes import class_of, limits, only_if

Entry: TypeAlias = dict[str, Any]

STATE = "state"
_FLAGS = "-OteQUSab"  # LibreNMS adds -Ih, so a walk gives the same bare integers as a poll. `b` keeps indexes numeric
_LONGEST_OID = 255  # what its database holds


def qualified(mib: Module, name: str) -> str:
    return f"{mib.name}::{name}"


def _variable(name: str) -> str:
    return "{{ " + name + " }}"


def sensors(bridge: Module, families: Iterable[Module]) -> Iterator[tuple[str, Entry]]:
    """Each entry with its class."""
    device = _variable(qualified(bridge, "rbDeviceId") + ":0")  # by the first part of the row's index
    yield from _of_bridge(bridge, device)
    for mib in families:
        for table in mib.tables:
            for found in table.columns:
                if found.metric and _wanted(mib, table, found.metric):
                    yield from _of_metric(mib, table, found, found.metric, device)


def _entry(mib: Module, table: Table | None, found: MibObject, descr: str, group: str) -> Entry:
    return {
        "oid": qualified(mib, f"{table.stem}Table" if table else found.name),
        "value": qualified(mib, found.name),
        "num_oid": f".{dotted(found.oid)}.{_variable('$index')}",
        "index": f"{found.name}.{_variable('$index')}",
        "descr": descr,
        "group": group,
        "snmp_flags": _FLAGS,
    }


def _state(entry: Entry, found: MibObject, meanings: states.Meanings) -> tuple[str, Entry]:
    return STATE, entry | {"state_name": found.name, "states": states.listed(found.syntax, meanings)}


def _of_bridge(bridge: Module, device: str) -> Iterator[tuple[str, Entry]]:
    """rbAlarmTable gives no sensors: its rows come and go between one discovery and the next."""
    devices, destinations = bridge.table["rbDevice"], bridge.table["rbDestination"]
    destination = _variable(qualified(bridge, "rbDestinationName"))
    for table, name, descr, meanings in (
        (None, "rbWorstSeverity", "Site: worst alarm", states.SITE_SEVERITY),
        (None, "rbActiveAlarms", "Site: active alarms", None),
        (devices, "rbDeviceUp", f"{device}: link", states.LINK),
        (devices, "rbDeviceWorstSeverity", f"{device}: worst alarm", states.SEVERITY),
        (destinations, "rbDestinationUp", f"Delivery to {destination}", states.LINK),
        (destinations, "rbDestinationBacklog", f"Events waiting for {destination}", None),
    ):
        found = bridge.object[name]
        entry = _entry(bridge, table, found, descr, f"Device {device}" if table is devices else "Bridge")
        yield _state(entry, found, meanings) if meanings else ("count", entry)


def _wanted(mib: Module, table: Table, metric: Metric) -> bool:
    if metric.role or metric.kind is Kind.TEXT:
        return metric.role is Role.STATUS
    points = (*mib.catalogue.points, *mib.catalogue.templates) if mib.catalogue else ()
    return metric in SENSOR_METRICS or any(  # the first are those that ENTITY-SENSOR-MIB no longer gives it
        (point.metric, point.group) == (metric, table.group) and point.prominence is not Prominence.DETAIL
        for point in points
    )


def _of_metric(mib: Module, table: Table, found: MibObject, metric: Metric, device: str) -> Iterator[tuple[str, Entry]]:
    words = in_words(f"its_{metric.name}").removeprefix("Its ")  # in lower case, but for acronyms
    entry, skips = _entry(mib, table, found, f"{device}: {words}", f"Device {device}"), []
    if table.group:
        name = _variable(qualified(mib, next(c.name for c in table.columns if c.oid[-1] == NAME_COLUMN)))
        what = "" if table.group == SENSOR else table.group.label.replace("_", " ") + " "
        # The index holds the name in letters, as its numbers would outgrow the 128 characters that LibreNMS keeps.
        entry |= {"index": f"{found.name}.{_variable('$subindex0')}.{name}", "descr": f"{device}: {what}{name} {words}"}
        room = _LONGEST_OID - len(f".{dotted(found.oid)}.")
        skips.append({"oid": "index", "op": "regex", "value": f"/^.{{{room + 1}}}/"})
    if found.syntax.choices:
        yield _state(entry | ({"skip_values": skips} if skips else {}), found, states.of_metric(metric))
        return

    sensor_class = class_of(metric)
    if (divisor := sensor_class.base_units * 10**found.syntax.decimals) != 1:
        entry["divisor"] = divisor
    if sensor_class.name == "count" and metric.unit not in (Unit.NONE, Unit.RATIO):
        entry["descr"] += f" ({metric.unit.value})"
    details = {c.metric.role: qualified(mib, c.name) for c in table.columns if c.metric and c.metric.of == metric}
    for its_limits, conditions in limits(sensor_class, details.get(Role.LOW_CUTOFF), details.get(Role.HIGH_CUTOFF)):
        its_skips = [*skips, *conditions]
        yield sensor_class.name, entry | its_limits | ({"skip_values": its_skips} if its_skips else {})
        if metric.unit is Unit.RATIO and (low := details.get(Role.LOW_CUTOFF)):
            # Off the air there is no VSWR, and discovery would drop the sensor. It is then found by a lower cut-off
            # of 0, which stands as its value until the next poll and cannot be taken for a reading.
            off_air = {"value": low, "skip_value_gt": 0, "skip_values": [*its_skips, only_if(entry["value"], False)]}
            yield sensor_class.name, entry | its_limits | off_air
