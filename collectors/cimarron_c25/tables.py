"""The owner's alias and message tables (manual, chapter 3). Two tables are equal when their content is."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from bridge.vocabulary import plain_id

from .columns import ALIAS_HEADINGS, ID_HEADING, SET_ID_COLUMN, Base, choose_columns, place_of
from .spreadsheet import bare, read_table, take_rows

MAX_TEXT = 64
MAX_MESSAGES = 2000

_ID = re.compile(r"[0-9A-F]{1,8}|[0-9]{3}-[0-9]{4}")
_EXPONENT = re.compile(r"[0-9]+([.,][0-9]+)?E[+-][0-9]+|[0-9]+[.,][0-9]+E[0-9]+|[1-9][0-9]{0,3}0{8,}")
_DATE = re.compile(r"[0-9]{1,2}[-. ]+(DEC|FEB).*|(DEC|FEB)[-. ]+[0-9]{2}")  # from DEC1, 2FEB and the like
_KEPT_AS_TEXT = re.compile(r"""^(?:'|="|0X|\$)|"$""")  # '0300, ="0300", 0x300 and $300
_PAYLOAD = re.compile(r"[FM][0-9A-F]{4}|M[0-9A-F]{8}")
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


def as_printed(alias: str) -> str:
    """An alias as a C25 holds it, in eight bytes of Windows-1252, and as the bridge reads those off the wire."""
    return (alias if alias.isascii() else alias.encode("cp1252", "replace").decode("latin-1"))[:8].rstrip(" ")


@dataclass
class AliasTable:
    units: dict[str, Unit] = field(default_factory=dict, repr=False)  # by plain ID in hexadecimal, as on the C25
    base: Base | None = None  # of the file's IDs, where the config or the file says
    unplaced: tuple[str, ...] = ()  # the aliases of skipped rows
    columns: str = field(default="", compare=False)  # in words

    def __post_init__(self) -> None:
        # An alias that several units share names none of them.
        self._owners: dict[str, str] = {}
        self._short_owners: dict[str, str] = {}
        listed = ((unit_id, unit.alias) for unit_id, unit in self.units.items())
        for unit_id, alias in chain(listed, (("", alias) for alias in self.unplaced)):
            name = as_printed(alias)
            key = name.upper()
            self._owners[key] = "" if key in self._owners else unit_id
            for short in {name[:4].rstrip().upper(), name[-4:].lstrip().upper()}:
                self._short_owners[short] = "" if short in self._short_owners else unit_id

    def owner(self, alias: str, *, short: bool = False) -> str:
        """The one unit whose alias prints so, if any. `short` is for fields that hold four characters of it."""
        return (self._short_owners if short else self._owners).get(alias.upper(), "") if alias else ""

    def prints(self, alias: str, *, short: bool = False) -> bool:
        """Whether the alias of any unit prints so."""
        return bool(alias) and alias.upper() in (self._short_owners if short else self._owners)

    @cached_property
    def tails(self) -> dict[int, set[str]]:
        """What is left of the longer IDs in a field of three digits, and in one of four."""
        return {
            digits: {plain_id(unit_id[-digits:]) for unit_id in self.units if len(unit_id) > digits}
            for digits in (3, 4)
        }

    @cached_property
    def has_letters(self) -> bool:
        return any(unit_id.isalnum() and not unit_id.isdecimal() for unit_id in self.units)

    @cached_property
    def from_decimal(self) -> "AliasTable":
        """The table that this one is if its IDs were written in decimal."""
        digits = ((unit_id, unit) for unit_id, unit in self.units.items() if unit_id.replace("-", "").isdecimal())
        return replace(self, units={in_hex(unit_id): unit for unit_id, unit in digits}, base="decimal")


def in_hex(unit_id: str) -> str:
    """A FleetSync ID is the same in either base."""
    return f"{int(unit_id):X}" if unit_id.isdecimal() else unit_id


def in_decimal(unit_id: str) -> str:
    return str(int(unit_id, 16)) if unit_id.isalnum() else unit_id


@dataclass
class MessageTable:
    payloads: dict[str, Message] = field(default_factory=dict, repr=False)  # by `M0146` and the like

    def __post_init__(self) -> None:
        # Where two messages print alike, the critical one is taken.
        messages = sorted(self.payloads.values(), key=lambda message: message.critical)
        self.letters = {message.letter: message for message in messages if message.letter}
        self.names = {squeezed(message.name[:8]): message for message in messages}
        self.short_names = {squeezed(message.name[:6]): message for message in messages}


def load_aliases(
    path: Path, *, skip_bad_rows: bool = False, id_column: str | None = None, id_base: Base | None = None
) -> AliasTable:
    """`00000412, ENGINE 4, NORTH STATION, 1`. Raises `ValueError` with a line for each bad row."""
    units: dict[str, Unit] = {}
    firsts: dict[str, tuple[int, str]] = {}  # the line and the alias of each unit's first row that has one
    unplaced: list[str] = []

    def take(line: int, cells: list[str]) -> None:
        try:
            unit_id, unit = _unit_id(cells[0]), Unit(_text(cells[1]), _text(cells[2]))
        except ValueError:
            unplaced.append(cells[1])
            raise
        first, alias = firsts.get(unit_id, (0, ""))
        if not alias:
            units[unit_id], firsts[unit_id] = unit, (line, unit.alias)
        elif unit.alias and alias.upper() != unit.alias.upper():
            units[unit_id] = Unit("", "")
            unplaced.extend((alias, unit.alias))
            raise ValueError(f"unit {unit_id} has two aliases: {unit.alias} here, and {alias} on line {first}")

    own_heading = bare(id_column or "")
    headings = (f"{own_heading if len(own_heading) > 1 else ''} {ID_HEADING}", ALIAS_HEADINGS, "assignment")
    table = read_table(path, headings, _meant_as_key, place_of(id_column or "") or 0, f"; or else {SET_ID_COLUMN}")
    if not table.rows:
        return AliasTable()
    try:
        columns = choose_columns(table.heading, table.rows, table.order[0], id_column, id_base)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    order = [columns.id, columns.alias, columns.assignment]
    take_rows(path, table._replace(order=order), take, skip_bad_rows=skip_bad_rows)
    aliases = AliasTable(units, columns.base, tuple(unplaced), columns.described)
    if columns.base != "decimal":
        return aliases
    if aliases.has_letters:  # the other rows may be hexadecimal too, so skipping this one would not do
        odd = next(unit_id for unit_id in units if re.search("[A-F]", unit_id))
        raise ValueError(
            f"{path}, line {firsts[odd][0]}: the IDs are said to be decimal, but {odd} is not; "
            "mend it, or set id_base to hex"
        )
    return aliases.from_decimal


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

    table = read_table(path, _MESSAGE_HEADINGS, _meant_as_key)
    beeps = dict(enumerate(table.heading)).get(table.order[-1], "") if table.rows else ""
    if re.match("out|relay", bare(beeps)):  # it holds small numbers too
        raise ValueError(f"{path}: the column {beeps[:40]} is where the beep values should be; head their column Beep")
    take_rows(path, table, take, skip_bad_rows=skip_bad_rows)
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
