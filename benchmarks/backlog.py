"""An emergency behind the backlog of an outage, on a link with a round trip of 200 ms and 256 kbit/s."""

import asyncio
import contextlib
import itertools
import random
import time
from collections.abc import AsyncIterator, Callable
from statistics import median
from typing import Any

from benchmarks.figures import Figure
from benchmarks.rig import Rig, make_rig
from tests.support.narrow import NarrowLink
from tests.support.netsnmp import Snmptrapd
from tests.support.station import COMMUNITY, Station, Watcher, each_calls, site_with_decoder, units
from tests.support.waiting import until

PROTOCOLS = ("5", "3.1.1")
ROUTINE, MINOR = 50_000, 500
OUTAGES, CALLS = 3, 3  # emergencies after each outage
HUB_TAKES_AT_ONCE = 3000  # events; for the rest it asks the site, over the same link
PATIENCE = 60  # an emergency that takes longer counts as this
WAYS = ("urgent", "inform", "hub's inform")


async def narrow_site(rig: Rig, protocol: str) -> tuple[Station, Any, NarrowLink]:
    """A site that has not begun, its decoder, and the one link that its MQTT and its informs share."""
    rig.trapd = await rig.start(Snmptrapd(rig.folder, communities=[COMMUNITY]))
    site, ani = await site_with_decoder(rig, bursts=True)
    site.config["devices"]["ani"]["interval"] = 5
    site.config["mqtt"] |= {"protocol": protocol, "heartbeat": 10}
    return site, ani, await site.behind(NarrowLink())


async def pile_up(site: Station, scene: Callable[[str], None], event_type: str, count: int) -> None:
    taken = await site.metric(f'events_total{{device="ani",event_type="{event_type}"}}')
    for first in range(0, count, 5000):
        each_calls(scene, some := units(min(5000, count - first)))
        await site.has_taken(taken + first + len(some), event_type)


class Caller:
    """Calls an emergency, and times it on each of its ways."""

    def __init__(self, ani: Any, mqtt: Watcher, receiver: Snmptrapd, hubs_receiver: Snmptrapd) -> None:
        self._ani, self._mqtt, self._receivers = ani, mqtt, (receiver, hubs_receiver)
        self._units, self._chance = itertools.count(0xABC000), random.Random(1)

    async def call(self) -> list[float]:
        await asyncio.sleep(self._chance.uniform(0, 1))
        unit = f"{next(self._units):X}"
        began = time.monotonic()
        self._ani.emergency(unit)

        async def seconds(has_come: Callable[[], object]) -> float:
            with contextlib.suppress(AssertionError):
                await until(has_come, PATIENCE)
            return time.monotonic() - began

        ways = [lambda: self._mqtt.all("hilltop/ani/urgent", unit_id=unit)]
        ways += [lambda trapd=trapd: f"emergency:{unit}" in trapd.output for trapd in self._receivers]
        return await asyncio.gather(*map(seconds, ways))


async def measure() -> AsyncIterator[Figure]:
    for protocol in PROTOCOLS:
        async with make_rig() as rig:
            idle, behind = await _times(rig, protocol)
        for way, alone, times in zip(WAYS, zip(*idle, strict=True), zip(*behind, strict=True), strict=True):
            name = f"backlog, MQTT {protocol}, emergency to {way}"
            note = f"{1000 * median(times):.0f} ms against {1000 * median(alone):.0f} ms with nothing waiting"
            yield Figure(name, [seconds / median(alone) for seconds in times], "times", 2, note)
            yield Figure(f"the same, the slowest of {len(times)}", [max(times)], "s", 2)


async def _times(rig: Rig, protocol: str) -> tuple[list[list[float]], list[list[float]]]:
    site, ani, link = await narrow_site(rig, protocol)
    hubs_receiver = await rig.start(Snmptrapd(rig.folder, communities=[COMMUNITY]))
    mqtt = await rig.start(Watcher(rig.broker, "radiobridge/hilltop/ani/+"))
    hub = Station(rig, "noc", hub={"sites": ["hilltop"]})
    hub.target["address"] = hubs_receiver.address
    await hub.begin()
    await site.begin()
    await hub.reaches('device_up{device="hilltop.ani"}', 1)
    caller = Caller(ani, mqtt, rig.trapd, hubs_receiver)
    idle = [await caller.call() for _ in range(OUTAGES * CALLS + 1)][1:]

    behind, called = [], 0
    for _ in range(OUTAGES):
        link.cut()
        await asyncio.sleep(1)  # for what was on the wire
        waiting = called - len(mqtt.units("hilltop/ani", "ptt"))
        await pile_up(site, ani.stuck_mic, "stuck_mic", MINOR)
        await pile_up(site, ani.ptt, "ptt", ROUTINE - waiting)
        called += ROUTINE - waiting
        heard = len(mqtt.messages)
        link.up = True
        await until(lambda heard=heard: len(mqtt.messages) > heard, PATIENCE)  # the site has dialled again
        behind += [await caller.call() for _ in range(CALLS)]
    await hub.has_taken(HUB_TAKES_AT_ONCE + 500, "ptt", "hilltop.ani", 5 * PATIENCE)
    behind += [await caller.call() for _ in range(CALLS)]
    return idle, behind
