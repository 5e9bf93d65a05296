"""What to ask the transmitter and when, and which part carries out each control."""

import asyncio
import re
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.controls import Control
from bridge.errors import BadReply, Refused, Rejected
from bridge.model import Point, Value
from bridge.vocabulary import snake_case

from . import codec, sensors
from .alarms import POWER_OVER_CUTOFF
from .catalogue import CARRIER_OFFSETS, CHANNEL_FREQUENCY, INPUT_ACTIVE, POINT, PROTOCOLS
from .codec import Read, Reply, ReplyDecoder
from .dialogue import MAX_ROWS, Answers, Dialogue
from .faults import Faults
from .keying import Keying
from .on_air import OnAir
from .parameters import FAST, SLOW, Readings, enumeration, one_of, read_now, readings, within
from .readiness import Readiness
from .replaying import StandIn
from .restarts import UTC, Restarts, clock_offset
from .settings import StiSettings
from .shortfall import shortfalls
from .statistics import Statistics
from .writing import Writing

MAX_CHANNELS = 16
CLOCK_TOLERANCE = 5  # seconds
_LOCAL_TIME = Read("G11")
_FAST_READS = [parameter.read for parameter in FAST.values()]
# Those near the key go in a short request of their own, so that noise on the others casts no doubt on them.
_SLOW_GROUPS = [[p for p in SLOW.values() if (p.read.command in codec.NEAR_KEY) == near] for near in (False, True)]
_PROFILES = (("P91", PROTOCOLS, enumeration(PROTOCOLS[0])), ("P92", CARRIER_OFFSETS, within(-4000, 4000, "Hz")))
_parse_input = one_of(False, True)  # 2 is an input that this hardware lacks


@cache
def _channel_point(number: int) -> Point:
    return CHANNEL_FREQUENCY.at(f"channel_{number}")


