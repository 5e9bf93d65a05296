"""How a declared metric is named and labelled. The scrape, the dashboards and the rules all go by this."""

import re

from bridge.model import Kind, Metric, Point, Unit

PREFIX = "radiobridge_"
STATE = "state"  # the label that holds a choice
_UNITS = {
    Unit.WATTS: "watts",
    Unit.VOLTS: "volts",
    Unit.AMPERES: "amperes",
    Unit.CELSIUS: "celsius",
    Unit.HERTZ: "hertz",
    Unit.SECONDS: "seconds",
    Unit.DBM: "dbm",
    Unit.DECIBELS: "decibels",
    Unit.RPM: "rpm",
    Unit.PERCENT: "ratio",
    Unit.RATIO: "ratio",
    Unit.WATT_HOURS: "watthours",
}
# Prometheus reads these endings as a type. Keeping them off gauges also means that a name can have only one type.
_TYPE_ENDINGS = ("_total", "_count", "_sum", "_bucket", "_created", "_info")
_TAKEN_LABELS = frozenset({"device", "job", "instance", "le", "quantile", STATE})
_WORD = re.compile(r"[a-z][a-z0-9_]*")


def metric_name(metric: Metric) -> str:
    name = PREFIX + metric.name
    if metric.kind is Kind.TEXT:
        return f"{name}_info"
    if metric.kind is Kind.COUNTER:
        name = name.removesuffix("_total")
    if (unit := _UNITS.get(metric.unit)) and not name.endswith(f"_{unit}"):
        name += f"_{unit}"
    if metric.kind is Kind.COUNTER:
        return f"{name}_total"
    return f"{name}_value" if name.endswith(_TYPE_ENDINGS) else name


def instance_label(point: Point) -> str:
    """The label that tells a metric's instances apart, such as `sensor`; empty if it has none."""
    if not point.group:
        return "sensor" if point.instance else ""
    return f"{point.group.label}_name" if point.group.label in _TAKEN_LABELS else point.group.label


def text_label(point: Point) -> str:
    """The label that holds a text point's value."""
    name = point.metric.name
    return f"{name}_text" if name in _TAKEN_LABELS or name == instance_label(point) else name


def well_named(point: Point) -> bool:
    """On a hub the names come from other machines, and one bad name would spoil the whole scrape."""
    return all(_WORD.fullmatch(word) for word in (point.metric.name, instance_label(point) or "sensor"))
