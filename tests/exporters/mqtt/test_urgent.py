"""The `urgent` topic, where the broker or a long message stands in its way."""

import pytest
from paho.mqtt.client import MQTTMessage

from exporters.mqtt import MqttExporter
from tests.exporters.mqtt.support import BASE, destination, guarded, online, password_file, start
from tests.support.mosquitto import Mosquitto
from tests.support.narrow import NarrowLink
from tests.support.waiting import until


def call(site, unit_id, kind="emergency"):
    site.bridge.alarms.device_event("dev", kind, {"unit_id": str(unit_id)})


def units(subscriber):
    return list(dict.fromkeys(event["unit_id"] for event in subscriber.all(f"{BASE}/dev/urgent")))


async def test_emergency_passes_a_long_list_that_is_on_its_way(site, broker, seen):
    await site.add()
    async with NarrowLink(0.1, 128_000) as link:
        await start(site, broker, url=f"mqtt://127.0.0.1:{await link.tcp(broker.port)}")
        for unit_id in range(400):
            call(site, unit_id, "stuck_mic")
        await until(lambda: "radiobridge-hilltop.urgent" in broker.output)
        call(site, 999)
        await until(lambda: units(seen))
        assert not seen.last(f"{BASE}/dev/alarms")
        link.bits_per_second = 0
        await until(lambda: len(seen.last(f"{BASE}/dev/alarms")) == 401)


async def test_broker_that_allows_one_connection_is_not_tried_with_two_again(site, tmp_path, caplog):
    await site.add()
    config = "allow_anonymous true\nuse_username_as_clientid true"
    async with Mosquitto(tmp_path, config) as broker, broker.subscribe("#", "-u", "x") as seen, NarrowLink() as link:
        await start(site, broker, url=f"mqtt://127.0.0.1:{await link.tcp(broker.port)}", username="hilltop")
        for unit_id in range(150):
            call(site, unit_id, "stuck_mic")
        await until(lambda: "may allow only one connection" in caplog.text)
        call(site, 999)
        await until(lambda: units(seen) and len(seen.last(f"{BASE}/dev/alarms")) == 151)
        assert seen.texts(f"{BASE}/bridge/availability").count("offline") <= 1


async def test_acl_that_lacks_the_topic_stops_no_event(site, tmp_path, caplog):
    await site.add()
    (acl := tmp_path / "acl").write_text(f"user u\ntopic deny {BASE}/+/urgent\ntopic readwrite #\n")
    config = f"password_file {await password_file(tmp_path / 'passwords', 'u')}\n{guarded(acl)}"
    async with Mosquitto(tmp_path, config) as broker:
        await start(site, broker, username="u", password="u-secret")
        call(site, 300)
        await until(lambda: f"refused an alarm on {BASE}/dev/urgent: not authorized" in caplog.text)
        await until(lambda: destination(site).cursor == site.bridge.journal.notes("cursor")["mqtt critical"] == 2)


@pytest.mark.parametrize("how", ["reload", "restart"])
async def test_another_broker_is_told_of_each_unacknowledged_emergency(site, broker, seen, tmp_path, how):
    dev = await site.add()
    await start(site, broker)
    for unit_id in (1, 2):
        call(site, unit_id)
    await until(lambda: len(units(seen)) == 2)
    await dev.command("acknowledge", "emergency:1")
    async with Mosquitto(tmp_path) as other, other.subscribe() as moved:
        if how == "restart":
            await site.stop()
        await (site.reload if how == "reload" else site.start)(mqtt={"url": other.url, "discovery": False})
        await online(site)
        assert await until(lambda: moved.all(f"{BASE}/dev/urgent")) == seen.all(f"{BASE}/dev/urgent")[1:]


async def test_packet_id_that_was_never_answered_is_passed_over_when_the_ids_come_round(site, broker, seen):
    await site.add()
    await start(site, broker)
    client = site.bridge.exporters[MqttExporter].connection._session._client
    client._out_messages |= {client._last_mid + step: MQTTMessage() for step in range(1, 200)}
    call(site, 300)
    await until(lambda: units(seen) and not destination(site).backlog)
    assert not destination(site).last_error
