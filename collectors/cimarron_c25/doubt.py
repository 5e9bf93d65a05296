"""Finds the call for help in a line that is damaged, or is in another format than the configured one."""

import re
from collections.abc import Iterator

from . import formats
from .meanings import NEARLY, Fields, Meanings, agreed, is_critical

# What one byte of a format's line could have been. Two digits, so that a mended ID comes out as two different ones.
_FILLERS = {"bed": "01", "extended_bed": "01", "cml": "01", "translated": "01", "multichannel": "01,$CR-"}
# The rest of a line that was cut off after its message.
_ENDINGS = {"cml": ("0", "00", "000", "0000"), "multichannel": ("00", ",00")}
_MENDABLE = re.compile(r"(?=(?:.*?[0-9]){4}).{6,21}", re.DOTALL)

# Either side of ANI ID, the word is an alias or an assignment.
_BESIDE_PTT = re.compile(r"^.{1,8} +ANI ID|ANI ID +[^0-9 ].*")
_PRINTED = re.compile("EMRGNCY|EMERGY|MAN DOWN")
_CUT_IN_MESSAGE = re.compile(r"((?:.* )?[0-9A-F-]{4,8} +)(EMRG?|EMRGN|EMERG?|MAN D|MAN DO)")
_NEARLY = re.compile(f"(?<![A-Za-z])(?:{'|'.join(NEARLY.values())})(?![A-Za-z])")
_TRACE = re.compile(r"[0-9]{2}[:/][0-9]{2}|[0-9A-F]{8}|[0-9]{3}-[0-9]{4}")
_WORD = re.compile(r"(?:(?![,;|])[!-~])+")
_STAMP_FIRST = re.compile(r".*CH *[^ ]{1,3} ")
_MOST_WORDS = 3  # of a message


def call_among(readings: dict[str, Fields], line: str) -> Fields | None:
    """The call that any format which fits makes of a line. Where they differ on the unit, it has the ID as printed."""
    found = list(readings.values())
    if not (any(map(is_critical, found)) or {fields["event"] for fields in found} == {"stuck_mic"}):
        return None
    call = agreed(found)
    if len(found) > 1 and "unit_id" not in call:
        call["unit_id"] = line[-10:-6].strip().lstrip("0") or "0"
    return call


def damaged_call(line: str, name: str, meanings: Meanings, *, finished: bool) -> Fields | None:
    """The call in a line that no format reads, if its message is whole or one byte off.

    `name` is the configured format, and empty for a `$$FORMAT` string.
    """
    if call := call_in_words(line, name, meanings, finished=finished):
        return call
    if not _MENDABLE.fullmatch(line):
        return None
    found = [
        reading[1]
        for other in _FILLERS
        if name in (other, "auto")
        for mended in _mended(line, other, finished=finished)
        if (reading := formats.READERS[other](mended, meanings)) and not reading[0]
    ]
    return agreed(calls) if (calls := list(filter(is_critical, found))) else None


def _mended(line: str, name: str, *, finished: bool) -> Iterator[str]:
    """The line as it may have been before one byte was changed, lost or added, or before it was cut off."""
    for at in range(len(line) + 1):
        yield line[:at] + line[at + 1 :]
        for filler in _FILLERS[name]:
            yield line[:at] + filler + line[at:]
            yield line[:at] + filler + line[at + 1 :]
    if not finished or name == "multichannel":  # whose message ends at a comma, so the rest cannot change it
        yield from (line + ending for ending in _ENDINGS.get(name, ()))


def call_in_words(line: str, name: str, meanings: Meanings, *, finished: bool) -> Fields | None:
    """It has a unit only if a whole ID or a listed alias stands just before the message."""
    line = _BESIDE_PTT.sub("", line)
    if not finished and (cut := _CUT_IN_MESSAGE.fullmatch(line)):
        line = cut[1] + next(word for word in _PRINTED.pattern.split("|") if word.startswith(cut[2]))
    for start, end in _places(line, name, meanings):
        message = line[start:end]
        if not finished and end == len(line) and len(message) <= 4:  # so little may be the start of any other word
            break
        fields = meanings.named(message, short=name == "classic")
        if is_critical(fields) and not meanings.aliases.prints(message):
            sender = line[:start].removeprefix(stamp[0] if (stamp := _STAMP_FIRST.match(line, 0, start)) else "")
            short = name in ("classic", "auto") and len(message) <= 6
            return (formats.whole_sender(sender.strip(), meanings, short=short) if sender[-1:] == " " else {}) | fields
    return None


def _places(line: str, name: str, meanings: Meanings) -> Iterator[tuple[int, int]]:
    """Where a message may stand. An everyday word such as HELP counts only in a line with other signs of a decode."""
    for pattern in (_PRINTED, _NEARLY):
        yield from (match.span() for match in pattern.finditer(line))
    words = [word.span() for word in _WORD.finditer(line)]
    if _TRACE.search(line) or (not name and re.search("[0-9]", line)):
        for first, (start, _) in enumerate(words):
            for _, end in words[first : first + _MOST_WORDS]:
                if start and end - start <= 8 and meanings.knows(line[start:end], short=name == "classic"):
                    yield start, end
                    return
