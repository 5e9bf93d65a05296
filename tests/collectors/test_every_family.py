"""Rules that hold for every installed family."""

import re

import pytest

from bridge import vocabulary
from bridge.controls import ControlKind
from bridge.model import OTHER, Kind, Prominence, Unit
from bridge.simulation.simulator import STORY_SECONDS
from scripts import reference
from tests.support.site import PLUGINS

KEY = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
TYPES = {
    Kind.FLAG: (bool,),
    Kind.TEXT: (str,),
    Kind.CHOICE: (str,),
    Kind.GAUGE: (int, float),
    Kind.COUNTER: (int, float),
}


@pytest.fixture(params=PLUGINS.family_names())
def family(request):
    family = PLUGINS.family(request.param)
    assert family.catalogue.type == request.param
    return family


def all_points(catalogue):
    return (*catalogue.points, *catalogue.templates)


def repeats(items):
    items = list(items)
    return {item for item in items if items.count(item) > 1}


def test_keys_are_unique_and_in_snake_case(family):
    catalogue = family.catalogue
    for keys in (
        [p.key for p in catalogue.points],
        [c.key for c in catalogue.controls],
        [a.key for a in catalogue.alarms],
    ):
        assert not repeats(keys)
        assert [key for key in keys if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", key)] == []
    assert "time" not in {point.key for point in catalogue.points}
    assert not catalogue.control.keys() & {"acknowledge", "shelve"}


def test_metrics_are_the_shared_ones_or_have_a_name_and_column_of_their_own(family):
    metrics = {point.metric for point in all_points(family.catalogue)}
    assert not repeats(metric.name for metric in metrics)
    assert not repeats(metric.column for metric in metrics)
    for metric in metrics:
        assert KEY.fullmatch(metric.name)
        assert metric == vocabulary.METRICS[metric.name] if metric.name in vocabulary.METRICS else metric.column >= 500
        assert bool(metric.choices) == (metric.kind is Kind.CHOICE), metric.name
        assert all(re.fullmatch(r"[a-z0-9_]+", choice) and choice != OTHER for choice in metric.choices), metric.name
        assert metric.unit is Unit.NONE or metric.kind in (Kind.GAUGE, Kind.COUNTER), metric.name


def test_instances_belong_to_a_group(family):
    catalogue = family.catalogue
    assert all(bool(point.instance) == bool(point.group) for point in catalogue.points)
    assert all(point.group and not point.instance for point in catalogue.templates)
    groups = {point.group for point in all_points(catalogue) if point.group}
    assert not repeats(group.number for group in groups)
    assert all(group.number > 1 and group.label not in ("device", "site", "job", "instance") for group in groups)


def test_snmp_names_fit_in_32_characters(family):
    catalogue = family.catalogue
    names = [(point.group.short if point.group else "") + point.metric.name for point in all_points(catalogue)]
    names += [f"Set{control.key}" for control in catalogue.controls]
    assert [name for name in names if len(f"rb{catalogue.short}{name}".replace("_", "")) > 32] == []


def test_controls_are_bounded(family):
    assert not repeats(control.column for control in family.catalogue.controls)
    for control in family.catalogue.controls:
        assert control.column >= 1
        assert control.unit in {unit.value for unit in Unit}
        assert not control.numeric or control.min < control.max
        assert bool(control.choices) == (control.kind is ControlKind.CHOICE)
        assert control.kind is not ControlKind.TEXT or control.parse(control.example) == control.example


def test_a_dozen_points_at_most_are_main(family):
    assert 0 < sum(point.prominence is Prominence.MAIN for point in family.catalogue.points) <= 12


def test_a_metric_name_means_one_thing_in_all_families():
    meanings = {
        (point.metric.name, point.metric.kind, point.metric.unit)
        for family in PLUGINS.families()
        for point in all_points(family.catalogue)
    }
    assert not repeats(name for name, _, _ in meanings)
    assert not repeats(family.catalogue.number for family in PLUGINS.families())


async def test_the_demo_story_gives_only_what_the_catalogue_declares(site, family):
    catalogue, demo = family.catalogue, family.demo
    bench = await site.add(catalogue.type, link=demo.link, options=demo.options, **{**demo.settings, "interval": 0.05})
    await site.start()
    declared = {(point.metric, point.group) for point in all_points(catalogue)}
    for second, line in [*sorted(family.simulator.story.items()), (0, "")]:
        assert second < STORY_SECONDS
        for key, value in bench.values.items():
            point = bench.device.points[key]
            assert (point.metric, point.group) in declared
            assert type(value) in TYPES[point.metric.kind], key
        if line:
            bench.simulator.play(line)
            await bench.polls()
    fields = {
        event.name: {"epoch", "seq", "time", "device", "event_type", *event.fields}
        for event in (*catalogue.events, *vocabulary.CORE_EVENTS)
    }
    for event in bench.events():
        assert event.keys() <= fields[event["event_type"]]


@pytest.mark.parametrize("name", [name for name in PLUGINS.family_names() if name != "beacon"])
def test_docs_page_is_up_to_date(name):
    assert (reference.PAGES / f"{name}.md").read_text() == reference.page(PLUGINS.family(name).catalogue), (
        "run `make generate`"
    )
