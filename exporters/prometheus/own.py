"""The metrics that the bridge adds to what its devices report."""

from typing import NamedTuple

from bridge.model import Severity


class Own(NamedTuple):
    name: str
    help: str

    @property
    def is_counter(self) -> bool:
        return self.name.endswith("_total")


DEVICE_UP = Own("radiobridge_device_up", "The device answers")
DEVICE_INFO = Own("radiobridge_device_info", "What the device is, and at which site")
LINK_OPEN = Own("radiobridge_link_open", "The port or connection to the device is open")
POLLS = Own("radiobridge_polls_total", "Polls of the device, failed ones included")
POLL_ERRORS = Own("radiobridge_poll_errors_total", "Polls that failed")
POLLS_MISSED = Own("radiobridge_polls_missed_total", "Polls that came due while the one before still ran")
RECONNECTS = Own("radiobridge_reconnects_total", "Times that the link was lost and had to be opened again")
POLL_DURATION = Own("radiobridge_poll_duration_seconds", "How long the last good poll took")
LAST_SUCCESS = Own("radiobridge_last_success_timestamp_seconds", "When the last good poll ended")
EVENTS = Own("radiobridge_events_total", "Events since the bridge started")

ALARM_ACTIVE = Own("radiobridge_alarm_active", "Active alarms with this key: more than one if several units raised it")
ALARM_ACKNOWLEDGED = Own("radiobridge_alarm_acknowledged", "How many of the active alarms are acknowledged")
ALARM_SHELVED = Own("radiobridge_alarm_shelved", "How many of the active alarms are shelved")
ALARM_SINCE = Own("radiobridge_alarm_since_timestamp_seconds", "When the oldest of the active alarms was raised")
ALARM_OPEN = Own(
    "radiobridge_alarm_open", "A unit's or a destination's alarm needs a person. Past the cap: how many do"
)
FURTHER_CALL = Own("radiobridge_further_call_timestamp_seconds", "The latest call that has no series of its own")
MAINTENANCE = Own("radiobridge_maintenance_end_timestamp_seconds", "When the maintenance of a device or a site ends")

BRIDGE_INFO = Own("radiobridge_bridge_info", "The name and version of the bridge")
ALARMS = Own("radiobridge_alarms", f"Active alarms that are not shelved, by severity: {', '.join(Severity)}")
COMMANDS = Own("radiobridge_commands_total", "Commands by their result")
JOURNAL_WRITABLE = Own("radiobridge_journal_writable", "Events can be stored")
JOURNAL_LOST = Own("radiobridge_journal_lost_events_total", "Events dropped before every destination had them")
DESTINATION_UP = Own("radiobridge_destination_up", "The broker, SNMP target or notify recipient can be reached")
BACKLOG = Own("radiobridge_destination_backlog_events", "Events that wait for the destination")
BACKLOG_AGE = Own("radiobridge_destination_backlog_age_seconds", "How long the oldest of those events has waited")

NAMES = frozenset(value.name for value in list(globals().values()) if isinstance(value, Own))
