"""Serves a simulator on TCP, telnet, UDP or a pty, with the faults that any wire can have."""

import asyncio
import contextlib
import os
import socket
import tty
from collections import deque
from collections.abc import Callable
from pathlib import Path
from string import digits
from typing import Any, Self

from bridge.config.fields import Endpoint
from bridge.errors import BridgeError, UsageError, cause
from bridge.links.telnet import DO, ECHO, IAC, SUPPRESS_GO_AHEAD, WILL, Telnet
from bridge.links.url import LinkUrl, parse_url
from bridge.simulation.simulator import STORY_SECONDS, Simulator

TICK_SECONDS = 0.1
_TERMINAL_TYPE = 24
_NEGOTIATION = bytes((IAC, WILL, ECHO, IAC, WILL, SUPPRESS_GO_AHEAD, IAC, DO, _TERMINAL_TYPE))


def parse_listen_url(text: str) -> LinkUrl:
    if text.startswith("pty:") and text[4:]:
        return LinkUrl("pty", text[4:])
    with contextlib.suppress(ValueError):
        if (url := parse_url(text)).scheme in ("tcp", "telnet", "udp", "snmp", "modbus"):
            return url
    raise UsageError(
        "a simulator serves on tcp://HOST:PORT, telnet://HOST:PORT, udp://HOST:PORT or pty:PATH, "
        "and a profile's also on snmp:// or modbus://"
    )


class SimulatorServer:
    """Use it as a context manager. `stop` and `start` unplug the device and plug it in again at the same place."""

    def __init__(self, simulator: Simulator[Any], url: str, *, baud: int = 0, story: bool = False) -> None:
        self.simulator = simulator
        self.baud = baud  # paces both ways as a serial line would; 0 for no pacing
        self.delay = 0.0  # seconds added to all that the device sends
        self.inbound: Callable[[bytes], bytes] = bytes  # may record, change or drop each chunk on its way in
        self.outbound: Callable[[bytes], bytes] = bytes  # and on its way out
        self.on_scene: Callable[[str], None] = lambda line: None  # told of the story's
        self.story_delay = 0  # seconds before the story begins
        self._where = parse_listen_url(url)
        self._story = story
        self._loop = asyncio.get_running_loop()
        self._clients: set[asyncio.Transport] = set()
        self._write: Callable[[bytes], object] | None = None
        self._closers = contextlib.ExitStack()
        self._line: deque[tuple[float, bytes]] = deque()
        self._line_free = 0.0
        self._line_timer: asyncio.TimerHandle | None = None
        simulator.send = self._send

    @property
    def url(self) -> str:
        """What a bridge connects to."""
        return self._where.path or str(self._where)

    async def __aenter__(self) -> Self:
        await self.start()
        self._ticker = asyncio.create_task(self._keep_ticking())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._ticker.cancel()
        await self.stop()

    async def start(self) -> None:
        try:
            if self._where.scheme == "pty":
                self._serve_pty(Path(self._where.path))
            elif self._where.over_udp:
                self._serve_datagrams()
            else:
                server = await self._loop.create_server(lambda: _Client(self), *self._where.endpoint)
                self._closers.callback(server.close)
                self._bound(server.sockets[0])
                self._write = self._to_clients
        except OSError as error:
            self._closers.close()
            raise BridgeError(f"cannot serve on {self._where}: {cause(error)}") from None

    async def stop(self) -> None:
        self._write = None
        self._line.clear()
        self._closers.close()
        await asyncio.sleep(0)  # for a client that is being accepted
        self.drop_clients()
        await asyncio.sleep(0)

    def drop_clients(self, *, half: bool = False) -> None:
        """End each TCP connection, or only its sending half."""
        for client in list(self._clients):
            client.write_eof() if half else client.abort()
        self._clients.clear()

    def _bound(self, listener: Any) -> None:
        self._where = self._where._replace(endpoint=Endpoint(*listener.getsockname()[:2]))

    def _serve_pty(self, path: Path) -> None:
        ours, theirs = os.openpty()
        self._closers.callback(os.close, ours)
        self._closers.callback(os.close, theirs)  # held open, or reads fail while no bridge has the port
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        name = os.ttyname(theirs)
        if path.is_symlink() and str(path.readlink()).rstrip(digits) == name.rstrip(digits):
            path.unlink()  # left by a simulator that was killed
        path.symlink_to(name)
        self._closers.callback(path.unlink, missing_ok=True)
        self._read(ours, lambda: os.read(ours, 4096))
        self._write = lambda data: os.write(ours, data)

    def _serve_datagrams(self) -> None:
        family, kind, _, _, address = socket.getaddrinfo(*self._where.endpoint, type=socket.SOCK_DGRAM)[0]
        listener = self._closers.enter_context(socket.socket(family, kind))
        listener.setblocking(False)
        listener.bind(address)
        self._bound(listener)

        def read() -> bytes:
            data, peer = listener.recvfrom(65535)
            self._write = lambda reply: listener.sendto(reply, peer)
            return data

        self._read(listener.fileno(), read)

    def _read(self, descriptor: int, read: Callable[[], bytes]) -> None:
        def ready() -> None:
            with contextlib.suppress(BlockingIOError):
                self._receive(read())

        self._loop.add_reader(descriptor, ready)
        self._closers.callback(self._loop.remove_reader, descriptor)

    def _receive(self, data: bytes) -> None:
        self._occupy_line(data)
        if data := self.inbound(data):
            self.simulator.receive(data)

    def _occupy_line(self, data: bytes) -> None:
        self._line_free = max(self._line_free, self._loop.time()) + (len(data) * 10 / self.baud if self.baud else 0)

    def _send(self, data: bytes) -> None:
        if not (data := self.outbound(data)):
            return
        if not (self.baud or self.delay or self._line):
            self._deliver(data)
            return
        self._occupy_line(data)
        self._line.append((self._line_free + self.delay, data))
        if not self._line_timer:
            self._drain_line()

    def _drain_line(self) -> None:
        while self._line and self._line[0][0] <= self._loop.time():
            self._deliver(self._line.popleft()[1])
        self._line_timer = self._loop.call_at(self._line[0][0], self._drain_line) if self._line else None

    def _deliver(self, data: bytes) -> None:
        if self._write:
            with contextlib.suppress(OSError):  # as on a real line, what nobody takes is gone
                self._write(data)

    def _to_clients(self, data: bytes) -> None:
        for client in self._clients:
            client.write(Telnet.escape(data) if self._where.scheme == "telnet" else data)

    async def _keep_ticking(self) -> None:
        began, played = self._loop.time() + self.story_delay, -1
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.simulator.tick()
            while self._story and played + 1 <= self._loop.time() - began:
                played += 1
                if line := self.simulator.story.get(played % STORY_SECONDS):
                    self.simulator.play(line)
                    self.on_scene(line)


class _Client(asyncio.Protocol):
    def __init__(self, server: SimulatorServer) -> None:
        self._server = server
        self._telnet = Telnet() if server._where.scheme == "telnet" else None

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        if self._server._write is None:
            transport.abort()
            return
        self._server._clients.add(transport)
        if self._telnet:
            transport.write(_NEGOTIATION)
        self._server.simulator.connected()

    def data_received(self, data: bytes) -> None:
        if data := self._telnet.feed(data)[0] if self._telnet else data:
            self._server._receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._server._clients.discard(self._transport)
