"""Delivers the journal's alarm events to one target, one at a time so that they arrive in order."""

import asyncio
import contextlib
import logging
import math
import socket
import time
from typing import Any

from bridge.errors import cause
from bridge.journal.destination import Destination
from exporters.snmp.notify.carriers import Carrier, Reply, Undelivered, new_id
from exporters.snmp.notify.notifications import Notice, Notices
from exporters.snmp.settings import Target
from exporters.snmp.wire.listener import resolve
from exporters.snmp.wire.messages import MAX_DATAGRAM, Malformed

log = logging.getLogger(__name__)

TRAP_GAP = 0.005  # seconds: nothing paces traps but this, and a burst would overrun the receiver's socket
LONGEST_WAIT = 10  # seconds between tries, unless the target's timeout is longer
RESOLVE_SECONDS = 300
LOOKUP_SECONDS = 0.02
HANDSHAKE_STEPS = 4  # in one try: discovery, the clock, the inform, and one to spare


class Sender:
    def __init__(
        self, target: Target, destination: Destination, carrier: Carrier, notices: Notices, heartbeat: float | None
    ) -> None:
        self.destination = destination
        self._target, self._carrier, self._notices = target, carrier, notices
        self._heartbeat = heartbeat or math.inf
        self._socket: socket.socket | None = None
        self._peer: tuple[Any, ...] = ()
        self._own_address = ""
        self._resolve_at = 0.0
        self._lookup: asyncio.Task[list[tuple[socket.AddressFamily, tuple[Any, ...]]]] | None = None

    async def run(self) -> None:
        try:
            await self._deliver(self._notices.cold_start())
            beat = time.monotonic() + self._heartbeat
            while True:
                events = []
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(None if beat == math.inf else beat - time.monotonic()):
                        events = await self.destination.next()
                for event in events:
                    if notice := self._notices.about(event, self._target.severity):
                        await self._deliver(notice)
                    self.destination.acknowledge(event.seq)
                await asyncio.sleep(0)  # a long run of routine events awaits nothing else
                if time.monotonic() >= beat:
                    await self._deliver(self._notices.heartbeat())
                    beat = time.monotonic() + self._heartbeat
        finally:
            if self._lookup:
                self._lookup.cancel()
            if self._socket:
                self._socket.close()

    async def _deliver(self, notice: Notice) -> None:
        request_id, wait, failures = new_id(), self._target.timeout, 0
        destination = self.destination
        while True:
            began = time.monotonic()
            try:
                await self._try(notice, request_id, wait, failures)
            except (OSError, Undelivered) as error:
                problem = cause(error)
            except Exception as error:  # a fault of ours must not end delivery for good
                problem = cause(error)
                if problem != destination.last_error:
                    log.exception("%s failed", destination.name)
            else:
                if destination.last_error:
                    log.info("%s: delivering again", destination.name)
                destination.connected, destination.last_error = True, ""
                return
            if not destination.last_error:
                log.warning("%s: %s; notifications wait in the journal", destination.name, problem)
            destination.connected, destination.last_error = False, problem
            self._carrier.failed()
            await asyncio.sleep(began + wait - time.monotonic())
            failures, wait = failures + 1, max(self._target.timeout, min(wait * 1.5, LONGEST_WAIT))

    async def _try(self, notice: Notice, request_id: int, wait: float, failures: int) -> None:
        loop = asyncio.get_running_loop()
        sock = await self._open(failures)
        for _ in range(HANDSHAKE_STEPS):
            await loop.sock_sendto(sock, self._carrier.message(notice, request_id, self._own_address), self._peer)
            if not self._target.inform:
                await asyncio.sleep(TRAP_GAP)
                return
            if await self._reply(sock, request_id, wait) is Reply.ACKNOWLEDGED:
                return
        raise Undelivered("the receiver keeps changing its engine ID or its clock")

    async def _reply(self, sock: socket.socket, request_id: int, wait: float) -> Reply:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + wait
        while loop.time() < deadline:
            await asyncio.sleep(0)  # a datagram that is already there is read without a turn of the loop
            with contextlib.suppress(Malformed, TimeoutError):
                async with asyncio.timeout_at(deadline):
                    data = await loop.sock_recv(sock, MAX_DATAGRAM)
                if (reply := await self._carrier.judge(data, request_id)) is not Reply.UNRELATED:
                    return reply
        raise Undelivered("no acknowledgement: check that the receiver runs and accepts this community or user")

    async def _open(self, failures: int) -> socket.socket:
        """The socket is not connected, as a receiver with several addresses may answer from another."""
        if self._socket and not failures and time.monotonic() < self._resolve_at:
            return self._socket
        # A slow or dead name server must not hold back an emergency: the address that we have serves meanwhile.
        lookup = self._lookup = self._lookup or asyncio.create_task(resolve(self._target.address))
        await asyncio.wait([lookup], timeout=LOOKUP_SECONDS if self._socket else None)
        if self._socket and not lookup.done():
            return self._socket
        self._lookup = None
        try:
            found = lookup.result()
        except socket.gaierror:
            if not self._socket:
                raise
            found = [(self._socket.family, self._peer)]
        self._resolve_at = time.monotonic() + RESOLVE_SECONDS
        family, peer = next(
            (pair for pair in found if pair[1] == self._peer and not failures), found[failures % len(found)]
        )
        with socket.socket(family, socket.SOCK_DGRAM) as route:
            route.connect(peer)
            self._own_address = route.getsockname()[0]
        if not self._socket or self._socket.family != family:
            before, self._socket = self._socket, socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            if before:
                before.close()
        self._peer = peer
        return self._socket
