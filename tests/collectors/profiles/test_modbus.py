"""Against pymodbus's server, and against units that are written here byte by byte."""

import asyncio
import contextlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from bridge.errors import DeviceError
from collectors.profiles.addresses import INPUT, Register
from collectors.profiles.modbus.codec import Reply, ReplyFinder, Request
from tests.collectors.profiles.support import Watched, crc, poll_json, read, rtu_reply, save, tcp_device
from tests.support.equipment import modbus_server
from tests.support.programs import RADIOBRIDGE, Process, run
from tests.support.waiting import until

REQUEST, REPLY = crc(bytes.fromhex("0104 0010 0001")), crc(bytes.fromhex("0104 02 04d2"))
REGISTERS = {0: 111, 10: 222, 20: 333}  # three requests whose replies look alike
POINTS = {"a_voltage": {"at": "input 0"}, "b_voltage": {"at": "input 10"}, "c_voltage": {"at": "input 20"}}
VALUES = {"a_voltage": 111, "b_voltage": 222, "c_voltage": 333}
each_framing = pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])


class Units:
    """A serial server with RTU units behind it. Like them, it answers one request after another."""

    def __init__(self, *alive):
        self.alive, self.requests, self.connections = set(alive), [], 0

    async def answer(self, request):
        return rtu_reply(request, REGISTERS)

    async def __call__(self, reader, writer):
        self.connections += 1
        while request := await reader.readexactly(8):
            self.requests.append(request)
            if request[0] in self.alive:
                writer.write(await self.answer(request))


def found(*chunks):
    finder = ReplyFinder()
    finder.expect(Request(1, INPUT, 16, 1), REQUEST)
    return [reply for chunk in chunks for reply in finder.feed(chunk)]


def test_requests_are_as_the_specification_has_them():
    assert Request(1, INPUT, 16, 1).encode() == REQUEST
    assert Request(9, 2, 258, 3, 7).encode() == bytes.fromhex("0007 0000 0006 09 02 0102 0003")


@pytest.mark.parametrize("before", [b"\x00", REQUEST, REPLY[:4]], ids=["stray byte", "echo", "cut-off reply"])
def test_a_reply_is_found_after_what_makes_pymodbus_alone_lose_it(before):
    assert not FramerRTU(DecodePDU(is_server=False)).decode(before + REPLY)[3]
    assert found(before + REPLY) == found(*map(bytes, zip(before + REPLY))) == [Reply({Register(INPUT, 16): 1234})]


@given(st.binary(max_size=300), st.binary(max_size=30), st.integers(1, 40))
def test_noise_around_a_reply_changes_nothing(before, after, size):
    data = before + REPLY + after
    assert found(*(data[at : at + size] for at in range(0, len(data), size))) == [Reply({Register(INPUT, 16): 1234})]


def test_a_damaged_reply_and_one_of_another_unit_or_size_are_not_taken():
    damaged = [REPLY[:at] + bytes([REPLY[at] ^ 1 << bit]) + REPLY[at + 1 :] for at in range(7) for bit in range(8)]
    others = [crc(bytes.fromhex(text)) for text in ("0204 02 04d2", "0103 02 04d2", "0104 04 04d2 0000")]
    assert [reply for reply in (*damaged, *others) if found(reply)] == []


