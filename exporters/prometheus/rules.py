"""`radiobridge export prometheus`: configs for Prometheus and Alertmanager, alert rules, and tests of the rules.

The bridge decides what is an alarm, with its delays and hysteresis. These rules pass that on, and add only what the
bridge cannot say about itself.
"""

from bridge.exporter import ExportRequest
from bridge.vocabulary import UNIT_ALARMS
from bridge.yaml_text import yaml_text
from exporters.prometheus.alarm_rules import SHARED, UNLISTED, alarm_rules, alarm_types, own_rules
from exporters.prometheus.alertmanager import alertmanager_config
from exporters.prometheus.rule_cases import alarm_case, units_case, watch_case
from exporters.prometheus.scrape_config import JOB, MADE, scrape_files
from exporters.prometheus.watches import watches

__all__ = ["JOB", "export_prometheus"]


def export_prometheus(request: ExportRequest) -> dict[str, str]:
    alarms = alarm_types(request)
    groups = {
        "radiobridge_health": [
            {
                "alert": watch.alert,
                "expr": watch.expr,
                "for": watch.wait,
                "labels": {"severity": watch.severity.value},
                "annotations": {"summary": watch.summary},
            }
            for watch in watches(request)
        ],
        "radiobridge_alarms": alarm_rules(alarms),
    }
    # The rules for a family's alarms differ only in their words, so its first stands for them all.
    sampled = {*(a.key for a in SHARED), *(a.key for c in request.used for a in c.alarms[:1]), *own_rules(request)}
    tested = [*(alarm for key, alarm in alarms.items() if key in sampled and key not in UNIT_ALARMS), UNLISTED]
    cases = [
        *map(watch_case, watches(request)),
        *map(alarm_case, tested),
        *(units_case(alarms[key]) for key in UNIT_ALARMS),
    ]
    return {
        **scrape_files(request),
        "alertmanager.yml": alertmanager_config(),
        "radiobridge.rules.yml": yaml_text(
            f"{MADE}\nAn alarm's alert has the severity that the bridge gave it, and ends when it is shelved.",
            {"groups": [{"name": name, "rules": rules} for name, rules in groups.items()]},
        ),
        "radiobridge.rules.test.yml": yaml_text(
            f"{MADE}\nRun it with: promtool test rules radiobridge.rules.test.yml",
            {"rule_files": ["radiobridge.rules.yml"], "evaluation_interval": "1m", "tests": cases},
        ),
    }
