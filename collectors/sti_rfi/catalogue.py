"""What an RFI-148 or RFI-900 measures, reports and accepts."""

from typing import Any, NamedTuple

from bridge import vocabulary
from bridge.controls import Control, ControlKind
from bridge.deadband import CLOCK, Deadband
from bridge.model import Catalogue, EventType, Group, Kind, Metric, Point, Prominence, Role, Unit, in_words
from bridge.vocabulary import CURRENT, FAN_SPEED, POWER, SENSOR, TEMPERATURE, VOLTAGE, VSWR, detail

from .alarms import CONDITIONS, FAULT_ALARMS, FAULT_NAMES, UNKEY_UNCONFIRMED, UNNAMED_FAULT

MAIN, DIAGNOSTIC, DETAIL = Prominence.MAIN, Prominence.DIAGNOSTIC, Prominence.DETAIL
FAULT = Group("fault", 3, "Fault", discovered=True)
CHANNEL_TABLE = Group("channel", 4, "Channel", discovered=True)
PROFILE = Group("profile", 5, "Profile")
INPUT = Group("input", 6, "Input", discovered=True)
HISTORY = Group("history", 7, "History", discovered=True)
STATISTIC = Group("statistic", 8, "Stat", discovered=True)
LONGEST_KEY_SECONDS = 30


class Sensor(NamedTuple):
    reading: Point
    details: dict[Role, Point]


def _sensor(
    metric: Metric, instance: str, title: str = "", shown: Prominence = DIAGNOSTIC, *, of_some_models: bool = False
) -> Sensor:
    reading = Point(metric, instance, SENSOR, shown, title, optional=of_some_models)
    titles = {role: f"{reading.title} {role.replace('_cutoff', ' cut-off')}" for role in Role}
    return Sensor(reading, {role: Point(detail(metric, role), instance, SENSOR, DETAIL, titles[role]) for role in Role})


SENSORS = {
    sensor.reading.key: sensor
    for sensor in (
        _sensor(TEMPERATURE, "pa", shown=MAIN),
        _sensor(TEMPERATURE, "driver"),
        _sensor(TEMPERATURE, "pa_ambient"),
        _sensor(TEMPERATURE, "isolator"),
        _sensor(TEMPERATURE, "baseband"),
        _sensor(TEMPERATURE, "baseband_thermistor"),
        _sensor(VOLTAGE, "baseband"),
        _sensor(VOLTAGE, "rail_12v", "12 V rail voltage", of_some_models=True),
        _sensor(VOLTAGE, "rail_24v", "24 V rail voltage", of_some_models=True),
        _sensor(VOLTAGE, "rail_5v", "5 V rail voltage"),
        _sensor(VOLTAGE, "rail_3v3", "3.3 V rail voltage"),
        _sensor(CURRENT, "baseband"),
        _sensor(CURRENT, "rail_12v", "12 V rail current", of_some_models=True),
        _sensor(CURRENT, "rail_24v", "24 V rail current", of_some_models=True),
        _sensor(CURRENT, "rail_5v", "5 V rail current"),
        _sensor(CURRENT, "rail_3v3", "3.3 V rail current"),
        _sensor(CURRENT, "exciter", of_some_models=True),
        _sensor(CURRENT, "panel", of_some_models=True),
        _sensor(CURRENT, "pa", of_some_models=True),
        _sensor(CURRENT, "pa0", "PA0 current", of_some_models=True),
        _sensor(CURRENT, "pa90", "PA90 current", of_some_models=True),
        _sensor(CURRENT, "driver"),
        _sensor(CURRENT, "supply", shown=MAIN),
        _sensor(CURRENT, "rear_fan"),
        _sensor(CURRENT, "front_fan"),
        _sensor(FAN_SPEED, "rear", shown=MAIN),
        _sensor(FAN_SPEED, "front"),
        _sensor(POWER, "reverse", shown=MAIN),
        _sensor(POWER, "forward", shown=MAIN),
        _sensor(POWER, "driver"),
        _sensor(POWER, "dds", "DDS power", of_some_models=True),
        _sensor(POWER, "exciter", of_some_models=True),
        _sensor(VSWR, "isolator", shown=MAIN),
    )
}
_ON_AIR = Deadband(30, running=True)


def _gauge(
    name: str, column: int, text: str, unit: Unit, decimals: int = 0, shown: Prominence = DETAIL, **more: Any
) -> Point:
    return Point(Metric(name, Kind.GAUGE, column, text, unit, decimals, **more), prominence=shown)


