"""The running exporters: starts and stops them, and tries again those that could not start."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from typing import Any

from bridge.config.checked import ExporterKind
from bridge.errors import BridgeError
from bridge.exporter import Exporter, ExporterHost

log = logging.getLogger(__name__)


class Exporters:
    def __init__(self, host: ExporterHost) -> None:
        self.running: dict[ExporterKind, Exporter[Any]] = {}
        self._host = host
        self._failed: dict[ExporterKind, BridgeError] = {}

    @property
    def troubles(self) -> dict[ExporterKind, BridgeError]:
        """Of each one that does not run, or runs in part."""
        return self._failed | {kind: running.trouble for kind, running in self.running.items() if running.trouble}

    async def start(self, kinds: Iterable[ExporterKind], tolerate: Callable[[ExporterKind], bool]) -> None:
        """Raises the failure of one that is not tolerated, which must still be stopped."""
        for kind in kinds:
            try:
                exporter = self.running[kind] = kind(self._host, self._host.config.sections[kind.section])
                exporter.tolerant = tolerate(kind)
                self._host.store.observers.append(exporter)
                await exporter.start()
            except Exception as error:
                if not tolerate(kind):
                    raise
                if not isinstance(error, BridgeError) and kind not in self._failed:
                    log.exception("%s did not start", kind.section)
                await self.stop([kind])
                self._failed[kind] = error if isinstance(error, BridgeError) else BridgeError(f"{kind.section} failed")
            else:
                self._failed.pop(kind, None)

    async def retry(self) -> None:
        for exporter in [exporter for exporter in self.running.values() if exporter.trouble]:
            await exporter.retry()
        await self.start(list(self._failed), lambda _: True)

    async def stop(self, kinds: Iterable[ExporterKind]) -> None:
        kinds = list(kinds)
        leaving = [self.running.pop(kind) for kind in kinds if kind in self.running]
        outcomes = await asyncio.gather(*(exporter.stop() for exporter in leaving), return_exceptions=True)
        for exporter, outcome in zip(leaving, outcomes, strict=True):
            self._host.store.observers.remove(exporter)
            if isinstance(outcome, Exception):
                log.error("%s did not stop cleanly", exporter.section, exc_info=outcome)
        for kind in kinds:
            self._failed.pop(kind, None)
