"""The one way to a device for every command, whichever protocol brought it."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Protocol

from bridge.alarms.alarm import Alarm, Origin, parse_maintenance, parse_shelving, plain_alarm_id
from bridge.alarms.engine import Alarms
from bridge.budget import Budget
from bridge.commands import Command, GateRefusal, Ground, Result, Status
from bridge.config.settings import CoreSettings
from bridge.controls import Control
from bridge.errors import DeviceError, Refused, Rejected, suggest
from bridge.execution import Attempt, TakesCommands
from bridge.journal.journal import Journal
from bridge.model import Value
from bridge.remembered import Remembered, ready
from bridge.store import Store
from bridge.vocabulary import (
    ACKNOWLEDGE,
    BRIDGE_ALARMS,
    MAINTENANCE,
    SHELVE,
    SILENCING,
    UNIT_ALARMS,
    bridge_of,
)

log = logging.getLogger(__name__)

REMEMBERED_IDS = 10_000
MAX_SHOWN = 128  # of a sender's text in an event


class Relay(Protocol):
    """Carries commands to the sites of a hub, whose own gates decide."""

    def check(self, command: Command) -> None:
        """Raise `GateRefusal` if it cannot be passed on."""

    async def relay(self, command: Command, deadline: float) -> Result:
        """The site's result. `deadline` is monotonic."""


