import asyncio
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.errors import DeviceError
from collectors.profiles.lines.codec import PushedLines, VeDirect
from collectors.profiles.lines.pattern import Pattern
from tests.collectors.profiles.support import Watched, read, tcp_device, vedirect_block
from tests.support.waiting import until

BLOCK = b"\r\nV\t12800\r\nI\t-250\r\nChecksum\t\x0f"
FIELDS = {"v": b"12800", "i": b"-250"}
HEXADECIMAL = b":A0102000543\n"


def fed(decoder, data, size=1):
    return [frame for at in range(0, len(data), size) for frame in decoder.feed(data[at : at + size])]


def repeating(*chunks):
    async def converse(reader, writer):
        for chunk in itertools.cycle(chunks):
            writer.write(chunk)
            await asyncio.sleep(0.05)

    return converse


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_block_is_read_in_any_pieces_with_a_hexadecimal_message_at_any_place(size):
    assert sum(BLOCK) % 256 == 0
    for at in (*range(len(BLOCK) - 1), len(BLOCK)):
        assert fed(VeDirect(), BLOCK[:at] + HEXADECIMAL + BLOCK[at:] + BLOCK, size) == [FIELDS] * 2, at


@pytest.mark.parametrize("byte", b":\r\n\t\0")
def test_the_checksum_may_be_any_byte(byte):
    blocks = (vedirect_block(V=1, X="A" * count + chr(last)) for count in range(8) for last in range(59, 127))
    block = next(block for block in blocks if block[-1] == byte)
    assert [fields["v"] for fields in fed(VeDirect(), block + BLOCK)] == [b"1", b"12800"]


def test_a_block_with_a_damaged_lost_or_stray_byte_is_dropped_and_the_stream_goes_on():
    for at in range(len(BLOCK)):
        for middle in (bytes([BLOCK[at] ^ 4]), b"", b"\xff" + BLOCK[at : at + 1], b"\0" + BLOCK[at : at + 1]):
            frames = fed(VeDirect(), BLOCK[:at] + middle + BLOCK[at + 1 :] + BLOCK * 3)
            assert frames in ([FIELDS] * 2, [FIELDS] * 3), (at, middle)


@given(st.binary(max_size=3000))
def test_after_any_noise_blocks_and_lines_are_read_again(noise):
    assert fed(VeDirect(), noise + BLOCK * 3, 64)[-1] == FIELDS
    assert fed(PushedLines([]), noise + b"\nT=1\n", 64)[-1] == {"t": b"1"}


@pytest.mark.parametrize(
    ("pattern", "line", "fields"),
    [
        ("VOUT={vout}", "VOUT=53.9", {"vout": "53.9"}),
        ("VOUT={vout}", "VOUT=  53.9", {"vout": "53.9"}),
        ("VOUT={vout}", "MAX VOUT=60", None),
        ("{V} V, {i} A", "12.5V,  -3 A", {"v": "12.5", "i": "-3"}),
        ("{v} V, {i} A", "12.5 V, -3", None),
        ("{a} {b}", "1    2", {"a": "1", "b": "2"}),
        ('{"t": {t}}', '{"t": 4}', {"t": "4"}),
        ("(.*)+{x}", "aaaa", None),
        ("OK", "OK", {}),
        ("OK", "OKAY", None),
    ],
)
def test_a_pattern_is_literal_text_around_placeholders(pattern, line, fields):
    assert Pattern.parse(pattern).match(line) == fields


def test_with_no_pattern_a_line_is_pairs():
    lines = b"\xff\0T=21.5, H: 40;door\tON\r\nV=12,5\r\nI=1\x003\r\n"
    assert fed(PushedLines([]), lines) == [{"t": b"21.5", "h": b"40", "door": b"ON"}, {"v": b"12,5"}, {"i": b"1?3"}]


async def test_a_battery_monitors_two_blocks_make_one_reading_and_a_field_that_stops_goes_absent(site):
    blocks = [vedirect_block(V=12800, SOC=876, TTG=-1, T="---"), vedirect_block(H1=-5, I=-250)]

    async def converse(reader, writer):
        while True:
            for block in list(blocks):
                writer.write(block)
                await asyncio.sleep(0.05)

    values = {"battery_voltage": 12.8, "battery_charge": 87.6, "battery_current": -0.25}
    async with tcp_device(converse) as url:
        assert await read(type="victron_vedirect", url=url) == (values, set())
        monitor = Watched(site, type="victron_vedirect", url=url, timeout=0.3)
        await site.start()
        assert monitor.values == values
        blocks.pop()
        await until(lambda: monitor.values == {"battery_voltage": 12.8, "battery_charge": 87.6})
        blocks[0] = blocks[0].replace(b"128", b"129")
        await until(lambda: "device_down" in monitor.alarms)
        assert monitor.values == {}


