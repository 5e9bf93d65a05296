"""Keeps the history of readings."""

from pathlib import Path

from bridge.history.series import Series, Step
from bridge.history.settings import HistorySettings
from bridge.model import Point
from bridge.state import StateDirectory
from bridge.store import Device, Observer, Store


class History(Observer):
    def __init__(self, state: StateDirectory, store: Store, settings: HistorySettings) -> None:
        self.settings = settings  # a reload replaces it
        self.failure = ""  # why nothing can be stored at present

    async def open(self) -> None:
        """It raises nothing, and holds up no start."""

    async def close(self) -> None: ...

    async def flush(self) -> None:
        """Store all that has been gathered, within a deadline."""

    def tick(self) -> None: ...

    def keeps(self, device: Device, point: Point) -> bool:
        raise NotImplementedError

    async def read(self, device_id: str, point: str, since: float, until: float, step: Step | None = None) -> Series:
        raise NotImplementedError


def read_stored(folder: Path, device_id: str, point: str, since: float, until: float, step: Step | None) -> Series:
    raise NotImplementedError
