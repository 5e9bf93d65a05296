"""Keeps the history of readings: gathers it on the loop, and stores and reads it in a thread."""

import asyncio
import contextlib
import logging
import time
from pathlib import Path

from bridge.disk import HUNG, DiskThread
from bridge.errors import BridgeError, cause
from bridge.history.backlog import Backlog, Minute
from bridge.history.database import FAILURES, Database, read_file
from bridge.history.gathering import KEYED, Gathering
from bridge.history.reading import Live, Question
from bridge.history.series import Series, Step
from bridge.history.settings import HistorySettings
from bridge.history.subject import Subject, has_history, subject_of
from bridge.history.tables import FILE_NAME
from bridge.model import Point
from bridge.state import StateDirectory
from bridge.store import Changes, Device, Observer, Store
from bridge.times import TICK_SECONDS

log = logging.getLogger(__name__)

STORE_MINUTES = 5  # between commits, and so the most that a kill can lose
STORE_ROWS = 10_000  # a large bridge commits sooner, to save memory
SLICE = 500  # points whose minute is ended in one turn of the loop
ROUND_SECONDS = 30  # in which all devices are visited, if need be in larger slices: a quiet one ends no minute itself
FLUSH_SECONDS, CLOSE_SECONDS, READ_SECONDS, HUNG_SECONDS = 5, 1, 10, 60
NO_CLOCK = "the computer's clock is not set"


