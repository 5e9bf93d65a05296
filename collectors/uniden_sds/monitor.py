"""Keeps the scanner analysing the configured sites, in turn."""

import contextlib
import time
from collections import deque
from typing import Any

from bridge.collector import Collector
from bridge.errors import BadReply, DeviceError, LinkDown, NoReply, Rejected

from . import analyses
from .calls import Calls, Counters
from .codec import NO_INDEX, Document, Frame, Line
from .database import AmbiguousSite, Database, UnknownSite, index_on_screen
from .dialogue import Dialogue, LockedUp
from .emergencies import Emergencies
from .screen import Screen
from .settings import Site
from .watch import Watch

FALSE_STARTS = 4  # in a row, before a site is put aside
RETRY_SECONDS = 60  # for a site that was put aside
LOOK_AGAIN_SECONDS = 600  # for a name that was not found, though the database has not changed
LEAVE_ALONE_SECONDS = 120  # for a person in a menu, or a weather alert


class SiteMonitor:
    def __init__(
        self,
        collector: Collector[Any, Frame],
        dialogue: Dialogue,
        sites: list[Site],
        counters: Counters,
        emergencies: Emergencies | None = None,
    ) -> None:
        self._collector = collector
        self._dialogue = dialogue
        self._emergencies = emergencies or Emergencies(collector.event)
        self._watches = [Watch(collector, site, Calls(collector.event, counters), self._emergencies) for site in sites]
        self._queue = deque(self._watches)  # the first is the one being visited, or due
        self._current: Watch | None = None
        self._latest: Watch | None = None  # the current one, or the one that was
        self._looked_up: float | None = None  # when the indexes were found, while they hold
        self._counter: int | None = None
        self._sighted: dict[Watch, int] = {}  # indexes that the scan has shown, while they hold
        self._sighted_at_look_up = 0
        self._any_listed = False
        self._forgotten = time.monotonic()
        self._occupied_since: float | None = None
        self._may_be_analysing = False

    @property
    def problems(self) -> str:
        return "; ".join(dict.fromkeys(watch.problem for watch in self._watches if watch.problem))

    def is_ours(self, screen: Screen) -> bool:
        """Whether it shows the analysis of a configured site."""
        return screen.analysing and any(watch.may_be_on(screen) for watch in self._watches)

    def see(self, screen: Screen, now: float) -> None:
        if screen.database_counter not in (None, self._counter):
            self._counter = screen.database_counter
            self.forget()
        if watch := self._current:
            watch.see(screen, now)
            if watch.wrong_site:
                self._false_start(watch, "the scanner analyses another site")
                self.forget()
            elif watch.shown and not screen.analysing:
                self.forget()  # it may have restarted, which moves the indexes and sets their counter back
        if screen["Site"]:
            for watch in self._watches:
                if watch not in self._sighted and (found := index_on_screen(watch.site, screen)) is not None:
                    self._sighted[watch] = found

    def hear(self, frame: Line | Document, now: float) -> None:
        watch = self._current
        if isinstance(frame, Line):
            watch = watch or self._latest  # its log runs on until it is stopped
            if not watch or watch.wrong_site or watch.site.settings.analysis != "activity_log":
                if message := analyses.message(frame):  # of a site that we cannot name
                    self._emergencies.hear(message, now)
                return
        if watch:
            watch.hear(frame, now)

    def forget(self) -> None:
        """The indexes may no longer hold."""
        self._leave()
        self._looked_up, self._forgotten = None, time.monotonic()
        self._sighted.clear()

    def start_afresh(self) -> None:
        """The scanner is out of reach, so what failed was not the fault of a site."""
        self.forget()
        for watch in self._watches:
            watch.false_starts, watch.not_before = 0, 0

    async def look_up(self, screen: Screen) -> None:
        """Find each site's index. It changes nothing in the scanner."""
        database = Database(self._dialogue)
        self._sighted_at_look_up, self._any_listed = len(self._sighted), False
        try:
            found = {watch: await self._find(watch, database) for watch in self._watches}
        except (NoReply, BadReply) as error:
            for watch in self._watches:
                self._put_aside(watch, f"cannot read the scanner's lists: {error}")
            return
        if (await self._dialogue.screen()).database_counter != screen.database_counter:
            return  # it changed under us
        for watch, result in found.items():
            if isinstance(result, DeviceError):
                watch.index = None
                self._complain(watch, str(result))
            elif watch.index != result:
                watch.index, watch.not_before, watch.problem = result, 0, ""
        self._looked_up = time.monotonic()
        visited = [watch for watch in self._watches if watch.index is not None]
        # A visit begins and ends at a poll.
        a_round = sum(watch.site.settings.dwell + self._collector.settings.interval for watch in visited)
        for watch in visited:
            watch.every = a_round if len(visited) > 1 else None

    async def _find(self, watch: Watch, database: Database) -> int | DeviceError:
        """The lists come first, as only they can tell that a name is ambiguous."""
        if watch.site.settings.names_full_database and watch in self._sighted:
            return self._sighted[watch]
        try:
            found = await database.site_index(watch.site)
        except AmbiguousSite as error:
            return error
        except (UnknownSite, LockedUp) as error:
            return self._sighted.get(watch, error)
        except (NoReply, BadReply):
            if watch not in self._sighted:
                raise
            return self._sighted[watch]
        self._any_listed = True
        return found

    async def tend(self, screen: Screen) -> None:
        """Called at each poll: stay, move on, or start again."""
        now = time.monotonic()
        if self._emergencies.going_on(now):
            return
        if self._current:
            self._review(self._current, now)
        if not self._current and not self._occupied(screen, now):
            try:
                await self._start(screen, now)
            except LinkDown:
                raise
            except DeviceError as error:
                self._false_start((self._ready(now) or self._watches)[0], str(error))
        self._collector.alarm("site_not_monitored", bool(self.problems), self.problems)

    async def stop(self) -> None:
        """Return the scanner to scanning, unless someone has already taken it elsewhere."""
        running = self._current is not None and not self._current.shown  # the screen may not show it yet
        self._leave()
        if not self._may_be_analysing:
            return
        for _ in range(FALSE_STARTS):
            if not running and not (await self._dialogue.screen()).analysing:
                return
            running = False
            with contextlib.suppress(NoReply):
                await self._dialogue.write("JPM", "SCN_MODE", NO_INDEX, timeout=self._dialogue.moment)
                return
        raise NoReply("the scanner did not go back to scanning")

    def _review(self, watch: Watch, now: float) -> None:
        settings = self._collector.settings
        if watch.last_heard is None:
            if now - watch.began > settings.timeout:
                self._false_start(watch, "the scanner did not start it")
            return
        watch.false_starts, watch.problem = 0, ""
        if now - watch.last_heard > settings.timeout + settings.interval:
            self.forget()
        elif now - watch.began >= watch.site.settings.dwell and len(self._ready(now)) > 1:
            self._leave()
            self._queue.rotate(-1)

    def _ready(self, now: float) -> list[Watch]:
        """The sites that can be visited, or might be after a look-up."""
        known = self._looked_up is not None
        return [watch for watch in self._queue if watch.not_before <= now and (watch.index is not None or not known)]

    def _occupied(self, screen: Screen, now: float) -> bool:
        if screen.mode != "menu" and not screen.weather_alert:
            self._occupied_since = None
        elif self._occupied_since is None:
            self._occupied_since = now
        return self._occupied_since is not None and now - self._occupied_since < LEAVE_ALONE_SECONDS

    async def _start(self, screen: Screen, now: float) -> None:
        missing = any(watch.index is None for watch in self._watches)
        if missing and self._looked_up is not None:
            sighted_since = len(self._sighted) > self._sighted_at_look_up
            if sighted_since or now - self._looked_up > LOOK_AGAIN_SECONDS:
                self._looked_up = None
        if not self._ready(now):
            return
        if not screen.scanning:  # only scan mode loads the database
            with contextlib.suppress(NoReply):
                await self._dialogue.write("JPM", "SCN_MODE", NO_INDEX, timeout=self._dialogue.moment)
            if not (scanning := await self._dialogue.screen_when(lambda shown: shown.scanning)):
                raise Rejected("the scanner did not go to scan mode")
            screen = scanning
        if self._looked_up is None:
            await self.look_up(screen)
        if self._looked_up is None or not (ready := self._ready(now)):
            return
        awaited = [watch.site.settings.dwell for watch in self._watches if watch.index is None]
        if awaited and not self._any_listed and now - self._forgotten < max(awaited):
            return  # only the scan can show the other sites, and an analysis ends it
        watch = ready[0]
        assert watch.index is not None
        self._queue.rotate(-self._queue.index(watch))
        watch.arrive(time.monotonic())
        self._current = self._latest = watch
        self._may_be_analysing, self._occupied_since = True, None
        with contextlib.suppress(NoReply):  # the manual gives no acknowledgement for most: the reports will tell
            await self._dialogue.write(
                "AST", watch.site.settings.analysis.upper(), watch.index, timeout=self._dialogue.moment
            )

    def _leave(self) -> None:
        if self._current:
            self._current.leave()
            self._current = None

    def _false_start(self, watch: Watch, reason: str) -> None:
        self._leave()
        watch.false_starts += 1
        if watch.false_starts > 1:  # once is a lost datagram
            self.forget()
        if watch.false_starts >= FALSE_STARTS:
            self._put_aside(watch, f'no {watch.site.settings.analysis} of "{watch.site.name}": {reason}')
            self._queue.rotate(-1)

    def _put_aside(self, watch: Watch, problem: str) -> None:
        watch.not_before = time.monotonic() + RETRY_SECONDS
        self._complain(watch, problem)

    def _complain(self, watch: Watch, problem: str) -> None:
        if all(other.problem != problem for other in self._watches):
            self._collector.log.warning("%s", problem)
        watch.problem = problem
