"""Sends one target what its courier hands out, and tells the courier what the target has acknowledged."""

import asyncio
import contextlib
import logging
import math
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bridge.delivery.courier import Courier
from bridge.delivery.pace import Pace
from bridge.delivery.queue import LONGEST_WAIT, Parcel
from bridge.errors import cause
from bridge.journal.destination import Destination
from bridge.snmp.messages import MAX_DATAGRAM, Malformed
from exporters.snmp.engine import Engine
from exporters.snmp.notify.carriers import Carrier, CommunityCarrier, Reply, Undelivered, new_id
from exporters.snmp.notify.notifications import BEAT, START, Notices
from exporters.snmp.notify.route import Route
from exporters.snmp.settings import SnmpSettings, Target, octets
from exporters.snmp.wire.listener import resolve

if TYPE_CHECKING:
    from exporters.snmp.usm import Usm

log = logging.getLogger(__name__)

TRAP_GAP = 0.005  # seconds: nothing paces traps but this, and a burst would overrun the receiver's socket
MAX_FLYING = 64  # informs, for the same reason
RESOLVE_SECONDS = 300
HANDSHAKE_STEPS = 4  # in one try: discovery, the clock, the inform, and one to spare
SILENT = "no acknowledgement: check that the receiver runs and accepts this community or user"


def carrier_for(target: Target, settings: SnmpSettings, engine: Engine, usm: "Usm | None") -> Carrier:
    if target.community:
        return CommunityCarrier(engine, octets(target.community), v1=target.version == "1", inform=target.inform)
    from exporters.snmp.notify.v3_carriers import UserCarrier

    user = next(user for user in settings.users if user.name == target.user)
    return UserCarrier(engine, user, None if target.inform else usm)


@dataclass
class _Request:
    id: int
    size: int = 0


