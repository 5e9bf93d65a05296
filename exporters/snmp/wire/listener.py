"""A UDP socket that answers from the address that was asked."""

import asyncio
import contextlib
import errno
import os
import socket
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from bridge.config.fields import Endpoint
from bridge.errors import CannotListen, cause
from bridge.snmp.messages import MAX_DATAGRAM
from bridge.sockets import udp_socket
from bridge.unread import Unread

IP_PKTINFO = 8  # Linux; Python names it from 3.12
COSTLY_SECONDS = 0.01  # an everyday request takes under a tenth of that
LINGER_SECONDS = 0.001
_HINTS = {
    errno.EACCES: "; a port below 1024 needs the capability CAP_NET_BIND_SERVICE, or set snmp.listen to port 1161",
    errno.EADDRINUSE: "; change snmp.listen. If snmpd has the port, it can pass requests on to another port",
}
Send = Callable[[bytes], None]
Receive = Callable[[bytes, tuple[Any, ...], Send], None]


async def resolve(endpoint: Endpoint) -> list[tuple[socket.AddressFamily, tuple[Any, ...]]]:
    """IPv4 first, as that is where SNMP programs listen by default."""
    try:
        found = socket.getaddrinfo(*endpoint, type=socket.SOCK_DGRAM, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        found = await asyncio.get_running_loop().getaddrinfo(*endpoint, type=socket.SOCK_DGRAM)
    return sorted(((family, address) for family, _, _, _, address in found), key=lambda pair: pair[0])


class Listener:
    def __init__(self, bound: socket.socket) -> None:
        self._socket = bound
        self._answered = 0.0
        self.unread = Unread(bound)
        self.address = Endpoint(*bound.getsockname()[:2])
        self._resting: asyncio.TimerHandle | None = None

    @classmethod
    async def bind(cls, endpoint: Endpoint, *, dual_stack: bool) -> "Listener":
        try:
            family, address = (await resolve(endpoint))[0]
            with contextlib.ExitStack() as on_failure:
                bound = on_failure.enter_context(udp_socket(family))
                if family == socket.AF_INET6:
                    bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, not dual_stack)
                if address[0] == "::" and sys.platform == "linux":  # elsewhere the routes choose an answer's source
                    bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
                elif address[0] == "0.0.0.0" and sys.platform == "linux":
                    bound.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
                bound.bind(address)
                on_failure.pop_all()
        except OSError as error:
            hint = _HINTS.get(error.errno or 0, "")
            raise CannotListen(f"snmp: cannot listen on {endpoint}: {cause(error)}{hint}") from None
        return cls(bound)

    def serve(self, receive: Receive) -> None:
        asyncio.get_running_loop().add_reader(self._socket, self._read, receive)

    def pause(self) -> None:
        if self._resting:
            self._resting.cancel()
        asyncio.get_running_loop().remove_reader(self._socket)

    def close(self) -> None:
        self.pause()
        self.unread.close()
        self._socket.close()

    def _read(self, receive: Receive) -> None:
        """A flood must not starve the devices, and an emergency needs several turns of the loop. So a turn has one
        datagram, and after a costly one the loop gets as long again to itself.
        """
        try:
            data, ancillary, _, peer = self._socket.recvmsg(MAX_DATAGRAM + 1, 64)
        except OSError:
            return
        began = time.perf_counter()
        walking = began - self._answered < LINGER_SECONDS
        receive(data, peer, partial(self._send, ancillary, peer))
        self._answered = time.perf_counter()
        if (spent := self._answered - began) > COSTLY_SECONDS:
            self.pause()
            self._resting = asyncio.get_running_loop().call_later(spent, self.serve, receive)
        elif walking:
            self._linger(self._answered)

    def _linger(self, answered: float) -> None:
        """Keep the loop turning: a walk from nearby asks again sooner than we could sleep and wake."""
        if answered == self._answered and time.perf_counter() - answered < LINGER_SECONDS:
            os.sched_yield()
            asyncio.get_running_loop().call_soon(self._linger, answered)

    def _send(self, ancillary: list[tuple[int, int, bytes]], peer: tuple[Any, ...], data: bytes) -> None:
        # The address that was asked becomes the source. The interface is left to the routing table.
        source = [
            (level, kind, bytes(4) + info[4:] if level == socket.IPPROTO_IP else info[:16] + bytes(4))
            for level, kind, info in ancillary
        ]
        with contextlib.suppress(OSError):  # as good as lost on the way: the manager asks again
            self._socket.sendmsg([data], source, 0, peer)
