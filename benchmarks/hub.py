"""A hub with a fleet of sites, each of five devices."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

from ruamel.yaml import YAML

from benchmarks.figures import Figure
from benchmarks.rig import Rig, make_rig, peak_memory
from tests.support.programs import BridgeProcess
from tests.support.release import unpack_release

DEVICES = 5


class Fleet(NamedTuple):
    sites: int
    metered: bool
    options: tuple[str, ...]  # for the simulators
    spread: float  # seconds, over which the sites say what the model has said
    # The targets:
    seconds: float
    percent: float
    megabytes: float


FLEETS = (Fleet(500, False, (), 5, 30, 100, 1000), Fleet(3000, True, ("--calls", "uniden_sds"), 30, 60, 50, 600))


async def start_site(rig: Rig, url: str, *fleet_options: str, release: bool = False, **mqtt: object) -> None:
    """A real bridge named `model`, with a device of each family."""
    config = {"name": "model", "state_dir": "model", "mqtt": {"url": url, "discovery": False, **mqtt}}
    YAML().dump(config | {"devices": await rig.fleet(DEVICES, *fleet_options)}, rig.folder / "model.yaml")
    env = unpack_release(rig.folder / "release") if release else None
    await rig.start(BridgeProcess(rig.folder / "model.yaml", env=env))


async def measure() -> AsyncIterator[Figure]:
    for fleet in FLEETS:
        async for figure in measure_fleet(fleet):
            yield figure


async def measure_fleet(fleet: Fleet) -> AsyncIterator[Figure]:
    name, devices = f"hub of {fleet.sites} {'metered ' * fleet.metered}sites", fleet.sites * DEVICES
    async with make_rig() as rig:
        await rig.module("benchmarks.sites", fleet.sites, rig.broker.port, fleet.spread)
        await start_site(rig, rig.broker.url, *fleet.options, metered=fleet.metered)
        await asyncio.sleep(10 + 2 * fleet.spread)
        began = time.monotonic()
        hub = await rig.bridge(hub={"sites": ["site*"]})
        await rig.devices_up(devices)
        yield Figure(f"{name}, from its start to all up", [time.monotonic() - began], "s", fleet.seconds)
        percents = [100 * share for share in await rig.cores(hub, 4)]
        events = await rig.total("radiobridge_events_total") / (time.monotonic() - began)
        yield Figure(f"{name}, CPU", percents, "% of a core", fleet.percent, f"{events:.0f} events a second")
        raised = [trap.values["rbNotifyAlarmKey"] for trap in rig.trapd.received("rbAlarmRaised")]
        yield Figure(f"{name}, false alarms about them", [sum(key.startswith("site_") for key in raised)], "", 0)
        yield peak_memory(f"{name}, peak memory", hub, fleet.megabytes)
        yield Figure(f"{name}, devices not up at the end", [devices - await rig.total("radiobridge_device_up")], "", 0)
