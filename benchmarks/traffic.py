"""What a site of five devices exchanges with its broker, as a cellular link charges for it."""

import asyncio
import itertools
import json
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable
from statistics import mean

from benchmarks.figures import Figure
from benchmarks.fleet import CALLS, CALLS_A_DAY
from benchmarks.hub import start_site
from benchmarks.meter import MONTH, Meter
from benchmarks.rig import make_rig
from bridge.simulation.simulator import STORY_SECONDS
from exporters.mqtt.settings import MqttSettings

WINDOW = 14 * 86400 / CALLS_A_DAY  # whole calls, and just over the ten minutes after which a running clock is reported
FULL_STATE = MqttSettings.model_fields["full_state"].default
SETTLE, OUTAGE = 15, 12


async def measure() -> AsyncIterator[Figure]:
    runs = [_month("quiet", ["--quiet"], most=100), _month("busy", [])]
    runs += [_month(f"{CALLS_A_DAY} calls a day, {family}", ["--calls", family]) for family in CALLS]
    runs += [_month(mood, options, metered=False) for mood, options in (("quiet", ["--quiet"]), ("busy", []))]
    runs += [_reconnect(metered=True), _reconnect(metered=False), _death(40), _death(3600)]
    figures = [figure for some in await asyncio.gather(*map(_in_turn, runs, itertools.count())) for figure in some]
    calls = mean(figure.samples[0] for figure in figures if "calls" in figure.name)
    for figure in (*figures, Figure(f"metered: {CALLS_A_DAY} calls a day, a fifth each", [calls], "MB a month", 200)):
        yield figure


async def _in_turn(run: Awaitable[list[Figure]], turn: int) -> list[Figure]:
    """They run side by side, but could not all start at once."""
    await asyncio.sleep(5 * turn)
    return await run


async def _month(mood: str, options: list[str], *, metered: bool = True, most: float | None = None) -> list[Figure]:
    async with make_rig() as rig:
        meter = await rig.start(Meter(rig.broker.port))
        await start_site(rig, meter.url, *options, metered=metered, discovery=True)
        await asyncio.sleep(STORY_SECONDS)  # until every simulator's story has begun
        window = WINDOW if metered else STORY_SECONDS
        charged = await meter.during(window)
        monthly = Counter({subject: size * MONTH / window for subject, size in charged.items()})
        if metered:  # the window is too short to have them
            await rig.broker.publish("radiobridge/model/bridge/replay", json.dumps({"resend": "state"}))
            monthly["whole states"] = (await meter.during(2)).total() * MONTH / FULL_STATE
        name = f"{'metered' if metered else 'not metered'}: {mood}"
        return [Figure(name, [monthly.total() / 1e6], "MB a month", most, _parts(monthly, 1e6))]


async def _reconnect(*, metered: bool) -> list[Figure]:
    """Beside the first release. The figure has all that passes in the next 15 s."""
    figures, who = [], "metered" if metered else "the first release"
    async with make_rig() as rig:
        meter = await rig.start(Meter(rig.broker.port))
        await start_site(
            rig, meter.url, "--quiet", release=not metered, discovery=True, **{"metered": True} if metered else {}
        )
        await asyncio.sleep(STORY_SECONDS)
        figures.append(Figure(f"{who}: its start, with discovery", [meter.charged.total() / 1e3], "kB"))
        for outage in (0, OUTAGE):
            meter.passes = False
            meter.cut()
            await asyncio.sleep(outage)
            meter.passes = True
            charged = await meter.during(SETTLE)
            name = f"{who}: a reconnect after {outage} s, with discovery"
            figures.append(Figure(name, [charged.total() / 1e3], "kB", 30 if metered else None, _parts(charged, 1e3)))
    return figures


async def _death(keepalive: int) -> list[Figure]:
    """The link falls silent just after a heartbeat. With the longer keepalive, no will comes in time."""
    async with make_rig() as rig:
        meter = await rig.start(Meter(rig.broker.port))
        await start_site(rig, meter.url, "--quiet", metered=True, keepalive=keepalive)
        await rig.bridge(hub={})
        await rig.devices_up(5)
        await asyncio.sleep(SETTLE)
        while not (await meter.during(0.1))["heartbeats"]:
            pass
        meter.passes, began = False, time.monotonic()
        while not any(trap.values["rbNotifyAlarmKey"] == "site_down" for trap in rig.trapd.received("rbAlarmRaised")):
            await asyncio.sleep(0.2)
        name = f"metered: from death to site_down, keepalive {keepalive} s"
        return [Figure(name, [time.monotonic() - began], "s", 100)]


def _parts(sizes: Counter[str], unit: float) -> str:
    return ", ".join(f"{subject} {size / unit:.3g}" for subject, size in sizes.most_common(5))
