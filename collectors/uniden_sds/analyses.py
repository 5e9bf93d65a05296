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
    if len(rows) > MAX_CHANNELS:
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


def message(line: Line) -> Message | None:
    """`AST,ACTIVITY_LOG,<time>,<data>,Talkgroup Voice Channel Grant,Tid:16,Uid:32,Lcn:2,Sts:Emergency,Mod:Analog`"""
    if line.command != "AST" or len(line.fields) < 4 or line.fields[0] != "ACTIVITY_LOG":
        return None
    _, _, data, kind, *descriptions = (field.strip() for field in line.fields)
    given = {key.lower(): value.strip() for key, _, value in (text.partition(":") for text in descriptions)}

    def first(*keys: str) -> str | None:
        return next((given[key] for key in keys if key in given), None)

    talkgroup, unit_id = _given_id(first("tid", "gad", "pid")), _given_id(first("uid", "uid src", "sad", "src"))
    flags = data.strip('"').split("/")  # DMR has seven fields and NXDN six; the last of either is the emergency bit
    if len(flags) == 7 and kind.endswith("Plus Update"):  # these name their talkgroup only in the data
        talkgroup = talkgroup or _given_id(flags[2])
    flagged = len(flags) in (6, 7) and flags[-1] == "1" and bool(talkgroup or unit_id)
    return Message(
        talkgroup=talkgroup,
        unit_id=unit_id,
        channel=integer(first("lcn", "lcnt"), 0, 65535),
        grant=bool(_GRANT.fullmatch(kind)) or ("goto" in given and kind.endswith("Grant Update")),  # LTR has no other
        emergency=flagged or "Emergency" in given.get("sts", ""),
        error=kind == "Receive Error",
        raw=",".join(line.fields[1:]).rstrip(",")[:255],
    )
