"""Makes call events of +WGCS, +CLIP and +WGECS, whose order the manual does not give."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from bridge.vocabulary import plain_id

GATHER_SECONDS = 0.5  # for the lines about one call to arrive
SAME_EMERGENCY_SECONDS = 300  # one that was out of sight for longer may be a new one
_PHONE_NUMBER = 145


@dataclass
class _Call:
    began: float = field(default_factory=lambda: time.monotonic())  # the clock may be replaced after the import
    state: str | None = None  # stays None on an analog channel, which has only +CLIP
    direction: str | None = None
    caller: dict[str, str | None] | None = None
    announced: bool = False
    emergency: bool = False
    emergency_announced: bool = False
    in_doubt: bool = False  # a line was lost that may have named another caller


class Calls:
    """`event` takes a type and fields. `own_emergency` is told when an emergency call is the radio's own."""

    def __init__(self, event: Callable[..., None], own_emergency: Callable[[], None]) -> None:
        self._event = event
        self._own_emergency = own_emergency
        self._call: _Call | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._flagged = -math.inf  # when +WGECS last said 1, unless it has said 0 since
        self._anothers_emergency = -math.inf  # when one was last announced
        # A call that was flagged after its start. The flag may be that of another, which is about to pre-empt it.
        self._suspect: tuple[_Call, asyncio.TimerHandle] | None = None

    def state(self, state: str) -> None:
        if state == "idle":
            if self._call and self._call.state:
                self.end()
            return
        if state.endswith("_setup"):
            self._flagged = -math.inf  # whatever a poll finds now is news
            if self._call and self._call.state == "in_call":
                self.end()
        call = self._current()
        if state == "in_call" and call.state == "incoming_setup" and time.monotonic() - call.began < GATHER_SECONDS:
            self._settle_flag()  # it came among the lines that set this call up
        call.state = state
        if state.startswith(("incoming", "outgoing")):
            call.direction = call.direction or state.partition("_")[0]
        if call.direction == "outgoing":
            self._announce()

    def caller(self, number: str, kind: int, alias: str | None, validity: int | None) -> None:
        caller: dict[str, str | None] = {}
        if number and not validity:
            caller = {"phone_number": number} if kind == _PHONE_NUMBER else {"unit_id": plain_id(number)}
            caller["alias"] = alias or None
        call = self._current()
        if call.announced and (call.caller != caller or not call.state):
            # Another talker, or the first one named late. Only then is the call's emergency this unit's.
            state, unnamed = call.state, call.caller is None and call.direction != "outgoing"
            self.end()
            self._call = call = _Call(state=state, emergency=self._take_flag() or (call.emergency and unnamed))
        call.caller, call.direction, call.in_doubt = caller, "incoming", False
        self._announce()

    def doubt_caller(self) -> None:
        """Until the caller is named again, an emergency in this call is not put down to any unit."""
        if self._call:
            self._call.in_doubt = True

    def emergency(self, flagged: bool, *, polled: bool) -> None:
        now = time.monotonic()
        news = flagged and not (polled and now - self._flagged < SAME_EMERGENCY_SECONDS)
        self._flagged = now if flagged else -math.inf
        if news:
            call = self._current()
            if not call.announced:
                call.emergency = True
            elif not self._suspect:
                self._suspect = call, asyncio.get_running_loop().call_later(GATHER_SECONDS, self._settle_flag)
        elif not flagged:
            self._settle_flag()
            if self._call and self._call.emergency and not (self._call.state or self._call.announced):
                self.end()  # the flag came and went with no call, so it is not the next caller's
            elif self._call and self._call.emergency_announced:
                self._call.emergency = self._call.emergency_announced = False

    def end(self, *, seen: bool = True) -> None:
        """Without `seen` the call is lost from sight, so its length is not known."""
        if not seen:
            self._settle_flag()
        if call := self._call:
            self._announce()
            self._call = None
            if call.state:
                duration = round(time.monotonic() - call.began, 1) if seen else None
                self._event("call_end", direction=call.direction, duration=duration, **call.caller or {})

    def _current(self) -> _Call:
        call = self._call
        if call and not call.state and time.monotonic() - call.began > GATHER_SECONDS:
            self.end()
        if not self._call:
            self._call = _Call(emergency=self._take_flag())
            self._timer = asyncio.get_running_loop().call_later(GATHER_SECONDS, self._announce)
        return self._call

    def _take_flag(self) -> bool:
        """Whether a flag was waiting for its call."""
        suspect, self._suspect = self._suspect, None
        if suspect:
            suspect[1].cancel()
        return suspect is not None

    def _settle_flag(self) -> None:
        """No other call came, so it belongs to the one that was running."""
        if self._suspect:
            call = self._suspect[0]
            call.emergency = self._take_flag()
            self._announce_emergency(call)

    def _announce(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if not (call := self._call):
            return
        if not call.announced and (call.state or call.caller is not None):
            call.announced = True
            self._event("call_start", direction=call.direction, **call.caller or {})
        self._announce_emergency(call)

    def _announce_emergency(self, call: _Call) -> None:
        if not call.emergency or call.emergency_announced:
            return
        call.emergency_announced, now = True, time.monotonic()
        # Soon after another unit's emergency, our own flagged call may be only the answer to it.
        if (
            call.direction == "outgoing"
            and not call.in_doubt
            and now - self._anothers_emergency > SAME_EMERGENCY_SECONDS
        ):
            self._own_emergency()
            return
        self._anothers_emergency = now
        caller = {} if call.in_doubt else call.caller or {}
        self._event("emergency", unit_id=caller.get("unit_id"), alias=caller.get("alias"), source="call")
