"""A site's side of the hub protocol: a heartbeat, and answers to hubs that missed something.

See docs/reference/hub.md.
"""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable, Collection, Mapping
from typing import Literal

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from bridge import __version__
from bridge.budget import Budget
from bridge.exporter import ExporterHost
from bridge.journal.destination import Destination
from bridge.store import Label
from bridge.times import rfc3339
from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.client.session import Message, Subscription
from exporters.mqtt.payloads import encode
from exporters.mqtt.site.metered_topics import MeteredTopics
from exporters.mqtt.topics import BRIDGE, Topics, is_mirrored

log = logging.getLogger(__name__)

PAGE_EVENTS, PAGE_BYTES = 500, 16 * 1024
BUSY_PAGE_BYTES = 2048  # while a backlog fills the link, as a live emergency cannot overtake a page that has left
REPEAT_BEATS = 20  # after so many, a metered site repeats what a hub cannot tell that it has missed
MAX_WAITING = 16  # requests
_OLDER_HUB = ("mqtt", "older_hub")  # the journal's note of the epoch in which one has asked


class _Request(BaseModel, defer_build=True):
    id: str = Field("", max_length=64)
    after: dict[str, NonNegativeInt] | None = None  # the last seq that the hub has, in each epoch that it knows
    resend: Literal["state", "all"] | None = None
    moving: bool = False  # the hub is going back to an earlier broker of its list
    # From a hub that understands a metered site: the checksum of each device's info, and the seq of its state.
    have: dict[str, tuple[int, int | None]] | None = None


class ToHubs:
    def __init__(
        self,
        bridge: ExporterHost,
        connection: Connection,
        outbox: Outbox,
        destination: Destination,
        heartbeat: float,
        resend: Callable[[bool], None],
        alarmed: Collection[str] = (),
        metered: Mapping[str, MeteredTopics] | None = None,
        resend_alarms: Callable[[], object] = bool,
    ) -> None:
        """`resend` publishes each device's state and alarms again, and with true its info too. `metered` has the
        devices, if the site is.
        """
        self._metered, self._resend_alarms = metered, resend_alarms
        self._label_told: Label | None = None
        self._bridge = bridge
        self._connection = connection
        self._outbox = outbox
        self._destination = destination
        self._heartbeat = heartbeat
        self._resend = resend
        self._alarmed = alarmed
        self._topics = Topics(bridge.name)
        self._resends = Budget(0.2, 8)  # they cost a metered link dearly
        self._requests: asyncio.Queue[_Request] = asyncio.Queue(MAX_WAITING)
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        """For one connection."""
        self.stop()
        self._label_told = None
        self.beat()
        self._tasks = [asyncio.create_task(self._keep_beating()), asyncio.create_task(self._keep_answering())]

    def stop(self) -> None:
        while self._tasks:
            self._tasks.pop().cancel()

    def has_older_hub(self) -> bool:
        """One that needs each state whole. Every hub asks for something in each epoch, so none is overlooked."""
        return self._bridge.journal.notes(_OLDER_HUB[0]).get(_OLDER_HUB[1]) == self._bridge.journal.epoch

    def beat(self) -> None:
        self._outbox.retain(self._topics.of(BRIDGE, "state"), self._state, urgent=True)

    def received(self, message: Message) -> None:
        if message.retained or not message.payload:
            return
        try:
            request = _Request.model_validate_json(message.payload)
        except ValidationError:
            return
        if request.moving:
            self._connection.look_back()
        if request.have is None and not self.has_older_hub():
            self._bridge.journal.note(*_OLDER_HUB, self._bridge.journal.epoch)
            if self._metered is not None:
                log.warning("mqtt: an older hub follows this site, so each state is whole; upgrade it, then restart")
                request.resend = request.resend or "state"
        if request.resend and self._resends.left() >= 1:
            self._resends.spend()
            self._label_told = None
            if self._metered is None or request.have is None:
                self.beat()
                self._resend(request.resend == "all")
            else:
                for device_id, device in self._metered.items():
                    device.catch_up(*request.have.get(device_id, (None, None)))
                self.beat()
                self._resend_alarms()
        if request.after is not None and not self._requests.full():
            self._requests.put_nowait(request)

    def _state(self) -> bytes:
        journal, label = self._bridge.journal, self._bridge.store.label(BRIDGE)
        maintenance = self._bridge.alarms.maintenance.ends()
        devices = [*self._bridge.config.devices, *retired(self._bridge)]
        beat: dict[str, object] = {
            "time": rfc3339(time.time()),
            "version": __version__,
            "heartbeat": self._heartbeat,
            "devices": devices,
            "alarmed": sorted(self._alarmed),
            "epoch": journal.epoch,
            "seq": journal.last_seq,
            "seq_at_start": journal.seq_at_open,
            "delivered": self._destination.cursor,
            "maintenance": {key: rfc3339(until) for key, until in maintenance.items() if not is_mirrored(key)},
            **({"label": label.payload()} if any(label) else {}),
        }
        if self._metered is not None:
            beat["states"] = [self._metered[key].seq if key in self._metered else 0 for key in devices]
            if label == self._label_told and not self.has_older_hub():
                for key in ("version", "label", *(() if beat["maintenance"] else ["maintenance"])):
                    beat.pop(key, None)
            self._label_told = label
        return encode(beat)

    async def _keep_beating(self) -> None:
        for count in itertools.count(1):
            await asyncio.sleep(self._heartbeat)
            if count % REPEAT_BEATS == 0:
                self._label_told = None
                if self._metered and self.has_older_hub():  # it does not ask for the values that it has dropped
                    self._resend(False)
            self.beat()

    async def _keep_answering(self) -> None:
        taken = asyncio.Event()
        while True:
            page = await self._page(await self._requests.get())
            taken.clear()
            if self._connection.publish(self._topics.of(BRIDGE, "replayed"), page, receipt=lambda _: taken.set()):
                await taken.wait()

    async def _page(self, request: _Request) -> bytes:
        journal = self._bridge.journal
        ends = {epoch: journal.end_of(epoch) for epoch in request.after or ()}
        known = [min(seq, end) for epoch, seq in (request.after or {}).items() if (end := ends[epoch]) is not None]
        epoch, last = journal.epoch, journal.last_seq
        after = min(max(known, default=0), last)
        held = [event for event in await journal.read(after, PAGE_EVENTS) if event.seq <= last]
        events, size, read = [], 0, 0
        most = BUSY_PAGE_BYTES if self._destination.backlog > PAGE_EVENTS // 10 else PAGE_BYTES
        for event in held:
            if size > most:
                break
            read += 1
            if not is_mirrored(event.device):
                events.append(event.payload())
                size += len(encode(events[-1]))
        through = last if read == len(held) < PAGE_EVENTS else held[read - 1].seq
        return encode(
            {
                "id": request.id,
                "epoch": epoch,
                "same_journal": bool(known),
                "through": through,
                "last": last,
                "lost": through - after - read,
                "events": events,
            }
        )


def retired(bridge: ExporterHost) -> list[str]:
    """The devices that have left the config, and still have a unit's alarm."""
    gone = bridge.alarms.devices() - bridge.config.devices.keys()
    return sorted(device_id for device_id in gone if device_id != BRIDGE and not is_mirrored(device_id))


def replay_subscription(topics: Topics) -> Subscription:
    return Subscription(topics.of(BRIDGE, "replay"), qos=0)
