"""The minutes that have been gathered and are not yet on the disk."""

from array import array
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from bridge.history.subject import Subject
from bridge.times import CLOCK_IS_SET

MOST_ROWS = 100_000  # of 40 bytes each: a day and a half of five devices
BATCH_ROWS = 500  # what the disk's thread makes ready in one go, during which the loop may have to wait

Figures: TypeAlias = tuple[float, float, float, float]  # minimum, mean, maximum, and the milliseconds that they cover


@dataclass(eq=False, slots=True)
class Minute:
    """A minute of the wall clock, or a part of one: the figures of parts add up."""

    number: int  # since 1970
    ended: float = 0  # monotonic
    following: "Minute | None" = None  # once it has ended

    @property
    def is_dated(self) -> bool:
        return self.number * 60 >= CLOCK_IS_SET


class Batch:
    __slots__ = ("_figures", "minute", "stored", "subjects")

    def __init__(self, minute: Minute) -> None:
        self.minute = minute
        self.stored = False  # set by the disk's thread, so a read there counts each row exactly once
        self.subjects: list[Subject] = []
        self._figures = array("d")

    def add(self, subject: Subject, figures: Figures) -> None:
        self.subjects.append(subject)
        self._figures.extend(figures)

    def rows(self) -> Iterator[tuple[Subject, Figures]]:
        numbers = iter(self._figures)
        return zip(self.subjects, zip(numbers, numbers, numbers, numbers, strict=True), strict=True)


class Backlog:
    def __init__(self) -> None:
        self.rows = 0
        self._batches: deque[Batch] = deque()
        self._growing: Batch | None = None

    def add(self, minute: Minute, subject: Subject, figures: Figures) -> None:
        batch = self._growing
        if batch is None or batch.minute is not minute or len(batch.subjects) >= BATCH_ROWS:
            while self.rows > MOST_ROWS:
                self.rows -= len(self._batches.popleft().subjects)
            batch = self._growing = Batch(minute)
            self._batches.append(batch)
        batch.add(subject, figures)
        self.rows += 1

    def batches(self) -> list[Batch]:
        """Nothing is added to these afterwards, so another thread may read them."""
        self._growing = None
        return list(self._batches)

    def forget_stored(self) -> None:
        self._batches = deque(batch for batch in self._batches if not batch.stored)
        self.rows = sum(len(batch.subjects) for batch in self._batches)

    def date(self, present: Minute, number: int) -> None:
        """The clock has been set, and the present minute is really this one. Those before it move with it."""
        step = number - present.number
        for minute in {present, *(batch.minute for batch in self._batches)}:
            if not minute.is_dated:
                minute.number += step
