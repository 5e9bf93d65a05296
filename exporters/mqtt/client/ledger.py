"""Remembers which retained topics are ours, so that those of a removed device or control can be cleared, also when
it was removed while the bridge was stopped.
"""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, TypeAlias

from bridge.errors import cause
from bridge.state import StateDirectory

log = logging.getLogger(__name__)

FILE = "mqtt"
SAVE_SECONDS, RETRY_SECONDS = 0.2, 30
DEVICE = "+"  # stands for the device id, so that like devices share one layout. No real topic can hold it

Layout: TypeAlias = frozenset[str]


class Ledger:
    def __init__(self, state: StateDirectory, name: str) -> None:
        self.layouts: dict[str, Layout] = {}  # by device id
        self.leftovers: set[str] = set()  # topics that the broker has yet to clear
        self._cleared: set[str] = set()  # in this run, and not in use again
        self._state = state
        self._name = name
        self._changed = asyncio.Event()
        self._closing = asyncio.Event()
        stored = state.load(FILE)
        # Under another name this may be a copy of a running site's disk, and those topics are still that site's.
        if stored.get("name") == name:
            try:
                for entry in stored["layouts"]:
                    self.layouts |= dict.fromkeys(entry["devices"], frozenset(map(str, entry["topics"])))
                self.leftovers = set(map(str, stored["leftovers"]))
            except (KeyError, TypeError):
                log.warning("mqtt: %s.json is not understood; topics of removed devices may stay on the broker", FILE)
        self._saver = asyncio.create_task(self._keep_saving())

    def record(self, device_id: str, layout: Layout, keep: Callable[[str], bool] | None = None) -> list[str]:
        """These are now the device's topics, with those of its earlier ones that `keep` picks. Returns the rest."""
        before = self.layouts.get(device_id, frozenset())
        if layout is before:
            return []
        if keep and (kept := set(filter(keep, before - layout))):
            layout |= kept
        self.layouts[device_id] = layout
        if not layout:
            del self.layouts[device_id]
        if layout == before:
            return []
        if self.leftovers or self._cleared:
            in_use = {topic.replace(DEVICE, device_id) for topic in layout - before}
            self.leftovers -= in_use
            self._cleared -= in_use
        gone = [topic.replace(DEVICE, device_id) for topic in before - layout]
        self.leftovers.update(gone)
        self._changed.set()
        return gone

    def cleared(self, topic: str) -> None:
        if topic in self.leftovers:
            self.leftovers.remove(topic)
            self._cleared.add(topic)
            self._changed.set()

    def clear_again(self, prefix: str) -> set[str]:
        """Makes leftovers again of the cleared topics under a prefix, and returns them."""
        again = {topic for topic in self._cleared if topic.startswith(f"{prefix}/")}
        self.leftovers |= again
        return again

    async def close(self) -> None:
        self._closing.set()
        self._changed.set()
        await self._saver

    async def _keep_saving(self) -> None:
        failing = last = False
        while not last:
            await self._changed.wait()
            closing = asyncio.create_task(self._closing.wait())
            await asyncio.wait([closing], timeout=RETRY_SECONDS if failing else SAVE_SECONDS)
            closing.cancel()
            last = self._closing.is_set()
            self._changed.clear()
            try:
                await self._state.store(FILE, self._as_json())
                failing = False
            except OSError as error:
                if not failing:
                    log.warning("mqtt: cannot store the list of retained topics: %s", cause(error))
                failing = True
                self._changed.set()

    def _as_json(self) -> dict[str, Any]:
        devices: dict[Layout, list[str]] = {}
        for device_id, layout in self.layouts.items():
            devices.setdefault(layout, []).append(device_id)
        return {
            "name": self._name,
            "layouts": [{"devices": ids, "topics": sorted(layout)} for layout, ids in devices.items()],
            "leftovers": list(self.leftovers),
        }
