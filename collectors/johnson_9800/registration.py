"""The bridge's place on the bus. The radio has one (page B-1), and offers it only by invitation (page B-7)."""

import math
import time
from typing import Any

from bridge.collector import Collector
from bridge.errors import BridgeError, cause

from .catalogue import REGISTRATION_REFUSED
from .codec import BROADCAST, RADIO, Frame, read_nak
from .settings import Opcodes

SERIAL_NUMBER = b"RBRG"
CROSSING_SECONDS = 1  # an invitation this soon after our request was sent before the radio had heard us


class Registration:
    """Without opcodes it never has an address."""

    def __init__(self, collector: Collector[Any, Any], opcodes: Opcodes | None, address: int | None) -> None:
        self._collector, self.opcodes = collector, opcodes
        self._stored = self._recall()
        self.address = (address or self._stored) if opcodes else None
        self.confirmed = False  # the radio has answered at our address since it last invited devices
        self.asking = False  # our request awaits its answer
        self.taken = False  # another device has the place
        self.refusal = ""
        self.grant: Frame | None = None  # the CMD POWER ON that gave the address, if this run saw it
        self._asked_at = -math.inf

    def invited(self) -> bool:
        """Answer an invitation. False if it only crossed our answer to the one before."""
        if not self.confirmed and time.monotonic() - self._asked_at < CROSSING_SECONDS:
            return False
        self.address, self.grant, self.confirmed = None, None, False
        if self.taken:
            self.taken = False  # the owner's own device gets the first chance to come back
        else:
            self.ask()
        return True

    def ask(self) -> None:
        assert self.opcodes
        self._collector.send(Frame(BROADCAST, RADIO, self.opcodes.power_on_request, SERIAL_NUMBER).encode())
        self.asking, self._asked_at = True, time.monotonic()

    def is_broadcast_answer(self, frame: Frame) -> bool:
        """Whether it answers our request, and is for no address."""
        answers = (self.opcodes.ack, self.opcodes.nak, self.opcodes.power_on) if self.opcodes and self.asking else ()
        return frame.destination == BROADCAST and frame.opcode in answers

    def heard(self, frame: Frame) -> bool:
        """Any other frame, while we have no address. True if it changes how we stand."""
        if not (opcodes := self.opcodes):
            return False
        if frame.source != RADIO:
            if frame.opcode != opcodes.power_on_request or frame.data == SERIAL_NUMBER:
                return False
            self.asking = False  # the radio's next answer may be the other device's
        elif self.asking and frame.opcode in (opcodes.power_on, opcodes.nak):
            self.asking = False
            if frame.opcode == opcodes.nak:
                self.refused(read_nak(frame.data))
            elif frame.destination in (RADIO, BROADCAST):
                self.refused("its CMD POWER ON gave no address")
            else:
                self.address, self.grant, self.taken = frame.destination, frame, False
        elif frame.destination != BROADCAST and frame.opcode != opcodes.ack and not self.taken:
            self.taken, self.asking = True, False
        else:
            return False
        return True

    def refused(self, how: str) -> None:
        self.refusal = how
        self._collector.alarm(REGISTRATION_REFUSED.key, True, how)

    def confirm(self) -> None:
        if not self.confirmed:
            self.confirmed, self.refusal = True, ""
            self._collector.alarm(REGISTRATION_REFUSED.key, False)

    async def store(self) -> None:
        """A radio that has us registered invites nobody until it is reset, so the next run needs the address."""
        if self.address != self._stored:
            self._stored = self.address
            try:
                await self._collector.remember({"address": self.address})
            except OSError as error:
                self._collector.log.warning("cannot store the bus address: %s", cause(error))

    def _recall(self) -> int | None:
        try:
            address = self._collector.recall().get("address")
        except BridgeError as error:
            self._collector.log.warning("%s", error)
            return None
        return address if isinstance(address, int) and RADIO < address < BROADCAST else None
