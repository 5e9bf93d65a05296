"""Publishes what a C25 decodes, and probes it for a sign of life."""

import asyncio
import contextlib
import re
import time

from bridge.collector import Collector, CollectorHost
from bridge.errors import NoReply
from bridge.model import Point, Value
from bridge.session import EVENTS_PER_SECOND, Claim
from bridge.vocabulary import UNIT_ALARMS

from .catalogue import ALIAS, CHANNEL, DECODED_MESSAGE, DECODES, FORMAT_NEEDED, UNIT_ID, UNREADABLE_LINES
from .codec import UNFINISHED, UNREADABLE, Decode, Frame, Unreadable, make_decoder
from .formats import readings
from .meanings import Meanings
from .mismatch import Mismatch
from .probe import ECHO, PROBE, Probe, split_noise
from .redial import Redial
from .settings import NO_EMERGENCIES_IN_MODAT, NO_EMERGENCIES_IN_STRING, C25Settings

UNFINISHED_SECONDS = 5.0  # of silence, after which a line that stopped short is published
RECORD_END_SECONDS = 0.5  # of silence that ends a record which has no end mark
ALIVE_SECONDS = 900.0  # after a decode, for a C25 that has never answered a probe

_FLAG = re.compile(r"(?<![\w./])(0?1|Y|YES|ON|T|TRUE|E|EM\w*)(?![\w./])", re.IGNORECASE)
_LAST_HEARD = {UNIT_ID: "unit_id", ALIAS: "alias", CHANNEL: "channel", DECODED_MESSAGE: "message"}


