from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.errors import BadReply
from collectors.sti_rfi import codec
from collectors.sti_rfi.codec import Fence, Read, Reply, ReplyDecoder
from collectors.sti_rfi.parameters import PARAMETERS

SERIAL, MODEL = b"F00012K01000", b"RFI-148 250PCDA"
READS = [Read("S54"), codec.rows("I90", 0, 4)]
PIECES = st.sampled_from([b"OK", b"ERROR", b"\r", b"\n", b"\0", b"-", b".", b":", b"9", b"0", b" s", SERIAL])
NOISE = st.lists(PIECES | st.binary(max_size=8), max_size=40).map(b"".join)


def decode(data, size):
    decoder = ReplyDecoder()
    return [reply for at in range(0, len(data), size) for reply in decoder.feed(data[at : at + size])]


def test_requests_are_spelt_as_in_the_manual():
    assert codec.read_request([Read("S54"), Read("S100", "[0]")]) == b"ATI6S54S100[0]\r"
    assert codec.read_request([codec.rows("I90", 0, 4), codec.length("I164")]) == b"ATI6I90[0:3]I164[:]\r"
    assert codec.command_request("P20", -5) == b"ATP20=-5\r"
    assert codec.command_request("&W") == b"AT&W\r"


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize(
    "data",
    [
        b"F00012K01000\r\n1\r\n45\r\n42\r\n39\r\n30\r\nOK\r\n",
        b"F00012K01000\r1\r45\r42\r39\r30\rOK\r",
        b"F00012K01000\n1\n45\n42\n39\n30\nOK\n",
        b"F00012K01000\r\x001\r\x0045\r\x0042\r\x0039\r\x0030\r\x00OK\r\x00",
        b"\r\nF00012K01000\r\n\r\n1\r\n\r\n 45\r\n42 \r\n39\r\n30\r\n\r\nOK\r\n",
        b"ATI6S54I90[0:3]\rF00012K01000\r\n1\r\n45\r\n42\r\n39\r\n30\r\nOK\r\n",
        b"\xff\x00 all OK here\r\n> F00012K01000\r\n1\r\n45\r\n42\r\n39\r\n30\r\nOK\r\n\xfe7\r\nO",
    ],
)
def test_a_reply_is_read_in_every_form_and_in_any_pieces(data, size):
    (reply,) = decode(data, size)
    assert reply.ok
    assert codec.answers(reply, SERIAL, READS) == {"S54": [b"1"], "I90": [b"45", b"42", b"39", b"30"]}


@pytest.mark.parametrize("size", [1, 100])
def test_only_a_whole_line_is_a_result(size):
    replies = decode(b"OK\r\nERROR\r\nBUSY\r\nOKAY\r\nNO ERROR\r\nOK\r\nOK", size)
    assert replies == [Reply([], True), Reply([], False), Reply([], False), Reply([b"OKAY", b"NO ERROR"], True)]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([SERIAL, b"1", b"45", b"42", b"39"], "too few"),
        ([SERIAL, b"1", b"4", b"5", b"42", b"39", b"30"], "too many"),
        ([b"F00099K09000", b"1", b"45", b"42", b"39", b"30"], "serial number"),
    ],
)
def test_values_that_may_have_lost_their_places_are_rejected(lines, reason):
    with pytest.raises(BadReply, match=reason):
        codec.answers(Reply(lines, True), SERIAL, READS)


@pytest.mark.parametrize("bad", [b"4\xfe", b"4.5", b"1_0", b"--1", b"9" * 5000])
def test_one_bad_number_spoils_its_table(bad):
    assert codec.integers([b"45", b"-2000000"]) == [45, -2000000]
    with pytest.raises(BadReply):
        codec.integers([b"45", bad])


