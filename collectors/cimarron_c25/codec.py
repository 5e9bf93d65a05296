"""The C25's output as decodes. Whatever is not blank comes out, if only as a line that could not be read."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from . import formats
from .doubt import call_among, call_in_words, damaged_call
from .meanings import Fields, Meanings, is_urgent
from .template import Template

MAX_LINE = 1024  # of a longer one, all but the last half of this is given up as unreadable
UNREADABLE = "the line could not be read"
UNFINISHED = "the line was not finished"

_LINE_END = re.compile(r"[\r\n]")
_BLANK = " \0\r\n"
_UNPRINTABLE = re.compile(r"[^ -~\n]")
_NOISE = "".join(chr(code) for code in range(256) if not 32 < code < 127)
_LAST_BAD_BYTE = re.compile(r"[^ -~](?=[ -~]+$)")
_LONGEST_BUILT_IN = 100
# Read as 8N1, a line of seven data bits has its parity or stop bit on top of its bytes, and so of its CR.
_SEVEN_BIT_END = re.compile(r"([\xa0-\xfe][ -~]{0,40}[\xa0-\xfe][ -~]{0,40})\x8d")
_SEVEN_BITS = {code: code & 0x7F for code in range(128, 256)}


class Decode(NamedTuple):
    event: str
    raw: str
    fields: Fields
    formats: tuple[str, ...] = ()  # that it is in, if that is not the configured one


class Unreadable(NamedTuple):
    raw: str  # bytes that are not printable ASCII are written as \xNN
    problem: str
    formats: tuple[str, ...] = ()  # that could read it
    call: Decode | None = None  # for help, which it holds all the same


Frame = Decode | Unreadable


def _raw(text: str) -> str:
    lines = re.sub(r" *[\r\n]+", "\n", text.strip(_BLANK))
    return _UNPRINTABLE.sub(lambda match: f"\\x{ord(match[0]):02x}", lines)


def _decode(text: str, fields: Fields) -> Decode:
    kept: Fields = {key: value for key, value in fields.items() if key != "event" and value not in (None, "")}
    return Decode(str(fields["event"]), _raw(text), kept)


class Decoder(ABC):
    open_ended = False  # whether it may take silence to end a decode
    _name = ""  # of a built-in format

    def __init__(self, meanings: Callable[[], Meanings]) -> None:
        self._meanings = meanings
        self._held = ""
        self._told: list[Frame] = []  # by `settle`, about text that is still held

    @property
    def pending(self) -> str:
        """What has come and is not finished."""
        return _raw(self._held)

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        text = data.decode("latin-1")
        while text:
            room = MAX_LINE - len(self._held)
            self._held, text = self._held + text[:room], text[room:]
            if "\x8d" in self._held:
                self._held = _SEVEN_BIT_END.sub("\\1\r", self._held)
            frames += self._take()
            if len(self._held) == MAX_LINE:
                frames += self._unreadable(self._held[: MAX_LINE // 2])
                self._held = self._held[MAX_LINE // 2 :]
        return self._news(frames) if frames else frames

    def settle(self) -> list[Frame]:
        """What the unfinished text says so far. It stays held, since a stalled network may still bring the rest."""
        frames = self._unfinished()
        news = self._news(frames)
        self._told = frames if self._held else []
        return news

    def forget(self) -> None:
        self._held, self._told = "", []

    @abstractmethod
    def _take(self) -> list[Frame]:
        """Remove what is finished from the held text."""

    @abstractmethod
    def _unfinished(self) -> list[Frame]: ...

    @abstractmethod
    def _meaning(self, line: str) -> Fields | None: ...

    def _values(self, line: str) -> str:
        """A line without the words that every record has."""
        return line

    def _news(self, frames: list[Frame]) -> list[Frame]:
        told, self._told = self._told, []
        repeats = 0
        for old, new in zip(told, frames, strict=False):
            if (type(old), old.raw) != (type(new), new.raw):
                break
            repeats += 1
        news = frames[repeats:]
        for old, new in zip(told[repeats:], news[:1], strict=False):
            if isinstance(old, Unreadable) and isinstance(new, Unreadable) and old.call and new.raw.startswith(old.raw):
                # The text has grown, and only what is new in it can be a new call.
                call = damaged_call(new.raw.removeprefix(old.raw), self._name, self._meanings(), finished=False)
                news[0] = new._replace(call=_decode(new.raw, call) if call else None)
        return news

    def _unreadable(self, text: str, problem: str = UNREADABLE) -> list[Frame]:
        if not (raw := _raw(text)):
            return []
        line = text.rstrip(_NOISE)[-_LONGEST_BUILT_IN:]
        meanings, finished = self._meanings(), problem == UNREADABLE
        if finished and (call := self._damaged_call(line)):
            return [
                _decode(text, call | (call_in_words(self._values(line), self._name, meanings, finished=True) or {}))
            ]
        if readings := formats.readings(line, meanings):
            call = call_among(readings, line)
        else:
            call = damaged_call(self._values(line.lstrip(_NOISE)), self._name, meanings, finished=finished)
        if not (call or readings or text.isascii()):
            line = _LINE_END.split(text.translate(_SEVEN_BITS).rstrip(_NOISE))[-1][-_LONGEST_BUILT_IN:]
            call = call_among(formats.readings(line, meanings), line)
        fitting = tuple(readings) if finished and self._name not in readings else ()
        if fitting:
            problem += f"; set format to {' or '.join(fitting)}, as on the C25"
        return [Unreadable(raw, problem, fitting, _decode(text, call) if call else None)]

    def _damaged_call(self, line: str) -> Fields | None:
        """A call for help, but for one bad byte that took a digit's place or came between two. Whose is not known."""
        for mended in (_LAST_BAD_BYTE.sub(digit, line) for digit in ("0", "")):
            if mended != line and (fields := self._meaning(mended)) and is_urgent(fields):
                return {key: fields.get(key) for key in ("event", "message", "code")}
        return None


