"""One device's share of the store, the alarms and the state directory. Its collector can reach no other device's."""

from collections.abc import Mapping
from typing import Any

from bridge.alarms.engine import Alarms
from bridge.model import AlarmType, Point, Severity, Value, in_words
from bridge.state import StateDirectory
from bridge.store import Device, Store


class Reporter:
    def __init__(self, device: Device, store: Store, alarms: Alarms, state: StateDirectory) -> None:
        self._device = device
        self._store = store
        self._alarms = alarms
        self._state = state

    def report(self, readings: Mapping[Point, Value | None], lifetime: float) -> None:
        self._store.update(self._device, readings, lifetime)

    def reading(self, point: Point) -> Value | None:
        self._store.expire()
        return self._device.values.get(point.key)

    def identify(self, identity: dict[str, str]) -> None:
        self._store.describe(self._device, identity=identity)

    def alarm(self, key: str, active: bool | None, detail: str) -> None:
        self._alarms.condition(self._device.id, self.alarm_type(key), active, detail)

    def alarm_is_active(self, key: str) -> bool:
        return self._alarms.get(self._device.id, key) is not None

    def trouble(self, key: str, detail: str) -> None:
        self._alarms.trouble(self._device.id, self.alarm_type(key), detail)

    def latch(self, key: str, detail: str) -> None:
        self._alarms.latch(self._device.id, self.alarm_type(key), detail)

    def passing_alarm(self, key: str, detail: str) -> None:
        self._alarms.passing(self._device.id, self.alarm_type(key), detail)

    def alarm_type(self, key: str) -> AlarmType:
        """A device may name a fault that the catalogue has never heard of."""
        return self._device.catalogue.alarm.get(key) or AlarmType(key, Severity.MAJOR, in_words(key))

    def recall(self) -> dict[str, Any]:
        return self._state.load(f"device-{self._device.id}")

    async def remember(self, data: dict[str, Any]) -> None:
        await self._state.store(f"device-{self._device.id}", data)
