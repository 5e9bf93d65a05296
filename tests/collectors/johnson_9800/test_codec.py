import pytest
from hypothesis import given
from hypothesis import strategies as st

from collectors.johnson_9800.codec import (
    Call,
    CallEvent,
    Frame,
    FrameDecoder,
    ScanEvent,
    TransmitEvent,
    read_event,
    read_nak,
    read_status,
)
from collectors.johnson_9800.replies import Owed, Reply

hexed = bytes.fromhex
GOOD, GOOD_FRAME = hexed("ba 01 02 37 02 c4 7e"), Frame(1, 2, 0x37, b"\x02")


def byte_by_byte(data):
    decoder = FrameDecoder()
    return [frame for byte in data for frame in decoder.feed(bytes([byte]))]


@pytest.mark.parametrize(
    ("data", "wire"),
    [
        ("02", "ba 01 02 37 02 c4 7e"),
        ("ba", "ba 01 02 37 10 00 0c 7e"),
        ("7e", "ba 01 02 37 10 01 48 7e"),
        ("10", "ba 01 02 37 10 02 b6 7e"),
        ("10 33 ff ba ba", "ba 01 02 37 10 02 33 ff 10 00 10 00 10 02 7e"),
        ("10 00", "ba 01 02 37 10 02 00 b6 7e"),  # not in the manual: data that looks like an escape
    ],
)
def test_the_manuals_examples_encode_and_decode(data, wire):
    frame, wire = Frame(1, 2, 0x37, hexed(data)), hexed(wire)
    assert frame.encode() == wire
    assert FrameDecoder().feed(wire) == byte_by_byte(wire) == [frame]
    assert FrameDecoder().feed(b"\x00\xffnoise\x10" + wire + b"\xba\x01") == [frame]


@pytest.mark.parametrize(
    "damaged",
    [
        pytest.param("ba 01 02 37 02 c5 7e", id="checksum"),
        pytest.param("ba 01 02 37 10 03 b3 7e", id="unknown escape"),
        pytest.param("ba 01 02 37 b6 10 7e", id="half an escape"),
        pytest.param("ba 01 02 37", id="no end"),
        pytest.param("01 02 37 02 c4 7e", id="no start"),
        pytest.param("ba 01 02 fd 7e", id="no opcode"),
        pytest.param("ba 01 02 37 c6" + "00" * 509 + "7e", id="too long"),
    ],
)
def test_a_damaged_frame_is_marked_and_the_next_one_is_read(damaged):
    wire = hexed(damaged) + GOOD
    assert FrameDecoder().feed(wire) == byte_by_byte(wire) == [None, GOOD_FRAME]


def test_an_endless_frame_does_not_grow_the_buffer():
    decoder = FrameDecoder()
    for chunk in (b"\xba", *[b"x" * 2048] * 50):
        assert decoder.feed(chunk) == []
    assert len(decoder._body) <= 513


awkward = st.one_of(st.sampled_from(b"\xba\x7e\x10\x00\x01\x02"), st.integers(0, 255))
wires = st.lists(awkward, max_size=40).map(bytes)


@given(wires, st.builds(Frame, awkward, awkward, awkward, wires))
def test_any_frame_is_read_after_any_noise_however_it_is_cut(noise, frame):
    wire = noise + frame.encode()
    assert FrameDecoder().feed(wire) == byte_by_byte(wire)
    assert byte_by_byte(wire)[-1] == frame


@given(st.sampled_from([0x48, 0x49, 0x4A]), st.binary(max_size=7))
def test_no_data_makes_a_reader_raise(opcode, data):
    assert isinstance(read_event(opcode, data), CallEvent | ScanEvent | TransmitEvent | None)
    assert (read_status(data) is None) == (len(data) < 2)
    assert "NAK" in read_nak(data)


