"""`system_status`: finding sites by name, and keeping the analyses running."""

from types import SimpleNamespace

import pytest

from bridge.cli.probe import read_once
from bridge.errors import DeviceError, UsageError
from collectors.uniden_sds import dialogue, monitor
from collectors.uniden_sds.simulator.state import Favorites, Site, System
from tests.support.waiting import until

NORTH = {"system": "County P25", "site": "North Simulcast", "settle": 0}
# On the last page of the full database.
CAPITOL = {"system": "State Interop", "site": "Capitol", "settle": 0, "favorites_list": "Full Database"}
SCAN = "JPM,SCN_MODE,4294967295"


def started(scanner):
    return [line for line in scanner.writes if line.startswith("AST")]


@pytest.mark.parametrize(("link", "hex_suffix", "push_interval"), [("udp", True, 0.1), ("pty", False, 0)])
async def test_a_site_is_monitored_by_name_until_exit(start, site, link, hex_suffix, push_interval):
    names = NORTH | {"system": "county  p25", "site": "NORTH SIMULCAST"}
    scanner = await start({"hex_suffix": hex_suffix}, link=link, push_interval=push_interval, system_status=names)
    await scanner.shows(site_signal=90, site_quality=98, site_activity=0, scanner_mode="system_status")
    await scanner.shows(system_id="3A7", site_id="1", wacn="BEE00", nac="3A1")
    scanner.play("site_signal 'North Simulcast' 0 0")
    await scanner.shows(site_signal=0, nac=None, wacn=None)
    assert (await scanner.command("frequency", 155_550_000)).status == "refused"
    assert scanner.writes == ["AST,SYSTEM_STATUS,103"]
    assert "GLT,SYS,4294967295" not in scanner.requests
    await site.stop()
    await until(lambda: scanner.state.screen == "trunk_scan")


async def test_a_status_does_not_count_until_it_has_settled(start):
    scanner = await start(system_status=NORTH | {"settle": "1h", "dwell": "2h"})
    await scanner.shows(scanner_mode="system_status")
    await scanner.polls(2)
    assert "site_signal" not in scanner.values


async def test_a_lost_request_to_scan_on_exit_is_made_good(start, site):
    scanner = await start(system_status=NORTH, moment=0.1)
    await scanner.shows(site_signal=90)
    lost = scanner.lose(b"JPM")
    await site.stop()
    await until(lambda: scanner.state.screen == "trunk_scan")
    assert lost


async def test_sites_are_visited_in_turn_and_go_stale_alone(start):
    sites = NORTH | {"site": ["North Simulcast", "Lookout Ridge"], "dwell": 0.2}
    scanner = await start(system_status=[sites, CAPITOL | {"name": "state", "dwell": 0.2}])
    await scanner.shows(north_simulcast_site_signal=90, lookout_ridge_site_id="17", state_nac="3A5", site_signal=None)
    assert [line.split(",")[2] for line in started(scanner)[:3]] == ["103", "109", "475"]
    hear = scanner.server.inbound
    scanner.server.inbound = lambda data: hear(data.replace(b"STATUS,109", b"STATUS,1"))
    await until(lambda: "site_not_monitored" in scanner.alarms)
    assert 'no system_status of "Lookout Ridge"' in scanner.alarms["site_not_monitored"].text
    await scanner.shows(north_simulcast_site_signal=90, lookout_ridge_site_signal=None, state_site_signal=90)


@pytest.mark.parametrize(
    ("scene", "index"), [("scan", 103), ("search", 103), ("reboot", 106), ("add_site Transit Depot", 106)]
)
async def test_an_analysis_that_was_stopped_starts_again_at_the_right_index(start, scene, index):
    scanner = await start(system_status=NORTH)
    await scanner.shows(site_signal=90)
    scanner.play(scene)
    scanner.play("site_signal 'North Simulcast' 55 60")
    await scanner.shows(site_signal=55)
    assert started(scanner) == ["AST,SYSTEM_STATUS,103", f"AST,SYSTEM_STATUS,{index}"]
    assert scanner.alarms == {}


async def test_indexes_that_moved_unseen_are_found_again(start):
    def reboot_at_the_first_start(scanner):
        def inbound(data):
            if data.startswith(b"AST") and not scanner.writes:
                scanner.play("reboot")
            return data

        scanner.server.inbound = inbound

    scanner = await start(system_status=NORTH, before=reboot_at_the_first_start)
    await scanner.shows(site_signal=90)
    assert started(scanner)[-1] == "AST,SYSTEM_STATUS,106"


