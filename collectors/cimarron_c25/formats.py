"""One line in each of the C25's built-in formats (manual, chapter 5, "Serial Output Formats").

A reader looks at the end of a line, and says where its decode began: what lies before that is noise.
"""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from bridge.vocabulary import plain_id

from .meanings import LETTERS, Fields, Meanings, device_time, fleetsync_status, is_critical, is_plain, is_urgent

Found: TypeAlias = tuple[int, Fields] | None

_FLEET_ID = r"[0-9]{3}-[0-9]{4}"
_TIME = r"(?P<time>[0-9]{2}:[0-9]{2}:[0-9]{2})"
_DATE = r"(?P<date>[0-9]{2}/[0-9]{2}/[0-9]{2})"
_APART = r"(?<![0-9A-Za-z])"  # a longer run of digits is a damaged line, of which any part would be a wrong ID

# Standard pads IDs with zeros, so B16 there is an alias.
_PADDED_ID = re.compile(rf"[0-9]{{8}}|00[0-9A-F]{{6}}|{_FLEET_ID}")
_STANDARD_ID = re.compile(rf"[0-9][0-9A-F]{{0,7}}|{_FLEET_ID}")
_FOUR_DIGIT_ID = re.compile(r"[0-9A-F]{4}")
BARE_ID = re.compile(rf"[0-9A-F]{{1,6}}|[0-9]{{1,8}}|{_FLEET_ID}")
# Punctuation may begin an alias, so it is noise only in the company of a byte that cannot be printed.
_LEADING_NOISE = re.compile(r"[^0-9A-Za-z]*[^ -~][^0-9A-Za-z]*| *")

_STAMP_LAST = re.compile(rf" {_TIME} +{_DATE} +CH *(?P<channel>[0-9A-Z]{{0,3}})$")
_STAMP_FIRST = re.compile(rf".*(?P<start>){_TIME} +{_DATE} +CH *(?P<channel>[0-9A-Z]{{1,3}}) (?P<rest>.{{3,48}})$")
_MODAT = re.compile(rf"\$(?P<code>[0-9A-Z]{{3}}) +(?P<id>[0-9]{{3}}) +{_DATE} +{_TIME}$")
_BED_TAIL = r"(?P<s>[01])(?P<status>[0-7])(?P<message>[01][0-7])(?P<channel>[0-9A-Z])$"
_BED = re.compile(rf"{_APART}(?P<id>[0-9]{{4}})(?P<tag>[0-3]){_BED_TAIL}")
_EXTENDED_BED = re.compile(rf"{_APART}(?P<id>[0-9A-F]{{4}})0{_BED_TAIL}")
_TRANSLATED = re.compile(rf"{_APART}(?P<id>[0-9]{{4}})0(?P<letter>[AEMS])(?P<channel>[0-9])$")
_CML = re.compile(rf"{_APART}(?P<who>[ -~]{{1,4}})(?P<code>[17])0(?P<hour>[01][0-9]|2[0-3])(?P<minute>[0-5][0-9])$")
_MULTICHANNEL = re.compile(
    rf"\$CR,(?:(?P<id>[0-9A-F]{{1,8}}),(?P<code>[0-7][0-9A-F])|(?P<fleet>{_FLEET_ID}),(?P<status>[0-9]{{2}}))"
    r",(?P<channel>[0-9A-F]{2})$",
    re.IGNORECASE,
)
_LOST_DIGIT = re.compile(r"0[0-9A-F]{6}")  # one short of a Standard ID, and longer than any without its zeros
_CLASSIC_LENGTH = 34
_DISPLAY = re.compile(r"(?<=.)\.(?P<letter>[!-~])$")


class _Widths(NamedTuple):
    sender: int
    message: int
    id_form: re.Pattern[str]

    @property
    def short(self) -> bool:
        return self.sender == 4


_STANDARD = _Widths(8, 8, _STANDARD_ID)
_CLASSIC = _Widths(4, 6, _FOUR_DIGIT_ID)


def _sender(text: str, widths: _Widths, meanings: Meanings, *, critical: bool) -> tuple[int, Fields]:
    """The ID or alias that ends `text`, and where it begins. No fields if noise has run into it."""
    text = text.rstrip(" ")
    start = max(0, len(text) - widths.sender)
    if not meanings.aliases.prints(text[start:].lstrip(" "), short=widths.short):
        start = _LEADING_NOISE.match(text, start).end()  # type: ignore[union-attr]
    name = text[start:].lstrip(" ")
    start = len(text) - len(name)
    id_form = _PADDED_ID if widths is _STANDARD and meanings.aliases.prints(name) else widths.id_form
    before = text[:start][-1:]
    if before.isalnum() and before.isascii():
        # A digit too many may have come anywhere in the ID.
        if not _is_sender(name, widths, meanings) or (before in "0123456789ABCDEF" and id_form.fullmatch(name)):
            return 0, {}
    elif len(name) == 7 and id_form is _STANDARD_ID and _LOST_DIGIT.fullmatch(name):
        return 0, {}
    return start, meanings.sender(name, id_form, short=widths.short, critical=critical)


