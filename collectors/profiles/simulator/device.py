"""The raw values of a device that has all that its profile reads, and what can happen to it."""

import contextlib
import struct
from typing import ClassVar, TypeVar

from pydantic import Field

from bridge.config.fields import Section
from bridge.errors import UsageError, suggest
from bridge.model import Kind, Unit
from bridge.simulation.simulator import Simulator, scene
from collectors.profiles import values
from collectors.profiles.addresses import Address, Cell, Register, parse_address
from collectors.profiles.fields import FAHRENHEIT, ScaleTable
from collectors.profiles.form import FORMATS, Layout, PointForm, Profile, Test, metric_in
from collectors.profiles.scalars import Scalar, canonical
from collectors.profiles.values import AS_GIVEN, Absent, Raw

# By key, or else by metric.
_USUAL: dict[str, Scalar] = {
    "voltage": 27.2,
    "panel_voltage": 64.5,
    "current": 4.2,
    "battery_current": 1.5,
    "electric_power": 115,
    "ac_voltage": 230,
    "line_frequency": 50,
    "charge": 100,
    "runtime": 7200,
    "energy": 82000,
    "level": 35,
    "temperature": 24,
    "humidity": 45,
    "power": 50,
    "reverse_power": 1,
    "vswr": 1.2,
    "rssi": -88,
    "frequency": 460_000_000,
    "charge_state": "float",
    "source": "normal",
    "transmitting": "on",
}
_WITHOUT_MAINS: dict[str, Scalar] = {
    "input_ac_voltage": 0,
    "input_line_frequency": 0,
    "rectifier_current": 0,
    "output_source": "battery",
    "battery_voltage": 25.1,
    "battery_current": -8.5,
}
_MAINS_ALARMS = ("mains_failed", "on_battery")


class Options(Section):
    values: dict[str, str] = Field({})
    """What points start at, in their own units: `--set values.battery_voltage=12.1`."""


O = TypeVar("O", bound=Options)  # noqa: E741