class Sender:
    def __init__(
        self,
        target: Target,
        destination: Destination,
        carrier: Carrier,
        notices: Notices,
        heartbeat: float | None,
        own_hosts: Callable[[], list[str]] = list,
    ) -> None:
        self.destination = destination
        self._target, self._carrier, self._notices = target, carrier, notices
        self._heartbeat = heartbeat or math.inf
        self._route = Route(lambda: resolve(target.address), target.source, own_hosts)
        self._pace = Pace()
        self._courier = Courier(
            notices.bridge.journal,
            notices.bridge.alarms,
            destination,
            lambda event: notices.takes(event, target.severity),
            timeout=lambda: max(target.timeout, 2 * self._pace.round_trip),
        )
        self._queue = self._courier.queue
        self._requests: dict[Parcel, _Request] = {}  # a repeat keeps its id: on a slow link an earlier try is answered
        self._parcels: dict[int, Parcel] = {}
        self._reader: asyncio.Task[None] | None = None
        self._next_trap = self._beat_at = 0.0
        self._paused = False  # a trap waits for the gap to pass
        self._steps = self._failures = self._failures_seen = 0
        self._reason = ""  # for the present failure, if more is known than that no answer came

    async def run(self) -> None:
        self._courier.notify(START)
        self._beat_at = time.monotonic() + self._heartbeat
        try:
            await self._courier.serve(self._turn)
        finally:
            if self._reader:
                self._reader.cancel()
            self._route.close()

    async def _turn(self) -> None:
        if time.monotonic() >= self._beat_at:
            self._courier.notify(BEAT)
            self._beat_at = time.monotonic() + self._heartbeat
        old = time.monotonic() >= self._route.found_at + RESOLVE_SECONDS or self._route.moved
        if not self._route.socket or (self._queue and (old or self._failures > self._failures_seen)):
            await self._find_route()
        self._failures_seen = self._failures
        self._send_due()
        await self._courier.wait(min(self._beat_at, self._next_trap if self._paused else math.inf))

    async def _find_route(self) -> None:
        before, wait = self._route.socket, self._target.timeout
        while True:
            try:
                await self._route.find(self._failures)
            except OSError as error:
                self._failed(cause(error))
            if self._route.socket:
                break
            await asyncio.sleep(wait)
            wait = min(wait * 1.5, LONGEST_WAIT)
        if self._target.inform and self._route.socket is not before:
            if self._reader:
                self._reader.cancel()
            self._reader = asyncio.create_task(self._keep_reading(self._route.socket))

    def _send_due(self) -> None:
        self._paused = False
        rounds = self._queue.rounds if self._queue.silent_since else 0
        for parcel in self._courier.due(self._has_room):
            if self._queue.silent_since and self._queue.rounds != rounds:
                rounds, self._steps = self._queue.rounds, 0
                self._failures += 1
                self._pace.lost()
                self._failed(self._reason or SILENT + self._route.doubt)
                self._reason = ""
                self._carrier.failed()
                if probe := self._carrier.probe():
                    self._transmit(probe)
            self._send(parcel)

    def _has_room(self) -> bool:
        if not self._target.inform:
            self._paused = time.monotonic() < self._next_trap
            return not self._paused
        return len(self._queue.flying) < MAX_FLYING and self._flying_bytes() < self._pace.window

    def _flying_bytes(self) -> int:
        return sum(self._requests[parcel].size for parcel in self._queue.flying if parcel in self._requests)

    def _send(self, parcel: Parcel) -> None:
        request = self._requests.setdefault(parcel, _Request(new_id()))
        self._parcels[request.id] = parcel
        try:
            data = self._carrier.message(self._notices.of(parcel.event), request.id, self._route.own_address)
        except Exception as error:  # a fault of ours must not end delivery for good
            if cause(error) != self.destination.last_error:
                log.exception("%s failed", self.destination.name)
            self._failed(cause(error))
            return
        request.size = len(data)
        if self._transmit(data) and not self._target.inform:
            self._next_trap = time.monotonic() + TRAP_GAP
            self._acknowledged(parcel)

    def _transmit(self, data: bytes) -> bool:
        assert self._route.socket
        try:
            self._route.socket.sendto(data, self._route.peer)
        except OSError as error:
            self._failed(cause(error))
            return False
        return True

    async def _keep_reading(self, sock: socket.socket) -> None:
        while True:
            await asyncio.sleep(0)  # a datagram that is already there is read without a turn of the loop
            try:
                with contextlib.suppress(Malformed):
                    data = await asyncio.get_running_loop().sock_recv(sock, MAX_DATAGRAM)
                    self._take(*await self._carrier.read(data))
            except Exception as error:
                if not isinstance(error, OSError | Undelivered) and cause(error) != self.destination.last_error:
                    log.exception("%s failed", self.destination.name)
                self._failed(cause(error))

    def _take(self, reply: Reply, request_id: int) -> None:
        if reply is Reply.SEND_AGAIN:
            self._steps += 1
            if self._steps >= HANDSHAKE_STEPS:
                raise Undelivered("the receiver keeps changing its engine ID or its clock")
            for flying in list(self._queue.flying):
                flying.sent_at = time.monotonic()
                self._send(flying)
        elif reply is Reply.ACKNOWLEDGED and (parcel := self._parcels.get(request_id)):
            if parcel.tries == 1:
                self._pace.answered(
                    self._requests[parcel].size, time.monotonic() - parcel.sent_at, self._flying_bytes()
                )
            self._acknowledged(parcel)

    def _acknowledged(self, parcel: Parcel) -> None:
        del self._parcels[self._requests.pop(parcel).id]
        if self.destination.last_error:
            log.info("%s: delivering again", self.destination.name)
        self.destination.connected, self.destination.last_error = True, ""
        self._steps, self._failures, self._reason = 0, 0, ""
        self._courier.answered(parcel)

    def _failed(self, problem: str) -> None:
        if not self.destination.last_error:
            log.warning("%s: %s; notifications wait in the journal", self.destination.name, problem)
        self.destination.connected, self.destination.last_error, self._reason = False, problem, problem
