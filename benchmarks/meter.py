"""A relay before the broker that counts what a cellular link would charge for."""

import asyncio
import contextlib
import math
from collections import Counter
from typing import Self

from tests.support.narrow import SEGMENT, is_publish, mqtt_packet

OVERHEAD = 130  # bytes of TCP, IP and TLS for each packet, with TCP's own acknowledgement of it
MONTH = 30 * 86400


class Meter:
    """Each MQTT packet counts as a packet of its own, and a long one as several."""

    def __init__(self, broker_port: int) -> None:
        self.url = ""
        self.charged: Counter[str] = Counter()  # by the topic's last two levels
        self.passes = True
        self._broker_port = broker_port
        self._writers: list[asyncio.StreamWriter] = []

    async def __aenter__(self) -> Self:
        self._server = await asyncio.start_server(self._serve, "127.0.0.1")
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()
        self.cut()

    def cut(self) -> None:
        while self._writers:
            self._writers.pop().close()

    async def during(self, seconds: float) -> Counter[str]:
        before = self.charged.copy()
        await asyncio.sleep(seconds)
        return self.charged - before

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            if self.passes:
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._broker_port)
                self._writers += [writer, far_writer]
                await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while packet := await mqtt_packet(reader):
                self.charged[_subject(packet)] += len(packet) + OVERHEAD * math.ceil(len(packet) / SEGMENT)
                if self.passes:
                    writer.write(packet)
        if self.passes:
            writer.close()


def _subject(packet: bytes) -> str:
    if not is_publish(packet):
        return "answers and pings"
    start = next(place for place in range(1, 5) if not packet[place] & 0x80) + 3
    *_, device, leaf = packet[start : start + int.from_bytes(packet[start - 2 : start])].decode().split("/")
    return "heartbeats" if (device, leaf) == ("bridge", "state") else leaf
