"""The pieces of a Zabbix template, in the export format of 6.0, which later versions import too."""

import hashlib
import uuid
from collections.abc import Mapping
from typing import Any, TypeAlias

from bridge.model import Unit
from bridge.snmp import ber
from bridge.snmp.ber import dotted
from exporters.snmp.mib.objects import MibObject
from exporters.snmp.mib.syntax import TRUTH

Part: TypeAlias = dict[str, Any]

TEMPLATE = "radiobridge by SNMP"
INTERVAL = "{$RADIOBRIDGE.INTERVAL}"
DISCOVERY_INTERVAL = "{$RADIOBRIDGE.DISCOVERY_INTERVAL}"
# Without the MIB, Zabbix gives any text that is not plain ASCII as hexadecimal bytes.
AS_TEXT = r"""function asText(given) {
    if (/^([0-9A-F]{2}\s+)+[0-9A-F]{2}\s*$/.test(given) && /(^|\s)[C-F]/.test(given)) {
        try {
            return decodeURIComponent(given.replace(/\s*([0-9A-F]{2})\s*/g, '%$1'));
        } catch (notUtf8) {}
    }
    return given;
}
"""


def identity(*names: str) -> str:
    """The same in every export, so that a second import updates the first. Zabbix takes only version 4."""
    return uuid.UUID(bytes=hashlib.sha256(repr((TEMPLATE, *names)).encode()).digest()[:16], version=4).hex


def step(kind: str, parameter: str, **more: str) -> Part:
    return {"type": kind, "parameters": [parameter], **more}


def tags(**values: str) -> list[Part]:
    return [{"tag": tag, "value": value} for tag, value in values.items()]


def condition(macro: str, pattern: str) -> Part:
    return {"conditions": [{"macro": macro, "value": pattern, "formulaid": "A"}]}


def walk(columns: Mapping[str, MibObject]) -> str:
    """It gives a JSON list with one object for each index, and each column under its macro."""
    return "discovery[" + ",".join(f"{{#{macro}}},{dotted(found.oid)}" for macro, found in columns.items()) + "]"


def value_map(found: MibObject) -> Part:
    name = "TruthValue" if found.syntax is TRUTH else found.name
    choices = ((1, "yes"), (2, "no")) if found.syntax is TRUTH else found.syntax.choices
    mappings = [{"value": str(number), "newvalue": word} for number, word in choices]
    return {"uuid": identity("value map", name), "name": name, "mappings": mappings}


def item(found: MibObject, index: str, name: str, key: str, **its_tags: str) -> Part:
    """In base units. It becomes unsupported while the object has no instance, so an absent point has no value."""
    syntax = found.syntax
    part: Part = {
        "uuid": identity("item", key),
        "name": name,
        "type": "SNMP_AGENT",
        "snmp_oid": f"{dotted(found.oid)}.{index}",
        "key": key,
        "delay": INTERVAL,
        "description": f"{found.name}: {found.description}",
        "tags": tags(**its_tags),
    }
    if syntax.tag == ber.OCTETS:
        steps = [step("JAVASCRIPT", f"{AS_TEXT}return asText(value);"), step("DISCARD_UNCHANGED_HEARTBEAT", "10m")]
        return part | {"value_type": "CHAR", "trends": "0", "preprocessing": steps}
    if syntax.choices:
        return part | {"valuemap": {"name": value_map(found)["name"]}}
    if syntax.decimals or syntax.tag == ber.INTEGER:
        part["value_type"] = "FLOAT"
    if syntax.decimals:
        part["preprocessing"] = [step("MULTIPLIER", f"{10**-syntax.decimals:.{syntax.decimals}f}")]
    if found.unit is not Unit.NONE:
        # With `!` there is no prefix, which would round 851012500 Hz to 851.01 MHz. Seconds show as a duration.
        part["units"] = "s" if found.unit is Unit.SECONDS else f"!{found.unit.value}"
    return part


def trigger(name: str, expression: str, priority: str, description: str, **more: Any) -> Part:
    return {
        "uuid": identity("trigger", name),
        "expression": expression,
        "name": name,
        "priority": priority,
        "description": description,
        **more,
    }


def discovery(name: str, key: str, columns: Mapping[str, MibObject], prototypes: list[Part], **more: Any) -> Part:
    return {
        "uuid": identity("discovery", key),
        "name": name,
        "type": "SNMP_AGENT",
        "snmp_oid": walk(columns),
        "key": key,
        "delay": DISCOVERY_INTERVAL,
        "item_prototypes": prototypes,
        **more,
    }
