"""`python -m benchmarks [NAME...]`. It fails if a target is missed."""

import asyncio
import os
import platform
import sys
from importlib import import_module

NAMES = (
    "walk",
    "scrape",
    "emergency",
    "backlog",
    "drain",
    "outage",
    "poll",
    "aliases",
    "footprint",
    "long_run",
    "hub",
    "traffic",
    "card",
    "notify",
    "history",
    "looking_back",
    "equipment",
)


async def measure(names: list[str]) -> bool:
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}; median (least to most)")
    missed = False
    for name in names:
        async for figure in import_module(f"benchmarks.{name}").measure():
            print(figure, flush=True)
            missed |= figure.missed
    return missed


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark {unknown.pop()}; there are {', '.join(NAMES)}")
    sys.exit(asyncio.run(measure(sys.argv[1:] or list(NAMES))))
