"""The courier for a person, who may be told late, and again, until someone deals with the alarm."""

import json
import math
import time
from collections.abc import Callable
from typing import NamedTuple

from bridge.alarms.alarm import Alarm
from bridge.alarms.engine import Alarms
from bridge.delivery.courier import CLEARED, RAISED, Courier, as_raised
from bridge.delivery.queue import Parcel, key_of
from bridge.delivery.stopwatch import Stopwatch
from bridge.journal.destination import Destination
from bridge.journal.event import Event
from bridge.journal.journal import Journal
from bridge.model import Severity

LOOK_SECONDS = 0.25  # the least between two looks at all the timers
STORE_SECONDS = 60  # the most between two looks while a timer runs; each stores the stopwatch


class _Timer(NamedTuple):
    """Of one alarm, by the stopwatch."""

    since: str  # tells it from an earlier alarm with the same id
    began: float
    told: float | None = None  # the last time
    reminders: int = 0


class EscalatingCourier(Courier):
    """It takes the raises that `wants` picks, and of other events only those that end what it has told."""

    def __init__(
        self,
        journal: Journal,
        alarms: Alarms,
        destination: Destination,
        wants: Callable[[Event], bool],
        *,
        address: str,
        after: float = 0,
        repeat: float | None = None,
    ) -> None:
        super().__init__(journal, alarms, destination, self._is_due, address=address)
        self._picks, self._after, self._repeat = wants, after, repeat
        self._stopwatch = Stopwatch(journal, destination.name)
        self._space = f"timers {destination.name}"
        self._timers = journal.checked(self._space, _timer)
        self._look_at = self._looked_at = -math.inf

    async def __aexit__(self, *_: object) -> None:
        if self._timers:
            self._stopwatch.store()
        await super().__aexit__()

    async def wait(self, until: float = math.inf) -> None:
        if self._stopwatch.now() >= max(self._look_at, self._looked_at + LOOK_SECONDS):
            self._look()
        left = max(self._look_at, self._looked_at + LOOK_SECONDS) - self._stopwatch.now()
        await super().wait(min(until, time.monotonic() + left))

    def look_again(self) -> None:
        """An alarm has changed with no event."""
        self._look_by(self._stopwatch.now())

    def is_last_word(self, event: Event) -> bool:
        """It is the latest raise of an alarm that nobody has dealt with."""
        alarm = self._unheeded(event) if event.type == RAISED else None
        return alarm is not None and (not alarm.raised or alarm.raised.seq <= event.seq)

    def answered(self, parcel: Parcel) -> None:
        event = parcel.event
        if self._repeat and event.type == RAISED and self._unheeded(event):
            timer = self._timer_of(event)
            reminders = max(timer.reminders, parcel.reminder)
            self._keep(_name(event), timer._replace(told=self._stopwatch.now(), reminders=reminders))
            self._look_by(self._stopwatch.now() + self._repeat)
        super().answered(parcel)

    def _done(self, parcels: list[Parcel]) -> list[Event]:
        if self._after and any(parcel.event.type != RAISED for parcel in parcels):
            self._look_by(self._stopwatch.now())  # the alarm's next raise may have come due behind these
        return super()._done(parcels)

    def _takes(self, event: Event) -> bool:
        if event.fields.get("severity") not in tuple(Severity):  # the shelving of an alarm that is not active
            return False
        timer = self._timers.get(_name(event)) if self._timers else None
        if timer and event.type == CLEARED and timer.since == event.fields.get("since"):
            self._keep(_name(event), None)
        return super()._takes(event)

    def _is_stale(self, parcel: Parcel) -> bool:
        """Any other raise stays, as its end may be waiting behind it."""
        return bool(parcel.reminder) and not self._unheeded(parcel.event)

    def _is_due(self, event: Event) -> bool:
        if event.type != RAISED or not self._picks(event):
            return False
        if not self._after or self._told.surely(event):
            return True
        if not self._unheeded(event):
            return False
        due = self._timer_of(event).began + self._after
        if due <= self._stopwatch.now():
            return True
        self._look_by(due)
        return False

    def _unheeded(self, event: Event) -> Alarm | None:
        alarm = self._alarms.get(*key_of(event))
        return alarm if alarm and not alarm.shelved_until and self._is_active(event) else None

    def _timer_of(self, event: Event) -> _Timer:
        """A new one counts from the alarm's first announcement, which may have been long ago."""
        timer, since = self._timers.get(_name(event)), str(event.fields["since"])
        if not timer or timer.since != since:
            alarm = self._alarms.get(*key_of(event))
            assert alarm
            announced = alarm.raised.time if alarm.raised and alarm.count == 1 else alarm.since
            timer = _Timer(since, self._stopwatch.now() - max(0, time.time() - announced))
            self._keep(_name(event), timer)
        return timer

    def _keep(self, name: str, timer: _Timer | None) -> None:
        self._journal.note(self._space, name, timer and list(timer))
        if timer:
            self._timers[name] = timer
            self._stopwatch.store()
        else:
            del self._timers[name]

    def _look_by(self, reading: float) -> None:
        if (reading := min(reading, self._stopwatch.now() + STORE_SECONDS)) < self._look_at:
            self._look_at = reading
            self.wake()

    def _look(self) -> None:
        self._looked_at, self._look_at = self._stopwatch.now(), math.inf
        for name in self._timers.keys() - {_name(as_raised(alarm)) for alarm in self._alarms} if self._timers else ():
            self._keep(name, None)
        if self._after:
            self._raises_unsure = True
            self._settle()
        for alarm in self._alarms if self._repeat else ():
            self._remind(alarm)
        if self._look_at < math.inf:
            self._stopwatch.store()

    def _remind(self, alarm: Alarm) -> None:
        assert self._repeat
        event = as_raised(alarm)
        if alarm.acknowledged or alarm.shelved_until or not (self._told.surely(event) and self._picks(event)):
            return
        timer = self._timer_of(event)
        due = (timer.began if timer.told is None else timer.told) + self._repeat
        if due > self._stopwatch.now():
            self._look_by(due)
        elif key_of(event) in self.queue:
            self._look_by(self._stopwatch.now() + self._repeat)
        else:
            self.queue.add(Parcel(alarm.raised or event, retold=True, reminder=timer.reminders + 1))
            self.wake()


def _name(event: Event) -> str:
    return json.dumps(key_of(event))


def _timer(note: tuple[str, float, float | None, int]) -> _Timer:
    since, began, told, reminders = note
    return _Timer(since, float(began), None if told is None else float(told), int(reminders))
