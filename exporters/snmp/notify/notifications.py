"""What is notified, and the PDUs that carry it."""

import re
import socket
from typing import Any, NamedTuple

from bridge.exporter import ExporterHost
from bridge.journal.event import Event
from bridge.model import Severity
from bridge.snmp import ber
from bridge.snmp.ber import Oid, arcs, integer, tlv, varbind
from bridge.snmp.messages import TRAP_V1, pdu
from exporters.snmp.mib.bridge_mib import bridge_module
from exporters.snmp.mib.bridge_notifications import COLD_START
from exporters.snmp.mib.objects import Notification, camel
from exporters.snmp.view.standard import MODULES, SYS_UP_TIME

_UP_TIME, _TRAP_OID = arcs((*SYS_UP_TIME, 0)), arcs((*MODULES, 1, 1, 4, 1, 0))
_TRAP_ENTERPRISE = arcs((*MODULES, 1, 1, 4, 3, 0))
_ENTERPRISE_SPECIFIC = 6
START, BEAT = "cold_start", "heartbeat"  # what a courier calls the notifications that no event stands for
_RANKS = {severity.value: severity.rank for severity in Severity}


class Notice(NamedTuple):
    oid: Oid
    varbinds: bytes
    root: Oid

    def as_v2(self, kind: int, request_id: int, ticks: int) -> bytes:
        head = varbind(_UP_TIME, integer(ticks, ber.TIMETICKS)) + varbind(_TRAP_OID, tlv(ber.OID, arcs(self.oid)))
        return pdu(kind, request_id, head + self.varbinds)

    def as_v1(self, own_address: str, ticks: int) -> bytes:
        """RFC 3584, 3.2."""
        generic, specific = (0, 0) if self.oid == COLD_START else (_ENTERPRISE_SPECIFIC, self.oid[-1])
        address = bytes(4) if ":" in own_address else socket.inet_aton(own_address)
        head = tlv(ber.OID, arcs(self.root)) + tlv(ber.IP_ADDRESS, address) + integer(generic) + integer(specific)
        return tlv(TRAP_V1, head + integer(ticks, ber.TIMETICKS) + tlv(ber.SEQUENCE, self.varbinds))


class Notices:
    def __init__(self, bridge: ExporterHost, root: Oid) -> None:
        self.bridge, self._module = bridge, bridge_module(root)
        self._names = {found.name: arcs((*found.oid, 0)) for found in self._module.scalars}

    def cold_start(self) -> Notice:
        """snmpTrapEnterprise is what lets its v1 form name our root (RFC 3584, 3.2)."""
        notice = self._notice(Notification("coldStart", COLD_START, "", (self._module.object["rbSite"],)), None)
        return notice._replace(varbinds=notice.varbinds + varbind(_TRAP_ENTERPRISE, tlv(ber.OID, arcs(notice.root))))

    def heartbeat(self) -> Notice:
        return self._notice(self._module.notification["rbHeartbeat"], None)

    def takes(self, event: Event, least: Severity) -> bool:
        notified = event.about_alarm and f"rb{camel(event.type)}" in self._module.notification
        return notified and _RANKS.get(str(event.fields.get("severity")), 0) <= least.rank

    def of(self, event: Event) -> Notice:
        if not event.about_alarm:
            return self.cold_start() if event.type == START else self.heartbeat()
        return self._notice(self._module.notification[f"rb{camel(event.type)}"], event)

    def about(self, event: Event, least: Severity) -> Notice | None:
        """None for an event that is not notified, or not at this severity."""
        return self.of(event) if self.takes(event, least) else None

    def _notice(self, notification: Notification, row: Any) -> Notice:
        varbinds = (
            varbind(self._names[found.name], found.syntax.encode(_one_line(found.read(self.bridge, row))) or ber.NULL)
            for found in notification.objects
            if found.read
        )
        return Notice(notification.oid, b"".join(varbinds), self._module.oid)


def _one_line(value: Any) -> Any:
    """snmptrapd hands a trap on with a line for each varbind. snmptt joins the next to one that starts with a quote
    or ends with a backslash, and then shows a wrong row; a space beside those prevents that.
    """
    return re.sub(r'[\x00-\x1f\x7f]+|^(?=")|(?<=\\)$', " ", value) if isinstance(value, str) else value
