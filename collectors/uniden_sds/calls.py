"""Turns sightings of calls into one `call_start` and one `call_end` each, and counts them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bridge.model import Point, Value

from .catalogue import AIRTIME, CALLS


class Call(NamedTuple):
    """The fields of a call's events."""

    talkgroup: str | None = None
    unit_id: str | None = None
    alias: str | None = None
    nac: str | None = None
    frequency: int | None = None
    channel: int | None = None
    system_name: str | None = None
    department_name: str | None = None
    site_name: str | None = None
    channel_name: str | None = None

    def continues(self, earlier: "Call") -> bool:
        """IDs fill in late and blank out early, so only two that differ tell calls apart."""
        pairs: list[tuple[object, object]] = [
            (self.talkgroup, earlier.talkgroup),
            (self.unit_id, earlier.unit_id),
            (self.system_name, earlier.system_name),
        ]
        if not (self.talkgroup and earlier.talkgroup):  # a trunked call may move between frequencies
            pairs.append((self.frequency, earlier.frequency))
        return all(new == old or new is None or old is None for new, old in pairs)


@dataclass
class _Heard:
    call: Call
    began: float
    last_seen: float


class Counters:
    """Calls count when they end, since a talkgroup may be known only then."""

    def __init__(self, talkgroups: Mapping[str, tuple[Point, Point]]) -> None:
        self._talkgroups = talkgroups
        self.readings: dict[Point, float] = {}
        for calls, airtime in ((CALLS, AIRTIME), *talkgroups.values()):
            self.readings |= {calls: 0, airtime: 0.0}

    def add(self, talkgroup: str | None, seconds: float) -> None:
        own = self._talkgroups.get(talkgroup or "")
        for calls, airtime in ((CALLS, AIRTIME), own) if own else ((CALLS, AIRTIME),):
            self.readings[calls] += 1
            self.readings[airtime] = round(self.readings[airtime] + seconds, 1)


class Calls:
    """The calls in progress, by logical channel."""

    def __init__(self, event: Callable[..., None], counters: Counters) -> None:
        self._event = event
        self._counters = counters
        self._heard: dict[int, _Heard] = {}

    def see(self, calls: Mapping[int, Call], now: float, longest_gap: float) -> bool:
        """Take all the calls that are on now, and say whether anything changed.

        A call that was last seen more than `longest_gap` ago is not credited with the time since.
        """
        changed = False
        for slot, heard in list(self._heard.items()):
            if slot not in calls or not calls[slot].continues(heard.call):
                self._end(slot, now if now - heard.last_seen <= longest_gap else heard.last_seen)
                changed = True
        for slot, call in calls.items():
            if ongoing := self._heard.get(slot):
                ongoing.last_seen = now
                if call != ongoing.call:
                    fuller = Call._make(
                        old if new is None else new for new, old in zip(call, ongoing.call, strict=True)
                    )
                    changed |= fuller != ongoing.call
                    ongoing.call = fuller
            else:
                self._heard[slot] = _Heard(call, now, now)
                self._event("call_start", **call._asdict())
                changed = True
        return changed

    def longest(self) -> float:
        """For how many seconds the oldest of them has been heard."""
        return max((heard.last_seen - heard.began for heard in self._heard.values()), default=0)

    def lose_sight(self) -> None:
        """End each call at the time when it was last seen."""
        for slot, heard in list(self._heard.items()):
            self._end(slot, heard.last_seen)

    def _end(self, slot: int, time: float) -> None:
        heard = self._heard.pop(slot)
        duration = round(time - heard.began, 1)
        self._counters.add(heard.call.talkgroup, duration)
        fields: dict[str, Value | None] = heard.call._asdict()
        self._event("call_end", **fields, duration=duration)
