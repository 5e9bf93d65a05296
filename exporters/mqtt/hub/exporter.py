"""Finds the sites on the broker, and gives each one's messages to it."""

import asyncio
import contextlib
import logging
import time
from functools import partial

from bridge.config.fields import NAME
from bridge.errors import BridgeError
from bridge.exporter import Exporter, ExporterHost
from bridge.moved import keep_old_names
from bridge.vocabulary import HUB_SITES
from exporters.mqtt.client.connection import Listener
from exporters.mqtt.client.session import Message
from exporters.mqtt.exporter import MqttExporter
from exporters.mqtt.hub.asking import MUTE
from exporters.mqtt.hub.hearing import Hearing
from exporters.mqtt.hub.relay import SiteRelay
from exporters.mqtt.hub.settings import ALARMS, BROKER_DOWN, SITE_REJECTED, HubSettings
from exporters.mqtt.hub.site import LEAST_COST, Site
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.topics import BRIDGE, OFFLINE, Topics

log = logging.getLogger(__name__)
keep_old_names(__name__)

MAX_PAYLOAD = 2**20
TICK_SECONDS = 0.25
LEAVE_SECONDS = 2


class Hub(Exporter[HubSettings], Listener):
    section = "hub"
    settings_model = HubSettings
    needs = ("mqtt",)
    alarms = ALARMS
    adds_devices = True

    def __init__(self, bridge: ExporterHost, settings: HubSettings) -> None:
        super().__init__(bridge, settings)
        self._mqtt: MqttSettings = bridge.config.sections["mqtt"]
        if not isinstance(own := bridge.exporters.get(MqttExporter), MqttExporter):
            raise BridgeError("the hub cannot run without the mqtt section")
        self.connection = own.connection
        self.sites: dict[str, Site] = {}
        self._catalogues = {family.catalogue.type: family.catalogue for family in bridge.config.plugins.families()}
        self._relay = SiteRelay(bridge, self.sites, partial(self.connection.publish, urgent=True))
        self._hearing = Hearing(self.connection, bridge.name, self.sites)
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
        self.connection.share(self, MAX_PAYLOAD)

    async def stop(self) -> None:
        self.bridge.gate.relay = None
        if self._ticker:
            self._ticker.cancel()
        self.connection.unshare(self)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._hearing.leave(), LEAVE_SECONDS)
        self.disconnected()
        self._relay.give_up()
        self.bridge.alarms.condition(BRIDGE, BROKER_DOWN, None)
        for site in self.sites.values():
            site.close()

    def connected(self) -> None:
        self._heard = time.monotonic()
        self._hearing.connected()

    def disconnected(self) -> None:
        self._hearing.disconnected()
        for site in self.sites.values():
            site.lose()

    async def leaving(self) -> None:
        """If the brokers share nothing, a site that stays behind is not heard. The notices are urgent, since a hub may
        have more sites than ordinary messages may wait. The empty message goes last, so its receipt is for them all.
        """
        taken = asyncio.Event()
        for site in self.sites.values():
            site.ask({"moving": True}, urgent=True)
        idle_topic = Topics(self.bridge.name).of(BRIDGE, "replay")
        if self.connection.publish(idle_topic, b"", receipt=lambda _: taken.set(), urgent=True):
            await taken.wait()

    def received(self, message: Message) -> None:
        levels = message.topic.split("/")
        if len(levels) != 4 or levels[0] != "radiobridge":
            return
        is_beat = levels[3] == "state" and levels[2] == BRIDGE
        if is_beat or levels[1] != self.bridge.name:
            self._heard = time.monotonic()
        if not (site := self.sites.get(levels[1]) or (is_beat and self._discover(levels[1], message))):
            return
        if site.budget.left() <= 0 and not (levels[3] == "urgent" and site.spares(message)):
            if site.subscribed:
                site.reject("it sends too much, so the hub listens to it only now and then")
                self._hearing.join(site, banish=True)
            return
        site.budget.spend(max(LEAST_COST, MAX_PAYLOAD if message.payload is None else len(message.payload)))
        if message.payload == OFFLINE and levels[2] == BRIDGE and not message.retained:
            self.connection.look_back()  # it may have gone back to an earlier broker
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
        self._hearing.join(site)
        return site

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            # Our own heartbeat comes back to us, so silence is the broker's fault and not the sites'.
            up = self.connection.connected and time.monotonic() - self._heard < 3 * self._mqtt.heartbeat
            detail = self.connection.error or "it delivers nothing; check that its ACL lets the hub read radiobridge/#"
            self.bridge.alarms.condition(BRIDGE, BROKER_DOWN, not up, detail)
            for site in self.sites.values():
                site.tick(broker_up=up)
                if site.unheard == MUTE:
                    self._hearing.insist(site)
            if self.connection.connected and not up:
                self._hearing.narrow()
