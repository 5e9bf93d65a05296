"""Writes series in the text format without making an object for each, which is where prometheus-client's time goes.

Nothing is kept per series or done per reading: devices with the same points share one `Layout` of line parts.
A hub's text is far larger than its values, so a scrape copies the values, and their lines are written as they are sent.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from bridge.model import OTHER, Kind, Point, Unit, Value
from exporters.prometheus import own
from exporters.prometheus.names import STATE, instance_label, metric_name, text_label, well_named

log = logging.getLogger(__name__)

_LARGEST = 1e308  # Prometheus drops the scrape for an integer that no float can hold
_NUMBER, _PERCENT, _STATES, _TEXT = range(4)
_CHUNK_POINTS, _CHUNK_BYTES = 500, 65536  # about so much of a metric is written in one go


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
        self.keys: list[str] = []  # of the points that have series
        # By name: the header, the head, the form, and for each point its place in `keys`, tail and lines by state.
        self.metrics: dict[str, tuple[str, str, int, list[tuple[int, str, dict[Value, list[str]]]]]] = {}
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
            self.metrics.setdefault(name, first)[3].append((len(self.keys), tail, states))
            self.keys.append(point.key)


def _state_lines(head: str, labels: str, choices: Iterable[str]) -> dict[Value, list[str]]:
    """For each state, the parts that give the whole set when joined with the device's label."""
    states = dict.fromkeys((*choices, OTHER))
    lines: dict[Value, list[str]] = {}
    for now in states:
        tails = [f"{labels},{STATE}={quoted(state)}}} {state == now:d}\n" for state in states]
        lines[now] = [head, *(tail + head for tail in tails[:-1]), tails[-1]]
    return lines


class Exposition:
    """One scrape's series, gathered by metric as the format demands. `device` is always `quoted` already."""

    def __init__(self) -> None:
        self._own: dict[str, bytearray] = {}
        # Side by side, since an object for each device would bring on full runs of the garbage collector.
        self._layouts: list[Layout] = []
        self._devices: list[str] = []
        self._values: list[tuple[Value | None, ...]] = []
        self._holders: dict[str, list[int]] = defaultdict(list)  # by metric, the places in those three

    def add(self, metric: own.Own, device: str, value: float | None, labels: str = "") -> None:
        if value is not None:
            text = self._own.get(metric.name) or self._own.setdefault(metric.name, bytearray(_header(*metric).encode()))
            text += f"{metric.name}{{device={device}{labels}}} {+value}\n".encode(errors="replace")

    def add_points(self, layout: Layout, device: str, values: Mapping[str, Value]) -> None:
        """The values are taken as they are now."""
        place, holders = len(self._devices), self._holders
        self._layouts.append(layout)
        self._devices.append(device)
        self._values.append(tuple(map(values.get, layout.keys)))
        for name in layout.metrics:
            holders[name].append(place)

    def chunks(self) -> Iterator[bytes]:
        """The text, in pieces that each take little time to write. Some may be empty."""
        for name in sorted({*self._own, *self._holders}):
            if text := self._own.pop(name, None):
                yield from (bytes(text[at : at + _CHUNK_BYTES]) for at in range(0, len(text), _CHUNK_BYTES))
                continue
            header = self._layouts[self._holders[name][0]].metrics[name][0]
            for lines in self._lines(name):
                if lines:
                    lines, header = header + lines, ""
                yield lines.encode(errors="replace")

    def _lines(self, name: str) -> Iterator[str]:
        """A value of the wrong type is left out, so that it cannot spoil the others."""
        lines: list[str] = []
        work = 0
        for place in self._holders[name]:
            _, head, form, rows = self._layouts[place].metrics[name]
            device, values = self._devices[place], self._values[place]
            for position, tail, states in rows:
                value = values[position]
                if value is None:
                    continue
                if isinstance(value, str):
                    if form == _TEXT:
                        lines.append(f"{head}{device}{tail}{quoted(value)}}} 1\n")
                    elif value in states:
                        lines.append(device.join(states[value]))
                elif form <= _PERCENT and -_LARGEST < value < _LARGEST:
                    lines.append(f"{head}{device}{tail}{value / 100 if form else +value!r}\n")  # +True is 1
            if (work := work + len(rows)) >= _CHUNK_POINTS:
                yield "".join(lines)
                lines, work = [], 0
        yield "".join(lines)