def _counter(name: str, column: int, text: str, unit: Unit = Unit.NONE, **more: Any) -> Point:
    return Point(Metric(name, Kind.COUNTER, column, text, unit, **more), prominence=DETAIL)


def _flag(name: str, column: int, text: str, shown: Prominence = DETAIL, device_class: str = "") -> Point:
    return Point(Metric(name, Kind.FLAG, column, text, device_class=device_class), prominence=shown)


def _choice(name: str, column: int, text: str, choices: str, shown: Prominence = DETAIL) -> Point:
    """The choices stand in the order of the transmitter's own enumeration."""
    return Point(Metric(name, Kind.CHOICE, column, text, choices=tuple(choices.split())), prominence=shown)


def _in(group: Group, point: Point) -> Point:
    return Point(point.metric, group=group, prominence=point.prominence)


_STATE = (
    Point(vocabulary.TRANSMITTING, prominence=MAIN),
    Point(vocabulary.CHANNEL, prominence=MAIN),
    Point(vocabulary.FREQUENCY, prominence=MAIN),
    Point(vocabulary.UPTIME),
    _gauge("active_faults", 500, "Faults that are active or latched", Unit.NONE, shown=MAIN),
    _flag("combined_fault", 501, "The combined alarm output is on", device_class="problem"),
    _counter("fault_occurrences", 502, "Faults of all kinds since the statistics were reset"),
    _flag("fault_reporting", 507, "The transmitter reports its faults"),
    _gauge("power_setpoint", 503, "Transmit power setting", Unit.WATTS, shown=MAIN),
    _gauge("highest_power_setpoint", 504, "Highest power setting that the distributor allows", Unit.WATTS),
    _gauge("power_foldback", 505, "Share of the power setting that is left when a fault scales it", Unit.PERCENT),
    _flag("foldback_active", 506, "A fault action is holding the power down", DIAGNOSTIC, "problem"),
    _choice("ptt_state", 510, "State of the PTT", "off transmitting turn_off_delay", DIAGNOSTIC),
    _choice(
        "ptt_status",
        511,
        "Whether the PTT is enabled, or else what disables it",
        "enabled disabled_by_user disabled_by_fault listening loading_config in_standby no_external_reference",
        MAIN,
    ),
    _choice("ptt_override", 512, "Master switch over every PTT source", "enable_transmit disable_transmit"),
    _gauge("ptt_off_delay", 513, "Time on the air after the PTT is released", Unit.SECONDS, 3),
    _flag("hardware_ptt", 514, "The encoder's PTT input may key the transmitter"),
    _flag("auto_ptt", 515, "Data from the encoder may key the transmitter"),
    _gauge("auto_ptt_timeout", 516, "Time without data after which auto PTT unkeys", Unit.SECONDS, 3),
    _flag("transmit_timeout_enabled", 517, "The transmitter stops a transmission that lasts too long"),
    _gauge("transmit_timeout", 518, "Longest transmission, if the timeout is enabled", Unit.SECONDS),
    _gauge("transmit_time", 519, "Length of this transmission so far; 0 while idle", Unit.SECONDS, deadband=_ON_AIR),
    _gauge(
        "transmit_idle_time",
        520,
        "Time since the last transmission; 0 while transmitting",
        Unit.SECONDS,
        deadband=CLOCK,
    ),
    _counter("time_on_air", 521, "Length of all transmissions", Unit.SECONDS, deadband=_ON_AIR),
    _gauge("simulcast_delay", 522, "Absolute delay added to the paging data", Unit.SECONDS, 6),
    _gauge("paging_profile", 530, "Paging profile in use, 1 or 2", Unit.NONE, shown=DIAGNOSTIC),
    _choice(
        "encoding_mode",
        531,
        "Where pages come from",
        "external tnpp_serial tnpp_tcp tnpp_udp tap_serial tap_tcp tap_udp datagram_serial datagram_tcp datagram_udp",
    ),
    _choice("encoder_state", 532, "Whether an encoder is plugged in", "not_detected detected hot_standby", DIAGNOSTIC),
    _gauge("encoder_idle_time", 533, "Time since the encoder last sent data", Unit.SECONDS, deadband=CLOCK),
    _choice("reference_source", 540, "Frequency reference in use", "internal external pending", DIAGNOSTIC),
    _choice("external_reference", 541, "State of the external reference", "detected not_detected pending", DIAGNOSTIC),
    _choice(
        "reference_mode",
        542,
        "How the reference is chosen",
        "internal external_with_failover external_only external_when_available",
    ),
    _gauge("reference_input", 543, "Frequency expected of the external reference", Unit.HERTZ, radio=True),
    _choice("isolator_mode", 544, "What the isolator is set for", "transmitting listening"),
    _choice("isolator_state", 545, "What the isolator reports", "transmitting switching listening fault", DIAGNOSTIC),
    _flag("fan_override", 550, "The fans are forced on"),
    _choice(
        "fan_sensor",
        551,
        "Temperature that drives the fans",
        "baseband pa driver pa_ambient isolator baseband_thermistor pa_group_average hottest pa_group_hottest",
    ),
    _gauge(
        "fan_sensed_temperature", 552, "Reading of the sensor that drives the fans", Unit.CELSIUS, deadband=Deadband(2)
    ),
    _gauge("fan_on_temperature", 553, "Temperature above which the fans start", Unit.CELSIUS),
    _gauge("fan_off_temperature", 554, "Temperature below which the fans stop", Unit.CELSIUS),
    _choice("standby_mode", 560, "What controls hot standby", "disabled hardware software"),
    _choice("standby_role", 561, "Role in a hot standby pair", "not_configured undetermined primary secondary"),
    _choice("standby_state", 562, "Hot standby state", "not_configured active standby missing_hardware", DIAGNOSTIC),
    _choice("standby_switch", 563, "Which transmitter has the antenna", "not_configured primary secondary"),
    _flag("standby_box_detected", 564, "The hot standby box, RFI-PHSB, is connected"),
    _flag(
        "standby_tx_fault",
        565,
        "A fault tells the hot standby pair not to use this transmitter",
        device_class="problem",
    ),
    _flag("standby_can_go_active", 566, "Under software control, this transmitter may take the antenna"),
    _counter("operating_time", 570, "Time powered up over the transmitter's life, to the hour", Unit.SECONDS),
    _choice("startup_reason", 571, "Why it last started", "normal reset firmware_update exception undetermined"),
    _gauge(
        "clock_offset",
        572,
        "How far the transmitter's UTC is ahead of the bridge's",
        Unit.SECONDS,
        deadband=Deadband(5),
    ),
    _gauge("clock_zone", 573, "How far the transmitter's local time is ahead of its UTC", Unit.SECONDS),
    _choice("clock_battery", 574, "State of the clock's battery", "good low not_available"),
    _choice("startup_config", 575, "Whether it kept its settings when it last started", "normal reset undetermined"),
    _choice("eeprom_status", 576, "State of its settings memory when it last started", "valid invalid"),
)
POINT = {point.key: point for point in _STATE}

