"""The radio's lines as typed frames, and the fixed list of what may be sent to it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from functools import lru_cache
from typing import Any, TypeAlias

from bridge.lines import LineDecoder

MAX_LINE = 1024


@dataclass(frozen=True, slots=True)
class Report:
    """`+CREG: 6`: a reply or a notification, which look the same. `fields` is None if they make no sense."""

    name: str
    fields: tuple[Any, ...] | None


@dataclass(frozen=True, slots=True)
class Bare:
    """`6`: a value under ATV0, which does not say what it is."""

    text: str


@dataclass(frozen=True, slots=True)
class Result:
    """The end of a reply. `error` is empty for OK."""

    error: str = ""
    extended: bool = False  # it was +CEER

    @property
    def final(self) -> bool:
        """ERROR may follow +CEER. BUSY, NO ANSWER and NO DIALTONE may be about a call that the radio itself dialled."""
        return not self.extended and self.error in ("", "ERROR")


@dataclass(frozen=True, slots=True)
class Signature:
    """A whole reply to +GMI or +GMM, its OK included. These two can be recognized even with no prefix."""

    name: str
    text: str
    prefixed: bool


class Signal(Enum):
    CONNECT = "CONNECT"
    NO_CARRIER = "NO CARRIER"
    NOISE = "noise"  # a damaged line, which may have been a notification


Frame: TypeAlias = Report | Bare | Result | Signature | Signal


def _string(quoted: str) -> str | None:
    """A V.250 string constant without its quotes. None if it was damaged."""
    if "\ufffd" in quoted or not quoted.isprintable():
        return None
    data = _ESCAPE.sub(lambda escape: bytes.fromhex(escape[1].decode()), quoted.encode())
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _hertz(megahertz: str) -> int:
    return round(float(megahertz) * 1e6)


def _dbm(text: str) -> int | None:
    """Outside this range it has lost a digit, or stands for no reading."""
    return dbm if -150 <= (dbm := round(float(text))) <= -10 else None


def _format(pattern: str, *types: Callable[[str], Any]) -> tuple[re.Pattern[str], tuple[Callable[[str], Any], ...]]:
    return re.compile(pattern.replace(", ", " *, *"), re.ASCII), types


_ESCAPE = re.compile(rb"\\([0-9A-Fa-f]{2})")
_FLAG, _CODE = _format("([01])", int), _format(r"(\d)", int)
_FORMATS = {
    "CSQ": _format(r"(-\d{1,3}(?:\.\d+)?)(?: ?dBm)?(?:, \d+)?", _dbm),
    "CREG": _CODE,
    "CGREG": _CODE,
    "CNUM": _format(r'"?([0-9A-Fa-f*#-]{1,16})"?', str),
    "WGSU": _format(r'"?([0-9A-Fa-f]{14})"?', str.upper),
    "GHT": _CODE,
    "GMR": _format(r"(?:Firmware: *)?([ -~]{1,80})", str),
    "GSN": _format(r'"?([0-9A-Za-z-]{1,32})"?', str),
    "WGCHS": _format(r'(\d{1,4})(?:, (\d)(?:, "([^"]*)")?)?', int, int, _string),  # 12,3,"Fire, North"
    "WGZS": _format(r"(\d{1,3})(?:, .*)?", int),
    "WGTXPWR": _format(r"(\d{1,2}), (1|5|10|25)", int, int),  # the channel's, the limit
    "WGBSY": _FLAG,
    "WGIGN": _FLAG,
    "WGECS": _format(r"([01])(?:, \d+)*", int),
    "WGPGM": _FLAG,
    "WGCS": _CODE,
    "WGPOW": _CODE,
    "WGPTT": _format(r"(?:(\d{1,3}), )?([01])", int, int),  # source, state
    "WGEMR": _format(r"([01])(?:, (\d+))?(?:, \d+)*", int, int),  # state, source
    "WGFTR": _format(r"(TX|RX), [\d.]+, (\d{2,3}\.\d{1,6})(?: ?MHz)?", str, _hertz),
    "WGSCTR": _format(r'(\d), "?([\w*#-]{0,32})"?(?:, "?([\w*#-]{0,32})"?)?', int, str, str),  # format, to, from
    # "300",185,,,"Truck 8",0
    "CLIP": _format(r'"([\w+*#-]{0,32})", (\d{1,3})(?:, , , "([^"]*)"(?:, (\d)\W*)?)?', str, int, _string, int),
    "CMTI": _format(r"(\d), (\d{1,5}), (\w{1,8})(?:, [^,]*, .*)?", int, int, str),  # type, id, unit
    "CMSS": _format(r"(\d), (\d{1,5}), (\w{1,8}), \w*, \w*, (\d)", int, int, str, int),  # the same, and the result
    # In the manual, and of no use to us beyond knowing that they are not damage.
    **dict.fromkeys(
        ("CRING", "CGDIND", "WGSTR", "WGHME", "WGBRXNAC", "WGBTXNAC", "WGBCNLRXIND", "WGBCNLTXIND"),
        _format(".*"),
    ),
}
# Each may follow noise or a line that was cut short, but never a quote: what is quoted is someone's text.
_PREFIXED = re.compile(r'([^"]*)\+([A-Z][A-Z0-9_]{0,31}): *(.*)')
_CONNECT = re.compile(r'([^"]*)(?<![A-Za-z])CONNECT(?: +\d+)?')
_RESULT = re.compile(r"([^ -~]*)(OK|ERROR|BUSY|NO DIALTONE|NO ANSWER)")
_MODEL = re.compile(r"CM\d\d[ -~]{0,28}")
NOTIFICATION = re.compile(r"(?:AT)?\+([A-Za-z]\w{0,31})(?:[: ].*)?", re.ASCII)  # the shape of any, known or not
_STRAY = re.compile(r"[^ -~]")
_DAMAGED_OK = re.compile(r".OK|O.K|OK.")
_DAMAGED_EMERGENCY = re.compile(r'(?:[^"]*|"\+|.*\+(?!.*"))(?:(WGEMR|WGECS):? *1(?!\d,)|CMTI:? *2,)')
_EMERGENCIES = {
    "WGEMR": Report("WGEMR", (1, None)),
    "WGECS": Report("WGECS", (1,)),
    None: Report("CMTI", (2, 0, "")),
}
_ONE_DIGIT = ("CREG", "CGREG", "WGCS", "WGECS", "WGEMR", "WGBSY", "WGIGN", "WGPOW", "WGPGM")
_ONE_LETTER_SHORT = ("CREG", "WGCS")  # of CGREG and WGECS
_PART_OF_CALLER = re.compile(rb'" *, *(?:128|145|185)(?!\d)|, *, *, *"')
_SHORTEST_CALLER = len('+CLIP: "1",185')


def read_value(name: str, text: str) -> Report:
    """What `text` means as the value of the command `name`. An optional field that is missing is None."""
    pattern, types = _FORMATS[name]
    if not (match := pattern.fullmatch(text)):
        return Report(name, None)
    return Report(name, tuple(None if f is None else kind(f) for kind, f in zip(types, match.groups(), strict=True)))


def is_documented(name: str) -> bool:
    return name in _FORMATS


def legible(line: bytes) -> str:
    """A line without the bytes that the radio never prints."""
    return _STRAY.sub("", line.decode("latin-1"))


@lru_cache(maxsize=512)  # a radio says the same few things all day
def read_line(line: bytes) -> tuple[Frame, ...]:
    """A line's frames: none for an echo, and NOISE first where something can be read in spite of damage."""
    if line.endswith((b"+++NO CARRIER", b"\xc0NO CARRIER")):  # after an escape, or SLIP
        return (Signal.NO_CARRIER,)
    text = line.decode(errors="replace").strip(" ")
    frames = _read_text(text)
    last = frames[-1] if frames else None
    unread = last is Signal.NOISE or isinstance(last, Bare) or (isinstance(last, Report) and not last.fields)
    return (Signal.NOISE, *mended) if unread and (mended := _mend(text)) else frames


