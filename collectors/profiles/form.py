"""What a profile may say. It is data: nothing in it is run, and nothing is taken from the environment or a file."""

import struct
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from bridge.alarms.rules import Threshold
from bridge.config.faults import Place
from bridge.config.fields import AnyCase, Duration, OneOrMore, Period, Section
from bridge.config.settings import Comparison, SerialSettings, Title, check_clear
from bridge.equipment import METRICS, metric_of, profile_point
from bridge.errors import suggest
from bridge.model import OTHER, Kind, Metric, Point, Severity
from collectors.profiles.addresses import (
    HOLDING,
    LAST_REGISTER,
    Address,
    Cell,
    Register,
)
from collectors.profiles.fields import (
    MAX_LISTED,
    AlarmKey,
    At,
    Base,
    Bits,
    Expected,
    Key,
    PointKey,
    Problem,
    Range,
    RawValue,
    RawValues,
    Request,
    Scale,
    ScaleTable,
    Sentence,
    refuse,
)
from collectors.profiles.scalars import FLAGS

MAX_POINTS, MAX_ALARMS, MAX_ASKS = 500, 100, 32
MAIN_BY_DEFAULT = 12
FORMATS = {"u16": "H", "s16": "h", "u32": "I", "s32": "i", "f32": "f", "u64": "Q", "s64": "q", "f64": "d"}


class Layout(Section):
    """How the raw value is taken from what the device gives at an address."""

    as_: Annotated[Literal["u16", "s16", "u32", "s32", "f32", "u64", "s64", "f64", "bytes"], AnyCase] | None = Field(
        None, alias="as"
    )
    """For Modbus registers, their type; u16 by default. For SNMP, `bytes` reads a string of bytes as one number."""
    order: Annotated[Literal["high_first", "low_first"], AnyCase] = "high_first"
    """Which of a long value's registers comes first."""
    bits: Bits | None = None
    """Take only this bit or this range of bits, such as 2-3. Bit 0 is the lowest."""
    absent: OneOrMore[RawValue] = ()
    """Raw values that mean that there is no value."""
    is_: RawValues | None = Field(None, alias="is")
    """It is true for these raw values."""
    is_not: RawValues | None = None
    """It is true for any raw value but these."""

    def cells(self, at: Address) -> tuple[Cell, ...]:
        if not isinstance(first := at.cell, Register):
            return (first,)
        count = struct.calcsize(FORMATS[self.as_ or "u16"]) // 2
        return tuple(Register(first.table, first.number + step) for step in range(count))

    def unfit(self, at: Address) -> Iterator[Problem]:
        cell = at.cell
        words = isinstance(cell, Register) and cell.table >= HOLDING
        if self.as_ and not (words if self.as_ in FORMATS else type(cell) is tuple):
            yield ("as",), f"this is for {'input and holding registers' if self.as_ in FORMATS else 'SNMP'}"
        elif isinstance(cell, Register):
            count = len(self.cells(at))
            if cell.number + count - 1 > LAST_REGISTER:
                yield ("at",), "it would reach past the last register"
            if self.bits and self.bits[1] >= (width := 16 * count if words else 1):
                yield ("bits",), f"the bits of this value are 0 to {width - 1}"
            size = self.bits[1] - self.bits[0] + 1 if self.bits else 16 * count if words else 1
            lowest = -(2 ** (size - 1)) if (self.as_ or "").startswith("s") and not self.bits else 0
            for value in self.is_ or self.is_not or () if self.as_ not in ("f32", "f64") else ():
                if not (value in FLAGS or (isinstance(value, int) and lowest <= value < lowest + 2**size)):
                    yield (
                        ("is" if self.is_ else "is_not",),
                        f"this is {lowest} to {lowest + 2**size - 1}, never {value}",
                    )
            for value in self.absent if not self.as_ or self.as_[0] == "u" else ():
                if isinstance(value, str) or value < 0:
                    yield ("absent",), f"this is 0 to {2 ** (16 * count) - 1}, never {value}; a signed one needs `as`"
            if self.order == "low_first" and count == 1:
                yield ("order",), "this is for a value of several registers, such as `as: s32`"


