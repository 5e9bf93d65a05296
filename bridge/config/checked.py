"""A config that has been read and checked. `bridge.config.load` makes one."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from bridge.alarms.rules import Rule
from bridge.collector import Family
from bridge.config.settings import AlarmSettings, CoreSettings, DeviceSettings
from bridge.model import AlarmType, Point


class ExporterKind(Protocol):
    """A subclass of `bridge.exporter.Exporter`, which explains each of these."""

    section: str
    needs: tuple[str, ...]
    alarms: tuple[AlarmType, ...]
    adds_devices: bool

    def __call__(self, bridge: Any, settings: Any) -> Any: ...


class Families(Protocol):
    """The installed device families, as `bridge.plugins.Plugins` finds them."""

    def family(self, name: str) -> Family: ...

    def families(self) -> list[Family]: ...


@dataclass(frozen=True)
class DeviceConfig:
    id: str
    family: Family
    settings: DeviceSettings

    def points(self) -> dict[str, Point]:
        return {point.key: point for point in self.family.points(self.settings)}


@dataclass(frozen=True)
class Config:
    core: CoreSettings
    devices: dict[str, DeviceConfig]
    alarms: dict[str, AlarmSettings]
    rules: dict[str, list[Rule]]  # by device
    sections: dict[str, Any]  # each exporter's settings, by the section's key
    exporters: tuple[ExporterKind, ...]  # those whose section is there
    plugins: Families
    warnings: tuple[str, ...] = ()  # a line for each value that is valid, but probably not what was meant
    rejected: tuple[str, ...] = ()  # a line for each mistake that `load_usable_config` worked around
    files: frozenset[Path] = frozenset()  # each path that it names

    @property
    def name(self) -> str:
        return self.core.name

    @property
    def state_dir(self) -> Path:
        return self.core.state_dir or default_state_dir(self.name)

    @property
    def is_hub(self) -> bool:
        return any(kind.adds_devices for kind in self.exporters)


def default_state_dir(name: str) -> Path:
    """`STATE_DIRECTORY` is how systemd names the directory that it made for the service."""
    if chosen := os.environ.get("STATE_DIRECTORY"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "radiobridge", name)
