import asyncio
import re
import time

import pytest
from ruamel.yaml import YAML

from bridge.plugins import Plugins
from exporters.prometheus.fast import Layout
from tests.exporters.prometheus.support import export, installed, shipped_panel
from tests.support.programs import RADIOBRIDGE, ROOT, free_port, run
from tests.support.prometheus import Prometheus, metrics_text, promtool
from tests.support.waiting import until

RULES = {"hot": {"point": "case_temperature", "above": 60, "text": 'Too hot {{ $value }}: "call" <Bob> \\ {'}}


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("what", ["grafana", "prometheus"])
async def test_the_committed_files_are_up_to_date(what, tmp_path):
    status, output = await run(RADIOBRIDGE, "export", what, tmp_path)
    assert status == 0, output
    fresh, committed = contents(tmp_path), contents(ROOT / "config" / what)
    stale = [name for name in fresh | committed if fresh.get(name) != committed.get(name)]
    assert not stale, f"run `radiobridge export {what} config/{what}`"


async def test_promtool_passes_the_committed_config_and_its_rule_tests():
    folder = ROOT / "config/prometheus"
    await promtool("check", "config", "--lint-fatal", "prometheus.yml", cwd=folder)
    await promtool("test", "rules", "radiobridge.rules.test.yml", cwd=folder)


@pytest.mark.parametrize(
    ("alert", "right", "wrong"),
    [
        ("RadiobridgeDeviceDown", "> radiobridge_alarm_shelved", "> 0"),
        ("RadiobridgeBacklog", "> 1000", "> 1"),
        ("RadiobridgeEmergency", "(1 - max by (job, instance) (up))", "(0 * up)"),
        ("RadiobridgeLastPageWeak", "[15m]", "[1s]"),
    ],
)
async def test_the_rule_tests_fail_for_a_wrong_rule(tmp_path, alert, right, wrong):
    cases = export("prometheus", tmp_path)["radiobridge.rules.test.yml"]
    cases["tests"] = [case for case in cases["tests"] if case["name"].startswith(f"{alert} ")]
    YAML().dump(cases, tmp_path / "radiobridge.rules.test.yml")
    rules = tmp_path / "radiobridge.rules.yml"
    rules.write_text(rules.read_text().replace(right, wrong))
    with pytest.raises(AssertionError, match=f"(?s)FAILED.*alertname: {alert}"):
        await promtool("test", "rules", "radiobridge.rules.test.yml", cwd=tmp_path)


async def test_the_exports_follow_a_config(site, tmp_path):
    await site.add(interval=10)
    config = site.build(http={"listen": "0.0.0.0:9999"}, alarms=RULES)
    files = export("prometheus", tmp_path, config)
    assert files["prometheus.yml"]["scrape_configs"] == [
        {
            "job_name": "radiobridge",
            "scrape_interval": "10s",
            "static_configs": [{"targets": ["127.0.0.1:9999"], "labels": {"instance": "hilltop"}}],
        }
    ]
    assert files["prometheus.yml"]["alerting"] == {
        "alertmanagers": [{"static_configs": [{"targets": ["127.0.0.1:9093"]}]}]
    }
    alerts = [rule.get("alert") for rule in files["radiobridge.rules.yml"]["groups"][1]["rules"]]
    assert alerts[-4:] == ["RadiobridgeJournalDamaged", "RadiobridgeOverheated", "RadiobridgeHot", "RadiobridgeAlarm"]
    await promtool("check", "config", "--lint-fatal", "prometheus.yml", cwd=tmp_path)
    await promtool("test", "rules", "radiobridge.rules.test.yml", cwd=tmp_path)
    boards = [name for name in export("grafana", tmp_path, config) if name.endswith(".json")]
    assert boards == ["dashboards/radiobridge-overview.json", "dashboards/radiobridge-beacon.json"]


@pytest.mark.parametrize("watched", [False, True])
async def test_a_reading_that_needs_a_setting_gets_a_graph_only_with_that_setting(site, tmp_path, watched):
    settings = {"system_status": {"system": "County P25", "site": "North Simulcast"}} if watched else {}
    await site.add("uniden_sds", link="udp", **settings)
    board = export("grafana", tmp_path, site.build())["dashboards/radiobridge-uniden_sds.json"]
    shown_in = [panel["title"] for panel in board["panels"] if "radiobridge_site_quality_ratio" in str(panel)]
    assert shown_in == ["Site quality" if watched else "Other readings"]


async def test_a_config_that_serves_no_metrics_is_told_so(site, tmp_path):
    export("prometheus", tmp_path, site.build())
    assert "has no http section" in (tmp_path / "prometheus.yml").read_text()


def test_no_installed_family_has_a_point_that_cannot_be_served(caplog):
    for catalogue in installed():
        points = [*catalogue.points, *(template.at("example") for template in catalogue.templates)]
        layout = Layout(points, [point.metric.name for point in points])
        assert sum(len(rows) for *_, rows in layout.metrics.values()) == len(points), caplog.text


