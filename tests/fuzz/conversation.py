"""A whole collector against a scripted device, in a loop whose timeouts take no time.

A script is what the device sends after each request, joined by `NEXT`.
"""

import asyncio
import atexit
import contextlib
import functools
import logging
import math
import selectors
import tempfile
import time
from pathlib import Path
from unittest import mock

from bridge.alarms.engine import Alarms
from bridge.config.load import build_config
from bridge.errors import DeviceError
from bridge.journal.journal import Journal
from bridge.model import Kind
from bridge.service import make_runner
from bridge.state import StateDirectory
from bridge.store import Store

NEXT = b"\x1e\x1e"
POLLS = 4
TYPES = {Kind.FLAG: (bool,), Kind.TEXT: (str,), Kind.CHOICE: (str,)}


@functools.cache
def scratch():
    folder = tempfile.TemporaryDirectory(prefix="radiobridge-fuzz-")
    atexit.register(folder.cleanup)
    return Path(folder.name)


class _HastyLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.now, selector = 1000.0, selectors.SelectSelector()

        def select(timeout):
            self.now += timeout or 0
            return []

        selector.select = select
        super().__init__(selector)

    def time(self):
        return self.now

    def run_in_executor(self, executor, work, *arguments):
        done = self.create_future()
        done.set_result(work(*arguments))
        return done


class _Wire:
    """In place of a link. `answer` gives what the device sends next."""

    closed = None

    def __init__(self, answer):
        self._answer = answer

    def start(self, on_data, on_close):
        self._on_data, self._on_close = on_data, on_close

    def write(self, request):
        if reply := self._answer(request):
            asyncio.get_running_loop().call_soon(self._on_data, reply)

    def close(self, reason):
        if not self.closed:
            self.closed = reason
            self._on_close(reason)

    def pause(self, seconds=0):
        pass

    read_now = pause


class _Tracebacks(logging.Handler):
    """The bridge survives a collector's fault by logging it."""

    def __init__(self):
        super().__init__()
        self.errors = []

    def emit(self, record):
        if record.exc_info:
            self.errors.append(record.exc_info[1])


class Conversation:
    def __init__(self, device_type, settings=None, options=None):
        devices = {"dev": {"type": device_type, "url": "tcp://127.0.0.1:1", **(settings or {})}}
        self._config = build_config({"name": "fuzz", "devices": devices}, folder=scratch())
        self._options = options or {}

    def script(self, *scenes):
        """What the simulator says, with these scenes played between the polls."""
        simulator = self._config.devices["dev"].family.simulator.create(self._options)
        said, replies, scenes = [], [], list(scenes)
        simulator.send, simulator.clock = said.append, lambda: time.monotonic()
        simulator.connected()

        def answer(request):
            simulator.tick()
            if request:
                simulator.receive(request)
            elif replies and scenes:
                simulator.play(scenes.pop(0))
            replies.append(b"".join(said))
            said.clear()
            return replies[-1]

        assert self._run(answer), "the simulator was never understood"
        return NEXT.join(replies)

    def __call__(self, script):
        replies = iter(script.split(NEXT))
        self._run(lambda request: next(replies, b""))

    def _run(self, answer):
        tracebacks = _Tracebacks()
        with (
            mock.patch.object(logging.root, "handlers", [tracebacks]),
            mock.patch("bridge.runner.open_link", mock.AsyncMock(return_value=_Wire(answer))),
            asyncio.Runner(loop_factory=_HastyLoop) as runner,
            mock.patch("time.monotonic", runner.get_loop().time),
            contextlib.closing(StateDirectory(scratch())) as state,
        ):
            state.save = lambda name, data: None
            values = runner.run(self._talk(state))
        if tracebacks.errors:
            raise tracebacks.errors[0]
        return values

    async def _talk(self, state):
        store, journal = Store(), Journal(state, self._config.core.journal)
        runner = make_runner(self._config.devices["dev"], 1, store, Alarms(store, journal), state)
        store.add(device := runner.device)
        session = await runner.connect()
        for _ in range(POLLS):
            session.link.write(b"")  # its turn to speak unasked
            await asyncio.sleep(1)
            with contextlib.suppress(DeviceError):
                await runner.read_device()
            for key, value in device.values.items():
                assert type(value) in TYPES.get(device.points[key].metric.kind, (int, float)), (key, value)
                assert isinstance(value, str) or math.isfinite(value), (key, value)
        values = dict(device.values)
        await runner.stop()
        return values
