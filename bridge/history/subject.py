"""Which points have a history, and what is stored about each beside its figures."""

from typing import NamedTuple

from bridge.model import Kind, Point, Prominence
from bridge.vocabulary import POWER, SENSOR, VSWR

_NUMERIC, _RF = (Kind.GAUGE, Kind.COUNTER), (POWER.name, VSWR.name)


class Subject(NamedTuple):
    """The fields with which a `Series` begins. A point that comes back with another unit has another history."""

    device: str
    point: str
    title: str
    unit: str
    decimals: int
    keyed_only: bool


def has_history(point: Point) -> bool:
    shown = point.prominence is Prominence.MAIN or point.group == SENSOR or point.charted
    return shown and point.metric.kind in _NUMERIC and not point.metric.role


def subject_of(device_id: str, point: Point, *, transmitter: bool) -> Subject:
    metric = point.metric
    keyed_only = transmitter and metric.name in _RF
    return Subject(device_id, point.key, point.title, metric.unit.value, metric.decimals, keyed_only)
