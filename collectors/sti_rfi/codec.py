"""The Hayes AT dialect of section 3.5: requests to bytes, and bytes to replies and values.

    > ATI6S54I90[0:1]
    < F00012K01000
    < 1
    < 45
    < 42
    < OK

A chain of reads begins with `I6`. The serial number then marks where the values start, whatever echo, banner or noise
came before.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import dropwhile
from typing import NamedTuple

from bridge.errors import BadReply

MAX_REPLY = 16384  # bytes; the longest that we ask for is about 1,000
FENCE_BITS = 8
# One wrong bit or one lost byte turns each of these reads into `P3`, which keys the transmitter.
NEAR_KEY = frozenset({"P7", "P31", "P33", "I103"})

_RESULT = re.compile(rb"(?:\r\0|[\r\n])(OK|ERROR|BUSY)(?=[\r\n])")
_LONGEST_RESULT = len(b"\r\0ERROR")
_INTEGERS = re.compile(rb"(?:-?[0-9]{1,10}\n)*")
_LIST = re.compile(rb"(-?[0-9]{1,10}(?:,-?[0-9]{1,10})*),?\.?")
_SLICE = re.compile(r"\[([0-9]+):([0-9]+)\]")
_QUANTITY = re.compile(rb"([+-]?[0-9]{1,12}(?:\.[0-9]{1,6})?)(?: ?([A-Za-z%][A-Za-z ]*))?")
_STOPWATCH = re.compile(rb"([0-9]{1,6}):([0-5][0-9]):([0-5][0-9])")
_SECONDS = {"ms": 0.001, "s": 1, "mins": 60, "hrs": 3600}
_TIME_FORMATS = ("%a %b %d %H:%M:%S %Y", "%d/%m/%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y")  # those of ATG15


class Reply(NamedTuple):
    lines: list[bytes]  # all that came since the last reply, without blank lines
    ok: bool


class ReplyDecoder:
    def __init__(self) -> None:
        self._buffer = b"\n"

    def feed(self, data: bytes) -> list[Reply]:
        buffer, start, replies = self._buffer + data, 0, []
        for result in _RESULT.finditer(buffer, max(0, len(self._buffer) - _LONGEST_RESULT)):
            lines = buffer[start : result.start()][-MAX_REPLY:].replace(b"\r\0", b"\r").splitlines()
            replies.append(Reply(list(filter(None, map(bytes.strip, lines))), result[1] == b"OK"))
            start = result.end()
        self._buffer = buffer[start:][-MAX_REPLY:]
        return replies


class Read(NamedTuple):
    """One link of a sequenced command."""

    command: str
    subscript: str = ""
    lines: int | None = 1  # None for text, which leaves no line when it is empty; such a read is sent alone
    sure: bool = False  # an alarm rests on it, so a new answer is believed only when it has been read again
    routine: bool = False  # it prints a list, and cannot be a link of a chain


def rows(command: str, first: int, count: int) -> Read:
    """A slice includes both its ends."""
    return Read(command, f"[{first}:{first + count - 1}]", count)


def length(command: str) -> Read:
    return Read(command, "[:]")


def listing(command: str) -> Read:
    """One of the legacy routines that print a whole column on one line."""
    return Read(command, lines=None, routine=True)


def indexed(read: Read) -> list[Read]:
    """A slice as one read for each row. Any other read stays as it is."""
    if not (ends := _SLICE.fullmatch(read.subscript)):
        return [read]
    return [
        read._replace(subscript=f"[{row}]", lines=read.lines and 1) for row in range(int(ends[1]), int(ends[2]) + 1)
    ]


def read_request(reads: Iterable[Read]) -> bytes:
    return f"ATI6{''.join([read.command + read.subscript for read in reads])}\r".encode()


def command_request(command: str, value: int | None = None) -> bytes:
    return (f"AT{command}\r" if value is None else f"AT{command}={value:d}\r").encode()


def answers(reply: Reply, serial_number: bytes, reads: Sequence[Read]) -> dict[str, list[bytes]]:
    """The lines that answer each read, by its command. Raises `BadReply` unless their number is right."""
    lines = reply.lines
    start = next((place + 1 for place, line in enumerate(lines) if line.endswith(serial_number)), None)
    if start is None:
        raise BadReply(f"the reply to {reads[0].command} does not begin with the serial number")
    found: dict[str, list[bytes]] = {}
    for read in reads:
        end = len(lines) if read.lines is None else start + read.lines
        found[read.command], start = found.get(read.command, []) + lines[start:end], end
    if start != len(lines):
        raise BadReply(f"the reply to {reads[0].command} has too {'few' if start > len(lines) else 'many'} lines")
    return found


def bare_lines(reply: Reply, request: bytes) -> list[bytes]:
    """The reply to a request that is no chain, without its echo and without what an idle line may put before it."""
    lines = [reply.lines[0].lstrip(b"\0\xff"), *reply.lines[1:]] if reply.lines else []
    return [line for line in lines if line and not line.endswith(request.strip())]


class Fence:
    """A read whose reply no other can be taken for: it spells a number in serial numbers and model names."""

    def __init__(self, number: int) -> None:
        self._pattern = [0, 1, *(number >> bit & 1 for bit in range(FENCE_BITS))]
        self.request = read_request(Read("I0" if bit else "I6") for bit in self._pattern)

    def identity(self, reply: Reply) -> tuple[bytes, bytes] | None:
        """The serial number and the model, if this is the fence's own reply."""
        if not reply.ok or len(reply.lines) <= len(self._pattern):
            return None
        first, *tail = reply.lines[-len(self._pattern) - 1 :]
        if not first.endswith(tail[0]) or tail[0] == tail[1] or number(tail[1]) is not None:
            return None
        return (tail[0], tail[1]) if tail == [tail[bit] for bit in self._pattern] else None


