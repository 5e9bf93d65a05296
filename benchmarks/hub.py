"""A hub with 500 sites of five devices."""

import asyncio
import time
from collections.abc import AsyncIterator

from ruamel.yaml import YAML

from benchmarks.figures import Figure
from benchmarks.rig import Rig, make_rig, peak_memory
from tests.support.programs import BridgeProcess

SITES, DEVICES = 500, 5


async def start_site(rig: Rig, url: str, *fleet_options: str, **mqtt: object) -> None:
    """A real bridge named `model`, with a device of each family."""
    config = {"name": "model", "state_dir": "model", "mqtt": {"url": url, "discovery": False, **mqtt}}
    YAML().dump(config | {"devices": await rig.fleet(DEVICES, *fleet_options)}, rig.folder / "model.yaml")
    await rig.start(BridgeProcess(rig.folder / "model.yaml"))


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig:
        await rig.module("benchmarks.sites", SITES, rig.broker.port)
        await start_site(rig, rig.broker.url)
        await asyncio.sleep(15)
        began = time.monotonic()
        hub = await rig.bridge(hub={"sites": ["site*"]})
        await rig.devices_up(SITES * DEVICES)
        yield Figure(f"hub, from its start to {SITES * DEVICES} devices up", [time.monotonic() - began], "s", 30)
        percents = [100 * share for share in await rig.cores(hub, 4)]
        events = await rig.total("radiobridge_events_total") / (time.monotonic() - began)
        yield Figure(f"hub of {SITES} sites, CPU", percents, "% of a core", 100, f"{events:.0f} events a second")
        yield peak_memory(f"hub of {SITES} sites, peak memory", hub, 1000)
        yield Figure(
            "hub, devices not up at the end", [SITES * DEVICES - await rig.total("radiobridge_device_up")], "", 0
        )
