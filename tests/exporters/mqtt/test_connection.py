"""Logging in, TLS, protocol versions, and the message that names the cause when they fail."""

import asyncio
import contextlib
import json
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import pytest

from bridge.errors import UsageError
from exporters.mqtt import MqttExporter, exporter
from exporters.mqtt.client.connection import Connection, Listener
from exporters.mqtt.client.session import Message, Subscription
from exporters.mqtt.settings import MqttSettings
from tests.exporters.mqtt.support import (
    BASE,
    Line,
    certificate,
    command,
    destination,
    guarded,
    password_file,
    send,
    start,
)
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.peers import program
from tests.support.programs import Process, free_port, listening, run
from tests.support.site import Site
from tests.support.waiting import until


async def complaint(site, **settings):
    await site.start(mqtt=settings)
    error = await until(lambda: destination(site).last_error)
    await site.stop()
    return error


def version_5(site):
    return site.bridge.exporters[MqttExporter].connection.version_5


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
async def test_a_wrong_password_is_named_and_never_shown(site, tmp_path, caplog, protocol):
    passwords = await password_file(tmp_path / "passwords", "hilltop")
    async with Mosquitto(tmp_path, f"password_file {passwords}") as broker:
        settings = {"url": broker.url, "protocol": protocol}
        assert "wants a username and password" in await complaint(site, **settings)
        assert "wrong username or password" in await complaint(site, **settings, username="hilltop", password="hush")
        await start(site, broker, protocol=protocol, username="hilltop", password="hilltop-secret")
        assert version_5(site) == (protocol == "auto")
    assert "hush" not in caplog.text
    assert "hilltop-secret" not in caplog.text


@pytest.fixture
async def tls_port(tmp_path):
    """A port on which `tls_broker` wants a client certificate."""
    for authority in ("ca", "stranger"):
        await certificate(tmp_path, authority, "-addext", "keyUsage=critical,keyCertSign,digitalSignature")
    leaf = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    await certificate(tmp_path, "broker", *leaf, "-addext", "subjectAltName=IP:127.0.0.1")
    await certificate(tmp_path, "site", *leaf)
    return free_port()


@pytest.fixture
async def tls_broker(tmp_path, tls_port):
    config = (
        f"allow_anonymous true\nlistener {tls_port} 127.0.0.1\nrequire_certificate true\n"
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key"
    )
    async with Mosquitto(tmp_path, config) as broker:
        yield broker


async def test_tls_works_with_a_private_authority_and_a_client_certificate(site, tmp_path, tls_broker, tls_port):
    encrypt = ("pkey", "-in", "site.key", "-out", "locked.key", "-aes128", "-passout", "pass:hush")
    await run(program("openssl"), *encrypt, cwd=tmp_path)
    tls = {"ca": "ca.pem", "certificate": "site.pem", "key": "locked.key"}
    url = f"mqtts://127.0.0.1:{tls_port}"
    with pytest.raises(UsageError, match="an encrypted key needs the right key_password"):
        site.build(mqtt={"url": url, "tls": tls})
    dev = await site.add(allow=["level"])
    await start(site, tls_broker, url=url, tls=tls | {"key_password": "hush"})
    async with tls_broker.subscribe() as seen:
        assert "4 KiB" in (await command(tls_broker, seen, "dev/level", "9" * 200_000))["error"]
        assert (await command(tls_broker, seen, "dev/level", "9"))["status"] == "ok"
    assert dev.simulator.writes == [("level", "9")]


