"""Finds a site's index from the names that its owner gave, through the scanner's GLT lists or on its screen."""

import difflib
from collections.abc import Iterable
from typing import NamedTuple

from bridge.errors import BadReply, DeviceError

from .codec import NO_INDEX, index, integer
from .dialogue import Dialogue
from .screen import Screen
from .settings import Site

FULL_DATABASE = NO_INDEX
SEARCH_WITH_SCAN = 0xFE000000
MAX_CANDIDATES = 12


class UnknownSite(DeviceError):
    """The names fit no site in the scanner, or more than one."""


class AmbiguousSite(UnknownSite):
    """More than one."""


class Entry(NamedTuple):
    handle: int  # the scanner's index
    name: str
    path: str  # the names from its list down


def same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def index_on_screen(site: Site, screen: Screen) -> int | None:
    """The site's index, if the scan is passing it. This reaches the Full Database without listing it."""
    names = {"Site": site.name, "System": site.settings.system, "MonitorList": site.settings.favorites_list}
    shown = all(name is None or same_name(screen[tag].get("Name", ""), name) for tag, name in names.items())
    return index(screen["Site"].get("Index")) if shown else None


class Database:
    """Reads each list once, so it is good for one look-up of all the sites."""

    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._lists: dict[tuple[str, Entry | None], list[Entry]] = {}

    async def site_index(self, site: Site) -> int:
        systems = await self._systems(site)
        sites = [entry for system in systems for entry in await self._entries("SITE", system)]
        found = _named(site.name, sites)
        if not found:
            raise UnknownSite(f'{site.settings.system} has no site "{site.name}"; {_candidates(site.name, sites)}')
        if len(found) > 1:
            paths = ", ".join(f'"{entry.path}"' for entry in found[:MAX_CANDIDATES])
            raise AmbiguousSite(
                f'the site "{site.name}" is ambiguous: {paths}; set favorites_list, or rename one in the scanner'
            )
        return found[0].handle

    async def _systems(self, site: Site) -> list[Entry]:
        lists = [entry for entry in await self._entries("FL") if entry.handle != SEARCH_WITH_SCAN]
        if wanted := site.settings.favorites_list:
            if not _named(wanted, lists):
                raise UnknownSite(f'the scanner monitors no list "{wanted}"; {_candidates(wanted, lists)}')
            lists = _named(wanted, lists)
        safe = [entry for entry in lists if entry.handle != FULL_DATABASE or site.settings.names_full_database]
        systems = [system for entry in safe for system in await self._entries("SYS", entry)]
        wanted = site.settings.system
        if found := [system for system in systems if same_name(system.name, wanted)]:
            return found
        problem = f'the monitored lists have no trunked system "{wanted}"; {_candidates(wanted, systems)}'
        if safe != lists:
            problem += "; a site in the Full Database is found once the scanner shows it"
        raise UnknownSite(problem)

    async def _entries(self, kind: str, parent: Entry | None = None) -> list[Entry]:
        if (kind, parent) not in self._lists:
            entries = []
            for row in await self._dialogue.rows(kind, *([parent.handle] if parent else [])):
                handle, name = integer(row.get("Index"), 0, NO_INDEX), row.get("Name", "")
                if handle is None:
                    raise BadReply(f"a row of the list GLT,{kind} has no index")
                usable = handle != NO_INDEX or kind == "FL"  # elsewhere it means none, but would list the Full Database
                if usable and row.get("Monitor") != "Off" and row.get("Type") != "Conventional":
                    entries.append(Entry(handle, name, f"{parent.path} / {name}" if parent else name))
            self._lists[kind, parent] = entries
        return self._lists[kind, parent]


def _named(name: str, entries: list[Entry]) -> list[Entry]:
    """Letter case and spacing count only where they tell two entries apart."""
    return [entry for entry in entries if entry.name == name] or [e for e in entries if same_name(e.name, name)]


def _candidates(name: str, entries: Iterable[Entry]) -> str:
    names = {entry.name.casefold(): entry.name for entry in entries if entry.name}
    if not names:
        return "there are none"
    nearest = difflib.get_close_matches(name.casefold(), names, MAX_CANDIDATES, cutoff=0)
    more = f" and {len(names) - len(nearest)} more" if len(names) > len(nearest) else ""
    return "choose from " + ", ".join(f'"{names[key]}"' for key in nearest) + more
