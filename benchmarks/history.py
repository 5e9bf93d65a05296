"""The history of five devices: its size when full, a year's read from it, and what a day of it writes to the card."""

import asyncio
import contextlib
import gc
import os
import random
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from unittest import mock

from benchmarks.figures import Figure
from bridge.history.history import STORE_MINUTES
from bridge.history.settings import HistorySettings
from bridge.history.subject import has_history
from bridge.model import Catalogue, Point
from bridge.plugins import Plugins
from tests.support.history import HandClock, HandRun, fill_history

DAY, YEAR = 86400, 365 * 86400
DEFAULTS = HistorySettings()


async def measure() -> AsyncIterator[Figure]:
    """The worst case: every point that the five families declare has a value, and each figure takes eight bytes."""
    catalogues = {family.demo.id: family.catalogue for family in Plugins().families() if family.demo}
    points = {device_id: list(filter(has_history, its.points)) for device_id, its in catalogues.items()}
    count = f"{sum(map(len, points.values()))} readings"
    clock = HandClock(time.time() // 60 * 60)
    with tempfile.TemporaryDirectory(prefix="radiobridge-bench-") as name:
        run = HandRun(Path(name), clock)
        fill_history(run.folder, points, clock.wall - DEFAULTS.hours_for, clock.wall, lambda _: _noisy())
        with mock.patch("bridge.history.history.time", clock), _tuned_like_a_bridge():
            await run.start()
            device_id = max(points, key=lambda key: len(points[key]))
            async for figure in _reads(run, device_id, points[device_id][0]):
                yield figure
            written = await _live_a_day(run, catalogues, points)
            await run.stop()
        yield Figure("history of five devices, written in a day", [written / 1e6], "MB", 50, count)
        size = (run.folder / "history.sqlite").stat().st_size / 1e6
        yield Figure("history of five devices, two weeks and two years", [size], "MB", 0.9 * DEFAULTS.max_size / 1e6)


@contextlib.contextmanager
def _tuned_like_a_bridge() -> Iterator[None]:
    """As `radiobridge run` sets Python up. Otherwise a pass of the garbage collector is what gets timed."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)


def _noisy() -> tuple[float, ...]:
    return tuple(sorted(random.uniform(0, 100) for _ in range(3)))


async def _reads(run: HandRun, device_id: str, point: Point) -> AsyncIterator[Figure]:
    """The loop is three quarters busy meanwhile, as with 1,000 devices, and the thread competes for Python's lock."""
    for name, span, most in (("a year of hours", YEAR, 0.5), ("two weeks of minutes", 14 * DAY, None)):
        seconds, lateness = [], []
        for _ in range(9):
            began = time.perf_counter()
            read = asyncio.create_task(run.history.read(device_id, point.key, run.clock.wall - span, run.clock.wall))
            while not read.done():
                due = time.perf_counter() + 0.004
                while time.perf_counter() < due - 0.001:
                    pass
                await asyncio.sleep(0.001)
                lateness.append(time.perf_counter() - due)
            seconds.append(time.perf_counter() - began)
        yield Figure(f"history, {name} from a full file", seconds, "s", most, f"{len(read.result().rows)} rows")
        yield Figure("history, the loop's longest delay meanwhile", [max(lateness) * 1000], "ms", 50)


async def _live_a_day(run: HandRun, catalogues: dict[str, Catalogue], points: dict[str, list[Point]]) -> int:
    """Returns the bytes written. In real time the kernel would write each commit out, so here that is forced."""
    devices = [run.add(device_id, catalogue) for device_id, catalogue in catalogues.items()]
    for device in devices:
        if "transmitting" in device.points:
            run.report(device, transmitting=True)
    _write_out(run.folder)
    before = _written()
    for third_of_a_minute in range(3 * 1440):
        for device in devices:
            run.report(device, **{point.key: random.uniform(0, 100) for point in points[device.id]})
        await run.pass_time(20)
        if third_of_a_minute % (3 * STORE_MINUTES) == 0:
            _write_out(run.folder)
    _write_out(run.folder)
    # The kernel counts whole pages, but none at all if the folder is in memory.
    return max(after - start for after, start in zip(_written(), before, strict=True))


def _write_out(folder: Path) -> None:
    for path in folder.iterdir():
        with path.open("rb") as file:
            os.fsync(file.fileno())


def _written() -> tuple[int, int]:
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["wchar"]), int(counts["write_bytes"])
