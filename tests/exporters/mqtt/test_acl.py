"""The shipped ACL on real Mosquitto."""

import pytest

from bridge.cli.service import export_service
from bridge.exporter import ExportRequest
from exporters.mqtt import exporter
from tests.exporters.mqtt.support import BASE, destination, guarded, login, password_file, start
from tests.support.mosquitto import Mosquitto
from tests.support.peers import program
from tests.support.programs import ROOT, free_port, run
from tests.support.waiting import until

ACL = ROOT / "config/mosquitto/acl"
SET, STATE, REPLAY = f"{BASE}/dev/set/level", f"{BASE}/dev/state", f"{BASE}/bridge/replay"
CONFIG, STATUS = "homeassistant/sensor/hilltop/dev-rssi/config", "homeassistant/status"
USERS = ("bridge", "viewer", "operator", "homeassistant", "hilltop", "ridge", "hub")


async def guarded_broker(folder, acl, more=""):
    passwords = await password_file(folder / "passwords", *USERS)
    return Mosquitto(folder, f"{guarded(acl)}password_file {passwords}\n{more}")


async def writable(broker, user, topics):
    """Tried with the empty payload, which does nothing."""

    async def taken(topic):
        publish = (program("mosquitto_pub"), *broker.address, *login(user), "-V", 5, "-q", 1, "-n", "-t", topic)
        status, output = await run(*publish)
        assert (status, output) == (0, "") or "Not authorized" in output, output
        return not output

    return {topic for topic in topics if await taken(topic)}


async def works_as(user, site, broker, commander):
    dev = await site.add(allow=["level"])
    await start(site, broker, username=user, password=f"{user}-secret", discovery=True)
    async with broker.subscribe("#", *login("homeassistant")) as seen:
        await until(lambda: seen.texts(CONFIG))
        await broker.publish(SET, "200", *login("viewer"))
        await broker.publish(SET, "9", *login(commander))
        await until(lambda: seen.last(f"{BASE}/dev/result") and seen.last(f"{BASE}/dev/event"))
        before = len(seen.texts(CONFIG))
        await broker.publish(STATUS, "online", *login("homeassistant"))
        await until(lambda: len(seen.texts(CONFIG)) > before)
    assert (dev.simulator.writes, destination(site).last_error) == ([("level", "9")], "")


async def test_a_viewer_reads_an_operator_commands_and_neither_forges(site, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(exporter, "ECHO_SECONDS", 0.5)
    async with await guarded_broker(tmp_path, ACL) as broker:
        await works_as("bridge", site, broker, "operator")
        for user in ("viewer", "operator"):
            async with broker.subscribe(STATE, *login(user)) as seen:
                await until(lambda: seen.last(STATE))
        topics = {SET, STATE, REPLAY, CONFIG, f"{BASE}/dev/event", f"{BASE}/dev/result"}
        assert await writable(broker, "viewer", topics) == set()
        assert await writable(broker, "operator", topics) == {SET}
        assert await writable(broker, "homeassistant", topics) == {SET, CONFIG}
    assert "ACL" not in caplog.text


async def test_the_rules_for_many_sites_hold_each_to_its_own_topics(site, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text(export_service(ExportRequest(()))["acl-fleet"])
    async with await guarded_broker(tmp_path, acl) as broker:
        await works_as("hilltop", site, broker, "hub")
        own = {
            user: {f"radiobridge/{user}/dev/state", f"homeassistant/sensor/{user}/dev-rssi/config"} for user in USERS
        }
        topics = {SET, STATE, REPLAY, CONFIG, STATUS}
        assert await writable(broker, "ridge", topics | own["ridge"]) == own["ridge"]
        assert await writable(broker, "hub", topics | own["hub"] | own["ridge"]) == {SET, REPLAY} | own["hub"]
        assert await writable(broker, "viewer", topics | own["viewer"]) == set()
        assert await writable(broker, "operator", topics | own["operator"]) == {SET}
        async with broker.subscribe("#", *login("ridge")) as ridge, broker.subscribe("#", *login("hub")) as hub:
            await broker.publish("radiobridge/ridge/dev/state", "{}", *login("ridge"))
            await until(lambda: hub.last(STATE) and hub.texts("radiobridge/ridge/dev/state") and ridge.messages)
            assert [topic for topic, _, _ in ridge.messages] == ["radiobridge/ridge/dev/state"]


@pytest.mark.parametrize("by_username", [True, False])
async def test_on_a_listener_for_sites_a_copied_client_id_cuts_nobody_off(site, tmp_path, by_username):
    (acl := tmp_path / "acl").write_text("pattern readwrite radiobridge/%u/#\n")
    port = free_port()
    listener = f"listener {port} 127.0.0.1\nuse_username_as_clientid {str(by_username).lower()}"
    async with await guarded_broker(tmp_path, acl, listener) as broker:
        await start(site, broker, url=f"mqtt://127.0.0.1:{port}", username="hilltop", password="hilltop-secret")
        copy = (*login("ridge"), "-p", port, "-i", "radiobridge-hilltop")
        await broker.publish("radiobridge/ridge/dev/state", "{}", *copy)
        assert broker.output.count("already connected, closing old connection") == (0 if by_username else 1)
