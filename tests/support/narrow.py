"""A slow link on loopback: TCP and UDP relays that share one delay and one bit rate each way."""

import asyncio
import contextlib
from collections import deque

from tests.support.programs import free_port

SEGMENT = 1400


class Way:
    """One direction. What is given waits in one queue for its turn on the wire, as in a modem."""

    def __init__(self, link):
        self.carried = 0  # bytes that have arrived
        self._link, self._free_at, self._flying = link, 0, deque()

    def carry(self, size, arrive):
        loop, link = asyncio.get_running_loop(), self._link
        self._free_at = max(self._free_at, loop.time()) + (
            8 * size / link.bits_per_second if link.bits_per_second else 0
        )
        self._flying.append((self._free_at + link.round_trip / 2, size, arrive))
        if len(self._flying) == 1:
            loop.call_at(self._flying[0][0], self._land)

    def _land(self):
        loop = asyncio.get_running_loop()
        _, size, arrive = self._flying.popleft()
        if self._flying:
            loop.call_at(self._flying[0][0], self._land)
        self.carried += size
        arrive()


class NarrowLink:
    """Use it with `async with`. Its attributes may be changed at any time.

    `passes_out` and `passes_back` judge each datagram, and each MQTT packet of a relay made with `mqtt=True`.
    """

    def __init__(self, round_trip=0.2, bits_per_second=256_000):
        self.round_trip, self.bits_per_second = round_trip, bits_per_second
        self.passes_out = self.passes_back = lambda data: True
        self.out, self.back = Way(self), Way(self)
        self.up = True
        self._closers, self._writers = [], set()

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        self.cut()
        for close in self._closers:
            close()

    def cut(self):
        """Close each connection, and pass nothing until `up` is set again."""
        self.up = False
        while self._writers:
            self._writers.pop().close()

    async def tcp(self, far_port, *, mqtt=False):
        """A port that leads to this one."""

        async def serve(reader, writer):
            with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
                if self.up:
                    far_reader, far_writer = await asyncio.open_connection("127.0.0.1", far_port)
                    self._writers |= {writer, far_writer}
                    await asyncio.gather(
                        self._copy(reader, far_writer, self.out, mqtt), self._copy(far_reader, writer, self.back, mqtt)
                    )
                    self._writers -= {writer, far_writer}

        server = await asyncio.start_server(serve, "127.0.0.1", port := free_port())
        self._closers.append(server.close)
        return port

    async def udp(self, far_port):
        """A port that leads to this one. Answers go to whoever sent last."""
        loop, link, sender = asyncio.get_running_loop(), self, None

        class Near(asyncio.DatagramProtocol):
            def datagram_received(self, data, address):
                nonlocal sender
                sender = address
                if link.up and link.passes_out(data):
                    link.out.carry(len(data), lambda: far.is_closing() or far.sendto(data, ("127.0.0.1", far_port)))

        class Far(asyncio.DatagramProtocol):
            def datagram_received(self, data, address):
                if link.up and link.passes_back(data):
                    link.back.carry(len(data), lambda: near.is_closing() or near.sendto(data, sender))

        near, _ = await loop.create_datagram_endpoint(Near, ("127.0.0.1", port := free_port()))
        far, _ = await loop.create_datagram_endpoint(Far, ("127.0.0.1", 0))
        self._closers += [near.close, far.close]
        return port

    async def _copy(self, reader, writer, way, mqtt):
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while data := await (mqtt_packet(reader) if mqtt else reader.read(SEGMENT)):
                if not mqtt or (self.passes_out if way is self.out else self.passes_back)(data):
                    way.carry(len(data), lambda data=data: writer.is_closing() or writer.write(data))
        closed = asyncio.Event()
        way.carry(0, closed.set)
        await closed.wait()
        writer.close()


async def mqtt_packet(reader):
    head, length = await reader.readexactly(1), 0
    while len(head) == 1 or head[-1] & 0x80:
        head += await reader.readexactly(1)
        length |= (head[-1] & 0x7F) << 7 * (len(head) - 2)
    return head + await reader.readexactly(length)


def is_publish(packet):
    return packet[0] >> 4 == 3


def is_puback(packet):
    return packet[0] >> 4 == 4
