"""Several units on one port. Each has a `Drop`, which it opens and closes as if it had the link to itself."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import AsyncIterator, Callable

from bridge.config.settings import DeviceSettings
from bridge.errors import LinkDown
from bridge.links.link import Link
from bridge.links.opening import open_link
from bridge.session import Turns

LEAST_WAIT = 0.3  # seconds for a reply, however quickly the others are polled
_PAUSE_SECONDS = 0.05
_buses: dict[str, "Bus"] = {}


class Bus:
    def __init__(self, settings: DeviceSettings) -> None:
        self.drops: list[Drop] = []
        self.link: Link | None = None
        self.speaker: Drop | None = None  # who asked last, and so hears what comes
        self.turns, self.doubtful = Turns(), Turns()
        self.transactions = itertools.cycle(range(1, 2**16))
        self.heard_at = self.reply_seconds = 0.0
        # RTU frames are told apart by a silence of 3.5 characters, and of 1.75 ms at least.
        port = settings.serial
        bits = 1 + port.data_bits + (port.parity != "none") + port.stop_bits
        self.gap = 0 if settings.url.scheme == "modbus" else max(3.5 * bits / port.baud, 0.00175)
        self._over_tcp, self._opened_at = settings.url.over_tcp, 0.0
        self._opening = asyncio.Lock()
        self._failure = (0.0, "")

    @property
    def silent(self) -> bool:
        return not any(drop.answers for drop in self.drops)

    async def open(self, settings: DeviceSettings) -> None:
        """Those who waited for an attempt share its failure, and do not each wait for one of their own."""
        began = time.monotonic()
        async with self._opening:
            if self.link:
                return
            if self._failure[0] > began:
                raise LinkDown(self._failure[1])
            try:
                self.link = await open_link(settings.url, settings.serial)
            except LinkDown as error:
                self._failure = (time.monotonic(), str(error))
                raise
            self._opened_at = time.monotonic()
            self.link.start(self._receive, self._closed)
            if not self.drops:
                self.link.close("every unit has left meanwhile")

    def _receive(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        if self.speaker:
            self.speaker.on_data(data)
        elif self.link:
            self.link.pause(_PAUSE_SECONDS)  # nobody's budget would slow a babbler

    def _closed(self, reason: str) -> None:
        """Servers drop a connection that is idle. If it worked, it is dialled again for the next request."""
        self.link = None
        if not (self._over_tcp and self.heard_at > self._opened_at):
            self.shut(reason)

    def shut(self, reason: str) -> None:
        if self.link:
            self.link.close(reason)
        for drop in [drop for drop in self.drops if drop.on_close]:
            drop.close(reason)


class Drop:
    def __init__(self, settings: DeviceSettings) -> None:
        self._port = settings.url.port
        self.bus = _buses.get(self._port) or _buses.setdefault(self._port, Bus(settings))
        self.bus.drops.append(self)
        self.interval = settings.interval
        self.answers = False  # it did when it was last asked
        self.closed: str | None = None
        self.on_data: Callable[[bytes], None] = lambda data: None
        self.on_close: Callable[[str], None] | None = None
        self._asked_at = 0.0

    @classmethod
    async def open(cls, settings: DeviceSettings) -> "Drop":
        drop = cls(settings)
        try:
            await drop.bus.open(settings)
        except BaseException:
            drop.close("it was not opened")
            raise
        return drop

    def start(self, on_data: Callable[[bytes], None], on_close: Callable[[str], None]) -> None:
        self.on_data, self.on_close = on_data, on_close

    def write(self, data: bytes) -> None:
        self.bus.speaker, self._asked_at = self, time.monotonic()
        if self.bus.link and not self.closed:
            with contextlib.suppress(LinkDown):  # if it was dropped just now, the request is lost and tried again
                self.bus.link.write(data)
        if self.closed:
            raise LinkDown(self.closed)

    def pause(self, seconds: float) -> None:
        if self.bus.link:
            self.bus.link.pause(seconds)

    def read_now(self) -> None:
        if self.bus.link:
            self.bus.link.read_now()

    @property
    def redials(self) -> bool:
        """Every unit has been asked since the port was last heard. One of them then dials again for all."""
        bus = self.bus
        return self in bus.drops[:1] and bus.silent and all(drop._asked_at > bus.heard_at for drop in bus.drops)

    def close(self, reason: str) -> None:
        """The port stays open for the others, unless it has gone silent to all of them."""
        if self.closed:
            return
        bus, self.closed = self.bus, reason
        hopeless = self.redials
        bus.drops.remove(self)
        bus.speaker = None if bus.speaker is self else bus.speaker
        if not bus.drops and _buses.get(self._port) is bus:
            del _buses[self._port]
        if hopeless or not bus.drops:
            bus.shut(reason)
        if self.on_close:
            self.on_close(reason)

    # Taking turns

    @contextlib.asynccontextmanager
    async def turn(self, *, missing: bool) -> AsyncIterator[None]:
        """Units take turns in order. But those that did not answer last time join that queue one at a time, so a unit
        that answers waits for one of them at most. Among them, one that has been `missing` for a whole poll is last.
        """
        doubtful = contextlib.nullcontext() if self.answers else self.bus.doubtful.take(urgent=not missing)
        async with doubtful, self.bus.turns.take():
            yield

    async def get_ready(self, settings: DeviceSettings) -> None:
        """Have the link open, and leave the gap before a request."""
        self.read_now()
        if not (self.bus.link or self.closed):
            try:
                await self.bus.open(settings)
            except LinkDown as error:
                self.bus.shut(str(error))
                raise
        # The loop's timers are up to a millisecond late, which at 9600 baud would cost a twentieth of the bus.
        until = self.bus.heard_at + self.bus.gap
        while (left := until - time.monotonic()) > 0:
            await asyncio.sleep(max(0, left - 0.001))

    def note(self, *, answered: bool) -> None:
        self.answers = answered
        if answered:
            self.bus.reply_seconds = time.monotonic() - self._asked_at

    def patience(self, timeout: float) -> float:
        """No unit is waited for so long that the values of another grow stale."""
        others = [drop.interval for drop in self.bus.drops if drop.answers and drop is not self]
        return min(timeout, max(min(others, default=timeout), LEAST_WAIT, 2 * self.bus.reply_seconds))
