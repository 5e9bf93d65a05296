"""Takes a scanner back to scanning, one documented step at a time, with a look at the screen after each."""

import contextlib
import re
from collections.abc import Callable, Iterator

from bridge.errors import NoReply, Refused, Rejected

from . import targets
from .codec import NO_INDEX, POPUP_KEYS
from .dialogue import Dialogue
from .screen import Screen
from .stalls import GROUPS, OPEN_SQUELCH

Step = tuple[str, *tuple[int | str, ...]]
SCAN: Step = ("JPM", "SCN_MODE", NO_INDEX)
MAX_STEPS = 10
_DECLINES = re.compile(r"(?i)\b(no|cancel)\b")
_ACKNOWLEDGES = re.compile(r"(?i)\bok\b")


async def resume(dialogue: Dialogue, stall: Callable[[Screen], str]) -> None:
    """Raises `Rejected`, with what still stops the scanner."""
    screen = await dialogue.screen()
    tried: set[tuple[Step, str]] = set()
    step: Step | None = SCAN
    trouble = ""
    while step and len(tried) < MAX_STEPS:
        before = stall(screen)
        tried.add((step, before))
        screen, trouble = await _take(dialogue, step, stall, before)
        if before == OPEN_SQUELCH and screen["Property"].get("SQL") == "0":  # it is only between two channels
            raise Rejected(f"the scanner is not scanning: {before}")
        if not (now := stall(screen)):
            return
        # JPM may do more from another state. The others toggle or press a key, so each is sent only once.
        spent = {sent for sent, state in tried if sent != SCAN or state == now}
        step = next((remedy for remedy in _remedies(screen) if remedy not in spent), None)
    raise Rejected(f"the scanner is not scanning: {stall(screen)}{trouble}")


async def _take(dialogue: Dialogue, step: Step, stall: Callable[[Screen], str], before: str) -> tuple[Screen, str]:
    """The screen after the step, and what went wrong with it."""
    trouble = ""
    try:
        await dialogue.write(*step)
    except Rejected as error:
        return await dialogue.screen(), f"; {error}"
    except NoReply:
        trouble = f"; it did not answer {step[0]}"
    # The screen lags, and HLD would put back a hold that this step has released.
    changed = await dialogue.screen_when(lambda shown: not before or stall(shown) != before)
    return changed or await dialogue.screen(), trouble


def _remedies(screen: Screen) -> Iterator[Step]:
    if buttons := screen.buttons:
        for key, label in buttons.items():  # never a button that agrees to something
            if key in POPUP_KEYS and (_DECLINES.search(label) or (len(buttons) == 1 and _ACKNOWLEDGES.search(label))):
                yield "KEY", key, "P"
    elif screen.mode == "menu":
        yield "MSB", "", "RETURN_PREVIOUS_MODE"
        yield "MSB", "", "RETURN_PREVOUS_MODE"  # as other copies of the manual spell it, and other clients send it
    elif screen.scanning:
        for tag in (screen.channel_tag, *GROUPS):
            if screen.held(tag):
                with contextlib.suppress(Refused):
                    yield "HLD", *targets.holdable(screen, tag)
        return
    yield SCAN
