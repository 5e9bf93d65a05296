"""Takes events on the loop, commits them in groups in a thread, and only then lets them out."""

import asyncio
import logging
import secrets
import sqlite3
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from bridge.config.settings import JournalSettings
from bridge.errors import BridgeError, cause
from bridge.journal.database import CURSORS, Caps, Damaged, Database, is_damage
from bridge.journal.destination import Destination
from bridge.journal.event import Event, Worth
from bridge.model import Value
from bridge.state import StateDirectory
from bridge.vocabulary import UNIT_ALARMS

log = logging.getLogger(__name__)

T = TypeVar("T")
RECENT = 1000  # events kept in memory as well
MAX_UNSTORED = 50_000  # events held in memory while the disk fails
MAX_FIELD = 1024
RETRY_SECONDS = 2
GATHER_SECONDS = 0.05  # events that come thick wait this long for each other, unless one is a unit's call for help
AGE_CHECK_SECONDS = 600
EPOCHS_KEPT = 32
_FAILURES = (sqlite3.Error, Damaged, ValueError, OSError, BridgeError)


class Journal:
    def __init__(self, state: StateDirectory, settings: JournalSettings) -> None:
        self.settings = settings
        self.last_seq = 0  # of the last event let out
        self.recent: deque[Event] = deque(maxlen=RECENT)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # since the start, by device and type
        self.lost = 0  # events dropped before every destination had them, since the start
        self.failure = ""  # why nothing can be stored at present
        self.destinations: dict[str, Destination] = {}
        self.epochs: list[str] = []  # the present one last
        self._database = Database(state)
        self._thread = ThreadPoolExecutor(1, "journal")
        self._notes: dict[str, dict[str, Any]] = defaultdict(dict)
        self._new_notes: dict[tuple[str, str], Any] = {}
        self._new: list[tuple[float, str, str, dict[str, Value]]] = []
        self._unstored: list[Event] = []
        self._wake = asyncio.Event()
        self._flushes: list[asyncio.Future[None]] = []
        self._writer: asyncio.Task[None] | None = None
        self._opened = time.monotonic()
        self._retry_at = self._age_check_at = self._gather_until = 0.0
        self._gathering: asyncio.TimerHandle | None = None
        self.seq_at_open = 0

    @property
    def epoch(self) -> str:
        return self.epochs[-1]

    async def open(self) -> None:
        try:
            self.last_seq, notes, recent = await self._in_thread(self._database.load, RECENT)
        except OSError as error:
            raise BridgeError(f"{self._database.path} is damaged and cannot be set aside: {cause(error)}") from None
        self.seq_at_open = self.last_seq
        self.recent.extend(recent)
        for (space, key), value in notes.items():
            self._notes[space][key] = value
        self.epochs = self._notes["journal"].get("epochs", [])
        if not self.epochs:
            self._new_epoch()
        self._writer = asyncio.create_task(self._keep_writing())
        self.note("journal", "opened", time.time())  # a disk that takes nothing is found out now
        await self.flush()

    async def close(self) -> None:
        if self._writer:
            self._retry_at = 0
            await self.flush()
            self._writer.cancel()
        await self._in_thread(self._database.close)
        self._thread.shutdown()

    def append(self, device: str, event_type: str, fields: Mapping[str, Value | None], at: float | None = None) -> None:
        """Fields that are None are left out. `at` is for an event that happened elsewhere."""
        kept = {k: v[:MAX_FIELD] if isinstance(v, str) else v for k, v in fields.items() if v is not None}
        self._new.append((time.time() if at is None else at, device, event_type, kept))
        if event_type in UNIT_ALARMS or time.monotonic() >= self._gather_until:
            self._wake.set()
        elif not self._gathering:
            self._gathering = asyncio.get_running_loop().call_later(GATHER_SECONDS, self._wake.set)

    def note(self, space: str, key: str, value: Any) -> None:
        """Keep a JSON value, or with None forget it. It is committed together with the events that are appended in
        the same turn of the loop, or else within a second. Do not change the value afterwards.
        """
        self._new_notes[space, key] = value
        if value is None:
            self._notes[space].pop(key, None)
        else:
            self._notes[space][key] = value

    def notes(self, space: str) -> Mapping[str, Any]:
        return self._notes[space]

    async def flush(self) -> None:
        """Wait until all that was appended or noted is out: stored, unless `failure` says otherwise."""
        self._flushes.append(done := asyncio.get_running_loop().create_future())
        self._wake.set()
        await done

    def tick(self) -> None:
        now = time.monotonic()
        if (self._new_notes or self._unstored or now >= self._age_check_at) and now >= self._retry_at:
            self._wake.set()

    def destination(self, name: str, *, alarms_only: bool = False) -> Destination:
        """The name is shown to users and keys the stored cursor. A new destination starts with the next event."""
        cursor = min(self._notes[CURSORS].get(name, self.last_seq), self.last_seq)
        self.note(CURSORS, name, cursor)
        self.destinations[name] = Destination(self, name, cursor, alarms_only)
        return self.destinations[name]

    def release(self, destination: Destination) -> None:
        """Its cursor is kept, should it come back."""
        self.destinations.pop(destination.name, None)

    async def read(self, after: int, limit: int) -> list[Event]:
        """The first events after this seq that are still held."""
        last, unstored = self.last_seq, self._unstored
        if after >= last:
            return []
        if (
            last - after <= len(self.recent)
            and self.recent[after - last].seq == after + 1
            and self.recent[-1].seq == last
        ):
            return list(islice(reversed(self.recent), last - after))[::-1][:limit]
        while True:
            try:
                stored = await self._in_thread(self._database.read, after, limit)
            except _FAILURES as error:
                if is_damage(error) and await self._start_afresh():
                    return await self.read(after, limit)
                await asyncio.sleep(RETRY_SECONDS)  # to go on would skip them
            else:
                events = [event for event in stored if event.seq <= last]
                after = events[-1].seq if events else after
                return (events + list(islice((event for event in unstored if event.seq > after), limit)))[:limit]

    async def _keep_writing(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._gathering:
                self._gathering.cancel()
            self._gathering, self._gather_until = None, time.monotonic() + GATHER_SECONDS * bool(self._new)
            flushes, self._flushes = self._flushes, []
            new, self._new = self._new, []
            events = [Event(self.epoch, self.last_seq + 1 + n, *entry) for n, entry in enumerate(new)]
            was_failing = bool(self.failure)
            if time.monotonic() < self._retry_at or not await self._commit(events):
                if not was_failing:
                    # These numbers may never reach the disk, and then a restart would use them again for other events.
                    self._new_epoch()
                events = [event._replace(epoch=self.epoch) for event in events]
                self._hold(events)
            self._let_out(events)
            for done in flushes:
                if not done.done():
                    done.set_result(None)

    async def _commit(self, events: list[Event]) -> bool:
        notes, self._new_notes = self._new_notes, {}
        held = len(self._unstored)
        try:
            lost = await self._in_thread(self._database.commit, self._unstored + events, notes, self._caps())
        except _FAILURES as error:
            self._new_notes = notes | self._new_notes
            self._retry_at = 0 if is_damage(error) and await self._start_afresh() else time.monotonic() + RETRY_SECONDS
            if not self.failure:
                log.error("cannot store events in %s: %s; they are still delivered", self._database.path, cause(error))
            self.failure = cause(error)
            return False
        self.lost += lost
        if self.failure:
            log.info("events are stored again")
        self.failure, self._unstored = "", self._unstored[held:]
        return True

    async def _start_afresh(self) -> bool:
        """Set the damaged file aside, and give the next one all that memory still holds."""
        try:
            await self._in_thread(self._database.set_aside)
        except OSError:
            return False
        self._unstored = sorted({e.seq: e for e in (*self.recent, *self._unstored)}.values(), key=lambda e: e.seq)
        self._new_notes = {(space, k): v for space, notes in self._notes.items() for k, v in notes.items()}
        first = self._unstored[0].seq if self._unstored else self.last_seq + 1
        self.lost += max(0, first - 1 - self._delivered()[Worth.VITAL])
        return True

    def _hold(self, events: list[Event]) -> None:
        self._unstored += events
        if len(self._unstored) > MAX_UNSTORED:
            delivered = self._delivered()

            def owed(event: Event) -> bool:
                return event.worth > Worth.REFUSAL and event.seq > delivered[event.worth]

            ranked = sorted(self._unstored, key=lambda event: (owed(event), event.worth, event.seq))
            excess = len(ranked) - MAX_UNSTORED * 9 // 10
            self.lost += sum(map(owed, ranked[:excess]))
            self._unstored = sorted(ranked[excess:], key=lambda event: event.seq)

    def _let_out(self, events: list[Event]) -> None:
        if events:
            self.last_seq = events[-1].seq
            self.recent.extend(events)
            for event in events:
                self.counts[event.device][event.type] += 1
            for destination in self.destinations.values():
                destination.arrived.set()

    def _delivered(self) -> dict[Worth, int]:
        everyone = self.destinations.values()
        if not everyone:  # at the start, before the exporters have asked for their cursors
            return dict.fromkeys(Worth, min(self._notes[CURSORS].values(), default=2**62))
        return {
            Worth.ROUTINE: min((d.cursor for d in everyone if not d.alarms_only), default=2**62),
            Worth.VITAL: min(d.cursor for d in everyone),
        }

    def _caps(self) -> Caps:
        now, too_old = time.monotonic(), None
        if now >= self._age_check_at:
            self._age_check_at = now + min(AGE_CHECK_SECONDS, self.settings.max_age)
            # A step of the wall clock must not age this run's events.
            upto = self.last_seq if now - self._opened > self.settings.max_age else self.seq_at_open
            too_old = (time.time() - self.settings.max_age, upto)
        return Caps(self.settings.max_size, self._delivered(), too_old)

    def _new_epoch(self) -> None:
        self.epochs = [*self.epochs[1 - EPOCHS_KEPT :], secrets.token_hex(8)]
        self.note("journal", "epochs", self.epochs)

    async def _in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)
