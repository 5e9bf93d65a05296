"""Keeps one destination in step with the alarms. An exporter sends what it is given, and says what was answered.

    async def turn():
        for parcel in courier.due(has_room):
            ...  # send parcel.event; later, call `answered` or `refused`
        await courier.wait()

    await courier.serve(turn)

It follows the journal's alarm events with two cursors, so that a backlog of lesser ones hides no critical one. Where
the events cannot tell a destination all that it must know, it compares the active alarms with what it has told.
"""

import asyncio
import contextlib
import heapq
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, Self

from bridge.alarms.alarm import Alarm
from bridge.alarms.engine import Alarms
from bridge.delivery.queue import LONGEST_WAIT, Key, Parcel, Queue, key_of
from bridge.delivery.told import Told
from bridge.journal.database import ADDRESSES, CURSORS
from bridge.journal.destination import Destination
from bridge.journal.event import Event
from bridge.journal.journal import Journal

log = logging.getLogger(__name__)

MAX_CRITICAL, MAX_OTHERS = 20_000, 2000  # messages in memory; the rest wait in the journal
READ_AT_ONCE = 500
RAISED, CLEARED = "alarm_raised", "alarm_cleared"
_ENDS = (CLEARED, "alarm_acknowledged", "alarm_shelved")


class _Lane:
    """A cursor on the critical alarm events, or on the others."""

    def __init__(self, cursor: int, last: int, room: int) -> None:
        self.room = room
        self.unread = range(cursor + 1, last + 1)  # still to be fetched from the journal
        self.pending: set[int] = set()
        self._order: list[int] = []

    def take(self, seq: int) -> None:
        self.pending.add(seq)
        heapq.heappush(self._order, seq)

    def leave(self, seq: int) -> None:
        self.unread = range(self.unread.start if self.unread else seq, seq + 1)

    def cursor(self, last: int) -> int:
        while self._order and self._order[0] not in self.pending:
            heapq.heappop(self._order)
        return min([last + 1, *self._order[:1], *self.unread[:1]]) - 1


