"""A hub on brokers that limit sessions and subscriptions."""

import asyncio
import contextlib
import re

import pytest
from ruamel.yaml import YAML

from bridge.cli.service import export_service
from bridge.commands import Command
from bridge.exporter import ExportRequest
from exporters.mqtt.hub import asking, hearing
from tests.exporters.mqtt.support import destination, guarded, password_file
from tests.manual.pages import examples
from tests.support.mosquitto import Mosquitto
from tests.support.narrow import mqtt_packet
from tests.support.programs import ROOT, free_port
from tests.support.waiting import until

NAMES = [f"site{number}" for number in range(6)]
SUBSCRIBE, SUBACK, UNSUBSCRIBE = 8, 9, 10


class Stingy:
    """A relay before the broker, which grants a connection only so many subscriptions, and none that it `forbids`.

    It `denies` another, `hangs up`, or `pretends` to grant it.
    """

    def __init__(self, broker, most, way="denies", forbids=lambda _: False):
        self.url = f"mqtt://127.0.0.1:{(port := free_port())}"
        self.most, self.way, self.forbids, self._ports = most, way, forbids, (port, broker.port)

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self._ports[0])
        return self

    async def __aexit__(self, *_):
        self._server.close()

    async def _serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._ports[1])
        held, denied, version_5 = set(), {}, False

        def outward(packet):
            nonlocal version_5
            version_5 |= b"\x00\x04MQTT\x05" in packet[:12]
            for place, name in enumerate(re.findall(rb"(?:radiobridge|homeassistant)/[ -~]+", packet)):
                if packet[0] >> 4 == UNSUBSCRIBE:
                    held.discard(name)
                elif packet[0] >> 4 != SUBSCRIBE:
                    break
                elif len(held | {name}) <= self.most and not self.forbids(name.decode()):
                    held.add(name)
                elif self.way == "hangs up":
                    raise ConnectionError
                else:
                    packet = packet.replace(name, b"x" * len(name))
                    denied.setdefault(packet[2 + (packet[1] > 127) :][:2], []).append(place)
            return packet

        def back(packet):
            answer = bytearray(packet)
            for place in denied.pop(packet[2:4], ()) if packet[0] >> 4 == SUBACK and self.way == "denies" else ():
                answer[4 + version_5 + place] = 0x97 if version_5 else 0x80
            return answer

        async def carry(source, sink, change):
            with contextlib.closing(sink), contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
                while True:
                    sink.write(change(await mqtt_packet(source)))

        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.gather(carry(reader, far_writer, outward), carry(far_reader, writer, back))


@pytest.fixture(autouse=True)
def _brisk(monkeypatch):
    monkeypatch.setattr(asking, "RESEND_SECONDS", 1.5)
    monkeypatch.setattr(asking, "FIRST_SECONDS", 0.5)
    monkeypatch.setattr(hearing, "RETRY_SECONDS", 0.2)


@pytest.mark.parametrize(
    ("most", "way", "protocol"),
    [(4, "denies", "5"), (4, "denies", "3.1.1"), (10, "denies", "5"), (10, "hangs up", "5"), (10, "pretends", "5")],
)
async def test_every_site_is_heard_where_subscriptions_are_few(network, most, way, protocol):
    stingy = await network.start(Stingy(network.broker, most, way))
    network.mqtt |= {"url": stingy.url, "protocol": protocol, "discovery": True}
    sites = [await network.site(name) for name in NAMES[:-1]]
    hub = await network.hub(ignore="site0")
    network.mqtt = network.mqtt | {"metered": True}
    sites.append(await network.site(NAMES[-1]))
    await until(lambda: all(hub.values(f"{name}.dev") for name in NAMES[1:]))
    for number, site in enumerate(sites):
        site.beacon.simulator.announce("emergency", str(number))
    assert sorted(await hub.units("alarm_raised", 5)) == list("12345")
    await until(lambda: all("emergency" in alarm for alarm in hub.alarms))
    assert [destination(site).last_error for site in (*sites, hub)] == [""] * 7

    await sites[1].stop()
    alarm = await until(lambda: hub.bridge.alarms.get("site1.bridge", "site_down"))
    await network.say("noc/site1/bridge/set/acknowledge", "site_down")
    await until(lambda: alarm.acknowledged)


