"""Doubt never hides an emergency, and never names the wrong unit."""

import unicodedata

import pytest

from tests.collectors.cimarron_c25.bench import DECODES, heard, poll, says, who

STAMP = "11:06:30 03/20/01 CH 01"
UNITS = """300,MEDIC 2,North
30,TANKER
12,LADDER
412,ENGINE 4
2460,BRUSH 1
4,MARK
51,CHIEF
600,51
601,SPARE
602,SPARE
603,B16
604,77
605,77
77,RESCUE
1044,AMBO 1
210-1044,PLOUGH 7
5300,UTILITY
700,TRUCK A,South
701,TRUCK,E North
"""
ALARM = ("emergency", None, None)


def string(body):
    return f'$$FORMAT,SO,{body}"^M^J"$'


LINES = {
    "auto": [
        ("0412000071", ("emergency", "412", "ENGINE 4")),
        ("0412010071", ("emergency", "412", None)),  # 2460 in BED
        ("0412000171", ("man_down", "412", "ENGINE 4")),
        ("B41F000071", ("emergency", "B41F", None)),
        ("MARK701205", ("emergency", "4", "MARK")),
        ("0412000111", ("stuck_mic", "412", "ENGINE 4")),
        ("0412101111", ("decode", None, None)),  # a stuck microphone in BED, and a PTT at 11:11 in CML
        ("04\xff2000071", ALARM),
        ("$CR,0300,07", ("emergency", "300", "MEDIC 2")),
    ],
    "standard": [
        (f"    MARK EMRGNCY  {STAMP}", ("emergency", "4", "MARK")),
        (f"    MARK  EMRGNCY {STAMP}", ("emergency", "4", "MARK")),
        (f"  MARK   MAN DOWN {STAMP}", ("man_down", "4", "MARK")),
        (f"{STAMP}     MARK  EMRGNCY North", ("emergency", "4", "MARK")),
        (f"     412 EMRGNCY  {STAMP}", ("emergency", "412", "ENGINE 4")),
        (f"      51 EMRGNCY  {STAMP}", ("emergency", "600", "51")),
        (f"   SPARE EMRGNCY  {STAMP}", ("emergency", None, "SPARE")),
        (f"77       EMRGNCY  {STAMP}", ("emergency", None, "77")),
        (f"12 EMRGNCY  {STAMP}", ("emergency", "12", None)),  # the end of 00000412
        (f"0000030 EMRGNCY  {STAMP}", ALARM),
        (f"000003000 EMRGNCY  {STAMP}", ALARM),
        (f"00000300 EMRGNCX  {STAMP}", ("emergency", "300", "MEDIC 2")),
        (f"00000300 MAN D\xffWN {STAMP}", ("man_down", "300", "MEDIC 2")),
        ("00000300 EMRGNCY  11:06", ("emergency", "300", "MEDIC 2")),
        ("MEDIC 2  EMRGNCY  11:0\xff:30 03/20/01 CH 01", ("emergency", "300", "MEDIC 2")),
        ("11:06:30 03/2/01 CH 01 00000300 MAN DOWN North", ("man_down", "300", "MEDIC 2")),
        ("00000300 MAYDAY   11:06", ("emergency", "300", "MEDIC 2")),
        ("210-1044 STATUS99 11:06", ("emergency", "210-1044", "PLOUGH 7")),
        (f"00000300 ENERGY   {STAMP}", ("message", "300", "MEDIC 2")),
        ("EMERY    ANI ID   11:06", ("decode", None, None)),
        ("11:06 00000300 ANI ID   MAN DOWN TEAM", ("decode", None, None)),
        ("TYPE MAYDAY TO TEST", ("decode", None, None)),
        ("1044 EMERGY 11:06:30 03/20/01 CH 1", ("emergency", "1044", None)),
    ],
    "classic": [
        ("  51 EMERGY 11:06:30 03/20/01 CH 1", ("emergency", "600", "51")),
        ("412 EMERGY 11:06:30 03/20/01 CH 1", ALARM),
        ("0412 EMERGY 11:06", ("emergency", "412", "ENGINE 4")),
    ],
    "cml": [("1044701205", ("emergency", "1044", None)), ("0412101111", ("ptt", "412", "ENGINE 4"))],
    "bed": [
        ("047000071", ALARM),
        ("12047000071", ALARM),
        ("041200001", ("decode", None, None)),
        (f"{STAMP} 00000300 EMRGNCY  BOX 0412000011", ("emergency", "300", "MEDIC 2")),
    ],
    "modat": [("$PTT  300 30/06/24 14:02:09", ("ptt", "300", None))],  # or 5300
    "multichannel": [
        ("$CR,0300,07,0", ("emergency", "300", "MEDIC 2")),
        ("CR,0300,0F,01", ("man_down", "300", "MEDIC 2")),
        ("$CR,030,07,01", ALARM),
        ("$CR,412,07,01", ("emergency", "412", None)),
    ],
    "display": [
        ("    MARK.E", ("emergency", "4", "MARK")),
        ("51.E", ("emergency", "51", None)),
        ("77.M", ("man_down", "77", None)),
        ("B16.E", ("emergency", "B16", None)),
        ("B16.A", ("ptt", "603", "B16")),
    ],
    string('#SRC-a","MSG'): [
        ("51,EMRGNCY", ("emergency", "51", None)),
        ("    MARK,  EMRGNCY", ("emergency", "4", "MARK")),
    ],
    string('#SRC" EMRGNCY="EM'): [("4x2 EMRGNCY=?", ("decode", None, None))],
    string('SRC-a" "MSG" "SRC-A'): [
        ("CAR ST 1 EMRGNCY North", ("emergency", None, "CAR ST 1")),
        ("AN EMER ANI ID North", ("ptt", None, "AN EMER")),
        ("MARK     EMRGNCY  North", ("emergency", "4", "MARK")),
    ],
    string('SRC-a" "M" "SRC-A'): [
        ("TRUCK A E South", ("emergency", "700", "TRUCK A")),
        ("TRUCK A E North", ("ptt", "701", "TRUCK")),
        ("TRUCK A E West", ALARM),
        ("CAR A E West", ALARM),
    ],
    string('#SRC" "SRC-a" "EM" "SRC-A'): [
        ("999 TRUCK 8 0 North", ("ptt", "999", "TRUCK 8")),
        ("999 TRUCK 8  North", ("ptt", "999", "TRUCK 8")),
        ("999 TRUCK 0 1 North", ("emergency", "999", None)),
        ("300 MEDIC 2 0 North", ("ptt", "300", "MEDIC 2")),
    ],
}


