"""What a running bridge answers to the commands."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from bridge.alarms.alarm import plain_alarm_id
from bridge.cli.reloading import ConfigFile
from bridge.commands import Command
from bridge.errors import BridgeError, UsageError
from bridge.history.series import Step
from bridge.journal.query import Query
from bridge.service import Bridge
from bridge.times import rfc3339
from bridge.vocabulary import ACKNOWLEDGE, bridge_of

AT_ONCE = 500  # rows in one part, so that encoding it does not hold up the loop
PAUSE_SECONDS = 0.001


class Desk:
    def __init__(self, bridge: Bridge, file: ConfigFile) -> None:
        self._bridge, self._file = bridge, file

    async def answer(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        if not (handler := getattr(self, f"_do_{request.get('do')}", None)):
            raise BridgeError("the running bridge does not know this command; restart it after an upgrade")
        async for part in handler(request, person):
            yield part
            await asyncio.sleep(PAUSE_SECONDS)

    async def _do_alarms(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        """The first part is what is under maintenance, and the second what is shelved without being active."""
        engine = self._bridge.alarms
        yield {key: rfc3339(until) for key, until in engine.maintenance.ends().items()}
        yield [(*place, rfc3339(until)) for place, until in engine.shelves().items() if not engine.get(*place)]
        alarms = sorted(engine, key=lambda alarm: alarm.urgency)
        for start in range(0, len(alarms), AT_ONCE):
            yield [{"device": alarm.device} | alarm.payload() for alarm in alarms[start : start + AT_ONCE]]

    async def _do_command(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        gate, alarms = self._bridge.gate, self._bridge.alarms
        device_id, control, value = request["device"], request["control"], request["value"]
        if control == ACKNOWLEDGE.key and value:
            value = self._only(device_id, value)
        command = Command(device_id, control, value, f"cli {person}", person=person)
        named = [f"{alarm.id}: {alarm.text}" for alarm in gate.named_alarms(command) if not alarm.acknowledged]
        result = await gate.submit(command)
        await self._bridge.journal.flush()
        site_until = alarms.maintenance.ends().get(bridge_of(device_id))
        yield result.payload() | {
            "alarms": named,
            "site_maintenance": site_until and rfc3339(site_until),
            "only_on_hub": "." in device_id and alarms.maintenance.is_ours(device_id),
        }

    def _only(self, device_id: str, typed: str) -> str:
        """To the gate, the id of a call with no unit would mean those of all units."""
        alarms = self._bridge.alarms
        alarm = alarms.get(device_id, typed) or alarms.get(device_id, plain_alarm_id(typed))
        return f"{alarm.key}:{alarm.unit_id}" if alarm and alarm.of_unit else typed

    async def _do_events(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        query = Query(*request["query"])
        await self._bridge.search.check_device(query.device, {"bridge", *self._bridge.store.devices})
        async for batch in self._bridge.search.every(query):
            yield batch

    async def _do_history(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        """The first part is the series without its rows."""
        device_id, point, since, until, step = request["question"]
        series = await self._bridge.history.read(device_id, point, since, until, step and Step(step))
        yield series._replace(rows=[])
        for start in range(0, len(series.rows), AT_ONCE):
            yield series.rows[start : start + AT_ONCE]

    async def _do_reload(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        bridge, own = self._bridge, self._file.path.absolute()
        if Path(request["path"]).resolve() != own.resolve():
            raise UsageError(f"the running bridge reads {own}, and not this file")
        if refusal := await asyncio.shield(asyncio.create_task(self._file.reload(bridge))):
            raise BridgeError(f"{refusal}\nnot reloaded: the old config goes on running")
        if bridge.troubles:
            raise BridgeError("\n".join([*map(str, bridge.troubles), "reloaded, but that part does not run"]))
        yield bridge.config.warnings

    async def _do_flush(self, request: dict[str, Any], person: str) -> AsyncIterator[Any]:
        """Store all that is still in memory, and say where."""
        bridge = self._bridge
        await asyncio.gather(bridge.journal.flush(), bridge.history.flush())
        failure = bridge.journal.failure or bridge.history.failure
        yield {"name": bridge.name, "state_dir": str(bridge.state.path.absolute()), "failure": failure}
