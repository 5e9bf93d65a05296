"""What a GME CM radio measures, reports and accepts. The numbered tables are the radio's own codes."""

from collections.abc import Mapping

from bridge import vocabulary
from bridge.controls import Control, ControlKind
from bridge.model import AlarmType, Catalogue, EventType, Kind, Metric, Point, Prominence, Severity, Unit

# Append only: a word's position is its SNMP value.
REGISTRATIONS = {
    0: "idle",
    1: "scanning",
    4: "registering",
    5: "affiliating",
    6: "registered",
    7: "deregistering",
    8: "refused",
    9: "suspended",
}
DATA_REGISTRATIONS = {0: "up", 1: "down", 2: "available", 3: "starting", 4: "unknown"}
CHANNEL_TYPES = {1: "analog", 2: "conventional", 3: "trunked", 4: "group"}
CALL_STATES = {
    0: "idle",
    1: "incoming_setup",
    2: "outgoing_setup",
    3: "outgoing_queued",
    4: "in_call",
    5: "incoming_alerting",
    6: "incoming_queued",
}
HEAD_TYPES = {0: "none", 1: "standard", 2: "extended"}

EMERGENCY_SOURCES = {0: "button", 1: "auxiliary", 2: "command", 3: "timeout", 4: "ptt"}
SELCALL_FORMATS = {1: "analog", 2: "digital"}
MESSAGE_KINDS = {0: "message", 1: "status", 2: "emergency", 3: "stored_status"}
DELIVERIES = {0: "failed", 1: "delivered", 2: "no_channel", 3: "timeout", 4: "pending", 5: "unsupported"}
POWER_STEPS = (1, 5, 10, 25)  # W

MAIN, DETAIL = Prominence.MAIN, Prominence.DETAIL


def _choice(name: str, column: int, description: str, codes: Mapping[int, str]) -> Metric:
    return Metric(name, Kind.CHOICE, column, description, choices=tuple(codes.values()))


RSSI = Point(vocabulary.RSSI, prominence=MAIN)
REGISTRATION = Point(
    _choice("registration", 500, "Registration on the trunked network", REGISTRATIONS), prominence=MAIN
)
DATA_REGISTRATION = Point(_choice("data_registration", 501, "State of the packet data interface", DATA_REGISTRATIONS))
ZONE = Point(Metric("zone", Kind.GAUGE, 502, "Zone number"), prominence=MAIN)
CHANNEL = Point(vocabulary.CHANNEL, prominence=MAIN)
CHANNEL_NAME = Point(vocabulary.CHANNEL_NAME, prominence=MAIN)
CHANNEL_TYPE = Point(_choice("channel_type", 503, "Kind of channel", CHANNEL_TYPES))
FREQUENCY = Point(vocabulary.FREQUENCY, title="Receive frequency")
TRANSMIT_FREQUENCY = Point(
    Metric("transmit_frequency", Kind.GAUGE, 504, "Frequency last tuned to transmit", Unit.HERTZ, radio=True),
    prominence=DETAIL,
)
CHANNEL_POWER = Point(Metric("channel_power", Kind.GAUGE, 505, "Power programmed for this channel", Unit.WATTS))
POWER_LIMIT = Point(Metric("power_limit", Kind.GAUGE, 506, "Power limit for all channels", Unit.WATTS))
SELECTED_POWER = Point(
    Metric("selected_power", Kind.GAUGE, 507, "The lower of channel power and limit; not measured", Unit.WATTS),
    prominence=MAIN,
)
BUSY = Point(Metric("busy", Kind.FLAG, 508, "The channel is busy"), prominence=MAIN)
PTT_PRESSED = Point(Metric("ptt_pressed", Kind.FLAG, 509, "A push-to-talk switch is pressed"), prominence=MAIN)
CALL_STATE = Point(_choice("call_state", 510, "State of the P25 call", CALL_STATES), prominence=MAIN)
EMERGENCY = Point(vocabulary.EMERGENCY, prominence=MAIN)
EMERGENCY_CALL = Point(Metric("emergency_call", Kind.FLAG, 511, "The call is an emergency call", device_class="safety"))
IGNITION = Point(Metric("ignition", Kind.FLAG, 512, "The ignition sense input is on", device_class="power"))
DATA_MODE = Point(Metric("data_mode", Kind.FLAG, 513, "The port carries a data call, so polling has stopped"))
HEAD_TYPE = Point(_choice("head_type", 514, "Kind of control head", HEAD_TYPES), prominence=DETAIL)
RADIO_ID = Point(Metric("radio_id", Kind.TEXT, 515, "The radio's own P25 unit ID or selcall ID"))
SUBSCRIBER_ID = Point(Metric("subscriber_id", Kind.TEXT, 516, "The radio's full ID on the trunked network"))

