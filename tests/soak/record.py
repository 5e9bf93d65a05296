"""All that was done to the bridge and seen of it. Times are by the soak's own clock."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tests.support.clock import Clock


class Fault(NamedTuple):
    target: str  # a device's id, or `broker`, `trapd`, `bridge`, `disk` or `clock`
    kind: str
    start: float
    end: float


class Sighting(NamedTuple):
    """A device's watched point, as an output showed it between two times. None is absent."""

    output: str
    device: str
    start: float
    end: float
    value: float | None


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
    published: list = field(default_factory=list)  # events, as the MQTT subscriber got them
    informed: list = field(default_factory=list)  # notifications, as snmptrapd got them
    committed: list = field(default_factory=list)  # epoch, seq and type of each event in the journal at the end
    log: str = ""

    def faults_on(self, targets, start, end):
        return [fault for fault in self.faults if fault.target in targets and fault.start <= end and fault.end >= start]
