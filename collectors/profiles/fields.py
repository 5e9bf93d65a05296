"""The types of a profile's single values."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeAlias

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import InitErrorDetails

from bridge.config.faults import Place
from bridge.config.fields import Context, OneOrMore
from bridge.equipment import METRICS, metric_of
from bridge.errors import suggest
from bridge.snmp.ber import Oid
from bridge.vocabulary import BRIDGE_ALARMS, DEVICE_DOWN, UNIT_ALARMS
from collectors.profiles.addresses import (
    Address,
    parse_address,
    parse_oid,
)
from collectors.profiles.lines.pattern import Pattern
from collectors.profiles.scalars import Scalar, canonical

MAX_LISTED = 64
FAHRENHEIT = "fahrenheit"
Problem: TypeAlias = tuple[Place, str]
_KEY = re.compile(r"[a-z0-9]+(_[a-z0-9]+)*")
_RESERVED = {DEVICE_DOWN.key, *UNIT_ALARMS, *(alarm.key for alarm in BRIDGE_ALARMS), "all", "press"}
_SCALAR = {"type": ["string", "number", "boolean"]}


@dataclass(frozen=True)
class Dialect(Context):
    """The context in which a profile is checked."""

    protocol: str = ""
    base: Oid = ()


def refuse(problems: Iterable[Problem]) -> None:
    """From a validator, so that each problem gets the line of its own key."""
    errors = [InitErrorDetails(type="value_error", loc=at, input=None, ctx={"error": text}) for at, text in problems]
    if errors:
        raise ValidationError.from_exception_data("profile", errors)


def _plain(parse: Callable[[str], Any], expected: str) -> PlainValidator:
    def check(given: object) -> Any:
        if not isinstance(given, str | int | float):
            raise ValueError(f"expected {expected}")
        return parse(str(given))

    return PlainValidator(check)


def _address(given: object, info: ValidationInfo) -> Address:
    if not isinstance(given, str):
        raise ValueError("expected one address")
    assert isinstance(info.context, Dialect)
    return parse_address(given, info.context.protocol, info.context.base)


def _key(key: str) -> str:
    if not _KEY.fullmatch(key) or len(key) > 64:
        raise ValueError("use up to 64 of a-z and 0-9, with _ between words")
    return key


def _point_key(key: str) -> str:
    if not metric_of(_key(key)):
        instance, joint, word = key.rpartition("_")
        advice = suggest(word, [name for name in METRICS if name.startswith(word[:4])][:1] or METRICS)
        raise ValueError(f"a point's key ends in a metric; {advice.replace('mean ', f'mean {instance}{joint}')}")
    return key


def _alarm_key(key: str) -> str:
    if _key(key) in _RESERVED:
        raise ValueError("the bridge has its own use for this key; choose another")
    return key


def _bits(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([0-9]{1,2})(?: ?- ?([0-9]{1,2}))?", text.strip())):
        raise ValueError("expected one bit or a range, counted from 0, such as 1 or 2-3")
    low, high = sorted((int(match[1]), int(match[2] or match[1])))
    return low, high


class ScaleTable(NamedTuple):
    by: Address
    factors: Mapping[Scalar, float | str]


def _factor(given: object) -> float | str:
    factor = canonical(str(given))
    if factor != FAHRENHEIT and (isinstance(factor, str) or not factor or not math.isfinite(factor)):
        raise ValueError(f"expected a number such as 0.1, and not 0; or {FAHRENHEIT}")
    return factor


def _scale(given: object, info: ValidationInfo) -> float | str | ScaleTable:
    if not isinstance(given, dict):
        return _factor(given)
    if "by" not in given or len(given) < 2:
        raise ValueError("expected an address, and a scale for each of its values, as in {by: .5.0, 0: 1, 1: 0.1}")
    factors = {canonical(str(key)): _factor(factor) for key, factor in given.items() if key != "by"}
    return ScaleTable(_address(given["by"], info), factors)


def _request(text: str) -> bytes:
    if re.search(r"\\[rn]$", text):
        raise ValueError('put it in double quotes, or the \\r is sent as two characters: "VOUT?\\r"')
    if not 0 < len(text) <= 128 or max(text) > "\xff":
        raise ValueError("expected 1 to 128 characters, each of one byte")
    return text.encode("latin-1")


def _low_then_high(bounds: tuple[float, ...]) -> tuple[float, ...]:
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise ValueError("expected the lowest value and then the highest, such as [0, 100]")
    return bounds


At = Annotated[Address, PlainValidator(_address), WithJsonSchema({"type": ["string", "number"]})]
Key = Annotated[str, AfterValidator(_key)]
RawValue = Annotated[Scalar, _plain(canonical, "a number or a word"), WithJsonSchema(_SCALAR)]
RawValues = Annotated[OneOrMore[RawValue], Field(min_length=1, max_length=MAX_LISTED)]
Expected = Annotated[Pattern, _plain(Pattern.parse, 'text in quotes, such as "VOUT={vout}"'), WithJsonSchema(_SCALAR)]
Sentence = Annotated[str, AfterValidator(lambda text: " ".join(text.split())), Field(max_length=120)]


Bits = Annotated[tuple[int, int], _plain(_bits, "a bit or a range, such as 2-3"), WithJsonSchema(_SCALAR)]
Scale = Annotated[
    float | str | ScaleTable,
    PlainValidator(_scale),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"const": FAHRENHEIT}, {"type": "object", "required": ["by"]}]}),
]
Range = Annotated[tuple[float, ...], AfterValidator(_low_then_high)]
Request = Annotated[bytes, _plain(_request, "text in double quotes"), WithJsonSchema(_SCALAR)]
PointKey = Annotated[str, AfterValidator(_point_key)]
AlarmKey = Annotated[str, AfterValidator(_alarm_key)]
Base = Annotated[Oid, _plain(lambda text: parse_oid(text.strip().rstrip(".")), "an OID"), WithJsonSchema(_SCALAR)]
