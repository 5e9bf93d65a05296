"""The fault table and the fault history. Faults are known by name, because their numbers differ by firmware."""

from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from bridge.collector import Collector
from bridge.errors import BadReply
from bridge.model import OTHER, Point
from bridge.vocabulary import snake_case

from . import catalogue, codec
from .alarms import FAULT_ALARMS, UNNAMED_FAULT
from .catalogue import POINT
from .codec import Read, Reply
from .dialogue import MAX_ROWS, Dialogue
from .fault_names import fault_keys
from .parameters import Readings, enumeration

INACTIVE, ACTIVE, LATCHED, FLEETING = range(4)
MAX_HISTORY_ROWS = 500
COMMON_ROWS = 66
_DETAILS = ("I167", "I168")  # action and latch
_ALARMING = {INACTIVE: False, ACTIVE: True, LATCHED: True, FLEETING: False}
_STATUSES = dict(enumerate(catalogue.FAULT_STATUS.metric.choices))
_parse_action, _parse_latch = enumeration(catalogue.FAULT_ACTION), enumeration(catalogue.FAULT_LATCHES)


class _Points(NamedTuple):
    status: Point
    occurrences: Point
    duration: Point
    action: Point
    latches: Point


def _points(key: str) -> _Points:
    def at(template: Point) -> Point:
        return template.at(key, f"{catalogue.fault_title(key)} {template.metric.name.replace('_', ' ')}")

    c = catalogue
    return _Points(*map(at, (c.FAULT_STATUS, c.FAULT_COUNT, c.FAULT_DURATION, c.FAULT_ACTION, c.FAULT_LATCHES)))


@cache
def _history_point(place: int) -> Point:
    return catalogue.PAST_FAULT.at(f"history_{place}", f"Fault history {place}")