# A hunt, a change of site or a start takes seconds; and one site may refuse a radio that the next one accepts.
REGISTRATION_LOST = AlarmType(
    "registration_lost",
    Severity.MAJOR,
    "The radio is off the trunked network",
    delay=30,
    advice="Check the antenna and that the site is on the air. If the radio is suspended, ask the network's operator.",
)
REGISTRATION_REFUSED = AlarmType(
    "registration_refused",
    Severity.MAJOR,
    "The network refuses the radio",
    delay=15,
    advice="Ask the network's operator whether this unit ID and its talkgroup are enabled on the site.",
)
STUCK_IN_DATA_MODE = AlarmType(
    "stuck_in_data_mode",
    Severity.MAJOR,
    "The radio is in data mode, so it cannot be polled and calls go unseen",
    delay=60,
    advice="End the data call or restart the radio, and turn off its automatic answer of data calls.",
)
PROGRAM_MODE = AlarmType(
    "program_mode",
    Severity.MAJOR,
    "The radio is in programming mode",
    advice="When the programming is done, switch the radio off and on.",
)
PTT_STUCK = AlarmType(
    "ptt_stuck",
    Severity.MAJOR,
    "A push-to-talk switch is held down, so the radio may hear nothing",
    delay=180,
    advice="Check the microphones and the PTT line of the auxiliary connector.",
)
NOTIFICATIONS_MISSING = AlarmType(
    "notifications_missing",
    Severity.MAJOR,
    "The radio's notifications do not arrive, so a short emergency would be missed",
    advice="Check that no other program reads the port, and restart the radio.",
)
QUERIES_REFUSED = AlarmType(
    "queries_refused",
    Severity.MAJOR,
    "The radio refuses every query, so its state is not known",
    advice="Restart the radio, and check how its auxiliary port is programmed.",
)

_CALL = ("unit_id", "alias", "phone_number", "direction", "channel")

CATALOGUE = Catalogue(
    type="gme_cm",
    title="GME CM40, CM50 and CM60 radio",
    manufacturer="GME",
    number=2,
    short="Gme",
    points=tuple(point for point in list(globals().values()) if isinstance(point, Point)),
    controls=(
        Control("channel", ControlKind.INTEGER, 1, "Select a channel", min=0, max=9999),
        Control("zone", ControlKind.INTEGER, 2, "Select a zone", min=0, max=999),
        Control(
            "power_limit",
            ControlKind.INTEGER,
            3,
            "Limit power to 1, 5, 10 or 25 W; the radio stores it",
            "W",
            min(POWER_STEPS),
            max(POWER_STEPS),
            steps=POWER_STEPS,
        ),
        Control("hunt", ControlKind.TRIGGER, 4, "Start a short hunt for a control channel"),
        Control("extended_hunt", ControlKind.TRIGGER, 5, "Start an extended hunt for a control channel"),
        *(
            Control(
                f"send_{kind}",
                ControlKind.TEXT,
                column,
                f"Transmit a P25 {kind}, by its number, to a unit",
                pattern=r"[0-9]{1,5} +(?i:to) +[0-9]{1,8}",
                example="4 to 300",
            )
            for kind, column in (("status", 6), ("message", 7))
        ),
        Control("clear_emergency", ControlKind.TRIGGER, 8, "Take the radio out of emergency mode"),
    ),
    events=(
        EventType("call_start", "A call began", _CALL),
        EventType("call_end", "A P25 call ended", (*_CALL, "duration")),
        EventType("selcall", "Selcall digits were heard", ("unit_id", "to", "format", "channel")),
        EventType(
            "emergency",
            "The radio entered emergency mode, or heard an emergency call or alarm",
            ("unit_id", "alias", "source", "channel"),
        ),
        EventType("emergency_end", "The radio left emergency mode", ("unit_id", "source")),
        EventType("status", "A P25 status arrived", ("unit_id", "status", "channel")),
        EventType("message", "A P25 message arrived", ("unit_id", "message_id", "channel")),
        EventType("delivery", "The fate of a status or message sent", ("to", "kind", "status", "message_id", "result")),
        EventType("restart", "The radio started"),
    ),
    alarms=tuple(alarm for alarm in list(globals().values()) if isinstance(alarm, AlarmType)),
)
