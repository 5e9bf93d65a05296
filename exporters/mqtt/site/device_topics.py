"""Decides when each of one device's retained topics goes out."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from functools import partial

from bridge.model import Value
from bridge.store import Changes, Device, Store
from exporters.mqtt import payloads
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.topics import OFFLINE, ONLINE, Topics

PUSH_SECONDS = 0.05  # gathers the changes that a device sends unasked
LONG_POLL_SECONDS = 1  # the longest that a change waits for the end of its poll


def lifetime(settings: MqttSettings, interval: float = 0) -> int:
    """The seconds after which a broker is to drop what says that we are alive, if we have not said it again."""
    return math.ceil(max(15, 6 * settings.heartbeat, 3 * interval))


class DeviceTopics:
    def __init__(self, device: Device, store: Store, outbox: Outbox, topics: Topics, settings: MqttSettings) -> None:
        self.device = device
        self._store = store
        self._outbox = outbox
        self._settings = settings
        self._topic: Callable[[str], str] = partial(topics.of, device.id)
        self._routine_gap = settings.state_interval
        self._up = device.up
        self._stopped_at: float | None = None
        self._changed: set[str] = set()  # points whose own topics are owed
        self._sent_at = self._renewed_at = -math.inf
        self._timer: asyncio.TimerHandle | None = None

    def send_all(self, *, with_info: bool = True) -> None:
        if with_info:
            self.send_info()
        self._note(self.device.points)
        self._renewed_at = time.monotonic()
        self.send_state(availability=True)

    def send_info(self) -> None:
        interval, label = self._settings.state_interval, self._store.label(self.device.id)
        self._outbox.retain(self._topic("info"), partial(payloads.info, self.device, interval, label))

    def updated(self, changes: Changes) -> None:
        if self._stopped_at:
            return
        self._note(changes)
        if self._up != self.device.up:
            self._up = self.device.up
            self.send_state(urgent=True, availability=True)
        elif changes:
            delay = LONG_POLL_SECONDS if self.device.health.polling else PUSH_SECONDS
            if None in changes.values():
                self.send_state(urgent=True)
            else:
                self._send_routine(delay)

    def polled(self) -> None:
        if not self._stopped_at:
            self._send_routine(0)

    def send_exact(self) -> None:
        """Someone is about to look at its values."""
        self.send_state()

    def send_last(self) -> None:
        """The bridge is stopping: nobody will keep the values true."""
        self._stopped_at = time.time()
        self._note(self.device.points)
        self.send_state(availability=True)

    def close(self) -> None:
        self.cancel()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _note(self, keys: Iterable[str]) -> None:
        if self._settings.point_topics:
            self._changed.update(keys)

    def _send_routine(self, delay: float) -> None:
        loop = asyncio.get_running_loop()
        now = loop.time()
        due = max(now + delay, self._sent_at + self._routine_gap)
        if due <= now:
            self.send_state()
            return
        due = math.ceil(due / PUSH_SECONDS) * PUSH_SECONDS  # together with other devices'
        if not self._timer or due < self._timer.when():
            self.cancel()
            self._timer = loop.call_at(due, self.send_state)

    def send_state(self, *, urgent: bool = False, availability: bool = False) -> None:
        self.cancel()
        self._sent_at = asyncio.get_running_loop().time()
        alive = self.device.up and not self._stopped_at
        life = lifetime(self._settings, self.device.interval + self._settings.state_interval)
        retain = partial(self._outbox.retain, urgent=urgent, expiry=life if alive else None)
        if alive and self._outbox.expires and time.monotonic() > self._renewed_at + life / 3:
            self._renewed_at, availability = time.monotonic(), True
            self._note(self.device.values)
        retain(self._topic("state"), self._state)
        while self._changed:
            if (key := self._changed.pop()) in self.device.points:
                retain(self._topic(f"state/{key}"), partial(self._point, key))
        if availability:  # last, so that `online` never vouches for an earlier state
            retain(self._topic("availability"), self._availability)

    def _values(self) -> dict[str, Value]:
        self._store.expire()
        return {} if self._stopped_at else self.device.values

    def _state(self) -> bytes:
        return payloads.state(self.device, self._values(), self._stopped_at or self.device.time)

    def _point(self, key: str) -> bytes:
        return payloads.bare(self._values().get(key))

    def _availability(self) -> bytes:
        return ONLINE if self.device.up and not self._stopped_at else OFFLINE
