"""Carries out the controls. Each writes once, and reads back where the scanner lets us."""

from collections.abc import Awaitable, Callable
from typing import Any

from bridge.errors import BadReply, NoReply, Refused, Rejected
from bridge.model import Value

from .codec import NO_INDEX, index, integer
from .dialogue import Dialogue
from .screen import Screen

HANDHELD_LEVELS = 15
_HANDHELDS = ("SDS100", "SDS150", "436", "3600")  # within the model's name
_LEVELS = {"volume": "VOL", "squelch": "SQL"}
_HOLDS = {"system_hold": ("System", "SYS"), "department_hold": ("Department", "DEPT"), "site_hold": ("Site", "SITE")}
_INDEXED = {
    "ConvFrequency": "CFREQ",
    "TGID": "TGID",
    "WxChannel": "WX",
    "ToneOutChannel": "FTO",
    "CcHitsChannel": "CCHIT",
}
_AVOID = {"permanent": 1, "temporary": 2, "stop": 3}
_NO_KEY, _KEY_OFF, _KEY_ON = "012"
Target = tuple[str, int | str, int | str]  # the manual's target keyword, and its first and second option


class Controls:
    def __init__(self, dialogue: Dialogue, model: str) -> None:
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
                    "NXT" if key == "next" else "PRV", *_channel(await self._dialogue.screen()), 1
                )
            case "avoid":
                await self._dialogue.write("AVD", *_avoidable(await self._dialogue.screen()), _AVOID[value])
            case "quick_key":
                return await self._quick_key(value)
            case "frequency":
                if value % 100:
                    raise Refused("the scanner tunes in steps of 100 Hz")
                tuned = self._shows(lambda screen: screen.mode == "quick_search" and screen.frequency == value)
                await self._change(tuned, "QSH", f"{value // 100:08}")
            case "resume_scanning":
                await self._change(self._shows(lambda screen: screen.scanning), "JPM", "SCN_MODE", NO_INDEX)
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
            return screen.held(_HOLDS[key][0] if key in _HOLDS else screen.channel_tag)

        screen = await self._dialogue.screen()
        if held(screen) is None:
            raise Refused(f"the scanner shows nothing that {key} applies to; its mode is {screen.mode}")
        if held(screen) != wanted:
            target = _group(screen, *_HOLDS[key]) if key in _HOLDS else _channel(screen)
            # Once released, the scanner may move on to a screen that has nothing to hold.
            await self._change(self._shows(lambda shown: bool(held(shown)) == wanted), "HLD", *target)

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


def _index(screen: Screen, tag: str) -> int:
    if (found := index(screen[tag].get("Index"))) is None:
        raise Refused(f"the scanner is not on a {tag.lower()}")
    return found


def _group(screen: Screen, tag: str, keyword: str) -> Target:
    if tag == "Department" and screen[tag].get("Name") and index(screen[tag].get("Index")) is None:
        return keyword, NO_INDEX, _index(screen, "System")  # ID search's "Unknown" department
    return keyword, _index(screen, tag), _index(screen, "System") if tag == "Department" else ""


def _channel(screen: Screen) -> Target:
    """How HLD, NXT and PRV name the channel on the screen."""
    tag = screen.channel_tag
    if tag in _INDEXED and (found := index(screen.channel.get("Index"))) is not None:
        return _INDEXED[tag], found, ""
    if tag == "TGID" and screen.talkgroup:
        return "STGID", screen.talkgroup, _index(screen, "Site")
    if tag == "SrchFrequency" and screen.frequency:
        match screen.mode:
            case "quick_search":
                return "QS_FREQ", screen.frequency // 100, ""
            case "custom_search":
                return "CS_FREQ", screen.frequency // 100, _index(screen, "SearchBanks")
            case "search_with_scan":
                return "SWS_FREQ", screen.frequency // 100, _index(screen, "Department")
            case "close_call":
                return "CC", "", ""
    raise Refused(f"the scanner is not on a channel; its mode is {screen.mode}")


def _avoidable(screen: Screen) -> Target:
    keyword, first, second = _channel(screen)
    if not (screen.receiving or screen.held(screen.channel_tag)):  # it names each channel that it passes
        raise Refused("the scanner is only passing this channel; hold on it first")
    if keyword in ("WX", "FTO"):
        raise Refused("weather and tone-out channels cannot be avoided")
    if keyword == "STGID":
        return "ATGID", first, _index(screen, "System")
    if screen.channel_tag == "SrchFrequency" and screen.frequency:
        return "AFREQ", screen.frequency // 100, ""
    return keyword, first, second
