"""Which emergencies the bridge owes to a destination, and by when."""

from tests.soak.configs import DECODER
from tests.soak.devices import LIVE
from tests.soak.faults import LONGEST_DELAY
from tests.soak.record import SLACK

DISK_RETRY = 2 + SLACK
WITHIN = 5  # seconds from a call to its announcement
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


def could_be_read(record, at):
    """Its link was whole, and the bridge lived until it had a disk to commit it to."""
    cut = [f for f in record.troubles_of(DECODER, at - LIVE, at + SLACK) if f.kind != "delay"]
    denials = record.faults_on({"disk"}, at - DISK_RETRY, at + SLACK)
    held = [f.end + DISK_RETRY for f in denials] + [f.end for f in record.faults_on({DECODER}, at, at)]
    return not cut and not record.faults_on({"bridge"}, at, max(held, default=at))


def read_by(record, at):
    return at + LONGEST_DELAY * bool(record.faults_on({DECODER}, at, at))


def due(record, destination, at):
    """The end of the first `WITHIN` seconds from `at` on, in all of which the destination was reachable."""
    outages = OUTAGES[destination]
    for fault in sorted((f for f in record.faults if (f.target, f.kind) in outages), key=lambda f: f.start):
        if fault.start < at + WITHIN:
            at = max(at, fault.end + outages[fault.target, fault.kind])
    return at + WITHIN
