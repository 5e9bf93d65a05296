"""A simulated RFI-148 or RFI-900: its AT interface (section 3.5 and appendix D), and what can happen to it."""

import random
import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from bridge.config.fields import AnyCase, OneOrMore, Section
from bridge.errors import suggest
from bridge.lines import LineDecoder
from bridge.simulation.simulator import Simulator, scene
from bridge.vocabulary import snake_case

from . import simulated_tables as tables
from .simulated_transmitter import ACTIVE, FLEETING, LATCHED, Fault, Transmitter

_GET = re.compile(r"([A-Z%][0-9]+)(?:\[([0-9]*)(:?)([0-9]*)\])?")
_SET = re.compile(r"([A-Z%][0-9]+)(?:\[([0-9]+)\])?=([+-]?[0-9]{1,12}(?:\.[0-9]+)?)")
_LINE_ENDS = {"crlf": "\r\n", "cr": "\r", "lf": "\n", "crnul": "\r\0"}
_ZONE = 8 * 3600
_NO_VALUE = -2_000_000


class StiOptions(Section):
    model: Annotated[Literal["rfi-148", "rfi-900"], AnyCase] = "rfi-148"
    firmware: str = "4.3-B"
    serial_number: str = Field("F00012K01000", pattern=r"^[A-Za-z0-9-]{1,32}$")
    max_power: int = Field(250, ge=20, le=250)
    transmit_timeout: float = Field(0, ge=0, le=4_294_967)  # 0 is off, as it leaves the factory
    hot_standby: bool = False
    analogue: bool = False
    drift: bool = False
    power_change_on_air: bool = False
    missing: OneOrMore[str] = ()
    longest_line: int = Field(256, ge=32, le=1000)
    echo: bool = False
    banner: bool = False
    line_end: Annotated[Literal["crlf", "cr", "lf", "crnul"], AnyCase] = "crlf"
    blank_lines: bool = False
    units: bool = False
    history: Annotated[Literal["text", "numbers"], AnyCase] = "text"

    @field_validator("firmware")
    @classmethod
    def _is_a_version(cls, firmware: str) -> str:
        tables.version(firmware)
        return firmware


class _AtError(Exception):
    """Its arguments are what AT%14 and AT%15 then give."""


