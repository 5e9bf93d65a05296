"""Ways to make the bridge break a promise on purpose, to show that the soak notices. Each has its promise's name."""

import asyncio
import logging
import os
import sys
from pathlib import Path
from types import SimpleNamespace

from bridge import collector, runner
from bridge.alarms.engine import Alarms
from bridge.journal import epochs
from bridge.journal.destination import Destination
from bridge.store import Store

_leaked = []


def wrap(owner, name):
    """The decorated function takes the method's place, and gets the method as its first argument."""

    def replace(wrapper):
        method = getattr(owner, name)
        setattr(owner, name, lambda *arguments, **named: wrapper(method, *arguments, **named))

    return replace


def _at_each_poll(action):
    @wrap(runner.Runner, "poll_due")
    def _(poll_due, self):
        action()
        poll_due(self)


def no_event_lost():
    @wrap(Destination, "next")
    async def _(next_events, self):
        return [event for event in await next_events(self) if event.seq % 10]


def no_event_out_of_order():
    @wrap(Destination, "next")
    async def _(next_events, self):
        return (await next_events(self))[::-1]


def emergency_within_5_s():
    @wrap(Alarms, "device_event")
    def _(device_event, *arguments):
        asyncio.get_running_loop().call_later(5.5, device_event, *arguments)


def each_raise_has_its_clear():
    @wrap(Alarms, "_clear")
    def _(clear, self, alarm, *arguments, **named):
        alarm.announced &= not alarm.unit_id.endswith("0")
        return clear(self, alarm, *arguments, **named)


def no_emergency_ends_unseen():
    @wrap(Alarms, "configure")
    def _(configure, self, *arguments, **named):
        configure(self, *arguments, **named)
        for alarm in [alarm for alarm in self if alarm.key == "emergency"]:
            self._clear(alarm)


def no_number_used_twice():
    """It shows after a restore."""
    epochs.secrets = SimpleNamespace(token_hex=lambda size: "00" * size)


def no_stale_value():
    @wrap(Store, "update")
    def _(update, self, device, readings, lifetime):
        update(self, device, {point: device.values.get(point.key, v) for point, v in readings.items()}, lifetime)


def no_write_unasked_or_repeated():
    @wrap(collector.Collector, "write")
    async def _(write, *arguments, **named):
        await write(*arguments, **named)
        return await write(*arguments, **named)


def polling_comes_back():
    begun = Path(sys.argv[-1]).with_name("begun")

    @wrap(runner.Runner, "read_device")
    async def _(read_device, self):
        health = self.device.health
        if not begun.exists():
            health.errors = health.reconnects = 0
        elif health.errors + health.reconnects:
            await asyncio.Event().wait()
        await read_device(self)


def memory_flat():
    _at_each_poll(lambda: _leaked.append(b"x" * 1_000_000))


def descriptors_flat():
    _at_each_poll(lambda: _leaked.append(os.dup(0)))


def no_traceback():
    logging.getLogger("bridge").error("on purpose", exc_info=_failure())


def _failure():
    try:
        raise RuntimeError
    except RuntimeError as error:
        return error
