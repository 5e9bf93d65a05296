"""The analyses' reports, as the manual describes them."""

from xml.etree.ElementTree import fromstring

import pytest

from collectors.uniden_sds import analyses
from collectors.uniden_sds.calls import Call
from collectors.uniden_sds.codec import Decoder


def keyed(readings):
    return {point.key: value for point, value in readings.items() if value is not None}


@pytest.mark.parametrize("suffix", ["h", ""])
def test_system_status(suffix):
    ids = {"SystemID": f"01c4{suffix}", "WacnID": f"BEE00{suffix}", "NAC": f"293{suffix}"}
    status = {"Signal": "71", "Quality": "100", "Activity": "0", "SiteID": "012", "SystemSubID": "2", "Color": "None"}
    assert keyed(analyses.system_status(status | ids)) == {
        "site_signal": 71,
        "site_quality": 100,
        "site_activity": 0,
        "system_id": "1C4",
        "wacn": "BEE00",
        "nac": "293",
        "site_id": "12",
        "subsystem_id": "2",
    }


def test_without_a_signal_nothing_was_decoded():
    status = {"Signal": "0", "Quality": "0", "Activity": "0", "SystemID": "0000h", "SiteID": "0"}
    assert keyed(analyses.system_status(status)) == {"site_signal": 0, "site_quality": 0}


def channels(rows, analysis):
    return analyses.channels(list(fromstring(f"<AST>{rows}</AST>")), analysis, "Metro", "Hill")


def test_current_activity():
    report = channels(
        '<CurrentActivity LCN="1" Freq="856.2125" SystemID="0C21h" SiteID="3" TgidType="Control Channel" />'
        '<CurrentActivity LCN="2" Freq="856.4625" TGID="48" UnitID="700" MOD="Analog" TgidType="TGID" />'
        '<CurrentActivity LCN="3" Freq="856.7125" TGID="0" UnitID="0" TgidType="Unknown" />'
        '<CurrentActivity LCN="9" Freq="857.2125" TGID="701" UnitID="702" TgidType="I-CALL" />',
        "current_activity",
    )
    where = {"system_name": "Metro", "site_name": "Hill"}
    assert report.busy == {2: True, 3: False, 9: True}
    assert report.calls == {
        2: Call(talkgroup="48", unit_id="700", frequency=856_462_500, channel=2, **where),
        9: Call(unit_id="702", frequency=857_212_500, channel=9, **where),
    }
    assert keyed(report.readings) == {
        "site_channels": 3,
        "busy_channels": 2,
        "channel_use": 67,
        "control_frequency": 856_212_500,
    }


def test_lcn_monitor_with_either_spelling():
    report = channels('<LcnMonitor LCN="1" ReceiveStaus="1" /><LcnMonitor LCN="7" ReceiveStatus="0" />', "lcn_monitor")
    assert (report.busy, report.calls) == ({1: True, 7: False}, {})


@pytest.mark.parametrize(
    "rows", ['<LcnMonitor LCN="1" />', '<CurrentActivity LCN="1" />', '<LcnMonitor LCN="1" ReceiveStaus="1" />' * 129]
)
def test_a_report_that_is_not_whole_or_is_too_long_is_dropped(rows):
    assert channels(rows, "lcn_monitor") is None


LOG = {
    "8/0/48,Talkgroup Voice Channel Grant,Tid:48,Uid:700,Lcn:4,Sts:Normal Talkgroup,Mod:Analog": (
        "48",
        "700",
        4,
        "grant",
    ),
    "8/0/50,Talkgroup Voice Channel Grant Update,Tid:48,,Lcn:4,Sts:DES Emergency,": ("48", None, 4, "emergency"),
    "8/0/9,Patch/MultiSelect Voice Channel Grant,Pid:9,Uid:7,Lcn:1,Sts:Emergency Patch": (
        "9",
        "7",
        1,
        "grant emergency",
    ),
    "00/0A0B,Group Voice Channel Grant Explicit,LcnT:12,Gad:300,Sad:5001,LcnR:13": ("300", "5001", 12, "grant"),
    "3A/0A0B,RFSS Status Broadcast,Sid:1C4,Sub:1,Site:2,Lcn:8": (None, None, 8, ""),
    "0/3/3/21/5,Talkgroup Voice Channel Grant Update,Tid:0-03-021,Rpt:3,Goto:3,Free:1": (
        "0-03-021",
        None,
        None,
        "grant",
    ),
    "3F/06/1201/3/1/0/1,Connect Plus Update": ("1201", None, None, "emergency"),
    "00/00/90/2/1/0/1,Talkgroup Voice Channel Link Control,Tid:90,Uid:4,Color Code:1,Lcn:2": (
        "90",
        "4",
        2,
        "emergency",
    ),
    "30/00/8/2/1/1/0,Unit to Unit Voice Channel Grant,Uid Src:6,Uid Dst:8,Lcn:2,Slot:1": (None, "6", 2, "grant"),
    "1/0/55/3/0/1,Assignment of traffic channel to VC,Tid:55,Uid:2,RAN:1,LCN:3": ("55", "2", 3, "grant emergency"),
    ",Receive Error": (None, None, None, "error"),
}


@pytest.mark.parametrize(("text", "wanted"), LOG.items())
def test_activity_log(text, wanted):
    (line,) = Decoder().feed(f"AST,ACTIVITY_LOG,03/04/2025 05:06:07,{text}\r".encode())
    message = analyses.message(line)
    flags = " ".join(flag for flag in ("grant", "emergency", "error") if getattr(message, flag))
    assert (message.talkgroup, message.unit_id, message.channel, flags) == wanted


@pytest.mark.parametrize("size", [1, 1000])
def test_log_line_is_found_behind_a_document_that_was_cut_in_the_middle_of_a_line(size):
    data = b'PSI,<XML>,\r<ScannerInfo Mode="x">\r<Property VOL="AST,ACTIVITY_LOG,t,8/0/50,Grant,Tid:48,Sts:Emergency\r'
    decoder = Decoder()
    *_, line = (frame for at in range(0, len(data), size) for frame in decoder.feed(data[at : at + size]))
    assert analyses.message(line).emergency
