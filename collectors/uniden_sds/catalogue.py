"""What a Uniden scanner measures, reports and accepts."""

from bridge import vocabulary as shared
from bridge.controls import Control, ControlKind
from bridge.deadband import Deadband
from bridge.model import AlarmType, Catalogue, EventType, Group, Kind, Metric, Point, Prominence, Severity, Unit

MAIN, DETAIL = Prominence.MAIN, Prominence.DETAIL
TRUNKED_SITE = Group("trunked_site", 3, "Site")
LISTED_TALKGROUP = Group("talkgroup", 4, "Talkgroup")
LCN = Group("lcn", 5, "Lcn", discovered=True)

MODES = (
    *("conventional_scan", "trunk_scan", "search_with_scan", "close_call_with_scan", "custom_search", "quick_search"),
    *("close_call", "close_call_search", "tone_out", "weather", "menu", "system_status", "analysis", "discovery"),
    *("reverse_frequency", "repeater_find", "replay"),
)
MODULATIONS = ("auto", "am", "nfm", "fm", "wfm", "fmb")
DIGITAL_SIGNALS = ("none", "data", "p25", "dmr", "cap", "con", "dt3", "xpt", "nx9", "nx4", "nd9", "nd4", "ids", "nxd")


def _text(name: str, column: int, description: str, prominence: Prominence = Prominence.DIAGNOSTIC) -> Point:
    return Point(Metric(name, Kind.TEXT, column, description, on_air=True), prominence=prominence)


def _flag(name: str, column: int, description: str, prominence: Prominence = Prominence.DIAGNOSTIC) -> Point:
    return Point(Metric(name, Kind.FLAG, column, description), prominence=prominence)


def _percent(name: str, column: int, description: str) -> Point:
    return Point(Metric(name, Kind.GAUGE, column, description, Unit.PERCENT, deadband=Deadband(15)), prominence=MAIN)


# The screen

RSSI = Point(shared.RSSI, prominence=MAIN)
FREQUENCY = Point(shared.FREQUENCY, prominence=MAIN)
RECEIVING = Point(shared.RECEIVING, prominence=MAIN)
CHANNEL_NAME = Point(shared.CHANNEL_NAME, prominence=MAIN)
TALKGROUP = Point(shared.TALKGROUP, prominence=MAIN)
UNIT_ID = Point(shared.UNIT_ID)
ALIAS = Point(shared.ALIAS, prominence=DETAIL)
NAC = Point(shared.NAC)
BATTERY_VOLTAGE = Point(shared.VOLTAGE, "battery", shared.SENSOR, optional=True)
MODE = Point(Metric("scanner_mode", Kind.CHOICE, 500, "What the scanner is doing", choices=MODES), prominence=MAIN)
WEATHER_ALERT = Point(
    Metric("weather_alert", Kind.FLAG, 501, "The scanner shows a weather alert", device_class="safety"), prominence=MAIN
)
SYSTEM_NAME = _text("system_name", 502, "Name of the radio system", MAIN)
DEPARTMENT_NAME = _text("department_name", 503, "Name of the department")
SITE_NAME = _text("site_name", 504, "Name of the trunked site")
FAVORITES_LIST = _text("favorites_list", 505, "Name of the favorites list", DETAIL)
SERVICE_TYPE = _text("service_type", 506, "Service type of the channel", DETAIL)
SUB_AUDIO = _text("sub_audio", 507, "CTCSS tone, DCS code, NAC, color code or RAN heard", DETAIL)
POPUP = _text("popup", 508, "Text of the popup on the screen", DETAIL)
MODULATION = Point(
    Metric("receive_modulation", Kind.CHOICE, 509, "Modulation of the channel", choices=MODULATIONS), prominence=DETAIL
)
DIGITAL_SIGNAL = Point(
    Metric("digital_signal", Kind.CHOICE, 510, "Kind of digital signal heard", choices=DIGITAL_SIGNALS),
    prominence=DETAIL,
)
SIGNAL_BARS = Point(Metric("signal_bars", Kind.GAUGE, 511, "Signal meter, from 0 to 5", deadband=Deadband(1)))
VOLUME = Point(Metric("volume", Kind.GAUGE, 512, "Volume level"))
SQUELCH = Point(Metric("squelch", Kind.GAUGE, 513, "Squelch level"))
HOLD = _flag("hold", 514, "The scanner holds on the channel")
SYSTEM_HOLD = _flag("system_hold", 515, "The scanner holds on the system", DETAIL)
DEPARTMENT_HOLD = _flag("department_hold", 516, "The scanner holds on the department", DETAIL)
SITE_HOLD = _flag("site_hold", 517, "The scanner holds on the site", DETAIL)
RECORDING = _flag("recording", 518, "The scanner records to its memory card")
ATTENUATOR = _flag("attenuator", 519, "The attenuator is on", DETAIL)
KEY_LOCK = _flag("key_lock", 520, "The keypad is locked", DETAIL)
TONE_A = Point(
    Metric("tone_a", Kind.GAUGE, 521, "First tone of the tone-out", Unit.HERTZ, 1), "", None, DETAIL, "Tone A"
)
TONE_B = Point(
    Metric("tone_b", Kind.GAUGE, 522, "Second tone of the tone-out", Unit.HERTZ, 1), "", None, DETAIL, "Tone B"
)

