"""SET (RFC 3416, 4.2.5): each varbind becomes a command, and the gate must pass them all before one runs."""

import asyncio
import hashlib
import logging
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace

from bridge.alarms.alarm import LONGEST_SHELF, Alarm
from bridge.commands import Command, GateRefusal, Ground, Status
from bridge.controls import Control
from bridge.errors import Refused
from bridge.exporter import ExporterHost
from bridge.model import Value
from bridge.snmp.ber import OCTETS, Oid, first_content
from bridge.snmp.messages import Error, Pdu
from bridge.store import Device
from bridge.vocabulary import ACKNOWLEDGE, SILENCING, UNIT_ALARMS
from exporters.snmp.mib.syntax import Syntax
from exporters.snmp.view.tree import Tree

log = logging.getLogger(__name__)

REMEMBERED_SETS = 10_000
REMEMBERED_SECONDS = 310  # v3 takes a message from 150 s before its time to 150 s after
_ERRORS = {
    Ground.NO_SUCH_THING: Error.NO_CREATION,
    Ground.NOT_ALLOWED: Error.NO_ACCESS,
    Ground.BAD_VALUE: Error.WRONG_VALUE,
    Ground.NOT_NOW: Error.INCONSISTENT_VALUE,
    Ground.TOO_MANY: Error.RESOURCE_UNAVAILABLE,
}
Answer = Callable[[Error, int], None]  # takes the error-status and the error-index


class _Bad(Exception):
    def __init__(self, error: Error) -> None:
        self.error = error


@dataclass
class _Set:
    began: float
    answer: Answer | None  # of the latest try: a v3 manager no longer listens for the earlier ones
    outcome: tuple[Error, int] | None = None

    def end(self, error: Error, position: int = 0) -> None:
        answer, self.answer, self.outcome = self.answer, None, (error, position)
        if answer:
            answer(error, position)


class Writes:
    def __init__(self, bridge: ExporterHost, tree: Tree, waited: Callable[[], float] = float) -> None:
        """`waited` tells how long the request at hand may have lain unread."""
        self._bridge, self._tree, self._waited = bridge, tree, waited
        self._recent: OrderedDict[bytes, _Set] = OrderedDict()
        self.running: set[asyncio.Task[None]] = set()

    def set(self, request: Pdu, sender: object, source: str, answer: Answer) -> None:
        """The same request from the same `sender` is a retry: it gets the first one's answer, and writes nothing."""
        now = time.monotonic()
        while self._recent and (
            len(self._recent) >= REMEMBERED_SETS or now - next(iter(self._recent.values())).began > REMEMBERED_SECONDS
        ):
            self._recent.popitem(last=False)
        key = hashlib.sha256(repr((sender, request.request_id, request.names, request.values)).encode()).digest()
        if first := self._recent.get(key):
            first.answer = answer
            if first.outcome:
                first.end(*first.outcome)
            return
        this = self._recent[key] = _Set(now, answer)
        commands: dict[Oid, tuple[int, Command]] = {}  # of an object that is named twice, the last value counts
        for position, (name, value) in enumerate(zip(request.names, request.values, strict=True), 1):
            try:
                command = replace(self._command(name, value, source), waited=self._waited())
                self._check(command, [other for its_name, (_, other) in commands.items() if its_name != name])
            except _Bad as bad:
                this.end(bad.error, position)
                return
            except Exception:  # or this request and each of its retries would go unanswered
                log.exception("snmp: a SET failed")
                this.end(Error.GEN_ERR, position)
                return
            commands[name] = (position, command)
        task = asyncio.create_task(self._run(list(commands.values()), this))
        self.running.add(task)
        task.add_done_callback(self.running.discard)

    def _command(self, name: Oid, encoded: bytes, source: str) -> Command:
        column, index = self._tree.find(name)
        if not column or not (control := column.object.control):
            raise _Bad(Error.NOT_WRITABLE)
        row = column.rows.at(index)
        try:
            value = _value(column.object.syntax, control, encoded)
        except _Bad:
            if row is not None:
                self._check_access(Command(_device_of(row), control.key, None, source))
            raise
        if row is None:
            raise _Bad(Error.NO_CREATION if _possible(control, value) else Error.WRONG_VALUE)
        if isinstance(row, Alarm):
            value = self._only(row) if control is ACKNOWLEDGE else f"{row.id} {value}"
        return Command(_device_of(row), control.key, value, source)

    def _only(self, alarm: Alarm) -> str:
        """The id of an alarm with no unit is its bare key, which to the gate would mean those of all units too:
        even one that is raised while the command waits, or that a hub has not yet heard of.
        """
        broad = alarm.id in UNIT_ALARMS or self._bridge.alarms.find(alarm.device, alarm.id) != [alarm]
        return f"{alarm.id}:" if broad and not alarm.unit_id else alarm.id

    def _check(self, command: Command, others: list[Command]) -> None:
        try:
            self._bridge.gate.check(command, others)
        except GateRefusal as refusal:
            self._bridge.gate.refuse(command, str(refusal))
            raise _Bad(_ERRORS[refusal.ground]) from None

    def _check_access(self, command: Command) -> None:
        """For a varbind whose value cannot be read: `noAccess` comes before any fault of the value."""
        try:
            self._bridge.gate.check(command)
        except GateRefusal as refusal:
            if refusal.ground is Ground.NOT_ALLOWED:
                self._bridge.gate.refuse(command, str(refusal))
                raise _Bad(Error.NO_ACCESS) from None

    async def _run(self, commands: list[tuple[int, Command]], this: _Set) -> None:
        """In order, up to the first that fails. Nothing is ever undone: that would be a write that nobody asked for."""
        for done, (position, command) in enumerate(commands):
            result = await self._bridge.gate.submit(command)
            if result.status is not Status.OK:
                unchanged = not done and result.status is not Status.UNKNOWN
                this.end(Error.COMMIT_FAILED if unchanged else Error.UNDO_FAILED, position)
                return
        this.end(Error.NONE)


def _device_of(row: object) -> str:
    """A scalar is the bridge's own."""
    return row.device if isinstance(row, Alarm) else row.id if isinstance(row, Device) else "bridge"


def _value(syntax: Syntax, control: Control, encoded: bytes) -> Value:
    content = first_content(encoded)
    if encoded[0] != syntax.tag:
        raise _Bad(Error.WRONG_TYPE)
    if syntax.tag == OCTETS and len(content) > syntax.size:
        raise _Bad(Error.WRONG_LENGTH)
    try:
        value = syntax.decode(content)
    except ValueError:
        raise _Bad(Error.WRONG_VALUE) from None
    if control is ACKNOWLEDGE and value != "true":
        raise _Bad(Error.WRONG_VALUE)
    return value


def _possible(control: Control, value: Value) -> bool:
    """Whether any row could take it."""
    if control in SILENCING:
        return 0 <= int(value) <= LONGEST_SHELF
    try:
        control.parse(value)
    except Refused:
        return False
    return True
