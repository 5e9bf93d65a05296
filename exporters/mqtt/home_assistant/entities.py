"""Turns declarations into Home Assistant entities. In their configs, `~` is the device's base topic."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from bridge.controls import MAX_TEXT, Control, ControlKind
from bridge.model import Catalogue, EventType, Kind, Point, Prominence, Unit, in_words
from bridge.vocabulary import ACKNOWLEDGE, CORE_EVENTS, SHARED_EVENTS
from exporters.mqtt.payloads import metric_choices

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
_PLACES: dict[Prominence, dict[str, Any]] = {
    Prominence.MAIN: {},
    Prominence.DIAGNOSTIC: {"entity_category": "diagnostic"},
    Prominence.DETAIL: {"entity_category": "diagnostic", "enabled_by_default": False},
}
# A cleared topic has no JSON at all.
_ALARMS = "{% set all = value_json | default([]) %}"
# Delivery is at least once, and an event that comes again must not fire again.
_UNLESS_REPEATED = (
    "{% set last = this.attributes %}"
    "{% if value_json.epoch != last.get('epoch') or value_json.seq > last.get('seq', 0) %}{{ value }}{% endif %}"
)
# Early 2024 releases show None as the word "None" in a sensor that is not a number. Later ones, which know `options`,
# reject "unknown" as not being one.
_IGNORES_OPTIONS = "'device_class' in this.attributes and 'options' not in this.attributes"


class Entity(NamedTuple):
    component: str
    key: str
    config: dict[str, Any]
    needs_device: bool = True  # to be available
    needs_bridge: bool = True


def bridge_entities() -> list[Entity]:
    connection = {
        "name": "Connection",
        "device_class": "connectivity",
        "state_topic": "~/availability",
        "payload_on": "online",
        "payload_off": "offline",
    }
    return [Entity("binary_sensor", "connection", connection, needs_device=False, needs_bridge=False), *_for_alarms()]


def device_entities(catalogue: Catalogue, points: Iterable[Point], controls: Iterable[Control]) -> list[Entity]:
    by_key = {point.key: point for point in points}
    return [
        *_for_alarms(),
        *(_for_event(event) for event in catalogue.events),
        *(_for_control(control, by_key.get(control.key)) for control in controls),
        *map(_for_point, by_key.values()),
    ]


def _for_alarms() -> list[Entity]:
    """These stay available while the device is down: that is an alarm itself, and an emergency outlasts it."""
    problem = {
        "name": "Alarms",
        "device_class": "problem",
        "state_topic": "~/alarms",
        "value_template": _ALARMS + "{{ 'ON' if all | rejectattr('shelved_until', 'defined') | list else 'OFF' }}",
        "json_attributes_topic": "~/alarms",
        "json_attributes_template": _ALARMS
        + f"{{{{ {{'count': all | count, 'alarms': all[-{MAX_LISTED_ALARMS}:]}} | to_json }}}}",
    }
    button = {"name": "Acknowledge alarms", "command_topic": f"~/set/{ACKNOWLEDGE.key}"}
    return [
        Entity("binary_sensor", "alarms", problem, needs_device=False),
        Entity("button", ACKNOWLEDGE.key, button, needs_device=False),
        *(_for_event(event)._replace(needs_device=False) for event in CORE_EVENTS),
    ]


def _for_event(event: EventType) -> Entity:
    """One entity for each type, so that an emergency is not overwritten by the `alarm_raised` that follows it."""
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
    return Entity("event", event.name, config | _PLACES[prominence])


def _reading(point: Point, expression: str = "v") -> dict[str, Any]:
    """A missing key would keep the old value; None shows as unknown."""
    template = f"{{% set v = (value_json | default({{}})).get('{point.key}') %}}{{{{ {expression} }}}}"
    return {"state_topic": "~/state", "value_template": template}


def _flag(point: Point) -> dict[str, Any]:
    return _reading(point, "None if v is none else 'ON' if v else 'OFF'")


def _for_point(point: Point) -> Entity:
    metric = point.metric
    config: dict[str, Any] = {"name": point.title}
    if metric.kind is Kind.FLAG:
        config |= _flag(point)
    elif metric.kind is Kind.TEXT:
        config |= _reading(point, "'unknown' if v is none else v")
    elif metric.kind is Kind.CHOICE:
        config |= _reading(point, f"'unknown' if v is none and {_IGNORES_OPTIONS} else v")
        config |= {"device_class": "enum", "options": metric_choices(metric)}
    else:
        config |= _reading(point) | {"suggested_display_precision": metric.decimals}
        if metric.unit not in (Unit.NONE, Unit.RATIO):
            config["unit_of_measurement"] = metric.unit.value
        if metric.kind is Kind.COUNTER:
            config["state_class"] = "total_increasing"
        elif metric.unit is not Unit.NONE:  # the mean of a channel number says nothing
            config["state_class"] = "measurement"
        if metric.device_class:
            config["device_class"] = metric.device_class
        elif metric.unit in _CLASSES and (metric.kind is Kind.GAUGE or metric.unit is Unit.SECONDS):
            config["device_class"] = _CLASSES[metric.unit]
    return Entity(POINT_COMPONENTS[metric.kind], point.key, config | _PLACES[point.prominence])


def _for_control(control: Control, point: Point | None) -> Entity:
    """Home Assistant logs an error for a state outside the entity's range or options, so that shows as unknown."""
    config: dict[str, Any] = {
        "name": in_words(control.key),
        "command_topic": f"~/set/{control.key}",
        "entity_category": "config",
    }
    if control.kind is ControlKind.TRIGGER:
        return Entity("button", control.key, config)
    if control.kind is ControlKind.FLAG:
        return Entity("switch", control.key, config | (_flag(point) if point else {}))
    if control.numeric:
        component, shown = "number", f"v if v is number and {control.min} <= v <= {control.max} else None"
        # A box, because a slider sends whatever a stray touch leaves it at.
        config |= {"min": control.min, "max": control.max, "step": max(10**-control.decimals, 0.001), "mode": "box"}
        if control.unit:
            config["unit_of_measurement"] = control.unit
    elif control.kind is ControlKind.CHOICE:
        component, shown = "select", f"v if v in {list(control.choices)} else None"
        config["options"] = control.choices
    else:
        component, shown = "text", "'' if v is none else v"
        config |= {"max": MAX_TEXT, "command_template": "{{ value | to_json }}"}
    return Entity(component, control.key, config | (_reading(point, shown) if point else {}))
