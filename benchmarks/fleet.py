"""Many simulators in one process, each playing the demo's story: `fleet FILE COUNT [TYPE]` writes their `devices`."""

import asyncio
import contextlib
import itertools
import json
import resource
import sys
from pathlib import Path

from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import STORY_SECONDS


async def serve(path: Path, count: int, only: str | None) -> None:
    families = [(f, f.demo) for f in Plugins().families() if f.demo and only in (None, f.catalogue.type)]
    devices = {}
    async with contextlib.AsyncExitStack() as stack:
        for number, (family, demo) in zip(range(count), itertools.cycle(families)):
            url = f"{'tcp' if demo.link == 'pty' else demo.link}://127.0.0.1:0"  # as behind a serial server
            server = SimulatorServer(family.simulator.create(demo.options), url, story=True)
            server.story_delay = number * STORY_SECONDS // count
            await stack.enter_async_context(server)
            devices[f"{demo.id}-{number}"] = {"type": family.catalogue.type, "url": server.url, **demo.settings}
        path.write_text(json.dumps(devices))
        print("serving", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    asyncio.run(serve(Path(sys.argv[1]), int(sys.argv[2]), next(iter(sys.argv[3:]), None)))