async def test_an_alarm_that_comes_and_goes_between_two_polls_is_seen(site):
    async def converse(reader, writer):
        writer.write(vedirect_block(V=12800, ERR=0) * 2)
        await go.wait()
        writer.write(vedirect_block(V=12800, ERR=17) + vedirect_block(V=12800, ERR=0))
        await reader.read()

    go = asyncio.Event()
    async with tcp_device(converse) as url:
        charger = Watched(site, type="victron_vedirect", url=url, interval=3600)
        await site.start()
        go.set()
        await until(lambda: len(charger.events()) == 2)
    assert [(event["event_type"], event["text"]) for event in charger.events()] == [
        (kind, "The charger reports an error: ERR is 17") for kind in ("alarm_raised", "alarm_cleared")
    ]


async def test_the_end_of_a_line_that_was_under_way_is_not_taken_for_a_line(steady_time):
    async with tcp_device(repeating(b"T=48\r\n", b"T=21\r\nVOU")) as url:
        assert (await read(type="lines", url=url, points={"temperature": {"at": "T"}}))[0] == {"temperature": 21}


async def test_a_talker_that_fits_another_profile_is_down_and_that_profile_is_named(steady_time):
    async with tcp_device(repeating(BLOCK)) as url:
        for more in ({}, {"ask": [{"send": "T?\r", "expect": "T={t}"}]}):
            with pytest.raises(DeviceError, match="try `type: victron_vedirect`"):
                await read(type="lines", url=url, timeout=0.3, points={"temperature": {"at": "T"}}, **more)


async def test_asked_lines_survive_echo_notices_a_cut_off_reply_and_a_request_that_is_refused(steady_time):
    replies = {
        b"V?\r": [b"5", b"OK\r\n+NOTICE: 7\r\n\xfe53.9\r\n"],
        b"T?\r": [b"ERROR\r\n"] * 9,
        b"I?\r": [b"I=nan\r\n"] * 9,
    }
    heard = []

    async def converse(reader, writer):
        while request := await reader.readuntil(b"\r"):
            heard.append(request)
            writer.write(request + (replies[request].pop(0) if replies[request][1:] else replies[request][0]))

    asks = [{"send": "V?\r", "expect": "{v}"}, {"send": "T?\r", "expect": "T={t}"}, {"send": "I?\r", "expect": "I={i}"}]
    points = {"voltage": {"at": "v"}, "temperature": {"at": "t"}, "current": {"at": "i"}}
    async with tcp_device(converse) as url:
        assert (await read(type="lines", url=url, ask=asks, points=points, timeout=0.1))[0] == {"voltage": 53.9}
    assert set(heard) == set(replies)


async def test_a_late_answer_is_never_taken_for_that_of_another_question(site):
    async def converse(reader, writer):
        while request := await reader.readuntil(b"\r"):
            heard.append(request)
            await asyncio.sleep(0.5 if len(heard) == 4 else 0.02)
            writer.write(request[:1] * 3 + b"\r\n")

    heard, values = [], {f"v{n}_voltage": 111 * n for n in (1, 2, 3)}
    asks = [{"send": f"{n}?\r", "expect": f"{{v{n}}}"} for n in (1, 2, 3)]
    async with tcp_device(converse) as url:
        points = {key: {"at": key[:2]} for key in values}
        device = Watched(site, type="lines", url=url, ask=asks, points=points, timeout=0.2, interval=1)
        await site.start()

        def never_wrong():
            assert device.values.items() <= values.items()
            return len(heard) > 12 and device.values == values

        await until(never_wrong)


async def test_the_end_of_a_notice_that_was_under_way_is_not_taken_for_a_bare_reply(steady_time):
    async def converse(reader, writer):
        for reply in (b"A=1\r\n+NOTICE: 1", b"7\r\n53.9\r\nPSU> "):
            await reader.readuntil(b"\r")
            writer.write(reply)
        await reader.read()

    asks = [{"send": "A?\r", "expect": "A={a}"}, {"send": "V?\r", "expect": "{v}"}]
    async with tcp_device(converse) as url:
        assert (await read(type="lines", url=url, ask=asks, points={"voltage": {"at": "v"}}))[0] == {"voltage": 53.9}
