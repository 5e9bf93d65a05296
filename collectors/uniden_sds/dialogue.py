"""Requests and their replies, on a link that loses some and delays others.

A reply names its command but not its request, and a bare `ERR` names nothing. The scanner does answer in order. So
after any request that may still have a reply on its way, we ask MDL or VER and pass over all that comes before the
answer. The two take turns, so that a late answer to the last such marker cannot pass for this one's. A scanner
that refuses one of them is asked only the other.
"""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element

from bridge.collector import Collector
from bridge.errors import BadReply, DeviceError, LinkDown, NoReply, Rejected
from bridge.session import Claim

from .codec import MAX_PAGES, MAX_ROWS, NO_INDEX, Document, Frame, Line, Pages, request
from .screen import Screen
from .settings import LOCK_UP_WARNING

SENDS = 4  # of a read within one timeout: over UDP, real scanners leave roughly 8% unanswered
LIST_PASSES = 8
SHOW_SECONDS = 4.0  # the screen can lag a command by 2.4 s
LOOK_SECONDS = 0.2
_LISTS = frozenset(("FL", "SYS", "DEPT", "SITE", "TGID", "CFREQ"))
_RECORDING_ERRORS = {
    "URC,ERR,0001": "it cannot use its memory card",
    "URC,ERR,0002": "its battery is low",
    "URC,ERR,0003": "it holds too many recording sessions",
    "URC,ERR,0004": "its clock is not set",
}


class LockedUp(DeviceError):
    def __init__(self) -> None:
        super().__init__("the scanner stopped answering when its Full Database was listed, so that is not tried again")


