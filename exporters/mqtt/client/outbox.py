"""What waits for the broker, other than events. A retained topic waits once, and gets its payload as it leaves, so
memory does not grow with an outage and an old state cannot follow a newer one.
"""

import asyncio
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from bridge.budget import Budget
from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.session import NOT_AUTHORIZED, TOO_LARGE, WINDOW
from exporters.mqtt.client.window import UNANSWERED

# All that is rendered before the broker has answered. Events have the other half of the window.
MAX_MESSAGES, MAX_BYTES = WINDOW // 2, 16 * 1024
MAX_RESULTS = 2000
BACKGROUND_PER_SECOND = 2000
RETRY_SECONDS = 5
GIVE_WAY_SECONDS = 0.005

Render: TypeAlias = Callable[[], bytes | None]  # None: there is nothing to send after all


class Retained(NamedTuple):
    render: Render
    taken: Callable[[], None] | None = None  # called when the broker has it
    expiry: int | None = None  # seconds after which an MQTT 5 broker drops it


class Outbox:
    """Sends results first, then urgent topics, then routine ones, and background series when nothing else waits."""

    def __init__(self, connection: Connection, gives_way: Callable[[], bool] = bool) -> None:
        """`gives_way` says that an emergency is about to need the link."""
        self._connection, self._gives_way = connection, gives_way
        self._loop = asyncio.get_running_loop()
        self._results: deque[tuple[str, bytes]] = deque(maxlen=MAX_RESULTS)
        self._results_out: deque[tuple[str, bytes]] = deque()
        self._urgent: OrderedDict[str, Retained] = OrderedDict()
        self._routine: OrderedDict[str, Retained] = OrderedDict()
        self._series: OrderedDict[str, tuple[Iterator[tuple[str, bytes]], Callable[[str], None]]] = OrderedDict()
        self._refused: dict[str, Retained] = {}
        self._latest: dict[str, Retained] = {}  # of each topic that awaits its PUBACK
        self._last_refused = ""
        self._pace = Budget(BACKGROUND_PER_SECOND, BACKGROUND_PER_SECOND / 4)
        self._messages = self._bytes = 0  # awaiting their PUBACK
        self._due = False
        self._resume: asyncio.TimerHandle | None = None
        self._retry: asyncio.TimerHandle | None = None
        self.idle = asyncio.Event()  # the broker has answered all but the background series

    @property
    def expires(self) -> bool:
        """The broker heeds an `expiry`."""
        return self._connection.version_5

    def retain(
        self,
        topic: str,
        render: Render,
        *,
        urgent: bool = False,
        taken: Callable[[], None] | None = None,
        expiry: int | None = None,
        in_place: bool = False,
    ) -> None:
        """A topic that waits already keeps its place; but an urgent one goes behind the other urgent ones, unless
        it is sent `in_place`, as one must be that could change faster than its turn comes.
        """
        if not self._connection.connected:
            return  # every connection starts with everything
        self._refused.pop(topic, None)
        if urgent:
            self._routine.pop(topic, None)
        if urgent and not in_place:
            self._urgent.pop(topic, None)
        (self._urgent if urgent or topic in self._urgent else self._routine)[topic] = Retained(render, taken, expiry)
        self._wake()

    def result(self, topic: str, payload: bytes) -> None:
        """It is not retained, and waits through an outage. When too many wait, the oldest goes."""
        self._results.append((topic, payload))
        self._wake()

    def background(
        self, name: str, series: Iterator[tuple[str, bytes]] | None, taken: Callable[[str], None] = lambda _: None
    ) -> None:
        """Retained messages that are made one by one. They replace the series of that name; None just ends it.
        `taken` is told each topic that the broker has.
        """
        if series is None:
            self._series.pop(name, None)
        elif self._connection.connected:
            self._series[name] = series, taken
            self._wake()

    def forget_retained(self) -> None:
        for waiting in (self._urgent, self._routine, self._series, self._refused, self._latest):
            waiting.clear()
        for timer in (self._resume, self._retry):
            if timer:
                timer.cancel()
        self._resume = self._retry = None

    def disconnected(self) -> None:
        self.forget_retained()
        self._results = deque([*self._results_out, *self._results], maxlen=MAX_RESULTS)
        self._results_out.clear()
        self._messages = self._bytes = 0

    def _wake(self) -> None:
        self.idle.clear()
        if not self._due:
            self._due = True
            if self._gives_way():
                self._loop.call_later(GIVE_WAY_SECONDS, self._send)
            else:
                self._loop.call_soon(self._send)

    def _send(self) -> None:
        self._due = False
        while self._connection.connected and self._messages < MAX_MESSAGES and self._bytes < MAX_BYTES:
            if self._results:
                self._results_out.append(self._results.popleft())
                self._publish(*self._results_out[-1], None)
            elif waiting := self._urgent or self._routine:
                topic, retained = waiting.popitem(last=False)
                if (payload := retained.render()) is not None:
                    self._publish(topic, payload, retained)
            elif not self._send_background():
                if not self._messages:
                    self.idle.set()
                return

    def _send_background(self) -> bool:
        if not self._series or self._resume:
            return False
        name, (series, taken) = next(iter(self._series.items()))
        if (message := next(series, None)) is None:
            del self._series[name]
            return True
        topic, payload = message
        self._publish(topic, payload, Retained(lambda: payload, partial(taken, topic)))
        if self._pace.spend():
            self._resume = self._loop.call_later(0.05, self._resume_background)
        return True

    def _resume_background(self) -> None:
        self._resume = None
        self._wake()

    def _publish(self, topic: str, payload: bytes, retained: Retained | None) -> None:
        self._messages += 1
        self._bytes += len(payload)
        if retained:
            self._latest[topic] = retained
        receipt = partial(self._answered, topic, payload, retained)
        expiry = retained.expiry if retained and payload else None
        self._connection.publish(topic, payload, retain=retained is not None, receipt=receipt, expiry=expiry)

    def _answered(self, topic: str, payload: bytes, retained: Retained | None, refusal: str) -> None:
        self._messages -= 1
        self._bytes -= len(payload)
        self._wake()
        if retained is None:
            self._results_out.remove((topic, payload))
            if refusal == UNANSWERED:
                self._results.appendleft((topic, payload))
        elif latest := self._latest.get(topic) is retained:
            del self._latest[topic]
        if not refusal:
            if topic == self._last_refused:
                self._last_refused = ""
                self._connection.complain("publication", "")
            if retained and retained.taken:
                retained.taken()
            return
        if retained or not self._last_refused:
            self._last_refused = topic
            self._connection.complain_of("publication", topic, refusal)
        # To repeat what the broker will never take would only use up a metered link.
        if retained and latest and refusal not in (NOT_AUTHORIZED, TOO_LARGE):
            self._refused[topic] = retained
            wait = 0 if refusal == UNANSWERED else RETRY_SECONDS
            self._retry = self._retry or self._loop.call_later(wait, self._try_again)

    def _try_again(self) -> None:
        refused, self._refused, self._retry = self._refused, {}, None
        for topic, retained in refused.items():
            if topic not in self._urgent and topic not in self._routine:
                self.retain(topic, retained.render, taken=retained.taken, expiry=retained.expiry)
