"""Events and history as CSV, and history as JSON."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from bridge.history.series import Row, Series
from bridge.journal.event import Event
from bridge.times import rfc3339

_OWN_COLUMNS = ("unit_id", "alias", "talkgroup", "channel", "alarm", "severity", "text", "source")
EVENT_COLUMNS = ("time", "device", "event_type", *_OWN_COLUMNS, "details", "epoch", "seq")
HISTORY_COLUMNS = ("time", "min", "mean", "max", "unit", "device", "point")
# Where a spreadsheet may see a cell begin: some take a semicolon or a tab for the separator, whatever the quotes say.
_FORMULA = re.compile('(^|[;\t\r\n])(?=[\\s"]*[-+=@\uff0b\uff0d\uff1d\uff20])|^(?=[\t\r])')


def line(cells: Iterable[object]) -> str:
    """Names come over the air, so text that begins like a formula gets an apostrophe. Numbers stay numbers."""
    text = io.StringIO()
    csv.writer(text).writerow(_FORMULA.sub(_as_text, cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue().encode(errors="replace").decode()


def _as_text(found: re.Match[str]) -> str:
    return f"{found[0]}'"


def event_line(event: Event) -> str:
    details = "; ".join(f"{key}={value}" for key, value in event.fields.items() if key not in _OWN_COLUMNS)
    own = map(event.fields.get, _OWN_COLUMNS)
    return line((rfc3339(event.time), event.device, event.type, *own, details, event.epoch, event.seq))


def history_line(series: Series, row: Row) -> str:
    return line((rfc3339(row.time), row.min, row.mean, row.max, series.unit, series.device, series.point))


def history_head(series: Series, since: float, until: float) -> dict[str, Any]:
    """All of a series' JSON but its `rows`."""
    head = {key: value for key, value in series._asdict().items() if key != "rows"}
    return head | {"step_seconds": series.step.seconds, "since": rfc3339(since), "until": rfc3339(until)}


def history_row(row: Row) -> dict[str, Any]:
    return {"time": rfc3339(row.time), "min": row.min, "mean": row.mean, "max": row.max}
