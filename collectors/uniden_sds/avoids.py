"""Avoids a channel, and undoes that. The scanner leaves an avoided channel at once, so we remember which it was."""

import contextlib
import time
from dataclasses import asdict, dataclass
from typing import Any
from xml.etree.ElementTree import Element

from pydantic import TypeAdapter, ValidationError

from bridge.collector import Collector
from bridge.errors import BadReply, NoReply, Refused, Rejected

from . import targets
from .codec import Frame, hertz, index, radio_id
from .dialogue import Dialogue
from .screen import Screen
from .targets import Target

MAX_AVOIDS = 100
_STATUS = {"permanent": 1, "temporary": 2, "stop": 3}


@dataclass(frozen=True)
class Avoid:
    """A channel, with what can tell later whether its index still means it."""

    target: Target
    name: str
    talkgroup: str | None
    frequency: int | None
    database_counter: int | None
    system_name: str | None
    system_index: int | None
    department_index: int | None  # None in the Full Database, no part of which is listed

    @classmethod
    def of(cls, screen: Screen) -> "Avoid":
        in_a_list = index(screen["MonitorList"].get("Index")) is not None
        return cls(
            targets.avoidable(screen),
            screen.channel_in_words,
            screen.talkgroup,
            screen.frequency,
            screen.database_counter,
            screen["System"].get("Name"),
            index(screen["System"].get("Index")),
            index(screen["Department"].get("Index")) if in_a_list else None,
        )

    def is_row(self, row: Element) -> bool:
        return (
            index(row.get("Index")) == self.target[1]
            and row.get("Name", "").strip() in ("", self.name)
            and radio_id(row.get("TGID")) in (None, self.talkgroup)
            and hertz(row.get("Freq")) in (None, self.frequency)
        )


class Avoids:
    def __init__(self, dialogue: Dialogue, collector: Collector[Any, Frame] | None = None) -> None:
        """With a collector, they outlast a restart of the bridge."""
        self._dialogue = dialogue
        self._collector = collector
        self._ours: list[Avoid] | None = None  # the oldest first
        self._in_sight: set[Avoid] = set()  # made since the scanner was last out of reach

    def lose_sight(self) -> None:
        """It may restart unseen, which moves its indexes and sets their counter back."""
        self._in_sight.clear()

    async def execute(self, choice: str) -> str:
        """The result names the channel: `temporary: Fire Dispatch`."""
        screen = await self._dialogue.screen()
        avoid = await (self._stop(screen) if choice == "stop" else self._start(screen, choice))
        return f"{choice}: {avoid.name}"

    async def _start(self, screen: Screen, choice: str) -> Avoid:
        avoid, earlier = Avoid.of(screen), self._recall()
        if not (screen.receiving or screen.held(screen.channel_tag)):  # it names each channel that it passes
            raise Refused("the scanner is only passing this channel; hold on it first")
        await self._remember([*(other for other in earlier if other.target != avoid.target), avoid])
        try:
            await self._dialogue.write("AVD", *avoid.target, _STATUS[choice])
        except (Refused, Rejected):  # with no reply it may have been taken, and stays to be undone
            await self._remember(earlier)
            raise
        self._in_sight = (self._in_sight | {avoid}).intersection(self._recall())
        await self._confirm(avoid)
        return avoid

    async def _confirm(self, avoid: Avoid) -> None:
        """Only the list can disprove an avoid: in the one capture of one, the screen still has `Avoid="Off"`."""

        def shows(screen: Screen) -> bool:
            return _state(screen, avoid) != "Off"

        began = time.monotonic()
        if shows(await self._dialogue.screen()):
            return
        rows = await self._rows(avoid)
        if await self._dialogue.screen_when(shows, waited=time.monotonic() - began):
            return
        listed = {row.get("Avoid") for row in (await self._rows(avoid) if rows else ()) if avoid.is_row(row)}
        if "Off" in listed:
            raise Rejected(f"the scanner took AVD but does not avoid {avoid.name}")
        if self._collector and listed <= {None}:
            self._collector.log.warning("the scanner took AVD, but nothing confirms that it avoids %s", avoid.name)

    async def _stop(self, screen: Screen) -> Avoid:
        ours, rows = self._recall(), []
        if ours:
            avoid = ours[-1]
            rows = await self._rows(avoid)
            if doubt := self._doubt(avoid, await self._dialogue.screen(), rows):
                raise Refused(f"cannot be sure of finding {avoid.name}, which was avoided last: {doubt}")
        elif screen.held(screen.channel_tag) and screen.channel.get("Avoid") in ("Avoid", "T-Avoid"):
            avoid = Avoid.of(screen)
        else:
            raise Refused("the bridge has no avoid to undo, and the scanner does not hold on an avoided channel")
        await self._dialogue.write("AVD", *avoid.target, _STATUS["stop"])
        listed = [row.get("Avoid") for row in (await self._rows(avoid) if rows else ()) if avoid.is_row(row)]
        freed = await self._dialogue.screen_when(lambda shown: _state(shown, avoid) in (None, "Off"))
        if not freed or set(listed) - {None, "Off"}:
            raise Rejected(f"the scanner took AVD but still avoids {avoid.name}")
        await self._remember(ours[:-1])
        return avoid

    def _doubt(self, avoid: Avoid, screen: Screen, rows: list[Element]) -> str:
        """Why its index may by now mean another channel."""
        if avoid.target[0] == "AFREQ":  # it is named by its frequency
            return ""
        if screen.database_counter is None and avoid.database_counter is not None:
            return "return the scanner to scanning first"
        same_system = avoid.system_name is not None and screen["System"].get("Name") == avoid.system_name
        if (
            screen.database_counter != avoid.database_counter
            or (same_system and index(screen["System"].get("Index")) != avoid.system_index)
            or (rows and not any(map(avoid.is_row, rows)))
        ):
            return "the scanner has loaded its database anew; stop avoiding it on the scanner"
        if rows or avoid in self._in_sight or (same_system and avoid.target[0] == "ATGID"):
            return ""
        return "the scanner may have restarted since; stop avoiding it on the scanner"

    async def _rows(self, avoid: Avoid) -> list[Element]:
        """The channels of its department, if the scanner lists them."""
        if avoid.target[0] in ("TGID", "CFREQ") and avoid.department_index is not None:
            with contextlib.suppress(BadReply, NoReply):
                return await self._dialogue.rows(avoid.target[0], avoid.department_index)
        return []

    def _recall(self) -> list[Avoid]:
        if self._ours is None:
            stored = self._collector.recall().get("avoids", []) if self._collector else []
            try:
                self._ours = TypeAdapter(list[Avoid]).validate_python(stored)
            except ValidationError:
                self._ours = []
        return self._ours

    async def _remember(self, avoids: list[Avoid]) -> None:
        self._ours = avoids[-MAX_AVOIDS:]
        if self._collector:
            try:
                await self._collector.remember({"avoids": [asdict(avoid) for avoid in self._ours]})
            except OSError:
                self._collector.notice("cannot store its avoids, so they cannot be undone after the bridge restarts")


def _state(screen: Screen, avoid: Avoid) -> str | None:
    """The channel's `Avoid`, if it is on the screen."""
    with contextlib.suppress(Refused):
        if targets.avoidable(screen) == avoid.target:
            return screen.channel.get("Avoid")
    return None
