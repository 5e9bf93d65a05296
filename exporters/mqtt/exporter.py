"""Joins the store, the alarms, the journal and the gate to one broker."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from types import MappingProxyType

from bridge.command_payload import MAX_PAYLOAD
from bridge.config.checked import Config
from bridge.exporter import Exporter, ExporterHost, Trial
from bridge.links.claims import claim
from bridge.store import Changes, Device
from exporters.mqtt.client.connection import Connection, Listener
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.client.session import Message, Subscription, Will
from exporters.mqtt.client.trial import login_of, try_broker
from exporters.mqtt.home_assistant.automations import export_home_assistant
from exporters.mqtt.home_assistant.discovery import Discovery
from exporters.mqtt.housekeeping import Housekeeping
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.site.alarm_lists import AlarmLists
from exporters.mqtt.site.commands import Commands, command_subscription, device_in
from exporters.mqtt.site.device_topics import DeviceTopics, lifetime
from exporters.mqtt.site.events import EventSender
from exporters.mqtt.site.metered_topics import MeteredTopics
from exporters.mqtt.site.to_hubs import ToHubs, replay_subscription, retired
from exporters.mqtt.site.urgent import UrgentSender
from exporters.mqtt.topics import BRIDGE, OFFLINE, ONLINE, Topics, is_mirrored

EVENTS_WAIT_SECONDS = 1  # for `online`, so that whoever acts on an event finds the devices available
ECHO_SECONDS = 5
DISCOVERY_SECONDS = 1  # gathers a device's identity and points, which it tells piece by piece
STOP_SECONDS = 2  # for the last events, and again for the last states
BRIEF_SECONDS = 10  # in a longer silence, Home Assistant may well have started


class MqttExporter(Exporter[MqttSettings], Listener):
    section = "mqtt"
    settings_model = MqttSettings
    exports = MappingProxyType({"home-assistant": export_home_assistant})

    def __init__(self, bridge: ExporterHost, settings: MqttSettings) -> None:
        super().__init__(bridge, settings)
        self.topics = Topics(bridge.name)
        self._availability = self.topics.of(BRIDGE, "availability")
        self._discovery = Discovery(
            self.topics,
            settings.discovery_prefix,
            settings.heartbeat,
            settings.state_interval,
            metered=settings.metered,
        )
        self._replay = replay_subscription(self.topics)
        subscriptions = [command_subscription(self.topics), self._replay, Subscription(self._availability, qos=0)]
        if settings.discovery:
            subscriptions.append(Subscription(self._discovery.status_topic, qos=0))
        if settings.discovery or settings.metered:
            subscriptions.append(Subscription(self._discovery.mark_topic, qos=0, once=True))
        self.connection = Connection(
            settings,
            settings.client_id_for(bridge.name),
            self,
            subscriptions,
            max_payload=MAX_PAYLOAD,
            will=Will(self._availability, OFFLINE),
            idle_topic=self._replay.filter,
        )
        self.outbox = Outbox(self.connection, bridge.journal.is_hurrying)
        self._destination = bridge.journal.destination(self.section)
        self._events = EventSender(self.connection, self._destination, self.topics)
        self._lists = AlarmLists(bridge, self.outbox, self._destination, self._let_go, self._beat)
        self._urgent = UrgentSender(bridge, self.connection, self._destination, settings, self._lists.urgent_taken)
        self._urgent_task: asyncio.Task[None] | None = None
        self._commands = Commands(bridge, self.connection, self.outbox, self.topics, self._send_read_back)
        self._metered: dict[str, MeteredTopics] = {}  # the same as `_devices`, or else empty
        self._to_hubs = ToHubs(
            bridge,
            self.connection,
            self.outbox,
            self._destination,
            settings.heartbeat,
            self._send_devices,
            self._lists.alarmed,
            self._metered if settings.metered else None,
            self._send_lists,
        )
        self._house = Housekeeping(bridge.state, self.topics, settings, self.outbox, self._discovery)
        self._claims = contextlib.ExitStack()
        self._devices: dict[str, DeviceTopics] = {}
        self._timers: dict[tuple[str, str], asyncio.TimerHandle] = {}
        self.online = asyncio.Event()  # the broker has our `online`, and all that goes before it
        self._came_online = True  # on the last connection
        self._echoed = self._stopping = False
        self._mark: bytes | None = None  # of discovery, as this connection found it retained

    @classmethod
    def trials(cls, config: Config, *, notify: bool) -> Mapping[str, Trial]:
        brokers = config.sections[cls.section].for_each_broker()
        names = [f"{cls.section} {number}" for number in range(1, len(brokers) + 1)] if brokers[1:] else [cls.section]
        return {name: partial(try_broker, config.name, broker) for name, broker in zip(names, brokers, strict=True)}

    async def start(self) -> None:
        for login in filter(None, map(login_of, self.settings.for_each_broker())):
            self._claims.enter_context(claim(login))
        for device in self.bridge.store.devices.values():
            self.device_added(device)
        self._house.record(None)
        for device_id in self._house.ledger.layouts.keys() - self._devices.keys() - {BRIDGE}:
            self._let_go(device_id)
        self._urgent_task = asyncio.create_task(self._urgent.run())
        self.connection.start()

    async def stop(self) -> None:
        said_offline = asyncio.Event()
        if self.connection.connected:
            await _within(STOP_SECONDS, self._events.drain)
        self._stopping = True
        self._to_hubs.stop()
        self._cancel_timers()
        if self.connection.connected:
            self.outbox.forget_retained()
            self.outbox.retain(self._availability, lambda: OFFLINE, taken=said_offline.set)
            for device_id in (BRIDGE, *self._devices):
                self._send_alarms(device_id, urgent=False)
            for device in self._devices.values():
                device.send_last()
            await _within(STOP_SECONDS, self.outbox.idle.wait)
        self._events.stop()
        if self._urgent_task:
            self._urgent_task.cancel()
            await asyncio.wait([self._urgent_task])
        await self._urgent.side.stop()
        await self.connection.stop(withdraw_will=said_offline.is_set())
        self._claims.close()
        await self._commands.finish()
        self.outbox.forget_retained()
        for device in self._devices.values():
            device.close()
        self.bridge.journal.release(self._destination)
        await self._house.ledger.close()

    # From the store

    def device_added(self, device: Device) -> None:
        if not device.site:
            self._to_hubs.beat()
            parts = (device, self.bridge.store, self.outbox, self.topics, self.settings)
            if self.settings.metered:
                self._metered[device.id] = MeteredTopics(*parts, self._to_hubs.has_older_hub)
            self._devices[device.id] = self._metered.get(device.id) or DeviceTopics(*parts)
            self._house.record(device)
            self._devices[device.id].send_all()
            self._send_alarms(device.id, urgent=False)
            self._announce_soon(device)

    def device_removed(self, device: Device) -> None:
        if own := self._devices.pop(device.id, None):
            own.close()
            self._metered.pop(device.id, None)
            self._to_hubs.beat()
            self.outbox.background(device.id, None)
            self._discovery.forget(device.id)
            if device.id not in self.bridge.config.devices and self.bridge.alarms.count(device.id):
                self._send_retired(device.id)
            self._let_go(device.id)

    def device_described(self, device: Device) -> None:
        if own := self._devices.get(device.id):
            self._house.record(device)
            own.send_info()
            self._announce_soon(device)

    def device_updated(self, device: Device, changes: Changes) -> None:
        if own := self._devices.get(device.id):
            own.updated(changes)

    def device_polled(self, device: Device) -> None:
        if own := self._devices.get(device.id):
            own.polled()

    def alarms_changed(self, device_id: str) -> None:
        if not is_mirrored(device_id) and ("alarms", device_id) not in self._timers:
            # The event goes first, and a long list that changes often must not crowd out the events that change it.
            delay = max(0.05 + self.bridge.alarms.count(device_id) / 1000, self._lists.rest(device_id))
            self._later("alarms", device_id, delay, partial(self._send_new_alarms, device_id))

    def maintenance_changed(self, device_id: str) -> None:
        if not is_mirrored(device_id):
            self._to_hubs.beat()  # the site may be switched off next

    # From the connection

    def connected(self) -> None:
        if self._stopping:
            return
        self._destination.connected = self._destination.owed = True
        self._urgent.connected()
        self._house.connected()
        self._to_hubs.start()
        if self.settings.metered:
            whole = self.settings.discovery and time.monotonic() - self.connection.heard_at > BRIEF_SECONDS
            for device in self._metered.values():
                device.resume(info_kept=self._discovery.is_latest(self._mark), whole=whole)
            self._send_lists()
        else:
            self._send_devices(True)
        # Behind all of those, so that what an earlier run left on the broker never looks live.
        self._send_online()
        self._events.start(partial(_within, EVENTS_WAIT_SECONDS if self._came_online else 0, self.online.wait))

    def disconnected(self) -> None:
        self._destination.connected = self._echoed = False
        self._came_online = self.online.is_set()
        self.online.clear()
        self._mark = None
        self._cancel_timers()
        self._events.stop()
        self._urgent.disconnected()
        self._to_hubs.stop()
        self.outbox.disconnected()

    def received(self, message: Message) -> None:
        if message.topic == self._availability:
            self._echoed = True
            self.connection.complain("echo", "")
            # The late will of an earlier connection.
            if message.payload != ONLINE and (self.online.is_set() or not message.retained):
                self._later("online", BRIDGE, 0.5, self._undo_will)
        elif message.topic == self._replay.filter:
            if not self._stopping:
                self._to_hubs.received(message)
        elif message.topic == self._discovery.mark_topic:
            self._mark = message.payload
        elif message.topic == self._discovery.status_topic:
            if message.payload == ONLINE and not message.retained:
                self._later("discovery", BRIDGE, DISCOVERY_SECONDS, self._greet_home_assistant)
        elif "/set/" in message.topic:
            device_id = device_in(message.topic)
            self._commands.received(
                message if is_mirrored(device_id) else message._replace(shown=self._lists.shown(device_id))
            )

    def held_up(self) -> bool:
        return not self._stopping and self._urgent.side.need()

    def error_changed(self) -> None:
        self._destination.last_error = self.connection.error

    # Publishing

    def _send_devices(self, with_info: bool) -> None:
        for device in self._devices.values():
            device.send_all(with_info=with_info)
        self._send_lists()

    def _send_lists(self) -> None:
        for device_id in (BRIDGE, *self._devices):
            self._send_alarms(device_id, urgent=device_id in self._lists.alarmed)
        for device_id in retired(self.bridge):
            self._send_retired(device_id)

    def _beat(self) -> None:
        if not self._stopping:  # it would follow `offline`
            self._to_hubs.beat()

    def _send_retired(self, device_id: str) -> None:
        self.outbox.retain(self.topics.of(device_id, "availability"), lambda: OFFLINE)
        self._house.retire(device_id)
        self._send_alarms(device_id, urgent=False)

    def _send_online(self) -> None:
        settings = self.settings
        life = lifetime(settings, settings.full_state * settings.metered)
        self.outbox.retain(self._availability, lambda: ONLINE, taken=self._is_online, expiry=life)
        self._later(
            "renewal", BRIDGE, settings.full_state if settings.metered else settings.heartbeat, self._send_online
        )

    def _undo_will(self) -> None:
        if self.settings.metered:  # hubs have dropped the values, and the next would be long in coming
            self._to_hubs.beat()
            if self._to_hubs.has_older_hub():
                self._send_devices(False)
        self._send_online()

    def _is_online(self) -> None:
        if not self.online.is_set():  # the broker has sent what it retains by now
            if self.settings.metered and not (self.settings.discovery or self._discovery.is_latest(self._mark)):
                self.outbox.background(BRIDGE, self._discovery.new_mark())
            self._discovery.broker_has(self._mark)
            self.online.set()
            self._announce_all()
        self._destination.owed = False
        self._later("echo", BRIDGE, ECHO_SECONDS, self._check_echo)

    def _check_echo(self) -> None:
        """With an ACL file, Mosquitto grants every subscription and then delivers nothing."""
        if not self._echoed:
            self.connection.complain(
                "echo",
                f"the broker does not deliver {self._availability} back, so it has probably denied the subscriptions, "
                f"and no command can arrive; its ACL must let this user read and write {self.topics.base}/#",
            )

    def _send_read_back(self, device_id: str) -> None:
        if own := self._devices.get(device_id):
            own.send_exact()

    def _send_new_alarms(self, device_id: str) -> None:
        self._send_alarms(device_id, urgent=True)
        if own := self._metered.get(device_id):
            own.send_exact()  # or a hub could show a value that has not crossed the alarm's limit

    def _send_alarms(self, device_id: str, *, urgent: bool) -> None:
        if device_id == BRIDGE or device_id in self._house.ledger.layouts:
            self._lists.send(device_id, urgent=urgent)

    def _greet_home_assistant(self) -> None:
        self._house.remove_entities_again()
        self._discovery.forget()
        self._announce_all()
        for device in self._metered.values():
            device.welcome()
        if self.settings.metered:  # not every broker gives a newcomer what is retained
            self._send_online()
            self._to_hubs.beat()

    def _announce_all(self) -> None:
        for device_id in (BRIDGE, *self._devices) if self.settings.discovery else ():
            self._announce(device_id)

    def _announce_soon(self, device: Device) -> None:
        if self.settings.discovery:
            self.outbox.background(device.id, None)
            self._later("discovery", device.id, DISCOVERY_SECONDS, partial(self._announce, device.id))

    def _announce(self, device_id: str) -> None:
        own = self._devices.get(device_id)
        if self.online.is_set() and (own or device_id == BRIDGE):
            batch = self._discovery.batch(own.device if own else None)
            self.outbox.background(device_id, batch, partial(self._announced, device_id))

    def _announced(self, device_id: str, topic: str) -> None:
        self._discovery.taken(topic)
        if topic == self._discovery.mark_topic and (own := self._metered.get(device_id)):
            own.welcome()

    def _let_go(self, device_id: str) -> None:
        """A reload that changes a device removes it and adds it again, and it must keep its entities through that."""
        stays = device_id == BRIDGE or device_id in self._devices or device_id in self.bridge.config.devices
        if not stays and not self.bridge.alarms.count(device_id):
            self._house.remove(device_id)
            self._to_hubs.beat()

    def _later(self, what: str, device_id: str, delay: float, action: Callable[[], None]) -> None:
        """Unless it is due already. A new connection sends everything, so no timer outlives the present one."""

        def act() -> None:
            del self._timers[what, device_id]
            action()

        if (what, device_id) not in self._timers and self.connection.connected and not self._stopping:
            self._timers[what, device_id] = asyncio.get_running_loop().call_later(delay, act)

    def _cancel_timers(self) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()


async def _within(seconds: float, wait: Callable[[], Awaitable[object]]) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await wait()
