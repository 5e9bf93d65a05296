"""The programs that a benchmark runs, each a process of its own."""

import asyncio
import contextlib
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, TypeVar

from ruamel.yaml import YAML

from benchmarks.figures import Figure
from tests.support.mosquitto import Mosquitto
from tests.support.netsnmp import Snmptrapd, environment
from tests.support.peers import program
from tests.support.programs import ROOT, BridgeProcess, Process, free_port, run
from tests.support.prometheus import metrics_text

P = TypeVar("P")
COMMUNITY = "bench"
USER = {"name": "bench", "auth": "sha256", "auth_password": "a password", "privacy_password": "another one"}
INTERVAL = 5
SCRAPE_SECONDS = 15


class Rig:
    def __init__(self, folder: Path, stack: contextlib.AsyncExitStack) -> None:
        self.folder, self._stack = folder, stack
        self.snmp, self.http = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.broker = Mosquitto(folder, "allow_anonymous true\nmax_queued_messages 1000\nset_tcp_nodelay true")
        self.trapd = Snmptrapd(folder, communities=[COMMUNITY])

    async def start(self, part: contextlib.AbstractAsyncContextManager[P]) -> P:
        return await self._stack.enter_async_context(part)

    async def module(self, name: str, *arguments: object) -> Process:
        """Start it, and wait until it says `serving`."""
        process = await self.start(Process(sys.executable, "-m", name, *arguments, cwd=ROOT))
        await process.says("serving")
        return process

    async def fleet(self, count: int, *options: str) -> dict[str, Any]:
        await self.module("benchmarks.fleet", self.folder / "fleet.json", count, *options)
        devices = json.loads((self.folder / "fleet.json").read_text())
        return {key: settings | {"interval": INTERVAL} for key, settings in devices.items()}

    def config(self) -> dict[str, Any]:
        """With every exporter on: MQTT with discovery, SNMP with a v3 user and an inform target, and HTTP."""
        target = {"address": self.trapd.address, "community": COMMUNITY, "inform": True}
        return {
            "name": "bench",
            "state_dir": "state",
            "mqtt": {"url": self.broker.url},
            "snmp": {"listen": self.snmp, "communities": [{"name": COMMUNITY}], "users": [USER], "targets": [target]},
            "http": {"listen": self.http},
        }

    def write_config(self, **sections: Any) -> Path:
        YAML().dump(self.config() | sections, self.folder / "bench.yaml")
        return self.folder / "bench.yaml"

    async def bridge(self, **sections: Any) -> BridgeProcess:
        return await self.start(BridgeProcess(self.write_config(**sections)))

    async def total(self, metric: str) -> float:
        return sum(map(float, re.findall(rf"^{metric}{{.*}} (\S+)$", await metrics_text(self.http), re.M)))

    async def devices_up(self, count: int, patience: float = 120) -> None:
        async with asyncio.timeout(patience):
            while True:  # a scrape of a large hub would cost more than what is waited for
                summary = json.loads(await self.output("curl", "-sf", f"{self.http}/api/status"))["summary"]
                if summary["devices"] - summary["down"] >= count:
                    return
                await asyncio.sleep(1)

    async def settled(self, count: int) -> None:
        """Every device is up, and Home Assistant's discovery, which is sent once and paced, has all gone out."""
        await self.devices_up(count)
        quiet = ("-t", "homeassistant/#", "-R", "-C", 1, "-W", 3)
        while (await run(program("mosquitto_sub"), *self.broker.address, *quiet))[0] == 0:
            await asyncio.sleep(2)

    async def timed(self, *command: object) -> float:
        """The wall time of a program whose output is thrown away."""
        env = os.environ | environment(self.folder / "net-snmp", None)
        began = time.perf_counter()
        process = await asyncio.create_subprocess_exec(
            program(str(command[0])), *map(str, command[1:]), stdout=asyncio.subprocess.DEVNULL, env=env
        )
        if await process.wait():
            raise RuntimeError(f"{command[0]} failed")
        return time.perf_counter() - began

    async def scrape(self, address: str | None = None, encoding: str = "gzip") -> float:
        return await self.timed("curl", "-sf", "-H", f"Accept-Encoding: {encoding}", f"{address or self.http}/metrics")

    async def output(self, *command: object) -> str:
        status, text = await run(
            program(str(command[0])), *command[1:], env=environment(self.folder / "net-snmp", None)
        )
        if status:
            raise RuntimeError(text)
        return str(text)

    async def cores(self, bridge: BridgeProcess, windows: int) -> list[float]:
        """The share of a core that it takes in each of some windows, scraped once in each."""
        shares = []
        for _ in range(windows):
            began, used = time.monotonic(), cpu_seconds(bridge)
            await asyncio.gather(self.scrape(), asyncio.sleep(SCRAPE_SECONDS))
            shares.append((cpu_seconds(bridge) - used) / (time.monotonic() - began))
        return shares


def cpu_seconds(bridge: Process) -> float:
    """Of all its threads. Linux names a process's CPU clock by its id."""
    return time.clock_gettime(~bridge.process.pid << 3 | 2)


def megabytes(bridge: Process, field: str) -> float:
    status = Path(f"/proc/{bridge.process.pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def peak_memory(name: str, bridge: BridgeProcess, most: float | None) -> Figure:
    return Figure(name, [megabytes(bridge, "VmHWM")], "MB", most)


@contextlib.asynccontextmanager
async def make_rig() -> AsyncIterator[Rig]:
    async with contextlib.AsyncExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="radiobridge-bench-"))), stack)
        await rig.start(rig.broker)
        await rig.start(rig.trapd)
        yield rig
