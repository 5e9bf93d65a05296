"""What an RFI-148 or RFI-900 measures, reports and accepts."""

import re
from typing import NamedTuple

from bridge import vocabulary
from bridge.controls import Control, ControlKind
from bridge.model import (
    AlarmType,
    Catalogue,
    EventType,
    Group,
    Kind,
    Metric,
    Point,
    Prominence,
    Role,
    Severity,
    Unit,
    in_words,
)
from bridge.vocabulary import CURRENT, FAN_SPEED, POWER, SENSOR, TEMPERATURE, VOLTAGE, VSWR, detail, snake_case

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


def _sensor(metric: Metric, instance: str, title: str = "", shown: Prominence = DIAGNOSTIC) -> Sensor:
    reading = Point(metric, instance, SENSOR, shown, title)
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
        _sensor(VOLTAGE, "rail_12v", "12 V rail voltage"),
        _sensor(VOLTAGE, "rail_24v", "24 V rail voltage"),
        _sensor(VOLTAGE, "rail_5v", "5 V rail voltage"),
        _sensor(VOLTAGE, "rail_3v3", "3.3 V rail voltage"),
        _sensor(CURRENT, "baseband"),
        _sensor(CURRENT, "rail_12v", "12 V rail current"),
        _sensor(CURRENT, "rail_24v", "24 V rail current"),
        _sensor(CURRENT, "rail_5v", "5 V rail current"),
        _sensor(CURRENT, "rail_3v3", "3.3 V rail current"),
        _sensor(CURRENT, "exciter"),
        _sensor(CURRENT, "panel"),
        _sensor(CURRENT, "pa"),
        _sensor(CURRENT, "pa0", "PA0 current"),
        _sensor(CURRENT, "pa90", "PA90 current"),
        _sensor(CURRENT, "driver"),
        _sensor(CURRENT, "supply", shown=MAIN),
        _sensor(CURRENT, "rear_fan"),
        _sensor(CURRENT, "front_fan"),
        _sensor(FAN_SPEED, "rear", shown=MAIN),
        _sensor(FAN_SPEED, "front"),
        _sensor(POWER, "reverse", shown=MAIN),
        _sensor(POWER, "forward", shown=MAIN),
        _sensor(POWER, "driver"),
        _sensor(POWER, "dds", "DDS power"),
        _sensor(POWER, "exciter"),
        _sensor(VSWR, "isolator", shown=MAIN),
    )
}


def _gauge(name: str, column: int, text: str, unit: Unit, decimals: int = 0, shown: Prominence = DETAIL) -> Point:
    return Point(Metric(name, Kind.GAUGE, column, text, unit, decimals), prominence=shown)


def _counter(name: str, column: int, text: str, unit: Unit = Unit.NONE) -> Point:
    return Point(Metric(name, Kind.COUNTER, column, text, unit), prominence=DETAIL)


