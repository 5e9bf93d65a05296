"""Grafana's panels and dashboards as JSON. No gap is bridged and no last value held: absent stays absent."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from exporters.prometheus.formats import PLAIN, Format

Json: TypeAlias = dict[str, Any]
_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
_COLUMNS = 24


def _panel(
    kind: str, title: str, size: tuple[int, int], queries: Iterable[Json], defaults: Json, options: Json
) -> Json:
    return {
        "type": kind,
        "title": title,
        "datasource": _SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "targets": [{"refId": f"Q{number}", **query} for number, query in enumerate(queries, 1)],
        "fieldConfig": {"defaults": defaults, "overrides": []},
        "options": options,
    }


def _over_time(lines: Mapping[str, str]) -> list[Json]:
    return [{"expr": expr, "legendFormat": legend} for expr, legend in lines.items()]


def _as_of_now(expr: str) -> Json:
    return {"expr": expr, "instant": True, "range": False}


def _written(unit: str, decimals: int | None) -> Json:
    return {"unit": unit} if decimals is None else {"unit": unit, "decimals": decimals}


def _override(column: str, settings: Json) -> Json:
    properties = [{"id": name, "value": value} for name, value in settings.items()]
    return {"matcher": {"id": "byName", "options": column}, "properties": properties}


def stat(title: str, expr: str, alarming: str = "") -> Json:
    """One number, as of now. It takes the colour `alarming` from 1 up."""
    steps = [{"color": "green", "value": None}, {"color": alarming, "value": 1}] if alarming else []
    defaults = {"decimals": 0, "thresholds": {"mode": "absolute", "steps": steps or [{"color": "text", "value": None}]}}
    options = {"colorMode": "value", "graphMode": "none", "reduceOptions": {"calcs": ["last"]}}
    return _panel("stat", title, (4, 4), [_as_of_now(expr)], defaults, options)


def reading(title: str, expr: str, form: Format) -> Json:
    """A number for each device, as of now."""
    query = _as_of_now(expr) | {"legendFormat": "{{device}}"}
    options = {
        "colorMode": "none",
        "graphMode": "none",
        "textMode": "value_and_name",
        "reduceOptions": {"calcs": ["last"]},
    }
    return _panel("stat", title, (6, 4), [query], _written(form.unit, form.decimals), options)


def graph(
    title: str, lines: Mapping[str, str], unit: str = "none", width: int = 12, decimals: int | None = None
) -> Json:
    """`lines` are legends by query."""
    custom = {"lineWidth": 2, "fillOpacity": 5, "spanNulls": False, "showPoints": "auto"}
    defaults = _written(unit, decimals) | {"custom": custom}
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom"},
        "tooltip": {"mode": "multi"},
    }
    return _panel("timeseries", title, (width, 8), _over_time(lines), defaults, options)


def timeline(title: str, lines: Mapping[str, str], states: Sequence[tuple[str, str]]) -> Json:
    """`states` are the words and colours for the values from 0 up."""
    words = {str(value): {"text": text, "color": color, "index": value} for value, (text, color) in enumerate(states)}
    defaults = {
        "color": {"mode": "fixed", "fixedColor": "gray"},
        "mappings": [{"type": "value", "options": words}],
        "custom": {"fillOpacity": 80, "lineWidth": 0},
    }
    options = {"mergeValues": True, "showValue": "auto", "rowHeight": 0.8, "legend": {"showLegend": False}}
    return _panel("state-timeline", title, (12, 8), _over_time(lines), defaults, options)


def table(title: str, expr: str, value: str = "", width: int = 12) -> Json:
    """A row for each series, as of now. `value` names the column of values; without it there is none."""
    query = _as_of_now(expr) | {"format": "table"}
    hidden = dict.fromkeys(["Time", "job", "__name__", *([] if value else ["Value"])], True)
    organize = {"id": "organize", "options": {"excludeByName": hidden, "renameByName": {"Value": value or "Value"}}}
    defaults = {"custom": {"filterable": True}}
    return _panel("table", title, (width, 8), [query], defaults, {}) | {"transformations": [organize]}


def readings_table(title: str, queries: Mapping[Format, str]) -> Json:
    """A column has one format, so each format has a column, and each row a value in one of them."""
    panel = table(title, "", "Value")
    panel["targets"] = [
        panel["targets"][0] | {"refId": f"Q{number}", "expr": expr} for number, expr in enumerate(queries.values(), 1)
    ]
    panel["transformations"].insert(0, {"id": "merge", "options": {}})
    for target, form in zip(panel["targets"], queries, strict=True):
        column = f"Value #{target['refId']}" if len(queries) > 1 else "Value"  # as the data source names it
        written = {} if form is PLAIN else _written(form.unit, form.decimals)
        panel["fieldConfig"]["overrides"].append(_override(column, {"displayName": form.title} | written))
    return panel


def calls_table(title: str, expr: str) -> Json:
    """Units' alarms, the latest first."""
    panel = table(title, expr, width=_COLUMNS)
    columns = ("since", "site", "device", "alarm", "unit_id", "alias")
    panel["transformations"][0]["options"]["indexByName"] = {name: place for place, name in enumerate(columns)}
    as_time = {"conversions": [{"targetField": "since", "destinationType": "time"}]}
    panel["transformations"].append({"id": "convertFieldType", "options": as_time})
    panel["fieldConfig"]["overrides"].append(_override("since", {"unit": "dateTimeAsIso"}))
    return panel | {"options": {"sortBy": [{"displayName": "since", "desc": True}]}}


def variable(name: str, label: str, series: str, *, several: bool = True) -> Json:
    """A choice among the values of the label `name` on these series."""
    chosen = {"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if several else {}
    return {
        "type": "query",
        "name": name,
        "label": label,
        "datasource": _SOURCE,
        "query": f"label_values({series}, {name})",
        "refresh": 2,
        "sort": 1,
        "multi": several,
        "includeAll": several,
        **chosen,
    }


def dashboard(uid: str, title: str, variables: Iterable[Json], panels: Iterable[Json]) -> Json:
    """The panels flow from left to right."""
    placed: list[Json] = []
    x = y = height = 0
    for number, panel in enumerate(panels, 1):
        size = panel["gridPos"]
        if x + size["w"] > _COLUMNS:
            x, y, height = 0, y + height, 0
        placed.append({"id": number, **panel, "gridPos": {"x": x, "y": y, **size}})
        x, height = x + size["w"], max(height, size["h"])
    source = {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"}
    return {
        "uid": uid[:40],
        "title": title,
        "tags": ["radiobridge"],
        "schemaVersion": 39,
        "time": {"from": "now-30m", "to": "now"},
        "refresh": "10s",
        "graphTooltip": 1,
        "links": [
            {
                "type": "dashboards",
                "title": "radiobridge",
                "tags": ["radiobridge"],
                "asDropdown": True,
                "keepTime": True,
            }
        ],
        "templating": {"list": [source, *variables]},
        "panels": placed,
    }
