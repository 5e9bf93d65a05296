"""What was done in a run, and what came of it. Times are by `time.monotonic`."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class Call(NamedTuple):
    """An emergency, as its decoder wrote it. No unit calls twice."""

    time: float
    site: str
    unit: str

    @property
    def alarm(self):
        """Its device and id at a hub."""
        return f"{self.site}.ani", f"emergency:{self.unit}"


@dataclass
class Outage:
    name: str  # of a node, a hub or a site
    start: float
    end: float = math.inf  # when it ran again


@dataclass
class Record:
    calls: list[Call] = field(default_factory=list)
    kills: list[Outage] = field(default_factory=list)
    stop: Outage | None = None  # of the site that was stopped on purpose
    acknowledged: list[Call] = field(default_factory=list)
    heard: dict[str, list] = field(default_factory=dict)  # the informs of each hub
    listed: dict[str, set] = field(default_factory=dict)  # the alarms of each hub at the end
    logs: dict[str, str] = field(default_factory=dict)
