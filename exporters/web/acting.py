"""Logging in and out, and `/api/command`."""

import contextlib
import json
import time
from typing import TYPE_CHECKING

from bridge.access.guesses import PAUSE_SECONDS, TooManyGuesses
from bridge.access.settings import Role
from bridge.command_payload import MAX_PAYLOAD, read_request
from bridge.commands import Command, Result, Shown, Status
from bridge.errors import UsageError
from bridge.exporter import ExporterHost
from bridge.gate import MAX_SHOWN
from bridge.http import Handler, Route
from bridge.unread import Unread
from exporters.web.answers import refusing, send_json
from exporters.web.views import Json

if TYPE_CHECKING:
    from aiohttp import web

COOKIE_SECONDS = 400 * 86400  # the most that browsers allow; the bridge ends an idle session sooner
COMMAND_SECONDS = 120  # beyond its wait in the queue


class Acting:
    def __init__(self, bridge: ExporterHost) -> None:
        self._bridge = bridge
        self._unread: Unread | None = None
        self.routes: dict[str, Handler] = {
            "/api/session": self._session,
            "/api/login": Route(refusing(self._log_in), None, "POST"),
            "/api/logout": Route(self._log_out, None, "POST"),
            "/api/command": Route(self._command, Role.OPERATOR, "POST"),
        }

    def start(self) -> None:
        self._unread = Unread(None)

    def stop(self) -> None:
        if self._unread:
            self._unread.close()

    def session(self, request: "web.BaseRequest") -> Json:
        guard = self._bridge.http.guard
        visitor = guard.visitor(request)
        return {"name": visitor.name or None, "role": visitor.role, "has_users": bool(guard.settings.users)}

    async def _session(self, request: "web.BaseRequest") -> "web.StreamResponse":
        return await send_json(request, self.session(request))

    async def _log_in(self, request: "web.BaseRequest") -> "web.StreamResponse":
        guard, name, password = self._bridge.http.guard, None, None
        with contextlib.suppress(ValueError, AttributeError, RecursionError):
            name, password = map(json.loads(await _body(request) or b"").get, ("name", "password"))
        if not (isinstance(name, str) and isinstance(password, str)):
            raise UsageError("expected JSON with name and password")
        try:
            user = await guard.identify(request.remote or "", name, password)
        except TooManyGuesses:
            error = {"error": "too many logins are waiting; try again in a few seconds"}
            return await send_json(request, error, 429, {"Retry-After": f"{PAUSE_SECONDS:.0f}"})
        if not (user and guard.sessions):
            return await send_json(request, {"error": "the name or the password is wrong"}, 401)
        self._end_session(request)
        cookie = self._cookie(request, guard.sessions.begin(user))
        return await send_json(request, {"name": user.name, "role": user.role, "has_users": True}, 200, cookie)

    async def _log_out(self, request: "web.BaseRequest") -> "web.StreamResponse":
        self._end_session(request)
        return await send_json(request, {}, 200, self._cookie(request, ""))

    def _end_session(self, request: "web.BaseRequest") -> None:
        if sessions := self._bridge.http.guard.sessions:
            sessions.end(request.cookies.get(sessions.cookie, ""))

    def _cookie(self, request: "web.BaseRequest", secret: str) -> dict[str, str]:
        guard = self._bridge.http.guard
        assert guard.sessions
        secure = guard.settings.tls or request.headers.get("Origin", "").startswith("https:")  # as behind a proxy
        rules = f"Max-Age={COOKIE_SECONDS if secret else 0}; Path=/; HttpOnly; SameSite=Strict"
        return {"Set-Cookie": f"{guard.sessions.cookie}={secret}; {rules}{'; Secure' if secure else ''}"}

    async def _command(self, request: "web.BaseRequest") -> "web.StreamResponse":
        bridge = self._bridge
        name = bridge.http.guard.visitor(request).name
        given = read_request(await _body(request), ("device", "control"))
        device_id, control = (given.more.get(key, "") for key in ("device", "control"))
        if given.fault or not (device_id and control):
            fault = given.fault or "expected a JSON object with device, control and value"
            return await send_json(request, Result(given.id, control, Status.REFUSED, None, fault).payload(), 400)
        source = f"http {name} {request.remote}"
        waited = self._unread.waited() if self._unread else 0
        shown = self._shown_before(time.time() - waited) if waited else None
        command = Command(device_id, control, given.value, source, given.id, given.expires, waited, shown, name)
        bridge.http.keep_open(request, bridge.config.core.commands.max_wait + COMMAND_SECONDS)
        result = await bridge.gate.submit(command)
        return await send_json(request, result.payload() | {"control": result.control[:MAX_SHOWN]})

    def _shown_before(self, moment: float) -> Shown:
        """A call that came while the request lay unread is not one that its sender has seen."""
        earlier = (event.seq for event in reversed(self._bridge.journal.recent) if event.time < moment)
        return Shown(next(earlier, 0), frozenset())


async def _body(request: "web.BaseRequest") -> bytes | None:
    """None if it is too large."""
    body = b""
    while len(body) <= MAX_PAYLOAD and (more := await request.content.read(MAX_PAYLOAD)):
        body += more
    return body if len(body) <= MAX_PAYLOAD else None
