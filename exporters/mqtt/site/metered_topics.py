"""One device's topics on a metered link: `state` has only what has moved past its deadband, and is seldom whole.

Each state has a `_seq`. One that is not whole has all that changed after the state that its `_since` names, so whoever
has that one, or a later one, is up to date. It is retained too: a newcomer finds little, but nothing that is untrue.
"""

import asyncio
import secrets
import time
import zlib
from collections.abc import Callable, Iterable
from functools import partial

from bridge.deadband import Deadband
from bridge.model import Point, Value
from bridge.store import Changes, Device, Store
from bridge.times import rfc3339
from exporters.mqtt import payloads
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.site.device_topics import DeviceTopics, lifetime
from exporters.mqtt.topics import Topics

WELCOME_SECONDS = 20  # for Home Assistant to make its entities, which begin with the retained state


class MeteredTopics(DeviceTopics):
    def __init__(
        self,
        device: Device,
        store: Store,
        outbox: Outbox,
        topics: Topics,
        settings: MqttSettings,
        only_whole: Callable[[], bool] = bool,
    ) -> None:
        """`only_whole` says that someone listens who would take the points that a state leaves out for absent."""
        super().__init__(device, store, outbox, topics, settings)
        self._only_whole = only_whole
        self._routine_gap = 0
        self._life = lifetime(settings, settings.full_state)
        self._reported: dict[str, Value | None] = {}
        self._running: dict[str, float] = {}  # the latest values of clocks and counters
        self._fell: set[str] = set()  # those that have been reset since the last state
        self._clocks: dict[str, float] = {}  # when each was 0, as a hub takes it to be
        self._points_owed: dict[str, int] = {}  # whose own topics the broker lacks, and as of which state
        self._seq = 1 + secrets.randbelow(8999)  # so that a state of an earlier run is not taken for one of this run
        self._taken: int | None = None  # the last that the broker has
        self._untaken: dict[str, int] = {}  # the points that have left since, and in which state
        self._info: int | None = None  # the checksum of the last one that left
        self._info_taken: int | None = None
        self._vouches = self._whole = self._exact = self._owed = False
        self._whole_until = 0.0
        self._refresh: asyncio.TimerHandle | None = None

    @property
    def seq(self) -> int | None:
        """For the heartbeat: whoever has this state has the device's values. None while that is not so."""
        self._store.expire()  # the whole process may have stood still
        return self._seq if self._vouches else None

    def resume(self, *, info_kept: bool, whole: bool) -> None:
        """On a new connection."""
        self._vouches = False
        if not info_kept:
            self._info_taken = None
        self._whole |= whole or not info_kept
        self._send_points([key for key in self._points_owed if key in self.device.points])
        self.send_info()
        if self._info_taken is not None:
            self.send_state(availability=True)

    def catch_up(self, info: int | None, seq: int | None) -> None:
        """A hub has these."""
        if info != self._info:
            self._info_taken = None
            self.send_info()
        elif seq != self._seq:
            self.send_all(with_info=False)

    def welcome(self) -> None:
        """Home Assistant has new entities, or has missed something."""
        self._whole_until = time.monotonic() + WELCOME_SECONDS
        self.send_all(with_info=False)

    def send_all(self, *, with_info: bool = True) -> None:
        self._whole = True
        if with_info:
            self._info_taken = None
            self.send_info()
        else:
            self.send_state(availability=True)

    def send_info(self) -> None:
        """Unless the broker has it. A whole state follows it."""
        checksum = None

        def render() -> bytes | None:
            nonlocal checksum
            payload = payloads.info(self.device, self._settings.full_state, self._store.label(self.device.id))
            if (checksum := zlib.crc32(payload)) == self._info == self._info_taken:
                return None
            self._info, self._vouches = checksum, False
            self.send_all(with_info=False)
            return payload

        def taken() -> None:
            self._info_taken = checksum

        self._outbox.retain(self._topic("info"), render, taken=taken)

    def updated(self, changes: Changes) -> None:
        for key, value in changes.items():
            if isinstance(value, int | float) and self.device.points[key].metric.deadband.running:
                self._fell.update([key] * (value < self._running.get(key, value)))
                self._running[key] = value
        super().updated({key: value for key, value in changes.items() if self._is_news(key, value)})

    def polled(self) -> None:
        for key, zero in self._clocks.items():  # one may stand still
            value, expected = self.device.values.get(key), time.monotonic() - zero
            if isinstance(value, int | float) and self._band(self.device.points[key]).passed(expected, value):
                self._fell.add(key)
        if self._timer or self._fell:
            self.send_state()

    def send_exact(self) -> None:
        self._exact = True
        self.send_state()

    def send_last(self) -> None:
        self._whole = True
        super().send_last()

    def close(self) -> None:
        super().close()
        if self._refresh:
            self._refresh.cancel()

    def send_state(self, *, urgent: bool = False, availability: bool = False) -> None:
        """Each one is urgent, as a hub is wrong until it comes."""
        self.cancel()
        self._vouches = False
        self._owed |= availability
        seq = 0

        def render() -> bytes | None:
            nonlocal seq
            self._owed |= bool(seq)  # a second try
            payload, seq = self._report(), self._seq
            return payload

        def taken() -> None:
            self._taken = max(seq, self._taken or 0)
            self._untaken = {key: left_in for key, left_in in self._untaken.items() if left_in > seq}

        self._retain("state", render, taken)
        if availability and self._info is not None:
            self._outbox.retain(self._topic("availability"), self._availability, urgent=True, expiry=self._expiry)

    @property
    def _expiry(self) -> int | None:
        return self._life if self.device.up and not self._stopped_at else None

    def _retain(self, leaf: str, render: Callable[[], bytes | None], taken: Callable[[], None] | None = None) -> None:
        self._outbox.retain(self._topic(leaf), render, urgent=True, in_place=True, taken=taken, expiry=self._expiry)

    def _note(self, keys: Iterable[str]) -> None:
        """A point's own topic goes with the state that has it."""

    def _is_news(self, key: str, value: Value | None, share: float = 1) -> bool:
        before = self._reported.get(key)
        if key in self._fell:
            return True
        if before == value or isinstance(value, str | bool | None) or isinstance(before, str | None):
            return before != value
        return key in self.device.controls or self._band(self.device.points[key]).passed(before, value, share)

    def _band(self, point: Point) -> Deadband:
        return self._settings.deadband(self.device.id, point)

    def _report(self) -> bytes | None:
        if self._info is None and not self._stopped_at:
            return None  # it follows the info
        device, values = self.device, self._values()
        moved = [key for key in device.points if values.get(key) != self._reported.get(key) or key in self._fell]
        news = [key for key in moved if self._exact or self._is_news(key, values.get(key))]
        self._exact, self._vouches = False, True
        if not (news or self._whole or self._owed):
            return None
        # Clocks that will soon be due come along, and so fall into step.
        news += [k for k in moved if device.points[k].metric.deadband.running and self._is_news(k, values.get(k), 0.5)]
        self._seq += 1
        head: dict[str, Value] = {"time": rfc3339(self._stopped_at or device.time), "_device": device.id}
        head |= {"_seq": self._seq} if self._expiry else {"_seq": self._seq, "_down": True}
        if self._whole or self._taken is None or self._only_whole() or time.monotonic() < self._whole_until:
            head["_info"], keys = self._info or 0, [*device.points]
            self._reported, self._clocks = {}, {}
        else:
            # A control in Home Assistant cannot keep its value through a state that lacks it.
            controls = device.controls if self._settings.discovery else ()
            head["_since"], keys = self._taken, [k for k in (*news, *self._untaken, *controls) if k in device.points]
        state = {key: values.get(key) for key in keys}
        changed = [key for key in moved if key in state]
        self._note_reported(state)
        self._untaken |= dict.fromkeys(changed, self._seq)
        self._send_points(keys if self._whole else changed)
        if self._whole or not self._refresh:
            self._plan_refresh()
        self._fell.clear()
        self._whole = self._owed = False
        return payloads.encode(head | state)

    def _note_reported(self, state: dict[str, Value | None]) -> None:
        self._reported |= state
        for key, value in state.items():
            self._clocks.pop(key, None)
            if isinstance(value, int | float) and self.device.points[key].metric.is_clock:
                self._clocks[key] = time.monotonic() - value

    def _send_points(self, keys: Iterable[str]) -> None:
        for key in keys if self._settings.point_topics else ():
            self._points_owed[key] = self._seq
            self._retain(f"state/{key}", partial(self._point, key), partial(self._point_taken, key, self._seq))

    def _point_taken(self, key: str, seq: int) -> None:
        if self._points_owed.get(key) == seq:  # or a later value is on its way
            del self._points_owed[key]

    def _plan_refresh(self) -> None:
        if self._refresh:
            self._refresh.cancel()
        if not self._stopped_at:
            again = partial(self.send_all, with_info=False)
            self._refresh = asyncio.get_running_loop().call_later(self._settings.full_state, again)
