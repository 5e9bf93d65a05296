"""The plain path: reads any message with pysnmp's codec, or raises `Malformed`."""

from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import namedtype, tag, univ
from pysnmp.proto import rfc1902, rfc1905

from bridge.snmp.ber import COUNTER64, INTEGER, SEQUENCE, first_content, integer
from bridge.snmp.messages import (
    GET,
    GET_BULK,
    MAX_ARC,
    MAX_ARCS,
    MAX_INTEGER,
    REPORT,
    TRAP_V1,
    V1,
    V2C,
    V3,
    CommunityMessage,
    Envelope,
    Malformed,
    Pdu,
    ScopedPdu,
    UnknownVersion,
)


def _fields(**types: Any) -> Any:
    return namedtype.NamedTypes(*(namedtype.NamedType(name, kind) for name, kind in types.items()))


def sequence(**types: Any) -> Any:
    return univ.Sequence(componentType=_fields(**types))


# pysnmp's own PDUs refuse the negative GETBULK counts that RFC 1905, 4.2.3 reads as 0. RFC 3416 rules them out.
_PDU = sequence(id=rfc1902.Integer32(), first=univ.Integer(), second=univ.Integer(), varbinds=rfc1905.VarBindList())
_PDUS = univ.Choice(
    componentType=_fields(
        **{
            str(kind): _PDU.subtype(implicitTag=tag.Tag(tag.tagClassContext, tag.tagFormatConstructed, kind - GET))
            for kind in range(GET, REPORT + 1)
            if kind != TRAP_V1
        }
    )
)
_COMMUNITY = sequence(version=univ.Integer(), community=univ.OctetString(), pdu=_PDUS)
_SCOPED = sequence(engine_id=univ.OctetString(), context=univ.OctetString(), pdu=_PDUS)
HEADER = sequence(id=univ.Integer(), max_size=univ.Integer(), flags=univ.OctetString(), model=univ.Integer())
_DATA = univ.Choice(componentType=_fields(plaintext=_SCOPED, encrypted=univ.OctetString()))
_V3 = sequence(version=univ.Integer(), header=HEADER, security=univ.OctetString(), data=_DATA)


class _Integers(decoder.IntegerPayloadDecoder):  # type: ignore[misc]
    """pyasn1 reads an integer with no content as 0, which a damaged SET would then write."""

    def valueDecoder(self, substrate: Any, spec: Any, tags: Any, length: int, *more: Any, **options: Any) -> Any:
        if not length:
            raise Malformed
        return super().valueDecoder(substrate, spec, tags, length, *more, **options)


_DECODERS = decoder.TYPE_MAP | {univ.Integer.typeId: _Integers()}


def decode(data: bytes, spec: Any) -> Any:
    """The first element. What follows it is ignored, as the padding of a cipher must be."""
    try:
        decoded = decoder.decode(data, asn1Spec=spec, typeMap=_DECODERS)[0]
        if decoded.isValue:
            return decoded
    except Exception:  # damaged input gets many kinds of error out of pyasn1
        pass
    raise Malformed


def message(data: bytes) -> CommunityMessage | Envelope:
    if len(data) < 2 or data[0] != SEQUENCE:
        raise Malformed
    version = int(decode(data[2:] if data[1] == 0x80 else first_content(data), univ.Integer()))
    if version == V3:
        return _envelope(decode(data, _V3))
    if version not in (V1, V2C):
        raise UnknownVersion
    decoded = decode(data, _COMMUNITY)
    pdu = _pdu(decoded["pdu"])
    if version == V1 and (pdu.kind >= GET_BULK or any(value[0] >= COUNTER64 for value in pdu.values)):
        raise Malformed  # RFC 3584, 4.2.2.1
    return CommunityMessage(version, bytes(decoded["community"]), pdu)


def scoped_pdu(data: bytes) -> ScopedPdu:
    decoded = decode(data, _SCOPED)
    return ScopedPdu(bytes(decoded["engine_id"]), bytes(decoded["context"]), _pdu(decoded["pdu"]))


def _envelope(decoded: Any) -> Envelope:
    header, data = decoded["header"], decoded["data"]
    message_id, max_size, flags = int(header["id"]), int(header["max_size"]), bytes(header["flags"])
    if not (0 <= message_id <= MAX_INTEGER and 484 <= max_size <= MAX_INTEGER and len(flags) == 1):
        raise Malformed
    encrypted = data.getName() == "encrypted"
    body = bytes(data.getComponent()) if encrypted else _encode(data)
    return Envelope(message_id, max_size, flags[0], int(header["model"]), bytes(decoded["security"]), encrypted, body)


def _pdu(choice: Any) -> Pdu:
    pdu = choice.getComponent()
    names = [tuple(varbind[0]) for varbind in pdu["varbinds"]]
    if any(len(name) > MAX_ARCS or max(name) > MAX_ARC for name in names):
        raise Malformed
    values = [_value(varbind[1]) for varbind in pdu["varbinds"]]
    return Pdu(int(choice.getName()), int(pdu["id"]), int(pdu["first"]), int(pdu["second"]), names, values)


def _value(decoded: Any) -> bytes:
    """pyasn1 writes -128, -32768 and their like with one byte too many, which BER forbids in the answer."""
    encoded = _encode(decoded)
    return integer(int.from_bytes(first_content(encoded), signed=True)) if encoded[0] == INTEGER else encoded


def _encode(decoded: Any) -> bytes:
    try:
        return bytes(encoder.encode(decoded))
    except Exception:  # pyasn1 reads some damaged values that it then cannot write
        raise Malformed from None