class StiSimulator(Simulator[StiOptions]):
    options_model = StiOptions
    story: ClassVar = {
        2: "page 5",
        8: "fan_fails",
        12: "page 6",
        36: "fan_repaired",
        45: "clear_faults",
        49: "page 6",
    }

    def __init__(self, options: StiOptions) -> None:
        super().__init__(options)
        self.writes: deque[str] = deque(maxlen=10_000)
        self._lines = LineDecoder()
        self._missing = {name.upper().removeprefix("AT") for text in options.missing for name in text.split(",")}
        self._error: tuple[object, ...] = (0, "No error")
        self._held: deque[bytes] | None = None
        self._to_garble = self._unkeys_to_ignore = self._startup_reason = 0
        self._install(options.firmware)

    def _install(self, firmware: str) -> None:
        options = self.options
        self.firmware = firmware
        tx = self.transmitter = Transmitter(options.model == "rfi-900", firmware, options.analogue, self._now)
        tx.drift = random.Random(options.serial_number) if options.drift else None
        tx.settings |= {"S45": options.max_power, "M10": 2 * options.hot_standby}
        if options.transmit_timeout:
            tx.settings |= {"P117": 1, "P118": options.transmit_timeout}
        tx.saved = dict(tx.settings)
        tx.fault["External Reference Fail"].count = 1  # no transmitter in service has a blank record
        tx.history.append((tx.utc - 400_000, tx.fault["External Reference Fail"]))
        self._values, self._columns = self._single_values(tx), self._tables(tx)

    def _now(self) -> float:
        return self.clock()

    # The wire

    def connected(self) -> None:
        if self.options.banner:
            self.send(b"\r\nSerial server ready\r\nport 1, 19200 8N1\r\n> ")

    def tick(self) -> None:
        tx = self.transmitter
        if tx.state or tx.heat or tx.fan_failed:
            tx.update()

    def receive(self, data: bytes) -> None:
        for line in self._lines.feed(data):
            self.transmitter.update()
            try:
                lines = [*self._run(line.decode("latin-1").upper()), "OK"]
            except _AtError as error:
                self._error, lines = error.args, ["ERROR"]
            end = _LINE_ENDS[self.options.line_end]
            before = end * self.options.blank_lines
            reply = (before + (end + before).join(lines) + end).encode()
            if self._to_garble and len(lines) > 1:
                self._to_garble -= 1
                reply = reply[: len(reply) // 2] + b"\xfe\r\n\x9c" + reply[len(reply) // 2 :]
            reply = (line + b"\r") * self.options.echo + reply
            self.send(reply) if self._held is None else self._held.append(reply)

    def _run(self, line: str) -> list[str]:
        if not line.startswith("AT") or len(line) > self.options.longest_line:
            raise _AtError(1, "Invalid command")
        command = line[2:]
        if command in ("%14", "%15"):
            self._require(command)
            return [str(self._error[command == "%15"])]
        if (routine := self._routine(command)) or "=" in command:
            self.writes.append(line)
            self._require(command.partition("=")[0])
            routine() if routine else self._set(command)
            self.transmitter.update()
            return []
        gets = list(_GET.finditer(command))
        if sum(len(get[0]) for get in gets) != len(command):
            raise _AtError(1, "Invalid command")
        return [str(value) for get in gets for value in self._get(*get.groups())]

    def _require(self, command: str) -> None:
        # Hot standby came with 2.11-G (section 7.2).
        if command in self._missing or (command[:1] == "M" and tables.version(self.firmware) < (2, 11, "G")):
            raise _AtError(1, "Invalid command")

    # Reading

    def _get(self, command: str, first: str | None, colon: str | None, last: str | None) -> Sequence[object]:
        self._require(command)
        if first is None and command in tables.SETTINGS:
            setting = tables.SETTINGS[command]
            return [self._with_unit(f"{self.transmitter.settings[command]:.{setting.decimals}f}", setting.unit)]
        if first is None and command in self._values:
            return [self._values[command]()]
        if first is None or command not in self._columns:
            raise _AtError(1, "Invalid command")
        column = self._columns[command]()
        if colon and not first and not last:
            return [len(column)]
        base = command == "S55"  # the one table that counts from 1
        low, high = int(first or -1) - base, int((last if colon else first) or -1) - base
        if not 0 <= low <= high < len(column):
            raise _AtError(2, "Index out of range")
        return column[low : high + 1]

    def _with_unit(self, value: object, unit: str) -> str:
        return f"{value} {unit}" if unit and self.options.units else str(value)

    def _since(self, moment: float | None, running: object = True) -> str:
        return self._with_unit(int(self.clock() - (moment or 0)) if running else 0, "s")

    def _frequency(self, channel: float) -> str:
        first = 929.6125 if self.options.model == "rfi-900" else 148.5625
        return self._with_unit(f"{first + 0.025 * (channel - 1):.6f}", "MHz")

    def _single_values(self, tx: Transmitter) -> dict[str, Callable[[], object]]:
        paired, reference_lost = self.options.hot_standby, tx.fault["External Reference Fail"]
        return {
            "I0": lambda: f"{self.options.model.upper()} 250PCDA",
            "I4": lambda: self.firmware,
            "I5": lambda: "14/03/2019",
            "I6": lambda: self.options.serial_number,
            "I18": lambda: "1.7",
            "I122": lambda: int(tx.settings["I120"] > 0 and not reference_lost.status),
            "I123": lambda: int(reference_lost.status == ACTIVE),
            "I156": lambda: sum(fault.count for fault in tx.faults),
            "I157": lambda: sum(fault.status in (ACTIVE, LATCHED) for fault in tx.faults),
            "I158": lambda: int(any(fault.status in (ACTIVE, LATCHED) for fault in tx.faults)),
            "I175": lambda: 1,
            "I206": lambda: self._with_unit(31_250, "hrs"),
            "P6": lambda: f"DISABLED:{tx.override}" if tx.override else "Enabled",
            "P33": lambda: 2 * int(tx.settings["P31"]),
            "P94": lambda: self._since(tx.changed, not tx.state),
            "P102": lambda: 2 if paired else 1,
            "P109": lambda: self._with_unit(tx.values[0], "deg C"),
            "P115": lambda: tx.state,
            "P116": lambda: self._since(tx.changed, not tx.state),
            "P119": lambda: self._since(tx.changed, tx.state),
            "S184": lambda: self._frequency(tx.settings["S54"]),
            "S209": lambda: self._with_unit(self.options.max_power, "W"),
            "G9": lambda: self._startup_reason,
            "G11": lambda: tx.utc + _ZONE,
            "G13": lambda: 0,
            "G16": lambda: self._since(tx.started),
            "G155": lambda: self._with_unit(int(tx.time_on_air), "s"),
            "%63": lambda: tx.utc,
            "M13": lambda: 2 * paired,
            "M14": lambda: paired * (1 + tx.in_standby),
            "M15": lambda: paired * (1 + tx.in_standby),
        }

    def _tables(self, tx: Transmitter) -> dict[str, Callable[[], Sequence[object]]]:
        def known(values: Sequence[int | None]) -> list[int]:
            return [_NO_VALUE if value is None else value for value in values]

        def history(column: int) -> list[object]:
            if self.options.history == "numbers":  # and the newest first
                return [(utc + _ZONE, tx.faults.index(fault))[column] for utc, fault in reversed(tx.history)]
            layout = tables.TIME_FORMATS[int(tx.settings["G15"])]
            return [(time.strftime(layout, time.gmtime(utc + _ZONE)), fault.name)[column] for utc, fault in tx.history]

        def line_state(name: str) -> int:
            if name == "Aux Input 1" and self.options.model == "rfi-900":
                return 2
            return int(name == "Hardware PTT" and self.clock() < tx.page_ends)

        return {
            "I90": lambda: tx.values,
            "I91": lambda: known(tx.maximums),
            "I92": lambda: known(tx.minimums),
            "I93": lambda: [high for _, high in tx.cutoffs],
            "I96": lambda: [low for low, _ in tx.cutoffs],
            "I99": lambda: [value if use else _NO_VALUE for value, use in zip(tx.values, tx.relevant, strict=True)],
            "I176": lambda: [f"{row.name} ({row.unit})" for row in tx.rows],
            "I177": lambda: tx.statuses,
            "I164": lambda: [fault.name for fault in tx.faults],
            "I165": lambda: [fault.status for fault in tx.faults],
            "I167": lambda: [fault.action for fault in tx.faults],
            "I168": lambda: [int(fault.latches) for fault in tx.faults],
            "I170": lambda: [self._since(fault.since, fault.status == ACTIVE) for fault in tx.faults],
            "I171": lambda: [fault.count for fault in tx.faults],
            "G20": lambda: history(0),
            "G21": lambda: history(1),
            "P91": lambda: [0, 2],
            "P92": lambda: [self._with_unit(offset, "Hz") for offset in (0, -120)],
            "S55": lambda: [self._frequency(channel) for channel in range(1, 17)],
            "R248": lambda: [name for name, _ in tables.LINES],
            "R249": lambda: [direction for _, direction in tables.LINES],
            "R250": lambda: [line_state(name) for name, _ in tables.LINES],
        }

    # Writing

    def _routine(self, command: str) -> Callable[[], Any] | None:
        tx = self.transmitter
        return {
            "P2": self._unkey,
            "P3": lambda: setattr(tx, "software_ptt", True),
            "I104": tx.reset_extremes,
            "I151": tx.clear_faults,
            "I163": self.reset_counters,
            "&W": lambda: tx.saved.update(tx.settings),
        }.get(command)

    def _unkey(self) -> None:
        if self._unkeys_to_ignore:
            self._unkeys_to_ignore -= 1
        else:
            self.transmitter.software_ptt = False

    def _set(self, line: str) -> None:
        tx = self.transmitter
        if not (match := _SET.fullmatch(line)):
            raise _AtError(1, "Invalid command")
        command, value = match[1], float(match[3])
        if command == "%63":
            tx.clock_error = value - int(time.time())
        elif command == "I167" and match[2] and int(match[2]) < len(tx.faults) and value in range(6):
            tx.faults[int(match[2])].action = int(value)
        elif command not in tables.SETTINGS or match[2]:
            raise _AtError(1, "Invalid command")
        else:
            self._check(command, value)
            tx.settings[command] = value

    def _check(self, command: str, value: float) -> None:
        tx, setting = self.transmitter, tables.SETTINGS[command]
        if not setting.low <= value <= setting.high or round(value, setting.decimals) != value:
            raise _AtError(3, "Value out of range")
        if command == "S45" and value > self.options.max_power:
            raise _AtError(1, "Maximum power has been restricted by the distributor")
        if command == "S45" and tx.state and not self.options.power_change_on_air:
            raise _AtError(4, "Cannot change Tx Power while transmitting")
        if command == "S54" and value > tx.settings["S210"]:
            raise _AtError(1, "Exceeds channel count.")
        if command == "S54" and tx.state:
            raise _AtError(3, "Cannot change while transmitting.")
        if command == "P90" and tx.settings["P99"]:
            raise _AtError(1, "Cannot change while encoder interface control is active")

    # Scenes

    def play(self, line: str) -> None:
        self.transmitter.update()
        super().play(line)
        self.transmitter.update()

    def _fault(self, name: str) -> Fault:
        known = {snake_case(fault.name): fault for fault in self.transmitter.faults}
        if snake_case(name) not in known:
            raise ValueError(f"this firmware has no such fault; {suggest(name, known)}")
        return known[snake_case(name)]

    @scene
    def page(self, seconds: float = 3) -> None:
        """The encoder keys the transmitter for so long; 0 ends it."""
        self.transmitter.page_ends = self.clock() + seconds

    @scene
    def fan_fails(self) -> None:
        """The rear fan stops, and the PA heats until its fault disables transmission."""
        self.transmitter.fan_failed = True

    @scene
    def fan_repaired(self) -> None:
        """The rear fan runs again, and the PA cools."""
        self.transmitter.fan_failed = False

    @scene
    def antenna(self, vswr: Annotated[float, Field(ge=1, le=9)]) -> None:
        """The antenna's VSWR changes. Over 2.5 it trips the next transmission."""
        self.transmitter.vswr = vswr

    @scene
    def fault(self, name: str) -> None:
        """A fault becomes active."""
        self.transmitter.begin(self._fault(name))

    @scene
    def fault_ends(self, name: str) -> None:
        """A fault's source goes away."""
        self.transmitter.end(self._fault(name))

    @scene
    def glitch(self, name: str) -> None:
        """A fault comes and goes at once."""
        self.fault(name)
        self.fault_ends(name)

    @scene
    def fleeting(self, name: str) -> None:
        """A fault's source is there, and not yet for long enough to count."""
        self._fault(name).status = FLEETING

    @scene
    def clear_faults(self) -> None:
        """Someone on another port clears the faults."""
        self.transmitter.clear_faults()

    @scene
    def reset_counters(self) -> None:
        """Someone on another port resets the fault counts."""
        for fault in self.transmitter.faults:
            fault.count = 0

    @scene
    def configure(self, setting: str) -> None:
        """Someone on another port changes a setting, such as P117=0."""
        try:
            self._set(setting.upper().removeprefix("AT"))
        except _AtError as error:
            raise ValueError(error.args[1]) from None

    @scene
    def standby(self, on: bool = True) -> None:
        """The other transmitter of a hot standby pair takes the antenna, or gives it back."""
        self.transmitter.in_standby = on

    @scene
    def reboot(self, firmware: str = "") -> None:
        """The transmitter restarts and loses unsaved settings; with a version, it starts that firmware afresh."""
        if firmware:
            tables.version(firmware)
            self._install(firmware)
        self._startup_reason = 2 if firmware else 0
        self.transmitter.reboot()

    @scene
    def hold_replies(self) -> None:
        """It obeys, and keeps its last 1,000 replies back."""
        self._held = self._held or deque(maxlen=1000)

    @scene
    def release_replies(self) -> None:
        """The replies that were kept back arrive, late."""
        held, self._held = self._held or (), None
        self.send(b"".join(held))

    @scene
    def garble(self, replies: Annotated[int, Field(ge=0)] = 1) -> None:
        """Noise strikes the next replies that hold values."""
        self._to_garble = replies

    @scene
    def ignore_unkey(self, times: Annotated[int, Field(ge=0)] = 1) -> None:
        """It answers OK to so many unkeys, and stays on the air."""
        self._unkeys_to_ignore = times
