"""Reads what people ask of the journal and the history, on the command line or in a URL. A refusal names its cause."""

import contextlib
import math
import re
import time
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from bridge.errors import UsageError, suggest
from bridge.history.series import Step
from bridge.journal.query import EVENT_KINDS, Query
from bridge.times import parse_duration, parse_time
from bridge.vocabulary import plain_id

MAX_FIND = 100
DEFAULT_SECONDS = 86400  # of history
_FORMS = "a time with its zone (2026-01-31T03:00:00Z), a date (2026-01-31) or a time back from now (30m, 12h, 7d)"


class HistoryQuestion(NamedTuple):
    device: str
    point: str
    since: float
    until: float
    step: Step | None


def event_query(given: Mapping[str, str]) -> Query:
    """Raises `UsageError`, as all here do. An empty value counts as none."""
    since, until = _range(given)
    return Query(
        since,
        until,
        device=text(given, "device"),
        unit=plain_id(unit) if (unit := text(given, "unit")) else "",
        kind=choice(given, "kind", EVENT_KINDS, "kind of event") or "all",
        words=text(given, "find").split(),
    )


def history_question(given: Mapping[str, str]) -> HistoryQuestion:
    for name in ("device", "point"):
        if not text(given, name):
            raise UsageError(f"{name}: this is required")
    since, until = _range(given)
    if until == math.inf and since >= (until := time.time()):
        raise UsageError("since: it lies in the future")
    step = choice(given, "step", tuple(Step), "step")
    since = until - DEFAULT_SECONDS if since == -math.inf else since
    return HistoryQuestion(text(given, "device"), text(given, "point"), since, until, Step(step) if step else None)


def text(given: Mapping[str, str], name: str) -> str:
    if len(found := given.get(name, "")) > (most := MAX_FIND if name == "find" else 2 * MAX_FIND):
        raise UsageError(f"{name}: longer than the limit of {most} characters")
    return found.strip().lower()


def choice(given: Mapping[str, str], name: str, known: tuple[str, ...], what: str) -> str:
    if (found := text(given, name)) and found not in known:
        raise UsageError(f"{name}: unknown {what}; {suggest(found, known)}")
    return found


def whole_number(given: Mapping[str, str], name: str, default: int, least: int = 1, most: int | None = None) -> int:
    if not (found := given.get(name)):
        return default
    if not (re.fullmatch("[0-9]{1,18}", found) and least <= int(found) <= (most or math.inf)):
        raise UsageError(f"{name}: expected a whole number from {least}" + (f" to {most}" if most else ""))
    return int(found)


def _range(given: Mapping[str, str]) -> tuple[float, float]:
    now = time.time()
    since, until = _moment(given, "since", now, -math.inf), _moment(given, "until", now, math.inf)
    if since >= until:
        raise UsageError("since: it must be earlier than until; a date means the start of its day")
    return since, until


def _moment(given: Mapping[str, str], name: str, now: float, default: float) -> float:
    if not (typed := text(given, name)):
        return default
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", typed):
            moment = datetime.fromisoformat(typed).timestamp()  # by this machine's zone
        elif re.fullmatch(r"[0-9.]+ ?[a-z]+", typed) and "M" not in given[name]:  # not a bare number, nor a month
            moment = now - parse_duration(typed)
        else:
            moment = parse_time(re.sub(r"(:[0-9.]+) ([0-9]{2}:[0-9]{2})$", r"\1+\2", typed))  # a URL's + is a space
        if 0 <= moment < 2**33 or typed.startswith("1970"):
            return moment
        raise UsageError(f"{name}: expected a time between the years 1970 and 2200")
    raise UsageError(f"{name}: expected {_FORMS}")
