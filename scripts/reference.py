"""Rewrites the generated tables in docs/devices/ from the catalogues: `python scripts/reference.py [TYPE...]`."""

import sys
from collections.abc import Iterable
from pathlib import Path

from bridge.controls import Control, ControlKind
from bridge.model import AlarmType, Catalogue, EventType, Point
from bridge.plugins import Plugins
from bridge.vocabulary import METRICS, snake_case

MARK = "<!-- The rest of this page is generated from the catalogue by `make generate`. -->"
PAGES = Path(__file__).parents[1] / "docs" / "devices"


def table(title: str, heads: Iterable[str], rows: Iterable[Iterable[str]], level: str = "##", about: str = "") -> str:
    heads, rows = list(heads), list(rows)
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (heads, ["---"] * len(heads), *rows)]
    opening = f"\n{level} {title}\n\n" + (about and f"{about}\n\n")
    return opening + "".join(f"| {line} |\n" for line in lines) if rows else ""


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def point_row(point: Point, has_details: bool) -> list[str]:
    metric = point.metric
    key = f"<{point.group.label}>_{metric.name}" if point.group and not point.instance else point.key
    meaning = point.title if point.instance else metric.description
    if metric.deadband.amount and metric.name not in METRICS:
        meaning += f". [Deadband](../reference/metered.md#deadbands): {metric.deadband.in_words(metric.unit.value)}"
    kind = "sensor" if has_details else code(metric.choices) or metric.kind
    return [f"`{key}`", kind, metric.unit.value.replace(":1", "ratio"), meaning]


def points_section(catalogue: Catalogue) -> str:
    """What many rows would repeat is said once, below the table."""
    points = (*catalogue.points, *catalogue.templates)
    plain = {point.metric for point in catalogue.points if not point.instance}
    prefixed: dict[str, list[str]] = {}
    endings: dict[str, None] = {}
    rows = []
    for point in (point for point in points if not point.metric.of):
        details = [p for p in points if p.metric.of == point.metric and p.instance == point.instance]
        endings |= dict.fromkeys(f"_{detail.metric.role}" for detail in details)
        if point.group and not point.instance and point.metric in plain:
            prefixed.setdefault(point.group.label, []).append(point.metric.name)
        else:
            rows.append(point_row(point, bool(details)))
    notes = [f"These also come with `<{label}>_` in front: {code(names)}." for label, names in prefixed.items()]
    if endings:
        notes.append(f"A sensor is a gauge with further readings, whose keys add {code(endings)} to its own.")
    return table("Points", ["Key", "Kind or choices", "Unit", "Meaning"], rows) + "".join(f"\n{n}\n" for n in notes)


def event_row(event: EventType, first: EventType) -> list[str]:
    fields, shared = code(event.fields), len(first.fields)
    if event is not first and shared > 3 and event.fields[:shared] == first.fields:
        further = code(event.fields[shared:])
        fields = f"Those of `{first.name}`" + (further and f", and {further}")
    return [f"`{event.name}`", event.description, fields]


def alarm_rows(alarms: Iterable[AlarmType]) -> list[list[str]]:
    """Alarms share a row if they differ only in their keys, and their texts just spell those out."""
    groups: dict[tuple[str, str, str], list[AlarmType]] = {}
    for alarm in alarms:
        own_text = "" if snake_case(alarm.text) == alarm.key else alarm.text
        groups.setdefault((alarm.severity, own_text, alarm.advice), []).append(alarm)
    return [
        [code(a.key for a in group), severity, group[0].text if text or not group[1:] else "As each key says", advice]
        for (severity, text, advice), group in groups.items()
    ]


def takes(control: Control) -> str:
    if control.steps:
        return control.steps_in_words
    if control.numeric:
        return f"{control.min:.12g} to {control.max:.12g} {control.unit}".rstrip()
    if control.kind is ControlKind.TEXT:
        return f"text such as `{control.example}`"
    return code({ControlKind.TRIGGER: ["PRESS"], ControlKind.FLAG: ["ON", "OFF"]}.get(control.kind, control.choices))


def page(catalogue: Catalogue) -> str:
    """The page as it should be: its own text, and then the tables."""
    return (
        (PAGES / f"{catalogue.type}.md").read_text().partition(MARK)[0].rstrip()
        + f"\n\n{MARK}\n"
        + points_section(catalogue)
        + table(
            "Events",
            ["Type", "When", "Fields"],
            [event_row(event, catalogue.events[0]) for event in catalogue.events],
        )
        + table(
            "Controls",
            ["Key", "Takes", "Effect"],
            [[f"`{c.key}`", takes(c), c.description] for c in catalogue.controls],
        )
        + table("Alarms", ["Key", "Severity", "Text", "What to do"], alarm_rows(catalogue.alarms))
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or Plugins().family_names():
        (PAGES / f"{name}.md").write_text(page(Plugins().family(name).catalogue))
