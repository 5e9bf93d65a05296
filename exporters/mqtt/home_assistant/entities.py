"""Turns declarations into Home Assistant entities. In their configs, `~` is the device's base topic."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from bridge.controls import MAX_TEXT, Control, ControlKind
from bridge.model import Catalogue, EventType, Kind, Metric, Point, Prominence, Unit, in_words
from bridge.vocabulary import ACKNOWLEDGE, CORE_EVENTS, SHARED_EVENTS, SILENCING
from exporters.mqtt.payloads import metric_choices

ALARMS = "alarms"  # the key of the alarm sensor
MAX_LISTED_ALARMS = 30  # Home Assistant's recorder stores attributes of up to 16 KiB
POINT_COMPONENTS = {kind: "binary_sensor" if kind is Kind.FLAG else "sensor" for kind in Kind}

# Home Assistant rejects a unit that does not fit the class. It has none for rpm, plain percent or VSWR.
_CLASSES = {
    Unit.WATTS: "power",
    Unit.VOLTS: "voltage",
    Unit.AMPERES: "current",
    Unit.CELSIUS: "temperature",
    Unit.HERTZ: "frequency",
    Unit.SECONDS: "duration",
    Unit.DBM: "signal_strength",
    Unit.DECIBELS: "signal_strength",
}
# A meter's digits. The state keeps all that were measured.
_MOST_DECIMALS = {Unit.WATTS: 1, Unit.VOLTS: 2, Unit.AMPERES: 2, Unit.RATIO: 2}
_ICONS = {Unit.RPM: "mdi:fan", Unit.RATIO: "mdi:antenna"}
_EVENT_ICONS = {"emergency": "mdi:alarm-light", "man_down": "mdi:account-alert"}
_PLACES: dict[Prominence, dict[str, Any]] = {
    Prominence.MAIN: {},
    Prominence.DIAGNOSTIC: {"entity_category": "diagnostic"},
    Prominence.DETAIL: {"entity_category": "diagnostic", "enabled_by_default": False},
}
# A cleared topic has no JSON at all.
_LIST = "{% set all = value_json | default([]) %}"
# Delivery is at least once, and an event that comes again must not fire again.
_UNLESS_REPEATED = (
    "{% set last = this.attributes %}"
    "{% if value_json.epoch != last.get('epoch') or value_json.seq > last.get('seq', 0) %}{{ value }}{% endif %}"
)
# Early 2024 releases show None as the word "None" in a sensor that is not a number. Later ones, which know `options`,
# reject "unknown" as not being one.
_IGNORES_OPTIONS = "'device_class' in this.attributes and 'options' not in this.attributes"


class Silence(NamedTuple):
    """The seconds without a message after which Home Assistant stops believing the last one."""

    bridge: int = 25  # since its heartbeat
    device: int = 25  # since its state


class Entity(NamedTuple):
    component: str
    key: str
    config: dict[str, Any]
    needs_device: bool = True  # to be available
    needs_bridge: bool = True


def bridge_entities(silence: Silence = Silence()) -> list[Entity]:  # noqa: B008
    connection = {
        "name": "Connection",
        "device_class": "connectivity",
        "state_topic": "~/availability",
        "payload_on": "online",
        "payload_off": "offline",
        "off_delay": silence.bridge,  # with `expire_after` it would not stay off, which is what people wait for
    }
    return [
        Entity("binary_sensor", "connection", connection, needs_device=False, needs_bridge=False),
        *_for_alarms(silence),
    ]


def device_entities(
    catalogue: Catalogue,
    points: Iterable[Point],
    controls: Iterable[Control],
    silence: Silence = Silence(),  # noqa: B008
) -> list[Entity]:
    return [
        *_for_alarms(silence),
        *map(_for_event, catalogue.events),
        *(entity for control in controls for entity in _for_control(control)),
        *(_for_point(point, silence) for point in points),
    ]


def alarm_state(heartbeat_topic: str, device_id: str) -> dict[str, Any]:
    """The rest of the alarm sensor's config. A list is sent only when it changes, so a sensor that went by the list
    could not expire, and a dead site would have no problem for ever.
    """
    template = f"{{{{ 'ON' if '{device_id}' in value_json.alarmed else 'OFF' }}}}"
    return {"state_topic": heartbeat_topic, "value_template": template}


def _for_alarms(silence: Silence) -> list[Entity]:
    """These stay available while the device is down: that is an alarm itself, and an emergency outlasts it."""
    problem = {
        "name": "Alarms",
        "device_class": "problem",
        "expire_after": silence.bridge,
        "json_attributes_topic": "~/alarms",
        "json_attributes_template": _LIST
        + f"{{{{ {{'count': all | count, 'alarms': all[-{MAX_LISTED_ALARMS}:]}} | to_json }}}}",
    }
    button = {"name": "Acknowledge alarms", "command_topic": f"~/set/{ACKNOWLEDGE.key}"}
    return [
        Entity("binary_sensor", ALARMS, problem, needs_device=False),
        Entity("button", ACKNOWLEDGE.key, button, needs_device=False),
        *map(_for_event, CORE_EVENTS),
    ]


def _for_event(event: EventType) -> Entity:
    """One entity for each type, so that an emergency is not overwritten by the `alarm_raised` that follows it.

    It is always available: what has happened does not go stale, and an unavailable entity would not fire.
    """
    prominence = Prominence.DETAIL if event in CORE_EVENTS else Prominence.DIAGNOSTIC
    if event.name in SHARED_EVENTS - {"restart", "decode"}:
        prominence = Prominence.MAIN
    config = {
        "name": in_words(event.name),
        "state_topic": "~/event",
        "qos": 1,
        "event_types": [event.name],
        "value_template": f"{{% if value_json.event_type == '{event.name}' %}}{_UNLESS_REPEATED}{{% endif %}}",
    }
    if icon := _EVENT_ICONS.get(event.name):
        config["icon"] = icon
    return Entity("event", event.name, config | _PLACES[prominence], needs_device=False, needs_bridge=False)


def _reading(key: str, expression: str = "v") -> dict[str, Any]:
    """A missing key would keep the old value; None shows as unknown."""
    template = f"{{% set v = (value_json | default({{}})).get('{key}') %}}{{{{ {expression} }}}}"
    return {"state_topic": "~/state", "value_template": template}


def _flag(key: str) -> dict[str, Any]:
    return _reading(key, "None if v is none else 'ON' if v else 'OFF'")


def _for_point(point: Point, silence: Silence) -> Entity:
    metric, key = point.metric, point.key
    config: dict[str, Any] = {"name": point.title, "expire_after": silence.device}
    if metric.kind is Kind.FLAG:
        config |= _flag(key)
    elif metric.kind is Kind.TEXT:
        config |= _reading(key, "'unknown' if v is none else v")
    elif metric.kind is Kind.CHOICE:
        config |= _reading(key, f"'unknown' if v is none and {_IGNORES_OPTIONS} else v")
        config |= {"device_class": "enum", "options": metric_choices(metric)}
    elif metric.device_class == "timestamp":
        config |= _moment(key, silence.device)
    elif metric.radio:
        config |= _reading(key, "None if v is none else v / 1000000")
        config |= {"device_class": "frequency", "unit_of_measurement": "MHz", "suggested_display_precision": 4}
    else:
        config |= _reading(key) | _quantity(metric)
    if metric.device_class:
        config["device_class"] = metric.device_class
    return Entity(POINT_COMPONENTS[metric.kind], key, config | _PLACES[point.prominence])


def _moment(key: str, tolerance: int) -> dict[str, Any]:
    """A time since something, as the moment of that, which stands still and so writes no history.

    While it is absent it is unavailable, because early 2024 releases log a warning for each None.
    """
    begun = "(now() - timedelta(seconds=v or 0))"
    moved = f"({begun}.timestamp() - as_timestamp(this.state, 0)) | abs > {tolerance}"
    present = _reading(key, "'offline' if v is none else 'online'")
    return _reading(key, f"{begun}.isoformat() if {moved} else this.state") | {
        "availability": [{"topic": present.pop("state_topic"), **present}]
    }


def _quantity(metric: Metric) -> dict[str, Any]:
    unit = metric.unit
    config: dict[str, Any] = {"suggested_display_precision": min(metric.decimals, _MOST_DECIMALS.get(unit, 9))}
    if unit not in (Unit.NONE, Unit.RATIO):
        config["unit_of_measurement"] = unit.value
    if metric.kind is Kind.COUNTER:
        config["state_class"] = "total_increasing"
    elif unit is not Unit.NONE:  # the mean of a channel number says nothing
        config["state_class"] = "measurement"
    if unit in _CLASSES and (metric.kind is Kind.GAUGE or unit is Unit.SECONDS):
        config["device_class"] = _CLASSES[unit]
    if unit in _ICONS:
        config["icon"] = _ICONS[unit]
    return config


def _for_control(control: Control) -> Iterator[Entity]:
    """Each shows only what the device reports, and so nothing if it sets no point. Without a state topic, Home
    Assistant would show whatever was asked for. It logs an error for a state outside the entity's range or options,
    so that shows as unknown.
    """
    key = control.key

    def entity(component: str, config: dict[str, Any]) -> Entity:
        common = {"name": in_words(key), "command_topic": f"~/set/{key}", "entity_category": "config"}
        return Entity(component, key, common | config, needs_device=control not in SILENCING)

    if control.kind is ControlKind.TRIGGER:
        yield entity("button", {})
    elif control.kind is ControlKind.FLAG:
        yield entity("switch", _flag(key))
    elif control.kind is ControlKind.CHOICE:
        shown = _reading(key, f"v if v in {list(control.choices)} else None")
        yield entity("select", shown | {"options": control.choices})
    elif control.kind is ControlKind.TEXT:
        shown = _reading(key, "'' if v is none else v")
        yield entity("text", shown | {"max": MAX_TEXT, "command_template": "{{ value | to_json }}"})
    else:
        number = _reading(key, f"v if v is number and {control.min} <= v <= {control.max} else None")
        # A box, because a slider sends whatever a stray touch leaves it at.
        number |= {"min": control.min, "max": control.max, "step": max(10**-control.decimals, 0.001), "mode": "box"}
        reported = _reading(key, "{'reported': v} | to_json")  # also when it is out of range
        number |= {"json_attributes_topic": "~/state", "json_attributes_template": reported["value_template"]}
        if control.unit:
            number["unit_of_measurement"] = control.unit
        if options := {step: f"{step} {control.unit}".strip() for step in control.steps}:
            choice = {"options": [*options.values()], "command_template": "{{ value.split()[0] }}"}
            yield entity("select", _reading(key, f"{options}.get(v)") | choice)
            number["enabled_by_default"] = False  # it stays for the automations that name it
        yield entity("number", number)
