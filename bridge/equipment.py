"""The vocabulary of devices that are read through a profile, and the one catalogue that stands for them all in the
MIB, the dashboards and the templates. Every column here is for ever.
"""

from dataclasses import replace
from functools import lru_cache

from bridge import vocabulary
from bridge.deadband import Deadband
from bridge.model import AlarmType, Catalogue, Kind, Metric, Point, Prominence, Severity, Unit

CHARGE = Metric(
    "charge", Kind.GAUGE, 200, "State of charge", Unit.PERCENT, 1, device_class="battery", deadband=Deadband(1)
)
RUNTIME = Metric("runtime", Kind.GAUGE, 201, "Time for which it can go on", Unit.SECONDS, deadband=Deadband(60, 10))
AC_VOLTAGE = Metric("ac_voltage", Kind.GAUGE, 202, "Alternating voltage, RMS", Unit.VOLTS, 2, deadband=Deadband(2, 2))
LINE_FREQUENCY = Metric(
    "line_frequency", Kind.GAUGE, 203, "Frequency of an alternating supply", Unit.HERTZ, 2, deadband=Deadband(0.3)
)
ELECTRIC_POWER = Metric("electric_power", Kind.GAUGE, 204, "Electric power", Unit.WATTS, 2, deadband=Deadband(5, 10))
ENERGY = Metric(
    "energy",
    Kind.COUNTER,
    205,
    "Electric energy",
    Unit.WATT_HOURS,
    device_class="energy",
    deadband=Deadband(100, running=True),
)
HUMIDITY = Metric(
    "humidity", Kind.GAUGE, 206, "Relative humidity", Unit.PERCENT, 1, device_class="humidity", deadband=Deadband(3)
)
LEVEL = Metric("level", Kind.GAUGE, 207, "Level, as of fuel or load", Unit.PERCENT, 1, deadband=Deadband(2))
CONTACT = Metric("contact", Kind.FLAG, 208, "The contact is active")
CHARGE_STATE = Metric(
    "charge_state",
    Kind.CHOICE,
    209,
    "What a charger is doing",
    choices=(
        "off",
        "idle",
        "starting",
        "night",
        "fault",
        "bulk",
        "boost",
        "absorption",
        "float",
        "equalize",
        "storage",
    ),
)
SOURCE = Metric(
    "source",
    Kind.CHOICE,
    210,
    "Where the output's power comes from",
    choices=("none", "normal", "bypass", "battery", "booster", "reducer", "generator"),
)
# The families' modules were released with whole dBm, and with frequencies that end at 4.29 GHz.
RSSI = replace(vocabulary.RSSI, decimals=2)
FREQUENCY = replace(vocabulary.FREQUENCY, wide=True)
METRICS = vocabulary.METRICS | {
    metric.name: metric for metric in list(globals().values()) if isinstance(metric, Metric)
}

ALARMS = (
    AlarmType(
        "mains_failed", Severity.MAJOR, "The mains has failed", advice="Check the breakers and call the utility."
    ),
    AlarmType(
        "on_battery",
        Severity.MAJOR,
        "The load runs on the battery",
        advice="Restore the supply, or start a generator, before the battery runs down.",
    ),
    AlarmType(
        "on_bypass",
        Severity.MINOR,
        "The UPS is on bypass",
        advice="A mains failure would now cut the load. Look for an overload or a fault at the UPS.",
    ),
    AlarmType(
        "battery_low",
        Severity.CRITICAL,
        "The battery is low",
        advice="The site may soon go off the air. Restore the supply, or shed load.",
    ),
)

# A dashboard draws these, unless a config says which it needs.
_USUAL = (
    *(vocabulary.VOLTAGE, vocabulary.CURRENT, CHARGE, RUNTIME, AC_VOLTAGE, LINE_FREQUENCY, ELECTRIC_POWER, LEVEL),
    *(vocabulary.TEMPERATURE, HUMIDITY, vocabulary.POWER, vocabulary.VSWR, RSSI, CONTACT, CHARGE_STATE, SOURCE),
)
_PROMINENCE = dict.fromkeys(_USUAL, Prominence.MAIN) | {
    metric: Prominence.DIAGNOSTIC for metric in METRICS.values() if metric not in _USUAL
}
EQUIPMENT = Catalogue(
    "equipment",
    "Site equipment",
    "",
    number=6,
    short="Eq",
    points=tuple(Point(metric, prominence=prominence) for metric, prominence in _PROMINENCE.items()),
    templates=tuple(Point(m, group=vocabulary.SENSOR, prominence=prominence) for m, prominence in _PROMINENCE.items()),
    alarms=ALARMS,
    generic=True,
)


def profile_catalogue(
    name: str, title: str, manufacturer: str, points: tuple[Point, ...] = (), alarms: tuple[AlarmType, ...] = ()
) -> Catalogue:
    return Catalogue(
        name, title or name, manufacturer, EQUIPMENT.number, EQUIPMENT.short, points, alarms=alarms, shared=EQUIPMENT
    )


def metric_of(key: str) -> Metric | None:
    """The metric that a point's key ends in. The longest counts, so `input_ac_voltage` is no `voltage`."""
    words = key.split("_")
    return next((METRICS[name] for at in range(len(words)) if (name := "_".join(words[at:])) in METRICS), None)


@lru_cache(maxsize=20_000)  # so that like devices share their points
def profile_point(metric: Metric, instance: str, title: str, *, main: bool) -> Point:
    prominence = Prominence.MAIN if main else Prominence.DIAGNOSTIC
    return Point(
        metric, instance, vocabulary.SENSOR if instance else None, prominence, title, charted=True, optional=True
    )
