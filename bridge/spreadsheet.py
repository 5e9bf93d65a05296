"""Events and history as CSV, and history as JSON."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from bridge.history.series import Row, Series
from bridge.journal.event import Event
from bridge.times import rfc3339

_OWN_COLUMNS = ("unit_id", "alias", "talkgroup", "channel", "alarm", "severity", "text", "source")
EVENT_COLUMNS = ("time", "device", "event_type", *_OWN_COLUMNS, "details", "epoch", "seq")
MARK = "\ufeff"  # at the start of a file; without it, Excel does not read UTF-8
HISTORY_COLUMNS = ("time", "min", "mean", "max", "unit", "device", "point")
# Where a spreadsheet may see a cell begin: some take a semicolon or a tab for the separator, whatever the quotes say.
_FORMULA = re.compile('[;\t\r\n](?=[\\s"]*[-+=@\uff0b\uff0d\uff1d\uff20])')


def lines(rows: Iterable[Sequence[object]]) -> str:
    """Names come over the air, so text that begins like a formula gets an apostrophe. Numbers stay numbers."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, rows))
    return text.getvalue().encode(errors="replace").decode()


def _as_text(row: Sequence[object]) -> Sequence[object]:
    if not _FORMULA.search("\n".join(["", *(cell for cell in row if isinstance(cell, str))])):  # nearly always
        return row
    return [_FORMULA.sub("\\g<0>'", f"\n{cell}")[1:] if isinstance(cell, str) else cell for cell in row]


def event_lines(events: Iterable[Event]) -> str:
    return lines(map(_event_cells, events))


def _event_cells(event: Event) -> Sequence[object]:
    details = "; ".join([f"{key}={value}" for key, value in event.fields.items() if key not in _OWN_COLUMNS])
    own = map(event.fields.get, _OWN_COLUMNS)
    return rfc3339(event.time), event.device, event.type, *own, details, event.epoch, event.seq


def history_lines(series: Series, rows: Iterable[Row]) -> str:
    return lines((rfc3339(row.time), *row[1:], series.unit, series.device, series.point) for row in rows)


def history_head(series: Series, since: float, until: float) -> dict[str, Any]:
    """All of a series' JSON but its `rows`."""
    head = {key: value for key, value in series._asdict().items() if key != "rows"}
    return head | {"step_seconds": series.step.seconds, "since": rfc3339(since), "until": rfc3339(until)}


def history_row(row: Row) -> dict[str, Any]:
    return {"time": rfc3339(row.time), "min": row.min, "mean": row.mean, "max": row.max}
