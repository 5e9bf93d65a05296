"""The series that name each unit, and the counters that start at 0."""

import pytest

from bridge.alarms.alarm import Alarm, Origin
from bridge.model import Catalogue, Severity
from bridge.plugins import Plugins
from bridge.store import Device
from bridge.times import rfc3339
from bridge.vocabulary import DESTINATION_DOWN
from exporters.prometheus import alarm_series
from tests.support.mosquitto import Mosquitto
from tests.support.programs import free_port
from tests.support.prometheus import metrics_text, promtool, samples, scrape
from tests.support.site import Site
from tests.support.waiting import until

OPEN, FURTHER = "radiobridge_alarm_open", "radiobridge_further_call_timestamp_seconds"
OF_THE_BRIDGE = {"alarm_raised", "alarm_cleared", "alarm_acknowledged", "alarm_shelved", "command", "maintenance"}


@pytest.fixture
async def bench(site):
    bench = await site.add(allow=["shelve", "maintenance"])
    await site.start(http={"listen": free_port()})
    return bench


def call(site, unit_id, alias="", kind="emergency", device="dev"):
    site.bridge.alarms.device_event(device, kind, {"unit_id": unit_id, "alias": alias})


async def shown(site, name):
    return samples(await metrics_text(site.bridge.http.address), name)


async def units(site, kind="emergency"):
    """By unit. None stands for those that have no series of their own."""
    found = [(labels, value) for labels, value in await shown(site, OPEN) if labels["alarm"] == kind]
    return {labels.get("unit_id", "") if "since" in labels else None: value for labels, value in found}


async def test_each_unit_has_a_series_until_it_is_acknowledged(site, bench):
    bench.simulator.announce("emergency", "301", "Engine 1")
    bench.simulator.announce("man_down", "302")
    await until(lambda: len(bench.alarms) == 2)
    first, second = (rfc3339(alarm.since) for alarm in bench.alarms.values())
    where = {"site": "hilltop", "device": "dev", "severity": "critical"}
    man_down = (where | {"alarm": "man_down", "unit_id": "302", "since": second}, 1)
    emergency = (where | {"alarm": "emergency", "unit_id": "301", "alias": "Engine 1", "since": first}, 1)
    assert await shown(site, OPEN) == [emergency, man_down]
    await bench.command("acknowledge", "emergency:301")
    assert await shown(site, OPEN) == [man_down]


async def test_a_units_series_outlasts_a_repeat_a_restart_and_its_device(site, bench):
    call(site, "301")
    [before] = await shown(site, OPEN)
    call(site, "301")
    await site.stop()
    await site.start(devices={})
    assert (await shown(site, OPEN), await shown(site, FURTHER)) == ([before], [])


async def test_shelving_closes_a_units_series_and_maintenance_does_not(site, bench):
    await bench.command("maintenance", "1h")
    call(site, "301")
    call(site, "302")
    await bench.command("shelve", "emergency:301 1h")
    assert await units(site) == {"301": 0, "302": 1}


async def test_a_hubs_copy_names_its_site_and_closes_when_it_is_acknowledged(site, bench):
    alarm = Alarm("", "emergency", Severity.CRITICAL, "Emergency", 5, Origin.MIRRORED, "301")
    site.bridge.alarms.mirror("north.ani", [alarm])
    [(labels, value)] = await shown(site, OPEN)
    assert (labels["site"], labels["device"], value) == ("north", "north.ani", 1)
    site.bridge.alarms.acknowledge(site.bridge.alarms.get("north.ani", "emergency:301"), "test")
    assert await shown(site, OPEN) == [(labels, 0)]


async def test_each_destination_that_is_down_has_a_series_which_an_acknowledgement_leaves_open(site):
    bridge = await site.start(http={"listen": free_port()}, alarms={DESTINATION_DOWN.key: {"for": 0}})
    for name in ("mqtt", "office"):
        bridge.journal.destination(name)
    await until(lambda: bridge.alarms.count("bridge") == 2)
    bridge.alarms.acknowledge(bridge.alarms.of("bridge")[0], "test")
    assert await units(site, "destination_down") == {"mqtt": 1, "office": 1}


async def test_a_flood_is_capped_crowds_out_no_other_kind_and_takes_no_series_away(site, bench):
    for unit in range(150):
        call(site, f"S{unit}", kind="stuck_mic")
    for unit in range(300):
        call(site, f"E{unit}")
    call(site, "M", kind="man_down")
    named = {f"E{unit}": 1 for unit in range(100)}
    assert await units(site) == named | {None: 200}
    assert await units(site, "man_down") == {"M": 1}
    await promtool("check", "metrics", stdin=await metrics_text(site.bridge.http.address))

    await bench.command("shelve", "emergency:E0 1h")
    await bench.command("acknowledge", "emergency:E1")
    del named["E1"]
    assert await units(site) == named | {"E0": 0, "E100": 1, None: 199}


