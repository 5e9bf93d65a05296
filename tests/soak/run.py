"""Runs one soak, and gives its record."""

import asyncio
import contextlib
import itertools
import json
import random

import aiohttp

from tests.soak import configs, faults
from tests.soak.configs import COMMUNITY, DECODER, RENAMED
from tests.soak.devices import PLANS, Device
from tests.soak.ending import settle
from tests.soak.network import Network, make_certificate
from tests.soak.peers import Bridge, Broker, Receiver, SoakedBridge, Watcher
from tests.soak.record import BY_MQTT, Ask, Fault, Footprint, Record, Sighting
from tests.support.clock import Clock
from tests.support.netsnmp import Manager, v2c, varbinds
from tests.support.programs import RADIOBRIDGE, free_port
from tests.support.prometheus import metrics_text
from tests.support.waiting import until

FAULT_SECONDS = (0.5, 7)
CALM_SECONDS = (6, 14)
# Their calm is this many times as long. After most of these a destination needs a while to be reachable again.
RARER = {"bridge": 2, "disk": 1.5, "broker": 5, "trapd": 4, "hub": 8, "uplink": 1.5}
STANDSTILL = 0.25  # seconds. The simulators share the clock's loop; a bridge that stalls alone is not excused
FREEZE_EVERY = 25  # seconds
IMPATIENT = ("-t", "1")


