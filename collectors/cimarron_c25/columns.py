"""Which column of a roster holds the IDs, and in which base. Between two columns of numbers it never guesses."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from .spreadsheet import NO_COLUMN, Row, bare

Base: TypeAlias = Literal["hex", "decimal"]

_BASES: dict[Base, str] = {"hex": "hex(?:a|ade[cz]imal)?", "decimal": "de[cz](?:imal)?"}
_ID_WORD = f"(?:unit|radio|subscriber|ani|mdc|p(?=id|hex|de)|[ur]?id|number|(?:in)?(?:{'|'.join(_BASES.values())}))"
ID_HEADING = f"{_ID_WORD}{{1,4}}"  # Radio ID, Hex, ID (decimal), P25 ID
ALIAS_HEADINGS = "alias unitalias radioalias name unitname label callsign"
SET_ID_COLUMN = "set id_column to the heading or the number of the column of IDs"
# Searched for in a heading: the first says that a column has IDs of some kind, the second that they are not a radio's.
_SAYS_ID = re.compile(
    r"(?<![a-z])([lrsu]?id|ani|mdc|p25|c25|hex|dec|fleetsync)(?![a-z])|(?-i:[a-z]I[Dd]\b)", re.IGNORECASE
)
_SAYS_OTHER = re.compile(
    r"group|\btg|system|site|zone|channel|station|agency|department|employee|badge|asset|serial|model|phone|year|beep",
    re.IGNORECASE,
)
_PADDED = re.compile(r"00[0-9A-F]{6}|[0-9]{3}-[0-9]{4}", re.IGNORECASE)
_NUMBER = re.compile(r"(?:0X|\$|'|=\")?([0-9A-F]{1,8}|[0-9]{3}-[0-9]{4})\"?", re.IGNORECASE)
_DECEMBER = re.compile(r"\b[0-9]{1,2}\W*de[cz]\b|\bde[cz]\W*[0-9]+")
_SAMPLE_ROWS = 200


class Columns(NamedTuple):
    """Counted from 0."""

    id: int
    alias: int
    assignment: int
    base: Base | None  # None where nothing says
    described: str


class _Sheet:
    def __init__(self, heading: Sequence[str], rows: Sequence[Row]) -> None:
        self.heading = heading
        self._rows = [cells for _, cells in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
        self.width = max(map(len, [heading, *self._rows]))

    def title(self, column: int) -> str:
        return self.heading[column] if column < len(self.heading) else ""

    def label(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.title(column)[:40]})" if self.title(column) else "")

    def headed(self, names: str) -> list[int]:
        """The columns with one of these headings, the best first."""
        titles = [bare(title) for title in self.heading]
        return [column for name in names.split() for column, title in enumerate(titles) if re.fullmatch(name, title)]

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in self._rows]

    def ids(self, column: int, marks: str = "") -> list[str]:
        return [match[1] if (match := _NUMBER.fullmatch(cell.strip(marks))) else "" for cell in self.cells(column)]

    def holds_ids(self, column: int) -> bool:
        return 2 * sum(map(bool, self.ids(column))) > sum(map(bool, self.cells(column)))

    def tells_units_apart(self, column: int) -> bool:
        """Whether its numbers are long and varied enough for IDs, as those of stations and talkgroups seldom are."""
        ids = list(filter(None, self.ids(column)))
        numbers = self.holds_ids(column) and any(cell[0].isdecimal() for cell in ids)  # E101 is rather a name
        return numbers and max(map(len, ids)) > 2 and 2 * len(set(ids)) > len(ids)

    def says_ids(self, column: int) -> bool:
        """Whether its heading says so. `Unit` and `Radio #` do not, nor does `ID` over a count of the rows."""
        title = self.title(column)
        if bare(title) == "id" and self.ids(column)[:1] in (["0"], ["1"]):
            return False
        known = re.fullmatch(ID_HEADING, bare(title)) and re.search("id|ani|mdc|hex|de[cz]", bare(title))
        return bool(known or (_SAYS_ID.search(title) and not _SAYS_OTHER.search(title)))

    def converts(self, decimal: int, hexadecimal: int) -> bool:
        """Whether one column has in decimal the very IDs that the other has in hexadecimal."""
        both = zip(self.ids(decimal), self.ids(hexadecimal, "#&hH"), strict=True)  # 412h, #412, &H412
        pairs = [(one, other) for one, other in both if one.isalnum() and other.isalnum()]
        alike = all(one.isdecimal() and int(one) == int(other, 16) for one, other in pairs)
        return alike and any(int(one) > 9 for one, _ in pairs)

    def twins(self, column: int) -> dict[int, Base]:
        """The columns that repeat this one in the other base, and the base that this one then has."""
        others = [other for other in range(min(self.width, _SAMPLE_ROWS)) if other != column]
        found: dict[int, Base] = {other: "hex" for other in others if self.converts(other, column)}
        return found | {other: "decimal" for other in others if self.converts(column, other)}

    def headed_base(self, column: int) -> Base | None:
        title = _DECEMBER.sub("", re.sub(r"p\W?25", "p", self.title(column).lower()))  # a title may hold a date
        words = bare(title) if re.fullmatch(ID_HEADING, bare(title)) else ""
        for base, form in _BASES.items():
            if re.search(form, words) or re.search(f"(?<![a-z]){form}(?![a-z])", title):
                return base
        return None


def choose_columns(
    heading: Sequence[str], rows: Sequence[Row], first: int, id_column: str | None, id_base: Base | None
) -> Columns:
    """`first` is where the IDs are if nothing says otherwise. Raises `ValueError` with how to settle a doubt."""
    sheet = _Sheet(heading, rows)
    key = _named(sheet, id_column) if id_column else _found(sheet, first, id_base)
    twins = sheet.twins(key)
    bases = {base for base in (sheet.headed_base(key), *twins.values()) if base}
    if any(cell.lower().startswith("0x") for cell in sheet.cells(key)):
        bases.add("hex")
    if len(bases) > 1 and not id_base:
        raise ValueError(f"cannot tell the base of {sheet.label(key)}; set id_base to hex or decimal")
    base = id_base or next(iter(bases), None)

    aliases, assignments = sheet.headed(ALIAS_HEADINGS), sheet.headed("assignment")
    alias = key + 1
    while alias + 1 < sheet.width and (alias in twins or (sheet.says_ids(alias) and sheet.holds_ids(alias))):
        alias += 1
    alias = aliases[0] if aliases else NO_COLUMN if alias in assignments else alias
    assignment = assignments[0] if assignments else NO_COLUMN if alias + 1 == key else alias + 1
    if not aliases and (alias >= sheet.width or not any(sheet.cells(alias))):  # then the names stand before the IDs
        before = [column for column in range(key) if any(sheet.cells(column)) and not sheet.holds_ids(column)]
        alias = next((column for column in reversed(before) if column not in assignments), alias)
    chosen = {"IDs": key, "aliases": alias, "assignments": assignment}
    described = ", ".join(f"{what} in {sheet.label(column)}" for what, column in chosen.items() if column < sheet.width)
    return Columns(key, alias, assignment, base, described)


def place_of(id_column: str) -> int | None:
    """Counted from 0, if it is given by its number or its letter."""
    wanted = id_column.strip().lower()
    if not re.fullmatch("[0-9]{1,4}|[a-z]", wanted):
        return None
    return int(wanted) - 1 if wanted.isdecimal() else ord(wanted) - ord("a")


def _named(sheet: _Sheet, id_column: str) -> int:
    """By its heading, by its number, or by its letter in a spreadsheet."""
    wanted = id_column.strip().lower()
    titles = [title.lower() for title in sheet.heading]
    found = [column for column, title in enumerate(titles) if title == wanted]
    if not found and (place := place_of(wanted)) is not None:
        found = [place]
    found = found or [column for column, title in enumerate(titles) if bare(title) and bare(title) == bare(wanted)]
    if len(found) != 1 or not 0 <= found[0] < sheet.width:
        columns = ", ".join(sheet.label(column) for column in range(min(sheet.width, 12)))
        raise ValueError(f"id_column must be the heading or the number of one column; there are {columns}")
    return found[0]


def _found(sheet: _Sheet, first: int, id_base: Base | None) -> int:
    headed = sheet.headed(ID_HEADING)
    rivals = [column for column in headed if sheet.holds_ids(column)]
    if sure := any(map(sheet.says_ids, rivals)):
        rivals = [column for column in rivals if sheet.says_ids(column) or not _fleet_numbers(sheet, column)]
    if first not in headed:
        rivals = sorted({first, *rivals, *_unnamed_rivals(sheet, first)})
    key, *others = rivals or [first]
    others += [column for column in _other_numbers(sheet, key, sure=sure) if column not in others]
    if not sheet.holds_ids(key) and any(map(sheet.tells_units_apart, range(min(sheet.width, _SAMPLE_ROWS)))):
        raise ValueError(f"most of {sheet.label(key)} is not unit IDs; mend it, or {SET_ID_COLUMN}")
    same = [other for other in others if other in sheet.twins(key) or sheet.ids(other) == sheet.ids(key)]
    if same != others or (others and not headed):
        raise ValueError(
            f"{' and '.join(map(sheet.label, sorted([key, *others])[:5]))} could each hold the unit IDs; "
            "set id_column to the heading or the number of the right one, and id_base to hex or decimal"
        )
    in_base = [column for column in rivals if id_base in sheet.twins(column).values()]
    return max(in_base or rivals or [first], key=lambda column: sum(map(bool, sheet.ids(column))))


def _unnamed_rivals(sheet: _Sheet, first: int) -> list[int]:
    """With no heading to go by, the first column holds the IDs, as on the C25, unless the rows say otherwise."""
    rivals = [column for column, base in sheet.twins(first).items() if base == "decimal" or column == first + 1]
    second = sheet.ids(first + 1)
    numbers = sheet.holds_ids(first + 1) and any(cell.isdecimal() for cell in second)
    names_follow = any(sheet.cells(first + 2)) and not sheet.holds_ids(first + 2)
    if numbers and names_follow and not _as_on_the_c25(sheet, first) and first + 1 not in sheet.headed(ALIAS_HEADINGS):
        rivals.append(first + 1)
    return rivals


def _fleet_numbers(sheet: _Sheet, column: int) -> bool:
    """Whether a column beside one that is headed as IDs has only a fleet's own numbers."""
    title = bare(sheet.title(column))
    return title in ("unit", "number") or (title != "id" and not sheet.tells_units_apart(column))


def _other_numbers(sheet: _Sheet, key: int, *, sure: bool) -> list[int]:
    """Columns that may be the IDs by a word in their heading or, unless a heading makes it `sure`, by their rows."""
    by_rows = not sure and not _as_on_the_c25(sheet, key)
    settled = {key, *sheet.twins(key), *sheet.headed(f"{ALIAS_HEADINGS} assignment")}
    return [
        column
        for column in range(min(sheet.width, _SAMPLE_ROWS))
        if column not in settled and sheet.holds_ids(column) and not _SAYS_OTHER.search(sheet.title(column))
        if sheet.says_ids(column) or (by_rows and sheet.tells_units_apart(column) and sheet.width > 2)
    ]


def _as_on_the_c25(sheet: _Sheet, key: int) -> bool:
    """Padded IDs, or beep values in the fourth column. Row and station numbers can pass for short IDs and beeps."""
    beeps = all(re.fullmatch("[0-5]", beep) for beep in sheet.cells(key + 3))
    outdone = not sheet.tells_units_apart(key) and any(map(sheet.tells_units_apart, (key + 1, key + 2)))
    return all(map(_PADDED.fullmatch, sheet.cells(key))) or (beeps and not outdone)
