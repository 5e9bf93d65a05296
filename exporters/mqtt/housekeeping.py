"""Keeps the ledger of our retained topics up to date, and clears those that are ours no more."""

from collections.abc import Iterable
from functools import lru_cache, partial

from bridge.state import StateDirectory
from bridge.store import Device
from exporters.mqtt.client.ledger import DEVICE, Layout, Ledger
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.home_assistant.discovery import MARK, Discovery
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.topics import BRIDGE, Topics

_LEAVES = ("availability", "alarms")  # of the bridge, and of every device


class Housekeeping:
    def __init__(
        self, state: StateDirectory, topics: Topics, settings: MqttSettings, outbox: Outbox, discovery: Discovery
    ) -> None:
        self.ledger = Ledger(state, topics.name)
        self._topics, self._settings, self._outbox, self._discovery = topics, settings, outbox, discovery

    def record(self, device: Device | None) -> None:
        """None is the bridge itself."""
        settings, leaves = self._settings, list(_LEAVES)
        if device:
            leaves += ["info", "state", *(f"state/{key}" for key in device.points if settings.point_topics)]
        elif settings.discovery or settings.metered:
            leaves.append(MARK)
        entities = self._discovery.layout(device) if settings.discovery else frozenset()
        keep = partial(self._discovery.may_return, device) if device and settings.discovery else None
        layout = _layout(self._topics, tuple(leaves), entities)
        self._clear(self.ledger.record(device.id if device else BRIDGE, layout, keep))

    def retire(self, device_id: str) -> None:
        """It keeps its entities and its list, so that its alarms can be seen and acknowledged."""
        state, layout = self._topics.of(DEVICE, "state"), self.ledger.layouts.get(device_id, frozenset())
        kept = frozenset(topic for topic in layout if not topic.startswith(state))
        self._clear(self.ledger.record(device_id, kept | _layout(self._topics, _LEAVES, frozenset())))

    def remove(self, device_id: str) -> None:
        self._clear(self.ledger.record(device_id, frozenset()))

    def connected(self) -> None:
        self._clear(self.ledger.leftovers)

    def remove_entities_again(self) -> None:
        """A removal is not retained. If Home Assistant missed one, it would show the last values as live."""
        self._clear(self.ledger.clear_again(self._settings.discovery_prefix))

    def _clear(self, topics: Iterable[str]) -> None:
        def nothing(topic: str) -> bytes | None:
            return b"" if topic in self.ledger.leftovers else None  # it may be in use again by now

        # Entities first, so that none is left to read an empty state.
        for topic in sorted(topics, key=lambda topic: topic.startswith(self._topics.base)):
            self._outbox.retain(topic, partial(nothing, topic), urgent=True, taken=partial(self.ledger.cleared, topic))


@lru_cache(maxsize=64)
def _layout(topics: Topics, leaves: tuple[str, ...], entities: Layout) -> Layout:
    return entities | {topics.of(DEVICE, leaf) for leaf in leaves}
