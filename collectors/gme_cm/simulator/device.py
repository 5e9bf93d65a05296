"""The radio's AT command interpreter."""

import re
from collections import deque

from bridge.lines import LineDecoder
from bridge.simulation.simulator import scene

from .options import GmeOptions
from .state import ANALOG, CHANNELS, NEEDS_P25, CommandError, SimulatedRadio

_NOTIFICATIONS = ("WGEMR", "WGECS", "WGCS", "WGBSY", "WGPTT", "WGIGN")
_UNDOCUMENTED_READS = ("CSQ", "WGCHS", "WGZS", "GHT")
_COMMAND = re.compile(r"AT\+([A-Z]+)(\?|=[0-9, ]+|)")


class GmeSimulator(SimulatedRadio):
    def __init__(self, options: GmeOptions) -> None:
        super().__init__(options)
        self.writes: deque[bytes] = deque(maxlen=10_000)  # the port's own settings are not among them
        self.transmitted = bytearray()  # the last 64 KiB that it was sent in data mode
        self._interruptions: deque[str] = deque(maxlen=100)
        self._stray = b"\0" if options.stray_byte else b""

    def _start(self) -> None:
        super()._start()
        self._lines = LineDecoder()

    def receive(self, data: bytes) -> None:
        if not self.powered:
            return
        if self._stray:
            self.send(self._stray)
            self._stray = b""
        if self.online:
            self.transmitted += data
            del self.transmitted[:-65536]
            self.writes.append(data)
            return
        if self.echo:
            self.send(data)
        for line in self._lines.feed(data):
            try:
                self._run(line.decode("latin-1").upper())
            except CommandError as error:
                if self.options.errors != "error":
                    self._line(f"+CEER: {error}")
                if self.options.errors != "ceer":
                    self._result("ERROR", 4)
            else:
                self._result("OK", 0)

    def _run(self, line: str) -> None:
        if line in ("ATV0", "ATV1", "ATE0", "ATE1") and not self.options.stubborn:
            setattr(self, "prefixes" if line[2] == "V" else "echo", line[3] == "1")
            return
        if line == "AT":
            return
        if not (match := _COMMAND.fullmatch(line)):
            raise CommandError("Unknown command")
        name, form = match.groups()
        if name in self.options.unsupported or (name in NEEDS_P25 and not self.p25):
            raise CommandError("Not supported")
        if form.startswith("="):
            if name not in ("WGSCTR", "WGFTR"):
                self.writes.append(line.encode())
            try:
                self._set(name, [int(field) for field in form[1:].split(",")])
            except ValueError:
                raise CommandError("Invalid parameter") from None
            return
        wanted = self.options.query if name in _UNDOCUMENTED_READS else "question"
        if wanted != ("question" if form else "plain") or (name in _NOTIFICATIONS and self.options.notification_only):
            raise CommandError("Not supported")
        self._line(f"+{name}: {self._value(name)}" if self.prefixes else self._value(name))
        if self._interruptions:
            self.play(self._interruptions.popleft())

    def _set(self, name: str, numbers: list[int]) -> None:
        match name, numbers:
            case "WGSCTR", [0 | 1 as state]:
                self.logging_selcalls = bool(state)
            case "WGFTR", [0 | 1 as state]:
                self.tracking = bool(state)
            case "WGCHS", [number]:
                self.select(number)
            case "WGZS", [zone]:
                self.select(min(number for number in self._usable() if CHANNELS[number][0] == zone))
            case "WGTXPWR", [1 | 5 | 10 | 25 as watts] if watts <= self.options.watts:
                self.power_limit = watts
            case "WGEMR", [0 | 1 as state]:
                self._set_emergency(bool(state), 2)
            case "WGHUNT", [1 | 2] if self._trunked:
                self._hunt()
            case "CMGS", [0 | 1 | 3 as kind, number, unit, 0, 0] if CHANNELS[self.channel][1] != ANALOG:
                self._notify("CMSS", f"{kind},{number},{unit},0,0,4")
                self._soon(lambda: self._notify("CMSS", f"{kind},{number},{unit},0,0,{self.delivery}"))
            case _:
                raise CommandError("Invalid parameter")

    def _result(self, word: str, number: int) -> None:
        if self.options.numeric_results and not self.prefixes:
            self.send(b"%d\r" % number)
        elif not self.online:
            self._line(word)

    @scene
    def mid_reply(self, line: str) -> None:
        """Another scene, in quotes, happens between the next value and its OK."""
        if line.partition(" ")[0] not in self.scenes():
            raise ValueError("name a scene")
        self._interruptions.append(line)
