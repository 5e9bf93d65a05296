"""Plays a recording as if it were the device.

Each request gets what followed the same request in the recording, with the same delays, and each answer is used once.
So a recording still plays when a later release polls in another order or at another pace. At its end there is silence.
A request for which it holds no answer goes to the family's stand-in, if that has one.
"""

import asyncio
import socket
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from bridge.links.link import Link
from bridge.links.recording import Chunk, read_recording

StandIn: TypeAlias = Callable[[Sequence[tuple[bytes, bytes]]], Callable[[bytes], bytes]]


class _Player:
    def __init__(self, chunks: list[Chunk], connection: socket.socket, stand_in: StandIn | None) -> None:
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self._answers: dict[bytes, deque[list[Chunk]]] = defaultdict(deque)
        self._due: deque[Chunk] = deque()  # `at` is by the loop's clock here
        self._changed = asyncio.Event()
        opening: list[Chunk] = []
        answer, since = opening, 0.0
        exchanges: list[tuple[bytes, list[Chunk]]] = []
        for chunk in chunks:
            if chunk.sent:
                answer, since = [], chunk.at
                self._answers[chunk.data].append(answer)
                exchanges.append((chunk.data, answer))
            else:
                answer.append(chunk._replace(at=chunk.at - since))
        self._stand_in = stand_in and stand_in([(sent, b"".join(c.data for c in heard)) for sent, heard in exchanges])
        self._queue(opening)
        self._loop.add_reader(connection, self._hear)
        self._task = self._loop.create_task(self._play())

    def close(self) -> None:
        self._task.cancel()
        self._loop.remove_reader(self._connection)
        self._loop.remove_writer(self._connection)
        self._connection.close()

    def _hear(self) -> None:
        request = self._connection.recv(65535)
        if answers := self._answers.get(request):
            self._queue(answers.popleft())
        elif self._stand_in and (made := self._stand_in(request)):
            self._queue([Chunk(at=0, sent=False, data=made)])

    def _queue(self, chunks: list[Chunk]) -> None:
        """What is still to come of the answer before goes out first, and at once."""
        now = self._loop.time()
        self._due = deque(
            [*(chunk._replace(at=0) for chunk in self._due), *(c._replace(at=now + c.at) for c in chunks)]
        )
        self._changed.set()

    async def _play(self) -> None:
        while True:
            self._changed.clear()
            while self._due and self._due[0].at <= self._loop.time():
                await self._loop.sock_sendall(self._connection, self._due.popleft().data)
            timer = self._loop.call_at(self._due[0].at, self._changed.set) if self._due else None
            await self._changed.wait()
            if timer:
                timer.cancel()


def open_replay(path: Path, stand_in: StandIn | None = None) -> Link:
    chunks = read_recording(path).chunks
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)  # keeps each read and write whole, as recorded
    ours.setblocking(False)
    theirs.setblocking(False)
    player = _Player(chunks, theirs, stand_in)

    def release() -> None:
        player.close()
        ours.close()

    return Link(ours.fileno(), release, datagrams=True)
