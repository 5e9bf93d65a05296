"""Requests and replies on one link: keeping them in step, and learning what the firmware lacks."""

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


def _extend(found: Answers, more: Answers) -> None:
    for command, lines in more.items():
        found[command] = found.get(command, []) + lines


class Dialogue:
    def __init__(self, collector: Collector[Any, Reply]) -> None:
        self._collector = collector
        self._fences = 0
        self.in_step = False
        self.serial_number = self.model = b""
        self.may_have_keyed = False  # a read of `NEAR_KEY` had no clean answer. Whoever looks into that resets this
        self.chains = self.confirming = True
        self.forget_firmware()

    def forget_firmware(self) -> None:
        self.in_step &= self.chains  # only a fence finds out whether there are chains
        self.lacking: set[str] = set()
        self.chains = self.slices = True
        self._slices_proven = False
        self._proven: set[str] = set()
        self._believed: dict[Read, list[bytes] | None] = {}
        self._longest_chain = _LONGEST_CHAIN
        self._longest_taken = 0  # bytes of a request

    async def synchronize(self) -> None:
        """Let every reply that is still on its way go by, and learn who is at the other end."""
        async with self._collector.exclusive():
            # Half a line may wait in the transmitter. A bare CR would run it, so the first fence spoils it instead.
            if self.chains and (await self._fence() or await self._fence()):
                return
            await self._greet()
            self.chains = self.chains and await self._fence()

    async def _fence(self) -> bool:
        """False if it was refused, or if only its first link seems to have been run."""
        self._fences += 1
        fence, cut_short = Fence(self._fences), False

        def claim(reply: Reply) -> Claim:
            nonlocal cut_short
            cut_short = len(codec.bare_lines(reply, fence.request)) == 1
            if identity := fence.identity(reply):
                self.serial_number, self.model = identity
            return Claim.LAST if identity or not reply.ok else Claim.PART

        try:
            return (await self._exchange(fence.request, claim)).ok
        except NoReply:
            if cut_short:
                return False
            raise

    async def _greet(self) -> None:
        """Get in step without a chain: by the model's name, which no other answer resembles."""

        async def ask(command: str) -> bytes:
            request = codec.command_request(command)

            def claim(reply: Reply) -> Claim:
                lines = codec.bare_lines(reply, request)
                mine = reply.ok and len(lines) == 1 and (b"RFI" in lines[0].upper()) == (command == "I0")
                return Claim.LAST if mine else Claim.PART

            return codec.bare_lines(await self._exchange(request, claim), request)[0]

        model, serial_number = await ask("I0"), await ask("I6")
        if serial_number != await ask("I6"):
            self.in_step = False
            raise BadReply("the serial number came garbled")
        self.serial_number, self.model = serial_number, model

    async def settle(self) -> None:
        if not self.in_step:
            await self.synchronize()

    async def read(self, reads: Sequence[Read]) -> Answers:
        """The lines of each read, by its command. Those that the firmware lacks are left out."""
        async with self._collector.exclusive():
            found = await self._read(reads)
            new = [read for read in reads if read.sure and found.get(read.command) != self._believed.get(read)]
            if new and self.confirming:
                again = await self._read(new)
                # There is no checksum. If two answers differ, one of them held the error, and so a third does not.
                found |= await self._read([read for read in new if again.get(read.command) != found.get(read.command)])
                self._believed |= {read: found.get(read.command) for read in new}
        return found

    async def _read(self, reads: Sequence[Read]) -> Answers:
        wanted = [read for read in reads if read.command not in self.lacking]
        if not self.slices:
            wanted = [link for read in wanted for link in codec.indexed(read)]
        found: Answers = {}
        while wanted:
            await self.settle()
            alone = next((place for place, read in enumerate(wanted) if read.lines is None), len(wanted))
            size = max(1, min(alone, self._longest_chain)) if self.chains else 1
            chain, wanted = wanted[:size], wanted[size:]
            _extend(found, await self._read_chain(chain) or await self._read_apart(chain))
            wanted = [read for read in wanted if read.command not in self.lacking]
        return found

    async def read_text(self, command: str) -> str:
        """Empty if the transmitter has none."""
        lines = (await self.read([Read(command, lines=None)])).get(command, [])
        return " ".join(codec.text(line) or "" for line in lines)

    async def read_length(self, command: str) -> int:
        """How many rows a table has. This is also where firmware without slices is found out."""
        async with self._collector.exclusive():
            if self.slices and (lines := (await self.read([codec.length(command)._replace(sure=True)])).get(command)):
                self._slices_proven = True
                return max(0, codec.integers(lines)[0])
            if self._slices_proven:
                return 0
            self.lacking.discard(command)
            known, beyond = 0, MAX_ROWS + 1
            while beyond - known > 1:
                count = (known + beyond) // 2 if known else 1
                if await self.read([Read(command, f"[{count - 1}]", None)]):
                    known, self.slices = count, False
                else:
                    beyond = count
            return known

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
        garbled, unanswered, refusals = None, 0, 0
        try:
            for _ in range(2):
                await self.settle()
                unanswered += 1
                try:
                    if (found := await self._ask(reads)) is not None:
                        self._proven.update(found)
                        unanswered -= 1
                        return found
                    refusals += 1
                except BadReply as error:
                    garbled = error
                self.in_step = False  # noise can split a request or a reply in two
        finally:
            if unanswered and refusals < 2:  # two refusals mean that the firmware lacks it
                self.may_have_keyed |= any(read.command in codec.NEAR_KEY for read in reads)
        if garbled:
            raise garbled
        return None

    async def _ask(self, reads: Sequence[Read]) -> Answers | None:
        first = reads[0]
        chained = len(reads) > 1 or (self.chains and not first.routine)
        request = codec.read_request(reads) if chained else codec.command_request(first.command + first.subscript)
        if not (reply := await self._exchange(request)).ok:
            return None
        if chained:
            found = codec.answers(reply, self.serial_number, reads)
            self._longest_taken = max(self._longest_taken, len(request))
            return found
        lines = codec.bare_lines(reply, request)
        if first.lines not in (None, len(lines)) or lines in ([self.model], [self.serial_number]):
            raise BadReply(f"the reply to {first.command} came garbled, or out of turn")
        return {first.command: lines}

    async def _read_apart(self, reads: Sequence[Read]) -> Answers:
        """One unknown command fails a whole chain, and so may its length."""
        found: Answers = {}
        refused = {reads[0].command} if len(reads) == 1 else set()
        for read in reads:
            if read.command not in refused:
                _extend(found, answer := await self._read_chain([read]) or {})
                refused |= {read.command} - answer.keys()
        if not refused and len(codec.read_request(reads)) > self._longest_taken:  # or it was noise
            self._longest_chain = len(reads) // 2
        self.lacking |= refused - self._proven
        return {command: lines for command, lines in found.items() if command not in refused}

    async def _reason(self) -> str:
        said = []
        with contextlib.suppress(DeviceError):
            for command in ("%15", "%14"):
                request = codec.command_request(command)
                reply = await self._exchange(request)
                if not reply.ok:  # the last error is now this one
                    break
                lines = codec.bare_lines(reply, request)
                said.append(codec.text(lines[-1][:200]) if lines else None)
        self.in_step = False
        words, code = (*said, None, None)[:2]
        return (words or "the transmitter said ERROR") + (f" (error {code})" if code else "")
