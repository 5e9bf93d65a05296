import signal

import pytest

from bridge.commands import Command
from bridge.model import AlarmType, Severity
from tests.support.waiting import until


async def test_new_site_appears_with_its_values_and_leaves_no_copy_on_the_broker(network):
    hub = await network.hub()
    north = await network.site("north")
    await until(lambda: hub.values("north.dev") == north.beacon.values)
    device = hub.bridge.store.devices["north.dev"]
    assert (device.site, device.identity["model"], device.controls["level"].max) == ("north", "B-1", 110)
    assert device.catalogue is north.beacon.device.catalogue

    async with network.broker.subscribe("radiobridge/noc/#") as own:
        north.beacon.simulator.values.update(rssi=None, level=9)
        north.beacon.simulator.announce("emergency", "300", "Truck 8")
        await until(lambda: hub.values("north.dev").get("level") == 9 and "rssi" not in hub.values("north.dev"))
        await hub.units("alarm_raised", 1)
        await until(lambda: own.last("radiobridge/noc/bridge/state").get("delivered") == 2)
        assert {topic.split("/")[2] for topic, _, _ in own.messages} == {"bridge"}
    assert hub.bridge.alarms.get("north.dev", "emergency:300").alias == "Truck 8"
    assert list(hub.exporter.sites) == ["north"]


async def test_dead_site_is_one_alarm_and_its_retained_state_never_looks_live(network):
    north, hub = await network.site("north"), await network.hub()
    await north.add(device_id="second")
    await north.reload()
    await until(lambda: hub.values("north.dev") and hub.values("north.second"))
    index = hub.bridge.store.devices["north.second"].index
    await north.stop()
    await until(lambda: hub.alarms == ["north.bridge site_down"])
    assert hub.values("north.dev") == {}

    await hub.stop()
    for topic, payload in [
        ("bridge/availability", "online"),
        ("dev/availability", "online"),
        ("dev/state", {"level": 5}),
    ]:
        await network.say(f"north/{topic}", payload, "-r")
    await hub.start()
    await until(lambda: hub.exporter.sites["north"].subscribed)
    assert (hub.bridge.store.devices["north.dev"].up, hub.values("north.dev")) == (False, {})

    await north.start()
    await until(lambda: hub.values("north.second") and not hub.alarms)
    assert hub.bridge.store.devices["north.second"].index == index
    assert [event["alarm"] for event in await hub.events("alarm_raised")] == ["site_down"]


async def test_device_that_is_down_or_removed_at_the_site_is_so_at_the_hub(network):
    north, hub = await network.site("north"), await network.hub()
    await until(lambda: hub.values("north.dev"))
    await north.beacon.server.stop()
    await until(lambda: hub.alarms == ["north.dev device_down"] and not hub.bridge.store.devices["north.dev"].up)
    await north.reload(devices={})
    await until(lambda: not hub.bridge.store.devices and not hub.alarms)


async def test_losing_the_broker_is_one_alarm(network):
    for name in ("north", "south"):
        await network.site(name)
    hub = await network.hub()
    hub.config["alarms"]["site_down"]["for"] = 10
    await hub.reload()
    await until(lambda: hub.values("north.dev") and hub.values("south.dev"))
    for lose, regain in [
        (signal.SIGSTOP, lambda: network.broker.signal(signal.SIGCONT)),
        (signal.SIGKILL, network.broker.start),
    ]:
        network.broker.signal(lose)
        await until(lambda: hub.alarms == ["bridge broker_down"] and not hub.values("north.dev"))
        if started := regain():
            await started
        await until(lambda: not hub.alarms and hub.values("north.dev") and hub.values("south.dev"))
    assert [event["alarm"] for event in await hub.events("alarm_raised")] == ["broker_down"] * 2


