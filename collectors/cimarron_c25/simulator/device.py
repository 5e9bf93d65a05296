"""A C25 that prints what its scenes tell it to hear."""

import re
from collections import deque
from datetime import datetime, timedelta
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from bridge.lines import LineDecoder
from bridge.simulation.simulator import Simulator, scene

from .options import Format, Options, Port

_CLOCK_LOST = datetime(2000, 1, 1)
_VERSIONS = {
    "line": "C25 Version 1.04 10/19/10\r\n",
    "lines": "\r\nCimarron C25\r\nFlashware 1.04\r\n10/19/10\r\n",
    "unterminated": "C25 Version 1.04 10/19/10",
    "bare": "104 10-19-10\r\n",
    "refused": "ERROR\r\n",
    "none": "",
}
_MENU = "\r\nHELLO\r\nMAKE YOUR SELECTION\r\n1. PROGRAM THE C25\r\nB. NORMAL OPERATION\r\nENTER YOUR SELECTION: "
_QUERIES = ("$$UID", "$$CHAN", "$$TRIDEC")


class _Message(NamedTuple):
    name: str
    classic: str
    letter: str
    mdc: int
    fleetsync: int


_PTT = _Message("ANI ID", "ANI ID", "A", 0x01, 1)
_EMERGENCY = _Message("EMRGNCY", "EMERGY", "E", 0x07, 99)
_MAN_DOWN = _Message("MAN DOWN", "MANDWN", "M", 0x0F, 98)
_STUCK_MIC = _Message("STUCKMIC", "STKMIC", "!", 0x09, -1)


