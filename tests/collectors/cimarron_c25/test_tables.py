"""Alias and message tables, as people save them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collectors.cimarron_c25 import spreadsheet
from collectors.cimarron_c25.tables import load_aliases, load_messages

CONFIG = Path(__file__).parents[3] / "config"
ROWS = ["00000008,TRUCK 8,PUMPER,1", "0000A12E,MÜLLER,,4", "123-3289,LADDER 6,NORTH STATION,0"]
PLAIN = "\n".join(ROWS) + "\n"
UNITS = {"8": ("TRUCK 8", "PUMPER"), "A12E": ("MÜLLER", ""), "123-3289": ("LADDER 6", "NORTH STATION")}


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return path

    return saved


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_encodings_and_delimiters(saved, encoding, delimiter):
    text = PLAIN.replace(",", delimiter).replace("\n", "\r\n") + "$\r\n"
    assert load_aliases(saved(text, encoding)).units == UNITS


SHAPES = {
    "no line end": PLAIN.rstrip(),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "closing mark in a row of cells": PLAIN + "$,,,\n",
    "closing mark beside a note": PLAIN + "$,,,,end\n",
    "closing mark sorted to the top": "$\n" + PLAIN,
    "title": "Station 12 radios, March 2024\n\n" + PLAIN,
    "title and header": "Radios,,,\n,,,\nUnit ID,Alias,Assignment,Beep\n" + PLAIN,
    "header of unknown names": "Funkgerät,Rufname,Wache\n" + PLAIN,
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "empty rows": "\n" + PLAIN.replace("\n", "\n,,,\n\n"),
    "empty first column": "".join(f",{row}\n" for row in ROWS),
    "rows in any order": "\n".join(reversed(ROWS)),
    "a row twice": PLAIN + ROWS[0],
    "lower case and no leading zeros": PLAIN.replace("0000A12E", "a12e").replace("00000008", "8"),
    "IDs kept as text": PLAIN.replace("0000A12E", "'A12E").replace("00000008", '="0008"'),
    "quoted cells": "\n".join('"' + row.replace(",", '","') + '"' for row in ROWS),
    "each row in one cell": "\n".join(f'"{row}"' for row in ROWS),
    "columns in any order": "ASSIGNMENT,name,Radio ID\nPUMPER,TRUCK 8,8\n,MÜLLER,A12E\nNORTH STATION,LADDER 6,123-3289",
    "terminal capture": PLAIN.replace("TRUCK 8", "\x1b[0mTRUCK 8\0") + "$\x1a",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(saved, shape):
    assert load_aliases(saved(SHAPES[shape])).units == UNITS


def test_users_text_is_kept(saved):
    units = load_aliases(saved('1,"BIG AL,5" PIPE\n2,<b>&,=SUM(1)\n1E10,Ёж,\n')).units
    assert units == {"1": ('"BIG AL', '5" PIPE'), "2": ("<b>&", "=SUM(1)"), "1E10": ("Ёж", "")}


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("1.00E+10,A", "the ID 1.00E+10 was ruined by a spreadsheet, which took an ID with an E in it for a number"),
        ('"1,00E+10",A', "the ID 1,00E+10 was ruined"),
        ("10000000000,A", "the ID 10000000000 was ruined"),
        ("01-Dec,A", "the ID 01-Dec was ruined by a spreadsheet, which took it for a date"),
        ("3O0,A", "'3O0' is not a unit ID"),
        ("1," + "x" * 65, "longer than the limit of 64"),
    ],
)
@pytest.mark.parametrize("line", [1, 4])
def test_bad_row_is_named_with_its_cause(saved, row, problem, line):
    with pytest.raises(ValueError, match=f"table.csv, line {line}: ") as refusal:
        load_aliases(saved("\n".join([*ROWS[: line - 1], row, *ROWS[line - 1 :]])))
    assert problem in str(refusal.value)


def test_two_aliases_on_one_id_name_both_lines(saved):
    with pytest.raises(ValueError, match="line 5: unit 8 has two aliases: TANKER here, and TRUCK 8 on line 1"):
        load_aliases(saved(PLAIN + "\n08,TANKER\n"))


def test_bad_rows_are_reported_together_up_to_a_limit(saved):
    with pytest.raises(ValueError, match="and 5 more rows") as refusal:
        load_aliases(saved(PLAIN + "?,A\n" * 25))
    assert len(str(refusal.value).splitlines()) == 21


@pytest.mark.parametrize(
    ("text", "encoding", "problem"),
    [
        ("", "utf-8", "is empty"),
        (
            "TRUCK,8\nLADDER,16\n",
            "utf-8",
            "line 1: expected rows of at least two columns, with the ID or code first",
        ),
        ("1,A\n2,Наве\n", "cp1251", "line 2: cannot tell its text encoding; save it as UTF-8"),
        ("1,A\n2,池箔\n", "gbk", "line 2: cannot tell its text encoding"),
        ("1,Gaë\n2,VÃ¤v\n", "cp1252", "line 2: cannot tell its text encoding"),
    ],
)
def test_file_that_would_be_misread_is_refused(saved, text, encoding, problem):
    with pytest.raises(ValueError, match=problem):
        load_aliases(saved(text, encoding))


def test_workbook_and_missing_file_are_named(tmp_path):
    with pytest.raises(ValueError, match="is a workbook; save it as CSV"):
        load_aliases(tmp_path / "units.xlsx")
    with pytest.raises(ValueError, match=r"cannot read .*units\.csv"):
        load_aliases(tmp_path / "units.csv")


@pytest.mark.parametrize("text", ["$\n", "Unit ID,Alias\n"])
def test_table_may_have_no_rows(saved, text):
    assert load_aliases(saved(text)).units == {}


def test_large_table_loads_whole_and_a_larger_one_is_refused(saved, monkeypatch):
    path = saved("".join(f"{unit:08X}, U{unit}, , 1\n" for unit in range(1, 70_001)))
    table = load_aliases(path)
    assert (len(table.units), table.owner("U70000")) == (70_000, "11170")
    monkeypatch.setattr(spreadsheet, "MAX_ROWS", 2)
    with pytest.raises(ValueError, match="more than the limit of 2 rows"):
        load_aliases(saved(PLAIN))


@pytest.mark.parametrize(
    "text",
    [
        "M0146,1,AT BASE,1,0\nM0347,C NEED TOW,5,2\nF0A01,H,HELP,2,0\n$\n",
        "Ours\nPayload;Abbreviation;Message;Beep\nf0a01;H;HELP;2,0\n\nm0146;1;AT BASE;1\nM0347;C;NEED TOW;5E+00",
        "Beep\tMessage\tCode\tAbbr\n1\tAT BASE\tM0146\t1\n5\tNEED TOW\tM0347\tC\n2\tHELP\tF0A01\tH\n",
    ],
)
def test_message_is_critical_from_a_beep_value_of_two(saved, text):
    assert load_messages(saved(text, "utf-16")).payloads == {
        "M0146": ("1", "AT BASE", False),
        "M0347": ("C", "NEED TOW", True),
        "F0A01": ("H", "HELP", True),
    }


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("0246,2,LOADING,0", "'0246' is not a payload"),
        ("M0246,LOADING,0,0", "expected a payload, one character"),
        ("M0246,2,LOADING,7", "the beep value is '7'"),
        ("M0246,2,LOADING", "the beep value is ''"),
        ("M0146,1,AT BASE,2", "M0146 is defined differently on line 1"),
    ],
)
def test_bad_message_is_named_with_its_cause(saved, row, problem):
    with pytest.raises(ValueError, match=f"line 2: {problem}"):
        load_messages(saved(f"M0146,1,AT BASE,0,0\n{row}\n"))


def test_outputs_are_not_taken_for_beep_values(saved):
    with pytest.raises(ValueError, match="the column Output is where the beep values should be; head their column"):
        load_messages(saved("Payload,Abbreviation,Message,Output,Priority\nM0646,H,MAYDAY,1,6\n"))


def test_released_way_to_read_rows_gives_them_in_the_order_of_the_headings(saved):
    rows = []
    spreadsheet.read_rows(saved("Name,ID\nMARK,4\n"), ("id", "name"), str.isdecimal, lambda *row: rows.append(row))
    assert rows == [(2, ["4", "MARK"])]


def test_shipped_examples_load():
    assert load_aliases(CONFIG / "units.csv").units["300"] == ("MEDIC 2", "North station")
    assert load_messages(CONFIG / "messages.csv").payloads["M0646"] == ("H", "MAYDAY", True)


@given(st.lists(st.sampled_from(["300", "M0146", "id", "alias", "1", "A", '"', ",", ";", "\t", "\n", " ", "$", "\0"])))
def test_any_file_loads_or_is_refused_by_name(saved, pieces):
    path, refusals = saved("".join(pieces)), []
    for load in (load_aliases, load_messages):
        try:
            load(path)
        except ValueError as error:
            refusals.append(str(error))
    assert all(refusal.startswith(str(path)) for refusal in refusals)
