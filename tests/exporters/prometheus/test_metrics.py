import asyncio
import itertools
import math
import time
import tracemalloc

import aiohttp
import pytest

from bridge import http
from bridge.alarms.alarm import Alarm, Origin
from bridge.errors import BridgeError
from bridge.model import Severity
from bridge.store import Device
from exporters.prometheus import PrometheusExporter, exporter
from tests.support.beacon import CATALOGUE, POINTS
from tests.support.programs import free_port
from tests.support.prometheus import metrics_text, parse, promtool, scrape
from tests.support.waiting import PATIENCE, until


async def start(site, **settings):
    return (await site.start(http={"listen": free_port(), **settings})).http.address


def remote(bridge, device_id):
    device = Device(device_id, CATALOGUE, 99, 5, dict(POINTS), site=device_id.partition(".")[0])
    bridge.store.add(device)
    bridge.store.set_up(device, True)
    return device


async def test_readings_are_named_for_their_metric_and_unit(site):
    await site.add()
    series = await scrape(await start(site))
    expected = {
        'radiobridge_device_up{device="dev"}': 1,
        'radiobridge_device_info{device="dev",firmware="1.0",model="B-1",serial_number="0042",site="hilltop",'
        'type="beacon"}': 1,
        'radiobridge_temperature_celsius{device="dev",sensor="case"}': 41.5,
        'radiobridge_temperature_high_cutoff_celsius{device="dev",sensor="case"}': 90,
        'radiobridge_rssi_dbm{device="dev"}': -87,
        'radiobridge_frequency_hertz{device="dev"}': 851_012_500,
        'radiobridge_transmitting{device="dev"}': 0,
        'radiobridge_charge_ratio{device="dev"}': 0.8,
        'radiobridge_flashes_total{device="dev"}': 12,
        'radiobridge_pattern{device="dev",state="slow"}': 1,
        'radiobridge_pattern{device="dev",state="fast"}': 0,
        'radiobridge_pattern{device="dev",state="other"}': 0,
        'radiobridge_greeting_info{device="dev",greeting="hello"}': 1,
        'radiobridge_lit{device="dev",lamp="north"}': 1,
    }
    assert {key: series.get(key) for key in expected} == expected


async def test_an_absent_point_is_left_out_and_a_new_one_appears(site):
    bench = await site.add()
    address = await start(site)
    assert "rssi" in await metrics_text(address)
    bench.simulator.values |= {"rssi": None, "pattern": None, "south_lit": False}
    await bench.polls()
    text = await metrics_text(address)
    assert "rssi" not in text and "pattern" not in text
    assert parse(text)['radiobridge_lit{device="dev",lamp="south"}'] == 0


async def test_a_value_is_gone_the_moment_that_it_is_stale(site):
    await start(site)
    site.bridge.store.update(remote(site.bridge, "north.dev"), {POINTS["rssi"]: -80}, 0)
    assert b"rssi" not in b"".join(await site.bridge.exporters[PrometheusExporter].scraper.scrape())


async def test_a_dead_device_has_health_but_no_readings_and_comes_back(site):
    bench = await site.add()
    address = await start(site)
    before = await scrape(address)
    assert before['radiobridge_poll_duration_seconds{device="dev"}'] > 0
    assert before['radiobridge_polls_total{device="dev"}'] >= 1
    await bench.server.stop()
    await until(lambda: "device_down" in bench.alarms)
    down = await scrape(address)
    assert down['radiobridge_device_up{device="dev"}'] == down['radiobridge_link_open{device="dev"}'] == 0
    assert down['radiobridge_reconnects_total{device="dev"}'] == 1
    assert down['radiobridge_last_success_timestamp_seconds{device="dev"}'] == bench.device.health.last_success
    assert down['radiobridge_alarm_active{alarm="device_down",device="dev",severity="major"}'] == 1
    assert not [key for key in down if "rssi" in key or "poll_duration" in key]
    await bench.server.start()
    await until(lambda: bench.device.up)
    assert (await scrape(address))['radiobridge_rssi_dbm{device="dev"}'] == -87


async def test_failed_and_missed_polls_are_counted(site):
    bench = await site.add(timeout=0.6)
    address = await start(site)
    bench.deaf = True
    await until(lambda: bench.device.health.errors and bench.device.health.missed)
    series = await scrape(address)
    assert series['radiobridge_poll_errors_total{device="dev"}'] >= 1
    assert series['radiobridge_polls_missed_total{device="dev"}'] >= 1


async def test_what_is_heard_is_a_label_only_if_the_user_lists_it(site, caplog):
    bench = await site.add()
    bench.simulator.values["channel_name"] = 'Fire "A" \\ 1'
    address = await start(site)
    assert "Fire" not in await metrics_text(address)
    await site.reload(http={"listen": address.port, "label_points": ["Channel_Name", "greting"]})
    assert 'channel_name_info{device="dev",channel_name="Fire \\"A\\" \\\\ 1"} 1\n' in await metrics_text(address)
    assert "no device has the text point greting; did you mean greeting?" in caplog.text


