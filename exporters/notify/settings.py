"""The `notify` section."""

import logging
import re
import sys
from collections.abc import Iterable
from email.utils import parseaddr
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, SecretStr, WithJsonSchema, model_validator

from bridge.config.addresses import is_loopback
from bridge.config.faults import Fault, Place, Repair
from bridge.config.fields import (
    AnyCase,
    Duration,
    Endpoint,
    OneOrMore,
    Period,
    Secret,
    Section,
    ServerUrl,
    parse_server,
)
from bridge.config.named import Named
from bridge.config.tls import TlsSettings
from bridge.errors import needs_extra
from bridge.model import Severity

_PORTS = {"smtp": 587, "smtps": 465}
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*")
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")


class Mailbox(NamedTuple):
    name: str
    address: str


def _mailbox(given: object) -> Mailbox:
    plain = isinstance(given, str) and given.isprintable() and given.count("@") == 1
    name, address = parseaddr(str(given)) if plain else ("", "")
    if not _ADDRESS.fullmatch(address):
        raise ValueError("expected one address, such as noc@example.org or Duty officer <noc@example.org>")
    return Mailbox(name, address)


def _hook_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value().strip()
    try:
        parts = urlsplit(text)
        valid = parts.scheme in ("http", "https") and parts.port != 0 and (parts.hostname or "").encode("idna")
    except ValueError:
        valid = False
    if not valid or not text.isprintable() or " " in text:
        raise ValueError("expected a URL that starts with https:// or http://, with no spaces in it")
    return SecretStr(text)


