"""What the four analyses of a trunked site say. No capture of any exists, so all this rests on the manual."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from . import catalogue as points
from .calls import Call
from .codec import Line, hertz, hexadecimal, integer, radio_id
from .screen import Attributes, Readings

MAX_CHANNELS = 128  # of one site
_GRANT = re.compile(r".*Voice Channel Grant( Explicit| Extended)?|Individual Call|Assignment of traffic channel to VC")
_ROWS = ("LcnMonitor", "CurrentActivity")
_P25_DATA = re.compile(r"[0-9A-Fa-f]{1,2}/([0-9A-Fa-f]{6,})")  # the opcode and the TSBK
_UNPRINTABLE = re.compile(r"[^ -~]")


def system_status(status: Attributes) -> Readings:
    signal = integer(status.get("Signal"), 0, 100)
    decoded = {} if signal == 0 else status  # with no signal, an ID is a leftover or a filler
    return {
        points.SITE_SIGNAL: signal,
        points.SITE_QUALITY: integer(status.get("Quality"), 0, 100),
        points.SITE_ACTIVITY: integer(decoded.get("Activity"), 0, 100),
        points.SYSTEM_ID: hexadecimal(decoded.get("SystemID"), 0x1FFFF),
        points.WACN: hexadecimal(decoded.get("WacnID"), 0xFFFFF),
        points.NAC: hexadecimal(decoded.get("NAC"), 0xFFF),
        points.SITE_ID: _decimal_id(decoded.get("SiteID", ""), 4095),
        points.SUBSYSTEM_ID: _decimal_id(decoded.get("SystemSubID", ""), 255),
        points.COLOR_CODE: _decimal_id(decoded.get("Color", ""), 15),
        points.RAN: _decimal_id(decoded.get("RAN", ""), 63),
    }


def _decimal_id(text: str, high: int) -> str | None:
    if text.endswith("h") and (digits := hexadecimal(text, high)):
        return str(int(digits, 16))
    number = integer(text, 0, high)
    return None if number is None else str(number)


class Channels(NamedTuple):
    """One report of the current activity or the LCN monitor."""

    busy: dict[int, bool]  # by logical channel number
    calls: dict[int, Call]
    readings: Readings


def channels(rows: list[Element], analysis: str, system_name: str, site_name: str) -> Channels | None:
    """None if the rows are not a whole report of this analysis.

    <CurrentActivity LCN="2" Freq="851.0375" TGID="16" UnitID="32" MOD="Analog" TgidType="TGID" />
    <LcnMonitor LCN="1" Freq = "851.0125" ReceiveStaus="1" />
    """
    tag = "LcnMonitor" if analysis == "lcn_monitor" else "CurrentActivity"
    busy: dict[int, bool] = {}
    calls: dict[int, Call] = {}
    control_frequency = None
    rows = [row for row in rows if row.tag in _ROWS]
    if not 0 < len(rows) <= MAX_CHANNELS:
        return None
    for row in rows:
        if row.tag != tag or (number := integer(row.get("LCN"), 0, 65535)) is None:
            return None
        if tag == "LcnMonitor":
            state = integer(row.get("ReceiveStaus") or row.get("ReceiveStatus"), 0, 1)  # the first is the manual's
            if state is None:
                return None
            busy[number] = bool(state)
        elif row.get("TgidType") == "Control Channel":
            control_frequency = hertz(row.get("Freq"))
        else:
            talkgroup, unit_id = _given_id(row.get("TGID")), _given_id(row.get("UnitID"))
            if talkgroup or unit_id:
                calls[number] = Call(
                    talkgroup=None if row.get("TgidType") == "I-CALL" else talkgroup,
                    unit_id=unit_id,
                    frequency=hertz(row.get("Freq")),
                    channel=number,
                    system_name=system_name,
                    site_name=site_name,
                )
            busy[number] = number in calls
    in_use = sum(busy.values())
    readings: Readings = {
        points.SITE_CHANNELS: len(busy),
        points.BUSY_CHANNELS: in_use,
        points.CHANNEL_USE: round(100 * in_use / len(busy)) if busy else None,
    }
    if tag == "CurrentActivity":
        readings[points.CONTROL_FREQUENCY] = control_frequency
    return Channels(busy, calls, readings)


def _given_id(text: str | None) -> str | None:
    found = radio_id(text)
    return None if found == "0" else found


class Message(NamedTuple):
    """One line of the activity log."""

    talkgroup: str | None
    unit_id: str | None
    channel: int | None
    grant: bool
    emergency: bool
    error: bool
    raw: str
    talkgroups: tuple[str, ...] = ()  # a P25 update names two


def message(line: Line) -> Message | None:
    """`AST,ACTIVITY_LOG,<time>,<data>,Talkgroup Voice Channel Grant,Tid:16,Uid:32,Lcn:2,Sts:Emergency,Mod:Analog`"""
    if line.command != "AST" or len(line.fields) < 4 or line.fields[0] != "ACTIVITY_LOG":
        return None
    _, _, data, kind, *descriptions = (field.strip() for field in line.fields)
    pairs = [(key.lower(), value.strip()) for key, colon, value in (t.partition(":") for t in descriptions) if colon]
    given = dict(pairs)

    def first(*keys: str) -> str | None:
        return next((given[key] for key in keys if key in given), None)

    talkgroup, unit_id = _given_id(first("tid", "gad", "pid")), _given_id(first("uid", "uid src", "sad", "src"))
    flags = data.strip('"').split("/")  # DMR has seven fields and NXDN six; the last of either is the emergency bit
    if len(flags) == 7 and kind.endswith("Plus Update"):  # these name their talkgroup only in the data
        talkgroup = talkgroup or _given_id(flags[2])
    of_a_call = bool(talkgroup or unit_id) or first("tid", "uid", "uid src") is not None  # if only unreadably
    channel = integer(first("lcn", "lcnt"), 0, 65535)
    emergency = (
        (len(flags) in (6, 7) and _UNPRINTABLE.sub("", flags[-1]).rstrip("?") == "1" and of_a_call)
        or "emergency" in _UNPRINTABLE.sub("", ",".join((kind, *descriptions))).lower()
        or _p25_emergency(data, kind, channel)
    )
    # Parts of two lines, or an individual call, of whose two IDs the manual does not say which one calls.
    if emergency and (len(given) < len(pairs) or any(":" in value for _, value in pairs)):
        talkgroup = unit_id = None
    groups = (_given_id(value) for key, value in pairs if key == "gad")
    return Message(
        talkgroup=talkgroup,
        unit_id=unit_id,
        channel=channel,
        grant=bool(_GRANT.fullmatch(kind)) or ("goto" in given and kind.endswith("Grant Update")),  # LTR has no other
        emergency=emergency,
        error=kind == "Receive Error",
        raw=",".join(line.fields[1:]).rstrip(",")[:255],
        talkgroups=tuple(group for group in dict.fromkeys((talkgroup, *groups)) if group),
    )


def _p25_emergency(data: str, kind: str, channel: int | None) -> bool:
    """Assumed: the data is the whole TSBK, whose third byte in a voice grant is the service options."""
    block = _P25_DATA.match(_UNPRINTABLE.sub("", data).replace(" ", "").strip('"'))
    if not block or not int(block[1][4:6], 16) & 0x80:
        return False
    kind = _UNPRINTABLE.sub("", kind).lower()
    if "voice channel grant" not in kind or ("update" in kind and not kind.endswith("update explicit")):
        return False  # a plain update has a channel there
    # So has the short unit-to-unit grant. It counts only if those bytes are not the channel that the line names.
    is_channel = channel is not None and int(block[1][5:8], 16) == channel & 0xFFF
    return not (kind == "unit to unit voice channel grant" and is_channel)
