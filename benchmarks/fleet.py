"""Many simulators in one process. It writes their `devices` section to a file."""

import argparse
import asyncio
import contextlib
import itertools
import json
import resource
from pathlib import Path
from typing import Any

from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import STORY_SECONDS, Simulator

CALLS_A_DAY, CALL_SECONDS = 2000, 6
# The scenes that begin and end one.
CALLS = {
    "uniden_sds": ("call 1201 {unit}", "end_call"),
    "cimarron_c25": ("ptt {unit}", ""),
    "gme_cm": ("call {unit}", "end_call"),
    "johnson_9800": ("call 21 {unit}", "end_call"),
    "sti_rfi": (f"page {CALL_SECONDS}", ""),
}


async def keep_calling(simulator: Simulator[Any], begin: str, end: str) -> None:
    loop = asyncio.get_running_loop()
    start = loop.time() + CALL_SECONDS
    for number in itertools.count():
        await asyncio.sleep(start + number * 86400 / CALLS_A_DAY - loop.time())
        simulator.play(begin.format(unit=1000 + number % 50))
        await asyncio.sleep(CALL_SECONDS)
        if end:
            simulator.play(end)


async def serve(path: Path, count: int, only: str | None, *, story: bool, calls: str | None = None) -> None:
    families = [(f, f.demo) for f in Plugins().families() if f.demo and only in (None, f.catalogue.type)]
    devices = {}
    async with contextlib.AsyncExitStack() as stack, asyncio.TaskGroup() as group:
        for number, (family, demo) in zip(range(count), itertools.cycle(families)):
            url = f"{'tcp' if demo.link == 'pty' else demo.link}://127.0.0.1:0"  # as behind a serial server
            server = SimulatorServer(family.simulator.create(demo.options), url, story=story)
            server.story_delay = number * STORY_SECONDS // count
            await stack.enter_async_context(server)
            if family.catalogue.type == calls:
                group.create_task(keep_calling(server.simulator, *CALLS[family.catalogue.type]))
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
    parser.add_argument("--calls", choices=CALLS, help=f"the others are quiet, and this has {CALLS_A_DAY} a day")
    options = parser.parse_args()
    asyncio.run(
        serve(
            options.file, options.count, options.type, story=not (options.quiet or options.calls), calls=options.calls
        )
    )
