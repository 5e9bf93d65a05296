"""An operator at a hub."""

from bridge.commands import Command
from bridge.store import Label
from tests.support.waiting import until


def by_a_person(at, device_id, control, value):
    return at.bridge.gate.submit(Command(device_id, control, value, "http duty 127.0.0.1", person="duty"))


async def both(network, **sections):
    site, hub = await network.site("north", **sections), await network.hub()
    await until(lambda: hub.values("north.dev"))
    return site, hub


def site_down(hub):
    return hub.bridge.alarms.get("north.bridge", "site_down")


async def test_titles_reach_the_hub_and_the_operators_name_reaches_the_site(network):
    site, hub = await both(network, title="North ridge", note="Gate code in the safe")
    assert hub.bridge.store.label("north.bridge") == Label("North ridge", "Gate code in the safe")
    site.beacon.settings["title"] = "Beacon"
    await site.reload()
    await until(lambda: hub.bridge.store.label("north.dev") == Label("Beacon"))
    site.beacon.simulator.announce("emergency", "300")
    await until(lambda: hub.alarms)
    assert (await by_a_person(hub, "north.dev", "acknowledge", "emergency:300")).status == "ok"
    [event] = await until(lambda: hub.events("alarm_acknowledged"))
    assert event["source"] == "mqtt duty at noc"


async def test_a_name_in_a_message_to_the_hub_gives_it_no_reach(network):
    site, hub = await both(network, allow="maintenance")
    await network.say("noc/north.bridge/set/maintenance", {"value": "1h", "by": "duty"})
    [event] = await until(lambda: hub.events("command"))
    assert (event["status"], site.bridge.alarms.maintenance.ends()) == ("refused", {})


async def test_the_sites_own_config_decides_whether_the_hub_may_start_maintenance(network):
    site, hub = await both(network)
    for device_id in ("north.dev", "north.bridge"):
        assert "allow list" in (await by_a_person(hub, device_id, "maintenance", "1h")).error
    await site.reload(allow="maintenance")
    assert (await by_a_person(hub, "north.bridge", "maintenance", "1h")).status == "ok"
    await until(lambda: list(hub.bridge.alarms.maintenance.ends()) == ["north.bridge"])
    assert (await by_a_person(hub, "north.bridge", "maintenance", "0")).status == "ok"
    await until(lambda: not hub.bridge.alarms.maintenance.ends())
    assert not site.bridge.alarms.maintenance.ends()


async def test_a_site_that_is_switched_off_under_maintenance_wakes_nobody_until_that_ends(network):
    site, hub = await both(network)
    await by_a_person(site, "bridge", "maintenance", "1h")
    site.beacon.simulator.values["case_temperature"] = 95
    site.beacon.simulator.announce("emergency", "300")
    await until(lambda: len(hub.alarms) == 2)
    await site.stop()
    await hub.stop()
    await hub.start()
    await until(lambda: site_down(hub))
    assert [event["alarm_id"] for event in await hub.events("alarm_raised")] == ["emergency:300"]
    assert (await by_a_person(hub, "north.bridge", "maintenance", "0")).status == "ok"
    assert site_down(hub).announced and not site_down(hub).shelved_until


async def test_the_hub_can_silence_a_site_that_it_cannot_reach_and_end_that_later(network):
    site, hub = await both(network)
    await site.stop()
    await until(lambda: site_down(hub))
    assert (await by_a_person(hub, "north.bridge", "maintenance", "1h")).status == "ok"
    assert site_down(hub).shelved_until
    await site.start()
    await until(lambda: hub.values("north.dev"))
    assert list(hub.bridge.alarms.maintenance.ends()) == ["north.bridge"]
    assert (await by_a_person(hub, "north.bridge", "maintenance", "0")).status == "ok"
    assert not hub.bridge.alarms.maintenance.ends()


async def test_a_dead_sites_emergency_can_be_marked_at_the_hub_and_is_open_again_when_the_site_is_back(network):
    site, hub = await both(network)
    site.beacon.simulator.announce("emergency", "300")
    await until(lambda: hub.alarms)
    await site.stop()
    await until(lambda: site_down(hub))
    assert (await by_a_person(hub, "north.dev", "acknowledge", "emergency:301")).status == "refused"
    assert [(await by_a_person(hub, each, "acknowledge", None)).value for each in ("north.dev", "north.bridge")] == [
        1,
        1,
    ]
    assert [alarm.acknowledged for alarm in hub.bridge.alarms] == [True, True]
    await site.start()
    await until(lambda: [(alarm.id, alarm.acknowledged) for alarm in hub.bridge.alarms] == [("emergency:300", False)])