class History(Observer):
    def __init__(self, state: StateDirectory, store: Store, settings: HistorySettings, site: str = "") -> None:
        """`site` is the bridge's name, by which it tells its own file from one on a cloned card."""
        self.failure = ""  # why nothing can be stored at present
        self._settings = settings
        self._store = store
        self._database = Database(state, site)
        self._thread = DiskThread("history")
        self._backlog = Backlog()
        self._gatherings: dict[str, Gathering] = {}
        self._minute = Minute(int(time.time() // 60))
        self._unvisited: list[str] = []  # the devices that may still have the last minute open
        self._minutes_waited = 0  # since the last commit began
        self._commit: asyncio.Future[None] | None = None  # under way

    @property
    def settings(self) -> HistorySettings:
        return self._settings

    @settings.setter
    def settings(self, settings: HistorySettings) -> None:
        if settings != self._settings:
            self._settings = settings
            self._turn(self._minute.number)

    async def open(self) -> None:
        """It raises nothing, and holds up no start."""
        if self._settings.enabled:
            self._start_commit()

    async def close(self) -> None:
        await self.flush()
        with contextlib.suppress(*FAILURES):
            await self._thread.within(CLOSE_SECONDS, self._database.close)
        self._thread.close()

    async def flush(self) -> None:
        """Store all that has been gathered, within a deadline."""
        self._turn(self._minute.number)
        while self._unvisited:
            self._visit_some()
            await asyncio.sleep(0)
        if self._thread.busy_for > FLUSH_SECONDS:
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FLUSH_SECONDS):
                if self._commit:
                    await asyncio.wait([self._commit])
                if self._commit or self._backlog.rows:
                    await asyncio.wait([self._commit or self._start_commit()])

    def tick(self) -> None:
        if (number := int(time.time() // 60)) != self._minute.number:
            self._minutes_waited += 1
            self._turn(number)
        if self._unvisited:
            self._visit_some()
        if self._commit:
            if self._thread.busy_for > HUNG_SECONDS:
                self._set_failure(HUNG)
        elif not (self._settings.enabled or self._backlog.rows):
            self.failure = ""
        elif self._commit_is_due():
            self._start_commit()

    def keeps(self, device: Device, point: Point) -> bool:
        return has_history(point) and self._settings.covers(device.site)

    async def read(self, device_id: str, point: str, since: float, until: float, step: Step | None = None) -> Series:
        """Raises `NoSuchThing`, or `BridgeError` if the disk cannot be read in time."""
        question = Question(device_id, point, since, until, step, time.time())
        try:
            return await self._thread.within(READ_SECONDS, self._database.read, question, self._live(device_id, point))
        except FAILURES as error:
            raise BridgeError(f"cannot read {self._database.path}: {cause(error)}") from None

    # Gathering

    def device_added(self, device: Device) -> None:
        self.device_described(device)

    def device_described(self, device: Device) -> None:
        subjects, gathering = self._subjects(device), self._gatherings.get(device.id)
        if not gathering or gathering.subjects != subjects:
            self.device_removed(device)
            if self._settings.covers(device.site):
                self._gatherings[device.id] = Gathering(device, subjects, self._backlog, self._minute, time.monotonic())

    def device_removed(self, device: Device) -> None:
        if gathering := self._gatherings.pop(device.id, None):
            gathering.finish(time.monotonic())

    def device_updated(self, device: Device, changes: Changes) -> None:
        if changes and (gathering := self._gatherings.get(device.id)):
            gathering.update(changes, time.monotonic())

    def device_polled(self, device: Device) -> None:
        if gathering := self._gatherings.get(device.id):
            gathering.polled(time.monotonic())

    def _subjects(self, device: Device) -> list[Subject]:
        if not self._settings.covers(device.site):
            return []
        kept = filter(has_history, device.points.values())
        return [subject_of(device.id, point, transmitter=KEYED in device.points) for point in kept]

    def _turn(self, number: int) -> None:
        """End the present minute. Each device follows when it next changes or is visited, so not all at once."""
        old, self._minute = self._minute, Minute(number)
        old.ended, old.following = time.monotonic(), self._minute
        if self._minute.is_dated and not old.is_dated:
            self._backlog.date(old, number)
        self._unvisited = list(reversed(self._store.devices))

    def _visit_some(self) -> None:
        work, leave = 0, len(self._unvisited) - len(self._store.devices) * TICK_SECONDS / ROUND_SECONDS
        while self._unvisited and (work < SLICE or len(self._unvisited) > leave):
            work += self._visit(device) if (device := self._store.devices.get(self._unvisited.pop())) else 1

    def _visit(self, device: Device) -> int:
        """Returns about how many points' work it was."""
        gathering, wanted = self._gatherings.get(device.id), self._settings.covers(device.site)
        if gathering and wanted:
            gathering.catch_up()
        elif gathering:
            self.device_removed(device)
        elif wanted:
            self.device_added(device)
            return 1 + len(device.points)
        return 1 + (len(gathering.subjects) if gathering else 0)

    # Storing

    def _commit_is_due(self) -> bool:
        if self.failure:
            return self._minutes_waited > 0 and not self._unvisited
        if self._backlog.rows >= STORE_ROWS:
            return True
        return self._minutes_waited >= STORE_MINUTES and not self._unvisited and self._backlog.rows > 0

    def _start_commit(self) -> "asyncio.Future[None]":
        batches = [batch for batch in self._backlog.batches() if batch.minute.is_dated]
        undated = self._backlog.rows > 0 and not self._minute.is_dated
        commit = self._commit = self._thread.run(self._database.store, batches, self._settings, time.time())
        commit.add_done_callback(lambda _: self._committed(commit.exception(), undated))
        self._minutes_waited = 0
        return commit

    def _committed(self, error: BaseException | None, undated: bool) -> None:
        self._commit = None
        self._backlog.forget_stored()
        self._set_failure(cause(error) if error else NO_CLOCK if undated else "")

    def _set_failure(self, failure: str) -> None:
        if failure and not self.failure:
            log.warning("the history cannot be stored: %s", failure)
        elif self.failure and not failure:
            log.info("the history is stored again")
        self.failure = failure

    # Reading

    def _live(self, device_id: str, key: str) -> Live:
        self._store.expire()
        device, gathering = self._store.devices.get(device_id), self._gatherings.get(device_id)
        present = [gathering.so_far(key, time.monotonic())] if gathering else []
        subjects = {subject.point: subject for subject in self._subjects(device)} if device else {}
        why_not = ""
        if not self._settings.enabled:
            why_not = f"device: there is no history of {key} on {device_id}, because history is off in the config"
        elif device and not self._settings.covers(device.site):
            why_not = f"device: this hub does not keep the history of the site {device.site}; add it to history.sites"
        elif device and key in device.points:
            why_not = f"point: history is not kept of {key}, but only of numeric main readings and of sensors"
        batches = [*self._backlog.batches(), *present]
        return Live(self._settings.minutes_for, subjects.get(key), batches, why_not, [*self._store.devices], subjects)


def read_stored(folder: Path, device_id: str, point: str, since: float, until: float, step: Step | None) -> Series:
    """`History.read` for when no bridge is running. It blocks, takes no lock, and changes no file."""
    try:
        return read_file(folder / FILE_NAME, Question(device_id, point, since, until, step, time.time()), Live())
    except FAILURES as error:
        raise BridgeError(f"cannot read {folder / FILE_NAME}: {cause(error)}") from None
