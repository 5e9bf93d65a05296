"""One Zabbix problem for each alarm, at the bridge's severity, for as long as the alarm is active and not shelved."""

from bridge.model import Severity
from exporters.snmp.mib.objects import Module
from exporters.snmp.templates.zabbix_parts import (
    AS_TEXT,
    TEMPLATE,
    Part,
    condition,
    identity,
    step,
    tags,
    trigger,
    walk,
)

ALARM_INTERVAL = "{$RADIOBRIDGE.ALARM_INTERVAL}"
PRIORITIES = {
    Severity.CRITICAL: "DISASTER",
    Severity.MAJOR: "HIGH",
    Severity.MINOR: "AVERAGE",
    Severity.WARNING: "WARNING",
}
_LIST = "radiobridge.alarms"
_COLUMNS = ("Device", "Id", "Severity", "Text", "Shelve")
# A row lacks columns if its alarm began or ended during the walk. Zabbix expands macros in whatever a discovery macro
# is put into, so only encoded names go there, and an alarm's text stays an item's value.
_TIDY = """return JSON.stringify(JSON.parse(value).filter(function (row) {
    return row['{#DEVICE}'] && row['{#ID}'] && row['{#SEVERITY}'] && row['{#SHELVE}'] === '0';
}).map(function (row) {
    var device = encodeURIComponent(row['{#DEVICE}']);
    var alarm = encodeURIComponent(asText(row['{#ID}'])).replace(/%3A/g, ':');
    return {
        name: device + '/' + alarm + '/' + row['{#SEVERITY}'],
        device: device,
        alarm: alarm,
        severity: row['{#SEVERITY}'],
        text: asText(row['{#TEXT}'] || alarm)
    };
}));"""


def alarm_list(bridge: Module) -> Part:
    """A row is gone once its alarm clears. Only an item that reads the whole table can tell that from a failure."""
    return {
        "uuid": identity("item", _LIST),
        "name": "Bridge: Alarm list",
        "type": "SNMP_AGENT",
        "snmp_oid": walk({column.upper(): bridge.object[f"rbAlarm{column}"] for column in _COLUMNS}),
        "key": _LIST,
        "delay": ALARM_INTERVAL,
        "history": "0",
        "trends": "0",
        "value_type": "TEXT",
        "description": "The active alarms that are not shelved, as JSON. Each alarm's own item reads it.",
        "preprocessing": [step("JAVASCRIPT", AS_TEXT + _TIDY)],
        "tags": tags(component="alarms"),
    }


def alarm_discovery(bridge: Module) -> Part:
    key, numbers = 'radiobridge.alarm["{#NAME}"]', bridge.object["rbAlarmSeverity"].syntax.numbers
    dependent = {"type": "DEPENDENT", "delay": "0", "master_item": {"key": _LIST}}
    text = step(
        "JSONPATH", '$[?(@.name == "{#NAME}")].text.first()', error_handler="CUSTOM_VALUE", error_handler_params=""
    )
    problem = trigger(
        "{#DEVICE}: {#ALARM}",
        f"length(last(/{TEMPLATE}/{key}))>0",
        PRIORITIES[Severity.WARNING],
        "The bridge has this alarm. The problem ends when the alarm clears or is shelved there.",
        event_name="{#DEVICE}: {ITEM.VALUE}",
    )
    prototype = {
        "uuid": identity("item", key),
        "name": "{#DEVICE}: Alarm {#ALARM}",
        "key": key,
        **dependent,
        "trends": "0",
        "value_type": "CHAR",
        "description": "The alarm's text while it is active, and otherwise empty.",
        "preprocessing": [text, step("DISCARD_UNCHANGED_HEARTBEAT", "1h")],
        "tags": tags(component="alarms", device="{#DEVICE}", alarm="{#ALARM}"),
        "trigger_prototypes": [problem],
    }
    return {
        "uuid": identity("discovery", _LIST),
        "name": "Alarms",
        "key": f"{_LIST}.discovery",
        **dependent,
        "lifetime": "365d",  # an alarm that comes again need not be discovered again
        "item_prototypes": [prototype],
        "lld_macro_paths": [
            {"lld_macro": f"{{#{field.upper()}}}", "path": f"$.{field}"}
            for field in ("name", "device", "alarm", "severity")
        ],
        "overrides": [
            {
                "name": severity.value,
                "step": str(severity.rank),
                "filter": condition("{#SEVERITY}", f"^{numbers[severity]}$"),
                "operations": [
                    {"operationobject": "TRIGGER_PROTOTYPE", "operator": "REGEXP", "value": ".", "severity": priority}
                ],
            }
            for severity, priority in PRIORITIES.items()
        ],
    }