CALLS = Point(shared.CALLS)
AIRTIME = Point(shared.AIRTIME)

SCANNER_POINTS = (
    *(MODE, RECEIVING, RSSI, SIGNAL_BARS, FREQUENCY, SYSTEM_NAME, DEPARTMENT_NAME, SITE_NAME, CHANNEL_NAME),
    *(FAVORITES_LIST, SERVICE_TYPE, TALKGROUP, UNIT_ID, ALIAS, NAC, SUB_AUDIO, MODULATION, DIGITAL_SIGNAL),
    *(TONE_A, TONE_B, WEATHER_ALERT, POPUP, VOLUME, SQUELCH, HOLD, SYSTEM_HOLD, DEPARTMENT_HOLD, SITE_HOLD),
    *(RECORDING, ATTENUATOR, KEY_LOCK, BATTERY_VOLTAGE, CALLS, AIRTIME),
)

# Analyses of a trunked site

SITE_SIGNAL = _percent("site_signal", 540, "Signal level of the site's control channel")
SITE_QUALITY = _percent("site_quality", 541, "Decoding quality of the site's control channel")
SITE_ACTIVITY = _percent("site_activity", 542, "How busy the site is")
SYSTEM_ID = _text("system_id", 543, "System ID, in hexadecimal")
WACN = _text("wacn", 544, "P25 wide area communications network ID, in hexadecimal")
SITE_ID = _text("site_id", 545, "Site ID, in decimal")
SUBSYSTEM_ID = _text("subsystem_id", 546, "RF subsystem ID, in decimal", DETAIL)
COLOR_CODE = _text("color_code", 547, "DMR color code", DETAIL)
RAN = _text("ran", 548, "NXDN radio access number", DETAIL)
SITE_CHANNELS = Point(Metric("site_channels", Kind.GAUGE, 549, "Channels of the site, less a known control channel"))
BUSY_CHANNELS = Point(
    Metric("busy_channels", Kind.GAUGE, 550, "How many of the site's channels are in use", deadband=Deadband(2))
)
CHANNEL_USE = _percent("channel_use", 551, "Share of the site's channels that are in use")
CONTROL_FREQUENCY = Point(
    Metric("control_frequency", Kind.GAUGE, 552, "Frequency of the control channel", Unit.HERTZ, radio=True)
)
SITE_MESSAGES = Point(
    Metric(
        "site_messages",
        Kind.COUNTER,
        553,
        "Control channel messages in the activity log",
        deadband=Deadband(20_000, running=True),
    )
)
SITE_ERRORS = Point(
    Metric("site_errors", Kind.COUNTER, 554, "Receive errors in the activity log", deadband=Deadband(200, running=True))
)
SITE_GRANTS = Point(
    Metric(
        "site_grants",
        Kind.COUNTER,
        555,
        "Voice channel grants in the activity log",
        deadband=Deadband(200, running=True),
    )
)
CHANNEL_BUSY = Point(Metric("channel_busy", Kind.FLAG, 556, "The logical channel is in use"), "", LCN, DETAIL)

