"""The owner's own $$FORMAT strings."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from collectors.cimarron_c25.codec import MAX_LINE, make_decoder
from collectors.cimarron_c25.template import compile_template

CHIEF = {"unit_id": "1234", "alias": "Chief", "assignment": "Station 6 South", "device_time": "2010-03-22T11:56:12"}
PRINTOUT = '"^M^JID = "#SRC,"^M^JALIAS = "SRC-a,"^M^JNAC = "#NAC,"^M^JTIME = "TIME,"^M^JDATE = "DATE'
LABELLED = '"ID: "&SRC,"Alias: "SRC-a,"Assignment: "SRC-A,"Date: "DATE,"Time: "TIME'
CSV = '#SRC",",MSG"^M^J"'
URGENT = {"event": "emergency", "message": "EMRGNCY"}

CASES = [
    # Chapter 3 of the manual
    ('&SRC",",SRC-a",",SRC-A",",DATE",",TIME', "1234,Chief,Station 6 South,03/22/2010,11:56:12", CHIEF),
    (LABELLED, "ID: 1234 Alias: Chief Assignment: Station 6 South Date: 03/22/2010 Time: 11:56:12", CHIEF),
    ('&SRC"-",SIG', "1234 - M", {"unit_id": "1234", "signaling": "mdc1200"}),
    (
        'DATE"-",TIME"-NAC="#NAC',
        "03/23/2010 - 11:23:45 - NAC=293",
        {"device_time": "2010-03-23T11:23:45", "nac": "293"},
    ),
    # The display strings of its appendix C, as serial output
    ('"ID= "&SRC', "ID= 2582", {"unit_id": "2582"}),
    ('"ALIAS= "SRC-a," "MSG', "ALIAS= CHIEF EMRGNCY", URGENT | {"alias": "CHIEF"}),
    ("#SRC-a", "CHIEF", {"alias": "CHIEF"}),
    ('"ID= "#SRC," "MSG', "ID= 2582 EMRGNCY", URGENT | {"unit_id": "2582"}),
    ('#NAC,"- "#SRC', "293-2A5C", {"nac": "293", "unit_id": "2A5C"}),
    ('"DID= "&DEST," TGID= "#TGID', "DID= 2582 TGID= 2255", {"destination": "2582", "talkgroup": "2255"}),
    ('SS," "&SRC', "2 1578", {"status_symbol": 2, "unit_id": "1578"}),
    (
        '"NAC: "#NAC,"-TGID:"#TGID,"-DID: "#DEST',
        "NAC: 293-TGID: 1234-DID: 2AB3",
        {"nac": "293", "talkgroup": "1234", "destination": "2AB3"},
    ),
    ("&SRC", "3456", {"unit_id": "3456"}),
    ("SRC-A", "STATION 26 RESCUE SUPERVISOR", {"assignment": "STATION 26 RESCUE SUPERVISOR"}),
    ("SRC-A", "LOT A-25", {"assignment": "LOT A-25"}),
    ('"DATE:"DATE," TIME:"TIME', "DATE:05/08/10 TIME:12:23:55", {"device_time": "2010-05-08T12:23:55"}),
    (' &SRC," - "M', "2578 - E", {"event": "emergency", "unit_id": "2578", "code": "E"}),
    ('"CHANNEL "CHAN," TIME: "TIME', "CHANNEL 56 TIME: 12:23:56", {"channel": 56, "device_time": "12:23:56"}),
    ('"NAC: "#NAC', "NAC: 293", {"nac": "293"}),
    (
        '"TGID: "#TGID," - STATUS: "SS," -C:"CHAN',
        "TGID: 1000- STATUS: 2-C:12",
        {"talkgroup": "1000", "status_symbol": 2, "channel": 12},
    ),
    # Ours
    (LABELLED, "ID: 1234Alias: ChiefAssignment: Station 6 SouthDate: 03/22/2010Time: 11:56:12", CHIEF),
    (CSV, "123-4567,EMRGNCY\r\n", URGENT | {"unit_id": "123-4567"}),
    ('"^B"#SRC"^I"MSG"^C"', "\x02300\tEMRGNCY\x03", URGENT | {"unit_id": "300"}),
    ('#SRC-a" "MSG"^M"', "TRUCK 8 MAN DOWN\r", {"event": "man_down", "alias": "TRUCK 8", "message": "MAN DOWN"}),
    ('#SRC-a" "MSG"^M"', "A12E EMRGNCY\r", URGENT | {"unit_id": "A12E"}),
    ('#SRC","EM"^M"', "300,1\r", {"event": "emergency", "unit_id": "300"}),
    ('#SRC","EM"^M"', "300,0\r", {"event": "ptt", "unit_id": "300"}),
    ('#SRC","&NAC"^M"', "300,659\r", {"unit_id": "300", "nac": "293"}),
    (
        '#SRC","MFID","LSD","DATA","TSBK"^M"',
        "300,90,1F,C0DE,3A00\r",
        {"unit_id": "300", "manufacturer_id": "90", "low_speed_data": "1F", "payload": "C0DE", "tsbk": "3A00"},
    ),
]


def string(body):
    return f"$$FORMAT,SO,{body}$"


@pytest.mark.parametrize(("body", "text", "expected"), CASES)
def test_record_gives_its_event(read, body, text, expected):
    assert read(string(body), text) == [{"event": "decode", **expected}]


@pytest.mark.parametrize(("body", "text", "expected"), CASES)
def test_noise_does_not_lose_the_record_after_it(read, body, text, expected):
    assert read(string(body), "\x9c~\xff\x00" + text)[-1] == {"event": "decode", **expected}


def test_printout_of_several_lines(read):
    records = [("143A", "Chief", "11:23:25"), ("2525", "Ladder13", "11:25:14"), ("143A", "Chief", "11:26:01")]
    text = "".join(f"\r\nID = {u}\r\nALIAS = {a}\r\nNAC = 293\r\nTIME = {t}\r\nDATE = 06/12/10" for u, a, t in records)
    assert read(string(PRINTOUT), text) == [
        {"event": "decode", "unit_id": unit, "alias": alias, "nac": "293", "device_time": f"2010-06-12T{time}"}
        for unit, alias, time in records
    ]


def test_record_that_lost_a_line_comes_out_raw_and_the_next_is_read(read):
    whole = "\r\nID = 2\r\nALIAS = \r\nNAC = 293\r\nTIME = 11:23:25\r\nDATE = 06/12/10"
    *raw, found = read(string(PRINTOUT), "\r\nID = 1\r\nNAC = 293" + whole)
    assert (raw, found["unit_id"]) == (["ID = 1", "NAC = 293"], "2")


@pytest.mark.parametrize(
    ("body", "text", "expected"),
    [
        ('EM" "SRC-a', "1 Chief", {"event": "emergency", "alias": "Chief"}),
        ('EM" "SRC-a', " Chief", {"event": "ptt", "alias": "Chief"}),
        ('#DEST" "EM', " 1", {"event": "emergency"}),
        ('SRC-a" "EM', "TRUCK 8 ", {"event": "ptt", "alias": "TRUCK 8"}),
        ('SRC-a" "M" "SRC-A', "TRUCK 8 E North", {"event": "emergency", "alias": "TRUCK 8", "assignment": "North"}),
        ('SRC-a" "MSG" "SRC-A', "PTT 1 EMRGNCY North", {"event": "emergency", "alias": "PTT 1"}),
        ('MSG" "SRC-A', "STATUS99 X", {"event": "emergency", "assignment": "X"}),
    ],
)
def test_fields_with_only_a_space_between_them_keep_their_places(read, body, text, expected):
    (found,) = read(string(f'#SRC" "{body}"^M^J"'), f"412 {text}\r\n")
    assert (expected | {"unit_id": "412"}).items() <= found.items()


def test_records_with_nothing_between_them(read):
    found = read(string('#SRC",",MSG'), "300,EMRGNCY301,ANI ID302,LUNCH")
    assert [(f["event"], f["unit_id"]) for f in found] == [("emergency", "300"), ("ptt", "301"), ("message", "302")]


@pytest.mark.parametrize("start", ["zz300", "3!00", "1234567300"])
def test_id_that_other_text_runs_into_is_not_trusted_but_the_emergency_is(read, start):
    assert read(string(CSV), f"{start},EMRGNCY\r\n")[-1] == URGENT
    assert read(string(CSV), f"{start},ANI ID\r\n") == [f"{start},ANI ID"]


def test_end_of_another_line_is_not_taken_for_a_record(read):
    assert read(string('&SRC"^M^J"'), "C25 Version 1.04 10/19/10\r\n") == ["C25 Version 1.04 10/19/10"]


@pytest.mark.parametrize(("decimal", "alias"), [(False, "HEX"), (True, "DECIMAL")])
def test_decimal_id_is_looked_up_in_the_base_of_the_table(read, decimal, alias):
    found = read(string('&SRC"^M"'), "300\r", aliases="12C,HEX\n300,DECIMAL\n", decimal_aliases=decimal)
    assert found == [{"event": "decode", "unit_id": "300", "alias": alias}]


def test_payload_that_the_table_marks_critical_is_an_emergency(read):
    found = read(string('#SRC","SIG","DATA"^M"'), "1,M,347\r1,F,347\r", messages="M0347,C,NEED TOW,5,2")
    assert [(f["event"], f.get("message")) for f in found] == [("emergency", "NEED TOW"), ("decode", None)]


def test_string_pasted_from_a_word_processor_is_the_same():
    assert compile_template(" $$format, so, #src\u201c,\u201d,MSG\u201c^M^J\u201d$ ") == compile_template(string(CSV))


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ("$$FORMAT,D1,&SRC$", "starts with $$FORMAT,SO,"),
        ("$$FORMAT,SO,&SRC", "must end with $"),
        (string('&SRC",'), "a quotation mark is not closed at character 17"),
        (string("&SRC=MSG"), "expected a variable or a label at character 17"),
        (string("&SCR"), "unknown variable SCR"),
        (string("NAC-a"), "only SRC, DEST and TGID have an alias"),
        (string('"ID"'), "has no variable"),
        (string('MSG","MSG'), "the same variable twice"),
        (string('#MSG" "MSG'), "the same variable twice"),
        (string('SRC-A" "DEST-A" "MSG" "TIME'), "cannot be told apart"),
        (string(f'"{"x" * 400}"&SRC'), "longer than the limit of 400"),
        ("standrad", "standard"),
    ],
)
def test_bad_format_is_refused_with_its_cause(decoder, given, problem):
    with pytest.raises(ValidationError) as refusal:
        decoder(given)
    assert problem in refusal.value.errors()[0]["msg"]


VARIABLES = ["#SRC", "&SRC", "SRC-a", "#SRC-a", "SRC-A", "&DEST", "&NAC", "MSG", "M", "EM", "DATA", "CHAN", "SIG", "SS"]
TOKENS = [*VARIABLES, "DATE", "TIME", '","', '"^M"', '"^J"', '" "', '"ID"']
TEXTS = ["300", "123-4567", "EMRGNCY", "A", "f", ",", " ", "\r", "\n", "ID", "11:23:25", "99/99/99", "\xff", "~" * 600]


@given(st.lists(st.sampled_from(TOKENS), max_size=5), st.lists(st.sampled_from([*TEXTS, None]), max_size=20))
def test_no_string_and_no_input_raises_or_grows_the_buffer(tokens, texts):
    template = compile_template(string(CSV))
    with contextlib.suppress(ValueError):
        template = compile_template(string(",".join(tokens)))
    reader = make_decoder(template)
    for text in texts:
        assert all(frame.raw for frame in (reader.feed(text.encode("latin-1")) if text else reader.settle()))
        assert len(reader._held) < MAX_LINE