def _headers(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    if not all(map(_HEADER_NAME.fullmatch, headers)):
        raise ValueError("a header's name is letters, digits and -; put a colon and a space after it")
    if not all(value.get_secret_value().isprintable() for value in headers.values()):
        raise ValueError("a header's value must be one line")
    return headers


def _apprise_url(url: SecretStr) -> SecretStr:
    for library in ("apprise", "urllib3"):  # they log parts of the URL
        logging.getLogger(library).handlers = [logging.NullHandler()]
        logging.getLogger(library).propagate = False
    try:
        from apprise import Apprise
    except ImportError:
        raise ValueError(f"this needs {needs_extra('notify')}") from None
    text = url.get_secret_value().strip()
    try:
        usable = Apprise.instantiate(text) is not None
    except Exception:  # its text may quote the URL
        usable = False
    if not usable:
        program = Path(sys.executable).with_name("apprise")  # pipx and uv leave it off the PATH
        raise ValueError(f"apprise cannot use this URL; `{program} --dry-run -vv -b test URL` says why")
    return SecretStr(text)


_Mailbox = Annotated[Mailbox, PlainValidator(_mailbox), WithJsonSchema({"type": "string"})]


class EmailSettings(Section):
    url: Annotated[
        ServerUrl, PlainValidator(lambda given: parse_server(given, _PORTS)), WithJsonSchema({"type": "string"})
    ]
    """The mail server. `smtp://HOST` uses STARTTLS on port 587, and `smtps://HOST` uses TLS from the start on port 465.
    Add `:PORT` for another port.
    """
    username: Annotated[str, Field(min_length=1)] | None = None
    """The name to log in with, if the server needs a login."""
    password: Secret | None = None
    """The password that goes with `username`."""
    from_: _Mailbox = Field(alias="from")
    """The sender's address, such as `noc@example.org` or `Duty officer <noc@example.org>`."""
    to: Annotated[OneOrMore[_Mailbox], Field(max_length=20)]
    """The address to send to, written like `from`, or a list of up to 20."""
    tls: TlsSettings = TlsSettings()
    """Set this if the server's certificate is from a private authority, or if the server asks for a certificate."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.username) != bool(self.password):
            raise ValueError("a username and a password go together")
        if not self.to:
            raise ValueError("to needs an address")
        return self

    def doubts(self) -> Iterable[tuple[str, str]]:
        if (self.url.scheme, self.url.endpoint.port) in (("smtp", 465), ("smtps", 587), ("smtps", 25)):
            yield "url", "as a rule, port 465 goes with smtps://, and ports 587 and 25 with smtp://"


class WebhookSettings(Section):
    url: Annotated[Secret, AfterValidator(_hook_url)]
    """The URL to which each alarm event is posted. Only its host and port are ever shown."""
    headers: Annotated[dict[str, Secret], AfterValidator(_headers)] = Field(default_factory=dict)
    """The headers to send with each request, such as `Authorization`."""
    tls: TlsSettings = TlsSettings()
    """For an `https://` URL, this gives a private authority or a client certificate."""

    @property
    def secure(self) -> bool:
        return urlsplit(self.url.get_secret_value()).scheme == "https"

    @property
    def endpoint(self) -> Endpoint:
        parts = urlsplit(self.url.get_secret_value())
        return Endpoint(parts.hostname or "", parts.port or (443 if self.secure else 80))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tls.model_fields_set and not self.secure:
            raise ValueError("tls has no effect on http://; use https://")
        if "@" in urlsplit(self.url.get_secret_value()).netloc and "authorization" in map(str.lower, self.headers):
            raise ValueError("give a user in the URL or an Authorization header, not both")
        return self

    def doubts(self) -> Iterable[tuple[str, str]]:
        if not self.secure and not is_loopback(self.endpoint.host):
            yield "url", "over http://, anyone on the way can read the URL, the headers and the alarms; use https://"


class Recipient(Section):
    email: EmailSettings | None = None
    """Sends alarms by e-mail. Each recipient has just one of `email`, `webhook` and `apprise`."""
    webhook: WebhookSettings | None = None
    """Posts alarms to another program as JSON."""
    apprise: Annotated[Secret, AfterValidator(_apprise_url)] | None = None
    """The Apprise URL of a phone or chat service. It needs the `notify` extra."""
    severity: Annotated[Severity, AnyCase] = Severity.MAJOR
    """The recipient is told of alarms of this severity or worse."""
    device: OneOrMore[str] = ("*",)
    """The devices whose alarms are sent: an id, a pattern such as `tx*`, or a list. The bridge's own alarms are on
    `bridge`. On a hub, `north.*` is the whole site `north`.
    """
    repeat: Period | None = None
    """The time between reminders, which go on until the alarm is acknowledged, shelved or cleared."""
    after: Duration = 0
    """The recipient is told only of an alarm that is still unacknowledged after this time."""
    timeout: Annotated[Period, Field(le=600)] = 20
    """The longest wait for each answer from the server. A mail server gets four times as long to accept a mail that it
    has been sent.
    """

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """The others in a list of addresses or devices are still told."""
        listed = given["email"].get("to") if fault.place[:2] == ("email", "to") else None
        listed = given.get("device") if fault.top == "device" else listed
        if isinstance(listed, list) and isinstance(fault.place[-1], int):
            return {fault.place: None}
        harmless = fault.top in ("repeat", "timeout") or fault.is_only("repeat", "timeout")
        return {fault.place: None} if harmless else {(): None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.email, self.webhook, self.apprise].count(None) != 2:
            raise ValueError("give one of email, webhook and apprise; a second way needs a name of its own")
        if not self.device:
            raise ValueError("device is an empty list, so it would be told of nothing")
        return self

    def doubts(self) -> Iterable[tuple[str, str]]:
        for key, way in (("email", self.email), ("webhook", self.webhook)):
            yield from ((f"{key}.{inner}", doubt) for inner, doubt in (way.doubts() if way else ()))
        if self.repeat and self.repeat < 30 and not self.webhook:
            yield "repeat", f"this is a message every {self.repeat:g} seconds; minutes are written as 5m"


class NotifySettings(Named):
    """Who is told of alarms, each under a name of your choice."""

    __pydantic_extra__: dict[str, Recipient]
    part = Recipient

    @property
    def recipients(self) -> dict[str, Recipient]:
        return self.__pydantic_extra__

    def device_globs(self) -> Iterable[tuple[Place, str]]:
        for name, recipient in self.recipients.items():
            for position, glob in enumerate(recipient.device):
                yield (name, "device", position) if len(recipient.device) > 1 else (name, "device"), glob