# Each of these keeps a sensor's reading from the last transmission that a poll saw.
LAST_PAGE = {
    sensor: Point(sensor.metric, f"last_{sensor.instance}", SENSOR)
    for sensor in (SENSORS[key].reading for key in ("forward_power", "reverse_power", "isolator_vswr"))
}
LAST_PAGE_TIME = Point(Metric("last_page_time", Kind.TEXT, 580, "When the last page was measured, in UTC", on_air=True))
LAST_PAGE_AGE = _gauge(
    "last_page_age",
    581,
    "Time since the last page was measured",
    Unit.SECONDS,
    deadband=CLOCK,
    shown=DIAGNOSTIC,
    device_class="timestamp",
)

FAULT_STATUS = _in(FAULT, _choice("fault_status", 600, "State of the fault", "inactive active latched fleeting"))
FAULT_COUNT = _in(FAULT, _counter("fault_count", 601, "Occurrences since the statistics were reset"))
FAULT_DURATION = _in(
    FAULT, _gauge("fault_duration", 602, "Time for which the fault has been active", Unit.SECONDS, deadband=CLOCK)
)
FAULT_ACTION = _in(
    FAULT,
    _choice(
        "fault_action",
        603,
        "What the transmitter does on this fault",
        "no_action reference_switchover disable_transmit scale_power current_foldback reverse_power_foldback",
    ),
)
FAULT_LATCHES = _in(FAULT, _flag("fault_latches", 604, "The fault stays until it is cleared"))
CHANNEL_FREQUENCY = _in(
    CHANNEL_TABLE, _gauge("transmit_frequency", 610, "Frequency of the channel", Unit.HERTZ, radio=True)
)
INPUT_ACTIVE = _in(INPUT, _flag("input_active", 620, "The input on the LIU connector is active"))
PAST_FAULT = _in(HISTORY, Point(Metric("past_fault", Kind.TEXT, 630, "Time and name of a fault"), prominence=DETAIL))
PAGING_COUNT = _in(STATISTIC, _counter("paging_count", 650, "A count of the internal encoder's, since start-up"))
_PROTOCOL = _in(PROFILE, _choice("paging_protocol", 640, "Paging protocol", "pocsag flex_2 flex_4 custom"))
_OFFSET = _in(PROFILE, _gauge("carrier_offset", 641, "Offset from the channel's frequency", Unit.HERTZ))
PROTOCOLS = (_PROTOCOL.at("profile_1"), _PROTOCOL.at("profile_2"))
CARRIER_OFFSETS = (_OFFSET.at("profile_1"), _OFFSET.at("profile_2"))


