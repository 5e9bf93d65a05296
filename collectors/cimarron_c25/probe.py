"""Tells the answer to `$$SWVER` from everything else.

The manual says only that it holds a version and a date. A line that may be a damaged decode is never taken for it.
"""

import re

PROBE = b"$$SWVER\r"
ECHO = PROBE.decode().strip()  # from a serial server

_VERSION = re.compile(
    r"\b(C-?25|CIMARRON|(SW ?)?VER(SION)?|FLASH(WARE)?|FIRMWARE|REV(ISION)?|COPYRIGHT)\b|[0-9]\.[0-9]", re.IGNORECASE
)
_DATE_ONLY = re.compile(r"(DATE\W*)?([0-9]{1,4}[/-][0-9]{2}[/-]|[A-Z]{3,9} +[0-9]{1,2},? )[0-9]{2,4}", re.IGNORECASE)
_TRACE_OF_A_DECODE = re.compile(
    r"\\x|\$|\bCH ?[0-9]|\b00[0-9A-F]{6}\b|[0-9]{3}-[0-9]{4}|\bANI\b|\bPTT\b|EME?RG|MAN ?D|STU?C?K"
    r"|^.{1,8}\..$|^.{4}[0-9]{5}.$|[0-9],[0-9A-F]{2},",
    re.IGNORECASE,
)
_NOISE = re.compile(r"(?:[^0-9A-Za-z]*\\x[0-9a-f]{2})*")


def split_noise(line: str) -> tuple[str, str]:
    """The stray bytes that a line begins with, and the rest. They may have waited on the link since the last line."""
    rest = _NOISE.sub("", line, count=1)
    return line.removesuffix(rest), rest


class Probe:
    def __init__(self) -> None:
        self.answer = ""  # to the latest probe
        self.stranger = ""  # the first line since then that could be an answer in a form unknown to us
        self._last_stranger = ""
        self._learned = ""

    def begin(self) -> None:
        self._last_stranger, self.stranger, self.answer = self.stranger, "", ""

    def is_version(self, line: str) -> bool:
        if _TRACE_OF_A_DECODE.search(line):
            return False
        return line == self._learned or bool(_VERSION.search(line))

    def follows(self, line: str) -> bool:
        """Whether this is one more line of the answer."""
        return self.is_version(line) or bool(_DATE_ONLY.fullmatch(line))

    def takes(self, line: str) -> bool:
        """Whether this is the answer. An unknown form is, from the time that two probes in a row have brought it."""
        if self.is_version(line):
            self.answer = line
            return True
        if not self.stranger and re.search("[0-9]", line) and not _TRACE_OF_A_DECODE.search(line):
            self.stranger = line
            if line == self._last_stranger:
                self._learned = self.answer = line
        return False
