"""Reads a profile's registers. Functions 1 to 4 are the only ones that it can send."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from bridge.collector import CollectorHost
from bridge.errors import NoReply, Rejected
from bridge.links.link import Channel
from bridge.session import Claim
from collectors.profiles.addresses import TABLES, Register
from collectors.profiles.asking import PROBES, AskingCollector
from collectors.profiles.form import Profile
from collectors.profiles.modbus.bus import Drop
from collectors.profiles.modbus.codec import Reply, ReplyFinder, Request, read_request
from collectors.profiles.playback import Playback
from collectors.profiles.settings import ModbusDevice

Span: TypeAlias = tuple[Register, ...]
REGISTERS_AT_ONCE = 32
LATEST_REPLY = 3  # in timeouts
_ILLEGAL_ADDRESS = 2
_NOT_AN_ANSWER = {
    5: "is still working on the request",
    6: "is busy",
    10: "is on no path that the gateway knows",
    11: "does not answer the gateway",
}
_OTHER_FRAMING = {"tcp": "; for Modbus TCP use modbus://", "modbus": "; for a plain serial server use tcp://"}


class ModbusCollector(AskingCollector[ModbusDevice, Reply, Span]):
    serial_advice = "on RS-485, try A and B the other way round"

    def __init__(self, runner: CollectorHost, settings: ModbusDevice) -> None:
        super().__init__(runner, settings)
        self._finder = ReplyFinder()
        self._drop: Drop | None = None  # None for a recording
        self._request = Request(0, 0, 0, 0)
        self._turn: contextlib.AsyncExitStack | None = None  # while it has the bus
        self._owed_since: float | None = None  # when the first request went out whose reply may still come
        self._silence = ""

    async def open_link(self) -> Channel:
        if self.settings.url.scheme == "replay":
            return await super().open_link()
        self._drop = await Drop.open(self.settings)
        return self._drop

    def decoder(self) -> ReplyFinder:
        return self._finder

    def before_sending(self, data: bytes) -> None:
        self._finder.expect(self._request, data)

    async def resynchronize(self) -> None:
        """Waiting here would hold the bus, so `_outwait_late_replies` does it."""

    def name_request(self, data: bytes) -> str:
        return f"a read from unit {self._request.unit}"

    def plan(self) -> Iterable[Sequence[Span]]:
        """No request reaches across a gap, as devices refuse those or cut their replies short."""
        runs: list[list[Span]] = []
        end = None
        for span in sorted(set(_spans(self.profile))):
            first = span[0]
            joins = end and first.table == end.table and first.number <= end.number + 1
            if joins and span[-1].number < runs[-1][0][0].number + REGISTERS_AT_ONCE:
                runs[-1].append(span)
            else:
                runs.append([span])
            end = max(other[-1] for other in runs[-1])
        return runs

    def cells(self, item: Span) -> Span:
        return item

    async def poll(self) -> None:
        try:
            if self.missing and self._drop and not await self._drop.may_try_again(self.settings.timeout):
                raise NoReply(self._silence)
            await super().poll()
        finally:
            await self._give_up_the_bus()
            self.reconnect_when_silent = bool(self._drop and self._drop.redials)

    async def read(self, items: Sequence[Span]) -> None:
        self.take(await self._get(items))

    async def witness(self) -> None:
        """Its values are not taken, as they could be those of a late reply to another request."""
        await self._get([self.witnesses[0] if self.witnesses else (Register(TABLES["holding"], 0),)])

    async def fits(self, other: Profile) -> bool:
        try:
            for span in _spans(other)[:PROBES]:
                await self._get([span])
        except Rejected:
            return False
        return True

    async def remark_on_stranger(self) -> str:
        return "addresses count from 0, so a manual's 30001 is input 0 and its 40001 is holding 0"

    def stand_in(self, exchanges: Sequence[tuple[bytes, bytes]]) -> Callable[[bytes], bytes]:
        """It also plays a recording of Modbus TCP, whose requests are never the same twice."""
        playback = Playback((request, _values_in(request, reply)) for request, reply in exchanges)

        def answer(data: bytes) -> bytes:
            request = read_request(data)
            assert request
            whole = all(map(playback.has, request.registers))
            if (known := playback.answer(data, request.registers if whole else [])) is None:
                return b""
            return request.answer(list(known.values())) if whole else request.refuse(_ILLEGAL_ADDRESS)

        return answer

    async def _get(self, spans: Sequence[Span]) -> dict[Register, int]:
        first, last = spans[0][0], max(span[-1] for span in spans)
        tcp = self._drop and self.settings.url.scheme == "modbus"
        transaction = next(self._drop.bus.transactions) if self._drop and tcp else None
        self._request = Request(
            self.settings.unit, first.table, first.number, last.number - first.number + 1, transaction
        )
        try:
            reply = await self._exchange()
        except NoReply as error:
            self._silence = str(error)
            if self._drop:
                self._drop.note(answered=False)
            await self._give_up_the_bus()
            raise
        if self._drop:
            self._drop.note(answered=True)
        await self._outwait_late_replies()
        if reply.exception:
            raise Rejected
        return reply.values

    async def _exchange(self) -> Reply:
        """A unit keeps the bus for as long as it answers, so that no dead one comes between its requests."""
        data, timeout = self._request.encode(), self.settings.timeout
        if drop := self._drop:
            if not self._turn:
                turn = contextlib.AsyncExitStack()
                await turn.enter_async_context(drop.turn())
                self._turn = turn
            await drop.leave_gap()
            timeout = drop.patience(timeout)
        sent = time.monotonic()
        try:
            (reply,) = await self.ask(data, lambda _: Claim.LAST, timeout=timeout)
        except NoReply as error:
            if self._request.transaction is None and not self._finder.begun:
                self._owed_since = self._owed_since or sent
            raise NoReply(f"{error}; check `unit` too{_OTHER_FRAMING.get(self.settings.url.scheme, '')}") from None
        if reply.exception in _NOT_AN_ANSWER:
            raise NoReply(f"unit {self.settings.unit} on {self.settings.url} {_NOT_AN_ANSWER[reply.exception]}")
        return reply

    async def _outwait_late_replies(self) -> None:
        """An RTU reply does not name its registers. After a silence comes only the same request or the witness, so the
        first reply does no harm. But it may have been a late one, and then the rest are as late.
        """
        if (since := self._owed_since) is not None:
            self._owed_since = None
            await self._give_up_the_bus()
            await asyncio.sleep(min(time.monotonic() - since, LATEST_REPLY * self.settings.timeout))

    async def _give_up_the_bus(self) -> None:
        turn, self._turn = self._turn, None
        if turn:
            await turn.aclose()


def _spans(profile: Profile) -> list[Span]:
    return [tuple(cell for cell in cells if isinstance(cell, Register)) for _, cells in profile.spans()]


def _values_in(sent: bytes, received: bytes) -> dict[Register, int]:
    finder = ReplyFinder()
    if request := read_request(sent):
        finder.expect(request, sent)
    return next((reply.values for reply in finder.feed(received)), {})


COLLECTOR = ModbusCollector
