"""Controls, and how what people and tools send becomes a typed value or a refusal."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum

from bridge.errors import Refused, suggest

MAX_TEXT = 255
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?|[+-]?(nan|inf|infinity)", re.I | re.A)
_FLAGS = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}


class ControlKind(StrEnum):
    INTEGER = "integer"
    NUMBER = "number"
    FLAG = "flag"
    CHOICE = "choice"
    TEXT = "text"
    TRIGGER = "trigger"


@dataclass(frozen=True)
class Control:
    """A setting or an action that a device offers. If it sets a point, the two share a key."""

    key: str
    kind: ControlKind
    column: int  # in the family's SNMP control table, for ever; from 1
    description: str
    unit: str = ""  # the symbol of a base unit
    min: float | None = None
    max: float | None = None
    decimals: int = 0  # of a NUMBER
    choices: tuple[str, ...] = ()  # append only: the position is the SNMP value
    pattern: str = ""  # a TEXT must match this whole
    example: str = ""  # of a TEXT, for the refusal and the docs
    steps: tuple[int, ...] = ()  # the only values of an INTEGER, where it does not take each one in its range

    @property
    def numeric(self) -> bool:
        return self.kind in (ControlKind.INTEGER, ControlKind.NUMBER)

    @property
    def steps_in_words(self) -> str:
        """`1, 5 or 10 W`."""
        *others, last = map(str, self.steps)
        return f"{', '.join(others)}{' or ' * bool(others)}{last} {self.unit}".rstrip()

    def payload(self) -> dict[str, object]:
        """What it takes, as users see it in JSON."""
        described: dict[str, object] = {"kind": self.kind}
        if self.numeric:
            described |= {"unit": self.unit or None, "min": self.min, "max": self.max, "decimals": self.decimals}
            described |= {"steps": self.steps} if self.steps else {}
        elif self.kind is ControlKind.CHOICE:
            described["choices"] = self.choices
        elif self.kind is ControlKind.TEXT:
            described |= {"pattern": self.pattern, "example": self.example}
        return described

    def parse(self, given: object) -> bool | int | float | str | None:
        """The typed value (None for a trigger), or `Refused` with the reason."""
        if isinstance(given, str):
            given = given.strip(" \t\r\n")
            if not given.isprintable():
                raise Refused("the value holds control characters")
            if len(given) > MAX_TEXT:
                raise Refused(f"the value is longer than {MAX_TEXT} characters")
        elif not isinstance(given, bool | int | float | None):
            raise Refused(f"{self.key} takes one value, not a list or an object")
        if self.kind is ControlKind.TRIGGER:
            if given is None or given is True or str(given).lower() == "press":
                return None
            raise Refused(f"{self.key} is a trigger: send PRESS")
        if given is None:
            raise Refused(f"{self.key} needs a value")
        if self.numeric:
            return self._number(given)
        text = str(given)
        if self.kind is ControlKind.FLAG:
            if text.lower() not in _FLAGS:
                raise Refused(f"{self.key} takes ON or OFF")
            return _FLAGS[text.lower()]
        if self.kind is ControlKind.CHOICE:
            if text.lower() not in self.choices:
                raise Refused(f"{text!r} is not a choice of {self.key}; {suggest(text, self.choices)}")
            return text.lower()
        if isinstance(given, bool) or not re.fullmatch(self.pattern, text, re.ASCII):
            raise Refused(f"{self.key} takes text such as {self.example!r}")
        return text

    def _number(self, given: str | float) -> float:
        if isinstance(given, bool) or (isinstance(given, str) and not _NUMBER.fullmatch(given)):
            raise Refused(f"{self.key} takes a number")
        number = given if isinstance(given, int) else float(given)
        if isinstance(number, float) and not math.isfinite(number):
            raise Refused(f"{self.key} takes a finite number")
        if (self.min is not None and number < self.min) or (self.max is not None and number > self.max):
            raise Refused(f"out of range: {self.key} takes {self.min:.12g} to {self.max:.12g} {self.unit}".rstrip())
        if self.steps and number not in self.steps:
            raise Refused(f"{self.key} takes {self.steps_in_words}")
        if self.kind is ControlKind.INTEGER:
            if number != int(number):
                raise Refused(f"{self.key} takes a whole number")
            return int(number)
        if abs(round(number, self.decimals) - number) > 1e-9:
            raise Refused(f"{self.key} takes at most {self.decimals} decimals")
        return float(round(number, self.decimals))