@lru_cache(maxsize=512)
def lost_in(line: bytes) -> tuple[Frame, ...]:
    """A caller's line that cannot be read, if this is part of one, or its damage is long enough to have hidden one."""
    frames = read_line(line)
    match frames:
        case (Bare() | Report(fields=()),) if _PART_OF_CALLER.search(line):
            return (Report("CLIP", None),)
    damage = len(line) if len(frames) == 1 else line.rfind(b"+")
    return (Report("CLIP", None),) if Signal.NOISE in frames and damage >= _SHORTEST_CALLER else ()


def _read_text(text: str) -> tuple[Frame, ...]:
    frame: Frame
    if text == "NO CARRIER":
        return (Signal.NO_CARRIER,)
    if match := _PREFIXED.fullmatch(text):
        frame = _read_prefixed(match[2], match[3])
    elif match := _CONNECT.fullmatch(text):
        frame = Signal.CONNECT
    elif match := _RESULT.fullmatch(text):
        frame = Result("" if match[2] == "OK" else match[2])
    elif not text or (text.startswith("AT") and text.isascii()):
        return ()
    elif text == "GME" or _MODEL.fullmatch(text):
        return (Signature("GMI" if text == "GME" else "GMM", text, prefixed=False),)
    elif "\ufffd" in text or not text.isprintable():
        return (Signal.NOISE,)
    else:
        return (_unknown(match[1]) if (match := NOTIFICATION.fullmatch(text)) else Bare(text),)
    return (frame,) if match[1] in ("", "AT") else (Signal.NOISE, *_emergency_in(match[1]), frame)


def _read_prefixed(name: str, text: str) -> Frame:
    if name == "CEER":
        return Result(_string(text[:100]) or "ERROR", extended=True)
    if name in ("CGMI", "CGMM", "CGMR", "CGSN"):
        name = name[1:]
    if name in ("GMI", "GMM"):
        return Signature(name, (_string(text[:32]) or "").strip('"'), prefixed=True)
    return read_value(name, text) if name in _FORMATS else _unknown(name)