class C25Collector(Collector[C25Settings, Frame]):
    serial_advice = "a receive-only cable or a daisy chain needs probe: false"
    reconnect_when_silent = False
    live_settings = frozenset({"aliases", "messages", "decimal_aliases", "id_column", "id_base", "probe"})

    def __init__(self, runner: CollectorHost, settings: C25Settings) -> None:
        super().__init__(runner, settings)
        self._decoder = make_decoder(settings.format, self._meanings)
        self._silence: asyncio.TimerHandle | None = None
        self._probe = Probe()
        self._redial = Redial()
        self._stored = self.recall()
        self._mismatch = Mismatch(str(self._stored.get(str(settings.format), "")))
        self._tables = settings, settings.meanings()
        self._alive_until = 0.0  # monotonic
        self._probing = False
        self._answer_until = 0.0  # monotonic; until then, more lines of the last answer may come
        self._firmware: str | None = None
        self._last_heard: dict[Point, Value | None] = {}
        self._decodes = self._unreadable = 0
        if not isinstance(settings.format, str) and not settings.format.shows_emergencies:
            self.log.warning(NO_EMERGENCIES_IN_STRING)

    def decoder(self) -> "C25Collector":
        """Bytes pass through `feed`, which watches for a line that stops short."""
        return self

    def feed(self, data: bytes) -> list[Frame]:
        self._redial.heard()
        frames = [self._unless_an_answer(frame) for frame in self._decoder.feed(data)]
        if not any(isinstance(frame, Decode) for frame in frames):
            self._mismatch.received(data)
            self._judge()
        self._stop_waiting()
        if self._decoder.pending:
            wait = RECORD_END_SECONDS if self._decoder.open_ended else UNFINISHED_SECONDS
            # After a burst the bridge itself leaves the link unread for a while, which is not the device's silence.
            wait += len(frames) / EVENTS_PER_SECOND
            self._silence = asyncio.get_running_loop().call_later(wait, self._settle)
        return frames

    async def poll(self) -> None:
        self._judge()
        await self._store_mismatch()
        if self.settings.probe:
            await self._look_for_life()
        firmware = self._probe.firmware if self.settings.probe else ""
        if firmware != self._firmware:
            self._firmware = firmware
            self.identify(model="C25", firmware=firmware)
        self._report()

    def on_frame(self, frame: Frame) -> None:
        if isinstance(frame, Decode):
            self._publish(frame)
            self._decodes += 1
        elif frame.call:
            self._publish(frame.call)
            self._unreadable += 1
        elif self._is_about_the_probe(frame):
            return
        else:
            self.event("decode", raw=frame.raw, problem=frame.problem)
            self._unreadable += 1
        self._weigh(frame)
        self._report()

    def before_sending(self, data: bytes) -> None:
        self._probe.begin()  # not sooner, or a late answer to the last probe would count for this one

    def on_down(self) -> None:
        if not self.link_open:
            self._redial.closed()
            self._settle()
            self._decoder.forget()

    def _publish(self, decode: Decode) -> None:
        self.event(decode.event, **decode.fields, raw=decode.raw)
        self._last_heard = {point: decode.fields.get(name) for point, name in _LAST_HEARD.items()}

    def _weigh(self, frame: Frame) -> None:
        """Take a line as evidence of how the C25 is set."""
        if frame.formats or isinstance(frame, Decode):
            self._alive_until = time.monotonic() + ALIVE_SECONDS
        if frame.formats:
            self._mismatch.other_format(frame.formats)
        elif isinstance(frame, Decode):
            self._mismatch.decoded(lambda name: name in readings(frame.raw, self._meanings()))
            if self.settings.format == "auto" and frame.raw.startswith("$PTT"):
                self.notice(NO_EMERGENCIES_IN_MODAT)
        elif not self._probe.follows(frame.raw):  # as a greeting at power-up may look
            self._mismatch.unreadable(frame.raw, finished=frame.problem != UNFINISHED)
        self._judge()

    def _judge(self) -> None:
        self.trouble(FORMAT_NEEDED.key, self._mismatch.detail)

    async def _store_mismatch(self) -> None:
        """The next line may be hours away, so a restart must not clear the alarm unless `format` has changed."""
        mismatch = {str(self.settings.format): self._mismatch.detail} if self._mismatch.lasting else {}
        if mismatch != self._stored:
            self._stored = mismatch
            with contextlib.suppress(OSError):  # the next line raises it again
                await self.remember(mismatch)

    async def _look_for_life(self) -> None:
        self._redial.probing()
        try:
            await self._ask_version()
        except NoReply:
            if self._redial.ever_answered:
                raise
            self.notice(
                f"the C25 has not answered {ECHO}, so its firmware version is missing, and only its decodes show "
                "that it is up; connect pin 5, or set probe: false"
            )
            if time.monotonic() >= self._alive_until:
                raise
            return
        finally:
            self.reconnect_when_silent = self._redial.due
        self._redial.answered()
        if not self._probe.firmware:
            self.notice(f"the C25 refused {ECHO} with {self._probe.answer[:40]!r}, so its firmware version is missing")
        self._mismatch.answered()
        self._judge()

    async def _ask_version(self, *, confirm: bool = True) -> None:
        await self._let_record_end()
        self._probing = True
        try:
            await self.ask(PROBE, self._claim)
        except NoReply:
            if (line := self._decoder.pending) and self._probe.takes(line):  # an answer with no line end
                self._decoder.forget()
            if not self._probe.answer:
                if not (confirm and self._probe.stranger):
                    raise
                await self._ask_version(confirm=False)
        finally:
            self._probing = False

    async def _let_record_end(self) -> None:
        """The answer would run into a record that has no end mark, and spoil it."""
        deadline = time.monotonic() + self.settings.timeout
        while self._decoder.open_ended and self._silence and time.monotonic() < deadline:
            await asyncio.sleep(RECORD_END_SECONDS / 10)

    def _unless_an_answer(self, frame: Frame) -> Frame:
        """A loose $$FORMAT string reads almost any line as a decode, the probe's echo and answer too."""
        if isinstance(frame, Unreadable) or isinstance(self.settings.format, str):
            return frame
        # Any word can pass for a set EM, so that alone does not make a version line a call.
        if frame.event in UNIT_ALARMS and (frame.fields.keys() & {"message", "code"} or _FLAG.search(frame.raw)):
            return frame
        awaited = self._probing or time.monotonic() < self._answer_until
        answers = awaited and (frame.raw == ECHO or self._probe.is_answer(frame.raw))
        return Unreadable(frame.raw, UNREADABLE) if answers else frame

    def _claim(self, frame: Frame) -> Claim:
        if isinstance(frame, Decode) or frame.formats or frame.call:
            return Claim.NOT_MINE
        noise, line = split_noise(frame.raw)
        if not self._probe.takes(line):
            return Claim.NOT_MINE
        if noise:
            self.on_frame(frame._replace(raw=noise))
        self._answer_until = time.monotonic() + self.settings.timeout
        return Claim.LAST

    def _is_about_the_probe(self, frame: Unreadable) -> bool:
        if frame.formats or not self.settings.probe:
            return False
        if frame.raw == ECHO:
            return True
        if time.monotonic() < self._answer_until:
            return self._probe.follows(frame.raw) or self._probe.recurs(frame.raw)
        return self._probing and (self._probe.is_answer(frame.raw) or self._probe.recurs(frame.raw))

    def _settle(self) -> None:
        self._stop_waiting()
        for frame in self._decoder.settle():
            self.on_frame(frame)

    def _stop_waiting(self) -> None:
        if self._silence:
            self._silence.cancel()
            self._silence = None

    def _meanings(self) -> Meanings:
        if self._tables[0] is not self.settings:  # a reload has swapped them
            self._tables = self.settings, self.settings.meanings()
        return self._tables[1]

    def _report(self) -> None:
        self.report({**self._last_heard, DECODES: self._decodes, UNREADABLE_LINES: self._unreadable})
