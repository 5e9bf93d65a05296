"""What goes on inside the simulated transmitter: PTT, heat, sensors and faults (sections 4.3, 4.5 and 5)."""

import math
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from . import tables

INACTIVE, ACTIVE, LATCHED, FLEETING = range(4)
HEATING, COOLING, HOTTEST = 2.0, 4.0, 38  # °C a second with a dead fan and with a good one, and the most it gains
_PA, _REAR_FAN, _FORWARD, _VSWR = 0, 20, 23, 26


@dataclass
class Fault:
    name: str
    action: int = 0
    latches: bool = False
    status: int = INACTIVE
    count: int = 0
    since: float = 0


class Transmitter:
    def __init__(self, is_900: bool, firmware: str, analogue: bool, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.settings = {command: setting.default for command, setting in tables.SETTINGS.items()}
        self.saved = dict(self.settings)
        self.rows = tables.sensor_rows(is_900, firmware)
        self.faults = [Fault(name) for name in tables.fault_names(is_900, firmware, analogue)]
        self.fault = {fault.name: fault for fault in self.faults}
        self._actions = self.faults[self.faults.index(self.fault["Reference Switchover"]) :]
        for row, fault in enumerate(self.faults):
            fault.action = 2 * (row in tables.DISABLING_ROWS or fault.name in tables.DISABLING_NAMES)
            fault.latches = row in tables.LATCHING_ROWS or fault.name == "Module" or fault in self._actions
        self.fault["External Reference Fail"].action = 1
        self.clock_error = 0.0
        self.startup_reason = 0  # as ATG9 gives it
        self.history: deque[tuple[int, Fault]] = deque(maxlen=32)
        self.software_ptt = self.fan_failed = self.in_standby = False
        self.fans_on = self.reference = self.standby_box = self.encoder = True  # the last three: it is connected
        self.settings_lost = False  # at the last start
        self.cutoff_power: float | None = None  # the setting that the cut-offs are for, if they do not follow it
        self.power_lag, self.output = 0.0, 1.0  # the second is the share of its setting that the PA gives
        self.pages = 0  # that it has encoded itself
        self.data_at = -math.inf  # when the encoder last sent any
        self.page_ends = 0.0
        self.vswr: float | None = None
        self.drift: random.Random | None = None
        self.heat = 0.0
        self.state = 0  # as ATP115 gives it
        self.started: float | None = None  # taken at the first look, since a test may swap the clock
        self.time_on_air = 412_380.0
        self.changed = self._released = self._updated = 0.0
        self.values = [row.idle for row in self.rows]
        self.relevant = [True] * len(self.rows)
        self.statuses = [0] * len(self.rows)
        self.minimums: list[int | None] = [None] * len(self.rows)
        self.maximums: list[int | None] = [None] * len(self.rows)
        self.cutoffs: list[tuple[int, int]] = []
        self._measured: object = None

    @property
    def utc(self) -> int:
        return int(time.time() + self.clock_error)

    @property
    def standing_by(self) -> bool:
        return self.in_standby or (self.settings["M10"] == 2 and not self.settings["M12"])

    @property
    def has_reference(self) -> bool:
        return self.reference and self.fault["External Reference Fail"].status != ACTIVE

    @property
    def override(self) -> str:
        """Why it may not transmit; empty if it may."""
        reasons = {
            "In Standby": self.standing_by,
            "User": self.settings["P7"],
            "Listening": self.settings["P31"],
            "Fault": self.fault["Disable Transmission"].status,
            " External Reference": self.settings["I120"] == 2 and not self.has_reference,
        }
        return next((reason for reason, holds in reasons.items() if holds), "")

    def update(self) -> None:
        now = self.clock()
        if self.started is None:
            self.started, self.changed, self._updated = now - 1_036_800, now - 95, now
        self.data_at = max(self.data_at, self.started, min(now, self.page_ends))
        elapsed, self._updated = now - self._updated, now
        self.time_on_air += elapsed * bool(self.state)
        self.heat = min(HOTTEST, max(0, self.heat + elapsed * (HEATING if self.fan_failed else -COOLING)))
        if self.state and self.settings["P117"] and now - self.changed >= self.settings["P118"]:
            self.begin(self.fault["Transmit Timeout"])
        self._follow_ptt(now)
        self._measure()
        self._follow_ptt(now)  # a fault may just have disabled it
        self._measure()

    def begin(self, fault: Fault) -> None:
        if not self.settings["I213"] or fault.status == ACTIVE or (fault.status == LATCHED and fault in self._actions):
            return
        fault.status, fault.since = LATCHED if fault in self._actions else ACTIVE, self.clock()
        fault.count = min(fault.count + 1, 65535)
        self.history.append((self.utc, fault))
        if fault.action:
            self.begin(self._actions[-1 if fault.action == 5 else fault.action - 1])

    def end(self, fault: Fault) -> None:
        if fault.status != LATCHED:
            fault.status = LATCHED if fault.latches and fault.status == ACTIVE else INACTIVE

    def clear_faults(self) -> None:
        """A fault whose source is still there comes straight back, with its action."""
        for row, fault in enumerate(self.faults):
            unjudged = row < 2 * len(self.rows) and not self.relevant[row % len(self.rows)]
            if fault.status == LATCHED or unjudged:
                fault.status = INACTIVE
                if unjudged:
                    self.statuses[row % len(self.rows)] = 0
        for fault in self.faults:
            if fault.status == ACTIVE and fault.action:
                self.begin(self._actions[-1 if fault.action == 5 else fault.action - 1])

    def reset_extremes(self) -> None:
        self.minimums, self.maximums, self._measured = [None] * len(self.rows), [None] * len(self.rows), None

    def reset_counters(self) -> None:
        for fault in self.faults:
            fault.count = 0

    def reboot(self) -> None:
        self.settings = dict(self.saved)
        self.software_ptt, self.page_ends, self.state = False, 0, 0
        self.started = self.changed = self.clock()
        self.clear_faults()

    def _follow_ptt(self, now: float) -> None:
        # The worst that the manual leaves open: a software PTT outlasts an override, and keys again when that ends.
        wanted, before = self.software_ptt or now < self.page_ends, self.state
        if not (wanted or before):
            return
        if wanted:
            self._released = now
        self.state = 0 if self.override else 1 if wanted else 2 * (now < self._released + self.settings["P112"])
        if bool(self.state) != bool(before):
            self.changed = now
            if not self.state:
                self.end(self.fault["Transmit Timeout"])

    def _measure(self) -> None:
        sensed, settings = self.values[_PA], self.settings
        self.fans_on = bool(settings["P22"]) or sensed > settings["P20"] or (self.fans_on and sensed >= settings["P21"])
        scaled = self.fault["Scale Transmit Power"].status != INACTIVE
        share = settings["S45"] / 250 * (settings["P120"] / 100 if scaled else 1)
        second = int(self._updated) if self.drift else 0
        rising = bool(self.state) and self._updated < self.changed + self.power_lag
        causes = (bool(self.state), self.fans_on, self.fan_failed, int(self.heat), share, self.vswr, second, rising)
        if (causes, self.output) == self._measured:
            return
        self._measured, self.cutoffs = (causes, self.output), []
        for place, row in enumerate(self.rows):
            factor = share if row.follows_power else 1
            fitted = self.cutoff_power / 250 if self.cutoff_power and row.follows_power else factor
            self.cutoffs.append((round(row.low * fitted), round(row.idle + (row.high - row.idle) * fitted)))
            self.relevant[place] = {"always": True, "keyed": bool(self.state), "fans": self.fans_on}[row.judged]
            self.relevant[place] &= not (rising and row.judged == "keyed")
            self.values[place] = self._value(place, row, factor) if self.relevant[place] else 0
            if self.relevant[place]:
                self._judge(place)

    def _value(self, place: int, row: tables.SensorRow, factor: float) -> int:
        value = row.idle + (row.keyed - row.idle) * factor * bool(self.state)
        if place == _REAR_FAN and self.fan_failed:
            return 0
        if place == _VSWR and self.vswr:
            value = self.vswr * 1000
        if place == _FORWARD:
            value *= self.output
        if row.unit == "deg C":
            value += int(self.heat) * (1 if place == _PA else 0.4)
        if self.drift:
            value += self.drift.uniform(-1, 1) * (0.8 if row.unit == "deg C" else value * 0.006)
        return round(value)

    def _judge(self, place: int) -> None:
        value, (low, high) = self.values[place], self.cutoffs[place]
        lowest, highest = self.minimums[place], self.maximums[place]
        self.minimums[place] = value if lowest is None else min(lowest, value)
        self.maximums[place] = value if highest is None else max(highest, value)
        status, before = 1 if value < low else 2 if value > high else 0, self.statuses[place]
        faults = {1: self.faults[len(self.rows) + place], 2: self.faults[place]}
        self.statuses[place] = status
        if before and before != status:
            self.end(faults[before])
        if status:
            self.begin(faults[status])
