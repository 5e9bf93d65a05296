"""Takes events on the loop, stores them in groups in a thread, and only then lets them out."""

import asyncio
import contextlib
import logging
import math
import sqlite3
import time
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import StrictInt, TypeAdapter

from bridge.config.fields import NAME
from bridge.config.settings import JournalSettings
from bridge.disk import HUNG, DiskThread
from bridge.errors import BridgeError, cause
from bridge.journal.ageing import Ageing
from bridge.journal.caps import EVERYTHING, Caps, shed
from bridge.journal.database import ADDRESSES, CURSORS, Damaged, Database, Notes, is_damage, is_routine
from bridge.journal.destination import Destination
from bridge.journal.epochs import of_one_journal, with_a_new_one
from bridge.journal.event import Event, Worth
from bridge.model import Value
from bridge.moved import keep_old_names
from bridge.state import StateDirectory
from bridge.times import CLOCK_IS_SET
from bridge.vocabulary import UNIT_ALARMS

log = logging.getLogger(__name__)
keep_old_names(__name__)

T = TypeVar("T")
RECENT = 1000  # events kept in memory as well
MAX_UNSTORED = 50_000  # events held in memory while the disk fails
MAX_FIELD = 1024
RETRY_SECONDS = 2
REBUILD_SECONDS = 60  # between tries to replace a damaged file, each of which copies it
COMMIT_SECONDS = 1  # events wait no longer than this for the disk
HUNG_SECONDS = 2.5  # a commit that takes this long is a failure
GATHER_SECONDS = 0.05  # events that come thick wait this long for each other, unless one is a unit's call for help
NOTES_SECONDS = 0.5  # so long after a commit, notes wait for an event to take them along
TAIL_SECONDS, TAIL_EVENTS = 20, RECENT // 2  # the most for which routine events wait in the tail
_SHAPES: tuple[tuple[str, str | None, Any], ...] = (
    (CURSORS, None, StrictInt),
    ("journal", "epochs", list[str]),
    ("journal", "ends", dict[str, int]),
    ("journal", "steps", list[tuple[int, float]]),
)
_FAILURES = (sqlite3.Error, Damaged, ValueError, OSError, BridgeError)


