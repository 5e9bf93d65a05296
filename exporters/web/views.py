"""What the page is told. Every list is cut to a length, and says how long it would have been."""

import heapq
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from operator import attrgetter
from typing import Any, TypeAlias

from bridge import __version__
from bridge.alarms.alarm import Alarm
from bridge.exporter import ExporterHost
from bridge.journal.event import EMERGENCIES
from bridge.journal.query import Query
from bridge.model import Point, Role, Severity, Value, in_words
from bridge.moved import keep_old_names
from bridge.store import Device, Label
from bridge.times import rfc3339
from bridge.vocabulary import SILENCING, bridge_of, site_of
from exporters.web.trends import STEP_SECONDS, Trend

keep_old_names(__name__)

Json: TypeAlias = dict[str, Any]
PAGE = 24  # devices
MAX_SITES = 1000
MAX_ALARMS = 200
MAX_CALLS = 20
MAX_EVENTS = 100
STATES = (*(severity.value for severity in Severity), "ok")  # worst first
_RANK = {state: rank for rank, state in enumerate(STATES)}
_NO_LABEL = Label()
_urgency = attrgetter("urgency")
_WARNING, _OK = _RANK[Severity.WARNING], _RANK["ok"]


@dataclass(slots=True)
class _Tally:
    rank: int = _OK
    devices: int = 0
    down: int = 0
    alarms: int = 0  # not shelved

    def json(self) -> Json:
        return {"state": STATES[self.rank], "devices": self.devices, "down": self.down, "alarms": self.alarms}


