"""Says who sent a request, and whether they may have what they ask for."""

import hmac
import logging
from typing import TYPE_CHECKING, NamedTuple

from bridge.access.guesses import FREE_TRIES, Guesses
from bridge.access.passwords import NOBODYS
from bridge.access.sessions import Sessions
from bridge.access.settings import HttpSettings, Role, User

if TYPE_CHECKING:
    from aiohttp import web

log = logging.getLogger(__name__)


class Visitor(NamedTuple):
    name: str  # empty for a stranger
    role: Role | None  # None if they may not even look
    has_token: bool = False


class Denied(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Guard:
    def __init__(self, settings: HttpSettings, sessions: Sessions | None) -> None:
        self.settings = settings
        self.sessions = sessions
        self._guesses = Guesses()
        if sessions:
            sessions.keep_only(settings.users)

    def close(self) -> None:
        self._guesses.close()

    def visitor(self, request: "web.BaseRequest") -> Visitor:
        settings = self.settings
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if settings.has_accounts and scheme.lower() == "bearer":
            sent = given.strip().encode(errors="replace")
            found = [
                each for each in settings.tokens if hmac.compare_digest(sent, each.token.get_secret_value().encode())
            ]
            return Visitor(found[0].name, found[0].role, True) if found else Visitor("", None, True)
        secret = request.cookies.get(self.sessions.cookie) if self.sessions and settings.users else None
        if secret and self.sessions and (user := self.sessions.find(secret, settings.users)):
            return Visitor(user.name, user.role)
        return Visitor("", Role.VIEWER if settings.anyone_may_look else None)

    def admit(self, request: "web.BaseRequest", needs: Role | None) -> None:
        """Raises `Denied`."""
        writes, visitor = request.method == "POST", self.visitor(request)
        if writes and not self.settings.has_accounts:
            raise Denied(403, "this bridge is read-only over HTTP, because its http section has no users or tokens")
        if writes and _is_from_another_site(request):
            raise Denied(403, "the request came from another site's page")
        if needs and visitor.role not in (needs, Role.OPERATOR):
            if visitor.name:
                raise Denied(403, f"{visitor.name} is a viewer, and only an operator may do this")
            raise Denied(401, "the token is not known" if visitor.has_token else "log in, or send a token")
        # A form on another site can send any other type without the browser asking us first.
        if writes and not visitor.has_token and request.content_type != "application/json":
            raise Denied(415, "send JSON, with Content-Type: application/json")

    async def identify(self, address: str, name: str, password: str) -> User | None:
        """Raises `TooManyGuesses`. An unknown name takes as long as a known one."""
        name = name.strip().casefold()
        user = next((user for user in self.settings.users if user.name.casefold() == name), None)
        hashed = user.password_hash.get_secret_value() if user else NOBODYS
        if await self._guesses.check(address, name[:64], password, hashed) and user:
            log.info("http: %s logged in from %s", user.name, address)
            return user
        # A name that is not known may be a password in the wrong box.
        if (count := self._guesses.failures(address)) <= FREE_TRIES or count % 100 == 0:
            log.warning("http: failed login %d from %s, as %s", count, address, user.name if user else "nobody known")
        return None


def _is_from_another_site(request: "web.BaseRequest") -> bool:
    """Browsers send the first header only to HTTPS and loopback. Other programs send neither."""
    if request.headers.get("Sec-Fetch-Site") is not None:
        return request.headers["Sec-Fetch-Site"] not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.headers.get("Host", "?").lower()
