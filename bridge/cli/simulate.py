"""`radiobridge simulate`."""

import asyncio
import contextlib
import inspect
import signal
import sys
import threading
from typing import Any

from bridge.cli.device_type import find_type
from bridge.cli.signals import stop_request
from bridge.config.addresses import address_doubt
from bridge.errors import UsageError
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import Simulator


async def run_simulator(device_type: str, url: str, options: dict[str, Any], *, story: bool, baud: int) -> None:
    plugins, name = find_type(device_type)
    family, stop, loop = plugins.family(name), stop_request(), asyncio.get_running_loop()
    simulator = family.simulator.create(options)
    if doubt := address_doubt(url):
        print(f"warning: {doubt}", file=sys.stderr)

    def read_scenes() -> None:
        with contextlib.suppress(OSError, RuntimeError, ValueError), open(0, "rb", buffering=0, closefd=False) as typed:
            for line in typed:
                loop.call_soon_threadsafe(_play, simulator, line.decode(errors="replace").strip())

    async with SimulatorServer(simulator, url, baud=baud, story=story) as server:
        server.on_scene = lambda line: print(f"played {line}", flush=True)
        print(f"simulating {family.catalogue.type} on {server.url}; type help for its scenes", flush=True)
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # started with &, reading the terminal would suspend us
        threading.Thread(target=read_scenes, daemon=True).start()
        await stop.wait()


def _play(simulator: Simulator[Any], line: str) -> None:
    if line == "help":
        for name, method in simulator.scenes().items():
            _, *arguments = inspect.signature(method).parameters.values()
            words = [a.name.upper() if a.default is a.empty else f"[{a.name.upper()}]" for a in arguments]
            print(" ".join([name, *words]).ljust(39), (inspect.getdoc(method) or "").partition("\n")[0], flush=True)
    elif line:
        try:
            simulator.play(line)
        except UsageError as error:
            print(error, file=sys.stderr)
        else:
            print(f"played {line}", flush=True)
