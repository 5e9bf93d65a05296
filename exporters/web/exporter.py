"""Serves the page's files and its JSON, and samples the trends."""

import asyncio
from typing import TYPE_CHECKING

from bridge.errors import NoSuchThing
from bridge.exporter import Exporter, ExporterHost
from bridge.http import Handler, HttpSettings, paced
from bridge.moved import keep_old_names
from bridge.questions import text, whole_number
from bridge.store import Device
from exporters.web import trends
from exporters.web.acting import Acting
from exporters.web.answers import refusing, send_json
from exporters.web.files import file_routes
from exporters.web.looking_back import LookingBack
from exporters.web.views import Views

if TYPE_CHECKING:
    from aiohttp import web

keep_old_names(__name__)


class WebExporter(Exporter[HttpSettings]):
    section = "http"
    settings_model = HttpSettings

    def __init__(self, bridge: ExporterHost, settings: HttpSettings) -> None:
        super().__init__(bridge, settings)
        self._trends = {device.id: trends.Trend(device) for device in bridge.store.devices.values()}
        self._views = Views(bridge, self._trends)
        self._sampler: asyncio.Task[None] | None = None
        self._acting = Acting(bridge)
        self._routes: dict[str, Handler] = {
            "/api/status": refusing(self._status),
            "/api/device": refusing(self._device),
            **LookingBack(bridge).routes,
            **self._acting.routes,
            **file_routes(bridge.http, settings),
        }

    async def start(self) -> None:
        await self.bridge.http.add(self.settings, self._routes)
        if self.settings.has_accounts:
            self._acting.start()
        self._sampler = asyncio.create_task(self._keep_sampling())

    async def stop(self) -> None:
        if self._sampler:
            self._sampler.cancel()
        self._acting.stop()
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

    async def _status(self, request: "web.BaseRequest") -> "web.StreamResponse":
        given = request.query
        self.bridge.store.expire()
        page, find = whole_number(given, "page", 1), text(given, "find")
        status = self._views.status(given.get("site", ""), find, page, text(given, "find_alarm"))
        if self.settings.has_accounts:
            status["session"] = self._acting.session(request)
        return await send_json(request, status)

    async def _device(self, request: "web.BaseRequest") -> "web.StreamResponse":
        self.bridge.store.expire()
        if not (device := self.bridge.store.devices.get(request.query.get("id", ""))):
            raise NoSuchThing("id: there is no such device")
        return await send_json(request, self._views.device(device))
