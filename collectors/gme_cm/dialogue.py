"""Requests and their replies, and how to stay in step with the radio."""

from collections.abc import Callable
from typing import Any

from bridge.collector import Collector
from bridge.errors import BadReply, DeviceError, NoReply, Refused
from bridge.session import Claim

from . import codec
from .codec import Bare, Frame, Report, Result, Signal, Signature
from .radio import Radio

_OTHER = {"GMI": "GMM", "GMM": "GMI"}


class Reply:
    """Claims one reply. Lines with a prefix are left to `on_frame`, since any of them may be a notification."""

    def __init__(self, radio: Radio, name: str, *, verbose: bool, bare_allowed: bool) -> None:
        self.report: Report | None = None  # the last one for `name`
        self.result: Result | None = None  # stays None if a data call cut in
        self.prefixed = self.damaged = False
        self._radio, self._name, self._verbose, self._bare_allowed = radio, name, verbose, bare_allowed
        self._bare: list[str] = []

    @property
    def error(self) -> str:
        return self.result.error if self.result else ""

    def claim(self, frame: Frame) -> Claim:
        if isinstance(frame, Result):
            self.result = frame
            if self._bare:
                self._take_bare(frame)
            return Claim.LAST
        if isinstance(frame, Report):
            if frame.name == self._name:
                self.report, self.prefixed = frame, True
        elif isinstance(frame, Bare) and self._name:
            self._bare = [*self._bare[:1], frame.text]
            self.damaged |= self.prefixed and self._verbose  # a line broken in two
            self.report, self.prefixed = None, False
            return Claim.PART
        elif frame is Signal.NOISE:
            self.damaged = True
        return Claim.LAST if frame is Signal.CONNECT else Claim.NOT_MINE

    def _take_bare(self, result: Result) -> None:
        """Here and not after the wait, or it would overwrite a notification that follows the OK."""
        if self.report is None and self._bare_allowed and len(self._bare) == 1 and not (self.damaged or result.error):
            self.report = codec.read_value(self._name, self._bare[0])
            self._radio.take(self.report, polled=True)
        elif self.report is None:
            self.damaged = True


class Dialogue:
    """`restarted` is called when the radio turns out to have restarted unannounced."""

    def __init__(self, collector: Collector[Any, Frame], radio: Radio, restarted: Callable[[], None]) -> None:
        self.asked: set[str] = set()  # queries whose replies may still come
        self._collector, self._radio, self._restarted = collector, radio, restarted
        self._in_step = True
        self._signature = "GMI"  # the one to ask for next
        self._take_turns = True  # the radio gives both signatures
        self._prefixes = False  # the radio has obeyed ATV1
        self._prefixed: set[str] = set()  # commands that have answered with a prefix since

    def expect_prefixes(self, prefixes: bool) -> None:
        self._prefixes = prefixes
        self._prefixed.clear()

    async def request(self, data: bytes, name: str = "", *, write: bool = False, retry: bool = True) -> Reply:
        """`name` is the value that it asks for. A read is sent once more if damage hid the end of its reply."""
        collector = self._collector
        reply = Reply(self._radio, name, verbose=self._prefixes, bare_allowed=name not in self._prefixed)

        def claim(frame: Frame) -> Claim:
            self.asked.add(name)
            verdict = reply.claim(frame)
            if verdict is Claim.LAST:
                self.asked.clear()
                if reply.result is None:
                    collector.on_frame(frame)
                elif not reply.result.final or reply.damaged:  # or the OK may have been another's
                    self._in_step = False
            return verdict

        async with collector.exclusive():
            if not self._in_step:
                await self.get_in_step()
            try:
                await (collector.write if write else collector.ask)(data, claim)
            except DeviceError as error:
                self.asked.add(name)
                if isinstance(error, NoReply) and reply.damaged and retry and not write:
                    return await self.request(data, name, retry=False)
                raise
        if reply.result is None:
            raise Refused("a data call began before the radio answered")
        if reply.prefixed and self._prefixes and not reply.result.error:
            self._prefixed.add(name)
        return reply

    async def get_in_step(self) -> None:
        """Ask for a reply that cannot be mistaken. The radio answers in order, so all earlier ones are then past.

        Two take turns, or a late answer from one attempt to get in step could end the next one too soon.
        """
        await self._ask_signature(self._signature, lambda result: False)

    async def greet(self, after: Signature | None = None) -> Signature:
        """The same for a radio that may refuse one of the two, or whose line is still settling. With `after`, the other
        signature is preferred, and it is learnt whether the radio has both.
        """
        first = _OTHER[after.name] if after else self._signature
        gives_reasons = False

        def ends(result: Result) -> bool:
            nonlocal gives_reasons
            gives_reasons |= result.extended
            return not (gives_reasons and result == Result("ERROR"))  # that one may trail a reason

        for name in (first, first, _OTHER[first], _OTHER[first]):
            if (signature := await self._ask_signature(name, ends)) and signature.text:
                if after:
                    self._take_turns = name == first
                    self._signature = _OTHER[name] if self._take_turns else name
                return signature
        raise BadReply("the device does not answer AT+GMI? or AT+GMM? as a GME radio does; check the type")

    async def _ask_signature(self, name: str, ends: Callable[[Result], bool]) -> Signature | None:
        def claim(frame: Frame) -> Claim:
            mine = frame.name == name if isinstance(frame, Signature) else isinstance(frame, Result) and ends(frame)
            return Claim.LAST if mine else Claim.NOT_MINE

        (signature,) = await self._collector.ask(codec.SIGNATURES[name], claim)
        self._in_step = isinstance(signature, Signature)
        if not isinstance(signature, Signature):
            return None
        self._signature = _OTHER[name] if self._take_turns else name
        if self._prefixes and not signature.prefixed:
            self._restarted()  # only a start makes it forget ATV1
        return signature
