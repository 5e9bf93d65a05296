"""For `check --connect`: sends an inform target `rbTest`, and waits for its acknowledgement. Of a trap target,
only the route is tried.
"""

import asyncio
import contextlib
import socket
import tempfile
from pathlib import Path

from bridge.errors import BridgeError, cause
from bridge.snmp.ber import OCTETS, arcs, tlv, varbind
from bridge.snmp.messages import MAX_DATAGRAM, Malformed
from bridge.state import StateDirectory
from exporters.snmp.engine import Engine
from exporters.snmp.mib.bridge_mib import bridge_module
from exporters.snmp.notify.carriers import Carrier, Reply, Undelivered, new_id
from exporters.snmp.notify.notifications import Notice
from exporters.snmp.notify.route import Route
from exporters.snmp.notify.sender import HANDSHAKE_STEPS, SILENT, carrier_for
from exporters.snmp.settings import SnmpSettings, Target
from exporters.snmp.wire.listener import resolve

TRIES = 3


async def try_target(site: str, settings: SnmpSettings, target: Target) -> str:
    module = bridge_module(settings.enterprise)
    named = varbind(arcs((*module.object["rbSite"].oid, 0)), tlv(OCTETS, site.encode()))
    notice = Notice(module.notification["rbTest"].oid, named, module.oid)
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(StateDirectory(Path(folder))) as state:
        engine = Engine(state, settings)  # for an inform, only the receiver's engine counts
    own_hosts: list[str] = []
    for endpoint in settings.listen:
        with contextlib.suppress(OSError):
            own_hosts.append((await resolve(endpoint))[0][1][0])
    carrier = carrier_for(target, settings, engine, None)
    route = Route(lambda: resolve(target.address), target.source, lambda: own_hosts)
    try:
        for failures in range(TRIES):
            await route.find(failures)
            if not target.inform:
                return f"traps would go from {route.own_address}; none was sent"
            with contextlib.suppress(TimeoutError):
                await _exchange(route, carrier, notice, target.timeout)
                return "it acknowledged an rbTest inform"
    except (OSError, Undelivered) as error:
        raise BridgeError(cause(error)) from None
    finally:
        route.close()
    raise BridgeError(SILENT + route.doubt)


async def _exchange(route: Route, carrier: Carrier, notice: Notice, timeout: float) -> None:
    assert route.socket
    request_id = new_id()
    for _ in range(HANDSHAKE_STEPS):
        route.socket.sendto(carrier.message(notice, request_id, route.own_address), route.peer)
        if await asyncio.wait_for(_reply(route.socket, carrier, request_id), timeout) is Reply.ACKNOWLEDGED:
            return
    raise Undelivered("the receiver keeps changing its engine ID or its clock")


async def _reply(sock: socket.socket, carrier: Carrier, request_id: int) -> Reply:
    while True:
        with contextlib.suppress(Malformed):
            data = await asyncio.get_running_loop().sock_recv(sock, MAX_DATAGRAM)
            if (reply := await carrier.judge(data, request_id)) is not Reply.UNRELATED:
                return reply
