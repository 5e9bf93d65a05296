"""What the MQTT tests share."""

import asyncio
import contextlib
import itertools
import json

from exporters.mqtt import MqttExporter
from tests.support.peers import program
from tests.support.programs import free_port, run
from tests.support.waiting import until

BASE = "radiobridge/hilltop"
_marks = itertools.count()


def destination(site):
    return site.bridge.journal.destinations["mqtt"]


async def online(site):
    await until(site.bridge.exporters[MqttExporter].online.is_set)


async def start(site, broker, **settings):
    """Discovery is off unless the test asks for it."""
    await site.start(mqtt={"url": broker.url, "discovery": False, **settings})
    await online(site)


async def caught_up(broker, subscriber, *options):
    """Wait until the subscriber has all that the broker took before now."""
    mark = str(next(_marks))
    await broker.publish("mark", mark, *options)
    await until(lambda: mark in subscriber.texts("mark"))


async def retained(broker):
    """What a newcomer gets, by topic."""
    async with broker.subscribe("#", "-q", 0) as subscriber:
        await caught_up(broker, subscriber)
        return {topic: text for topic, text, is_retained in subscriber.messages if is_retained}


async def send(broker, topic, payload, *options):
    """Publish any bytes."""
    data = payload if isinstance(payload, bytes) else payload.encode()
    source = "-s" if data else "-n"
    command = (program("mosquitto_pub"), *broker.address, "-q", 1, "-t", topic, source, *options)
    status, output = await run(*command, stdin=data)
    assert status == 0, output


async def command(broker, subscriber, target, payload, *options, answered_on=None):
    """Publish to `device/control`, and return the result."""
    device, control = target.split("/")
    topic = f"{BASE}/{answered_on or device}/result"
    before = len(subscriber.texts(topic))
    await send(broker, f"{BASE}/{device}/set/{control}", payload, *options)
    return json.loads((await until(lambda: subscriber.texts(topic)[before:]))[0])


async def password_file(path, *users):
    """Each user's password is `<user>-secret`."""
    path.write_text("".join(f"{user}:{user}-secret\n" for user in users))
    assert (await run(program("mosquitto_passwd"), "-U", path))[0] == 0
    return path


async def certificate(folder, name, *options):
    status, output = await run(
        *(program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
        *("-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *options),
        cwd=folder,
    )
    assert status == 0, output


def guarded(acl):
    """Mosquitto's settings for an ACL file. With no limit on its queue, Debian's 2.0.11 hangs up after a refusal."""
    return f"acl_file {acl}\nmax_queued_messages 10000\n"


def login(user):
    return "-u", user, "-P", f"{user}-secret"


class Line:
    """A TCP relay before the broker, which can lose what the broker says, or turn away MQTT 5."""

    def __init__(self, broker):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.deaf = False
        self.answer_to_5 = None  # bytes: it says these to MQTT 5, and hangs up
        self.sent = bytearray()  # towards the broker
        self._broker_port = broker.port
        self._writers = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()

    def cut(self):
        while self._writers:
            self._writers.pop().close()

    async def _serve(self, reader, writer):
        with contextlib.closing(writer):
            connect = await reader.read(65536)
            if self.answer_to_5 is not None and b"MQTT\x05" in connect:
                writer.write(self.answer_to_5)
                return
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self._broker_port)
            self._writers += [writer, to_broker]
            to_broker.write(connect)
            await asyncio.gather(self._copy(reader, to_broker, True), self._copy(from_broker, writer, False))

    async def _copy(self, reader, writer, outward):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(65536):
                if outward:
                    self.sent += data
                if outward or not self.deaf:
                    writer.write(data)
