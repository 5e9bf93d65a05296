"""Writes series in the text format without making an object for each, which is where prometheus-client's time goes.

Nothing is kept per series or done per reading: devices with the same points share one `Layout` of line parts.
"""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping

from bridge.model import OTHER, Kind, Point, Unit, Value
from exporters.prometheus import own
from exporters.prometheus.names import STATE, instance_label, metric_name, text_label, well_named

log = logging.getLogger(__name__)

_LARGEST = 1e308  # Prometheus drops the scrape for an integer that no float can hold
_NUMBER, _PERCENT, _STATES, _TEXT = range(4)


def quoted(text: str) -> str:
    return '"' + text.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"") + '"'


def label_text(labels: Mapping[str, str]) -> str:
    """To follow the device's label. To Prometheus an empty label is the same as none."""
    return "".join(f",{name}={quoted(text)}" for name, text in labels.items() if text)


def _header(name: str, description: str) -> str:
    description = description.replace("\\", r"\\").replace("\n", r"\n").strip() or name
    return f"# HELP {name} {description}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"


class Layout:
    """The parts of the lines for one list of points. The device's label goes between a head and a tail."""

    def __init__(self, points: Iterable[Point], label_points: Collection[str]) -> None:
        self.points = tuple(points)
        # By name: the header, the head, the form, and for each point its key, its tail and its lines by state.
        self.metrics: dict[str, tuple[str, str, int, list[tuple[str, str, dict[Value, list[str]]]]]] = {}
        seen = set()
        for point in self.points:
            metric, name = point.metric, metric_name(point.metric)
            if metric.kind is Kind.TEXT and metric.on_air and not {metric.name, point.key} & {*label_points}:
                continue
            head = f"{name}{{device="
            labels = f",{instance_label(point)}={quoted(point.instance)}" if point.instance else ""
            form, tail, states = _PERCENT if metric.unit is Unit.PERCENT else _NUMBER, labels + "} ", {}
            if metric.kind is Kind.TEXT:
                form, tail = _TEXT, f"{labels},{text_label(point)}="
            elif metric.kind is Kind.CHOICE:
                form, states = _STATES, _state_lines(head, labels, metric.choices)
            first = self.metrics.get(name) or ((_header(name, metric.description), head, form, []))
            if name in own.NAMES or not well_named(point) or (name, labels) in seen or first[2] != form:
                log.warning("/metrics leaves out the point %r: its name is taken or not valid", point.key)
                continue
            seen.add((name, labels))
            self.metrics.setdefault(name, first)[3].append((point.key, tail, states))


def _state_lines(head: str, labels: str, choices: Iterable[str]) -> dict[Value, list[str]]:
    """For each state, the parts that give the whole set when joined with the device's label."""
    states = dict.fromkeys((*choices, OTHER))
    lines: dict[Value, list[str]] = {}
    for now in states:
        tails = [f"{labels},{STATE}={quoted(state)}}} {state == now:d}\n" for state in states]
        lines[now] = [head, *(tail + head for tail in tails[:-1]), tails[-1]]
    return lines


class Exposition:
    """One scrape's lines, gathered by metric as the format demands. `device` is always `quoted` already."""

    def __init__(self) -> None:
        self._lines: dict[str, list[str]] = {}

    def add(self, metric: own.Own, device: str, value: float | None, labels: str = "") -> None:
        if value is not None:
            lines = self._lines.get(metric.name) or self._lines.setdefault(metric.name, [_header(*metric)])
            lines.append(f"{metric.name}{{device={device}{labels}}} {+value}\n")

    def add_points(self, layout: Layout, device: str, values: Mapping[str, Value]) -> None:
        """A value of the wrong type is left out, so that it cannot spoil the others."""
        get = values.get
        for name, (header, head, form, rows) in layout.metrics.items():
            lines = self._lines.get(name) or self._lines.setdefault(name, [header])
            start = head + device
            for key, tail, states in rows:
                value = get(key)
                if value is None:
                    continue
                if isinstance(value, str):
                    if form == _TEXT:
                        lines.append(f"{start}{tail}{quoted(value)}}} 1\n")
                    elif value in states:
                        lines.append(device.join(states[value]))
                elif form <= _PERCENT and -_LARGEST < value < _LARGEST:
                    lines.append(f"{start}{tail}{value / 100 if form else +value!r}\n")  # +True is 1

    def chunks(self) -> Iterator[bytes]:
        """The text, one metric at a time. The lines are let go of on the way."""
        for name in sorted(self._lines):
            if len(lines := self._lines.pop(name)) > 1:
                yield "".join(lines).encode(errors="replace")
