"""What a routine event costs the card, beside the first release."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.rig import make_rig
from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from tests.support.programs import BridgeProcess, Process
from tests.support.release import unpack_release

A_MINUTE, MINUTES = 40, 3


async def measure() -> AsyncIterator[Figure]:
    ours, released = await asyncio.gather(_kilobytes(release=False), _kilobytes(release=True))
    yield Figure(f"written for each routine event, at {A_MINUTE} a minute", [ours], "kB", 6)
    yield Figure("the same by the first release", [released], "kB")


async def _kilobytes(*, release: bool) -> float:
    async with make_rig() as rig:
        decoder = Plugins().family("cimarron_c25").simulator.create({})
        server = await rig.start(SimulatorServer(decoder, "tcp://127.0.0.1:0"))
        config = rig.write_config(devices={"ani": {"type": "cimarron_c25", "url": server.url}})
        bridge = await rig.start(BridgeProcess(config, env=unpack_release(rig.folder / "release") if release else None))
        await rig.settled(1)
        before, events = _written(bridge), await rig.total("radiobridge_events_total")
        for unit in range(A_MINUTE * MINUTES):
            decoder.play(f"ptt {100 + unit}")
            await asyncio.sleep(60 / A_MINUTE)
        return (_written(bridge) - before) / (await rig.total("radiobridge_events_total") - events) / 1e3


def _written(bridge: Process) -> int:
    """As the kernel counts it: each page that is made dirty, even one that is deleted before it reaches the disk."""
    counts = dict(line.split(": ") for line in Path(f"/proc/{bridge.process.pid}/io").read_text().splitlines())
    if not int(counts["write_bytes"]):
        raise RuntimeError("the temporary folder is not on a disk; set TMPDIR")
    return int(counts["write_bytes"])
