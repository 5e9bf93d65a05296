"""A site and a hub with two brokers that share nothing."""

import pytest

from exporters.mqtt import MqttExporter
from exporters.mqtt.client import brokers, session, window
from tests.support.mosquitto import Mosquitto
from tests.support.narrow import NarrowLink
from tests.support.waiting import until


def is_on(bridge, turn):
    connection = bridge.bridge.exporters[MqttExporter].connection
    return connection.connected and str(connection.settings.url) == bridge.config["mqtt"]["url"][turn]


@pytest.fixture
async def pair(network, tmp_path):
    """The site, the hub, the site's link and the backup."""
    both = network.broker, await network.start(Mosquitto(tmp_path))
    link, plain = await network.start(NarrowLink(0, 0)), network.mqtt
    urls = [f"mqtt://127.0.0.1:{await link.tcp(broker.port, mqtt=True)}" for broker in both]
    network.mqtt = plain | {"url": urls, "metered": True}
    north = await network.site("north")
    network.mqtt = plain | {"url": [broker.url for broker in both]}
    hub = await network.hub()
    await hub.reload(alarms={})
    await until(lambda: hub.values("north.dev"))
    return north, hub, link, both[1]


@pytest.mark.parametrize("first", ["site", "hub"])
async def test_whoever_goes_back_first_takes_the_other_along(network, pair, monkeypatch, first):
    monkeypatch.setattr(brokers, "FIRST_LOOK", 600)
    north, hub, _, _ = pair
    await network.broker.stop()
    await until(lambda: is_on(north, 1) and is_on(hub, 1) and hub.values("north.dev"))
    await network.broker.start()
    (north if first == "site" else hub).bridge.exporters[MqttExporter].connection.look_back()
    await until(lambda: is_on(north, 0) and is_on(hub, 0) and hub.values("north.dev"))
    assert await hub.events("alarm_raised") == []


async def test_a_hub_that_goes_back_tells_more_sites_than_messages_may_wait(network, tmp_path, monkeypatch):
    monkeypatch.setattr(brokers, "FIRST_LOOK", 0.2)
    monkeypatch.setattr(window, "MOST", 2)
    first = await network.start(Mosquitto(tmp_path))
    await first.stop()
    network.mqtt["url"] = [first.url, network.broker.url]
    hub, names = await network.hub(), [f"site{number}" for number in range(8)]
    for name in names:
        await network.beat(hub, name)
    async with network.broker.subscribe("radiobridge/+/bridge/replay") as seen:
        with monkeypatch.context() as patch:
            patch.setattr(session, "MAX_WAITING", 2)
            await first.start()
            await until(lambda: is_on(hub, 0))
        await network.say("last/bridge/replay", {"id": "behind the notices"})
        await until(lambda: seen.last("radiobridge/last/bridge/replay"))
        assert [name for name in names if seen.last(f"radiobridge/{name}/bridge/replay").get("moving")] == names


async def test_a_site_whose_own_link_fails_sends_the_backup_nothing(pair, monkeypatch):
    monkeypatch.setattr("exporters.mqtt.client.connection.GLANCE_SECONDS", 10)
    north, hub, link, backup = pair
    brokers_of_site = north.bridge.exporters[MqttExporter].connection._brokers
    async with backup.subscribe("radiobridge/north/#") as seen:
        for turn in (0, 1):
            link.cut()
            await until(lambda turn=turn: not hub.values("north.dev") and len(brokers_of_site.earlier()) == turn)
            link.up = True
            await until(lambda: is_on(north, 0) and hub.values("north.dev"))
        assert seen.messages == []


async def test_a_first_broker_that_takes_only_the_trial_is_given_up(pair, monkeypatch):
    north, _, link, _ = pair
    monkeypatch.setattr(brokers, "HURRIED_SECONDS", 0.5)
    monkeypatch.setattr(brokers, "CONNECT_SECONDS", 0.5)
    turns = north.bridge.exporters[MqttExporter].connection._brokers
    link.passes_out = lambda packet: b"MQTT" not in packet[:10] or b".check" in packet or bool(turns.earlier())
    link.cut()
    link.up = True
    await until(lambda: is_on(north, 1))


async def test_an_alarm_that_the_backup_still_retains_is_not_raised_again(network, pair, monkeypatch):
    monkeypatch.setattr(brokers, "FIRST_LOOK", 0.2)
    north, hub, link, backup = pair
    await network.broker.stop()
    async with backup.subscribe("radiobridge/north/dev/alarms") as seen:
        north.beacon.simulator.values["case_temperature"] = 95.0
        await until(lambda: hub.alarms == ["north.dev overheated"] and seen.last("radiobridge/north/dev/alarms"))
    await network.broker.start()
    await until(lambda: is_on(north, 0) and is_on(hub, 0))
    north.beacon.simulator.values["case_temperature"] = 40.0
    await until(lambda: hub.events("alarm_cleared"))
    link.cut()
    await network.broker.stop()
    await until(lambda: is_on(hub, 1) and hub.exporter.sites["north"].subscribed)
    assert hub.alarms == []
