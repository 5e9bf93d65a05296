"""SNMP messages as plain data, and how they are written (RFC 3416, RFC 3412)."""

from enum import IntEnum
from typing import NamedTuple

from bridge.snmp.ber import OCTETS, SEQUENCE, Oid, integer, tlv

V1, V2C, V3 = 0, 1, 3
GET, GET_NEXT, RESPONSE, SET, TRAP_V1, GET_BULK, INFORM, TRAP, REPORT = range(0xA0, 0xA9)
AUTH, PRIVACY, REPORTABLE = 1, 2, 4  # msgFlags
USM = 3
MAX_INTEGER = 2**31 - 1
MAX_ARCS, MAX_ARC = 128, 2**32 - 1  # RFC 2578, 3.5
MAX_DATAGRAM = 8192  # that is read: pysnmp needs some tens of milliseconds for one that is full of varbinds


class Error(IntEnum):
    NONE = 0
    TOO_BIG = 1
    NO_SUCH_NAME = 2
    BAD_VALUE = 3
    GEN_ERR = 5
    NO_ACCESS = 6
    WRONG_TYPE = 7
    WRONG_LENGTH = 8
    WRONG_VALUE = 10
    NO_CREATION = 11
    INCONSISTENT_VALUE = 12
    RESOURCE_UNAVAILABLE = 13
    COMMIT_FAILED = 14
    UNDO_FAILED = 15
    NOT_WRITABLE = 17

    @property
    def in_v1(self) -> "Error":
        """RFC 3584, 4.4."""
        if self in (Error.WRONG_TYPE, Error.WRONG_LENGTH, Error.WRONG_VALUE, Error.INCONSISTENT_VALUE):
            return Error.BAD_VALUE
        if self in (Error.NO_ACCESS, Error.NO_CREATION, Error.NOT_WRITABLE):
            return Error.NO_SUCH_NAME
        return min(self, Error.GEN_ERR)


class Malformed(Exception):
    """Bytes that are no SNMP message."""


class UnknownVersion(Malformed):
    pass


class Pdu(NamedTuple):
    kind: int
    request_id: int
    non_repeaters: int  # the error-status of a response
    max_repetitions: int
    names: list[Oid]
    values: list[bytes]  # encoded


class CommunityMessage(NamedTuple):
    version: int
    community: bytes
    pdu: Pdu


class Envelope(NamedTuple):
    """A v3 message before its security is checked."""

    message_id: int
    max_size: int
    flags: int
    security_model: int
    security: bytes
    encrypted: bool
    body: bytes  # the ciphertext, or a whole scoped PDU


class ScopedPdu(NamedTuple):
    engine_id: bytes
    context: bytes
    pdu: Pdu


def pdu(kind: int, request_id: int, varbinds: bytes, error: int = 0, position: int = 0) -> bytes:
    status = integer(error) + integer(position) if error else b"\x02\x01\x00\x02\x01\x00"
    return tlv(kind, integer(request_id) + status + tlv(SEQUENCE, varbinds))


def community_message(version: int, community: bytes, encoded_pdu: bytes) -> bytes:
    return tlv(SEQUENCE, b"\x02\x01%c%b%b" % (version, tlv(OCTETS, community), encoded_pdu))


def scoped_pdu(engine_id: bytes, encoded_pdu: bytes) -> bytes:
    """In the default context, which is the only one."""
    return tlv(SEQUENCE, tlv(OCTETS, engine_id) + b"\x04\x00" + encoded_pdu)


def v3_message(message_id: int, flags: int, security: bytes, data: bytes) -> bytes:
    header = tlv(SEQUENCE, integer(message_id) + integer(MAX_DATAGRAM) + b"\x04\x01%c\x02\x01%c" % (flags, USM))
    return tlv(SEQUENCE, b"\x02\x01\x03" + header + tlv(OCTETS, security) + data)


def no_security(engine_id: bytes = b"", boots: int = 0, seconds: int = 0, user: bytes = b"") -> bytes:
    """The security parameters of a discovery or a report that is neither signed nor encrypted."""
    clock = integer(boots) + integer(seconds)
    return tlv(SEQUENCE, tlv(OCTETS, engine_id) + clock + tlv(OCTETS, user) + b"\x04\x00\x04\x00")
