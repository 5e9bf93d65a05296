"""The sensors together with whether the transmitter was on the air, and what its last page was like."""

import asyncio
import contextlib
import math
import time
from typing import Any

from bridge.collector import Collector
from bridge.errors import DeviceError
from bridge.model import Value
from bridge.times import TICK_SECONDS, rfc3339, until_beat

from .catalogue import LAST_PAGE, LAST_PAGE_AGE, LAST_PAGE_TIME, POINT, SENSORS
from .codec import Reply
from .dialogue import Dialogue
from .parameters import ON_AIR, Readings, read_now, readings
from .sensors import Sensors

TRIES, PAUSE_SECONDS = 3, 0.1  # for a reading that falls on the start or the end of a page
RISE_SECONDS = 1  # for which the power sensor may lag behind the key
FULL_POWER = 0.9  # of the setting

_KEYED: dict[Value | None, bool] = {"off": False, "transmitting": True, "turn_off_delay": True}
_PTT, _FORWARD = ON_AIR["ptt_state"], SENSORS["forward_power"].reading
_READS = [parameter.read for parameter in ON_AIR.values()]


class OnAir:
    def __init__(self, collector: Collector[Any, Reply], dialogue: Dialogue) -> None:
        self._collector, self._dialogue = collector, dialogue
        self.sensors = Sensors("", [], False)
        self.longest_page = 0.0  # seconds, of those seen
        self.watching = False  # between polls, if the last one succeeded
        self.setpoint: Value | None = None
        self._settled: Value | None = None  # whether it was on the air, if the last reading was whole
        self._last_page: Readings = {}
        self._last_page_at = self._looked_at = 0.0

    def forget_pages(self) -> None:
        self._last_page, self.longest_page = {}, 0

    async def read(self) -> Readings:
        """Report the sensors and the PTT in one step, so that nobody sees one without the other."""
        before: Value | None = None
        self._looked_at = time.monotonic()
        async with self._collector.exclusive():
            for tries_left in reversed(range(TRIES)):
                found, steady = await self._read_once()
                if steady and not _rising(found, before, self.setpoint):
                    self._settled = found[POINT["transmitting"]]
                    break
                before = found.get(_FORWARD)
                if tries_left:
                    await asyncio.sleep(PAUSE_SECONDS)
            else:
                found, self._settled = found | dict.fromkeys(LAST_PAGE), None
            if found[POINT["transmitting"]]:
                self._note_page(found)
            if self._last_page:
                found |= self._last_page | {LAST_PAGE_AGE: round(time.monotonic() - self._last_page_at)}
            self._collector.report(found)
        return found

    async def _read_once(self) -> tuple[Readings, bool]:
        """The PTT is read on both sides of the sensors. The reading is steady if it did not change meanwhile.

        The page's length comes after the sensors, where it shows a gap between two pages that fell on them.
        """
        answers = await self._dialogue.read([_PTT.read, *self.sensors.fast_reads, *_READS])
        found = readings(ON_AIR.values(), answers)
        first, last = found[_PTT.point], _PTT.parse(answers.get(_PTT.read.command, [b""])[-1])
        keyed = _KEYED.get(last)
        found |= {_PTT.point: last, POINT["transmitting"]: keyed} | self.sensors.readings(answers, bool(keyed))
        return found, _KEYED.get(first) == keyed

    def _note_page(self, found: Readings) -> None:
        self.longest_page = max(self.longest_page, float(found[POINT["transmit_time"]] or 0))
        if found.get(_FORWARD) is not None:
            self._last_page = {kept: found.get(sensor) for sensor, kept in LAST_PAGE.items()}
            self._last_page[LAST_PAGE_TIME], self._last_page_at = rfc3339(time.time()), time.monotonic()

    async def watch(self, seconds: float) -> None:
        """A page may be over before the next poll, so ask one short question meanwhile. Its start and its end are
        each a reason to read the sensors.
        """
        while True:
            # On the beat of the bridge's other chores, and counted from the last poll, which needs no look beside it.
            while (wait := self._looked_at + seconds - TICK_SECONDS / 2 - time.monotonic()) > 0:
                await asyncio.sleep(TICK_SECONDS * (wait // TICK_SECONDS) + until_beat(TICK_SECONDS))
            self._looked_at = time.monotonic()
            if self.watching and self._dialogue.in_step:
                with contextlib.suppress(DeviceError):  # the next poll will say so
                    keyed = _KEYED.get((await read_now(self._dialogue, "ptt_state"))[0])
                    if keyed not in (None, self._settled) and self.watching:
                        await self.read()


def _rising(found: Readings, before: Value | None, setpoint: Value | None) -> bool:
    """Whether a low power may only mean that the page has just begun. It is true once it is read twice."""
    power = found.get(_FORWARD)
    if not found[POINT["transmitting"]] or power is None or float(power) >= FULL_POWER * float(setpoint or math.inf):
        return False
    if float(found[POINT["transmit_time"]] or 0) >= RISE_SECONDS:
        return False
    return not (power and before and math.isclose(float(power), float(before), rel_tol=1 - FULL_POWER))
