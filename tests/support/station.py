"""A site or a hub as its users meet it: a process, a config file, a decoder's wire, and what it publishes."""

import asyncio
import json
import signal
import sys
import time
from typing import NamedTuple

from paho.mqtt.client import CallbackAPIVersion, Client
from ruamel.yaml import YAML

from bridge.simulation.server import SimulatorServer
from tests.support.narrow import NarrowLink
from tests.support.netsnmp import Manager, v2c
from tests.support.programs import RADIOBRIDGE, ROOT, Process, free_port
from tests.support.prometheus import scrape
from tests.support.site import PLUGINS
from tests.support.waiting import until

COMMUNITY = "secret"
PAUSE = 0.05  # between two scrapes or walks, which would otherwise keep the bridge busy


def port_of(address):
    return int(address.rpartition(":")[2])


def having(rows, **fields):
    return [row for row in rows if row.items() >= fields.items()]


class Message(NamedTuple):
    time: float  # by `time.monotonic`
    topic: str  # without `radiobridge/`
    payload: bytes


class Watcher:
    """An MQTT subscriber that keeps up with a long backlog, and stamps each message. Use it with `async with`."""

    def __init__(self, broker, *topics):
        self.messages = []
        self._json = {}
        self._port, self._subscribed = broker.port, False
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe([(topic, 0) for topic in topics or ["#"]])
        client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        client.on_message = self._receive

    async def __aenter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        await until(lambda: self._subscribed)
        return self

    async def __aexit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def _receive(self, _client, _data, message):
        topic = message.topic.removeprefix("radiobridge/")
        self.messages.append(Message(time.monotonic(), topic, message.payload))
        if message.payload.startswith((b"{", b"[")):
            self._json.setdefault(topic, []).append(json.loads(message.payload))

    def all(self, topic, **fields):
        """The JSON that came on the topic, repeats included."""
        rows = list(self._json.get(topic, ()))
        return having(rows, **fields) if fields else rows

    def last(self, topic):
        return self._json.get(topic, [{}])[-1]

    def events(self, device, **fields):
        """Of `<site>/<device>`, as a consumer sees them that drops repeats."""
        first = {}
        for event in self.all(f"{device}/event"):
            first.setdefault((event["epoch"], event["seq"]), event)
        return having(first.values(), **fields)

    def units(self, device, event_type):
        return [event["unit_id"] for event in self.events(device, event_type=event_type)]

    def numbers_used_twice(self, site):
        """Each pair of `epoch` and `seq` that came with two different events."""
        seen, twice = {}, []
        for topic in list(self._json):
            for event in self.all(topic) if topic.startswith(f"{site}/") and topic.endswith("/event") else ():
                if seen.setdefault(pair := (event["epoch"], event["seq"]), event) != event:
                    twice.append(pair)
        return twice


def notified(trapd, name, **fields):
    """What a receiver heard, less the repeats, with `rbNotifyUnitId` as `UnitId` and so on."""
    first = {}
    for trap in trapd.received(name):
        values = {key.removeprefix("rbNotify"): value for key, value in trap.values.items()}
        first.setdefault((values["Epoch"], values["Seq"]), values)
    return having(first.values(), **fields)


