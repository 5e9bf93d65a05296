"""Listens to the bus; with the owner's opcodes, also registers on it, polls and sends commands."""

import asyncio
import contextlib
import time
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.controls import Control
from bridge.errors import BadReply, BridgeError, NoReply, Refused, Rejected, cause
from bridge.model import Value
from bridge.session import Claim

from .activity import Activity
from .catalogue import BUS_SILENCE, DAMAGED_FRAMES
from .codec import (
    ALL_NOTIFICATIONS,
    BROADCAST,
    EVENT_OPCODES,
    RADIO,
    SCANS,
    Frame,
    FrameDecoder,
    Opcode,
    Status,
    read_event,
    read_nak,
    read_status,
)
from .replies import Owed, Reply
from .settings import STAND_IN_MARK, JohnsonSettings

FIRST_FRAME_SECONDS = 11  # a radio that nobody has registered with broadcasts every 10 s
RENEW_NOTIFICATIONS_SECONDS = 60  # in case we missed a reset
MAX_FENCES = 4  # two are enough, unless late replies are still coming in
SERIAL_NUMBER = b"RBRG"

_LISTENING = "no opcodes are set, so the bridge only listens and sends nothing; see docs/devices/johnson_9800.md"
_STAND_INS = (
    "these are the simulator's stand-in opcodes, not a radio's; nothing is sent unless the device is the simulator"
)


