"""The shipped dashboards through Grafana's own packages: `make grafana`. No Grafana server takes part."""

import json
import re
from pathlib import Path

import pytest

from bridge.model import Kind, Metric, Unit
from exporters.prometheus.formats import format_of
from exporters.prometheus.panels import graph
from tests.exporters.prometheus.numbers_shown import FORMATS, OTHER_READINGS
from tests.exporters.prometheus.support import shipped_boards, shipped_panel
from tests.support.peers import PEERS
from tests.support.programs import ROOT, run

PACKAGES = PEERS / "grafana/node_modules"
PANELS = {"stat": "Stat", "table": "Table", "timeseries": "TimeSeries", "state-timeline": "StateTimeline"}
# Grafana fills in what a dashboard leaves out, and JSON has an enumeration's value in place of its name.
LOOSE = """
type Loose<T> = T extends string ? `${T}` : T extends (infer E)[] ? Loose<E>[]
  : T extends object ? { [K in keyof T]?: Loose<T[K]> } : T;
"""


async def rows(panel, *results):
    """What a panel shows of these series: for each query, a list of labels and values."""
    series = [[{"metric": labels, "value": value} for labels, value in result] for result in results]
    asked = json.dumps([{"panel": panel, "results": series}]).encode()
    script = Path(__file__).with_name("grafana") / "show.cjs"
    status, output = await run("node", script, stdin=asked, env={"NODE_PATH": str(PACKAGES)})
    assert status == 0, output
    return json.loads(output.splitlines()[-1])[0]


async def text_of(panel, value):
    return (await rows(panel, [({}, value)]))[0]["Value"]


async def schema_errors(folder, boards):
    """The schema is a set of TypeScript types, so the compiler checks each part as a literal of its type."""
    types = PACKAGES / "@grafana/schema/dist/types"
    lines = [f'import * as schema from "{types}/index";', LOOSE]
    for name in PANELS.values():
        module = f"{types}/raw/composable/{name.lower()}/panelcfg/x/{name}PanelCfg_types.gen"
        lines.append(f'import * as {name} from "{module}";')
    parts = []
    for board in boards:
        parts.append(("schema.Dashboard", board | {"panels": []}))
        for panel in board["panels"]:
            name, custom = PANELS[panel["type"]], panel["fieldConfig"]["defaults"].get("custom")
            parts += [("schema.Panel", panel), (f"{name}.Options", panel["options"])]
            parts += [(f"{name}.FieldConfig", custom)] if custom else []
    lines += [f"const part{at}: Loose<{kind}> = {json.dumps(part)};" for at, (kind, part) in enumerate(parts)]
    (folder / "boards.ts").write_text("\n".join(lines))
    settings = {"strict": True, "noEmit": True, "types": [], "paths": {"@grafana/schema": [f"{types}/index.d.ts"]}}
    settings |= {"target": "es2020", "moduleResolution": "node"}
    (folder / "tsconfig.json").write_text(json.dumps({"compilerOptions": settings}))
    status, output = await run("node", PACKAGES / "typescript/bin/tsc", "-p", folder)
    assert bool(status) == bool(output)
    return output


def test_the_packages_are_those_of_the_grafana_in_the_compose_file():
    [version] = re.findall(r"grafana/grafana:(\S+)", (ROOT / "docker-compose.yml").read_text())
    for name in ("data", "schema"):
        assert json.loads((PACKAGES / f"@grafana/{name}/package.json").read_text())["version"] == version


async def test_every_dashboard_fits_the_schema(tmp_path):
    assert await schema_errors(tmp_path, shipped_boards().values()) == ""


async def test_the_schema_finds_a_wrong_key_value_or_type_at_each_level(tmp_path):
    mistakes = {
        '"graphTooltip"': '"graphToolTip"',
        '"spanNulls"': '"spanNull"',
        '"placement": "bottom"': '"placement": "below"',
        '"colorMode"': '"colourMode"',
        '"filterable"': '"filtered"',
        '"mergeValues"': '"mergedValues"',
        '"mode": "absolute"': '"mode": "exact"',
    }
    overview = json.dumps(shipped_boards()["overview"])
    errors = await schema_errors(tmp_path, [json.loads(overview.replace(*pair)) for pair in mistakes.items()])
    assert [wrong for wrong in mistakes.values() if wrong.split(" ")[-1].strip('"') not in errors] == []


@pytest.mark.parametrize(("board", "title"), FORMATS)
async def test_a_panel_writes_its_numbers_as_a_technician_does(board, title):
    _, _, value, text = FORMATS[board, title]
    assert await text_of(shipped_panel(board, title), value) == text


def test_those_panels_have_every_format_of_the_dashboards():
    panels = [panel for board in shipped_boards().values() for panel in board["panels"]]
    used = {(s["unit"], s.get("decimals")) for panel in panels if "unit" in (s := panel["fieldConfig"]["defaults"])}
    assert used == {(unit, decimals) for unit, decimals, *_ in FORMATS.values()}


async def test_missing_decimals_an_unfit_unit_or_one_that_grafana_lacks_would_be_noticed():
    assert await text_of(graph("", {"": ""}, "hertz"), 929_612_500) == "930 MHz"
    assert await text_of(graph("", {"": ""}, "dBm"), -0.5) == "-500 mdBm"
    assert await text_of(graph("", {"": ""}, "Hertz", decimals=4), 929_612_500) == "929612500.0000 Hertz"


async def test_decibels_which_only_a_plugin_has_take_no_prefix():
    form = format_of(Metric("gain", Kind.GAUGE, 500, "Gain", Unit.DECIBELS))
    assert await text_of(graph("", {"": ""}, form.unit, decimals=form.decimals), 0.5) == "0.5 dB"


@pytest.mark.parametrize("board", OTHER_READINGS)
async def test_the_table_of_other_readings_writes_each_in_its_own_unit(board):
    panel, readings, devices = shipped_panel(board, "Other readings"), OTHER_READINGS[board], ("one", "two")
    results = [
        [
            ({"__name__": f"radiobridge_{name}", "job": "radiobridge", "device": device, "reading": name}, value)
            for name, (value, *_) in readings.items()
            for device in devices
            if re.search(rf"radiobridge_{name}\b", target["expr"])
        ]
        for target in panel["targets"]
    ]
    expected = [
        {"device": device, "reading": name, column: text}
        for name, (_, column, text) in readings.items()
        for device in devices
    ]
    found = await rows(panel, *results)
    assert sorted(found, key=lambda row: row["reading"]) == sorted(expected, key=lambda row: row["reading"])


async def test_the_table_of_emergencies_has_the_time_and_leaves_an_id_and_an_alias_as_they_are():
    where = {"site": "north", "device": "north.ani", "alarm": "emergency"}
    unit = {"unit_id": "1E10", "alias": "007.50"}
    series = [(where | unit | {"since": "2026-03-04T17:06:07.089Z", "job": "radiobridge"}, 1), (where, 7)]
    found = await rows(shipped_panel("overview", "Active emergencies"), series)
    assert found == [{"since": "2026-03-04 17:06:07"} | where | unit, where]
