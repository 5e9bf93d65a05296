"""A GET and its answer as bare PDUs, with the request id 0. `link.py` adds the real id and the credential."""

import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pyasn1.type import univ
from pysnmp.proto import rfc1902

from bridge.snmp import ber, plain
from bridge.snmp.ber import Oid
from bridge.snmp.messages import GET, RESPONSE, Malformed, pdu
from collectors.profiles.values import Raw

# pysnmp's own PDUs are refused whole for one value that it cannot read, so here each value is decoded apart.
_VARBINDS = univ.SequenceOf(componentType=plain.sequence(name=univ.ObjectIdentifier(), value=univ.Any()))
_PDU = plain.sequence(id=univ.Integer(), error=univ.Integer(), position=univ.Integer(), varbinds=_VARBINDS)
USM_STATS = (1, 3, 6, 1, 6, 3, 15, 1, 1)  # what a v3 report names
_OPAQUE = 0x44
_TYPES = {
    ber.INTEGER: rfc1902.Integer32(),
    ber.OCTETS: univ.OctetString(),
    ber.COUNTER32: rfc1902.Counter32(),
    ber.GAUGE32: rfc1902.Gauge32(),
    ber.TIMETICKS: rfc1902.TimeTicks(),
    ber.COUNTER64: rfc1902.Counter64(),
    _OPAQUE: rfc1902.Opaque(),
}
_FLOATS = {b"\x9f\x78\x04": ">f", b"\x9f\x79\x08": ">d"}  # as net-snmp wraps them in an Opaque


class Message(NamedTuple):
    kind: int
    error: int
    position: int  # of the varbind at fault, from 1
    varbinds: dict[Oid, bytes]  # the values are still encoded


def get(oids: Iterable[Oid]) -> bytes:
    return pdu(GET, 0, b"".join(ber.varbind(ber.arcs(oid), ber.NULL) for oid in oids))


def response(varbinds: Mapping[Oid, bytes]) -> bytes:
    return pdu(RESPONSE, 0, b"".join(ber.varbind(ber.arcs(oid), value) for oid, value in varbinds.items()))


def read(data: bytes) -> Message | None:
    try:
        found = plain.decode(bytes([ber.SEQUENCE]) + data[1:], _PDU)
    except Malformed:
        return None
    varbinds = {varbind[0].asTuple(): varbind[1].asOctets() for varbind in found[3]}
    return Message(data[0], int(found[1]), int(found[2]), varbinds)


def value(encoded: bytes) -> Raw | None:
    """None for NULL, for the marks of a missing OID, and for what its type cannot hold."""
    if not encoded or (kind := _TYPES.get(encoded[0])) is None:
        return None
    try:
        decoded = plain.decode(encoded, kind)
    except Malformed:
        return None
    if not isinstance(decoded, univ.OctetString):
        return int(decoded)
    octets = bytes(decoded)
    if encoded[0] != _OPAQUE:
        return octets
    form = _FLOATS.get(octets[:3])
    return float(f"{struct.unpack(form, octets[3:])[0]:.7g}") if form and len(octets) == 3 + octets[2] else None


class Datagrams:
    def feed(self, data: bytes) -> list[Message]:
        return [message] if (message := read(data)) else []
