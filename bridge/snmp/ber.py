"""Writes BER (X.690). Building pyasn1 objects for each cell would make a walk twenty times slower."""

from functools import lru_cache
from typing import TypeAlias

Oid: TypeAlias = tuple[int, ...]

INTEGER, OCTETS, OID, SEQUENCE = 0x02, 0x04, 0x06, 0x30
IP_ADDRESS, COUNTER32, GAUGE32, TIMETICKS, COUNTER64 = 0x40, 0x41, 0x42, 0x43, 0x46
NULL = b"\x05\x00"
NO_SUCH_OBJECT, NO_SUCH_INSTANCE, END_OF_MIB_VIEW = b"\x80\x00", b"\x81\x00", b"\x82\x00"


def tlv(tag: int, content: bytes) -> bytes:
    size = len(content)
    if size < 0x80:
        return b"%c%c%b" % (tag, size, content)
    if size < 0x100:
        return b"%c\x81%c%b" % (tag, size, content)
    return b"%c\x82%b%b" % (tag, size.to_bytes(2), content)


def integer(number: int, tag: int = INTEGER) -> bytes:
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return b"%c%c%b" % (tag, size, number.to_bytes(size, signed=True))


@lru_cache(maxsize=4096)  # room for a hub's devices; the rows of events, which are ever new, fill any size
def arc(number: int) -> bytes:
    octets = [number & 0x7F]
    while number := number >> 7:
        octets.append(number & 0x7F | 0x80)
    return bytes(reversed(octets))


def arcs(oid: Oid) -> bytes:
    """The content of a whole OID. That of an index can be appended to it."""
    return arc(oid[0] * 40 + oid[1]) + b"".join(map(arc, oid[2:]))


def varbind(name: bytes, value: bytes) -> bytes:
    """`name` is from `arcs`, and `value` is encoded."""
    size = len(name) + len(value) + 2
    if size < 0x80:
        return b"\x30%c\x06%c%b%b" % (size, len(name), name, value)
    return tlv(SEQUENCE, tlv(OID, name) + value)


def first_content(encoded: bytes) -> bytes:
    """The content of the first element, in bytes that are known to be well formed."""
    if encoded[1] < 0x80:
        return encoded[2 : 2 + encoded[1]]
    start = 2 + encoded[1] - 0x80
    return encoded[start : start + int.from_bytes(encoded[2:start])]


def dotted(oid: Oid) -> str:
    return ".".join(map(str, oid))
