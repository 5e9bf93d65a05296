"""Rewrites the generated tables in docs/devices/ from the catalogues: `python scripts/reference.py [TYPE...]`."""

import sys
from collections.abc import Iterable
from pathlib import Path

from bridge.controls import Control, ControlKind
from bridge.model import Catalogue, Point
from bridge.plugins import Plugins
from bridge.vocabulary import METRICS

MARK = "<!-- The rest of this page is generated from the catalogue by `make generate`. -->"
PAGES = Path(__file__).parents[1] / "docs" / "devices"


def table(title: str, heads: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    heads, rows = list(heads), list(rows)
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (heads, ["---"] * len(heads), *rows)]
    return f"\n## {title}\n\n" + "".join(f"| {line} |\n" for line in lines) if rows else ""


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def point_row(point: Point, details: Iterable[Point]) -> list[str]:
    metric = point.metric
    key = f"<{point.group.label}>_{metric.name}" if point.group and not point.instance else point.key
    meaning = point.title if point.instance else metric.description
    if roles := [f"_{detail.metric.role}" for detail in details]:
        meaning += f"; also {code(roles)}"
    if metric.deadband.amount and metric.name not in METRICS:
        meaning += f". [Deadband](../reference/metered.md#deadbands): {metric.deadband.in_words(metric.unit.value)}"
    return [f"`{key}`", code(metric.choices) or metric.kind, metric.unit.value.replace(":1", "ratio"), meaning]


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
    points = (*catalogue.points, *catalogue.templates)
    point_rows = [
        point_row(point, [p for p in points if p.metric.of == point.metric and p.instance == point.instance])
        for point in points
        if not point.metric.of
    ]
    return (
        (PAGES / f"{catalogue.type}.md").read_text().partition(MARK)[0].rstrip()
        + f"\n\n{MARK}\n"
        + table("Points", ["Key", "Kind or choices", "Unit", "Meaning"], point_rows)
        + table(
            "Events",
            ["Type", "When", "Fields"],
            [[f"`{e.name}`", e.description, code(e.fields)] for e in catalogue.events],
        )
        + table(
            "Controls",
            ["Key", "Takes", "Effect"],
            [[f"`{c.key}`", takes(c), c.description] for c in catalogue.controls],
        )
        + table(
            "Alarms",
            ["Key", "Severity", "Text", "What to do"],
            [[f"`{a.key}`", a.severity, a.text, a.advice] for a in catalogue.alarms],
        )
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or Plugins().family_names():
        (PAGES / f"{name}.md").write_text(page(Plugins().family(name).catalogue))
