"""Frames and messages of the external serial control protocol: service manual 001-9800-203, appendix B.

BA  source  destination  opcode  data...  checksum  7E
ba  01      02           37      10 00    0c        7e      the data is one byte, BA
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from bridge.model import OTHER

RADIO, BROADCAST = 0x01, 0xFF
MAX_FRAME = 512  # bytes between the delimiters, as sent
SCANS = ("stopped", "group", "system_and_group")
ALL_NOTIFICATIONS = b"\xe0"  # bit 7 call, 6 scan, 5 transmit
CALL_NOTIFICATIONS = 0x80

_START, _END = b"\xba", b"\x7e"
_DELIMITERS = re.compile(b"([\xba\x7e])")
_BAD_ESCAPE = re.compile(b"\x10(?![\x00-\x02])")
_ESCAPES = ((b"\x10", b"\x10\x02"), (_START, b"\x10\x00"), (_END, b"\x10\x01"))
_PRIORITIES = {0: "block_decode", 1: "group_scan", 3: "last_selected", 5: "priority_2", 6: "priority_1", 7: "all_call"}
_NAK_REASONS = (
    "unsupported message",
    "bad format",
    "out of range",
    "unknown system or group",
    "disabled",
    "hardware failure",
    "power-off denied",
    "table full",
    "table empty",
    "not found",
    "wrong mode",
)
# Each flag's bit, in the status reply's first two bytes taken as one number.
_STATUS_BITS = {
    "encryption_on": 0x4000,
    "companding": 0x2000,
    "phone_group": 0x0800,
    "handshake": 0x0400,
    "trunked": 0x0020,
    "multi_site": 0x0010,
    "speaker_gate": 0x0008,
    "receive_gate": 0x0004,
    "microphone_gate": 0x0002,
}


class Opcode(IntEnum):
    """Those that we know. The other six come from the owner's manual, through the config."""

    EVENT_CALL = 0x48
    EVENT_SCAN = 0x49
    EVENT_TRANSMIT = 0x4A
    ENABLE_NOTIFICATIONS = 0x51
    REQUEST_STATUS = 0x52
    SET_GID = 0x54


class Frame(NamedTuple):
    source: int
    destination: int
    opcode: int
    data: bytes = b""

    def encode(self) -> bytes:
        body = bytes(self[:3]) + self.data
        body += bytes([-sum(body) & 0xFF])
        for plain, escaped in _ESCAPES:
            body = body.replace(plain, escaped)
        return _START + body + _END


class FrameDecoder:
    """Gives None in place of a damaged frame, since a listener must know that it has missed something."""

    def __init__(self) -> None:
        self._body: bytes | None = None  # None between frames

    def feed(self, data: bytes) -> list[Frame | None]:
        frames: list[Frame | None] = []
        for piece in _DELIMITERS.split(data):
            if piece == _START:
                if self._body:
                    frames.append(None)
                self._body = b""
            elif piece == _END:
                frames.append(_unpack(self._body or b""))
                self._body = None
            elif self._body is not None:
                self._body = (self._body + piece)[: MAX_FRAME + 1]
        return frames


def _unpack(body: bytes) -> Frame | None:
    if len(body) > MAX_FRAME or _BAD_ESCAPE.search(body):
        return None
    for plain, escaped in reversed(_ESCAPES):
        body = body.replace(escaped, plain)
    if len(body) < 4 or sum(body) & 0xFF:
        return None
    return Frame(body[0], body[1], body[2], body[3:-1])


@dataclass(frozen=True)
class Call:
    voice: bool
    trunked: bool
    system: int | None = None
    group: int | None = None  # the decode ID when trunked, and else an index
    priority: str | None = None
    unique_id: int | None = None


@dataclass(frozen=True)
class CallEvent:
    call: Call | None  # None at its end


@dataclass(frozen=True)
class ScanEvent:
    scan: str


@dataclass(frozen=True)
class TransmitEvent:
    content: str | None = None  # while it transmits: voice or data
    failure: str | None = None


@dataclass(frozen=True)
class Status:
    scan: str
    scan_type: str
    transmitting: bool
    call: Call | None
    flags: dict[str, bool]


Event = CallEvent | ScanEvent | TransmitEvent
EVENT_OPCODES = frozenset({Opcode.EVENT_CALL, Opcode.EVENT_SCAN, Opcode.EVENT_TRANSMIT})
_TRANSMIT_EVENTS = {
    b"\x00": TransmitEvent(),
    b"\x01": TransmitEvent("voice"),
    b"\x02": TransmitEvent("data"),
    b"\x03": TransmitEvent(failure="busy"),
    b"\x04": TransmitEvent(failure="out_of_range"),
    b"\x05": TransmitEvent(failure="disabled"),
}


def read_event(opcode: int, data: bytes) -> Event | None:
    """None if it does not have the manual's form."""
    if opcode == Opcode.EVENT_TRANSMIT:
        return _TRANSMIT_EVENTS.get(data)
    if opcode == Opcode.EVENT_SCAN and len(data) == 1:
        return ScanEvent(_scan(data[0]))
    if opcode == Opcode.EVENT_CALL and 1 <= len(data) <= 5:  # page B-23: event, system, group, unique ID
        bits = data[0]
        if not bits & 0x20:
            return CallEvent(None)
        if len(data) == 4:  # only an end leaves out the group
            return None
        unique_id = int.from_bytes(data[3:], "big") if data[3:] else None
        priority = _PRIORITIES.get(bits & 7, OTHER)
        return CallEvent(Call(bool(bits & 0x10), bool(bits & 0x08), _at(data, 1), _at(data, 2), priority, unique_id))
    return None


def read_status(data: bytes) -> Status | None:
    """None if it is too short."""
    if len(data) < 2:
        return None
    bits = data[0] << 8 | data[1]
    flags = {name: bool(bits & bit) for name, bit in _STATUS_BITS.items()}
    scan_type = _scan(data[0] & 3)
    scan = "stopped" if not bits & 0x8000 else OTHER if scan_type == "stopped" else scan_type
    call = Call(bool(bits & 0x40), flags["trunked"], _at(data, 2), _at(data, 3)) if bits & 0xC0 else None
    return Status(scan, scan_type, bool(bits & 0x1000), call, flags)


def read_nak(data: bytes) -> str:
    """The reason in words. Code 00 has a further field (page B-5) whose meaning we lack, so it is shown as it came."""
    if len(data) < 2:
        return f"NAK {data.hex()}".rstrip()
    retry, code = data[:2]
    reason = _NAK_REASONS[code] if code < len(_NAK_REASONS) else "unknown reason"
    further = f", then {data[2:10].hex(' ')}" if data[2:] else ""
    return f"{reason} (NAK 0x{code:02X}{further}{', worth trying again' if retry else ''})"


def is_unsupported(nak: bytes) -> bool:
    return nak[1:2] == b"\x00"


def _scan(code: int) -> str:
    return SCANS[code] if code < len(SCANS) else OTHER


def _at(data: bytes, position: int) -> int | None:
    return data[position] if position < len(data) else None