class Courier:
    def __init__(
        self,
        journal: Journal,
        alarms: Alarms,
        destination: Destination,
        wants: Callable[[Event], bool],
        *,
        timeout: Callable[[], float] = lambda: math.inf,
        address: str | None = None,
    ) -> None:
        """`wants` picks the events; whoever was told of a raise also gets what ends it. `address` is for a destination
        whose name stays when it moves.
        """
        self.queue = Queue(timeout)
        self._journal, self._alarms, self._destination = journal, alarms, destination
        self._wants = wants
        self._told = Told(journal, destination.name)
        self._address = address or destination.name
        self._cursor_name = f"{destination.name} critical"
        self._wake, self._may_read = asyncio.Event(), asyncio.Event()
        self._lost_seen = journal.lost
        self._raises_unsure = self._ends_unsure = True

    async def __aenter__(self) -> Self:
        journal, destination, last = self._journal, self._destination, self._journal.last_seq
        self._last = last  # of the events that it has seen
        self._critical = _Lane(journal.notes(CURSORS).get(self._cursor_name, destination.cursor), last, MAX_CRITICAL)
        self._others = _Lane(self._others_cursor(), last, MAX_OTHERS)
        address = journal.notes(ADDRESSES).get(destination.name)
        if address is None:  # from before this was stored, when its cursor said it all
            for event in filter(self._wants, map(as_raised, self._untold())):
                self._told.add(event, sure=True)
        elif address != self._address:
            self._told.doubt()
        journal.note(ADDRESSES, destination.name, self._address)
        journal.listeners.append(self._arrived)
        destination.went_down = self._tell_again
        self._reader = asyncio.create_task(self._keep_reading())
        self._settle()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._reader.cancel()
        self._journal.listeners.remove(self._arrived)
        self._destination.went_down = None

    def due(self, has_room: Callable[[], bool]) -> Iterator[Parcel]:
        """What is to be sent now. A new critical alarm does not ask for room."""
        self._wake.clear()
        for parcel in self.queue.due(has_room):
            if self._is_stale(parcel):
                self.give_up(parcel)
                continue
            self._may_hear(parcel.event)
            yield parcel

    def runs(self) -> list[list[Parcel]]:
        """In place of `due`, for digests: all that may go of each alarm. Pass those that do go to `send_run`."""
        self._wake.clear()
        runs = self.queue.runs()
        while stale := [run[0] for run in runs if self._is_stale(run[0])]:
            for parcel in stale:
                self.queue.send_run([parcel])
                self.give_up(parcel)
            runs = self.queue.runs()
        return runs

    def send_run(self, run: list[Parcel]) -> None:
        self.queue.send_run(run)
        for parcel in run:
            self._may_hear(parcel.event)

    async def wait(self, until: float = math.inf) -> None:
        """Until `due` may have more, or this monotonic time."""
        until = min(until, self.queue.next_due())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None if until == math.inf else until - time.monotonic()):
                await self._wake.wait()

    async def serve(self, turn: Callable[[], Awaitable[None]]) -> None:
        """Take these turns for ever. A fault of ours in one must not end delivery for good."""
        async with self:
            while True:
                try:
                    await turn()
                except Exception:
                    log.exception("%s failed", self._destination.name)
                    await asyncio.sleep(LONGEST_WAIT / 10)

    def wake(self) -> None:
        self._wake.set()

    def notify(self, kind: str) -> None:
        """Send a message of the exporter's own, such as a heartbeat, unless one of that kind still waits."""
        if key_of(event := Event(self._journal.epoch, 0, time.time(), "bridge", kind, {})) not in self.queue:
            self.queue.add(Parcel(event))
            self.wake()

    def answered(self, parcel: Parcel) -> None:
        self._destination.taken += 1
        for event in self._done(self.queue.answered(parcel)):
            self._heard(event)
        self._settle()

    def refused(self, parcel: Parcel, *, rest: bool = True, seconds: float | None = None) -> None:
        """It is tried again: with `rest`, after so many `seconds`, or else after a wait that grows."""
        self.queue.refused(parcel, rest=rest, seconds=seconds)
        self.wake()

    def give_up(self, parcel: Parcel) -> None:
        for event in self._done(self.queue.withdraw(parcel)):
            if event.type == CLEARED:  # or it would be made again at each start
                self._told.remove(key_of(event))
        self._settle()

    def _done(self, parcels: list[Parcel]) -> list[Event]:
        for parcel in parcels:
            if not parcel.retold:
                self._lane_of(parcel.event).pending.discard(parcel.event.seq)
        self.wake()
        return [parcel.event for parcel in parcels]

    # What is owed and remembered. A courier for another kind of destination replaces these.

    def _takes(self, event: Event) -> bool:
        key = key_of(event)
        return (event.type in _ENDS and (key in self._told or key in self.queue)) or self._wants(event)

    def _is_stale(self, parcel: Parcel) -> bool:
        return parcel.retold and not (self._is_active(parcel.event) or parcel.tries > 1)

    def _may_hear(self, event: Event) -> None:
        if event.type == RAISED and key_of(event) not in self._told:
            self._told.add(event, sure=False)

    def _heard(self, event: Event) -> None:
        if event.type == RAISED:
            self._told.add(event, sure=True)
        elif event.type == CLEARED:
            self._told.remove(key_of(event))

    def _missed_end(self, key: Key, fields: dict[str, Any]) -> None:
        self._journal.append(key[0], CLEARED, fields)

    def _others_cursor(self) -> int:
        return self._destination.cursor

    def _delivered_up_to(self, seq: int) -> None:
        self._destination.acknowledge(seq)
        self._destination.owed = bool(self.queue)

    # From the journal

    def _lane_of(self, event: Event) -> _Lane:
        return self._critical if event.critical else self._others

    def _arrived(self, events: list[Event]) -> None:
        self._last = events[-1].seq
        for event in events:
            if event.about_alarm:
                lane = self._lane_of(event)
                if len(lane.pending) >= lane.room or (lane.unread and lane is self._others):
                    lane.leave(event.seq)
                    self._ends_unsure = True  # the two lanes may now part an alarm's messages
                else:
                    self._take(event, live=True)
        self._settle()

    async def _keep_reading(self) -> None:
        while True:
            await self._may_read.wait()
            if not (lane := self._to_read()):
                self._may_read.clear()
                continue
            wanted = lane.unread
            events = await self._journal.read(wanted.start - 1, READ_AT_ONCE, alarms_only=True)
            for event in events:
                if event.seq in wanted and self._lane_of(event) is lane and event.seq not in lane.pending:
                    self._take(event, live=False)
            start = min(events[-1].seq + 1, wanted.stop) if len(events) == READ_AT_ONCE else wanted.stop
            lane.unread = range(start, lane.unread.stop)
            self._settle()
            await asyncio.sleep(0)

    def _to_read(self) -> _Lane | None:
        lanes = (self._critical, self._others)
        return next((lane for lane in lanes if lane.unread and len(lane.pending) <= lane.room // 2), None)

    def _take(self, event: Event, *, live: bool) -> None:
        if not event.fields.get("record_only") and self._takes(event):
            self._lane_of(event).take(event.seq)
            self.queue.add(parcel := Parcel(event), fresh=live and parcel.raises_critical)
            self.wake()

    def _settle(self) -> None:
        journal, last = self._journal, self._last
        if (cursor := self._critical.cursor(last)) != journal.notes(CURSORS).get(self._cursor_name):
            journal.note(CURSORS, self._cursor_name, cursor)
        self._delivered_up_to(min(cursor, self._others.cursor(last)))
        if self._to_read():
            self._may_read.set()
        if journal.lost != self._lost_seen:
            self._lost_seen, self._raises_unsure, self._ends_unsure = journal.lost, True, True
        if self._raises_unsure and not self._critical.unread:
            self._raises_unsure = False
            self._tell_raises()
        idle = not (self.queue or self._critical.unread or self._others.unread) and last == journal.appended
        if self._ends_unsure and idle:
            self._ends_unsure = False
            self._tell_raises()
            self._tell_ends()

    # From the active alarms

    def _untold(self) -> list[Alarm]:
        return [
            alarm
            for alarm in self._alarms
            if alarm.announced
            and not (alarm.acknowledged or alarm.shelved_until or self._told.surely(as_raised(alarm)))
        ]

    def _is_active(self, event: Event) -> bool:
        alarm = self._alarms.get(*key_of(event))
        return bool(alarm and not alarm.acknowledged and as_raised(alarm).fields["since"] == event.fields["since"])

    def _tell_again(self) -> None:
        self._told.doubt()
        self._raises_unsure = True
        self._settle()

    def _tell_raises(self) -> None:
        for alarm in self._untold():
            if (alarm.device, alarm.id) in self.queue or not self._wants(as_raised(alarm)):
                continue
            event = alarm.raised
            if not event or event.fields["severity"] != alarm.severity:
                self._alarms.announce(alarm)
            elif event.seq <= self._last and event.seq not in self._lane_of(event).unread:
                self.queue.add(Parcel(event, retold=True))
                self.wake()

    def _tell_ends(self) -> None:
        """A cap or damage took the clear, or it went ahead of its raise."""
        for key, fields in self._told:
            if not self._alarms.get(*key):
                self._missed_end(key, fields)


def as_raised(alarm: Alarm) -> Event:
    fields = {name: value for name, value in alarm.event_fields().items() if value is not None}
    return Event("", 0, alarm.since, alarm.device, RAISED, fields)