async def test_another_sites_status_is_never_shown(start):
    scanner = await start(system_status=NORTH)
    await scanner.shows(site_signal=90)
    system, _ = scanner.state.analysed
    scanner.state.analysed = system, system.sites[1]
    seen = set()
    await until(lambda: seen.add(scanner.values.get("site_id")) or len(started(scanner)) == 2)
    assert seen <= {"1", None}


@pytest.mark.parametrize("scene", ["menu", "weather_alert"])
async def test_a_menu_or_an_alert_is_left_alone_for_a_while(start, monkeypatch, scene):
    clock, occupied = SimpleNamespace(ahead=0), monitor.SiteMonitor._occupied
    monkeypatch.setattr(
        monitor.SiteMonitor, "_occupied", lambda self, seen, now: occupied(self, seen, now + clock.ahead)
    )
    scanner = await start(system_status=NORTH)
    await scanner.shows(site_signal=90)
    for earlier in range(2):
        scanner.play(scene)
        await scanner.shows(site_signal=None)
        await scanner.polls(2)
        assert scanner.writes.count(SCAN) == earlier
        clock.ahead += monitor.LEAVE_ALONE_SECONDS
        await scanner.shows(site_signal=90)


async def test_an_unknown_name_is_an_alarm_until_the_database_has_it(start):
    scanner = await start(system_status={"system": "Transit", "site": "Depot", "settle": 0})
    await until(lambda: scanner.alarms)
    assert 'no trunked system "Transit"' in scanner.alarms["site_not_monitored"].text
    assert (scanner.device.up, scanner.device.health.errors, scanner.writes) == (True, 0, [])
    scanner.play("add_site Transit Depot")
    await scanner.shows(site_signal=55)
    await until(lambda: not scanner.alarms)


async def check(site, wanted, prepare=lambda bench: None):
    """What `check --connect` does. Gives the error, if any."""
    bench = await site.add("uniden_sds", link="udp", system_status=wanted, timeout=20)
    twin = System("County P25", "P25 Trunk", [Site("Lookout Ridge", 3, 852_000_000)])
    bench.simulator.state.lists.append(Favorites("Away", 1, [twin]))
    prepare(bench)
    config = site.build()
    try:
        await read_once(config, config.devices["dev"], None)
    except DeviceError as error:
        return str(error)
    finally:
        assert {line[:3] for line in bench.wire.split(b"\r")[:-1]} == {b"MDL", b"VER", b"GSI", b"GLT"}
    return None


@pytest.mark.parametrize(
    ("wanted", "error"),
    [
        ({}, None),
        ({"site": "Nort"}, 'County P25 has no site "Nort"; choose from "North Simulcast", '),
        ({"system": "County"}, 'no trunked system "County"; choose from "County P25"; a site in the Full'),
        ({"favorites_list": "Hom"}, 'monitors no list "Hom"; choose from "Home", '),
        ({"site": "Lookout Ridge"}, '"Home / County P25 / Lookout Ridge", "Away / County P25 / Lookout Ridge"'),
        ({"site": "Lookout Ridge", "favorites_list": "Away"}, None),
    ],
)
async def test_check_names_the_candidates_and_only_reads(site, wanted, error):
    found = await check(site, NORTH | wanted)
    assert error in found if error else found is None


async def test_a_page_that_never_comes_is_an_error_and_not_a_short_list(site, monkeypatch):
    monkeypatch.setattr(dialogue, "SENDS", 200)

    def lose_a_page(bench):
        bench.server.outbound = lambda data: b"" if b'No="7"' in data else data

    assert "pages of the list GLT,SYS are still missing" in await check(site, CAPITOL, lose_a_page)


@pytest.mark.parametrize("page", [1, 7, 15])
async def test_a_lost_page_is_asked_for_again(start, page):
    scanner = await start(system_status=CAPITOL, moment=0.1, before=lambda scanner: scanner.play(f"lose_page {page}"))
    await scanner.shows(site_id="5")
    assert scanner.requests.count("GLT,FL" if page == 1 else "GLT,SYS,4294967295") > 1
    assert scanner.events("alarm_raised") == []


