"""The objects that every agent has: the system and snmp groups (RFC 3418), and those of a v3 engine."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from bridge import __version__
from bridge.snmp.ber import Oid
from bridge.snmp.messages import MAX_DATAGRAM
from exporters.snmp.engine import Engine
from exporters.snmp.mib.objects import MibObject
from exporters.snmp.mib.syntax import COUNTER32, OBJECT_ID, TEXT, TICKS, Syntax, integer
from exporters.snmp.settings import SnmpSettings
from exporters.snmp.view.tree import Column, scalar

SYSTEM, SNMP, MODULES = (1, 3, 6, 1, 2, 1, 1), (1, 3, 6, 1, 2, 1, 11), (1, 3, 6, 1, 6, 3)
SYS_UP_TIME = (*SYSTEM, 3)
_ENGINE, _MPD, _USM = (*MODULES, 10, 2, 1), (*MODULES, 11, 2, 1), (*MODULES, 15, 1, 1)
COUNTERS = {
    "snmpInPkts": (*SNMP, 1),
    "snmpInBadVersions": (*SNMP, 3),
    "snmpInBadCommunityNames": (*SNMP, 4),
    "snmpInBadCommunityUses": (*SNMP, 5),
    "snmpInASNParseErrs": (*SNMP, 6),
    "snmpSilentDrops": (*SNMP, 31),
    "snmpProxyDrops": (*SNMP, 32),
    "snmpUnknownSecurityModels": (*_MPD, 1),
    "snmpInvalidMsgs": (*_MPD, 2),
    "snmpUnknownPDUHandlers": (*_MPD, 3),
    "snmpUnknownContexts": (*MODULES, 12, 1, 5),
    "usmStatsUnsupportedSecLevels": (*_USM, 1),
    "usmStatsNotInTimeWindows": (*_USM, 2),
    "usmStatsUnknownUserNames": (*_USM, 3),
    "usmStatsUnknownEngineIDs": (*_USM, 4),
    "usmStatsWrongDigests": (*_USM, 5),
    "usmStatsDecryptionErrors": (*_USM, 6),
}
COUNTER_AT = {(*oid, 0): name for name, oid in COUNTERS.items()}


def standard_columns(site: str, settings: SnmpSettings, engine: Engine, counts: Counter[str]) -> Iterator[Column]:
    scalars: list[tuple[str, Oid, Syntax, Callable[[Any], Any]]] = [
        ("sysDescr", (*SYSTEM, 1), TEXT, lambda _: f"radiobridge {__version__}, a monitor of radio-site equipment"),
        ("sysObjectID", (*SYSTEM, 2), OBJECT_ID, lambda _: settings.enterprise),
        ("sysUpTime", SYS_UP_TIME, TICKS, lambda _: engine.ticks()),
        ("sysContact", (*SYSTEM, 4), TEXT, lambda _: settings.contact),
        ("sysName", (*SYSTEM, 5), TEXT, lambda _: site),
        ("sysLocation", (*SYSTEM, 6), TEXT, lambda _: settings.location),
        ("sysServices", (*SYSTEM, 7), integer(), lambda _: 72),  # a host with applications
        ("sysORLastChange", (*SYSTEM, 8), TICKS, lambda _: 0),
        ("snmpEnableAuthenTraps", (*SNMP, 30), integer(), lambda _: 2),  # disabled
        ("snmpEngineID", (*_ENGINE, 1), TEXT, lambda _: engine.id),
        ("snmpEngineBoots", (*_ENGINE, 2), integer(), lambda _: engine.boots),
        ("snmpEngineTime", (*_ENGINE, 3), integer(), lambda _: engine.seconds()),
        ("snmpEngineMaxMessageSize", (*_ENGINE, 4), integer(), lambda _: min(MAX_DATAGRAM, settings.max_response)),
        *((name, oid, COUNTER32, lambda name: counts[name] % 2**32) for name, oid in COUNTERS.items()),
    ]
    return (Column(MibObject(name, oid, syntax), scalar(name), read) for name, oid, syntax, read in scalars)