class Faults:
    """One transmitter's faults. It outlives connections, so that what happened in an outage is found afterwards."""

    def __init__(self, collector: Collector[Any, Reply], dialogue: Dialogue) -> None:
        self._collector, self._dialogue = collector, dialogue
        self._serial_number = b""
        self._keys: list[str] = []
        self._shown: dict[int, _Points] = {}
        self._counts: list[int] = []  # empty until they are first read
        self._watched: set[int] = set()  # rows whose alarm may be active
        self._in_force: set[str] = set()
        self._uncounted: set[int] = set()  # rows that went active between the reads of their count and their status
        self._foldbacks: list[int] = []
        self._history: Readings | None = None
        self.restarted = False  # counts may have gone back to what was last saved
        self.changed = False  # since `read_details`

    @property
    def occurrences(self) -> int | None:
        """The sum of the counts that were last read."""
        return sum(self._counts) if self._counts else None

    def in_force(self, key: str) -> bool:
        """Whether this fault, or fault action, was active or latched at the last read."""
        return key in self._in_force

    async def learn(self) -> None:
        keys = await self._read_keys()
        count = len(keys)
        if (keys, self._dialogue.serial_number) != (self._keys, self._serial_number):
            self._counts, self._shown, self._uncounted = [], {}, set()
        for gone in (FAULT_ALARMS.keys() | self._keys) - set(keys):
            self._collector.alarm(gone, False)
        self._keys, self._serial_number, self._history = keys, self._dialogue.serial_number, None
        self._watched, self._in_force = set(range(count)), set()
        # To learn whether the firmware has durations, which polls read only while a fault is there.
        await self._dialogue.read([codec.rows("I170", 0, 1)])
        self._foldbacks = [row for row, key in enumerate(keys) if "foldback" in key or key == "scale_transmit_power"]

    async def read(self) -> int | None:
        """Report each fault and its alarm, and return how many are active or latched."""
        if not (found_in_table := await self._read_statuses()):
            return await self._read_total()
        statuses, counts = found_in_table
        unnamed = [str(row) for row in range(len(self._keys), len(statuses)) if statuses[row]]
        self._collector.alarm(UNNAMED_FAULT.key, bool(unnamed), f"its number is {', '.join(unnamed)}")
        del statuses[len(self._keys) :]
        stirring = {row for row, status in enumerate(statuses) if status != INACTIVE}
        self._tell_alarms(statuses, counts, stirring)
        if counts != self._counts or not self._shown.keys() >= stirring or self._collector.settings.all_faults:
            self._show(stirring, counts)
        self._counts, self.restarted = counts, False

        active = sum(statuses[row] in (ACTIVE, LATCHED) for row in stirring) + len(unnamed)
        found: Readings = {
            POINT["active_faults"]: active,
            POINT["foldback_active"]: any(statuses[row] in (ACTIVE, LATCHED) for row in self._foldbacks),
        }
        for row, points in self._shown.items():
            found[points.status] = _STATUSES.get(statuses[row], OTHER)
            found[points.occurrences] = counts[row] if counts else None
            if row not in stirring:
                found[points.duration] = None if "I170" in self._dialogue.lacking else 0
        self._collector.report(found)
        if stirring:
            await self._read_durations(sorted(stirring))
        return active

    async def read_details(self) -> None:
        """Report the actions and latches of the faults that have points."""
        self.changed = False
        if not self._shown:
            return
        first = min(self._shown)
        answers = await self._dialogue.read([codec.rows(at, first, max(self._shown) - first + 1) for at in _DETAILS])
        found: Readings = {}
        for row, points in self._shown.items():
            for point, command, parse in zip(points[-2:], _DETAILS, (_parse_action, _parse_latch), strict=True):
                found[point] = parse(answers[command][row - first]) if command in answers else None
        self._collector.report(found, every=self._collector.settings.slow_interval)

    async def read_history(self) -> None:
        """The table is long, so it is read again only when the counts say that it has changed."""
        wanted = self._collector.settings.fault_history
        if wanted and self._dialogue.slices and (self._history is None or not self._counts):
            entries = await self._read_entries()
            self._history = {_history_point(place): entry for place, entry in enumerate(entries[:wanted], 1)}
        self._collector.report(self._history or {}, every=self._collector.settings.slow_interval)

    async def action_on(self, key: str) -> str | None:
        """What the transmitter is set to do on this fault, read afresh; None if it cannot say."""
        if key not in self._keys:
            return None
        answers = await self._dialogue.read([codec.rows("I167", self._keys.index(key), 1)])
        return str(_parse_action(answers["I167"][0]) or OTHER) if answers else None

    async def _read_keys(self) -> list[str]:
        dialogue = self._dialogue
        if count := min(await dialogue.read_length("I164"), MAX_ROWS):
            keys = await self._read_names(count)
            if not FAULT_ALARMS.keys() >= set(keys) and keys != await self._read_names(count):
                raise BadReply("the names of the faults came garbled")
            return keys
        keys = fault_keys(codec.text(dialogue.model) or "", await dialogue.read_text("I4"))
        count = min(await dialogue.read_length("I165"), MAX_ROWS) or len(keys)
        if count != len(keys):  # this is not the firmware's table, so only the part that all have in common holds
            keys = [*keys[:COMMON_ROWS], *(f"fault_{row}" for row in range(COMMON_ROWS, count))][:count]
        return keys

    async def _read_statuses(self) -> tuple[list[int], list[int]] | None:
        """Each row's status, and its count if there are counts. Without slices the list is much the quicker."""
        dialogue, size = self._dialogue, len(self._keys)
        listed = not dialogue.slices or "I165" in dialogue.lacking
        if listed and (answers := await dialogue.read([codec.listing("I101")._replace(sure=True)])):
            active = {row for row in codec.listed(answers["I101"]) if row < MAX_ROWS}
            return [ACTIVE if row in active else INACTIVE for row in range(max([size - 1, *active]) + 1)], []
        lacked = "I165" in dialogue.lacking
        answers = await dialogue.read([codec.rows(at, 0, size)._replace(sure=True) for at in ("I171", "I165")])
        if "I165" in answers:
            return codec.integers(answers["I165"]), codec.integers(answers.get("I171", ()))
        return await self._read_statuses() if "I165" in dialogue.lacking and not lacked else None

    async def _read_names(self, count: int) -> list[str]:
        names = [codec.text(line) for line in await self._dialogue.read_column("I164", count)]
        if len(names) != count or None in names:
            raise BadReply("the names of the faults came garbled")
        keys: list[str] = []
        for row, name in enumerate(names):
            key = snake_case(name or "") or "fault"
            keys.append(f"{key}_{row}" if key in keys else key)
        return keys

    async def _read_total(self) -> int | None:
        answers = await self._dialogue.read([Read("I157", sure=True)])
        total = codec.integers(answers["I157"])[0] if answers else None
        self._collector.report({POINT["active_faults"]: total})
        self._collector.alarm(UNNAMED_FAULT.key, None if total is None else total > 0)
        return total

    async def _read_durations(self, rows: list[int]) -> None:
        answers = await self._dialogue.read([codec.rows("I170", rows[0], rows[-1] - rows[0] + 1)])
        lines = answers.get("I170")
        self._collector.report(
            {self._shown[row].duration: codec.seconds(lines[row - rows[0]]) if lines else None for row in rows}
        )

    def _tell_alarms(self, statuses: list[int], counts: list[int], stirring: set[int]) -> None:
        new = self._new_occurrences(counts) if counts != self._counts else {}
        for row in sorted(stirring | self._watched | new.keys()):
            alarming = _ALARMING.get(statuses[row])
            self._collector.alarm(self._keys[row], alarming)
            if alarming is False and new.get(row, 0) > (row in self._uncounted):
                self._collector.passing_alarm(self._keys[row], "came and went between two polls")
        alarmed = {row for row in stirring if statuses[row] != FLEETING}
        self._uncounted = alarmed - self._watched - new.keys()
        self._watched, self._in_force = alarmed, {self._keys[row] for row in alarmed}

    def _new_occurrences(self, counts: list[int]) -> dict[int, int]:
        """A count that fell was reset, so all that it holds is new."""
        return {
            row: now - before if now > before else now
            for row, (before, now) in enumerate(zip(self._counts, counts, strict=False))
            if now > before or (0 < now < before and not self.restarted)
        }

    def _show(self, stirring: set[int], counts: list[int]) -> None:
        if counts != self._counts:
            self._history, self.changed = None, True
        everything = self._collector.settings.all_faults
        for row, key in enumerate(self._keys):
            if row not in self._shown and (everything or row in stirring or (counts and counts[row])):
                self._shown[row], self.changed = _points(key), True

    async def _read_entries(self) -> list[str]:
        """The newest first. The manual does not say which end of the table that is."""
        size = min(await self._dialogue.read_length("G21"), MAX_HISTORY_ROWS)
        times, names = await self._dialogue.read_column("G20", size), await self._dialogue.read_column("G21", size)
        if len(times) != len(names):
            raise BadReply("the two columns of the fault history differ in length")
        entries: list[tuple[datetime, str]] = []
        for line, name in zip(times, names, strict=True):
            when, key = codec.moment(line), snake_case(codec.text(name) or "")
            if key.isdigit() and int(key) < len(self._keys):
                key = self._keys[int(key)]
            if when and line != b"0" and key and (key in self._keys or key in FAULT_ALARMS or not self._keys):
                entries.append((when, key))
        return [f"{when:%Y-%m-%d %H:%M:%S} {key}" for when, key in sorted(entries, reverse=True)]
