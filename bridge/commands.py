"""A command and its result."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from bridge.errors import Refused
from bridge.model import Value


class Shown(NamedTuple):
    """The raises of a device's alarms that a command's sender can have seen: every one up to a seq, and some more."""

    every: int
    more: frozenset[int]


@dataclass(frozen=True)
class Command:
    device: str
    control: str
    value: object  # as it came: the gate makes sense of it
    source: str  # for the record: `mqtt`, `snmp noc 192.0.2.1`. Never a secret
    id: str | None = None
    expires: float | None = None  # by the wall clock
    waited: float = 0  # seconds that it may have lain unread
    shown: Shown | None = None  # None if the sender can have seen every alarm
    person: str = ""  # the operator's name, if the bridge itself has established it


class Status(StrEnum):
    OK = "ok"  # the device confirmed
    REFUSED = "refused"  # nothing was sent
    FAILED = "failed"  # the device said no
    UNKNOWN = "unknown"  # sent, with no answer; it is never sent again


class Ground(Enum):
    """Why the gate refused, for protocols that answer with a code."""

    NO_SUCH_THING = auto()
    NOT_ALLOWED = auto()
    BAD_VALUE = auto()
    NOT_NOW = auto()  # the device is down, or the command has expired
    TOO_MANY = auto()


class GateRefusal(Refused):
    def __init__(self, ground: Ground, reason: str) -> None:
        super().__init__(reason)
        self.ground = ground


@dataclass(frozen=True)
class Result:
    id: str | None
    control: str
    status: Status
    value: Value | None = None  # as read back
    error: str | None = None

    def payload(self) -> dict[str, Value | None]:
        """As users see it in JSON."""
        return vars(self) | {"status": self.status.value}
