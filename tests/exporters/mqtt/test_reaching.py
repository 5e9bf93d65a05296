"""Lists of brokers, WebSocket and ALPN."""

import asyncio
import contextlib
import signal
import ssl
from socket import SO_SNDBUF, SOL_SOCKET, socketpair

import pytest
from aiohttp import web

from bridge.errors import UsageError
from exporters.mqtt import MqttExporter
from exporters.mqtt.client import brokers, window
from exporters.mqtt.client.paho_client import _WebSocket
from tests.exporters.mqtt.support import BASE, Line, certificate, command, destination, retained, start
from tests.support.mosquitto import Mosquitto
from tests.support.narrow import NarrowLink, is_puback
from tests.support.programs import free_port
from tests.support.waiting import until

AVAILABILITY = f"{BASE}/bridge/availability"


@pytest.fixture
async def backup(tmp_path):
    async with Mosquitto(tmp_path) as broker, broker.subscribe() as broker.seen:
        yield broker


async def test_the_next_broker_takes_over_until_the_first_is_back(site, broker, backup, monkeypatch):
    monkeypatch.setattr(brokers, "FIRST_LOOK", 0.2)
    dev = await site.add(allow=["level"])
    await start(site, broker, url=[broker.url, backup.url], discovery=True)
    assert not backup.seen.messages
    await broker.stop()
    dev.simulator.announce("emergency", "300")
    await until(lambda: backup.seen.last(f"{BASE}/dev/urgent") and backup.seen.last(f"{BASE}/dev/alarms"))
    await until(lambda: backup.seen.texts("homeassistant/sensor/hilltop/dev-rssi/config"))
    assert (await command(backup, backup.seen, "dev/level", "9"))["status"] == "ok"
    assert destination(site).last_error == ""

    await broker.start()
    await until(lambda: backup.seen.texts(AVAILABILITY)[-1] == "offline")

    async def is_back():
        kept = await retained(broker)
        return kept.get(AVAILABILITY) == "online" and "emergency:300" in kept[f"{BASE}/dev/alarms"]

    await until(is_back)


@pytest.mark.parametrize("fault", ["says nothing", "acknowledges nothing"])
async def test_a_broker_that_half_works_is_passed_over(site, broker, backup, monkeypatch, fault):
    monkeypatch.setattr(brokers, "HURRIED_SECONDS", 0.5)
    monkeypatch.setattr(window, "ANSWER_SECONDS", 0.5)
    dev = await site.add()
    async with NarrowLink(0, 0) as link:
        link.passes_back = lambda packet: fault != "says nothing" and not is_puback(packet)
        first = f"mqtt://127.0.0.1:{await link.tcp(broker.port, mqtt=True)}"
        await site.start(mqtt={"url": [first, backup.url], "discovery": False})
        dev.simulator.announce("emergency", "300")
        await until(lambda: backup.seen.last(f"{BASE}/dev/urgent") and backup.seen.last(f"{BASE}/dev/event"))


async def test_when_no_broker_answers_each_is_named(site):
    urls = [f"mqtt://127.0.0.1:{free_port()}", f"ws://127.0.0.1:{free_port()}/x?token=hush"]
    await site.start(mqtt={"url": urls})
    await until(lambda: all(url.partition("?")[0] in destination(site).last_error for url in urls))
    assert "hush" not in destination(site).last_error


async def test_check_tries_each_broker(site, broker):
    config = site.build(mqtt={"url": [f"mqtt://127.0.0.1:{free_port()}", broker.url]})
    trials = MqttExporter.trials(config, notify=False)
    failed, worked = await asyncio.gather(trials["mqtt 1"](), trials["mqtt 2"](), return_exceptions=True)
    assert ("cannot connect" in str(failed), f"{broker.url} accepted" in worked) == (True, True)


