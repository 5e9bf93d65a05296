"""A transmitter's routine poll on a link paced to 19200 baud, against the wire time of its bytes."""

from collections.abc import AsyncIterator
from statistics import median

from benchmarks.figures import Figure
from benchmarks.rig import make_rig
from tests.support.site import Site
from tests.support.waiting import until

BAUD, POLLS = 19200, 15


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig, Site(rig.folder) as site:
        tx = await site.add("sti_rfi", link="pty", baud=BAUD, interval=2, page_interval=0, options={"drift": True})
        runner = (await site.start()).runners[tx.id]
        chunks: list[bytes] = []
        runner.tap = lambda sent, data: chunks.append(data)
        health, wire, taken = runner.device.health, [], []
        for count in range(health.polls + 1, health.polls + 1 + POLLS):
            chunks.clear()
            await until(lambda count=count: health.polls >= count)
            wire.append(sum(map(len, chunks)) * 10 / BAUD)
            taken.append(health.poll_seconds)
        note = f"{median(taken) * 1000:.0f} ms against {median(wire) * 1000:.0f} ms"
        ratios = [ours / least for ours, least in zip(taken, wire, strict=True)]
        yield Figure(f"transmitter poll at {BAUD} baud", ratios, "times", 1.2, note)
