"""What keeps a scanner from scanning, in words that stay the same for as long as it does."""

import re

from .screen import Screen

LONGEST_CALL = 300  # seconds; one transmission that lasts longer is a stuck carrier or noise
OPEN_SQUELCH = "its squelch is open, so it stops on noise; set the squelch above 0"
GROUPS = ("Department", "Site", "System")  # what can be held besides a channel, from the inside out
_NOTHING_TO_SCAN = re.compile(r"(?i)no ?thing to scan")  # the manual has the space
_ELSEWHERE = {
    "menu": "in a menu",
    "weather": "in weather mode",
    "custom_search": "in custom search",
    "quick_search": "in quick search",
    "close_call": "in Close Call",
    "close_call_search": "in Close Call",
    "tone_out": "in tone-out mode",
    "discovery": "in a discovery session",
    "reverse_frequency": "on a reverse frequency",
    "repeater_find": "in repeater find",
    "replay": "replaying a recording",
}


def stall(screen: Screen, call_seconds: float = 0) -> str:
    """Empty if it scans. `call_seconds` is how long the call on the screen has lasted."""
    if screen.buttons:
        return f"a popup waits for a key: {screen.popup}"
    if _NOTHING_TO_SCAN.search(screen.message) or _NOTHING_TO_SCAN.search(screen.popup or ""):
        return "it has nothing to scan; check its lists, quick keys and avoids"
    if screen.analysing:
        site = (screen["SystemStatus"] or screen["Analyze"]).get("SiteName") or "a site"
        return f"it runs an analysis of {site} that the bridge did not start"
    if not screen.scanning:
        return f"it is {_ELSEWHERE.get(screen.mode) or f'on the screen {screen.view[:40]!r}'}"
    holds = [f"the {tag.lower()} {screen[tag].get('Name', '')}".strip() for tag in GROUPS if screen.held(tag)]
    if screen.held(screen.channel_tag):
        holds.insert(0, f"the channel {screen.channel_in_words}".strip())
    if holds or screen.on_hold:
        return f"it holds on {' and '.join(holds)}" if holds else "it is on hold"
    if screen.receiving and screen["Property"].get("SQL") == "0":
        return OPEN_SQUELCH
    if call_seconds > LONGEST_CALL:
        return f"it has stopped on a signal that does not end, on {screen.channel_in_words}"
    return ""