@pytest.mark.parametrize("page_rows", [3, 11, 12])  # 40 pages; and 11 and 10, which keep step with the loss
async def test_a_long_list_comes_whole_though_one_datagram_in_twelve_is_lost(site, monkeypatch, page_rows):
    monkeypatch.setattr(dialogue, "SENDS", 200)

    def lossy(bench):
        simulator = bench.simulator
        simulator.options = simulator.options.model_copy(update={"lose_every": 12, "page_rows": page_rows})

    assert await check(site, CAPITOL, lossy) is None


@pytest.mark.parametrize("page_rows", [8, 2])
async def test_current_activity_gives_channel_use_and_calls(start, page_rows):
    wanted = NORTH | {"analysis": "current_activity"}
    scanner = await start({"page_rows": page_rows}, system_status=wanted, talkgroups="1305", moment=0.1)
    await scanner.shows(site_channels=4, busy_channels=0, control_frequency=851_012_500)
    scanner.play("call 1305 7214")
    await scanner.shows(channel_use=25, **{"2_channel_busy": True, "3_channel_busy": False})
    scanner.play("end_call")
    await scanner.shows(channel_use=0, calls=1, **{"1305_calls": 1})
    await until(lambda: scanner.events("call_end"))
    assert [(e["unit_id"], e["channel"], e["site_name"]) for e in scanner.events("call_start", "call_end")] == [
        ("7214", 2, "North Simulcast")
    ] * 2


async def test_lcn_monitor_gives_channel_use(start):
    scanner = await start(system_status=NORTH | {"analysis": "lcn_monitor"}, moment=0.1)
    await scanner.shows(site_channels=5, busy_channels=1, channel_use=20, **{"1_channel_busy": True})


async def test_the_activity_log_gives_one_event_for_a_message_that_repeats(start, monkeypatch):
    monkeypatch.setattr("collectors.uniden_sds.watch.REPEAT_SECONDS", 60)
    scanner = await start(system_status=NORTH | {"analysis": "activity_log"}, moment=0.1)
    await scanner.shows(site_grants=0, site_errors=0)
    scanner.play("emergency 1201 7001")
    messages = (await scanner.shows(site_grants=1))["site_messages"]
    await until(lambda: scanner.values.get("site_messages", 0) > messages + 2)
    await scanner.polls()
    assert [(e["event_type"], e["talkgroup"], e["unit_id"]) for e in scanner.events("channel_grant", "emergency")] == [
        ("channel_grant", "1201", "7001"),
        ("emergency", "1201", "7001"),
    ]
    assert list(scanner.alarms) == ["emergency:7001"]


async def test_an_emergency_in_the_log_is_heard_while_the_scanner_answers_nothing(start):
    scanner = await start(system_status=NORTH | {"analysis": "activity_log"}, push_interval=0, timeout=0.4, moment=None)
    await scanner.shows(site_grants=0, scanner_mode="analysis")
    scanner.server.inbound = lambda data: b""
    await until(lambda: not scanner.device.up)
    scanner.play("emergency 1201 7001")
    await until(lambda: "emergency:7001" in scanner.alarms)


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"url": "tcp://127.0.0.1:554"}, "port 554 is the scanner's audio"),
        ({"push_interval": "20ms"}, "100ms or more"),
        ({"talkgroups": ["Fire Dispatch"]}, "expected a talkgroup ID"),
        ({"talkgroups": list(range(501))}, "at most 500"),
        ({"system_status": NORTH | {"site": []}}, "at least one site"),
        ({"system_status": NORTH | {"site": [f"s{n}" for n in range(33)]}}, "at most 32"),
        ({"system_status": NORTH | {"site": ["A-1", "a 1"]}}, "two sites would both give"),
        ({"system_status": NORTH | {"site": ["A", "B"], "name": "x"}}, "name goes with one site"),
        ({"system_status": NORTH | {"settle": 20}}, "dwell must be longer than settle"),
        ({"system_status": NORTH | {"sight": "A"}}, "did you mean site"),
    ],
)
async def test_bad_settings_are_named(site, settings, error):
    with pytest.raises(UsageError, match=error):
        site.build(devices={"dev": {"type": "uniden_sds", "url": "replay:unused", **settings}})


async def test_a_site_may_be_named_by_a_number(site):
    wanted = {"system": 800, "site": [1, 2]}
    config = site.build(devices={"dev": {"type": "uniden_sds", "url": "replay:unused", "system_status": wanted}})
    assert [entry.name for entry in config.devices["dev"].settings.sites()] == ["1", "2"]
