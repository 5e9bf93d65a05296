"""The bridge: puts the parts together, starts them, reloads them and stops them."""

import asyncio
import logging
import time
from collections.abc import Iterable, Mapping
from typing import Self

from bridge import memory
from bridge.access.sessions import Sessions
from bridge.alarms.alarm import Alarm, Origin
from bridge.alarms.engine import Alarms
from bridge.config.checked import Config, DeviceConfig, ExporterKind
from bridge.delivery.watch import DestinationWatch
from bridge.errors import BridgeError, CannotListen, UsageError
from bridge.exporters import Exporters
from bridge.gate import Gate
from bridge.history.history import History
from bridge.http import HttpServer
from bridge.journal.journal import Journal
from bridge.journal.search import Search
from bridge.runner import Runner
from bridge.scheduler import Scheduler
from bridge.state import DeviceIndexes, StateDirectory
from bridge.store import Device, Health, Label, Store
from bridge.times import TICK_SECONDS, until_beat
from bridge.vocabulary import (
    BRIDGE_ALARMS,
    CONFIG_REJECTED,
    DEVICE_DOWN,
    HISTORY_FAILING,
    JOURNAL_DAMAGED,
    JOURNAL_FAILING,
    JOURNAL_LOSS,
    LISTENER_DOWN,
)

log = logging.getLogger(__name__)

RETRY_SECONDS = 5  # for a part that could not start
CONNECTS_PER_SECOND = 200  # at the start of a large bridge
_LIVE_SETTINGS = {"allow", "limits", "debug", "timeout", "title", "note"}