def _is_sender(name: str, widths: _Widths, meanings: Meanings) -> bool:
    whole_id = _FOUR_DIGIT_ID if widths.short else _PADDED_ID
    return bool(whole_id.fullmatch(name) or meanings.aliases.prints(name, short=widths.short))


def whole_sender(name: str, meanings: Meanings, *, short: bool) -> Fields:
    """Who called, if the text is just an ID with all of its digits, or a listed alias. `short` allows for Classic."""
    for widths in (_STANDARD, _CLASSIC) if short else (_STANDARD,):
        if _is_sender(name, widths, meanings):
            return _sender(name, widths, meanings, critical=True)[1]
    return {}


def _columns(text: str, widths: _Widths, meanings: Meanings, *, assignment: bool = False) -> Found:
    """Sender, message and perhaps assignment. Each may hold spaces, and their padding may be there or not."""
    full = widths.sender + 1 + widths.message
    in_place = 0 if assignment else len(text) - full  # where the sender starts if the line is padded
    padded = in_place >= 0 and "  " in text[in_place : in_place + full + 1] + ("" if assignment else " ")
    words = [word.span() for word in re.finditer("[^ ]+", text)]
    readings = []
    for first in range(1, len(words)):
        for last in range(first, len(words)) if assignment else [len(words) - 1]:
            begin, end = words[first][0], words[last][1]
            sender, message = text[: words[first - 1][1]], text[begin:end]
            known = meanings.knows(message, short=widths.short)
            fits = len(sender.strip()) <= widths.sender
            if len(message) > widths.message + known or not (known or is_plain(message)) or (assignment and not fits):
                continue
            aligned = (
                in_place >= 0
                and len(sender) <= in_place + widths.sender < begin
                and end <= in_place + full
                and text[end : in_place + full + 1].strip() == ""
            )
            familiar = _is_sender(sender[-widths.sender :].strip(), widths, meanings)
            if fits or known or familiar:
                fields = meanings.named(message, short=widths.short)
                merit = (aligned and padded, known, aligned, familiar, fits, len(message) * known, is_urgent(fields))
                readings.append((merit, sender, fields, text[end:].strip(), begin))
    readings.sort(key=lambda reading: reading[0], reverse=True)
    if not readings or (len(readings) > 1 and readings[0][0] == readings[1][0]):
        return None
    _, sender, fields, place, begin = readings[0]
    critical = is_critical(fields)
    start, who = _sender(sender, widths, meanings, critical=critical)
    if critical and who and (begin <= widths.sender or not is_plain(sender[-widths.sender :])):
        # The field is short of a character, so these may be some of the digits of another ID.
        name = sender[start:]
        if widths.id_form.fullmatch(name):
            who = {"unit_id": plain_id(name)}
        elif name.isdecimal() and "unit_id" not in who:
            who = {}
    if not who and not is_urgent(fields):
        return None
    return start, who | fields | ({"assignment": place} if place and is_plain(place) else {})


def _stamp(match: re.Match[str], digits: int) -> Fields:
    channel = match["channel"]
    whole = channel.isdecimal() and len(channel) >= digits
    return {"channel": int(channel) if whole else None, "device_time": device_time(match["date"], match["time"])}


def standard(line: str, meanings: Meanings) -> Found:
    """`00000412 EMRGNCY  14:02:09 06/30/24 CH 01`, or `14:02:09 06/30/24 CH 01 00000412 EMRGNCY  NORTH STATION`."""
    if match := _STAMP_LAST.search(line):
        found = _columns(line[: match.start()], _STANDARD, meanings)
        return (found[0], found[1] | _stamp(match, 2)) if found else None
    if (match := _STAMP_FIRST.match(line)) and (found := _columns(match["rest"], _STANDARD, meanings, assignment=True)):
        return match.start("start"), found[1] | _stamp(match, 2)
    return None


def classic(line: str, meanings: Meanings) -> Found:
    """`0412 EMERGY 14:02:09 06/30/24 CH 1`"""
    match = _STAMP_LAST.search(line)
    if match and len(match["channel"]) == 1 and (found := _columns(line[: match.start()], _CLASSIC, meanings)):
        return found[0], found[1] | _stamp(match, 1)
    return None


def modat(line: str, meanings: Meanings) -> Found:
    """`$PTT 412 30/06/24 14:02:09`"""
    if not (match := _MODAT.search(line)):
        return None
    fields: Fields = {"event": "ptt" if match["code"] == "PTT" else "decode", "code": match["code"]}
    fields["device_time"] = device_time(match["date"], match["time"], day_first=True)
    return match.start(), meanings.numbered(match["id"], 3) | fields


def _bed_message(match: re.Match[str], meanings: Meanings) -> Fields:
    """The status and message bits make up the multichannel code, but an emergency is one under any status."""
    message = int(match["message"], 8)
    fields = meanings.coded(message)
    if not message or fields["event"] == "decode":
        fields = meanings.coded(int(match["status"]) * 16 + message)
    return fields | {"code": match["message"], "channel": int(match["channel"], 36)}


