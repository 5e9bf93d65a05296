"""From a datagram to its answer: who is asking, what they may do, and how much fits."""

import ipaddress
from collections import Counter
from typing import TYPE_CHECKING, Any

from bridge.snmp import plain
from bridge.snmp.messages import (
    GET,
    GET_BULK,
    GET_NEXT,
    MAX_DATAGRAM,
    SET,
    V1,
    CommunityMessage,
    Envelope,
    Error,
    Malformed,
    UnknownVersion,
    community_message,
)
from bridge.store import Store
from exporters.snmp.requests import reads
from exporters.snmp.requests.read_ahead import ReadAhead
from exporters.snmp.requests.request import OVERHEAD, Request
from exporters.snmp.requests.writes import Writes
from exporters.snmp.settings import Community, SnmpSettings, octets
from exporters.snmp.view.tree import Tree
from exporters.snmp.wire import fast
from exporters.snmp.wire.listener import Send

if TYPE_CHECKING:  # it brings in pysnmp's engine, which only a config with users pays for
    from exporters.snmp.requests.v3 import V3Requests


class Agent:
    def __init__(
        self,
        settings: SnmpSettings,
        store: Store,
        tree: Tree,
        writes: Writes,
        counts: Counter[str],
        v3: "V3Requests | None",
    ) -> None:
        self._store, self._tree, self._writes, self._counts, self._v3 = store, tree, writes, counts, v3
        self._ahead = ReadAhead(store)
        self._settings = settings
        self._communities: dict[bytes, list[Community]] = {}
        for community in sorted(settings.communities, key=lambda community: not community.write):
            self._communities.setdefault(octets(community.name), []).append(community)

    def receive(self, data: bytes, peer: tuple[Any, ...], send: Send) -> None:
        self._counts["snmpInPkts"] += 1
        try:
            if len(data) > MAX_DATAGRAM:
                raise Malformed
            message = fast.message(data) or plain.message(data)
            if not isinstance(message, Envelope):
                request = self._admit(message, len(data), peer[0])
            elif self._v3:
                request = self._v3.admit(data, message, send)
            else:
                raise UnknownVersion
        except Malformed as error:
            self._counts["snmpInBadVersions" if isinstance(error, UnknownVersion) else "snmpInASNParseErrs"] += 1
            return
        if request is None:
            return
        self._store.expire()
        if request.pdu.kind == SET:
            self._set(request, peer, send)
        elif request.pdu.kind in (GET_BULK, GET_NEXT, GET):
            response = reads.read(self._tree, request.pdu, request.v1, request.room, self._ahead.bulk)
            self._answer(request, response, send)
        else:
            self._counts["snmpUnknownPDUHandlers"] += 1

    def _admit(self, message: CommunityMessage, size: int, host: str) -> Request | None:
        version, name, pdu = message
        for community in self._communities.get(name, ()):
            if not community.networks or any(_address(host) in network for network in community.networks):
                room = self._settings.largest_answer(pdu.kind, size) - OVERHEAD - len(name)
                return Request(
                    pdu, version == V1, "", community.write, room, lambda p: community_message(version, name, p)
                )
        self._counts["snmpInBadCommunityNames"] += 1
        return None

    def _set(self, request: Request, peer: tuple[Any, ...], send: Send) -> None:
        def answer(error: Error, position: int) -> None:
            self._answer(request, reads.status_response(request.pdu, request.v1, request.room, error, position), send)

        if len(reads.echo(request.pdu)) > request.room:
            answer(Error.TOO_BIG, 0)
        elif request.pdu.names and not request.may_write:
            self._counts["snmpInBadCommunityUses"] += not request.user
            answer(Error.NO_ACCESS, 1)
        else:
            # A user's request is the same one wherever it comes from, so a copy of it writes nothing either.
            source = " ".join(filter(None, ("snmp", request.user, str(_address(peer[0])))))
            self._writes.set(request.pdu, request.user or peer, source, answer)

    def _answer(self, request: Request, response: bytes | None, send: Send) -> None:
        if response is None:
            self._counts["snmpSilentDrops"] += 1
        else:
            send(request.wrap(response))


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    address = ipaddress.ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address