class Views:
    def __init__(self, bridge: ExporterHost, trends: Mapping[str, Trend]) -> None:
        self._bridge = bridge
        self._trends = trends

    def status(self, site: str, find: str, page: int, find_alarm: str = "") -> Json:
        """All sites or one. `find` narrows the sites and devices that are listed, and `find_alarm` the alarms. Neither
        narrows the verdict. The calls are always those of all sites, so that a look at one site cannot hide any.
        """
        bridge, journal, name, labels = self._bridge, self._bridge.journal, self._bridge.name, self._bridge.store.labels
        by_site: dict[str, list[Device]] = defaultdict(list)
        for device in bridge.store.devices.values():
            by_site[device.site or name].append(device)
        sites, ranks = self._tally(by_site)
        is_hub = len(sites) > 1 or bridge.config.is_hub
        if not site and len(sites) > 1 and sites[name] == _Tally():
            del sites[name]  # a hub with no devices and no trouble of its own is not a site
        scope = ([sites[site]] if site in sites else []) if site else list(sites.values())
        total = _Tally(min((tally.rank for tally in scope), default=_WARNING))
        for tally in scope:
            total.devices += tally.devices
            total.down += tally.down
            total.alarms += tally.alarms

        order = sorted(sites, key=lambda key: (sites[key].rank, key))
        groups = [by_site[key] for key in ([site] if site else order)]
        if find:
            groups = [[device for device in group if find in self._called(device.id)] for group in groups]
        count = sum(map(len, groups))
        pages = max(1, -(-count // PAGE))
        page = min(page, pages)
        ordered: Iterable[list[Device]] = groups
        if count > PAGE or is_hub:  # otherwise cards keep the config's order, and do not jump about
            ordered = (sorted(group, key=lambda device: ranks.get(device.id, _OK)) for group in groups)
        shown = list(islice(chain.from_iterable(ordered), (page - 1) * PAGE, page * PAGE))

        alarms = [alarm for alarm in bridge.alarms if not site or self._site_of(alarm.device) == site]
        calls = [a for a in bridge.alarms if a.key in EMERGENCIES and not (a.acknowledged or a.shelved_until)]
        latest_calls = heapq.nlargest(MAX_CALLS, calls, lambda alarm: alarm.last or alarm.since)
        matching = [alarm for alarm in alarms if self._has_words(alarm, find_alarm)] if find_alarm else alarms
        worst, first = heapq.nsmallest(MAX_ALARMS, matching, _urgency), heapq.nsmallest(1, alarms, _urgency)
        listed = order if is_hub and not site else []
        listed = [key for key in listed if find in self._called(self._id_of(key))] if find else listed
        resting = {
            key: end for key, end in bridge.alarms.maintenance.ends().items() if site in ("", self._site_of(key))
        }
        named = {*resting, *(device.id for device in shown), *(a.device for a in (*worst, *first, *latest_calls))}
        named |= {"bridge", *map(bridge_of, named), *map(self._id_of, [*listed[:MAX_SITES], site or name])}
        return {
            "name": name,
            "version": __version__,
            "time": rfc3339(time.time()),
            "uptime": round(time.monotonic() - bridge.started),
            "hub": is_hub,
            "trend_step": STEP_SECONDS,
            "summary": total.json() | {"sites": len(scope)},
            "sites": [{"site": key} | sites[key].json() for key in listed[:MAX_SITES]],
            "sites_total": len(listed),
            "alarms": list(map(_alarm, worst)),
            "alarms_total": len(matching),
            "alarms_shelved": len(alarms) - total.alarms,
            "worst": next(map(_alarm, first), None),
            "calls": list(map(_alarm, latest_calls)),
            "calls_total": len(calls),
            "calls_shelved": sum(bool(alarm.shelved_until) for alarm in alarms if alarm.key in EMERGENCIES),
            "maintenance": {key: rfc3339(end) for key, end in resting.items()},
            "labels": {key: label for key in named & labels.keys() if (label := labels[key].payload())},
            "devices": [self._card(device, ranks.get(device.id, _OK)) for device in shown],
            "devices_total": count,
            "page": page,
            "pages": pages,
            "destinations": [
                {"name": d.name, "connected": d.connected, "last_error": d.last_error, "backlog": d.backlog}
                for d in journal.destinations.values()
            ],
            "journal": {"seq": journal.last_seq, "lost": journal.lost, "failure": journal.failure},
        }

    def device(self, device: Device) -> Json:
        """Every point, with a sensor's cut-offs, extremes and status folded into its reading."""
        points = device.points
        own = [p for p in points.values() if not (p.metric.of and _key(p, p.metric.of.name) in points)]
        return {
            "id": device.id,
            "up": device.up,
            "identity": device.identity,
            "readings": [_reading(device, point) for point in own],
            "history": [point.key for point in own if self._bridge.history.keeps(device, point)],
            "controls": {
                key: {"title": in_words(key), "description": control.description} | control.payload()
                for key, control in device.controls.items()
                if control not in SILENCING
            },
        }

    def events(self, site: str, kind: str, find: str) -> Json:
        """Newest first, and only of those in memory."""
        query = Query(site=site_in_ids(self._bridge, site), kind=kind, words=find.split())
        found = list(islice(filter(query.matches, reversed(self._bridge.journal.recent)), MAX_EVENTS + 1))
        return {"events": [event.payload() for event in found[:MAX_EVENTS]], "more": len(found) > MAX_EVENTS}

    def _site_of(self, device_id: str) -> str:
        return site_of(device_id, self._bridge.name)

    def _id_of(self, site: str) -> str:
        return "bridge" if site == self._bridge.name else f"{site}.bridge"

    def _called(self, device_id: str) -> str:
        """All that a device or a site may be looked up by."""
        label, site_id = self._bridge.store.labels.get, bridge_of(device_id)
        own = self._site_of(device_id) if device_id == site_id else device_id
        return f"{own}\n{label(device_id, _NO_LABEL).title}\n{label(site_id, _NO_LABEL).title}".lower()

    def _has_words(self, alarm: Alarm, words: str) -> bool:
        state = "shelved" if alarm.shelved_until else "" if alarm.acknowledged else "unacknowledged"
        text = f"{alarm.device} {self._called(alarm.device)} {alarm.id} {alarm.severity} {state} {alarm.text}".lower()
        return all(word in text for word in words.split())

    def _tally(self, by_site: Mapping[str, list[Device]]) -> tuple[dict[str, _Tally], dict[str, int]]:
        """Each site's tally, and the rank of each device that is not well. What is down is never well."""
        bridge, name = self._bridge, self._bridge.name
        sites = {name: _Tally()} | {site: _Tally(devices=len(devices)) for site, devices in by_site.items()}
        ranks: dict[str, int] = {}
        for device in bridge.store.devices.values():
            if not device.up:
                tally = sites[device.site or name]
                tally.down += 1
                tally.rank = ranks[device.id] = _WARNING
        if not all(destination.connected for destination in bridge.journal.destinations.values()):
            sites[name].rank = _WARNING
        for alarm in bridge.alarms:
            site = self._site_of(alarm.device)
            tally = sites.get(site) or sites.setdefault(site, _Tally())
            if not alarm.shelved_until:
                rank = _RANK[alarm.severity]
                tally.alarms += 1
                tally.rank = min(tally.rank, rank)
                ranks[alarm.device] = min(ranks.get(alarm.device, _OK), rank)
        return sites, ranks

    def _card(self, device: Device, rank: int) -> Json:
        trend, health = self._trends[device.id], device.health
        link = {
            "url": device.link,
            "open": health.link_open,
            "polls": health.polls,
            "errors": health.errors,
            "reconnects": health.reconnects,
            "poll_seconds": health.poll_seconds if device.up else None,
            "last_success": rfc3339(health.last_success) if health.last_success else None,
            "last_error": health.last_error,
        }
        return {
            "id": device.id,
            "site": device.site or self._bridge.name,
            "type": device.catalogue.type,
            "title": device.catalogue.title,
            "model": device.identity.get("model"),
            "up": device.up,
            "state": STATES[rank],
            "alarms": sum(not alarm.shelved_until for alarm in self._bridge.alarms.of(device.id)),
            "readings": [_reading(device, point) | {"trend": trend.of(point)} for point in trend.main],
            "history": [point.key for point in trend.main if self._bridge.history.keeps(device, point)],
            "has_controls": any(control not in SILENCING for control in device.controls.values()),
            "link": None if device.site else link,
        }


def site_in_ids(bridge: ExporterHost, site: str) -> str | None:
    """A site as a `Query` takes it."""
    return "" if site == bridge.name else site or None


def _alarm(alarm: Alarm) -> Json:
    return {"device": alarm.device, "of_unit": alarm.of_unit} | alarm.payload()


def _key(point: Point, metric_name: str) -> str:
    """The key of another metric of the same instance."""
    return f"{point.instance}_{metric_name}" if point.instance else metric_name


def _reading(device: Device, point: Point) -> Json:
    metric = point.metric
    details: dict[str, Value | None] = {
        role.value: device.values.get(key)
        for role in Role
        if (key := f"{point.key}_{role.value}") in device.points and device.points[key].metric.role is role
    }
    return {
        "key": point.key,
        "title": point.title,
        "kind": metric.kind.value,
        "unit": metric.unit.value,
        "decimals": metric.decimals,
        "value": device.values.get(point.key),
        **details,
    }
