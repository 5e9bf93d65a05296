"""GET, GETNEXT and GETBULK (RFC 3416, 4.2.1 to 4.2.3), and what v1 makes of them (RFC 3584, 4.2.2).

`room` is how many bytes of varbinds the response may hold.
"""

import logging
from collections.abc import Callable, Iterator

from bridge.snmp import ber
from bridge.snmp.ber import END_OF_MIB_VIEW, Oid, arcs, first_content, varbind
from bridge.snmp.messages import GET, GET_BULK, RESPONSE, Error, Pdu, pdu
from exporters.snmp.view.tree import Tree

log = logging.getLogger(__name__)


class Fault(Exception):
    """Of ours, while reading the varbind at this position."""

    def __init__(self, position: int) -> None:
        self.position = position


def echo(request: Pdu) -> bytes:
    return b"".join(map(varbind, map(arcs, request.names), request.values))


def status_response(request: Pdu, v1: bool, room: int, error: Error, position: int = 0) -> bytes | None:
    """A response that repeats the request's varbinds. None if it does not fit and `tooBig` cannot stand for it."""
    varbinds = echo(request)
    if len(varbinds) > room and (v1 or request.kind == GET_BULK):
        return None
    if error is Error.TOO_BIG or len(varbinds) > room:
        error, position, varbinds = Error.TOO_BIG, 0, varbinds if v1 else b""
    if error is Error.UNDO_FAILED and not v1:  # v1 names the varbind all the same (RFC 3584, 4.2.2.5)
        position = 0
    return pdu(RESPONSE, request.request_id, varbinds, error.in_v1 if v1 else error, position)


def read(
    tree: Tree, request: Pdu, v1: bool, room: int, read_bulk: Callable[[Tree, Pdu, int], list[bytes]]
) -> bytes | None:
    """The response PDU. `read_bulk` is `bulk`, or stands in for it."""
    try:
        if request.kind == GET_BULK:
            return pdu(RESPONSE, request.request_id, b"".join(read_bulk(tree, request, room)))
        return _each(tree, request, v1, room)
    except Fault as fault:  # the manager should hear of it, and not wait
        log.exception("snmp: a request failed")
        return status_response(request, v1, room, Error.GEN_ERR, fault.position)


def _each(tree: Tree, request: Pdu, v1: bool, room: int) -> bytes | None:
    varbinds = []
    for position, name in enumerate(request.names, 1):
        try:
            if request.kind == GET:
                value = tree.get(name)
                missing = value[0] >= ber.COUNTER64  # so are the exceptions
                found = varbind(arcs(name), value)
            else:
                found = next(tree.after(name, v1), b"")
                missing = not found
        except Exception as error:
            raise Fault(position) from error
        if v1 and missing:
            return status_response(request, v1, room, Error.NO_SUCH_NAME, position)
        varbinds.append(found or _end(name, b""))
    if len(joined := b"".join(varbinds)) > room:
        return status_response(request, v1, room, Error.TOO_BIG)
    return pdu(RESPONSE, request.request_id, joined)


def bulk(tree: Tree, request: Pdu, room: int) -> list[bytes]:
    varbinds = []
    for found in _successors(tree, request):
        if (room := room - len(found)) < 0:
            break
        varbinds.append(found)
    return varbinds


def _successors(tree: Tree, request: Pdu) -> Iterator[bytes]:
    names, singles = request.names, max(0, request.non_repeaters)
    walks = [(at, tree.after(name)) for at, name in enumerate(names)]
    repeaters, latest, at = walks[singles:], [b""] * len(names), 0
    try:
        for at, walk in walks[:singles]:
            yield next(walk, b"") or _end(names[at], b"")
        for _ in range(request.max_repetitions):
            ended = True
            for at, walk in repeaters:
                if found := next(walk, b""):
                    latest[at], ended = found, False
                yield found or _end(names[at], latest[at])
            if ended:
                return
    except Exception as error:
        raise Fault(at + 1) from error


def _end(name: Oid, latest: bytes) -> bytes:
    return varbind(first_content(first_content(latest)) if latest else arcs(name), END_OF_MIB_VIEW)