def _flag(name: str, column: int, text: str, shown: Prominence = DETAIL) -> Point:
    return Point(Metric(name, Kind.FLAG, column, text), prominence=shown)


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
    _flag("combined_fault", 501, "The combined alarm output is on"),
    _counter("fault_occurrences", 502, "Faults of all kinds since the statistics were reset"),
    _flag("fault_reporting", 507, "The transmitter reports its faults"),
    _gauge("power_setpoint", 503, "Transmit power setting", Unit.WATTS, shown=MAIN),
    _gauge("highest_power_setpoint", 504, "Highest power setting that the distributor allows", Unit.WATTS),
    _gauge("power_foldback", 505, "Share of the power setting that is left when a fault scales it", Unit.PERCENT),
    _flag("foldback_active", 506, "A fault action is holding the power down", DIAGNOSTIC),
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
    _gauge("transmit_time", 519, "Length of this transmission so far; 0 while idle", Unit.SECONDS),
    _gauge("transmit_idle_time", 520, "Time since the last transmission; 0 while transmitting", Unit.SECONDS),
    _counter("time_on_air", 521, "Length of all transmissions", Unit.SECONDS),
    _gauge("simulcast_delay", 522, "Absolute delay added to the paging data", Unit.SECONDS, 6),
    _gauge("paging_profile", 530, "Paging profile in use, 1 or 2", Unit.NONE, shown=DIAGNOSTIC),
    _choice(
        "encoding_mode",
        531,
        "Where pages come from",
        "external tnpp_serial tnpp_tcp tnpp_udp tap_serial tap_tcp tap_udp datagram_serial datagram_tcp datagram_udp",
    ),
    _choice("encoder_state", 532, "Whether an encoder is plugged in", "not_detected detected hot_standby", DIAGNOSTIC),
    _gauge("encoder_idle_time", 533, "Time since the encoder last sent data", Unit.SECONDS),
    _choice("reference_source", 540, "Frequency reference in use", "internal external pending", DIAGNOSTIC),
    _choice("external_reference", 541, "State of the external reference", "detected not_detected pending", DIAGNOSTIC),
    _choice(
        "reference_mode",
        542,
        "How the reference is chosen",
        "internal external_with_failover external_only external_when_available",
    ),
    _gauge("reference_input", 543, "Frequency expected of the external reference", Unit.HERTZ),
    _choice("isolator_mode", 544, "What the isolator is set for", "transmitting listening"),
    _choice("isolator_state", 545, "What the isolator reports", "transmitting switching listening fault", DIAGNOSTIC),
    _flag("fan_override", 550, "The fans are forced on"),
    _choice(
        "fan_sensor",
        551,
        "Temperature that drives the fans",
        "baseband pa driver pa_ambient isolator baseband_thermistor pa_group_average hottest pa_group_hottest",
    ),
    _gauge("fan_sensed_temperature", 552, "Reading of the sensor that drives the fans", Unit.CELSIUS),
    _gauge("fan_on_temperature", 553, "Temperature above which the fans start", Unit.CELSIUS),
    _gauge("fan_off_temperature", 554, "Temperature below which the fans stop", Unit.CELSIUS),
    _choice("standby_mode", 560, "What controls hot standby", "disabled hardware software"),
    _choice("standby_role", 561, "Role in a hot standby pair", "not_configured undetermined primary secondary"),
    _choice("standby_state", 562, "Hot standby state", "not_configured active standby missing_hardware", DIAGNOSTIC),
    _choice("standby_switch", 563, "Which transmitter has the antenna", "not_configured primary secondary"),
    _flag("standby_box_detected", 564, "The hot standby box, RFI-PHSB, is connected"),
    _flag("standby_tx_fault", 565, "A fault tells the hot standby pair not to use this transmitter"),
    _flag("standby_can_go_active", 566, "Under software control, this transmitter may take the antenna"),
    _counter("operating_time", 570, "Time powered up over the transmitter's life, to the hour", Unit.SECONDS),
    _choice("startup_reason", 571, "Why it last started", "normal reset firmware_update exception undetermined"),
    _gauge("clock_offset", 572, "How far the transmitter's UTC is ahead of the bridge's", Unit.SECONDS),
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
LAST_PAGE_AGE = _gauge("last_page_age", 581, "Time since the last page was measured", Unit.SECONDS, shown=DIAGNOSTIC)

FAULT_STATUS = _in(FAULT, _choice("fault_status", 600, "State of the fault", "inactive active latched fleeting"))
FAULT_COUNT = _in(FAULT, _counter("fault_count", 601, "Occurrences since the statistics were reset"))
FAULT_DURATION = _in(FAULT, _gauge("fault_duration", 602, "Time for which the fault has been active", Unit.SECONDS))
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
CHANNEL_FREQUENCY = _in(CHANNEL_TABLE, _gauge("transmit_frequency", 610, "Frequency of the channel", Unit.HERTZ))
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

# Every name in table 33. Critical means that by default it stops pages, or that they are not getting out.
_FAULTS = {
    Severity.CRITICAL: """
        High PA temperature, High driver temperature, High isolator temperature, High exciter current,
        High panel current, High PA current, High PA0 current, High PA90 current, High reverse power,
        High transmit power, Low transmit power, High isolator VSWR, Exciter out-of-lock, Transmit timeout,
        Reverse power foldback, Invalid calibration, Module, Software compatibility, Disable transmission""",
    Severity.MAJOR: """
        High PA ambient temperature, High baseband 1 temperature, High baseband 2 temperature,
        High baseband voltage, High 24V voltage, High 12V voltage, High 5V voltage, High 3.3V voltage,
        Low baseband voltage, Low 24V voltage, Low 12V voltage, Low 5V voltage, Low 3.3V voltage,
        High baseband current, High 24V current, High 12V current, High 5V current, High 3.3V current,
        High driver current, High supply current, High driver power, High exciter power, High DDS power,
        Low exciter current, Low panel current, Low PA current, Low PA0 current, Low PA90 current,
        Low driver current, Low driver power, Low exciter power, Low DDS power, Low rear fan RPM, Low front fan RPM,
        External reference fail, Software fault, Encoder data idle, PA current foldback, Aux input 1 fault,
        External 1, Scale transmit power, Enable PA current foldback, Enable PA0 current foldback,
        Enable PA90 current foldback, Enable reverse power foldback""",
    Severity.MINOR: """
        High rear fan current, High front fan current, Low rear fan current, Low front fan current,
        High rear fan RPM, High front fan RPM, Low PA temperature, Low driver temperature,
        Low PA ambient temperature, Low isolator temperature, Low baseband 1 temperature, Low baseband 2 temperature,
        Low baseband current, Low 24V current, Low 12V current, Low 5V current, Low 3.3V current, Low supply current,
        Watch dog reset, Assertion reset, Firmware update exception, Mass storage, Reference switchover,
        Audio calibration failure""",
    # The manual prints "VSRR", and the firmware may or may not.
    Severity.WARNING: """
        Low reverse power, Low isolator VSWR, Low isolator VSRR, Efficiency warning,
        Unused 1, Unused 2, Unused 3, Spare 1, Spare 2, Spare 3""",
}
# What to do about a fault, after appendix G. The first pattern that is found in its key applies.
_REMEDIES = {
    "disable_transmission|scale_|enable_": "Mend the fault that caused this, and then send clear_faults.",
    "reference": "Check the external reference and its cable, and then send clear_faults.",
    "out_of_lock": "Check the external reference's accuracy. If none is in use, the transmitter needs repair.",
    "transmit_timeout": "Find what kept it keyed, or lengthen the timeout, and then send clear_faults.",
    "high_isolator_vswr": "Check the antenna, its feeder and filters, and the channel. Then send clear_faults.",
    "high_reverse_power|reverse_power_foldback": "Its circulator may have failed, and then it needs repair.",
    "fan": "Check that fan and its air path.",
    "high_.*temperature": "Check the fans, the air path and the room's cooling.",
    "low_.*temperature": "Check the room's heating.",
    "voltage": "Check its power supply.",
    "current|power|vs.r|efficiency": "Check that the cut-offs suit the power setting. If they do, it may need repair.",
    "encoder_data_idle": "Check the paging encoder, and its cable to the LIU connector.",
    "aux_input|external_1": "Check what is wired to that input of the LIU connector.",
    "audio_calibration": "Repeat the analogue calibration, and then send clear_faults.",
    "": "Send clear_faults. If the fault comes back, ask STI Engineering.",
}


