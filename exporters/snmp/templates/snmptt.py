"""Events for snmptt. A MIB gives a notification one severity; these file each alarm under its own."""

import re
from collections.abc import Iterator

from bridge.exporter import ExportRequest
from bridge.model import Severity
from bridge.snmp.ber import Oid, dotted
from exporters.snmp.mib.bridge_mib import SEVERITY, bridge_module
from exporters.snmp.mib.bridge_notifications import COLD_START
from exporters.snmp.mib.objects import Notification
from exporters.snmp.settings import root_of


def export_snmptt(request: ExportRequest) -> dict[str, str]:
    root = root_of(request)
    events = [event for found in bridge_module(root).notifications for event in _events(found)]
    ours = f"MATCH $e: (^{re.escape('.' + dotted(root))}$)"  # every agent has this trap
    events.append(f"{_head('rbColdStart', COLD_START)} Normal\nFORMAT Started: $1\n{ours}\n")
    return {"snmptt.conf.radiobridge": "\n".join(("# Made by `radiobridge export snmptt`.\n", *events))}


def _head(name: str, oid: Oid) -> str:
    return f'EVENT {name} .{dotted(oid)} "Status Events"'


def _events(notification: Notification) -> Iterator[str]:
    fields = {found.name: f"${position}" for position, found in enumerate(notification.objects, 1)}
    head = _head(notification.name, notification.oid)
    line = f"FORMAT {notification.title}: {notification.summary.format_map(fields)}\n"
    if not notification.alarming:
        yield f"{head} Normal\n{line}"
        return
    for severity in Severity:  # snmptrapd passes on the word if it has our MIB, and otherwise the number
        match = f"{fields['rbNotifySeverity']}: (^({SEVERITY.numbers[severity]}|{severity}))"
        yield f"{head} {severity.capitalize()}\n{line}MATCH {match}\n"
