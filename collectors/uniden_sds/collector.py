"""Reads a scanner's screen, by its pushes and by asking."""

import contextlib
import math
import time
from typing import Any

from bridge.collector import LIVE_INTERVALS, Collector, CollectorHost
from bridge.controls import Control
from bridge.errors import DeviceError, NoReply, Refused, Rejected
from bridge.model import Value

from . import analyses
from .avoids import Avoids
from .calls import Calls, Counters
from .catalogue import SCANNER_POINTS
from .codec import Decoder, Document, Frame, Garbled
from .controls import Controls
from .database import UnknownSite
from .dialogue import Dialogue
from .emergencies import Emergencies
from .monitor import SiteMonitor
from .screen import Screen
from .settings import ScannerSettings
from .stalls import stall

RENEW_SECONDS = 60  # pushes stop by themselves after about 183 s
SILENT_PUSHES = 3  # missed in a row, before they are asked for again
UNHEEDED_REQUESTS = 3  # for pushes, before the owner is told that none come
_RETUNING = frozenset((b"JPM", b"AST", b"QSH", b"HLD", b"NXT", b"PRV", b"AVD", b"FQK", b"SQK", b"DQK", b"MSB", b"KEY"))
_POINTS = {point.key: point for point in SCANNER_POINTS}


class ScannerCollector(Collector[ScannerSettings, Frame]):
    serial_advice = "choose Serial Port on the scanner when it asks for the USB mode"

    def __init__(self, runner: CollectorHost, settings: ScannerSettings) -> None:
        super().__init__(runner, settings)
        self._dialogue = Dialogue(self, self._see)
        self._counters = Counters(settings.talkgroup_points())
        self._calls = Calls(self.event, self._counters)
        self._avoids = Avoids(self._dialogue, self)
        self._emergencies = Emergencies(self.event)
        sites = settings.sites()
        self._monitor = SiteMonitor(self, self._dialogue, sites, self._counters, self._emergencies) if sites else None
        self._left_to_sites = {point for site in sites for point in site.points.values()}.intersection(SCANNER_POINTS)
        self._model = ""
        self._first_poll = True
        self._pushed: Screen | None = None  # the latest screen, if it was pushed and no poll has used it
        self._pushed_at = self._reported_at = self._asked_for_pushes = -math.inf
        self._pushes_refused = self._stopping = False
        self._unheeded = 0
        self._gist: object = None

    def decoder(self) -> Decoder:
        return Decoder(self.settings.push_interval, self._dialogue.moment)

    async def resynchronize(self) -> None:
        """The dialogue does this itself, since a read that it sent twice also leaves a reply on its way."""

    async def setup(self) -> None:
        self._model, firmware = await self._dialogue.identity()
        identity = {"model": self._model, "firmware": firmware.removeprefix("Version").strip()}
        self.identify(**{key: text for key, text in identity.items() if text})
        for command, key in (("MDL", "model"), ("VER", "firmware")):
            if not identity[key]:
                self.notice(f"the scanner does not take {command}, so its {key} is unknown")

    async def poll(self) -> None:
        screen, self._pushed = self._pushed, None
        age = time.monotonic() - self._pushed_at
        if screen is None or age > 1.5 * self.settings.push_interval:
            screen = await self._dialogue.screen()
        else:
            self._report(screen, age)
        if self._first_poll:  # it only reads, so that a one-shot command leaves the scanner as it found it
            self._first_poll = False
            self.poll_soon()
            return
        await self._keep_pushing()
        if self._monitor:
            await self._monitor.tend(screen)

    async def check(self) -> None:
        if self._monitor:
            await self._monitor.look_up(await self._dialogue.screen())
            if self._monitor.problems:
                raise UnknownSite(self._monitor.problems)

    def on_frame(self, frame: Frame) -> None:
        if isinstance(frame, Document):
            if frame.command in ("PSI", "") and frame.root.tag == "ScannerInfo":
                self._see(Screen(frame.root), pushed=True)
            elif frame.root.tag == "GLT":
                self._dialogue.take_page(frame.root)
            elif frame.root.tag == "AST" and self._monitor:
                self._monitor.hear(frame, time.monotonic())
        elif isinstance(frame, Garbled):
            if frame.reason.startswith("a document") and not frame.cut_off:
                self.notice(f"{frame.reason}, so what it said is missing; `radiobridge record` can capture it")
        elif self._monitor:
            self._monitor.hear(frame, time.monotonic())
        elif message := analyses.message(frame):  # a log that we did not start
            self._emergencies.hear(message, time.monotonic())

    def before_sending(self, data: bytes) -> None:
        if data[:3] in _RETUNING and not self._stopping and self._emergencies.going_on(time.monotonic()):
            raise Refused("the scanner is following an emergency call; try again when it has ended")

    async def execute(self, control: Control, value: Any) -> Value | None:
        if self._monitor and control.key == "frequency":
            raise Refused("the scanner monitors a site; remove system_status to tune it")
        try:
            result = await Controls(self._dialogue, self._model, self._avoids, self._stall).execute(control.key, value)
        finally:
            self._pushed = None  # it is from before the change
        if point := _POINTS.get(control.key):
            self.report({point: result})
        return result

    def on_down(self) -> None:
        self._calls.lose_sight()
        self._avoids.lose_sight()
        self._unheeded = 0
        self._pushed, self._gist, self._pushes_refused = None, None, False
        self._pushed_at = self._asked_for_pushes = -math.inf
        if self._monitor:
            self._monitor.start_afresh()

    async def shutdown(self) -> None:
        self._stopping = True  # nobody will read the log any more, whatever is in it
        try:
            if self._monitor:
                await self._monitor.stop()
            if self._asked_for_pushes > -math.inf:
                with contextlib.suppress(DeviceError):  # they also stop by themselves
                    await self._dialogue.write("PSI", 0, timeout=self._dialogue.moment)
        finally:
            self._calls.lose_sight()

    async def _keep_pushing(self) -> None:
        now, every = time.monotonic(), self.settings.push_interval
        silent = now - max(self._pushed_at, self._asked_for_pushes) > SILENT_PUSHES * every
        if every and (now - self._asked_for_pushes >= RENEW_SECONDS or (silent and not self._pushes_refused)):
            self._asked_for_pushes, self._pushes_refused = now, False
            try:
                await self._dialogue.write("PSI", round(every * 1000), timeout=self._dialogue.moment)
            except (NoReply, Rejected) as error:  # polls go on with GSI
                self._pushes_refused = isinstance(error, Rejected)
            self._unheeded += 1
            if self._pushes_refused or self._unheeded > UNHEEDED_REQUESTS:
                self.notice(
                    "the scanner does not push its screen when asked with PSI, so calls between polls are missed"
                )

    def _see(self, screen: Screen, *, pushed: bool = False) -> None:
        now, interval = time.monotonic(), self.settings.interval
        self._pushed = screen if pushed else None
        if pushed:
            self._pushed_at, self._unheeded = now, 0
            if RENEW_SECONDS <= now - self._asked_for_pushes < math.inf:
                self.poll_soon()  # the next poll may be further off than the end of the pushes
        calls = screen.calls()
        changed = calls is not None and self._calls.see(calls, now, LIVE_INTERVALS * interval)
        self.alarm("weather_alert", screen.weather_alert, screen["WxMode"].get("SAME", ""))
        if self._monitor:
            self._monitor.see(screen, now)
        # While it scans, each push names another channel. Only news is worth a report between polls.
        gist = (screen.weather_alert, screen.receiving, screen.scanning or screen.mode)
        if not pushed or changed or gist != self._gist or now - self._reported_at > 1.5 * interval:
            self._gist = gist
            self._report(screen)

    def _report(self, screen: Screen, age: float = 0) -> None:
        self._reported_at = time.monotonic() - age
        readings = screen.readings()
        readings.update(self._counters.readings)
        for point in self._left_to_sites:
            del readings[point]
        self.report(readings, age=age)
        where = "" if self._monitor and self._monitor.is_ours(screen) else self._stall(screen)
        self.trouble("not_scanning", where)
        if where and self.visiting:  # it ends long before the alarm is due
            self.notice(f"the scanner is not scanning: {where}")

    def _stall(self, screen: Screen) -> str:
        return stall(screen, self._calls.longest())
