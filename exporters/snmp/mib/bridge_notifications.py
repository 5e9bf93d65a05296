"""RADIOBRIDGE-MIB's notifications: what each carries, and the line that a console makes of it."""

from collections.abc import Iterator

from bridge.snmp.ber import Oid
from exporters.snmp.mib.objects import MibObject, Notification

COLD_START = (1, 3, 6, 1, 6, 3, 1, 1, 5, 1)  # SNMPv2-MIB's


def notifications(root: Oid, scalars: tuple[MibObject, ...], notified: tuple[MibObject, ...]) -> Iterator[Notification]:
    *alarm, source, until, row = notified  # a new object goes last, as consoles go by position
    where = "{rbNotifyDevice} at {rbNotifySite}"
    yield Notification(
        "rbAlarmRaised",
        (*root, 0, 1),
        "An alarm began, a unit repeated its emergency, or the shelving of an active alarm ended.",
        (*alarm, row),
        "Alarm raised",
        where + ": {rbNotifyText} (row {rbNotifyAlarmIndex})",
        alarming=True,
    )
    yield Notification(
        "rbAlarmCleared",
        (*root, 0, 2),
        "An alarm ended. It has the rbNotifyDevice, rbNotifyAlarmId and rbNotifySince of its rbAlarmRaised.",
        (*alarm, row),
        "Alarm cleared",
        where + ": {rbNotifyText} (row {rbNotifyAlarmIndex})",
    )
    yield Notification(
        "rbAlarmAcknowledged",
        (*root, 0, 3),
        "Someone acknowledged an alarm.",
        (*alarm, source, row),
        "Alarm acknowledged",
        where + ": {rbNotifyText} (by {rbNotifySource}, row {rbNotifyAlarmIndex})",
    )
    yield Notification(
        "rbAlarmShelved",
        (*root, 0, 4),
        "Someone shelved an alarm, or its shelving ended.",
        (*alarm, source, until, row),
        "Shelving changed",
        where + ": {rbNotifyAlarmId} (by {rbNotifySource}, until {rbNotifyUntil})",
    )
    yield Notification(
        "rbHeartbeat",
        (*root, 0, 5),
        "The bridge is alive.",
        (scalars[0], *scalars[2:8]),
        "Heartbeat",
        "{rbSite}: {rbDevicesUp} of {rbDevices} devices up, {rbActiveAlarms} active alarms",
    )
    checking = "Someone is checking the bridge's config."
    yield Notification("rbTest", (*root, 0, 6), checking, scalars[:1], "Test", "{rbSite} is checking its config")
