"""One watched site: the reports of its analysis become its readings and events."""

from collections import OrderedDict
from typing import Any

from bridge.collector import Collector
from bridge.model import Point

from . import analyses
from .calls import Calls
from .catalogue import CHANNEL_BUSY, SITE_ERRORS, SITE_GRANTS, SITE_MESSAGES
from .codec import Document, Frame, Line, Pages
from .database import same_name
from .screen import Readings, Screen
from .settings import Site

REPEAT_SECONDS = 5  # a control channel says each thing several times
MAX_RECENT = 1024


class Watch:
    """A site's points, counters and calls, which outlast its visits."""

    def __init__(self, collector: Collector[Any, Frame], site: Site, calls: Calls) -> None:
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
        self._recent: OrderedDict[tuple[object, ...], float] = OrderedDict()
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

    def see(self, screen: Screen, now: float) -> None:
        if not screen.analysing:
            return
        site, shown = self.site, screen["SystemStatus"] or screen["Analyze"]
        for key, name in (("SystemName", site.settings.system), ("SiteName", site.name)):
            if shown.get(key) and not same_name(shown[key], name):
                self.wrong_site = True
                return
        self.shown = True
        if site.settings.analysis == "activity_log":  # a quiet log is still a log
            self._heard(self._totals.copy(), now)
        elif site.settings.analysis == "system_status" and screen["SystemStatus"]:
            settled = now - self.began >= site.settings.settle
            self._heard(analyses.system_status(shown) if settled else {}, now)

    def hear(self, frame: Line | Document, now: float) -> None:
        analysis = self.site.settings.analysis
        if isinstance(frame, Line):
            if analysis == "activity_log" and (message := analyses.message(frame)):
                self._log(message, now)
        elif analysis in ("current_activity", "lcn_monitor"):
            footer = frame.root.find("Footer")
            if footer is None or footer.get("No") == "1":  # pages of two reports must not be mixed
                self._pages = Pages()
            if self._pages.add(frame.root):
                rows, self._pages = self._pages.rows(), Pages()
                if rows and (report := analyses.channels(rows, analysis, self.site.settings.system, self.site.name)):
                    self._channels(report, now)

    def _channels(self, report: analyses.Channels, now: float) -> None:
        self._calls.see(report.calls, now, self._collector.settings.timeout)
        if self._heard(report.readings, now, changing=report.busy):
            for number in report.busy:
                if number not in self._busy and len(self._busy) < analyses.MAX_CHANNELS:
                    instance = f"{self.site.instance}_{number}".lstrip("_")
                    self._busy[number] = CHANNEL_BUSY.at(instance, f"{self.site.name}: LCN {number} busy")
            self._collector.report({point: report.busy.get(number) for number, point in self._busy.items()})

    def _log(self, message: analyses.Message, now: float) -> None:
        self._totals[SITE_ERRORS if message.error else SITE_MESSAGES] += 1
        talkgroup, unit_id = message.talkgroup, message.unit_id
        events = []
        if message.grant and self._is_news(now, "grant", talkgroup, unit_id, message.channel):
            self._totals[SITE_GRANTS] += 1
            events.append("channel_grant")
        if message.emergency:
            # Updates name no unit. They are news only if we missed the grant.
            on_talkgroup = self._is_news(now, "emergency", talkgroup)
            if self._is_news(now, "emergency", talkgroup, unit_id) if unit_id else on_talkgroup:
                events.append("emergency")
        for event_type in events:
            self._collector.event(
                event_type,
                talkgroup=talkgroup,
                unit_id=unit_id,
                channel=message.channel,
                system_name=self.site.settings.system,
                site_name=self.site.name,
                raw=message.raw,
            )
        self._heard(self._totals.copy(), now)

    def _is_news(self, now: float, *what: object) -> bool:
        last = self._recent.pop(what, None)
        self._recent[what] = now
        if len(self._recent) > MAX_RECENT:
            self._recent.popitem(last=False)
        return last is None or now - last > REPEAT_SECONDS

    def _heard(self, readings: Readings | dict[Point, int], now: float, changing: object = None) -> bool:
        """Report twice an interval, or at once when `changing` has changed. True if it did."""
        self.last_heard = now
        if not readings or (changing == self._last and now - self._reported < self._collector.settings.interval / 2):
            return False
        self._reported, self._last = now, changing
        self._collector.report({self.site.points[point]: value for point, value in readings.items()}, every=self.every)
        return True