@each_framing
async def test_every_table_and_type_is_read_and_a_missing_register_costs_only_its_point(rtu):
    holding = {0: 0xFF9C, 1: 0xFFFF, 2: 0xFFFE, 4: 0x3DCC, 5: 0xCCCD, 6: 0x7FC0, 7: 0, 8: 0x8000, 9: 0b1101}
    tables = {
        "holding": holding,
        "input": {0: 2, 1: 0x8FA6, 2: 0xAE00},
        "coil": {3: True},
        "discrete": {0: True, 1: False},
    }
    points = {
        "signed_temperature": {"at": "holding 0", "as": "s16", "scale": "0.1"},
        "long_current": {"at": "holding 1", "as": "s32"},
        "missing_voltage": {"at": "holding 3"},
        "float_voltage": {"at": "holding 4", "as": "f32"},
        "nan_voltage": {"at": "holding 6", "as": "f32"},
        "marked_temperature": {"at": "holding 8", "as": "s16", "absent": "0x8000", "valid": ["-40000", "0"]},
        "charge_state": {"at": "holding 9", "bits": "2-3", "map": {"3": "float"}},
        "swapped_energy": {"at": "input 0", "as": "u32", "order": "low_first"},
        "relay_contact": {"at": "coil 3"},
        "door_contact": {"at": "discrete 0", "is": "0"},
        "gate_contact": {"at": "discrete 1", "is": "0"},
    }
    async with modbus_server({7: tables}, rtu=rtu) as url:
        assert (await read(type="modbus", url=url, unit=7, points=points, timeout=20))[0] == {
            "signed_temperature": -10,
            "long_current": -2,
            "float_voltage": 0.1,
            "charge_state": "float",
            "swapped_energy": 0x8FA60002,
            "relay_contact": True,
            "door_contact": False,
            "gate_contact": True,
        }


@each_framing
async def test_units_of_one_server_each_give_their_own_values_beside_one_that_is_not_there(site, rtu):
    async with modbus_server({unit: {"input": {0: 100 * unit}} for unit in (1, 2)}, rtu=rtu) as url:
        one, two, three = (
            Watched(site, f"u{n}", type="modbus", url=url, unit=n, points={"voltage": {"at": "input 0"}})
            for n in (1, 2, 3)
        )
        await site.start(up=False)
        await until(lambda: (one.values, two.values) == ({"voltage": 100}, {"voltage": 200}) and three.alarms)
        await site.stop()


async def test_no_request_writes_or_reaches_across_a_gap(steady_time):
    async with tcp_device(units := Units(1)) as url:
        await read(type="modbus", url=url, points=POINTS)
        with pytest.raises(DeviceError, match="no other profile fits it; addresses count from 0"):
            await read(type="epever_tracer", url=url)
    assert [request[:6].hex() for request in units.requests[:3]] == ["010400000001", "0104000a0001", "010400140001"]
    assert {request[1] for request in units.requests} == {4}


async def test_the_profile_that_would_fit_is_named():
    async with modbus_server({1: {"input": dict.fromkeys([0x311A, 0x3201, 0x331A, 0x331B, 0x331C], 1)}}) as url:
        with pytest.raises(DeviceError, match="has nothing that the profile modbus reads; try `type: epever_tracer`"):
            await read(type="modbus", url=url, points=POINTS, timeout=20)


async def test_echoes_noise_and_cut_off_replies_never_give_a_wrong_value(site):
    class Noisy(Units):
        chance = random.Random(2)

        async def answer(self, request):
            reply = await super().answer(request)
            return request + self.chance.randbytes(3) + reply[: 4 if len(self.requests) % 3 == 0 else None] + b"\0"

    async with tcp_device(Noisy(1)) as url:
        unit = Watched(site, type="modbus", url=url, points=POINTS, timeout=0.1, interval=0.5)
        await site.start()
        seen = unit.values_at_polls()
        await unit.polls(4)
        assert (seen[-4:], unit.device.health.errors) == ([VALUES] * 4, 0)


@pytest.mark.parametrize("stalls", [{4: 1.5}, {4: 2.5}, {4: 1.1, 5: 1.6}, {5: 7}], ids=str)
async def test_a_late_reply_is_never_taken_for_that_of_another_register(site, stalls):
    """After a stall, in timeouts, the unit answers each request that has waited."""

    class Stalling(Units):
        async def answer(self, request):
            await asyncio.sleep(0.2 * stalls.get(len(self.requests), 0.1))
            return await super().answer(request)

    async with tcp_device(units := Stalling(1)) as url:
        unit = Watched(site, type="modbus", url=url, points=POINTS, timeout=0.2, interval=1)
        await site.start()

        def never_wrong():
            assert unit.values.items() <= VALUES.items()
            return len(units.requests) > 12 and unit.values == VALUES

        await until(never_wrong)


