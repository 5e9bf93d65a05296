"""One watched site: the reports of its analysis become its readings and events."""

from typing import Any

from bridge.collector import Collector
from bridge.model import Point

from . import analyses
from .calls import Calls
from .catalogue import CHANNEL_BUSY, SITE_ERRORS, SITE_GRANTS, SITE_MESSAGES
from .codec import Document, Frame, Line, Pages, footer_of
from .database import same_name
from .emergencies import Emergencies
from .recent import MAX_RECENT, REPEAT_SECONDS, Recent
from .screen import Readings, Screen
from .settings import Site


class Watch:
    """A site's points, counters and calls, which outlast its visits."""

    def __init__(
        self, collector: Collector[Any, Frame], site: Site, calls: Calls, emergencies: Emergencies | None = None
    ) -> None:
        self.site = site
        self.index: int | None = None
        self.problem = ""
        self.false_starts = 0
        self.not_before = 0.0
        self.every: float | None = None  # the time between visits, where there are other sites
        self._collector = collector
        self._calls = calls
        self._totals = {SITE_MESSAGES: 0, SITE_ERRORS: 0, SITE_GRANTS: 0}
        self._busy: dict[int, Point] = {}
        self._grants = Recent(REPEAT_SECONDS, MAX_RECENT)
        self._emergencies = emergencies or Emergencies(collector.event)
        self.arrive(0)

    def arrive(self, now: float) -> None:
        self.began = now
        self.last_heard: float | None = None
        self.shown = False  # the screen has shown the analysis
        self.wrong_site = False
        self._pages = Pages()
        self._reported = float("-inf")
        self._last: object = None

    def leave(self) -> None:
        """The site's summary stays until it is stale, but what each channel does now is no longer known."""
        self._calls.lose_sight()
        if self._busy:
            self._collector.report(dict.fromkeys(self._busy.values()))

    def may_be_on(self, screen: Screen) -> bool:
        """Whether the analysis on the screen names no other site."""
        shown = screen["SystemStatus"] or screen["Analyze"]
        names = (("SystemName", self.site.settings.system), ("SiteName", self.site.name))
        return all(not shown.get(key) or same_name(shown[key], name) for key, name in names)

    def see(self, screen: Screen, now: float) -> None:
        if not screen.analysing:
            return
        if not self.may_be_on(screen):
            self.wrong_site = True
            return
        site = self.site
        self.shown = True
        if site.settings.analysis == "activity_log":  # a quiet log is still a log
            self._heard(self._totals.copy(), now)
        elif site.settings.analysis == "system_status" and screen["SystemStatus"]:
            settled = now - self.began >= site.settings.settle
            self._heard(analyses.system_status(screen["SystemStatus"]) if settled else {}, now)

    def hear(self, frame: Line | Document, now: float) -> None:
        analysis = self.site.settings.analysis
        if isinstance(frame, Line):
            if analysis == "activity_log" and (message := analyses.message(frame)):
                self._log(message, now)
        elif analysis in ("current_activity", "lcn_monitor"):
            footer = footer_of(frame.root)
            if footer is None or footer.get("No") == "1":  # pages of two reports must not be mixed
                self._pages = Pages()
            if self._pages.add(frame.root):
                rows, self._pages = self._pages.rows(), Pages()
                if rows and (report := analyses.channels(rows, analysis, self.site.settings.system, self.site.name)):
                    self._channels(report, now)

    def _channels(self, report: analyses.Channels, now: float) -> None:
        self._calls.see(report.calls, now, self._collector.settings.timeout)
        self._heard(report.readings, now, report.busy)

    def _log(self, message: analyses.Message, now: float) -> None:
        self._totals[SITE_ERRORS if message.error else SITE_MESSAGES] += 1
        talkgroup, unit_id = message.talkgroup, message.unit_id
        if message.grant and self._grants.is_news(now, talkgroup, unit_id, message.channel):
            self._totals[SITE_GRANTS] += 1
            self._collector.event(
                "channel_grant",
                talkgroup=talkgroup,
                unit_id=unit_id,
                channel=message.channel,
                system_name=self.site.settings.system,
                site_name=self.site.name,
                raw=message.raw,
            )
        self._emergencies.hear(message, now, self.site.settings.system, self.site.name)
        self._heard(self._totals.copy(), now)

    def _heard(self, readings: Readings | dict[Point, int], now: float, busy: dict[int, bool] | None = None) -> None:
        """Report twice an interval, or at once when other channels are `busy`."""
        self.last_heard = now
        if not readings or (busy == self._last and now - self._reported < self._collector.settings.interval / 2):
            return
        self._reported, self._last = now, busy
        whole: Readings = {self.site.points[point]: value for point, value in readings.items()}
        if busy is not None:
            for number in busy:
                if number not in self._busy and len(self._busy) < analyses.MAX_CHANNELS:
                    instance = f"{self.site.instance}_{number}".lstrip("_")
                    self._busy[number] = CHANNEL_BUSY.at(instance, f"{self.site.name}: LCN {number} busy")
            whole |= {point: busy.get(number) for number, point in self._busy.items()}
        self._collector.report(whole, every=self.every)
