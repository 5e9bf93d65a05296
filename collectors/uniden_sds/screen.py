"""What a `ScannerInfo` document, the answer to GSI and the push of PSI, says."""

import re
from collections.abc import Mapping
from typing import TypeAlias
from xml.etree.ElementTree import Element

from bridge.model import OTHER, Point, Value

from . import catalogue as points
from .calls import Call
from .codec import hertz, hexadecimal, index, integer, positive, radio_id

Attributes: TypeAlias = Mapping[str, str]
Readings: TypeAlias = dict[Point, Value | None]

_MODES = {
    "conventional_scan": "conventional_scan",
    "trunk_scan": "trunk_scan",
    "custom_with_scan": "search_with_scan",
    "cchits_with_scan": "close_call_with_scan",
    "custom_search": "custom_search",
    "quick_search": "quick_search",
    "close_call": "close_call",
    "cc_searching": "close_call_search",
    "tone_out": "tone_out",
    "wx_alert": "weather",  # every weather mode, with or without an alert
    "menu_selection": "menu",
    "menu_input": "menu",
    "direct_entry": "menu",
    "analyze_system_status": "system_status",
    "analyze": "analysis",
    "discovery_conventional": "discovery",
    "discovery_trunking": "discovery",
    "reverse_frequency": "reverse_frequency",
    "repeater_find": "repeater_find",
}
_SCANNING = frozenset({"conventional_scan", "trunk_scan", "search_with_scan", "close_call_with_scan"})
_NOT_CALLS = frozenset({"weather", "menu", "replay", "system_status", "analysis"})
_SPECTRUM_VIEWS = frozenset({"waterfall", "band_scope", "rf_power_plot"})
_CHANNELS = (
    *("TGID", "ConvFrequency", "ToneOutChannel", "WxChannel", "CcHitsChannel", "SrchFrequency"),
    *("ConventionalDiscovery", "TrunkingDiscovery"),
)
_ON: dict[str | None, bool] = {"On": True, "G-Att": True, "Off": False}
_UNMUTED: dict[str | None, bool] = {"Unmute": True, "Mute": False}
_ALERT_WORDS = re.compile(r"(?i)\b(alert|warning|watch|advisory|emergency)\b")
_NOTHING: Attributes = {}


