"""`radiobridge export snmp-exporter`: a module for Prometheus's snmp_exporter, and the scrape config that uses it."""

from collections.abc import Iterator
from typing import Any

from bridge.exporter import ExportRequest
from bridge.snmp import ber
from bridge.snmp.ber import dotted
from bridge.yaml_text import yaml_text
from exporters.snmp.mib.family_mib import READING, modules
from exporters.snmp.mib.objects import Access, MibObject, Module, Table
from exporters.snmp.mib.syntax import TIME_STAMP, TRUTH
from exporters.snmp.settings import SnmpSettings, root_of

MODULE = "radiobridge"
MADE_BY = "Made by `radiobridge export snmp-exporter`."
PLACEHOLDER = "CHANGE_ME"
# Text becomes a label, so of the bridge's own only what seldom changes is taken.
_STEADY_TEXT = {
    "rbSite",
    "rbVersion",
    "rbDeviceType",
    "rbDeviceSite",
    "rbDeviceModel",
    "rbDeviceSerialNumber",
    "rbDeviceFirmware",
}
# What stands in for the numeric index of a table's rows: by index, each label and the column that fills it.
_LOOKUPS = {
    "rbDeviceIndex": {"device": "rbDeviceId"},
    "rbAlarmIndex": {"device": "rbAlarmDevice", "alarm": "rbAlarmKey"},
}
_TAKEN_LABELS = {"device", "instance", "job"}


def export_snmp_exporter(request: ExportRequest) -> dict[str, str]:
    settings: SnmpSettings | None = request.config.sections.get("snmp") if request.config else None
    module, (version, auth) = _module(modules(root_of(request), request.used)), _auth(settings)
    advice = f"{MADE_BY}\nIt holds no secret: replace each {PLACEHOLDER}."
    return {
        "snmp.yml": yaml_text(
            f"{advice} For snmp_exporter 0.23 and later.",
            {"auths": {MODULE: {"version": version, **auth}}, "modules": {MODULE: module}},
        ),
        "snmp-0.22.yml": yaml_text(
            f"{advice} For snmp_exporter up to 0.22.", {MODULE: {"version": version, "auth": auth, **module}}
        ),
        "prometheus.yml": yaml_text(
            f"{MADE_BY}\nEach target is a bridge's SNMP address. The last line is where snmp_exporter listens.",
            {"scrape_configs": [_scrape_config(settings)]},
        ),
    }


def _auth(settings: SnmpSettings | None) -> tuple[int, dict[str, str]]:
    """The credential that can do least; of two equals, the v3 user."""
    user = min(settings.users, key=lambda user: user.write, default=None) if settings else None
    if not settings or not user or (user.write and not all(c.write for c in settings.communities)):
        return 2, {"community": PLACEHOLDER}
    auth = {
        "username": user.name,
        "security_level": "authNoPriv" if user.privacy == "none" else "authPriv",
        "auth_protocol": "SHA" if user.auth == "sha1" else user.auth.upper(),
        "password": PLACEHOLDER,
    }
    if user.privacy != "none":
        auth |= {"priv_protocol": user.privacy.upper().removesuffix("128"), "priv_password": PLACEHOLDER}
    return 3, auth


def _scrape_config(settings: SnmpSettings | None) -> dict[str, Any]:
    target = (settings.listen if settings else SnmpSettings.model_fields["listen"].default)[0].from_here()
    return {
        "job_name": f"{MODULE}_snmp",
        "scrape_interval": "15s",
        "metrics_path": "/snmp",
        "params": {"module": [MODULE], "auth": [MODULE]},
        "static_configs": [{"targets": [str(target)]}],
        "relabel_configs": [
            {"source_labels": ["__address__"], "target_label": "__param_target"},
            {"source_labels": ["__param_target"], "target_label": "instance"},
            {"target_label": "__address__", "replacement": "127.0.0.1:9116"},
        ],
    }


def _module(mibs: list[Module]) -> dict[str, Any]:
    bridge = mibs[0]
    scalars = [found for found in bridge.scalars if found.access is Access.READ]
    tables = [
        table
        for mib in mibs
        for table in mib.tables
        if table.index[0].name in _LOOKUPS
        and table.group is not READING
        and not all(column.control for column in table.columns)
    ]
    return {
        "walk": [dotted(oid) for oid in (scalars[0].oid[:-1], *(table.oid for table in tables))],
        "metrics": [
            *(_metric(found) for found in scalars if _wanted(found)),
            *(_metric(c) | _labels(table, bridge) for table in tables for c in table.columns if _wanted(c)),
        ],
    }


def _wanted(found: MibObject) -> bool:
    if found.metric:
        return not found.metric.on_air
    if found.syntax is TIME_STAMP:  # Prometheus sees for itself that a counter has started anew
        return False
    return found.access is not Access.INDEX and (found.syntax.tag != ber.OCTETS or found.name in _STEADY_TEXT)


def _metric(found: MibObject) -> dict[str, Any]:
    syntax, unit = found.syntax, found.unit.value
    metric = {"name": found.name, "oid": dotted(found.oid), "help": found.description + (f" ({unit})" if unit else "")}

    def rewritten(*rules: tuple[str, str]) -> dict[str, Any]:
        """Every version can rewrite a number as text. Only late ones have `scale`."""
        extracts = [{"regex": regex, "value": value} for regex, value in rules]
        return {**metric, "type": "DisplayString", "regex_extracts": {"": extracts}}

    if syntax is TRUTH:
        return rewritten(("^1$", "1"), ("^2$", "0"))
    if syntax.decimals:
        return rewritten(("^(.+)$", f"${{1}}e-{syntax.decimals}"))
    if syntax.choices:
        return {**metric, "type": "EnumAsStateSet", "enum_values": dict(syntax.choices)}
    if found.metric and found.metric.wide:
        return {**metric, "type": "gauge"}
    return {**metric, "type": {ber.OCTETS: "DisplayString", ber.COUNTER64: "counter"}.get(syntax.tag, "gauge")}


def _labels(table: Table, bridge: Module) -> dict[str, Any]:
    row = table.index[0].name
    indexes = [{"labelname": row, "type": "gauge"}]
    if table.group:
        label = table.group.label
        indexes.append({"labelname": f"{label}_name" if label in _TAKEN_LABELS else label, "type": "DisplayString"})
    return {"indexes": indexes, "lookups": list(_lookups(row, bridge))}


def _lookups(row: str, bridge: Module) -> Iterator[dict[str, Any]]:
    for label, column in _LOOKUPS[row].items():
        yield {"labels": [row], "labelname": label, "oid": dotted(bridge.object[column].oid), "type": "DisplayString"}
    if row == "rbDeviceIndex":  # dropped, as the id is unique. Only their number tells two units' emergencies apart
        yield {"labels": [], "labelname": row}
