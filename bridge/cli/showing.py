"""Values and events as a terminal shows them."""

from collections.abc import Sequence
from datetime import datetime

from bridge.journal.event import Event
from bridge.logs import printable
from bridge.model import Point, Unit, Value


def show_value(point: Point, value: Value | None, *, exact: bool = False) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return printable(value)
    unit = point.metric.unit
    if unit is Unit.HERTZ and value >= 1e6:
        return f"{value / 1e6:.10g} MHz"
    shown = value if exact else round(value, point.metric.decimals)
    return f"{shown:.12g}{'' if unit is Unit.RATIO else ' '}{unit.value}".rstrip()


def show_time(moment: float) -> str:
    """In this machine's zone, and in a form that `--since` takes."""
    return datetime.fromtimestamp(moment).astimezone().isoformat(" ", "seconds")


def show_table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[printable(cell) for cell in row] for row in (heads, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def show_event(event: Event, *, in_full: bool = False) -> str:
    if event.about_alarm:
        details = str(event.fields.get("text") or event.fields.get("alarm_id"))
        if in_full:
            more = (
                f"{key}={event.fields[key]}"
                for key in ("alarm_id", "channel", "until", "source")
                if key in event.fields
            )
            details += f" [{' '.join(more)}]"
    else:
        details = " ".join(
            f"{key}={value}" for key, value in event.fields.items() if key != "raw" or len(event.fields) < 3
        )
    return printable(f"{event.device}: {event.type} {details}".rstrip())