async def test_each_tls_failure_is_named(site, tls_broker, tls_port):
    url = f"mqtts://127.0.0.1:{tls_port}"
    good = {"ca": "ca.pem", "certificate": "site.pem", "key": "site.key"}
    for settings, cause in [
        ({"url": url}, "certificate is not trusted"),
        ({"url": url, "tls": good | {"ca": "stranger.pem"}}, "certificate is not trusted"),
        ({"url": f"mqtts://localhost:{tls_port}", "tls": good}, "Hostname mismatch"),
        ({"url": url, "tls": {"ca": "ca.pem"}}, "wants a client certificate"),
        ({"url": url, "tls": good | {"certificate": "stranger.pem", "key": "stranger.key"}}, "tls.certificate"),
        ({"url": f"mqtts://127.0.0.1:{tls_broker.port}", "tls": good}, "that this port speaks TLS"),
        ({"url": f"mqtt://127.0.0.1:{tls_port}"}, "needs mqtts://"),
    ]:
        assert cause in await complaint(site, **settings)


async def test_a_broker_that_wants_a_shorter_keepalive_is_obeyed(site, tmp_path):
    async with Mosquitto(tmp_path, "allow_anonymous true\nmax_keepalive 10") as broker:
        await start(site, broker, keepalive=600)
        assert site.bridge.exporters[MqttExporter].connection._session._client.keepalive == 10


async def test_a_broker_that_speaks_only_3_1_1_is_fallen_back_to(site):
    port = free_port()
    serve = (
        "import asyncio, amqtt.broker\n"
        "async def serve():\n"
        f"    listeners = {{'default': {{'type': 'tcp', 'bind': '127.0.0.1:{port}'}}}}\n"
        "    plugins = {'amqtt.plugins.authentication.AnonymousAuthPlugin': {'allow_anonymous': True}}\n"
        "    await amqtt.broker.Broker({'listeners': listeners, 'plugins': plugins}).start()\n"
        "    await asyncio.Event().wait()\n"
        "asyncio.run(serve())"
    )
    dev = await site.add(allow=["level"])
    async with Process(sys.executable, "-c", serve):
        await until(lambda: listening(port))
        old = SimpleNamespace(url=f"mqtt://127.0.0.1:{port}", address=("-h", "127.0.0.1", "-p", port))
        await start(site, old)
        assert not version_5(site)
        async with Subscriber(old, f"{BASE}/dev/result") as seen:
            assert (await command(old, seen, "dev/level", "9"))["status"] == "ok"
            assert (await command(old, seen, "dev/level", "100", "-r"))["status"] == "refused"
        assert dev.simulator.writes == [("level", "9")]


@pytest.mark.parametrize(
    ("answer", "cause"), [(b"", "without an answer"), (b"\x20\x02\x00\x01", "unsupported protocol version")]
)
async def test_a_broker_that_rejects_mqtt_5_is_fallen_back_to_until_it_learns_it(site, broker, answer, cause):
    async with Line(broker) as line:
        line.answer_to_5 = answer
        assert cause in await complaint(site, url=line.url, protocol="5")
        await start(site, line)
        assert not version_5(site)
        line.answer_to_5 = None
        line.cut()
        await until(lambda: version_5(site))


