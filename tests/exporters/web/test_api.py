import json

import aiohttp
import pytest

from bridge.alarms.alarm import Alarm, Origin
from bridge.model import Severity
from exporters.web import WebExporter, trends, views
from tests.support.beacon import POINTS
from tests.support.waiting import until


async def get(url, status=200):
    async with aiohttp.request("GET", url) as response:
        assert response.status == status
        return await response.json()


def reading(device, key):
    return next(reading for reading in device["readings"] if reading["key"] == key)


async def test_a_well_site_says_so_with_its_main_readings_and_link(site, serve):
    bench = await site.add()
    status = await get(await serve() + "api/status")
    assert status["summary"] == {"state": "ok", "devices": 1, "down": 0, "alarms": 0, "sites": 1}
    assert (status["name"], status["hub"], status["sites"]) == ("hilltop", False, [])
    [card] = status["devices"]
    values = {reading["key"]: reading["value"] for reading in card["readings"]}
    assert values == {"case_temperature": 41.5, "rssi": -87, "transmitting": False, "level": 5}
    assert (card["model"], card["link"]["url"], card["link"]["open"]) == ("B-1", bench.server.url, True)


async def test_a_sensor_carries_its_cutoffs_and_an_absent_point_is_null(site, serve):
    bench = await site.add()
    bench.simulator.values["rssi"] = None
    device = await get(await serve() + "api/device?id=dev")
    assert reading(device, "case_temperature") == {
        "key": "case_temperature",
        "title": "Case temperature",
        "kind": "gauge",
        "unit": "°C",
        "decimals": 1,
        "value": 41.5,
        "high_cutoff": 90,
    }
    assert (reading(device, "rssi")["value"], reading(device, "north_lit")["value"]) == (None, True)
    assert "case_temperature_high_cutoff" not in json.dumps(device)


async def test_a_value_is_gone_the_moment_that_it_is_stale(site, serve, monkeypatch):
    monkeypatch.setattr("bridge.service.TICK_SECONDS", 10**9)
    bench = await site.add(interval=3600)
    url = await serve()
    site.bridge.store.update(bench.device, {POINTS["rssi"]: -80}, 0)
    assert reading((await get(url + "api/status"))["devices"][0], "rssi")["value"] is None


async def test_the_verdict_is_the_worst_alarm_that_is_not_shelved(site, serve):
    bench = await site.add(allow="shelve")
    bench.simulator.values["case_temperature"] = 95
    url = await serve() + "api/status"
    bench.simulator.announce("emergency", "300")
    await until(lambda: len(bench.alarms) == 2)
    status = await get(url)
    assert [alarm["alarm_id"] for alarm in status["alarms"]] == ["emergency:300", "overheated"]
    assert status["summary"]["state"] == status["devices"][0]["state"] == "critical"
    await bench.command("shelve", "emergency:300 1h")
    status = await get(url)
    assert [alarm["alarm_id"] for alarm in status["alarms"]] == ["overheated", "emergency:300"]
    assert (status["summary"]["state"], status["summary"]["alarms"]) == ("major", 1)


async def test_what_is_down_is_never_well_even_with_no_alarm(site, serve):
    bench = await site.add()
    url = await serve(alarms={"device_down": "off"}) + "api/status"
    broker = site.bridge.journal.destination("broker")
    assert (await get(url))["summary"]["state"] == "warning"
    broker.connected = True
    assert (await get(url))["summary"]["state"] == "ok"
    await bench.server.stop()
    await until(lambda: not bench.device.up)
    assert (await get(url))["summary"] == {"state": "warning", "devices": 1, "down": 1, "alarms": 0, "sites": 1}


async def test_a_trend_keeps_its_last_samples_and_its_gaps(site, serve, monkeypatch):
    monkeypatch.setattr(trends, "STEP_SECONDS", 3600)
    bench = await site.add(interval=3600)
    url = await serve()
    for value in [*range(100), None, 1e300, -7]:
        site.bridge.store.update(bench.device, {POINTS["rssi"]: value}, 60)
        await site.bridge.exporters[WebExporter].sample()
    [card] = (await get(url + "api/status"))["devices"]
    assert reading(card, "rssi")["trend"] == [*range(103 - trends.SAMPLES, 100), None, None, -7]
    assert reading(card, "case_temperature")["trend"] == [41.5] * trends.SAMPLES


