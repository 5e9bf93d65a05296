"""What a C25 reports. It has no controls."""

from bridge import vocabulary
from bridge.deadband import Deadband
from bridge.model import AlarmType, Catalogue, EventType, Kind, Metric, Point, Prominence, Severity

UNIT_ID = Point(vocabulary.UNIT_ID, prominence=Prominence.MAIN)
ALIAS = Point(vocabulary.ALIAS, prominence=Prominence.MAIN)
CHANNEL = Point(vocabulary.CHANNEL, prominence=Prominence.MAIN)
DECODES = Point(
    Metric("decodes", Kind.COUNTER, 500, "Decodes read since the bridge started"), prominence=Prominence.MAIN
)
UNREADABLE_LINES = Point(
    Metric(
        "unreadable_lines",
        Kind.COUNTER,
        501,
        "Lines that could not be read since the bridge started",
        deadband=Deadband(10, running=True),
    )
)
DECODED_MESSAGE = Point(
    Metric("decoded_message", Kind.TEXT, 502, "Message of the last decode", on_air=True), prominence=Prominence.MAIN
)

FORMAT_NEEDED = AlarmType(
    "format_needed",
    Severity.MAJOR,
    "Emergencies cannot be recognised",
    advice="Make the config agree with the C25's serial settings, then key a radio to test it.",
)

_FIELDS = (
    *("unit_id", "alias", "assignment", "channel", "message", "code", "status", "device_time", "raw"),
    # Only a $$FORMAT string gives these.
    *("talkgroup", "talkgroup_alias", "nac", "destination", "destination_alias", "signaling", "manufacturer_id"),
    *("payload", "low_speed_data", "status_symbol", "tsbk"),
)

CATALOGUE = Catalogue(
    type="cimarron_c25",
    title="Cimarron C25 decoder",
    manufacturer="Cimarron Technologies",
    number=4,
    short="C25",
    points=(UNIT_ID, ALIAS, CHANNEL, DECODED_MESSAGE, DECODES, UNREADABLE_LINES),
    events=(
        EventType("ptt", "A unit keyed up", _FIELDS),
        EventType("emergency", "A unit called an emergency, or sent a message marked critical", _FIELDS),
        EventType("man_down", "A unit sent man down", _FIELDS),
        EventType("stuck_mic", "A unit's microphone is stuck", _FIELDS),
        EventType("status", "A unit sent a status", _FIELDS),
        EventType("message", "A unit sent any other named message", _FIELDS),
        EventType("decode", "Any other decode, or a line that could not be read", (*_FIELDS, "problem")),
    ),
    alarms=(FORMAT_NEEDED,),
)
