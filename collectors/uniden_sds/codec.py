"""Bytes to replies, and requests to bytes.

A reply is a line, or a header and an XML document. Lines end in a bare CR:

    MDL,SDS200
    GSI,<XML>,
    <?xml version="1.0" encoding="utf-8"?>
    <ScannerInfo Mode="Trunk Scan" V_Screen="trunk_scan"> ... </ScannerInfo>
"""

import re
import time
from dataclasses import dataclass
from typing import TypeAlias
from xml.etree.ElementTree import Element

from bridge.vocabulary import plain_id

from .repairs import parse

MAX_LINE = 4096
MAX_DOCUMENT = 256 * 1024
MAX_PAGES = 4096
MAX_ROWS = 20_000
MAX_SCREEN_PAGES = 16
NO_INDEX = 0xFFFFFFFF
ID = re.compile(r"[0-9A-Za-z]{1,12}(-[0-9A-Za-z]{1,8}){0,2}")  # of a unit or a talkgroup

# All that we ever send. POF, MSM and PRG strand the scanner, and LCR is its owner's home position.
_COMMANDS = frozenset(
    (
        *("MDL", "VER", "GSI", "PSI", "GLT", "AST", "JPM", "VOL", "SQL"),
        *("HLD", "NXT", "PRV", "AVD", "FQK", "SQK", "DQK", "QSH", "URC", "MSB"),
    )
)
_FIELD = re.compile(r"[0-9A-Za-z_-]*")
POPUP_KEYS = ("E", ".")  # the only keys that we press
_FOOTERS = ("Footer", "Foot")  # captures have the first, and other clients also take the second

_ROOT = rb"(?:ScannerInfo|GLT|AST|MSI)"
_OUTSIDE = re.compile(rb"(?P<end>[\r\n])|<(?:(?P<header>XML>)|(?P<dtd>!)|" + _ROOT + rb"[\s>])")
# A document is over at its closing tag, or cut off by whatever else begins. Each arm starts with a literal, for speed.
_NEXT_REPLY = rb"(?:[A-Z]{3}[,.\r\n]|NG[\r\n])"
_INSIDE = re.compile(
    rb"<(?:(?P<end>/%b>)|XML>|%b[\s>])|\r%b|\n%b|AST[,.]ACTIVITY_LOG," % (_ROOT, _ROOT, _NEXT_REPLY, _NEXT_REPLY)
)
_LONGEST_MARK = len("AST,ACTIVITY_LOG,")
_LINE = re.compile(rb"[^ -~]*([A-Z]{3}|NG)(?:[,.](.*))?", re.DOTALL)
_LOG_LINE = re.compile(rb"(AST)[,.](ACTIVITY_LOG,.*)", re.DOTALL)  # found behind any noise: it may be an emergency
_LOG_START = re.compile(rb"AST[,.]ACTIVITY_LOG,")
_PROLOGUE = re.compile(rb"[,\s]*(<\?xml[^>]*>\s*)?")

_DECIMAL = re.compile(r" *(-?[0-9]{1,10}(?:\.[0-9]{1,6})?) *(?:MHz|Hz|V)? *")
_HEXADECIMAL = re.compile(r" *(?:NAC[ :]*)?(?:0[xX])?([0-9A-Fa-f]{1,8})[hH]? *")
_ID_PREFIX = re.compile(r"^ *(?:TGID|UID)?[ :]*")


@dataclass(frozen=True, slots=True)
class Line:
    command: str
    fields: tuple[str, ...] = ()

    def refuses(self, command: str) -> bool:
        """`ERR`, `NG`, `CMD,ERR` or `CMD,NG`."""
        return self.command in ("ERR", "NG") or (self.command == command and self.fields[:1] in (("ERR",), ("NG",)))

    def __str__(self) -> str:
        return ",".join((self.command, *self.fields))


@dataclass(frozen=True, slots=True)
class Document:
    command: str  # from the header; empty if there was none
    root: Element


@dataclass(frozen=True, slots=True)
class Garbled:
    reason: str  # never the bytes, which could hold the owner's position
    cut_off: bool = False