class Test(Layout):
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if sum(test is not None for test in (self.above, self.below, self.is_, self.is_not)) != 1:
            raise ValueError("give exactly one of is, is_not, above and below")
        return self


class When(Test):
    at: At

    @model_validator(mode="after")
    def _fits(self) -> Self:
        refuse(self.unfit(self.at))
        return self


class PointForm(Layout):
    at: At
    """An OID; input N, holding N, coil N or discrete N, counted from 0; or a field's name."""
    scale: Scale = 1
    """What the raw value is multiplied by, to give the metric's unit."""
    offset: float = 0
    """What is added after that."""
    valid: Range | None = None
    """The lowest and the highest value that can be true, after scaling."""
    map: dict[RawValue, Annotated[str, AnyCase]] = Field({}, max_length=256)
    """For a choice: the word for each raw value."""
    when: When | None = None
    """The point is absent unless this holds."""
    title: Title = ""
    main: bool = False
    """Show it on the device's card."""

    def problems(self, metric: Metric) -> Iterator[Problem]:
        yield from self.unfit(self.at)
        numeric = metric.kind in (Kind.GAUGE, Kind.COUNTER)
        for key, given, fits, kind in (
            ("scale", self.scale != 1, numeric, "a number"),
            ("offset", self.offset, numeric, "a number"),
            ("valid", self.valid, numeric, "a number"),
            ("map", self.map, metric.kind is Kind.CHOICE, "a choice"),
            ("is", self.is_, metric.kind is Kind.FLAG, "a flag"),
            ("is_not", self.is_not, metric.kind is Kind.FLAG, "a flag"),
        ):
            if given and not fits:
                yield (key,), f"this is for {kind}, and {metric.name} is not one"
        if self.is_ and self.is_not:
            yield ("is_not",), "give either is or is_not"
        for word in self.map.values() if metric.choices else ():
            if word not in (*metric.choices, OTHER):
                yield ("map",), f"{metric.name} has no choice {word}; {suggest(word, metric.choices)}"


