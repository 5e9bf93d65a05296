"""The address that notifications come from."""

import asyncio
import socket

import pytest

from bridge.errors import BridgeError
from exporters.snmp import SnmpExporter
from exporters.snmp.notify.route import own_source
from tests.exporters.snmp.rig import READ
from tests.support.waiting import PATIENCE, until


@pytest.mark.parametrize("how", [{}, {"inform": True}], ids=["trap", "inform"])
@pytest.mark.parametrize(
    ("listen", "receiver", "source", "expected"),
    [
        ("127.0.0.2:0", "127.0.0.1", None, "127.0.0.2"),
        (["[::1]:0", "127.0.0.3:0", "127.0.0.2:0"], "127.0.0.1", None, "127.0.0.3"),
        (["127.0.0.2:0", "127.0.0.1:0"], "127.0.0.1", None, "127.0.0.1"),
        ("127.0.0.2:0", "::1", None, "::1"),
        ("127.0.0.2:0", "127.0.0.1", "127.000.000.004", "127.0.0.4"),
        ("127.0.0.2:0", "127.0.0.1", "0.0.0.0", "127.0.0.1"),
    ],
)
async def test_notification_comes_from_the_polled_address_or_its_source(rig, listen, receiver, source, expected, how):
    v6 = ":" in receiver
    with socket.socket(socket.AF_INET6 if v6 else socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sock:
        sock.bind((receiver, 0))
        address = f"{f'[{receiver}]' if v6 else receiver}:{sock.getsockname()[1]}"
        await rig.start(listen=listen, targets=[{"address": address, "community": READ, "source": source, **how}])
        _, sender = await asyncio.wait_for(asyncio.get_running_loop().sock_recvfrom(sock, 2000), PATIENCE)
    assert sender[0] == expected


@pytest.mark.parametrize(
    ("own", "usual", "peer", "expected"),
    [
        (["127.0.0.1"], "192.0.2.7", "192.0.2.1", []),
        (["::1"], "2001:db8::7", "2001:db8::1", []),
        (["169.254.1.1"], "192.0.2.7", "192.0.2.1", []),
        (["0.0.0.0", "198.51.100.7"], "192.0.2.7", "192.0.2.1", []),
        (["::", "198.51.100.7"], "192.0.2.7", "192.0.2.1", ["198.51.100.7"]),
        (["127.0.0.1", "198.51.100.7"], "192.0.2.7", "192.0.2.1", ["198.51.100.7"]),
        (["127.0.0.2"], "192.0.2.7", "192.0.2.7", ["127.0.0.2"]),
    ],
)
def test_wildcard_or_an_address_that_cannot_reach_the_target_is_no_source(own, usual, peer, expected):
    assert own_source(own, usual, peer) == expected


@pytest.mark.parametrize("inform", [True, False])
async def test_source_that_this_machine_lacks_is_named_and_the_agent_serves(rig, inform):
    async with rig.receiver() as trapd:
        target = {"address": trapd.address, "community": READ, "inform": inform, "source": "192.0.2.99"}
        manager = await rig.start(targets=[target])
        [destination] = rig.site.bridge.journal.destinations.values()
        await until(lambda: destination.last_error)
        assert (await manager.get("rbDestinationLastError.1")).startswith("cannot send from the source 192.0.2.99: ")
        [trial] = SnmpExporter.trials(rig.site.bridge.config, notify=False).values()
        with pytest.raises(BridgeError, match=r"cannot send from the source 192\.0\.2\.99"):
            await trial()
        assert trapd.received() == []


async def test_silent_target_is_told_with_the_source_that_may_not_reach_it(rig):
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        target = {"address": sock.getsockname()[1], "community": READ, "inform": True, "timeout": 0.05}
        await rig.start(listen="127.0.0.2:0", targets=[target])
        [destination] = rig.site.bridge.journal.destinations.values()
        await until(lambda: destination.last_error)
    assert "sent from 127.0.0.2; if only 127.0.0.1 can reach it, give that as its source" in destination.last_error


async def test_check_tries_the_source_of_a_trap_target_and_sends_it_nothing(rig):
    async with rig.receiver() as trapd:
        config = rig.site.build(
            snmp={"targets": [{"address": trapd.address, "community": READ, "source": "127.0.0.2"}]}
        )
        [trial] = SnmpExporter.trials(config, notify=False).values()
        assert await trial() == "traps would go from 127.0.0.2; none was sent"


async def test_check_sends_from_where_the_agent_would(rig):
    with socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sock:
        sock.bind(("127.0.0.1", 0))
        target = {"address": sock.getsockname()[1], "community": READ, "inform": True, "timeout": 0.05}
        config = rig.site.build(snmp={"listen": "127.0.0.2:0", "targets": [target]})
        [trial] = SnmpExporter.trials(config, notify=False).values()
        with pytest.raises(BridgeError, match="no acknowledgement"):
            await trial()
        assert sock.recvfrom(2000)[1][0] == "127.0.0.2"
