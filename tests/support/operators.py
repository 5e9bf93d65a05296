"""Accounts for a test's `http` section, and a client that calls its routes as a browser or a script does."""

import contextlib
import json
from functools import cache
from typing import NamedTuple

import aiohttp

from bridge.access.passwords import hash_password
from tests.support.programs import free_port

PASSWORD = "grüne Wiese 7"
TOKENS = {"operator": "an-operators-long-token", "viewer": "a-viewers-own-long-token"}


@cache
def password_hash():
    return hash_password(PASSWORD)


def with_accounts(**more):
    """The users `duty` and `guest`, and the tokens `script` and `prometheus`: an operator and a viewer of each."""
    return {
        "listen": f"127.0.0.1:{free_port()}",
        "users": [
            {"name": "duty", "password_hash": password_hash(), "role": "operator"},
            {"name": "guest", "password_hash": password_hash()},
        ],
        "tokens": [
            {"name": "script", "token": TOKENS["operator"], "role": "operator"},
            {"name": "prometheus", "token": TOKENS["viewer"], "role": "viewer"},
        ],
        **more,
    }


class Answer(NamedTuple):
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Caller:
    """It keeps its cookie, and opens a connection for each request."""

    def __init__(self, address, role=None, *, source="127.0.0.1", tls=None):
        self.url = f"{'https' if tls else 'http'}://{address}"
        self.headers = {"Authorization": f"Bearer {TOKENS[role]}"} if role else {}
        self._way = {"local_addr": (source, 0), "ssl": tls or True}

    async def ask(self, path, method="GET", headers=(), **more):
        async with contextlib.AsyncExitStack() as stack:
            session = await stack.enter_async_context(
                aiohttp.ClientSession(connector=aiohttp.TCPConnector(**self._way))
            )
            response = await session.request(method, self.url + path, headers=self.headers | dict(headers), **more)
            return Answer(response.status, response.headers, (await response.read()).decode())

    async def log_in(self, name="duty", password=PASSWORD):
        answer = await self.ask("/api/login", "POST", json={"name": name, "password": password})
        if answer.status == 200:
            self.headers["Cookie"] = answer.headers["Set-Cookie"].partition(";")[0]
        return answer

    async def command(self, device, control, value=None, **more):
        return await self.ask(
            "/api/command", "POST", json={"device": device, "control": control, "value": value}, **more
        )