@pytest.mark.parametrize(
    ("key", "line", "value"),
    [
        ("power_setpoint", b"250", 250),
        ("power_setpoint", b"110 W", 110),
        ("power_setpoint", b"110 mW", None),
        ("power_setpoint", b"2500", None),
        ("fan_on_temperature", b"-5 deg C", -5),
        ("transmit_timeout", b"4294967.295", 4294967.295),
        ("uptime", b"26:03:04", 93784),
        ("uptime", b"-1", None),
        ("simulcast_delay", b"0.125", 0.000125),
        ("operating_time", b"2", 7200),
        ("frequency", b"148.562500", 148_562_500),
        ("frequency", b"929.6125 MHz", 929_612_500),
        ("frequency", b"148562500", 148_562_500),
        ("frequency", b"0", None),
        ("paging_profile", b"1", 2),
        ("reference_input", b"0", 5_000_000),
        ("reference_mode", b"2", "external_only"),
        ("reference_mode", b"7", "other"),
        ("reference_mode", b"\xfe", None),
        ("external_reference", b"0", "detected"),
        ("fan_override", b"2", None),
        ("ptt_state", b"2", "turn_off_delay"),
        ("ptt_status", b"Enabled", "enabled"),
        ("ptt_status", b"DISABLED:User", "disabled_by_user"),
        ("ptt_status", b"DISABLED:Fault", "disabled_by_fault"),
        ("ptt_status", b"DISABLED:Listening", "listening"),
        ("ptt_status", b"DISABLED:Loading Config", "loading_config"),
        ("ptt_status", b"DISABLED:In Standby", "in_standby"),
        ("ptt_status", b"DISABLED: External Reference", "no_external_reference"),
        ("ptt_status", b"DISABLED:Something New", "other"),
        ("ptt_status", b"Enab\xfeed", None),
    ],
)
def test_a_line_becomes_a_value_in_base_units(key, line, value):
    assert PARAMETERS[key].parse(line) == value


@pytest.mark.parametrize(
    "line", [b"Mon Feb 03 04:05:06 2025", b'"03/02/2025 04:05:06"', b"2025/02/03 04:05:06", b"1738555506"]
)
def test_times_are_read_in_each_format(line):
    assert codec.moment(line) == datetime(2025, 2, 3, 4, 5, 6)


@given(NOISE, st.integers(1, 9))
def test_no_input_raises_and_its_pieces_do_not_matter(data, size):
    assert decode(data, size) == decode(data, len(data) + 1)
    for reply in decode(data, size):
        Fence(1).identity(reply)
    for parse in (codec.moment, codec.text, *(parameter.parse for parameter in PARAMETERS.values())):
        parse(data)


@given(NOISE.filter(bool))
def test_babble_is_not_kept_and_the_next_reply_is_still_read(noise):
    decoder = ReplyDecoder()
    for _ in range(3):
        decoder.feed(noise * (codec.MAX_REPLY // len(noise) + 1))
        assert len(decoder._buffer) <= codec.MAX_REPLY
    assert decoder.feed(b"\r\n27\r\nOK\r\n")[-1].lines[-1] == b"27"


def answer(fence):
    links = fence.request[2:-1].split(b"I")[1:]
    return Reply([{b"6": SERIAL, b"0": MODEL}[link] for link in links], True)


@given(st.integers(0, 10_000), st.integers(1, 255), st.lists(st.sampled_from([b"0", b"1", b"45"]), max_size=30))
def test_a_late_reply_is_never_taken_for_the_fence(number, age, values):
    fence = Fence(number + age)
    assert fence.identity(answer(fence)) == (SERIAL, MODEL)
    assert fence.identity(answer(Fence(number))) is None
    assert fence.identity(Reply([SERIAL, *values], True)) is None


def test_a_garbled_serial_number_never_passes_a_fence():
    for number in range(256):
        lines = answer(fence := Fence(number)).lines
        for place in (place for place, line in enumerate(lines) if line == SERIAL):
            assert fence.identity(Reply([*lines[:place], b"F00012K01001", *lines[place + 1 :]], True)) is None