def _setting(key: str, column: int, text: str, low: int | None = None, high: int | None = None) -> Control:
    metric = POINT[key].metric
    kind = {Kind.FLAG: ControlKind.FLAG, Kind.CHOICE: ControlKind.CHOICE}.get(metric.kind, ControlKind.INTEGER)
    return Control(key, kind, column, text, metric.unit.value, low, high, choices=metric.choices)


_CONTROLS = (
    _setting("power_setpoint", 1, "Set the transmit power", 20, 250),
    _setting("channel", 2, "Select a channel", 1, 16),
    _setting("paging_profile", 3, "Select a paging profile", 1, 2),
    _setting("ptt_override", 4, "Disable all transmission, or enable it again; this is not a key"),
    _setting("fan_override", 5, "Force the fans on"),
    _setting("fan_sensor", 6, "Choose the temperature that drives the fans"),
    _setting("fan_on_temperature", 7, "Set the temperature above which the fans start", -128, 127),
    _setting("fan_off_temperature", 8, "Set the temperature below which the fans stop", -128, 127),
    _setting("reference_mode", 9, "Set how the frequency reference is chosen"),
    _setting("transmit_timeout_enabled", 10, "Switch the transmit timeout"),
    _setting("transmit_timeout", 11, "Set the longest transmission", 1, 4_294_967),
    Control("set_clock", ControlKind.TRIGGER, 12, "Set the transmitter's clock from the bridge's"),
    Control("clear_faults", ControlKind.TRIGGER, 13, "Clear latched faults and undo their actions"),
    Control("reset_statistics", ControlKind.TRIGGER, 14, "Reset sensor minimums and maximums, and fault counts"),
    Control("save_settings", ControlKind.TRIGGER, 15, "Make the present settings outlast a power cycle"),
    Control("key_for", ControlKind.INTEGER, 16, "Transmit for this long, then unkey", "s", 1, LONGEST_KEY_SECONDS),
    _setting("standby_can_go_active", 17, "On a primary, hand the antenna to the secondary (OFF) or take it back (ON)"),
    Control("test_page", ControlKind.TRIGGER, 18, "Send the test message that is set up in the transmitter"),
)


def fault_title(key: str) -> str:
    return FAULT_NAMES.get(key) or in_words(key)


CATALOGUE = Catalogue(
    type="sti_rfi",
    title="STI RFI-148/900 paging transmitter",
    manufacturer="STI Engineering",
    number=1,
    short="Sti",
    points=(
        *(sensor.reading for sensor in SENSORS.values()),
        *_STATE,
        *LAST_PAGE.values(),
        LAST_PAGE_TIME,
        LAST_PAGE_AGE,
        *PROTOCOLS,
        *CARRIER_OFFSETS,
        *(point for sensor in SENSORS.values() for point in sensor.details.values()),
    ),
    templates=(
        FAULT_STATUS,
        FAULT_COUNT,
        FAULT_DURATION,
        FAULT_ACTION,
        FAULT_LATCHES,
        CHANNEL_FREQUENCY,
        INPUT_ACTIVE,
        PAST_FAULT,
        PAGING_COUNT,
    ),
    controls=_CONTROLS,
    events=(
        EventType("restart", "The transmitter has started again", ("reason",)),
        EventType("failover", "In a hot standby pair, it took the antenna or gave it up", ("state", "role")),
    ),
    alarms=(
        UNKEY_UNCONFIRMED,
        UNNAMED_FAULT,
        *CONDITIONS,
        *FAULT_ALARMS.values(),
    ),
)
