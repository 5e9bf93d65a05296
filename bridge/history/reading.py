"""Answers a question from the file and from what is not yet in it. Everything here blocks."""

import json
import math
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from bridge.errors import NoSuchThing, suggest
from bridge.history import settings, tables
from bridge.history.backlog import Batch, Figures
from bridge.history.series import Row, Series, Step
from bridge.history.subject import Subject

EXTRA_DECIMALS = 2  # the mean of whole degrees is not a whole degree
_SLICE = 1000  # times to a statement; the loop is sure of Python's lock during each
_NEVER = 1e12
# The filter leaves out the times at which this series has no row, and any row that the card has garbled.
_ROWS = f"""
WITH RECURSIVE times (at) AS (
    SELECT min(time) FROM {{0}} WHERE time >= :first UNION ALL
    SELECT (SELECT min(time) FROM {{0}} WHERE time > at) FROM times WHERE at < :last LIMIT {_SLICE})
SELECT max(at), json_group_array(json_array(at, low, mean, high, weight))
    FILTER (WHERE low BETWEEN -1e300 AND high AND mean BETWEEN -1e300 AND 1e300 AND high < 1e300 AND weight < 1e300)
FROM times LEFT JOIN {{0}} ON time = at AND series = :series WHERE at <= :last"""


class Question(NamedTuple):
    device: str
    point: str
    since: float
    until: float
    step: Step | None
    now: float


class Live(NamedTuple):
    """What a running bridge knows, and its file does not."""

    minutes_for: float | None = None
    subject: Subject | None = None  # if the point is being kept
    batches: Sequence[Batch] = ()
    why_not: str = ""  # if it is not, and that has a reason
    devices: Collection[str] = ()
    points: Collection[str] = ()  # those that are being kept of the device in question


def answer(connection: sqlite3.Connection | None, question: Question, live: Live) -> Series:
    """`connection` is None if there is no file."""
    name = question.device, question.point
    waiting = [
        (batch.minute.number, subject, figures)
        for batch in live.batches
        if not batch.stored
        for subject, figures in batch.rows()
        if subject.point == question.point and subject.device == question.device
    ]
    stored = _stored_subjects(connection, *name) if connection else {}
    subject = live.subject or (waiting[-1][1] if waiting else next(iter(stored.values()), None))
    if not subject:
        raise NoSuchThing(live.why_not or _unknown(connection, question, live))
    step = question.step or _step(connection, question, live.minutes_for)
    seconds, digits = step.seconds, subject.decimals + EXTRA_DECIMALS
    since, until = (min(max(moment, 0), _NEVER) for moment in (question.since, question.until))
    first = int(since // seconds)
    last = first if since == until else math.ceil(until / seconds) - 1

    def row(at: int, figures: Sequence[float]) -> Row:
        return Row(float(at * seconds), round(figures[0], digits), round(figures[1], digits), round(figures[2], digits))

    unstored: dict[int, Figures] = {}
    for minute, its, figures in waiting:
        if its.unit == subject.unit and first <= (at := minute * 60 // seconds) <= last:
            unstored[at] = _joined(unstored[at], figures) if at in unstored else figures
    rows = []
    series = next((number for number, its in stored.items() if its.unit == subject.unit), None)
    if connection and series is not None:
        for at, *found in _stored_rows(connection, step, series, first, last):
            rows.append(row(at, _joined(found, unstored.pop(at)) if at in unstored else found))
    rows += [row(at, figures) for at, figures in unstored.items()]
    rows.sort()
    return Series(*subject, step, rows)


def _joined(one: Sequence[float], other: Sequence[float]) -> Figures:
    weight = one[3] + other[3]
    return min(one[0], other[0]), one[1] + (other[1] - one[1]) * other[3] / weight, max(one[2], other[2]), weight


def _stored_subjects(connection: sqlite3.Connection, device: str, point: str) -> dict[int, Subject]:
    """One for each unit that the point has had, the latest first."""
    found = connection.execute(
        """SELECT id, title, unit, decimals, keyed_only FROM series WHERE device = ? AND point = ?
        ORDER BY last_minute DESC, id DESC""",
        (device, point),
    )
    return {
        number: Subject(device, point, title, unit, places, bool(keyed)) for number, title, unit, places, keyed in found
    }


def _stored_rows(
    connection: sqlite3.Connection, step: Step, series: int, first: int, last: int
) -> Iterator[tuple[int, float, float, float, float]]:
    statement = _ROWS.format(tables.TABLE[step])
    while first <= last:
        reached, rows = connection.execute(statement, {"series": series, "first": first, "last": last}).fetchone()
        if reached is None:
            return
        yield from json.loads(rows)
        first = reached + 1


def _step(connection: sqlite3.Connection | None, question: Question, minutes_for: float | None) -> Step:
    if minutes_for is None:
        minutes_for = float((connection and tables.note(connection, tables.MINUTES_FOR)) or settings.MINUTES_FOR)
    # The minute to spare is for a `since` that was worked out a moment ago as exactly that age.
    if question.since < question.now - minutes_for - 60:
        return Step.HOUR
    # The size cap may have taken minutes that are younger.
    lost = "SELECT 1 FROM hours WHERE time >= ? AND time < coalesce((SELECT min(time) FROM minutes) / 60, ?) LIMIT 1"
    if connection and connection.execute(lost, ((question.since + 60) // 3600, _NEVER)).fetchone():
        return Step.HOUR
    return Step.MINUTE


def _unknown(connection: sqlite3.Connection | None, question: Question, live: Live) -> str:
    device, devices, points = question.device, set(live.devices), set(live.points)
    if connection:
        known = """SELECT json_group_array(DISTINCT device), json_group_array(point) FILTER (WHERE device = ?)
            FROM series"""
        its_devices, its_points = connection.execute(known, (device,)).fetchone()
        devices.update(json.loads(its_devices))
        points.update(json.loads(its_points))
    if device not in devices:
        return f"device: there is no history of {device}; {suggest(device, devices)}"
    if not points:
        return f"point: {device} has no reading of which history is kept"
    return f"point: there is no history of {question.point} on {device}; {suggest(question.point, points)}"
