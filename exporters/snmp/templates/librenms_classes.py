"""LibreNMS's class of sensor for each unit, and the limits that a sensor of that class gets."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from bridge.model import Metric, Unit


class SensorClass(NamedTuple):
    name: str
    base_units: int = 1  # in one of LibreNMS's own
    # In some classes it guesses a missing limit from the first reading, so that a fan at rest or a solar panel at
    # night raises an alert. Those get limits that no reading reaches.
    unreached: tuple[int, int] | None = None
    # Power, current and fans are 0 between pages, when the device does not apply its lower cut-off. LibreNMS would.
    low_cutoff: bool = False


_BY_UNIT = {
    Unit.CELSIUS: SensorClass("temperature", unreached=(-60, 150), low_cutoff=True),
    Unit.VOLTS: SensorClass("voltage", unreached=(-100, 1000), low_cutoff=True),
    Unit.AMPERES: SensorClass("current"),
    Unit.WATTS: SensorClass("power"),
    Unit.RPM: SensorClass("fanspeed", unreached=(-1, 30_000)),
    Unit.HERTZ: SensorClass("frequency", unreached=(-1, 10**11)),
    Unit.DBM: SensorClass("dbm"),
    Unit.PERCENT: SensorClass("percent"),
    Unit.SECONDS: SensorClass("runtime", 60),
    Unit.WATT_HOURS: SensorClass("power_consumed", 1000),
}
_BY_DEVICE_CLASS = {"battery": SensorClass("charge"), "humidity": SensorClass("humidity", unreached=(-1, 101))}


def class_of(metric: Metric) -> SensorClass:
    """A count is LibreNMS's plain number. It has no class for VSWR."""
    return _BY_DEVICE_CLASS.get(metric.device_class) or _BY_UNIT.get(metric.unit, SensorClass("count"))


def only_if(column: str, there: bool) -> dict[str, Any]:
    """For `skip_values`: the entry is for the rows that have this column, or for those that lack it."""
    return {"oid": column, "op": "exists", "value": not there}


def limits(
    sensor_class: SensorClass, low: str | None, high: str | None
) -> Iterator[tuple[dict[str, str | int], list[dict[str, Any]]]]:
    """Each set of limits with its `skip_values`; every row takes exactly one. `low` and `high` name the cut-offs.

    LibreNMS applies the divisor to a limit that names a column, and takes a number as it stands.
    """

    def side(key: str, column: str | None, unreached: int | None) -> list[tuple[dict[str, str | int], list[Any]]]:
        if unreached is None:
            return [({key: column} if column else {}, [])]
        if not column:
            return [({key: unreached}, [])]
        return [({key: column}, [only_if(column, True)]), ({key: unreached}, [only_if(column, False)])]

    lowest, highest = sensor_class.unreached or (None, None)
    lows, highs = side("low_limit", low if sensor_class.low_cutoff else None, lowest), side("high_limit", high, highest)
    for (low_limit, low_skips), (high_limit, high_skips) in product(lows, highs):
        yield low_limit | high_limit, low_skips + high_skips
