"""When polls come due. APScheduler runs on the wall clock, which a site computer steps when it finds NTP."""

import asyncio
import itertools
import logging
import math
import time
from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

log = logging.getLogger(__name__)

STEP_SECONDS = 0.25  # a jump of the wall clock by more than this is a step
BEAT_SECONDS = 0.1  # slots fall on a beat: in a large bridge, waking for each poll costs more than the poll
_GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly, however many there are


class _Slots(BaseTrigger):  # type: ignore[misc]
    """Fixed slots on the monotonic clock. It always gives the next one after now, so missed ones never pile up."""

    def __init__(self, scheduler: "Scheduler", interval: float, first: float) -> None:
        self._scheduler, self._interval, self._first = scheduler, interval, first

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        first = self._first + self._scheduler.offset
        passed = math.floor((now.timestamp() + 0.001 - first) / self._interval)
        return datetime.fromtimestamp(first + max(0, passed + 1) * self._interval, UTC)


class Scheduler:
    def __init__(self) -> None:
        self.offset = time.time() - time.monotonic()
        self._order = itertools.count()
        # The jobs only wake a device's own task, so they run inline, which is what the "debug" executor does.
        self._jobs = AsyncIOScheduler(
            event_loop=asyncio.get_running_loop(),
            timezone=UTC,
            executors={"default": DebugExecutor()},
            job_defaults={"misfire_grace_time": None, "coalesce": True},
        )
        self._jobs.start()

    def add(self, name: str, interval: float, due: Callable[[], None], delay: float = 0) -> None:
        """Call `due` every interval, first within one after the delay, at a phase of its own."""
        first = time.monotonic() + delay + interval * (1 - next(self._order) * _GOLDEN_RATIO % 1)
        beat = min(BEAT_SECONDS, interval / 8)
        first = math.ceil(first / beat) * beat
        self._jobs.add_job(due, _Slots(self, interval, first), id=name)

    def remove(self, name: str) -> None:
        self._jobs.remove_job(name)

    def check_clock(self) -> None:
        """Call this often. After a step, every job gets its slot again by the new wall clock."""
        before = time.monotonic()
        offset = time.time() - before
        if abs(offset - self.offset) > STEP_SECONDS and time.monotonic() - before < STEP_SECONDS / 2:
            log.warning("the clock stepped by %+.1f s; polling keeps its pace", offset - self.offset)
            self.offset = offset
            for job in self._jobs.get_jobs():
                job.reschedule(job.trigger)

    def stop(self) -> None:
        self._jobs.remove_all_jobs()
        self._jobs.shutdown(wait=False)
