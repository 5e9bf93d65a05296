"""A counter goes on, or its break is dated (RFC 2578, 7.1.10)."""

import asyncio

from tests.support.waiting import until

BROKEN = "rbDeviceDiscontinuityTime"


async def number(manager, name):
    (text,) = (await manager.ask("snmpget", name, options=["-Ot"])).values()
    return int(text)


async def test_poll_counts_go_on_when_a_reload_changes_the_url_and_the_break_is_dated(rig):
    beacon, steady, spare = [await rig.site.add(device_id=name) for name in ("dev", "steady", "spare")]
    url = rig.site.config["devices"].pop(spare.id)["url"]
    manager = await rig.start()
    await beacon.polls(4)
    health = beacon.device.health
    health.errors, health.missed, health.reconnects = 30, 20, 10
    assert await number(manager, f"{BROKEN}.1") == 0
    polls, before = await number(manager, "rbDevicePolls.1"), await number(manager, "sysUpTime.0")
    beacon.settings["url"] = url
    await rig.site.reload()
    assert beacon.device.health.polls >= polls
    for name, least in (("PollErrors", 30), ("MissedPolls", 20), ("Reconnects", 10)):
        assert await number(manager, f"rbDevice{name}.1") >= least
    await until(lambda: beacon.device.up)
    assert before <= await number(manager, f"{BROKEN}.1") <= await number(manager, "sysUpTime.0")
    assert await number(manager, f"{BROKEN}.{steady.device.index}") == 0


async def test_devices_own_counter_that_falls_is_dated_even_across_an_outage(rig):
    manager = await rig.start()
    device, store = rig.put("north.a", flashes=500), rig.site.bridge.store
    stamps = [await number(manager, f"{BROKEN}.1")]
    for outage, values in (
        (False, {"flashes": 501, "level": 9}),
        (True, {"flashes": 501, "level": 3}),
        (True, {"flashes": 2}),
    ):
        await asyncio.sleep(0.02)
        store.set_up(device, not outage)
        rig.update(device, **values)
        store.set_up(device, True)
        stamps.append(await number(manager, f"{BROKEN}.1"))
    assert stamps[0] == stamps[1] == stamps[2] < stamps[3]