class Journal:
    def __init__(self, state: StateDirectory, settings: JournalSettings, name: str | None = None) -> None:
        """Given the site's `name`, it takes no history that was stored under another."""
        self.settings = settings
        self.last_seq = 0  # of the last event let out
        self.seq_at_open = 0
        self.appended = 0  # the seq of the last event, let out or not
        self.recent: deque[Event] = deque(maxlen=RECENT)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # since the start, by device and type
        self.lost = 0  # events dropped before every destination had them, since the start
        self.failure = ""  # why nothing can be stored at present
        self.destinations: dict[str, Destination] = {}
        self.listeners: list[Callable[[list[Event]], None]] = []  # given the events a turn after the destinations
        self.epochs: list[str] = []  # the present one last
        self.notes_lost = False  # damage took some of the notes before the start
        self._cursors_lost = False
        self._state = state
        self._name = name
        self._database = Database(state)
        self._thread = DiskThread("journal")
        self._notes: dict[str, dict[str, Any]] = defaultdict(dict)
        self._new_notes: dict[tuple[str, str], Any] = {}
        self._new: list[Event] = []
        self._unstored: list[Event] = []
        self._wake = asyncio.Event()
        self._flushes: list[asyncio.Future[None]] = []
        self._writer: asyncio.Task[None] | None = None
        self._commit: asyncio.Future[int] | None = None  # under way
        self._ageing = self._new_ageing()
        self._last_urgent = 0
        self._retry_at = self._gather_until = self._hung_at = self._notes_at = 0.0
        self._tail_until = math.inf
        self._gathering: asyncio.TimerHandle | None = None

    @property
    def path(self) -> Path:
        return self._database.path

    @property
    def epoch(self) -> str:
        return self.epochs[-1] if self.epochs else ""

    def is_hurrying(self) -> bool:
        """A critical alarm or a unit's call is on its way to the disk, and will be let out next."""
        return self._last_urgent > self.last_seq

    def end_of(self, epoch: str) -> int | None:
        """The last seq that this journal can share with whoever knows that epoch; None if it is another journal's.

        A restored journal has less of an epoch than there was, and has never heard of those that followed the copy.
        """
        if epoch in self.epochs:
            return int(self._notes["journal"].get("ends", {}).get(epoch, self.last_seq))
        return self.seq_at_open if of_one_journal(epoch, self.epoch) else None

    async def open(self) -> None:
        try:
            self.last_seq, notes, recent = await self._in_thread(self._load)
        except (OSError, BridgeError) as error:
            problem = (
                str(error) if isinstance(error, BridgeError) else f"cannot read {self._database.path}: {cause(error)}"
            )
            if not self._state.tolerant:
                raise BridgeError(problem) from None
            self._database.unusable, notes, recent = problem, {}, []
        self.seq_at_open = self.appended = self.last_seq
        self.recent.extend(recent)
        for (space, key), value in notes.items():
            self._notes[space][key] = value
        for space, only, shape in _SHAPES:
            self.checked(space, TypeAdapter(shape).validate_python, only)
        self._ageing = self._new_ageing()
        if ruin := self._database.ruin:
            self.notes_lost = self._cursors_lost = not ruin.notes_whole
            self._store_everything()
        self.epochs = self._notes["journal"].get("epochs") or list(dict.fromkeys(event.epoch for event in recent))
        # No program can tell that the whole card was put back from an image, and then each seq from here on was used.
        self._new_epoch()
        if self._name:
            self.note("journal", "name", self._name)
        self._writer = asyncio.create_task(self._keep_writing())
        await self.flush()  # a disk that takes nothing is found out now

    async def close(self) -> None:
        if self._writer:
            self._retry_at = 0
            await self.flush()
            self._writer.cancel()
        with contextlib.suppress(TimeoutError):
            await self._thread.within(HUNG_SECONDS, self._database.close)
        self._thread.close()

    def append(
        self, device: str, event_type: str, fields: Mapping[str, Value | None], at: float | None = None
    ) -> Event:
        """Fields that are None are left out. `at` is for an event that happened elsewhere."""
        kept = {k: v[:MAX_FIELD] if isinstance(v, str) else v for k, v in fields.items() if v is not None}
        self.appended += 1
        event = Event(self.epoch, self.appended, time.time() if at is None else at, device, event_type, kept)
        self._new.append(event)
        if event_type in UNIT_ALARMS or event.critical:
            self._last_urgent = event.seq
        if self.is_hurrying() or time.monotonic() >= self._gather_until:
            self._wake.set()
        elif not self._gathering:
            self._gathering = asyncio.get_running_loop().call_later(GATHER_SECONDS, self._wake.set)
        return event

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

    def checked(self, space: str, read: Callable[[Any], T], only: str | None = None) -> dict[str, T]:
        """The notes of a space, or one of them, as `read` gives them. SQLite does not notice a changed bit, so one that
        cannot be read is dropped, and reported as damage.
        """
        notes, found = self._notes[space], {}
        for key in list(notes) if only is None else notes.keys() & {only}:
            try:
                found[key] = read(notes[key])
            except (LookupError, TypeError, ValueError, AttributeError):
                self.note(space, key, None)
                self.notes_lost |= space == "alarm"
                self._state.report(f"{self._database.path.name}: a note on {space} {key} could not be read")
        return found

    async def flush(self) -> None:
        """Wait until all that was appended or noted is out: stored, unless `failure` says otherwise."""
        self._flushes.append(done := asyncio.get_running_loop().create_future())
        self._wake.set()
        await done

    def tick(self) -> None:
        now = time.monotonic()
        self._ageing.watch_clock()
        notes_due = self._new_notes and (now >= self._notes_at or self._database.log_is_long)
        chores_due = now >= min(self._ageing.check_at, self._tail_until)
        if (notes_due or self._unstored or chores_due) and now >= self._retry_at:
            self._wake.set()

    def destination(self, name: str, *, alarms_only: bool = False) -> Destination:
        """The name is shown to users and keys the stored cursor. A new destination starts with the next event."""
        start = max(0, self.seq_at_open - RECENT) if self._cursors_lost else self.last_seq
        cursor = min(self._notes[CURSORS].get(name, start), self.last_seq)
        destination = self.destinations[name] = Destination(self, name, cursor, alarms_only)
        if name not in self._notes[CURSORS]:
            self.note(ADDRESSES, name, "")
        self.note(CURSORS, name, cursor)
        if destination.backlog:
            reading = asyncio.ensure_future(self.read(cursor, 1, alarms_only=alarms_only))
            reading.add_done_callback(partial(_date_backlog, destination))
        return destination

    def release(self, destination: Destination) -> None:
        """Its cursor is kept, should it come back."""
        self.destinations.pop(destination.name, None)

    async def read(self, after: int, limit: int, *, alarms_only: bool = False) -> list[Event]:
        """The first events after this seq that are still held."""
        while True:
            last, unstored, stored = self.last_seq, self._unstored, []
            if after >= last:
                return []
            if (
                last - after <= len(self.recent)
                and self.recent[after - last].seq == after + 1
                and self.recent[-1].seq == last
            ):
                unstored = list(islice(reversed(self.recent), last - after))[::-1]
            elif not unstored or unstored[0].seq > after + 1:
                try:
                    stored = await self._in_thread(self._database.read, after, limit, alarms_only)
                except _FAILURES as error:
                    if is_damage(error):
                        await self._in_thread(self._database.condemn)
                        self._store_everything()
                        await self.flush()
                    else:
                        await asyncio.sleep(RETRY_SECONDS)  # to go on would skip them
                    continue
            events = [event for event in stored if event.seq <= last]
            rest = islice(unstored, bisect_right(unstored, events[-1].seq if events else after, key=_seq), None)
            wanted = (event for event in rest if event.seq <= last and (event.about_alarm or not alarms_only))
            return events + list(islice(wanted, limit - len(events)))

    def held(self) -> tuple[list[Event], str]:
        """For a `Search`: the latest events, up to the last that was let out, and why the file is not to be read."""
        first = self.recent[0].seq if self.recent else 0
        unstored = self._unstored[: bisect_right(self._unstored, first - 1, key=_seq)]
        first = unstored[0].seq if unstored else first
        older = [*(event for event in self._database.tail.events if event.seq < first), *unstored]
        return [*older, *self.recent], self._database.unusable or ("it is damaged" if self._database.ruin else "")

    def _load(self) -> tuple[int, Notes, list[Event]]:
        """It runs in the thread."""
        loaded = self._database.load(RECENT)
        if self._name and loaded[1]:
            # A journal that does not name its site may lie beside a list of retained topics that does.
            owner = str(loaded[1].get(("journal", "name")) or self._state.load("mqtt").get("name", self._name))
            if owner != self._name and NAME.fullmatch(owner):
                log.warning("the journal is that of the site %s; it is kept, and %s has its own", owner, self._name)
                self._state.inherited = True
                self._database.hand_over(owner, self._name)
                return self._database.load(RECENT)
        return loaded

    async def _keep_writing(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._gathering:
                self._gathering.cancel()
            self._gathering, self._gather_until = None, time.monotonic() + GATHER_SECONDS * bool(self._new)
            events, self._new = self._new, []
            flushes, self._flushes = self._flushes, []
            self._unstored += events
            if not self._commit and time.monotonic() >= self._retry_at:
                await asyncio.wait([self._start_commit(at_once=bool(flushes))], timeout=COMMIT_SECONDS)
            if self._commit and time.monotonic() >= self._hung_at:
                self._fail(HUNG)
            self._trim()
            self._let_out(events)
            if self._commit and not self.failure:
                self._flushes += flushes
                asyncio.get_running_loop().call_later(0.1, self._wake.set)
                continue
            for done in flushes:
                if not done.done():
                    done.set_result(None)

    def _start_commit(self, *, at_once: bool) -> "asyncio.Future[int]":
        notes, self._new_notes = self._new_notes, {}
        events, caps, now = list(self._unstored), self._caps(), time.monotonic()
        may_wait = (
            not (at_once or self.failure or caps.too_old)
            and now < self._tail_until
            and len(events) + len(self._database.tail.events) < TAIL_EVENTS
            and is_routine(events, notes)
        )
        self._tail_until = min(self._tail_until, now + TAIL_SECONDS) if may_wait else math.inf
        commit = self._commit = self._thread.run(self._store, events, notes, caps, may_wait)
        commit.add_done_callback(partial(self._committed, self.appended, notes))
        self._hung_at, self._notes_at = time.monotonic() + HUNG_SECONDS, time.monotonic() + NOTES_SECONDS
        return commit

    def _store(self, events: list[Event], notes: Notes, caps: Caps, may_wait: bool) -> int:
        """It runs in the thread."""
        try:
            if self._database.ruin and ("journal", "epochs") not in notes:
                raise Damaged  # a read has just found that out, and the new file must get all of the notes
            if may_wait and self._database.put_off(events, notes):
                return 0
            return self._database.commit(events, notes, caps)
        except _FAILURES as error:
            if is_damage(error):
                self._database.condemn()
            raise

    def _committed(self, upto: int, notes: dict[tuple[str, str], Any], commit: "asyncio.Future[int]") -> None:
        self._commit = None
        if error := commit.exception():
            self._new_notes = notes | self._new_notes
            self._retry_at = time.monotonic() + (REBUILD_SECONDS if self._database.ruin else RETRY_SECONDS)
            if isinstance(error, Exception) and is_damage(error):
                self._store_everything()
            self._tail_until = 0
            self._fail(cause(error))
            return
        self.lost += commit.result()
        if self.failure:
            log.info("events are stored again")
        self.failure = ""
        if not self._database.ruin:
            self._unstored = self._unstored[bisect_right(self._unstored, upto, key=_seq) :]

    def _fail(self, why: str) -> None:
        if not self.failure:
            log.error("cannot store events in %s: %s; they are still delivered", self._database.path, why)
        self.failure = why

    def _store_everything(self) -> None:
        """The file is damaged, and the next one gets all that memory still holds."""
        self._unstored = sorted({e.seq: e for e in (*self.recent, *self._unstored)}.values(), key=_seq)
        self._new_notes = {(space, k): v for space, notes in self._notes.items() for k, v in notes.items()}
        self._retry_at = 0

    def _trim(self) -> None:
        if len(self._unstored) > MAX_UNSTORED:
            self._unstored, lost = shed(self._unstored, MAX_UNSTORED * 9 // 10, self._delivered())
            self.lost += lost

    def _let_out(self, events: list[Event]) -> None:
        if events:
            for destination in self.destinations.values():
                destination.waits(self.last_seq)
            self.last_seq = events[-1].seq
            self.recent.extend(events)
            for event in events:
                self.counts[event.device][event.type] += 1
            for listener in self.listeners:
                asyncio.get_running_loop().call_soon(self._pass_on, listener, events)

    def _pass_on(self, listener: Callable[[list[Event]], None], events: list[Event]) -> None:
        if listener in self.listeners:
            listener(events)

    def _delivered(self) -> dict[Worth, int]:
        everyone = self.destinations.values()
        if not everyone:  # at the start, before the exporters have asked for their cursors
            return dict.fromkeys(Worth, min(self._notes[CURSORS].values(), default=EVERYTHING))
        return {
            Worth.ROUTINE: min((d.cursor for d in everyone if not d.alarms_only), default=EVERYTHING),
            Worth.VITAL: min(d.cursor for d in everyone),
        }

    def _caps(self) -> Caps:
        too_old = self._ageing.too_old(self.settings.max_age, self.last_seq)
        return Caps(self.settings.max_size, self._delivered(), too_old)

    def _new_ageing(self) -> Ageing:
        return Ageing(self.seq_at_open, self._notes["journal"].get("steps", ()), partial(self.note, "journal", "steps"))

    def _new_epoch(self) -> None:
        self.epochs, ends = with_a_new_one(self.epochs, self._notes["journal"].get("ends", {}), self.appended)
        self.note("journal", "ends", ends)
        self.note("journal", "epochs", self.epochs)

    async def _in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await self._thread.run(work, *arguments)


def _seq(event: Event) -> int:
    return event.seq


def _date_backlog(destination: Destination, reading: "asyncio.Future[list[Event]]") -> None:
    if not reading.cancelled() and (oldest := reading.result()) and oldest[0].seq > destination.cursor:
        destination.waits(destination.cursor, max(0, time.time() - oldest[0].time) * (oldest[0].time >= CLOCK_IS_SET))
