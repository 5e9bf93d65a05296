"""Publishes each device's list of alarms, and knows which alarms the broker has been shown."""

import asyncio
import time
from collections.abc import Callable

from bridge.commands import Shown
from bridge.exporter import ExporterHost
from bridge.journal.destination import Destination
from bridge.journal.event import Event
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.client.window import LONG_BYTES
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import Topics, is_mirrored

LONGEST_REST = 10


class AlarmLists:
    def __init__(
        self,
        bridge: ExporterHost,
        outbox: Outbox,
        destination: Destination,
        emptied: Callable[[str], None],
        alarmed_changed: Callable[[], None],
    ) -> None:
        """`emptied` is told each device of which the broker has taken an empty list."""
        self._alarmed_changed = alarmed_changed
        # The devices whose latest list has an alarm that is not shelved.
        self.alarmed = {a.device for a in bridge.alarms if not a.shelved_until and not is_mirrored(a.device)}
        self._bridge, self._outbox, self._destination, self._emptied = bridge, outbox, destination, emptied
        self._topics = Topics(bridge.name)
        self._listed: dict[str, int] = {}  # by device: the seq as of which the broker has its list
        self._urgent: dict[str, set[int]] = {}  # the raises that it has taken since, on `urgent`
        self._rest_until: dict[str, float] = {}

    def send(self, device_id: str, *, urgent: bool) -> None:
        seq, size, began = 0, 0, 0.0

        def render() -> bytes:
            nonlocal seq, size, began
            alarms = self._bridge.alarms.of(device_id)
            if any(not alarm.shelved_until for alarm in alarms) != (device_id in self.alarmed):
                self.alarmed.symmetric_difference_update({device_id})
                self._alarmed_changed()
            payload = encode([alarm.payload() for alarm in alarms])
            seq, size, began = self._bridge.journal.appended, len(payload), time.monotonic()
            return payload

        def taken() -> None:
            self._listed[device_id] = seq
            self._urgent[device_id] = {later for later in self._urgent.get(device_id, ()) if later > seq}
            if size > LONG_BYTES:
                self._rest_until[device_id] = time.monotonic() + min(time.monotonic() - began, LONGEST_REST)
            elif size == len(b"[]"):
                asyncio.get_running_loop().call_soon(self._emptied, device_id)

        self._outbox.retain(self._topics.of(device_id, "alarms"), render, urgent=urgent, taken=taken, in_place=True)

    def rest(self, device_id: str) -> float:
        """The seconds for which a change should wait, so that a long list leaves the link to the events in between."""
        return self._rest_until.get(device_id, 0) - time.monotonic()

    def urgent_taken(self, event: Event) -> None:
        if event.seq > self._listed.get(event.device, 0):
            self._urgent.setdefault(event.device, set()).add(event.seq)

    def shown(self, device_id: str) -> Shown:
        """The broker answers in order, so a command that comes before the PUBACK of an alarm was sent without it."""
        every = max(self._destination.cursor, self._listed.get(device_id, 0))
        return Shown(every, frozenset(self._urgent.get(device_id, ())))
