"""Which emergencies the bridge owes to a destination, and by when."""

from tests.soak.configs import DECODER
from tests.soak.devices import LIVE
from tests.soak.faults import LONGEST_DELAY
from tests.soak.record import SLACK, WITHIN

DISK_RETRY = 2 + SLACK
REDIAL = 12  # a broker is dialled, and an inform repeated, at most 10 s apart

# The faults that put a destination out of reach, each with how long it may stay so afterwards. No other is an excuse:
# not a slow link, a swallowed acknowledgement, a hung or full disk, or a reload.
_SITE = {("bridge", "kill"): 0, ("bridge", "restore"): 0}
_BROKER = _SITE | {("broker", "stall"): REDIAL, ("broker", "restart"): REDIAL, ("uplink", "drop_publishes"): REDIAL}
OUTAGES = {
    "urgent": _BROKER,
    "snmptrapd": _SITE | {("trapd", "restart"): REDIAL, ("config", "readdress"): 0},
    "the hub's snmptrapd": _BROKER | {("hub", "kill"): 0},
}


def owed(record):
    """The time and unit of each emergency that the bridge could read, or did."""
    read = {event.get("unit_id") for event in record.committed if event["event_type"] == "emergency"}
    return [(at, unit) for at, unit in record.emergencies if unit in read or _could_be_read(record, at)]


def _could_be_read(record, at):
    """Its link was whole, and the bridge lived until it had a disk to commit it to."""
    cut = [f for f in record.troubles_of(DECODER, at - LIVE, at + SLACK) if f.kind != "delay"]
    denials = record.faults_on({"disk"}, at - DISK_RETRY, at + SLACK)
    held = [f.end + DISK_RETRY for f in denials] + [f.end for f in record.faults_on({DECODER}, at, at)]
    return not cut and not record.faults_on({"bridge"}, at, max(held, default=at))


def unacknowledged_until(record):
    """For each unit, the last call that the journal has before its acknowledgement, which tells the time."""
    called, latest, until = {unit: at for at, unit in record.emergencies}, 0, {}
    for event in record.committed:
        if event["event_type"] == "emergency":
            latest = called.get(event.get("unit_id"), latest)
        elif event["event_type"] == "alarm_acknowledged":
            until.setdefault(event.get("unit_id"), latest)
    return until


def read_by(record, at):
    return at + LONGEST_DELAY * any(fault.kind == "delay" for fault in record.faults_on({DECODER}, at, at))


def due(record, destination, at):
    """When the destination has first been reachable for `WITHIN` seconds on end, and the outages that put that off."""
    outages, causes = OUTAGES[destination], []
    for fault in sorted((f for f in record.faults if (f.target, f.kind) in outages), key=lambda f: f.start):
        back = fault.end + outages[fault.target, fault.kind]
        if fault.start < at + WITHIN and back > at:
            at = back
            causes.append(fault)
    return at + WITHIN, causes
