"""How a notification is wrapped for one target, and what the target's replies mean."""

import secrets
from enum import Enum, auto
from typing import Protocol

from exporters.snmp.engine import Engine
from exporters.snmp.notify.notifications import Notice
from exporters.snmp.wire import plain
from exporters.snmp.wire.messages import (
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


class Reply(Enum):
    UNRELATED = auto()
    ACKNOWLEDGED = auto()
    SEND_AGAIN = auto()  # it told us the receiver's engine ID or clock


class Undelivered(Exception):
    """The text says why."""


class Carrier(Protocol):
    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes: ...

    async def judge(self, data: bytes, request_id: int) -> Reply:
        """Raises `Undelivered` or `Malformed`."""

    def failed(self) -> None:
        """An inform was not acknowledged."""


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


class CommunityCarrier:
    def __init__(self, engine: Engine, community: bytes, *, v1: bool, inform: bool) -> None:
        self._engine, self._community, self._v1, self._kind = engine, community, v1, INFORM if inform else TRAP
        self._echo = b""  # the last inform as a response: nearly every receiver answers with just these bytes

    def message(self, notice: Notice, request_id: int, own_address: str) -> bytes:
        if self._v1:
            return community_message(V1, self._community, notice.as_v1(own_address, self._engine.ticks()))
        encoded = notice.as_v2(self._kind, request_id, self._engine.ticks())
        self._echo = community_message(V2C, self._community, as_response(encoded))
        return community_message(V2C, self._community, encoded)

    async def judge(self, data: bytes, request_id: int) -> Reply:
        if data == self._echo:
            return Reply.ACKNOWLEDGED
        reply = plain.message(data)
        if not isinstance(reply, CommunityMessage) or (reply.version, reply.community) != (V2C, self._community):
            return Reply.UNRELATED
        return verdict(reply.pdu, request_id)

    def failed(self) -> None:
        pass
