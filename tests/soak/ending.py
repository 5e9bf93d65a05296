"""Ends a soak: with every fault over, acknowledges what is left and waits for what is still on its way."""

import asyncio
import contextlib
import json
import sqlite3
import time

from tests.soak.configs import DECODER, RENAMED, SITE
from tests.soak.deliveries import each_raise_has_its_clear, no_event_lost
from tests.support.waiting import PATIENCE


async def settle(soak):
    """It gives up in silence: the promises say what is missing."""
    record, deadline = soak.record, time.monotonic() + PATIENCE
    await asyncio.sleep(3)
    while True:
        for device in (DECODER, RENAMED):
            soak.watcher.command(device, "acknowledge", "PRESS")
        record.committed = _journal(soak.folder / "state/journal.sqlite")
        at_site, at_hub = await _alarms(soak.manager), await _alarms(soak.hub_manager)
        record.active = {"site": set(at_site.values()), "hub": set(at_hub.values())}
        await _acknowledge_forgotten(soak.hub_manager, at_hub, record.committed)
        await asyncio.sleep(1)
        record.informed, record.hub_informed = soak.trapd.heard(), soak.hub_trapd.heard()
        record.spare_informed = soak.spare_trapd.heard()
        missing = any(next(promise(record), None) for promise in (no_event_lost, each_raise_has_its_clear))
        if not missing or time.monotonic() > deadline:
            return


def _journal(path):
    with contextlib.closing(sqlite3.connect(path)) as journal:
        rows = journal.execute("SELECT epoch, seq, device, type, fields FROM events ORDER BY seq").fetchall()
    head = ("epoch", "seq", "device", "event_type")
    return [json.loads(row[-1]) | dict(zip(head, row, strict=False)) for row in rows]


async def _alarms(manager):
    """The device and id of each active alarm, by its row."""
    cells = await manager.walk("rbAlarmTable")
    rows = [name.partition(".")[2] for name in cells if name.startswith("rbAlarmId.")]
    return {row: (cells.get(f"rbAlarmDevice.{row}"), cells[f"rbAlarmId.{row}"]) for row in rows}


async def _acknowledge_forgotten(manager, at_hub, committed):
    """Only the emergencies that the site has lost. Any other must clear at the hub with no help."""
    known = {(f"{SITE}.{event['device']}", event.get("alarm_id")) for event in committed if event.get("unit_id")}
    for row, (device, alarm_id) in at_hub.items():
        if alarm_id.startswith("emergency") and (device, alarm_id) not in known:
            await manager.run("snmpset", f"rbAlarmAck.{row}", "i", 1, options=["-t", "1"])
