"""The cases that `promtool test rules` runs on the exported rules."""

from typing import Any

from bridge.model import AlarmType
from bridge.vocabulary import BRIDGE_ALARMS
from exporters.prometheus import own
from exporters.prometheus.alarm_rules import alert_name, words
from exporters.prometheus.scrape_config import JOB
from exporters.prometheus.watches import Watch


def _series(selector: str, labels: dict[str, str], values: str) -> dict[str, str]:
    name, _, own_labels = selector.removesuffix("}").partition("{")
    pairs = filter(None, [own_labels, *(f'{key}="{text}"' for key, text in labels.items())])
    return {"series": name + "{" + ",".join(pairs) + "}", "values": values}


def _expect(time: str, alert: str, labels: dict[str, str] | None = None, summary: str = "") -> dict[str, Any]:
    alerts = [{"exp_labels": labels, "exp_annotations": {"summary": summary}}] if labels else []
    return {"eval_time": time, "alertname": alert, "exp_alerts": alerts}


def watch_case(watch: Watch) -> dict[str, Any]:
    ill, well = ({"instance": name} | watch.labels for name in ("ill", "well"))
    summary = watch.summary
    for key, text in ill.items():
        summary = summary.replace(f"{{{{ $labels.{key} }}}}", text)
    return {
        "name": f"{watch.alert} fires for the ill bridge only",
        "interval": "1m",
        "input_series": [
            _series(name, labels, values)
            for name, both in watch.series.items()
            for labels, values in zip((ill, well), both, strict=True)
        ],
        "alert_rule_test": [_expect("60m", watch.alert, ill | {"severity": watch.severity.value}, summary)],
    }


def alarm_case(alarm: AlarmType) -> dict[str, Any]:
    device = "bridge" if alarm in BRIDGE_ALARMS else "dev1"
    labels = {"instance": "hilltop", "device": device, "alarm": alarm.key, "severity": alarm.severity.value}
    alert = alert_name(alarm)
    return {
        "name": f"{alert} fires while {alarm.key} is active and not shelved",
        "interval": "1m",
        "input_series": [
            _series(own.ALARM_ACTIVE.name, labels, "1 1 1 stale"),
            _series(own.ALARM_SHELVED.name, labels, "0 1 0 stale"),
        ],
        "alert_rule_test": [
            _expect("0m", alert, labels, f"{device} on hilltop: {words(alarm) or alarm.key}"),
            _expect("1m", alert),
            _expect("3m", alert),
        ],
    }


def units_case(alarm: AlarmType) -> dict[str, Any]:
    """Unit 301 calls, then unit 302. The bridge is away from minute 2 to 20, and 301 is acknowledged meanwhile."""
    bridge, alert, since = {"job": JOB, "instance": "hilltop"}, alert_name(alarm), "2026-01-01T12:00:00.000Z"
    kind = bridge | {"device": "ani", "alarm": alarm.key, "severity": alarm.severity.value}
    units = {unit: kind | {"site": "hilltop", "unit_id": unit, "since": since} for unit in ("301", "302")}

    def firing(time: str, *unit_ids: str) -> dict[str, Any]:
        return {"eval_time": time, "alertname": alert, "exp_alerts": [expected(unit) for unit in unit_ids]}

    def expected(unit: str) -> dict[str, Any]:
        annotations = {
            "summary": f"ani on hilltop: {words(alarm)}: Engine (unit {unit})",
            "description": f"It began at {since}, at the site hilltop. Acknowledge it on the status page of hilltop, "
            f"or there with: radiobridge ack ani {alarm.key}:{unit}",
            "alias": "Engine",
        }
        return {"exp_labels": units[unit], "exp_annotations": annotations}

    return {
        "name": f"{alert} fires for each unit until it is acknowledged, even while the bridge is away",
        "interval": "1m",
        "input_series": [
            _series("up", bridge, "1 1 0x17 1"),
            _series(own.ALARM_OPEN.name, units["301"] | {"alias": "Engine"}, "1 1 stale"),
            _series(own.ALARM_OPEN.name, units["302"] | {"alias": "Engine"}, "_ 1 stale _x17 1"),
            _series(own.ALARM_ACTIVE.name, kind, "1 2 stale _x17 1"),
            _series(own.ALARM_SHELVED.name, kind, "0 0 stale _x17 0"),
        ],
        "alert_rule_test": [firing("0m", "301"), firing("1m", *units), firing("19m", *units), firing("20m", "302")],
    }