def _remedy(key: str) -> str:
    return next(remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, key))


FAULT_ALARMS = {
    snake_case(name): AlarmType(snake_case(name), severity, name.strip(), advice=_remedy(snake_case(name)))
    for severity, names in _FAULTS.items()
    for name in names.split(",")
}
UNNAMED_FAULT = AlarmType(
    "unnamed_fault",
    Severity.MAJOR,
    "A fault is active, and the firmware does not say which",
    advice="Look at the Faults page in Cruise Control.",
)
UNKEY_UNCONFIRMED = AlarmType(
    "unkey_unconfirmed",
    Severity.CRITICAL,
    "The transmitter may still be keyed",
    advice="Check its link. If it is on the air with no page, run Transmit Off in Cruise Control, or switch it off.",
)
STRAY_KEY = AlarmType(
    "stray_key",
    Severity.MAJOR,
    "The transmitter may have been keyed by mistake, so the bridge sent an unkey",
    advice="Check that it is off the air, look for noise on its control cable, and acknowledge this.",
)
PAGING_DISABLED = AlarmType(
    "paging_disabled",
    Severity.CRITICAL,
    "The transmitter cannot page",
    advice="Use another way to alert people until it pages again.",
)
POWER_OVER_CUTOFF = AlarmType(
    "power_over_cutoff",
    Severity.MAJOR,
    "The next page may trip the transmitter",
    advice="Lower the power setting, or load the cut-offs for this power in Cruise Control.",
)
ENCODER_MISSING = AlarmType(
    "encoder_missing",
    Severity.MAJOR,
    "The transmitter no longer detects its paging encoder",
    advice="Check the encoder's power, and its cable to the LIU connector.",
)
STANDBY_MISSING = AlarmType(
    "standby_missing",
    Severity.MAJOR,
    "The hot standby box is not detected, so the pair cannot change over",
    advice="Check the power of the RFI-PHSB and its DA15 cable, and then restart the transmitter.",
)
FAULT_REPORTING_OFF = AlarmType(
    "fault_reporting_off",
    Severity.MAJOR,
    "Fault reporting is switched off in the transmitter, so its faults raise no alarm",
    advice="Have Fault Reporting enabled in the Sensors menu, which needs the distributor's access.",
)
CONFIGURATION_RESET = AlarmType(
    "configuration_reset",
    Severity.MAJOR,
    "The transmitter lost its settings when it started",
    advice="Check its frequency and power, load its configuration in Cruise Control, and restart it.",
)
EEPROM_INVALID = AlarmType(
    "eeprom_invalid",
    Severity.MAJOR,
    "The transmitter's settings memory was blank or invalid when it started",
    advice="Load its configuration and restart it. If this alarm stays, the transmitter needs repair.",
)


def fault_title(key: str) -> str:
    return FAULT_ALARMS[key].text if key in FAULT_ALARMS else in_words(key)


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
        PAGING_DISABLED,
        POWER_OVER_CUTOFF,
        ENCODER_MISSING,
        STANDBY_MISSING,
        FAULT_REPORTING_OFF,
        CONFIGURATION_RESET,
        EEPROM_INVALID,
        STRAY_KEY,
        *FAULT_ALARMS.values(),
    ),
)