async def test_a_subscription_that_is_denied_openly_is_named(site, tmp_path):
    rules = tmp_path / "rules.json"
    rules.write_text(json.dumps({"defaultACLAccess": {"publishClientSend": True, "subscribe": False}}))
    (plugin,) = Path("/usr/lib").glob("*/mosquitto_dynamic_security.so")
    async with Mosquitto(tmp_path, f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {rules}") as broker:
        assert f"denied the subscription to {BASE}/+/set/+" in await complaint(site, url=broker.url)


async def test_a_subscription_that_is_denied_in_silence_is_named(site, tmp_path, monkeypatch):
    monkeypatch.setattr(exporter, "ECHO_SECONDS", 0.1)
    acl = tmp_path / "acl"
    acl.write_text("topic write #\n")
    async with Mosquitto(tmp_path, guarded(acl) + "allow_anonymous true") as broker:
        assert "denied the subscriptions, and no command can arrive" in await complaint(site, url=broker.url)


async def test_two_bridges_with_one_name_are_named(site, broker, tmp_path):
    await start(site, broker)
    async with Site(tmp_path / "twin") as twin:
        await twin.start(mqtt={"url": broker.url})
        await until(lambda: all("two bridges with one name" in destination(s).last_error for s in (site, twin)))


class Inbox(Listener):
    def __init__(self):
        self.messages = []

    def received(self, message):
        self.messages.append(message)


@contextlib.asynccontextmanager
async def listener(url, protocol="auto"):
    inbox = Inbox()
    settings = MqttSettings(url=url, protocol=protocol)
    inbox.connection = Connection(settings, "listener", inbox, [Subscription("in/#")], max_payload=100)
    inbox.connection.start()
    try:
        yield inbox
    finally:
        await inbox.connection.stop()


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_a_huge_message_is_not_kept(broker, protocol):
    await send(broker, "in/huge", b"x" * 20_000_000, "-r")
    tracemalloc.start()
    try:
        async with listener(broker.url, protocol) as inbox:
            await until(lambda: inbox.messages)
            peak = tracemalloc.get_traced_memory()[1]
            await broker.publish("in/small", "x")
            await until(lambda: inbox.messages == [Message("in/huge", None, True), Message("in/small", b"x", False)])
    finally:
        tracemalloc.stop()
    assert peak < 5_000_000


async def test_a_message_that_cannot_be_decoded_does_not_end_the_connection(broker):
    too_many = [word for n in range(4) for word in ("-D", "publish", "user-property", str(n), "x" * 60_000)]
    await broker.publish("in/odd", "x", "-r", "-V", "5", *too_many)
    async with listener(broker.url) as inbox:
        await until(lambda: inbox.connection.connected)
        await broker.publish("in/small", "x")
        await until(lambda: Message("in/small", b"x", False) in inbox.messages)
        assert [message.payload for message in inbox.messages if message.payload] == [b"x"]


@pytest.mark.logs_traceback
async def test_a_fault_in_a_listener_does_not_end_the_connection(broker, monkeypatch):
    monkeypatch.setattr(Inbox, "received", lambda inbox, message: inbox.messages.append(1 / int(message.payload)))
    async with listener(broker.url) as inbox:
        await until(lambda: inbox.connection.connected)
        for payload in "01":
            await broker.publish("in/number", payload)
        await until(lambda: inbox.messages == [1])


async def test_a_port_that_is_not_a_broker_is_named():
    async def answer(reader, writer):
        await reader.read(1)
        writer.write(b"SSH-2.0-OpenSSH_9.2\r\n" * 20)
        with contextlib.suppress(ConnectionError):
            await reader.read()
        writer.close()

    port = free_port()
    async with await asyncio.start_server(answer, "127.0.0.1", port), listener(f"mqtt://127.0.0.1:{port}") as inbox:
        assert "not MQTT" in await until(lambda: inbox.connection.error)


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"url": "mqtt://me:hush@127.0.0.1"}, "not in the URL"),
        ({"url": "127.0.0.1:1883"}, "expected mqtt://HOST"),
        ({"url": "mqtt://127.0.0.1:99999"}, "expected mqtt://HOST"),
        ({"password": "hush"}, "a password goes with a username"),
        ({"tls": {"ca": "missing.pem"}}, "cannot read .*missing.pem: no such file"),
        ({"tls": {"ca": __file__}}, "holds no certificate"),
        ({"tls": {"key": __file__}}, "a key goes with a certificate"),
        ({"discovery_prefix": "home/#"}, "expected topic levels"),
        ({"protocol": "4"}, "3.1.1"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, settings, error):
    with pytest.raises(UsageError, match=error) as raised:
        Site(tmp_path).build(mqtt={"url": "mqtts://127.0.0.1"} | settings)
    assert "hush" not in str(raised.value)


async def test_tls_settings_on_a_plain_url_are_an_error(site, tls_port):
    with pytest.raises(UsageError, match="tls has no effect on mqtt://"):
        site.build(mqtt={"url": "mqtt://127.0.0.1", "tls": {"ca": "ca.pem"}})
