"""The rows of a table, as Notepad or a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from bridge.text import read_text

MAX_BYTES = 32 * 1024 * 1024
MAX_ROWS = 200_000
MAX_CELLS = 2_000_000
MAX_PROBLEMS = 20
MAX_HEADING_ROWS = 10
_DELIMITERS = ",;\t|"
_CONTROLS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]")  # as a terminal's capture may hold
_FAILED_FORMULA = re.compile(r"#(REF!|VALUE!|NUM!|DIV/0!|NAME\?|N/A)")
_SAMPLE_LINES = 200
NO_COLUMN = 1 << 30

Row: TypeAlias = tuple[int, list[str]]  # its line number, and its trimmed cells


class Table(NamedTuple):
    heading: list[str]  # empty if there is none
    rows: list[Row]
    order: list[int]  # where each of the wanted columns is


def bare(heading: str) -> str:
    """A heading with only its letters: `Radio ID` as `radioid`."""
    return re.sub(r"[\W\d_]", "", heading.lower())


def read_rows(
    path: Path,
    headings: Sequence[str],
    is_key: Callable[[str], object],
    take: Callable[[int, list[str]], None],
    *,
    skip_bad_rows: bool = False,
) -> None:
    """Call `take` with each row's line number and trimmed cells, in the order of `headings`.

    Raises `ValueError` with one line for each row that `take` refused, unless those are to be skipped.
    """
    take_rows(path, read_table(path, headings, is_key), take, skip_bad_rows=skip_bad_rows)


def read_table(
    path: Path, headings: Sequence[str], is_key: Callable[[str], object], key_column: int = 0, advice: str = ""
) -> Table:
    """`headings` lists each column's names in a header row, as patterns. `is_key` tells a first cell from a title.

    `key_column` is where the user says that the keys are, and `advice` how to say so.
    """
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise ValueError(f"{path} is a workbook; save it as CSV")
    text = unicodedata.normalize("NFC", _CONTROLS.sub("", read_text(path, MAX_BYTES)))  # é is one character on a C25
    if not text.strip():  # as a failed save leaves it
        raise ValueError(f"{path} is empty; a table with no rows holds a line with only $")
    rows = _rows(path, text, is_key)
    if not (found := _find_start(rows, headings, is_key, key_column)):
        raise ValueError(
            f"{path}, line {rows[0][0]}: expected rows of at least two columns, with the ID or code first{advice}"
        )
    start, order = found
    if len(rows) - start > MAX_ROWS:
        raise ValueError(f"{path} has more than the limit of {MAX_ROWS} rows")
    above = rows[start - 1][1] if start else []
    data = [(line, cells) for line, cells in rows[start:] if cells[0] != "#"]
    return Table(above if sum(map(bool, above)) > 1 else [], data, order)


def take_rows(path: Path, table: Table, take: Callable[[int, list[str]], None], *, skip_bad_rows: bool) -> None:
    problems: list[str] = []
    for line, cells in table.rows:
        try:
            take(line, [cells[column] if column < len(cells) else "" for column in table.order])
        except ValueError as error:
            problems.append(f"{path}, line {line}: {error}")
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"{path}: and {len(problems) - MAX_PROBLEMS} more rows"]
    if problems and not skip_bad_rows:
        raise ValueError("\n".join(problems))


def _rows(path: Path, text: str, is_key: Callable[[str], object]) -> list[Row]:
    if text.count("\n") > 3 * MAX_ROWS:  # a file may have an empty line after each row
        raise ValueError(f"{path} has more than the limit of {MAX_ROWS} rows")
    delimiter = _delimiter(text, is_key)
    if text.count(delimiter) > MAX_CELLS:
        raise ValueError(
            f"{path} has more than the limit of {MAX_CELLS} cells; delete the columns that it does not need"
        )
    try:
        try:
            return list(_split(text, delimiter, quotes=True))
        except csv.Error:  # in the C25's own layout a quotation mark is a character like any other
            return list(_split(text, delimiter, quotes=False))
    except csv.Error:
        raise ValueError(f"{path} is not a table of text") from None


def _delimiter(text: str, is_key: Callable[[str], object]) -> str:
    """The one that sets a key apart in the most rows."""
    sample = [line for line in text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [line[:500].split(delimiter) for line in sample if delimiter in line]
        return sum(any(is_key(cell.strip().strip('"')) for cell in row) for row in rows), sum(map(len, rows))

    return max(_DELIMITERS, key=merit)


def _split(text: str, delimiter: str, *, quotes: bool) -> Iterator[Row]:
    if '"' in text:  # blanks after a closing quotation mark, which the csv module refuses
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    line = 0
    for cells in reader:
        first, line = line + 1, reader.line_num
        if line > first and any(delimiter in cell.partition("\n")[2] for cell in cells):
            raise csv.Error("a stray quotation mark took in the rows after it")
        if len(cells) == 1:  # a spreadsheet that held each whole row in one cell
            cells = cells[0].split(delimiter)
        cells = [" ".join(cell.split()) for cell in cells]
        content = "".join(cells)
        comment = content[:1] == "#" and line > 1 and not _is_a_row(cells)
        # Sorting moves the closing $ to the top, so it ends nothing here.
        if content and "$" not in (content, cells[0]) and not comment:
            yield first, cells


def _is_a_row(cells: list[str]) -> bool:
    """Though it begins with #, which may head the row numbers or stand for a failed formula."""
    return sum(map(bool, cells)) > 2 and bool(cells[0] == "#" or _FAILED_FORMULA.fullmatch(cells[0]))


