"""What to ask the radio and when, and how to stay in step with it."""

import asyncio
import contextlib
import itertools
import time
from typing import Any

from bridge.collector import Collector, CollectorHost
from bridge.config.fields import Period
from bridge.config.settings import DeviceSettings
from bridge.controls import Control
from bridge.errors import BadReply, DeviceError, Refused, Rejected, cause
from bridge.model import Point, Value
from bridge.session import Claim

from . import codec, port
from .catalogue import CHANNEL, DATA_MODE, EMERGENCY, POWER_LIMIT, POWER_STEPS, ZONE
from .codec import Bare, Frame, Report, Result, Signal, Signature
from .radio import POINTS, Radio

# The radio takes one `+` command to a line, so each value costs a round trip.
POLLED = tuple(name for name in POINTS if name in codec.QUERIES)
EACH_POLL = frozenset({"CSQ", "CREG", "WGEMR"})
IN_TURN = 2  # of the others, in each poll
READ_BACKS, READ_BACK_SECONDS = 6, 0.25  # the radio may say OK before it has changed
MAX_UNIT_ID, MAX_MESSAGE_ID = 0xFFFFFF, 0xFFFF
_SETTINGS = {
    "channel": (codec.SET_CHANNEL, "WGCHS", CHANNEL),
    "zone": (codec.SET_ZONE, "WGZS", ZONE),
    "power_limit": (codec.SET_POWER_LIMIT, "WGTXPWR", POWER_LIMIT),
}


class GmeSettings(DeviceSettings):
    log_selcalls: bool = True
    """Ask the radio to report the selcalls that it hears."""
    track_frequency: bool = False
    """Ask the radio to report each change of frequency. GME warns that this may disturb its operation."""
    data_mode_timeout: Period | None = None
    """Take a data call to have ended after this much silence. Without it, only the radio can end data mode."""