class Dialogue:
    def __init__(self, collector: Collector[Any, Frame], on_screen: Callable[[Screen], None]) -> None:
        self._collector = collector
        self._on_screen = on_screen
        self._in_step = True
        self._markers = ["MDL", "VER"]  # those that it answers, the next first
        self._locked_up = False
        self._on_page: Callable[[Element], None] | None = None

    @property
    def moment(self) -> float:
        """How long a prompt reply may take."""
        return float(self._collector.settings.timeout) / SENDS

    def take_page(self, root: Element) -> None:
        if self._on_page:
            self._on_page(root)

    async def identity(self) -> tuple[str, str]:
        """The answers to MDL and VER. One that the scanner will not give is empty."""
        self._markers = []
        model = await self._introduce("MDL")
        try:
            return model, await self._introduce("VER")
        except NoReply:
            await self.screen()  # raises if it has fallen silent altogether
            return model, ""

    async def _introduce(self, command: str) -> str:
        for _ in range(2):  # a first ERR may be for what another program left in the scanner's input
            if answer := await self.marker(command, may_refuse=True):
                return answer
        return ""

    async def marker(self, command: str, *, may_refuse: bool = False) -> str:
        """The answer to MDL or VER. With `may_refuse`, a refusal is an empty answer."""

        def wanted(frame: Frame) -> bool:
            if not isinstance(frame, Line) or frame.refuses(command):
                return may_refuse and isinstance(frame, Line)
            text = frame.fields[0] if frame.command == command and len(frame.fields) == 1 else ""
            return bool(text) and text.isascii() and text.isprintable()

        async with self._collector.exclusive():
            reply = await self._exchange(request(command), wanted, repeat=True)
            assert isinstance(reply, Line)
            if reply.refuses(command):
                return ""
            self._markers = [*(other for other in self._markers if other != command), command]
            self._in_step = True  # a repeat's answer can be taken for nothing else
        return reply.fields[0]

    async def screen(self) -> Screen:
        seen: list[Screen] = []

        def wanted(frame: Frame) -> bool:
            if isinstance(frame, Document) and frame.command != "PSI" and frame.root.tag == "ScannerInfo":
                seen.append(Screen(frame.root))
                self._on_screen(seen[0])  # at once, or a push behind it in the same read would overtake it
            return bool(seen)

        await self._read(wanted, "GSI")
        return seen[0]

    async def screen_when(self, shows: Callable[[Screen], bool], *, waited: float = 0) -> Screen | None:
        """The first screen that shows it, or None if the scanner has had time enough, counting `waited` seconds."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + SHOW_SECONDS - waited
        while True:
            last_look = clock() >= deadline
            if shows(screen := await self.screen()):
                return screen
            if last_look:
                return None
            await asyncio.sleep(LOOK_SECONDS)

    async def values(self, command: str, *fields: int) -> tuple[str, ...]:
        """The numbers that a setting's command gives."""

        def wanted(frame: Frame) -> bool:
            return isinstance(frame, Line) and frame.command == command and "".join(frame.fields).isdigit()

        reply = await self._read(wanted, command, *fields)
        assert isinstance(reply, Line)
        return reply.fields

    async def rows(self, kind: str, *parent: int) -> list[Element]:
        """A whole GLT list."""
        if NO_INDEX not in parent:
            return await self._rows(kind, *parent)
        if not self._locked_up:
            self._collector.notice(f"listing the Full Database, as favorites_list asks; {LOCK_UP_WARNING}")
            try:
                return await self._rows(kind, *parent)
            except (NoReply, LinkDown):  # or we would lock it again as soon as someone had restarted it
                self._locked_up = True
        raise LockedUp

    async def _rows(self, kind: str, *parent: int) -> list[Element]:
        """It is asked for again until each page has come once: a long list seldom comes whole."""
        pages, arrivals = Pages(), asyncio.Queue[bool](MAX_PAGES)

        def take(root: Element) -> None:
            if all(row.tag == kind or row.tag not in _LISTS for row in root) and not arrivals.full():
                arrivals.put_nowait(pages.add(root))

        def wanted(frame: Frame) -> bool:
            if not isinstance(frame, Document) or frame.root.tag != "GLT":
                return False
            take(frame.root)
            return True

        async with self._collector.exclusive():
            await self._catch_up()
            self._on_page = take
            try:
                for attempt in range(LIST_PASSES):
                    if attempt % 2:  # keeps the readings live, and stops a regular loss from taking the same page
                        await self.screen()
                    await self._read(wanted, "GLT", kind, *parent)
                    self._in_step = False
                    with contextlib.suppress(TimeoutError):
                        for _ in range(MAX_PAGES):
                            async with asyncio.timeout(self.moment):
                                if await arrivals.get():
                                    break
                    if pages.too_long:
                        raise BadReply(f"the list GLT,{kind} has more than {MAX_ROWS} rows or {MAX_PAGES} pages")
                    if (rows := pages.rows()) is not None:
                        return [row for row in rows if row.tag == kind]
            finally:
                self._on_page = None
        raise BadReply(f"pages of the list GLT,{kind} are still missing after {LIST_PASSES} tries")

    async def write(self, command: str, *fields: int | str, timeout: float | None = None) -> None:
        """Send it once. Raises `Rejected` if the scanner says no, and `NoReply`."""

        def wanted(frame: Frame) -> bool:
            return isinstance(frame, Line) and (
                frame.refuses(command) or (frame.command == command and frame.fields in ((), ("OK",)))
            )

        async with self._collector.exclusive():
            await self._catch_up()
            reply = await self._exchange(request(command, *fields), wanted, repeat=False, timeout=timeout)
        if isinstance(reply, Line) and reply.refuses(command):
            reason = _RECORDING_ERRORS.get(str(reply), f"it answered {str(reply)[:20]}")
            raise Rejected(f"the scanner refused {command}: {reason}")

    async def _read(self, wanted: Callable[[Frame], bool], command: str, *fields: int | str) -> Frame:
        def answers(frame: Frame) -> bool:
            return wanted(frame) or (isinstance(frame, Line) and frame.refuses(command))

        data = request(command, *fields)
        async with self._collector.exclusive():
            await self._catch_up()
            reply = await self._exchange(data, answers, repeat=True)
        if isinstance(reply, Line) and reply.refuses(command):
            raise BadReply(f"the scanner answered {str(reply)[:20]} to {data.decode().strip()}")
        return reply

    async def _catch_up(self) -> None:
        if not self._in_step:
            await (self.marker(self._markers[0]) if self._markers else asyncio.sleep(self.moment))

    async def _exchange(
        self, data: bytes, wanted: Callable[[Frame], bool], *, repeat: bool, timeout: float | None = None
    ) -> Frame:
        loop = asyncio.get_running_loop()
        sends, waiting = 1, True
        timer: asyncio.TimerHandle | None = None

        def claim(frame: Frame) -> Claim:
            return Claim.LAST if waiting and wanted(frame) else Claim.NOT_MINE

        def send_again() -> None:
            nonlocal sends, timer
            sends += 1
            with contextlib.suppress(DeviceError):  # the request hears of a closed link by itself
                self._collector.send(data)
            if sends < SENDS:
                timer = loop.call_later(self.moment, send_again)

        if repeat:
            timer = loop.call_later(self.moment, send_again)
        self._in_step = False
        try:
            (reply,) = await (self._collector.ask if repeat else self._collector.write)(data, claim, timeout=timeout)
        finally:
            waiting = False
            if timer:
                timer.cancel()
        self._in_step = sends == 1
        return reply
