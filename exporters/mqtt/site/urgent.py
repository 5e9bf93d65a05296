"""Publishes a copy of each critical alarm's raise on `urgent`, ahead of everything else."""

import asyncio
from collections.abc import Callable
from functools import partial

from bridge.delivery.courier import RAISED
from bridge.delivery.queue import Parcel
from bridge.delivery.urgent import UrgentCourier
from bridge.exporter import ExporterHost
from bridge.journal.destination import Destination
from bridge.journal.event import Event
from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.side import Side
from exporters.mqtt.client.window import UNANSWERED
from exporters.mqtt.payloads import encode
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.topics import Topics, is_mirrored

MAX_UNANSWERED = 16  # of those that are not new: a new one must not find the link or the broker's window full of them
# A broker whose ACL lacks the topic refuses it, or hangs up. After so many tries, the record has its turn.
TRIES = 3


class UrgentSender:
    def __init__(
        self,
        bridge: ExporterHost,
        connection: Connection,
        destination: Destination,
        settings: MqttSettings,
        taken: Callable[[Event], None],
    ) -> None:
        self._connection, self._destination, self._taken = connection, destination, taken
        self._topics = Topics(bridge.name)
        self._courier = UrgentCourier(bridge.journal, bridge.alarms, destination, _wanted, address=str(settings.url))
        self._connected = asyncio.Event()
        self.side = Side(connection, settings.client_id_for(bridge.name), self._send_again)

    async def run(self) -> None:
        await self._courier.serve(self._turn)

    async def _turn(self) -> None:
        await self._connected.wait()
        way = self.side.connection if self.side.connection.connected else self._connection
        for parcel in self._courier.due(lambda: len(self._courier.queue.flying) < MAX_UNANSWERED):
            topic, receipt = self._topics.of(parcel.event.device, "urgent"), partial(self._receipt, parcel)
            way.publish(topic, encode(parcel.event.payload()), receipt=receipt, urgent=True)
        await self._courier.wait()

    def connected(self) -> None:
        self._connected.set()
        self._courier.wake()

    def disconnected(self) -> None:
        self._connected.clear()
        self.side.first_was_lost()
        self._send_again()

    def _send_again(self) -> None:
        for parcel in list(self._courier.queue.flying):
            self._failed(parcel, rest=parcel.tries >= TRIES)

    def _receipt(self, parcel: Parcel, refusal: str) -> None:
        if not refusal:
            self._connection.complain("urgent", "")
            self._courier.answered(parcel)
            self._taken(parcel.event)
            return
        topic = self._topics.of(parcel.event.device, "urgent")
        self._connection.complain_of("urgent", f"an alarm on {topic}", refusal)
        self._failed(parcel, rest=refusal != UNANSWERED)

    def _failed(self, parcel: Parcel, *, rest: bool) -> None:
        if parcel.tries > TRIES and rest and self._destination.cursor >= parcel.event.seq:
            self._courier.give_up(parcel)
        else:
            self._courier.refused(parcel, rest=rest)


def _wanted(event: Event) -> bool:
    return event.type == RAISED and event.critical and not is_mirrored(event.device)
