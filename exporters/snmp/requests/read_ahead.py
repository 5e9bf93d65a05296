"""Reads a quick walk's next GETBULK while the manager is still busy with the last answer."""

import asyncio
import contextlib
import time

from bridge.snmp.ber import first_content
from bridge.snmp.messages import Pdu
from bridge.store import Store
from exporters.snmp.requests import reads
from exporters.snmp.view.tree import Tree
from exporters.snmp.wire import fast

FRESH_SECONDS = 0.002  # what was read is used only this long; a slower walk gains nothing, and is not read ahead


class ReadAhead:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._at = 0.0
        self._ready: tuple[Pdu, int, list[bytes]] | None = None

    def bulk(self, tree: Tree, request: Pdu, room: int) -> list[bytes]:
        """What `reads.bulk` gives."""
        now, ready, self._ready = time.monotonic(), self._ready, None
        walking, self._at = now - self._at < FRESH_SECONDS, now
        request = request._replace(request_id=0)
        found = ready[2] if walking and ready and ready[:2] == (request, room) else reads.bulk(tree, request, room)
        if walking and found and len(request.names) == 1:
            asyncio.get_running_loop().call_soon(self._read, tree, request, room, found[-1])
        return found

    def _read(self, tree: Tree, request: Pdu, room: int, last: bytes) -> None:
        self._at, self._ready = time.monotonic(), None
        self._store.expire()
        with contextlib.suppress(ValueError, reads.Fault):  # the request itself will meet it, and be answered
            request = request._replace(names=[fast.oid(first_content(first_content(last)))])
            self._ready = request, room, reads.bulk(tree, request, room)
