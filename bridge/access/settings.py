"""The `http` section."""

import re
from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, SecretStr, field_validator

from bridge.access.certificate import ServerTls
from bridge.access.passwords import is_hash
from bridge.config.addresses import is_loopback
from bridge.config.faults import Fault, Repair, resembles
from bridge.config.fields import Address, AnyCase, Endpoint, OneOrMore, Secret, Section, parse_endpoint

SHORT_TOKEN = 16  # characters
_OF_TLS = ("tls", "ssl", "https", "cert", "key")


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


def _account_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.@'-]*( [\w.@'-]+)*", text) or len(text) > 64:
        raise ValueError("use up to 64 letters, digits, single spaces and . @ ' _ -")
    return text


def _hash(secret: SecretStr) -> SecretStr:
    if not is_hash(text := secret.get_secret_value().strip()):
        raise ValueError("expected the whole line that `radiobridge password` prints, and not the password itself")
    return SecretStr(text)


def _token(secret: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]{1,512}", text := secret.get_secret_value().strip()):
        raise ValueError("a token must fit in an HTTP header: up to 512 ASCII characters, with no spaces")
    return SecretStr(text)


class _Account(Section):
    name: Annotated[str, AfterValidator(_account_name)]
    """The name that each command's event shows, as in `http duty 192.0.2.7`. No two in the list may be the same."""
    role: Annotated[Role, AnyCase] = Role.VIEWER
    """A `viewer` may look at everything. An `operator` may also acknowledge, shelve, start maintenance, and use the
    controls that a device's `allow` names.
    """


class User(_Account):
    password_hash: Annotated[Secret, AfterValidator(_hash)]
    """The whole line that `radiobridge password` prints."""


class Token(_Account):
    token: Annotated[Secret, AfterValidator(_token)]
    """The secret that the program sends as `Authorization: Bearer <token>`. `check` warns if it has fewer than 16
    characters.
    """


class HttpSettings(Section):
    listen: Address = Endpoint("127.0.0.1", 9825)
    """The address and port to serve on. `0.0.0.0:9825` lets other machines in, and `check` and `run` then warn if there
    is no login or no TLS.
    """
    label_points: OneOrMore[Annotated[str, AnyCase]] = ()
    """The texts heard over the air, such as `talkgroup`, that may become Prometheus labels."""
    tls: ServerTls | None = None
    """With this set, the port speaks only HTTPS."""
    users: OneOrMore[User] = ()
    """The people who may log in on the page."""
    tokens: OneOrMore[Token] = ()
    """The programs that may use the JSON routes and `/metrics`."""
    anonymous: Annotated[Literal["viewer", "none"], AnyCase] | None = None
    """`viewer` lets anyone look without logging in, and `none` does not. The default is `none` once there is a user or
    a token. `/healthz` is always open.
    """

    expendable = ("label_points",)
    restrictions = ("users", "user", "tokens", "token", "password", "login", "auth", "anonymous", *_OF_TLS)

    @property
    def has_accounts(self) -> bool:
        return bool(self.users or self.tokens)

    @property
    def anyone_may_look(self) -> bool:
        return self.anonymous == "viewer" if self.anonymous else not self.has_accounts

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        """A faulty account is left out. The loss of the last one must not open the page."""
        if fault.top in ("users", "tokens"):
            entry = fault.place[:2] if len(fault.place) > 1 and isinstance(fault.place[1], int) else fault.place[:1]
            return {fault.place if fault.is_only() else entry: None, ("anonymous",): given.get("anonymous") or "none"}
        if fault.top == "anonymous":
            return {("anonymous",): "none"}
        if fault.top == "" and resembles(str(*fault.value), _OF_TLS) and _stays_here(given):
            return {}  # it has strayed from some section, and on loopback this one is safe without it
        return {(): None} if fault.top == "tls" else super().repair(given, fault)

    @field_validator("users", "tokens")
    @classmethod
    def _each_once(cls, accounts: tuple[_Account, ...]) -> tuple[_Account, ...]:
        names = [account.name.casefold() for account in accounts]
        if twice := [account.name for account in accounts if names.count(account.name.casefold()) > 1]:
            raise ValueError(f"two have the name {twice[0]}")
        tokens = [account.token.get_secret_value() for account in accounts if isinstance(account, Token)]
        if len(set(tokens)) < len(tokens):
            raise ValueError("two have the same token, so they could not be told apart")
        return accounts

    def doubts(self) -> Iterable[tuple[str, str]]:
        if not is_loopback(self.listen.host):
            if not (self.has_accounts or self.anonymous):
                yield "listen", "other machines can reach this, and it has no login; add users or tokens"
            if not self.tls:
                what = "passwords, tokens and all that the page shows" if self.has_accounts else "units' IDs and names"
                yield "listen", f"other machines can reach this, and it has no TLS, so {what} travel in clear; add tls"
        if self.tls and (warning := self.tls.expiry_warning()):
            yield "tls", warning
        for token in self.tokens:
            if len(token.token.get_secret_value()) < SHORT_TOKEN:
                yield (
                    "tokens",
                    f"that of {token.name} is short enough to guess; `openssl rand -hex 16` makes one",
                )
        if self.anonymous == "none" and not self.has_accounts:
            yield "anonymous", "there are no users and no tokens, so nobody can see the page"


def _stays_here(given: dict[str, Any]) -> bool:
    try:
        return is_loopback(parse_endpoint(given.get("listen") or 0).host)
    except ValueError:
        return False
