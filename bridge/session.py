"""One connection to a device: one reader that sorts frames, and one request outstanding."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Generic, Protocol, TypeVar

from bridge.budget import Budget
from bridge.errors import DeviceError, LinkDown
from bridge.links.link import Channel

log = logging.getLogger(__name__)

F = TypeVar("F")
F_co = TypeVar("F_co", covariant=True)
MAX_REPLY_FRAMES = 4096
# Past these rates a link is read more slowly, so that a babbling device costs the others nothing. They are far above
# what any of our devices can send, and nothing is dropped here: the input waits in the kernel.
BYTES_PER_SECOND, BYTES_AT_ONCE = 64_000, 256_000
EVENTS_PER_SECOND, EVENTS_AT_ONCE = 200, 200


class Decoder(Protocol[F_co]):
    def feed(self, data: bytes) -> Iterable[F_co]:
        """The frames that these bytes complete. It never raises, and its buffer is bounded."""


class Claim(Enum):
    """What a request makes of a frame."""

    NOT_MINE = 0  # it goes to the collector's `on_frame`
    PART = 1  # of the reply, and more will follow
    LAST = 2


@dataclass
class _Request(Generic[F]):
    claim: Callable[[F], Claim]
    done: asyncio.Event = field(default_factory=asyncio.Event)
    frames: list[F] = field(default_factory=list)
    answered: bool = False


class Turns:
    """A lock that its holder may take again, and that serves urgent waiters first."""

    def __init__(self) -> None:
        self._holder: asyncio.Task[Any] | None = None
        self._waiting: tuple[deque[tuple[asyncio.Future[None], asyncio.Task[Any] | None]], ...] = (deque(), deque())

    @contextlib.asynccontextmanager
    async def take(self, *, urgent: bool = False) -> AsyncIterator[None]:
        task = asyncio.current_task()
        if self._holder is task:
            yield
            return
        try:
            if self._holder:
                granted = asyncio.get_running_loop().create_future()
                self._waiting[not urgent].append((granted, task))
                await granted
            self._holder = task
            yield
        finally:
            if self._holder is task:
                self._pass_on()

    def _pass_on(self) -> None:
        self._holder = None
        for queue in self._waiting:
            while queue:
                granted, task = queue.popleft()
                if not granted.done():
                    self._holder = task
                    granted.set_result(None)
                    return


class Session(Generic[F]):
    def __init__(
        self,
        link: Channel,
        decoder: Decoder[F],
        on_frame: Callable[[F], None],
        tap: Callable[[bool, bytes], None],
        on_close: Callable[[], None],
    ) -> None:
        self.link = link
        self.in_step = True  # false from a request that went unanswered until the collector has resynchronized
        self.bytes_received = 0
        self.first_received = self.last_received = b""
        self._decoder = decoder
        self._on_frame = on_frame
        self._tap = tap
        self._on_close = on_close
        self._request: _Request[F] | None = None
        self._bytes = Budget(BYTES_PER_SECOND, BYTES_AT_ONCE)
        self._events = Budget(EVENTS_PER_SECOND, EVENTS_AT_ONCE)
        self._broken = False
        link.start(self._receive, self._closed)

    def send(self, data: bytes) -> None:
        if self.link.closed:
            raise LinkDown(self.link.closed)
        self._tap(True, data)
        self.link.write(data)

    async def exchange(self, data: bytes, claim: Callable[[F], Claim], timeout: float) -> list[F] | None:
        """The reply's frames, or None if it did not come in time. The caller holds the turn."""
        request = self._request = _Request(claim)
        try:
            self.send(data)
            await self._wait(request, timeout)
        finally:
            # An unanswered request stays in place, to soak up its reply should that still come.
            self.in_step = self.in_step and request.answered
        return request.frames if request.answered else None

    async def await_late_reply(self, timeout: float) -> bool:
        """Whether the last request has had its answer, by now or within the timeout."""
        if request := self._request:
            await self._wait(request, timeout)
        self._request = None
        return request is None or request.answered

    def count_event(self) -> None:
        self._events.spend()

    async def _wait(self, request: _Request[F], timeout: float) -> None:
        timer = asyncio.get_running_loop().call_later(timeout, request.done.set)
        try:
            if not request.answered and not self.link.closed:
                request.done.clear()
                await request.done.wait()
        finally:
            timer.cancel()
        if self.link.closed and not request.answered:
            raise LinkDown(self.link.closed)

    def _receive(self, data: bytes) -> None:
        self.bytes_received += len(data)
        self.first_received, self.last_received = self.first_received or data, data
        self._tap(False, data)
        for frame in self._decoder.feed(data):
            try:
                self._sort(frame)
            except Exception as error:  # the frames after this one may hold an emergency
                if not isinstance(error, DeviceError) and not self._broken:
                    self._broken = True
                    log.exception("a collector failed on the frame %.200r", frame)
        if (debt := max(self._bytes.spend(len(data)), self._events.spend(0))) > 0:
            self.link.pause(debt)

    def _sort(self, frame: F) -> None:
        request = self._request
        claim = request.claim(frame) if request else Claim.NOT_MINE
        if request is None or claim is Claim.NOT_MINE:
            self._on_frame(frame)
        elif claim is Claim.LAST:
            request.frames.append(frame)
            request.answered = True
            request.done.set()
            self._request = None
        elif len(request.frames) < MAX_REPLY_FRAMES:
            request.frames.append(frame)

    def _closed(self, reason: str) -> None:
        if self._request:
            self._request.done.set()
        self._on_close()
