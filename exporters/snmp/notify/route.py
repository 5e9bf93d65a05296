"""The socket to one target: the target's address as it is now, and the address that we send from."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Awaitable, Callable
from ipaddress import ip_address
from typing import Any, TypeAlias

from bridge.errors import cause
from bridge.sockets import udp_socket

LOOKUP_SECONDS = 0.02

Found: TypeAlias = list[tuple[socket.AddressFamily, tuple[Any, ...]]]


class Route:
    """The socket is not connected, as a receiver with several addresses may answer from another."""

    def __init__(
        self, look_up: Callable[[], Awaitable[Found]], source: str | None, own_hosts: Callable[[], list[str]]
    ) -> None:
        """`own_hosts` gives the addresses that the agent listens on."""
        self.socket: socket.socket | None = None
        self.peer: tuple[Any, ...] = ()
        self.own_address = ""
        self.found_at = 0.0
        self.doubt = ""  # what to add when the target is silent
        if source and ip_address(source).is_unspecified:  # the system is to choose, whatever the agent listens on
            source, own_hosts = None, list
        self._look_up, self._source, self._own_hosts = look_up, source, own_hosts
        self._hosts_seen: list[str] = []
        self._bound = ""
        self._lookup: asyncio.Future[Found] | None = None

    @property
    def moved(self) -> bool:
        """The agent has got another of its addresses."""
        return self._own_hosts() != self._hosts_seen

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
        if self._source:
            found = [pair for pair in found if (":" in pair[1][0]) == (":" in self._source)] or found
        family, peer = next(
            (pair for pair in found if pair[1] == self.peer and not failures), found[failures % len(found)]
        )
        source, self.own_address = self._choose_source(family, peer)
        if not self.socket or (self.socket.family, self._bound) != (family, source):
            opened = _opened(family, source, peer)
            self.close()
            self.socket, self._bound = opened, source
        self.peer, self.found_at = peer, time.monotonic()

    def _choose_source(self, family: socket.AddressFamily, peer: tuple[Any, ...]) -> tuple[str, str]:
        """What to bind to, which is empty if the system is to choose, and the address that this comes to."""
        self._hosts_seen, self.doubt = self._own_hosts(), ""
        if self._source:
            try:
                return self._source, _tried(family, self._source, peer)
            except OSError as error:
                raise OSError(f"cannot send from the source {self._source}: {cause(error)}") from None
        usual = _tried(family, "", peer)
        for source in own_source(self._hosts_seen, usual, peer[0]):
            with contextlib.suppress(OSError):
                _tried(family, source, peer)
                if source != usual:
                    self.doubt = f". It is sent from {source}; if only {usual} can reach it, give that as its source"
                return source, source
        return "", usual

    def close(self) -> None:
        if self._lookup:
            self._lookup.cancel()
        if self.socket:
            asyncio.get_running_loop().remove_reader(self.socket)
            self.socket.close()


def own_source(own_hosts: list[str], usual: str, peer: str) -> list[str]:
    """Which of the agent's addresses could send to the peer, the best first. `usual` is the system's choice.

    Managers know an agent by the address that they poll. One that listens everywhere may be polled at any.
    """
    target = ip_address(peer)
    own = [address for address in map(ip_address, own_hosts) if address.version == target.version]
    if any(address.is_unspecified for address in own):
        return []
    here = target.is_loopback or peer == usual
    able = (str(a) for a in own if (here or not a.is_loopback) and a.is_link_local == target.is_link_local)
    return sorted(able, key=lambda host: host != usual)


def _opened(family: socket.AddressFamily, source: str, peer: tuple[Any, ...]) -> socket.socket:
    with contextlib.ExitStack() as on_failure:
        opened = on_failure.enter_context(udp_socket(family))
        if source:
            opened.bind((source, 0, *peer[2:]))  # a link-local address is on the peer's interface
        on_failure.pop_all()
    return opened


def _tried(family: socket.AddressFamily, source: str, peer: tuple[Any, ...]) -> str:
    """The address that a datagram to the peer would come from. Nothing is sent."""
    with _opened(family, source, peer) as trial:
        trial.connect(peer)
        return str(trial.getsockname()[0])
