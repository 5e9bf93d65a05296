import contextlib
import json
import time

import pytest

from bridge.times import rfc3339
from exporters.mqtt.hub import Hub, alarms, follower
from tests.support.mosquitto import Mosquitto
from tests.support.site import Site
from tests.support.waiting import until


class Network:
    """A real broker, hubs, and sites with one beacon each."""

    def __init__(self, folder, broker, stack):
        self.folder, self.broker, self._stack = folder, broker, stack
        self.mqtt = {"url": broker.url, "heartbeat": 1, "discovery": False}

    async def start(self, part):
        return await self._stack.enter_async_context(part)

    async def site(self, name, **sections):
        site = await self.start(Site(self.folder, name))
        site.beacon = await site.add(allow=["level", "shelve"], limits={"level": {"max": 110}})
        await site.start(mqtt=self.mqtt, **sections)
        return site

    async def hub(self, name="noc", *, allow=(), **settings):
        hub = await self.start(HubSite(self.folder, name))
        quick = {"site_down": {"for": 2}, "broker_down": {"for": 0.5}}
        await hub.start(mqtt=self.mqtt, hub=settings, alarms=quick, allow=list(allow))
        await until(lambda: hub.exporter.connection.connected)
        return hub

    async def say(self, topic, payload, *options):
        """As a site that is no radiobridge, or a broken one."""
        text = payload if isinstance(payload, str) else json.dumps(payload)
        await self.broker.publish(f"radiobridge/{topic}", text, *options)

    async def beat(self, hub, name, devices=(), **fields):
        beat = {"time": rfc3339(time.time()), "heartbeat": 60, "devices": list(devices), "epoch": "e"}
        await self.say(f"{name}/bridge/state", beat | {"seq": 0, "seq_at_start": 0, "delivered": 0} | fields)
        await until(lambda: name in hub.exporter.sites and hub.exporter.sites[name].subscribed)


class HubSite(Site):
    @property
    def exporter(self):
        return self.bridge.exporters[Hub]

    def values(self, device_id):
        self.bridge.store.expire()
        device = self.bridge.store.devices.get(device_id)
        return device.values if device else {}

    @property
    def alarms(self):
        return sorted(f"{alarm.device} {alarm.id}" for alarm in self.bridge.alarms)

    async def events(self, *types):
        return [event.payload() for event in await self.bridge.journal.read(0, 10**6) if event.type in types]

    async def units(self, event_type, count):
        """The unit IDs of these events, once there are this many."""

        async def enough():
            units = [event["unit_id"] for event in await self.events(event_type) if "unit_id" in event]
            return len(units) >= count and units

        return await until(enough)


@pytest.fixture
async def network(tmp_path, steady_time):
    async with Mosquitto(tmp_path) as broker, contextlib.AsyncExitStack() as stack:
        yield Network(tmp_path, broker, stack)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(follower, "PATIENCE", 0.2)
    monkeypatch.setattr(alarms, "EVENT_SECONDS", 0.2)
