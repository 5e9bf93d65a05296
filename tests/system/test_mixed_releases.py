"""Sites and hubs are upgraded one at a time, in any order."""

import shutil
import signal

import pytest

from tests.support.operators import Caller
from tests.support.programs import RADIOBRIDGE, run
from tests.support.release import unpack_release
from tests.support.station import Station, hub_for, notified, site_with_decoder
from tests.support.waiting import until


@pytest.mark.parametrize("released", ["hub", "site", "neither"])
async def test_hub_follows_a_site_through_restarts_and_a_restore(noc, released):
    release = None if released == "neither" else unpack_release(noc.folder / "release")
    site, ani = await site_with_decoder(noc, env=release if released == "site" else None)
    site.config["snmp"]["targets"] = []
    await site.begin()
    hub = await hub_for(site, env=release if released == "hub" else None)
    called = []

    async def call():
        called.append(f"ABC{len(called)}")
        before = await site.metric('events_total{device="ani",event_type="emergency"}')
        ani.emergency(called[-1])
        await site.has_taken(before + 1, "emergency")

    async def each_was_announced_once():
        await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId=called[-1]))
        await until(lambda: len(notified(noc.trapd, "rbAlarmRaised", AlarmKey="emergency")) >= len(called))
        raised = notified(noc.trapd, "rbAlarmRaised", AlarmKey="emergency")
        assert sorted(inform["UnitId"] for inform in raised) == called

    async def acknowledge():
        await hub.reaches('device_up{device="hilltop.ani"}', 1)
        await hub.acknowledge("hilltop.ani", f"emergency:{called[-1]}", "snmp")
        await until(lambda: notified(noc.trapd, "rbAlarmCleared", UnitId=called[-1]))
        assert ("ani", f"emergency:{called[-1]}") not in await site.alarms()

    await call()
    await each_was_announced_once()
    await acknowledge()

    await site.stop()
    backup = shutil.copytree(site.state, noc.folder / "backup")
    await site.begin()
    await call()
    await each_was_announced_once()

    await hub.stop()
    await call()
    await site.stop(signal.SIGKILL)
    await site.begin()
    await call()
    await hub.begin()
    await each_was_announced_once()
    await acknowledge()

    if released != "site":  # the release uses its numbers again, which is a true gap
        await site.stop()
        shutil.rmtree(site.state)
        shutil.copytree(backup, site.state)
        await site.begin()
        await call()
        await each_was_announced_once()
        await acknowledge()

    await each_was_announced_once()
    assert not [place for place in await hub.alarms() if place[1] in ("site_gap", "site_rejected")]
    assert "Traceback" not in hub.output + site.output


async def test_state_goes_from_the_release_to_today_and_back_with_its_alarms(noc):
    release = unpack_release(noc.folder / "release")
    site, ani = await site_with_decoder(noc, env=release)
    today = Station(noc)
    today.config, today.http, today.manager = site.config, site.http, site.manager
    for count, station in enumerate((site, today, site, today), 1):
        await station.begin()
        ani.emergency(f"ABC{count}")
        await until(lambda count=count: notified(noc.trapd, "rbAlarmRaised", UnitId=f"ABC{count}"))
        assert sorted(await station.alarms()) == [("ani", f"emergency:ABC{n}") for n in range(1, count + 1)]
        assert await station.stop() == 0
        assert "Traceback" not in station.output
    assert [inform["UnitId"] for inform in notified(noc.trapd, "rbAlarmRaised")] == [f"ABC{n}" for n in range(1, 5)]


@pytest.mark.parametrize("released", ["hub", "site"])
async def test_a_transmitter_shows_on_a_hub_that_knows_other_points_and_alarms_of_it(noc, released):
    release = unpack_release(noc.folder / "release")
    site = Station(noc, env=release if released == "site" else None)
    site.config["snmp"]["targets"] = []
    tx = await site.add("tx1", "sti_rfi", timeout=20, allow=["power_setpoint"] + ["test_page"] * (released == "hub"))
    for scene in ("configure N10=2", "page 600"):
        tx.play(scene)
    await site.begin()
    hub = Station(noc, "noc", hub={"sites": [site.name]}, env=release if released == "hub" else None)
    await hub.begin()
    await hub.reaches('power_watts{device="hilltop.tx1",sensor="forward"}', 250)
    tx.play("fault exciter_out_of_lock")
    await hub.lists("hilltop.tx1", "paging_disabled" if released == "hub" else "disable_transmission")
    assert not [place for place in await hub.alarms() if place[1] in ("site_gap", "site_rejected")]
    assert "Traceback" not in hub.output + site.output


