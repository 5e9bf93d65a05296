"""Sets the radio's port up for the bridge, reads who the radio is, and puts the port back at the end."""

import asyncio
import contextlib
from typing import Any

from bridge.collector import Collector
from bridge.errors import DeviceError
from bridge.session import Claim

from . import codec
from .codec import Bare, Frame, Result
from .dialogue import Dialogue
from .port import Port

RESTORE_SECONDS = 1
_UNDO_ORDER = (codec.TRACKING_OFF, codec.IGNORE_SELCALLS, codec.ECHO_ON, codec.PREFIXES_OFF)


def _any_result(frame: Frame) -> Claim:
    return Claim.LAST if isinstance(frame, Result | Bare) else Claim.NOT_MINE  # under ATV0, OK may be 0


class Preparation:
    """None of these settings is saved in the radio, and it may refuse any of them."""

    def __init__(self, collector: Collector[Any, Frame], dialogue: Dialogue, port: Port) -> None:
        self.ready = False  # the radio has had its settings
        self._collector, self._dialogue, self._port = collector, dialogue, port
        self._undo: set[bytes] = set()  # it outlives connections, which find the settings of the one before

    async def prepare(self) -> None:
        collector, dialogue = self._collector, self._dialogue
        async with collector.exclusive():
            first = await dialogue.greet()
            self.ready = True  # from here on, a reboot makes it false again
            try:
                undo = None if first.prefixed else codec.PREFIXES_OFF
                await self._set(codec.PREFIXES_ON, undo, "its replies do not say what they answer")
                await self._set(codec.ECHO_OFF, codec.ECHO_ON if self._port.echoed else None, "any echo stays on")
                second = await dialogue.greet(after=first)
                dialogue.expect_prefixes(second.prefixed)
                if collector.settings.log_selcalls:
                    await self._set(codec.LOG_SELCALLS, codec.IGNORE_SELCALLS, "selcall events are missing")
                if collector.settings.track_frequency:
                    await self._set(codec.TRACKING_ON, codec.TRACKING_OFF, "the frequencies are missing")
                if not (model := next((s.text for s in (first, second) if s.name == "GMM"), "")):
                    collector.notice("the radio refuses AT+GMM?, so its model is missing")
                collector.identify(
                    model=model,
                    serial_number=await self._read_text("GSN", "serial number"),
                    firmware=await self._read_text("GMR", "firmware"),
                )
            except BaseException:
                self.ready = False
                raise

    async def restore(self) -> None:
        if self.ready:
            with contextlib.suppress(DeviceError, TimeoutError):
                async with asyncio.timeout(RESTORE_SECONDS):
                    for request in filter(self._undo.__contains__, _UNDO_ORDER):
                        await self._collector.ask(request, _any_result)

    async def _set(self, request: bytes, undo: bytes | None, consequence: str) -> None:
        for _ in range(2):  # noise can spoil a request
            if not (await self._dialogue.request(request)).error:
                self._undo.update([undo] if undo else [])
                return
        self._collector.notice(f"the radio refuses {request.decode().strip()}, so {consequence}")

    async def _read_text(self, name: str, meaning: str) -> str:
        for _ in range(2):
            report = (await self._dialogue.request(codec.QUERIES[name][0], name)).report
            if report and report.fields:
                return str(report.fields[0])
        self._collector.notice(f"the radio refuses AT+{name}?, so its {meaning} is missing")
        return ""