def bed(line: str, meanings: Meanings) -> Found:
    """`0412000071`"""
    if not (match := _BED.search(line)) or int(match["id"]) > 2047:
        return None
    unit = int(match["id"]) + 4096 * int(match["tag"]) + 2048 * int(match["s"])
    return match.start(), meanings.numbered(str(unit), 4) | _bed_message(match, meanings)


def extended_bed(line: str, meanings: Meanings) -> Found:
    """`B41F000071`"""
    match = _EXTENDED_BED.search(line)
    return (match.start(), meanings.unit(match["id"], digits=4) | _bed_message(match, meanings)) if match else None


def translated(line: str, meanings: Meanings) -> Found:
    """`04120E1`"""
    if not (match := _TRANSLATED.search(line)):
        return None
    fields: Fields = {"event": LETTERS[match["letter"]], "code": match["letter"], "channel": int(match["channel"])}
    return match.start(), meanings.numbered(match["id"], 4) | fields


def cml(line: str, meanings: Meanings) -> Found:
    """`0412701402`"""
    if not (match := _CML.search(line)):
        return None
    fields = meanings.coded(int(match["code"]))
    fields |= {"code": match["code"], "device_time": f"{match['hour']}:{match['minute']}"}
    who = match["who"].strip()
    damaged = len(match["who"]) < 4 and (who.isdecimal() or re.search("[0-9A-Za-z].$", line[: match.start()]))
    sender = {} if damaged else meanings.sender(who, _FOUR_DIGIT_ID, short=True, critical=is_critical(fields))
    return match.start(), sender | fields


def multichannel(line: str, meanings: Meanings) -> Found:
    """`$CR,0412,07,01`, or for FleetSync `$CR,210-1412,99,01`."""
    if not (match := _MULTICHANNEL.search(line)):
        return None
    fields = fleetsync_status(int(match["status"])) if match["fleet"] else meanings.coded(int(match["code"], 16))
    fields |= {"code": (match["code"] or match["status"]).upper(), "channel": int(match["channel"], 16)}
    unit_id = match["id"] or match["fleet"]
    if len(unit_id) < 4 and is_critical(fields):  # a digit may be lost
        return match.start(), fields | ({} if unit_id[0] == "0" else {"unit_id": plain_id(unit_id)})
    return match.start(), meanings.unit(unit_id) | fields


def display(line: str, meanings: Meanings) -> Found:
    """`412.E`"""
    if not (match := _DISPLAY.search(line)):
        return None
    fields = meanings.lettered(match["letter"])
    name = line[: match.start()].rstrip(" ")
    cleared = name.rfind(" " * 10) + 1  # the CLEAR button sends ten blanks and no line end
    start, who = _sender(name[cleared:], _Widths(8, 1, BARE_ID), meanings, critical=is_critical(fields))
    if start and not is_plain(name[cleared + start - 1]):
        who = meanings.after_noise(who)
    return (cleared + start, who | fields) if who.get("unit_id") or who.get("alias") or is_urgent(fields) else None


READERS: dict[str, Callable[[str, Meanings], Found]] = {
    reader.__name__: reader
    for reader in (standard, classic, modat, bed, extended_bed, translated, cml, multichannel, display)
}
TEN_CHARACTERS = ("bed", "extended_bed", "cml")
_TEN_CHARACTERS = re.compile(rf"{_APART}[ -~]{{4}}[0-9]{{5}}[0-9A-Z]$")


def _whole(found: Found, line: str) -> Found:
    """For the formats that the end of some other line could pass for."""
    if not found or re.search("[0-9A-Za-z]", line[: found[0]]):
        return None
    return found if found[1].get("unit_id") or found[1].get("alias") else None


def surely_classic(line: str, meanings: Meanings) -> Found:
    """`standard` reads such a line too, but would take its four characters for a whole ID or alias."""
    found = _whole(classic(line, meanings), line)
    return found if found and len(line) - found[0] <= _CLASSIC_LENGTH else None


def auto(line: str, meanings: Meanings) -> Found:
    """Any format that can be told from the others."""
    found = (
        multichannel(line, meanings)
        or modat(line, meanings)
        or _whole(classic(line, meanings), line)
        or standard(line, meanings)
        or _whole(translated(line, meanings), line)
    )
    if not found and (line[-1:] in (*LETTERS, "!") or line[-1:] in meanings.messages.letters):
        return _whole(display(line, meanings), line)
    return found


def readings(line: str, meanings: Meanings) -> dict[str, Fields]:
    """What a line says in each format that it could be in."""
    if (ten := _TEN_CHARACTERS.search(line)) and not re.search("[0-9A-Za-z]", line[: ten.start()]):
        return {name: found[1] for name in TEN_CHARACTERS if (found := READERS[name](line, meanings))}
    if known := auto(line, meanings):
        order = ("multichannel", "modat", "classic", "standard", "translated", "display")
        return {next(name for name in order if READERS[name](line, meanings) == known): known[1]}
    return {}


def could_be(line: str, meanings: Meanings) -> list[str]:
    """The formats to suggest for a line that the chosen one cannot read."""
    return list(readings(line, meanings))
