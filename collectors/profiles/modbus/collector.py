"""Reads a profile's registers. Functions 1 to 4 are the only ones that it can send."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from bridge.collector import CollectorHost
from bridge.errors import NoReply, Rejected
from bridge.links.link import Channel
from bridge.session import Claim
from collectors.profiles.addresses import HOLDING, Register
from collectors.profiles.asking import PROBES, AskingCollector, CutOff
from collectors.profiles.form import Profile
from collectors.profiles.modbus.bus import Drop
from collectors.profiles.modbus.codec import ILLEGAL_ADDRESS, Reply, ReplyFinder, Request, read_request
from collectors.profiles.playback import Playback
from collectors.profiles.settings import ModbusDevice

Span: TypeAlias = tuple[Register, ...]
REGISTERS_AT_ONCE = 32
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

    async def open_link(self) -> Channel:
        if self.settings.url.scheme == "replay":
            return await super().open_link()
        self._drop = await Drop.open(self.settings)
        return self._drop

    def decoder(self) -> ReplyFinder:
        return self._finder

    def before_sending(self, data: bytes) -> None:
        self._finder.expect(self._request, data)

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

    def other_witnesses(self) -> Iterable[Span]:
        return () if self.mapped else [(Register(HOLDING, 0),)]

    def alike(self, one: Sequence[Span], other: Sequence[Span]) -> bool:
        """An RTU reply names only its unit, its table and its length. Bits come in whole bytes."""
        first, second = (self._request_for(spans, None) for spans in (one, other))
        return self.settings.url.scheme != "modbus" and (first.table, first.reply_bytes) == (
            second.table,
            second.reply_bytes,
        )

    async def wait(self, seconds: float) -> None:
        await self._give_up_the_bus()
        await super().wait(seconds)

    async def poll(self) -> None:
        try:
            await super().poll()
        finally:
            await self._give_up_the_bus()
            self.reconnect_when_silent = bool(self._drop and self._drop.redials)

    async def fits(self, other: Profile) -> bool:
        try:
            for span in _spans(other)[:PROBES]:
                await self.exchange([span], for_values=False)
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
            return request.answer(list(known.values())) if whole else request.refuse(ILLEGAL_ADDRESS)

        return answer

    async def read(self, items: Sequence[Span]) -> dict[Register, int]:
        drop = self._drop
        transaction = next(drop.bus.transactions) if drop and self.settings.url.scheme == "modbus" else None
        self._request = self._request_for(items, transaction)
        try:
            reply = await self._ask_in_turn()
        except NoReply:
            if drop:
                drop.note(answered=False)
            await self._give_up_the_bus()
            raise
        if drop:
            drop.note(answered=True)
        if reply.exception:
            raise Rejected
        return reply.values

    def _request_for(self, spans: Sequence[Span], transaction: int | None) -> Request:
        first, last = spans[0][0], max(span[-1] for span in spans)
        return Request(self.settings.unit, first.table, first.number, last.number - first.number + 1, transaction)

    async def _ask_in_turn(self) -> Reply:
        """A unit keeps the bus for as long as it answers, so that no dead one comes between its requests."""
        data, timeout = self._request.encode(), self.settings.timeout
        if drop := self._drop:
            if not self._turn:
                turn = contextlib.AsyncExitStack()
                await turn.enter_async_context(drop.turn(missing=self.missing))
                self._turn = turn
            await drop.get_ready(self.settings)
            timeout = drop.patience(timeout)
        try:
            (reply,) = await self.ask(data, lambda _: Claim.LAST, timeout=timeout)
        except NoReply as error:
            advice = f"check `unit` too{_OTHER_FRAMING.get(self.settings.url.scheme, '')}"
            raise (CutOff if self._finder.begun else NoReply)(f"{error}; {advice}") from None
        if reply.exception in _NOT_AN_ANSWER:
            raise NoReply(f"unit {self.settings.unit} on {self.settings.url} {_NOT_AN_ANSWER[reply.exception]}")
        return reply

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