@lru_cache(maxsize=64)
def _unknown(name: str) -> Frame:
    """A notification that the manual lacks, unless its name is so like a known one that it may be that, damaged."""
    return Signal.NOISE if get_close_matches(name, (*_FORMATS, *SIGNATURES), 1, 0.8) else Report(name, ())


def _mend(text: str) -> tuple[Frame, ...]:
    """What a damaged line must have said. A stray byte may stand in place of a character, so it is dropped only where
    no other reading is left: never from an ID or a number of several digits.
    """
    plain = _STRAY.sub("", text).strip(" ")
    match _read_text(plain) if plain != text else ():
        case (Report(name, fields) as report,) if fields:
            value_sure = name in _ONE_DIGIT or text.partition(": ")[2] == plain.partition(":")[2].lstrip(" ")
            if value_sure and (name not in _ONE_LETTER_SHORT or f"+{name}" in text):
                return (report,)
        case (Signature(name) as signature,) if name == "GMI" or text.endswith(plain):
            return (signature,)
        case (Result() | Signal.NO_CARRIER as frame,):
            return (frame,)
    if _DAMAGED_OK.fullmatch(plain):
        return (Result(),)
    word = re.sub('[^A-Z"]', "", plain)  # to miss this one is to transmit our polls
    if '"' not in word and len(word) < 9 and get_close_matches(word, ["CONNECT"], 1, 0.85):
        return (Signal.CONNECT,)
    return _emergency_in(plain)


def _emergency_in(damaged: str) -> tuple[Frame, ...]:
    """The emergency that can still be made out, without its source or unit."""
    match = _DAMAGED_EMERGENCY.match(_STRAY.sub("", damaged))
    return (_EMERGENCIES[match[1]],) if match else ()


class Decoder:
    def __init__(self) -> None:
        self._lines = LineDecoder(MAX_LINE)
        self._signature: Signature | None = None  # waits for its OK
        self.unfinished = b""  # the start of a line that has not ended

    def feed(self, data: bytes) -> list[Frame]:
        return self.join(frame for line in self.lines(data) for frame in read_line(line))

    def lines(self, data: bytes) -> list[bytes]:
        end = max(data.rfind(b"\r"), data.rfind(b"\n"))
        self.unfinished = (data[end + 1 :] if end >= 0 else self.unfinished + data)[:32]
        return self._lines.feed(data)

    def join(self, frames: Iterable[Frame]) -> list[Frame]:
        """The same frames, with a signature and its OK made one."""
        joined: list[Frame] = []
        for frame in frames:
            if isinstance(frame, Signature):
                self._signature = frame
            elif self._signature and frame in (Result(), Bare("0")):  # V.250 has 0 for OK under ATV0
                joined.append(self._signature)
                self._signature = None
            else:
                joined.append(frame)
        return joined


# All that is ever sent is below.

SIGNATURES = {"GMI": b"AT+GMI?\r", "GMM": b"AT+GMM?\r"}
PREFIXES_ON, ECHO_OFF, LOG_SELCALLS = b"ATV1\r", b"ATE0\r", b"AT+WGSCTR=1\r"
PREFIXES_OFF, ECHO_ON, IGNORE_SELCALLS = b"ATV0\r", b"ATE1\r", b"AT+WGSCTR=0\r"
TRACKING_ON, TRACKING_OFF = b"AT+WGFTR=1\r", b"AT+WGFTR=0\r"
SHORT_HUNT, EXTENDED_HUNT, CLEAR_EMERGENCY = b"AT+WGHUNT=1\r", b"AT+WGHUNT=2\r", b"AT+WGEMR=0\r"
SET_CHANNEL, SET_ZONE, SET_POWER_LIMIT = b"AT+WGCHS=%d\r", b"AT+WGZS=%d\r", b"AT+WGTXPWR=%d\r"
SEND_MESSAGE, SEND_STATUS = b"AT+CMGS=0,%d,%d,0,0\r", b"AT+CMGS=1,%d,%d,0,0\r"

# The forms to try for each value. Without its `?` a command is an action, so that form is only for the plain reads
# whose format the manual leaves out: `AT+WGPTT` or `AT+WGEMR` might transmit.
QUERIES: dict[str, tuple[bytes, ...]] = {
    **{name: (f"AT+{name}?\r".encode(), f"AT+{name}\r".encode()) for name in ("CSQ", "WGCHS", "WGZS", "GHT")},
    **{
        name: (f"AT+{name}?\r".encode(),)
        for name in (
            *("GMR", "GSN", "CNUM", "WGSU", "CREG", "CGREG", "WGTXPWR"),
            *("WGEMR", "WGECS", "WGCS", "WGBSY", "WGPTT", "WGIGN"),
        )
    },
}
