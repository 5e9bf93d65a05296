"""The sections of the config that belong to the core."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ByteSize,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from bridge.config.faults import Fault, Repair
from bridge.config.fields import INDENTED, AnyCase, ConfigPath, Duration, Name, OneOrMore, Period, Section, resolve
from bridge.controls import Control
from bridge.errors import suggest
from bridge.history.settings import HistorySettings
from bridge.links.url import LinkUrl, parse_url, with_scheme
from bridge.model import Catalogue, Severity
from bridge.vocabulary import ACKNOWLEDGE, SILENCING

MAX_TITLE, MAX_NOTE = 80, 500
Title = Annotated[str, AfterValidator(lambda text: " ".join(text.split())), Field(max_length=MAX_TITLE)]
Note = Annotated[str, AfterValidator(str.strip), Field(max_length=MAX_NOTE)]


class SerialSettings(Section):
    baud: int = Field(9600, ge=50, le=4_000_000)
    """The speed of the port."""
    data_bits: int = Field(8, ge=5, le=8)
    """The number of data bits, from 5 to 8."""
    parity: Annotated[Literal["none", "even", "odd", "mark", "space"], AnyCase] = "none"
    """The parity bit."""
    stop_bits: int = Field(1, ge=1, le=2)
    """The number of stop bits, 1 or 2."""


class Limit(Section):
    min: float | None = None
    """The lowest value that may be written."""
    max: float | None = None
    """The highest value that may be written."""

    def narrow(self, control: Control) -> Control:
        assert control.min is not None and control.max is not None
        low = control.min if self.min is None else max(self.min, control.min)
        high = control.max if self.max is None else min(self.max, control.max)
        if low > high:
            raise ValueError(f"these limits leave no value: {control.key} takes {control.min:g} to {control.max:g}")
        steps = tuple(step for step in control.steps if low <= step <= high)
        if control.steps and not steps:
            raise ValueError(f"these limits leave no value: {control.key} takes {control.steps_in_words}")
        return replace(control, min=low, max=high, steps=steps)


def _url(given: object, info: ValidationInfo) -> LinkUrl:
    url = parse_url(str(given))
    if not url.path:
        return url
    path = resolve(url.path, info)
    if url.scheme == "serial" and not os.path.lexists(path) and re.fullmatch(r"(?i)(\\\\\.\\)?COM ?[0-9]+", url.path):
        raise ValueError("this is a Windows name for a port; `radiobridge ports` lists this machine's")
    return url._replace(path=str(path))


def _allowed(key: str, info: ValidationInfo) -> str:
    if info.context and info.context.catalogue:
        known = [*info.context.catalogue.control, *(control.key for control in (*SILENCING, ACKNOWLEDGE))]
        if key not in known:
            raise ValueError(f"{info.context.catalogue.type} has no control {key}; {suggest(key, known)}")
    return key


class DeviceSettings(Section):
    """What every device takes. A family's subclass adds its own keys, and sets its own defaults."""

    type: Annotated[str, AnyCase]
    """What kind of device it is: a family, such as `sti_rfi`, or the name of a profile, such as `ups`."""
    url: Annotated[LinkUrl, PlainValidator(_url), WithJsonSchema({"type": "string"})]
    """The link to the device: a serial port's path, or a URL such as `tcp://HOST:PORT`."""
    title: Title = ""
    """What people call it, on the page and in messages, in up to 80 characters. Topics and commands use its id."""
    note: Note = ""
    """What an operator should know of it, in up to 500 characters. The page shows it."""
    serial: SerialSettings = SerialSettings()
    """The port's settings, for a serial path or `rfc2217://`. Some types have defaults of their own."""
    interval: Period = 5
    """The time between polls."""
    timeout: Period = 2
    """How long to wait for each reply."""
    allow: OneOrMore[Annotated[str, AnyCase, AfterValidator(_allowed)]] = ()
    """The controls that may be written. Without it, none can."""
    limits: dict[str, Limit] = {}  # noqa: RUF012
    """Narrower ranges for numeric controls, each under its control's key. They cannot widen a range."""
    debug: bool = False
    """Log the bytes on this device's link."""

    expendable: ClassVar[tuple[str, ...]] = ("interval", "timeout", "debug", "title", "note")
    restrictions = ("limits", "limit", "min", "max")
    pointers: ClassVar[Mapping[str, str]] = {
        r"baud_?rate|speed|bps": f"did you mean serial.baud? {INDENTED}",
        r"host(name)?|ip|address|port|path|device|tty": "the link goes in url, as in tcp://HOST:PORT or /dev/ttyUSB0",
        r"alarms?|rules?": "rules go under alarms at the top of the file, where `device` says what each one watches",
    }
    link_kinds: ClassVar[tuple[str, ...]] = ("serial", "tcp", "telnet", "udp", "rfc2217")  # and any can be replayed
    secret_keys: ClassVar[tuple[str, ...]] = ()  # keys that no recording holds

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """Where a limit is in doubt, the device is still read but takes no commands."""
        read_only: Repair = {("allow",): None}
        if fault.top == "limits":
            return read_only | {("limits",): None}
        if fault.duplicate:
            return read_only
        if fault.unknown:
            # A number, a flag or a control's name may be a restriction in other words.
            words = isinstance(fault.value, str) and not re.match(
                r"(?i)[-+.0-9]|(on|off|true|false|yes|no)$", fault.value
            )
            prose = words and not any(text in str(given.get("allow")) for text in (fault.value, str(fault.top)))
            idle = prose or fault.meant or fault.is_only() or fault.top == "serial"
            return {fault.place: None} | ({} if idle and not fault.may_be(cls.restrictions) else read_only)
        return {fault.place: None} if fault.top == "allow" else super().repair(given, fault)

    @field_validator("url", mode="before")
    @classmethod
    def _no_bare_address(cls, given: Any, info: ValidationInfo) -> Any:
        text = str(given).strip()
        kinds = [kind for kind in cls.link_kinds if kind != "serial"]
        if kinds and (meant := with_scheme(text, kinds[0])) and not os.path.lexists(resolve(text, info)):
            others = f" (it also takes {', '.join(f'{kind}://' for kind in kinds[1:])})" if kinds[1:] else ""
            raise ValueError(f"an address needs the kind of link, as in {kinds[0]}://HOST:PORT; write {meant}{others}")
        return given

    @field_validator("url")
    @classmethod
    def _suitable_link(cls, url: LinkUrl) -> LinkUrl:
        if url.scheme not in (*cls.link_kinds, "replay"):
            forms = " or ".join("a serial path" if link == "serial" else f"{link}://" for link in cls.link_kinds)
            raise ValueError(f"this type of device is reached by {forms}")
        return url

    @field_validator("serial", mode="before")
    @classmethod
    def _over_family_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return cls.model_fields["serial"].default.model_dump() | {k: v for k, v in given.items() if v is not None}

    @field_validator("limits")
    @classmethod
    def _fit_controls(cls, limits: dict[str, Limit], info: ValidationInfo) -> dict[str, Limit]:
        if info.context and info.context.catalogue:
            numeric = {control.key: control for control in info.context.catalogue.controls if control.numeric}
            for key, limit in limits.items():
                if key not in numeric:
                    raise ValueError(f"{key} is not a numeric control; {suggest(key, numeric)}")
                limit.narrow(numeric[key])
        return limits

    def remarks(self) -> Iterable[str]:
        """Lines for `check` to print, about choices that were made for the user."""
        return ()

    def clash(self, other: "DeviceSettings") -> tuple[str, str] | None:
        """The key at fault, and the words to follow the other's id, if the two cannot have the same port."""
        return ("url", "uses this port already") if self.url.scheme == "serial" else None

    def allowed_controls(self, catalogue: Catalogue) -> dict[str, Control]:
        """The controls in `allow`, within `limits`."""
        return {
            control.key: self.limits[control.key].narrow(control) if control.key in self.limits else control
            for control in (*catalogue.controls, *SILENCING)
            if control.key in self.allow
        }


