"""The one HTTP server, which the exporters of the `http` section add their routes to."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from bridge.config.fields import Address, AnyCase, Endpoint, OneOrMore, Section
from bridge.errors import BridgeError, cause

if TYPE_CHECKING:
    from aiohttp import web

Handler: TypeAlias = Callable[["web.BaseRequest"], Awaitable["web.StreamResponse"]]
MAX_CLIENTS = 128
IDLE_SECONDS = 30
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
        self._idle: dict[Any, asyncio.TimerHandle] = {}  # by transport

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
                raise BridgeError(f"http: cannot listen on {settings.listen}: {cause(error)}") from None
            self.address = Endpoint(*self._listener.sockets[0].getsockname()[:2])
        self._routes |= routes

    async def remove(self, routes: dict[str, Handler]) -> None:
        for path in routes:
            self._routes.pop(path, None)
        if self._listener and self._server and not self._routes:
            self._listener.close()
            self._listener = self.address = None
            await self._server.shutdown(0.2)
            for transport in list(self._idle):
                self._drop(transport)

    def admit(self, transport: asyncio.Transport) -> None:
        for gone in [client for client in self._idle if client.is_closing()]:
            self._idle.pop(gone).cancel()
        if self._server is None or len(self._server.connections) >= MAX_CLIENTS:
            transport.write(_BUSY)
            transport.close()
            return
        protocol = self._server()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)
        self._watch(transport)

    def _watch(self, transport: asyncio.Transport) -> None:
        """A client that sends no whole request, or reads no reply, must not keep its place for ever."""
        self._idle[transport] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._drop, transport)

    def _drop(self, transport: asyncio.Transport) -> None:
        self._idle.pop(transport).cancel()
        transport.abort()

    async def _handle(self, request: "web.BaseRequest") -> "web.StreamResponse":
        from aiohttp import web

        transport = request.transport
        if timer := self._idle.pop(transport, None):
            timer.cancel()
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
        finally:
            if transport:
                self._watch(transport)


class _Door(asyncio.Protocol):
    def __init__(self, server: HttpServer) -> None:
        self._server = server

    def connection_made(self, transport: Any) -> None:
        self._server.admit(transport)
