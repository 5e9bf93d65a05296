"""No emergency is lost, whatever is down or killed."""

import random
import signal

import pytest

from tests.support.programs import free_port
from tests.support.prometheus import scrape
from tests.support.waiting import until

UNITS = [str(number) for number in range(1, 1001)]


@pytest.mark.parametrize("kills", [0, 5])
async def test_thousand_emergencies_outlast_dead_peers_and_sigkill(noc, kills):
    await noc.broker.stop()
    await noc.trapd.stop()
    ani = await noc.simulator("cimarron_c25")
    bridge = await noc.bridge("hilltop", devices={"ani": {"type": "cimarron_c25", "url": ani.url}}, **noc.outputs)

    async def reads(series, value):
        return (await scrape(noc.http_address)).get(series) == value

    await until(lambda: reads('radiobridge_device_up{device="ani"}', 1))
    ani.type("emergencies 1000")
    await until(lambda: reads('radiobridge_events_total{device="ani",event_type="emergency"}', 1000))
    await bridge.stop(signal.SIGKILL)

    await noc.broker.start()
    await noc.trapd.start()
    mqtt = await noc.start(noc.broker.subscribe("radiobridge/hilltop/ani/+"))
    await bridge.start()
    for progress in sorted(random.Random(5).sample(range(1, 900), kills)):
        await until(lambda progress=progress: noc.trapd.output.count("rbAlarmRaised") >= progress)
        await bridge.stop(signal.SIGKILL)
        await bridge.start()

    def published():
        events = {(event["epoch"], event["seq"]): event for event in mqtt.all("radiobridge/hilltop/ani/event")}
        return [event["unit_id"] for event in events.values() if event["event_type"] == "emergency"]

    await until(lambda: len(published()) >= 1000)
    await until(lambda: len(noc.trapped_units("ani")) >= 1000)
    assert published() == noc.trapped_units("ani") == UNITS
    assert [alarm["unit_id"] for alarm in await until(lambda: mqtt.last("radiobridge/hilltop/ani/alarms"))] == UNITS
    assert list((await noc.manager.walk("rbAlarmUnitId")).values()) == UNITS


async def test_every_emergency_reaches_the_hubs_manager_while_each_part_is_killed_in_turn(noc):
    noc.mqtt["heartbeat"] = 1
    names = ("north", "south", "east")
    decoders = {name: await noc.simulator("cimarron_c25") for name in names}
    tx = await noc.simulator("sti_rfi")
    sites, addresses = {}, {}
    for name in names:
        devices = {"ani": {"type": "cimarron_c25", "url": decoders[name].url, "interval": 0.5}}
        if name == "north":
            devices["tx1"] = {"type": "sti_rfi", "url": tx.url, "interval": 0.5, "allow": ["power_setpoint"]}
        addresses[name] = f"127.0.0.1:{free_port()}"
        sites[name] = await noc.bridge(name, devices=devices, http={"listen": addresses[name]})
    hub = await noc.bridge("noc", hub={"sites": ["*"]}, alarms={"site_down": {"for": 1}}, **noc.outputs)
    called = []

    async def everyone_calls():
        """Returns once each site has committed its emergency."""
        called.append(str(len(called) + 1))
        for name in names:

            async def count(series, name=name):
                return (await scrape(addresses[name])).get(series, 0)

            await until(lambda: count('radiobridge_device_up{device="ani"}'))
            emergencies = 'radiobridge_events_total{device="ani",event_type="emergency"}'
            before = await count(emergencies)
            decoders[name].type(f"emergency {called[-1]}")

            async def committed(before=before, emergencies=emergencies):
                return await count(emergencies) > before

            await until(committed)

    async def all_is_well():
        async def devices_up():
            return list((await noc.manager.walk("rbDeviceUp")).values()) == ["true(1)"] * 4

        await until(devices_up)
        await until(lambda: all(len(noc.trapped_units(f"{name}.ani")) >= len(called) for name in names))
        assert [noc.trapped_units(f"{name}.ani") for name in names] == [called] * 3

    await all_is_well()
    indexes = await noc.manager.walk("rbDeviceId")
    for parts in ([hub], [noc.broker], [noc.trapd], [hub, noc.broker, noc.trapd]):
        for part in parts:
            await part.stop(signal.SIGKILL)
        await everyone_calls()
        if noc.broker in parts:  # the site alone holds it now, and only on its disk
            await sites["south"].stop(signal.SIGKILL)
            await sites["south"].start()
        for part in reversed(parts):
            await part.start()
        await all_is_well()
    assert await noc.manager.walk("rbDeviceId") == indexes

    (index,) = [name.rpartition(".")[2] for name, device in indexes.items() if device == "north.tx1"]
    assert await noc.manager.set(f"rbStiSetPowerSetpoint.{index}", "i", 93) == "noError"
    await sites["north"].stop(signal.SIGKILL)

    async def north_is_one_alarm():
        alarms = zip(
            (await noc.manager.walk("rbAlarmDevice")).values(),
            (await noc.manager.walk("rbAlarmKey")).values(),
            strict=False,
        )
        return [alarm for alarm in alarms if alarm[1] != "emergency"] == [("north.bridge", "site_down")]

    await until(north_is_one_alarm)
    assert await noc.manager.walk("rbStiPowerSetpoint") == {}
    assert "Traceback" not in hub.output
