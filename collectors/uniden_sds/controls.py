"""Carries out the controls. Each writes once, and reads back where the scanner lets us."""

from collections.abc import Awaitable, Callable
from typing import Any

from bridge.errors import BadReply, NoReply, Refused, Rejected
from bridge.model import Value

from . import targets
from .avoids import Avoids
from .codec import integer
from .dialogue import Dialogue
from .resume import resume
from .screen import Screen
from .stalls import stall
from .targets import Target

HANDHELD_LEVELS = 15
_HANDHELDS = ("SDS100", "SDS150", "436", "3600")  # within the model's name
_LEVELS = {"volume": "VOL", "squelch": "SQL"}
_HOLDS = {"system_hold": "System", "department_hold": "Department", "site_hold": "Site"}
_NO_KEY, _KEY_OFF, _KEY_ON = "012"


class Controls:
    def __init__(
        self, dialogue: Dialogue, model: str, avoids: Avoids | None = None, stall: Callable[[Screen], str] = stall
    ) -> None:
        self._avoids = avoids or Avoids(dialogue)
        self._stall = stall
        self._dialogue = dialogue
        self._model = model

    async def execute(self, key: str, value: Any) -> Value | None:
        match key:
            case "volume" | "squelch":
                if value > HANDHELD_LEVELS and any(name in self._model for name in _HANDHELDS):
                    raise Refused(f"out of range: on the {self._model}, {key} takes 0 to {HANDHELD_LEVELS}")
                await self._set_number(_LEVELS[key], value)
            case "recording":
                await self._set_number("URC", int(value))
            case "next" | "previous":
                await self._dialogue.write(
                    "NXT" if key == "next" else "PRV", *targets.channel(await self._dialogue.screen()), 1
                )
            case "avoid":
                return await self._avoids.execute(value)
            case "quick_key":
                return await self._quick_key(value)
            case "frequency":
                if value % 100:
                    raise Refused("the scanner tunes in steps of 100 Hz")
                tuned = self._shows(lambda screen: _stays_on(screen, value))
                await self._change(tuned, "QSH", f"{value // 100:08}")
            case "resume_scanning":
                await resume(self._dialogue, self._stall)
            case _:
                await self._hold(key, value)
        result: Value | None = value
        return result

    async def _change(self, took: Callable[[], Awaitable[bool]], command: str, *fields: int | str) -> None:
        """The acknowledgement may be lost, so what counts is the state that is read back."""
        try:
            await self._dialogue.write(command, *fields)
        except NoReply:
            if not await took():
                raise
        else:
            if not await took():
                raise Rejected(f"the scanner took {command} but does not show the change")

    def _shows(self, wanted: Callable[[Screen], bool]) -> Callable[[], Awaitable[bool]]:
        async def took() -> bool:
            return await self._dialogue.screen_when(wanted) is not None

        return took

    async def _set_number(self, command: str, number: int) -> None:
        async def took() -> bool:
            return integer((await self._dialogue.values(command))[0], 0, 99) == number

        await self._change(took, command, number)

    async def _hold(self, key: str, wanted: bool) -> None:
        """HLD toggles, so it goes out only if a fresh screen shows the other state."""

        def held(screen: Screen) -> bool | None:
            return screen.held(_HOLDS.get(key, screen.channel_tag))

        def took(shown: Screen) -> bool:
            if not wanted:  # once released, the scanner may move on to a screen that has nothing to hold
                return not held(shown) and shown.mode != "menu"
            return bool(held(shown)) and _is_on(shown, _HOLDS.get(key, ""), target)

        screen = await self._dialogue.screen()
        if held(screen) is None:
            raise Refused(f"the scanner shows nothing that {key} applies to; its mode is {screen.mode}")
        if held(screen) != wanted:
            target = targets.holdable(screen, _HOLDS.get(key, ""))
            await self._change(self._shows(took), "HLD", *target)

    async def _quick_key(self, text: str) -> str:
        path, state = text.lower().split()
        *parents, number = map(int, path.split("."))
        command = ("FQK", "SQK", "DQK")[len(parents)]
        wanted = _KEY_ON if state == "on" else _KEY_OFF

        async def keys() -> list[str]:
            fields = await self._dialogue.values(command, *parents)  # with or without the parents in front
            if not 100 <= len(fields) <= 102 or not set(fields[-100:]) <= {_NO_KEY, _KEY_OFF, _KEY_ON}:
                raise BadReply(f"{command} did not give 100 quick keys")
            return list(fields[-100:])

        async def took() -> bool:
            return (await keys())[number] == wanted

        states = await keys()
        if states[number] == _NO_KEY:
            raise Refused(f"nothing is assigned to quick key {path}")
        if states[number] != wanted:
            states[number] = wanted
            await self._change(took, command, *parents, *states)
        return f"{path} {state}"


def _stays_on(screen: Screen, frequency: int) -> bool:
    tuned = screen.mode == "quick_search" and screen.frequency == frequency
    return tuned and screen.held(screen.channel_tag) is not False


def _is_on(screen: Screen, tag: str, target: Target) -> bool:
    try:
        return targets.holdable(screen, tag) == target
    except Refused:
        return False
