"""What goes on the topics."""

import json
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from bridge.model import OTHER, Kind, Metric, Point, Prominence, Value
from bridge.store import Device, Label
from bridge.times import rfc3339


def encode(data: object) -> bytes:
    try:
        return to_json(data)  # several times faster than the standard library
    except PydanticSerializationError:  # half of a surrogate pair
        return json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def bare(value: Value | None) -> bytes:
    """Absent is the empty payload, which also removes the retained one."""
    if value is None:
        return b""
    return value.encode(errors="replace") if isinstance(value, str) else encode(value)


def state(device: Device, values: dict[str, Value], time: float) -> bytes:
    return encode({"time": rfc3339(time), **dict.fromkeys(device.points), **values})


def info(device: Device, state_interval: float, label: Label = Label()) -> bytes:  # noqa: B008
    of_profile = bool(device.catalogue.shared)
    return encode(
        {
            "type": device.catalogue.type,
            "title": device.catalogue.title,
            "manufacturer": device.catalogue.manufacturer,
            "identity": device.identity,
            "interval": device.interval,
            "state_interval": state_interval,
            "points": {key: _point(point, of_profile) for key, point in device.points.items()},
            "controls": {key: control.payload() for key, control in device.controls.items()},
            **({"profile": True} if of_profile else {}),
            **({"label": label.payload()} if any(label) else {}),
        }
    )


def metric_choices(metric: Metric) -> list[str]:
    return list(dict.fromkeys((*metric.choices, OTHER)))


def _point(point: Point, of_profile: bool) -> dict[str, Any]:
    metric = point.metric
    described: dict[str, Any] = {
        "metric": metric.name,
        "instance": point.instance or None,
        "group": point.group.label if point.group else None,
        "kind": metric.kind,
        "unit": metric.unit.value or None,
    }
    if metric.kind is Kind.CHOICE:
        described["choices"] = metric_choices(metric)
    if of_profile:  # a hub has no copy of it
        described |= {"title": point.title, "main": point.prominence is Prominence.MAIN}
    return described
