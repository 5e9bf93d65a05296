"""GET, GETNEXT and GETBULK (RFC 3416, 4.2.1 to 4.2.3), and what v1 makes of them (RFC 3584, 4.2.2).

`room` is how many bytes of varbinds the response may hold.
"""

from collections.abc import Iterator

from exporters.snmp import ber
from exporters.snmp.ber import END_OF_MIB_VIEW, Oid, arcs, first_content, varbind
from exporters.snmp.messages import GET, GET_BULK, RESPONSE, Error, Pdu, pdu
from exporters.snmp.tree import Tree


def echo(request: Pdu) -> bytes:
    return b"".join(map(varbind, map(arcs, request.names), request.values))


def status_response(request: Pdu, v1: bool, room: int, error: Error, position: int = 0) -> bytes | None:
    """A response that repeats the request's varbinds. None if not even `tooBig` fits."""
    varbinds = echo(request)
    if error is Error.TOO_BIG or len(varbinds) > room:
        error, position, varbinds = Error.TOO_BIG, 0, varbinds if v1 else b""
    if len(varbinds) > room:
        return None
    return pdu(RESPONSE, request.request_id, varbinds, error.in_v1 if v1 else error, position)


def read(tree: Tree, request: Pdu, v1: bool, room: int) -> bytes | None:
    """The response PDU."""
    varbinds = []
    left = room
    if request.kind == GET_BULK:
        for found in _bulk(tree, request):
            if (left := left - len(found)) < 0:
                break
            varbinds.append(found)
        return pdu(RESPONSE, request.request_id, b"".join(varbinds))
    for position, name in enumerate(request.names, 1):
        if request.kind == GET:
            value = tree.get(name)
            missing = value[0] >= ber.COUNTER64  # so are the exceptions
            found = varbind(arcs(name), value)
        else:
            found = next(tree.after(name, v1), b"")
            missing = not found
            found = found or varbind(arcs(name), END_OF_MIB_VIEW)
        if v1 and missing:
            return status_response(request, v1, room, Error.NO_SUCH_NAME, position)
        left -= len(found)
        varbinds.append(found)
    if left < 0:
        return status_response(request, v1, room, Error.TOO_BIG)
    return pdu(RESPONSE, request.request_id, b"".join(varbinds))


def _bulk(tree: Tree, request: Pdu) -> Iterator[bytes]:
    names, singles = request.names, max(0, request.non_repeaters)
    for name in names[:singles]:
        yield next(tree.after(name), b"") or varbind(arcs(name), END_OF_MIB_VIEW)
    repeaters = names[singles:]
    walks = [tree.after(name) for name in repeaters]
    latest = [b""] * len(walks)
    for _ in range(request.max_repetitions):
        ended = True
        for position, walk in enumerate(walks):
            if found := next(walk, b""):
                latest[position], ended = found, False
            yield found or _end(repeaters[position], latest[position])
        if ended:
            return


def _end(name: Oid, latest: bytes) -> bytes:
    return varbind(first_content(first_content(latest)) if latest else arcs(name), END_OF_MIB_VIEW)
