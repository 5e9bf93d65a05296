"""Finds out, under MQTT 3.1.1, whether a message was published as retained.

That version clears the flag for those who are subscribed already. So each message is held while we subscribe once
more: the broker then sends what it retains, with the flag.
"""

import asyncio
import time
from collections.abc import Callable

from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.session import Message, Subscription

MAX_HELD = 2000
_UNKNOWN = "cannot tell whether it was retained"


class RetainCheck:
    def __init__(
        self,
        connection: Connection,
        subscription: Subscription,
        release: Callable[[Message, str], None],
        max_wait: Callable[[], float],
    ) -> None:
        """`release` gets each message with a true flag, and with a reason if it must be refused all the same."""
        self._connection = connection
        self._subscription = subscription
        self._release = release
        self._max_wait = max_wait
        self._held: list[tuple[Message, float]] = []
        self._retained: dict[str, list[bytes | None]] = {}  # for the topics being checked
        self._task: asyncio.Task[None] | None = None

    def take(self, message: Message) -> None:
        if message.retained and not self._retained:
            self._release(message, "")
        elif message.retained:
            if message.topic in self._retained:
                self._retained[message.topic] = [message.payload]
        elif len(self._held) >= MAX_HELD:
            self._release(message, "too many commands at once")
        else:
            self._held.append((message, time.monotonic()))
            if not self._task or self._task.done():
                self._task = asyncio.create_task(self._check())

    async def finish(self) -> None:
        """Call once the connection is closed."""
        if self._task:
            await self._task

    async def _check(self) -> None:
        while count := len(self._held):
            self._retained = {message.topic: [] for message, _ in self._held}
            answered = await self._connection.replay_retained(self._subscription)
            retained, self._retained = self._retained, {}
            # What is retained now, or was cleared, may have replaced any earlier message on its topic.
            last_retained = {
                message.topic: position
                for position, (message, _) in enumerate(self._held)
                if message.payload == b"" or message.payload in retained.get(message.topic, ())
            }
            checked, self._held = self._held[:count], self._held[count:]
            for position, (message, arrived) in enumerate(checked):
                doubt = ""
                if message.payload in retained[message.topic]:
                    message = message._replace(retained=True)
                elif not answered:
                    doubt = f"{_UNKNOWN}: the broker did not answer"
                elif position < last_retained.get(message.topic, -1):
                    doubt = f"{_UNKNOWN}: a retained message followed it at once"
                elif time.monotonic() - arrived > self._max_wait():
                    doubt = "it expired while it waited for the broker"
                self._release(message, doubt)
