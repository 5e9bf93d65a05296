"""Which AT command of appendix D gives each single-valued point, and how its text becomes a value."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from bridge.model import OTHER, Kind, Point, Value
from bridge.vocabulary import snake_case

from . import codec
from .catalogue import POINT
from .codec import Read, seconds
from .dialogue import Answers, Dialogue

Parser = Callable[[bytes], Value | None]
Readings = dict[Point, Value | None]

_PTT_STATUSES = {
    b"enabled": "enabled",
    b"disabled:user": "disabled_by_user",
    b"disabled:fault": "disabled_by_fault",
    b"disabled:listening": "listening",
    b"disabled:loadingconfig": "loading_config",
    b"disabled:instandby": "in_standby",
    b"disabled:externalreference": "no_external_reference",
}


def one_of(*values: Value, otherwise: Value | None = None) -> Parser:
    """An enumeration, which the transmitter gives by its number."""
    known = {b"%d" % code: value for code, value in enumerate(values)}
    return lambda line: known.get(line, otherwise if line.isdigit() else None)


def enumeration(point: Point) -> Parser:
    return one_of(False, True) if point.metric.kind is Kind.FLAG else one_of(*point.metric.choices, otherwise=OTHER)


def within(low: float, high: float, unit: str = "") -> Parser:
    def parse(line: bytes) -> float | None:
        value = codec.number(line, unit)
        return value if value is not None and low <= value <= high else None

    return parse


def _ptt_status(line: bytes) -> str | None:
    status = _PTT_STATUSES.get(line.lower().replace(b" ", b""))
    return status or (OTHER if snake_case(codec.text(line) or "").startswith("disabled") else None)


class Parameter(NamedTuple):
    point: Point
    read: Read
    parse: Parser

    def encode(self, value: Value) -> int:
        """The number that sets it to this value."""
        if isinstance(value, str):
            return self.point.metric.choices.index(value)
        return int(value) - (self.point.key == "paging_profile")  # profile 1 is 0


# Alarms and events rest on these.
_SURE = """ptt_status standby_state standby_box_detected standby_role fault_reporting encoder_state encoding_mode
    hardware_ptt auto_ptt ptt_override isolator_mode startup_config eeprom_status"""


def _parameters(*table: tuple[str, str, Parser | None]) -> dict[str, Parameter]:
    return {
        key: Parameter(POINT[key], Read(at, sure=key in _SURE.split()), parse or enumeration(POINT[key]))
        for key, at, parse in table
    }


_WATTS, _DEGREES = within(20, 250, "W"), within(-128, 152, "deg C")

FAST = _parameters(
    ("uptime", "G16", seconds),
    ("ptt_status", "P6", _ptt_status),
    ("transmit_timeout_enabled", "P117", None),
    ("transmit_timeout", "P118", seconds),
    ("power_setpoint", "S45", _WATTS),
    ("channel", "S54", within(1, 17)),
    ("frequency", "S184", codec.hertz),
    ("paging_profile", "P90", one_of(1, 2)),
    ("combined_fault", "I158", None),
    ("reference_source", "I122", None),
    ("external_reference", "I123", None),
    ("fan_sensed_temperature", "P109", _DEGREES),
    ("encoder_state", "P102", None),
    ("encoder_idle_time", "P94", seconds),
    ("standby_state", "M14", None),
    ("standby_box_detected", "M18", None),
    ("standby_tx_fault", "M16", None),
    ("fault_reporting", "I213", None),
)
# These are read in one request with the sensors.
ON_AIR = _parameters(
    ("ptt_state", "P115", None),
    ("transmit_time", "P119", seconds),
    ("transmit_idle_time", "P116", seconds),
)
SLOW = _parameters(
    ("highest_power_setpoint", "S209", _WATTS),
    ("power_foldback", "P120", within(0, 100, "%")),
    ("ptt_override", "P7", None),
    ("ptt_off_delay", "P112", seconds),
    ("hardware_ptt", "P97", None),
    ("auto_ptt", "P100", None),
    ("auto_ptt_timeout", "P101", seconds),
    ("simulcast_delay", "I154", partial(seconds, unit="ms")),
    ("encoding_mode", "N10", None),
    ("reference_mode", "I120", None),
    ("reference_input", "I121", one_of(5_000_000, 10_000_000)),
    ("isolator_mode", "P31", None),
    ("isolator_state", "P33", None),
    ("fan_override", "P22", None),
    ("fan_sensor", "P108", None),
    ("fan_on_temperature", "P20", _DEGREES),
    ("fan_off_temperature", "P21", _DEGREES),
    ("standby_mode", "M10", None),
    ("standby_role", "M13", None),
    ("standby_switch", "M15", None),
    ("standby_can_go_active", "M12", None),
    ("fault_occurrences", "I156", within(0, 2**32)),
    ("time_on_air", "G155", seconds),
    ("operating_time", "I206", partial(seconds, unit="hrs")),
    ("startup_reason", "G9", None),
    ("clock_battery", "G13", None),
    ("startup_config", "G154", None),
    ("eeprom_status", "R10", None),
)
PARAMETERS = FAST | ON_AIR | SLOW


def readings(parameters: Iterable[Parameter], answers: Answers) -> Readings:
    return {
        point: parse(answers[read.command][0]) if read.command in answers else None for point, read, parse in parameters
    }


async def read_now(dialogue: Dialogue, *keys: str) -> list[Value | None]:
    """These points' values, afresh."""
    parameters = [PARAMETERS[key] for key in keys]
    return list(readings(parameters, await dialogue.read([parameter.read for parameter in parameters])).values())
