"""A Johnson 9800 on its serial bus. It frames its own bytes, so that it checks the codec."""

from collections import deque
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from bridge.simulation.simulator import Simulator, scene

from ..settings import STAND_IN_MARK, STAND_INS, Opcodes
from .options import JohnsonOptions

Byte = Annotated[int, Field(ge=0, le=255)]
Content = Literal["voice", "data"]
Priority = Literal["block_decode", "group_scan", "last_selected", "priority_2", "priority_1", "all_call"]

MARK_SECONDS = 1
_STAND_IN_MARK_OPCODE = 0xDD  # made up, like the other stand-ins
_SPECIAL = b"\xba\x7e\x10"  # inside a frame, each is sent as 10 and its position here
_CALLS, _SCANS, _TRANSMITS = 0x80, 0x40, 0x20
_UNSUPPORTED, _FORMAT, _RANGE, _WRONG_MODE = 0x00, 0x01, 0x02, 0x0A
_ACCESSORY = b"accessory"
_ADDRESS = 2  # of the one external device that the radio takes


class JohnsonSimulator(Simulator[JohnsonOptions]):
    options_model = JohnsonOptions
    story: ClassVar[dict[int, str]] = {
        3: "call 21 300",
        8: "end_call",
        10: "transmit",
        14: "end_transmit",
        18: "scan system_and_group",
        24: "call 35 1207 priority_1",
        30: "end_call",
        33: "transmit_fails busy",
        36: "transmit",
        39: "end_transmit",
        42: "scan group",
        46: "call 21 412 group_scan data",
        48: "end_call",
        52: "scan stopped",
    }

    def __init__(self, options: JohnsonOptions) -> None:
        super().__init__(options)
        self.opcodes = options.opcodes or Opcodes.model_validate(STAND_INS)
        self.writes: deque[tuple[int, bytes]] = deque(maxlen=1000)  # opcode and data
        self.unacknowledged = 0  # notifications
        self.scan_type = 1
        self._incoming = bytearray()
        self._next_mark = 0.0
        self._last_event: tuple[int, int, bytes] | None = None
        self._refusal: tuple[bool, int] | None = None
        self._registrations = "allowed"
        self._fault = ""
        self._held: deque[bytes] | None = None
        self._reset()

    def _reset(self) -> None:
        self.addresses: dict[bytes, int] = {}  # by serial number
        self.notifications: dict[int, int] = {}  # by the address of each registered device
        self.group_ids, self.powered = (0, 0), True
        self.scanning = self.transmitting = False
        self._call = b""  # as in its notification
        self._next_invitation = 0.0
        if self.options.accessory or (self.options.accessory is None and not self.options.opcodes):
            self._register_accessory()

    def _register_accessory(self) -> None:
        self.addresses = {_ACCESSORY: _ADDRESS}
        self.notifications = {_ADDRESS: _CALLS | _SCANS | _TRANSMITS}

    def connected(self) -> None:
        self._next_mark = self._next_invitation = 0
        self.tick()

    def tick(self) -> None:
        now = self.clock()
        if self.powered and self.opcodes.stand_in and now >= self._next_mark:
            self._next_mark = now + MARK_SECONDS
            self.send(_framed(0xFF, _STAND_IN_MARK_OPCODE, STAND_IN_MARK))
        if not self.notifications and now >= self._next_invitation:
            self._invite()

    def receive(self, data: bytes) -> None:
        for byte in data:
            if byte == 0xBA:
                self._incoming[:] = b"\xba"
            elif byte == 0x7E:
                body = _unescaped(self._incoming[1:])
                self._incoming.clear()
                if len(body) >= 4 and sum(body) % 256 == 0 and body[1] in (0x01, 0xFF):
                    self._handle(body[0], body[2], body[3:-1])
            elif 0 < len(self._incoming) < 1024:
                self._incoming.append(byte)

    def _handle(self, source: int, opcode: int, data: bytes) -> None:
        if opcode in (0x09, 0x29, 0x44, 0x49, 0x54):
            self.writes.append((opcode, data))
        if opcode == self.opcodes.power_on_request and source == 0xFF:
            self._answer_request(data)
        elif opcode == self.opcodes.ack and source in self.addresses.values():
            self.notifications.setdefault(source, 0)
            self.unacknowledged = max(0, self.unacknowledged - 1)
        elif source not in self.notifications:
            return
        elif {0x51: "notifications", 0x52: "status"}.get(opcode) in self.options.unsupported:
            self._nak(opcode, False, _UNSUPPORTED)
        elif opcode == 0x52:
            replies = [(self.opcodes.ack, b"")] * self.options.ack_status + [
                (self.opcodes.radio_status, self._status())
            ]
            for reply in reversed(replies) if self.options.ack_last else replies:
                self._emit(source, *reply)
        elif self._refusal:
            self._nak(opcode, *self._refusal)
            self._refusal = None
        elif (error := self._obey(source, opcode, data)) is None:
            self._emit(source, self.opcodes.ack)
        else:
            self._nak(opcode, False, error)

    def _answer_request(self, serial_number: bytes) -> None:
        """How CMD POWER ON says "not allowed" is not known. Both of these forms are made up."""
        if self.opcodes.stand_in and self.options.accessory is None and _ACCESSORY in self.addresses:
            self.addresses, self.notifications = {}, {}
        if self.notifications and self.options.invited_only and not self.opcodes.stand_in:
            return
        if self._registrations == "unaddressed" or (self.notifications and serial_number not in self.addresses):
            self._emit(0xFF, self.opcodes.power_on)
        elif self._registrations == "addressed":
            self._emit(_ADDRESS, self.opcodes.power_on, b"\x01")
        else:
            self.addresses = {serial_number: _ADDRESS}
            self._emit(_ADDRESS, self.opcodes.power_on)

    def _nak(self, opcode: int, retry: bool, code: int) -> None:
        """Code 00 has a further field. That it holds the opcode is our guess."""
        self._emit(_ADDRESS, self.opcodes.nak, bytes([retry, code, *([opcode] if code == _UNSUPPORTED else [])]))

    def _obey(self, source: int, opcode: int, data: bytes) -> int | None:
        """The NAK code, if it will not."""
        if opcode in (0x09, 0x29, 0x44):
            self.transmit()
        elif opcode not in (0x49, 0x51, 0x54):
            return _UNSUPPORTED
        elif len(data) != (2 if opcode == 0x54 else 1):
            return _FORMAT
        elif opcode == 0x51:
            self.notifications[source] = data[0]
        elif opcode == 0x54:
            if self._trunked:
                self.group_ids = (data[0], data[1])
        elif data[0] > 2:
            return _RANGE
        elif not self.scanning:
            self.scan_type = data[0]
        elif not self.options.ack_while_scanning:
            return _WRONG_MODE
        return None

    @property
    def _trunked(self) -> bool:
        return self.options.system != "conventional"

    def _status(self) -> bytes:
        voice = bool(self._call and self._call[0] & 0x10)
        data = bool(self._call) and not voice
        first = self.scanning << 7 | self.transmitting << 4 | self.scan_type
        second = data << 7 | voice << 6 | self._trunked << 5 | voice << 3 | bool(self._call) << 2
        return bytes([first, second | self.transmitting << 1]) + self._call[1:3]

    def _invite(self) -> None:
        self._next_invitation = self.clock() + self.options.invite_every
        self._emit(0xFF, self.opcodes.bus_access_permitted)

    def _notify(self, kind: int, opcode: int, data: bytes) -> None:
        if kind == _CALLS and self.options.firmware < 208:
            return
        self._last_event = kind, opcode, data
        listeners = [address for address, wanted in self.notifications.items() if wanted & kind]
        for address in [0xFF] if listeners and self.options.broadcast_events else listeners:
            self.unacknowledged += address not in (0xFF, self.addresses.get(_ACCESSORY))
            self._emit(address, opcode, data)

    def _emit(self, destination: int, opcode: int, data: bytes = b"") -> None:
        fault, self._fault = self._fault, ""
        if fault != "lose" and self.powered:
            frame = _framed(destination, opcode, data, checksum_error=fault == "corrupt")
            self.send(frame) if self._held is None else self._held.append(frame)

    @scene
    def call(
        self,
        group: Byte = 21,
        unit: Annotated[int, Field(ge=0, le=65535)] = 300,
        priority: Priority = "last_selected",
        content: Content = "voice",
        system: Byte = 1,
    ) -> None:
        """A call comes in. The unit's ID is sent on Multi-Net only."""
        self.end_call()
        codes = {
            "block_decode": 0,
            "group_scan": 1,
            "last_selected": 3,
            "priority_2": 5,
            "priority_1": 6,
            "all_call": 7,
        }
        self._call = bytes([0x20 | (content == "voice") << 4 | self._trunked << 3 | codes[priority], system, group])
        if self.options.system == "multi_net":
            self._call += bytes(divmod(unit, 256))
        self._notify(_CALLS, 0x48, self._call)

    @scene
    def end_call(self) -> None:
        """The call ends."""
        call, self._call = self._call, b""
        if call:
            self._notify(_CALLS, 0x48, bytes([call[0] & ~0x20]))

    @scene
    def transmit(self, content: Content = "voice") -> None:
        """The operator transmits."""
        self.transmitting = True
        self._notify(_TRANSMITS, 0x4A, b"\x01" if content == "voice" else b"\x02")

    @scene
    def end_transmit(self) -> None:
        """The transmission ends."""
        self.transmitting = False
        self._notify(_TRANSMITS, 0x4A, b"\x00")

    @scene
    def transmit_fails(self, reason: Literal["busy", "out_of_range", "disabled"] = "busy") -> None:
        """The operator tries to transmit, and cannot."""
        self.transmitting = False
        self._notify(_TRANSMITS, 0x4A, bytes([{"busy": 3, "out_of_range": 4, "disabled": 5}[reason]]))

    @scene
    def scan(self, what: Literal["stopped", "group", "system_and_group"]) -> None:
        """The operator starts or stops scanning."""
        code = {"stopped": 0, "group": 1, "system_and_group": 2}[what]
        self.scanning, self.scan_type = bool(code), code or self.scan_type
        self._notify(_SCANS, 0x49, bytes([code]))

    @scene
    def reboot(self) -> None:
        """The radio is reset: it forgets its devices, their notifications and the group ID override."""
        self._reset()
        self._invite()

    @scene
    def switch_off(self) -> None:
        """The radio is switched off, until reboot."""
        self.powered = False

    @scene
    def accessory(self) -> None:
        """Another device registers and enables notifications, if the place is free."""
        if not self.notifications:
            self._register_accessory()
            self._emit(_ADDRESS, self.opcodes.power_on)

    @scene
    def registrations(self, answer: Literal["allowed", "unaddressed", "addressed"]) -> None:
        """From now on CMD POWER ON allows a device, or refuses it: to address FF, or to an address with a flag."""
        self._registrations = answer

    @scene
    def nak(self, code: Byte, retry: bool = False) -> None:
        """The next command gets a NAK with this code."""
        self._refusal = retry, code

    @scene
    def repeat(self) -> None:
        """The last notification is sent again."""
        if self._last_event:
            self._notify(*self._last_event)

    @scene
    def corrupt(self) -> None:
        """The next frame has a bad checksum."""
        self._fault = "corrupt"

    @scene
    def lose(self) -> None:
        """The next frame is lost."""
        self._fault = "lose"

    @scene
    def stall(self) -> None:
        """Replies and notifications are held back until `resume`."""
        self._held = self._held or deque(maxlen=1000)

    @scene
    def resume(self) -> None:
        """What was held back arrives, late."""
        held, self._held = self._held, None
        for frame in held or ():
            self.send(frame)


def _framed(destination: int, opcode: int, data: bytes, *, checksum_error: bool = False) -> bytes:
    body = [0x01, destination, opcode, *data]
    wire = [0xBA]
    for byte in (*body, (256 - sum(body) + checksum_error) % 256):
        wire += (0x10, _SPECIAL.index(byte)) if byte in _SPECIAL else (byte,)
    return bytes([*wire, 0x7E])


def _unescaped(wire: bytearray) -> bytes:
    """Empty if an escape is bad."""
    body, rest = bytearray(), iter(wire)
    for byte in rest:
        if byte != 0x10:
            body.append(byte)
        elif (position := next(rest, 3)) < 3:
            body.append(_SPECIAL[position])
        else:
            return b""
    return bytes(body)
