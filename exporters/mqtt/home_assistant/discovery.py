"""Home Assistant discovery: one retained config for each entity, which every version understands."""

import math
import secrets
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from bridge import __version__
from bridge.collector import LIVE_INTERVALS
from bridge.controls import Control
from bridge.model import Catalogue, Point
from bridge.store import Device
from exporters.mqtt.client.ledger import DEVICE, Layout
from exporters.mqtt.home_assistant.entities import (
    ALARMS,
    POINT_COMPONENTS,
    Entity,
    Silence,
    alarm_state,
    bridge_entities,
    device_entities,
)
from exporters.mqtt.home_assistant.metered import vouched_for
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import BRIDGE, Topics

MARK = "announced"  # below `bridge`
_ORIGIN = {"name": "radiobridge", "sw_version": __version__}
_IDENTITY = {"model": "model", "serial_number": "serial_number", "firmware": "sw_version"}


class Discovery:
    """Where a method takes a device, None is the bridge itself.

    A new connection need not cost a metered link every config again. Each batch of them ends with a retained mark,
    and a broker that still has our latest mark has kept all that it took before.
    """

    def __init__(
        self, topics: Topics, prefix: str, heartbeat: float = 10, state_interval: float = 0, *, metered: bool = False
    ) -> None:
        self._metered = metered
        self.status_topic = f"{prefix}/status"
        self.mark_topic = topics.of(BRIDGE, MARK)
        self._topics = topics
        self._prefix = prefix
        self._heartbeat, self._state_interval = heartbeat, state_interval
        self._shared = lru_cache(maxsize=64)(self._describe)  # a thousand devices are of a few kinds
        self._sent: dict[str, tuple[dict[str, Any], list[Entity], Layout]] = {}
        self._untaken: set[str] = set()  # topics that were sent, and that the broker has not said that it has
        self._mark = b""

    def forget(self, device_id: str | None = None) -> None:
        """The broker, or Home Assistant, may lack the configs of this device, or by default of all."""
        self._sent = {key: sent for key, sent in self._sent.items() if device_id not in (None, key)}

    def is_latest(self, mark: bytes | None) -> bool:
        return mark == self._mark

    def broker_has(self, mark: bytes | None) -> None:
        """Give it the mark that a new connection found retained."""
        if not self.is_latest(mark):
            self.forget()

    def taken(self, topic: str) -> None:
        self._untaken.discard(topic)

    def batch(self, device: Device | None) -> Iterator[tuple[str, bytes]]:
        """Its `configs`, and then a new mark if there were any."""
        topic = ""
        for topic, payload in self.configs(device):
            self._untaken.add(topic)
            yield topic, payload
        if topic:
            yield from self.new_mark()

    def new_mark(self) -> Iterator[tuple[str, bytes]]:
        self._mark = secrets.token_hex(8).encode()
        yield self.mark_topic, self._mark

    def configs(self, device: Device | None) -> Iterator[tuple[str, bytes]]:
        """Those that have changed since it last ran to its end. A new fault must not cost a metered link them all."""
        device_id = device.id if device else BRIDGE
        bridge_up, device_up = ({"topic": self._topics.of(owner, "availability")} for owner in (BRIDGE, device_id))
        base = f"{self._topics.base}/{device_id}"
        common: dict[str, Any] = {"~": base, "device": self._device(device), "origin": _ORIGIN}
        entities, layout = self._of(device)
        before = self._sent.pop(device_id, None)
        known = {entity[:2]: entity for entity in before[1]} if before and before[0] == common else {}
        for entity in entities:
            topic = self._topic(entity.component, device_id, entity.key)
            if known.get(entity[:2]) == entity and topic not in self._untaken:
                continue
            config = common | entity.config
            config["unique_id"] = f"{self._identifier(device_id)}:{entity.key}"
            if entity[:2] == ("binary_sensor", ALARMS):
                config |= alarm_state(self._topics.of(BRIDGE, "state"), device_id)
            if self._metered:
                config |= vouched_for(entity, self._topics, device_id)
            if needs := [bridge_up] * entity.needs_bridge + [device_up] * (entity.needs_device and bool(device)):
                config |= {"availability": needs + config.get("availability", []), "availability_mode": "all"}
            yield topic, encode(config)
        self._sent[device_id] = (common, entities, layout)

    def layout(self, device: Device | None) -> Layout:
        layout = self._of(device)[1]
        if device and device.id in self._sent and not self._sent[device.id][2] <= layout:
            self.forget(device.id)  # some are about to be cleared, and may come back
        return layout

    def may_return(self, device: Device, topic: str) -> bool:
        """Whether it is the entity of a point that the device may have, and perhaps has not named or given yet."""
        key = topic.removesuffix("/config").rpartition("-")[2]
        point = device.points.get(key) or device.catalogue.discovered_point(key)
        return point is not None and topic == self._topic(POINT_COMPONENTS[point.metric.kind], DEVICE, key)

    def _of(self, device: Device | None) -> tuple[list[Entity], Layout]:
        # Half a heartbeat to spare, as one may be late on a busy link.
        silence = Silence(bridge=math.ceil(2.5 * self._heartbeat))
        if not device:
            return self._shared(None, (), (), silence)
        quiet = LIVE_INTERVALS * device.interval + self._heartbeat + self._state_interval
        quiet = silence.bridge if self._metered else quiet
        points = (*filter(device.has, device.points.values()),)
        return self._shared(
            device.catalogue, points, (*device.controls.values(),), silence._replace(device=math.ceil(quiet))
        )

    def _describe(
        self, catalogue: Catalogue | None, points: tuple[Point, ...], controls: tuple[Control, ...], silence: Silence
    ) -> tuple[list[Entity], Layout]:
        entities = device_entities(catalogue, points, controls, silence) if catalogue else bridge_entities(silence)
        return entities, frozenset(self._topic(entity.component, DEVICE, entity.key) for entity in entities)

    def _topic(self, component: str, device_id: str, key: str) -> str:
        # The name has a level to itself so that an ACL can hold a site to its own entities. No key holds a "-".
        return f"{self._prefix}/{component}/{self._topics.name}/{device_id}-{key}/config"

    def _identifier(self, device_id: str) -> str:
        return f"radiobridge:{self._topics.name}:{device_id}"

    def _device(self, device: Device | None) -> dict[str, Any]:
        if not device:
            own = {"name": self._topics.name, "model": "radiobridge", "sw_version": __version__}
            return {"identifiers": [self._identifier(BRIDGE)], **own}
        return {
            "identifiers": [self._identifier(device.id)],
            "name": f"{self._topics.name} {device.id}",
            **(
                {"manufacturer": maker}
                if (maker := device.catalogue.manufacturer or device.identity.get("manufacturer"))
                else {}
            ),
            "via_device": self._identifier(BRIDGE),
        } | {theirs: device.identity[ours] for ours, theirs in _IDENTITY.items() if ours in device.identity}
