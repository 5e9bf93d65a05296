"""The one HTTP server, which the exporters of the `http` section add their routes to."""

import asyncio
import contextlib
import json
import logging
import re
import time
import zlib
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from bridge.access.certificate import Certificate
from bridge.access.guard import Denied, Guard
from bridge.access.guesses import origin_of
from bridge.access.sessions import Sessions
from bridge.access.settings import HttpSettings as HttpSettings
from bridge.access.settings import Role
from bridge.config.fields import Endpoint
from bridge.errors import CannotListen, cause

if TYPE_CHECKING:
    from aiohttp import web

T = TypeVar("T")
Handler: TypeAlias = Callable[["web.BaseRequest"], Awaitable["web.StreamResponse"]]
MAX_CLIENTS = 128
IDLE_SECONDS = 30  # to send a request, and again to read its reply
GOODBYE_SECONDS = 5  # for the answer to a command that is under way at a reload
CERTIFICATE_SECONDS = 5  # to read it at the start
SLICE_SECONDS = 0.002  # of work at a time; an emergency needs the pauses for its dozen turns of the loop
_WORTH_GZIP, _WORTH_A_THREAD = 1024, 65536  # bytes
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_FRESH = {"Cache-Control": "no-store", "Vary": "Accept-Encoding"}
_BUSY = b"HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nContent-Length: 17\r\n\r\ntoo many clients\n"


@dataclass(frozen=True)
class Route:
    """A handler that is not for a viewer's GET and HEAD, as any other is."""

    handler: Handler
    needs: Role | None = Role.VIEWER
    method: str = "GET"

    def __call__(self, request: "web.BaseRequest") -> Awaitable["web.StreamResponse"]:
        return self.handler(request)


class HttpServer:
    """It listens while it has routes, and lets a request reach its route only if the guard does."""

    guard: Guard  # while it listens

    def __init__(self) -> None:
        self.address: Endpoint | None = None  # as bound
        self.sessions: Sessions | None = None  # without them, nobody can log in
        self._routes: dict[str, Handler] = {}
        self._listener: asyncio.Server | None = None
        self._server: web.Server | None = None
        self._certificate: Certificate | None = None
        self._clients: dict[asyncio.Transport, asyncio.TimerHandle] = {}  # the one that has been idle longest first
        self._writes: set[asyncio.Task[Any]] = set()  # the operators' requests that are being answered
        self._handshakes: set[asyncio.Task[None]] = set()

    async def add(self, settings: HttpSettings, routes: dict[str, Handler]) -> None:
        """Serve these exact paths."""
        if not self._listener:
            await self._listen(settings)
        self._routes |= routes

    async def _listen(self, settings: HttpSettings) -> None:
        from aiohttp import web  # it takes 10 MB, which a bridge with no `http` section does not pay

        quiet = logging.getLogger("aiohttp.server")  # it logs a traceback for each malformed request
        quiet.setLevel(logging.CRITICAL)
        self._server = web.Server(
            self._handle, access_log=None, logger=quiet, handler_cancellation=True, auto_decompress=False
        )
        self.guard = Guard(settings, self.sessions)
        self._certificate = Certificate(settings.tls) if settings.tls else None
        try:
            if self._certificate and not await self._certificate.current(CERTIFICATE_SECONDS):
                raise ValueError(self._certificate.problem or "the certificate cannot be read in time")
            self._listener = await asyncio.get_running_loop().create_server(lambda: _Door(self), *settings.listen)
        except (OSError, ValueError) as error:
            self._let_go()
            raise CannotListen(f"http: cannot listen on {settings.listen}: {cause(error)}") from None
        self.address = Endpoint(*self._listener.sockets[0].getsockname()[:2])

    async def remove(self, routes: dict[str, Handler]) -> None:
        if self._writes:
            await asyncio.wait(self._writes, timeout=GOODBYE_SECONDS)
        for path in routes:
            self._routes.pop(path, None)
        if self._listener and self._server and not self._routes:
            self._listener.close()
            self._listener = self.address = None
            await self._server.shutdown(0.2)
            for transport in list(self._clients):
                self._drop(transport)
            self._let_go()

    def _let_go(self) -> None:
        for handshake in self._handshakes:
            handshake.cancel()
        self.guard.close()
        if self._certificate:
            self._certificate.close()

    def admit(self, transport: asyncio.Transport) -> None:
        for gone in [client for client in self._clients if _gone(client)]:
            self._drop(gone)
        if self._server is None or not self._listener or not self._make_room(_origin(transport)):
            transport.write(b"" if self._certificate else _BUSY)
            transport.close()
            return
        self._watch(transport)
        if self._certificate:
            transport.pause_reading()
            self._handshakes.add(task := asyncio.create_task(self._shake_hands(transport, self._certificate)))
            task.add_done_callback(self._handshakes.discard)
        else:
            self._serve(transport)

    def _make_room(self, origin: str) -> bool:
        """One machine that takes every place must not keep the others out."""
        if len(self._clients) < MAX_CLIENTS:
            return True
        places = Counter(map(_origin, self._clients))
        greediest, most = places.most_common(1)[0]
        if fair := most > places[origin] + 1:
            self._drop(next(client for client in self._clients if _origin(client) == greediest))
        return fair

    async def _shake_hands(self, plain: asyncio.Transport, certificate: Certificate) -> None:
        """TLS starts only after `admit`, so that a client which stalls in it is counted and timed like any other."""
        early = _Early()
        with contextlib.suppress(OSError):
            if (context := await certificate.current()) and not plain.is_closing():
                secure = await asyncio.get_running_loop().start_tls(plain, early, context, server_side=True)
                if secure and plain in self._clients and not secure.is_closing():
                    self._serve(secure, early.data)

    def _serve(self, transport: asyncio.Transport, early: bytes = b"") -> None:
        assert self._server
        protocol = self._server()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)
        if early:
            protocol.data_received(early)

    def keep_open(self, request: "web.BaseRequest", seconds: float = 0) -> None:
        """For a reply that is long in coming or in going: the client's time starts again, with this much more."""
        sock = request.transport and request.transport.get_extra_info("socket")  # the same with TLS as under it
        for client in [client for client in self._clients if client.get_extra_info("socket") is sock]:
            self._watch(client, seconds)

    async def stream(
        self, request: "web.BaseRequest", chunks: AsyncIterator[bytes], headers: Mapping[str, str]
    ) -> "web.StreamResponse":
        """Like `reply`, for a body that is too large to hold."""
        from aiohttp import web

        response = web.StreamResponse(headers={**headers, **_FRESH})
        if packer := _packer() if _takes_gzip(request) else None:
            response.headers["Content-Encoding"] = "gzip"
        await response.prepare(request)
        if request.method != "HEAD":
            async for chunk in chunks:
                await response.write(await asyncio.to_thread(packer.compress, chunk) if packer else chunk)
                self.keep_open(request)
            await response.write(packer.flush() if packer else b"")
        await response.write_eof()
        return response

    def _watch(self, transport: asyncio.Transport, more: float = 0) -> None:
        """A client that sends no whole request, or reads no reply, must not keep its place for ever."""
        if timer := self._clients.pop(transport, None):
            timer.cancel()
        self._clients[transport] = asyncio.get_running_loop().call_later(IDLE_SECONDS + more, self._drop, transport)

    def _drop(self, transport: asyncio.Transport) -> None:
        self._clients.pop(transport).cancel()
        if not _gone(transport):
            transport.abort()

    async def _handle(self, request: "web.BaseRequest") -> "web.StreamResponse":
        from aiohttp import web

        self.keep_open(request)
        try:
            if not self._listener:
                return web.Response(status=503, text="reloading or stopping\n", headers={"Retry-After": "1"})
            if not (handler := self._routes.get(request.path)):
                return web.Response(status=404, text="not found\n")
            route = handler if isinstance(handler, Route) else Route(handler)
            if route.method == "POST" and request.method != "POST":
                return web.Response(status=405, text="use POST\n", headers={"Allow": "POST"})
            if route.method == "GET" and request.method not in ("GET", "HEAD"):
                return web.Response(status=405, text="read-only\n", headers={"Allow": "GET, HEAD"})
            self.guard.admit(request, route.needs)
            if route.needs is Role.OPERATOR and (task := asyncio.current_task()):
                self._writes.add(task)
                task.add_done_callback(self._writes.discard)
            return await route(request)
        except Denied as denial:
            how = {"WWW-Authenticate": "Bearer"} if denial.status == 401 else {}
            body = json.dumps({"error": str(denial)}).encode()
            return await reply(request, [body], {"Content-Type": "application/json", **how}, denial.status)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:
            logging.getLogger(__name__).exception("http: %s failed", request.path)
            return web.Response(status=500, text="internal error; see the log\n")


