"""Many simulators in one process. It writes their `devices` section to a file."""

import argparse
import asyncio
import contextlib
import itertools
import json
import resource
from pathlib import Path

from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import STORY_SECONDS


async def serve(path: Path, count: int, only: str | None, *, story: bool) -> None:
    families = [(f, f.demo) for f in Plugins().families() if f.demo and only in (None, f.catalogue.type)]
    devices = {}
    async with contextlib.AsyncExitStack() as stack:
        for number, (family, demo) in zip(range(count), itertools.cycle(families)):
            url = f"{'tcp' if demo.link == 'pty' else demo.link}://127.0.0.1:0"  # as behind a serial server
            server = SimulatorServer(family.simulator.create(demo.options), url, story=story)
            server.story_delay = number * STORY_SECONDS // count
            await stack.enter_async_context(server)
            devices[f"{demo.id}-{number}"] = {"type": family.catalogue.type, "url": server.url, **demo.settings}
        path.write_text(json.dumps(devices))
        print("serving", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    parser = argparse.ArgumentParser()
    parser.add_argument("file", type=Path)
    parser.add_argument("count", type=int)
    parser.add_argument("--type", help="by default, each family in turn")
    parser.add_argument("--quiet", action="store_true", help="by default, each plays the demo's story")
    options = parser.parse_args()
    asyncio.run(serve(options.file, options.count, options.type, story=not options.quiet))