def test_panels_have_their_own_ids_and_places(tmp_path):
    boards = [board for name, board in export("grafana", tmp_path).items() if name.endswith(".json")]
    assert len({board["uid"] for board in boards}) == len({board["title"] for board in boards}) == len(installed()) + 1
    for board in boards:
        assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])
        places = [panel["gridPos"] for panel in board["panels"]]
        cells = [(p["x"] + x, p["y"] + y) for p in places for x in range(p["w"]) for y in range(p["h"])]
        assert len(cells) == len(set(cells))
        assert max(x for x, _ in cells) < 24


async def play_story(bench, prometheus):
    for _, line in sorted(bench.simulator.story.items()):
        bench.simulator.play(line)
        await bench.polls()
        await prometheus.scraped()


async def test_every_panel_has_data_from_the_demo_devices_on_real_prometheus(site, tmp_path):
    benches = [await site.add()]
    for family, demo in Plugins().demos():
        settings = {**demo.settings, "interval": 0.25}
        benches.append(await site.add(family.catalogue.type, demo.id, link=demo.link, options=demo.options, **settings))
    more = {"humidity": {"at": ".2.2.6.1.0"}, "door_contact": {"at": ".2.4.2.1.0"}}
    benches.append(await site.add("tait_tb9300", "station", link="snmp", points=more))
    bridge = await site.start(http={"listen": free_port()}, alarms=RULES)
    bridge.journal.destination("broker")
    export("prometheus", tmp_path, bridge.config)
    config = tmp_path / "prometheus.yml"
    config.write_text(config.read_text().replace("interval: 5s", "interval: 200ms"))
    files = [*export("grafana", tmp_path).items(), *export("grafana", tmp_path, bridge.config).items()]
    boards = [board for name, board in files if name.endswith(".json")]

    async with Prometheus(tmp_path, config=config) as prometheus:
        await prometheus.scraped()
        began = time.time()
        benches[0].simulator.values["case_temperature"] = 95
        await asyncio.gather(*(play_story(bench, prometheus) for bench in benches))
        benches[0].simulator.announce("emergency", "301", "Engine 1")
        await until(lambda: "emergency:301" in benches[0].alarms)
        await prometheus.scraped()
        await promtool("check", "metrics", stdin=await metrics_text(bridge.http.address))

        async def hot():
            alerts = (await prometheus.api("alerts"))["alerts"]
            return [a for a in alerts if (a["labels"]["alertname"], a["state"]) == ("RadiobridgeHot", "firing")]

        (alert,) = await until(hot)
        assert alert["annotations"]["summary"] == "dev on hilltop: " + RULES["hot"]["text"]
        await until(lambda: prometheus.query('ALERTS{unit_id="301",device="dev"}'))
        await prometheus.scraped()
        ended = await prometheus.last_scrape()
        await site.stop()  # so each later scrape fails, as some do on a busy machine

        async def series_of(query):
            expr = query["expr"].replace("$instance", "hilltop").replace("$device", ".*")
            expr = expr.replace("$__rate_interval", "20s")
            if query.get("instant"):
                return (await prometheus.api("query", query=expr, time=str(ended)))["result"]
            span = {"start": str(began), "end": str(ended), "step": "0.1"}
            return (await prometheus.api("query_range", query=expr, **span))["result"]

        empty, shown = [], {}
        for board in boards:
            for chooser in board["templating"]["list"][1:]:
                series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", chooser["query"]).groups()
                match = {"match[]": series.replace("$instance", "hilltop")}
                assert await prometheus.api(f"label/{label}/values", **match), chooser
            for panel in board["panels"]:
                found = [series for query in panel["targets"] for series in await series_of(query)]
                shown[board["title"], panel["title"]] = found
                if not found:
                    empty.append((board["title"], panel["title"]))
        assert not empty

        async def still_listed():
            [query] = shipped_panel("overview", "Active emergencies")["targets"]
            expr = query["expr"].replace("$instance", "hilltop").replace("$device", "dev")
            return (await prometheus.api("query", query=f"({expr}) and on () up == 0"))["result"]

        for listed in (shown["radiobridge overview", "Active emergencies"], await until(still_listed)):
            assert ("301", "Engine 1") in [(s["metric"].get("unit_id"), s["metric"].get("alias")) for s in listed]

    def sensors(title):
        return {series["metric"]["sensor"] for series in shown["STI RFI-148/900 paging transmitter", title]}

    assert sensors("Power of the last page") == {"last_forward", "last_reverse"}
    assert sensors("Last page: forward power") == {"last_forward"}
    assert sensors("VSWR") == {"isolator"}, "a reading that is kept must not look live"

    assert {series["metric"]["device"] for series in shown["Site equipment", "Devices"]} == {"ups", "solar", "station"}
    assert {"230", "0"} <= {value for series in shown["Site equipment", "AC voltage"] for _, value in series["values"]}
    [rssi] = shown["Test beacon", "RSSI"]
    assert (rssi["metric"]["device"], rssi["values"][-1][1]) == ("dev", "-87")
    [worst] = shown["Test beacon", "Worst alarm"]
    assert list(dict.fromkeys(level for _, level in worst["values"]))[-2:] == ["4", "5"]  # major, then critical
    others = [series["metric"] for series in shown["Test beacon", "Other readings"]]
    assert [labels["state"] for labels in others if labels["reading"] == "pattern"] == ["slow"]
