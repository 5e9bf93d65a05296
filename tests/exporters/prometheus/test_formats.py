"""The dashboards' number formats, as far as they can be checked without Grafana's packages."""

import re

import pytest

from bridge.model import Unit
from exporters.prometheus.names import metric_name
from tests.exporters.prometheus.numbers_shown import FORMATS
from tests.exporters.prometheus.support import installed, shipped_boards, shipped_panel
from tests.support.programs import ROOT


@pytest.mark.parametrize(("board", "title"), FORMATS)
def test_a_panel_has_its_unit_and_decimals(board, title):
    settings = shipped_panel(board, title)["fieldConfig"]["defaults"]
    assert (settings["unit"], settings.get("decimals")) == FORMATS[board, title][:2]


def formats_by_query(panel):
    for at, target in enumerate(panel["targets"]):
        settings = panel["fieldConfig"]["defaults"]
        if panel["title"] == "Other readings":
            override = panel["fieldConfig"]["overrides"][at]
            assert override["matcher"]["options"] == (f"Value #Q{at + 1}" if len(panel["targets"]) > 1 else "Value")
            settings = {setting["id"]: setting["value"] for setting in override["properties"]}
        yield target["expr"], (settings.get("unit"), settings.get("decimals"))


def test_a_reading_with_a_unit_has_one_format_in_every_graph_and_table():
    metrics = {metric_name(point.metric): point.metric for c in installed() for point in (*c.points, *c.templates)}
    found = {}
    for panel in (panel for board in shipped_boards().values() for panel in board["panels"]):
        for expr, written in formats_by_query(panel):
            for name in {*re.findall(r"radiobridge_\w+", expr)} & metrics.keys():
                found.setdefault(name if "line_freq" in name else metrics[name].unit, set()).add(written)
    del found[Unit.NONE]
    assert found[Unit.HERTZ] == {("hertz", 4)}
    assert {unit: written for unit, written in found.items() if len(written) > 1 or (None, None) in written} == {}


def test_the_lock_file_names_no_registry():
    assert '"resolved"' not in (ROOT / "tests/exporters/prometheus/grafana/package-lock.json").read_text()