class StiCollector(Collector[StiSettings, Reply]):
    serial_advice = "the front port runs at 19200"

    def __init__(self, runner: CollectorHost, settings: StiSettings) -> None:
        super().__init__(runner, settings)
        self._dialogue = Dialogue(self)
        self._faults = Faults(self, self._dialogue)
        self._keying = Keying(self, self._dialogue, self._faults)
        self._on_air = OnAir(self, self._dialogue)
        self._writing = Writing(self, self._dialogue, self._faults, self._on_air)
        self._restarts = Restarts(self, self._dialogue)
        self._readiness = Readiness(self)
        self._statistics = Statistics(self._dialogue)
        self._watcher: asyncio.Task[None] | None = None
        self._inputs: dict[int, Point] = {}
        self._fast_reads = _FAST_READS
        self._serial_number = b""  # of the transmitter that was set up
        self._just_set_up = False
        self._told_lacking: set[str] = set()
        self._ptt_status: Value | None = None
        self._slow_due = 0.0

    def stand_in(self, exchanges: Sequence[tuple[bytes, bytes]]) -> Callable[[bytes], bytes]:
        # A release that did not read this asked nothing twice, so there a second answer is already the next poll's.
        self._dialogue.confirming = any(FAST["fault_reporting"].read.command.encode() in sent for sent, _ in exchanges)
        return StandIn(exchanges).answer

    def decoder(self) -> ReplyDecoder:
        self._dialogue.in_step, self._dialogue.serial_number = False, b""
        return ReplyDecoder()

    def on_frame(self, frame: Reply) -> None:
        self._dialogue.in_step = False  # it never speaks unasked

    async def resynchronize(self) -> None:
        await self._dialogue.synchronize()

    def on_down(self) -> None:
        self._dialogue.in_step = self._on_air.watching = False
        self._keying.end_early()

    async def shutdown(self) -> None:
        self._on_air.watching = False
        await self._keying.stop()

    # Once for each connection

    async def setup(self) -> None:
        dialogue = self._dialogue
        self._keying.resume()
        dialogue.forget_firmware()
        await dialogue.settle()
        serial_number, model = dialogue.serial_number, codec.text(dialogue.model) or ""
        if serial_number != self._serial_number:
            self._restarts.forget()
            self._readiness.forget()
            self._on_air.forget_pages()
        if not re.search("148|900", model):
            self.notice(f"the manual that radiobridge follows has no {model}, so it is read like an RFI-148")
        approval = await dialogue.read_text("I175")
        self.identify(
            model=model,
            serial_number=codec.text(serial_number) or "",
            firmware=await dialogue.read_text("I4"),
            fpga=await dialogue.read_text("I18"),
            manufacture_date=await dialogue.read_text("I5"),
            approval={"0": "ACMA", "1": "FCC", "2": "ETSI"}.get(approval, approval),
        )
        self._on_air.sensors = await sensors.learn(dialogue, model, self.settings.sensor_details)
        await self._faults.learn()
        await self._learn_inputs()
        await self._statistics.learn()
        self._serial_number, self._just_set_up, self._slow_due = serial_number, True, 0
        if not self._watcher and not self.visiting and (seconds := self.settings.between_looks):
            self._watcher = self.spawn(self._on_air.watch(seconds))

    async def _learn_inputs(self) -> None:
        count = min(await self._dialogue.read_length("R250"), MAX_ROWS)
        names = await self._dialogue.read_column("R248", count)
        directions = await self._dialogue.read_column("R249", count)
        self._inputs, self._fast_reads = {}, _FAST_READS
        if len(names) == len(directions) == count and names == await self._dialogue.read_column("R248", count):
            for row, (name, direction) in enumerate(zip(names, directions, strict=True)):
                if direction == b"0" and (key := snake_case(codec.text(name) or "")):
                    self._inputs[row] = INPUT_ACTIVE.at(key)
        if self._inputs:
            self._fast_reads = [*_FAST_READS, codec.rows("R250", 0, max(self._inputs) + 1)]

    # Each poll

    async def poll(self) -> None:
        self._on_air.watching = False
        state = await self._read_state()
        restarted = await self._restarts.notice(state[POINT["uptime"]])
        self._faults.restarted |= restarted
        if (restarted and not self._just_set_up) or self._dialogue.serial_number != self._serial_number:
            self.poll_soon(setup=True)  # it may have other firmware now, with other fault numbers
            return
        self._just_set_up = False
        await self._read_on_air()
        await self._faults.read()
        if self._faults.changed or time.monotonic() >= self._slow_due:
            await self._read_slow_things()
        if self._dialogue.may_have_keyed:
            await self._read_on_air()
        self._readiness.judge(disabling_fault=self._faults.in_force("disable_transmission"))
        for text in shortfalls(self._dialogue, self._told_lacking):
            self.notice(text)
        self._on_air.watching = True

    async def _read_state(self) -> Readings:
        answers = await self._dialogue.read(self._fast_reads)
        state = readings(FAST.values(), answers)
        if lines := answers.get("R250"):
            state |= {point: _parse_input(lines[row]) for row, point in self._inputs.items()}
        self.report(state)
        self._readiness.note(state)
        self._keying.watch(state)
        # The cut-offs move with the power, and the settings that disable the PTT with its status.
        now = state[POINT["power_setpoint"]], state[POINT["ptt_status"]]
        if now != (self._on_air.setpoint, self._ptt_status):
            (self._on_air.setpoint, self._ptt_status), self._slow_due = now, 0
        return state

    async def _read_on_air(self) -> None:
        self._keying.look(await self._on_air.read(), enabled=self._ptt_status in ("enabled", None))

    # Slowly, and after a write

    async def _read_slow_things(self) -> None:
        self._slow_due = time.monotonic() + self.settings.slow_interval
        for read in (
            self._read_settings,
            self._read_tables,
            self._read_limits,
            self._judge_power,
            self._faults.read_details,
            self._faults.read_history,
        ):
            try:
                await read()
            except BadReply as error:  # its points go stale; the readings and alarms must not go with them
                self.log.debug("%s", error)
            except BaseException:
                self._slow_due = 0
                raise

    async def _read_settings(self) -> None:
        found: Readings = {}
        for group in _SLOW_GROUPS:
            found |= (more := readings(group, await self._dialogue.read([parameter.read for parameter in group])))
            self._report_slowly(more)
            self._readiness.note(more)
        self._report_slowly(await self._statistics.read(found[POINT["encoding_mode"]]))

    async def _read_tables(self) -> None:
        reads = [*self._clock_reads(), Read("S210"), *[codec.length("S55")] * self._dialogue.slices]
        answers = await self._dialogue.read([*reads, *(codec.rows(at, 0, 2) for at, *_ in _PROFILES)])
        found = self._clock(answers)
        for command, points, parse in _PROFILES:
            found |= dict(zip(points, map(parse, answers.get(command, ())), strict=False))
        self._report_slowly(found)
        count = min([MAX_CHANNELS, *codec.integers([*answers.get("S210", ()), *answers.get("S55", ())])])
        if count > 0:
            lines = (await self._dialogue.read([codec.rows("S55", 1, count)])).get("S55", ())
            self._report_slowly({_channel_point(number): codec.hertz(line) for number, line in enumerate(lines, 1)})

    async def _read_limits(self) -> None:
        self._report_slowly(self._on_air.sensors.limits(await self._dialogue.read(self._on_air.sensors.slow_reads)))

    async def _judge_power(self) -> None:
        """Whoever set it, a power over its cut-off trips the next page (appendix G.4)."""
        async with self.exclusive():
            cutoff = await self._on_air.sensors.cutoff(self._dialogue, sensors.FORWARD_POWER)
            power = self._on_air.setpoint
            if cutoff is not None and float(power or 0) >= cutoff:  # it may have been set since this poll began
                (power,) = await read_now(self._dialogue, "power_setpoint")
        if cutoff is not None and power is not None and not self._faults.in_force("scale_transmit_power"):
            detail = f"it is set to {power:g} W, and its upper power cut-off is {cutoff:g} W"
            self.alarm(POWER_OVER_CUTOFF.key, float(power) >= cutoff, detail)

    def _clock_reads(self) -> list[Read]:
        """Outside a chain, `G11` is one bit from `G10`, which restarts the transmitter."""
        return [UTC, _LOCAL_TIME] if self._dialogue.chains else [UTC]

    def _clock(self, answers: Answers) -> Readings:
        utc, local = (codec.number(answers.get(read.command, [b""])[0], "s") for read in (UTC, _LOCAL_TIME))
        self._restarts.offset = clock_offset(answers)
        return {
            POINT["clock_offset"]: self._restarts.offset,
            POINT["clock_zone"]: None if utc is None or local is None else round((local - utc) / 60) * 60,
        }

    def _report_slowly(self, found: Readings) -> None:
        self.report(found, every=self.settings.slow_interval)

    # Controls

    async def execute(self, control: Control, value: Any) -> Value | None:
        # The rest could lengthen a key, bring it back after the timeout has tripped, or be saved with it.
        if self._keying.keyed and control.key != "fan_override" and value != "disable_transmit":
            raise Refused("the transmitter is keyed by key_for; wait until it is unkeyed")
        try:
            return await self._carry_out(control.key, value)
        finally:
            self._slow_due = 0
            self.poll_soon()

    async def _carry_out(self, key: str, value: Any) -> Value | None:
        match key:
            case "key_for":
                await self._keying.key_for(value)
                await self._read_on_air()
                return int(value)
            case "clear_faults":
                await self._faults.read()  # a latched fault that no poll has seen yet
                await self._dialogue.command("I151")
                return await self._faults.read()
            case "reset_statistics":
                await self._faults.read()  # a count that no poll has seen yet
                await self._dialogue.command("I104")
                await self._dialogue.command("I163")
                await self._faults.read()
                await self._read_limits()
                return self._faults.occurrences
            case "save_settings":
                await self._dialogue.command("&W")
                return None
            case "set_clock":
                return await self._set_clock()
            case "test_page":
                return await self._writing.test_page()
            case _:
                return await self._writing.set(key, value)

    async def _set_clock(self) -> Value:
        self._writing.require(UTC.command)
        self._restarts.forget()
        await self._dialogue.command(UTC.command, int(time.time()))
        found = self._clock(await self._dialogue.read(self._clock_reads()))
        self._report_slowly(found)
        if (offset := found[POINT["clock_offset"]]) is None:
            raise BadReply("the transmitter said OK, and its clock could not be read back")
        if abs(float(offset)) > CLOCK_TOLERANCE + self.settings.timeout:
            raise Rejected(f"the transmitter said OK, and its clock is off by {offset} s")
        return offset
