"""Which column of a roster holds the IDs, and in which base."""

import pytest

from bridge.config.load import load_config
from bridge.config.usable import load_usable_config
from bridge.errors import UsageError
from bridge.service import Bridge
from tests.collectors.cimarron_c25.bench import says, who
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

CALL = "00000412 EMRGNCY  11:06:30 03/20/01 CH 01"
BOTH = "1042,412,ENGINE 4\n412,19C,MEDIC 2\n"
DECIMAL = "1042,ENGINE 4\n412,MEDIC 2\n"
UNRELATED = "7,412,ENGINE 4\n412,300,MEDIC 2\n"
READ = [
    (f"Radio ID,Hex ID,Alias\n{BOTH}", {}),
    (f"Dec,Hex,Name\n{BOTH}", {}),
    (f"Radio ID,MDC,Rufname\n{BOTH}", {}),
    (f"P25 ID,Other,Alias\n{BOTH}", {}),
    ("Hex ID,Decimal ID,Alias\n412,1042,ENGINE 4\n19C,412,MEDIC 2\n", {"decimal_aliases": True}),
    (f"Decimal ID,Alias\n{DECIMAL}210-1044,PLOUGH\n", {}),
    (f"Our radios\nID (dec.),Rufname\n{DECIMAL}", {}),
    (f"Funkkennung dezimal,Rufname\n{DECIMAL}", {}),
    (f"Radio ID,Alias\n{DECIMAL}", {"id_base": "Decimal"}),
    (f"Radio ID,Alias\n{DECIMAL}", {"decimal_aliases": True}),
    (DECIMAL, {"id_base": 10}),
    ("412,ENGINE 4\n19C,MEDIC 2\n", {"decimal_aliases": True}),
    ("Decimal ID,Alias\n412,ENGINE 4\n", {"id_base": "hex"}),
    (f"Unit,Radio ID,Alias\n{UNRELATED}", {}),
    (f"Row,Radio ID,Alias\n{UNRELATED}", {}),
    (f"ID,Radio ID,Alias\n{UNRELATED}", {"id_column": "radio id"}),
    (f"Nummer,Kennung,Alias\n{UNRELATED}", {"id_column": "Kennung"}),
    (UNRELATED, {"id_column": 2}),
    (BOTH, {"id_column": "B", "id_base": "hex"}),
    (BOTH, {"id_column": 1, "id_base": "decimal"}),
    ("Roster Dec 2024,North\n412,ENGINE 4\n", {}),
    ("Updated 5 Dec,by Bob\n412,ENGINE 4\n", {}),
    (f"P25 Dec,Alias\n{DECIMAL}", {}),
    ("Radio ID,Hex,Alias\n1042,412h,ENGINE 4\n412,19Ch,MEDIC 2\n", {}),
    ("Radio ID,Hex,Alias\n1042,#412,ENGINE 4\n412,#19C,MEDIC 2\n", {}),
    ("Radio ID,Alias\n0x412,ENGINE 4\n", {"decimal_aliases": True}),
    ("Radio ID,Alias,Talkgroup ID,Employee ID\n412,ENGINE 4,101,3301\n300,MEDIC 2,102,3302\n", {}),
    ("Unit ID,Alias,Unit Number,Radio #\n412,ENGINE 4,4,1\n300,MEDIC 2,2,2\n", {}),
    ("Unit,Alias,Station,Phone\n412,ENGINE 4,101,555-1234\n300,MEDIC 2,102,555-1235\n", {}),
    ("412,ENGINE 4,4\n300,MEDIC 2,2\n", {}),
    ("412,ENGINE 4,100\n300,MEDIC 2,100\n", {}),
    ("412,ENGINE 4,1042\n19C,MEDIC 2,412\n", {}),
    ("412,ENGINE 4,101,1\n300,MEDIC 2,102,0\n", {}),
    ("00000412,ENGINE 4,101\n210-1044,PLOUGH,102\n", {}),
    ("County Fire\n#,Alias,Radio ID\n1,ENGINE 4,412\n#,MEDIC 2,412\n", {}),
    ("Apparatus,Radio ID\nENGINE 4,412\nMEDIC 2,19C\n", {}),
    ("Unit ID,Radio ID,Assignment\nENGINE 4,412,North\n", {}),
    (f"Dec,Hex,Alpha Tag\n{BOTH}", {}),
    (f"Dec,Apparatus\n{DECIMAL}", {}),
    ("MDC 1200 ID,Alias\n412,ENGINE 4\n", {}),
    ("1,ENGINE 4,412\n2,MEDIC 2,19C\n", {"id_column": 3}),
    ("ENGINE 4,412\nE2,19C\n", {"id_column": 2}),
    ("North,412,ENGINE 4\nSouth,19C,MEDIC 2\n", {"id_column": "B"}),
    ("Apparatus,Mobile,Portable\nENGINE 4,413,412\nMEDIC 2,19C,19D\n", {"id_column": "Portable"}),
    ("Row,Radio ID,Alias\n#REF!,412,ENGINE 4\n#2,412,RETIRED\n", {}),
]
REFUSED = [
    (BOTH, {}, "column 1 and column 2 could each hold the unit IDs; set id_column"),
    (UNRELATED, {}, "column 1 and column 2 could each"),
    ("1042,ENGINE 4,412\n412,MEDIC 2,19C\n", {}, "column 1 and column 3 could each"),
    (f"Nummer,Kennung,Alias\n{UNRELATED}", {}, "column 1 (Nummer) and column 2 (Kennung) could each"),
    (f"Radio ID,Hex ID,Alias\n{UNRELATED}", {}, "column 1 (Radio ID) and column 2 (Hex ID) could each"),
    (f"ID,Radio ID,Alias\n{UNRELATED}", {}, "and id_base to hex or decimal"),
    (f"Hex,Dec,Alias\n{BOTH}", {}, "cannot tell the base of column 1 (Hex); set id_base"),
    ("Decimal ID,Alias\n412,A\n19C,B\n", {}, "line 3: the IDs are said to be decimal, but 19C is not"),
    (f"Dec,Hex,Name\n{BOTH}", {"id_column": "Radio"}, "there are column 1 (Dec), column 2 (Hex), column 3 (Name)"),
    ("Decimal ID,Alias\n0x412,ENGINE 4\n0x1042,MEDIC 2\n", {}, "cannot tell the base of column 1"),
    (f"Number,Call ID,Name\n{UNRELATED}", {}, "column 1 (Number) and column 2 (Call ID) could each"),
    (f"Unit ID,LID,Name\n{UNRELATED}", {}, "column 1 (Unit ID) and column 2 (LID) could each"),
    (f"Radio ID,New ID,Name\n{UNRELATED}", {}, "column 1 (Radio ID) and column 2 (New ID) could each"),
    (f"Radio ID,Hex code,Name\n{BOTH}1043,431,CHIEF\n", {}, "column 1 (Radio ID) and column 2 (Hex code) could each"),
    (f"Unit,Kennung,Name\n{UNRELATED}", {}, "column 1 (Unit) and column 2 (Kennung) could each"),
    ("ID,Name,Unit\n1,ENGINE 4,412\n2,MEDIC 2,300\n", {}, "column 1 (ID) and column 3 (Unit) could each"),
    ("1,ENGINE 4,412\n2,MEDIC 2,19C\n", {}, "column 1 and column 3 could each"),
    ("1,412,ENGINE 4,4\n2,300,MEDIC 2,2\n", {}, "column 1 and column 2 could each"),
    ("1,1042,412,ENGINE 4\n2,412,19C,MEDIC 2\n", {}, "column 1 and column 2 and column 3 could each"),
    ("52710412,412,ENGINE 4\n52710413,300,MEDIC 2\n", {}, "column 1 and column 2 could each"),
    ("ENGINE 4,412\nMEDIC 2,19C\n", {}, "set id_column"),
    ("North,412,ENGINE 4\n", {}, "set id_column"),
    ("Kennung,Rufname,Unit ID\n412,ENGINE 4,7\n", {}, "column 1 (Kennung) and column 3 (Unit ID) could each"),
    ("Kennung,Unit\n412,51\n", {}, "column 1 (Kennung) and column 2 (Unit) could each"),
    (DECIMAL, {"id_base": "octal"}, "id_base"),
    (DECIMAL, {"id_bas": "decimal"}, "id_base"),
    (DECIMAL, {"base": "decimal"}, "unknown key"),
]


