"""Emergencies in the activity log, and weather alerts."""

import time

import pytest

from tests.support.waiting import until

LOG = {"system": "County P25", "site": "North Simulcast", "analysis": "activity_log", "settle": 0}
LAST = "8/0/1,Talkgroup Voice Channel Grant,Tid:1,Uid:1,Lcn:1,Sts:Emergency"
GRANT = "Talkgroup Voice Channel Grant"


async def test_a_p25_grant_with_the_emergency_bit_is_an_emergency(start):
    scanner = await start({"log": "p25"}, system_status=LOG, moment=0.1)
    scanner.play("call 1202 7002")
    await scanner.shows(site_grants=1)
    assert scanner.alarms == {}
    scanner.play("emergency 1201 7001")
    await until(lambda: scanner.events("emergency"))
    assert list(scanner.alarms) == ["emergency:7001"]
    assert scanner.events("emergency")[0]["site_name"] == "North Simulcast"


@pytest.mark.parametrize(
    ("lines", "end", "wanted"),
    [
        (["00/8000c41002012c0013890000,Group Voice Channel Grant,Lcn:2,Gad:300,Sad:5001"], "\r", [("300", "5001")]),
        (["00/8000441002012C0013890000,Group Voice Channel Grant,Lcn:2,Gad:300,Sad:5001"], "\r", []),
        (["03/8300800010021003012C0000,Group Voice Channel Grant Update Explicit,Gad:300"], "\r", [("300", None)]),
        # In these, the third byte begins a channel or is no voice grant's.
        (["02/82009002012C9003012D0000,Group Voice Channel Grant Update,Lcn:2,Gad:300,Lcn:3,Gad:301"], "\r", []),
        (["04/840090020000070000080000,Unit To Unit Voice Channel Grant,Lcn:2,Tad:7,Sad:8"], "\r", []),
        (["3B/BB00FFBEE003A71001700000,Network Status Broadcast,Wacn:BEE00,Sid:3A7,Lcn:1"], "\r", []),
        ([f"8/0/48,{GRANT},Tid:48,Uid:700,Lcn:4,Sts:EMER\0GENCY"], "\r", [("48", "700")]),
        ([f"8/0/48,{GRANT},Tid:48,Uid:7\xff0,Lcn:4,Sts:Emergency"], "\r", [("48", None)]),
        ([f"00/00/90/2/1/0/1,{GRANT},Tid:9\xff,Uid:?,Lcn:2"], "\r", [(None, None)]),
        (["8/0/48,Individual Call,Uid:5,Uid:6,Lcn:4,Sts:Emergency"], "\r", [(None, None)]),
        # The start of one line and the end of another.
        ([f"8/0/48,{GRANT},Tid:48,Uid:7,Lcn:1,Sts:Nor Update,Tid:9,Lcn:2,Sts:Emergency"], "\r", [(None, None)]),
        ([f"8/0/48,{GRANT},Tid:48,Uid:7,Lcn:1,Sts:NorSts:Emergency"], "\r", [(None, None)]),
        (["00/8000C4,Group Voice Channel Grant,Lcn:2,Gad:300,Sad:50Grant,Lcn:3,Gad:7,Sad:8"], "\r", [(None, None)]),
        # One that names nobody is a repeat only of the same line.
        ([f"8/0/48,Individual Call,Uid:{n},Uid:6,Lcn:4,Sts:Emergency" for n in (5, 5, 7)], "\r", [(None, None)] * 2),
        # Lines that have run together.
        ([f"8/0/48,{GRANT},Tid:48,Uid:7,Sts:Emergency", f"8/0/9,{GRANT},Tid:9,Uid:8,Sts:Normal"], "", [("48", "7")]),
        ([f"00/00/90/2/1/0/1,{GRANT},Tid:90,Uid:70", "0/0/1,Control"], "", [("90", None)]),
        ([f"8/0/48,{GRANT},Tid:48,Uid:7,Sts:Emergency"], "PSI,<XML>,", [("48", "7")]),
    ],
)
async def test_doubt_hides_no_emergency_and_names_no_wrong_unit(start, lines, end, wanted):
    scanner = await start(polled=False)  # so this is also a log that someone else has started
    scanner.log(*lines, end=end)
    scanner.log(LAST)
    await until(lambda: any(event.get("unit_id") == "1" for event in scanner.events("emergency")))
    assert [(event.get("talkgroup"), event.get("unit_id")) for event in scanner.events("emergency")[:-1]] == wanted


async def test_no_command_cuts_into_an_emergency_call(start, monkeypatch):
    scanner = await start(polled=False)
    scanner.play("analysis")
    scanner.play("emergency 1201 7001")
    await until(lambda: scanner.events("emergency"))
    for control, value in [("resume_scanning", "PRESS"), ("frequency", 155_550_000), ("quick_key", "1 off")]:
        result = await scanner.command(control, value)
        assert (result.status, scanner.writes) == ("refused", [])
        assert "emergency call" in result.error
    assert (await scanner.command("volume", 3)).status == "ok"
    scanner.play("end_call")
    monkeypatch.setattr("collectors.uniden_sds.emergencies.QUIET_SECONDS", 0)
    assert (await scanner.command("resume_scanning")).status == "ok"


async def test_updates_without_the_emergency_bit_keep_the_call_going(start, monkeypatch):
    scanner = await start(polled=False)
    collector, update = scanner.site.bridge.runners["dev"].collector, "02/82,Group Voice Channel Grant Update"
    now = time.monotonic()
    for ahead, text in [
        (-18, "00/800080,Group Voice Channel Grant,Lcn:2,Gad:300,Sad:5001"),
        (-10, f"{update},Lcn:2,Gad:300,Lcn:3,Gad:9"),
        (-2, f"{update},Lcn:3,Gad:9,Lcn:2,Gad:300"),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr("time.monotonic", lambda ahead=ahead: now + ahead)
            collector.on_frame(*collector.decoder().feed(f"AST,ACTIVITY_LOG,t,{text}\r".encode()))
    assert (await scanner.command("resume_scanning")).status == "refused"


async def test_a_visit_outlasts_an_emergency_call_but_not_the_bridge(start, site):
    wanted = LOG | {"site": ["North Simulcast", "Lookout Ridge"], "dwell": 0.5}
    scanner = await start(system_status=wanted, moment=0.1, before=lambda scanner: scanner.play("emergency"))
    await until(lambda: scanner.events("emergency"))
    await scanner.polls(10)
    assert scanner.writes == ["AST,ACTIVITY_LOG,103"]
    await site.stop()
    await until(lambda: scanner.state.screen == "trunk_scan")


async def test_the_weather_standby_is_no_alert_and_does_not_hide_one(start):
    scanner = await start(polled=False)
    for scene, alert in [("weather_standby", False), ("popup Volume", False), ("weather_alert", True)]:
        scanner.play(scene)
        await scanner.poll()
        assert (scanner.values["weather_alert"], "weather_alert" in scanner.alarms) == (alert, alert)


@pytest.mark.parametrize(
    ("scene", "old", "new"),
    [
        ("weather_standby", b'A_Led="Off"', b'A_Led="Yellow"'),
        ("weather_alert", b'A_Led="Red"', b'A_Led="Off"'),
        ("weather_alert", b'Mode="WX Scan"', b'Mode="Menu tree"'),
        ("dialog 'WX Alert'", b"", b""),
    ],
)
async def test_the_popup_or_the_light_alone_is_an_alert(start, scene, old, new):
    scanner = await start(polled=False)
    scanner.rewrite(old, new)
    scanner.play(scene)
    await scanner.poll()
    assert list(scanner.alarms) == ["weather_alert"]
