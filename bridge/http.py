"""The one HTTP server, which the exporters of the `http` section add their routes to."""

import asyncio
import logging
import re
import time
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

from bridge.config.fields import Address, AnyCase, Endpoint, OneOrMore, Section
from bridge.errors import CannotListen, cause

if TYPE_CHECKING:
    from aiohttp import web

T = TypeVar("T")
Handler: TypeAlias = Callable[["web.BaseRequest"], Awaitable["web.StreamResponse"]]
MAX_CLIENTS = 128
IDLE_SECONDS = 30  # to send a request, and again to read its reply
SLICE_SECONDS = 0.002  # of work at a time; an emergency needs the pauses for its dozen turns of the loop
_WORTH_GZIP, _WORTH_A_THREAD = 1024, 65536  # bytes
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_BUSY = b"HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nContent-Length: 17\r\n\r\ntoo many clients\n"


class HttpSettings(Section):
    listen: Address = Endpoint("127.0.0.1", 9825)
    """Where /metrics, /healthz and the status page are served."""
    label_points: OneOrMore[Annotated[str, AnyCase]] = ()
    """Metrics heard over the air, such as talkgroup, whose text may become a Prometheus label."""


class HttpServer:
    """It listens while it has routes. Only GET and HEAD are served: nothing can be changed over HTTP."""

    def __init__(self) -> None:
        self.address: Endpoint | None = None  # as bound
        self._routes: dict[str, Handler] = {}
        self._listener: asyncio.Server | None = None
        self._server: web.Server | None = None
        self._clients: dict[asyncio.Transport, asyncio.TimerHandle] = {}

    async def add(self, settings: HttpSettings, routes: dict[str, Handler]) -> None:
        """Serve these exact paths."""
        from aiohttp import web  # it takes 10 MB, which a bridge with no `http` section does not pay

        if not self._listener:
            quiet = logging.getLogger("aiohttp.server")  # it logs a traceback for each malformed request
            quiet.setLevel(logging.CRITICAL)
            self._server = web.Server(self._handle, access_log=None, logger=quiet, handler_cancellation=True)
            try:
                self._listener = await asyncio.get_running_loop().create_server(lambda: _Door(self), *settings.listen)
            except OSError as error:
                raise CannotListen(f"http: cannot listen on {settings.listen}: {cause(error)}") from None
            self.address = Endpoint(*self._listener.sockets[0].getsockname()[:2])
        self._routes |= routes

    async def remove(self, routes: dict[str, Handler]) -> None:
        for path in routes:
            self._routes.pop(path, None)
        if self._listener and self._server and not self._routes:
            self._listener.close()
            self._listener = self.address = None
            await self._server.shutdown(0.2)
            for transport in list(self._clients):
                self._drop(transport)

    def admit(self, transport: asyncio.Transport) -> None:
        for gone in [client for client in self._clients if _gone(client)]:
            self._drop(gone)
        if self._server is None or not self._listener or len(self._clients) >= MAX_CLIENTS:
            transport.write(_BUSY)
            transport.close()
            return
        protocol = self._server()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)
        self._watch(transport)

    def _watch(self, transport: asyncio.Transport) -> None:
        """A client that sends no whole request, or reads no reply, must not keep its place for ever."""
        if timer := self._clients.get(transport):
            timer.cancel()
        self._clients[transport] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._drop, transport)

    def _drop(self, transport: asyncio.Transport) -> None:
        self._clients.pop(transport).cancel()
        if not _gone(transport):
            transport.abort()

    async def _handle(self, request: "web.BaseRequest") -> "web.StreamResponse":
        from aiohttp import web

        if request.transport:
            self._watch(request.transport)
        try:
            if request.path not in self._routes:
                return web.Response(status=404, text="not found\n")
            if request.method not in ("GET", "HEAD"):
                return web.Response(status=405, text="read-only\n", headers={"Allow": "GET, HEAD"})
            return await self._routes[request.path](request)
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
    response.headers.update({"Cache-Control": "no-store", "Vary": "Accept-Encoding"})
    size = sum(map(len, chunks))
    if size >= _WORTH_GZIP and _TAKES_GZIP.search(request.headers.get("Accept-Encoding", "")):
        chunks = await asyncio.to_thread(_gzip, chunks) if size >= _WORTH_A_THREAD else _gzip(chunks)
        response.headers["Content-Encoding"] = "gzip"
    response.content_length = sum(map(len, chunks))
    await response.prepare(request)
    if request.method != "HEAD":
        async for chunk in paced(chunks):
            await response.write(chunk)
    await response.write_eof()
    return response


def _gzip(chunks: Sequence[bytes]) -> list[bytes]:
    packer = zlib.compressobj(level=1, wbits=31)
    return [b"".join([*map(packer.compress, chunks), packer.flush()])]