@pytest.fixture
def config(tmp_path):
    def config(units, url="tcp://127.0.0.1:1", **settings):
        (tmp_path / "units.csv").write_text(units)
        device = {"type": "cimarron_c25", "url": url, "aliases": "units.csv", **settings}
        (path := tmp_path / "site.yaml").write_text(f"state_dir: state\ndevices:\n  dev: {device}\n")
        return path

    return config


@pytest.mark.parametrize(("units", "settings"), READ)
async def test_roster_names_the_right_unit(start, units, settings):
    c25 = await start(units=units, **settings)
    assert list(map(who, await says(c25, CALL))) == [("emergency", "412", "ENGINE 4")]


@pytest.mark.parametrize(("units", "settings", "refusal"), REFUSED)
async def test_roster_in_doubt_fails_the_check_and_runs_without_names(site, config, units, settings, refusal):
    c25 = await site.add("cimarron_c25")
    path = config(units, c25.server.url, **settings)
    with pytest.raises(UsageError) as error:
        load_config(path)
    assert refusal in str(error.value)
    site.bridge = await Bridge(load_usable_config(path)).__aenter__()
    await until(lambda: c25.device.up)
    assert list(map(who, await says(c25, CALL))) == [("emergency", "412", None)]


@pytest.mark.parametrize(
    "units",
    [
        "412,51\n300,52\n",
        "00000412,51,North\n00000300,52,South\n",
        "412,51,North,1\n300,52,South,0\n",
        "ID,Alias,Assignment\n412,51,North\n",
        "Radio ID,Unit,Station\n412,51,North\n300,52,South\n",
    ],
)
async def test_aliases_may_be_numbers(start, units):
    c25 = await start(units=units)
    assert list(map(who, await says(c25, CALL))) == [("emergency", "412", "51")]


