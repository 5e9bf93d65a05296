"""Who this SNMP engine is, and how long it has run."""

import asyncio
import contextlib
import logging
import secrets
import time

from bridge.errors import BridgeError, cause
from bridge.snmp.messages import MAX_INTEGER
from bridge.state import StateDirectory
from exporters.snmp.settings import ENTERPRISES, SnmpSettings, parse_engine_id

log = logging.getLogger(__name__)

STATE = "snmp"
RETRY_SECONDS = 30
COPY_SECONDS = 1  # a file that was changed this long after we stored it is a copy
FIRST_SECOND = 1_735_689_600  # the start of 2025, from which boots are counted by the clock


class Engine:
    def __init__(self, state: StateDirectory, settings: SnmpSettings) -> None:
        self._state = state
        self._started = time.monotonic()  # the wall clock may step
        self._slack = 0  # once boots are from the clock, its drift must not raise them
        stored = state.load(STATE)
        # RFC 3411, SnmpEngineID: the enterprise with its top bit set, and 5 for "octets".
        made = (1 << 31 | settings.enterprise[len(ENTERPRISES)]).to_bytes(4) + b"\x05" + secrets.token_bytes(12)
        path = state.path / f"{STATE}.json"
        try:
            self.id = settings.engine_id or parse_engine_id(stored.get("engine_id", made.hex()))
            self.boots = min(max(0, int(stored.get("boots", 0))) + 1, MAX_INTEGER)
        except (ValueError, TypeError, OverflowError):
            if not state.tolerant:
                raise BridgeError(f"{path} holds no valid engine ID and boots; remove it to get new ones") from None
            state.discard(path)
            self.id, self.boots = settings.engine_id or made, 1
        if state.inherited and not settings.engine_id:
            self.id, state.inherited = made, False
        # Receivers drop what has lower boots than they have seen (RFC 3414, 2.2.2). Where the stored count may not be
        # the highest that this ID has had, it is taken from the clock, which outruns any count of starts.
        self._by_clock = bool(settings.engine_id)
        with contextlib.suppress(OSError, KeyError, TypeError):
            self._by_clock |= self.id != made and abs(path.stat().st_ctime - stored["saved"]) > COPY_SECONDS
        self._follow_clock()

    def seconds(self) -> int:
        return int(time.monotonic() - self._started)

    def ticks(self, seconds_ago: float = 0) -> int:
        """sysUpTime, which RFC 2578 has start again after 497 days."""
        return max(0, int((time.monotonic() - self._started - seconds_ago) * 100)) % 2**32

    async def save(self) -> str:
        """Why it failed, if it did."""
        try:
            await self._state.store(STATE, {"engine_id": self.id.hex(), "boots": self.boots, "saved": time.time()})
        except OSError as error:
            return cause(error)
        return ""

    async def save_later(self, failure: str) -> None:
        log.warning("snmp: cannot store the engine ID and boots in %s: %s; trying on", self._state.path, failure)
        while failure:
            await asyncio.sleep(RETRY_SECONDS)
            failure = await self.save()

    async def keep_up(self) -> None:
        """The clock may be set only after the start."""
        while True:
            await asyncio.sleep(1)
            if self._follow_clock():
                await self.save()

    def _follow_clock(self) -> bool:
        at_start = min(int(time.time() - (time.monotonic() - self._started)) - FIRST_SECOND, MAX_INTEGER // 2)
        if behind := self._by_clock and at_start > self.boots + self._slack:
            self.boots, self._slack = at_start, 60
        return behind
