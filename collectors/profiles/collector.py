"""What the three protocols share: from what was heard to readings and alarms."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from bridge.collector import LIVE_INTERVALS, Collector, CollectorHost, Source
from bridge.errors import Mismatch, NoReply
from bridge.model import Point, Value
from collectors.profiles import values
from collectors.profiles.addresses import Address, Cell
from collectors.profiles.form import AlarmForm, Layout, Profile
from collectors.profiles.settings import ProfileSettings
from collectors.profiles.values import AS_GIVEN, Absent, Raw

S = TypeVar("S", bound=ProfileSettings)
F = TypeVar("F")
SUGGESTION_SECONDS = 600  # for which the search for a profile that fits is not repeated
_VISIT_SECONDS = 3600  # what `poll` has read stays, however long it waits for the rest


class ProfileCollector(Collector[S, F], Generic[S, F]):
    def __init__(self, runner: CollectorHost, settings: S) -> None:
        super().__init__(runner, settings)
        self.profile = profile = settings.profile()
        self.heard: dict[Cell, Raw] = {}
        self._heard_at: dict[Cell, float] = {}
        self._points = profile.points_by_key()
        self._needs: dict[str, list[Cell]] = defaultdict(list)  # by point
        self.mapped: set[Cell] = set()  # where a point or an alarm has its own value
        for place, cells in profile.spans():
            if place[0] == "points":
                self._needs[str(place[1])] += cells
            if place[-1] == "at":
                self.mapped.update(cells)
        self._thresholds = {k: a.threshold(self._points[a.point]) for k, a in profile.alarms.items() if a.point}
        self._raising: dict[str, list[Address]] = defaultdict(list)  # by alarm
        self._identity: dict[str, str] = {}
        self._suggestion, self._suggested_at = "", -math.inf

    # What a protocol overrides

    async def fits(self, other: Profile) -> bool:
        """Whether the device has what another profile of its protocol reads."""
        raise NotImplementedError

    async def remark_on_stranger(self) -> str:
        """What helps to write a profile for a device that none fits."""
        return ""

    # What it calls

    def take(self, cells: Mapping[Any, Raw | None], at: float | None = None) -> None:
        """None means that the device has nothing there."""
        at = at or time.monotonic()
        for cell, raw in cells.items():
            if raw is None:
                self.heard.pop(cell, None)
            else:
                self.heard[cell], self._heard_at[cell] = raw, at

    def publish(self) -> None:
        """Each reading lives from the time when the oldest part of it was heard."""
        now, every = self._forget_the_old()
        by_age: dict[int, dict[Point, Value | None]] = defaultdict(dict)  # in quarters of an interval
        for key, point in self._points.items():
            try:
                value = self._value(key)
            except Absent:
                by_age[1][point] = None
            else:
                age = now - min(map(self._heard_at.__getitem__, self._needs[key]))
                by_age[math.floor(4 * age / every) + 1][point] = value
        for quarters, readings in by_age.items():
            self.report(readings, every=every, age=quarters * every / 4)
        self.judge()
        known = {key: str(text) for key, at in self.profile.identity.items() if (text := self._given(AS_GIVEN, at))}
        if not known.items() <= self._identity.items():
            self._identity |= known
            self.identify(**self._identity)

    def judge(self) -> None:
        self._forget_the_old()
        for key, form in self.profile.alarms.items():
            try:
                detail = self._evidence(key, form)
            except Absent:
                self.alarm(key, None)
            else:
                self.alarm(key, detail is not None, detail or "")

    async def misfit(self) -> Mismatch:
        """For a device that answers, and gives nothing that its profile maps."""
        if time.monotonic() > self._suggested_at + SUGGESTION_SECONDS:
            self._suggestion, self._suggested_at = await self._suggest(), time.monotonic()
        lack = "has nothing that the profile {} reads" if self.mapped else "the profile {} has no points"
        return Mismatch(f"the device answers, but {lack.format(self.settings.type)}; {self._suggestion}")

    def on_down(self) -> None:
        self.heard.clear()

    def explain_readings(self) -> Mapping[str, Source]:
        found = {}
        for key, point in self.profile.points.items():
            remark = ""
            try:
                self._value(key)
            except Absent as absent:
                remark = str(absent)
            found[key] = Source(point.at.text, self._given(point, point.at), remark)
        for key, alarm in self.profile.alarms.items():
            try:
                remark = "clear" if self._evidence(key, alarm) is None else "raised"
            except Absent as absent:
                remark = str(absent)
            if at := next(iter(self._raising[key] or alarm.at), None):
                found[f"alarm {key}"] = Source(at.text, self._given(alarm, at), remark)
            else:
                found[f"alarm {key}"] = found[str(alarm.point)]._replace(remark=remark)
        return found

    def _forget_the_old(self) -> tuple[float, float]:
        now, every = time.monotonic(), _VISIT_SECONDS if self.visiting else self.settings.interval
        for cell in [cell for cell in self.heard if self._heard_at[cell] <= now - (LIVE_INTERVALS - 0.25) * every]:
            del self.heard[cell]
        return now, every

    def _value(self, key: str) -> Value:
        return values.value_of(self.profile.points[key], self._points[key].metric, self.heard)

    def _given(self, layout: Layout, at: Address) -> Value | None:
        try:
            value = values.given(layout, at, self.heard)
        except Absent:
            return None
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def _evidence(self, key: str, form: AlarmForm) -> str | None:
        """The detail of an alarm that holds, and None for one that does not. Raises `Absent`."""
        if not values.applies(form.when, self.heard):
            return None
        threshold = form.clear if self.alarm_is_active(key) else None
        if form.point:
            value, test = self._value(form.point), self._thresholds[key]
            return test.evidence(value) if test.holds(value, threshold) else None
        raising, absences = [], {}
        for at in form.at:
            try:
                raising += [at] if values.holds(form, at, self.heard, threshold) else []
            except Absent as absent:
                absences[at] = absent
        # The others being well says nothing of an address that has raised it, and has gone absent since.
        untold = [at for at in self._raising[key] if at in absences]
        self._raising[key] = raising + untold
        if not raising:
            if untold or len(absences) == len(set(form.at)):
                raise next(iter(absences.values()))
            return None
        if len(form.at) == 1 and (form.is_ or form.bits):
            return ""  # the alarm's own text says it all
        return ", ".join(f"{at.text} is {self._given(form, at)}" for at in raising[:3])

    async def _suggest(self) -> str:
        fitting = []
        for name, other in (await asyncio.to_thread(type(self.settings).others)).items():
            with contextlib.suppress(NoReply):
                if other.protocol == self.profile.protocol and other.points and await self.fits(other):
                    fitting.append(f"`type: {name}`")
        if fitting:
            return f"try {' or '.join(fitting)}"
        return "; ".join(filter(None, ("no other profile fits it", await self.remark_on_stranger())))
