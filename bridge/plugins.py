"""Finds device families, profiles and exporters through entry points, and imports only those that are used."""

import contextlib
import copy
from collections.abc import Collection, Iterable
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Protocol

from bridge.clashes import refuse_clashes
from bridge.collector import Demo, Family
from bridge.config.fields import Section
from bridge.errors import BridgeError, UsageError, suggest
from bridge.exporter import Exporter
from bridge.model import Catalogue

COLLECTORS = "radiobridge.collectors"
EXPORTERS = "radiobridge.exporters"
PROFILES = "radiobridge.profiles"


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=group)}


def _load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise BridgeError(f"cannot load the plugin {entry.name} ({entry.value}): {error}") from error


def _profiles(folder: Path | None) -> "Profiles":
    if "library" not in _installed(PROFILES):
        raise BridgeError("this installation lacks the profiles; install radiobridge again")
    profiles: Profiles = _load(_installed(PROFILES)["library"])(folder)
    return profiles


class Profiles(Protocol):
    """The shipped profiles, and those in a user's folder."""

    def names(self) -> list[str]: ...

    def family(self, name: str) -> Family:
        """The same object for as long as its file stays the same. Raises `ConfigError`."""

    def mistakes(self, taken: Collection[str]) -> list[str]:
        """In the user's folder, a line each. `taken` are the names that no profile may have."""

    def demos(self) -> dict[str, Demo]: ...

    def form(self) -> type[Section]:
        """What a profile's file is checked against."""


class Plugins:
    """A family's entry point is named for its `type`. An exporter's is named for its config section; where several
    share a section, they are named `<section>.<anything>`.
    """

    def __init__(self, extra: Iterable[Family] = ()) -> None:
        """`extra` families need no entry point: they serve programs that embed the bridge."""
        self._extra = {family.catalogue.type: family for family in extra}

    @cached_property
    def profiles(self) -> Profiles:
        return _profiles(None)

    def with_profiles(self, folder: Path) -> "Plugins":
        """Raises `UsageError` if the folder cannot be read."""
        plugins = copy.copy(self)
        plugins.profiles = _profiles(folder)
        return plugins

    def family_names(self) -> list[str]:
        """Of the families that are written as code."""
        return sorted({*_installed(COLLECTORS), *self._extra})

    def types(self) -> list[str]:
        """Those and the profiles."""
        return sorted({*self.family_names(), *self.profiles.names()})

    def family(self, name: str) -> Family:
        name = name.lower()
        if name not in self.family_names():
            if name in self.profiles.names():
                return self.profiles.family(name)
            raise UsageError(f"unknown device type {name}; {suggest(name, self.types())}")
        family: Family = self._extra.get(name) or _load(_installed(COLLECTORS)[name])
        return family

    def families(self) -> list[Family]:
        return sorted(map(self.family, self.family_names()), key=lambda family: family.catalogue.number)

    def catalogues(self) -> tuple[Catalogue, ...]:
        """Each family's, and the one that stands for all profiles."""
        from bridge.equipment import EQUIPMENT

        return (*(family.catalogue for family in self.families()), EQUIPMENT)

    def refuse_clashes(self) -> None:
        """Among all that are installed, as a hub or a later config may need any of them."""
        from bridge.equipment import EQUIPMENT

        catalogues = [EQUIPMENT]
        for name in self.family_names():
            with contextlib.suppress(BridgeError):  # one that cannot be loaded is the worry of a config that uses it
                catalogues.append(self.family(name).catalogue)
        refuse_clashes(catalogues)

    def demos(self) -> list[tuple[Family, Demo]]:
        of_profiles = [(self.family(name), demo) for name, demo in self.profiles.demos().items()]
        return [(family, family.demo) for family in self.families() if family.demo] + of_profiles

    def section_names(self) -> list[str]:
        return sorted({name.partition(".")[0] for name in _installed(EXPORTERS)})

    def exporters_for(self, section: str) -> list[type[Exporter[Any]]]:
        return [_load(entry) for name, entry in _installed(EXPORTERS).items() if name.partition(".")[0] == section]

    def exporters(self) -> list[type[Exporter[Any]]]:
        return [_load(entry) for entry in _installed(EXPORTERS).values()]