class C25Simulator(Simulator[Options]):
    options_model = Options
    story: ClassVar[dict[int, str]] = {
        2: "ptt 412",
        7: "ptt 5A21",
        14: "status 412 3",
        22: "ptt 210-1044",
        31: "ptt 300",
        35: "emergency 300",
        44: "ptt 412",
        53: "status 300 1",
    }

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.format = options.format or ("bed" if options.model == "i" else "standard")
        self.channel = options.channel
        self.port = options.port
        self.aliases: dict[str, tuple[str, str]] = {}
        self.writes: deque[str] = deque(maxlen=1000)
        self.programming = False
        self._clock_error = timedelta()
        self._before_answer: deque[str] = deque(maxlen=1000)
        self._commands = LineDecoder()
        self._damage: tuple[int, str] | None = None

    def receive(self, data: bytes) -> None:
        if self.options.echo:
            self.send(data)
        if self.port != "right":
            return
        for line in self._commands.feed(data):
            command = line.decode("latin-1").strip()
            if command == "$$SWVER":
                while self._before_answer:
                    self.play(self._before_answer.popleft())
                if not self.programming:
                    self._print(_VERSIONS[self.options.version])
            elif command.startswith("$$") and command not in _QUERIES and not command.endswith("?"):
                self.writes.append(command)
                self.programming |= command == "$$C25"

    @scene
    def ptt(self, unit: str) -> None:
        """A unit keys up. UNIT is hexadecimal, or fleet and unit as in 210-1044."""
        self._hear(unit, _PTT)

    @scene
    def emergency(self, unit: str) -> None:
        """A unit calls an emergency."""
        self._hear(unit, _EMERGENCY)

    @scene
    def emergencies(self, count: Annotated[int, Field(ge=1, le=100_000)], first: int = 1) -> None:
        """COUNT emergencies from consecutive units, whose IDs count up in decimal digits from FIRST."""
        for unit in range(first, first + count):
            self._hear(str(unit), _EMERGENCY)

    @scene
    def man_down(self, unit: str) -> None:
        """A unit sends man down."""
        self._hear(unit, _MAN_DOWN)

    @scene
    def stuck_mic(self, unit: str) -> None:
        """A unit's microphone sticks."""
        self._hear(unit, _STUCK_MIC)

    @scene
    def status(self, unit: str, number: int) -> None:
        """A unit sends a status: 1 to 8, or 10 to 99 on FleetSync."""
        if number not in (range(10, 100) if "-" in unit else range(1, 9)):
            raise ValueError("a status is 1 to 8, or 10 to 99 for a FleetSync unit")
        self._hear(unit, _Message(f"STATUS{number:2}", f"STAT{number:2}", "S", (number - 1) % 8 * 16, number))

    @scene
    def message(self, unit: str, name: str, letter: str = "!") -> None:
        """A unit sends a message that the C25's message table names. Formats of codes leave it out."""
        self._hear(unit, _Message(name[:8], name[:6], letter[:1], -1, -1))

    @scene
    def alias(self, unit: str, name: str, assignment: str = "") -> None:
        """The C25's own alias table gains an entry."""
        self.aliases[unit.upper()] = (name[:8], assignment[:28])

    @scene
    def on_channel(self, channel: Annotated[int, Field(ge=0, le=255)]) -> None:
        """The next decodes come from another C25 in the daisy chain."""
        self.channel = channel

    @scene
    def set_format(self, output: Format) -> None:
        """Someone chooses another serial output type."""
        self.format = output

    @scene
    def set_port(self, port: Port) -> None:
        """Someone changes the port's settings: right, wrong_baud or seven_bits."""
        self.port = port

    @scene
    def program(self) -> None:
        """Someone opens the programming menu and leaves it open. Nothing is decoded until `reboot`."""
        self.programming = True
        self._print(_MENU)

    @scene
    def damage(self, position: Annotated[int, Field(ge=0)], how: Literal["garbled", "lost", "cut"] = "garbled") -> None:
        """The next decode has its byte at POSITION, counted from 0, garbled or lost, or is cut off there."""
        self._damage = position, how

    @scene
    def during_probe(self, *words: str) -> None:
        """Play a scene between the next $$SWVER and its answer."""
        self._before_answer.append(" ".join(words))

    @scene
    def noise(self) -> None:
        """A few stray bytes, with no line end."""
        self._print("\xfe\x00\x9c~\xff")

    @scene
    def line(self, text: str) -> None:
        """Print any line."""
        self._print(f"\n{text}\r")

    @scene
    def clear(self) -> None:
        """Someone presses CLEAR."""
        if self.format == "display":
            self._print(" " * 10)

    @scene
    def reboot(self) -> None:
        """The power returns after more than 12 hours: the clock is lost, and programming mode has ended."""
        self._clock_error = _CLOCK_LOST - datetime.now()
        self.programming = False
        self._commands = LineDecoder()

    def _print(self, text: str) -> None:
        data = text.encode("latin-1", "replace")
        if self.port == "seven_bits":  # the first stop bit is taken for an eighth data bit
            data = bytes(byte | 0x80 for byte in data)
        elif self.port == "wrong_baud":  # each bit of a slower port is heard as a run of them
            data = bytes(b"\x00\x80\xf8\x00"[byte >> shift & 3] for byte in data for shift in (0, 2, 4))
        if data:
            self.send(data)

    def _hear(self, unit: str, message: _Message) -> None:
        unit = unit.upper()
        if not re.fullmatch(r"[0-9A-F]{1,6}|[0-9]{3}-[0-9]{4}", unit):
            raise ValueError("a unit is up to six hexadecimal digits, or fleet and unit as in 210-1044")
        now = datetime.now() + self._clock_error
        render = self._formatted if self.format.startswith("$") else self._built_in
        if not self.programming and (text := render(unit, message, now)):
            if self._damage:
                (at, how), self._damage = self._damage, None
                text = text[:at] + {"garbled": f"\xff{text[at + 1 :]}", "lost": text[at + 1 :], "cut": ""}[how]
            self._print(text.rstrip("\r\n") + "\r\n" if self.options.crlf else text)

    def _built_in(self, unit: str, message: _Message, now: datetime) -> str:
        """Empty for what the format cannot carry."""
        alias, assignment = self.aliases.get(unit, ("", ""))
        four = unit[-4:].zfill(4)
        stamp = f"{now:%H:%M:%S %m/%d/%y} CH "
        width = 8 if self.options.padded else 0
        side = ">" if self.options.pad_left else "<"
        match self.format:
            case "standard":
                pair = f"{alias or unit.zfill(8):{side}{width}} {message.name:{side}{width}}"
                if self.options.assignments:
                    return f"\n{stamp}{self.channel:02} {pair} {assignment[-19:]}\r"
                return f"\n{pair} {stamp}{self.channel:02}\r"
            case "classic":
                pair = f"{alias[:4] or four:{side}{width // 2}} {message.classic:{side}{width * 3 // 4}}"
                return f"\n{pair} {stamp}{self.channel % 10}\r"
            case "modat" if message is _PTT and four.isdecimal():
                return f"{'$PTT':{5 if width else 0}} {four[1:]} {now:%d/%m/%y %H:%M:%S}\r"
            case "bed" | "extended_bed" if message.mdc >= 0:
                return self._bed(unit, message.mdc)
            case "translated" if four.isdecimal() and message.letter in "AEMS":
                return f"\n{four}0{message.letter}{self.channel % 10}\r"
            case "cml" if message in (_PTT, _EMERGENCY):
                return f"\n{alias[-4:] or four:{side}4}{message.mdc}0{now:%H%M}\r"
            case "multichannel" if (message.fleetsync if "-" in unit else message.mdc) >= 0:
                sent = f"{unit},{message.fleetsync:02}" if "-" in unit else f"{unit.zfill(4)},{message.mdc:02X}"
                return f"$CR,{sent},{self.channel:02X}\r\n"
            case "display":
                return f"{alias or unit.lstrip('0')}.{message.letter}\r\n"
        return ""

    def _bed(self, unit: str, code: int) -> str:
        unit = unit.rpartition("-")[2]
        if self.format == "extended_bed":
            head = f"{unit[-4:].zfill(4)}00"
        elif unit.isdecimal() and (number := int(unit)) < 16384:
            head = f"{number % 2048:04}{number >> 12}{number >> 11 & 1}"
        else:
            return ""
        return f"\n{head}{code >> 4}{code & 15:02o}{'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ'[self.channel % 36]}\r"

    def _formatted(self, unit: str, message: _Message, now: datetime) -> str:
        alias, assignment = self.aliases.get(unit, ("", ""))
        numbers = {"SRC": unit.lstrip("0"), "DEST": "", "TGID": "1", "NAC": "293"}
        texts = {
            "MSG": message.name,
            "M": message.letter,
            "EM": "1" if message is _EMERGENCY else "0",
            "CHAN": str(self.channel),
            "SIG": "F" if "-" in unit else "P",
            "SS": "2",
            "DATE": f"{now:%m/%d/%Y}",
            "TIME": f"{now:%H:%M:%S}",
        }
        printed = ""
        for label, base, name, lookup in re.findall(r'"([^"]*)"|([#&]?)([A-Z]+)(-[aA])?', self.format[12:]):
            number = numbers.get(name, "")
            if base == "&" and number.isalnum():
                number = str(int(number, 16))
            if not name:
                printed += re.sub(r"\^(.)", lambda control: chr(ord(control[1]) & 31), label)
            elif lookup:
                listed = (alias if lookup == "-a" else assignment) if name == "SRC" else ""
                printed += listed or (number if base else "")
            else:
                printed += number or texts.get(name, "")
        return printed
