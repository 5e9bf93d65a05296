"""How HLD, NXT, PRV and AVD name what is on the screen. Each function raises `Refused` if it is not there."""

from bridge.errors import Refused

from .codec import NO_INDEX, index
from .screen import Screen

Target = tuple[str, int | str, int | str]  # the manual's target keyword, and its first and second option
_GROUPS = {"System": "SYS", "Department": "DEPT", "Site": "SITE"}
_INDEXED = {
    "ConvFrequency": "CFREQ",
    "TGID": "TGID",
    "WxChannel": "WX",
    "ToneOutChannel": "FTO",
    "CcHitsChannel": "CCHIT",
}


def holdable(screen: Screen, tag: str) -> Target:
    """The system, the department or the site with this tag, or else the channel."""
    return _group(screen, tag, _GROUPS[tag]) if tag in _GROUPS else channel(screen)


def _index(screen: Screen, tag: str) -> int:
    if (found := index(screen[tag].get("Index"))) is None:
        raise Refused(f"the scanner is not on a {tag.lower()}")
    return found


def _group(screen: Screen, tag: str, keyword: str) -> Target:
    if tag == "Department" and screen[tag].get("Name") and index(screen[tag].get("Index")) is None:
        return keyword, NO_INDEX, _index(screen, "System")  # ID search's "Unknown" department
    return keyword, _index(screen, tag), _index(screen, "System") if tag == "Department" else ""


def channel(screen: Screen) -> Target:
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


def avoidable(screen: Screen) -> Target:
    keyword, first, second = channel(screen)
    if keyword in ("WX", "FTO"):
        raise Refused("weather and tone-out channels cannot be avoided")
    if keyword == "STGID":
        return "ATGID", first, _index(screen, "System")
    if screen.channel_tag == "SrchFrequency" and screen.frequency:
        return "AFREQ", screen.frequency // 100, ""
    return keyword, first, second