class Bridge:
    """Use it as `async with Bridge(config) as bridge`. Exporters know it only as an `ExporterHost`."""

    state: StateDirectory
    indexes: DeviceIndexes
    journal: Journal
    search: Search
    history: History
    alarms: Alarms
    gate: Gate

    def __init__(self, config: Config, *, unattended: bool = False) -> None:
        """A part that cannot start is an error. If `unattended`, it is an alarm, and the rest runs."""
        self.config = config
        self.refusal = ""  # why the config on disk was not taken, as whoever reads that says
        self.deafness = ""  # why the command line cannot reach it, as whoever listens for that says
        self._unattended = unattended
        self.store = Store()
        self.http = HttpServer()
        self.runners: dict[str, Runner] = {}
        self._exporters = Exporters(self)
        self.exporters = self._exporters.running
        self._changing = asyncio.Lock()  # held while exporters start or stop
        self.started = self.last_tick = time.monotonic()
        self._lost_seen = self._damaged_seen = 0

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def troubles(self) -> list[BridgeError]:
        """Of each exporter that does not run, or runs in part."""
        return list(self._exporters.troubles.values())

    async def __aenter__(self) -> Self:
        self.state = StateDirectory(self.config.state_dir, tolerant=self._unattended)
        self.journal = Journal(self.state, self.config.core.journal, self.name)
        try:
            self.indexes = DeviceIndexes(self.state)
            await self.journal.open()
        except BaseException:
            await self.journal.close()
            self.state.close()
            raise
        self.alarms = Alarms(self.store, self.journal)
        self.search = Search(self.journal.path, self.journal.held)
        self.http.sessions = Sessions(self.journal, self.name)
        self.history = History(self.state, self.store, self.config.core.history, self.name)
        self.store.observers += [self.alarms, self.history]
        self._set_labels()
        self.gate = Gate(self.config.core, self.store, self.alarms, self.journal, self.runners)
        self._scheduler = Scheduler()
        self._destinations = DestinationWatch(self.journal, self.alarms)
        self._chores = [asyncio.create_task(c()) for c in (self._keep_ticking, self._keep_storing, self._keep_retrying)]
        try:
            async with self._changing:
                await self.alarms.recover()
                await self.history.open()
                # Exporters come before devices and alarms, so that their cursors are in place for the first event.
                runners = await self._add_devices(self.config.devices.values(), {})
                await self._exporters.start(self.config.exporters, lambda _: self._unattended)
                self._configure_alarms()
                self._start_devices(runners)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.gate.close()
        async with self._changing:
            for chore in self._chores:
                chore.cancel()
        self._scheduler.stop()
        await asyncio.gather(*(runner.stop() for runner in self.runners.values()))
        await self._exporters.stop([kind for kind in self.exporters if kind.adds_devices])  # a source of events too
        await self.gate.drain()
        await self.journal.flush()
        await self._exporters.stop(self.exporters)
        self.search.close()
        await asyncio.gather(self.journal.close(), self.history.close())
        if self.indexes.unsaved:
            await self.indexes.store()
        self.state.close()

    async def reload(self, config: Config) -> None:
        """Change only what differs. Raises `BridgeError` with the old config still running."""
        if (config.name, config.state_dir) != (self.config.name, self.config.state_dir):
            raise UsageError("name and state_dir change only with a restart")
        async with self._changing:
            await self._replace_exporters(self.config, config)
            await self._replace_devices(config)

    async def _replace_devices(self, config: Config) -> None:
        self.journal.settings = config.core.journal
        self.history.settings = config.core.history
        self.gate.configure(config.core)
        self._set_labels()
        leaving = [
            runner for key, runner in self.runners.items() if not _swap_settings(runner, config.devices.get(key))
        ]
        for runner in leaving:
            self._scheduler.remove(runner.device.id)
            del self.runners[runner.device.id]
        await asyncio.gather(*(runner.stop() for runner in leaving))
        for runner in leaving:
            self.store.remove(runner.device)
        coming = (device for device in config.devices.values() if device.id not in self.runners)
        runners = await self._add_devices(coming, {runner.device.id: runner.device.health for runner in leaving})
        self._configure_alarms()
        self._start_devices(runners)

    async def _replace_exporters(self, old: Config, new: Config) -> None:
        def same(kind: ExporterKind) -> bool:
            sections = (kind.section, *kind.needs)
            return all(old.sections.get(key) == new.sections.get(key) for key in sections)

        leaving = [kind for kind in old.exporters if not same(kind)]
        coming = [kind for kind in new.exporters if not same(kind)]
        # A port that is not ours even now is no reason to refuse a change, and nor is a part that never ran.
        ailing = {kind.section for kind in self._exporters.troubles}
        await self._exporters.stop(leaving)
        if leaving:
            memory.sweep()  # so that the new ones take their room, and not more beside it
        self.config = new
        try:
            await self._exporters.start(coming, lambda kind: kind.section in ailing or bool(old.rejected))
        except BridgeError:
            await self._exporters.stop(coming)
            self.config = old
            await self._exporters.start(leaving, lambda _: True)
            raise

    def _set_labels(self) -> None:
        settings = {"bridge": self.config.core} | {key: device.settings for key, device in self.config.devices.items()}
        for device_id, its in settings.items():
            self.store.set_label(device_id, Label(its.title, its.note))

    async def _add_devices(self, configs: Iterable[DeviceConfig], before: Mapping[str, Health]) -> list[Runner]:
        runners = [make_runner(c, self.indexes[c.id], self.store, self.alarms, self.state) for c in configs]
        if self.indexes.unsaved:
            await self.indexes.store()
        for runner in runners:
            if old := before.get(runner.device.id):  # managers take a counter that falls for one that has wrapped
                runner.device.health = Health(old.polls, old.errors, old.missed, old.reconnects)
            self.runners[runner.device.id] = runner
            self.store.add(runner.device)
        return runners

    def _start_devices(self, runners: list[Runner]) -> None:
        for position, runner in enumerate(runners):
            delay = position / CONNECTS_PER_SECOND
            runner.start(delay)
            self._scheduler.add(runner.device.id, runner.device.interval, runner.poll_due, delay)

    def _configure_alarms(self) -> None:
        own = {alarm.key for alarm in BRIDGE_ALARMS} | {a.key for kind in self.config.exporters for a in kind.alarms}

        def exists(alarm: Alarm) -> bool:
            if alarm.device == "bridge":
                return alarm.key in own
            if not (runner := self.runners.get(alarm.device)):
                return self.config.is_hub and "." in alarm.device
            # A family may name faults that its catalogue lacks. A profile has no alarm but those that it lists.
            catalogue = runner.device.catalogue
            return (
                not catalogue.shared
                or alarm.key in catalogue.alarm
                or alarm.origin is Origin.RULE
                or alarm.key == DEVICE_DOWN.key
            )

        self.alarms.configure(self.config.alarms, self.config.rules, exists)

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(until_beat(TICK_SECONDS))
            self.last_tick = time.monotonic()
            self._scheduler.check_clock()
            self.store.expire()
            self.alarms.tick()
            self.journal.tick()
            self.history.tick()
            if not self._changing.locked():
                self._watch_journal()
                self._watch_parts()
                self._destinations.tick()

    async def _keep_storing(self) -> None:
        while True:
            await asyncio.sleep(until_beat(TICK_SECONDS))
            if self.indexes.has_new or (self.indexes.unsaved and not self.journal.failure):
                await self.indexes.store()

    async def _keep_retrying(self) -> None:
        while True:
            await asyncio.sleep(RETRY_SECONDS)
            async with self._changing:
                await self._exporters.retry()

    def _watch_journal(self) -> None:
        self.alarms.condition("bridge", JOURNAL_FAILING, bool(self.journal.failure), self.journal.failure)
        only_history = "" if self.journal.failure else self.history.failure
        self.alarms.condition("bridge", HISTORY_FAILING, bool(only_history), only_history)
        if self.journal.lost > self._lost_seen and not self.alarms.find("bridge", JOURNAL_LOSS.key):
            self.alarms.latch("bridge", JOURNAL_LOSS, "the journal had no room for them, or was damaged")
        damage = self.state.damage[self._damaged_seen :]
        for detail in damage:
            self.alarms.latch("bridge", JOURNAL_DAMAGED, detail)
        self._lost_seen, self._damaged_seen = self.journal.lost, self._damaged_seen + len(damage)

    def _watch_parts(self) -> None:
        troubles = [*self.troubles, *([CannotListen(self.deafness)] if self.deafness else [])]
        ports = [str(trouble) for trouble in troubles if isinstance(trouble, CannotListen)]
        others = [str(trouble) for trouble in troubles if not isinstance(trouble, CannotListen)]
        rejected = [self.refusal] if self.refusal else self.config.rejected
        self.alarms.trouble("bridge", LISTENER_DOWN, "; ".join(dict.fromkeys(ports)))
        self.alarms.trouble("bridge", CONFIG_REJECTED, "; ".join([*rejected, *others]))


def make_runner(config: DeviceConfig, index: int, store: Store, alarms: Alarms, state: StateDirectory) -> Runner:
    catalogue, settings = config.family.catalogue, config.settings
    controls = settings.allowed_controls(catalogue)
    device = Device(config.id, catalogue, index, settings.interval, config.points(), controls, str(settings.url))
    return Runner(config, device, store, alarms, state)


def _swap_settings(runner: Runner, new: DeviceConfig | None) -> bool:
    """Give a running device its new settings, if it can take them without a restart."""
    if new is None or new.family is not runner.config.family:
        return False
    live = _LIVE_SETTINGS | runner.collector.live_settings
    if any(value != getattr(runner.config.settings, key) for key, value in new.settings if key not in live):
        return False
    runner.config, runner.collector.settings = new, new.settings
    runner.store.describe(runner.device, controls=new.settings.allowed_controls(new.family.catalogue))
    return True