class Station(Process):
    """Change `config`, then `begin`. It publishes to the NOC's broker, and informs the NOC's receiver."""

    def __init__(self, noc, name="hilltop", *, env=None, **sections):
        self.noc, self.name = noc, name
        self.path, self.state = noc.folder / f"{name}.yaml", noc.folder / name
        self.snmp, self.http = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.manager = Manager(noc.folder, self.snmp, v2c(COMMUNITY))
        self.target = {"address": noc.trapd.address, "community": COMMUNITY, "inform": True}
        self.config = {
            "name": name,
            "state_dir": name,
            "devices": {},
            "mqtt": {"url": noc.broker.url, "discovery": False, "heartbeat": 1},
            "snmp": {
                "listen": self.snmp,
                "communities": [{"name": COMMUNITY, "write": True}],
                "targets": [self.target],
            },
            "http": {"listen": self.http},
            **sections,
        }
        super().__init__(RADIOBRIDGE, "run", "-c", self.path, env=env, cwd=ROOT)

    def run_through(self, module, *arguments):
        self.command = [sys.executable, "-m", f"tests.support.{module}", *arguments, *self.command[-3:]]

    async def add(self, device_id, device_type, options=None, **settings):
        """The device's simulator, which runs in the test's own loop."""
        simulator = PLUGINS.family(device_type).simulator.create(options or {})
        server = await self.noc.start(SimulatorServer(simulator, f"tcp://127.0.0.1:{free_port()}"))
        self.config["devices"][device_id] = {"type": device_type, "url": server.url, "interval": 0.5, **settings}
        return simulator

    async def behind(self, link=None):
        """Put a link between it and the NOC's broker and receiver. The default is fast, and can judge MQTT's packets.

        One that is given carries TCP as it comes: to wait for the end of a large packet would undo the sender's pace.
        """
        by_packet = link is None
        link = await self.noc.start(link or NarrowLink(0, 0))
        self.config["mqtt"]["url"] = f"mqtt://127.0.0.1:{await link.tcp(self.noc.broker.port, mqtt=by_packet)}"
        self.target["address"] = f"127.0.0.1:{await link.udp(port_of(self.noc.trapd.address))}"
        return link

    def on_a_bad_card(self):
        """The file that says what is wrong with the card: see `bad_card`."""
        trouble = self.noc.folder / f"{self.name}.trouble"
        self.run_through("bad_card", str(trouble))
        return trouble

    def write(self):
        YAML().dump(self.config, self.path)

    async def begin(self, *, up=True):
        """Start it, for the first time or again, and by default wait until its devices are up."""
        self.write()
        await (self.start() if self.process else self.noc.start(self))
        for device in self.config["devices"] if up else ():
            await self.reaches(f'device_up{{device="{device}"}}', 1)

    async def ready(self):
        await self.says("is running")

    async def reload(self):
        before = self.output.count("reloaded")
        self.write()
        self.signal(signal.SIGHUP)
        await until(lambda: self.output.count("reloaded") > before)

    async def metric(self, series):
        return (await scrape(self.http)).get(f"radiobridge_{series}", 0)

    async def reaches(self, series, least, timeout=30):
        async def reached():
            return await self.metric(series) >= least or await asyncio.sleep(PAUSE)

        try:
            await until(reached, timeout)
        except AssertionError:
            raise AssertionError(f"{self.name}: {series} is {await self.metric(series)}, not {least}") from None

    async def has_taken(self, count, event_type, device="ani", timeout=30):
        """Since its start."""
        await self.reaches(f'events_total{{device="{device}",event_type="{event_type}"}}', count, timeout)

    async def alarms(self):
        """The index of each row of its alarm table, by device and alarm id."""
        devices, ids = await self.manager.walk("rbAlarmDevice"), await self.manager.walk("rbAlarmId")
        rows = ((name.rpartition(".")[2], device) for name, device in devices.items())
        return {(device, ids[f"rbAlarmId.{row}"]): row for row, device in rows if f"rbAlarmId.{row}" in ids}

    async def lists(self, device, alarm_id, *, listed=True):
        async def as_wanted():
            return ((device, alarm_id) in await self.alarms()) == listed or await asyncio.sleep(PAUSE)

        await until(as_wanted)

    async def acknowledge(self, device, alarm_id, by):
        if by == "mqtt":
            await self.noc.broker.publish(f"radiobridge/{self.name}/{device}/set/acknowledge", alarm_id)
        else:
            row = (await self.alarms())[device, alarm_id]
            assert await self.manager.set(f"rbAlarmAck.{row}", "i", 1) == "noError"


async def site_with_decoder(noc, name="hilltop", *, bursts=False, **more):
    """A station that has not begun, and the simulator of its C25, `ani`. With `bursts`, see `unpaced`."""
    site = Station(noc, name, **more)
    if bursts:
        site.run_through("unpaced")
    # The probe's answer may come after a whole burst.
    return site, await site.add("ani", "cimarron_c25", {"format": "multichannel"}, timeout=20)


async def hub_for(site, **more):
    """A running hub, `noc`, that has found the running site."""
    hub = Station(site.noc, "noc", hub={"sites": [site.name]}, **more)
    await hub.begin()
    await hub.reaches(f'device_up{{device="{site.name}.ani"}}', 1)
    return hub


def units(count, first=1):
    return [str(number) for number in range(first, first + count)]


def each_calls(scene, unit_ids):
    for unit in unit_ids:
        scene(unit)