Frame: TypeAlias = Line | Document | Garbled


def request(command: str, *fields: int | str) -> bytes:
    texts = [str(field) for field in fields]
    if command == "KEY" and texts in ([key, "P"] for key in POPUP_KEYS):
        return f"KEY,{texts[0]},P\r".encode()
    if command not in _COMMANDS or not all(_FIELD.fullmatch(text) for text in texts):
        raise ValueError(f"not a request that may be sent: {command}")
    return ",".join((command, *texts)).encode() + b"\r"


def footer_of(root: Element) -> Element | None:
    """What numbers a page: `<Footer No="1" EOT="0"/>`."""
    return next((part for part in reversed(root) if part.tag in _FOOTERS), None)


class _ScreenPages:
    """Joins a screen that comes in pages. Nothing says which screen a page is of, so the pages must come in order,
    and sooner than the next screen could.
    """

    def __init__(self, push_interval: float, resend_interval: float) -> None:
        self._push_gap, self._reply_gap = 0.8 * min(push_interval or 1, 1), 0.8 * resend_interval
        self._first: Document | None = None
        self._count = 0
        self._deadline = 0.0

    def drop(self) -> None:
        self._first = None

    def add(self, page: Document) -> Frame | None:
        first, self._first = self._first, None
        if (footer := footer_of(page.root)) is None:
            return page
        page.root.remove(footer)
        number, now = integer(footer.get("No"), 1, MAX_SCREEN_PAGES), time.monotonic()
        if number == 1:
            first = page
        elif (
            first
            and number == self._count + 1
            and now <= self._deadline
            and page.command in ("", first.command)
            and page.root.attrib.items() <= first.root.attrib.items()
        ):
            first.root.extend(page.root)
        else:
            return Garbled("a page of a screen is missing", cut_off=True)
        if footer.get("EOT") == "1":
            return first
        self._first, self._count = first, number
        self._deadline = now + (self._push_gap if first.command == "PSI" else self._reply_gap)
        return None


class Decoder:
    def __init__(self, push_interval: float = 0, resend_interval: float = 1) -> None:
        """The intervals are the seconds after which another screen may follow, pushed or asked for again."""
        self._screen = _ScreenPages(push_interval, resend_interval)
        self._buffer = bytearray()
        self._searched = 0
        self._inside = False  # the buffer starts at a document's root element
        self._header = ""
        self._has_dtd = False

    @property
    def unfinished(self) -> int:
        """How many bytes wait for the rest of their frame."""
        return len(self._buffer)

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        buffer = self._buffer
        buffer += data
        while mark := (_INSIDE if self._inside else _OUTSIDE).search(buffer, max(self._searched, self._inside)):
            used, frame = self._document(mark) if self._inside else self._between_documents(mark)
            del buffer[:used]
            self._searched = 0
            if frame:
                frames.append(frame)
        if len(buffer) > (MAX_DOCUMENT if self._inside else MAX_LINE):
            frames.append(Garbled("a document is too long" if self._inside else "a line is too long"))
            buffer[:-_LONGEST_MARK] = b"?"  # so that the tail cannot pass for a line of its own
            self._inside, self._header = False, ""
        self._searched = max(0, len(buffer) - _LONGEST_MARK)
        return frames

    def _between_documents(self, mark: re.Match[bytes]) -> tuple[int, Frame | None]:
        start = mark.start()
        if log := _LOG_START.search(self._buffer, 0, start):
            # A log line that has lost its end is read by itself. The `?` spoils an ID that may have been cut short.
            following = _LOG_START.search(self._buffer, log.end(), start)
            if following or mark.lastgroup != "end":
                end = following.start() if following else start - len("PSI,") * (mark.lastgroup == "header")
                return end, _line(bytes(self._buffer[:end]) + b"?")
        if mark.lastgroup == "header":
            self._header, self._has_dtd = self._buffer[max(0, start - 4) : start].decode("latin-1")[:-1], False
        elif mark.lastgroup == "dtd":
            self._has_dtd = True
        elif mark.lastgroup is None:
            self._inside = True
            return start, None
        elif not _PROLOGUE.fullmatch(self._buffer, 0, start):
            return mark.end(), _line(bytes(self._buffer[:start]))
        return mark.end(), None

    def _document(self, mark: re.Match[bytes]) -> tuple[int, Frame | None]:
        used, frame = self._end_document(mark)
        if not isinstance(frame, Document):
            self._screen.drop()
        elif frame.root.tag == "ScannerInfo":
            return used, self._screen.add(frame)
        return used, frame

    def _end_document(self, mark: re.Match[bytes]) -> tuple[int, Frame]:
        header, has_dtd = self._header, self._has_dtd
        self._inside, self._header, self._has_dtd = False, "", False
        if mark.lastgroup != "end":
            next_header = len("GSI,") if mark[0] == b"<XML>" else 0
            return max(1, mark.start() - next_header), Garbled("a document was cut off", cut_off=True)
        if has_dtd:
            return mark.end(), Garbled("a document has a DTD")
        if mark.end() > MAX_DOCUMENT:
            return mark.end(), Garbled("a document is too long")
        root = parse(bytes(self._buffer[: mark.end()]))
        return mark.end(), Garbled("a document is not XML") if root is None else Document(header, root)


