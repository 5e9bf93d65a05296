"""Requests and replies on one link: keeping them in step, and learning which commands the firmware lacks."""

import contextlib
from collections.abc import Sequence
from typing import Any

from bridge.collector import Collector
from bridge.errors import BadReply, DeviceError, NoReply, Rejected
from bridge.session import Claim

from . import codec
from .codec import Fence, Read, Reply

Answers = dict[str, list[bytes]]
PAGE_ROWS = 20  # of a table of text, so that no one reply keeps a command waiting for long
MAX_ROWS = 200
_LONGEST_CHAIN = 64  # reads in one request, until the firmware proves to take fewer


def _any_reply(reply: Reply) -> Claim:
    return Claim.LAST


class Dialogue:
    def __init__(self, collector: Collector[Any, Reply]) -> None:
        self._collector = collector
        self._fences = 0
        self.in_step = False
        self.serial_number = self.model = b""
        self.forget_firmware()

    def forget_firmware(self) -> None:
        self.lacking: set[str] = set()
        self._proven: set[str] = set()
        self._longest_chain = _LONGEST_CHAIN
        self._longest_taken = 0  # bytes of a request

    async def synchronize(self) -> None:
        """Let every reply that is still on its way go by, and learn who is at the other end."""
        self._fences += 1
        fence = Fence(self._fences)
        refused = False

        def claim(reply: Reply) -> Claim:
            nonlocal refused
            refused |= not reply.ok
            if identity := fence.identity(reply):
                self.serial_number, self.model = identity
            return Claim.LAST if identity else Claim.PART

        async with self._collector.exclusive():
            try:
                await self._exchange(fence.request, claim)
            except NoReply:
                if not refused:
                    raise
                # Half a line was waiting in the transmitter. A bare CR would have run it, so ours spoiled it instead.
                self._fences += 1
                fence = Fence(self._fences)
                await self._exchange(fence.request, claim)

    async def settle(self) -> None:
        if not self.in_step:
            await self.synchronize()

    async def read(self, reads: Sequence[Read]) -> Answers:
        """The lines of each read, by its command. Those that the firmware lacks are left out."""
        wanted = [read for read in reads if read.command not in self.lacking]
        found: Answers = {}
        async with self._collector.exclusive():
            while wanted:
                chain, wanted = wanted[: self._longest_chain], wanted[self._longest_chain :]
                found |= await self._read_chain(chain) or await self._read_apart(chain)
        return found

    async def read_text(self, command: str) -> str:
        """Empty if the transmitter has none."""
        lines = (await self.read([Read(command, lines=None)])).get(command, [])
        return " ".join(codec.text(line) or "" for line in lines)

    async def read_length(self, command: str) -> int:
        lines = (await self.read([codec.length(command)])).get(command, [b"0"])
        return max(0, codec.integers(lines)[0])

    async def read_column(self, command: str, count: int, first: int = 0) -> list[bytes]:
        """A column of text, without its blank rows."""
        lines = []
        for start in range(first, first + count, PAGE_ROWS):
            page = codec.rows(command, start, min(PAGE_ROWS, first + count - start))._replace(lines=None)
            lines += (await self.read([page])).get(command, [])
        return lines

    async def command(self, command: str, value: int | None = None) -> None:
        """Set a value or run a routine, once. Raises `Rejected` with the transmitter's own reason."""
        async with self._collector.exclusive():
            await self.settle()
            if not (await self._exchange(codec.command_request(command, value), write=True)).ok:
                raise Rejected(await self._reason())

    def interject(self, command: str) -> None:
        """Run a routine out of turn, without waiting for an answer."""
        self.in_step = False
        with contextlib.suppress(DeviceError):
            self._collector.send(codec.command_request(command))

    async def _exchange(self, request: bytes, claim: Any = _any_reply, *, write: bool = False) -> Reply:
        self.in_step = True  # before, not after: something may put us out of step while we wait
        try:
            return (await (self._collector.write if write else self._collector.ask)(request, claim))[-1]
        except BaseException:
            self.in_step = False
            raise

    async def _read_chain(self, reads: Sequence[Read]) -> Answers | None:
        """None if the transmitter says ERROR. It is asked twice, since noise on the line gives ERROR too."""
        request, garbled = codec.read_request(reads), None
        for _ in range(2):
            await self.settle()
            reply = await self._exchange(request)
            try:
                if reply.ok:
                    found = codec.answers(reply, self.serial_number, reads)
                    self._proven.update(found)
                    self._longest_taken = max(self._longest_taken, len(request))
                    return found
            except BadReply as error:
                garbled = error
            self.in_step = False  # noise can split a request or a reply in two
        if garbled:
            raise garbled
        return None

    async def _read_apart(self, reads: Sequence[Read]) -> Answers:
        """One unknown command fails a whole chain, and so may its length."""
        found: Answers = {}
        for read in reads if len(reads) > 1 else ():
            found |= await self._read_chain([read]) or {}
        if len(found) == len(reads) and len(codec.read_request(reads)) > self._longest_taken:  # or it was noise
            self._longest_chain = len(reads) // 2
        self.lacking |= {read.command for read in reads} - self._proven
        return found

    async def _reason(self) -> str:
        said = []
        with contextlib.suppress(DeviceError):
            for command in ("%15", "%14"):
                request = codec.command_request(command)
                reply = await self._exchange(request)
                if not reply.ok:  # the last error is now this one
                    break
                lines = [line for line in reply.lines if line != request.strip()]
                said.append(codec.text(lines[-1][:200]) if lines else None)
        self.in_step = False
        words, code = (*said, None, None)[:2]
        return (words or "the transmitter said ERROR") + (f" (error {code})" if code else "")
