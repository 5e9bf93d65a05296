"""Requests from our address, each matched to its own reply."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from bridge.collector import Collector
from bridge.errors import BadReply, NoReply, Refused
from bridge.session import Claim

from .codec import ALL_NOTIFICATIONS, RADIO, Frame, Opcode, Status, is_unsupported, read_status
from .registration import Registration
from .replies import Owed, Reply

MAX_FENCES = 50  # three are enough, unless many replies were lost or are still coming in
TRAILING_ACK_SECONDS = 0.3  # after a status that had no ACK before it, one may follow


class Dialogue:
    """`on_status` is called as a status is read, because a notification in the same read must have the last word."""

    def __init__(
        self,
        collector: Collector[Any, Frame | None],
        registration: Registration,
        on_status: Callable[[Status], None],
    ) -> None:
        self.lacks_status = False  # the radio does not support the status request
        self._collector, self._registration = collector, registration
        self._on_status = on_status
        self._owed = Owed()  # outlives connections, as a serial server's buffer may
        self._outgoing: tuple[bytes, Reply] | None = None
        self._ack_may_trail_until = 0.0

    def reset(self) -> None:
        """The radio was reset, and owes us nothing."""
        self._owed = Owed()

    def sending(self, data: bytes) -> None:
        if self._outgoing and data is self._outgoing[0]:
            self._owed.asked(self._outgoing[1], after_ack=self._outgoing[1] is Reply.STATUS)

    def take_late(self, frame: Frame) -> None:
        """A frame that no request is waiting for."""
        if reply := self._reply_in(frame):
            self._owed.answered(reply)
            if reply is Reply.ACK:
                self._ack_may_trail_until = 0

    async def exchange(self, opcode: Opcode, data: bytes = b"", *, write: bool = False) -> tuple[Reply | None, bytes]:
        """Send a request once no earlier one can be answered any more, so that the next reply is its own."""
        async with self._collector.exclusive():
            for _ in range(MAX_FENCES):
                if not self._owed:
                    break
                if self.lacks_status:  # only time is left to tell
                    await asyncio.sleep(self._collector.settings.timeout)
                    self.reset()
                elif self._owed.fence is Reply.STATUS:
                    await self._round_trip(Opcode.REQUEST_STATUS, b"", fence=True)
                else:
                    await self._round_trip(Opcode.ENABLE_NOTIFICATIONS, ALL_NOTIFICATIONS, fence=True)
            if self._owed:
                raise BadReply("the radio's replies cannot be matched to their requests yet")
            return await self._round_trip(opcode, data, write=write)

    async def _round_trip(
        self, opcode: Opcode, data: bytes, *, write: bool = False, fence: bool = False
    ) -> tuple[Reply | None, bytes]:
        collector, registration = self._collector, self._registration
        wanted = Reply.STATUS if opcode is Opcode.REQUEST_STATUS else Reply.ACK
        if wanted is Reply.ACK and (wait := self._ack_may_trail_until - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        if not (opcodes := registration.opcodes) or registration.address is None:
            raise Refused("the bridge is not registered with the radio")
        request = Frame(registration.address, RADIO, opcode, data).encode()
        self._outgoing = request, wanted
        acknowledged = False

        def claim(frame: Frame | None) -> Claim:
            nonlocal acknowledged
            if frame and frame.source == RADIO and frame.opcode == opcodes.bus_access_permitted:
                collector.on_frame(frame)
                return Claim.LAST if registration.address is None else Claim.PART
            if not frame or not (reply := self._reply_in(frame)):
                return Claim.NOT_MINE
            acknowledged |= reply is Reply.ACK
            if not self._owed.answered(reply) or reply not in (wanted, Reply.NAK):
                return Claim.PART
            registration.confirm()
            if wanted is Reply.STATUS:
                self.lacks_status = reply is Reply.NAK and is_unsupported(frame.data)
            if reply is Reply.STATUS:
                self._ack_may_trail_until = 0 if acknowledged else time.monotonic() + TRAILING_ACK_SECONDS
                if not fence and (status := read_status(frame.data)):
                    self._on_status(status)
            return Claim.LAST

        answer = (await (collector.write if write else collector.ask)(request, claim))[-1]
        assert answer
        if answer.opcode == opcodes.bus_access_permitted:
            raise NoReply("the radio was reset before it answered")
        return self._kind(answer), answer.data

    def _reply_in(self, frame: Frame) -> Reply | None:
        """The kind of reply that it is, if it is one and is for us."""
        return self._kind(frame) if frame.source == RADIO and frame.destination == self._registration.address else None

    def _kind(self, frame: Frame) -> Reply | None:
        opcodes = self._registration.opcodes
        assert opcodes
        if frame.opcode == opcodes.ack:
            return None if frame.data else Reply.ACK
        if frame.opcode == opcodes.nak:
            return Reply.NAK
        return Reply.STATUS if frame.opcode == opcodes.radio_status else None
