"""Who this SNMP engine is, and how long it has run."""

import asyncio
import logging
import secrets
import time

from bridge.errors import BridgeError, cause
from bridge.state import StateDirectory
from exporters.snmp.settings import ENTERPRISES, SnmpSettings, parse_engine_id
from exporters.snmp.wire.messages import MAX_INTEGER

log = logging.getLogger(__name__)

STATE = "snmp"
RETRY_SECONDS = 30


class Engine:
    def __init__(self, state: StateDirectory, settings: SnmpSettings) -> None:
        self._state = state
        self._started = time.monotonic()  # the wall clock may step
        stored = state.load(STATE)
        # RFC 3411, SnmpEngineID: the enterprise with its top bit set, and 5 for "octets".
        made = (1 << 31 | settings.enterprise[len(ENTERPRISES)]).to_bytes(4) + b"\x05" + secrets.token_bytes(12)
        try:
            self.id = settings.engine_id or parse_engine_id(stored.get("engine_id", made.hex()))
            self.boots = min(max(0, int(stored.get("boots", 0))) + 1, MAX_INTEGER)
        except (ValueError, TypeError, OverflowError):
            path = state.path / f"{STATE}.json"
            raise BridgeError(f"{path} holds no valid engine ID and boots; remove it to get new ones") from None

    def seconds(self) -> int:
        return int(time.monotonic() - self._started)

    def ticks(self, seconds_ago: float = 0) -> int:
        """sysUpTime, which RFC 2578 has start again after 497 days."""
        return max(0, int((time.monotonic() - self._started - seconds_ago) * 100)) % 2**32

    async def save(self) -> str:
        """Why it failed, if it did."""
        try:
            await asyncio.to_thread(self._state.save, STATE, {"engine_id": self.id.hex(), "boots": self.boots})
        except OSError as error:
            return cause(error)
        return ""

    async def save_later(self, failure: str) -> None:
        log.warning("snmp: cannot store the engine ID and boots in %s: %s; trying on", self._state.path, failure)
        while failure:
            await asyncio.sleep(RETRY_SECONDS)
            failure = await self.save()
