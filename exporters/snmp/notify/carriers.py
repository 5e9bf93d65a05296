"""How a notification is wrapped for one target, and what the target's replies mean."""

import secrets
from enum import Enum, auto
from typing import Protocol, TypeVar

from bridge.snmp import plain
from bridge.snmp.messages import (
    INFORM,
    MAX_INTEGER,
    RESPONSE,
    TRAP,
    V1,
    V2C,
    CommunityMessage,
    Pdu,
    community_message,
)
from exporters.snmp.engine import Engine
from exporters.snmp.notify.notifications import Notice

REMEMBERED = 256  # messages that can still be answered
K = TypeVar("K")
V = TypeVar("V")


class Reply(Enum):
    UNRELATED = auto()
    ACKNOWLEDGED = auto()
    SEND_AGAIN = auto()  # it told us the receiver's engine ID or clock


class Undelivered(Exception):
    """The text says why."""


class Carrier(Protocol):
    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes: ...

    async def read(self, data: bytes) -> tuple[Reply, int]:
        """With the request id, if it is an acknowledgement. Raises `Undelivered` or `Malformed`."""

    async def judge(self, data: bytes, request_id: int) -> Reply:
        """The same for a sender that awaits only one."""
        reply, answered = await self.read(data)
        return Reply.UNRELATED if reply is Reply.ACKNOWLEDGED and answered != request_id else reply

    def failed(self) -> None:
        """An inform was not acknowledged."""
        return

    def probe(self) -> bytes:
        """What to send after that, if anything, to find out whether the receiver has changed."""
        return b""


def remember(recent: dict[K, V], key: K, value: V) -> None:
    recent[key] = value
    if len(recent) > REMEMBERED:
        del recent[next(iter(recent))]


def new_id() -> int:
    """Unguessable, as it is all that ties a v2c acknowledgement to its inform."""
    return secrets.randbelow(MAX_INTEGER) + 1


def as_response(encoded_pdu: bytes) -> bytes:
    return bytes([RESPONSE]) + encoded_pdu[1:]


def verdict(response: Pdu, request_id: int) -> Reply:
    if response.kind != RESPONSE or response.request_id != request_id:
        return Reply.UNRELATED
    if response.non_repeaters:
        raise Undelivered(f"the receiver answers with error-status {min(response.non_repeaters, MAX_INTEGER)}")
    return Reply.ACKNOWLEDGED


class CommunityCarrier(Carrier):
    def __init__(self, engine: Engine, community: bytes, *, v1: bool, inform: bool) -> None:
        self._engine, self._community, self._v1, self._kind = engine, community, v1, INFORM if inform else TRAP
        self._echoes: dict[bytes, int] = {}  # each inform as a response: nearly every receiver answers with just that

    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes:
        if self._v1:
            return community_message(V1, self._community, notice.as_v1(own_address, self._engine.ticks()))
        encoded = notice.as_v2(self._kind, request_id, self._engine.ticks())
        if self._kind == INFORM:
            remember(self._echoes, community_message(V2C, self._community, as_response(encoded)), request_id)
        return community_message(V2C, self._community, encoded)

    async def read(self, data: bytes) -> tuple[Reply, int]:
        if request_id := self._echoes.get(data):
            return Reply.ACKNOWLEDGED, request_id
        reply = plain.message(data)
        if not isinstance(reply, CommunityMessage) or (reply.version, reply.community) != (V2C, self._community):
            return Reply.UNRELATED, 0
        if (request_id := reply.pdu.request_id) not in self._echoes.values():
            return Reply.UNRELATED, 0
        return verdict(reply.pdu, request_id), request_id
