"""The XML and the log lines that the simulated scanner sends."""

from collections.abc import Iterable
from xml.sax.saxutils import escape

from .options import Options
from .state import NONE, TALKGROUPS, State

_MODES = {
    "conventional_scan": "Scan Mode",
    "trunk_scan": "Trunk Scan",
    "quick_search": "Quick Search",
    "close_call": "Close Call Only",
    "tone_out": "Tone-Out",
    "wx_alert": "WX Scan",
    "menu_selection": "Menu tree",
    "waterfall": "Waterfall",
}
_ESCAPES = {'"': "&quot;", "\r": "&#xD;"}
VOICE_LCNS = (2, 3, 4, 5)


def element(tag: str, /, **attributes: object) -> str:
    given = (f' {key}="{escape(str(value), _ESCAPES)}"' for key, value in attributes.items() if value is not None)
    return f"  <{tag}{''.join(given)} />"


def document(header: str, root: str, lines: Iterable[str], attributes: str = "") -> str:
    return "\r".join((header, '<?xml version="1.0" encoding="utf-8"?>', f"<{root}{attributes}>", *lines, f"</{root}>"))


def _on(state: object) -> str:
    return "On" if state else "Off"


def _megahertz(hertz: int, options: Options) -> str:
    return f"{hertz / 1e6:11.6f}MHz" if options.model.startswith("SDS") else f"{hertz / 1e6:9.4f}MHz"


def scanner_info(command: str, state: State, options: Options) -> str:
    return screen_pages(command, state, options.model_copy(update={"screen_pages": 1}))[0]


