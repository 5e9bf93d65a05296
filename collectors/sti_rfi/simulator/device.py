"""A simulated RFI-148 or RFI-900: its end of the wire, and what can happen to it."""

import random
from collections import deque
from typing import Annotated, ClassVar

from pydantic import Field

from bridge.errors import suggest
from bridge.lines import LineDecoder
from bridge.simulation.simulator import Simulator, scene
from bridge.vocabulary import snake_case

from . import tables
from .commands import AtError, Commands
from .options import StiOptions
from .state import FLEETING, Fault, Transmitter

_LINE_ENDS = {"crlf": "\r\n", "cr": "\r", "lf": "\n", "crnul": "\r\0"}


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
        self.writes: deque[str] = deque(maxlen=10_000)  # each set and routine that it was sent
        self._lines = LineDecoder()
        self._held: deque[bytes] | None = None
        self._to_garble = 0
        self._to_mishear: tuple[bytes, bytes] | None = None
        self._install(options.firmware)

    def _install(self, firmware: str) -> None:
        options = self.options
        tx = self.transmitter = Transmitter(options.model == "rfi-900", firmware, options.analogue, self._now)
        tx.drift = random.Random(options.serial_number) if options.drift else None
        power = options.power or options.max_power
        tx.cutoff_power, tx.power_lag = power if options.fixed_cutoffs else None, options.power_lag
        tx.settings |= {"S45": power, "M10": 2 * options.hot_standby}
        if options.transmit_timeout:
            tx.settings |= {"P117": 1, "P118": options.transmit_timeout}
        tx.saved = dict(tx.settings)
        tx.fault["External Reference Fail"].count = 1  # no transmitter in service has a blank record
        tx.history.append((tx.utc - 400_000, tx.fault["External Reference Fail"]))
        self._commands = Commands(tx, options, firmware, self.writes)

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
            if self._to_mishear and self._to_mishear[0] in line:
                line, self._to_mishear = line.replace(*self._to_mishear, 1), None
            lines = self._commands.answer(line.decode("latin-1"))
            end = _LINE_ENDS[self.options.line_end]
            before = end * self.options.blank_lines
            reply = (before + (end + before).join(lines) + end).encode()
            if self._to_garble and len(lines) > 1:
                self._to_garble -= 1
                reply = reply[: len(reply) // 2] + b"\xfe\r\n\x9c" + reply[len(reply) // 2 :]
            reply = (line + b"\r") * self.options.echo + reply
            self.send(reply) if self._held is None else self._held.append(reply)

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
        self.transmitter.pages += bool(seconds and self.transmitter.settings["N10"])

    @scene
    def output(self, percent: Annotated[float, Field(ge=0, le=100)]) -> None:
        """The PA gives only this share of the power setting."""
        self.transmitter.output = percent / 100

    @scene
    def reference(self, connected: bool) -> None:
        """The external frequency reference is plugged in, or pulled out."""
        self.transmitter.reference = connected

    @scene
    def standby_box(self, connected: bool) -> None:
        """The hot standby box is plugged in, or pulled out."""
        self.transmitter.standby_box = connected

    @scene
    def encoder(self, connected: bool) -> None:
        """The encoder is plugged in, or pulled out."""
        self.transmitter.encoder = connected

    @scene
    def step_clock(self, seconds: float) -> None:
        """Its clock is set forward or back, and the uptime goes with it."""
        tx = self.transmitter
        tx.clock_error += seconds
        tx.started = min(self.clock(), (tx.started or 0) - seconds)

    @scene
    def lose_settings(self) -> None:
        """It restarts with a blank settings memory."""
        self.transmitter.saved = {command: setting.default for command, setting in tables.SETTINGS.items()}
        self.reboot()
        self.transmitter.settings_lost = True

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
        self.transmitter.reset_counters()

    @scene
    def configure(self, setting: str) -> None:
        """Someone on another port changes a setting, such as P117=0."""
        try:
            self._commands.set(setting.upper().removeprefix("AT"))
        except AtError as error:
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
        self.transmitter.startup_reason = 2 if firmware else 0
        self.transmitter.settings_lost = False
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
    def mishear(self, said: str, heard: str) -> None:
        """Noise changes the next request that holds this text, such as P7 into P3."""
        self._to_mishear = said.encode(), heard.encode()

    @scene
    def miscount(self, name: str) -> None:
        """One bit of a fault's count is wrong in the next reply that gives it."""
        self._commands.miscounted = self._fault(name)

    @scene
    def ignore_unkey(self, times: Annotated[int, Field(ge=0)] = 1) -> None:
        """It answers OK to so many unkeys, and stays on the air."""
        self._commands.unkeys_to_ignore = times