def _scalar_text(given: object) -> object:
    return str(given).lower() if isinstance(given, bool | int | float) else given


Wanted = OneOrMore[Annotated[str, BeforeValidator(_scalar_text)]]


def check_clear(clear: float | None, above: float | None, below: float | None) -> None:
    """Raises `ValueError` unless an alarm with this threshold can clear at that value."""
    if clear is None:
        return
    if above is None and below is None:
        raise ValueError("clear goes with above or below")
    if (above is not None and clear > above) or (below is not None and clear < below):
        raise ValueError("clear must lie on the healthy side of the threshold")


class Comparison(Section):
    point: Annotated[str, AnyCase] | None = None
    """The key of the reading to watch, as the device's page lists it."""
    above: float | None = None
    """The condition holds above this value. Give just one of `above`, `below`, `is` and `is_not`."""
    below: float | None = None
    """The condition holds below this value."""
    is_: Wanted | None = Field(None, alias="is")
    """The condition holds at this value, or at any in a list."""
    is_not: Wanted | None = None
    """The condition holds at every other value than this, or than those in a list."""

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        tests = sum(test is not None for test in (self.above, self.below, self.is_, self.is_not))
        if self.point and tests != 1:
            raise ValueError("give exactly one of above, below, is and is_not")
        if tests and not self.point:
            raise ValueError("say which point to watch")
        return self


