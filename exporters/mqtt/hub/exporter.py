"""Finds the sites on the broker, and gives each one's messages to it."""

import asyncio
import logging
import time

from bridge.config.fields import NAME
from bridge.exporter import Exporter, ExporterHost
from bridge.vocabulary import HUB_SITES
from exporters.mqtt.client.connection import Connection, Listener
from exporters.mqtt.client.session import Message, Subscription
from exporters.mqtt.hub.relay import SiteRelay
from exporters.mqtt.hub.settings import ALARMS, BROKER_DOWN, SITE_REJECTED, HubSettings
from exporters.mqtt.hub.site import LEAST_COST, Site
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.topics import BRIDGE, Topics

log = logging.getLogger(__name__)

MAX_PAYLOAD = 2**20
TICK_SECONDS = 0.25
JOINING_AT_ONCE = 8  # a broker drops what overflows its queue, so retained messages are fetched a few sites at a time
BANISHED_SECONDS = 10


class Hub(Exporter[HubSettings], Listener):
    section = "hub"
    settings_model = HubSettings
    needs = ("mqtt",)
    alarms = ALARMS
    adds_devices = True

    def __init__(self, bridge: ExporterHost, settings: HubSettings) -> None:
        super().__init__(bridge, settings)
        self._mqtt: MqttSettings = bridge.config.sections["mqtt"]
        # Only heartbeats are taken from everyone, so a hub carries no traffic of the sites that it does not follow.
        heartbeats = Subscription(Topics("+").of(BRIDGE, "state"), qos=0)
        client_id = f"{self._mqtt.client_id_for(bridge.name)}.hub"
        self.connection = Connection(self._mqtt, client_id, self, [heartbeats], max_payload=MAX_PAYLOAD)
        self.sites: dict[str, Site] = {}
        self._catalogues = {family.catalogue.type: family.catalogue for family in bridge.config.plugins.families()}
        self._relay = SiteRelay(bridge, self.sites, self.connection.publish)
        self._joining = asyncio.Semaphore(JOINING_AT_ONCE)
        self._joins: dict[str, asyncio.Task[None]] = {}
        self._ticker: asyncio.Task[None] | None = None
        self._heard = 0.0

    async def start(self) -> None:
        for name in list(self.bridge.journal.notes(HUB_SITES)):
            site = self._site(name)
            if self._follows(name):
                self.sites[name] = site
            else:
                log.info("hub: forgetting the site %s", name)
                site.forget()
        self.bridge.gate.relay = self._relay
        self._ticker = asyncio.create_task(self._keep_ticking())
        self.connection.start()

    async def stop(self) -> None:
        self.bridge.gate.relay = None
        if self._ticker:
            self._ticker.cancel()
        await self.connection.stop()
        self.disconnected()
        self._relay.give_up()
        self.bridge.alarms.condition(BRIDGE, BROKER_DOWN, None)
        for site in self.sites.values():
            site.close()

    def connected(self) -> None:
        self._heard = time.monotonic()
        for site in self.sites.values():
            self._join(site)

    def disconnected(self) -> None:
        while self._joins:
            self._joins.popitem()[1].cancel()
        for site in self.sites.values():
            site.subscribed = False
            site.lose()

    def received(self, message: Message) -> None:
        self._heard = time.monotonic()
        levels = message.topic.split("/")
        if len(levels) != 4 or not (site := self.sites.get(levels[1]) or self._discover(levels[1], message)):
            return
        if site.budget.left() <= 0 and not (levels[3] == "urgent" and site.spares(message)):
            if site.subscribed:
                site.reject("it sends too much, so the hub listens to it only now and then")
                self._join(site, after=BANISHED_SECONDS)
            return
        site.budget.spend(max(LEAST_COST, MAX_PAYLOAD if message.payload is None else len(message.payload)))
        if levels[3] == "result":
            self._relay.received(site.name, message.payload or b"")
        else:
            site.received(levels[2], levels[3], message)

    def _follows(self, name: str) -> bool:
        return name != self.bridge.name and bool(NAME.fullmatch(name)) and self.settings.follows(name)

    def _site(self, name: str) -> Site:
        return Site(name, self.bridge, self.settings, self._catalogues, self.connection.publish)

    def _discover(self, name: str, message: Message) -> Site | None:
        if message.payload == b"" or not self._follows(name):
            return None
        if len(self.sites) >= self.settings.max_sites:
            if not self.bridge.alarms.get(BRIDGE, SITE_REJECTED.key):
                self.bridge.alarms.latch(BRIDGE, SITE_REJECTED, f"{name} is one more than max_sites")
            return None
        log.info("hub: following the site %s", name)
        site = self.sites[name] = self._site(name)
        if self.connection.connected:
            self._join(site)
        return site

    def _join(self, site: Site, after: float = 0) -> None:
        subscription = Subscription(site.topics.of("+", "+"), qos=0)  # what QoS 0 loses, the site's journal makes good
        urgent = Subscription(site.topics.of("+", "urgent"), qos=0)

        async def join() -> None:
            if after:
                await self.connection.replay_retained(urgent)
                await self.connection.unsubscribe(subscription)
                await asyncio.sleep(after)
            async with self._joining:
                site.subscribed = await self.connection.replay_retained(subscription)
            if after:
                await self.connection.unsubscribe(urgent)
            if site.subscribed:
                site.joined()
            elif self.connection.connected:
                site.reject(f"the broker denied the subscription to {subscription.filter}; check its ACL")

        site.subscribed = False
        self._joins[site.name] = asyncio.create_task(join())

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            # Our own heartbeat comes back to us, so silence is the broker's fault and not the sites'.
            up = self.connection.connected and time.monotonic() - self._heard < 3 * self._mqtt.heartbeat
            detail = self.connection.error or "it delivers nothing; check that its ACL lets the hub read radiobridge/#"
            self.bridge.alarms.condition(BRIDGE, BROKER_DOWN, not up, detail)
            for site in self.sites.values():
                site.tick(broker_up=up)