class LineDecoder(Decoder):
    """For the built-in formats. Most start with LF and end with CR; either ends a line here."""

    def __init__(self, name: str, meanings: Callable[[], Meanings]) -> None:
        super().__init__(meanings)
        self._name = name
        self._reader = formats.auto if name == "auto" else formats.READERS[name]

    def _take(self) -> list[Frame]:
        *lines, self._held = _LINE_END.split(self._held)
        return [frame for line in lines if line for frame in self._read(line, finished=True)]

    def _unfinished(self) -> list[Frame]:
        return self._read(self._held, finished=False)

    def _meaning(self, line: str) -> Fields | None:
        found = self._reader(line, self._meanings())
        return found[1] if found else None

    def _read(self, line: str, *, finished: bool) -> list[Frame]:
        """From the end backwards: what stands before a decode is noise, or a line that lost its end."""
        decodes: list[Frame] = []
        while text := line.rstrip(_NOISE):
            skipped = max(0, len(text) - _LONGEST_BUILT_IN)
            found = self._reader(text[skipped:], self._meanings())
            # A line that was cut short may read as another, which is worth the risk only for an emergency.
            if not found or not (finished or is_urgent(found[1])):
                break
            if found[0] and self._is_assignment(text[skipped:]):
                break
            start = skipped + found[0]
            decode = _decode(line[start:], found[1])
            one_digit_channel = finished and self._name == "standard" and "channel" not in decode.fields
            if one_digit_channel and (classic := formats.surely_classic(text[skipped:], self._meanings())):
                decode = _decode(line[start:], classic[1])._replace(formats=("classic",))
            decodes.append(decode)
            line, finished = line[:start], False
        return self._unreadable(line, UNREADABLE if finished or decodes else UNFINISHED) + decodes[::-1]

    def _is_assignment(self, line: str) -> bool:
        """Whether what was read is only the free text that ends a Standard line."""
        return self._name not in ("auto", "standard", "classic") and bool(formats.standard(line, self._meanings()))


class RecordDecoder(Decoder):
    """For a `$$FORMAT` string, whose records may take several lines, or have no line end at all."""

    def __init__(self, template: Template, meanings: Callable[[], Meanings]) -> None:
        super().__init__(meanings)
        self._template = template
        self.open_ended = template.open_ended

    def _take(self) -> list[Frame]:
        frames, rest = self._records(self._held)
        # Keep only the lines that a record could still begin with.
        starts = [line.start() for line in re.finditer(r"[^\r\n]+[\r\n]", rest)]
        open_line = max(rest.rfind("\r"), rest.rfind("\n")) + 1
        recent = starts[max(0, len(starts) - self._template.lines + 1) :]
        opening = self._template.opening
        keep = next((start for start in recent if opening in _LINE_END.split(rest[start:], maxsplit=1)[0]), open_line)
        self._held = rest[keep:]
        return frames + self._lines(rest[:keep], UNREADABLE)

    def _unfinished(self) -> list[Frame]:
        frames, rest = self._records(self._held + "\n")
        whole = self.open_ended
        if not any(isinstance(frame, Decode) and (whole or is_urgent({"event": frame.event})) for frame in frames):
            end = max(self._held.rfind("\r"), self._held.rfind("\n")) + 1
            return self._lines(self._held[:end], UNREADABLE) + self._lines(self._held[end:], UNFINISHED)
        self._held = ""
        return frames + self._lines(rest, UNFINISHED)

    def _meaning(self, line: str) -> Fields | None:
        found = self._template.find(f"{line}\n", self._meanings())
        return found[2] if found else None

    def _values(self, line: str) -> str:
        for label in self._template.parts:  # one may well be EMRGNCY
            for words in re.findall("[A-Za-z][A-Za-z ]{2,}[A-Za-z]", label) if isinstance(label, str) else ():
                line = line.replace(words, "", 1)
        return line

    def _records(self, text: str) -> tuple[list[Frame], str]:
        frames: list[Frame] = []
        while (found := self._template.find(text, self._meanings())) and found[1] > found[0]:
            start, end, fields = found
            odd = text[start - 1 : start] not in "\r\n" or self._template.not_its_own.search(text[start:end])
            if odd and self._ends_a_built_in_line(text, end):
                fields = None
            frames += self._lines(text[: start if fields else end], UNREADABLE)
            if fields:
                frames.append(_decode(text[start:end], fields))
            text = text[end:]
        return frames, text

    def _ends_a_built_in_line(self, text: str, end: int) -> bool:
        line = _LINE_END.split(text[:end])[-1].rstrip(_NOISE)[-_LONGEST_BUILT_IN:]
        # Noise before a record of a string that copies a built-in format is not such a line.
        return line[:1] not in _NOISE and bool(formats.readings(line, self._meanings()))

    def _lines(self, text: str, problem: str) -> list[Frame]:
        return [frame for line in _LINE_END.split(text) for frame in self._unreadable(line, problem)]


def make_decoder(output: str | Template, meanings: Callable[[], Meanings] = Meanings) -> Decoder:
    """`meanings` is asked at each line, so that a reload can change the tables in the middle of one."""
    return LineDecoder(output, meanings) if isinstance(output, str) else RecordDecoder(output, meanings)
