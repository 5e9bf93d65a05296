import contextlib

import pytest
from ruamel.yaml import YAML

from tests.support.mosquitto import Mosquitto
from tests.support.netsnmp import Manager, Snmptrapd, v2c
from tests.support.programs import BridgeProcess, SimulatorProcess, free_port


class Noc:
    """Real programs, each a process of its own, and all ended with the test."""

    def __init__(self, folder, stack):
        self.folder = folder
        self.start = stack.enter_async_context
        self.snmp_address, self.http_address = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.manager = Manager(folder, self.snmp_address, v2c("secret"))

    async def peers(self):
        self.broker = await self.start(Mosquitto(self.folder))
        self.trapd = await self.start(Snmptrapd(self.folder, communities=["secret"]))
        self.mqtt = {"url": self.broker.url, "discovery": False}
        target = {"address": self.trapd.address, "community": "secret", "inform": True, "timeout": 0.5}
        self.outputs = {
            "snmp": {
                "listen": self.snmp_address,
                "communities": [{"name": "secret", "write": True}],
                "targets": [target],
            },
            "http": {"listen": self.http_address},
        }

    async def simulator(self, device_type, link="tcp"):
        url = f"pty:{self.folder}/{device_type}.pty" if link == "pty" else f"{link}://127.0.0.1:{free_port()}"
        return await self.start(SimulatorProcess(device_type, url))

    async def bridge(self, name, **sections):
        path = self.folder / f"{name}.yaml"
        YAML().dump({"name": name, "state_dir": name, "mqtt": self.mqtt, **sections}, path)
        return await self.start(BridgeProcess(path))

    def trapped_units(self, device):
        """Of each emergency, in the order of first arrival: an inform may be repeated."""
        raised = (trap.values for trap in self.trapd.received("rbAlarmRaised"))
        ours = (v for v in raised if (v["rbNotifyDevice"], v["rbNotifyAlarmKey"]) == (device, "emergency"))
        return list({values["rbNotifySeq"]: values["rbNotifyUnitId"] for values in ours}.values())


@pytest.fixture
async def noc(tmp_path):
    async with contextlib.AsyncExitStack() as stack:
        noc = Noc(tmp_path, stack)
        await noc.peers()
        yield noc