def screen_pages(command: str, state: State, options: Options) -> list[str]:
    if state.screen == "menu_selection":
        parts = [element("MenuSummary", name="Settings", index=4293001000)]
    else:
        parts = [*_channel(state, options), _property(state, options)]
    parts.append("\r".join(("  <ViewDescription>", *_view(state), "  </ViewDescription>")))
    screen = "cc_searching" if state.screen == "close_call" and not state.call else state.screen
    attributes = f' Mode="{_MODES.get(state.screen, "Analyze")}" V_Screen="{screen}"'
    header, count, pages = f"{command},<XML>," if options.screen_headers else "", options.screen_pages, []
    for number in range(1, count + 1):
        lines = parts[len(parts) * (number - 1) // count : len(parts) * number // count]
        footer = [element("Footer", No=number, EOT=int(number == count))] if count > 1 else []
        text = document(header, "ScannerInfo", lines + footer, attributes).lstrip("\r")
        pages.append(text.replace("&amp;", "&") if options.bare_ampersands else text)
    return pages


def _view(state: State) -> list[str]:
    lines = [element("OverWrite", Text="Nothing to Scan")] if state.empty else []
    text, buttons = ("Warning WX\rWX Alert\r", {"E": "OK"}) if state.alert else (state.popup, state.buttons)
    if text:
        lines.append(element("PopupScreen", Text=text).removesuffix(" />") + ">")
        lines += [element("Button", Text=f'"{key}" ({label})', KeyCode=key) for key, label in buttons.items()]
        lines.append("  </PopupScreen>")
    return lines


def _property(state: State, options: Options) -> str:
    audible = (
        (state.call is not None and not state.analysis)
        or (state.screen == "wx_alert" and not state.standby)
        or (state.screen == "conventional_scan" and state.squelch == 0)
        or state.screen == "waterfall"
    )
    signal = audible or state.alert or state.screen == "trunk_scan" or bool(state.analysis)
    dbm = (-67 if audible else -74) if signal else -999
    return element(
        "Property",
        F="Off",
        VOL=state.volume,
        SQL=state.squelch,
        Sig=5 if signal else 0,
        Battery=f"{state.battery:.2f}" if options.handheld else None,
        Att="Off",
        Rec=_on(state.recording),
        KeyLock="Off",
        P25Status=(options.digital_signal if audible else "Data") if state.screen == "trunk_scan" else "None",
        Mute="Unmute" if audible else "Mute",
        Backlight=100,
        A_Led="Red" if state.alert else "Off",
        Dir="Up",
        Rssi=dbm if options.model.startswith("SDS") else "1.250",
    )


def _channel(state: State, options: Options) -> list[str]:
    hold, frequency = _on("CHANNEL" in state.holds), _megahertz(state.hertz, options)
    match state.screen:
        case "trunk_scan" if state.in_full_database:
            return _full_database(state)
        case "waterfall":
            return []
        case "trunk_scan" | "conventional_scan":
            return _scan(state, options)
        case "close_call" if not state.call:
            return []
        case "quick_search" | "close_call":
            heard = "CTCSS 100.0Hz" if state.call else "None"
            return [element("SrchFrequency", Freq=frequency, Mod="NFM", Hold=hold, SAD=heard, TGID="TGID None")]
        case "tone_out":
            tones = {"ToneA": "746.8Hz", "ToneB": "1153.4Hz"}
            return [element("ToneOutChannel", Name="Station 4", Index=1, Freq=frequency, Mod="NFM", Hold=hold, **tones)]
        case "wx_alert":
            mode = {"Mode": "Weather Alert", "SAME": "Alert Only"} if state.standby else {"Mode": "Monitor Weather"}
            return [element("WxMode", **mode), element("WxChannel", Index=1, Freq=frequency, Mod="FM", Hold=hold)]
    assert state.analysed
    system, site = state.analysed
    if state.analysis != "SYSTEM_STATUS":
        return [element("Analyze", Msg1=state.analysis, SystemName=system.name, SiteName=site.name, Att="Off")]
    suffix = "h" if options.hex_suffix else ""
    return [
        element(
            "SystemStatus",
            SystemName=system.name,
            SiteName=site.name,
            Signal=site.signal,
            Quality=site.quality,
            Activity=25 if state.call else 0,
            SystemID=f"03A7{suffix}",
            SystemSubID=1,
            SiteID=site.number,
            WacnID=f"BEE00{suffix}",
            NAC=f"{0x3A0 + site.number:03X}{suffix}",
            Att="Off",
            Freqs=5,
            P25Status="P25",
        )
    ]


def _full_database(state: State) -> list[str]:
    """On its last system, which has one site."""
    (system_index, favorites, system, _), (site_index, *_) = state.indexed()[-2:]
    return [
        element("MonitorList", Name=favorites.name, Index=NONE, ListType="FullDb", DB_Counter=state.counter),
        element("System", Name=system.name, Index=system_index, SystemType=system.type, Hold="Off"),
        element("Site", Name=system.sites[0].name, Index=site_index, Hold="Off"),
    ]


def _scan(state: State, options: Options) -> list[str]:
    trunked, base, call = state.screen == "trunk_scan", state.first_index, state.call
    hold = _on("CHANNEL" in state.holds)
    talkgroup = state.talkgroup if call or "CHANNEL" in state.holds else ""
    department = ("Fire & Rescue", base + 900) if talkgroup in TALKGROUPS or not trunked else None
    department_name, department_index = department or ("Unknown" if talkgroup else None, NONE)
    lines = [
        element("MonitorList", Name="Home", Index=0, ListType="FL", Q_Key=1, N_Tag="None", DB_Counter=state.counter),
        element(
            "System",
            Name="County P25" if trunked else "County VHF",
            Index=base if trunked else base + 12,
            Avoid="Off",
            SystemType="P25 Trunk" if trunked else "Conventional",
            Hold=_on("SYS" in state.holds),
        ),
        element("Department", Name=department_name, Index=department_index, Hold=_on("DEPT" in state.holds)),
    ]
    if not trunked:
        frequency = _megahertz(state.hertz, options)
        fixed = {"Mod": "NFM", "SvcType": "Fire Dispatch", "SAD": "None", "TGID": "TGID None", "U_Id": "UID None"}
        return [*lines, element("ConvFrequency", Name="Paging", Index=base + 1100, Freq=frequency, Hold=hold, **fixed)]
    unit = f"UID:{call.unit}" if call and call.unit else None
    no_talkgroup = "TGID: ---" if options.model.startswith("SDS") else None
    return [
        *lines,
        element(
            "TGID",
            Name=TALKGROUPS.get(talkgroup, f"TGID:{talkgroup}") if talkgroup else None,
            Index=state.talkgroup_index(talkgroup),
            Avoid=state.avoids.get(talkgroup, "Off"),
            TGID=f"TGID:{talkgroup}" if talkgroup else no_talkgroup,
            Hold=hold,
        ),
        element("UnitID", Name=unit, U_Id=unit),
        element("Site", Name="North Simulcast", Index=base + 3, Hold=_on("SITE" in state.holds), Mod="NFM"),
        element("SiteFrequency", Freq=_megahertz(851_262_500 if call else 851_012_500, options), SAD="NAC 3A1h"),
    ]


def channel_rows(state: State) -> list[str]:
    """The current activity or the LCN monitor. A call is always on the first voice channel."""
    assert state.analysed
    site, call = state.analysed[1], state.call
    rows = []
    for lcn in (1, *VOICE_LCNS):
        frequency = f"{(site.control_hertz + 250_000 * (lcn - 1)) / 1e6:.4f}"
        on_air = call if lcn == VOICE_LCNS[0] else None
        use: dict[str, object] = {}
        if state.analysis == "LCN_MONITOR":
            rows.append(element("LcnMonitor", LCN=lcn, Freq=frequency, ReceiveStaus=int(lcn == 1 or bool(on_air))))
            continue
        if lcn == 1:
            use = {"SystemID": "03A7h", "SiteID": site.number, "TgidType": "Control Channel"}
        elif on_air:
            use = {"TGID": on_air.talkgroup, "UnitID": on_air.unit or None, "MOD": "Digital", "TgidType": "TGID"}
        rows.append(element("CurrentActivity", LCN=lcn, Freq=frequency, **use))
    return rows


def log_line(state: State) -> str:
    """In the manual's Motorola wording, which unlike its P25 wording can show an emergency."""
    text = "0/0/935,System ID,Sid:03A7"
    if call := state.call:
        status = "Emergency" if call.emergency else "Normal Talkgroup"
        grant = f"Talkgroup Voice Channel Grant,Tid:{call.talkgroup},Uid:{call.unit}"
        text = f"2/0/{call.talkgroup},{grant},Lcn:{VOICE_LCNS[0]},Sts:{status},Mod:Digital"
    return f"AST,ACTIVITY_LOG,01/02/2026 03:04:05,{text}"


def p25_log_line(state: State) -> str:
    """The data is a TSBK: opcode, maker, service options, channel, group, source, and a checksum that is left at 0."""
    text = f"3A/BA{0:022X},RFSS Status Broadcast,Sid:3A7,Sub:1,Site:1,Lcn:1"
    if call := state.call:
        lcn, group, source = VOICE_LCNS[0], int(call.talkgroup), int(call.unit or 0)
        block = f"8000{0x84 if call.emergency else 0x04:02X}{lcn:04X}{group:04X}{source:06X}0000"
        text = f"00/{block},Group Voice Channel Grant,Lcn:{lcn},Gad:{group},Sad:{source}"
    return f"AST,ACTIVITY_LOG,01/02/2026 03:04:05,{text}"
