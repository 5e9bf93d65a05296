"""The page's own files. The login form is one file, since a stranger gets none of the others."""

import base64
import hashlib
import re
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING

from bridge.access.settings import HttpSettings
from bridge.http import Handler, HttpServer, Route, reply
from exporters.web.answers import POLICY, headers

if TYPE_CHECKING:
    from aiohttp import web

_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def file_routes(server: HttpServer, settings: HttpSettings) -> dict[str, Handler]:
    folder = files(__package__) / "static"
    # In another site's frame, a click could be lured onto one of our buttons.
    policy = POLICY + "; frame-ancestors 'self'" * bool(settings.users)
    page, form = ((folder / name).read_bytes() for name in ("index.html", "login.html"))
    form_headers = headers("text/html", f"{policy}; {_own_code(form, 'script')}; {_own_code(form, 'style')}")

    async def front(request: "web.BaseRequest") -> "web.StreamResponse":
        if server.guard.visitor(request).role:
            return await reply(request, [page], headers("text/html", policy))
        if not settings.users:
            return await reply(request, [b"nobody can log in: there are no users\n"], headers("text/plain"), 401)
        return await reply(request, [form], form_headers, 401)

    routes: dict[str, Handler] = {"/": Route(front, None)}
    if settings.users:
        routes["/login"] = Route(partial(reply, chunks=[form], headers=form_headers), None)
    for file in folder.iterdir():
        if kind := _TYPES.get(file.name.rpartition(".")[2]):
            routes[f"/static/{file.name}"] = partial(reply, chunks=[file.read_bytes()], headers=headers(kind))
    return routes


def _own_code(html: bytes, tag: str) -> str:
    """The policy that lets the file's own scripts or styles run, and no others."""
    found = re.findall(f"<{tag}[^>]*>(.*?)</{tag}>".encode(), html, re.DOTALL)
    return f"{tag}-src " + " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(c).digest()).decode()}'" for c in found)
