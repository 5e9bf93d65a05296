"""Work that blocks: imports, certificate files and name lookups. None of it holds up the loop, or an exit."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from bridge.config.tls import TlsSettings
from bridge.disk import DiskThread
from exporters.notify.ways.failure import Undelivered

T = TypeVar("T")


async def in_thread(work: Callable[..., T], *arguments: Any) -> T:
    """In a thread of its own, so that it waits behind nothing."""
    thread = DiskThread("notify")
    try:
        return await thread.run(work, *arguments)
    finally:
        thread.close()


async def look_up(host: str, port: int) -> list[Any]:
    try:
        return socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        return await in_thread(partial(socket.getaddrinfo, host, port, type=socket.SOCK_STREAM))


class Trust:
    """A TLS context. Its files are read again only after a failure, so a card that hangs delays no message."""

    def __init__(self, settings: TlsSettings) -> None:
        self._settings = settings
        self._context: ssl.SSLContext | None = None
        self._reading: asyncio.Task[None] | None = None
        self._problem = ""

    async def context(self) -> ssl.SSLContext:
        if not self._context:
            await asyncio.shield(self.refresh())
        if not self._context:
            raise Undelivered(self._problem)
        return self._context

    def refresh(self) -> "asyncio.Task[None]":
        if not self._reading or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        return self._reading

    async def _read(self) -> None:
        try:
            self._context = await in_thread(self._settings.context)
        except ValueError as error:
            self._problem = str(error)