async def test_a_hub_has_a_cap_for_all_its_devices_and_a_late_old_alarm_displaces_none(site, bench, monkeypatch):
    monkeypatch.setattr(alarm_series, "MAX_NAMED", 2)
    for device, since in (("b.ani", 30), ("c.ani", 20), ("a.ani", 10)):
        site.bridge.alarms.mirror(device, [Alarm("", "emergency", Severity.CRITICAL, "", since, Origin.MIRRORED, "1")])
    found = {labels["site"]: labels.get("unit_id") for labels, _ in await shown(site, OPEN)}
    assert found == {"a": None, "b": "1", "c": "1"}
    assert [(labels["site"], labels["unit_id"]) for labels, _ in await shown(site, FURTHER)] == [("a", "1")]


async def test_each_further_call_with_no_id_is_news(site, bench):
    call(site, "")
    assert (await units(site), await shown(site, FURTHER)) == ({"": 1}, [])
    calls = set()
    for _ in range(2):
        call(site, "")
        [(labels, value)] = await shown(site, FURTHER)
        assert value == bench.alarms["emergency"].last
        calls.add(labels["call"])
    assert len(calls) == 2


async def counted(site, device):
    found = await shown(site, "radiobridge_events_total")
    return {labels["event_type"]: value for labels, value in found if labels["device"] == device}


async def test_the_first_event_of_each_type_is_a_step_from_0(site, bench):
    assert await counted(site, "bridge") == dict.fromkeys(OF_THE_BRIDGE, 0)
    before = await counted(site, "dev")
    assert before == dict.fromkeys({*OF_THE_BRIDGE, "ptt", "emergency", "man_down", "stuck_mic"}, 0)
    call(site, "301")
    for command in (("shelve", "emergency:301 1h"), ("maintenance", "1h"), ("acknowledge",)):
        await bench.command(*command)
    await site.bridge.journal.flush()
    after = await counted(site, "dev")
    assert after.keys() == before.keys()
    assert {name for name, count in after.items() if count} == {*OF_THE_BRIDGE, "emergency"}


async def test_a_hub_counts_from_0_for_each_site_even_one_with_no_devices(site, tmp_path):
    async with Mosquitto(tmp_path) as broker, Site(tmp_path, "north") as north, Site(tmp_path, "bare") as bare:
        mqtt = {"url": broker.url, "heartbeat": 1, "discovery": False}
        await north.add()
        await north.start(mqtt=mqtt)
        await bare.start(mqtt=mqtt)
        await site.start(mqtt=mqtt, hub={}, http={"listen": free_port()})
        for device in ("north.bridge", "bare.bridge"):
            assert await until(lambda device=device: counted(site, device)) == dict.fromkeys(OF_THE_BRIDGE, 0)
        assert (await until(lambda: counted(site, "north.dev"))).keys() >= {*OF_THE_BRIDGE, "emergency"}


async def test_a_hub_counts_the_shared_events_from_0_for_a_family_that_it_lacks(site, bench):
    site.bridge.store.add(Device("north.new", Catalogue("new", "New", "", 0, "", ()), 99, 5, {}, site="north"))
    assert (await counted(site, "north.new"))["emergency"] == 0


async def test_no_counter_of_any_family_is_born_while_its_story_plays(site):
    """A transmitter's own count of a fault that it has never had is there only with `all_faults`."""
    benches = [
        await site.add(family.catalogue.type, demo.id, link=demo.link, options=demo.options, **settings)
        for family, demo in Plugins().demos()
        for settings in [{**demo.settings, "interval": 0.25}]
    ]
    site.config["devices"]["tx1"]["all_faults"] = True
    bridge = await site.start(http={"listen": free_port()})
    known = set(await scrape(bridge.http.address))
    born = {}
    for step in range(max(len(bench.simulator.story) for bench in benches)):
        for bench in benches:
            for _, line in sorted(bench.simulator.story.items())[step : step + 1]:
                bench.simulator.play(line)
        await benches[0].polls()
        series = await scrape(bridge.http.address)
        born |= {name: value for name, value in series.items() if name not in known and "_total{" in name and value}
        known |= series.keys()
    assert series['radiobridge_events_total{device="ani",event_type="alarm_raised"}']
    assert born == {}
