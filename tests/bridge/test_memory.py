"""A bridge gives up the memory that it no longer uses."""

import gc
import json
import platform
import re
import sys
import tracemalloc
import weakref
from pathlib import Path

import pytest

from bridge.cli.reloading import ConfigFile
from bridge.service import Bridge
from bridge.snmp import ber
from exporters.snmp import SnmpExporter
from tests.support.programs import BridgeProcess, run

glibc = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's heaps")
SNMP = {"listen": "127.0.0.1:0", "communities": [{"name": "look-c0mmunity"}]}
THREAD_HEAP = 64 * 2**20
HOLES = """
from bridge import memory

def resident():
    return int(open("/proc/self/status").read().split("VmRSS:")[1].split()[0])

blocks = [b"x" * size for size in [50_000] * 400]
del blocks[:-1]  # the last keeps the heap from shrinking at its end
before = resident()
memory.settle()
print(before - resident())
"""


def write_config(folder, **sections):
    path = folder / "site.yaml"
    path.write_text(json.dumps({"name": "hilltop", "state_dir": "state", **sections}))
    return path


async def test_reload_frees_an_exporter_that_the_collector_was_told_to_spare(tmp_path):
    file = ConfigFile(write_config(tmp_path, snmp=SNMP), [])
    async with Bridge(file.at_start()) as bridge:
        (first,) = map(weakref.ref, bridge.exporters.values())
        gc.freeze()  # as `run` does
        try:
            write_config(tmp_path, snmp=SNMP | {"location": "the roof"})
            assert await file.reload(bridge) == ""
            assert first() is None
        finally:
            gc.unfreeze()


async def test_exporter_is_freed_before_its_successor_starts(site, monkeypatch):
    await site.start(snmp=SNMP)
    first, start, alive = weakref.ref(site.bridge.exporters[SnmpExporter]), SnmpExporter.start, []
    monkeypatch.setattr(SnmpExporter, "start", lambda self: alive.append(first() is not None) or start(self))
    gc.collect()  # it is old now
    await site.reload(snmp=SNMP | {"location": "the roof"})
    assert alive == [False]


def test_ever_new_row_numbers_take_under_a_megabyte():
    ber.arc.cache_clear()
    tracemalloc.start()
    try:
        for number in range(20_000):
            ber.arc(number)
        assert tracemalloc.get_traced_memory()[0] < 1e6
    finally:
        tracemalloc.stop()


@glibc
async def test_threads_get_no_heaps_of_their_own(tmp_path):
    async with BridgeProcess(write_config(tmp_path)) as bridge:
        folder = Path(f"/proc/{bridge.process.pid}")
        assert len(list((folder / "task").iterdir())) > 1
        reserved = re.findall(r"^(\w+)-(\w+) ---p 0+ 00:00 ", (folder / "maps").read_text(), re.M)
    assert not [start for start, end in reserved if THREAD_HEAP / 2 < int(end, 16) - int(start, 16) <= THREAD_HEAP]


@glibc
async def test_holes_in_the_heap_go_back_to_the_system():
    status, kilobytes = await run(sys.executable, "-c", HOLES)
    assert (status, int(kilobytes) > 15_000) == (0, True)
