"""A GET and its answer as bare PDUs, with the request id 0. `link.py` adds the real id and the credential.

The varbinds are read here, and a test holds that to pysnmp's codec. pysnmp refuses a whole reply for one value that it
cannot read, and decoding with it took half of the CPU that a poll may use.
"""

import struct
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from bridge.snmp import ber
from bridge.snmp.ber import Oid
from bridge.snmp.messages import GET, RESPONSE, pdu
from collectors.profiles.values import Raw

_OPAQUE = 0x44
_BITS = {ber.COUNTER32: 32, ber.GAUGE32: 32, ber.TIMETICKS: 32, ber.COUNTER64: 64}
_FLOATS = {b"\x9f\x78\x04": ">f", b"\x9f\x79\x08": ">d"}  # as net-snmp wraps them in an Opaque
name = lru_cache(maxsize=8192)(ber.arcs)


class Element(NamedTuple):
    tag: int
    content: bytes


class Message(NamedTuple):
    kind: int
    error: int
    position: int  # of the varbind at fault, from 1
    varbinds: dict[bytes, Element]  # by `name`


def usm_counter(number: int) -> bytes:
    """What a v3 report names."""
    return name((1, 3, 6, 1, 6, 3, 15, 1, 1, number, 0))


def get(oids: Iterable[Oid]) -> bytes:
    return pdu(GET, 0, b"".join(ber.varbind(name(oid), ber.NULL) for oid in oids))


def response(varbinds: Mapping[bytes, Element]) -> bytes:
    return pdu(RESPONSE, 0, b"".join(ber.varbind(key, ber.tlv(*found)) for key, found in varbinds.items()))


def _elements(data: bytes) -> list[Element]:
    found, at = [], 0
    while at < len(data):
        size, start = data[at + 1], at + 2
        if size > 0x80:
            size, start = int.from_bytes(data[start : start + size - 0x80]), start + size - 0x80
        if data[at + 1] == 0x80 or start + size > len(data):
            raise ValueError
        found.append(Element(data[at], data[start : start + size]))
        at = start + size
    return found


def read(data: bytes) -> Message | None:
    try:
        (whole,) = _elements(data)
        _, error, position, listed = _elements(whole.content)
        pairs = (_elements(varbind.content) for varbind in _elements(listed.content))
        varbinds = {oid.content: found for oid, found in pairs}
    except (ValueError, IndexError):
        return None
    return Message(whole.tag, int.from_bytes(error.content), int.from_bytes(position.content), varbinds)


def value(found: Element) -> Raw | None:
    """None for NULL, for the marks of a missing OID, and for what its type cannot hold."""
    tag, content = found
    if tag == ber.OCTETS:
        return content
    if tag == _OPAQUE:
        form = _FLOATS.get(content[:3])
        return float(f"{struct.unpack(form, content[3:])[0]:.7g}") if form and len(content) == 3 + content[2] else None
    if not 0 < len(content) <= 9:
        return None
    if tag in _BITS:  # some agents leave out the zero before a first bit that is set
        number = int.from_bytes(content, signed=8 * len(content) != _BITS[tag])
        return number if 0 <= number < 2 ** _BITS[tag] else None
    return int.from_bytes(content, signed=True) if tag == ber.INTEGER else None


class Datagrams:
    def feed(self, data: bytes) -> list[Message]:
        return [message] if (message := read(data)) else []
