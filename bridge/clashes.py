"""Families that claim one place in SNMP, where the values of one would hide the other's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bridge.errors import UsageError
from bridge.model import Catalogue


def refuse_clashes(catalogues: Iterable[Catalogue]) -> None:
    if found := clashes(catalogues):
        raise UsageError("\n".join(found))


def clashes(catalogues: Iterable[Catalogue]) -> list[str]:
    claimants: dict[tuple[str, str], set[str]] = defaultdict(set)
    for catalogue in catalogues:
        for kind, name, place in _claims(catalogue) if catalogue.number else ():
            claimants[kind, place].add(name)
    return [
        f"the {kind} {' and '.join(sorted(names))} have the same {place}, so SNMP cannot tell them apart; change one"
        for (kind, place), names in claimants.items()
        if len(names) > 1
    ]


def _claims(catalogue: Catalogue) -> Iterator[tuple[str, str, str]]:
    family = catalogue.type
    yield "families", family, f"number, {catalogue.number}"
    yield "families", family, f"short name, {catalogue.short.upper()}"
    for point in (*catalogue.points, *catalogue.templates):
        table = f"{family} {point.group.label}" if point.group else family
        yield f"{table} metrics", point.metric.name, f"column, {point.metric.column}"
        if point.group:
            yield f"{family} groups", point.group.label, f"number, {point.group.number}"
    for control in catalogue.controls:
        yield f"{family} controls", control.key, f"column, {control.column}"