class AlarmSettings(Comparison):
    """A rule on a point; or, without `point`, a change to the built-in alarm with this key."""

    device: OneOrMore[str] = ("*",)
    """The devices to watch: an id, a pattern such as `tx*`, or a list. A pattern skips devices that lack the reading,
    but a rule that fits no device is a mistake.
    """
    clear: float | None = None
    """The value at which the alarm clears. By default that is the threshold itself."""
    for_: Duration | None = Field(None, alias="for")
    """How long the condition must hold before the alarm is raised. By default a rule does not wait."""
    clear_for: Duration = 0
    """How long the condition must be gone before the alarm clears."""
    when: Comparison | None = None
    """A second condition on the same device. The rule is judged only while it holds."""
    severity: Annotated[Severity, AnyCase] | None = None
    """How bad the alarm is. A rule's alarm is `minor` by default."""
    text: str | None = Field(None, max_length=200)
    """What the alarm says before the value. By default that is its key in words."""
    enabled: bool = True
    """`false` turns the alarm off."""

    restrictions = ("device", "when")

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        return {fault.place: None} if fault.is_only("text", "severity", "clear", "clear_for") else {(): None}

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, given: Any) -> Any:
        """`stuck_mic: off` and `device_down: critical`."""
        if not isinstance(given, str | bool):
            return given
        return {"enabled" if re.fullmatch("(?i)on|off|true|false|yes|no", str(given)) else "severity": given}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.when and not (self.point and self.when.point):
            raise ValueError("a rule with when needs a point, and so does its when")
        check_clear(self.clear, self.above, self.below)
        return self

    def covers(self, device_id: str) -> bool:
        return matches(device_id, self.device)


def matches(name: str, globs: Iterable[str]) -> bool:
    return any(fnmatchcase(name, glob) for glob in globs)


class JournalSettings(Section):
    max_size: Annotated[ByteSize, Field(ge=65536), WithJsonSchema({"type": ["string", "integer"]})] = ByteSize(
        100_000_000
    )
    """The most that the stored events may take. SQLite's log takes up to about 2 MB more."""
    max_age: Period = 90 * 86400
    """How long events are kept."""


class CommandSettings(Section):
    rate: int = Field(30, ge=1)
    """The most commands a second for one device, on average. Twice as many may come at once, and refusals
    do not count.
    """
    queue: int = Field(64, ge=1)
    """The most commands that may wait for one device."""
    max_wait: Period = 10
    """A command that has waited this long is refused."""


class CoreSettings(Section):
    name: Name = "radiobridge"
    """This site's name, in topics and notifications. Each bridge on a broker needs its own. It has up to 64 of `a-z`,
    `0-9`, `_` and `-`, and starts with a letter or digit.
    """
    title: Title = ""
    """What people call this site, on the page and in messages, in up to 80 characters."""
    note: Note = ""
    """What an operator should know of it, in up to 500 characters. The page shows it, and so does a hub's."""
    state_dir: ConfigPath | None = None
    """Where the journal and other state are kept. By default that is `/var/lib/radiobridge` for the systemd service,
    and otherwise `radiobridge/<name>` in `$XDG_STATE_HOME` or `~/.local/state`.
    """
    profiles: ConfigPath | None = None
    """A folder of your own profiles. Each file's name, less `.yaml`, is a device type."""
    allow: OneOrMore[Annotated[Literal["shelve", "maintenance"], AnyCase]] = ()
    """Lets MQTT and SNMP shelve the bridge's own alarms, or put the whole site under maintenance."""
    journal: JournalSettings = JournalSettings()
    """How many events are kept."""
    history: HistorySettings = HistorySettings()
    """How much of the readings' history is kept."""
    commands: CommandSettings = CommandSettings()
    """Limits on the commands that are sent to devices."""