class SimulatedDevice(Simulator[O]):
    options_model = Options
    story: ClassVar = {20: "mains_fails", 45: "mains_returns"}
    profile: ClassVar[Profile]

    def __init__(self, options: O) -> None:
        super().__init__(options)
        self.cells: dict[Cell, Raw] = {}
        self._mains_failed_at: float | None = None
        for key, at in self.profile.identity.items():
            self._put(AS_GIVEN, at, 1 if isinstance(at.cell, Register) else "Simulated" if key == "model" else "1.0")
        for key in self.profile.points:
            self._set_usual(key)
        for key, alarm in self.profile.alarms.items():
            if alarm.when and alarm.when.at.cell not in self.cells:
                self._make(alarm.when, alarm.when.at, True)
            self.clear(key)
        try:
            for key, value in options.values.items():
                self.set(key, value)
        except ValueError as error:
            raise UsageError(f"values: {error}") from None

    def tick(self) -> None:
        if self._mains_failed_at is not None:
            left = max(0.3, 1 - (self.clock() - self._mains_failed_at) / 100)
            for key in self.profile.points.keys() & {"battery_charge", "battery_runtime"}:
                self._set(key, round(float(_USUAL[metric_in(key).name]) * left))

    @scene
    def set(self, point: str, value: str) -> None:
        """A point takes this value, in its own unit."""
        if point not in self.profile.points:
            raise ValueError(f"no point {point}; {suggest(point, self.profile.points)}")
        self._set(point, value if metric_in(point).kind is Kind.TEXT else canonical(value))

    @scene
    def raw(self, at: str, value: str) -> None:
        """The device gives this at an address, or nothing for `none`. Put an address with a space in quotes."""
        address = parse_address(at, self.profile.protocol, self.profile.base)
        if value == "none":
            self.cells.pop(address.cell, None)
        else:
            self._put(AS_GIVEN, address, canonical(value) if isinstance(canonical(value), int) else value)

    @scene
    def alarm(self, key: str) -> None:
        """The condition of one of the profile's alarms begins."""
        self._alarm(key, True)

    @scene
    def clear(self, key: str) -> None:
        """It ends."""
        self._alarm(key, False)

    @scene
    def mains_fails(self) -> None:
        """If the device has a mains input, that fails and the battery runs down."""
        for key in self.profile.alarms.keys() & _MAINS_ALARMS:
            self._mains_failed_at = self.clock()
            self.alarm(key)
        for key in self.profile.points.keys() & _WITHOUT_MAINS.keys() if self._mains_failed_at is not None else ():
            with contextlib.suppress(ValueError):
                self._set(key, _WITHOUT_MAINS[key])

    @scene
    def mains_returns(self) -> None:
        """All is as before."""
        if self._mains_failed_at is not None:
            self._mains_failed_at = None
            for key in self.profile.points.keys() & {*_WITHOUT_MAINS, "battery_charge", "battery_runtime"}:
                self._set_usual(key)
            for key in self.profile.alarms.keys() & _MAINS_ALARMS:
                self.clear(key)

    def _set_usual(self, key: str) -> None:
        form, metric = self.profile.points[key], metric_in(key)
        value = _USUAL.get(key, _USUAL.get((metric.of or metric).name, 0 if metric.unit is Unit.NONE else 1))
        if metric.kind is Kind.CHOICE and value not in (choices := [*form.map.values()] or metric.choices):
            value = choices[0]
        elif form.valid and not form.valid[0] <= float(value) <= form.valid[1]:
            value = sum(form.valid) / 2
        self._set(key, value)

    def _set(self, key: str, value: Scalar) -> None:
        form, kind = self.profile.points[key], metric_in(key).kind
        if form.when:
            self._make(form.when, form.when.at, True)
        if kind is Kind.FLAG:
            self._make(form, form.at, value in (1, "on", "true", "yes"))
        elif form.map:
            if value not in (raw_values := {word: raw for raw, word in reversed(form.map.items())}):
                raise ValueError(f"{key} is never {value}; {suggest(str(value), raw_values)}")
            self._put(form, form.at, raw_values[str(value)])
        else:
            self._put(form, form.at, value if isinstance(value, str) else self._unscaled(form, value))

    def _unscaled(self, form: PointForm, value: float) -> float:
        factor = form.scale
        if isinstance(factor, ScaleTable):
            setting, finest = min(factor.factors.items(), key=lambda entry: (entry[1] == FAHRENHEIT, entry[1]))
            self._put(AS_GIVEN, factor.by, setting)
            factor = finest
        value -= form.offset
        raw = value * 1.8 + 32 if isinstance(factor, str) else value / factor
        return raw if factor == 1 or form.as_ in ("f32", "f64") else round(raw)

    def _alarm(self, key: str, active: bool) -> None:
        if not (form := self.profile.alarms.get(key)):
            raise ValueError(f"no alarm {key}; {suggest(key, self.profile.alarms)}")
        if form.when and active:
            self._make(form.when, form.when.at, True)
        for at in form.at[:1] if active else form.at:
            self._make(form, at, active)
        if form.point:
            point, test = self.profile.points[form.point], form.threshold(self.profile.points_by_key()[form.point])
            for value in (None, *_candidates(form, active), *point.map.values()):
                with contextlib.suppress(Absent, ValueError):
                    if value is not None:
                        self._set(form.point, value)
                    if (
                        test.holds(
                            values.value_of(point, metric_in(form.point), self.cells), None if active else form.clear
                        )
                        == active
                    ):
                        return

    def _make(self, test: Layout, at: Address, truth: bool) -> None:
        """Leave the raw value as it is if that will do, as a point may share it."""
        for value in (None, *_candidates(test, truth)):
            with contextlib.suppress(Absent, ValueError):
                if value is not None:
                    self._put(test, at, value)
                if values.holds(test, at, self.cells) == truth:
                    return

    def _put(self, layout: Layout, at: Address, value: Scalar) -> None:
        if layout.bits:
            low, high = layout.bits
            whole = 0
            with contextlib.suppress(Absent, ValueError):
                whole = int(values.given(layout, at, self.cells))
            value = whole & ~((1 << high - low + 1) - 1 << low) | int(value) << low
        if isinstance(at.cell, Register):
            code = FORMATS[layout.as_ or "u16"]
            number = float(value) if code in "fd" else round(float(value))
            try:
                words = [word for (word,) in struct.iter_unpack(">H", struct.pack(f">{code}", number))]
            except (struct.error, OverflowError):
                raise ValueError(f"{at.text} cannot hold {value}") from None
            self.cells.update(zip(layout.cells(at), words[:: -1 if layout.order == "low_first" else 1], strict=True))
        elif layout.as_:
            self.cells[at.cell] = (int(value) % 2**64).to_bytes(8)
        else:
            whole_number = not isinstance(value, str) and value == int(value)
            self.cells[at.cell] = int(value) if whole_number else str(value).encode()


def _candidates(test: Layout, truth: bool) -> list[Scalar]:
    """Values of which one should give this outcome."""
    if isinstance(test, Test) and (limit := test.above if test.below is None else test.below) is not None:
        step = max(1, round(abs(limit) / 10)) * (1 if truth == (test.below is None) else -1)
        return [limit + step, limit + step / 10]
    listed = test.is_ or test.is_not or ()
    words = any(isinstance(value, str) for value in listed)
    return [*listed, *(("off", "on") if words else ()), 1, 0, 2, 3]
