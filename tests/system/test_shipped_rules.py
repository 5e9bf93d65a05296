"""Each rule that we ship is silent on a healthy device, and raised on a sick one.

The automations for Home Assistant are run in the same two ways by its own tests.
"""

import re

import pytest
from ruamel.yaml import YAML

from bridge.plugins import Plugins
from bridge.times import parse_duration
from bridge.vocabulary import BRIDGE_ALARMS, DEVICE_DOWN, UNIT_ALARMS
from tests.manual.pages import examples
from tests.support.programs import RADIOBRIDGE, ROOT, free_port, run
from tests.support.prometheus import promtool, scrape
from tests.support.release import unpack_release
from tests.support.station import site_with_decoder
from tests.support.waiting import until

# Each rule's family, the scenes of a healthy device, and those of a sick one.
PLAYS = {
    "weak_pages": ("sti_rfi", ["page 600", "page 0"], ["output 25", "page 600"]),
    "low_forward_power": ("sti_rfi", ["page 600", "page 0"], ["output 25", "page 600"]),
    "poor_signal": ("gme_cm", ["signal -107", "signal -70"], ["signal -112"]),
}


def shipped_rules():
    texts = [path.read_text() for path in (ROOT / "config").rglob("radiobridge.yaml")]
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        texts += [text for text in examples(page, "yaml") if "point:" in text]
    for text in texts:
        if "protocol" in (data := YAML(typ="safe").load(text)):
            continue  # a profile, which the tests of its page run
        for key, rule in data.get("alarms", {}).items():
            if isinstance(rule, dict) and "point" in rule:
                yield pytest.param(key, rule, id=key)


@pytest.mark.parametrize(("key", "rule"), list(shipped_rules()))
@pytest.mark.parametrize("delayed", [False, True])
async def test_a_rule_of_an_example_or_a_page(site, key, rule, delayed):
    """Without its delay a rule is at its most eager. With it, the delay runs a hundred times as fast."""
    family, healthy, sick = PLAYS[key]
    device = await site.add(family, rule["device"].replace("*", "1"), interval=0.05)
    await site.start(alarms={key: rule | {"for": delayed * parse_duration(rule.get("for", 0)) / 100}})
    for scene in healthy * 7:
        device.simulator.play(scene)
        await device.polls()
    assert device.events("alarm_raised") == []
    for scene in sick:
        device.simulator.play(scene)
    await until(lambda: key in device.alarms)


async def test_every_prometheus_rule_for_an_alarm(tmp_path):
    """These are the series of the first release, too. The other rules have their cases in the file that we ship."""
    path = ROOT / "config/prometheus/radiobridge.rules.yml"
    rules = [rule for rule in YAML(typ="safe").load(path)["groups"][1]["rules"] if "{alarm" in rule["expr"]]
    keys = {rule["alert"]: (re.findall(r'alarm="(\w+)"', rule["expr"]) or ["of_a_user"])[0] for rule in rules}
    plugins = Plugins()
    owners = [*(plugins.family(name).catalogue for name in plugins.types()), *plugins.exporters()]
    built_in = [DEVICE_DOWN, *UNIT_ALARMS.values(), *BRIDGE_ALARMS, *(a for owner in owners for a in owner.alarms)]
    assert set(keys.values()) == {"of_a_user", *(alarm.key for alarm in built_in)}
    assert {"paging_disabled", "site_down", "mains_failed", "plant_major"} <= set(keys.values())
    assert all(re.search(r"}}: [A-Z]", rule["annotations"]["summary"]) for rule in rules[:-1])
    series = [
        {"series": f'radiobridge_alarm_{name}{{device="sick",alarm="{key}"}}', "values": f"_ {value}"}
        for key in keys.values()
        for name, value in (("active", 1), ("shelved", 0))
    ]
    firing = [
        {"labels": f'{{alertname="{alert}",alarm="{key}",device="sick"}}', "value": 1} for alert, key in keys.items()
    ]
    asked = "sum by (alertname, alarm, device) (ALERTS)"
    checks = [{"expr": asked, "eval_time": at, "exp_samples": found} for at, found in (("0m", []), ("1m", firing))]
    test = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
    YAML().dump({"rule_files": [str(path)], "tests": [test]}, tmp_path / "test.yml")
    await promtool("test", "rules", "test.yml", cwd=tmp_path)


def test_every_other_prometheus_rule_has_a_case_in_the_file_that_we_ship():
    rules, cases = (YAML(typ="safe").load(ROOT / f"config/prometheus/radiobridge.rules{n}.yml") for n in ("", ".test"))
    tested = {check["alertname"] for case in cases["tests"] for check in case["alert_rule_test"]}
    assert {rule["alert"] for rule in rules["groups"][0]["rules"]} <= tested


async def alerts_are(folder, rules, series, expected):
    """Run rules on one scrape of a real bridge. `expected` are the labels of each alert that tell it from others."""
    given = [{"series": name, "values": f"{value:f}"} for name, value in series.items()]
    asked = "count by (alertname, unit_id) (ALERTS)"
    check = {"expr": asked, "eval_time": "0m", "exp_samples": [{"labels": text, "value": 1} for text in expected]}
    test = {"interval": "1m", "input_series": given, "promql_expr_test": [check]}
    YAML().dump({"rule_files": [str(rules)], "tests": [test]}, folder / "test.yml")
    await promtool("test", "rules", "test.yml", cwd=folder)


async def test_the_prometheus_rules_for_the_last_page_on_a_real_transmitters_series(site, tmp_path):
    rules = ROOT / "config/prometheus/radiobridge.rules.yml"
    tx = await site.add("sti_rfi", "tx1", interval=0.05)
    address = (await site.start(http={"listen": free_port()})).http.address

    async def after_a_page(*scenes, measured):
        for scene in (*scenes, "page 600"):
            tx.simulator.play(scene)
        await until(lambda: "last_page_age" in tx.values and measured(tx.values))
        tx.simulator.play("page 0")
        await until(lambda: tx.values["transmitting"] is False)
        return {name: value for name, value in (await scrape(address)).items() if "radiobridge_alarm" not in name}

    await alerts_are(tmp_path, rules, await after_a_page(measured=bool), [])
    sick = await after_a_page(
        "output 40", "antenna 2.2", measured=lambda v: v["last_isolator_vswr"] > 2 and v["last_forward_power"] < 120
    )
    await alerts_are(tmp_path, rules, sick, [f'{{alertname="RadiobridgeLastPage{n}"}}' for n in ("Weak", "Vswr")])


@pytest.mark.parametrize("released", ["rules", "bridge", "neither"])
async def test_prometheus_rules_and_bridges_are_upgraded_in_any_order(noc, released):
    release, rules = unpack_release(noc.folder / "release"), ROOT / "config/prometheus/radiobridge.rules.yml"
    if released == "rules":
        assert (await run(RADIOBRIDGE, "export", "prometheus", noc.folder / "old", env=release))[0] == 0
        rules = noc.folder / "old/radiobridge.rules.yml"
    site, ani = await site_with_decoder(noc, env=release if released == "bridge" else None)
    await site.begin()
    for unit in ("301", "302"):
        ani.emergency(unit)
    await site.has_taken(2, "emergency")
    units = ['unit_id="301"', 'unit_id="302"'] if released == "neither" else [""]
    expected = [f'{{alertname="RadiobridgeEmergency",{unit}}}' for unit in units]
    series = {name: value for name, value in (await scrape(site.http)).items() if "destination" not in name}
    await alerts_are(noc.folder, rules, series, expected)