async def test_trends_are_sampled_with_nobody_looking_and_devices_follow_a_reload(site, serve, monkeypatch):
    monkeypatch.setattr(trends, "STEP_SECONDS", 0.01)
    await site.add()
    url = await serve() + "api/status"
    await site.add(device_id="other")
    del site.config["devices"]["dev"]
    await site.reload()

    async def sampled():
        [card] = (await get(url))["devices"]
        return card["id"] == "other" and reading(card, "rssi")["trend"][-2:] == [-87, -87]

    await until(sampled)


async def test_events_are_filtered_by_kind_site_and_words(site, serve):
    url = await serve() + "api/events"
    journal = site.bridge.journal
    journal.append("north.ani", "man_down", {"unit_id": "300", "alias": "Truck 8"})
    journal.append("ani", "alarm_raised", {"unit_id": "300"})
    journal.append("ani", "command", {"control": "level"})
    for number in range(views.MAX_EVENTS):
        journal.append("ani", "ptt", {"unit_id": f"9{number}"})
    await journal.flush()

    async def found(query):
        return [event["event_type"] for event in (await get(f"{url}?{query}"))["events"]]

    latest = await get(url)
    assert (len(latest["events"]), latest["more"], latest["events"][0]["unit_id"]) == (100, True, "999")
    assert await found("find=300") == ["alarm_raised", "man_down"]
    assert await found("find=300&kind=heard") == await found("site=north") == ["man_down"]
    assert await found("find=TRUCK+man+down") == ["man_down"]
    assert await found("find=300&site=hilltop") == await found("kind=alarms") == ["alarm_raised"]
    assert await found("kind=commands") == ["command"]


async def test_a_hub_lists_its_sites_worst_first_and_only_a_page_of_devices(serve, make_hub):
    url = await serve() + "api/status"
    make_hub()
    status = await get(url)
    assert status["summary"] == {"state": "critical", "devices": 2500, "down": 5, "alarms": 3, "sites": 500}
    worst = [(entry["site"], entry["state"]) for entry in status["sites"][:4]]
    assert worst == [("site300", "critical"), ("site400", "major"), ("site200", "minor"), ("site000", "ok")]
    assert [card["id"] for card in status["devices"][:2]] == ["site300.dev3", "site300.dev0"]
    assert (len(status["devices"]), status["pages"]) == (views.PAGE, 105)
    assert len(json.dumps(status)) < 100_000
    assert (await get(url + "?page=999"))["devices"][-1]["id"] == "site499.dev4"

    one = await get(url + "?site=site400")
    assert one["summary"] == {"state": "major", "devices": 5, "down": 5, "alarms": 1, "sites": 1}
    assert [alarm["device"] for alarm in one["alarms"]] == ["site400.bridge"]
    narrowed = await get(url + "?find=SITE12")
    assert (narrowed["sites_total"], narrowed["devices_total"], narrowed["summary"]["state"]) == (10, 50, "critical")


async def test_a_hub_is_listed_among_its_sites_only_when_it_has_trouble_of_its_own(site, serve, make_hub):
    url = await serve() + "api/status?find=hilltop"
    make_hub()
    assert (await get(url))["sites"] == []
    site.bridge.journal.destination("broker")
    assert [(entry["site"], entry["state"]) for entry in (await get(url))["sites"]] == [("hilltop", "warning")]


async def test_a_site_known_only_by_its_alarms_is_listed_and_the_worst_of_many_are_shown(site, serve):
    url = await serve() + "api/status"
    many = [Alarm("", f"fault_{n}", Severity.CRITICAL, "A newer fault", 9, Origin.MIRRORED) for n in range(300)]
    site.bridge.alarms.mirror("far.ani", [*many, Alarm("", "emergency", Severity.CRITICAL, "Help", 1, Origin.MIRRORED)])
    status = await get(url)
    assert status["sites"][0] == {"site": "far", "state": "critical", "devices": 0, "down": 0, "alarms": 301}
    assert (len(status["alarms"]), status["alarms_total"], status["alarms"][0]["text"]) == (200, 301, "Help")


@pytest.mark.parametrize(
    ("path", "status", "error"),
    [
        ("status?page=0", 400, "page: expected a whole number from 1"),
        ("status?page=²", 400, "page: expected a whole number from 1"),
        ("status?find=" + "x" * 101, 400, "find: longer than the limit of 100 characters"),
        ("events?kind=alarm", 400, "kind: unknown kind of event; did you mean alarms?"),
        ("device?id=nobody", 404, "id: there is no such device"),
    ],
)
async def test_a_bad_question_gets_a_clear_error(serve, path, status, error):
    assert await get(f"{await serve()}api/{path}", status) == {"error": error}
