"""Posts each alarm event to a webhook."""

import asyncio
import math
import time

from bridge.delivery.queue import Key, Parcel, key_of
from bridge.model import Value
from bridge.vocabulary import site_of
from exporters.notify.senders.sender import Sender
from exporters.notify.ways.loading import open_webhook

ROOM = 4  # requests under way, for all but new critical alarms
MAX_TRIES = 100  # under way in all: a silent server must not use up the process's sockets


class PostSender(Sender):
    async def _open(self) -> None:
        self._courier.queue.longest_run = 1
        self._webhook = await open_webhook(self._addressee.recipient)

    async def _close(self) -> None:
        await self._webhook.close()

    async def _send_due(self) -> float:
        if len(self._tries) >= MAX_TRIES:
            await asyncio.wait(self._tries, return_when=asyncio.FIRST_COMPLETED)
        runs: dict[Key, list[Parcel]] = {}

        def has_room() -> bool:
            return len(self._tries) + len(runs) < ROOM and time.monotonic() >= self._paused_until

        for parcel in self._courier.due(has_room):
            runs.setdefault(key_of(parcel.event), []).append(parcel)
        for run in runs.values():
            self._start(self._post(run))
        return math.inf

    async def _post(self, run: list[Parcel]) -> None:
        for position, parcel in enumerate(run):
            if failure := await self._attempt(self._webhook.post(self._payload(parcel))):
                self._failed([parcel], failure, rest=True)
                for later in run[position + 1 :]:
                    self._courier.refused(later, rest=False)
                return
            self._delivered([parcel])

    def _payload(self, parcel: Parcel) -> dict[str, Value]:
        payload = parcel.event.payload() | {"site": site_of(parcel.event.device, self._bridge.name)}
        return payload | {"reminder": parcel.reminder} if parcel.reminder else payload
