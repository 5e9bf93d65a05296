"""The simulator's AT commands (section 3.5 and appendix D): a line in, the lines of its reply out."""

import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from . import tables
from .options import StiOptions
from .state import ACTIVE, LATCHED, Fault, Transmitter

_GET = re.compile(r"([A-Z%][0-9]+)(?:\[([0-9]*)(:?)([0-9]*)\])?")
_SET = re.compile(r"([A-Z%][0-9]+)(?:\[([0-9]+)\])?=([+-]?[0-9]{1,12}(?:\.[0-9]+)?)")
_LISTS = {"I100": "I90", "I102": "I93", "I103": "I96", "I105": "I92", "I106": "I91"}
_ZONE = 8 * 3600
_NO_VALUE = -2_000_000


class AtError(Exception):
    """Its arguments are what AT%14 and AT%15 then give."""


class Commands:
    def __init__(self, transmitter: Transmitter, options: StiOptions, firmware: str, writes: deque[str]) -> None:
        self.transmitter = transmitter
        self.unkeys_to_ignore = 0
        self.miscounted: Fault | None = None
        self._options, self._firmware, self._writes = options, firmware, writes
        self._missing = {name.upper().removeprefix("AT") for text in options.missing for name in text.split(",")}
        self._error: tuple[object, ...] = (0, "No error")
        self._values, self._columns = self._single_values(transmitter), self._tables(transmitter)

    def answer(self, line: str) -> list[str]:
        self.transmitter.update()
        try:
            return [*self._run(line.upper()), "OK"]
        except AtError as error:
            self._error = error.args
            return ["ERROR"]

    def _run(self, line: str) -> list[str]:
        if not line.startswith("AT") or len(line) > self._options.longest_line:
            raise AtError(1, "Invalid command")
        command = line[2:]
        if command in ("%14", "%15"):
            self._require(command)
            return [str(self._error[command == "%15"])]
        if command in _LISTS or command == "I101":
            self._require(command)
            return [self._list(command)]
        if (routine := self._routine(command)) or "=" in command:
            self._writes.append(line)
            self._require(command.partition("=")[0])
            routine() if routine else self.set(command)
            self.transmitter.update()
            return []
        gets = list(_GET.finditer(command))
        if sum(len(get[0]) for get in gets) != len(command) or (len(gets) > 1 and not self._options.chains):
            raise AtError(1, "Invalid command")
        lines: list[str] = []
        for get in gets:
            if self._options.routines_in_chains and self._routine(get[0]):
                lines += self._run(f"AT{get[0]}")
            else:
                lines += map(str, self._get(*get.groups()))
        return lines

    def _list(self, command: str) -> str:
        if command == "I101":
            values = [row for row, fault in enumerate(self.transmitter.faults) if fault.status in (ACTIVE, LATCHED)]
            return (",".join(map(str, values)) or "None") + "."
        return ",".join(map(str, self._columns[_LISTS[command]]())) + "."

    def _require(self, command: str) -> None:
        # Hot standby came with 2.11-G (section 7.2).
        if command in self._missing or (command[:1] == "M" and tables.version(self._firmware) < (2, 11, "G")):
            raise AtError(1, "Invalid command")

    # Reading

    def _get(self, command: str, first: str | None, colon: str | None, last: str | None) -> Sequence[object]:
        self._require(command)
        if first is None and command in tables.SETTINGS:
            setting = tables.SETTINGS[command]
            return [self._with_unit(f"{self.transmitter.settings[command]:.{setting.decimals}f}", setting.unit)]
        if first is None and command in self._values:
            return [self._values[command]()]
        known = self._options.tables and command in self._columns
        if first is None or not known or (colon and not self._options.slices):
            raise AtError(1, "Invalid command")
        column = self._columns[command]()
        if colon and not first and not last:
            return [len(column)]
        base = command == "S55"  # the one table that counts from 1
        low, high = int(first or -1) - base, int((last if colon else first) or -1) - base
        if not 0 <= low <= high < len(column):
            raise AtError(2, "Index out of range")
        return column[low : high + 1]

    def _with_unit(self, value: object, unit: str) -> str:
        return f"{value} {unit}" if unit and self._options.units else str(value)

    def _since(self, moment: float | None, running: object = True) -> str:
        return self._with_unit(int(self.transmitter.clock() - (moment or 0)) if running else 0, "s")

    def _frequency(self, channel: float) -> str:
        first = 929.6125 if self._options.model == "rfi-900" else 148.5625
        return self._with_unit(f"{first + 0.025 * (channel - 1):.6f}", "MHz")

    def _single_values(self, tx: Transmitter) -> dict[str, Callable[[], object]]:
        paired = self._options.hot_standby
        return {
            "I0": lambda: f"{self._options.model.upper()} 250PCDA",
            "I4": lambda: self._firmware,
            "I5": lambda: "14/03/2019",
            "I6": lambda: self._options.serial_number,
            "I18": lambda: "1.7",
            "I122": lambda: int(tx.settings["I120"] > 0 and tx.has_reference),
            "I123": lambda: int(not tx.has_reference),
            "I156": lambda: sum(fault.count for fault in tx.faults),
            "I157": lambda: sum(fault.status in (ACTIVE, LATCHED) for fault in tx.faults),
            "I158": lambda: int(any(fault.status in (ACTIVE, LATCHED) for fault in tx.faults)),
            "I175": lambda: 1,
            "I206": lambda: self._with_unit(31_250, "hrs"),
            "P6": lambda: f"DISABLED:{tx.override}" if tx.override else "Enabled",
            "P33": lambda: 2 * int(tx.settings["P31"]),
            "P94": lambda: self._since(tx.data_at),
            "P102": lambda: 2 if paired else int(tx.encoder),
            "P109": lambda: self._with_unit(tx.values[0], "deg C"),
            "P115": lambda: tx.state,
            "P116": lambda: self._since(tx.changed, not tx.state),
            "P119": lambda: self._since(tx.changed, tx.state),
            "S184": lambda: self._frequency(tx.settings["S54"]),
            "S209": lambda: self._with_unit(self._options.max_power, "W"),
            "G9": lambda: tx.startup_reason,
            "G11": lambda: tx.utc + _ZONE,
            "G13": lambda: 0,
            "G16": lambda: self._since(tx.started),
            "G155": lambda: self._with_unit(int(tx.time_on_air), "s"),
            "%63": lambda: tx.utc,
            "M13": lambda: 2 * paired,
            "M14": lambda: paired * (1 + tx.standing_by if tx.standby_box else 3),
            "M15": lambda: paired * (1 + tx.standing_by),
            "M16": lambda: int(any(fault.action == 2 and fault.status in (ACTIVE, LATCHED) for fault in tx.faults)),
            "M18": lambda: paired * tx.standby_box,
            "G154": lambda: int(tx.settings_lost),
            "R10": lambda: int(tx.settings_lost),
        }

    def _tables(self, tx: Transmitter) -> dict[str, Callable[[], Sequence[object]]]:
        def known(values: Sequence[int | None]) -> list[int]:
            return [_NO_VALUE if value is None else value for value in values]

        def history(column: int) -> list[object]:
            if self._options.history == "numbers":  # and the newest first
                return [(utc + _ZONE, tx.faults.index(fault))[column] for utc, fault in reversed(tx.history)]
            layout = tables.TIME_FORMATS[int(tx.settings["G15"])]
            return [(time.strftime(layout, time.gmtime(utc + _ZONE)), fault.name)[column] for utc, fault in tx.history]

        def counts() -> list[int]:
            wrong, self.miscounted = self.miscounted, None
            return [fault.count ^ (fault is wrong) for fault in tx.faults]

        def line_state(name: str) -> int:
            if name == "Aux Input 1" and self._options.model == "rfi-900":
                return 2
            return int(name == "Hardware PTT" and self.transmitter.clock() < tx.page_ends)

        return {
            "I90": lambda: tx.values,
            "I91": lambda: known(tx.maximums),
            "I92": lambda: known(tx.minimums),
            "I93": lambda: [high for _, high in tx.cutoffs],
            "I96": lambda: [low for low, _ in tx.cutoffs],
            "I99": lambda: [value if use else _NO_VALUE for value, use in zip(tx.values, tx.relevant, strict=True)],
            "I176": lambda: [f"{row.name} ({row.unit})" for row in tx.rows],
            "I177": lambda: tx.statuses,
            "I164": lambda: [fault.name for fault in tx.faults],
            "I165": lambda: [fault.status for fault in tx.faults],
            "I167": lambda: [fault.action for fault in tx.faults],
            "I168": lambda: [int(fault.latches) for fault in tx.faults],
            "I170": lambda: [self._since(fault.since, fault.status == ACTIVE) for fault in tx.faults],
            "I171": counts,
            "G20": lambda: history(0),
            "G21": lambda: history(1),
            "N18": lambda: [tx.pages * (4 <= tx.settings["N10"] <= 6), 0],
            "N20": lambda: tables.TNPP_COUNTS,
            "N21": lambda: [tx.pages * (1 <= tx.settings["N10"] <= 3), 0],
            "N34": lambda: tables.POCSAG_COUNTS,
            "N35": lambda: [tx.pages, tx.pages],
            "P91": lambda: [0, 2],
            "P92": lambda: [self._with_unit(offset, "Hz") for offset in (0, -120)],
            "S55": lambda: [self._frequency(channel) for channel in range(1, 17)],
            "R248": lambda: [name for name, _ in tables.LINES],
            "R249": lambda: [direction for _, direction in tables.LINES],
            "R250": lambda: [line_state(name) for name, _ in tables.LINES],
        }

    # Writing

    def _routine(self, command: str) -> Callable[[], Any] | None:
        tx = self.transmitter
        return {
            "P2": self._unkey,
            "P3": lambda: setattr(tx, "software_ptt", True),
            "G182": self._test_page,
            "I104": tx.reset_extremes,
            "I151": tx.clear_faults,
            "I163": tx.reset_counters,
            "&W": lambda: tx.saved.update(tx.settings),
        }.get(command)

    def _test_page(self) -> None:
        tx = self.transmitter
        if not tx.settings["N10"]:
            raise AtError(1, "Error: External Encoder")
        tx.pages, tx.page_ends = tx.pages + 1, tx.clock() + 2

    def _unkey(self) -> None:
        if self._options.unkey_fails_when_disabled and self.transmitter.override:
            raise AtError(1, "Transmit is disabled")
        if self._options.unkey_fails_when_unkeyed and not self.transmitter.software_ptt:
            raise AtError(1, "Not keyed")
        if self.unkeys_to_ignore:
            self.unkeys_to_ignore -= 1
        else:
            self.transmitter.software_ptt = False

    def set(self, line: str) -> None:
        tx = self.transmitter
        if not (match := _SET.fullmatch(line)):
            raise AtError(1, "Invalid command")
        command, value = match[1], float(match[3])
        if command == "%63":
            tx.clock_error = value - int(time.time())
        elif command == "I167" and match[2] and int(match[2]) < len(tx.faults) and value in range(6):
            tx.faults[int(match[2])].action = int(value)
        elif command not in tables.SETTINGS or match[2]:
            raise AtError(1, "Invalid command")
        else:
            self._check(command, value)
            tx.settings[command] = value

    def _check(self, command: str, value: float) -> None:
        tx, setting = self.transmitter, tables.SETTINGS[command]
        if not setting.low <= value <= setting.high or round(value, setting.decimals) != value:
            raise AtError(3, "Value out of range")
        if command == "S45" and value > self._options.max_power:
            raise AtError(1, "Maximum power has been restricted by the distributor")
        if command == "S45" and tx.state and not self._options.power_change_on_air:
            raise AtError(4, "Cannot change Tx Power while transmitting")
        if command == "S54" and value > tx.settings["S210"]:
            raise AtError(1, "Exceeds channel count.")
        if command == "S54" and tx.state:
            raise AtError(3, "Cannot change while transmitting.")
        if command == "P90" and tx.settings["P99"]:
            raise AtError(1, "Cannot change while encoder interface control is active")
