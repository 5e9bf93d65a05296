"""The last minutes of each device's main readings."""

import math
from array import array

from bridge.model import Kind, Point, Prominence, Unit
from bridge.store import Device

STEP_SECONDS = 5
SAMPLES = 60
MAX_MAIN = 12  # on a card; on a hub it is another machine that says which points are main
_LARGEST = 1e38  # of a 32-bit float


def main_points(device: Device) -> list[Point]:
    return [point for point in device.points.values() if point.prominence is Prominence.MAIN][:MAX_MAIN]


def _has_trend(point: Point) -> bool:
    """A channel number or a frequency names something, and is not a level."""
    metric = point.metric
    return metric.kind is Kind.FLAG or (metric.kind is Kind.GAUGE and metric.unit not in (Unit.NONE, Unit.HERTZ))


class Trend:
    """One device's. Each sample is a row of 32-bit floats, with NaN for absent."""

    def __init__(self, device: Device) -> None:
        self.main: list[Point] = []
        self._keys: list[str] = []
        self._rows = array("f")
        self.describe(device)

    def describe(self, device: Device) -> None:
        self.main = main_points(device)
        keys = [point.key for point in self.main if _has_trend(point)]
        if keys != self._keys:
            self._keys, self._rows = keys, array("f")

    def sample(self, device: Device) -> None:
        row = map(device.values.get, self._keys)
        self._rows.extend([v if isinstance(v, int | float) and abs(v) < _LARGEST else math.nan for v in row])
        del self._rows[: -SAMPLES * len(self._keys)]

    def of(self, point: Point) -> list[float | None] | None:
        """Oldest first."""
        if point.key not in self._keys:
            return None
        column = self._rows[self._keys.index(point.key) :: len(self._keys)]
        return [None if math.isnan(value) else round(value, point.metric.decimals) for value in column]