def outline(value, path=""):
    """Each key in a piece of JSON, with the type of what it holds."""
    if isinstance(value, dict):
        return {place for key, inner in value.items() for place in outline(inner, f"{path}.{key}")}
    if isinstance(value, list):
        return {place for inner in value for place in outline(inner, f"{path}[]")}
    return set() if value is None else {(path, type(value).__name__)}


async def test_with_no_accounts_each_released_route_answers_as_the_release_does(noc):
    release = unpack_release(noc.folder / "release")
    paths = ["/", "/healthz", "/metrics", "/nothing", "/api/status", "/api/status?page=0", "/api/status?other=1"]
    paths += ["/api/device?id=ani", "/api/device?id=x", "/api/events", "/api/events?kind=alarms&find=300&site="]
    paths += ["/api/events?kind=x", *(f"/static/{file.name}" for file in noc.folder.glob("release/**/static/*"))]
    answers = []
    for name, env in (("old", release), ("new", None)):
        site, ani = await site_with_decoder(noc, name, env=env)
        await site.begin()
        ani.emergency("300")
        await site.has_taken(1, "alarm_raised")
        asked = [(path, method) for path in paths for method in ("GET", "HEAD", "POST")]
        answers.append({question: await Caller(site.http).ask(*question) for question in asked})
    for question, old in answers[0].items():
        new = answers[1][question]
        for header in ("Content-Type", "Content-Security-Policy", "Cache-Control", "Allow"):
            assert (new.status, new.headers.get(header)) == (old.status, old.headers.get(header)), question
        if old.status != 200:
            assert new.text == old.text, question
        elif question[0].startswith("/api/") and question[1] == "GET":
            assert outline(old.json) <= outline(new.json), question


async def test_a_hubs_operator_can_act_on_a_site_of_the_release_and_is_told_what_it_lacks(noc):
    site, ani = await site_with_decoder(noc, env=unpack_release(noc.folder / "release"))
    await site.begin()
    hub = await hub_for(site)
    ani.emergency("300")
    await hub.lists("hilltop.ani", "emergency:300")
    status, output = await run(RADIOBRIDGE, "maintenance", "hilltop.ani", "1h", "-c", hub.path)
    assert (status, "a release that has no maintenance" in output) == (1, True)
    assert (await run(RADIOBRIDGE, "ack", "hilltop.ani", "emergency:300", "-c", hub.path))[0] == 0
    await site.lists("ani", "emergency:300", listed=False)


async def test_a_released_hub_shows_what_it_knows_of_a_profiles_device_and_its_alarms(noc):
    site = Station(noc)
    site.config["snmp"]["targets"] = []
    solar = await site.add("solar", "epever_tracer", timeout=20)
    await site.begin()
    hub = Station(noc, "noc", hub={"sites": [site.name]}, env=unpack_release(noc.folder / "release"))
    await hub.begin()
    await hub.reaches('voltage_volts{device="hilltop.solar",sensor="battery"}', 27.2)
    solar.play("alarm battery_low")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="battery_low"))
    assert list(await hub.alarms()) == [("hilltop.solar", "battery_low")]


async def test_a_released_hub_gets_whole_states_from_a_metered_site(noc):
    site = Station(noc)
    site.config["snmp"]["targets"] = []
    site.config["mqtt"]["metered"] = True
    tx = await site.add("tx1", "sti_rfi", timeout=20)
    await site.begin()
    hub = Station(noc, "noc", hub={"sites": [site.name]}, env=unpack_release(noc.folder / "release"))
    await hub.begin()
    for scene, keyed in (("page 600", 1), ("page 0.1", 0)):
        await hub.reaches('device_up{device="hilltop.tx1"}', 1)
        await until(lambda: "an older hub follows this site" in site.output)
        tx.play(scene)

        async def follows(keyed=keyed):
            return await hub.metric('transmitting{device="hilltop.tx1"}') == keyed

        await until(follows)
        await hub.reaches('voltage_volts{device="hilltop.tx1",sensor="rail_12v"}', 11)
        await site.stop()
        await site.begin()
    assert not [place for place in await hub.alarms() if place[1] in ("site_gap", "site_rejected")]
