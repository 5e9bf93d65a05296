"""One connection's publications: which goes next, how many are on their way, and when one is given up."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from bridge.delivery.pace import Pace
from exporters.mqtt.client.throttle import Throttle

MOST = 100  # awaiting their PUBACK, unless the broker asks for fewer; AWS IoT Core takes no more
ANSWER_SECONDS = 5  # for a PUBACK, besides four round trips and the time to carry the bytes
OVERTAKEN_SECONDS = 1  # the same once a later one is answered, or while an urgent one needs its place
SLOWEST = 500  # bytes a second, of any link
MAX_GIVEN_UP = 1000  # paho keeps each of them until the connection ends
LONG_BYTES, LONG_SECONDS = 20_000, 0.5  # a message that is past both holds the link too long
UNANSWERED = "no answer in time"

# Called with "" once the broker has taken the message, or with its reason for refusing it, or with `UNANSWERED`.
Receipt: TypeAlias = Callable[[str], None]


@dataclass(slots=True)
class Publication:
    topic: str
    payload: bytes
    retain: bool
    receipt: Receipt
    expiry: int | None = None  # seconds
    sent_at: float = 0
    turn: int = 0
    size: int = field(init=False)

    def __post_init__(self) -> None:
        self.size = len(self.topic) + len(self.payload)


class Window:
    def __init__(self, throttle: Throttle, *, hasty: bool = False) -> None:
        self._hasty = hasty
        self.most = MOST
        self.waiting: deque[Publication] = deque()
        self.urgent: deque[Publication] = deque()
        self.throttle = throttle
        self._pace = Pace()
        self._flying: dict[int, Publication] = {}  # by packet id, the oldest first
        self._given_up: dict[int, Publication] = {}  # which may yet be answered
        self._bytes = self._turn = self._answered_turn = self._dropped = self._streak = 0
        self._sent_at = self._answered_at = self._gave_up_at = self._looked_at = 0.0
        self._put_off = False
        self.dead = False  # only a new connection can help

    def next(self) -> Publication | None:
        """An urgent one waits only for the broker's own limit. One place of that is kept free for it, unless answers
        come so thick that the next will free one.
        """
        if self.urgent and len(self._flying) < self.most:
            return self.urgent.popleft()
        if not self.waiting:
            return None
        # The answer to one more would tell at once that those before it are lost.
        stalled = time.monotonic() - self._sent_at > OVERTAKEN_SECONDS + 4 * self._pace.round_trip
        thick = self._streak > 2 * self.most and self._answered_at > time.monotonic() - 0.05
        room = len(self._flying) < max(1, self.most - (not thick)) and (self._bytes < self._pace.window or stalled)
        return self.waiting.popleft() if room and not self.throttle.wait() else None

    def measured(self, round_trip: float) -> None:
        self._pace.answered(0, round_trip, 0)

    def rate_for(self, publication: Publication) -> float | None:
        """For a long one: the bytes a second at which it will not make a queue in front of the link."""
        rate = 0.75 * self._pace.rate  # the estimate is high when the broker's limit, and not the link, is what binds
        return rate if publication.size > max(LONG_BYTES, LONG_SECONDS * rate) else None

    def sent(self, packet_id: int, publication: Publication) -> None:
        self._turn += 1
        publication.sent_at, publication.turn = time.monotonic(), self._turn
        self._flying[packet_id], self._sent_at = publication, publication.sent_at
        self._bytes += publication.size
        self.throttle.sent()

    def answered(self, packet_id: int) -> Publication | None:
        self._answered_at = time.monotonic()
        self._given_up.pop(packet_id, None)
        self.throttle.taken()
        if publication := self._flying.pop(packet_id, None):
            if publication.size <= LONG_BYTES:
                self._pace.answered(publication.size, self._answered_at - publication.sent_at, self._bytes)
            self._streak = self._streak + 1 if self._flying else 0
            self._bytes -= publication.size
            self._answered_turn = max(self._answered_turn, publication.turn)
            self._count_drops()
        return publication

    def overdue(self) -> Iterator[Publication]:
        """Gives up those whose deadline has passed."""
        now, slack, ahead = time.monotonic(), 4 * self._pace.round_trip, 0.0
        looked, self._looked_at = self._looked_at, now
        if now - looked > OVERTAKEN_SECONDS and not self._put_off:  # we were busy, and answers may lie unread
            self._put_off = True
            return
        self._put_off = False
        for packet_id, publication in list(self._flying.items()):
            in_the_way = len(self._flying) + len(self.urgent) > self.most and publication.size <= LONG_BYTES
            if publication.turn < self._answered_turn or in_the_way:
                deadline = publication.sent_at + OVERTAKEN_SECONDS + slack
            else:
                rate = SLOWEST if publication.size > LONG_BYTES else max(SLOWEST, self._pace.rate / 4)
                ahead += publication.size / rate
                deadline = max(publication.sent_at, self._answered_at) + ANSWER_SECONDS + slack + ahead
            if now < deadline:
                continue
            silent = self._answered_at < self._gave_up_at <= now - ANSWER_SECONDS  # second tries fare no better
            silent |= self._hasty and self._answered_at < publication.sent_at <= now - ANSWER_SECONDS
            self.dead |= silent or self._dropped > MAX_GIVEN_UP
            if self._gave_up_at <= self._answered_at:
                self._gave_up_at = now
            self._given_up[packet_id], self._streak = publication, 0
            self._bytes -= self._flying.pop(packet_id).size
            ahead = 0
            yield publication
        self._count_drops()

    def _count_drops(self) -> None:
        for packet_id in [key for key, other in self._given_up.items() if other.turn < self._answered_turn]:
            self._dropped += 1
            self.throttle.dropped(self._given_up.pop(packet_id).sent_at)
