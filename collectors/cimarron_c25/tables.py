"""The owner's alias and message tables (manual, chapter 3). Two tables are equal when their content is."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bridge.vocabulary import plain_id

from .spreadsheet import read_rows

MAX_TEXT = 64
MAX_MESSAGES = 2000

_ID = re.compile(r"[0-9A-F]{1,8}|[0-9]{3}-[0-9]{4}")
_EXPONENT = re.compile(r"[0-9]+([.,][0-9]+)?E[+-][0-9]+|[0-9]+[.,][0-9]+E[0-9]+|[1-9][0-9]{0,3}0{8,}")
_DATE = re.compile(r"[0-9]{1,2}[-. ]+(DEC|FEB).*|(DEC|FEB)[-. ]+[0-9]{2}")  # from DEC1, 2FEB and the like
_KEPT_AS_TEXT = re.compile(r"""^(?:'|="|0X|\$)|"$""")  # '0300, ="0300", 0x300 and $300
_PAYLOAD = re.compile(r"[FM][0-9A-F]{4}|M[0-9A-F]{8}")
_ALIAS_HEADINGS = (
    "unitid radioid id idhex hexid uid rid ani aniid unit radio number",
    "alias unitalias radioalias name unitname label callsign",
    "assignment",
)
_MESSAGE_HEADINGS = (
    "payload code",
    "abbreviation abbrev abbr short s",
    "message name text",
    "beep beeps alert sound tone b",
)


class Unit(NamedTuple):
    alias: str
    assignment: str


class Message(NamedTuple):
    letter: str
    name: str
    critical: bool


def squeezed(name: str) -> str:
    """A message's name without what varies in print: `Man Down` as `MANDOWN`."""
    return name.upper().replace(" ", "")


@dataclass
class AliasTable:
    units: dict[str, Unit] = field(default_factory=dict, repr=False)  # by plain ID

    def __post_init__(self) -> None:
        # An alias that several units share names none of them.
        self._owners: dict[str, str] = {}
        self._short_owners: dict[str, str] = {}
        for unit_id, unit in self.units.items():
            name = unit.alias.upper()[:8].rstrip()
            self._owners[name] = "" if name in self._owners else unit_id
            for short in {name[:4].rstrip(), name[-4:].lstrip()}:
                self._short_owners[short] = "" if short in self._short_owners else unit_id

    def owner(self, alias: str, *, short: bool = False) -> str:
        """The one unit whose alias prints so, if any. `short` is for fields that hold four characters of it."""
        return (self._short_owners if short else self._owners).get(alias.upper(), "") if alias else ""


@dataclass
class MessageTable:
    payloads: dict[str, Message] = field(default_factory=dict, repr=False)  # by `M0146` and the like

    def __post_init__(self) -> None:
        # Where two messages print alike, the critical one is taken.
        messages = sorted(self.payloads.values(), key=lambda message: message.critical)
        self.letters = {message.letter: message for message in messages if message.letter}
        self.names = {squeezed(message.name[:8]): message for message in messages}
        self.short_names = {squeezed(message.name[:6]): message for message in messages}


def load_aliases(path: Path, *, skip_bad_rows: bool = False) -> AliasTable:
    """`00000412, ENGINE 4, NORTH STATION, 1`. Raises `ValueError` with a line for each bad row."""
    units: dict[str, Unit] = {}
    lines: dict[str, int] = {}

    def take(line: int, cells: list[str]) -> None:
        unit_id, unit = _unit_id(cells[0]), Unit(_text(cells[1]), _text(cells[2]))
        earlier = units.get(unit_id)
        if earlier and earlier.alias and unit.alias and earlier.alias.upper() != unit.alias.upper():
            raise ValueError(
                f"unit {unit_id} has two aliases: {unit.alias} here, and {earlier.alias} on line {lines[unit_id]}"
            )
        if not (earlier and earlier.alias):
            units[unit_id], lines[unit_id] = unit, line

    read_rows(path, _ALIAS_HEADINGS, _meant_as_key, take, skip_bad_rows=skip_bad_rows)
    return AliasTable(units)


def load_messages(path: Path, *, skip_bad_rows: bool = False) -> MessageTable:
    """`M0647,H,NEED HELP,5,2`. Raises `ValueError` with a line for each bad row."""
    payloads: dict[str, Message] = {}
    lines: dict[str, int] = {}

    def take(line: int, cells: list[str]) -> None:
        payload, letter, name, beep = cells
        if letter[1:2] == " " and name.isdecimal():  # the manual's own example leaves out a comma
            letter, name, beep = letter[0], letter[2:], name
        if not _PAYLOAD.fullmatch(payload := payload.upper()):
            raise ValueError(f"{payload[:20]!r} is not a payload; expected M or F and hexadecimal digits, as in M0146")
        if len(letter) > 1 or not name:
            raise ValueError("expected a payload, one character, a message and a beep value, as in M0146,1,AT BASE,0")
        if not re.fullmatch(r"0*[0-6]([.,]0+)?(E\+0+)?", beep):
            raise ValueError(f"the beep value is {beep[:20]!r}; expected 0 to 6, where 2 and up mark an emergency")
        message = Message(letter, _text(name), float(beep.replace(",", ".")) >= 2)
        if payloads.setdefault(payload, message) != message:
            if message.critical:  # where the other row is skipped, it must not be the emergency
                payloads[payload] = message
            raise ValueError(f"{payload} is defined differently on line {lines[payload]}")
        lines.setdefault(payload, line)

    read_rows(path, _MESSAGE_HEADINGS, _meant_as_key, take, skip_bad_rows=skip_bad_rows)
    if len(payloads) > MAX_MESSAGES:
        raise ValueError(f"{path} has more than the limit of {MAX_MESSAGES} messages")
    return MessageTable(payloads)


def _meant_as_key(cell: str) -> bool:
    """Also a mistyped or ruined one, which must be reported and not passed over as a title."""
    cell = cell.upper()
    slips = len(re.findall("[G-Z]", cell))
    return bool(_ID.fullmatch(cell) or (len(cell) <= 24 and slips <= 2 and re.search("[0-9]", cell)))


def _unit_id(cell: str) -> str:
    text = cell.upper()
    if not _ID.fullmatch(text):
        text = _KEPT_AS_TEXT.sub("", text).replace("\N{EN DASH}", "-")
        if (number := _EXPONENT.fullmatch(text)) or _DATE.fullmatch(text):
            mistake = "an ID with an E in it for a number" if number else "it for a date"
            raise ValueError(
                f"the ID {cell[:24]} was ruined by a spreadsheet, which took {mistake}; "
                "format the column as text and type it again"
            )
        if not _ID.fullmatch(text):
            raise ValueError(
                f"{cell[:24]!r} is not a unit ID; expected up to 8 hexadecimal digits, or fleet and unit as in 123-4567"
            )
    return plain_id(text)


def _text(cell: str) -> str:
    if len(cell) > MAX_TEXT:
        raise ValueError(f"{cell[:20]!r}... is longer than the limit of {MAX_TEXT} characters")
    return cell
