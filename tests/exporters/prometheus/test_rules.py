"""The shipped rules on made-up series, for what would take real programs hours or an old bridge."""

from ruamel.yaml import YAML

from tests.exporters.prometheus.support import export
from tests.support.programs import ROOT
from tests.support.prometheus import promtool

RULES = ROOT / "config/prometheus/radiobridge.rules.yml"
BRIDGE = 'job="radiobridge",instance="noc"'
EMERGENCY = 'device="ani",alarm="emergency",severity="critical"'
UNIT = f'alarm_open{{{EMERGENCY},unit_id="301",since="noon"}}'


async def expect(folder, series, firing, by="alertname", interval="1m"):
    """`series` are one bridge's, named without the prefix. `firing` gives, for each time, each alert's label `by`."""

    def selector(short):
        name, _, labels = short.removesuffix("}").partition("{")
        return f"{'' if name == 'up' or ':' in name else 'radiobridge_'}{name}{{{BRIDGE},{labels}}}"

    asked = f'count by ({by}) (ALERTS{{alertstate="firing",alertname!="RadiobridgeUnreachable"}})'
    checks = [
        {
            "expr": asked,
            "eval_time": at,
            "exp_samples": [{"labels": f'{{{by}="{text}"}}' if text else "{}", "value": 1} for text in found],
        }
        for at, found in firing.items()
    ]
    given = [{"series": selector(short), "values": values} for short, values in series.items()]
    test = {"interval": interval, "input_series": given, "promql_expr_test": checks}
    YAML().dump({"rule_files": [str(RULES)], "evaluation_interval": interval, "tests": [test]}, folder / "test.yml")
    await promtool("test", "rules", "test.yml", cwd=folder)


async def test_an_alarm_outlasts_a_day_without_its_bridge_and_one_that_had_ended_stays_ended(tmp_path):
    low = 'device="ups",alarm="battery_low",severity="critical"'
    series = {
        "up": "1 1 0x47 1",
        UNIT: "1 1 stale",
        'alarm_open{device="ani",alarm="man_down",unit_id="302",since="noon"}': "1 stale",
        f"alarm_active{{{low}}}": "1 1 stale",
        f"alarm_shelved{{{low}}}": "0 0 stale",
    }
    both = ["emergency", "battery_low"]
    await expect(tmp_path, series, {"0m": [*both, "man_down"], "1h": both, "24h": both, "25h": []}, "alarm", "30m")


async def test_a_bridge_that_is_taken_out_of_prometheus_leaves_no_alert(tmp_path):
    await expect(tmp_path, {"up": "1 0 stale", UNIT: "1 stale"}, {"1m": ["RadiobridgeEmergency"], "2m": []})


async def test_an_emergency_that_was_acknowledged_while_prometheus_was_stopped_ends_at_the_first_scrape(tmp_path):
    """No series is marked stale then."""
    series = {"up": "1 _ 1", "bridge_info": "1 _ 1", UNIT: "1"}
    series |= {f"alarm_active{{{EMERGENCY}}}": "1", f"alarm_shelved{{{EMERGENCY}}}": "0"}
    await expect(tmp_path, series, {"0m": ["RadiobridgeEmergency"], "2m": []})


async def test_a_unit_that_is_shelved_or_acknowledged_on_a_hub_has_no_alert_of_any_kind(tmp_path):
    series = {"up": "1x2", UNIT: "1 0 1", f"alarm_active{{{EMERGENCY}}}": "1x2", f"alarm_shelved{{{EMERGENCY}}}": "0x2"}
    await expect(tmp_path, series, {"0m": ["301"], "1m": [], "2m": ["301"]}, "unit_id")


async def test_a_units_alert_keeps_its_severity_and_gains_another_if_it_becomes_critical(tmp_path):
    stuck = 'alarm_open{{device="ani",alarm="stuck_mic",unit_id="301",since="noon",severity="{}",alias="{}"}}'.format
    series = {
        "up": "1x4",
        stuck("minor", ""): "1 stale",
        stuck("major", ""): "_ 1 stale",
        stuck("critical", ""): "_ _ 1 stale",
        stuck("critical", "Engine"): "_ _ _ 1 stale",
    }
    both = ["minor", "critical"]
    await expect(tmp_path, series, {"1m": ["minor"], "2m": both, "3m": both, "4m": []}, "severity")


async def test_each_destination_that_is_down_is_an_alert(tmp_path):
    down = 'device="bridge",alarm="destination_down"'
    series = {f"alarm_active{{{down}}}": "1 2", f"alarm_shelved{{{down}}}": "0 0"}
    series |= {f'alarm_open{{{down},unit_id="mqtt"}}': "1 1", f'alarm_open{{{down},unit_id="office"}}': "_ 1"}
    await expect(tmp_path, series, {"0m": ["mqtt"], "1m": ["mqtt", "office"]}, "unit_id")


async def test_the_alerts_for_further_calls_have_a_cap_and_the_latest_is_always_one(tmp_path):
    series = {
        f'further_call_timestamp_seconds{{{EMERGENCY},call="{call}"}}': f"{'_ ' * call}{call + 1} stale"
        for call in range(55)
    }
    await expect(tmp_path, series | {"up": "1x55"}, {"54m": list(map(str, range(4, 55))), "55m": []}, "call")


async def test_a_bad_last_page_is_silent_under_the_maintenance_of_its_device_or_its_site(tmp_path):
    devices = ["tx1", "north.tx1", "north.tx2", "south.tx1"]
    series = {f'vswr_ratio{{device="{device}",sensor="last_isolator"}}': "2.4x3" for device in devices}
    for device, values in (("bridge", "_ 9 stale"), ("north.bridge", "_ _ 9 stale"), ("north.tx2", "_ _ _ 9")):
        series[f'maintenance_end_timestamp_seconds{{device="{device}"}}'] = values
    firing = {"0m": devices, "1m": devices[1:], "2m": ["tx1", "south.tx1"], "3m": ["tx1", "north.tx1", "south.tx1"]}
    await expect(tmp_path, series, firing, "device")


async def test_an_alarm_has_the_words_of_the_device_in_the_config(site, tmp_path):
    await site.add("epever_tracer", "solar")
    rules = export("prometheus", tmp_path, site.build())["radiobridge.rules.yml"]["groups"][1]["rules"]
    summaries = {rule["alert"]: rule["annotations"]["summary"] for rule in rules if "alert" in rule}
    assert summaries["RadiobridgeChargerFault"].endswith("The charger has a short circuit or an overcurrent")
    assert "RadiobridgePlantMajor" not in summaries
