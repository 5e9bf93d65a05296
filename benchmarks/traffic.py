"""What a site of five devices exchanges with its broker, for the arithmetic of a cellular link."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator

from benchmarks.figures import Figure
from benchmarks.hub import start_site
from benchmarks.rig import make_rig
from bridge.simulation.simulator import STORY_SECONDS

MONTH = 30 * 86400
MOODS = {"quiet": ["--quiet"], "busy": []}
STATE_INTERVALS = (0, 60)


async def measure() -> AsyncIterator[Figure]:
    for figure in await asyncio.gather(*(_measure(mood, every) for mood in MOODS for every in STATE_INTERVALS)):
        yield figure


async def _measure(mood: str, state_interval: int) -> Figure:
    counts: Counter[str] = Counter()

    async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while data := await reader.read(65536):
            counts.update(bytes=len(data), chunks=1)
            writer.write(data)
        writer.close()

    async def serve(site_reader: asyncio.StreamReader, site_writer: asyncio.StreamWriter) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", rig.broker.port)
        await asyncio.gather(carry(site_reader, writer), carry(reader, site_writer), return_exceptions=True)

    # In this order, because from Python 3.12 a server waits for its clients to leave.
    async with await asyncio.start_server(serve, "127.0.0.1") as meter, make_rig() as rig:
        url = f"mqtt://127.0.0.1:{meter.sockets[0].getsockname()[1]}"
        await start_site(rig, url, *MOODS[mood], state_interval=state_interval)
        await asyncio.sleep(STORY_SECONDS)  # until every simulator's story has begun
        counts.clear()
        await asyncio.sleep(STORY_SECONDS)
        note = f"{counts['bytes']} bytes of MQTT in {counts['chunks']} writes a minute, both ways"
        gigabytes = counts["bytes"] / STORY_SECONDS * MONTH / 1e9
        return Figure(
            f"a {mood} site's traffic, state_interval {state_interval} s", [gigabytes], "GB a month", note=note
        )
