"""Gathers one scrape from the store, the alarms and the journal."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import chain
from weakref import WeakKeyDictionary, WeakValueDictionary

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from bridge.exporter import ExporterHost
from bridge.http import paced
from bridge.model import Catalogue, Point
from bridge.store import Device
from bridge.vocabulary import CORE_EVENTS, HUB_SITES, SHARED_EVENTS, bridge_of
from exporters.prometheus import own
from exporters.prometheus.alarm_series import AlarmSeries
from exporters.prometheus.fast import Exposition, Layout, label_text, quoted
from exporters.prometheus.health import BridgeHealth

_IDENTITY = ("model", "serial_number", "firmware")


class Scraper:
    def __init__(self, bridge: ExporterHost, label_points: Collection[str]) -> None:
        self._bridge = bridge
        self._label_points = label_points
        self._layouts: WeakValueDictionary[tuple[object, ...], Layout] = WeakValueDictionary()
        self._layout_of: WeakKeyDictionary[Device, tuple[dict[str, Point], Layout]] = WeakKeyDictionary()
        self._registry = CollectorRegistry()
        self._registry.register(BridgeHealth(bridge))
        ProcessCollector(registry=self._registry)

    async def scrape(self) -> list[bytes]:
        """The whole text at once."""
        return [chunk async for chunk in paced(await self.gather())]

    async def gather(self) -> Iterator[bytes]:
        """The text, which is written as it is taken.

        The bridge runs on between devices, but all of one device's readings are of one moment.
        """
        bridge, store, text = self._bridge, self._bridge.store, Exposition()
        alarms = AlarmSeries(bridge.alarms, bridge.name)
        bridges = {"bridge", *(f"{site}.bridge" for site in bridge.journal.notes(HUB_SITES))}
        others = {*bridges, *bridge.journal.counts, *alarms.by_device} - store.devices.keys()
        async for device_id in paced([*store.devices, *sorted(others)]):
            store.expire()
            device, label = store.devices.get(device_id), quoted(device_id)
            if device:
                self._add_device(text, device, label)
            if device or device_id == bridge_of(device_id):
                _add_events(text, label, device.catalogue if device else None, bridge.journal.counts.get(device_id, {}))
            alarms.add(text, device_id)
        return chain([generate_latest(self._registry)], text.chunks())

    def _add_device(self, text: Exposition, device: Device, label: str) -> None:
        facts = {"site": device.site or self._bridge.name, "type": device.catalogue.type}
        facts |= {key: device.identity[key] for key in _IDENTITY if key in device.identity}
        text.add(own.DEVICE_INFO, label, 1, label_text(facts))
        text.add(own.DEVICE_UP, label, device.up)
        if device.values:
            text.add_points(self._layout(device), label, device.values)
        if not device.site:  # a hub polls nothing of its sites'
            health = device.health
            text.add(own.LINK_OPEN, label, health.link_open)
            text.add(own.POLLS, label, health.polls)
            text.add(own.POLL_ERRORS, label, health.errors)
            text.add(own.POLLS_MISSED, label, health.missed)
            text.add(own.RECONNECTS, label, health.reconnects)
            text.add(own.POLL_DURATION, label, health.poll_seconds if device.up else None)
            text.add(own.LAST_SUCCESS, label, health.last_success)

    def _layout(self, device: Device) -> Layout:
        """The store either replaces a device's points or adds to them."""
        known = self._layout_of.get(device)
        if known and known[0] is device.points and len(known[1].points) == len(device.points):
            return known[1]
        key = _layout_key(tuple(device.points.values()))
        layout = self._layouts.get(key) or Layout(device.points.values(), self._label_points)
        self._layouts[key], self._layout_of[device] = layout, (device.points, layout)
        return layout


@lru_cache(maxsize=64)  # like devices share their points
def _layout_key(points: tuple[Point, ...]) -> tuple[object, ...]:
    """By identity, as a metric is slow to hash. A layout keeps its points, so their ids cannot be used again."""
    return tuple(part for p in points for part in (id(p.metric), id(p.group), p.instance))


def _add_events(text: Exposition, device: str, catalogue: Catalogue | None, counts: Mapping[str, int]) -> None:
    known = _event_labels(catalogue)
    for name in {**known, **counts}:
        text.add(own.EVENTS, device, counts.get(name, 0), known.get(name) or label_text({"event_type": name}))


@lru_cache(maxsize=256)
def _event_labels(catalogue: Catalogue | None) -> dict[str, str]:
    """For each type that a device can have, or with None a bridge. Counting from 0 lets `increase` see the first."""
    types = [*(event.name for event in CORE_EVENTS), "maintenance"]
    if catalogue:
        unknown = not (catalogue.points or catalogue.shared)  # on a hub, a family that it lacks
        types += [*(event.name for event in catalogue.events), *(sorted(SHARED_EVENTS) if unknown else ())]
    return {name: label_text({"event_type": name}) for name in types}
