"""Real servers that stand in for site equipment: net-snmp's snmpd, and pymodbus's server."""

import asyncio
import contextlib

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.netsnmp import environment, spelt
from tests.support.peers import program
from tests.support.programs import Process, free_port


class Snmpd(Process):
    """Serves `values` by OID: a number, text, or None for NULL. A change to anything takes effect at `restart`."""

    def __init__(self, folder, values, *, community="look-only", users=(), ports=1):
        self.ports = [free_port() for _ in range(ports)]
        self.url = f"snmp://127.0.0.1:{self.ports[0]}"
        self.values, self.community, self.users = dict(values), community, list(users)
        self.engine = f"engineID agent {self.ports[0]}"
        self.more = []  # lines for its config
        self._folder = folder / f"snmpd-{self.ports[0]}"
        options = ["-f", "-Lo", "-r", "-I", "-smux", "-C", "-c", self._folder / "test.conf"]
        super().__init__(program("snmpd"), *options, env=environment(self._folder, None))

    async def start(self):
        lines = [f"agentaddress udp:127.0.0.1:{port}" for port in self.ports]
        lines += [self.engine, f"rwcommunity {self.community}", "sysDescr A test agent", *self.more]
        lines.append("dontLogTCPWrappersConnects yes")
        for user in self.users:
            pairs = [
                (user.get(kind, usual), user.get(f"{kind}_password"))
                for kind, usual in (("auth", "sha256"), ("privacy", "aes128"))
            ]
            keys = [f'{spelt(name)} "{password}"' for name, password in pairs if password]
            lines += [
                f"createUser {user['name']} {' '.join(keys)}",
                f"rouser {user['name']} {('noauth', 'auth', 'priv')[len(keys)]}",
            ]
        for oid, value in self.values.items():
            typed = (
                "null" if value is None else f'octet_str "{value}"' if isinstance(value, str) else f"integer {value}"
            )
            lines.append(f"override -rw .{oid} {typed}")
        (self._folder / "test.conf").write_text("\n".join(lines) + "\n")
        await super().start()

    async def ready(self):
        await self.says("NET-SNMP version")

    async def restart(self):
        await self.stop()
        await self.start()


def _blocks(values, datatype):
    return [SimData(at, values=value, datatype=datatype) for at, value in sorted(values.items())]


@contextlib.asynccontextmanager
async def modbus_server(units, *, rtu=False):
    """`units` holds each unit's tables by name, and each table its values by address. Gives the server's URL."""
    devices = [
        SimDevice(
            unit,
            (
                *(_blocks(tables.get(name) or {9999: False}, DataType.BITS) for name in ("coil", "discrete")),
                *(_blocks(tables.get(name) or {9999: 0}, DataType.REGISTERS) for name in ("holding", "input")),
            ),
        )
        for unit, tables in units.items()
    ]
    port, framer = free_port(), FramerType.RTU if rtu else FramerType.SOCKET
    server = ModbusTcpServer(devices, framer=framer, address=("127.0.0.1", port), ignore_missing_devices=True)
    await server.serve_forever(background=True)
    try:
        yield f"{'tcp' if rtu else 'modbus'}://127.0.0.1:{port}"
    finally:
        await server.shutdown()
        await asyncio.sleep(0)
