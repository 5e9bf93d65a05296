"""When each device's counters last started anew (RFC 2578, 7.1.10)."""

from collections.abc import Callable

from bridge.model import Kind
from bridge.store import Changes, Device


class Breaks:
    def __init__(self, ticks: Callable[[], int]) -> None:
        self._ticks = ticks
        self._stamps: dict[Device, int] = {}
        self._counts: dict[Device, dict[str, float]] = {}  # unlike the device's values, they outlast an outage

    def of(self, device: Device) -> int:
        return self._stamps.get(device, 0)

    def added(self, device: Device) -> None:
        self._stamps[device] = self._ticks()

    def removed(self, device: Device) -> None:
        self._stamps.pop(device, None)
        self._counts.pop(device, None)

    def described(self, device: Device) -> None:
        known = self._counts.get(device, {})
        self._counts[device] = {k: known.get(k, 0) for k, p in device.points.items() if p.metric.kind is Kind.COUNTER}
        self.updated(device, device.values)

    def updated(self, device: Device, changes: Changes) -> None:
        counts = self._counts.get(device, {})
        for key, before in counts.items():
            if isinstance(count := changes.get(key), int | float):
                counts[key] = count
                if count < before:
                    self._stamps[device] = self._ticks()