async def test_hubs_can_share_or_split_sites_and_forget_one(network):
    north, _ = await network.site("north"), await network.site("south")
    everything, northern = await network.hub("a"), await network.hub("b", sites=["n*"])
    await until(
        lambda: everything.values("south.dev") and everything.values("north.dev") and northern.values("north.dev")
    )
    north.beacon.simulator.announce("emergency", "300")
    assert await everything.units("alarm_raised", 1) == await northern.units("alarm_raised", 1) == ["300"]
    assert list(northern.bridge.store.devices) == ["north.dev"]

    await north.stop()
    await until(lambda: "north.bridge site_down" in everything.alarms)
    await everything.reload(hub={"ignore": "north"})
    await until(lambda: everything.values("south.dev"))
    assert (everything.alarms, list(everything.bridge.store.devices)) == ([], ["south.dev"])
    assert "north" not in everything.bridge.journal.notes("hub_places")


async def test_commands_go_to_the_site_whose_gate_decides(network):
    north, hub = await network.site("north"), await network.hub()
    north.beacon.simulator.announce("emergency", "300")
    await until(lambda: hub.values("north.dev") and hub.alarms)

    def send(control, value, source="snmp", device="north.dev"):
        return hub.bridge.gate.submit(Command(device, control, value, source))

    async with network.broker.subscribe("radiobridge/north/+/set/+") as sent:
        result = await send("level", 100)
        assert (result.status, result.value) == ("ok", 100)
        assert (await until(lambda: sent.last("radiobridge/north/dev/set/level"))).keys() == {"value", "id", "expires"}
    assert (await send("shelve", "device_down 1h", device="north.bridge")).error.startswith("shelve is not allowed")
    for refused in (
        send("level", 111),
        send("pattern", "fast"),
        send("level", 1, "mqtt"),
        send("level", 1, device="x.dev"),
    ):
        assert (await refused).status == "refused"
    north.beacon.simulator.refusal = "too hot"
    assert (await send("level", 99)).payload().items() >= {"status": "failed", "error": "too hot"}.items()
    assert north.beacon.simulator.writes == [("level", "100")]

    assert (await send("acknowledge", "emergency:300")).value == 1
    await until(lambda: not hub.alarms)
    await north.stop()
    await until(lambda: not hub.values("north.dev"))
    assert (await send("level", 5)).error == "north cannot be reached"


async def test_hubs_own_alarm_about_a_site_is_acknowledged_and_shelved_at_the_hub(network):
    north, hub = await network.site("north"), await network.hub(allow=["shelve"])
    await until(lambda: hub.values("north.dev"))
    await north.stop()
    alarm = await until(lambda: hub.bridge.alarms.get("north.bridge", "site_down"))
    await network.say("noc/north.bridge/set/acknowledge", "site_down")
    await network.say("noc/north.bridge/set/shelve", "site_down 1h")
    await until(lambda: alarm.acknowledged and alarm.shelved_until)


@pytest.mark.parametrize("edit", ["other sites", "no hub"])
async def test_edit_at_the_hub_clears_a_sites_conditions_and_keeps_its_units_alarms(network, edit):
    north, hub = await network.site("north"), await network.hub()
    await until(lambda: hub.values("north.dev"))
    north.beacon.simulator.announce("emergency", "300")
    north.bridge.alarms.condition("dev", AlarmType("overheated", Severity.MAJOR, "Hot"), True)
    north.bridge.alarms.condition = lambda *_, **__: None
    await until(lambda: len(hub.alarms) == 2 and all(alarm.announced for alarm in hub.bridge.alarms))
    if edit == "no hub":
        del hub.config["hub"], hub.config["alarms"]
    await hub.reload(**{"hub": {"sites": "south"}} if edit == "other sites" else {})
    assert hub.alarms == ["north.dev emergency:300"]
    assert (await hub.bridge.gate.submit(Command("north.dev", "acknowledge", "PRESS", "test"))).value == 1
    await hub.bridge.journal.flush()
    assert [event["alarm"] for event in await hub.events("alarm_cleared")] == ["overheated", "emergency"]
