"""A site's memory through two hours of events, commands, walks and reloads.

The work is packed into five minutes. `MINUTES=120` does it in real time, and more minutes make a longer run.
"""

import asyncio
import json
import os
import signal
import sys
import time
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from statistics import median
from typing import Any

import aiohttp
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.figures import Figure
from benchmarks.rig import COMMUNITY, INTERVAL, SCRAPE_SECONDS, USER, Rig, make_rig, megabytes, peak_memory
from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import STORY_SECONDS, Simulator
from tests.support.netsnmp import Manager, v2c, v3
from tests.support.programs import BridgeProcess
from tests.support.waiting import until

SITE_MINUTES = 120
RELOAD_MINUTES = 3
MOST, MOST_GROWTH = 100, 2  # megabytes
TOPICS = "radiobridge/bench"
WRITES = (("tx1", "power_setpoint", range(60, 111)), ("scanner", "volume", range(30)))
REFUSALS = (("tx1", "power_setpoint", 9000), ("tx1", "channel", 2), ("scanner", "volum", 3), ("tx9", "channel", 2))
PAGES = ("", "api/status", "api/device?id=tx1", "api/status", "api/events", "api/history?device=radio1&point=rssi")


class Site:
    """The five families, and all that asks things of their bridge. Each job is told how often it has run."""

    bridge: BridgeProcess

    def __init__(self, rig: Rig, speed: float) -> None:
        self.results: Counter[str] = Counter()
        self._rig, self._speed = rig, speed
        self._simulators: dict[str, Simulator[Any]] = {}
        self._config = rig.config() | {"devices": {}}
        self._config["snmp"] |= {"communities": [{"name": COMMUNITY, "write": True}], "users": [USER | {"write": True}]}
        self._managers = [Manager(rig.folder, rig.snmp, credential) for credential in (v2c(COMMUNITY), v3(USER))]
        self._mqtt = Client(CallbackAPIVersion.VERSION2)

    async def __aenter__(self) -> "Site":
        for family, demo in ((family, family.demo) for family in Plugins().families() if family.demo):
            simulator = self._simulators[demo.id] = family.simulator.create(demo.options)
            url = f"{'tcp' if demo.link == 'pty' else demo.link}://127.0.0.1:0"
            server = await self._rig.start(SimulatorServer(simulator, url))
            settings = {"type": family.catalogue.type, "url": server.url, "interval": INTERVAL / self._speed}
            self._config["devices"][demo.id] = settings | dict(demo.settings)
        self.bridge = await self._rig.bridge(**self._config)
        await self._rig.settled(len(self._simulators))
        self._http = await self._rig.start(aiohttp.ClientSession(f"http://{self._rig.http}", raise_for_status=True))
        self._mqtt.on_message = self._count
        self._mqtt.connect("127.0.0.1", self._rig.broker.port)
        self._mqtt.subscribe(f"{TOPICS}/+/result")
        self._mqtt.loop_start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._mqtt.disconnect()
        self._mqtt.loop_stop()

    async def live(self, minute: int) -> None:
        """One minute of the site's time. Work that falls behind is done back to back, so none is left out."""
        began = time.monotonic()

        async def every(seconds: int, job: Callable[[int], Awaitable[None]]) -> None:
            for second in range(0, 60, seconds):
                await job((60 * minute + second) // seconds)
                await asyncio.sleep(began + (second + seconds) / self._speed - time.monotonic())

        await asyncio.gather(
            every(1, self._story),
            every(1, self._write),
            every(2, self._ask_amiss),
            every(10, self._emergency),
            every(30, self._acknowledge),
            every(10, self._set),
            every(30, self._walk),
            every(SCRAPE_SECONDS, self._scrape),
            every(5, self._look),
        )
        if minute % RELOAD_MINUTES == RELOAD_MINUTES - 1:
            await self._reload(minute // RELOAD_MINUTES)

    async def _story(self, second: int) -> None:
        for simulator in self._simulators.values():
            if line := simulator.story.get(second % STORY_SECONDS):
                simulator.play(line)

    async def _write(self, turn: int) -> None:
        device, control, values = WRITES[turn % len(WRITES)]
        self._command(device, control, values[turn // len(WRITES) % len(values)])

    async def _ask_amiss(self, turn: int) -> None:
        self._command(*REFUSALS[turn % len(REFUSALS)])

    async def _emergency(self, turn: int) -> None:
        self._simulators["ani"].play(f"emergency {1000 + turn % 9000}")

    async def _acknowledge(self, _: int) -> None:
        for device in self._simulators:
            self._command(device, "acknowledge", "PRESS")

    async def _set(self, turn: int) -> None:
        """Every third is out of range."""
        column = f"rbStiSetPowerSetpoint.{list(self._simulators).index('tx1') + 1}"
        outcome = await self._managers[turn % 2].set(column, "i", 60 + turn % 50 if turn % 3 else 9000)
        self.results["ok" if outcome == "noError" else "refused"] += 1

    async def _walk(self, turn: int) -> None:
        await self._rig.timed("snmpbulkwalk", *self._managers[turn % 2].credential, self._rig.snmp, ".1")

    async def _scrape(self, _: int) -> None:
        await self._get("metrics")

    async def _look(self, turn: int) -> None:
        await self._get(PAGES[turn % len(PAGES)])

    async def _reload(self, turn: int) -> None:
        """Restarts a device, the MQTT exporter or the SNMP exporter, in turn."""
        devices = list(self._config["devices"].values())
        section, key, value = (
            (devices[turn // 3 % len(devices)], "interval", (INTERVAL + (turn + 1) / 1000) / self._speed),
            (self._config["mqtt"], "keepalive", 16 + turn),
            (self._config["snmp"], "location", f"rack {turn}"),
        )[turn % 3]
        section[key] = value
        self._rig.write_config(**self._config)
        self.bridge.signal(signal.SIGHUP)
        await until(lambda: self.bridge.output.count(f"reloaded {self._rig.folder}") > turn)

    async def _get(self, path: str) -> None:
        async with self._http.get(f"/{path}") as response:
            await response.read()

    def _command(self, device: str, control: str, value: object) -> None:
        self._mqtt.publish(f"{TOPICS}/{device}/set/{control}", json.dumps({"value": value, "id": str(uuid.uuid4())}))

    def _count(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self.results[json.loads(message.payload)["status"]] += 1


async def measure() -> AsyncIterator[Figure]:
    real_minutes = float(os.environ.get("MINUTES", 5))
    minutes = max(SITE_MINUTES, round(real_minutes))
    sizes = []
    async with make_rig() as rig, Site(rig, minutes / real_minutes) as site:
        for minute in range(minutes):
            await site.live(minute)
            sizes.append(megabytes(site.bridge, "VmRSS"))
            if "MINUTES" in os.environ:
                print(f"minute {minute + 1}: {sizes[-1]:.1f} MB", file=sys.stderr, flush=True)
        yield peak_memory(f"5 devices, {minutes} minutes' work, peak memory", site.bridge, MOST)
        second, last = median(sizes[minutes // 4 : minutes // 2]), median(sizes[-minutes // 4 :])
        note = f"{second:.1f} MB, then {last:.1f} MB"
        yield Figure("growth from the second quarter to the last", [last - second], "MB", MOST_GROWTH, note)
        # A bridge that ran or refused next to nothing would be small for no good reason.
        for status, least in (("ok", 50), ("refused", 25)):
            yield Figure(f"commands, {status}", [site.results[status] / minutes], "a minute", least=least)
