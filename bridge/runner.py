"""Keeps one device connected and polled, and decides whether it is up."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import replace
from typing import Any

from bridge.alarms.engine import Alarms
from bridge.config.checked import DeviceConfig
from bridge.controls import Control
from bridge.errors import BadReply, DeviceError, LinkDown, Mismatch, NoReply, cause
from bridge.execution import Attempt, Executor
from bridge.links.claims import claim as claim_link
from bridge.links.link import Link
from bridge.links.opening import describe_loss, open_link
from bridge.links.telnet import negotiates
from bridge.logs import DeviceLog
from bridge.model import AlarmType, Value
from bridge.reporter import Reporter
from bridge.session import Claim, Session, Turns
from bridge.state import StateDirectory
from bridge.store import Device, Store
from bridge.vocabulary import DEVICE_DOWN

FAILURES_TO_DOWN = 3
FIRST_RETRY, LONGEST_RETRY = 0.1, 10.0
SHUTDOWN_SECONDS = 5
MAX_NOTICES = 100  # so that a device cannot fill the log or the memory with ever new ones
_DECLARED_DOWN = replace(DEVICE_DOWN, text="The device is down")


class Runner:
    """Its collector knows it only as a `CollectorHost`, and the gate only as something that `TakesCommands`."""

    def __init__(
        self, config: DeviceConfig, device: Device, store: Store, alarms: Alarms, state: StateDirectory
    ) -> None:
        self.config = config
        self.device = device
        self.store = store
        self.alarms = alarms
        self.state = state
        self.log = DeviceLog(device.id)
        self.turns = Turns()
        self.reporter = Reporter(device, store, alarms, state)
        self.tap: Callable[[bool, bytes], None] | None = None  # sees each chunk: sent or not, and its bytes
        self.visiting = False
        self.say: Callable[[str], None] = lambda text: self.log.warning("%s", text)  # takes each new notice
        self._noticed: set[str] = set()
        self._declared = ""  # why the device said that it stops, until a poll succeeds
        self._declarations = 0
        self.collector = config.family.collector(self, config.settings)
        self._session: Session[Any] | None = None
        self._executor = Executor(device, self.turns)
        self._wake = asyncio.Event()
        self._needs_setup = self._resynchronizing = self._stopping = self._has_slot = False
        self._failures = 0  # polls in a row
        self._down_as = DEVICE_DOWN
        self._complaints: set[str] = set()  # the kinds that are logged already, in this outage
        self._tasks: set[asyncio.Task[None]] = set()
        self._main: asyncio.Task[None] | None = None
        self._claim = contextlib.ExitStack()

    def start(self, delay: float = 0) -> None:
        self._claim = claim_link(self.collector.settings.url)
        self._main = self.spawn(self._keep_connected(delay))

    async def stop(self) -> None:
        self._stopping = True
        self._executor.close()
        try:
            async with asyncio.timeout(SHUTDOWN_SECONDS):
                if self._main:
                    self._main.cancel()
                    await asyncio.wait([self._main])
                await self.collector.shutdown()
        except (DeviceError, TimeoutError) as error:
            self.log.warning("could not finish with the device: %s", cause(error))
        except Exception:
            self.log.exception("the collector failed at shutdown")
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._session:
            self._session.link.close("the bridge is stopping")
        self._claim.close()

    def poll_due(self) -> None:
        """The scheduler's call. With the link closed, each one counts as a failed poll."""
        if self._session is None:
            self._count_failure()
        elif self.device.health.polling:
            # A poll out of turn, as after connecting, stands for the first slot that it runs into.
            self.device.health.missed += self._has_slot
            self._has_slot = True
        else:
            self._has_slot = True
            self._wake.set()

    def poll_soon(self, *, setup: bool = False) -> None:
        self._needs_setup |= setup
        self._wake.set()

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        def finished(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                self.log.error("%s", error, exc_info=None if isinstance(error, DeviceError) else error)

        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(finished)
        return task

    def event(self, event_type: str, fields: Mapping[str, Value | None]) -> None:
        self.alarms.device_event(self.device.id, event_type, fields)
        if self._session:
            self._session.count_event()

    def notice(self, text: str) -> None:
        if text not in self._noticed and len(self._noticed) < MAX_NOTICES:
            self._noticed.add(text)
            self.say(text)

    def declare_down(self, reason: str) -> None:
        self._declared, self._declarations = reason, self._declarations + 1
        self._complain("poll", reason)
        self._go_down()
        self.alarms.trouble(self.device.id, _DECLARED_DOWN, reason)

    def alarm_type(self, key: str) -> AlarmType:
        return self.reporter.alarm_type(key)

    async def execute(self, control: Control, value: Value | None, attempt: Attempt) -> Value | None:
        return await self._executor.execute(self.collector, control, value, attempt)

    # Talking to the device

    @property
    def link_open(self) -> bool:
        return self.device.health.link_open

    def connected(self) -> Session[Any]:
        if self._session is None:
            raise LinkDown(self.device.health.last_error or "the link is not open")
        return self._session

    def send(self, data: bytes) -> None:
        self.collector.before_sending(data)
        self.connected().send(data)

    async def request(
        self, data: bytes, claim: Callable[[Any], Claim], tries: int, timeout: float | None, *, write: bool
    ) -> list[Any]:
        timeout = timeout or self.collector.settings.timeout
        for _ in range(tries):
            async with self.turns.take():
                session = self.connected()
                if not session.in_step and not self._resynchronizing:
                    await self._resynchronize(session)
                session.link.read_now()  # what came before the request is not its reply, and may forbid sending it
                self.collector.before_sending(data)
                if write:
                    self._executor.permit_write(session.link)
                heard = session.bytes_received
                if (frames := await session.exchange(data, claim, timeout)) is not None:
                    return frames
        raise NoReply(self._no_reply(data, timeout, session, heard))

    async def _resynchronize(self, session: Session[Any]) -> None:
        self._resynchronizing = True
        try:
            await self.collector.resynchronize()
            session.in_step = True
        finally:
            self._resynchronizing = False

    def _no_reply(self, data: bytes, timeout: float, session: Session[Any], heard: int) -> str:
        settings = self.collector.settings
        message = f"no reply to {self.collector.name_request(data)} in {timeout:g} s on {settings.url}"
        on_serial = settings.url.scheme in ("serial", "rfc2217")
        if on_serial:
            message += f" at {settings.serial.baud} baud"
        if settings.url.scheme == "tcp" and negotiates(session.first_received):
            message += "; the other end speaks telnet, so use telnet:// or rfc2217://"
        elif session.bytes_received > heard:
            message += f"; it sent {session.last_received[:40]!r}, so check the type and the baud rate"
        elif not session.bytes_received:
            message += f"; check the {'cable, the baud rate' if on_serial else 'port number'} and the type"
        if on_serial and self.collector.serial_advice:
            message += f"; {self.collector.serial_advice}"
        return message

    def _tap(self, sent: bool, data: bytes) -> None:
        if self.collector.settings.debug:
            self.log.wire(sent, data)
        if self.tap:
            self.tap(sent, data)

    # Connecting and polling

    async def _keep_connected(self, delay: float) -> None:
        retry = FIRST_RETRY
        await asyncio.sleep(delay)
        while True:
            began = time.monotonic()
            with self._claim:  # a port that was unplugged may be back under another name
                self._claim = claim_link(self.collector.settings.url)
            try:
                session = await self.connect()
            except LinkDown as error:
                self._complain("open", str(error))
            else:
                while not session.link.closed:
                    self._wake.clear()
                    await self._poll(session)
                    await self._wake.wait()
                self.device.health.reconnects += 1
                if time.monotonic() - began > 10 * FIRST_RETRY:
                    retry = FIRST_RETRY
            await asyncio.sleep(retry)
            retry = min(retry * 2, self.device.interval, LONGEST_RETRY)

    async def open_link(self) -> Link:
        settings = self.collector.settings
        return await open_link(settings.url, settings.serial, self.collector.stand_in)

    async def connect(self) -> Session[Any]:
        link = await self.collector.open_link()
        self._needs_setup = self.device.health.link_open = True
        self._session = Session(link, self.collector.decoder(), self.collector.on_frame, self._tap, self._link_closed)
        return self._session

    async def read_device(self) -> None:
        """One poll. Raises `DeviceError`."""
        session, declarations = self.connected(), self._declarations
        try:
            await self._set_up_and_poll()
        except NoReply as error:
            raise NoReply(self._declared or str(error)) from None
        if session.link.closed:
            raise LinkDown(session.link.closed)
        if self._declarations != declarations:
            raise DeviceError(self._declared)
        self._declared = ""
        self.store.set_up(self.device, True)

    async def _set_up_and_poll(self) -> None:
        if self._needs_setup:
            self._needs_setup = False
            try:
                await self.collector.setup()
            except BaseException:
                self._needs_setup = True
                raise
        await self.collector.poll()

    async def _poll(self, session: Session[Any]) -> None:
        health = self.device.health
        began, heard = time.monotonic(), session.bytes_received
        health.polling = health.half_read = True
        try:
            await self.read_device()
        except Exception as error:
            if not isinstance(error, DeviceError):  # a fault of ours: the device must still go down, not freeze
                if "poll" not in self._complaints:
                    self.log.exception("the collector failed")
                error = BadReply(f"the collector failed: {error!r}")
            health.errors += 1
            self._down_as = _DECLARED_DOWN if isinstance(error, Mismatch) else DEVICE_DOWN
            if not session.link.closed:
                self._poll_failed(session, str(error), silent=session.bytes_received == heard)
        else:
            if self._complaints:
                self.log.info("answers again")
            self._failures, self._complaints, self._down_as = 0, set(), DEVICE_DOWN
            health.last_success, health.last_error = time.time(), ""
            health.poll_seconds = time.monotonic() - began
            health.polling, health.half_read, self.device.time = False, False, time.time()
            self.alarms.condition(self.device.id, DEVICE_DOWN, False)
            self.store.tell("device_polled", self.device)
        finally:
            health.polling = self._has_slot = False
            health.polls += 1

    def _poll_failed(self, session: Session[Any], reason: str, *, silent: bool) -> None:
        self.device.health.last_error = reason
        self._count_failure()
        if self._failures >= FAILURES_TO_DOWN or not self.device.up:
            self._complain("poll", reason)
            self._go_down()
        url = self.collector.settings.url
        renewable = url.over_tcp or url.scheme == "snmp"  # an agent's name may have a new address
        if silent and renewable and self.collector.reconnect_when_silent and self._failures % FAILURES_TO_DOWN == 0:
            session.link.close("silent for three polls")
            self.device.health.last_error = reason

    def _count_failure(self) -> None:
        self._failures += 1
        if self._failures >= FAILURES_TO_DOWN:
            self.alarms.condition(self.device.id, self._down_as, True, self.device.health.last_error)

    def _link_closed(self) -> None:
        reason = self.connected().link.closed
        self._session = None
        self.device.health.link_open = False
        if not self._stopping:
            self._complain("lost", describe_loss(self.collector.settings.url, reason or ""))
        self._go_down()
        self._wake.set()

    def _go_down(self) -> None:
        self._needs_setup = True
        self.store.set_up(self.device, False)
        self.alarms.suspend(self.device.id)
        self.collector.on_down()

    def _complain(self, kind: str, reason: str) -> None:
        """One line for each kind of failure in an outage. Losing the link is news only if it begins the outage."""
        self.device.health.last_error = reason
        repeat = kind in self._complaints or (kind == "lost" and self._complaints)
        self.log.log(logging.DEBUG if repeat else logging.WARNING, "%s", reason)
        self._complaints.add(kind)
