"""Puts the credential and a fresh request id on each PDU as it leaves, and takes them off the answer.

Whatever lies above sees neither: the session, `debug`, errors and recordings. So no secret can reach those, a late
answer is never taken for another's, and a recording plays whichever version it was made with.
"""

import contextlib
import secrets
from collections.abc import Callable
from typing import Protocol

from pyasn1.type import univ

from bridge.errors import LinkDown
from bridge.links.link import Channel
from bridge.snmp import ber, plain
from bridge.snmp.messages import MAX_DATAGRAM, MAX_INTEGER, REPORT, RESPONSE, Malformed, community_message

MAX_RESENDS = 3  # for v3, which first learns the agent's engine ID and then its clock
_COMMUNITY = plain.sequence(version=univ.Integer(), community=univ.OctetString(), pdu=univ.Any())


class SendAgain(Exception):
    """The agent has said what it needs. Its report stands as the answer if it goes on saying so."""

    def __init__(self, report: bytes) -> None:
        self.report = report


class Credential(Protocol):
    def seal(self, pdu: bytes, message_id: int) -> bytes: ...

    def open(self, data: bytes, message_id: int) -> bytes:
        """The PDU. Raises `Malformed` for what is no answer to that message, or `SendAgain`."""


class Community:
    def __init__(self, version: int, name: bytes) -> None:
        self._version, self._name = version, name

    def seal(self, pdu: bytes, message_id: int) -> bytes:
        return community_message(self._version, self._name, pdu)

    def open(self, data: bytes, message_id: int) -> bytes:
        pdu = bytes(plain.decode(data, _COMMUNITY)[2])
        if pdu[0] != RESPONSE:
            raise Malformed
        return pdu


def _renumbered(pdu: bytes, request_id: int) -> tuple[int, bytes]:
    """Its present id, and the PDU with another."""
    content = ber.first_content(pdu)
    if len(content) < 3 or content[0] != ber.INTEGER or content[1] > 4:
        raise Malformed
    end = 2 + content[1]
    return int.from_bytes(content[2:end], signed=True), ber.tlv(pdu[0], ber.integer(request_id) + content[end:])


class AgentLink:
    def __init__(self, link: Channel, credential: Credential) -> None:
        self._link, self._credential = link, credential
        self.pause, self.read_now, self.close = link.pause, link.read_now, link.close
        self._request = b""  # while it is unanswered
        self._id = self._resends = 0

    @property
    def closed(self) -> str | None:
        return self._link.closed

    def start(self, on_data: Callable[[bytes], None], on_close: Callable[[str], None]) -> None:
        self._on_data = on_data
        self._link.start(self._receive, on_close)

    def write(self, data: bytes) -> None:
        self._request, self._resends = data, 0
        self._send()

    def _send(self) -> None:
        self._id = 1 + secrets.randbelow(MAX_INTEGER)
        self._link.write(self._credential.seal(_renumbered(self._request, self._id)[1], self._id))

    def _receive(self, data: bytes) -> None:
        if not self._request or len(data) > MAX_DATAGRAM:
            return
        with contextlib.suppress(Malformed, LinkDown):
            try:
                pdu = self._credential.open(data, self._id)
            except SendAgain as again:
                if (resends := self._resends) < MAX_RESENDS:
                    self._resends = resends + 1
                    self._send()
                    return
                pdu = again.report
            request_id, bare = _renumbered(pdu, 0)
            if request_id == self._id or pdu[0] == REPORT:  # an agent that cannot decrypt does not know the id
                self._request = b""
                self._on_data(bare)
