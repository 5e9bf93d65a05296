"""The forms in which the page's routes answer."""

import json
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from bridge.errors import BridgeError, NoSuchThing, UsageError, suggest
from bridge.http import Handler, reply

if TYPE_CHECKING:
    from aiohttp import web

# Names come over the air. Should one ever reach the page as markup, the browser still runs and fetches nothing.
POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; object-src 'none'"


def headers(content_type: str, policy: str = POLICY) -> dict[str, str]:
    return {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Content-Type": f"{content_type}; charset=utf-8",
    }


def compact(body: Any) -> str:
    return json.dumps(body, separators=(",", ":"))


async def send_json(
    request: "web.BaseRequest", body: Any, status: int = 200, more: Mapping[str, str] | None = None
) -> "web.StreamResponse":
    return await reply(request, [compact(body).encode()], headers("application/json") | dict(more or {}), status)


def refusing(handler: Callable[["web.BaseRequest"], Awaitable["web.StreamResponse"]]) -> Handler:
    """A handler whose errors are answers."""

    async def handle(request: "web.BaseRequest") -> "web.StreamResponse":
        try:
            return await handler(request)
        except BridgeError as error:
            status = 404 if isinstance(error, NoSuchThing) else 400 if isinstance(error, UsageError) else 503
            return await send_json(request, {"error": str(error)}, status)

    return handle


def parameters(request: "web.BaseRequest", known: Iterable[str]) -> Mapping[str, str]:
    """To ignore one would give an answer to another question. `_` is how scripts get past a cache."""
    for name in request.query:
        if name not in (*known, "_"):
            raise UsageError(f"{name[:64]}: unknown parameter; {suggest(name, known)}")
        if len(request.query.getall(name)) > 1:
            raise UsageError(f"{name}: it is given twice")
    return request.query
