"""Something that happened once."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from bridge.model import Severity, Value
from bridge.times import rfc3339
from bridge.vocabulary import UNIT_ALARMS

EMERGENCIES = tuple(key for key, alarm in UNIT_ALARMS.items() if alarm.severity is Severity.CRITICAL)


class Worth(IntEnum):
    """When room runs out, the lowest goes first."""

    REFUSAL = 0
    ROUTINE = 1
    VITAL = 2


class Event(NamedTuple):
    epoch: str
    seq: int
    time: float
    device: str  # `bridge` for the bridge's own; on a hub, `<site>.<device>` for a site's
    type: str
    fields: Mapping[str, Value]

    @property
    def about_alarm(self) -> bool:
        return self.type.startswith("alarm_")

    @property
    def critical(self) -> bool:
        """It is about a critical alarm."""
        return self.about_alarm and self.fields.get("severity") == Severity.CRITICAL

    @property
    def is_emergency(self) -> bool:
        """At any cap, these go last of all."""
        return self.critical or self.fields.get("alarm", self.type) in EMERGENCIES

    @property
    def worth(self) -> Worth:
        if self.about_alarm or self.type in UNIT_ALARMS:
            return Worth.VITAL
        return Worth.REFUSAL if self.type == "command" and self.fields.get("status") == "refused" else Worth.ROUTINE

    def payload(self) -> dict[str, Value]:
        """As users see it in JSON."""
        head: dict[str, Value] = {
            "epoch": self.epoch,
            "seq": self.seq,
            "time": rfc3339(self.time),
            "device": self.device,
            "event_type": self.type,
        }
        return head | {key: value for key, value in self.fields.items() if key not in head}
