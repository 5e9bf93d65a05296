"""How Grafana is to write each quantity. Left to itself it keeps three digits, so 929.6125 MHz would be 930 MHz."""

from typing import NamedTuple

from bridge.model import Metric, Unit


class Format(NamedTuple):
    title: str  # of its column in a table
    unit: str  # Grafana's id
    decimals: int | None = None  # after Grafana has chosen a prefix such as k or M


PLAIN = Format("value", "none")
DURATION = Format("duration", "s")
_SUPPLY_FREQUENCY = Format("line frequency", "hertz", 2)
_FORMATS = {
    Unit.WATTS: Format("power", "watt", 2),
    Unit.VOLTS: Format("voltage", "volt", 2),
    Unit.AMPERES: Format("current", "amp", 2),
    Unit.CELSIUS: Format("temperature", "celsius", 1),
    Unit.HERTZ: Format("frequency", "hertz", 4),
    Unit.SECONDS: DURATION,
    Unit.DBM: Format("signal", "suffix:dBm", 1),  # Grafana's own `dBm` takes prefixes, as in 500 mdBm
    Unit.DECIBELS: Format("decibels", "dB", 1),
    Unit.RPM: Format("speed", "rotrpm", 0),
    Unit.PERCENT: Format("share", "percentunit", 1),
    Unit.RATIO: Format("ratio", "suffix::1", 2),
    Unit.WATT_HOURS: Format("energy", "watth", 2),
}


def format_of(metric: Metric) -> Format:
    """A radio frequency is in whole hertz."""
    if metric.unit is Unit.HERTZ and metric.decimals:
        return _SUPPLY_FREQUENCY
    return _FORMATS.get(metric.unit, PLAIN)