def _find_start(
    rows: list[Row], headings: Sequence[str], is_key: Callable[[str], object], key_column: int
) -> tuple[int, list[int]] | None:
    """The first row of data, and where each column is."""
    top = [cells for _, cells in rows[: MAX_HEADING_ROWS + 1]]
    keyed = None  # the first row with a key where the user says
    for position, cells in enumerate(top[:MAX_HEADING_ROWS]):
        filled = [column for column, cell in enumerate(cells) if cell]
        lead = cells[filled[0]]
        order = _header(cells, headings)
        if not order and len(filled) > 1 and not any(map(_has_number, cells)):
            # It may name only the key. The row below tells it from a title, unless that begins with a key too.
            below = dict(enumerate(top[position + 1] if position + 1 < len(top) else []))
            names = [bare(cell) if is_key(below.get(column, "")) else "" for column, cell in enumerate(cells)]
            key = _column(names, headings[0])
            if key is not None and (key == filled[0] or not is_key(below.get(filled[0], ""))):
                order = list(range(key, key + len(headings)))
        # The headings Dec and P25 ID look like keys.
        if len(filled) > 1 and is_key(lead) and not (order and not _has_number(lead)):
            return keyed or (position, list(range(filled[0], filled[0] + len(headings))))
        if order:
            return position + 1, order
        if key_column in filled[1:] and is_key(cells[key_column]):
            keyed = keyed or (position, list(range(key_column, key_column + len(headings))))
    return keyed if rows else (0, [])


def _has_number(cell: str) -> bool:
    return bool(re.search("[0-9]", re.sub(r"P\W?25|MDC\W?1200", "", cell.upper())))


def _column(names: list[str], heading: str) -> int | None:
    return next((at for form in heading.split() for at, name in enumerate(names) if re.fullmatch(form, name)), None)


def _header(cells: list[str], headings: Sequence[str]) -> list[int] | None:
    """The columns by name, if this row names the key and one more. One of unknown name follows the one before it."""
    names = [bare(cell) for cell in cells]
    found = [_column(names, heading) for heading in headings]
    if found[0] is None or sum(column is not None for column in found) < 2:
        return None
    order: list[int] = []
    for column in found:
        order.append(column if column is not None else NO_COLUMN if order[-1] + 1 in found else order[-1] + 1)
    return order