class Gate:
    def __init__(
        self,
        settings: CoreSettings,
        store: Store,
        alarms: Alarms,
        journal: Journal,
        runners: Mapping[str, TakesCommands],
    ) -> None:
        self.relay: Relay | None = None
        self.results: Counter[Status] = Counter()
        self._store = store
        self._alarms = alarms
        self._journal = journal
        self._runners = runners
        self._closed = False
        self._waiting: Counter[str] = Counter()
        self._running: set[asyncio.Task[Result]] = set()
        # Apart, so that a flood of refusals cannot make us forget a command that ran.
        self._ran, self._refused = Remembered(REMEMBERED_IDS), Remembered(REMEMBERED_IDS)
        self.configure(settings)

    def configure(self, settings: CoreSettings) -> None:
        self._settings = settings
        self._budgets: dict[str, Budget] = {}

    def check(self, command: Command, together_with: Sequence[Command] = ()) -> None:
        """Raise `GateRefusal` if `submit` would refuse it now, after those others. Nothing is sent or recorded."""
        self._admit(command, sum(other.device == command.device for other in together_with))

    def submit(self, command: Command) -> "asyncio.Future[Result]":
        """Commands for one device run in the order of these calls. The future always gets a result, and cancelling
        it does not stop the command.
        """
        if command.id is not None and (first := self._ran.get(command) or self._refused.get(command)):
            return asyncio.shield(first)
        result: asyncio.Future[Result]
        try:
            control, value = self._admit(command, 0)
        except GateRefusal as refusal:
            result, memory = ready(self.refuse(command, str(refusal))), self._refused
        else:
            result, memory = self._start(command, control, value), self._ran
        if command.id is not None:
            memory.add(command, result)
        return asyncio.shield(result)

    def named_alarms(self, command: Command) -> list[Alarm]:
        """The active alarms that it names, if it is an acknowledgement."""
        wanted = "all" if command.value is None else str(command.value).strip()
        return self._alarms.find(command.device, wanted) if command.control == ACKNOWLEDGE.key else []

    def refuse(self, command: Command, reason: str) -> Result:
        """Record a command that is not run, as an exporter does with one that was retained or cannot be read."""
        return self._record(
            command, Result(command.id, command.control, Status.REFUSED, None, reason), self._before(command)
        )

    def close(self) -> None:
        self._closed = True

    async def drain(self) -> None:
        await asyncio.gather(*self._running)

    def _admit(self, command: Command, ahead: int) -> tuple[Control | None, Value | None]:
        """The control and the typed value; no control for a command that is another site's to judge."""
        control, value = None, None
        if "." in command.device and self.relay and not self._is_for_orphans(command):
            self.relay.check(command)
        else:
            control = self._control(command)
            try:
                value = control.parse("PRESS" if control is ACKNOWLEDGE and command.value is None else command.value)
                if control is SHELVE:
                    wanted, seconds = self._shelf(command.device, str(value))
                    if (
                        command.person
                        and seconds
                        and wanted in UNIT_ALARMS
                        and not self._alarms.get(command.device, wanted)
                    ):
                        raise ValueError(f"each unit has an alarm of its own, so name one, as in {wanted}:300")
                elif control is MAINTENANCE:
                    parse_maintenance(str(value))
            except (Refused, ValueError) as error:
                raise GateRefusal(Ground.BAD_VALUE, str(error)) from None
        if command.expires is not None and command.expires <= time.time():
            raise GateRefusal(Ground.NOT_NOW, "the command has expired")
        if command.waited >= self._settings.commands.max_wait:
            raise GateRefusal(Ground.NOT_NOW, f"it expired while the bridge stood still for {command.waited:.0f} s")
        if self._closed:
            raise GateRefusal(Ground.NOT_NOW, "the bridge is stopping")
        if control is ACKNOWLEDGE:
            if str(value).lower() not in ("press", "all") and not self._alarms.find(command.device, str(value)):
                raise GateRefusal(Ground.BAD_VALUE, f"{command.device} has no active alarm {value}")
            return control, value
        if control and control not in SILENCING and not self._store.devices[command.device].up:
            raise GateRefusal(Ground.NOT_NOW, f"{command.device} is down")
        limits = self._settings.commands
        if self._waiting[command.device] + ahead >= limits.queue:
            raise GateRefusal(Ground.TOO_MANY, f"the queue is full: {limits.queue} commands wait for {command.device}")
        if self._budgets.setdefault(command.device, Budget(limits.rate, 2 * limits.rate)).left() < 1 + ahead:
            raise GateRefusal(Ground.TOO_MANY, f"over the rate limit of {limits.rate} commands a second")
        return control, value

    def _control(self, command: Command) -> Control:
        declared = {control.key: control for control in (ACKNOWLEDGE, *SILENCING)}
        allowed: Mapping[str, Control]
        if command.device == "bridge":
            allowed = {key: declared[key] for key in self._settings.allow}
        elif command.device in self._runners:
            device = self._store.devices[command.device]
            declared, allowed = declared | device.catalogue.control, device.controls
        elif self._alarms.count(command.device) or self._alarms.maintenance.is_ours(
            command.device
        ):  # it has left the config
            allowed = {}
        else:
            ids = self._ids()
            whole_site = {f"{command.device}.bridge"} & ids  # on a hub, a site's name alone
            hint = f"; {suggest(command.device, whole_site or ids)}" if command.person else ""
            raise GateRefusal(Ground.NO_SUCH_THING, f"unknown device {command.device[:MAX_SHOWN]}{hint}")
        if command.control not in declared:
            raise GateRefusal(Ground.NO_SUCH_THING, f"unknown control; {suggest(command.control, declared)}")
        if command.control == ACKNOWLEDGE.key or (command.person and declared[command.control] in SILENCING):
            return declared[command.control]
        if command.control not in allowed:
            raise GateRefusal(
                Ground.NOT_ALLOWED, f"{command.control} is not allowed: it is not in the allow list of {command.device}"
            )
        return allowed[command.control]

    def _ids(self) -> set[str]:
        return {"bridge", *self._store.devices, *map(bridge_of, self._store.devices)}

    def _is_for_orphans(self, command: Command) -> bool:
        """On a hub: it acknowledges only units' alarms that their site no longer has."""
        found = self.named_alarms(command)
        return bool(found) and all(alarm.of_unit and alarm.origin is not Origin.MIRRORED for alarm in found)

    def _shelf(self, device_id: str, text: str) -> tuple[str, float]:
        """`emergency:0300 2h` as an alarm id and seconds."""
        wanted, seconds = parse_shelving(text)
        key = wanted.partition(":")[0]
        known = self._alarms.keys(device_id) | {alarm.key for alarm in BRIDGE_ALARMS if device_id == "bridge"}
        if key.lower() not in known:
            raise ValueError(f"{device_id} has no such alarm; {suggest(key, known)}")
        exact = [alarm.id for alarm in self._alarms.of(device_id) if alarm.id.lower() == wanted.lower()]
        return exact[0] if exact else plain_alarm_id(wanted), seconds

    def _start(self, command: Command, control: Control | None, value: Value | None) -> "asyncio.Future[Result]":
        if control is ACKNOWLEDGE:
            found = [a for a in self._alarms.find(command.device, str(value)) if _is_meant(a, command, str(value))]
            for alarm in found:
                self._alarms.acknowledge(alarm, command.source)
                if command.person and alarm.of_unit:  # to them the matter is closed, so the unit's next call is news
                    self._alarms.shelve(alarm.device, alarm.id, 0, command.source)
            return ready(self._record(command, Result(command.id, command.control, Status.OK, len(found)), None))
        self._budgets[command.device].spend()
        if control in SILENCING:
            if control is SHELVE:
                until = self._alarms.shelve(command.device, *self._shelf(command.device, str(value)), command.source)
            else:
                until = self._alarms.maintenance.set(command.device, parse_maintenance(str(value)), command.source)
            return ready(self._record(command, Result(command.id, command.control, Status.OK, until), None))
        wait = self._settings.commands.max_wait - command.waited
        if command.expires is not None:
            wait = min(wait, command.expires - time.time())
        self._waiting[command.device] += 1
        runner = self._runners.get(command.device)
        task = asyncio.create_task(self._run(command, runner, control, value, Attempt(time.monotonic() + wait)))
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return task

    async def _run(
        self,
        command: Command,
        runner: TakesCommands | None,
        control: Control | None,
        value: Value | None,
        attempt: Attempt,
    ) -> Result:
        attempt.before = self._before(command)
        try:
            if runner and control:
                result = Result(command.id, command.control, Status.OK, await runner.execute(control, value, attempt))
            elif self.relay:
                result = await self.relay.relay(command, attempt.deadline)
            else:
                raise Refused("the hub has stopped")
        except Exception as error:
            if not isinstance(error, DeviceError):
                log.exception("%s: %s failed", command.device, command.control)
            status = Status.FAILED if isinstance(error, Rejected) else Status.UNKNOWN
            result = Result(
                command.id, command.control, status if attempt.written else Status.REFUSED, None, str(error)
            )
        finally:
            self._waiting[command.device] -= 1
        log.info("%s: %s from %s: %s", command.device, command.control, command.source, result.error or result.status)
        return self._record(command, result, attempt.before)

    def _before(self, command: Command) -> Value | None:
        self._store.expire()
        device = self._store.devices.get(command.device)
        return device.values.get(command.control) if device else None

    def _record(self, command: Command, result: Result, before: Value | None) -> Result:
        self.results[result.status] += 1
        # On a hub, only a known site's `<site>.bridge` gets as far as a result that is not a refusal.
        known = (
            command.device in self._store.devices or command.device == "bridge" or result.status is not Status.REFUSED
        )
        given = command.value
        requested = str(given) if isinstance(given, str | float | int) else None
        fields = result.payload() | {
            "control": command.control[:MAX_SHOWN],
            "source": command.source,
            "requested": requested and requested[:MAX_SHOWN],
            "before": before,
            "target": None if known else command.device[:MAX_SHOWN],
        }
        self._journal.append(command.device if known else "bridge", "command", fields)
        return result


def _is_meant(alarm: Alarm, command: Command, wanted: str) -> bool:
    """An acknowledgement that does not name the one alarm takes only what its sender can have seen."""
    named = ":" in wanted or (wanted.lower() == alarm.id and not alarm.of_unit)
    if named or not command.shown or not alarm.raised:
        return True
    return alarm.raised.seq <= command.shown.every or alarm.raised.seq in command.shown.more
