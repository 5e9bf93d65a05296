"""Carries out the commands that the gate has admitted for one device."""

import asyncio
import time
from dataclasses import dataclass
from typing import Any, Protocol

from bridge.collector import Collector
from bridge.controls import Control
from bridge.errors import LinkDown, NoReply, Refused
from bridge.links.link import Channel
from bridge.model import Value
from bridge.session import Turns
from bridge.store import Device


@dataclass
class Attempt:
    """One command on its way to the device."""

    deadline: float  # monotonic; nothing is written after it
    written: bool = False
    before: Value | None = None  # its point's value when its turn came
    task: "asyncio.Task[Any] | None" = None
    control: Control | None = None  # as it was allowed


class TakesCommands(Protocol):
    """What the gate knows of a running device."""

    async def execute(self, control: Control, value: Value | None, attempt: Attempt) -> Value | None: ...


class Executor:
    """Runs one command at a time, and judges it again at the last moment: much can change while it waits."""

    def __init__(self, device: Device, turns: Turns) -> None:
        self._device = device
        self._turns = turns
        self._attempt: Attempt | None = None
        self._closed = False

    def close(self) -> None:
        """Refuse the commands whose turn has not come yet."""
        self._closed = True

    async def execute(
        self, collector: Collector[Any, Any], control: Control, value: Value | None, attempt: Attempt
    ) -> Value | None:
        """Run a command ahead of waiting polls."""
        try:
            async with asyncio.timeout(attempt.deadline - time.monotonic()) as waiting, self._turns.take(urgent=True):
                waiting.reschedule(None)
                if self._closed or not self._device.up:
                    raise Refused("the bridge is stopping" if self._closed else "the device is down")
                self._check_allowed(control)
                self._attempt, attempt.task, attempt.control = attempt, asyncio.current_task(), control
                attempt.before = self._device.values.get(control.key)
                try:
                    return await collector.execute(control, value)
                finally:
                    self._attempt = None
        except TimeoutError:
            raise NoReply("it expired while it waited for the device") from None

    def permit_write(self, link: Channel) -> None:
        """Call this just before each write. One that a collector makes of its own accord, such as an unkey, passes."""
        attempt = self._attempt
        if attempt is None or attempt.task is not asyncio.current_task():
            return
        if link.closed:
            raise LinkDown(link.closed)
        if not attempt.written:
            if time.monotonic() > attempt.deadline:
                raise Refused("it expired while it waited for the device")
            self._check_allowed(attempt.control)  # a collector may read for seconds before it writes
        attempt.written = True

    def _check_allowed(self, control: Control | None) -> None:
        if control not in self._device.controls.values():
            raise Refused("a reload changed what is allowed while it waited")
