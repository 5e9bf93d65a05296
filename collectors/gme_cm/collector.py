"""The radio's life as the bridge sees it: connections, starts, data calls and commands."""

import asyncio
import contextlib
import time
from collections.abc import Iterable
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.config.fields import Period
from bridge.config.settings import DeviceSettings
from bridge.controls import Control
from bridge.errors import BadReply, Refused, Rejected, cause
from bridge.model import Point, Value

from . import codec, port
from .catalogue import (
    CHANNEL,
    CHANNEL_TYPE,
    DATA_MODE,
    EMERGENCY,
    EMERGENCY_CALL,
    POWER_LIMIT,
    STUCK_IN_DATA_MODE,
    ZONE,
)
from .codec import Bare, Frame, Report, Signal
from .dialogue import Dialogue
from .polling import EACH_POLL, IN_TURN, POLLED, Outcome, Polling
from .preparation import Preparation
from .radio import Radio

__all__ = ["EACH_POLL", "IN_TURN", "POLLED", "GmeCollector", "GmeSettings"]

READ_BACKS, READ_BACK_SECONDS = 6, 0.25  # the radio may say OK before it has changed
MAX_UNIT_ID, MAX_MESSAGE_ID = 0xFFFFFF, 0xFFFF
HANG_UP_SECONDS = 180  # by default, the radio ends a data call after so much silence
_SETTINGS = {
    "channel": (codec.SET_CHANNEL, "WGCHS", CHANNEL),
    "zone": (codec.SET_ZONE, "WGZS", ZONE),
    "power_limit": (codec.SET_POWER_LIMIT, "WGTXPWR", POWER_LIMIT),
}
_SWITCHED_OFF = "the radio was switched off; switch it on, and check its supply and its ignition sense lead"


class GmeSettings(DeviceSettings):
    log_selcalls: bool = True
    """Ask the radio to report the selcalls that it hears (`+WGSCTR`)."""
    track_frequency: bool = False
    """Ask the radio to report each retuning (`+WGFTR`), which is the only source of `frequency` and
    `transmit_frequency`. GME marks this as diagnostic, and warns that it may disturb the radio.
    """
    data_mode_timeout: Period | None = None
    """Assume that a data call has ended after this long without data. Notifications do not count as data. Without this
    key, only the radio can end data mode. A time under the radio's own 180 s gets a warning, because polls could go on
    the air.
    """

    def doubts(self) -> Iterable[tuple[str, str]]:
        if self.data_mode_timeout is not None and self.data_mode_timeout < HANG_UP_SECONDS:
            yield (
                "data_mode_timeout",
                f"by default the radio keeps a silent data call for {HANG_UP_SECONDS} s, "
                "and it would transmit the polls that begin sooner",
            )