@pytest.fixture
async def served(tmp_path):
    """A server's TLS, with ca.pem as its authority."""
    await certificate(tmp_path, "ca", "-addext", "subjectAltName=IP:127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "ca.pem", tmp_path / "ca.key")
    return context


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize("scheme", ["ws", "wss"])
async def test_websocket_carries_states_commands_and_long_messages(site, tmp_path, served, scheme, protocol):
    port, secure = free_port(), scheme == "wss"
    config = f"allow_anonymous true\nlistener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
    config += f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/ca.key" * secure
    dev = await site.add(allow=["level"])
    async with Mosquitto(tmp_path, config) as broker, broker.subscribe(f"{BASE}/#") as seen:
        tls = {"tls": {"ca": "ca.pem"}} if secure else {}
        await start(site, broker, url=f"{scheme}://127.0.0.1:{port}", protocol=protocol, discovery=True, **tls)
        assert "4 KiB" in (await command(broker, seen, "dev/level", "9" * 200_000))["error"]
        assert (await command(broker, seen, "dev/level", "9"))["status"] == "ok"
        for unit in range(300):
            dev.simulator.announce("stuck_mic", str(unit), "x" * 60)
        await until(lambda: len(seen.last(f"{BASE}/dev/alarms")) == 300)
        assert "lost" not in destination(site).last_error


async def test_a_frame_that_the_socket_takes_in_parts_arrives(site, tmp_path):
    config = (
        f"allow_anonymous true\nlistener {(port := free_port())} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4"
    )
    async with Mosquitto(tmp_path, config) as broker, broker.subscribe("long") as seen:
        await start(site, broker, url=f"ws://127.0.0.1:{port}")
        connection = site.bridge.exporters[MqttExporter].connection
        connection._session._socket.setsockopt(SOL_SOCKET, SO_SNDBUF, 4096)
        broker.signal(signal.SIGSTOP)
        for _ in range(20):
            connection.publish("long", b"x" * 19_000, urgent=True)
        broker.signal(signal.SIGCONT)
        await until(lambda: seen.texts("long") == ["x" * 19_000] * 20)


async def test_a_proxy_that_pings_gets_its_path_and_its_answers(site, broker, seen, served):
    connections, pongs = [], []

    async def proxy(request):
        socket = web.WebSocketResponse(protocols=["mqtt"], autoping=False)
        await socket.prepare(request)
        connections.append(request.query_string)
        reader, writer = await asyncio.open_connection("127.0.0.1", broker.port)

        async def back():
            while data := await reader.read(65536):
                await socket.ping(b"are you there")
                await socket.send_bytes(data)

        backward = asyncio.create_task(back())
        async for message in socket:
            if message.type is web.WSMsgType.BINARY:
                writer.write(message.data)
            else:
                pongs.append(message.data)
        backward.cancel()
        writer.close()
        return socket

    (app := web.Application()).router.add_get("/deep/path", proxy)
    await (runner := web.AppRunner(app, shutdown_timeout=0.1)).setup()
    await web.TCPSite(runner, "127.0.0.1", port := free_port(), ssl_context=served).start()
    await site.add(allow=["level"])
    await site.start(mqtt={"url": f"wss://127.0.0.1:{port}/other", "tls": {"ca": "ca.pem"}})
    await until(lambda: "did not open a WebSocket; check the port, the path" in destination(site).last_error)
    await site.stop()
    await start(site, broker, url=f"wss://127.0.0.1:{port}/deep/path?a=b", tls={"ca": "ca.pem"})
    assert (await command(broker, seen, "dev/level", "9"))["status"] == "ok"
    await site.stop()
    await runner.cleanup()
    assert (connections, pongs[0]) == (["a=b"], b"are you there")


async def test_the_answer_to_a_ping_is_masked():
    """aiohttp takes it either way, but a strict server hangs up."""
    near, far = socketpair()
    with near, far:
        websocket = _WebSocket.__new__(_WebSocket)
        vars(websocket).update(_socket=near, _readbuffer=bytearray(), _payload_head=0)
        far.send(b"\x89\x02hi")
        with pytest.raises(BlockingIOError):
            websocket.recv(2)
        assert far.recv(2) == b"\x8a\x82"


async def test_alpn_is_offered_to_a_broker_that_shares_its_port(site, broker, served):
    served.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])
    async with Line(broker) as line:

        async def by_protocol(reader, writer):
            with contextlib.closing(writer):
                if writer.get_extra_info("ssl_object").selected_alpn_protocol() == "x-amzn-mqtt-ca":
                    await line._serve(reader, writer)

        server = await asyncio.start_server(by_protocol, "127.0.0.1", port := free_port(), ssl=served)
        url = f"mqtts://127.0.0.1:{port}"
        await start(site, broker, url=url, tls={"ca": "ca.pem", "alpn": "x-amzn-mqtt-ca"})
        await site.reload(mqtt={"url": url, "tls": {"ca": "ca.pem"}})
        await until(lambda: "without an answer" in destination(site).last_error)
        server.close()


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"url": []}, "url needs a broker"),
        ({"url": "mqtt://a, mqtt://b"}, "as a list"),
        ({"url": ["mqtt://a", "http://b"]}, "expected mqtt://HOST"),
        ({"url": "mqtt://a/path"}, "expected mqtt://HOST"),
        ({"url": "ws://a/two words"}, "no spaces"),
        ({"url": "wss://me:hush@a/mqtt"}, "not in the URL"),
        ({"url": "ws://a", "tls": {"alpn": "mqtt"}}, "use wss://"),
        ({"url": "mqtts://a", "tls": {"alpn": "two words"}}, "name of a protocol"),
    ],
)
def test_a_bad_way_to_a_broker_is_named(site, settings, error):
    with pytest.raises(UsageError, match=error) as raised:
        site.build(mqtt=settings)
    assert "hush" not in str(raised.value)


def test_a_list_that_is_partly_in_clear_is_doubted(site):
    assert "in clear" in site.build(mqtt={"url": ["mqtts://a", "mqtt://b"]}).warnings[0]
