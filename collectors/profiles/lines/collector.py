"""Reads a device that sends its lines unasked, or one that must be asked for each."""

import asyncio
import contextlib
import time
from collections.abc import Iterable, Sequence
from typing import Any, Generic

from bridge.collector import Collector, CollectorHost
from bridge.errors import NoReply
from bridge.model import Kind
from bridge.session import Claim, Decoder
from collectors.profiles.addresses import Cell
from collectors.profiles.asking import AskingCollector
from collectors.profiles.collector import F, ProfileCollector
from collectors.profiles.form import Ask, Profile, metric_in
from collectors.profiles.lines.codec import Fields, Lines, PushedLines, VeDirect, as_fields
from collectors.profiles.scalars import canonical
from collectors.profiles.settings import LinesDevice

SAMPLE_BYTES = 2048
MID_LINE_SECONDS = 0.2  # bytes that come this soon after the link opens may be the end of a line


def _pushed(profile: Profile) -> Decoder[Fields]:
    return VeDirect() if profile.framing == "vedirect" else PushedLines(profile.expect)


class _Sampled(Generic[F]):
    """Keeps the last bytes, to tell what else the device may be."""

    def __init__(self, decoder: Decoder[F], *, mid_line: bool = False) -> None:
        self._decoder, self.sample = decoder, b""
        self._doubt_until = time.monotonic() + MID_LINE_SECONDS if mid_line else None

    def feed(self, data: bytes) -> Iterable[F]:
        self.sample = (self.sample + data)[-SAMPLE_BYTES:]
        if self._doubt_until and (time.monotonic() < self._doubt_until or self.sample != data):
            _, end, data = data.replace(b"\r", b"\n").partition(b"\n")
            if not end:
                return ()
        self._doubt_until = None
        return self._decoder.feed(data)


class _LinesCollector(ProfileCollector[LinesDevice, F]):
    input: _Sampled[F]

    async def fits(self, other: Profile) -> bool:
        """By what was heard. Another profile's requests are never sent, as they could mean anything to this device."""
        heard = {name for fields in _pushed(other).feed(self.input.sample) for name in fields}
        wanted = {point.at.cell for point in other.points.values()}
        return not other.ask and len(heard & wanted) >= min(2, len(wanted))

    async def remark_on_stranger(self) -> str:
        return f"it sent {self.input.sample[-60:]!r}, so check the fields' names and the baud rate"


class Listener(_LinesCollector[Fields]):
    def __init__(self, runner: CollectorHost, settings: LinesDevice) -> None:
        super().__init__(runner, settings)
        self._wanted = {cells[0] for _, cells in self.profile.spans()}
        self._news = asyncio.Event()  # since the last poll
        self._learning = False

    def decoder(self) -> _Sampled[Fields]:
        self._learning = True
        self.input = _Sampled(_pushed(self.profile), mid_line=self.profile.framing == "lines")
        return self.input

    def on_frame(self, frame: Fields) -> None:
        """A device may spread its fields over several lines or blocks, so the first poll waits for one whole round."""
        fields = {name: text for name, text in frame.items() if name in self._wanted}
        readings = self.mapped & fields.keys()
        if not readings.isdisjoint(self.heard):
            self._news.set()
        if self._learning and self._news.is_set() and self.visiting:
            return  # `poll` shows that round, however fast the next ones come
        self.take(fields)
        if readings:
            self.judge()  # an alarm may come and go between two polls
            if not self._learning or self._wanted <= self.heard.keys():
                self._news.set()

    async def poll(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._news.wait(), self.settings.timeout)
        if not (self._news.is_set() or (self._learning and not self.mapped.isdisjoint(self.heard))):
            raise await self._failure()
        self._news.clear()
        self._learning, self.input.sample = False, b""
        self.publish()

    def on_down(self) -> None:
        super().on_down()
        self._news.clear()
        self._learning = True

    async def _failure(self) -> Exception:
        settings = self.settings
        try:
            if self.input.sample and self.link_open:
                return await self.misfit()
        finally:
            self.input.sample = b""
        return NoReply(
            f"nothing came in {settings.timeout:g} s from {settings.url}; check the cable, "
            "and for a device that sends less often give a longer timeout and interval"
        )


class Asker(_LinesCollector[str], AskingCollector[LinesDevice, str, Ask]):
    def __init__(self, runner: CollectorHost, settings: LinesDevice) -> None:
        super().__init__(runner, settings)
        self._lines = Lines()
        self._numbers = {
            point.at.cell
            for key, point in self.profile.points.items()
            if metric_in(key).kind in (Kind.GAUGE, Kind.COUNTER)
        }

    def decoder(self) -> _Sampled[str]:
        self.input = _Sampled(self._lines)
        return self.input

    def before_sending(self, data: bytes) -> None:
        self._lines.restart(skip_its_end=any(ask.send == data and ask.expect.bare for ask in self.profile.ask))

    def plan(self) -> Iterable[Sequence[Ask]]:
        return [[ask] for ask in self.profile.ask]

    def cells(self, item: Ask) -> Iterable[Cell]:
        return item.expect.fields

    def alike(self, one: Sequence[Ask], other: Sequence[Ask]) -> bool:
        shorter, longer = sorted((asks[0].expect.texts[0].strip() for asks in (one, other)), key=len)
        return longer.startswith(shorter)

    async def poll(self) -> None:
        self.input.sample = b""
        try:
            await super().poll()
        except NoReply:
            if self.input.sample and self.mapped.isdisjoint(self.heard):
                raise await self.misfit() from None
            raise

    async def read(self, items: Sequence[Ask]) -> Fields:
        (ask,) = items
        (line,) = await self.ask(ask.send, lambda line: Claim.LAST if self._is_its_reply(ask, line) else Claim.NOT_MINE)
        return as_fields(ask.expect.match(line) or {})

    def _is_its_reply(self, ask: Ask, line: str) -> bool:
        """An echo does not. Nor does `OK` or a notice, where only a bare number is expected."""
        if (fields := ask.expect.match(line)) is None or line == ask.send.decode("latin-1").strip():
            return False
        return not (
            ask.expect.bare and any(isinstance(canonical(fields[f]), str) for f in fields if f in self._numbers)
        )


class LinesCollector(Collector[LinesDevice, Any]):
    """Becomes one of the two, since a device's own settings may add the `ask` that its profile lacks."""

    def __new__(cls, runner: CollectorHost, settings: LinesDevice) -> Any:
        return (Asker if settings.profile().ask else Listener)(runner, settings)


COLLECTOR = LinesCollector
