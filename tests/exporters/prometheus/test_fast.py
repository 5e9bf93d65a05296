import random

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bridge.model import Group, Kind, Metric, Point, Unit
from bridge.store import Device, Store
from bridge.vocabulary import SENSOR
from exporters.prometheus.fast import Exposition, Layout, quoted
from exporters.prometheus.names import metric_name
from tests.exporters.prometheus.stock import stock_text
from tests.support.beacon import CATALOGUE, LAMP
from tests.support.prometheus import parse, promtool

AWKWARD = ['"', "\\", "\n", "\\n", "{", "}", ",", "=", " ", "#", "é", "消防", "🚒", "\t", "a", "Z", "0", "%s"]


def fast_text(devices, label_points=()):
    text = Exposition()
    for device in devices:
        text.add_points(Layout(device.points.values(), label_points), quoted(device.id), device.values)
    return b"".join(text.chunks()).decode()


def device_with(readings, device_id="dev"):
    store, device = Store(), Device(device_id, CATALOGUE, 1, 5, {})
    store.set_up(device, True)
    store.update(device, readings, 60)
    return device


def meaning(text):
    return {
        family.name: (
            family.type,
            family.documentation,
            {(s.name, *sorted(s.labels.items())): s.value for s in family.samples},
        )
        for family in text_string_to_metric_families(text)
    }


def words(chance):
    return "x" + "".join(chance.choices(AWKWARD, k=chance.randrange(8))) + "y"


def any_metric(chance, number):
    kind = chance.choice(list(Kind))
    unit = chance.choice(list(Unit)) if kind in (Kind.GAUGE, Kind.COUNTER) else Unit.NONE
    choices = tuple(f"c{n}" for n in range(chance.randrange(4)))
    return Metric(f"m{number}", kind, number, words(chance), unit, 0, choices, on_air=chance.random() < 0.3)


def any_value(chance, metric):
    if chance.random() < 0.2:
        return None
    if metric.kind is Kind.TEXT:
        return words(chance)
    if metric.kind is Kind.CHOICE:
        return chance.choice([*metric.choices, "unheard_of"])
    if metric.kind is Kind.FLAG:
        return chance.random() < 0.5
    sizes = [chance.randint(-(2**53), 2**53), chance.uniform(-1, 1) * 10 ** chance.randint(-300, 300)]
    return chance.choice([0, -0.0, float("nan"), float("inf"), chance.randint(-200, 200), *sizes])


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_path_says_what_prometheus_client_says(seed):
    chance = random.Random(seed)
    metrics = [any_metric(chance, number) for number in range(20)]
    places = [("", None), ("pa", SENSOR), ("rear_2", SENSOR), ("north", LAMP)]
    points = [Point(metric, *place) for metric in metrics for place in chance.sample(places, 2)]
    devices = [
        device_with({p: any_value(chance, p.metric) for p in chance.sample(points, 30)}, f"site-{n}.dev")
        for n in range(5)
    ]
    listed = [metric.name for metric in chance.sample(metrics, 8)]
    fast, stock = fast_text(devices, listed), stock_text(devices, listed)
    assert meaning(fast) == meaning(stock)
    assert len(parse(fast)) == len(parse(stock)) > 50


@pytest.mark.parametrize(
    ("name", "kind", "unit", "expected"),
    [
        ("airtime", Kind.COUNTER, Unit.SECONDS, "radiobridge_airtime_seconds_total"),
        ("pages_total", Kind.COUNTER, Unit.NONE, "radiobridge_pages_total"),
        ("duty_ratio", Kind.GAUGE, Unit.PERCENT, "radiobridge_duty_ratio"),
        ("fault_count", Kind.GAUGE, Unit.NONE, "radiobridge_fault_count_value"),
        ("pages_total", Kind.GAUGE, Unit.NONE, "radiobridge_pages_total_value"),
    ],
)
def test_a_name_says_its_unit_once_and_never_a_wrong_type(name, kind, unit, expected):
    assert metric_name(Metric(name, kind, 500, "Something", unit)) == expected


async def test_a_bad_name_or_value_costs_only_its_own_series(caplog):
    def point(name, kind=Kind.GAUGE, unit=Unit.NONE, **more):
        return Point(Metric(name, kind, 500, "Something", unit), **more)

    readings = {
        point("level", unit=Unit.WATTS): 5,
        point("level_watts"): 6,
        point("device_up"): 0,
        point("no good{"): 1,
        point("lit", instance="a", group=Group("bad label", 3, "Bad")): 1,
        point("glow", instance="a", group=Group("device", 3, "Taken")): 1,
        point("worded"): "text",
        point("huge"): 10**400,
        point("mode", Kind.CHOICE): 3,
        point("numbered", Kind.TEXT): 3,
        point("job", Kind.TEXT): "half \ud83d",
    }
    text = fast_text([device_with(readings)])
    assert parse(text) == {
        'radiobridge_level_watts{device="dev"}': 5,
        'radiobridge_glow{device="dev",device_name="a"}': 1,
        'radiobridge_job_info{device="dev",job_text="half ?"}': 1,
    }
    assert caplog.text.count("leaves out the point") == 4
    await promtool("check", "metrics", stdin=text)
