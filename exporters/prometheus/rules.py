"""`radiobridge export prometheus`: a scrape config, alert rules, and `promtool test rules` cases for them.

The bridge decides what is an alarm, with its delays and hysteresis. These rules pass that on, and add only what the
bridge cannot say about itself.
"""

from typing import Any, NamedTuple

from bridge.exporter import ExportRequest
from bridge.model import AlarmType, Severity
from bridge.vocabulary import BRIDGE_ALARMS, DESTINATION_DOWN, DEVICE_DOWN, UNIT_ALARMS
from bridge.yaml_text import yaml_text
from exporters.prometheus import own
from exporters.prometheus.scrape_config import JOB, MADE, scrape_files

_SHARED = (DEVICE_DOWN, *UNIT_ALARMS.values(), *BRIDGE_ALARMS)
_OTHER = AlarmType("unlisted_example", Severity.MINOR, "")


class _Watch(NamedTuple):
    """A rule on the bridge's health, with series that must set it off within an hour, and series that must not."""

    alert: str
    expr: str
    wait: str
    severity: Severity
    summary: str
    labels: dict[str, str]  # of the series in its test
    series: dict[str, tuple[str, str]]  # by name: the values when ill, and when well


_WATCHES = (
    _Watch(
        "RadiobridgeUnreachable",
        f'up{{job="{JOB}"}} == 0',
        "1m",
        Severity.CRITICAL,
        "{{ $labels.instance }} cannot be scraped, so its alarms are not seen here",
        {"job": JOB},
        {"up": ("0x60", "1x59 0")},
    ),
    _Watch(
        "RadiobridgeDestinationDown",
        f"{own.DESTINATION_UP.name} == 0",
        "5m",
        Severity.MAJOR,
        "{{ $labels.instance }} cannot reach {{ $labels.destination }}",
        {"destination": "broker"},
        {own.DESTINATION_UP.name: ("0x60", "1x57 0x2")},
    ),
    _Watch(
        "RadiobridgeBacklog",
        f"{own.BACKLOG.name} > 1000",
        "10m",
        Severity.MINOR,
        "Over 1,000 events wait on {{ $labels.instance }} for {{ $labels.destination }}",
        {"destination": "broker"},
        {own.BACKLOG.name: ("0+100x60", "5x60")},
    ),
    _Watch(
        "RadiobridgePollsFailing",
        f"rate({own.POLL_ERRORS.name}[10m]) / rate({own.POLLS.name}[10m]) > 0.25"
        f" and min_over_time({own.DEVICE_UP.name}[10m]) == 1",
        "5m",
        Severity.WARNING,
        "{{ $labels.device }} is up, but over a quarter of its polls fail",
        {"device": "tx1"},
        {
            own.POLL_ERRORS.name: ("0+6x60", "0+1x60"),
            own.POLLS.name: ("0+12x60", "0+12x60"),
            own.DEVICE_UP.name: ("1x60", "1x60"),
        },
    ),
    _Watch(
        "RadiobridgeCommandUnanswered",
        f'increase({own.COMMANDS.name}{{status="unknown"}}[15m]) > 0',
        "0m",
        Severity.WARNING,
        "{{ $labels.instance }} sent a command and got no answer: check what the device is set to",
        {"status": "unknown"},
        {own.COMMANDS.name: ("0x55 1x4", "1x60")},
    ),
)


