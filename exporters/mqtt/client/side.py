"""A second connection, for urgent messages while a very long one holds the first.

Nothing can overtake a packet on its own connection, and a list of hundreds of alarms takes seconds on a slow link.
"""

import asyncio
import logging
import time
from collections.abc import Callable

from exporters.mqtt.client.connection import Connection, Listener

log = logging.getLogger(__name__)

LINGER_SECONDS = 600  # after the last long message
DIAL_SECONDS = 5
# A broker that allows a user only one connection ends the first just as it accepts the second.
SUSPECT_SECONDS, BARRED_SECONDS = 0.5, 3600


class Side(Listener):
    def __init__(self, first: Connection, client_id: str, changed: Callable[[], None]) -> None:
        """`changed` is called when it comes or goes. What awaited a receipt on it then gets none."""
        self._first, self._client_id, self._changed = first, f"{client_id}.urgent", changed
        self.connection = self._to_the_same_broker()
        self._task: asyncio.Task[None] | None = None
        self._until = self._barred_until = self._suspect_until = 0.0
        self._ending = asyncio.Event()

    def need(self) -> bool:
        """False if it is not to be had."""
        now = time.monotonic()
        self._until = now + LINGER_SECONDS
        if not self._task and now >= self._barred_until:
            self._suspect_until = now + DIAL_SECONDS
            self._ending.clear()
            self._task = asyncio.create_task(self._serve())
        return now >= self._barred_until

    def first_was_lost(self) -> None:
        if self._task and time.monotonic() < self._suspect_until:
            log.info("mqtt: the broker may allow only one connection, so urgent messages wait for long ones")
            self._barred_until = time.monotonic() + BARRED_SECONDS
        self._ending.set()

    async def stop(self) -> None:
        self._ending.set()
        if self._task:
            await self._task

    def connected(self) -> None:
        self._suspect_until = time.monotonic() + SUSPECT_SECONDS
        self._changed()

    def disconnected(self) -> None:
        self._changed()

    def _to_the_same_broker(self) -> Connection:
        return Connection(self._first.settings, self._client_id, self, (), max_payload=0)

    async def _serve(self) -> None:
        self.connection = self._to_the_same_broker()
        self.connection.start()
        ending = asyncio.create_task(self._ending.wait())
        while not ending.done() and time.monotonic() < self._until:
            await asyncio.wait([ending], timeout=self._until - time.monotonic())
        ending.cancel()
        await self.connection.stop()
        self._task = None
        self._changed()
