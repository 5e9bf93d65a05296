"""Turns one device's changes into each minute's minimum, mean and maximum. All times here are monotonic."""

import math
from collections.abc import Iterable
from typing import Any

from bridge.history.backlog import Backlog, Batch, Figures, Minute
from bridge.history.subject import Subject
from bridge.store import Changes, Device
from bridge.vocabulary import TRANSMITTING

KEYED = TRANSMITTING.name
_LARGEST = 1e100  # beyond it a sum could overflow


class Track:
    """One point in the present minute. A value counts for as long as it stands, so only a change costs anything."""

    __slots__ = ("high", "low", "seconds", "since", "subject", "total", "value")

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.value: float | None = None
        self.restart(0)

    def restart(self, now: float) -> None:
        value = self.value
        self.low, self.high = (math.inf, -math.inf) if value is None else (value, value)
        self.total = self.seconds = 0.0
        self.since = now

    def take(self, value: Any, now: float) -> None:
        if self.value is not None:
            seconds = now - self.since
            self.seconds += seconds
            self.total += self.value * seconds
        if value is None or not -_LARGEST < value < _LARGEST:
            self.value = None
            return
        self.value, self.since = value, now
        if value < self.low:
            self.low = value
        if value > self.high:
            self.high = value

    def figures(self, now: float) -> Figures | None:
        if self.low > self.high:
            return None
        self.take(self.value, now)
        mean = min(max(self.total / self.seconds, self.low), self.high) if self.seconds else self.high
        # If the process stood still, its minute is longer than a minute, and must not outweigh the others.
        return self.low, mean, self.high, min(max(round(self.seconds * 1000), 1), 60_000)


class Gathering:
    __slots__ = ("_backlog", "_device", "_minute", "_plain", "_rf", "_unsure", "subjects")

    def __init__(self, device: Device, subjects: list[Subject], backlog: Backlog, minute: Minute, now: float) -> None:
        self.subjects = subjects
        self._device, self._backlog, self._minute = device, backlog, minute
        self._plain = {subject.point: Track(subject) for subject in subjects if not subject.keyed_only}
        self._rf = {subject.point: Track(subject) for subject in subjects if subject.keyed_only}
        self._unsure = True  # whether the RF figures and the key are of one moment; the end of a poll settles it
        for key, track in self._plain.items():
            track.take(device.values.get(key), now)
        if not device.health.half_read:
            self._take_rf(now)

    def update(self, changes: Changes, now: float) -> None:
        self.catch_up()
        plain = self._plain
        for key in changes:
            if key in plain:
                plain[key].take(changes[key], now)
        if self._rf:
            self._update_rf(changes, now)

    def polled(self, now: float) -> None:
        if self._unsure:
            self.catch_up()
            self._take_rf(now)

    def catch_up(self) -> None:
        """Put each minute that has ended in the backlog."""
        while following := self._minute.following:
            self._cut(self._minute.ended)
            self._minute = following

    def finish(self, now: float) -> None:
        self.catch_up()
        self._cut(now)

    def so_far(self, point: str, now: float) -> Batch:
        """One point's figures of the present minute."""
        self.catch_up()
        batch = Batch(self._minute)
        if (track := self._plain.get(point) or self._rf.get(point)) and (figures := track.figures(now)):
            batch.add(track.subject, figures)
        return batch

    def _cut(self, now: float) -> None:
        for track in (*self._plain.values(), *self._rf.values()):
            if figures := track.figures(now):
                self._backlog.add(self._minute, track.subject, figures)
                track.restart(now)

    def _update_rf(self, changes: Changes, now: float) -> None:
        """Read apart from the key, a power may be the zero from before a transmission, or from after it."""
        device, key_moved = self._device, KEYED in changes
        if not key_moved and device.values.get(KEYED) is not True:
            return
        moved = [key for key in self._rf if key in changes]
        fresh = any(changes[key] is not None for key in moved)
        of_one_moment = device.site or (fresh and (key_moved or not device.health.half_read))
        if of_one_moment or device.values.get(KEYED) is not True:
            self._take_rf(now)
        elif key_moved or moved:
            self._unsure = True
            self._pause(moved, now)

    def _take_rf(self, now: float) -> None:
        self._unsure, values = False, self._device.values
        keyed = values.get(KEYED) is True
        for key, track in self._rf.items():
            track.take(values.get(key) if keyed else None, now)

    def _pause(self, keys: Iterable[str], now: float) -> None:
        for key in keys:
            self._rf[key].take(None, now)
