"""Serves the page's files and its JSON, and samples the trends."""

import asyncio
import json
from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING

from bridge.errors import suggest
from bridge.exporter import Exporter, ExporterHost
from bridge.http import Handler, HttpSettings, paced, reply
from bridge.store import Device
from exporters.web import trends
from exporters.web.views import EVENT_KINDS, Json, Views

if TYPE_CHECKING:
    from aiohttp import web

MAX_FIND = 100
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
# Names come over the air. Should one ever reach the page as markup, the browser still runs and fetches nothing.
_GUARDS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; object-src 'none'",
    "X-Content-Type-Options": "nosniff",
}


class _Unanswerable(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class WebExporter(Exporter[HttpSettings]):
    section = "http"
    settings_model = HttpSettings

    def __init__(self, bridge: ExporterHost, settings: HttpSettings) -> None:
        super().__init__(bridge, settings)
        self._trends = {device.id: trends.Trend(device) for device in bridge.store.devices.values()}
        self._views = Views(bridge, self._trends)
        self._sampler: asyncio.Task[None] | None = None
        self._routes: dict[str, Handler] = {
            "/api/status": partial(self._answer, self._status),
            "/api/device": partial(self._answer, self._device),
            "/api/events": partial(self._answer, self._events),
        }
        for file in (files(__package__) / "static").iterdir():
            if kind := _TYPES.get(file.name.rpartition(".")[2]):
                send = partial(reply, chunks=[file.read_bytes()], headers=_headers(kind))
                self._routes["/" if file.name == "index.html" else f"/static/{file.name}"] = send

    async def start(self) -> None:
        await self.bridge.http.add(self.settings, self._routes)
        self._sampler = asyncio.create_task(self._keep_sampling())

    async def stop(self) -> None:
        if self._sampler:
            self._sampler.cancel()
        await self.bridge.http.remove(self._routes)

    def device_added(self, device: Device) -> None:
        self._trends[device.id] = trends.Trend(device)

    def device_described(self, device: Device) -> None:
        if trend := self._trends.get(device.id):
            trend.describe(device)

    def device_removed(self, device: Device) -> None:
        del self._trends[device.id]

    async def sample(self) -> None:
        """Add the present values to the trends."""
        store = self.bridge.store
        store.expire()
        async for device in paced(list(store.devices.values())):
            if trend := self._trends.get(device.id):
                trend.sample(device)

    async def _keep_sampling(self) -> None:
        while True:
            await asyncio.sleep(trends.STEP_SECONDS)
            await self.sample()

    async def _answer(
        self, view: Callable[[Mapping[str, str]], Json], request: "web.BaseRequest"
    ) -> "web.StreamResponse":
        self.bridge.store.expire()
        try:
            status, body = 200, view(request.query)
        except _Unanswerable as error:
            status, body = error.status, {"error": str(error)}
        text = json.dumps(body, separators=(",", ":"))
        return await reply(request, [text.encode()], _headers("application/json"), status)

    def _status(self, query: Mapping[str, str]) -> Json:
        page = query.get("page") or "1"
        if not (page.isascii() and page.isdigit() and len(page) < 10 and int(page)):
            raise _Unanswerable(400, "page: expected a whole number from 1")
        return self._views.status(query.get("site", ""), _find(query), int(page))

    def _device(self, query: Mapping[str, str]) -> Json:
        if not (device := self.bridge.store.devices.get(query.get("id", ""))):
            raise _Unanswerable(404, "id: there is no such device")
        return self._views.device(device)

    def _events(self, query: Mapping[str, str]) -> Json:
        if (kind := query.get("kind") or "all") not in EVENT_KINDS:
            raise _Unanswerable(400, f"kind: unknown kind of event; {suggest(kind, EVENT_KINDS)}")
        return self._views.events(query.get("site", ""), kind, _find(query))


def _headers(content_type: str) -> dict[str, str]:
    return _GUARDS | {"Content-Type": f"{content_type}; charset=utf-8"}


def _find(query: Mapping[str, str]) -> str:
    if len(find := query.get("find", "")) > MAX_FIND:
        raise _Unanswerable(400, f"find: longer than the limit of {MAX_FIND} characters")
    return find.strip().lower()
