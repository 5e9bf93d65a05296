"""All that was done to the bridge and seen of it. Times are by the soak's own clock."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tests.soak.configs import DECODER
from tests.soak.devices import PLANS
from tests.support.clock import Clock

SLACK = 1.0  # seconds, for the way through the kernel, the broker and the judge's own loop
BY_MQTT = ("MQTT", "the hub")  # outputs
WITHIN = 5  # seconds from an emergency's call to its announcement


class Fault(NamedTuple):
    target: str  # a device's id, or a key of `faults.of_site`
    kind: str
    start: float
    end: float

    @property
    def name(self):
        return self.kind if self.target in PLANS else f"{self.target} {self.kind}"


class Heard(NamedTuple):
    """An event as a destination got it. An inform's values have the keys of MQTT's JSON."""

    time: float
    event: dict


class Sighting(NamedTuple):
    """A device's watched point, as an output showed it between two times. None is absent."""

    output: str
    device: str
    start: float
    end: float
    value: float | None
    metered: bool = False  # it came over a metered link


class Ask(NamedTuple):
    time: float
    device: str
    write: str  # what the device should get, once at most
    id: str


class Footprint(NamedTuple):
    time: float
    megabytes: float
    descriptors: int


@dataclass
class Record:
    devices: dict
    clock: Clock
    start: float = 0
    end: float = 0
    faults: list = field(default_factory=list)
    emergencies: list = field(default_factory=list)  # each time, with the unit
    sightings: list = field(default_factory=list)
    asks: list = field(default_factory=list)
    results: dict = field(default_factory=dict)  # the status by id
    footprints: list = field(default_factory=list)
    published: list = field(default_factory=list)  # what was heard on `event`
    urgent: list = field(default_factory=list)  # on `urgent`
    informed: list = field(default_factory=list)  # by the site's snmptrapd
    hub_informed: list = field(default_factory=list)  # by the hub's
    spare_informed: list = field(default_factory=list)  # by the one that a changed address leads to
    dropped: set = field(default_factory=set)  # epoch and seq of each PUBLISH on `event` that the uplink lost
    committed: list = field(default_factory=list)  # the events in the site's journal at the end
    active: dict = field(default_factory=dict)  # for `site` and `hub`, the device and id of each alarm at the end
    log: str = ""
    hub_log: str = ""

    @property
    def announced(self):
        return {"urgent": self.urgent, "snmptrapd": self.informed, "the hub's snmptrapd": self.hub_informed}

    def troubles_of(self, device, start, end):
        """The faults that can keep the bridge from reading it."""
        renames = [f for f in self.faults_on({"config"}, start, end) if f.kind == "rename" and device == DECODER]
        return self.faults_on({device, "bridge"}, start, end) + renames

    def faults_on(self, targets, start, end):
        return [fault for fault in self.faults if fault.target in targets and fault.start <= end and fault.end >= start]
