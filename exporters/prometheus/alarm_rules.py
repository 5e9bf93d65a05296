"""The rules that pass the bridge's alarms on. Two recording rules say what is open, and each alert takes its share."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bridge.exporter import ExportRequest
from bridge.model import AlarmType, Severity, in_words
from bridge.plugins import Plugins
from bridge.vocabulary import BRIDGE_ALARMS, DESTINATION_DOWN, DEVICE_DOWN, UNIT_ALARMS
from exporters.prometheus import own
from exporters.prometheus.promql import FURTHER_CALLS, KIND, OPEN_ALARMS, before, held, outdated

SHARED = (DEVICE_DOWN, *UNIT_ALARMS.values(), *BRIDGE_ALARMS)
UNLISTED = AlarmType("unlisted_example", Severity.MINOR, "")
FURTHER_CALLS_KEPT = 50

_WHERE = "{{ $labels.device }} on {{ $labels.instance }}: "
# A unit that has only a name has that as its ID.
_WHO = (
    "{{ if not $labels.unit_id }}a unit with no ID"
    "{{ else if not $labels.alias }}unit {{ $labels.unit_id }}"
    "{{ else if eq $labels.alias $labels.unit_id }}{{ $labels.alias }}"
    "{{ else }}{{ $labels.alias }} (unit {{ $labels.unit_id }}){{ end }}"
)
# Prometheus renames our label if the target has one of that name.
_SITE = "{{ or $labels.exported_site $labels.site }}"
# The ID came over the air, and will be pasted into a shell.
_ACKNOWLEDGE = (
    "Acknowledge it on the status page of {{ $labels.instance }}, or there with: "
    "radiobridge ack {{ $labels.device }} {{ $labels.alarm }}:"
    '{{ if match "^[0-9A-Za-z_.-]*$" $labels.unit_id }}{{ $labels.unit_id }}'
    "{{ else }}'{{ reReplaceAll `'` `'\\''` $labels.unit_id }}'{{ end }}"
)
_UNNAMED = (
    "This alert stands for units that have none of their own. "
    "See and acknowledge them on the status page of {{ $labels.instance }}, "
    "or there with `radiobridge alarms` and `radiobridge ack`."
)


def own_rules(request: ExportRequest) -> dict[str, AlarmType]:
    return {rule.key: rule.type for rules in request.config.rules.values() for rule in rules} if request.config else {}


def alarm_types(request: ExportRequest) -> dict[str, AlarmType]:
    """Every alarm that the bridge may have, by key."""
    config, plugins = request.config, Plugins()
    catalogues = [*request.used, *(device.family.catalogue for device in (config.devices.values() if config else ()))]
    if not config or config.is_hub:
        catalogues += [plugins.profiles.family(name).catalogue for name in plugins.profiles.names()]
    exporters = config.exporters if config else plugins.exporters()
    alarms = _merged([*SHARED, *(a for c in catalogues for a in c.alarms), *(a for e in exporters for a in e.alarms)])
    alarms |= {alarm.key: alarm for catalogue in request.used if catalogue.generic for alarm in catalogue.alarms}
    alarms |= own_rules(request)
    for key, settings in config.alarms.items() if config else ():
        if key in alarms and settings.text and settings.device == ("*",):
            alarms[key] = AlarmType(key, alarms[key].severity, settings.text)
    return alarms


def _merged(alarms: Iterable[AlarmType]) -> dict[str, AlarmType]:
    """A key that several families or profiles use keeps only the words that are true of them all."""
    merged: dict[str, AlarmType] = {}
    for alarm in alarms:
        other = merged.get(alarm.key, alarm)
        text = alarm.text if alarm.text == other.text else in_words(alarm.key)
        merged[alarm.key] = replace(alarm, text=text, advice=alarm.advice if alarm.advice == other.advice else "")
    return merged


def alarm_rules(alarms: dict[str, AlarmType]) -> list[dict[str, Any]]:
    """For one group, whose rules run in this order."""
    return [
        {"record": OPEN_ALARMS, "expr": _open_alarms()},
        {"record": FURTHER_CALLS, "expr": _further_calls()},
        _further_call_rule(),
        *(_rule(alarm, f'alarm="{key}"') for key, alarm in alarms.items()),
        _rule(UNLISTED, f'alarm!~"{"|".join(alarms)}"'),
    ]


def _open_alarms() -> str:
    each, active = own.ALARM_OPEN.name, own.ALARM_ACTIVE.name
    now = f"({each} > 0 unless {outdated(each)})"
    return (
        "# A unit's or a destination's alarm keeps the severity that it began with, as a new one would end its alert.\n"
        f"0 * max without (alias) {before(OPEN_ALARMS)}\n"
        f"  + ignoring (severity, alias) group_left (alias) {now}\n"
        f"or ignoring (severity, alias) {now}\n"
        "# If it becomes critical, that is one more alert.\n"
        f'or {now} and {each}{{severity="{Severity.CRITICAL}"}}\n'
        "# Any other alarm, and every alarm of a bridge that is too old to name units.\n"
        f"or {active} > {own.ALARM_SHELVED.name} unless on ({KIND}) {each}\n"
        f"  unless {outdated(active)}\n"
        "# Only a scrape that succeeds can end an alarm.\n"
        f"or {held(OPEN_ALARMS)}\n"
    )


def _further_calls() -> str:
    now = f"({own.FURTHER_CALL.name} unless {outdated(own.FURTHER_CALL.name)})"
    return (
        "# The bridge shows only the latest such call, which does not end those before it.\n"
        f"topk by ({KIND}) ({FURTHER_CALLS_KEPT}, {before(FURTHER_CALLS)} and on ({KIND}) {now})\n"
        f"or on ({KIND}, call) {now}\n"
        f"or {held(FURTHER_CALLS)}\n"
    )


def _further_call_rule() -> dict[str, Any]:
    """With no `unit_id` it shares its messages with the alert that stands for its unit."""
    return {
        "alert": "RadiobridgeFurtherCall",
        "expr": f"{FURTHER_CALLS} > 0",
        "labels": {"unit_id": "", "alias": ""},
        "annotations": {
            "summary": _WHERE + 'Another {{ reReplaceAll "_" " " $labels.alarm }} call: ' + _WHO,
            "description": f"This call at the site {_SITE} has no alert of its own. {_ACKNOWLEDGE}",
        },
    }


def _rule(alarm: AlarmType, matcher: str) -> dict[str, Any]:
    rule: dict[str, Any] = {"alert": alert_name(alarm), "expr": f"{OPEN_ALARMS}{{{matcher}}} > 0"}
    text = words(alarm).replace("{{", '{{ "{{" }}')  # a user's text is no template
    summary = _WHERE + (text or "{{ $labels.alarm }}")
    if alarm.key not in UNIT_ALARMS:
        subject = "{{ with $labels.unit_id }}: {{ . }}{{ end }}" if alarm.key == DESTINATION_DOWN.key else ""
        return rule | {"annotations": {"summary": summary + subject}}
    began = f"It began at {{{{ $labels.since }}}}, at the site {_SITE}. {_ACKNOWLEDGE}"
    return rule | {
        "labels": {"alias": ""},  # it can change during an alarm, so it is an annotation
        "annotations": {
            "summary": summary + "{{ if $labels.since }}: " + _WHO + "{{ end }}",
            "description": "{{ if $labels.since }}" + began + "{{ else }}" + _UNNAMED + "{{ end }}",
            "alias": "{{ $labels.alias }}",
        },
    }


def alert_name(alarm: AlarmType) -> str:
    parts = ("alarm" if alarm is UNLISTED else alarm.key).replace("-", "_").split("_")
    name = "Radiobridge" + "".join(part.capitalize() for part in parts)
    return f"{name}Alarm" if alarm.key == DESTINATION_DOWN.key else name  # a watch has its name


def words(alarm: AlarmType) -> str:
    return f"{alarm.text}. {alarm.advice}" if alarm.advice else alarm.text
