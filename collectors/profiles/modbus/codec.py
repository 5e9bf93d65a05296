"""Requests that read, and their replies. The frames and their checks are pymodbus's.

    RTU   01 04 3100 0001 3f36            ->  01 04 02 00c5 7963
    TCP   0007 0000 0006 01 04 3100 0001  ->  0007 0000 0005 01 04 02 00c5

Given a stream, pymodbus loses a reply to one stray byte, to an echo of the request, or to a reply that was cut off
before it. So the reply is first found by how it must begin, and pymodbus is given just those bytes.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

from collectors.profiles.addresses import HOLDING, Register

_EXCEPTION = 0x80
_MAX_BUFFER = 1024
_REPLIES, _REQUESTS = DecodePDU(is_server=False), DecodePDU(is_server=True)
_RTU, _TCP = FramerRTU(_REPLIES), FramerSocket(_REPLIES)
RTU_REQUEST_BYTES, TCP_REQUEST_BYTES = 8, 12
ILLEGAL_ADDRESS = 2


class Request(NamedTuple):
    unit: int
    table: int
    first: int
    size: int
    transaction: int | None = None  # None for RTU

    @property
    def registers(self) -> list[Register]:
        return [Register(self.table, self.first + step) for step in range(self.size)]

    @property
    def reply_bytes(self) -> int:
        return 2 * self.size if self.table >= HOLDING else (self.size + 7) // 8

    def encode(self) -> bytes:
        return self._frame(DecodePDU.pdu_table[self.table][0](address=self.first, count=self.size))

    def answer(self, values: Sequence[int]) -> bytes:
        kind = DecodePDU.pdu_table[self.table][1]
        return self._frame(
            kind(registers=list(values)) if self.table >= HOLDING else kind(bits=list(map(bool, values)))
        )

    def refuse(self, code: int) -> bytes:
        return self._frame(ExceptionResponse(self.table, code))

    def _frame(self, pdu: ModbusPDU) -> bytes:
        pdu.dev_id, pdu.transaction_id = self.unit, self.transaction or 0
        return (_RTU if self.transaction is None else _TCP).buildFrame(pdu)


class Reply(NamedTuple):
    values: dict[Register, int]
    exception: int = 0


def read_request(data: bytes) -> Request | None:
    """One whole request that reads, in either framing."""
    rtu = len(data) == RTU_REQUEST_BYTES
    if not (rtu or data[2:6] == b"\0\0\0\x06"):
        return None
    _, unit, transaction, body = (FramerRTU if rtu else FramerSocket)(_REQUESTS).decode(data)
    with contextlib.suppress(ModbusException):
        if (pdu := _REQUESTS.decode(body)).function_code <= 4:
            return Request(unit, pdu.function_code, pdu.address, pdu.count, None if rtu else transaction)
    return None


class ReplyFinder:
    """Gives the reply to the last request, and nothing else."""

    def __init__(self) -> None:
        self.begun = False  # its first bytes have come
        self._request: Request | None = None
        self._buffer = self._echo = b""

    def expect(self, request: Request, sent: bytes) -> None:
        self._request, self._echo, self._buffer, self.begun = request, sent, b"", False

    def feed(self, data: bytes) -> list[Reply]:
        if not (request := self._request):
            return []
        self._buffer, self.begun = (self._buffer + data).replace(self._echo, b""), False
        for frame in self._candidates(request):
            if reply := _read_reply(request, frame):
                self._request = None
                return [reply]
        self._buffer = self._buffer[-_MAX_BUFFER:]
        return []

    def _candidates(self, request: Request) -> Iterator[bytes]:
        count = request.reply_bytes
        for start, rest in ((bytes([request.table, count]), count), (bytes([request.table | _EXCEPTION]), 1)):
            if request.transaction is None:
                head, size = bytes([request.unit]) + start, 1 + len(start) + rest + 2
            else:  # the unit is left out, as some servers put their own there
                length = 1 + len(start) + rest
                head, size = request.transaction.to_bytes(2) + length.to_bytes(4), 6 + length
            at = -1
            while (at := self._buffer.find(head, at + 1)) >= 0:
                self.begun = True
                if len(frame := self._buffer[at : at + size]) == size:
                    yield frame


def _read_reply(request: Request, frame: bytes) -> Reply | None:
    body = (_RTU if request.transaction is None else _TCP).decode(frame)[3]
    try:
        pdu = _REPLIES.decode(body)
    except ModbusException:
        return None
    if pdu.function_code == request.table | _EXCEPTION:
        return Reply({}, pdu.exception_code or -1)
    values = pdu.registers if request.table >= HOLDING else list(map(int, pdu.bits))
    if pdu.function_code != request.table or len(values) < request.size:
        return None
    return Reply(dict(zip(request.registers, values, strict=False)))