def test_an_echo_that_begins_like_the_reply_is_not_taken_for_a_cut_off_one():
    finder, request = ReplyFinder(), Request(1, INPUT, 0x0200, 1)
    finder.expect(request, request.encode())
    assert [reply for byte in request.encode() for reply in finder.feed(bytes([byte]))] == []
    assert not finder.begun


async def test_on_a_bus_that_is_never_idle_every_unit_has_its_turn_even_after_a_lost_reply(site):
    class Slow(Units):
        async def answer(self, request):
            await asyncio.sleep(0.03)
            return b"" if len(self.requests) == 40 else await super().answer(request)

    async with tcp_device(units := Slow(*range(1, 7))) as url:
        for n in units.alive:
            Watched(site, f"u{n}", type="modbus", url=url, unit=n, points=POINTS, timeout=0.1, interval=0.1)
        await site.start()
        await until(lambda: {request[0] for request in units.requests[45:]} == units.alive)


async def test_a_poll_that_outlasts_its_values_still_shows_each_in_turn(site):
    class Slow(Units):
        async def answer(self, request):
            await asyncio.sleep(0.3)
            return await super().answer(request)

    async with tcp_device(Slow(1)) as url:
        unit, seen = Watched(site, type="modbus", url=url, points=POINTS, interval=0.1), {}
        await site.start()
        await until(lambda: seen.update(unit.values) or seen == VALUES)


async def test_an_alarm_takes_words_for_a_bit_and_holds_while_the_address_that_raised_it_is_missing(site, tmp_path):
    (tmp_path / "io.yaml").write_text(
        """
protocol: modbus
points: {voltage: {at: input 0}}
alarms:
  open: {at: [discrete 1, discrete 3], is: true}
  shut: {at: discrete 3, is_not: off}
"""
    )
    io = await site.add("epever_tracer")
    io.settings["type"], io.simulator.cells = "io", {(4, 0): 5, (2, 1): 1, (2, 3): 0}
    await site.start(profiles=".")
    assert io.alarms.keys() == {"open"}
    del io.simulator.cells[2, 1]
    await io.polls(2)
    assert io.alarms.keys() == {"open"}
    io.simulator.cells[2, 1] = 0
    await until(lambda: not io.alarms)


@pytest.mark.parametrize("silent", [0, 10, 20])
async def test_a_register_that_is_answered_with_silence_costs_only_its_point(steady_time, silent):
    class Mute(Units):
        async def answer(self, request):
            return b"" if request[3] == silent else await super().answer(request)

    async with tcp_device(Mute(1)) as url:
        values, _ = await read(type="modbus", url=url, points=POINTS, timeout=0.1)
    assert values == {key: value for key, value in VALUES.items() if value != REGISTERS[silent]}


async def test_dead_units_neither_close_the_bus_nor_starve_the_others_and_come_back(site):
    async with tcp_device(units := Units(*range(1, 7))) as url:
        live, *others = (
            Watched(site, f"u{n}", type="modbus", url=url, unit=n, points=POINTS, interval=0.5) for n in range(1, 7)
        )
        await site.start()
        units.alive = {1, 3, 4, 5, 6}

        def down_while_the_live_one_stays(count):
            assert live.values == VALUES
            return sum("device_down" in other.alarms for other in others) == count

        await until(lambda: down_while_the_live_one_stays(1))
        assert "no reply to a read from unit 2" in others[0].alarms["device_down"].text
        units.alive = {1}
        await until(lambda: all("device_down" in other.alarms for other in others))
        await live.polls(1)
        polls = live.device.health.polls
        await until(lambda: down_while_the_live_one_stays(5) and live.device.health.polls > polls + 8)
        units.alive = set(range(1, 7))
        await until(lambda: down_while_the_live_one_stays(0))
        assert [other.values for other in others] == [VALUES] * 5
        assert (units.connections, live.device.health.errors) == (1, 0)