ANALYSIS_POINTS = {
    "system_status": (
        *(SITE_SIGNAL, SITE_QUALITY, SITE_ACTIVITY),
        *(SYSTEM_ID, WACN, NAC, SITE_ID, SUBSYSTEM_ID, COLOR_CODE, RAN),
    ),
    "current_activity": (SITE_CHANNELS, BUSY_CHANNELS, CHANNEL_USE, CONTROL_FREQUENCY),
    "lcn_monitor": (SITE_CHANNELS, BUSY_CHANNELS, CHANNEL_USE),
    "activity_log": (SITE_MESSAGES, SITE_ERRORS, SITE_GRANTS),
}
_SITE_POINTS = tuple(dict.fromkeys(point for points in ANALYSIS_POINTS.values() for point in points))
SITE_TEMPLATES = {
    point: Point(point.metric, "", TRUNKED_SITE, DETAIL if point.prominence is DETAIL else Prominence.DIAGNOSTIC)
    for point in _SITE_POINTS
}
TALKGROUP_CALLS = Point(shared.CALLS, "", LISTED_TALKGROUP)
TALKGROUP_AIRTIME = Point(shared.AIRTIME, "", LISTED_TALKGROUP)

_CALL_FIELDS = (
    *("talkgroup", "unit_id", "alias", "nac", "frequency", "channel"),
    *("system_name", "department_name", "site_name", "channel_name"),
)
_GRANT_FIELDS = ("talkgroup", "unit_id", "channel", "system_name", "site_name", "raw")

CATALOGUE = Catalogue(
    type="uniden_sds",
    title="Uniden SDS100/SDS200 scanner",
    manufacturer="Uniden",
    number=3,
    short="Sds",
    points=tuple(dict.fromkeys((*SCANNER_POINTS, *_SITE_POINTS))),
    templates=(*SITE_TEMPLATES.values(), TALKGROUP_CALLS, TALKGROUP_AIRTIME, CHANNEL_BUSY),
    controls=(
        Control("volume", ControlKind.INTEGER, 1, "Set the volume; handhelds go to 15", min=0, max=29),
        Control("squelch", ControlKind.INTEGER, 2, "Set the squelch; handhelds go to 15", min=0, max=19),
        Control("hold", ControlKind.FLAG, 3, "Hold on the channel, or release it"),
        Control("system_hold", ControlKind.FLAG, 4, "Hold on the system, or release it"),
        Control("department_hold", ControlKind.FLAG, 5, "Hold on the department, or release it"),
        Control("site_hold", ControlKind.FLAG, 6, "Hold on the site, or release it"),
        Control("next", ControlKind.TRIGGER, 7, "Step to the next channel"),
        Control("previous", ControlKind.TRIGGER, 8, "Step to the previous channel"),
        Control(
            "avoid",
            ControlKind.CHOICE,
            9,
            "Avoid the channel on the screen; stop undoes the last avoid",
            choices=("permanent", "temporary", "stop"),
        ),
        Control(
            "quick_key",
            ControlKind.TEXT,
            10,
            "Turn a quick key on or off: list, list.system or list.system.department",
            pattern=r"[0-9]{1,2}(\.[0-9]{1,2}){0,2} +([oO][nN]|[oO][fF][fF])",
            example="1.2 off",
        ),
        Control(
            "frequency",
            ControlKind.INTEGER,
            11,
            "Tune to a frequency, in steps of 100 Hz, and hold there",
            unit="Hz",
            min=25_000_000,
            max=1_300_000_000,
        ),
        Control(
            "resume_scanning", ControlKind.TRIGGER, 12, "Leave any hold, menu or mode, and scan from the top channel"
        ),
        Control("recording", ControlKind.FLAG, 13, "Start or stop recording"),
    ),
    events=(
        EventType("call_start", "A call began", _CALL_FIELDS),
        EventType("call_end", "A call ended; `duration` is in seconds", (*_CALL_FIELDS, "duration")),
        EventType("channel_grant", "The activity log shows a voice channel given to a call", _GRANT_FIELDS),
        EventType("emergency", "The activity log shows an emergency call", _GRANT_FIELDS),
    ),
    alarms=(
        AlarmType(
            "weather_alert",
            Severity.MAJOR,
            "Weather alert",
            advice="Check the weather service's warnings for the site. Then return the scanner to scanning.",
        ),
        AlarmType(
            "site_not_monitored",
            Severity.MINOR,
            "A site cannot be monitored",
            advice="Compare system_status with the scanner's favorites lists.",
        ),
        AlarmType(
            "not_scanning",
            Severity.MAJOR,
            "The scanner is not scanning",
            delay=600,
            advice="Calls are being missed. Send resume_scanning, or put it right at the scanner.",
        ),
    ),
)
