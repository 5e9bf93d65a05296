"""The metrics, events, alarms and controls that all families share."""

import re
import unicodedata
from dataclasses import replace
from functools import cache

from bridge.controls import Control, ControlKind
from bridge.deadband import CLOCK, Deadband
from bridge.model import AlarmType, EventType, Group, Kind, Metric, Role, Severity, Unit

SENSOR = Group("sensor", 2, "Sensor")

# The five columns after each of these belong to its `detail` metrics.
TEMPERATURE = Metric("temperature", Kind.GAUGE, 10, "Temperature", Unit.CELSIUS, 1, deadband=Deadband(2))
VOLTAGE = Metric("voltage", Kind.GAUGE, 20, "Voltage", Unit.VOLTS, 3, deadband=Deadband(0.02, 2))
CURRENT = Metric("current", Kind.GAUGE, 30, "Current", Unit.AMPERES, 3, deadband=Deadband(0.05, 5))
POWER = Metric("power", Kind.GAUGE, 40, "Radio-frequency power", Unit.WATTS, 3, deadband=Deadband(0.05, 5))
VSWR = Metric("vswr", Kind.GAUGE, 50, "Voltage standing wave ratio", Unit.RATIO, 3, deadband=Deadband(0.05))
FAN_SPEED = Metric("fan_speed", Kind.GAUGE, 60, "Fan speed", Unit.RPM, deadband=Deadband(50, 5))

RSSI = Metric("rssi", Kind.GAUGE, 100, "Received signal strength", Unit.DBM, deadband=Deadband(4))
FREQUENCY = Metric("frequency", Kind.GAUGE, 101, "Radio frequency", Unit.HERTZ, radio=True)
TRANSMITTING = Metric("transmitting", Kind.FLAG, 102, "The device is transmitting")
RECEIVING = Metric("receiving", Kind.FLAG, 103, "The device is receiving a call")
CHANNEL = Metric("channel", Kind.GAUGE, 104, "Channel number")
CHANNEL_NAME = Metric("channel_name", Kind.TEXT, 105, "Channel name", on_air=True)
TALKGROUP = Metric("talkgroup", Kind.TEXT, 106, "Talkgroup ID", on_air=True)
UNIT_ID = Metric("unit_id", Kind.TEXT, 107, "ID of the unit heard", on_air=True)
ALIAS = Metric("alias", Kind.TEXT, 108, "Name of the unit heard", on_air=True)
NAC = Metric("nac", Kind.TEXT, 109, "P25 network access code, in hexadecimal", on_air=True)
EMERGENCY = Metric("emergency", Kind.FLAG, 110, "The device is in emergency mode", device_class="safety")
UPTIME = Metric(
    "uptime", Kind.GAUGE, 111, "Time since the device started", Unit.SECONDS, device_class="timestamp", deadband=CLOCK
)
CALLS = Metric("calls", Kind.COUNTER, 112, "Calls heard since the bridge started")
AIRTIME = Metric("airtime", Kind.COUNTER, 113, "Length of the calls heard since the bridge started", Unit.SECONDS)

SENSOR_STATUSES = ("normal", "low", "high")
_DETAILS = {
    Role.MIN: "lowest since the statistics were reset",
    Role.MAX: "highest since the statistics were reset",
    Role.LOW_CUTOFF: "lower limit that the device applies",
    Role.HIGH_CUTOFF: "upper limit that the device applies",
    Role.STATUS: "state against the device's limits",
}


@cache
def detail(metric: Metric, role: Role) -> Metric:
    """A sensor's minimum, maximum, cut-off or status: `temperature_max` for `temperature`."""
    derived = replace(
        metric,
        name=f"{metric.name}_{role}",
        column=metric.column + 1 + list(Role).index(role),
        description=f"{metric.description}: {_DETAILS[role]}",
        of=metric,
        role=role,
    )
    if role is Role.STATUS:
        return replace(derived, kind=Kind.CHOICE, unit=Unit.NONE, decimals=0, choices=SENSOR_STATUSES)
    return derived if role in (Role.MIN, Role.MAX) else replace(derived, deadband=Deadband())


SENSOR_METRICS = (TEMPERATURE, VOLTAGE, CURRENT, POWER, VSWR, FAN_SPEED)
METRICS = {metric.name: metric for metric in list(globals().values()) if isinstance(metric, Metric)} | {
    detail(metric, role).name: detail(metric, role) for metric in SENSOR_METRICS for role in Role
}