def integers(lines: Sequence[bytes]) -> list[int]:
    """A column of a table. One bad line spoils them all, as its neighbours may have lost their places."""
    if not _INTEGERS.fullmatch(b"\n".join([*lines, b""])):
        raise BadReply("a table of numbers came garbled")
    return list(map(int, lines))


def listed(lines: Sequence[bytes]) -> list[int]:
    """`45,42,39.` or `None.`, after any lines of a banner."""
    line = b"".join(dropwhile(lambda line: not re.search(rb"(?i)[0-9][,.]|^[0-9]+$|none", line), lines)).replace(
        b" ", b""
    )
    if line.rstrip(b".").lower() == b"none":
        return []
    if not (match := _LIST.fullmatch(line)):
        raise BadReply("a list of numbers came garbled")
    return list(map(int, match[1].split(b",")))


def number(line: bytes, unit: str = "") -> float | None:
    """`250` or `250 W`; None for anything else."""
    if line.isdigit() and len(line) <= 12:
        return int(line)
    match = _QUANTITY.fullmatch(line)
    if not match or (match[2] and match[2].decode() != unit):
        return None
    return float(match[1]) if b"." in match[1] else int(match[1])


def seconds(line: bytes, unit: str = "s") -> float | None:
    """A duration. A bare number is in `unit`."""
    for name in (unit, *_SECONDS):
        if (value := number(line, name)) is not None:
            return round(value * _SECONDS[name], 6) if value >= 0 else None
    match = _STOPWATCH.fullmatch(line)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3]) if match else None


def hertz(line: bytes) -> int | None:
    """A channel's frequency. It is set in MHz, from 130 to 1050, so its size tells the unit that it is read in."""
    value = number(line, "MHz") or 0
    return next((round(value * scale) for scale in (1e6, 1e3, 1) if 130e6 <= value * scale <= 1050e6), None)


def text(line: bytes) -> str | None:
    decoded = line.decode("latin-1")
    return decoded.strip(' "') if decoded.isascii() and decoded.isprintable() else None


def moment(line: bytes) -> datetime | None:
    """A time by the transmitter's clock, with no zone."""
    if line.isdigit() and len(line) <= 10:
        return datetime.fromtimestamp(int(line), UTC).replace(tzinfo=None)
    for layout in _TIME_FORMATS:
        try:
            return datetime.strptime(text(line) or "", layout)
        except ValueError:
            continue
    return None
