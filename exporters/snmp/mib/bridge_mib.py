"""RADIOBRIDGE-MIB: the bridge, its devices, alarms and events, and the notifications. Every number here is for ever."""

import math
import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from bridge import __version__
from bridge.alarms.alarm import Alarm
from bridge.journal.event import Event
from bridge.model import Severity, Unit
from bridge.snmp.ber import Oid
from bridge.times import rfc3339
from bridge.vocabulary import ACKNOWLEDGE, MAINTENANCE, SHELVE, site_of
from exporters.snmp.mib.bridge_notifications import notifications
from exporters.snmp.mib.objects import Access, MibObject, Module, Table
from exporters.snmp.mib.syntax import (
    COUNTER,
    GAUGE,
    ROW,
    ROW_OR_NONE,
    TEXT,
    TIME_STAMP,
    TRUTH,
    WORD32,
    Syntax,
    enumeration,
    integer,
)

FAMILIES = 3  # the arc below the root
UNFIT_VALUES = "rbUnfitValues"
DISCONTINUITY = "rbDeviceDiscontinuityTime"  # the agent keeps it, so it has no `read` here
SEVERITY = enumeration("critical", "major", "minor", "warning")
WORST = enumeration("critical", "major", "minor", "warning", "none")
# They have columns of their own, or are bulky; and `source` would show the names of v3 users to a community.
_NOT_IN_DETAILS = {"alarm", "alarm_id", "severity", "text", "unit_id", "alias", "raw", "source"}


class _Line(NamedTuple):
    number: int
    name: str
    syntax: Syntax
    description: str
    read: Callable[[Any, Any], Any] | None = None
    unit: Unit = Unit.NONE


def _unshelved(alarms: Iterable[Alarm]) -> list[Severity]:
    return [alarm.severity for alarm in alarms if not alarm.shelved_until]


def _worst(alarms: Iterable[Alarm]) -> str:
    return min(set(_unshelved(alarms)), key=lambda severity: severity.rank, default="none")


def _time(moment: float | None) -> str | None:
    return rfc3339(moment) if moment else None


def _left(until: float | None) -> int:
    return max(1, math.ceil(until - time.time())) if until else 0


def _field(name: str) -> Callable[[Any, Event], Any]:
    return lambda _, event: event.fields.get(name, "")


def _details(_: Any, event: Event) -> str:
    return ", ".join(f"{name}={value}" for name, value in event.fields.items() if name not in _NOT_IN_DETAILS)


_SITE = "The site's name. On a hub, that of the site which polls the device."
_DEVICE = "The device's id, or 'bridge' for the bridge itself. On a hub it starts with the site's name and a dot."
_KEY = "The kind of alarm, such as device_down or emergency."
_ID = "Names the alarm among those of its device: its key, and for a unit's alarm a colon and the unit's ID."
_SINCE = "When the alarm was raised, as RFC 3339 text in UTC."
_UNIT_ID = "The ID of the radio unit concerned, or empty."
_ALIAS = "The name of the radio unit concerned, or empty."
_EPOCH = "Names the journal. Sequence numbers compare only within one epoch."
_SEQ = "The low 32 bits of the event's sequence number, which rises by one with each event of this bridge."
_MAINTENANCE = "That shelves every alarm but a unit's call. Set a time to start it, or 0 to end it."

