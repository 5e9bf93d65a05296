"""Serves /metrics and /healthz."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterator
from types import MappingProxyType
from typing import TYPE_CHECKING

from bridge.errors import suggest
from bridge.exporter import Exporter, ExporterHost
from bridge.http import Handler, HttpSettings, Route, paced, reply
from bridge.model import Kind
from exporters.prometheus.grafana import export_grafana
from exporters.prometheus.rules import export_prometheus
from exporters.prometheus.scrape import Scraper

if TYPE_CHECKING:
    from aiohttp import web

log = logging.getLogger(__name__)

MAX_SCRAPES = 4  # held in memory at once; further ones wait their turn
STALLED_SECONDS = 30
PART_BYTES = 500_000  # a longer text is sent in parts of about this size, and never held whole
SENDING_SECONDS = 30  # for all of them
_METRICS = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}


class PrometheusExporter(Exporter[HttpSettings]):
    section = "http"
    settings_model = HttpSettings
    exports = MappingProxyType({"grafana": export_grafana, "prometheus": export_prometheus})

    def __init__(self, bridge: ExporterHost, settings: HttpSettings) -> None:
        super().__init__(bridge, settings)
        self.scraper = Scraper(bridge, settings.label_points)
        self._routes: dict[str, Handler] = {"/metrics": self._metrics, "/healthz": Route(self._healthz, None)}
        self._sending = asyncio.Semaphore(MAX_SCRAPES)
        self._gathering = asyncio.Lock()  # so that a turn of the loop holds one scrape's slice, not several

    async def start(self) -> None:
        if self.settings.label_points:
            self._check_label_points()
        await self.bridge.http.add(self.settings, self._routes)

    async def stop(self) -> None:
        await self.bridge.http.remove(self._routes)

    def _check_label_points(self) -> None:
        if self.bridge.config.is_hub:
            return  # its sites may have any point
        points = [p for d in self.bridge.store.devices.values() for p in (*d.points.values(), *d.catalogue.templates)]
        known = {name for p in points if p.metric.kind is Kind.TEXT for name in (p.key, p.metric.name)}
        for name in sorted({*self.settings.label_points} - known):
            log.warning("http.label_points: no device has the text point %s; %s", name, suggest(name, known))

    async def _metrics(self, request: "web.BaseRequest") -> "web.StreamResponse":
        async with self._sending:
            async with self._gathering:
                chunks = await self.scraper.gather()
            first = await self._part(chunks)
            if len(first) < PART_BYTES or not request.transport:
                return await reply(request, [first], _METRICS)
            # A stream has no end while its client keeps reading, but these values grow old, and others wait their turn.
            cut = asyncio.get_running_loop().call_later(SENDING_SECONDS, request.transport.abort)
            try:
                return await self.bridge.http.stream(request, self._parts(first, chunks), _METRICS)
            finally:
                cut.cancel()

    async def _parts(self, part: bytes, chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
        while part:
            yield part
            part = await self._part(chunks)

    async def _part(self, chunks: Iterator[bytes]) -> bytes:
        """Shorter than `PART_BYTES` only at the end of the text."""
        taken, size = [], 0
        async with self._gathering:
            async for chunk in paced(chunks):
                taken.append(chunk)
                if (size := size + len(chunk)) >= PART_BYTES:
                    break
        return b"".join(taken)

    async def _healthz(self, request: "web.BaseRequest") -> "web.StreamResponse":
        """Only what a restart would cure fails it: a dead device, broker or disk does not."""
        stalled = time.monotonic() - self.bridge.last_tick > STALLED_SECONDS
        text = b"stalled: the bridge's timers have stopped\n" if stalled else b"ok\n"
        return await reply(request, [text], {"Content-Type": "text/plain; charset=utf-8"}, 503 if stalled else 200)
