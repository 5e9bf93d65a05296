"""Finds device families and exporters through entry points, and imports only those that are used."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bridge.collector import Family
from bridge.errors import BridgeError, UsageError, suggest
from bridge.exporter import Exporter

COLLECTORS = "radiobridge.collectors"
EXPORTERS = "radiobridge.exporters"


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=group)}


def _load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise BridgeError(f"cannot load the plugin {entry.name} ({entry.value}): {error}") from error


class Plugins:
    """A family's entry point is named for its `type`. An exporter's is named for its config section; where several
    share a section, they are named `<section>.<anything>`.
    """

    def __init__(self, extra: Iterable[Family] = ()) -> None:
        """`extra` families need no entry point: they serve programs that embed the bridge."""
        self._extra = {family.catalogue.type: family for family in extra}

    def family_names(self) -> list[str]:
        return sorted({*_installed(COLLECTORS), *self._extra})

    def family(self, name: str) -> Family:
        name = name.lower()
        if name not in self.family_names():
            raise UsageError(f"unknown device type {name}; {suggest(name, self.family_names())}")
        family: Family = self._extra.get(name) or _load(_installed(COLLECTORS)[name])
        return family

    def families(self) -> list[Family]:
        return sorted(map(self.family, self.family_names()), key=lambda family: family.catalogue.number)

    def section_names(self) -> list[str]:
        return sorted({name.partition(".")[0] for name in _installed(EXPORTERS)})

    def exporters_for(self, section: str) -> list[type[Exporter[Any]]]:
        return [_load(entry) for name, entry in _installed(EXPORTERS).items() if name.partition(".")[0] == section]

    def exporters(self) -> list[type[Exporter[Any]]]:
        return [_load(entry) for entry in _installed(EXPORTERS).values()]