class Screen:
    """Pushes come twice a second, so only what each must be checked for is worked out at once."""

    def __init__(self, root: Element) -> None:
        self._root = root
        parts = self._parts = {child.tag: child.attrib for child in root}
        self.view = root.get("V_Screen", "")
        self.mode = _MODES.get(self.view, OTHER)
        self._popup = next(root.iter("PopupScreen"), None)
        if root.get("Mode") == "Menu tree":
            self.mode = "menu"
        elif "ReplayDescription" in parts:
            self.mode = "replay"
        self.weather_alert = self._weather_alert()
        if self.mode == "menu":  # the receiver has stopped, and the last channel may linger behind the menu
            parts = self._parts = {tag: parts[tag] for tag in ("Property", "MonitorList") if tag in parts}
        self.channel_tag = next((tag for tag in _CHANNELS if tag in parts), "")
        if self.mode == "search_with_scan" and "SrchFrequency" in parts:  # the manual lists three channels there
            self.channel_tag = "SrchFrequency"
        self.channel = self[self.channel_tag]
        # Not Sig: an idle control channel gives five bars.
        self.receiving = _UNMUTED.get(self["Property"].get("Mute"))

    def __getitem__(self, tag: str) -> Attributes:
        return self._parts.get(tag, _NOTHING)

    @property
    def scanning(self) -> bool:
        return self.mode in _SCANNING

    @property
    def analysing(self) -> bool:
        return self.mode in ("system_status", "analysis")

    @property
    def database_counter(self) -> int | None:
        """Indexes hold only while this stays the same."""
        return integer(self["MonitorList"].get("DB_Counter"), 0, 65535)

    @property
    def talkgroup(self) -> str | None:
        return radio_id(self.channel.get("TGID"))

    @property
    def frequency(self) -> int | None:
        return hertz(self.channel.get("Freq") or self["SiteFrequency"].get("Freq"))

    @property
    def channel_in_words(self) -> str:
        talkgroup, frequency = self.talkgroup, self.frequency
        tuned = f"talkgroup {talkgroup}" if talkgroup else f"{frequency / 1e6:.10g} MHz" if frequency else ""
        return _name(self.channel) or tuned

    @property
    def popup(self) -> str | None:
        return None if self._popup is None else " ".join(self._popup.get("Text", "").replace("\\n", " ").split())

    @property
    def buttons(self) -> dict[str, str]:
        """The labels by key code. A popup with buttons waits for one of them, and any other goes by itself."""
        buttons = () if self._popup is None else self._popup.iter("Button")
        return {button.get("KeyCode", ""): button.get("Text", "") for button in buttons}

    @property
    def message(self) -> str:
        """What stands in place of the channel's name, such as `Scanning...`."""
        shown = next(self._root.iter("OverWrite"), None)
        return "" if shown is None else shown.get("Text", "")

    @property
    def on_hold(self) -> bool:
        """By the name of the mode, such as `Trunk Scan Hold`."""
        return self._root.get("Mode", "").endswith("Hold")

    def held(self, tag: str) -> bool | None:
        return _ON.get(self[tag].get("Hold"))

    def calls(self) -> dict[int, Call] | None:
        """The call being heard, if any. None if the screen does not tell."""
        if self.receiving is False or self.mode in _NOT_CALLS or self.view in _SPECTRUM_VIEWS:
            return {}
        if not self.receiving:
            return None
        return {0: call} if any(call := self._tuned()) else {}

    def readings(self) -> Readings:
        state, channel, tuned = self["Property"], self.channel, self._tuned()
        sub_audio = self._sub_audio()
        return {
            points.MODE: self.mode,
            points.RECEIVING: self.receiving,
            # -999 is no signal. BCD models give a level such as 1.141, which is not dBm.
            points.RSSI: integer(state.get("Rssi"), -150, -1),
            points.SIGNAL_BARS: integer(state.get("Sig"), 0, 5),
            points.FREQUENCY: tuned.frequency,
            points.SYSTEM_NAME: tuned.system_name,
            points.DEPARTMENT_NAME: tuned.department_name,
            points.SITE_NAME: tuned.site_name,
            points.CHANNEL_NAME: tuned.channel_name,
            points.FAVORITES_LIST: self["MonitorList"].get("Name"),
            points.SERVICE_TYPE: channel.get("SvcType"),
            points.TALKGROUP: tuned.talkgroup,
            points.UNIT_ID: tuned.unit_id,
            points.ALIAS: tuned.alias,
            points.NAC: tuned.nac,
            points.SUB_AUDIO: None if sub_audio == "None" else sub_audio,
            points.MODULATION: _choice(channel.get("Mod") or self["Site"].get("Mod"), points.MODULATIONS),
            points.DIGITAL_SIGNAL: self._digital_signal(tuned),
            points.TONE_A: positive(channel.get("ToneA"), 10_000),
            points.TONE_B: positive(channel.get("ToneB"), 10_000),
            points.WEATHER_ALERT: self.weather_alert,
            points.POPUP: self.popup,
            points.VOLUME: integer(state.get("VOL"), 0, 29),
            points.SQUELCH: integer(state.get("SQL"), 0, 19),
            points.HOLD: self.held(self.channel_tag),
            points.SYSTEM_HOLD: self.held("System"),
            points.DEPARTMENT_HOLD: self.held("Department"),
            points.SITE_HOLD: self.held("Site"),
            points.RECORDING: _ON.get(state.get("Rec")),
            points.ATTENUATOR: _ON.get(state.get("Att")),
            points.KEY_LOCK: _ON.get(state.get("KeyLock")),
            points.BATTERY_VOLTAGE: positive(state.get("Battery"), 20),
        }

    def _weather_alert(self) -> bool | None:
        """`WxMode Mode="Weather Alert"` alone is the silent standby. An alert adds a popup and the light."""
        if self.view != "wx_alert" and "WxMode" not in self._parts:
            if self._popup is not None and self.buttons and "WX Alert" in (self.popup or ""):
                return True
            return None if self.mode in ("menu", OTHER) else False
        if _ALERT_WORDS.search(self.popup or ""):
            return True
        mode, state = self["WxMode"].get("Mode"), self["Property"]
        if mode == "Monitor Weather":
            return None if self.mode == "menu" else False
        light, sounding = state.get("A_Led"), state.get("Mute") == "Unmute"
        if self.buttons or light not in (None, "Off") or (sounding and light is None and mode == "Weather Alert"):
            return True
        # With the speaker on, the broadcast of an alert may outlast its popup.
        return False if mode == "Weather Alert" and self.mode != "menu" and not sounding else None

    def _digital_signal(self, tuned: Call) -> str | None:
        """The one capture of a P25 call has PT1, which the manual lacks. Its like counts where P25 shows otherwise."""
        status = self["Property"].get("P25Status", "")
        if status.startswith("PT") and (status == "PT1" or tuned.nac or "P25" in self["System"].get("SystemType", "")):
            return "p25"
        return _choice(status, points.DIGITAL_SIGNALS)

    def _sub_audio(self) -> str:
        return (self.channel.get("SAD") or self["SiteFrequency"].get("SAD") or "None").strip()

    def _tuned(self) -> Call:
        channel, unit = self.channel, self["UnitID"]
        analysed = self["SystemStatus"] or self["Analyze"] or self["TrunkingDiscovery"]
        sub_audio = self._sub_audio()
        unit_id = radio_id(unit.get("U_Id") or channel.get("U_Id"))
        return Call(
            talkgroup=self.talkgroup,
            unit_id=unit_id,
            alias=unit.get("Name") if unit_id and not unit.get("Name", "").startswith("UID") else None,
            nac=hexadecimal(sub_audio, 0xFFF) if sub_audio.startswith("NAC") else None,
            frequency=self.frequency,
            system_name=_name(self["System"]) or analysed.get("SystemName"),
            department_name=_name(self["Department"]),
            site_name=_name(self["Site"]) or analysed.get("SiteName"),
            channel_name=_name(channel) or channel.get("TgidName"),
        )


def _name(part: Attributes) -> str | None:
    """What is not in the database has no index, and a stand-in for a name: `Unknown`, `TGID:9`."""
    return part.get("Name", "").strip() or None if index(part.get("Index", "0")) is not None else None


def _choice(text: str | None, choices: tuple[str, ...]) -> str | None:
    return (text.lower() if text.lower() in choices else OTHER) if text else None
