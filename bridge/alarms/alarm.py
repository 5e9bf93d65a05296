"""An active alarm."""

import contextlib
from dataclasses import dataclass
from enum import StrEnum

from bridge.journal.event import Event
from bridge.model import Severity, Value
from bridge.times import parse_duration, rfc3339
from bridge.vocabulary import UNIT_ALARMS, plain_id

LONGEST_SHELF = 30 * 86400


class Origin(StrEnum):
    CONDITION = "condition"  # built in; it clears when its condition ends
    RULE = "rule"  # the same, from the user's config
    LATCHED = "latched"  # it stays until it is acknowledged
    MIRRORED = "mirrored"  # on a hub: a site's, which only that site changes


@dataclass
class Alarm:
    device: str
    key: str
    severity: Severity
    text: str
    since: float
    origin: Origin
    unit_id: str = ""
    alias: str = ""
    acknowledged: bool = False
    count: int = 1  # how often its unit has said so
    shelved_until: float | None = None  # a shelved alarm is listed, but troubles nobody
    announced: bool = False  # it had an `alarm_raised`, so it is owed an `alarm_cleared`
    number: int = 0  # its row in SNMP; no other alarm of this bridge ever has it
    last: float | None = None  # when its unit called last
    channel: Value | None = None  # and where, if the device said
    usual: Severity | None = None  # its severity if the config gives none
    raised: Event | None = None  # its latest `alarm_raised`, for a destination that has yet to be told

    @property
    def of_unit(self) -> bool:
        """Only a person's acknowledgement may end it."""
        return self.key in UNIT_ALARMS

    @property
    def id(self) -> str:
        return alarm_id(self.key, self.unit_id)

    @property
    def urgency(self) -> tuple[float, ...]:
        """The lowest is listed first. Among equals a person's call for help comes before any fault, however new."""
        return bool(self.shelved_until), self.severity.rank, self.acknowledged, not self.of_unit, -self.since

    def event_fields(self) -> dict[str, Value | None]:
        return {
            "alarm": self.key,
            "alarm_id": self.id,
            "severity": self.severity.value,
            "text": self.text,
            "since": rfc3339(self.since),
            "unit_id": self.unit_id or None,
            "alias": self.alias or None,
        }

    def raise_fields(self) -> dict[str, Value | None]:
        last = self.last or (self.since if self.of_unit and self.count == 1 else None)
        return self.event_fields() | {"count": self.count, "last": last and rfc3339(last), "channel": self.channel}

    def payload(self) -> dict[str, Value]:
        """As users see it in JSON."""
        fields = self.raise_fields() | {
            "acknowledged": self.acknowledged,
            "shelved_until": rfc3339(self.shelved_until) if self.shelved_until else None,
        }
        return {key: value for key, value in fields.items() if value is not None}


def alarm_id(key: str, unit_id: str) -> str:
    """Names an alarm among its device's: `device_down`, `emergency:300`."""
    return f"{key}:{unit_id}" if unit_id else key


def plain_alarm_id(typed: str) -> str:
    """`Emergency:0300` as `emergency:300`."""
    key, colon, unit_id = typed.partition(":")
    return key.lower() + colon + (unit_id and plain_id(unit_id))


def parse_shelving(text: str) -> tuple[str, float]:
    """`device_down 2h` as an alarm id and seconds. Raises `ValueError`."""
    wanted, _, duration = text.rpartition(" ")
    if (seconds := parse_duration(duration)) > LONGEST_SHELF:
        raise ValueError("an alarm can be shelved for 30 days at most")
    return wanted.strip(), seconds


def parse_maintenance(duration: str) -> float:
    """Raises `ValueError`."""
    with contextlib.suppress(ValueError):
        if (seconds := parse_duration(duration)) <= LONGEST_SHELF:
            return seconds
    raise ValueError("expected a duration such as 90m, 2h or 1d, of 30 days at most, or 0 to end it")
