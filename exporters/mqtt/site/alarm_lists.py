"""Publishes each device's list of alarms, and knows which alarms the broker has been shown."""

import asyncio
from collections.abc import Callable

from bridge.commands import Shown
from bridge.exporter import ExporterHost
from bridge.journal.destination import Destination
from bridge.journal.event import Event
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import Topics


class AlarmLists:
    def __init__(
        self, bridge: ExporterHost, outbox: Outbox, destination: Destination, emptied: Callable[[str], None]
    ) -> None:
        """`emptied` is told each device of which the broker has taken an empty list."""
        self._bridge, self._outbox, self._destination, self._emptied = bridge, outbox, destination, emptied
        self._topics = Topics(bridge.name)
        self._listed: dict[str, int] = {}  # by device: the seq as of which the broker has its list
        self._urgent: dict[str, int] = {}

    def send(self, device_id: str, *, urgent: bool) -> None:
        seq, empty = 0, False

        def render() -> bytes:
            nonlocal seq, empty
            alarms = self._bridge.alarms.of(device_id)
            seq, empty = self._bridge.journal.appended, not alarms
            return encode([alarm.payload() for alarm in alarms])

        def taken() -> None:
            self._listed[device_id] = seq
            if empty:
                asyncio.get_running_loop().call_soon(self._emptied, device_id)

        self._outbox.retain(self._topics.of(device_id, "alarms"), render, urgent=urgent, taken=taken)

    def urgent_taken(self, event: Event) -> None:
        self._urgent[event.device] = max(event.seq, self._urgent.get(event.device, 0))

    def shown(self, device_id: str) -> Shown:
        """The broker answers in order, so a command that comes before the PUBACK of an alarm was sent without it."""
        return Shown(max(self._destination.cursor, self._listed.get(device_id, 0)), self._urgent.get(device_id, 0))