_SCALARS = (
    _Line(1, "Site", TEXT, "This bridge's name.", lambda b, _: b.name),
    _Line(2, "Version", TEXT, "The version of radiobridge.", lambda b, _: __version__),
    _Line(3, "Devices", GAUGE, "How many devices there are.", lambda b, _: len(b.store.devices)),
    _Line(4, "DevicesUp", GAUGE, "How many devices answer.", lambda b, _: sum(d.up for d in b.store.devices.values())),
    _Line(
        5,
        "ActiveAlarms",
        GAUGE,
        "How many alarms are active, less shelved ones.",
        lambda b, _: len(_unshelved(b.alarms)),
    ),
    _Line(6, "WorstSeverity", WORST, "That of the worst alarm which is not shelved.", lambda b, _: _worst(b.alarms)),
    _Line(7, "Epoch", TEXT, _EPOCH, lambda b, _: b.journal.epoch),
    _Line(8, "LastSeq", WORD32, "The rbEventSeq of the latest event.", lambda b, _: b.journal.last_seq % 2**32),
    _Line(
        9,
        "UnfitValues",
        COUNTER,
        "How often a value was left out of an answer because its type cannot hold it.",
        lambda _, counts: counts[UNFIT_VALUES],
    ),
    _Line(
        10,
        "Maintenance",
        integer(),
        f"How much longer the whole site is under maintenance. {_MAINTENANCE} The top-level allow list must name it.",
        lambda b, _: _left(b.alarms.maintenance.of("bridge")),
        Unit.SECONDS,
    ),
)
_DEVICES = (
    _Line(1, "Index", ROW, "The device's number. It lasts across restarts, and no other device ever gets it."),
    _Line(2, "Id", TEXT, "The device's id. On a hub it starts with the site's name and a dot.", lambda _, d: d.id),
    _Line(3, "Type", TEXT, "The device's family, as the config names it.", lambda _, d: d.catalogue.type),
    _Line(4, "Site", TEXT, _SITE, lambda b, d: site_of(d.id, b.name)),
    _Line(
        5, "Up", TRUTH, "The device answers. While it does not, none of its points has an instance.", lambda _, d: d.up
    ),
    _Line(6, "Model", TEXT, "The model, as the device gives it.", lambda _, d: d.identity.get("model")),
    _Line(
        7,
        "SerialNumber",
        TEXT,
        "The serial number, as the device gives it.",
        lambda _, d: d.identity.get("serial_number"),
    ),
    _Line(
        8, "Firmware", TEXT, "The firmware version, as the device gives it.", lambda _, d: d.identity.get("firmware")
    ),
    _Line(
        9,
        "Alarms",
        GAUGE,
        "How many of its alarms are active, less shelved ones.",
        lambda b, d: len(_unshelved(b.alarms.of(d.id))),
    ),
    _Line(
        10,
        "WorstSeverity",
        WORST,
        "That of its worst alarm which is not shelved.",
        lambda b, d: _worst(b.alarms.of(d.id)),
    ),
    _Line(
        11,
        "LastSuccess",
        TEXT,
        "When a poll last succeeded, as RFC 3339 text in UTC.",
        lambda _, d: _time(d.health.last_success),
    ),
    _Line(12, "LastError", TEXT, "Why a poll or the link last failed, or empty.", lambda _, d: d.health.last_error),
    _Line(13, "PollTime", integer(3), "How long the last poll took.", lambda _, d: d.health.poll_seconds, Unit.SECONDS),
    _Line(14, "Polls", COUNTER, "Polls since the bridge started.", lambda _, d: d.health.polls),
    _Line(15, "PollErrors", COUNTER, "Polls that failed.", lambda _, d: d.health.errors),
    _Line(16, "MissedPolls", COUNTER, "Polls that came due while another still ran.", lambda _, d: d.health.missed),
    _Line(17, "Reconnects", COUNTER, "How often the link was opened again.", lambda _, d: d.health.reconnects),
    _Line(
        18,
        "Maintenance",
        integer(),
        f"How much longer it or its site is under maintenance. {_MAINTENANCE} The device's allow list must name it.",
        lambda b, d: _left(b.alarms.maintenance.of(d.id)),
        Unit.SECONDS,
    ),
    _Line(
        19,
        "DiscontinuityTime",
        TIME_STAMP,
        "The sysUpTime at which a counter of this device, in any module, last fell, or at which the device was added "
        "or set up anew; 0 if neither has happened. Make no rate from two readings between which this has changed.",
    ),
)
_ALARMS = (
    _Line(1, "Index", ROW, "The alarm's number. Each raise takes the next one."),
    _Line(2, "Site", TEXT, _SITE, lambda b, a: site_of(a.device, b.name)),
    _Line(3, "Device", TEXT, _DEVICE, lambda _, a: a.device),
    _Line(4, "Key", TEXT, _KEY, lambda _, a: a.key),
    _Line(5, "Id", TEXT, _ID, lambda _, a: a.id),
    _Line(6, "Severity", SEVERITY, "How bad it is.", lambda _, a: a.severity),
    _Line(7, "Text", TEXT, "What is wrong, in words.", lambda _, a: a.text),
    _Line(8, "UnitId", TEXT, _UNIT_ID, lambda _, a: a.unit_id),
    _Line(9, "Alias", TEXT, _ALIAS, lambda _, a: a.alias),
    _Line(10, "Since", TEXT, _SINCE, lambda _, a: rfc3339(a.since)),
    _Line(11, "Count", GAUGE, "How often its unit has said so; 1 for other alarms.", lambda _, a: a.count),
    _Line(
        12,
        "Ack",
        TRUTH,
        "The alarm is acknowledged. Set true(1) to acknowledge it; that also clears an emergency.",
        lambda _, a: a.acknowledged,
    ),
    _Line(
        13,
        "Shelve",
        integer(),
        "How much longer the alarm is shelved. Set a time to shelve it, or 0 to end that. "
        "The device's allow list must name shelve.",
        lambda _, a: _left(a.shelved_until),
        Unit.SECONDS,
    ),
)
_DESTINATIONS = (
    _Line(1, "Index", ROW, "The destination's number, until the next restart or reload."),
    _Line(2, "Name", TEXT, "The broker or the notification target, as alarms name it.", lambda _, d: d.name),
    _Line(3, "Up", TRUTH, "The destination can be reached.", lambda _, d: d.connected),
    _Line(4, "Backlog", GAUGE, "How many events the destination is behind.", lambda _, d: d.backlog),
    _Line(
        5,
        "BacklogAge",
        integer(),
        "How long the oldest of those events has waited; 0 if there is none.",
        lambda _, d: int(d.backlog_age),
        Unit.SECONDS,
    ),
    _Line(6, "LastError", TEXT, "Why delivery fails at present, or empty.", lambda _, d: d.last_error),
)
_CONTROLS = {
    "rbAlarmAck": ACKNOWLEDGE,
    "rbAlarmShelve": SHELVE,
    "rbMaintenance": MAINTENANCE,
    "rbDeviceMaintenance": MAINTENANCE,
}
# A notification has these too, under the same numbers.
_EVENT_FIELDS = (
    _Line(2, "Site", TEXT, _SITE, lambda b, e: site_of(e.device, b.name)),
    _Line(3, "Device", TEXT, _DEVICE, lambda _, e: e.device),
    _Line(4, "AlarmKey", TEXT, _KEY, _field("alarm")),
    _Line(5, "AlarmId", TEXT, _ID, _field("alarm_id")),
    _Line(6, "Severity", SEVERITY, "That of the alarm; other(0) if no active alarm is concerned.", _field("severity")),
    _Line(7, "Text", TEXT, "The alarm or the message in words, or empty.", _field("text")),
    _Line(8, "UnitId", TEXT, _UNIT_ID, _field("unit_id")),
    _Line(9, "Alias", TEXT, _ALIAS, _field("alias")),
    _Line(10, "Time", TEXT, "When the event happened, as RFC 3339 text in UTC.", lambda _, e: rfc3339(e.time)),
    _Line(11, "Seq", WORD32, _SEQ, lambda _, e: e.seq % 2**32),
    _Line(12, "SeqHigh", WORD32, "The high 32 bits of the event's sequence number.", lambda _, e: e.seq >> 32),
    _Line(13, "Epoch", TEXT, _EPOCH, lambda _, e: e.epoch),
)
_EVENTS = (
    _Line(1, "Index", WORD32, "The same number as rbEventSeq."),
    *_EVENT_FIELDS,
    _Line(14, "Type", TEXT, "What happened, such as alarm_raised or call_start.", lambda _, e: e.type),
    _Line(15, "Details", TEXT, "The event's other fields, for people to read.", _details),
)
_NOTIFIED = (
    *_EVENT_FIELDS,
    _Line(14, "Since", TEXT, _SINCE, _field("since")),
    _Line(15, "Source", TEXT, "Who acknowledged or shelved the alarm.", _field("source")),
    _Line(
        16, "Until", TEXT, "When the shelving ends, as RFC 3339 text in UTC; empty if it has ended.", _field("until")
    ),
    _Line(
        17,
        "AlarmIndex",
        ROW_OR_NONE,
        "The alarm's rbAlarmIndex, with which it can be acknowledged. "
        "It may be 0 if the alarm is not active when this is sent.",
        lambda b, e: b.alarms.number_of(e),
    ),
)