class AlarmForm(Test):
    at: Annotated[OneOrMore[At], Field(max_length=MAX_LISTED)] = ()
    """Test the raw value here. With a list, any one of them raises the alarm."""
    point: Annotated[str, AnyCase] | None = None
    """Or test this point's value, in its own unit."""
    clear: float | None = None
    """The value at which the alarm clears, if not the threshold itself."""
    when: When | None = None
    """There is no alarm unless this holds."""
    for_: Duration = Field(0, alias="for")
    """How long the condition must hold before the alarm is raised."""
    severity: Annotated[Severity, AnyCase] | None = None
    """By default major, or what a fixed alarm has."""
    text: Sentence = ""
    advice: Sentence = ""
    """What to do about it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.at) == bool(self.point):
            raise ValueError("give either at or point")
        if self.point and (self.as_ or self.bits or self.absent):
            raise ValueError("as, bits and absent go with at; a point has its own")
        refuse(problem for at in self.at for problem in self.unfit(at))
        check_clear(self.clear, self.above, self.below)
        return self

    def threshold(self, point: Point) -> Threshold:
        """Raises `ValueError` if the test does not suit the point."""
        tests = {"above": self.above, "below": self.below, "is": self.is_, "is_not": self.is_not}
        return Threshold(Comparison.model_validate({"point": point.key, **tests}), point)


class Ask(Section):
    send: Request
    """The request, with its line end. It must change nothing on the device."""
    expect: Expected
    """The line that answers it, with a {name} for each field."""


def _fit_their_metrics(points: dict[str, PointForm]) -> dict[str, PointForm]:
    refuse(((key, *at), text) for key, form in points.items() for at, text in form.problems(metric_in(key)))
    return points


def metric_in(key: str) -> Metric:
    metric = metric_of(key)
    assert metric
    return metric


Points = Annotated[
    dict[PointKey, PointForm],
    Field(max_length=MAX_POINTS, json_schema_extra={"propertyNames": {"pattern": f"(^|_)({'|'.join(METRICS)})$"}}),
    AfterValidator(_fit_their_metrics),
    BeforeValidator(lambda given: given or {}),
]
Asks = Annotated[OneOrMore[Ask], Field(max_length=MAX_ASKS)]


class Head(Section):
    """What must be known before an address can be read."""

    protocol: Annotated[Literal["snmp", "modbus", "lines"], AnyCase]
    base: Base = ()
    """For SNMP: the OID that an address follows if it starts with a dot."""


class Profile(Head):
    title: Title = ""
    manufacturer: Title = ""
    interval: Annotated[Period, Field(ge=1, le=86400)] | None = None
    """The time between polls, unless the config gives one."""
    timeout: Annotated[Period, Field(le=86400)] | None = None
    """How long to wait for each reply, unless the config gives one."""
    serial: SerialSettings | None = None
    """The port's settings, unless the config gives them."""
    framing: Annotated[Literal["lines", "vedirect"], AnyCase] = "lines"
    """For lines that come unasked."""
    expect: Annotated[OneOrMore[Expected], Field(max_length=MAX_ASKS)] = ()
    """For lines that come unasked: their forms. By default, pairs such as name=value."""
    ask: Asks = ()
    """For lines that must be asked for."""
    identity: dict[Key, At] = Field({}, max_length=16)
    """Where the device gives its model, serial_number and firmware."""
    points: Points = Field({})
    """By key: a metric, with an instance before it where there may be several, as in battery_voltage."""
    alarms: dict[AlarmKey, AlarmForm] = Field({}, max_length=MAX_ALARMS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(self.problems())
        return self

    def points_by_key(self) -> dict[str, Point]:
        """If the profile calls none main, its first ones are."""
        main = [key for key, form in self.points.items() if form.main] or list(self.points)[:MAIN_BY_DEFAULT]
        return {
            key: profile_point(metric := metric_in(key), key[: -len(metric.name) - 1], form.title, main=key in main)
            for key, form in self.points.items()
        }

    def spans(self) -> Iterator[tuple[Place, tuple[Cell, ...]]]:
        """All that is read, and where the profile says so. The cells of a span must be read together."""
        tested: list[tuple[Place, PointForm | AlarmForm]] = []
        for key, point in self.points.items():
            yield ("points", key, "at"), point.cells(point.at)
            if isinstance(point.scale, ScaleTable):
                yield ("points", key, "scale"), (point.scale.by.cell,)
            tested.append((("points", key), point))
        for key, alarm in self.alarms.items():
            yield from ((("alarms", key, "at"), alarm.cells(at)) for at in alarm.at)
            tested.append((("alarms", key), alarm))
        yield from (((*place, "when"), form.when.cells(form.when.at)) for place, form in tested if form.when)
        yield from ((("identity", key), (at.cell,)) for key, at in self.identity.items())

    def problems(self) -> Iterator[Problem]:
        """Of the parts with each other."""
        ways = {"ask": self.ask, "expect": self.expect, "framing": self.framing != "lines"}
        for key, given, protocols in (
            ("base", self.base, ("snmp",)),
            ("serial", self.serial, ("modbus", "lines")),
            *((key, given, ("lines",)) for key, given in ways.items()),
        ):
            if given and self.protocol not in protocols:
                yield (key,), f"this is for the protocol {' or '.join(protocols)}"
        if len(chosen := [key for key, given in ways.items() if given]) > 1:
            yield (chosen[0],), f"a profile has only one of {' and '.join(chosen)}"
        patterns = (*self.expect, *(ask.expect for ask in self.ask))
        fields = {name for pattern in patterns for name in pattern.fields}
        for place, (cell, *_) in self.spans() if patterns and self.protocol == "lines" else ():
            if cell not in fields:
                yield place, f"no expect has the field {{{cell}}}; {suggest(str(cell), fields)}"
        points = self.points_by_key()
        for key, alarm in self.alarms.items():
            if alarm.point and alarm.point not in self.points:
                yield ("alarms", key, "point"), f"the profile has no such point; {suggest(alarm.point, self.points)}"
            elif alarm.point:
                try:
                    alarm.threshold(points[alarm.point])
                except ValueError as error:
                    yield ("alarms", key), str(error)