def _line(data: bytes) -> Frame:
    if len(data) > MAX_LINE or not (match := _LOG_LINE.search(data) or _LINE.fullmatch(data)):
        return Garbled("a line is not a reply")
    if match[2] is None or match[1] == b"LCR":
        return Line(match[1].decode())
    return Line(match[1].decode(), tuple(match[2].decode("ascii", "replace").split(",")))


class Pages:
    """Gathers a list that comes as documents, each with `<Footer No="1" EOT="0"/>`, in any order."""

    def __init__(self) -> None:
        self._pages: dict[int, list[Element]] = {}
        self._last = 0
        self._size = 0
        self.too_long = False

    def add(self, root: Element) -> bool:
        """True for the last page. A document with no footer is a whole list."""
        footer = footer_of(root)
        number = 1 if footer is None else integer(footer.get("No"), 1, NO_INDEX)
        if number is None:
            return False
        if number not in self._pages:
            self._size += len(root)
            self.too_long |= number > MAX_PAGES or self._size > MAX_ROWS
            if not self.too_long:
                self._pages[number] = [row for row in root if row is not footer]
        if last := footer is None or footer.get("EOT") == "1":
            self._last = number
        return last

    def rows(self) -> list[Element] | None:
        """None while a page is missing."""
        if self.too_long or not self._last or self._pages.keys() != set(range(1, self._last + 1)):
            return None
        return [row for number in sorted(self._pages) for row in self._pages[number]]


# Attribute values. Each gives None for what is missing, out of range, or not of its kind.


def integer(text: str | None, low: int, high: int) -> int | None:
    text = (text or "").strip()
    digits = text.removeprefix("-")
    if len(digits) <= 10 and digits.isascii() and digits.isdigit() and low <= int(text) <= high:
        return int(text)
    return None


def index(text: str | None) -> int | None:
    return integer(text, 0, NO_INDEX - 1)


def positive(text: str | None, high: float) -> float | None:
    match = _DECIMAL.fullmatch(text) if text else None
    return float(match[1]) if match and 0 < float(match[1]) <= high else None


def hertz(text: str | None) -> int | None:
    """` 851.0125MHz`, ` 851.012500MHz` or `851.0125`."""
    megahertz = positive(text, 1300)
    return round(megahertz * 1e6) if megahertz else None


def hexadecimal(text: str | None, high: int) -> str | None:
    """`02b4h`, `2B4`, `0x2B4` or `NAC 2B4h` as `2B4`."""
    match = _HEXADECIMAL.fullmatch(text) if text else None
    return f"{int(match[1], 16):X}" if match and int(match[1], 16) <= high else None


def radio_id(text: str | None) -> str | None:
    """`TGID:138`, `UID 124` or `05-145`; not `TGID: ---`, `UID None` or `None`."""
    bare = _ID_PREFIX.sub("", text).rstrip() if text else ""
    return plain_id(bare) if bare != "None" and ID.fullmatch(bare) else None
