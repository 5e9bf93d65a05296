"""From the last byte of a C25's emergency to an MQTT subscriber."""

import asyncio
import itertools
import json
import queue
import random
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from statistics import quantiles
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.figures import Figure, ratio
from benchmarks.rig import COMMUNITY, Rig, make_rig
from tests.support import babble
from tests.support.netsnmp import v2c
from tests.support.programs import free_port

EMERGENCIES = 500  # in a round
ACKNOWLEDGE_EVERY = 20
FLEET = 1000


class Probe:
    """The decoder and the subscriber, on one clock."""

    def __init__(self, rig: Rig, site: str) -> None:
        self._base = f"radiobridge/{site}/probe"
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.settings = {"type": "cimarron_c25", "url": f"tcp://127.0.0.1:{self.port}", "probe": False}
        self._wire: socket.socket | None = None
        self._units, self._chance = itertools.count(1), random.Random(1)
        self._arrivals: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = self._receive
        client.connect("127.0.0.1", rig.broker.port)
        client.subscribe(f"{self._base}/event", 1)
        client.loop_start()

    async def __aenter__(self) -> "Probe":
        return self

    async def __aexit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    async def p99(self) -> float:
        return quantiles(await self.times(), n=100)[-1]

    async def times(self) -> list[float]:
        return await asyncio.to_thread(self._round)

    def _round(self) -> list[float]:
        self._wire = self._wire or self._listener.accept()[0]
        self._wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        times = []
        for unit in itertools.islice(self._units, EMERGENCIES):
            line = f"\n{unit:08} EMRGNCY  12:00:00 01/01/26 CH 01\r".encode()
            sent = time.perf_counter()
            self._wire.sendall(line)
            while (arrival := self._arrivals.get(timeout=30))[0] != str(unit):
                pass
            times.append(arrival[1] - sent)
            if unit % ACKNOWLEDGE_EVERY == 0:
                self._client.publish(f"{self._base}/set/acknowledge", "PRESS")
                time.sleep(0.1)
            time.sleep(self._chance.uniform(0.005, 0.025))
        return times

    def _receive(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        now, event = time.perf_counter(), json.loads(message.payload)
        if event["event_type"] == "emergency":
            self._arrivals.put((event["unit_id"], now))


async def measure() -> AsyncIterator[Figure]:
    async with make_rig() as rig, Probe(rig, "bench") as ours, Probe(rig, "relay") as bare:
        await rig.bridge(devices={"probe": ours.settings, **await rig.fleet(5)})
        await rig.module("benchmarks.relay", bare.port, rig.broker.port, rig.folder / "relay.sqlite")
        await rig.settled(6)
        yield await ratio("emergency to MQTT, p99", ours.p99, bare.p99, 2)

    async with make_rig() as rig, Probe(rig, "bench") as ours:
        ports = [free_port() for _ in babble.KINDS]
        await rig.module("tests.support.babble", *ports)
        await rig.bridge(devices={"probe": ours.settings, **babble.devices(ports)})
        times = [1000 * await ours.p99() for _ in range(3)]
        yield Figure(f"emergency to MQTT, p99, beside {len(ports)} babblers", times, "ms", 100)

    async with make_rig() as rig, Probe(rig, "bench") as ours:
        await rig.bridge(devices={"probe": ours.settings, **await rig.fleet(FLEET)})
        await rig.settled(FLEET + 1)
        walk = partial(rig.timed, "snmpbulkwalk", "-t", 10, *v2c(COMMUNITY), rig.snmp, ".1.3")
        done = asyncio.Event()
        load = asyncio.gather(repeat(walk, done), repeat(rig.scrape, done))
        times = [1000 * await ours.p99() for _ in range(3)]
        done.set()
        walks, scrapes = await load
        note = f"during {walks} walks and {scrapes} scrapes, back to back"
        yield Figure(f"emergency to MQTT, p99, beside {FLEET} devices", times, "ms", 100, note)


async def repeat(work: Callable[[], Awaitable[float]], done: asyncio.Event) -> int:
    count = 0
    while not done.is_set():
        await work()
        count += 1
    return count