@pytest.mark.parametrize(
    ("output", "line", "expected"),
    [
        ("multichannel", "$CR,019C,07,01", ("19C", "MEDIC 2")),
        ("display", "ENGINE 4.E", ("412", "ENGINE 4")),
        ('$$FORMAT,SO,&SRC","MSG"^M"$', "412,EMRGNCY", ("412", "MEDIC 2")),
        ('$$FORMAT,SO,#SRC","MSG"^M"$', "412,EMRGNCY", ("412", "ENGINE 4")),
        ('$$FORMAT,SO,&SRC-a","MSG"^M"$', "ENGINE 4,EMRGNCY", ("1042", "ENGINE 4")),
        ("bed", "1042000071", ("1042", "ENGINE 4")),
        ("bed", "0412000071", ("412", None)),  # one unit in decimal, and the other in hexadecimal
    ],
)
async def test_decimal_roster_is_looked_up_in_the_base_of_the_wire(start, output, line, expected):
    c25 = await start(format=output, units=f"Decimal ID,Alias\n{DECIMAL}")
    assert list(map(who, await says(c25, line))) == [("emergency", *expected)]


async def test_skipped_rows_lend_no_name_and_no_id(site, config):
    c25 = await site.add("cimarron_c25")
    path = config("412,ENGINE 4\n412,MEDIC 2\n1.00E+10,SPARE\n601,SPARE\n", c25.server.url)
    site.bridge = await Bridge(load_usable_config(path)).__aenter__()
    await until(lambda: c25.device.up)
    events = await says(c25, CALL, "SPARE.E")
    assert list(map(who, events)) == [("emergency", "412", None), ("emergency", None, "SPARE")]


async def test_check_prints_the_columns_and_one_row(config):
    status, output = await run(RADIOBRIDGE, "check", "-c", config(f"Radio ID,Hex ID,Alias\n{BOTH}"))
    assert (status, output.splitlines()[:2]) == (
        0,
        [
            "dev: the alias table has IDs in column 1 (Radio ID), aliases in column 3 (Alias); "
            "the IDs are read as decimal",
            "dev: for example, unit 412 (1042 in decimal) is ENGINE 4",
        ],
    )


@pytest.mark.parametrize(
    ("units", "settings", "warnings"),
    [
        ("2101044,ENGINE 4\n", {}, ["if the IDs are decimal, set id_base to decimal"]),
        ("2101044,ENGINE 4\n", {"id_base": "decimal"}, []),
        (DECIMAL, {"id_base": "decimal", "format": "bed"}, ["key a radio to check"]),
        (DECIMAL, {"format": "bed"}, []),
    ],
)
def test_base_in_doubt_is_warned_of(config, units, settings, warnings):
    assert [line.rpartition("; ")[2] for line in load_config(config(units, **settings)).warnings] == warnings