class _Reply:
    """Claims one reply. Lines with a prefix are left to `on_frame`, since any of them may be a notification."""

    def __init__(self, radio: Radio, name: str, *, verbose: bool, bare_allowed: bool) -> None:
        self.report: Report | None = None  # the last one for `name`
        self.result: Result | None = None  # stays None if a data call cut in
        self.prefixed = self.damaged = False
        self._radio, self._name, self._verbose, self._bare_allowed = radio, name, verbose, bare_allowed
        self._bare: list[str] = []

    def claim(self, frame: Frame) -> Claim:
        if isinstance(frame, Result):
            self.result = frame
            if self._bare:
                self._take_bare(frame)
            return Claim.LAST
        if isinstance(frame, Report):
            if frame.name == self._name:
                self.report, self.prefixed = frame, True
        elif isinstance(frame, Bare) and self._name:
            self._bare = [*self._bare[:1], frame.text]
            self.damaged |= self.prefixed and self._verbose  # a line broken in two
            self.report, self.prefixed = None, False
            return Claim.PART
        elif frame is Signal.NOISE:
            self.damaged = True
        return Claim.LAST if frame is Signal.CONNECT else Claim.NOT_MINE

    def _take_bare(self, result: Result) -> None:
        """Here and not after the wait, or it would overwrite a notification that follows the OK."""
        if self.report is None and self._bare_allowed and len(self._bare) == 1 and not (self.damaged or result.error):
            self.report = codec.read_value(self._name, self._bare[0])
            self._radio.take(self.report, polled=True)
        elif self.report is None:
            self.damaged = True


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
        self._turns = itertools.cycle(POLLED)
        self._ready = False  # the radio has had its settings
        self._in_step = True
        self._signature = "GMI"  # the one to ask for next
        self._asked: set[str] = set()  # queries whose replies may still come
        self._prefixes = False  # the radio has obeyed ATV1
        self._prefixed: set[str] = set()  # commands that have answered with a prefix since
        self._guard: asyncio.TimerHandle | None = None

    def decoder(self) -> port.Port:
        self._port.reopen()
        return self._port

    async def setup(self) -> None:
        self._ready = False
        if not self._port.obstacle:
            with contextlib.suppress(Refused):
                await self._prepare()

    async def poll(self) -> None:
        self._release()
        self.reconnect_when_silent = not self._port.data_mode  # NO CARRIER could come while the link is closed
        try:
            if not self._ready:
                await self._prepare()
            await self._read_state()
        except Refused:
            if self._port.in_doubt:
                raise Refused(
                    "the radio was last seen in data mode, where it would transmit a poll; "
                    "if that call has ended, restart the radio or set data_mode_timeout"
                ) from None
            if not (self._ready or self._port.data_mode):
                raise
            self.report({DATA_MODE: self._port.data_mode})

    def on_frame(self, frame: Frame) -> None:
        if isinstance(frame, Report):
            if frame.name == "WGPOW" and frame.fields:
                self._powered(booted=frame == port.BOOTED)
            else:
                self._radio.take(frame, polled=frame.name in self._asked)
        elif frame is Signal.CONNECT:
            self._data_mode_changed()
        elif frame is Signal.NO_CARRIER:
            self._cancel_guard()
            self._guard = asyncio.get_running_loop().call_later(port.GUARD_SECONDS * 1.05, self._release)
        elif frame is Signal.NOISE or isinstance(frame, Bare):
            self._radio.doubt()

    def before_sending(self, data: bytes) -> None:
        if obstacle := self._port.obstacle:
            raise Refused(obstacle)

    async def resynchronize(self) -> None:
        self._radio.forget_unqueryable()  # a full read now would make a lossy link fail this poll too
        await self._get_in_step()

    def on_down(self) -> None:
        self._release(closing=True)
        self._ready = False
        self._radio.lose_sight()

    async def shutdown(self) -> None:
        self._cancel_guard()
        self._release(closing=True)
        self._radio.lose_sight()
        # Only at a clean stop, which commits its event. After a crash an emergency is announced again, not lost.
        seen = self._radio.emergency_seen
        await self._save(None if seen is None else time.time() - (time.monotonic() - seen))
        if self.settings.track_frequency and self._ready:
            with contextlib.suppress(DeviceError):
                await self._request(codec.TRACKING_OFF)

    async def execute(self, control: Control, value: Any) -> Value | None:
        key = control.key
        if key == "power_limit" and value not in POWER_STEPS:
            raise Refused("power_limit takes 1, 5, 10 or 25 W")
        if key in _SETTINGS:
            request, name, point = _SETTINGS[key]
            await self._command(request % value)
            return await self._read_back(name, point, value)
        if key == "clear_emergency":
            await self._command(codec.CLEAR_EMERGENCY)
            return await self._read_back("WGEMR", EMERGENCY, False)
        if key in ("hunt", "extended_hunt"):
            await self._command(codec.SHORT_HUNT if key == "hunt" else codec.EXTENDED_HUNT)
            return None
        number, unit = map(int, value.split()[::2])
        if number > MAX_MESSAGE_ID or not 1 <= unit <= MAX_UNIT_ID:
            raise Refused(f"out of range: {key} takes 0 to {MAX_MESSAGE_ID}, and a unit from 1 to {MAX_UNIT_ID}")
        await self._command((codec.SEND_STATUS if key == "send_status" else codec.SEND_MESSAGE) % (number, unit))
        return None

    # Reading

    async def _prepare(self) -> None:
        """None of these settings is saved in the radio, and it may refuse any of them."""
        async with self.exclusive():
            first = await self._get_in_step()
            self._ready = True  # from here on, a reboot makes it false again
            try:
                await self._request(codec.PREFIXES_ON)
                await self._request(codec.ECHO_OFF)
                second = await self._get_in_step()
                self._prefixes = second.prefixed
                self._prefixed.clear()
                if self.settings.log_selcalls:
                    await self._request(codec.LOG_SELCALLS)
                if self.settings.track_frequency:
                    await self._request(codec.TRACKING_ON)
                self.identify(
                    model=(first if first.name == "GMM" else second).text,
                    serial_number=await self._read_text("GSN"),
                    firmware=await self._read_text("GMR"),
                )
            except BaseException:
                self._ready = False
                raise
        self._radio.due.update(POLLED)
        await self._save()

    async def _read_text(self, name: str) -> str:
        report = (await self._request(codec.QUERIES[name][0], name)).report
        return str(report.fields[0]) if report and report.fields else ""

    async def _read_state(self) -> None:
        radio = self._radio
        regular = (EACH_POLL | radio.active.keys()) & radio.forms.keys()
        radio.due.update(regular, itertools.islice((name for name in self._turns if name not in regular), IN_TURN))
        for name in POLLED:
            if name in radio.due:
                await self._query(name)
        radio.refresh()

    async def _query(self, name: str) -> None:
        radio = self._radio
        known_form = radio.forms.get(name)
        for form in (known_form,) if known_form else codec.QUERIES[name]:
            reply = await self._request(form, name)
            if reply.damaged and not reply.report:
                radio.forget([name])
                radio.doubt()
                return
            if reply.report and reply.result and not reply.result.error:
                radio.forms[name] = form
                if reply.prefixed and self._prefixes:
                    self._prefixed.add(name)
                if reply.report.fields is not None:
                    radio.due.discard(name)
                return
        if known_form:  # support comes and goes with the channel, and noise can spoil a query: try once more
            del radio.forms[name]
            radio.forget([name])
            radio.due.add(name)
        else:
            radio.due.discard(name)

    async def _request(self, data: bytes, name: str = "", *, write: bool = False) -> _Reply:
        reply = _Reply(self._radio, name, verbose=self._prefixes, bare_allowed=name not in self._prefixed)

        def claim(frame: Frame) -> Claim:
            self._asked.add(name)
            verdict = reply.claim(frame)
            if verdict is Claim.LAST:
                self._asked.clear()
                if reply.result is None:
                    self.on_frame(frame)
                elif not reply.result.final or reply.damaged:  # or the OK may have been another's
                    self._in_step = False
            return verdict

        async with self.exclusive():
            if not self._in_step:
                await self._get_in_step()
            try:
                await (self.write if write else self.ask)(data, claim)
            except DeviceError:
                self._asked.add(name)
                raise
        if reply.result is None:
            raise Refused("a data call began before the radio answered")
        return reply

    async def _get_in_step(self) -> Signature:
        """Ask for a reply that cannot be mistaken. The radio answers in order, so all earlier ones are then past.

        Two take turns, or a late answer from one attempt to get in step could end the next one too soon.
        """
        name = self._signature

        def claim(frame: Frame) -> Claim:
            return Claim.LAST if isinstance(frame, Signature) and frame.name == name else Claim.NOT_MINE

        (signature,) = await self.ask(codec.SIGNATURES[name], claim)
        assert isinstance(signature, Signature)
        self._signature, self._in_step = "GMM" if name == "GMI" else "GMI", True
        if self._prefixes and not signature.prefixed:
            self._powered(booted=True)  # only a start makes it forget ATV1
        return signature

    # Writing

    async def _command(self, data: bytes) -> None:
        if not self._ready:
            await self._prepare()
        result = (await self._request(data, write=True)).result
        if result and result.error:
            raise Rejected(f"the radio answered {result.error}")

    async def _read_back(self, name: str, point: Point, wanted: Value) -> Value:
        for attempt in range(READ_BACKS):
            if attempt:
                await asyncio.sleep(READ_BACK_SECONDS)
            await self._query(name)
            if self._radio.known.get(point) == wanted:
                return wanted
        if name in self._radio.forms and point in self._radio.known:
            raise Rejected(f"the radio said OK, but {point.key} is {str(self._radio.known[point]).lower()}")
        self._radio.forget([name])
        raise BadReply(f"the radio said OK, but did not report its {point.key}")

    # Starts and data calls

    def _powered(self, *, booted: bool) -> None:
        if not booted:
            self._radio.lose_sight()
            return
        self._ready = self._prefixes = False
        self._prefixed.clear()
        self._radio.restarted()
        self.poll_soon()

    def _release(self, *, closing: bool = False) -> None:
        held = self._port.release(patience=self.settings.data_mode_timeout, closing=closing)
        if held is not None:
            self._data_mode_changed()
            for frame in held:
                self.on_frame(frame)
            self.poll_soon()

    def _data_mode_changed(self) -> None:
        self._ready = False
        self._radio.lose_sight()
        self.report({DATA_MODE: self._port.data_mode})
        self.spawn(self._save())

    def _cancel_guard(self) -> None:
        if self._guard:
            self._guard.cancel()

    async def _save(self, emergency_seen: float | None = None) -> None:
        async with self._saving:
            wanted = {"data_mode": self._port.data_mode, "emergency_seen": emergency_seen}
            if (data := {key: value for key, value in wanted.items() if value}) != self._saved:
                try:
                    await self.remember(data)
                    self._saved = data
                except OSError as error:
                    self.log.warning("cannot store whether the radio is in data mode: %s", cause(error))
