"""Takes the journal's events to the broker: in order, at least once, and counted as delivered only by a PUBACK."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

from bridge.journal.destination import Destination
from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.session import WINDOW
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import Topics, is_mirrored

MAX_UNANSWERED = WINDOW // 2  # more go only while the link has room
FIRST_RETRY, LONGEST_RETRY = 0.5, 10.0


@dataclass
class _Sent:
    topic: str
    upto: int  # its own seq, or that of the last skipped event after it
    refusal: str | None = None  # "" once the broker has taken it


class EventSender:
    def __init__(self, connection: Connection, destination: Destination, topics: Topics) -> None:
        self._connection = connection
        self._destination = destination
        self._topics = topics
        self._sent: deque[_Sent] = deque()
        self._answered = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._retry = FIRST_RETRY

    def start(self, after: Callable[[], Awaitable[object]]) -> None:
        """Go on from the cursor, once `after` has returned."""
        self.stop()
        self._task = asyncio.create_task(self._send(after))

    def stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._sent.clear()

    async def drain(self) -> None:
        while self._destination.backlog:
            await self._progress()

    async def _send(self, after: Callable[[], Awaitable[object]]) -> None:
        await after()
        self._destination.rewind()
        # Whatever follows a refused event on the wire would overtake it. A broker refuses by topic, so nothing
        # follows the first event on each topic until the broker has taken that one.
        tried: set[str] = set()
        while True:
            for event in await self._destination.next():
                if is_mirrored(event.device):
                    self._skip(event.seq)
                    continue
                while not self._has_room():
                    await self._progress()
                sent = _Sent(self._topics.of(event.device, "event"), event.seq)
                self._sent.append(sent)
                self._connection.publish(sent.topic, encode(event.payload()), receipt=partial(self._receipt, sent))
                while sent.topic not in tried and self._sent:
                    await self._progress()
                tried.add(sent.topic)

    def _has_room(self) -> bool:
        """Once an answer has overtaken another, all that follows the first will have to be sent again."""
        if len(self._sent) < MAX_UNANSWERED:
            return True
        return self._connection.has_room and all(sent.refusal is None for sent in self._sent)

    def _skip(self, seq: int) -> None:
        if self._sent:
            self._sent[-1].upto = seq
        else:
            self._destination.acknowledge(seq)
            self._answered.set()

    async def _progress(self) -> None:
        self._answered.clear()
        await self._answered.wait()

    def _receipt(self, answered: _Sent, refusal: str) -> None:
        answered.refusal = refusal
        while self._sent and (first := self._sent[0]).refusal is not None:
            if first.refusal:
                self._connection.complain_of("event", f"an event on {first.topic}", first.refusal, "; events are kept")
                self.start(partial(asyncio.sleep, self._retry))
                self._retry = min(self._retry * 2, LONGEST_RETRY)
                return
            self._destination.acknowledge(self._sent.popleft().upto)
            self._retry = FIRST_RETRY
            self._connection.complain("event", "")
        self._answered.set()
