"""What to ask the transmitter and when, and how each control is carried out."""

import time
from functools import cache
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.controls import Control
from bridge.errors import BadReply, Refused, Rejected
from bridge.model import Point, Value
from bridge.vocabulary import snake_case

from . import codec, sensors
from .catalogue import CARRIER_OFFSETS, CHANNEL_FREQUENCY, INPUT_ACTIVE, POINT, PROTOCOLS
from .codec import Read, Reply, ReplyDecoder
from .dialogue import MAX_ROWS, Answers, Dialogue
from .faults import Faults
from .keying import Keying
from .parameters import FAST, PARAMETERS, SLOW, Parameter, Readings, enumeration, one_of, readings, within
from .settings import StiSettings

MAX_CHANNELS = 16
CLOCK_TOLERANCE = 5  # seconds
_UTC, _LOCAL_TIME = Read("%63"), Read("G11")
_FAST_READS = [parameter.read for parameter in FAST.values()]
_SLOW_READS = [parameter.read for parameter in SLOW.values()]
_PROFILES = (("P91", PROTOCOLS, enumeration(PROTOCOLS[0])), ("P92", CARRIER_OFFSETS, within(-4000, 4000, "Hz")))
_ON_AIR: dict[Value | None, bool] = {"off": False, "transmitting": True, "turn_off_delay": True}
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
        self._sensors = sensors.Sensors("", [], False)
        self._inputs: dict[int, Point] = {}
        self._fast_reads = _FAST_READS
        self._serial_number = b""  # of the transmitter that was set up
        self._just_set_up = False
        self._uptime: tuple[float, float] | None = None  # and when it was read
        self._power: Value | None = None
        self._slow_due = 0.0

    def decoder(self) -> ReplyDecoder:
        self._dialogue.in_step, self._dialogue.serial_number = False, b""
        return ReplyDecoder()

    def on_frame(self, frame: Reply) -> None:
        self._dialogue.in_step = False  # it never speaks unasked

    async def resynchronize(self) -> None:
        await self._dialogue.synchronize()

    def on_down(self) -> None:
        self._dialogue.in_step = False
        self._keying.end_early()

    async def shutdown(self) -> None:
        await self._keying.stop()

    # Once for each connection

    async def setup(self) -> None:
        dialogue = self._dialogue
        self._keying.resume()
        dialogue.forget_firmware()
        await dialogue.settle()
        serial_number, model = dialogue.serial_number, codec.text(dialogue.model) or ""
        if serial_number != self._serial_number:
            self._uptime = None
        approval = await dialogue.read_text("I175")
        self.identify(
            model=model,
            serial_number=codec.text(serial_number) or "",
            firmware=await dialogue.read_text("I4"),
            fpga=await dialogue.read_text("I18"),
            manufacture_date=await dialogue.read_text("I5"),
            approval={"0": "ACMA", "1": "FCC", "2": "ETSI"}.get(approval, approval),
        )
        self._sensors = sensors.Sensors(model, await self._read_sensor_names(), self.settings.sensor_details)
        await self._faults.learn()
        await self._learn_inputs()
        self._serial_number, self._just_set_up, self._slow_due = serial_number, True, 0

    async def _read_sensor_names(self) -> list[str]:
        count = min(await self._dialogue.read_length("I90"), sensors.COUNT)
        lines = await self._dialogue.read_column("I176", count)
        if lines and len(lines) != count:
            raise BadReply("the names of the sensors came garbled")
        # The unit may follow the name, and need not be ASCII.
        return [line.decode("latin-1") for line in lines] or [""] * count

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
        state = await self._read_state()
        restarted = await self._notice_restart(state[POINT["uptime"]])
        if (restarted and not self._just_set_up) or self._dialogue.serial_number != self._serial_number:
            self.poll_soon(setup=True)  # it may have other firmware now, with other fault numbers
            return
        self._just_set_up = False
        answers = await self._dialogue.read(self._sensors.fast_reads)
        self.report(self._sensors.readings(answers, bool(state[POINT["transmitting"]])))
        await self._faults.read()
        if self._faults.changed or time.monotonic() >= self._slow_due:
            await self._read_slow_things()

    async def _read_state(self) -> Readings:
        answers = await self._dialogue.read(self._fast_reads)
        state = readings(FAST.values(), answers)
        state[POINT["transmitting"]] = _ON_AIR.get(state[POINT["ptt_state"]])
        if lines := answers.get("R250"):
            state |= {point: _parse_input(lines[row]) for row, point in self._inputs.items()}
        self.report(state)
        self._keying.watch(state)
        if state[POINT["power_setpoint"]] != self._power:  # the cut-offs move with it
            self._power, self._slow_due = state[POINT["power_setpoint"]], 0
        return state

    async def _notice_restart(self, uptime: Value | None) -> bool:
        restarted = False
        if self._dropped(uptime) or self._leapt(uptime):  # or a digit was spoiled on the way
            again = await self._read_parameters(FAST["uptime"], SLOW["startup_reason"])
            uptime = again[POINT["uptime"]]
            self.report({POINT["uptime"]: uptime})
            if restarted := self._dropped(uptime):
                self.event("restart", reason=again[POINT["startup_reason"]])
                self._faults.restarted = True
        if uptime is not None:
            self._uptime = float(uptime), time.monotonic()
        return restarted

    def _dropped(self, uptime: Value | None) -> bool:
        """After a long outage the uptime can be higher than before, and still too short to span the outage."""
        if uptime is None or self._uptime is None:
            return False
        before, when = self._uptime
        return float(uptime) < max(before, 0.99 * (time.monotonic() - when) - self.settings.timeout - 1)

    def _leapt(self, uptime: Value | None) -> bool:
        """If a wrong high reading were believed, the next true one would look like a restart."""
        if uptime is None or self._uptime is None:
            return False
        before, when = self._uptime
        return float(uptime) > before + time.monotonic() - when + 2

    # Slowly, and after a write

    async def _read_slow_things(self) -> None:
        self._slow_due = time.monotonic() + self.settings.slow_interval
        for read in (self._read_settings, self._read_limits, self._faults.read_details, self._faults.read_history):
            try:
                await read()
            except BadReply as error:  # its points go stale; the readings and alarms must not go with them
                self.log.debug("%s", error)
            except BaseException:
                self._slow_due = 0
                raise

    async def _read_settings(self) -> None:
        self._report_slowly(readings(SLOW.values(), await self._dialogue.read(_SLOW_READS)))
        reads = [_UTC, _LOCAL_TIME, Read("S210"), codec.length("S55"), *(codec.rows(at, 0, 2) for at, *_ in _PROFILES)]
        answers = await self._dialogue.read(reads)
        found = self._clock(answers)
        for command, points, parse in _PROFILES:
            found |= dict(zip(points, map(parse, answers.get(command, ())), strict=False))
        self._report_slowly(found)
        count = min(MAX_CHANNELS, *codec.integers([*answers.get("S210", ()), *answers.get("S55", [b"0"])]))
        if count > 0:
            lines = (await self._dialogue.read([codec.rows("S55", 1, count)])).get("S55", ())
            self._report_slowly({_channel_point(number): codec.hertz(line) for number, line in enumerate(lines, 1)})

    async def _read_limits(self) -> None:
        self._report_slowly(self._sensors.limits(await self._dialogue.read(self._sensors.slow_reads)))

    def _clock(self, answers: Answers) -> Readings:
        utc, local = (codec.number(answers.get(read.command, [b""])[0], "s") for read in (_UTC, _LOCAL_TIME))
        return {
            POINT["clock_offset"]: None if utc is None else round(utc - int(time.time())),
            POINT["clock_zone"]: None if utc is None or local is None else round((local - utc) / 60) * 60,
        }

    def _report_slowly(self, found: Readings) -> None:
        self.report(found, every=self.settings.slow_interval)

    async def _read_parameters(self, *parameters: Parameter) -> Readings:
        return readings(parameters, await self._dialogue.read([parameter.read for parameter in parameters]))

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
                await self._read_state()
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
            case _:
                return await self._set(PARAMETERS[key], value)

    async def _set(self, parameter: Parameter, value: Value) -> Value:
        point, command = parameter.point, parameter.read.command
        await self._write_setting(command, parameter.encode(value))
        now = (await self._read_parameters(parameter))[point]
        self.report({point: now}, every=self.settings.slow_interval if point.key in SLOW else None)
        if now is None:
            raise BadReply(f"the transmitter said OK, and {point.key} could not be read back")
        if now != value:
            raise Rejected(f"the transmitter said OK, and {point.key} reads {now}")
        return value

    async def _set_clock(self) -> Value:
        self._uptime = None  # it is reckoned by this clock (section 5.4.1), and may step with it
        await self._write_setting(_UTC.command, int(time.time()))
        found = self._clock(await self._dialogue.read([_UTC, _LOCAL_TIME]))
        self._report_slowly(found)
        if (offset := found[POINT["clock_offset"]]) is None:
            raise BadReply("the transmitter said OK, and its clock could not be read back")
        if abs(float(offset)) > CLOCK_TOLERANCE + self.settings.timeout:
            raise Rejected(f"the transmitter said OK, and its clock is off by {offset} s")
        return offset

    async def _write_setting(self, command: str, number: int) -> None:
        if command in self._dialogue.lacking:
            raise Refused(f"this firmware has no AT{command}")
        await self._dialogue.command(command, number)
