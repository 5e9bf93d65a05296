"""What a Johnson 9800 measures, reports and accepts."""

from bridge import vocabulary
from bridge.controls import Control, ControlKind
from bridge.deadband import Deadband
from bridge.model import AlarmType, Catalogue, EventType, Kind, Metric, Point, Prominence, Severity, Unit

MAIN, DETAIL = Prominence.MAIN, Prominence.DETAIL
_SCANS = ("stopped", "group", "system_and_group")
_PRIORITIES = ("block_decode", "group_scan", "last_selected", "priority_2", "priority_1", "all_call")


def _flag(name: str, column: int, description: str, prominence: Prominence = DETAIL) -> Point:
    return Point(Metric(name, Kind.FLAG, column, description), prominence=prominence)


RECEIVING = Point(vocabulary.RECEIVING, prominence=MAIN)
TRANSMITTING = Point(vocabulary.TRANSMITTING, prominence=MAIN)
SCAN = Point(Metric("scan", Kind.CHOICE, 500, "What the radio is scanning now", choices=_SCANS), prominence=MAIN)
SCAN_TYPE = Point(Metric("scan_type", Kind.CHOICE, 501, "The scan type that is set, scanning or not", choices=_SCANS))
CALLS = Point(vocabulary.CALLS)
AIRTIME = Point(vocabulary.AIRTIME)
DAMAGED_FRAMES = Point(
    Metric(
        "damaged_frames",
        Kind.COUNTER,
        502,
        "Frames dropped since the bridge started",
        deadband=Deadband(10, running=True),
    )
)
BUS_SILENCE = Point(
    Metric(
        "bus_silence",
        Kind.GAUGE,
        503,
        "When only listening: time since the radio was last heard",
        Unit.SECONDS,
        device_class="timestamp",
        deadband=Deadband(300),  # it falls at each frame
    )
)

# By the field of `call_start` that each one repeats. They are absent between calls.
CALL_POINTS = {
    "talkgroup": Point(vocabulary.TALKGROUP, prominence=MAIN),
    "unit_id": Point(vocabulary.UNIT_ID, prominence=MAIN),
    "call_type": Point(Metric("call_content", Kind.CHOICE, 504, "What the call carries", choices=("voice", "data"))),
    "priority": Point(Metric("call_priority", Kind.CHOICE, 505, "Why the radio took the call", choices=_PRIORITIES)),
    "system_index": Point(Metric("call_system_index", Kind.GAUGE, 506, "Index of the call's system")),
    "group_index": Point(Metric("call_group_index", Kind.GAUGE, 507, "Index of a conventional call's group")),
}
TRUNKED = _flag("trunked", 514, "The radio is trunking", Prominence.DIAGNOSTIC)
STATUS_FLAGS = (
    _flag("encryption_on", 510, "Encryption is on", Prominence.DIAGNOSTIC),
    _flag("companding", 511, "Companding is on"),
    _flag("phone_group", 512, "The group is a telephone group"),
    _flag("handshake", 513, "The status reply's handshake bit"),
    TRUNKED,
    _flag("multi_site", 515, "The status reply's multi-site bit"),
    _flag("speaker_gate", 516, "The speaker audio gate"),
    _flag("receive_gate", 517, "The receive audio gate"),
    _flag("microphone_gate", 518, "The microphone audio gate"),
)

NO_DEVICE_REGISTERED = AlarmType(
    "no_device_registered",
    Severity.MAJOR,
    "The radio only sends invitations, because no device has registered, so no call can be heard",
    advice="Set opcodes from the service manual so that the bridge can register, or connect the device that does.",
)
REGISTRATION_REFUSED = AlarmType(
    "registration_refused",
    Severity.MAJOR,
    "The radio refuses to register the bridge",
    advice="Check the opcodes and the radio's programming, unplug any other device, and switch the radio off and on.",
)
NOT_REGISTERED = AlarmType(
    "not_registered",
    Severity.MINOR,
    "Another device is registered with the radio, so the bridge can only listen",
    advice="Unplug that device and switch the radio off and on, or remove opcodes and allow from the config.",
)
NOTIFICATIONS_OFF = AlarmType(
    "notifications_off",
    Severity.MAJOR,
    "The radio does not notify calls, so they can be missed",
    advice="Check the radio's programming and firmware, and the settings of any other device on its bus.",
)
CANNOT_TRANSMIT = AlarmType(
    "cannot_transmit",
    Severity.MINOR,
    "The radio could not transmit",
    advice="Check the antenna, the site, and that the radio and its group are enabled. Then make a test call.",
)

_ID = r"(25[0-5]|2[0-4][0-9]|[01]?[0-9]?[0-9])"
_CALL_FIELDS = (*CALL_POINTS, "trunked")

CATALOGUE = Catalogue(
    type="johnson_9800",
    title="E.F. Johnson 9800 mobile radio",
    manufacturer="E.F. Johnson",
    number=5,
    short="Efj",
    points=(
        RECEIVING,
        TRANSMITTING,
        SCAN,
        SCAN_TYPE,
        *CALL_POINTS.values(),
        *STATUS_FLAGS,
        CALLS,
        AIRTIME,
        DAMAGED_FRAMES,
        BUS_SILENCE,
    ),
    controls=(
        Control("scan_type", ControlKind.CHOICE, 1, "Set the scan type, while not scanning", choices=_SCANS),
        Control("group_id", ControlKind.INTEGER, 2, "Override the transmit and receive group ID", min=1, max=255),
        Control(
            "split_group_id",
            ControlKind.TEXT,
            3,
            "Override the transmit and the receive group ID apart; 0 releases that one",
            pattern=f"{_ID} *, *{_ID}",
            example="12,34",
        ),
        Control("release_group_id", ControlKind.TRIGGER, 4, "Return to the programmed group IDs"),
    ),
    events=(
        EventType("call_start", "The radio began to receive a call", _CALL_FIELDS),
        EventType("call_end", "The call ended", (*_CALL_FIELDS, "duration")),
        EventType("transmit_start", "The radio began to transmit", ("call_type",)),
        EventType("transmit_end", "The radio stopped transmitting", ("duration",)),
        EventType("transmit_failed", "The radio could not transmit", ("reason",)),
        EventType("scan_changed", "Scanning began, stopped or changed its type", ("scan",)),
        EventType("restart", "The radio was reset"),
        EventType("decode", "A call, scan or transmit notification that cannot be read", ("raw",)),
    ),
    alarms=(NO_DEVICE_REGISTERED, REGISTRATION_REFUSED, NOT_REGISTERED, NOTIFICATIONS_OFF, CANNOT_TRANSMIT),
)