@pytest.mark.parametrize("way", ["denies", "pretends"])
async def test_a_site_that_cannot_be_heard_is_a_critical_alarm(network, way):
    for name in ("north", "south"):
        await network.site(name)
    stingy = await network.start(Stingy(network.broker, 50, way, lambda name: name.endswith(("south/+/+", "+/+/+"))))
    network.mqtt["url"] = stingy.url
    hub = await network.hub()
    alarm = await until(lambda: hub.bridge.alarms.get("south.bridge", "site_unheard"))
    assert (alarm.severity, "ACL" in alarm.text) == ("critical", True)
    await until(lambda: hub.values("north.dev") and hub.alarms == ["south.bridge site_unheard"])
    asking_of_south = hub.exporter.sites["south"]._asking
    await until(lambda: way == "denies" or asking_of_south._wait > 4 * asking.FIRST_SECONDS)  # ever more rarely
    stingy.forbids = lambda _: False
    await until(lambda: hub.values("south.dev") and not hub.alarms)


async def test_emergencies_are_heard_while_a_hub_of_many_sites_is_still_subscribing(network, monkeypatch):
    monkeypatch.setattr(hearing, "MANY_SITES", 0)
    north = await network.site("north")
    monkeypatch.setattr(hearing, "JOINING_AT_ONCE", 0)
    hub = await network.hub()
    await until(lambda: hub.exporter._hearing._settled)
    north.beacon.simulator.announce("emergency", "300")
    assert await hub.units("alarm_raised", 1) == ["300"]


async def test_a_hub_that_leaves_the_config_leaves_the_connection_as_it_was(network):
    await network.site("north")
    stingy = await network.start(Stingy(network.broker, 4))
    network.mqtt["url"] = stingy.url
    hub = await network.hub()
    await until(lambda: hub.values("north.dev"))
    del hub.config["hub"], hub.config["alarms"]
    await hub.reload()
    async with network.broker.subscribe("radiobridge/noc/bridge/replayed") as seen:
        await network.say("noc/bridge/replay", {"id": "a", "after": {}})
        await until(lambda: seen.messages)
    assert network.broker.output.count(" as radiobridge-noc") == 1


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_a_command_whose_dot_became_a_level_runs_unless_it_is_retained(network, protocol):
    network.mqtt["protocol"] = protocol
    north, hub = await network.site("north"), await network.hub()
    await until(lambda: hub.values("north.dev"))
    await north.stop()
    alarm = await until(lambda: hub.bridge.alarms.get("north.bridge", "site_down"))
    async with network.broker.subscribe("radiobridge/noc/bridge/result") as seen:
        for options, status in ((["-r"], "refused"), ([], "ok")):
            assert not alarm.acknowledged
            await network.say("noc/north/bridge/set/acknowledge", f"site_down{' ' * len(options)}", *options)
            await until(lambda status=status: seen.last("radiobridge/noc/bridge/result").get("status") == status)
    assert alarm.acknowledged


async def test_the_manuals_hub_runs_with_the_shipped_acl_and_one_session_for_each_user(network, tmp_path):
    example = YAML().load(examples(ROOT / "docs/reference/hub.md", "yaml")[0])
    user = example["mqtt"]["username"]
    (acl := tmp_path / "acl").write_text(export_service(ExportRequest(()))["acl-fleet"])
    passwords = await password_file(tmp_path / "passwords", user, "north")
    config = f"use_username_as_clientid true\n{guarded(acl)}password_file {passwords}"
    broker = await network.start(Mosquitto(tmp_path, config))

    def logged_in(name):
        return {"url": broker.url, "username": name, "password": f"{name}-secret"}

    network.mqtt = logged_in("north")
    north = await network.site("north")
    network.mqtt = logged_in(user)
    hub = await network.hub(example["name"], **example["hub"])
    await until(lambda: hub.values("north.dev"))
    north.beacon.simulator.announce("emergency", "300")
    await hub.units("alarm_raised", 1)
    assert (await hub.bridge.gate.submit(Command("north.dev", "acknowledge", "PRESS", "snmp"))).value == 1
    await until(lambda: not (hub.alarms or destination(hub).backlog or destination(hub).owed))
    assert (destination(hub).last_error, broker.output.count(f" as {user} ")) == ("", 1)
