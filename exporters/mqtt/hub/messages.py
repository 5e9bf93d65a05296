"""What sites send, none of it trusted. Keys that a newer version adds are ignored.

pydantic's JSON parser bounds nesting and refuses broken text, so everything goes through it.
"""

from itertools import islice
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from bridge.alarms.alarm import Alarm, Origin
from bridge.commands import Status
from bridge.config.fields import Name
from bridge.config.settings import MAX_NOTE, MAX_TITLE
from bridge.model import Severity, Value
from bridge.times import parse_time

LARGEST = 10**18
MAX_FIELDS = 32


def is_number(value: object) -> bool:
    return type(value) in (int, float) and -LARGEST < value < LARGEST  # type: ignore[operator]


def plain(value: object) -> Value | None:
    """A flag, a sane number or text; None for anything else."""
    return value if isinstance(value, bool | str) or is_number(value) else None  # type: ignore[return-value]


def _time(given: object) -> float:
    """A wrong clock is no reason to refuse a message, but every exporter must be able to show the time."""
    return min(max(parse_time(str(given)), 0), 2**32 - 1)


def _severity(given: object) -> Severity:
    return Severity(str(given)) if given in list(Severity) else Severity.MAJOR


def _channel(given: object) -> Value | None:
    return given[:64] if isinstance(given, str) else plain(given)


Time: TypeAlias = Annotated[float, BeforeValidator(_time)]
Text: TypeAlias = Annotated[str, AfterValidator(lambda text: text[:255])]
Label: TypeAlias = Annotated[str, AfterValidator(lambda text: text[:64])]
Seq: TypeAlias = Annotated[int, Field(ge=0, lt=2**53)]
Epoch: TypeAlias = Annotated[str, Field(pattern=r"^[\w.-]{1,64}$")]


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, hide_input_in_errors=True)


class SiteLabel(_Message):
    title: Annotated[str, AfterValidator(lambda text: text[:MAX_TITLE])] = ""
    note: Annotated[str, AfterValidator(lambda text: text[:MAX_NOTE])] = ""


class Heartbeat(_Message):
    time: Time
    heartbeat: float = Field(gt=0, le=3600)
    devices: list[Name]
    epoch: Epoch
    seq: Seq
    seq_at_start: Seq
    delivered: Seq
    maintenance: dict[Name, Time] | None = None  # None from the first release, which also takes no name with a command
    label: SiteLabel = Field(default_factory=SiteLabel)
    version: Any = None  # a metered site leaves it out, and its label, while they have not changed
    states: list[Seq | None] | None = None  # a metered site's, for each device: 0 if it has none, None if one is coming


class Info(_Message):
    type: Name
    title: Text = ""
    manufacturer: Text = ""
    identity: dict[Label, Any] = {}
    interval: float = Field(gt=0, le=86400)
    state_interval: float = Field(0, ge=0, le=86400)
    profile: bool = False
    points: dict[str, dict[str, Any]]
    controls: dict[str, dict[str, Any]] = {}
    label: SiteLabel = SiteLabel()


class SiteEvent(_Message):
    model_config = ConfigDict(extra="allow")

    epoch: Epoch
    seq: Seq
    time: Time
    device: Name
    event_type: Name

    @property
    def fields(self) -> dict[str, Value | None]:
        given = islice((self.model_extra or {}).items(), MAX_FIELDS)
        return {key: plain(value) for key, value in given if len(key) <= 64}


class Page(_Message):
    id: str
    epoch: Epoch
    same_journal: bool
    through: Seq
    last: Seq
    lost: Seq
    events: list[Any]  # one that cannot be read must not take the others with it


class SiteAlarm(_Message):
    """In an alarm list, or in an alarm's event."""

    alarm: Name
    severity: Annotated[Severity, BeforeValidator(_severity)]
    since: Time
    text: Text = ""
    unit_id: Label = ""
    alias: Label = ""
    acknowledged: bool = False
    count: int = Field(1, ge=1, lt=2**31)
    shelved_until: Time | None = None
    last: Time | None = None
    channel: Annotated[Any, AfterValidator(_channel)] = None

    def on(self, device_id: str) -> Alarm:
        return Alarm(device=device_id, key=self.alarm, origin=Origin.MIRRORED, **self.model_dump(exclude={"alarm"}))


class SiteResult(_Message):
    id: str | None = None
    status: Status
    value: Annotated[Any, AfterValidator(plain)] = None
    error: Text | None = None