class Soak:
    def __init__(self, folder, seconds, seed, sabotage=None, freeze=0):
        self.folder, self.seconds, self.seed, self.sabotage = folder, seconds, seed, sabotage
        self.freeze = freeze
        clock = Clock(STANDSTILL)
        self.record, self._now = Record({key: Device(key, folder, clock) for key in PLANS}, clock), clock.now
        self.http, self.hub_http = (f"127.0.0.1:{free_port()}" for _ in range(2))
        self.manager, self.hub_manager = (Manager(folder, f"127.0.0.1:{free_port()}", v2c(COMMUNITY)) for _ in range(2))
        self.broker = Broker(folder)
        self.receivers = self.trapd, self.hub_trapd, self.spare_trapd = [Receiver(folder, clock) for _ in range(3)]
        self.network = Network(folder, self.broker, self.trapd, self.spare_trapd)
        self.watcher = Watcher(self.broker.port, self.record)
        self.bridge = SoakedBridge(folder / "soak.yaml", sabotage)
        self.hub = Bridge(folder / "hub.yaml", RADIOBRIDGE)
        self._over = asyncio.Event()

    async def run(self):
        record = self.record
        devices = record.devices.values()
        await make_certificate(self.folder)
        async with contextlib.AsyncExitStack() as stack:
            servers = (device.server for device in devices)
            for part in (record.clock, *servers, self.broker, *self.receivers, self.network, self.watcher):
                await stack.enter_async_context(part)
            self.hub.config = configs.of_hub(self.broker, self.hub_trapd, self.hub_manager.address, self.hub_http)
            self.bridge.config = configs.of_site(record.devices, self.network, self.manager.address, self.http)
            for bridge in (self.hub, self.bridge):
                await stack.enter_async_context(bridge)
            await self.hub.says("following the site")
            await until(lambda: all(self.watcher.shown(d.id, d.plan.point) is not None for d in devices))
            (self.folder / "begun").touch()  # for a sabotage that would keep it from beginning
            record.start = self._now()
            record.end = record.start + self.seconds
            targets = {d.id: faults.of_device(d) for d in devices} | faults.of_site(
                self.bridge, self.broker, self.trapd, self.hub, self.network, record.dropped
            )
            async with asyncio.TaskGroup() as group:
                for target, kinds in targets.items():
                    group.create_task(self._trouble(target, kinds))
                for device in devices:
                    group.create_task(self._live(device))
                    if device.plan.writable:
                        group.create_task(self._command(device))
                looks = (self._scrape, self._scrape_hub, self._walk, self._watch)
                for work in (self._end, self._freeze, self._call_emergencies, *looks):
                    group.create_task(work())
            await self._finish()
        return record

    def _chance(self, purpose):
        return random.Random(f"{self.seed} {purpose}")

    async def _pause(self, seconds):
        """False once the run is over."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._over.wait(), seconds)
        return not self._over.is_set()

    async def _end(self):
        while (left := self.record.end - self._now()) > 0:
            await asyncio.sleep(left)
        self._over.set()

    async def _freeze(self):
        while self.freeze and await self._pause(FREEZE_EVERY):
            faults.freeze((self.bridge, self.hub, self.broker, *self.receivers), self.freeze)

    async def _trouble(self, target, kinds):
        """Each target has its own turns of calm and fault, so they overlap in every way."""
        chance, deck, record = self._chance(target), [], self.record
        # The second half is one life of the bridge, in which a leak can show.
        last_start = record.start + self.seconds / 2 if target == "bridge" else record.end
        calm = chance.uniform(1, min(CALM_SECONDS[1], self.seconds / 4))
        while await self._pause(calm) and self._now() < last_start:
            deck = deck or chance.sample(sorted(kinds), len(kinds))
            kind, start, seconds = deck.pop(), self._now(), chance.uniform(*FAULT_SECONDS)
            async with kinds[kind](self._chance(f"{target} {seconds}")):
                await self._pause(0 if kind in ("reset", "half_close") else seconds)
            record.faults.append(Fault(target, kind, start, self._now()))
            calm = chance.uniform(*CALM_SECONDS) * RARER.get(target, 1)

    async def _live(self, device):
        chance = self._chance(f"{device.id} scenes")
        for step in itertools.count():
            device.plan.change(device.simulator, step)
            if chance.random() < 0.2:
                device.simulator.play(chance.choice(device.plan.scenes))
            device.note_writes()
            if not await self._pause(0.5):
                return

    async def _call_emergencies(self):
        chance, units = self._chance("emergencies"), itertools.count(1000)
        while await self._pause(chance.uniform(0.1, 1.5)):
            for unit in itertools.islice(units, chance.choice((1, 1, 1, 5))):
                self.record.emergencies.append((self._now(), str(unit)))
                self.record.devices[DECODER].simulator.play(f"emergency {unit}")
            if chance.random() < 0.2:
                self.watcher.command(chance.choice((DECODER, DECODER, RENAMED)), "acknowledge", "PRESS")

    async def _command(self, device):
        chance, writable = self._chance(f"{device.id} commands"), device.plan.writable
        column = f"{writable.column}.{list(PLANS).index(device.id) + 1}"
        for number, value in enumerate(itertools.cycle(writable.values)):
            if not await self._pause(chance.uniform(1, 3)):
                return
            way = chance.choice(("mqtt", "mqtt twice", "snmp", "forbidden", "retained"))
            ask = Ask(self._now(), device.id, writable.on_the_wire.format(value), f"{device.id}-{number}")
            if way == "forbidden":
                self.watcher.command(device.id, *chance.choice(writable.forbidden))
            elif way == "retained":
                self.watcher.command(device.id, writable.control, value, retain=True)
            elif way == "snmp":  # a manager that repeats itself while it waits
                self.record.asks.append(ask)
                await self.manager.run("snmpset", column, "i", value, options=["-Ir", "-t", "0.2", "-r", "2"])
            else:
                self.record.asks.append(ask)
                for _ in way.split():
                    self.watcher.command(device.id, writable.control, json.dumps({"value": value, "id": ask.id}))

    def _saw(self, output, start, values):
        for key, value in zip(PLANS, values, strict=True):
            shown = None if value is None else float(str(value).split()[0])
            metered = output in BY_MQTT and self.bridge.metered
            self.record.sightings.append(Sighting(output, key, start, self._now(), shown, metered))

    async def _scrape(self):
        while await self._pause(0.25):
            start = self._now()
            with contextlib.suppress(aiohttp.ClientError):
                series = dict(line.rsplit(" ", 1) for line in (await metrics_text(self.http)).splitlines())
                self._saw("Prometheus", start, [series.get(plan.series) for plan in PLANS.values()])
                memory, descriptors = (series[f"process_{name}"] for name in ("resident_memory_bytes", "open_fds"))
                self.record.footprints.append(Footprint(start, float(memory) / 1e6, int(float(descriptors))))

    async def _scrape_hub(self):
        while await self._pause(0.5):
            start = self._now()
            with contextlib.suppress(aiohttp.ClientError):
                text = (await metrics_text(self.hub_http)).replace(f'device="{configs.SITE}.', 'device="')
                series = dict(line.rsplit(" ", 1) for line in text.splitlines())
                self._saw("the hub", start, [series.get(plan.series) for plan in PLANS.values()])

    async def _walk(self):
        while await self._pause(1):
            start = self._now()
            status, output = await self.manager.run("snmpbulkwalk", ".1.3", options=[*IMPATIENT, "-Cr50"])
            if status == 0:
                cells = varbinds(output.splitlines())
                self._saw("SNMP", start, [cells.get(plan.column.format(n)) for n, plan in enumerate(PLANS.values(), 1)])

    async def _watch(self):
        while await self._pause(0.25):
            self._saw("MQTT", self._now(), [self.watcher.shown(key, plan.point) for key, plan in PLANS.items()])

    async def _finish(self):
        await settle(self)
        await asyncio.gather(self.bridge.stop(), self.hub.stop())
        for device in self.record.devices.values():
            device.note_writes()
        self.record.log, self.record.hub_log = self.bridge.log, self.hub.log
