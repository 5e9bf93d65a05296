"""`radiobridge export zabbix`: one template for a bridge and whatever devices it has."""

import re
from collections.abc import Iterator

from bridge.exporter import ExportRequest
from bridge.model import Catalogue, Kind, Point, Prominence, Severity, in_words
from bridge.snmp.ber import dotted
from bridge.yaml_text import yaml_text
from exporters.snmp.mib.family_mib import NAME_COLUMN, READING, modules
from exporters.snmp.mib.objects import Access, MibObject, Module, Table
from exporters.snmp.settings import root_of
from exporters.snmp.templates.zabbix_alarms import ALARM_INTERVAL, PRIORITIES, alarm_discovery, alarm_list
from exporters.snmp.templates.zabbix_parts import (
    AS_TEXT,
    DISCOVERY_INTERVAL,
    INTERVAL,
    TEMPLATE,
    Part,
    condition,
    discovery,
    identity,
    item,
    step,
    trigger,
    value_map,
)

GROUP = "Templates/Radio"
SILENCE = "{$RADIOBRIDGE.SILENCE}"
_MACROS = (
    (ALARM_INTERVAL, "15s", "How often the alarms are read."),
    (DISCOVERY_INTERVAL, "10m", "How often new devices and sensors are looked for."),
    (INTERVAL, "1m", "How often readings are taken."),
    (SILENCE, "2m", "After this long with no answer the bridge counts as lost. At least 30s."),
)
# By each item's name, by the time of its last value, and by the counter itself, whose fall Zabbix sees.
_SAID_OTHERWISE = {"rbDeviceId", "rbDeviceLastSuccess", "rbDeviceDiscontinuityTime"}
# The walk gives a row for each device and one for each instance, whose index starts with its device's.
_JOIN = """var rows = JSON.parse(value), devices = {};
rows.forEach(function (row) {
    devices[row['{#SNMPINDEX}']] = row['{#DEVICE}'];
});
return JSON.stringify(rows.filter(function (row) {
    row['{#DEVICE}'] = devices[row['{#SNMPINDEX}'].split('.')[0]];
    return row['{#DEVICE}'] && row['{#INSTANCE}'];
}));"""
# As in `item`, only seconds take Zabbix's own form.
_UNITS = """return JSON.stringify(JSON.parse(value).map(function (row) {
    var unit = asText(row['{#UNIT}'] || '');
    row['{#UNIT}'] = unit && unit !== 's' ? '!' + unit : unit;
    return row;
}));"""


def export_zabbix(request: ExportRequest) -> dict[str, str]:
    bridge, *families = mibs = modules(root_of(request), request.used)
    items = [*_bridge_items(bridge), alarm_list(bridge)]
    rules = [_device_discovery(bridge), alarm_discovery(bridge)]
    for mib in families:
        if catalogue := mib.catalogue:
            rules += (_reading_discovery if catalogue.generic else _family_discovery)(mib, catalogue)
    prototypes = [prototype for rule in rules for prototype in rule["item_prototypes"]]
    maps = {found["name"]: found for found in (value_map(o) for m in mibs for o in m.objects() if o.syntax.choices)}
    used = {part["valuemap"]["name"] for part in (*items, *prototypes) if "valuemap" in part}
    template = {
        "uuid": identity("template"),
        "template": TEMPLATE,
        "name": TEMPLATE,
        "description": f"A radiobridge whose objects are below {dotted(bridge.oid)}. It needs SNMP v2c or v3.",
        "groups": [{"name": GROUP}],
        "items": items,
        "discovery_rules": rules,
        "macros": [{"macro": macro, "value": value, "description": text} for macro, value, text in _MACROS],
        "valuemaps": [maps[name] for name in sorted(used)],
    }
    export = {"version": "6.0", "groups": [{"uuid": identity("group"), "name": GROUP}], "templates": [template]}
    return {"radiobridge.yaml": yaml_text("Made by `radiobridge export zabbix`.", {"zabbix_export": export})}


def _key(found: MibObject, stem: str) -> str:
    """`rbDevicePollTime` as `poll_time`."""
    return re.sub(r"(?<!^)(?=[A-Z])", "_", found.name.removeprefix(stem)).lower()


def _bridge_items(bridge: Module) -> Iterator[Part]:
    for found in bridge.scalars:
        if found.access is Access.READ:
            key = _key(found, bridge.stem)
            part = item(found, "0", f"Bridge: {in_words(key)}", f"radiobridge.{key}", component="bridge")
            if found.name == "rbWorstSeverity":
                part |= {"delay": ALARM_INTERVAL, "triggers": _bridge_triggers(found, f"/{TEMPLATE}/{part['key']}")}
            yield part


