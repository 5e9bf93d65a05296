"""Puts the agent and its notification senders together."""

import asyncio
import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from bridge.config.checked import Config
from bridge.config.fields import Endpoint
from bridge.errors import BridgeError, CannotListen
from bridge.exporter import Exporter, ExporterHost, Trial
from bridge.journal.destination import Destination
from bridge.store import Changes, Device
from exporters.snmp.engine import Engine
from exporters.snmp.mib.bridge_mib import DISCONTINUITY, bridge_module
from exporters.snmp.mib.mib_text import export_mibs_with_base
from exporters.snmp.notify.notifications import Notices
from exporters.snmp.notify.sender import Sender, carrier_for
from exporters.snmp.notify.trial import try_target
from exporters.snmp.requests.agent import Agent
from exporters.snmp.requests.writes import Writes
from exporters.snmp.settings import SnmpSettings, Target
from exporters.snmp.templates import TEMPLATES
from exporters.snmp.view.breaks import Breaks
from exporters.snmp.view.entities import Entities
from exporters.snmp.view.standard import standard_columns
from exporters.snmp.view.tables import Tables
from exporters.snmp.view.tree import Column, Tree
from exporters.snmp.wire.listener import Listener

log = logging.getLogger(__name__)

GOODBYE_SECONDS = 2


class SnmpExporter(Exporter[SnmpSettings]):
    section = "snmp"
    settings_model = SnmpSettings
    exports = {"mibs": export_mibs_with_base, **TEMPLATES}  # noqa: RUF012

    def __init__(self, bridge: ExporterHost, settings: SnmpSettings) -> None:
        super().__init__(bridge, settings)
        self.engine = Engine(bridge.state, settings)
        self._counts: Counter[str] = Counter()
        self._tree = Tree(self._counts)
        self._tables = Tables(bridge, settings.enterprise, self._tree, self._counts)
        self._entities = Entities(bridge, self._tables.devices, self.engine)
        self._tree.add((*standard_columns(bridge.name, settings, self.engine, self._counts), *self._entities.columns()))
        self._breaks = Breaks(self.engine.ticks)
        discontinuity = bridge_module(settings.enterprise).object[DISCONTINUITY]
        self._tree.add([Column(discontinuity, self._tables.devices, self._breaks.of)])
        self._writes = Writes(bridge, self._tree, lambda: max(each.unread.waited() for each in self._listeners))
        self._listeners: list[Listener] = []
        self._unbound = list(settings.listen)
        self._destinations: list[Destination] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._give_up_usm: Callable[[], None] = lambda: None

    @property
    def addresses(self) -> list[Endpoint]:
        """Where the agent listens, with the ports that it got for any 0."""
        return [listener.address for listener in self._listeners]

    @property
    def address(self) -> Endpoint:
        return self.addresses[0]

    @classmethod
    def trials(cls, config: Config, *, notify: bool) -> Mapping[str, Trial]:
        settings: SnmpSettings = config.sections[cls.section]
        named = zip(_names(settings.targets), settings.targets, strict=True)
        return {
            name: partial(try_target, config.name, settings, target)
            for name, target in named
            if target.inform or target.source
        }

    async def start(self) -> None:
        settings = self.settings
        # Cursors come before any await, so that a new target misses no event.
        self._destinations = [
            self.bridge.journal.destination(name, alarms_only=True) for name in _names(settings.targets)
        ]
        for device in self.bridge.store.devices.values():
            self.device_described(device)
        await self._bind()
        if self.trouble and not self.tolerant:
            raise self.trouble
        self._note_hidden(self.bridge.store.devices.values())
        self._tasks.append(asyncio.create_task(self.engine.keep_up()))
        if failure := await self.engine.save():
            self._tasks.append(asyncio.create_task(self.engine.save_later(failure)))
        usm = v3 = None
        if settings.users:
            from exporters.snmp.requests.v3 import V3Requests
            from exporters.snmp.usm import Usm

            usm = Usm.take_over(self.engine, settings.users)
            usm = usm or await asyncio.to_thread(Usm, self.engine, settings.users, self.engine.id)
            self._give_up_usm = usm.give_up
            v3 = V3Requests(settings, self.engine, usm, self._counts)
        self._agent = Agent(settings, self.bridge.store, self._tree, self._writes, self._counts, v3)
        self._serve(self._listeners)
        notices = Notices(self.bridge, settings.enterprise)
        for target, destination in zip(settings.targets, self._destinations, strict=True):
            carrier = carrier_for(target, settings, self.engine, usm)
            sender = Sender(target, destination, carrier, notices, settings.heartbeat, self._own_hosts)
            self._tasks.append(asyncio.create_task(sender.run()))

    async def retry(self) -> None:
        self._serve(await self._bind())
        self._note_hidden(self.bridge.store.devices.values())

    async def stop(self) -> None:
        for listener in self._listeners:
            listener.pause()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(GOODBYE_SECONDS):
                while self._writes.running or any(d.connected and d.backlog for d in self._destinations):
                    await asyncio.sleep(0.01)
        tasks = [*self._tasks, *self._writes.running]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for destination in self._destinations:
            self.bridge.journal.release(destination)
        for listener in self._listeners:
            listener.close()
        self._give_up_usm()

    def device_described(self, device: Device) -> None:
        self._tables.device_changed(device)
        self._entities.device_changed(device)
        self._breaks.described(device)

    def device_added(self, device: Device) -> None:
        self.device_described(device)
        self._breaks.added(device)
        self._note_hidden([device])

    def device_removed(self, device: Device) -> None:
        self.device_described(device)
        self._breaks.removed(device)

    def device_updated(self, device: Device, changes: Changes) -> None:
        self._breaks.updated(device, changes)

    def alarms_changed(self, device_id: str) -> None:
        self._tables.alarms_changed()

    def _note_hidden(self, devices: Iterable[Device]) -> None:
        """It stops nothing: the devices' alarms and the other exporters do not depend on a number."""
        if not self.trouble and (reasons := self._tables.hidden(devices)):
            self.trouble = BridgeError("; ".join(reasons))

    def _own_hosts(self) -> list[str]:
        return [address.host for address in self.addresses]

    async def _bind(self) -> list[Listener]:
        """Notifications go out even while no port can be had."""
        bound, self.trouble = [], None
        dual_stack = all(":" in endpoint.host for endpoint in self.settings.listen)
        for endpoint in list(self._unbound):
            try:
                bound.append(await Listener.bind(endpoint, dual_stack=dual_stack))
            except CannotListen as error:
                self.trouble = self.trouble or error
            else:
                self._unbound.remove(endpoint)
        self._listeners += bound
        return bound

    def _serve(self, listeners: list[Listener]) -> None:
        for listener in listeners:
            listener.serve(self._agent.receive)
        if listeners:
            log.info("snmp: listening on %s, engine ID %s", ", ".join(map(str, self.addresses)), self.engine.id.hex())


def _names(targets: tuple[Target, ...]) -> list[str]:
    """Of their cursors. No credential is part of one, so that mending a wrong one keeps the backlog."""
    names = [f"snmp {'inform' if target.inform else 'trap'} {target.address}" for target in targets]
    return [f"{name} #{n + 1}" if (n := names[:at].count(name)) else name for at, name in enumerate(names)]
