"""Waits until the hubs show what they should."""

import asyncio
import re
import time

from tests.support.prometheus import scrape
from tests.support.waiting import PATIENCE

# These series tell of the bridge that serves them, or are clocks, which a metered site lets run unreported.
NOT_COMPARED = re.compile(r"radiobridge_(link_|poll|reconnects|events_|alarm|further_call|device_info|\w+_seconds\{)")


async def settled(what_is_wrong, timeout=PATIENCE):
    """Asks once a second until the list is empty, and fails with the last one."""
    deadline = time.monotonic() + timeout
    while wrong := await what_is_wrong():
        assert time.monotonic() < deadline, f"after {timeout} s, {len(wrong)} wrong: {'; '.join(wrong[:10])}"
        await asyncio.sleep(1)


async def show(hubs, alarms, *, listed=True, timeout=PATIENCE):
    async def wrong():
        tables = {hub.name: await hub.alarms() for hub in hubs}
        return [
            f"{name} {'lacks' if listed else 'still has'} {' '.join(alarm)}"
            for name, table in tables.items()
            for alarm in alarms
            if (alarm in table) != listed
        ]

    await settled(wrong, timeout)


async def mirror(hubs, sites):
    """Each device is up at each hub, with the values that its site has. Returns how many values that is."""
    wanted = {}

    async def wrong():
        wanted.clear()
        for site in sites:
            values = await scrape(site.http)
            for device in site.config["devices"]:
                label, at_hub = f'device="{device}"', f'device="{site.name}.{device}"'
                series = (each for each in values if label in each and not NOT_COMPARED.match(each))
                wanted.update({each.replace(label, at_hub): values[each] for each in series})
                wanted[f"radiobridge_device_up{{{at_hub}}}"] = 1
        shown = {hub.name: await scrape(hub.http) for hub in hubs}
        return [
            f"{name} has {values.get(series)} for {series}, not {value}"
            for name, values in shown.items()
            for series, value in wanted.items()
            if values.get(series) != value
        ]

    await settled(wrong)
    return len(wanted)