class GmeCollector(Collector[GmeSettings, Frame]):
    serial_advice = "the radio starts at 9600 baud"
    live_settings = frozenset({"data_mode_timeout"})

    def __init__(self, runner: CollectorHost, settings: GmeSettings) -> None:
        super().__init__(runner, settings)
        self._saved = self.recall()
        self._saving = asyncio.Lock()
        self._port = port.Port(data_mode=bool(self._saved.get("data_mode")))
        self._radio = Radio(self)
        if isinstance(seen := self._saved.get("emergency_seen"), float):
            self._radio.emergency_seen = time.monotonic() - abs(time.time() - seen)
        self._dialogue = Dialogue(self, self._radio, self._restarted)
        self._preparation = Preparation(self, self._dialogue, self._port)
        self._polling = Polling(self, self._dialogue, self._radio)
        self._writing: bytes | None = None  # the command in hand
        self._look: asyncio.TimerHandle | None = None

    def decoder(self) -> port.Port:
        self._port.reopen()
        return self._port

    async def setup(self) -> None:
        self._preparation.ready = False
        if not self._port.obstacle:
            with contextlib.suppress(Refused):
                await self._prepare()

    async def poll(self) -> None:
        if self._port.data_mode:
            self._release()
        self.alarm(STUCK_IN_DATA_MODE.key, self._port.data_mode)
        self.reconnect_when_silent = not self._port.data_mode  # NO CARRIER could come while the link is closed
        try:
            await self._prepare()
            await self._polling.poll()
        except Refused:
            if self._port.in_doubt:
                raise Refused(
                    "the radio was last seen in data mode, where it would transmit a poll; "
                    "if that call has ended, restart the radio or set data_mode_timeout"
                ) from None
            if not (self._preparation.ready or self._port.data_mode):
                raise
            self.report({DATA_MODE: self._port.data_mode})

    def on_frame(self, frame: Frame) -> None:
        if isinstance(frame, Report):
            if frame.name != "WGPOW" or not frame.fields:
                self._radio.take(frame, polled=frame.name in self._dialogue.asked)
            elif frame == port.BOOTED:
                self._restarted()
            elif frame in port.POWERING_DOWN:
                self.declare_down(_SWITCHED_OFF)
            else:
                self._radio.lose_sight()
        elif frame is Signal.CONNECT:
            self._radio.lose_sight()
            self._data_mode_changed()
            self._look_later()
        elif frame is Signal.NO_CARRIER:
            self._look_later()
        elif frame is Signal.NOISE or isinstance(frame, Bare):
            self._radio.doubt()

    def before_sending(self, data: bytes) -> None:
        if obstacle := self._port.obstacle:
            raise Refused(obstacle)
        if data is self._writing:
            self._spare_emergency(data)

    async def resynchronize(self) -> None:
        self._radio.forget_unqueryable()  # a full read now would make a lossy link fail this poll too
        await (self._dialogue.get_in_step() if self._preparation.ready else self._dialogue.greet())

    def on_down(self) -> None:
        self._release(closing=True)
        self._preparation.ready = False
        self._radio.lose_sight()

    async def shutdown(self) -> None:
        self._release(closing=True)
        self._radio.lose_sight()
        # Only at a clean stop, which commits its event. After a crash an emergency is announced again, not lost.
        seen = self._radio.emergency_seen
        await self._save(None if seen is None else time.time() - (time.monotonic() - seen))
        await self._preparation.restore()
        self._stop_looking()

    async def execute(self, control: Control, value: Any) -> Value | None:
        key = control.key
        if key in _SETTINGS:
            request, name, point = _SETTINGS[key]
            await self._command(request % value)
            return await self._read_back(name, point, value)
        if key == "clear_emergency":
            await self._command(codec.CLEAR_EMERGENCY)
            return await self._read_back("WGEMR", EMERGENCY, False)
        if key in ("hunt", "extended_hunt"):
            await self._command(codec.SHORT_HUNT if key == "hunt" else codec.EXTENDED_HUNT)
            if (kind := self._radio.known.get(CHANNEL_TYPE)) in ("analog", "conventional"):
                raise Rejected(f"the radio said OK, but it hunts only on a trunked channel, and this one is {kind}")
            return None
        number, unit = map(int, value.split()[::2])
        if number > MAX_MESSAGE_ID or not 1 <= unit <= MAX_UNIT_ID:
            raise Refused(f"out of range: {key} takes 0 to {MAX_MESSAGE_ID}, and a unit from 1 to {MAX_UNIT_ID}")
        await self._command((codec.SEND_STATUS if key == "send_status" else codec.SEND_MESSAGE) % (number, unit))
        return None

    async def _prepare(self) -> None:
        if not self._preparation.ready:
            await self._preparation.prepare()
            self._radio.due.update(POLLED)
            await self._save()

    # Commands

    async def _command(self, data: bytes) -> None:
        await self._prepare()
        for name in ("WGEMR", "WGECS"):  # a notification may have been lost. Where they are refused, it is all we have
            outcome = await self._polling.query(name)
            if outcome is not Outcome.READ:
                outcome = await self._polling.query(name)
            if outcome not in (Outcome.READ, Outcome.REFUSED):
                raise Refused(f"the answer to AT+{name}? cannot be read, so an emergency cannot be ruled out")
        self._writing = data
        try:
            error = (await self._dialogue.request(data, write=True)).error
        finally:
            self._writing = None
        if error:
            raise Rejected(f"the radio answered {error}")

    def _spare_emergency(self, command: bytes) -> None:
        """Every command retunes the radio, makes it transmit or changes its power, except the one that ends its own."""
        if self._radio.in_emergency:
            if command != codec.CLEAR_EMERGENCY:
                raise Refused("the radio is in emergency mode, and this could disturb its call; end that first")
        elif self._radio.known.get(EMERGENCY_CALL):
            raise Refused("an emergency call is in progress, and this could cut it off; try again when it has ended")

    async def _read_back(self, name: str, point: Point, wanted: Value) -> Value:
        for attempt in range(READ_BACKS):
            if attempt:
                await asyncio.sleep(READ_BACK_SECONDS)
            await self._polling.query(name)
            if self._radio.known.get(point) == wanted:
                return wanted
        if name in self._radio.forms and point in self._radio.known:
            raise Rejected(f"the radio said OK, but {point.key} is {str(self._radio.known[point]).lower()}")
        self._radio.forget([name])
        raise BadReply(f"the radio said OK, but did not report its {point.key}")

    # Starts and data calls

    def _restarted(self) -> None:
        self._preparation.ready = False
        self._dialogue.expect_prefixes(False)
        self._radio.restarted()
        self.poll_soon()

    def _release(self, *, closing: bool = False) -> None:
        held = self._port.release(patience=self.settings.data_mode_timeout, closing=closing)
        if held is None:
            held = self._port.emergencies(closing=closing)
        else:
            self._data_mode_changed()
            self.poll_soon()
        for frame in held:
            self.on_frame(frame)
        self._look_later()

    def _look_later(self) -> None:
        self._stop_looking()
        if (seconds := self._port.next_look(self.settings.data_mode_timeout)) is not None and self.link_open:
            self._look = asyncio.get_running_loop().call_later(seconds + 0.01, self._release)

    def _stop_looking(self) -> None:
        if self._look:
            self._look.cancel()

    def _data_mode_changed(self) -> None:
        self._preparation.ready = False
        self.report({DATA_MODE: self._port.data_mode})
        self.alarm(STUCK_IN_DATA_MODE.key, self._port.data_mode)
        self.spawn(self._save())

    async def _save(self, emergency_seen: float | None = None) -> None:
        async with self._saving:
            wanted = {"data_mode": self._port.data_mode, "emergency_seen": emergency_seen}
            if (data := {key: value for key, value in wanted.items() if value}) != self._saved:
                try:
                    await self.remember(data)
                    self._saved = data
                except OSError as error:
                    self.log.warning("cannot store whether the radio is in data mode: %s", cause(error))
