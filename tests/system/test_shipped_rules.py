"""Each rule that we ship is silent on a healthy device, and raised on a sick one.

The automations for Home Assistant are run in the same two ways by its own tests.
"""

import re

import pytest
from ruamel.yaml import YAML

from bridge.times import parse_duration
from tests.support.programs import ROOT
from tests.support.prometheus import promtool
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
        texts += [text for text in re.findall(r"(?s)```yaml\n(.*?)```", page.read_text()) if "point:" in text]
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
    """Its rules for the bridge's health have such cases in the file that we ship."""
    path = ROOT / "config/prometheus/radiobridge.rules.yml"
    rules = YAML(typ="safe").load(path)["groups"][1]["rules"]
    keys = {rule["alert"]: (re.findall(r'alarm="(\w+)"', rule["expr"]) or ["of_a_user"])[0] for rule in rules}
    assert {"paging_disabled", "emergency", "of_a_user"} <= set(keys.values())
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
