"""A real bridge and simulated devices in the test's own loop, joined by real links."""

import contextlib

from bridge.commands import Command
from bridge.config.load import build_config
from bridge.plugins import Plugins
from bridge.service import Bridge
from bridge.simulation.server import SimulatorServer
from bridge.store import Observer
from tests.support.beacon import BEACON
from tests.support.programs import free_port
from tests.support.waiting import until

PLUGINS = Plugins([BEACON])


class Bench:
    """One simulated device, from both ends of its wire."""

    def __init__(self, site, device_id, server):
        self.site, self.id, self.server, self.simulator = site, device_id, server, server.simulator
        self.heard = []  # each chunk that reached the device's side
        self.deaf = False  # true: the device hears, and does nothing
        server.inbound = self._hear

    def _hear(self, data):
        self.heard.append(data)
        return b"" if self.deaf else data

    @property
    def wire(self):
        return b"".join(self.heard)

    @property
    def settings(self):
        """Its part of the config, to change before `Site.start` or `Site.reload`."""
        return self.site.config["devices"][self.id]

    @property
    def device(self):
        self.site.bridge.store.expire()
        return self.site.bridge.store.devices[self.id]

    @property
    def values(self):
        return self.device.values

    @property
    def alarms(self):
        return {alarm.id: alarm for alarm in self.site.bridge.alarms.of(self.id)}

    def events(self, *types):
        """The latest committed events, as their JSON."""
        recent = self.site.bridge.journal.recent
        return [e.payload() for e in recent if e.device == self.id and (not types or e.type in types)]

    async def polls(self, count=1):
        """Wait until this many polls have begun and ended from now, and their events are out."""
        health = self.device.health
        target = health.polls + count + 1
        await until(lambda: health.polls >= target)
        await self.site.bridge.journal.flush()

    def values_at_polls(self):
        """A list that gets the live values at the very end of each poll from now on."""
        bench, seen = self, []

        class AtEachPoll(Observer):
            def device_polled(self, device):
                if device.id == bench.id:
                    seen.append(dict(bench.values))

        self.site.bridge.store.observers.append(AtEachPoll())
        return seen

    async def command(self, control, value="PRESS", **more):
        return await self.site.bridge.gate.submit(Command(self.id, control, value, "test", **more))


class Site:
    """The `site` fixture: `add` devices, then `start`."""

    def __init__(self, folder, name="hilltop"):
        self.folder = folder
        self.config = {"name": name, "state_dir": f"state-{name}", "devices": {}}
        self.bridge = None
        self._servers = contextlib.AsyncExitStack()

    async def add(self, device_type="beacon", device_id="dev", *, link="tcp", options=None, baud=0, **settings):
        """`link` is tcp, telnet, udp or pty; `options` are the simulator's; `settings` go into the config."""
        simulator = PLUGINS.family(device_type).simulator.create(options or {})
        url = f"pty:{self.folder}/{device_id}.pty" if link == "pty" else f"{link}://127.0.0.1:{free_port()}"
        server = await self._servers.enter_async_context(SimulatorServer(simulator, url, baud=baud))
        self.config["devices"][device_id] = {"type": device_type, "url": server.url, "interval": 0.25, **settings}
        return Bench(self, device_id, server)

    def build(self, **sections):
        self.config |= sections
        return build_config(self.config, PLUGINS, folder=self.folder)

    async def start(self, *, up=True, **sections):
        """Start the bridge with these top-level keys, and by default wait until every device is up."""
        self.bridge = await Bridge(self.build(**sections)).__aenter__()
        if up:
            await until(lambda: all(runner.device.up for runner in self.bridge.runners.values()))
        return self.bridge

    async def reload(self, **sections):
        await self.bridge.reload(self.build(**sections))

    async def stop(self):
        bridge, self.bridge = self.bridge, None
        if bridge:
            await bridge.__aexit__()

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await self.stop()
        await self._servers.aclose()
