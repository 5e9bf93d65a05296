"""Bytes to fields."""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from bridge.lines import LineDecoder
from collectors.profiles.addresses import Cell
from collectors.profiles.lines.pattern import Pattern
from collectors.profiles.scalars import as_text

Fields: TypeAlias = dict[Cell, bytes]
MAX_LINE = 1024
MAX_BLOCK = 1024  # VE.Direct allows 22 fields of 43 bytes
_STRAY = bytes((*range(33), *range(127, 256))) + b">"  # before a line: noise, or the prompt that ended the last reply
_PAIR = re.compile(r"(?:^|(?<=[\s,;]))([A-Za-z][\w#.-]{0,63}) ?[=:\t]\s?((?:[^\s,;]|,(?=[0-9]))+)", re.ASCII)
_BLOCK = re.compile(rb"(?:\r\n[!-~]+\t[ -~]*)+")
_CHECKSUM = b"\r\nChecksum\t"


class Lines:
    """Lines of text. One that was too long for the buffer is dropped, as its end could pass for a line."""

    def __init__(self) -> None:
        self._decoder = LineDecoder(MAX_LINE)
        self._mid_line = False

    def restart(self, *, skip_its_end: bool) -> None:
        """Forget a line that has not ended. If it was cut off, it would run into the next. If it is still coming, its
        end could pass for a bare number; `skip_its_end` spoils the next line for that case.
        """
        self._decoder = LineDecoder(MAX_LINE)
        if skip_its_end and self._mid_line:
            self._decoder.feed(b"?")

    def feed(self, data: bytes) -> list[str]:
        if last := data.rstrip(b" ")[-1:]:
            self._mid_line = last not in _STRAY + b"#$"
        lines = (line.lstrip(_STRAY) for line in self._decoder.feed(data) if len(line) < MAX_LINE)
        # A NUL within a line is a character that was damaged, and `as_text` would keep what stands before it.
        return [as_text(line.rstrip(b"\0").replace(b"\0", b"?")) for line in lines if line]


def as_fields(texts: dict[str, str]) -> Fields:
    return {name.lower(): text.encode() for name, text in texts.items()}


class PushedLines:
    """`T=21.5 H=40`, or lines in the forms that a profile expects."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self._patterns, self._lines = patterns, Lines()

    def feed(self, data: bytes) -> Iterator[Fields]:
        for line in self._lines.feed(data):
            matches = (pattern.match(line) for pattern in self._patterns)
            if found := next(filter(None, matches), None) if self._patterns else dict(_PAIR.findall(line)):
                yield as_fields(found)


class VeDirect:
    r"""`\r\nV\t12530\r\nI\t640\r\nChecksum\t\xb1`: a block counts only if all its bytes sum to 0.

    A message in hexadecimal runs from a colon to LF. It may come at any place but the checksum's, and is not summed.
    """

    def __init__(self) -> None:
        self._block = bytearray()
        self._in_hexadecimal = False

    def feed(self, data: bytes) -> Iterator[Fields]:
        block = self._block
        for byte in data:
            if self._in_hexadecimal:
                self._in_hexadecimal = byte != ord("\n")
            elif block.endswith(_CHECKSUM):
                text, sound = bytes(block[: -len(_CHECKSUM)]), not (sum(block) + byte) % 256
                block.clear()
                if sound and _BLOCK.fullmatch(text):
                    pairs = (line.partition(b"\t") for line in text.split(b"\r\n")[1:])
                    yield {label.decode().lower(): value for label, _, value in pairs}
            elif byte == ord(":"):
                self._in_hexadecimal = True
            else:
                block.append(byte)
                if len(block) > MAX_BLOCK:
                    block[: -len(_CHECKSUM)] = b"\0"  # what is left can find the block's end, but cannot be sound