class _Door(asyncio.Protocol):
    def __init__(self, server: HttpServer) -> None:
        self._server = server

    def connection_made(self, transport: Any) -> None:
        self._server.admit(transport)


class _Early(asyncio.Protocol):
    """Holds a request that comes together with the end of the handshake."""

    data = b""

    def data_received(self, data: bytes) -> None:
        self.data += data


def _origin(transport: asyncio.Transport) -> str:
    return origin_of((transport.get_extra_info("peername") or [""])[0])


def _gone(transport: asyncio.Transport) -> bool:
    """A closing transport keeps its socket for as long as the client leaves the reply unread."""
    return transport.is_closing() and not transport.get_write_buffer_size()


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """The items, with a pause for the rest of the bridge whenever the work on them has taken a slice of time."""
    end = time.monotonic() + SLICE_SECONDS
    for item in items:
        if time.monotonic() >= end:
            await asyncio.sleep(SLICE_SECONDS / 2)
            end = time.monotonic() + SLICE_SECONDS
        yield item


async def reply(
    request: "web.BaseRequest", chunks: Sequence[bytes], headers: Mapping[str, str], status: int = 200
) -> "web.StreamResponse":
    """Send a body, compressed if the client takes that, and no faster than the client reads."""
    from aiohttp import web

    response = web.StreamResponse(status=status, headers=headers)
    response.headers.update(_FRESH)
    size = sum(map(len, chunks))
    if size >= _WORTH_GZIP and _takes_gzip(request):
        chunks = await asyncio.to_thread(_gzip, chunks) if size >= _WORTH_A_THREAD else _gzip(chunks)
        response.headers["Content-Encoding"] = "gzip"
    response.content_length = sum(map(len, chunks))
    await response.prepare(request)
    if request.method != "HEAD":
        async for chunk in paced(chunks):
            await response.write(chunk)
    await response.write_eof()
    return response


def _takes_gzip(request: "web.BaseRequest") -> bool:
    return bool(_TAKES_GZIP.search(request.headers.get("Accept-Encoding", "")))


def _packer() -> "zlib._Compress":
    return zlib.compressobj(level=1, wbits=31)


def _gzip(chunks: Sequence[bytes]) -> list[bytes]:
    packer = _packer()
    return [b"".join([*map(packer.compress, chunks), packer.flush()])]
