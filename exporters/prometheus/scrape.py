"""Gathers one scrape from the store, the alarms and the journal."""

from collections.abc import Collection, Iterable
from weakref import WeakKeyDictionary, WeakValueDictionary

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from bridge.alarms.alarm import Alarm
from bridge.exporter import ExporterHost
from bridge.http import paced
from bridge.model import Point
from bridge.store import Device
from exporters.prometheus import own
from exporters.prometheus.fast import Exposition, Layout, quoted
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
        """The bridge runs on between devices, but all that is said of one device is of one moment."""
        bridge, store, text = self._bridge, self._bridge.store, Exposition()
        others = {*bridge.journal.counts, *(alarm.device for alarm in bridge.alarms)} - store.devices.keys()
        async for device_id in paced([*store.devices, *sorted(others)]):
            store.expire()
            device, label = store.devices.get(device_id), quoted(device_id)
            if device:
                self._add_device(text, device, label)
            if device or device_id.rpartition(".")[2] == "bridge":
                # Counting from 0 lets `increase` see the first one.
                zeros = {event.name: 0 for event in device.catalogue.events} if device else {}
                for event_type, count in {**zeros, **bridge.journal.counts.get(device_id, {})}.items():
                    text.add(own.EVENTS, label, count, f",event_type={quoted(event_type)}")
            _add_alarms(text, bridge.alarms.of(device_id), label)
        return [generate_latest(self._registry), *[chunk async for chunk in paced(text.chunks())]]

    def _add_device(self, text: Exposition, device: Device, label: str) -> None:
        facts = {"site": device.site or self._bridge.name, "type": device.catalogue.type}
        facts |= {key: device.identity[key] for key in _IDENTITY if key in device.identity}
        text.add(own.DEVICE_INFO, label, 1, "".join(f",{key}={quoted(fact)}" for key, fact in facts.items()))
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
        # By identity, as a metric is slow to hash. The layout keeps its points, so their ids cannot be used again.
        key = tuple(part for p in device.points.values() for part in (id(p.metric), id(p.group), p.instance))
        layout = self._layouts.get(key) or Layout(device.points.values(), self._label_points)
        self._layouts[key], self._layout_of[device] = layout, (device.points, layout)
        return layout


def _add_alarms(text: Exposition, alarms: Iterable[Alarm], device: str) -> None:
    """Units share their key's series: their IDs are heard over the air."""
    alike: dict[tuple[str, str], list[Alarm]] = {}
    for alarm in alarms:
        alike.setdefault((alarm.key, alarm.severity), []).append(alarm)
    for (key, severity), group in alike.items():
        labels = f",alarm={quoted(key)},severity={quoted(severity)}"
        text.add(own.ALARM_ACTIVE, device, len(group), labels)
        text.add(own.ALARM_ACKNOWLEDGED, device, sum(alarm.acknowledged for alarm in group), labels)
        text.add(own.ALARM_SHELVED, device, sum(bool(alarm.shelved_until) for alarm in group), labels)
        text.add(own.ALARM_SINCE, device, min(alarm.since for alarm in group), labels)
