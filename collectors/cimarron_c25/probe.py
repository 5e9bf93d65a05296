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
    r"\\x|\$|\bCH ?[0-9]|\b00[0-9A-F]{6}\b|[0-9]{3}-[0-9]{4}|\bANI\b|\bPTT\b|EME?RG|(?<!COM)MAN ?D|STU?C?K"
    r"|^.{1,8}\..$|^.{4}[0-9]{5}.$|[0-9],[0-9A-F]{2},",
    re.IGNORECASE,
)
# The whole line, since COMMAND and UNKNOWN may be aliases too.
_REFUSAL = re.compile(
    r"\W{0,4}(\?|NAK|NG|ERR(OR)?\W{0,2}[0-9]{0,3}"
    r"|(ERROR\W+)?(INVALID|UNKNOWN|UNRECOGNI[SZ]ED|ILLEGAL|BAD) (COMMAND|DIRECTIVE))\W{0,4}",
    re.IGNORECASE,
)
_MOST_COMPANIONS = 20
_MENU_ITEM = re.compile(r"[1-9AB]\. [A-Z]|HELLO$|.*YOUR SELECTION")
_NOISE = re.compile(r"(?:[^0-9A-Za-z]*\\x[0-9a-f]{2})*")


def split_noise(line: str) -> tuple[str, str]:
    """The stray bytes that a line begins with, and the rest. They may have waited on the link since the last line."""
    rest = _NOISE.sub("", line, count=1)
    return line.removesuffix(rest), rest


def _may_answer(line: str) -> bool:
    return not (_TRACE_OF_A_DECODE.search(line.replace(ECHO, "")) or _MENU_ITEM.match(line))


def _is_refusal(line: str) -> bool:
    return bool(_REFUSAL.fullmatch(line.replace(ECHO, "")))


class Probe:
    def __init__(self) -> None:
        self.answer = ""  # to the latest probe
        self.stranger = ""  # the first line since then that could be an answer in a form unknown to us
        self._last_stranger = ""
        self._learned = ""
        self._companions: set[str] = set()  # the other lines that came with this answer
        self._last_companions: set[str] = set()

    @property
    def firmware(self) -> str:
        """The answer, unless it holds no version."""
        unlike = self.answer == self._learned and not re.search("[0-9]", self.answer)
        return "" if unlike or _is_refusal(self.answer) else self.answer

    def begin(self) -> None:
        self._last_stranger, self.stranger, self.answer = self.stranger, "", ""
        self._last_companions, self._companions = self._companions, set()

    def is_version(self, line: str) -> bool:
        return bool(line) and _may_answer(line) and (line == self._learned or bool(_VERSION.search(line)))

    def is_answer(self, line: str) -> bool:
        """A refusal is a sign of life too."""
        return self.is_version(line) or _is_refusal(line)

    def follows(self, line: str) -> bool:
        """Whether this is one more line of the answer."""
        return self.is_answer(line) or bool(_DATE_ONLY.fullmatch(line))

    def recurs(self, line: str) -> bool:
        """Note a line that came with the answer, and tell whether it came with the one before too."""
        if len(self._companions) < _MOST_COMPANIONS and _may_answer(line):
            self._companions.add(line)
        return line in self._last_companions

    def takes(self, line: str) -> bool:
        """Whether this is the answer. An unknown form is, from the time that two probes in a row have brought it."""
        if known := self.is_answer(line):
            self.answer = line
        elif not self.stranger and re.search("[0-9A-Za-z]", line) and line != ECHO and _may_answer(line):
            self.stranger = line
            if line == self._last_stranger:
                self._learned = self.answer = line
        return known
