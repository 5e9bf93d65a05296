"""Literal screens, in the forms that real scanners are known to send."""

import pytest

from collectors.uniden_sds import captures
from collectors.uniden_sds.codec import Decoder
from collectors.uniden_sds.screen import Screen


def document(view, *parts, mode="Scan Mode"):
    lines = ("GSI,<XML>,", f'<ScannerInfo Mode="{mode}" V_Screen="{view}">', *parts, "</ScannerInfo>", "")
    return "\r".join(lines).encode()


def screen(view, *parts, **more):
    (frame,) = Decoder().feed(document(view, *parts, **more))
    return Screen(frame.root)


def values(shown):
    return {point.key: value for point, value in shown.readings().items() if value is not None}


TRUNK = (
    '<MonitorList Name="Coast" Index="1" DB_Counter="7" />',
    '<System Name="Harbor Net" Index="11" Hold="On" />',
    '<Site Name="Pier 9" Index="14" Hold="Off" Mod="NFM" />',
)
CALL = (
    *TRUNK,
    '<Department Name="Rescue" Index="20" Hold="Off" />',
    '<TGID Name="Boat Ops" Index="23" TGID="TGID:0410" SvcType="Fire-Tac" Hold="On" />',
    '<UnitID Name="Boat 2" U_Id="UID:88012" />',
    '<SiteFrequency Freq=" 770.256250MHz" SAD="NAC 4C1h" />',
)
HEARD = '<Property Mute="Unmute" />'


def test_a_trunked_call_gives_every_point():
    state = (
        '<Property VOL="21" SQL="6" Sig="5" Battery="2.85" Att="G-Att" Rec="On" KeyLock="Off" P25Status="P25"'
        ' Mute="Unmute" Rssi="-88" />'
    )
    assert values(screen("trunk_scan", *CALL, state)) == {
        "scanner_mode": "trunk_scan",
        "receiving": True,
        "rssi": -88,
        "signal_bars": 5,
        "frequency": 770_256_250,
        "favorites_list": "Coast",
        "system_name": "Harbor Net",
        "department_name": "Rescue",
        "site_name": "Pier 9",
        "channel_name": "Boat Ops",
        "service_type": "Fire-Tac",
        "talkgroup": "410",
        "unit_id": "88012",
        "alias": "Boat 2",
        "nac": "4C1",
        "sub_audio": "NAC 4C1h",
        "receive_modulation": "nfm",
        "digital_signal": "p25",
        "weather_alert": False,
        "volume": 21,
        "squelch": 6,
        "hold": True,
        "system_hold": True,
        "department_hold": False,
        "site_hold": False,
        "recording": True,
        "attenuator": True,
        "key_lock": False,
        "battery_voltage": 2.85,
    }


@pytest.mark.parametrize(
    ("attributes", "rssi", "receiving"),
    [
        ('Sig="5" Mute="Mute" Rssi="-64"', -64, False),  # an idle control channel
        ('Sig="5" Mute="Mute" Rssi="-999"', None, False),
        ('Sig="0" Mute="Unmute" Rssi="-91"', -91, True),
        ('Sig="5" Mute="Unmute" Rssi="1.266"', None, True),  # a BCD model's level
        ('Sig="0" Mute="Mute" Rssi="0"', None, False),
    ],
)
def test_only_the_speaker_tells_a_call_and_only_dbm_is_rssi(attributes, rssi, receiving):
    shown = screen("trunk_scan", *CALL, f"<Property {attributes} />")
    assert (values(shown).get("rssi"), values(shown)["receiving"], bool(shown.calls())) == (rssi, receiving, receiving)


@pytest.mark.parametrize(
    "parts",
    [
        '<Department Index="4294967295" /><TGID Index="4294967295" /><UnitID />',
        '<Department Name="Unknown" Index="4294967295" /><TGID Index="4294967295" TGID="TGID: ---" />',
        '<ConvFrequency SAD="None" TGID="TGID None" U_Id="UID None" />',
        '<SrchFrequency SAD="None" TGID="None" U_Id="None" />',
    ],
)
def test_each_spelling_of_none_is_absent(parts):
    assert values(screen("trunk_scan", parts)) == {"scanner_mode": "trunk_scan", "weather_alert": False}


def test_id_search_gives_ids_but_not_their_stand_in_names():
    parts = '<TGID Name="TGID:03-022" Index="4294967295" TGID="TGID:03-022" /><UnitID Name="UID:61" U_Id="UID:61" />'
    (call,) = screen("trunk_scan", parts, HEARD).calls().values()
    assert (call.talkgroup, call.unit_id, call.channel_name, call.alias) == ("03-022", "61", None, None)