def _objects(stem: str, parent: Oid, lines: Iterable[_Line], access: Access = Access.READ) -> tuple[MibObject, ...]:
    objects = []
    for line in lines:
        name, oid = stem + line.name, (*parent, line.number)
        control = _CONTROLS.get(name)
        its_access = Access.WRITE if control else Access.INDEX if line.name == "Index" else access
        objects.append(
            MibObject(name, oid, line.syntax, line.description, line.unit, its_access, None, control, line.read)
        )
    return tuple(objects)


def _table(stem: str, oid: Oid, description: str, lines: Iterable[_Line]) -> Table:
    columns = _objects(stem, (*oid, 1), lines)
    return Table(stem, oid, description, columns[:1], columns)


@cache
def bridge_module(root: Oid) -> Module:
    scalars = _objects("rb", (*root, 1, 1), _SCALARS)
    notified = _objects("rbNotify", (*root, 1, 5), _NOTIFIED, Access.NOTIFY)
    return Module(
        "RADIOBRIDGE-MIB",
        "rb",
        root,
        "A radiobridge, which watches the equipment of a radio site: its devices, active alarms and recent events. "
        "What the devices measure is in one module for each family.",
        branches=(
            ("rbNotifications", (*root, 0)),
            ("rbObjects", (*root, 1)),
            ("rbBridge", (*root, 1, 1)),
            ("rbNotifyObjects", (*root, 1, 5)),
            ("rbFamilies", (*root, FAMILIES)),
        ),
        tables=(
            _table("rbDevice", (*root, 1, 2), "The devices.", _DEVICES),
            _table("rbAlarm", (*root, 1, 3), "The active alarms, shelved ones included.", _ALARMS),
            _table("rbEvent", (*root, 1, 4), "The latest events, for a manager that missed a notification.", _EVENTS),
            _table("rbDestination", (*root, 1, 6), "The broker, SNMP targets and notify recipients.", _DESTINATIONS),
        ),
        scalars=(*scalars, *notified),
        notifications=tuple(notifications(root, scalars, notified)),
    )
