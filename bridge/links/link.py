"""An open link: a non-blocking descriptor on the loop."""

import asyncio
import os
from collections.abc import Callable
from typing import Protocol

from bridge.errors import LinkDown, cause
from bridge.links.telnet import Telnet

# Small reads keep each turn of the loop short, whatever one device sends.
STREAM_READ = 2048
MAX_DATAGRAM = 65535


class Channel(Protocol):
    """A `Link`, or what a collector has laid over one."""

    @property
    def closed(self) -> str | None: ...

    def start(self, on_data: Callable[[bytes], None], on_close: Callable[[str], None]) -> None: ...

    def write(self, data: bytes) -> None: ...

    def pause(self, seconds: float) -> None: ...

    def read_now(self) -> None: ...

    def close(self, reason: str) -> None: ...


class Link:
    def __init__(
        self, descriptor: int, release: Callable[[], None], *, datagrams: bool = False, telnet: bool = False
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._descriptor = descriptor
        self._release = release
        self._datagrams = datagrams
        self._telnet = Telnet() if telnet else None
        self._on_data: Callable[[bytes], None] = lambda data: None
        self._on_close: Callable[[str], None] = lambda reason: None
        self._pause: asyncio.TimerHandle | None = None
        self.closed: str | None = None  # the reason

    def start(self, on_data: Callable[[bytes], None], on_close: Callable[[str], None]) -> None:
        self._on_data, self._on_close = on_data, on_close
        self._resume()

    def write(self, data: bytes) -> None:
        """Requests are small, so a link that cannot take one now is stuck. Nothing is kept to be sent late."""
        self._write(Telnet.escape(data) if self._telnet else data)
        if self.closed:
            raise LinkDown(self.closed)

    def pause(self, seconds: float) -> None:
        """Leave input with the kernel for a while."""
        if not self.closed and not self._pause:
            self._loop.remove_reader(self._descriptor)
            self._pause = self._loop.call_later(seconds, self._resume)

    def read_now(self) -> None:
        """Take in what has arrived already, without waiting for the loop's turn."""
        if not self.closed and not self._pause:
            self._read(ready=False)

    def close(self, reason: str) -> None:
        if self.closed:
            return
        self.closed = reason
        if self._pause:
            self._pause.cancel()
        self._loop.remove_reader(self._descriptor)
        self._release()
        self._on_close(reason)

    def _resume(self) -> None:
        self._pause = None
        self._loop.add_reader(self._descriptor, self._read, True)

    def _write(self, data: bytes) -> None:
        try:
            if not self.closed and os.write(self._descriptor, data) < len(data):
                raise BlockingIOError
        except BlockingIOError:
            self.close("the link takes no more data")
        except OSError as error:
            self.close(cause(error))

    def _read(self, ready: bool) -> None:
        try:
            data = os.read(self._descriptor, MAX_DATAGRAM if self._datagrams else STREAM_READ)
        except BlockingIOError:
            return
        except OSError as error:
            self.close(cause(error))
            return
        if not data:
            if ready and not self._datagrams:  # a serial port must be closed at once, or it returns under another name
                self.close("closed by the other end, or unplugged")
            return
        if self._telnet:
            received = len(data)
            data, answers = self._telnet.feed(data)
            if answers:
                self._write(answers)
            if received - len(data) > STREAM_READ // 2:  # endless negotiation would pass under the session's budget
                self.pause(0.05)
        if data:
            self._on_data(data)