@pytest.mark.parametrize(
    ("opcode", "data", "event"),
    [
        (0x48, "3e 02 15 01 2c", CallEvent(Call(True, True, 2, 21, "priority_1", 300))),
        (0x48, "3f 01 ff ff fe", CallEvent(Call(True, True, 1, 255, "all_call", 65534))),
        (0x48, "38 03 63", CallEvent(Call(True, True, 3, 99, "block_decode"))),
        (0x48, "31 00 04", CallEvent(Call(True, False, 0, 4, "group_scan"))),
        (0x48, "23 01 04", CallEvent(Call(False, False, 1, 4, "last_selected"))),
        (0x48, "ed 01 04", CallEvent(Call(False, True, 1, 4, "priority_2"))),
        (0x48, "32 01 04", CallEvent(Call(True, False, 1, 4, "other"))),
        (0x48, "1e", CallEvent(None)),
        (0x48, "00 02", CallEvent(None)),
        (0x48, "1e 02 01 2c", CallEvent(None)),  # a Multi-Net end with all but the group
        (0x48, "", None),
        (0x48, "3e 02 15 01", None),
        (0x49, "00", ScanEvent("stopped")),
        (0x49, "01", ScanEvent("group")),
        (0x49, "02", ScanEvent("system_and_group")),
        (0x49, "03", ScanEvent("other")),
        (0x49, "", None),
        (0x4A, "00", TransmitEvent()),
        (0x4A, "01", TransmitEvent("voice")),
        (0x4A, "02", TransmitEvent("data")),
        (0x4A, "03", TransmitEvent(failure="busy")),
        (0x4A, "04", TransmitEvent(failure="out_of_range")),
        (0x4A, "05", TransmitEvent(failure="disabled")),
        (0x4A, "06", None),
    ],
)
def test_notifications(opcode, data, event):
    assert read_event(opcode, hexed(data)) == event


@pytest.mark.parametrize(
    ("data", "flag"),
    [
        ("40 00", "encryption_on"),
        ("20 00", "companding"),
        ("08 00", "phone_group"),
        ("04 00", "handshake"),
        ("00 20", "trunked"),
        ("00 10", "multi_site"),
        ("00 08", "speaker_gate"),
        ("00 04", "receive_gate"),
        ("00 02", "microphone_gate"),
    ],
)
def test_each_status_bit_sets_one_flag(data, flag):
    assert [name for name, on in read_status(hexed(data)).flags.items() if on] == [flag]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("02 00", ("stopped", "system_and_group", False, None)),
        ("81 00", ("group", "group", False, None)),
        ("80 00", ("other", "stopped", False, None)),
        ("13 01", ("stopped", "other", True, None)),
        ("00 60 02 15", ("stopped", "stopped", False, Call(True, True, 2, 21))),
        ("00 80", ("stopped", "stopped", False, Call(False, False))),
    ],
)
def test_status_replies(data, expected):
    status = read_status(hexed(data))
    assert (status.scan, status.scan_type, status.transmitting, status.call) == expected


def test_a_nak_gives_its_reason():
    assert [read_nak(bytes([0, code])).partition(" (")[0] for code in range(12)] == [
        *("unsupported message", "bad format", "out of range", "unknown system or group", "disabled"),
        *("hardware failure", "power-off denied", "table full", "table empty", "not found", "wrong mode"),
        "unknown reason",
    ]
    assert read_nak(b"\x01\x0a") == "wrong mode (NAK 0x0A, worth trying again)"


@given(st.lists(st.sampled_from(["ask status", "ask ack", "deliver", "nak", "lose"]), max_size=60))
def test_nothing_is_settled_while_a_reply_is_on_its_way_and_a_sound_link_settles_in_two_requests(steps):
    owed, on_the_way = Owed(), []
    for step in steps:
        if step.startswith("ask"):
            on_the_way.append(owed.fence if owed else Reply.STATUS if step == "ask status" else Reply.ACK)
            owed.asked(on_the_way[-1])
        elif on_the_way:
            reply = on_the_way.pop(0)
            if step != "lose":
                assert owed.answered(Reply.NAK if step == "nak" else reply)
        assert owed or not on_the_way
    for reply in on_the_way:
        owed.answered(reply)
    for _ in range(2):
        owed.asked(reply := owed.fence)
        owed.answered(reply)
    assert not owed
