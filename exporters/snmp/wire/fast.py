"""The fast path: reads the everyday GET, GETNEXT and GETBULK without pyasn1.

`message` and `scoped_pdu` give what their namesakes in `plain` would, or None for anything unusual. Neither checks a
credential.
"""

from bridge.snmp.ber import INTEGER, NULL, OCTETS, OID, SEQUENCE, Oid
from bridge.snmp.messages import (
    GET,
    GET_BULK,
    GET_NEXT,
    MAX_ARC,
    MAX_ARCS,
    USM,
    V1,
    V2C,
    V3,
    CommunityMessage,
    Envelope,
    Pdu,
    ScopedPdu,
)

_UNUSUAL = (ValueError, IndexError)


def message(data: bytes) -> CommunityMessage | Envelope | None:
    try:
        version, at = _number(data, _last(data, 0, SEQUENCE))
        if version == V3:
            return _envelope(data, at)
        start, at = _element(data, at, OCTETS)
        if version == V2C or (version == V1 and data[at] != GET_BULK):
            return CommunityMessage(version, data[start:at], _pdu(data, at))
    except _UNUSUAL:
        pass
    return None


def scoped_pdu(data: bytes) -> ScopedPdu | None:
    try:
        engine, engine_end = _element(data, _last(data, 0, SEQUENCE), OCTETS)
        context, at = _element(data, engine_end, OCTETS)
        return ScopedPdu(data[engine:engine_end], data[context:at], _pdu(data, at))
    except _UNUSUAL:
        return None


def _envelope(data: bytes, at: int) -> Envelope:
    at, end = _element(data, at, SEQUENCE)
    message_id, at = _number(data, at)
    max_size, at = _number(data, at)
    if max_size < 484 or data[at : at + 2] != b"\x04\x01" or data[at + 3 : end] != b"\x02\x01\x03":
        raise ValueError
    start, end = _element(data, end, OCTETS)
    return Envelope(message_id, max_size, data[at + 2], USM, data[start:end], True, data[_last(data, end, OCTETS) :])


def _pdu(data: bytes, at: int) -> Pdu:
    kind = data[at]
    if kind not in (GET_BULK, GET_NEXT, GET):
        raise ValueError
    request_id, at = _number(data, _last(data, at, kind))
    non_repeaters, at = _number(data, at)
    max_repetitions, at = _number(data, at)
    at = _last(data, at, SEQUENCE)
    names = []
    while at < len(data):
        start, at = _element(data, at, SEQUENCE)
        start, end = _element(data, start, OID)
        if data[end:at] != NULL:
            raise ValueError
        names.append(oid(data[start:end]))
    return Pdu(kind, request_id, non_repeaters, max_repetitions, names, [NULL] * len(names))


def _element(data: bytes, at: int, tag: int) -> tuple[int, int]:
    """Where its content starts and ends."""
    size, start = data[at + 1], at + 2
    if size == 0x82:
        size, start = data[start] << 8 | data[start + 1], start + 2
    elif size == 0x81:
        size, start = data[start], start + 1
    elif size >= 0x80:
        raise ValueError
    if data[at] != tag or start + size > len(data):
        raise ValueError
    return start, start + size


def _last(data: bytes, at: int, tag: int) -> int:
    """Where the content starts, of an element that must end the data."""
    start, end = _element(data, at, tag)
    if end != len(data):
        raise ValueError
    return start


def _number(data: bytes, at: int) -> tuple[int, int]:
    """From 0 to 2**31 - 1, and where it ends."""
    size = data[at + 1]
    if data[at] != INTEGER or not 0 < size <= 4 or data[at + 2] >= 0x80:
        raise ValueError
    end = at + 2 + size
    return int.from_bytes(data[at + 2 : end]), end


def oid(content: bytes) -> Oid:
    """Raises `ValueError` for an unusual one."""
    if content[0] != 0x2B or content[-1] >= 0x80:
        raise ValueError
    arcs, high = [1, 3], 0
    for octet in content[1:]:
        if octet < 0x80:
            arcs.append(high | octet)
            high = 0
        elif not 0 < (high := (high | octet & 0x7F) << 7) <= MAX_ARC:
            raise ValueError
    if len(arcs) > MAX_ARCS:
        raise ValueError
    return tuple(arcs)
