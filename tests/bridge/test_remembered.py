"""What the gate keeps of commands that had ids."""

import asyncio
import gc
import tracemalloc
import uuid

import pytest

from bridge import gate
from bridge.commands import Command


@pytest.fixture
async def beacon(site):
    return await site.add(interval=60, timeout=30, allow=["level", "transmitting", "charge"])


@pytest.mark.parametrize(("value", "status"), [(7, "ok"), (9000, "refused")])
async def test_an_id_costs_under_200_bytes(site, beacon, monkeypatch, caplog, value, status):
    await site.start(commands={"rate": 1000})
    caplog.set_level("WARNING", gate.log.name)
    monkeypatch.setattr(site.bridge.journal, "append", lambda *_: None)  # it keeps the latest events

    async def held_after(count):
        for _ in range(count):
            assert (await beacon.command("level", value, id=str(uuid.uuid4()))).status == status
        await asyncio.sleep(0)
        beacon.heard.clear()
        beacon.simulator.writes.clear()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = await held_after(100)
        assert await held_after(1000) - before < 1000 * 200
    finally:
        tracemalloc.stop()


async def test_each_repeat_gets_its_own_result_to_the_type_of_its_value(site, beacon):
    await site.start()
    asked = {"a": ("level", 1), "b": ("level", 1), "c": ("charge", 1), "d": ("transmitting", 1), "e": ("level", 9000)}
    firsts = [await beacon.command(*what, id=its_id) for its_id, what in asked.items()]
    await asyncio.sleep(0)
    repeats = [await beacon.command("level", 2, id=its_id) for its_id in asked]
    assert list(map(repr, repeats)) == list(map(repr, firsts))
    assert len(beacon.simulator.writes) == 4


async def test_only_later_commands_that_ran_push_an_id_out(site, beacon, monkeypatch):
    monkeypatch.setattr(gate, "REMEMBERED_IDS", 2)
    await site.start()
    # The first is pushed out while it still runs.
    await asyncio.gather(*(site.bridge.gate.submit(Command("dev", "level", n, "test", str(n))) for n in (1, 2, 3)))
    for number in range(5):
        await beacon.command("level", 9000, id=f"refused {number}")
    assert [(await beacon.command("level", 9, id=its_id)).value for its_id in "321"] == [3, 2, 9]


async def test_an_id_is_its_device_s_own(site, beacon):
    other = await site.add(device_id="dev2", allow=["level"])
    await site.start()
    results = [await beacon.command("level", 1, id="21"), await other.command("level", 2, id="21")]
    results.append(await other.command("level", 3, id="1"))
    assert [result.value for result in results] == [1, 2, 3]
