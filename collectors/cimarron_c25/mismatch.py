"""Judges from the lines that come whether the bridge and the C25 are set alike."""

import re
from collections.abc import Callable

LINES_TO_RAISE = 3  # unreadable ones, with no decode between them
BYTES_TO_RAISE = 64  # unprintable ones, which is more than any built-in line has
LINES_TO_CLEAR = 10  # in a row, where each would fit the suspected format too

GARBAGE = "only garbage arrives; set the baud rate, data bits and parity as on the C25"
UNKNOWN = "the C25's lines fit no format; set format to its serial output type or its $$FORMAT string"
PROGRAMMING = "the C25 is in its programming menu and decodes nothing; choose B there, or switch it off and on"

_PRINTABLE = bytes(range(32, 127)) + b"\r\n"
_PROSE = re.compile(r"(?!.*\b(ANI|PTT)\b)[A-Za-z *.:!>-]+")  # such as READY, which is no record of any format
_MENU = re.compile("(MAKE|ENTER) YOUR SELECTION")


class Mismatch:
    def __init__(self, detail: str = "") -> None:
        self.detail = detail  # what is wrong and what to set, while something is
        self._suspects: tuple[str, ...] = ()
        self._bad_bytes = self._garbled = self._unknown = self._fitting = 0

    @property
    def lasting(self) -> bool:
        """Whether only a decode can show that it is mended."""
        return self.detail not in ("", GARBAGE, PROGRAMMING)

    def received(self, data: bytes) -> None:
        """Bytes that completed no decode. At a wrong baud rate, they may never make a line."""
        self._bad_bytes += len(data.translate(None, _PRINTABLE))
        if self._bad_bytes >= BYTES_TO_RAISE:
            self.detail = self.detail or GARBAGE

    def other_format(self, formats: tuple[str, ...]) -> None:
        """A line that only these formats read. Each such line may rule some out."""
        self._suspects = tuple(name for name in self._suspects if name in formats) or formats
        self._bad_bytes = self._garbled = self._fitting = 0
        self.detail = f"the C25 sends another format; set format to {' or '.join(self._suspects)}, as on the C25"

    def unreadable(self, raw: str, *, finished: bool) -> None:
        if _MENU.search(raw):
            self.detail, self._unknown = PROGRAMMING, 0
        elif "\\x" in raw:
            self._garbled += finished
        elif self.detail != PROGRAMMING and not _PROSE.fullmatch(raw):
            self._unknown += 1
        if max(self._garbled, self._unknown) >= LINES_TO_RAISE:
            self.detail = self.detail or (GARBAGE if self._garbled >= LINES_TO_RAISE else UNKNOWN)

    def decoded(self, fits: Callable[[str], object]) -> None:
        """A line in the configured format. `fits` tells whether another format reads it too."""
        self._bad_bytes = self._garbled = self._unknown = 0
        self._fitting += 1
        if self._fitting >= LINES_TO_CLEAR or not any(map(fits, self._suspects)):
            self.detail, self._suspects = "", ()

    def answered(self) -> None:
        """The answer to a probe shows that the port is set right, and says nothing about the format."""
        self._bad_bytes = self._garbled = 0
        if not self.lasting:
            self.detail = ""