async def test_a_serial_server_that_goes_silent_to_every_unit_is_dialled_again(site):
    async with tcp_device(units := Units(1, 2)) as url:
        both = [Watched(site, f"u{n}", type="modbus", url=url, unit=n, points=POINTS, timeout=0.1) for n in (1, 2)]
        await site.start()
        units.alive = set()
        await until(lambda: units.connections > 1)
        units.alive = {1, 2}
        await until(lambda: [unit.values for unit in both] == [VALUES] * 2)


async def test_a_gateways_word_that_a_unit_is_silent_is_not_a_missing_register():
    async def gateway(reader, writer):
        while request := await reader.readexactly(12):
            writer.write(request[:4] + bytes([0, 3, request[6], 0x84, 11]))

    async with tcp_device(gateway) as url:
        with pytest.raises(DeviceError, match=r"unit 1 on modbus://\S+ does not answer the gateway"):
            await read(type="modbus", url=url.replace("tcp", "modbus"), points=POINTS, timeout=20)


async def test_units_share_a_serial_port_through_a_reload_and_an_unplugging(site):
    one = await site.add("epever_tracer", "one", link="pty", options={"unit": "1,2,3"})
    two = Watched(site, "two", **one.settings, unit=2)
    await site.start()
    del site.config["devices"]["one"]
    three = Watched(site, "three", **two.settings | {"unit": 3})
    await site.reload()
    await until(lambda: three.values.get("battery_voltage") == 27.2)
    assert (two.device.up, two.device.health.reconnects) == (True, 0)
    status, output = await run(RADIOBRIDGE, "check", "--connect", "-c", save(site))
    assert (status, output.count("NOT TRIED")) == (1, 2)

    await one.server.stop()
    await until(lambda: not (two.device.up or three.device.up))
    await one.server.start()
    await until(lambda: two.device.up and three.device.up)
    await site.stop()
    status, output = await run(RADIOBRIDGE, "check", "--connect", "-c", save(site))
    assert (status, output.count(": ok: ")) == (0, 2)


@each_framing
async def test_a_recording_plays_even_after_an_edit(site, tmp_path, rtu):
    async with modbus_server({5: {"input": {0x331A: 1276, 0x331B: 0xFFFD, 0x331C: 0xFFFF}}}, rtu=rtu) as url:
        Watched(site, type="epever_tracer", url=url, unit=5, timeout=20)
        async with Process(RADIOBRIDGE, "record", "-c", save(site), "dev", "out.jsonl", cwd=tmp_path) as recorder:
            await recorder.says("recording")
            await until(lambda: (tmp_path / "out.jsonl").read_text().count("received") > 30)
            assert await recorder.stop() == 0
    for more, extra in (
        (("--set", "unit=5"), {}),
        (
            ("--set", "points.raw_level.at=input 0x331A", "--set", "points.new_level.at=input 0x331D"),
            {"raw_level": 1276},
        ),
    ):
        points = (await poll_json("epever_tracer", "replay:out.jsonl", *more, cwd=tmp_path))["points"]
        assert {k: v for k, v in points.items() if v is not None} == {
            "battery_voltage": 12.76,
            "battery_current": -0.03,
        } | extra


async def test_a_server_that_drops_idle_connections_takes_no_unit_down_but_one_that_is_gone_does(site):
    class Impatient(Units):
        async def __call__(self, reader, writer):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(super().__call__(reader, writer), 0.2)

    async with tcp_device(units := Impatient(1)) as url:
        unit = Watched(site, type="modbus", url=url, points=POINTS, interval=0.5)
        await site.start()
        await unit.polls(3)
        assert units.connections > 2
        assert (unit.values, unit.device.health.reconnects, unit.device.health.errors) == (VALUES, 0, 0)
    await until(lambda: "device_down" in unit.alarms)
    assert "connection refused" in unit.alarms["device_down"].text


async def test_a_unit_that_is_always_too_slow_is_not_called_the_wrong_type(steady_time):
    class Slow(Units):
        async def answer(self, request):
            await asyncio.sleep(0.25)
            return await super().answer(request)

    async with tcp_device(Slow(1)) as url:
        with pytest.raises(DeviceError, match=r"no reply .* a longer timeout"):
            await read(type="modbus", url=url, points={"voltage": {"at": "input 0"}}, timeout=0.1)
