"""The SNMP type of each kind of value: its scale, its enumeration and its encoding."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bridge.controls import Control, ControlKind
from bridge.model import OTHER, Kind, Metric, Value
from bridge.snmp import ber
from bridge.vocabulary import FREQUENCY

MAX_INSTANCE = 96  # an OID ends at 128 arcs, and an instance's name takes one for each letter
_RANGES = {
    ber.INTEGER: range(-(2**31), 2**31),
    ber.GAUGE32: range(2**32),
    ber.COUNTER32: range(2**32),
    ber.TIMETICKS: range(2**32),
    ber.COUNTER64: range(2**64),
}


@dataclass(frozen=True)
class Syntax:
    name: str  # in a MIB
    tag: int  # on the wire
    decimals: int = 0  # the integer is the value in base units times 10 ** decimals
    choices: tuple[tuple[int, str], ...] = ()  # the number and the bridge's word
    bounds: str = ""  # in a MIB
    size: int = 255  # of text, in bytes

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {word: number for number, word in self.choices}

    @property
    def measure(self) -> bool:
        """A quantity, which gets a display hint."""
        return self.name in ("Integer32", "Unsigned32") and not self.bounds

    def encode(self, value: Any) -> bytes | None:
        """None if the type cannot hold it. Text is cut between characters."""
        if self.tag == ber.OCTETS:
            octets = value if isinstance(value, bytes) else str(value).encode(errors="replace")
            if len(octets) > self.size:
                octets = octets[: self.size].decode(errors="ignore").encode()
            return ber.tlv(ber.OCTETS, octets)
        if self.tag == ber.OID:
            return ber.tlv(ber.OID, ber.arcs(value))
        if self is TRUTH:
            return ber.integer(1 if value else 2)
        if self.choices:
            return ber.integer(self.numbers.get(value, 0))
        if isinstance(value, str) or not -1e30 < value < 1e30:
            return None
        scaled = value * 10**self.decimals
        number = math.floor(round(scaled, 6)) if self.tag == ber.COUNTER64 else round(scaled)
        return ber.integer(number, self.tag) if number in _RANGES[self.tag] else None

    def decode(self, content: bytes) -> Value:
        """What a SET means, or `ValueError`."""
        if self.tag == ber.OCTETS:
            return content.decode()
        number = int.from_bytes(content, signed=True)
        if not self.choices:
            return number / 10**self.decimals if self.decimals else number
        word = dict(self.choices).get(number, OTHER)
        if word == OTHER:
            raise ValueError(f"{number} is not one of the choices")
        return word


def enumeration(*words: str) -> Syntax:
    return Syntax("INTEGER", ber.INTEGER, choices=tuple(enumerate((OTHER, *words))))


def integer(decimals: int = 0) -> Syntax:
    return Syntax("Integer32", ber.INTEGER, decimals)


TEXT = Syntax("SnmpAdminString", ber.OCTETS)
TRUTH = Syntax("TruthValue", ber.INTEGER, choices=((1, "true"), (2, "false")))
TRIGGER = Syntax("INTEGER", ber.INTEGER, choices=((1, "press"), (2, "idle")))
UNSIGNED = Syntax("Unsigned32", ber.GAUGE32)
GAUGE = Syntax("Gauge32", ber.GAUGE32)
COUNTER = Syntax("Counter64", ber.COUNTER64)
GAUGE64 = Syntax("CounterBasedGauge64", ber.COUNTER64)  # RFC 2856
COUNTER32 = Syntax("Counter32", ber.COUNTER32)
TICKS = Syntax("TimeTicks", ber.TIMETICKS)
TIME_STAMP = Syntax("TimeStamp", ber.TIMETICKS)
OBJECT_ID = Syntax("OBJECT IDENTIFIER", ber.OID)
ROW = Syntax("Integer32", ber.INTEGER, bounds="(1..2147483647)")
ROW_OR_NONE = Syntax("Integer32", ber.INTEGER, bounds="(0..2147483647)")
WORD32 = Syntax("Unsigned32", ber.GAUGE32, bounds="(0..4294967295)")
INSTANCE = Syntax("SnmpAdminString", ber.OCTETS, bounds=f"(SIZE (1..{MAX_INSTANCE}))")


def of_metric(metric: Metric) -> Syntax:
    if metric.wide:
        return replace(GAUGE64, decimals=metric.decimals)
    if metric == FREQUENCY:
        return UNSIGNED  # to 4.29 GHz
    return {
        Kind.GAUGE: integer(metric.decimals),
        Kind.COUNTER: Syntax(COUNTER.name, COUNTER.tag, metric.decimals),
        Kind.FLAG: TRUTH,
        Kind.CHOICE: enumeration(*metric.choices),
        Kind.TEXT: TEXT,
    }[metric.kind]


def of_control(control: Control) -> Syntax:
    if control.key == FREQUENCY.name and control.numeric:
        return UNSIGNED
    return {
        ControlKind.INTEGER: integer(),
        ControlKind.NUMBER: integer(control.decimals),
        ControlKind.FLAG: TRUTH,
        ControlKind.CHOICE: enumeration(*control.choices),
        ControlKind.TEXT: TEXT,
        ControlKind.TRIGGER: TRIGGER,
    }[control.kind]