async def test_units_share_the_totals_of_their_key(site):
    bench = await site.add()
    address = await start(site)
    assert (await scrape(address))['radiobridge_events_total{device="dev",event_type="emergency"}'] == 0
    bench.simulator.announce("emergency", "UNITA", "Engine")
    bench.simulator.announce("emergency", "UNITB")
    await until(lambda: len(bench.events("alarm_raised")) == 2)
    text = await metrics_text(address)
    assert {line.partition("{")[0] for line in text.splitlines() if "UNIT" in line} == {"radiobridge_alarm_open"}
    await promtool("check", "metrics", stdin=text)
    series, labels = parse(text), '{alarm="emergency",device="dev",severity="critical"}'
    assert series["radiobridge_alarm_active" + labels] == series['radiobridge_alarms{severity="critical"}'] == 2
    assert series["radiobridge_alarm_since_timestamp_seconds" + labels] == bench.alarms["emergency:UNITA"].since
    assert series['radiobridge_events_total{device="dev",event_type="emergency"}'] == 2
    await bench.command("acknowledge")
    assert "radiobridge_alarm_active" not in await metrics_text(address)


async def test_an_alarm_shows_whether_it_is_acknowledged_or_shelved(site):
    bench = await site.add(allow="shelve")
    bench.simulator.values["case_temperature"] = 95
    address = await start(site)

    async def state():
        series, labels = await scrape(address), '{alarm="overheated",device="dev",severity="major"}'
        own = [series[f"radiobridge_alarm_{part}{labels}"] for part in ("active", "acknowledged", "shelved")]
        return [*own, series['radiobridge_alarms{severity="major"}']]

    assert await state() == [1, 0, 0, 1]
    await bench.command("acknowledge", "overheated")
    assert await state() == [1, 1, 0, 1]
    await bench.command("shelve", "overheated 1h")
    assert await state() == [1, 1, 1, 0]


async def test_commands_backlog_and_losses_are_counted(site):
    bench = await site.add(allow="level")
    address = await start(site)
    journal = site.bridge.journal
    journal.destination("broker")
    await bench.command("level", 7)
    await bench.command("reset")
    await journal.flush()
    series = await scrape(address)
    statuses = ("ok", "refused", "failed", "unknown")
    assert [series[f'radiobridge_commands_total{{status="{status}"}}'] for status in statuses] == [1, 1, 0, 0]
    assert series['radiobridge_destination_backlog_events{destination="broker"}'] == 2
    assert series['radiobridge_destination_up{destination="broker"}'] == 0
    assert (series["radiobridge_journal_writable"], series["radiobridge_journal_lost_events_total"]) == (1, 0)
    assert series["process_resident_memory_bytes"] > 0

    await site.reload(journal={"max_size": 65536})
    for _ in range(500):
        journal.append("dev", "message", {"raw": "x" * 1000})
    await until(lambda: site.bridge.alarms.of("bridge"))
    text = await metrics_text(address)
    assert parse(text)["radiobridge_journal_lost_events_total"] > 0
    assert parse(text)['radiobridge_alarm_active{alarm="journal_loss",device="bridge",severity="major"}'] == 1
    await promtool("check", "metrics", stdin=text)


async def test_a_hub_shows_its_sites_devices_and_alarms(site):
    address = await start(site)
    site.bridge.store.update(remote(site.bridge, "north.dev"), {POINTS["rssi"]: -80}, 60)
    site.bridge.alarms.mirror("south.bridge", [Alarm("", "site_down", Severity.MAJOR, "Down", 5, Origin.MIRRORED)])
    series = await scrape(address)
    assert series['radiobridge_rssi_dbm{device="north.dev"}'] == -80
    assert series['radiobridge_device_info{device="north.dev",site="north",type="beacon"}'] == 1
    assert series['radiobridge_alarm_active{alarm="site_down",device="south.bridge",severity="major"}'] == 1
    assert 'radiobridge_polls_total{device="north.dev"}' not in series


async def test_a_removed_device_leaves_no_series(site):
    bench = await site.add()
    address = await start(site)
    bench.simulator.announce("ptt", "300")
    await until(bench.events)
    await site.reload(devices={})
    assert 'device="dev"' not in await metrics_text(address)


