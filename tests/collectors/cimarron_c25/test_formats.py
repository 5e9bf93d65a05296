"""The nine built-in formats, on literal lines."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collectors.cimarron_c25.codec import MAX_LINE, UNFINISHED, Decode, Unreadable, make_decoder
from collectors.cimarron_c25.formats import READERS

FIRST, SECOND, THIRD = ({"channel": 1, "device_time": f"2001-03-20T11:{t}"} for t in ("06:30", "07:28", "08:01"))
ANI = {"event": "ptt", "message": "ANI ID"}
PTT, EMERGENCY = {"event": "ptt", "message": "PTT ID"}, {"event": "emergency", "message": "Emergency"}
EMRGNCY = {"event": "emergency", "message": "EMRGNCY", "unit_id": "300"}
STAMP = "11:06:30 03/20/01 CH 01"
NOISE = "\xfe\x00\x9c~\xff"

# Every example line in chapter 5 of the manual, in the framing that it gives.
MANUAL = [
    ("standard", "\n00000300 EMRGNCY 11:06:30 03/20/01 CH 01\r", EMRGNCY | FIRST),
    ("standard", "\nSUPRVSOR ANI ID 11:07:28 03/20/01 CH 01\r", ANI | SECOND | {"alias": "SUPRVSOR"}),
    ("standard", "\n123-4567 ANI ID 11:08:01 03/20/01 CH 01\r", ANI | THIRD | {"unit_id": "123-4567"}),
    (
        "standard",
        "\n11:06:30 03/20/01 CH 01 00000300 EMRGNCY Bldg 23 Floor 6\r",
        EMRGNCY | FIRST | {"assignment": "Bldg 23 Floor 6"},
    ),
    (
        "standard",
        "\n11:07:28 03/20/01 CH 01 SUPRVSOR ANI ID SECTOR 5 BEAT 2\r",
        ANI | SECOND | {"alias": "SUPRVSOR", "assignment": "SECTOR 5 BEAT 2"},
    ),
    (
        "standard",
        "\n11:08:01 03/20/01 CH 01 123-4567 ANI ID Assignment Blue\r",
        ANI | THIRD | {"unit_id": "123-4567", "assignment": "Assignment Blue"},
    ),
    (
        "modat",
        "$440 123 13/06/01 15:25:55\r",
        {"event": "decode", "unit_id": "123", "code": "440", "device_time": "2001-06-13T15:25:55"},
    ),
    (
        "modat",
        "$PTT 123 13/06/01 15:26:25\r",
        {"event": "ptt", "unit_id": "123", "code": "PTT", "device_time": "2001-06-13T15:26:25"},
    ),
    ("bed", "\n0025100011\r", PTT | {"unit_id": "4121", "code": "01", "channel": 1}),
    ("bed", "\n2047000011\r", PTT | {"unit_id": "2047", "code": "01", "channel": 1}),
    ("bed", "\n2047000071\r", EMERGENCY | {"unit_id": "2047", "code": "07", "channel": 1}),
    ("extended_bed", "\n95B1000011\r", PTT | {"unit_id": "95B1", "code": "01", "channel": 1}),
    ("extended_bed", "\nA652000011\r", PTT | {"unit_id": "A652", "code": "01", "channel": 1}),
    ("extended_bed", "\n2047000071\r", EMERGENCY | {"unit_id": "2047", "code": "07", "channel": 1}),
    ("translated", "\n00010E1\r", {"event": "emergency", "unit_id": "1", "code": "E", "channel": 1}),
    ("translated", "\n00160A1\r", {"event": "ptt", "unit_id": "16", "code": "A", "channel": 1}),
    ("translated", "\n12570S1\r", {"event": "status", "unit_id": "1257", "code": "S", "channel": 1}),
    ("cml", "\n8645101201\r", PTT | {"unit_id": "8645", "code": "1", "device_time": "12:01"}),
    ("cml", "\nBILL101201\r", PTT | {"alias": "BILL", "code": "1", "device_time": "12:01"}),
    ("cml", "\n0023701205\r", EMERGENCY | {"unit_id": "23", "code": "7", "device_time": "12:05"}),
    ("classic", "\n0300 EMERGY 11:06:30 03/20/01 CH 1\r", EMRGNCY | FIRST | {"message": "EMERGY"}),
    ("classic", "\nSUPR ANI ID 11:07:28 03/20/01 CH 1\r", ANI | SECOND | {"alias": "SUPR"}),
    ("classic", "\n4567 ANI ID 11:08:01 03/20/01 CH 1\r", ANI | THIRD | {"unit_id": "4567"}),
]
# Made from its field lists.
OURS = [
    ("standard", f"\n00000300 EMRGNCY  {STAMP}\r", EMRGNCY | FIRST),
    ("standard", f"\nTRUCK 8  ANI ID   {STAMP}\r", ANI | FIRST | {"alias": "TRUCK 8"}),
    ("standard", f"\nTRUCK 8 ANI ID {STAMP}\r", ANI | FIRST | {"alias": "TRUCK 8"}),
    ("standard", f"\nEMER     ANI ID   {STAMP}\r", ANI | FIRST | {"alias": "EMER"}),
    ("standard", f"\nB16      ANI ID   {STAMP}\r", ANI | FIRST | {"alias": "B16"}),
    ("standard", f"\n#2 CAR   ANI ID   {STAMP}\r", ANI | FIRST | {"alias": "#2 CAR"}),
    (
        "standard",
        f"\n000A246B MAN DOWN {STAMP}\r",
        FIRST | {"event": "man_down", "message": "MAN DOWN", "unit_id": "A246B"},
    ),
    (
        "standard",
        f"\nTRUCK 8  AT BASE  {STAMP}\r",
        FIRST | {"event": "message", "message": "AT BASE", "alias": "TRUCK 8"},
    ),
    (
        "standard",
        f"\n{STAMP} TRUCK 8  ANI ID   EMERGENCY ROOM\r",
        ANI | FIRST | {"alias": "TRUCK 8", "assignment": "EMERGENCY ROOM"},
    ),
    ("standard", f"\n{STAMP} 00000300 EMRGNCY  \r", EMRGNCY | FIRST),
    ("standard", "\n00000300 EMRGNCY  00:00:00 00/00/00 CH 12\r", EMRGNCY | {"channel": 12}),
    (
        "modat",
        "$PTT  007 01/02/24 23:59:59\r",
        {"event": "ptt", "unit_id": "7", "code": "PTT", "device_time": "2024-02-01T23:59:59"},
    ),
    (
        "bed",
        "\n002520017Z\r",
        {"event": "man_down", "message": "Man down", "unit_id": "8217", "code": "17", "channel": 35},
    ),
    (
        "bed",
        "\n2047310110\r",
        {"event": "stuck_mic", "message": "Stuck mic", "unit_id": "16383", "code": "11", "channel": 0},
    ),
    (
        "bed",
        "\n0025002001\r",
        {"event": "status", "status": 3, "message": "Status 3", "unit_id": "25", "code": "00", "channel": 1},
    ),
    ("bed", "\n0025005071\r", EMERGENCY | {"unit_id": "25", "code": "07", "channel": 1}),
    ("translated", "\n99990M9\r", {"event": "man_down", "unit_id": "9999", "code": "M", "channel": 9}),
    ("multichannel", "$CR,95B1,07,1F\r\n", EMERGENCY | {"unit_id": "95B1", "code": "07", "channel": 31}),
    ("multichannel", "$CR,123-4567,01,10 \r\n", PTT | {"unit_id": "123-4567", "code": "01", "channel": 16}),
    ("display", "412.E\r\n", {"event": "emergency", "unit_id": "412", "code": "E"}),
    ("display", "412.A\r\n", {"event": "ptt", "unit_id": "412", "code": "A"}),
    ("display", "TRUCK 8.M\r\n", {"event": "man_down", "alias": "TRUCK 8", "code": "M"}),
    ("display", "123-4567.!\r\n", {"event": "decode", "unit_id": "123-4567", "code": "!"}),
]
LINES = MANUAL + OURS
TEN = ("bed", "extended_bed", "cml")


@pytest.mark.parametrize(("output", "line", "expected"), LINES)
def test_line_gives_its_event_whatever_surrounds_it(read, output, line, expected):
    assert read(output, line) == [expected]
    assert read(output, line.rstrip("\r\n") + "\r\n") == [expected]
    assert read(output, line * 2) == [expected] * 2
    assert read(output, NOISE + line) == [r"\xfe\x00\x9c~\xff", expected]
    assert read(output, line + "00") == [expected, "00"]


@pytest.mark.parametrize(("output", "line", "expected"), LINES)
def test_decode_is_complete_at_its_carriage_return(decoder, output, line, expected):
    (frame,) = decoder(output).feed(line.rstrip("\n").encode())
    assert (frame.event, frame.raw) == (expected["event"], line.strip())


@pytest.mark.parametrize(("output", "line", "expected"), [case for case in LINES if case[0] not in TEN])
def test_auto_reads_what_can_be_told_apart(read, output, line, expected):
    assert read("auto", line) == [expected]


@pytest.mark.parametrize(("output", "line"), [case[:2] for case in LINES if case[0] in TEN])
def test_auto_names_the_formats_to_set_for_ten_characters(decoder, output, line):
    (frame,) = decoder().feed(line.encode())
    assert isinstance(frame, Unreadable)
    assert frame.raw == line.strip()
    assert output in frame.formats
    assert f"set format to {' or '.join(frame.formats)}" in frame.problem


@given(st.from_regex(r"[0-9A-Z ]{4}[0-9]{5}[0-9A-Z]", fullmatch=True))
def test_auto_never_reads_ten_characters(line):
    assert [type(frame) for frame in make_decoder("auto").feed(f"\n{line}\r".encode())] == [Unreadable]


def test_line_of_another_format_says_which_to_set(decoder):
    (frame,) = decoder("bed").feed(f"\n00000300 EMRGNCY  {STAMP}\r".encode())
    assert frame.problem == "the line could not be read; set format to standard, as on the C25"


@pytest.mark.parametrize(
    ("code", "event", "message"),
    [
        *((f"{number - 1}0", "status", f"Status {number}") for number in range(1, 9)),
        ("01", "ptt", "PTT ID"),
        ("02", "decode", "Interrogate"),
        ("07", "emergency", "Emergency"),
        ("08", "decode", "Selective call cancel"),
        ("09", "stuck_mic", "Stuck mic"),
        ("0A", "decode", "Open mic monitor"),
        ("0F", "man_down", "Man down"),
        ("1B", "decode", "STAT-ALERT acknowledgement"),
        ("3B", "decode", "Repeater access"),
        ("4A", "decode", "Radio disable"),
        ("4B", "decode", "Repeater setup"),
        ("5A", "decode", "Radio enable"),
        ("5B", "decode", "Repeater knockdown"),
        ("7F", "decode", "Remote base station ID"),
        ("33", "decode", None),
    ],
)
def test_multichannel_code(read, code, event, message):
    (found,) = read("multichannel", f"$CR,0300,{code},01\r\n")
    assert (found["event"], found.get("message"), found["code"]) == (event, message, code)


@pytest.mark.parametrize(
    ("code", "event", "status", "message"),
    [
        ("00", "decode", None, "No acknowledgement"),
        ("01", "ptt", None, "PTT ID"),
        ("07", "decode", None, None),
        ("10", "status", 10, "Status 10"),
        ("88", "status", 88, "Emergency mode off"),
        ("89", "status", 89, "Horn alert"),
        ("90", "status", 90, "Transmit stun"),
        ("91", "status", 91, "Transmit and receive stun"),
        ("92", "status", 92, "Stun off"),
        ("93", "status", 93, "Transmit stun acknowledgement"),
        ("94", "status", 94, "Transmit and receive stun acknowledgement"),
        ("97", "status", 97, "Status acknowledgement"),
        ("98", "man_down", 98, "Man down"),
        ("99", "emergency", 99, "Emergency"),
    ],
)
def test_fleetsync_status_is_decimal(read, code, event, status, message):
    (found,) = read("multichannel", f"$CR,123-4567,{code},01\r\n")
    assert (found["event"], found.get("status"), found.get("message")) == (event, status, message)


@pytest.mark.parametrize(
    ("output", "line"),
    [
        ("standard", "00000300 EMRGNCY  11:06"),
        ("standard", f"{STAMP} TRUCK 8 AT BASE SECTOR 5"),  # no padding shows where the message is
        ("bed", "2048000071"),
        ("bed", "12047000071"),
        ("bed", "047000071"),
        ("extended_bed", "95B1100011"),
        ("translated", "000010E1"),
        ("cml", "0023702505"),
        ("multichannel", "$CR,0300,07,0"),
        ("multichannel", "$CR,0300,87,01"),
        ("modat", "$PTT 12 13/06/01 15:26:25"),
        ("auto", "HELLO"),
    ],
)
def test_damaged_line_comes_out_raw_and_not_as_a_wrong_unit(read, output, line):
    assert read(output, f"\n{line}\r") == [line]


@pytest.mark.parametrize(
    ("output", "line"),
    [
        ("standard", f"0000\xff300 EMRGNCY  {STAMP}"),
        ("display", "4\xff2.E"),
        ("auto", "4\xff2.E"),
        ("cml", "023701205"),
        ("cml", "041\xff701402"),
        ("cml", "B4\xffF701402"),
        ("multichannel", "$CR,04\xff2,07,01"),
        ("multichannel", "$CR,210-1\xff12,99,01"),
        ("bed", "04\xff2000071"),
        ("bed", "04\xff12000071"),
        ("extended_bed", "B4\xffF000071"),
        ("translated", "04\xff20E1"),
        ('$$FORMAT,SO,"ID="#SRC","MSG"^M"$', "ID=4\xff2,EMRGNCY"),
        ('$$FORMAT,SO,#SRC","MSG"^M"$', "4\xff2,EMRGNCY"),
    ],
)
def test_emergency_with_a_damaged_id_is_an_emergency_of_no_unit(read, output, line):
    found = read(output, f"\n{line}\r")[-1]
    assert (found["event"], found.get("unit_id"), found.get("alias")) == ("emergency", None, None)


def test_ptt_with_a_damaged_id_comes_out_raw(read):
    assert read("bed", "\n04\xff2000011\r") == ["04\\xff2000011"]


def test_line_that_lost_its_end_does_not_take_the_next_with_it(read):
    assert [found["unit_id"] for found in read("multichannel", "$CR,0300,07,01$CR,0301,01,01\r\n")] == ["300", "301"]


def test_clear_button_gives_nothing(read):
    assert read("display", " " * 10) == []
    assert read("display", " " * 10 + "412.E\r\n") == [{"event": "emergency", "unit_id": "412", "code": "E"}]


def test_emergency_that_stops_short_of_its_end_is_told_once(decoder):
    reader = decoder("standard")
    assert reader.feed(f"\n00000300 EMRGNCY  {STAMP}".encode()) == []
    assert [frame.event for frame in reader.settle()] == ["emergency"]
    assert reader.settle() + reader.feed(b"\r") == []
    assert [frame.event for frame in reader.feed(f"\n00000300 EMRGNCY  {STAMP}\r".encode())] == ["emergency"]


def test_line_that_stalls_half_way_is_still_read_when_the_rest_comes(decoder):
    reader = decoder("standard")
    reader.feed(b"\n000003")
    assert reader.settle() == [Unreadable("000003", UNFINISHED)]
    (frame,) = reader.feed(f"00 EMRGNCY  {STAMP}\r".encode())
    assert (frame.event, frame.fields["unit_id"]) == ("emergency", "300")


@pytest.mark.parametrize("length", range(MAX_LINE - 20, MAX_LINE + 2))
def test_endless_noise_does_not_lose_the_line_that_follows(decoder, length):
    *_, frame = decoder().feed(b"\xff" * length + b"$CR,0300,07,01\r")
    assert (frame.event, frame.fields["unit_id"]) == ("emergency", "300")


PIECES = st.one_of(
    st.binary(max_size=30),
    st.builds(
        lambda line, a, b: line[a:b].encode(),
        st.sampled_from([case[1] for case in LINES]),
        st.integers(0, 9),
        st.integers(0, 60),
    ),
    st.builds(lambda piece: piece * 400, st.binary(min_size=1, max_size=4)),
)


@given(st.sampled_from(["auto", *READERS]), st.lists(st.one_of(PIECES, st.none()), max_size=12))
def test_no_input_raises_or_grows_the_buffer(output, pieces):
    reader = make_decoder(output)
    for piece in pieces:
        for frame in reader.settle() if piece is None else reader.feed(piece):
            assert frame.raw
            assert frame.raw.isascii()
            assert frame.raw.isprintable()
        assert len(reader._held) < MAX_LINE


@given(st.binary(max_size=40), st.sampled_from([case for case in LINES if case[1][0] in "\n$"]))
def test_no_noise_loses_a_line_whose_start_is_marked(noise, case):
    output, line, expected = case
    frame = make_decoder(output).feed(noise + line.encode())[-1]
    assert isinstance(frame, Decode)
    assert {"event": frame.event, **frame.fields} == expected


ALIASES = "300,MEDIC 2,North\n412,51,South\n51,CHIEF\n600,SUPERVISOR 1\n601,SPARE\n602,SPARE\n"
MESSAGES = "M0146,1,AT BASE,1,0\nM0346,C,NEED TOW,2,2\nM0447,E,EATING,0,0\n"


@pytest.mark.parametrize(
    ("output", "line", "unit_id", "alias"),
    [
        ("standard", f"00000300 ANI ID   {STAMP}", "300", "MEDIC 2"),
        ("standard", f"MEDIC 2  ANI ID   {STAMP}", "300", "MEDIC 2"),
        ("standard", f"51       ANI ID   {STAMP}", "412", "51"),
        ("standard", f"00000051 ANI ID   {STAMP}", "51", "CHIEF"),
        ("standard", f"SUPERVIS ANI ID   {STAMP}", "600", "SUPERVISOR 1"),
        ("standard", f"SPARE    ANI ID   {STAMP}", None, "SPARE"),
        ("classic", "MEDI ANI ID 11:06:30 03/20/01 CH 1", "300", "MEDIC 2"),
        ("cml", "HIEF101201", "51", "CHIEF"),
        ("bed", "0300000011", "300", "MEDIC 2"),
        ("display", "CHIEF.A", "51", "CHIEF"),
    ],
)
def test_alias_table_gives_the_alias_of_an_id_and_the_id_of_an_alias(read, output, line, unit_id, alias):
    (found,) = read(output, f"\n{line}\r", aliases=ALIASES)
    assert (found.get("unit_id"), found["alias"]) == (unit_id, alias)


@pytest.mark.parametrize(
    ("output", "line", "event", "message"),
    [
        ("standard", f"00000300 NEED TOW {STAMP}", "emergency", "NEED TOW"),
        ("standard", f"{STAMP} TRUCK 8 AT BASE SECTOR 5", "message", "AT BASE"),
        ("classic", "0300 NEED T 11:06:30 03/20/01 CH 1", "emergency", "NEED TOW"),
        ("display", "300.C", "emergency", "NEED TOW"),
        ("auto", "300.C", "emergency", "NEED TOW"),
        ("display", "300.E", "emergency", None),
        ("multichannel", "$CR,0300,20,01", "emergency", "NEED TOW"),
        ("multichannel", "$CR,0300,00,01", "status", "AT BASE"),
        ("bed", "0300002001", "emergency", "NEED TOW"),
    ],
)
def test_message_table_names_messages_and_makes_critical_ones_emergencies(read, output, line, event, message):
    (found,) = read(output, f"\n{line}\r", messages=MESSAGES)
    assert (found["event"], found.get("message")) == (event, message)