@pytest.mark.parametrize("output", LINES)
async def test_line_that_can_be_read_in_two_ways(start, site, output):
    (site.folder / "messages.csv").write_text("M0646,H,MAYDAY,6\n")
    c25 = await start(format=output, units=UNITS, messages="messages.csv")
    lines = [line for line, _ in LINES[output]]
    assert list(zip(lines, map(who, await says(c25, *lines)), strict=True)) == LINES[output]


@pytest.mark.parametrize("output", ["standard", "classic", "cml"])
async def test_padding_on_the_left_changes_nothing(start, output):
    c25 = await start({"format": output, "pad_left": True}, format=output, units="4,BOB\n")
    c25.simulator.play("alias 4 BOB")
    c25.simulator.play("emergency 4")
    assert await heard(c25, 1) == [("emergency", "4")]


@pytest.mark.parametrize("output", ["display", string('#SRC","MSG')])
async def test_bad_byte_before_an_id_takes_its_name_only_if_another_listed_unit_fits(start, output):
    c25 = await start({"format": output}, format=output, units=UNITS)
    for scene in ("damage 0", "emergency 5300", "noise", "emergency 412"):
        c25.simulator.play(scene)
    await heard(c25, 4)
    assert list(map(who, c25.events("emergency"))) == [("emergency", "300", None), ("emergency", "412", "ENGINE 4")]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("output", "line"),
    [
        ("standard", f"\xc9LO\xcfSE 2 EMRGNCY  {STAMP}"),
        ("classic", "\xc9LO\xcf EMERGY 11:06:30 03/20/01 CH 1"),
        (string('SRC-a","MSG'), "\xc9LO\xcfSE 2,EMRGNCY"),
    ],
)
async def test_alias_with_accents_is_cut_as_the_c25_cuts_it(start, form, output, line):
    c25 = await start(format=output, units=unicodedata.normalize(form, "300,ÉLOÏSE 21\n"))
    assert list(map(who, await says(c25, line))) == [("emergency", "300", "ÉLOÏSE 21")]


@pytest.mark.parametrize(
    ("output", "length", "message"), [("standard", 43, ()), ("bed", 12, (9,)), ("multichannel", 16, (10,))]
)
@pytest.mark.parametrize("how", ["garbled", "lost"])
async def test_one_bad_byte_anywhere_neither_hides_an_emergency_nor_makes_one(start, output, length, message, how):
    c25 = await start({"format": output}, format=output, units="1412,OURS\n412,A\n112,B\n142,C\n141,D\n")
    for position in set(range(length)) - set(message):  # with the one digit of its message gone, nothing shows it
        for scene, expected in (("ptt", 0), ("emergency", 1)):
            last = c25.events(*DECODES)[-1]["seq"] if c25.events(*DECODES) else -1
            for line in (f"damage {position} {how}", f"{scene} 1412", "line ''"):
                c25.simulator.play(line)
            await poll(c25)
            new = [event for event in c25.events("emergency", "man_down") if event["seq"] > last]
            assert len(new) == expected, (position, scene)
            assert {event.get("alias") for event in new} <= {None, "OURS"}, position