async def test_the_bridge_runs_on_during_a_scrape_and_devices_may_come_and_go(site, monkeypatch):
    monkeypatch.setattr(http, "SLICE_SECONDS", 0)
    await start(site)
    devices = [remote(site.bridge, f"north.dev{n}") for n in range(100)]
    scraping = asyncio.create_task(site.bridge.exporters[PrometheusExporter].scraper.scrape())
    for turn in itertools.count():
        await asyncio.sleep(0)
        if scraping.done():
            break
        if turn == 10:
            site.bridge.store.remove(devices[-1])
            remote(site.bridge, "north.late")
    assert turn >= 100
    assert sum("device_up" in key for key in parse(b"".join(scraping.result()).decode())) == 99


async def test_more_scrapes_than_are_held_at_once_are_all_answered(site):
    await site.add()
    address = await start(site)
    answers = await asyncio.gather(*(scrape(address) for _ in range(3 * exporter.MAX_SCRAPES)))
    assert {series['radiobridge_rssi_dbm{device="dev"}'] for series in answers} == {-87}


def crowd(bridge, count):
    devices = [remote(bridge, f"north.dev{n}") for n in range(count)]
    for device in devices:
        bridge.store.update(device, {POINTS["rssi"]: -80, POINTS["pattern"]: "slow"}, math.inf)
    return devices


@pytest.mark.parametrize("encoding", ["gzip", "identity"])
async def test_a_scrape_that_is_sent_in_parts_arrives_whole(site, encoding):
    address = await start(site)
    crowd(site.bridge, 1200)
    async with aiohttp.request("GET", f"http://{address}/metrics", headers={"Accept-Encoding": encoding}) as response:
        text = await response.text()
    assert (response.content_length, response.headers.get("Content-Encoding", "identity")) == (None, encoding)
    assert len(text) > 2 * exporter.PART_BYTES
    series = parse(text)
    assert [series[f'radiobridge_rssi_dbm{{device="north.dev{n}"}}'] for n in range(1200)] == [-80] * 1200
    assert sum(key.startswith("radiobridge_events_total") for key in series) > 1200
    await promtool("check", "metrics", stdin=text)


async def test_a_scrape_holds_a_fraction_of_its_text(site):
    await start(site)
    lamps = [CATALOGUE.discovered_point(f"lamp{n}_lit") for n in range(200)]
    for device in crowd(site.bridge, 300):
        site.bridge.store.update(device, dict.fromkeys(lamps, True), math.inf)
    tracemalloc.start()
    try:
        size = sum(map(len, await site.bridge.exporters[PrometheusExporter].scraper.gather()))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2


async def test_a_devices_readings_are_of_one_moment_though_its_lines_are_written_later(site):
    await start(site)
    [device] = crowd(site.bridge, 1)
    chunks = await site.bridge.exporters[PrometheusExporter].scraper.gather()
    site.bridge.store.update(device, {POINTS["rssi"]: -50, POINTS["pattern"]: None}, math.inf)
    series = parse(b"".join(chunks).decode())
    assert series['radiobridge_rssi_dbm{device="north.dev0"}'] == -80
    assert series['radiobridge_pattern{device="north.dev0",state="slow"}'] == 1


async def test_a_scrape_that_goes_on_too_long_is_cut_off_and_frees_its_place(site, monkeypatch):
    async def endless():
        return itertools.repeat(b"# more\n" * 1000)

    monkeypatch.setattr(exporter, "MAX_SCRAPES", 1)
    address = await start(site)
    with monkeypatch.context() as patch:
        patch.setattr(exporter, "SENDING_SECONDS", 0.2)
        patch.setattr(site.bridge.exporters[PrometheusExporter].scraper, "gather", endless)
        with pytest.raises(aiohttp.ClientError):
            async with asyncio.timeout(PATIENCE), aiohttp.request("GET", f"http://{address}/metrics") as response:
                async for _ in response.content.iter_any():
                    pass
    assert (await scrape(address))["radiobridge_journal_writable"] == 1


async def test_healthz_fails_for_a_stalled_bridge_but_not_for_a_dead_device(site, monkeypatch):
    async def health():
        async with aiohttp.request("GET", f"http://{address}/healthz") as response:
            return response.status, await response.text()

    bench = await site.add()
    address = await start(site)
    await bench.server.stop()
    await until(lambda: not bench.device.up)
    assert await health() == (200, "ok\n")
    monkeypatch.setattr("bridge.service.TICK_SECONDS", 10**9)
    tick = site.bridge.last_tick
    await until(lambda: site.bridge.last_tick != tick)
    site.bridge.last_tick = time.monotonic() - exporter.STALLED_SECONDS - 1
    assert await health() == (503, "stalled: the bridge's timers have stopped\n")


async def test_a_reload_onto_a_busy_port_keeps_the_old_one(site):
    bench = await site.add()
    address = await start(site)
    with pytest.raises(BridgeError, match="address already in use"):
        await site.reload(http={"listen": bench.server.url.removeprefix("tcp://")})
    assert (await scrape(address))['radiobridge_device_up{device="dev"}'] == 1
