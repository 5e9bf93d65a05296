"""What lies between the site and its destinations: two links that can be troubled, and TLS."""

import asyncio
import contextlib
import ssl

from tests.support.narrow import SEGMENT, NarrowLink
from tests.support.peers import libfaketime, program
from tests.support.programs import free_port, run


async def make_certificate(folder):
    """The broker's, signed by itself. It is valid wherever the steps of the bridge's clock may lead."""
    status, output = await run(
        *(program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
        *("-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1", "-days", 14600),
        *("-addext", "keyUsage=critical,keyCertSign,digitalSignature", "-keyout", "broker.key", "-out", "broker.pem"),
        env={"LD_PRELOAD": str(libfaketime()), "FAKETIME": "-20y"},
        cwd=folder,
    )
    assert status == 0, output


class Network:
    """The site's TLS ends here and not at Mosquitto, so that single MQTT packets can be lost on the way."""

    def __init__(self, folder, broker, receiver, spare):
        self.uplink, self.inform_link = NarrowLink(0, 0), NarrowLink(0, 0)
        self.broker_url = self.receiver_address = ""
        self._direct = NarrowLink(0, 0)
        self._folder, self._broker, self._receiver, self._spare = folder, broker, receiver, spare
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        for link in (self.uplink, self.inform_link, self._direct):
            await self._stack.enter_async_context(link)
        self.receiver_address = await _way_to(self._receiver, self.inform_link)
        self._plain_port = await self.uplink.tcp(self._broker.port, mqtt=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self._folder / "broker.pem", self._folder / "broker.key")
        server = await asyncio.start_server(self._decrypt, "127.0.0.1", port := free_port(), ssl=context)
        self._stack.callback(server.close)
        self.broker_url = f"mqtts://127.0.0.1:{port}"
        return self

    async def __aexit__(self, *_):
        await self._stack.aclose()

    async def new_address(self):
        """One that the site has never had. It leads to the spare receiver."""
        return await _way_to(self._spare, self._direct)

    async def _decrypt(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._plain_port)
            await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))


async def _way_to(receiver, link):
    return f"127.0.0.1:{await link.udp(int(receiver.address.rpartition(':')[2]))}"


async def _copy(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while (data := await reader.read(SEGMENT)) and not writer.is_closing():
            writer.write(data)
