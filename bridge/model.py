"""What a device family declares. MIBs, metric names, entities, templates and reference pages are made from it."""

from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum
from functools import cached_property, lru_cache
from typing import TypeAlias

from bridge.controls import Control
from bridge.deadband import Deadband

Value: TypeAlias = bool | int | float | str
OTHER = "other"


class Kind(StrEnum):
    GAUGE = "gauge"
    COUNTER = "counter"
    FLAG = "flag"
    CHOICE = "choice"
    TEXT = "text"


class Unit(Enum):
    """Base units. Each value is the symbol that people read."""

    NONE = ""
    WATTS = "W"
    VOLTS = "V"
    AMPERES = "A"
    CELSIUS = "°C"
    HERTZ = "Hz"
    SECONDS = "s"
    DBM = "dBm"
    DECIBELS = "dB"
    RPM = "rpm"
    PERCENT = "%"
    RATIO = ":1"
    WATT_HOURS = "Wh"


class Role(StrEnum):
    """What a metric says about another metric of the same sensor."""

    MIN = "min"
    MAX = "max"
    LOW_CUTOFF = "low_cutoff"
    HIGH_CUTOFF = "high_cutoff"
    STATUS = "status"


class Prominence(StrEnum):
    MAIN = "main"  # on the device's card; at most a dozen per device
    DIAGNOSTIC = "diagnostic"
    DETAIL = "detail"  # there for whoever asks; disabled by default in Home Assistant


class Severity(StrEnum):
    CRITICAL = "critical"
    MAJOR = "major"
    MINOR = "minor"
    WARNING = "warning"

    @property
    def rank(self) -> int:
        """1 for the worst."""
        return list(Severity).index(self) + 1


@dataclass(frozen=True)
class Metric:
    name: str
    kind: Kind
    column: int  # in SNMP tables, for ever: below 500 in the shared vocabulary, from 500 in a family
    description: str
    unit: Unit = Unit.NONE
    decimals: int = 0  # shown to people, and the scale of the SNMP integer
    choices: tuple[str, ...] = ()  # append only: the position is the SNMP value. `other` is implied
    on_air: bool = False  # heard over the air, so unbounded: never a label unless the user lists it
    of: "Metric | None" = None
    role: Role | None = None
    wide: bool = False  # a gauge that needs 64 bits in SNMP
    device_class: str = ""  # in Home Assistant, where the unit does not tell it; `timestamp` for a time since
    radio: bool = False  # a frequency to which a radio is tuned: people read it in MHz, and its mean says nothing
    deadband: Deadband = field(default=Deadband(), compare=False)  # on a metered link. A setting has none

    @property
    def is_clock(self) -> bool:
        """It is the time since something, which a hub keeps running for a metered site."""
        return self.device_class == "timestamp" and self.deadband.running


@dataclass(frozen=True)
class Group:
    """What a point's instances are instances of. It names the Prometheus label and an SNMP table."""

    label: str
    number: int  # the SNMP table, for ever; 1 is the table of points with no instance
    short: str  # in SNMP object names, which end at 32 characters
    discovered: bool = False  # the device names the instances, so the config cannot check them


@dataclass(frozen=True, eq=False)
class Point:
    """A metric on a device. With a group but no instance it is a template: see `at`."""

    metric: Metric
    instance: str = ""
    group: Group | None = None
    prominence: Prominence = Prominence.DIAGNOSTIC
    title: str = ""  # by default, the key in words
    charted: bool = False  # it has a history, although it is neither main nor a sensor's
    optional: bool = False  # only some devices have it, and one shows that it does by giving a value
    key: str = field(init=False)

    def __post_init__(self) -> None:
        key = f"{self.instance}_{self.metric.name}" if self.instance else self.metric.name
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "title", self.title or in_words(key))

    def at(self, instance: str, title: str = "") -> "Point":
        """This template's point for one instance, whose name is made of `a-z`, `0-9` and `_`."""
        return _at(self, instance, title)


@lru_cache(maxsize=20_000)  # so that like devices share their points, and with them all that exporters make of those
def _at(template: Point, instance: str, title: str) -> Point:
    return replace(template, instance=instance, title=title)


@dataclass(frozen=True)
class EventType:
    name: str
    description: str
    fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class AlarmType:
    key: str
    severity: Severity
    text: str
    delay: float = 0  # seconds for which the condition must hold
    advice: str = ""  # what to do about it, in whole sentences. It ends the alarm's text


@dataclass(frozen=True, eq=False)
class Catalogue:
    """All that one family measures, reports and accepts."""

    type: str
    title: str
    manufacturer: str
    number: int  # the family's SNMP arc, for ever; from 1000 for families in other packages; 0 for no MIB
    short: str  # in SNMP object and module names
    points: tuple[Point, ...]
    templates: tuple[Point, ...] = ()  # points whose instances come from the device or the config
    controls: tuple[Control, ...] = ()
    events: tuple[EventType, ...] = ()
    alarms: tuple[AlarmType, ...] = ()
    shared: "Catalogue | None" = None  # for a profile: the one whose MIB module, dashboard and templates serve it
    generic: bool = False  # it is that one. It declares what its devices may have, and none has it all

    @cached_property
    def control(self) -> dict[str, Control]:
        return {control.key: control for control in self.controls}

    @cached_property
    def alarm(self) -> dict[str, AlarmType]:
        return {alarm.key: alarm for alarm in self.alarms}

    def discovered_point(self, key: str) -> Point | None:
        """The point that a key would mean if the device named such an instance."""
        for template in self.templates:
            instance = key.removesuffix(f"_{template.metric.name}")
            if template.group and template.group.discovered and instance != key:
                return template.at(instance)
        return None


_ACRONYMS = set("pa rssi vswr ptt id nac wacn rf tx rx lcn ac dc vco tcxo pll ups".split())  # noqa: SIM905


def in_words(key: str) -> str:
    """`high_pa_temperature` as `High PA temperature`."""
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in key.split("_"))
    return text[:1].upper() + text[1:]