def export_prometheus(request: ExportRequest) -> dict[str, str]:
    alarms = _alarm_types(request)
    groups = {
        "radiobridge_health": [
            {
                "alert": watch.alert,
                "expr": watch.expr,
                "for": watch.wait,
                "labels": {"severity": watch.severity.value},
                "annotations": {"summary": watch.summary},
            }
            for watch in _WATCHES
        ],
        "radiobridge_alarms": [
            *(_alarm_rule(_alert(alarm), f'alarm="{key}"', _literal(_words(alarm))) for key, alarm in alarms.items()),
            _alarm_rule(_alert(_OTHER), f'alarm!~"{"|".join(alarms)}"', "{{ $labels.alarm }}"),
        ],
    }
    # The rules for a family's alarms differ only in their words, so its first stands for them all.
    sampled = {*(a.key for a in _SHARED), *(a.key for c in request.used for a in c.alarms[:1]), *_own_rules(request)}
    tested = [*(alarm for key, alarm in alarms.items() if key in sampled), _OTHER]
    cases = [*map(_watch_case, _WATCHES), *map(_alarm_case, tested)]
    return {
        **scrape_files(request),
        "radiobridge.rules.yml": yaml_text(
            f"{MADE}\nAn alarm's alert has the severity that the bridge gave it, and ends when it is shelved.",
            {"groups": [{"name": name, "rules": rules} for name, rules in groups.items()]},
        ),
        "radiobridge.rules.test.yml": yaml_text(
            f"{MADE}\nRun it with: promtool test rules radiobridge.rules.test.yml",
            {"rule_files": ["radiobridge.rules.yml"], "evaluation_interval": "1m", "tests": cases},
        ),
    }


def _own_rules(request: ExportRequest) -> dict[str, AlarmType]:
    return {rule.key: rule.type for rules in request.config.rules.values() for rule in rules} if request.config else {}


def _alarm_types(request: ExportRequest) -> dict[str, AlarmType]:
    alarms = {alarm.key: alarm for alarm in (*_SHARED, *(a for c in request.used for a in c.alarms))}
    if config := request.config:
        alarms |= {alarm.key: alarm for kind in config.exporters for alarm in kind.alarms} | _own_rules(request)
        for key, settings in config.alarms.items():
            if key in alarms and settings.text and settings.device == ("*",):
                alarms[key] = AlarmType(key, alarms[key].severity, settings.text)
    return alarms


def _alert(alarm: AlarmType) -> str:
    words = ("alarm" if alarm is _OTHER else alarm.key).replace("-", "_").split("_")
    name = "Radiobridge" + "".join(word.capitalize() for word in words)
    return f"{name}Alarm" if alarm is DESTINATION_DOWN else name  # one of `_WATCHES` has its name


def _words(alarm: AlarmType) -> str:
    return f"{alarm.text}. {alarm.advice}" if alarm.advice else alarm.text


def _literal(text: str) -> str:
    """A user's text inside a Go template."""
    return text.replace("{{", '{{ "{{" }}')


def _alarm_rule(alert: str, matcher: str, text: str) -> dict[str, Any]:
    return {
        "alert": alert,
        "expr": f"{own.ALARM_ACTIVE.name}{{{matcher}}} > {own.ALARM_SHELVED.name}",
        "annotations": {"summary": "{{ $labels.device }} on {{ $labels.instance }}: " + text},
    }


def _series(name: str, labels: dict[str, str], values: str) -> dict[str, str]:
    return {"series": name + "{" + ",".join(f'{key}="{text}"' for key, text in labels.items()) + "}", "values": values}


def _expect(time: str, alert: str, labels: dict[str, str] | None = None, summary: str = "") -> dict[str, Any]:
    alerts = [{"exp_labels": labels, "exp_annotations": {"summary": summary}}] if labels else []
    return {"eval_time": time, "alertname": alert, "exp_alerts": alerts}


def _watch_case(watch: _Watch) -> dict[str, Any]:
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


def _alarm_case(alarm: AlarmType) -> dict[str, Any]:
    device = "bridge" if alarm in BRIDGE_ALARMS else "dev1"
    labels = {"instance": "hilltop", "device": device, "alarm": alarm.key, "severity": alarm.severity.value}
    alert = _alert(alarm)
    return {
        "name": f"{alert} fires while {alarm.key} is active and not shelved",
        "interval": "1m",
        "input_series": [
            _series(own.ALARM_ACTIVE.name, labels, "1 1 1 stale"),
            _series(own.ALARM_SHELVED.name, labels, "0 1 0 stale"),
        ],
        "alert_rule_test": [
            _expect("0m", alert, labels, f"{device} on hilltop: {_words(alarm) or alarm.key}"),
            _expect("1m", alert),
            _expect("3m", alert),
        ],
    }
