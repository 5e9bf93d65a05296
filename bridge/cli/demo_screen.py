"""The demo's live view in the terminal."""

import asyncio
import contextlib
import itertools
import time

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from bridge.cli.showing import show_event, show_value
from bridge.model import Prominence, Severity
from bridge.service import Bridge
from bridge.store import Device

EVENTS_SHOWN = 5
READINGS_SHOWN = 5
REFRESH_SECONDS = 0.5
REFRESHES_PER_TABLE = 20  # where the output is a file or a pipe


async def show(bridge: Bridge, stop: asyncio.Event) -> None:
    console = Console(highlight=False)
    seen = 0
    with Live(console=console, auto_refresh=False) if console.is_terminal else contextlib.nullcontext() as live:
        for refresh in itertools.count():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), REFRESH_SECONDS)
                return
            recent = [event for event in bridge.journal.recent if live or event.seq > seen]
            seen = bridge.journal.last_seq
            lines = [
                Text(f"{time.strftime('%X', time.localtime(event.time))} {show_event(event)}", no_wrap=bool(live))
                for event in recent[-EVENTS_SHOWN if live else 0 :]
            ]
            if live:
                live.update(Group(_table(bridge), Text(), *lines), refresh=True)
                continue
            for line in lines:
                console.print(line, soft_wrap=True)
            if refresh % REFRESHES_PER_TABLE == 2:
                console.print(_table(bridge))


def _table(bridge: Bridge) -> Table:
    table = Table("Device", "State", "Readings", box=None, pad_edge=False)
    for device in sorted(bridge.store.devices.values(), key=lambda device: (device.site, device.catalogue.number)):
        main = [
            point
            for point in device.points.values()
            if point.prominence is Prominence.MAIN and point.key in device.values
        ]
        readings = ", ".join(
            f"{point.title} {show_value(point, device.values[point.key])}" for point in main[:READINGS_SHOWN]
        )
        table.add_row(Text(device.id), _state(bridge, device), Text(readings))
    return table


def _state(bridge: Bridge, device: Device) -> Text:
    if alarms := sorted(bridge.alarms.of(device.id), key=lambda alarm: alarm.severity.rank):
        more = f" +{len(alarms) - 1}" if len(alarms) > 1 else ""
        return Text(alarms[0].key + more, "bold red" if alarms[0].severity is Severity.CRITICAL else "yellow")
    return Text("up", "green") if device.up else Text("down", "red")