SEARCHED = '<SrchFrequency Freq=" 461.0375MHz" Mod="FM" Hold="On" SAD="DCS 023" />'
FOUND = {"frequency": 461_037_500, "receive_modulation": "fm", "hold": True, "sub_audio": "DCS 023"}


@pytest.mark.parametrize(
    ("view", "parts", "mode", "more"),
    [
        (
            "conventional_scan",
            '<ConvFrequency Name="Tower" Index="5" Freq=" 118.300000MHz" Mod="AM" />',
            "conventional_scan",
            {"channel_name": "Tower", "frequency": 118_300_000, "receive_modulation": "am"},
        ),
        ("quick_search", SEARCHED, "quick_search", FOUND),
        ("custom_search", SEARCHED, "custom_search", FOUND),
        ("custom_with_scan", '<TGID Index="4294967295" />' + SEARCHED, "search_with_scan", FOUND),
        ("close_call", SEARCHED, "close_call", FOUND),
        ("cc_searching", "", "close_call_search", {}),
        (
            "cchits_with_scan",
            '<CcHitsChannel Name="Hit 1" Index="2" Freq="151.8200MHz" />',
            "close_call_with_scan",
            {"channel_name": "Hit 1", "frequency": 151_820_000},
        ),
        (
            "tone_out",
            '<ToneOutChannel Name="Hall 2" Index="1" ToneA="330.5Hz" ToneB="0.0Hz" />',
            "tone_out",
            {"channel_name": "Hall 2", "tone_a": 330.5},
        ),
        (
            "discovery_trunking",
            '<TrunkingDiscovery SystemName="Metro" SiteName="Hill" TGID="77" TgidName="Roads" U_Id="UID 5" />',
            "discovery",
            {"system_name": "Metro", "site_name": "Hill", "talkgroup": "77", "channel_name": "Roads", "unit_id": "5"},
        ),
        ("trunk_scan", '<ReplayDescription><File Index="4" /></ReplayDescription>', "replay", {}),
        ("trunk_scan", '<Property P25Status="PT2" />', "trunk_scan", {"digital_signal": "other"}),
    ],
)
def test_other_screens(view, parts, mode, more):
    assert values(screen(view, parts)) == {"scanner_mode": mode, "weather_alert": False, **more}


def test_an_unknown_screen_is_other():
    assert values(screen("waterfall", mode="Waterfall")) == {"scanner_mode": "other"}


@pytest.mark.parametrize(("mode", "alert"), [("Monitor Weather", False), ("Weather Alert", True)])
def test_the_weather_screen_is_no_call_and_no_alert_by_itself(mode, alert):
    shown = screen("wx_alert", f'<WxMode Mode="{mode}" />', '<WxChannel Freq=" 162.475000MHz" />', HEARD)
    assert (shown.weather_alert, shown.frequency, shown.calls()) == (alert, 162_475_000, {})


def test_a_menu_has_no_properties_and_says_nothing_of_the_weather():
    shown = screen("menu_selection", '<MenuSummary name="Display" index="12" />', mode="Menu tree")
    assert (values(shown), shown.calls()) == ({"scanner_mode": "menu"}, {})


def test_the_channel_behind_a_menu_popup_is_not_live():
    popup = r'<ViewDescription><PopupScreen Text="&#xD;Saved&#xD;Boat\nOps  "></PopupScreen></ViewDescription>'
    assert values(screen("trunk_scan", *CALL, popup, mode="Menu tree")) == {
        "scanner_mode": "menu",
        "favorites_list": "Coast",
        "popup": "Saved Boat Ops",
    }


def test_the_captures_command_prints_changes_and_calls_but_no_position(tmp_path, capsys):
    idle, call = (document("trunk_scan", *CALL, f'<Property Mute="{mute}" />') for mute in ("Mute", "Unmute"))
    (tmp_path / "a.txt").write_bytes(
        idle[:150] + idle + b"MDL,SDS200\rLCR,12.345678,-7.0,0.0\rSTS,\xff,\r" + call + idle
    )
    assert captures.main([str(tmp_path)]) == 0
    out = capsys.readouterr().out
    for text in ("a.txt: 3 screens", "screen 2: receiving=true\n", 'call_end: talkgroup="410"', "1 of 1 files read"):
        assert text in out
    assert "12.345678" not in out


@pytest.mark.parametrize("data", [b"", b"hello\r", document("trunk_scan")[:-9], document("trunk_scan", "<a <")])
def test_the_captures_command_fails_on_what_it_cannot_read(tmp_path, capsys, data):
    (tmp_path / "a.txt").write_bytes(data)
    assert captures.main([str(tmp_path)]) == 1
    assert "CANNOT READ" in capsys.readouterr().out
