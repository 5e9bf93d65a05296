"""From what a device gave to a value that is true, or else to the reason why there is none. There is no I/O here."""

import math
import struct
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from bridge import equipment, vocabulary
from bridge.model import OTHER, Kind, Metric, Value
from collectors.profiles.addresses import Address, Cell, Register
from collectors.profiles.fields import FAHRENHEIT, ScaleTable
from collectors.profiles.form import FORMATS, Layout, PointForm, Test, When
from collectors.profiles.scalars import FLAGS, Scalar, as_text, canonical

Raw: TypeAlias = int | float | bytes
Heard: TypeAlias = Mapping[Cell, Raw]
AS_GIVEN = Layout()
_LARGEST = 1e15
_FROM_ZERO = (
    *(equipment.RUNTIME, equipment.AC_VOLTAGE, equipment.LINE_FREQUENCY, equipment.FREQUENCY, equipment.LEVEL),
    *(vocabulary.POWER, vocabulary.FAN_SPEED, vocabulary.UPTIME),
    *(metric for metric in equipment.METRICS.values() if metric.kind is Kind.COUNTER),
)
# What can be true of a point that has no `valid` of its own.
_POSSIBLE = {metric.name: (0, _LARGEST) for metric in _FROM_ZERO} | {
    equipment.CHARGE.name: (0, 100),
    equipment.HUMIDITY.name: (0, 100),
    vocabulary.TEMPERATURE.name: (-100, 1000),
    vocabulary.VSWR.name: (1, 1000),
    vocabulary.RSSI.name: (-200, 100),
}


class Absent(Exception):
    """Says why."""


def given(layout: Layout, at: Address, heard: Heard) -> Scalar:
    """The value at an address, before anything is made of it."""
    try:
        parts = [heard[cell] for cell in layout.cells(at)]
    except KeyError:
        raise Absent("the device does not give it") from None
    first = parts[0]
    if isinstance(first, bytes):
        return int.from_bytes(first[:64]) if layout.as_ else as_text(first)
    if not isinstance(at.cell, Register) or not layout.as_:
        return first
    words = struct.pack(f">{len(parts)}H", *(reversed(parts) if layout.order == "low_first" else parts))
    number: float = struct.unpack(f">{FORMATS[layout.as_]}", words)[0]
    return float(f"{number:.7g}") if layout.as_ == "f32" else number  # 0.1 is otherwise 0.10000000149


def raw(layout: Layout, at: Address, heard: Heard) -> Scalar:
    value = canonical(given(layout, at, heard))
    if value == "":
        raise Absent("it is empty")
    # A manual may give a signed register's mark either way: -32768 or 0x8000.
    unsigned = value % 2 ** (16 * len(layout.cells(at))) if layout.as_ and isinstance(value, int) else value
    if value in layout.absent or (isinstance(at.cell, Register) and unsigned in layout.absent):
        raise Absent("the profile lists it as absent")
    if isinstance(value, float) and not math.isfinite(value):
        raise Absent("it is not a number")
    if not layout.bits:
        return value
    if not isinstance(value, int):
        raise Absent("it is not a whole number")
    low, high = layout.bits
    return value >> low & (1 << high - low + 1) - 1


def _number(value: Scalar) -> float:
    if isinstance(value, str):
        raise Absent("it is not a number")
    return value


def _listed(value: Scalar, values: Iterable[Scalar]) -> bool:
    """Where numbers are expected, `nan` or `---` is neither one of them nor another."""
    if not any(isinstance(each, str) for each in values):
        _number(value)
    return value in values


def _flag(layout: Layout, at: Address, value: Scalar) -> bool:
    if listed := layout.is_ or layout.is_not:
        if not isinstance(value, str):  # `is: true` on a number. SNMP's false is 2
            numbers = {True: (1,), False: (0, 2) if type(at.cell) is tuple else (0,)}
            listed = tuple(n for each in listed for n in (numbers[FLAGS[str(each)]] if each in FLAGS else (each,)))
        return _listed(value, listed) != bool(layout.is_not)
    if isinstance(value, str) and value not in FLAGS:
        raise Absent("it is neither on nor off")
    return FLAGS[value] if isinstance(value, str) else bool(value)


def holds(test: Layout, at: Address, heard: Heard, threshold: float | None = None) -> bool:
    value = raw(test, at, heard)
    if isinstance(test, Test) and test.above is not None:
        return _number(value) > (test.above if threshold is None else threshold)
    if isinstance(test, Test) and test.below is not None:
        return _number(value) < (test.below if threshold is None else threshold)
    return _flag(test, at, value)


def applies(when: When | None, heard: Heard) -> bool:
    try:
        return when is None or holds(when, when.at, heard)
    except Absent as absent:
        raise Absent(f"its `when` cannot be told, as {absent}") from None


def _factor(scale: float | str | ScaleTable, heard: Heard) -> float | str:
    if not isinstance(scale, ScaleTable):
        return scale
    try:
        return scale.factors[raw(AS_GIVEN, scale.by, heard)]
    except (Absent, KeyError):
        raise Absent(f"{scale.by.text} does not tell its scale") from None


def value_of(form: PointForm, metric: Metric, heard: Heard) -> Value:
    """Raises `Absent`."""
    value = raw(form, form.at, heard)
    if not applies(form.when, heard):
        raise Absent("its `when` does not hold")
    if metric.kind is Kind.TEXT:
        return str(value if form.bits else given(form, form.at, heard))
    if metric.kind is Kind.FLAG:
        return _flag(form, form.at, value)
    if metric.kind is Kind.CHOICE:
        if form.map:
            return form.map[value] if _listed(value, form.map) else OTHER
        return str(value) if value in metric.choices else OTHER
    factor = _factor(form.scale, heard)
    number = round((_number(value) - 32) / 1.8, 2) if factor == FAHRENHEIT else _number(value) * _number(factor)
    if form.offset:
        number = round(number + form.offset, 9)
    if isinstance(number, float):
        number = float(f"{number:.15g}") + 0.0  # 5439 * 0.01 is otherwise 54.39000000000001, and a zero may be -0.0
    low, high = form.valid or _POSSIBLE.get(metric.name, (-_LARGEST, _LARGEST))
    if not (low <= number <= high and abs(number) <= _LARGEST):
        raise Absent(f"{number:g} is outside {low:g} to {high:g}")
    return number
