"""The alarm `not_scanning`, and the control that ends it."""

import time

import pytest

from collectors.uniden_sds import dialogue
from tests.support.waiting import until

AT_ONCE = {"not_scanning": {"for": 0}}
SCAN = "JPM,SCN_MODE,4294967295"
STUCK = {
    "hold": "holds on the channel Fire Dispatch",
    "hold department": "holds on the department",
    "hold site": "holds on the site North Simulcast",
    "hold system": "holds on the system County P25",
    "menu": "in a menu",
    "weather": "weather mode",
    "weather_standby": "weather mode",
    "search": "quick search",
    "close_call": "Close Call",
    "tone_out": "tone-out",
    "waterfall": "waterfall",
    "dialog 'Card Full'": "waits for a key: Card Full",
    "nothing_to_scan": "nothing to scan",
    "analysis": "analysis of South Simulcast",
    "open_squelch": "squelch is open",
}


@pytest.fixture(autouse=True)
def _no_waiting_for_the_screen(monkeypatch):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0)


@pytest.mark.parametrize(("scene", "where"), STUCK.items())
async def test_it_says_where_the_scanner_is_stuck_and_clears_when_it_scans(start, scene, where):
    scanner = await start(polled=False, alarms=AT_ONCE)
    scanner.play(scene)
    await scanner.poll()
    assert list(scanner.alarms) == ["not_scanning"]
    assert where in scanner.alarms["not_scanning"].text
    scanner.play("scan")
    await scanner.poll()
    assert scanner.alarms == {}


async def test_a_healthy_scanner_never_raises_it(start):
    scanner = await start(polled=False, alarms=AT_ONCE)
    for scene in ("call 1201 7001", "call 77", "end_call", "popup 'Global ATT On'", "conventional", "call"):
        scanner.play(scene)
        await scanner.poll()
    assert scanner.events("alarm_raised") == []


async def test_with_no_config_it_waits_ten_minutes(start, site, monkeypatch):
    scanner = await start(polled=False)
    scanner.play("hold")
    await scanner.poll()
    now = time.monotonic()
    for ahead, alarms in [(500, []), (601, ["not_scanning"])]:
        with monkeypatch.context() as patch:
            patch.setattr("time.monotonic", lambda ahead=ahead: now + ahead)
            site.bridge.alarms.tick()
        assert list(scanner.alarms) == alarms


async def test_a_search_that_moves_is_announced_once(start):
    scanner = await start(polled=False, alarms=AT_ONCE)
    for scene in ("search 155.1", "search 155.2", "call", "popup Volume"):
        scanner.play(scene)
        await scanner.poll()
    assert len(scanner.events("alarm_raised")) == 1


async def test_a_carrier_that_never_ends_raises_it(start, monkeypatch):
    monkeypatch.setattr("collectors.uniden_sds.stalls.LONGEST_CALL", 0)
    scanner = await start(polled=False, alarms=AT_ONCE)
    scanner.play("call 1201")
    await scanner.poll()
    await scanner.poll()
    assert "does not end, on Fire Dispatch" in scanner.alarms["not_scanning"].text


async def test_the_manuals_unclosed_message_is_read(start):
    scanner = await start(polled=False, alarms=AT_ONCE)
    scanner.rewrite(b"<ViewDescription>", b'<ViewDescription><OverWrite Text="No thing to scan">')
    await scanner.poll()
    assert "nothing to scan" in scanner.alarms["not_scanning"].text


async def test_a_popup_with_bare_quotes_is_read(start):
    scanner = await start(polled=False, alarms=AT_ONCE)
    scanner.rewrite(b"&quot;", b'"')
    scanner.play("""dialog 'Card="E"/ Port="."' yes_no""")
    await scanner.poll()
    assert 'waits for a key: Card="E"/ Port="."' in scanner.alarms["not_scanning"].text


@pytest.mark.parametrize("analysis", ["system_status", "activity_log"])
async def test_our_own_analyses_never_raise_it(start, analysis):
    sites = {"system": "County P25", "site": ["North Simulcast", "Lookout Ridge"], "settle": 0, "dwell": 0.1}
    scanner = await start(system_status=sites | {"analysis": analysis}, alarms=AT_ONCE, moment=0.1)
    await until(lambda: scanner.writes.count(SCAN) >= 2)
    assert scanner.events("alarm_raised") == []


async def test_a_visit_says_so_without_waiting(visit):
    _, _, said = await visit(None, "hold system")
    assert said == ["the scanner is not scanning: it holds on the system County P25"]


@pytest.mark.parametrize(
    ("scenes", "then"),
    [
        (["search"], []),
        (["waterfall"], []),
        (["analysis"], []),
        (["menu"], ["MSB,,RETURN_PREVIOUS_MODE"]),
        (["weather_alert"], ["KEY,E,P", SCAN]),
        (["dialog 'Erase all?' yes_no"], ["KEY,.,P"]),
        (["hold", "hold site", "hold system"], ["HLD,TGID,1100,", "HLD,SITE,103,", "HLD,SYS,100,"]),
        (["call 1201", "hold department"], ["HLD,DEPT,1000,100"]),
    ],
)
async def test_resume_does_what_each_state_needs(start, scenes, then):
    scanner = await start({"stubborn": True}, polled=False, alarms=AT_ONCE)
    for scene in scenes:
        scanner.play(scene)
    assert (await scanner.command("resume_scanning")).status == "ok"
    assert scanner.writes == [SCAN, *then]
    assert (scanner.state.screen, scanner.state.holds, scanner.alarms) == ("trunk_scan", set(), {})


async def test_resume_does_not_toggle_a_hold_that_is_already_on_its_way_out(start, monkeypatch):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 20)
    scanner = await start(polled=False)
    scanner.play("hold system")
    stale = []

    def lag(data):
        if scanner.writes and data.startswith(b"GSI") and len(stale) < 3:
            stale.append(data)
            return data.replace(b'"P25 Trunk" Hold="Off"', b'"P25 Trunk" Hold="On"')
        return data

    scanner.server.outbound = lag
    assert (await scanner.command("resume_scanning")).status == "ok"
    assert (scanner.writes, len(stale)) == ([SCAN], 3)


@pytest.mark.parametrize(
    ("scene", "refuses", "reason"),
    [
        ("nothing_to_scan", [], "nothing to scan"),
        ("open_squelch", [], "squelch is open"),
        ("dialog Recordings choice", [], "waits for a key: Recordings"),
        ("hold system", ["HLD"], "holds on the system County P25; the scanner refused HLD"),
        ("search", ["JPM"], "quick search; the scanner refused JPM"),
    ],
)
async def test_resume_fails_with_the_reason(start, scene, refuses, reason):
    scanner = await start({"stubborn": True, "refuses": refuses}, polled=False)
    scanner.play(scene)
    result = await scanner.command("resume_scanning")
    assert result.status == "failed"
    assert reason in result.error
    assert len(scanner.writes) == len(set(scanner.writes))
    assert b"KEY" not in scanner.wire
