"""Listens to the bus; with the owner's opcodes, also registers on it, polls and sends commands."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.controls import Control
from bridge.errors import BadReply, DeviceError, NoReply, Refused, Rejected
from bridge.model import Value

from . import catalogue as c
from .activity import Activity
from .codec import (
    ALL_NOTIFICATIONS,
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
from .dialogue import MAX_FENCES, Dialogue
from .health import Health
from .registration import SERIAL_NUMBER, Registration
from .replies import Reply
from .settings import STAND_IN_MARK, JohnsonSettings

__all__ = ["MAX_FENCES", "SERIAL_NUMBER", "JohnsonCollector"]

FIRST_FRAME_SECONDS = 11  # a radio that nobody has registered with broadcasts every 10 s
RENEW_NOTIFICATIONS_SECONDS = 60  # in case we missed a reset
FRESH_SECONDS = 2  # a status this young, kept right by notifications, is not read again before a command

_LISTENING = "no opcodes are set, so the bridge only listens and sends nothing; see docs/devices/johnson_9800.md"
_STAND_INS = (
    "these are the simulator's stand-in opcodes, not a radio's; nothing is sent unless the device is the simulator"
)


class JohnsonCollector(Collector[JohnsonSettings, Frame | None]):
    serial_advice = "the port has TTL levels, and its baud rate is only assumed to be 9600"
    reconnect_when_silent = False
    remembers_visits = True  # the radio invites nobody after a visit has registered
    live_settings = frozenset({"trust_for"})

    def __init__(self, runner: CollectorHost, settings: JohnsonSettings) -> None:
        super().__init__(runner, settings)
        self._opcodes = opcodes = settings.opcodes
        self._stand_in = bool(opcodes and opcodes.stand_in)
        self._activity, self._health = Activity(self.event), Health(self.alarm)
        self._registration = Registration(self, opcodes, settings.address)
        self._dialogue = Dialogue(self, self._registration, self._on_status)
        self._damaged = self._invitations = 0
        self._last_heard = self._renew_at = self._patient_until = 0.0
        self._status_read = -math.inf
        self._recognized = False  # on this connection: the radio was heard, or with stand-ins, the simulator
        self._news = asyncio.Event()
        self._mode = ""

    def decoder(self) -> FrameDecoder:
        self._recognized = False
        self._patient_until = time.monotonic() + FIRST_FRAME_SECONDS
        self._health.reconnected()
        return FrameDecoder()

    async def setup(self) -> None:
        self._renew_at = 0
        if self._opcodes and not self._stand_in:
            return
        self.notice(_STAND_INS if self._stand_in else _LISTENING)
        if await self._until(lambda: self._recognized, self._patient_until):
            return
        if self._stand_in:
            raise NoReply(f"no simulator on {self.settings.url}: copy the opcodes from the radio's service manual")
        raise NoReply(
            f"no frame from the radio yet on {self.settings.url}, where the bridge only listens;"
            " unless the bus is just quiet, check the wiring and the baud rate"
        )

    async def poll(self) -> None:
        registration, before = self._registration, (self._damaged, self._invitations)
        try:
            await self._read()
        except NoReply:
            if self.visiting and not registration.confirmed:  # a reset may have ended the stored address
                await self._until(lambda: self._invitations > before[1], self._patient_until)
            if before != (self._damaged, self._invitations):
                await self._read()
            else:
                raise

    async def check(self) -> None:
        await self._until(lambda: not self._health.undecided, time.monotonic() + FIRST_FRAME_SECONDS)

    async def execute(self, control: Control, value: Any) -> Value | None:
        if control.key == "scan_type":
            await self._command(Opcode.EVENT_SCAN, bytes([SCANS.index(value)]))
            if not (status := await self._read_status()):
                raise BadReply("the radio sent ACK, but it cannot be asked for its scan type")
            if status.scan_type != value:
                hint = "" if status.scan == "stopped" else "; it cannot change while the radio is scanning"
                raise Rejected(f"the scan type is still {status.scan_type}{hint}")
            return status.scan_type
        ids = bytes(map(int, value.split(",")) if control.key == "split_group_id" else [value or 0] * 2)
        if self._obstacle(ids) or time.monotonic() - self._status_read > FRESH_SECONDS:
            await self._read_status()
        if obstacle := self._obstacle(ids):
            raise Refused(obstacle)
        await self._command(Opcode.SET_GID, ids)
        with contextlib.suppress(DeviceError):
            await self._read_status()
        if any(ids) and self.reading(c.TRUNKED) is False:
            raise Rejected("the radio sent ACK, but it is now on a conventional system, where it ignores a group ID")
        return None  # the override cannot be read back

    def on_frame(self, frame: Frame | None) -> None:
        registration = self._registration
        if frame is None:
            self._damaged += 1
            self.report(self._activity.doubt_caller() if self._polls_status else self._activity.lose_track())
            return
        mark = frame.data == STAND_IN_MARK
        if frame.source == RADIO:
            self._last_heard = time.monotonic()
            if not self._recognized and (mark or not self._stand_in):
                self._recognized = True
                if registration.address is None or self._stand_in:
                    self.poll_soon()
        opcodes = self._opcodes if self._recognized else None
        if mark:
            if self._stand_in and registration.address is None:
                registration.ask()  # the simulator's own invitation, to which its default accessory gives way
        elif opcodes and frame.source == RADIO and frame.opcode == opcodes.bus_access_permitted:
            self._on_invitation()
        else:
            if registration.address is None:
                if not registration.is_broadcast_answer(frame):  # these repeat too, but invite nobody
                    self._health.overheard(frame)
                if registration.heard(frame):
                    self.poll_soon()
            if frame.source == RADIO:
                self._on_message(frame)
        self._news.set()

    def before_sending(self, data: bytes) -> None:
        if not self._opcodes or (self._stand_in and not self._recognized):
            raise Refused(_STAND_INS if self._opcodes else _LISTENING)
        self._dialogue.sending(data)

    async def resynchronize(self) -> None:
        """Waiting would prove nothing here. The dialogue settles what is owed before each request."""

    def on_down(self) -> None:
        self._activity.lose_track()
        self._news.set()

    async def _until(self, condition: Callable[[], object], deadline: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(deadline - time.monotonic()):
                while self.link_open and not condition():
                    self._news.clear()
                    await self._news.wait()
        return bool(condition())

    # What the radio sends unasked

    @property
    def _polls_status(self) -> bool:
        return self._registration.address is not None and not self._dialogue.lacks_status

    def _on_message(self, frame: Frame) -> None:
        if frame.opcode in EVENT_OPCODES:
            if event := read_event(frame.opcode, frame.data):
                self.report(self._activity.notified(event))
                self._health.notified(event)
            else:
                self.event("decode", raw=frame.encode().hex(" "))
                self.report(self._activity.lose_track())
        self._dialogue.take_late(frame)
        opcodes, ours = self._opcodes, frame.destination == self._registration.address
        if opcodes and ours and (frame.opcode in EVENT_OPCODES or frame.opcode == opcodes.power_on):
            self.send(Frame(frame.destination, RADIO, opcodes.ack).encode())

    def _on_invitation(self) -> None:
        """The radio invites devices only while none is registered."""
        was_reset = self._registration.confirmed
        if self._registration.invited():
            self._invitations, self._renew_at = self._invitations + 1, 0
            self._dialogue.reset()
            if was_reset:
                self.event("restart")
            self.report(self._activity.lose_track())
            self.poll_soon()

    def _on_status(self, status: Status) -> None:
        self._status_read = time.monotonic()
        self.report(self._activity.polled(status) | {c.DAMAGED_FRAMES: self._damaged})

    # Polling

    async def _read(self) -> None:
        registration = self._registration
        if self._opcodes and registration.address is None:
            await self._await_registration()
        if self._opcodes:
            await registration.store()
        if registration.address is None:
            self._listen()
            return
        try:
            if time.monotonic() >= self._renew_at:
                await self._enable_notifications()
            status = await self._read_status()
        except NoReply as error:
            if not registration.grant or registration.confirmed:
                raise
            registration.refused("it answers nothing after its CMD POWER ON, which may have said 'not allowed'")
            raise NoReply(f"cannot register: {error}; check the opcodes") from None
        if not status:
            self._report_notified()
        self.reconnect_when_silent = True  # it answers, so from now on silence may be the serial server's
        self._set_mode("stand-in opcodes" if self._stand_in else "registered")

    async def _await_registration(self) -> None:
        """Returns with an address, or if there is at least something to listen to."""
        registration, health = self._registration, self._health

        def can_listen() -> bool:
            return self._recognized and (registration.taken or health.invitation is not None)

        def settled() -> bool:
            return bool(registration.address or registration.asking or registration.refusal or can_listen())

        await self._until(settled, self._patient_until)
        await self._until(lambda: not registration.asking, time.monotonic() + self.settings.timeout)
        if registration.address or can_listen():
            return
        if registration.asking:
            raise NoReply(
                "cannot register: the radio ignores POWER ON REQUEST; check the opcodes and the data wire to it"
            )
        if registration.refusal:
            raise BadReply(f"the radio refuses to register the bridge: {registration.refusal}")
        raise NoReply(
            f"no invitation from the radio on {self.settings.url}; check the wiring and the baud rate. "
            "If a device has registered before, switch the radio off and on"
        )

    def _listen(self) -> None:
        invitation = self._health.invitation
        if self._health.fell_silent:
            raise NoReply("the radio's invitations have stopped, and no device registered; check that it is on")
        if self._opcodes and invitation is not None:
            self.notice(
                f"the radio repeats opcode 0x{invitation:02X}, which is not bus_access_permitted; look it up again"
            )
        self._report_notified()
        self._set_mode("listening only")
        self.alarm(c.NOT_REGISTERED.key, self._registration.taken)
        self.alarm(c.REGISTRATION_REFUSED.key, False)

    def _report_notified(self) -> None:
        readings = self._activity.remembered(self.settings.trust_for if self._health.invitation is None else 0)
        silence = int(time.monotonic() - self._last_heard) if self._registration.address is None else None
        self.report(readings | {c.BUS_SILENCE: silence, c.DAMAGED_FRAMES: self._damaged})

    def _set_mode(self, mode: str) -> None:
        if mode == self._mode:
            return
        self._mode = mode
        self.identify(model="9800", mode=mode)
        if address := self._registration.address:
            self.report({c.BUS_SILENCE: None})
            self.alarm(c.NOT_REGISTERED.key, False)
            self.alarm(c.NO_DEVICE_REGISTERED.key, False)
            if self.visiting and self._registration.grant and not self._stand_in:
                self.notice(
                    "the radio has registered this command, and invites no other device until it is reset; a bridge "
                    f"that does not share its state directory needs that reset, or the setting address: {address}"
                )

    async def _enable_notifications(self) -> None:
        kind, data = await self._dialogue.exchange(Opcode.ENABLE_NOTIFICATIONS, ALL_NOTIFICATIONS)
        if kind is Reply.NAK:
            self.notice(f"the radio refused notifications: {read_nak(data)}; only polls will see calls")
            self.alarm(c.NOTIFICATIONS_OFF.key, True, f"it answers {read_nak(data)}")
        else:
            self._renew_at = time.monotonic() + RENEW_NOTIFICATIONS_SECONDS
            self.alarm(c.NOTIFICATIONS_OFF.key, False)

    async def _read_status(self) -> Status | None:
        """None if this radio has no such request."""
        kind, data = await self._dialogue.exchange(Opcode.REQUEST_STATUS)
        if self._dialogue.lacks_status:
            self.notice(f"the radio refused the status request: {read_nak(data)}; scan_type and its flags are missing")
            return None
        if kind is Reply.NAK:
            raise BadReply(f"the radio refused the status request: {read_nak(data)}")
        if not (status := read_status(data)):
            raise BadReply("the status reply is too short; check the opcode radio_status")
        return status

    # Commands

    def _obstacle(self, group_ids: bytes) -> str:
        if self.reading(c.RECEIVING) or self.reading(c.TRANSMITTING):
            return "a call is in progress, and it may be an emergency; try again when it has ended"
        if any(group_ids) and self.reading(c.TRUNKED) is False:
            return "the radio is on a conventional system, where it ignores a group ID"
        return ""

    async def _command(self, opcode: Opcode, data: bytes) -> None:
        kind, reason = await self._dialogue.exchange(opcode, data, write=True)
        if kind is Reply.NAK:
            raise Rejected(f"the radio refused: {read_nak(reason)}")