class JohnsonCollector(Collector[JohnsonSettings, Frame | None]):
    serial_advice = "the port has TTL levels, and its baud rate is only assumed to be 9600"
    reconnect_when_silent = False
    live_settings = frozenset({"trust_for"})

    def __init__(self, runner: CollectorHost, settings: JohnsonSettings) -> None:
        super().__init__(runner, settings)
        self._opcodes = settings.opcodes
        self._stand_in = bool(settings.opcodes and settings.opcodes.stand_in)
        self._activity = Activity(self.event)
        self._damaged = 0
        self._last_heard = 0.0
        self._recognized = False  # on this connection: the radio was heard, or with stand-ins, the simulator
        self._first_frame = asyncio.Event()  # set once there is no more reason to wait for that
        self._address = self._stored_address = self._recall_address()
        self._must_register = True
        self._just_registered = False  # an invitation may have crossed our ACK
        self._serving = False  # the radio has answered at our address since it last invited devices
        self._renew_at = 0.0
        self._notifications_refused = False
        self._owed = Owed()  # outlives connections, as a serial server's buffer may
        self._outgoing: tuple[bytes, Reply] | None = None
        self._wants_status = False
        if not self._opcodes or self._stand_in:
            self.log.warning(_STAND_INS if self._stand_in else _LISTENING)

    def decoder(self) -> FrameDecoder:
        self._recognized = False
        self._first_frame.clear()
        return FrameDecoder()

    async def setup(self) -> None:
        mode = "listening only" if not self._opcodes else "stand-in opcodes" if self._stand_in else "registered"
        self.identify(model="9800", mode=mode)
        self._must_register = True
        if not self._opcodes or self._stand_in:
            await self._recognize()

    async def poll(self) -> None:
        if not self._opcodes:
            self.report(self._activity.remembered(self.settings.trust_for))
            self.report({BUS_SILENCE: int(time.monotonic() - self._last_heard), DAMAGED_FRAMES: self._damaged})
            return
        if self._must_register:
            await self._register()
        if time.monotonic() >= self._renew_at:
            await self._enable_notifications()
        await self._read_status()
        self.reconnect_when_silent = True  # it answers, so from now on silence may be the serial server's
        self.report({DAMAGED_FRAMES: self._damaged})

    async def execute(self, control: Control, value: Any) -> Value | None:
        if control.key == "scan_type":
            await self._command(Opcode.EVENT_SCAN, bytes([SCANS.index(value)]))
            status = await self._read_status()
            if status.scan_type != value:
                hint = "" if status.scan == "stopped" else "; it cannot change while the radio is scanning"
                raise Rejected(f"the scan type is still {status.scan_type}{hint}")
            return status.scan_type
        ids = map(int, value.split(",")) if control.key == "split_group_id" else [value or 0] * 2
        await self._command(Opcode.SET_GID, bytes(ids))
        return None  # the override cannot be read back

    def on_frame(self, frame: Frame | None) -> None:
        if frame is None:
            self._damaged += 1
            if not self._opcodes:
                self.report(self._activity.lose_track())
            return
        if frame.source != RADIO:
            return
        self._last_heard = time.monotonic()
        if not self._recognized and (not self._stand_in or frame.data == STAND_IN_MARK):
            self._recognized = True
            self._first_frame.set()
            if not self._opcodes or self._stand_in:
                self.poll_soon()
        if frame.opcode in EVENT_OPCODES:
            self._on_event(frame)
        elif reply := self._reply_in(frame):
            self._owed.answered(reply)
        elif self._opcodes and frame.opcode == self._opcodes.bus_access_permitted:
            self._on_invitation()
        elif self._opcodes and frame.opcode == self._opcodes.power_on:
            self._acknowledge(frame)

    def before_sending(self, data: bytes) -> None:
        if not self._opcodes or (self._stand_in and not self._recognized):
            raise Refused(_STAND_INS if self._opcodes else _LISTENING)
        if self._outgoing and data is self._outgoing[0]:
            self._owed.asked(self._outgoing[1])

    async def resynchronize(self) -> None:
        """Waiting would prove nothing here. `_exchange` settles what is owed before each request."""

    def on_down(self) -> None:
        self._activity.lose_track()
        self._first_frame.set()

    async def _recognize(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._first_frame.wait(), FIRST_FRAME_SECONDS)
        if self._recognized:
            return
        if self._stand_in:
            raise NoReply(f"no simulator on {self.settings.url}: copy the opcodes from the radio's service manual")
        raise NoReply(
            f"no frame from the radio yet on {self.settings.url}, where the bridge only listens;"
            " unless the bus is just quiet, check the wiring and the baud rate"
        )

    # What the radio sends unasked

    def _on_event(self, frame: Frame) -> None:
        if event := read_event(frame.opcode, frame.data):
            # With notifications of our own, another device's are repeats.
            if not self._serving or frame.destination in (self._address, BROADCAST):
                self.report(self._activity.notified(event))
        else:
            self.event("decode", raw=frame.encode().hex(" "))
            self.report(self._activity.lose_track())
        self._acknowledge(frame)

    def _on_invitation(self) -> None:
        """The radio invites devices only while none is registered."""
        if self._just_registered:
            self._just_registered = False
            return
        if self._serving:
            self.event("restart")
            self.report(self._activity.lose_track())
        self._address, self._must_register, self._serving = None, True, False
        self.poll_soon()

    def _acknowledge(self, frame: Frame) -> None:
        if self._opcodes and frame.destination == self._address:
            self.send(Frame(frame.destination, RADIO, self._opcodes.ack).encode())

    # Requests

    async def _register(self) -> None:
        opcodes = self._opcodes
        assert opcodes

        def claim(frame: Frame | None) -> Claim:
            if not frame or frame.source != RADIO or frame.destination in (RADIO, BROADCAST):
                return Claim.NOT_MINE
            if frame.opcode != opcodes.power_on:
                return Claim.NOT_MINE
            self._address, self._must_register, self._just_registered = frame.destination, False, True
            self._acknowledge(frame)
            return Claim.LAST

        self._renew_at = 0
        try:
            await self.ask(Frame(BROADCAST, RADIO, opcodes.power_on_request, SERIAL_NUMBER).encode(), claim)
        except NoReply as error:
            # A radio that still has us registered may not answer again, and will invite nobody until it is reset.
            if self._address is None:
                raise NoReply(f"cannot register: {error}; check the opcodes, or switch the radio off and on") from None
            self._must_register = False
        finally:
            await self._store_address()

    def _recall_address(self) -> int | None:
        try:
            address = self.recall().get("address")
        except BridgeError as error:
            self.log.warning("%s", error)
            return None
        return address if isinstance(address, int) and RADIO < address < BROADCAST else None

    async def _store_address(self) -> None:
        if self._address != self._stored_address:
            self._stored_address = self._address
            try:
                await self.remember({"address": self._address})
            except OSError as error:
                self.log.warning("cannot store the bus address: %s", cause(error))

    async def _enable_notifications(self) -> None:
        kind, data = await self._exchange(Opcode.ENABLE_NOTIFICATIONS, ALL_NOTIFICATIONS)
        refused = kind is Reply.NAK
        if not refused:
            self._renew_at = time.monotonic() + RENEW_NOTIFICATIONS_SECONDS
        elif not self._notifications_refused:
            self.log.warning("the radio refused notifications: %s; only polls will see calls", read_nak(data))
        self._notifications_refused = refused

    async def _read_status(self) -> Status:
        kind, data = await self._exchange(Opcode.REQUEST_STATUS)
        if kind is Reply.NAK:
            raise BadReply(f"the radio refused the status request: {read_nak(data)}")
        if not (status := read_status(data)):
            raise BadReply("the status reply is too short; check the opcode radio_status")
        return status

    async def _command(self, opcode: Opcode, data: bytes) -> None:
        kind, reason = await self._exchange(opcode, data, write=True)
        if kind is Reply.NAK:
            raise Rejected(f"the radio refused: {read_nak(reason)}")

    async def _exchange(self, opcode: Opcode, data: bytes = b"", *, write: bool = False) -> tuple[Reply | None, bytes]:
        """Send a request once no earlier one can be answered any more, so that the next reply is its own."""
        async with self.exclusive():
            for _ in range(MAX_FENCES):
                if not self._owed:
                    break
                if self._owed.fence is Reply.STATUS:
                    await self._round_trip(Opcode.REQUEST_STATUS, b"", write=False)
                else:
                    await self._round_trip(Opcode.ENABLE_NOTIFICATIONS, ALL_NOTIFICATIONS, write=False)
            if self._owed:
                raise BadReply("the radio's replies cannot be matched to their requests yet")
            self._wants_status = opcode is Opcode.REQUEST_STATUS
            try:
                return await self._round_trip(opcode, data, write=write)
            finally:
                self._wants_status = False

    async def _round_trip(self, opcode: Opcode, data: bytes, *, write: bool) -> tuple[Reply | None, bytes]:
        if self._address is None:
            raise Refused("the radio was reset, and the bridge has not registered again yet")
        wanted = Reply.STATUS if opcode is Opcode.REQUEST_STATUS else Reply.ACK
        request = Frame(self._address, RADIO, opcode, data).encode()
        self._outgoing = request, wanted

        def claim(frame: Frame | None) -> Claim:
            if not frame or not (reply := self._reply_in(frame)):
                return Claim.NOT_MINE
            if not self._owed.answered(reply) or reply not in (wanted, Reply.NAK):
                return Claim.PART
            self._serving, self._just_registered = True, False
            # Reported here, because a notification in the same read is newer and must have the last word.
            if reply is Reply.STATUS and self._wants_status and (status := read_status(frame.data)):
                self.report(self._activity.polled(status))
            return Claim.LAST

        answer = (await (self.write if write else self.ask)(request, claim))[-1]
        assert answer
        return self._reply_in(answer), answer.data

    def _reply_in(self, frame: Frame) -> Reply | None:
        """The kind of reply that it is, if it is one and is for us."""
        if not self._opcodes or frame.source != RADIO or frame.destination != self._address:
            return None
        if frame.opcode == self._opcodes.ack:
            return None if frame.data else Reply.ACK
        if frame.opcode == self._opcodes.nak:
            return Reply.NAK
        return Reply.STATUS if frame.opcode == self._opcodes.radio_status else None
