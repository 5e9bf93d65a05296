"""Passes commands from the hub to a site, whose own gate decides."""

import asyncio
import contextlib
import re
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from pydantic import ValidationError

from bridge.alarms.alarm import Alarm, Origin, parse_maintenance, parse_shelving
from bridge.commands import Command, GateRefusal, Ground, Result, Status
from bridge.errors import Refused
from bridge.exporter import ExporterHost
from bridge.model import Value
from bridge.times import rfc3339
from bridge.vocabulary import ACKNOWLEDGE, MAINTENANCE, SHELVE, SILENCING
from exporters.mqtt.hub.messages import SiteResult
from exporters.mqtt.hub.settings import ALARMS
from exporters.mqtt.hub.site import Site
from exporters.mqtt.payloads import encode
from exporters.mqtt.site.commands import BY
from exporters.mqtt.site.commands import SOURCE as MQTT
from exporters.mqtt.topics import BRIDGE

ANSWER_SECONDS = 10  # after its expiry, for the device to answer and the result to travel
_HOW = "; it must be in the allow list of that site's own config"
_OWN_KEYS = {alarm.key for alarm in ALARMS}
_SITE_LACKS_IT = re.compile(" has no active alarm |^unknown device")  # as the gate of every release words it


class SiteRelay:
    def __init__(self, bridge: ExporterHost, sites: Mapping[str, Site], publish: Callable[[str, bytes], bool]) -> None:
        self._bridge = bridge
        self._sites = sites
        self._publish = publish
        self._awaited: dict[tuple[str, str | None], asyncio.Future[SiteResult | None]] = {}

    def check(self, command: Command) -> None:
        self._plan(command)

    async def relay(self, command: Command, deadline: float) -> Result:
        site, value, own = self._plan(command)
        if own:
            return Result(command.id, command.control, Status.OK, self._run_here(site, command, value))
        device, relay_id = command.device.partition(".")[2], f"{self._bridge.name}-{secrets.token_hex(8)}"
        left = deadline - time.monotonic()
        expires = rfc3339((site.now() or 0) + left)  # by the site's clock, which is the one that judges it
        request = {"value": "PRESS" if value is None else value, "id": relay_id, "expires": expires}
        if command.person and not site.first_release:
            request[BY] = f"{command.person} at {self._bridge.name}"
        if not self._publish(site.topics.of(device, f"set/{command.control}"), encode(request)):
            raise Refused("the hub has lost its broker")
        wanted = str(request["value"]) if command.control == ACKNOWLEDGE.key else ""
        meant = self._bridge.alarms.find(command.device, wanted)
        answer = self._awaited[site.name, relay_id] = asyncio.get_running_loop().create_future()
        await asyncio.wait([answer], timeout=left + ANSWER_SECONDS)
        del self._awaited[site.name, relay_id]
        if not answer.done() or (result := answer.result()) is None:
            return Result(command.id, command.control, Status.UNKNOWN, None, f"no result came from {site.name}")
        if result.status is Status.OK:
            site.alarms.acknowledged(meant)
        elif _SITE_LACKS_IT.search(result.error or "") and (lost := self._still_active(meant)):
            for alarm in lost:
                self._bridge.alarms.acknowledge(replace(alarm, origin=Origin.LATCHED), command.source)
            return Result(command.id, command.control, Status.OK, len(lost))
        return Result(command.id, command.control, result.status, result.value, result.error)

    def received(self, site: str, payload: bytes) -> None:
        with contextlib.suppress(ValidationError):
            result = SiteResult.model_validate_json(payload)
            if (answer := self._awaited.get((site, result.id))) and not answer.done():
                answer.set_result(result)

    def give_up(self) -> None:
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_result(None)

    def _still_active(self, alarms: list[Alarm]) -> list[Alarm]:
        """Those of units, as the hub has them now."""
        now = ((alarm, self._bridge.alarms.get(alarm.device, alarm.id)) for alarm in alarms if alarm.of_unit)
        return [copy for alarm, copy in now if copy and copy.since == alarm.since]

    def _plan(self, command: Command) -> tuple[Site, Value | None, bool]:
        """The site, the typed value, and whether it concerns one of the hub's own alarms about that site."""
        name, _, device = command.device.partition(".")
        site = self._sites.get(name)
        if not site or not (device == BRIDGE or device in site.devices or self._bridge.alarms.count(command.device)):
            raise GateRefusal(Ground.NO_SUCH_THING, "unknown device")
        too_old = (
            site.first_release
            and site.now() is not None
            and not self._bridge.alarms.maintenance.is_ours(command.device)
        )
        if command.control == MAINTENANCE.key and too_old:
            raise GateRefusal(Ground.NOT_ALLOWED, f"{name} runs a release that has no maintenance; upgrade it")
        controls = site.devices[device].device.controls if device in site.devices else {}
        allowed = {control.key: control for control in SILENCING} if device == BRIDGE else controls
        if not (control := ACKNOWLEDGE if command.control == ACKNOWLEDGE.key else allowed.get(command.control)):
            raise GateRefusal(Ground.NOT_ALLOWED, f"{name} does not allow this control on {device}{_HOW}")
        try:
            value = control.parse("PRESS" if control is ACKNOWLEDGE and command.value is None else command.value)
            own = device == BRIDGE and str(value).partition(" ")[0] in _OWN_KEYS
            if own and control is SHELVE:
                parse_shelving(str(value))
            elif control is ACKNOWLEDGE:
                own |= bool(command.person) and site.now() is None  # or nothing could stop a dead site's reminders
            elif control is MAINTENANCE:
                # Only the hub can silence a site that is switched off, and only the hub can end that.
                ends_ours = not parse_maintenance(str(value)) and self._bridge.alarms.maintenance.is_ours(
                    command.device
                )
                own = device == BRIDGE and (site.now() is None or ends_ours)
        except (Refused, ValueError) as error:
            raise GateRefusal(Ground.BAD_VALUE, str(error)) from None
        if own and control in SILENCING and not (command.person or control.key in self._bridge.config.core.allow):
            raise GateRefusal(Ground.NOT_ALLOWED, f"{control.key} is not in the hub's own allow list")
        if own and control is ACKNOWLEDGE and command.person and not self._bridge.gate.named_alarms(command):
            raise GateRefusal(Ground.BAD_VALUE, f"{command.device} has no such active alarm")
        if not own and command.source.partition(" ")[0] == MQTT:  # or the hub's topics would reach every site
            raise GateRefusal(Ground.NOT_ALLOWED, "another site's device takes commands on its own topics")
        if not own and site.now() is None:
            raise GateRefusal(Ground.NOT_NOW, f"{name} cannot be reached")
        return site, value, own

    def _run_here(self, site: Site, command: Command, value: Value | None) -> Value | None:
        alarms, text, unreachable = self._bridge.alarms, str(value), site.now() is None
        if command.control == SHELVE.key:
            return alarms.shelve(command.device, *parse_shelving(text), command.source)
        if command.control == MAINTENANCE.key:
            if not (seconds := parse_maintenance(text)) and unreachable:
                alarms.maintenance.mirror(command.device, 0)
            return alarms.maintenance.set(command.device, seconds, command.source)
        copies_too = bool(command.person) and unreachable
        found = [a for a in alarms.find(command.device, text) if copies_too or a.origin is not Origin.MIRRORED]
        for alarm in found:
            alarms.acknowledge(alarm, command.source)
        return len(found)
