"""Runs a bridge that breaks promises on purpose, to show that the soak notices: `sabotage NAME,NAME run -c FILE`."""

import asyncio
import logging
import os
import sys
from pathlib import Path

from bridge import collector, runner
from bridge.cli import main
from bridge.journal.destination import Destination
from bridge.store import Store

_leaked = []


def _wrap(owner, name):
    """The decorated function takes the method's place, and gets the method as its first argument."""

    def replace(wrapper):
        method = getattr(owner, name)
        setattr(owner, name, lambda *arguments, **named: wrapper(method, *arguments, **named))

    return replace


def _at_each_poll(action):
    @_wrap(runner.Runner, "poll_due")
    def _(poll_due, self):
        action()
        poll_due(self)


def no_event_lost():
    @_wrap(Destination, "next")
    async def _(next_events, self):
        return [event for event in await next_events(self) if event.seq % 10]


def no_event_out_of_order():
    @_wrap(Destination, "next")
    async def _(next_events, self):
        return (await next_events(self))[::-1]


def no_stale_value():
    @_wrap(Store, "update")
    def _(update, self, device, readings, lifetime):
        update(self, device, {point: device.values.get(point.key, v) for point, v in readings.items()}, lifetime)


def no_write_unasked_or_repeated():
    @_wrap(collector.Collector, "write")
    async def _(write, *arguments, **named):
        await write(*arguments, **named)
        return await write(*arguments, **named)


def polling_comes_back():
    begun = Path(sys.argv[-1]).with_name("begun")

    @_wrap(runner.Runner, "read_device")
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


if __name__ == "__main__":
    for name in sys.argv.pop(1).split(","):
        globals()[name]()
    main()