def _bridge_triggers(worst: MibObject, query: str) -> list[Part]:
    return [
        trigger(
            "The bridge does not answer",
            f"nodata({query},{SILENCE})=1",
            PRIORITIES[Severity.MAJOR],
            "Nothing at this site is being watched. Check the bridge, the network and the host's SNMP credentials.",
        ),
        trigger(
            "The site has a critical alarm",
            f"last({query})={worst.syntax.numbers[Severity.CRITICAL]}",
            PRIORITIES[Severity.CRITICAL],
            "The alarm's own problem says what it is, but the first time that one waits for discovery.",
        ),
    ]


def _device_item(found: MibObject, index: str, title: str, key: str, component: str, *more: str) -> Part:
    """The key has the device's id and not its index, so history outlasts a bridge whose state was wiped."""
    parameters = ",".join(f'"{macro}"' for macro in ("{#DEVICE}", *more))
    full_key = f"radiobridge.{key}[{parameters}]"
    return item(found, index, f"{{#DEVICE}}: {title}", full_key, component=component, device="{#DEVICE}")


def _device_discovery(bridge: Module) -> Part:
    table = bridge.table["rbDevice"]
    prototypes = [
        _device_item(found, "{#SNMPINDEX}", in_words(key), f"device.{key}", "health")
        for found in table.columns
        if found.access is Access.READ and found.name not in _SAID_OTHERWISE and (key := _key(found, table.stem))
    ]
    return discovery("Devices", "radiobridge.device.discovery", {"DEVICE": bridge.object["rbDeviceId"]}, prototypes)


def _family_discovery(mib: Module, catalogue: Catalogue) -> Iterator[Part]:
    """A rule for the declared points of each device, and one for each group whose instances only the bridge knows."""
    tables = {table.group: table for table in mib.tables if any(c.metric for c in table.columns)}
    device = {"DEVICE": _name_column(mib.tables[0])}

    def prototype(point: Point, index: str, title: str, key: str, *more: str) -> Part:
        found = next(column for column in tables[point.group].columns if column.metric == point.metric)
        component = point.group.label if point.group else "reading"
        part = _device_item(found, index, title, f"{catalogue.type}.{key}", component, *more)
        return part | {"status": "DISABLED"} if point.prominence is Prominence.DETAIL else part

    declared = [prototype(point, _index(point), point.title, point.key) for point in catalogue.points]
    yield discovery(catalogue.title, f"radiobridge.{catalogue.type}.discovery", device, declared)
    for group in dict.fromkeys(point.group for point in catalogue.templates if point.group):
        what = group.label.replace("_", " ")
        yield discovery(
            f"{catalogue.title}: each {what}",
            f"radiobridge.{catalogue.type}.{group.label}.discovery",
            device | {"INSTANCE": _name_column(tables[group])},
            [
                prototype(
                    p, "{#SNMPINDEX}", f"{p.title} ({what} {{#INSTANCE}})", f"{group.label}.{p.key}", "{#INSTANCE}"
                )
                for p in catalogue.templates
                if p.group == group
            ],
            preprocessing=[step("JAVASCRIPT", _JOIN)],
        )


def _reading_discovery(mib: Module, catalogue: Catalogue) -> Iterator[Part]:
    """A profile may give a device any points, so each is discovered: one rule finds the numbers, and one the rest."""
    stem = mib.stem + READING.short
    key, kind, unit, value = (mib.object[stem + name] for name in ("Key", "Kind", "Unit", "Value"))
    columns = {"DEVICE": _name_column(mib.tables[0]), "INSTANCE": key, "KIND": kind, "UNIT": unit}
    for name, kinds in (("number", (Kind.GAUGE, Kind.COUNTER)), ("state", (Kind.FLAG, Kind.CHOICE, Kind.TEXT))):
        part = _device_item(value, "{#SNMPINDEX}", "{#INSTANCE}", f"{catalogue.type}.{name}", "reading", "{#INSTANCE}")
        if Kind.GAUGE in kinds:
            del part["trends"], part["preprocessing"]
            part |= {"value_type": "FLOAT", "units": "{#UNIT}"}
        yield discovery(
            f"{catalogue.title}: each {name}",
            f"radiobridge.{catalogue.type}.{name}.discovery",
            columns,
            [part],
            preprocessing=[step("JAVASCRIPT", _JOIN), step("JAVASCRIPT", AS_TEXT + _UNITS)],
            filter=condition("{#KIND}", f"^({'|'.join(str(kind.syntax.numbers[each]) for each in kinds)})$"),
        )


def _name_column(table: Table) -> MibObject:
    return next(column for column in table.columns if column.oid[-1] == NAME_COLUMN)


def _index(point: Point) -> str:
    name = point.instance.encode()
    return f"{{#SNMPINDEX}}.{dotted((len(name), *name))}" if point.group else "{#SNMPINDEX}"
