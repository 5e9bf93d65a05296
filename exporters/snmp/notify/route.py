"""The socket to one target, and the target's address as it is now."""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

LOOKUP_SECONDS = 0.02

Found: TypeAlias = list[tuple[socket.AddressFamily, tuple[Any, ...]]]


class Route:
    """The socket is not connected, as a receiver with several addresses may answer from another."""

    def __init__(self, look_up: Callable[[], Awaitable[Found]]) -> None:
        self.socket: socket.socket | None = None
        self.peer: tuple[Any, ...] = ()
        self.own_address = ""
        self.found_at = 0.0
        self._look_up = look_up
        self._lookup: asyncio.Future[Found] | None = None

    async def find(self, failures: int) -> None:
        """Each failure moves on to the target's next address. Raises `OSError`."""
        # A slow or dead name server must not hold back an emergency: the address that we have serves meanwhile.
        lookup = self._lookup = self._lookup or asyncio.ensure_future(self._look_up())
        await asyncio.wait([lookup], timeout=LOOKUP_SECONDS if self.socket else None)
        if self.socket and not lookup.done():
            return
        self._lookup = None
        try:
            found = lookup.result()
        except socket.gaierror:
            if not self.socket:
                raise
            found = [(self.socket.family, self.peer)]
        family, peer = next(
            (pair for pair in found if pair[1] == self.peer and not failures), found[failures % len(found)]
        )
        with socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.connect(peer)
            self.own_address = trial.getsockname()[0]
        if not self.socket or self.socket.family != family:
            self.close()
            self.socket = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self.peer, self.found_at = peer, time.monotonic()

    def close(self) -> None:
        if self._lookup:
            self._lookup.cancel()
        if self.socket:
            asyncio.get_running_loop().remove_reader(self.socket)
            self.socket.close()
