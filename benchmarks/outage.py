"""Memory while a broker behind TLS is away for a day."""

import asyncio
import sys
from collections.abc import AsyncIterator

from ruamel.yaml import YAML

from benchmarks.figures import Figure
from benchmarks.rig import make_rig, megabytes
from tests.support.programs import ROOT, Process

WARM_UP, DAY = 2, 24 * 60  # minutes
HOPELESS = 200  # megabytes, at which it stops


async def measure() -> AsyncIterator[Figure]:
    attempts = 0

    def hang_up(_reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        nonlocal attempts
        attempts += 1
        writer.close()

    async with await asyncio.start_server(hang_up, "127.0.0.1") as nobody, make_rig() as rig:
        url = f"mqtts://127.0.0.1:{nobody.sockets[0].getsockname()[1]}"
        YAML().dump({"name": "bench", "state_dir": "state", "mqtt": {"url": url}}, path := rig.folder / "bench.yaml")
        bridge = await rig.start(Process(sys.executable, "-m", "benchmarks.fast_clock", "run", "-c", path, cwd=ROOT))
        await bridge.says(f"minute {WARM_UP}\n")
        before = most = megabytes(bridge, "VmRSS")
        while (minutes := bridge.output.count("minute ") - WARM_UP) < DAY and most - before < HOPELESS:
            await asyncio.sleep(0.2)
            most = max(most, megabytes(bridge, "VmRSS"))
        note = f"from {before:.0f} MB, over {attempts} attempts in {minutes / 60:.1f} hours"
        yield Figure("memory's growth, mqtts:// broker away for a day", [most - before], "MB", 5, note)
