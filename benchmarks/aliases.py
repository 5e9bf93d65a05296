"""Loading a large alias table, as Excel saves it."""

import tempfile
import time
from collections.abc import AsyncIterator
from pathlib import Path

from benchmarks.figures import Figure
from collectors.cimarron_c25.tables import load_aliases

ROWS, ROUNDS = 70_000, 5


async def measure() -> AsyncIterator[Figure]:
    with tempfile.TemporaryDirectory(prefix="radiobridge-bench-") as folder:
        path, times = Path(folder, "units.csv"), []
        rows = (f"{number};UNIT {number};Station {number % 40}\r\n" for number in range(1, ROWS + 1))
        path.write_text("Unit ID;Alias;Assignment\r\n" + "".join(rows), encoding="utf-8-sig")
        for _ in range(ROUNDS):
            began = time.perf_counter()
            loaded = len(load_aliases(path).units)
            times.append(time.perf_counter() - began)
        yield Figure(f"alias table of {loaded} rows", times, "s", 1)
