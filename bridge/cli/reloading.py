"""Keeps a running bridge in step with its config file."""

import asyncio
import contextlib
import logging
import time
from dataclasses import replace
from pathlib import Path

from bridge import memory
from bridge.cli.locating import is_service, service_environment
from bridge.config.checked import Config
from bridge.config.load import load_config
from bridge.config.usable import load_usable_config
from bridge.disk import DiskThread
from bridge.errors import BridgeError, cause
from bridge.service import RETRY_SECONDS, Bridge

log = logging.getLogger(__name__)

LOAD_SECONDS = 60
SETTLE_SECONDS = 0.5  # a file that is read twice alike, this far apart, is not half saved


class ConfigFile:
    def __init__(self, path: Path, debug: list[str]) -> None:
        self.path, self._debug = path, debug
        self.busy = asyncio.Lock()
        self._thread = DiskThread("config")
        self.retry_in: float = RETRY_SECONDS
        self._variables_at_start = _variables_saved(path)

    def at_start(self) -> Config:
        """All of it that can run. Raises `ConfigError` if nothing can."""
        config = self._load(strict=False)
        _log(config)
        return config

    async def reload(self, bridge: Bridge) -> str:
        """All of it, or else nothing. Returns why not, if not."""
        async with self.busy:
            try:
                await self._apply(bridge, await self._load_aside(strict=True))
                return ""
            except (BridgeError, OSError) as error:
                refusal = cause(error)
                for line in refusal.splitlines():
                    log.error("%s", line)
                log.error("not reloaded: the old config goes on running")
            except Exception:
                log.exception("not reloaded")
                refusal = "the reload failed; see the log"
            bridge.refusal = "; ".join(refusal.splitlines())
            return refusal

    async def retry(self, bridge: Bridge) -> None:
        """Take up what was left out at the start once it is mended, and notice a refused edit that was undone."""
        async with self.busy:
            await self._retry(bridge)

    async def _retry(self, bridge: Bridge) -> None:
        running = bridge.config
        if not (running.rejected or bridge.refusal):
            return
        try:
            config = await self._load_aside(strict=not running.rejected)
            if _essence(config) == _essence(running):
                bridge.refusal = ""
            elif len(config.rejected) < len(running.rejected):
                await asyncio.sleep(SETTLE_SECONDS)
                if _essence(config) == _essence(await self._load_aside(strict=False)):
                    await self._apply(bridge, config)
        except Exception as error:
            log.debug("the config is still not usable: %s", error)

    async def _apply(self, bridge: Bridge, config: Config) -> None:
        try:
            await bridge.reload(config)
        finally:
            memory.settle()
        bridge.refusal = ""
        _log(config)
        log.info("reloaded %s", self.path)

    async def _load_aside(self, *, strict: bool) -> Config:
        began = time.monotonic()
        try:
            return await self._thread.within(LOAD_SECONDS, self._load, strict)
        finally:
            self.retry_in = max(RETRY_SECONDS, 20 * (time.monotonic() - began))  # a large one takes seconds

    def _load(self, strict: bool) -> Config:
        config = load_config(self.path) if strict else load_usable_config(self.path)
        for device in (config.devices[key] for key in self._debug if key in config.devices):
            config.devices[device.id] = replace(device, settings=device.settings.model_copy(update={"debug": True}))
        if _variables_saved(self.path) != self._variables_at_start:
            stale = f"warning: {service_environment()} has changed; for that, run: sudo systemctl restart radiobridge"
            return replace(config, warnings=(*config.warnings, stale))
        return config


def _variables_saved(config: Path) -> int | None:
    """The service may not read the file of its variables, which systemd reads at a start. It can see a change."""
    with contextlib.suppress(OSError):
        return service_environment().stat().st_mtime_ns if is_service(config) else None
    return None


def _essence(config: Config) -> object:
    return config.core, config.devices, config.alarms, config.sections, config.rejected


def _log(config: Config) -> None:
    for line in config.warnings:
        log.warning("%s", line)
    for line in config.rejected:
        log.error("%s", line)
    if config.rejected:
        log.error("running without the parts of the config that are wrong")
