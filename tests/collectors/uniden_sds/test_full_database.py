"""Listing the Full Database locks an SDS150."""

import pytest

from collectors.uniden_sds import monitor
from tests.support.waiting import until

CAPITOL = {"system": "State Interop", "site": "Capitol", "settle": 0}
LISTING = b"GLT,SYS,4294967295"


@pytest.mark.parametrize("wanted", [CAPITOL, CAPITOL | {"system": "Cuonty P25"}, CAPITOL | {"favorites_list": "Full"}])
async def test_check_does_not_list_it(visit, wanted):
    bench, error, _ = await visit({"model": "SDS150"}, system_status=wanted, timeout=1)
    assert b"4294967295" not in bench.wire
    assert "Full Database" in str(error)


async def test_a_running_bridge_takes_the_index_from_the_screen(start):
    scanner = await start({"model": "SDS150"}, system_status=CAPITOL, timeout=4)
    await until(lambda: "site_not_monitored" in scanner.alarms)
    scanner.play("full_database")
    await scanner.shows(site_id="5")
    await until(lambda: not scanner.alarms)
    assert LISTING not in scanner.wire


@pytest.mark.parametrize("more", [{}, {"favorites_list": "Full Database"}])
async def test_check_finds_a_site_that_is_on_the_screen(visit, more):
    bench, device, _ = await visit({"model": "SDS150"}, "full_database", system_status=CAPITOL | more, timeout=1)
    assert LISTING not in bench.wire
    assert device.up


async def test_the_scan_runs_on_until_it_has_shown_each_site(start):
    def hide_the_lists(scanner):
        scanner.state.lists[-1].monitored = False

    north = {"system": "County P25", "site": "North Simulcast", "settle": 0}
    scanner = await start(system_status=[north, CAPITOL | {"dwell": 60}], before=hide_the_lists)
    await scanner.polls(2)
    assert scanner.writes == []
    scanner.play("full_database")
    await scanner.shows(north_simulcast_site_id="1")
    await until(lambda: not scanner.alarms)


async def test_the_screen_serves_when_the_lists_are_refused(start):
    scanner = await start(
        {"refuses": "GLT"}, system_status=CAPITOL | {"system": "County P25", "site": "North Simulcast"}
    )
    await scanner.shows(site_id="1")


async def test_a_site_of_that_name_in_another_list_is_not_taken(start):
    scanner = await start(system_status=CAPITOL | {"favorites_list": "Home"})
    scanner.play("full_database")
    await scanner.polls(3)
    assert (scanner.writes, list(scanner.alarms)) == ([], ["site_not_monitored"])


@pytest.mark.parametrize("row", [b'<SYS Index="100"', b'<SITE Index="103"', b'<FL Index="0"'])
async def test_no_other_row_leads_to_its_index(start, row):
    def spoil(scanner):
        scanner.play("conventional")
        scanner.rewrite(row, row.partition(b'"')[0] + b'"4294967295"')

    wanted = {"system": "County P25", "site": "North Simulcast", "favorites_list": "Home"}
    scanner = await start(system_status=wanted, before=spoil)
    await until(lambda: "site_not_monitored" in scanner.alarms)
    assert b"4294967295" not in scanner.wire


async def test_naming_it_lists_it_with_a_warning(visit, site):
    bench, device, said = await visit(system_status=CAPITOL | {"favorites_list": "full database"})
    assert device.up
    assert LISTING in bench.wire
    for (warning,) in (said, site.build().warnings):
        assert "locks an SDS150" in warning


async def test_a_scanner_that_it_locked_is_not_locked_again(start, monkeypatch):
    monkeypatch.setattr(monitor, "RETRY_SECONDS", 0)
    wanted = CAPITOL | {"favorites_list": "Full Database"}
    scanner = await start({"model": "SDS150"}, system_status=wanted, timeout=0.4, moment=None)
    await until(lambda: not scanner.device.up)
    scanner.play("reboot")
    await until(lambda: scanner.device.up)
    await scanner.polls(3)
    assert not scanner.state.locked
    assert "stopped answering" in scanner.alarms["site_not_monitored"].text


async def test_check_says_that_no_analysis_was_ever_captured(site):
    config = site.build(devices={"dev": {"type": "uniden_sds", "url": "replay:unused", "system_status": CAPITOL}})
    (remark,) = config.devices["dev"].settings.remarks()
    assert "nobody has published a capture" in remark
    assert not config.warnings
