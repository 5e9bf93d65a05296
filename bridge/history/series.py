"""One point's history over a range of time."""

from enum import StrEnum
from typing import NamedTuple


class Step(StrEnum):
    MINUTE = "minute"
    HOUR = "hour"

    @property
    def seconds(self) -> int:
        return 60 if self is Step.MINUTE else 3600


class Row(NamedTuple):
    time: float  # the start of its minute or hour
    min: float
    mean: float
    max: float


class Series(NamedTuple):
    device: str
    point: str
    title: str
    unit: str
    decimals: int
    keyed_only: bool  # it counts only while the device transmits
    step: Step
    rows: list[Row]  # oldest first; a time with no value has no row