_ALARM_FIELDS = ("alarm", "alarm_id", "severity", "text", "since", "unit_id", "alias")
CORE_EVENTS = (
    EventType(
        "command",
        "A command and its outcome",
        ("control", "source", "id", "requested", "before", "value", "status", "error"),
    ),
    EventType(
        "alarm_raised", "An alarm began, or a unit repeated its emergency", (*_ALARM_FIELDS, "count", "last", "channel")
    ),
    EventType("alarm_cleared", "An alarm ended", _ALARM_FIELDS),
    EventType("alarm_acknowledged", "Someone acknowledged an alarm", (*_ALARM_FIELDS, "source")),
    EventType("alarm_shelved", "Someone shelved an alarm, or its shelving ended", (*_ALARM_FIELDS, "until", "source")),
)
SHARED_EVENTS = frozenset(
    {"call_start", "call_end", "ptt", "emergency", "man_down", "stuck_mic", "status", "message", "decode", "restart"}
)

DEVICE_DOWN = AlarmType("device_down", Severity.MAJOR, "The device does not answer")
# An event of one of these types raises an alarm for its unit, which stays until it is acknowledged.
UNIT_ALARMS = {
    alarm.key: alarm
    for alarm in (
        AlarmType("emergency", Severity.CRITICAL, "Emergency"),
        AlarmType("man_down", Severity.CRITICAL, "Man down"),
        AlarmType("stuck_mic", Severity.MINOR, "Stuck microphone"),
    )
}
JOURNAL_FAILING = AlarmType("journal_failing", Severity.MAJOR, "Events cannot be stored")
JOURNAL_LOSS = AlarmType("journal_loss", Severity.MAJOR, "Events were dropped before they were delivered")
JOURNAL_DAMAGED = AlarmType("journal_damaged", Severity.MAJOR, "A state file is damaged")
DESTINATION_DOWN = AlarmType("destination_down", Severity.MAJOR, "Alarms cannot be delivered", delay=60)
LISTENER_DOWN = AlarmType("listener_down", Severity.MAJOR, "A port cannot be opened")
CONFIG_REJECTED = AlarmType("config_rejected", Severity.MAJOR, "The config on disk is not what runs")
HISTORY_FAILING = AlarmType("history_failing", Severity.MINOR, "The history of readings cannot be stored")
BRIDGE_ALARMS = (
    DESTINATION_DOWN,
    LISTENER_DOWN,
    CONFIG_REJECTED,
    HISTORY_FAILING,
    JOURNAL_FAILING,
    JOURNAL_LOSS,
    JOURNAL_DAMAGED,
)

ACKNOWLEDGE = Control(
    "acknowledge",
    ControlKind.TEXT,
    0,
    "Acknowledge one alarm by its alarm_id, all with one key, or with PRESS all of the device's",
    pattern=r".+",
    example="emergency:300",
)
SHELVE = Control(
    "shelve",
    ControlKind.TEXT,
    0,
    "Silence one alarm for a time; a time of 0 ends it",
    pattern=r".+ [0-9.]+(ms|s|m|h|d)?",
    example="high_pa_temperature 2h",
)
MAINTENANCE = Control(
    "maintenance",
    ControlKind.TEXT,
    0,
    "Silence every alarm but a unit's call for a time; a time of 0 ends it",
    pattern=r".+",
    example="2h",
)
SILENCING = (SHELVE, MAINTENANCE)  # they reach no device, and need `allow` unless the bridge knows who asks

HUB_SITES = "hub_sites"  # the journal's notes in which a hub lists its sites, with or without devices
HUB_PLACES = "hub_places"  # those in which it keeps its place in each one's events


def bridge_of(device_id: str) -> str:
    """The id that stands for a device's whole site: `bridge`, or on a hub `<site>.bridge`."""
    return device_id[: device_id.find(".") + 1] + "bridge"


def site_of(device_id: str, own: str) -> str:
    """The name of a device's site. `own` is this bridge's."""
    return device_id.partition(".")[0] if "." in device_id else own


def plain_id(text: str) -> str:
    """A unit or talkgroup ID as users see it: `0300` as `300`, `95b1` as `95B1`. `05-145` keeps its zero."""
    text = text.strip().upper()
    return (text.lstrip("0") or "0") if text.isalnum() else text


def snake_case(text: str) -> str:
    """A name as an instance or an alarm key: `High PA Temperature` as `high_pa_temperature`."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", letters).strip("_")[:64]
