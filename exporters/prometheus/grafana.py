"""`radiobridge export grafana`: an overview, a dashboard for each family, and their provisioning."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import replace

from bridge.exporter import ExportRequest
from bridge.last_page import SENSOR_PREFIX, last_page_points
from bridge.model import OTHER, Catalogue, Kind, Metric, Point, Prominence, Severity, Unit, in_words
from bridge.plugins import Plugins
from bridge.vocabulary import SENSOR, UNIT_ALARMS
from bridge.yaml_text import yaml_text
from exporters.prometheus import own
from exporters.prometheus.files import scrape_interval
from exporters.prometheus.formats import DURATION, PLAIN, Format, format_of
from exporters.prometheus.names import PREFIX, STATE, instance_label, metric_name
from exporters.prometheus.panels import (
    Json,
    calls_table,
    dashboard,
    graph,
    reading,
    readings_table,
    stat,
    table,
    timeline,
    variable,
)
from exporters.prometheus.promql import KIND, OPEN_ALARMS

_MADE = "Made by `radiobridge export grafana`."
_SEVERITY_COLORS = dict(zip(Severity, ("red", "orange", "yellow", "blue"), strict=True))
_STATE_COLORS = ("blue", "purple", "super-light-blue", "light-purple", "dark-blue", "super-light-purple", "dark-purple")
_GRAY = "#808080"
_CHOSEN = 'instance=~"$instance",device=~"$device"'
_BRIDGES = '{instance=~"$instance"}'


def export_grafana(request: ExportRequest) -> dict[str, str]:
    dashboards = {"overview": _overview(request)}
    for catalogue in (_narrowed(request, used) for used in request.used):
        dashboards[catalogue.type] = _Family(
            catalogue, _expected(request, catalogue), _types(request, catalogue)
        ).dashboard()
    source = {
        "name": "radiobridge",
        "uid": "radiobridge",
        "type": "prometheus",
        "access": "proxy",
        "url": "http://127.0.0.1:9090" if request.config else "http://prometheus:9090",
        "jsonData": {"timeInterval": scrape_interval(request)},
    }
    provider = {"name": "radiobridge", "folder": "radiobridge", "type": "file"}
    return {
        "provisioning/datasources/radiobridge.yml": yaml_text(
            f"{_MADE}\nThe url is where Grafana finds Prometheus.", {"apiVersion": 1, "datasources": [source]}
        ),
        "provisioning/dashboards/radiobridge.yml": yaml_text(
            f"{_MADE}\nThe path is where the folder `dashboards` is copied or mounted.",
            {"apiVersion": 1, "providers": [provider | {"options": {"path": "/etc/grafana/dashboards"}}]},
        ),
    } | {
        f"dashboards/radiobridge-{name}.json": json.dumps(board, indent=2) + "\n" for name, board in dashboards.items()
    }


def _narrowed(request: ExportRequest, catalogue: Catalogue) -> Catalogue:
    """The catalogue of all profiles, cut to what a site's config has of it, all of which is then drawn."""
    config = request.config
    if not (catalogue.generic and config) or config.is_hub:
        return catalogue
    points = [point for d in config.devices.values() if d.family.catalogue.shared for point in d.points().values()]
    drawn = tuple(Point(metric, prominence=Prominence.MAIN) for metric in dict.fromkeys(p.metric for p in points))
    return (
        replace(catalogue, points=drawn, templates=tuple(replace(p, group=SENSOR) for p in drawn))
        if drawn
        else catalogue
    )


def _expected(request: ExportRequest, catalogue: Catalogue) -> set[Metric]:
    """What the family's devices report with the config's settings, or else with the defaults."""
    config = request.config
    if (config and config.is_hub) or catalogue.generic:  # a hub's sites may have any settings
        return {point.metric for point in catalogue.points}
    family = (config.plugins if config else Plugins()).family(catalogue.type)
    given = [device.settings for device in config.devices.values() if device.family is family] if config else []
    defaults = family.settings.model_construct()  # type: ignore[call-arg]  # no point depends on the type or url
    return {point.metric for settings in given or [defaults] for point in family.points(settings)}


def _types(request: ExportRequest, catalogue: Catalogue) -> str:
    """A matcher for the devices of a dashboard. A profile may have any name that is not a family's."""
    if catalogue.generic:
        return f'type!~"{"|".join(other.type for other in request.catalogues if not other.generic)}"'
    return f'type="{catalogue.type}"'


def _worst_alarm(only: str, legend: str) -> Json:
    """A row for each device: down or well, unless it has an alarm that is not shelved."""
    levels = list(enumerate(reversed(Severity), 2))
    raised = (
        f'({own.ALARM_ACTIVE.name}{{{_CHOSEN},severity="{severity}"}} > {own.ALARM_SHELVED.name}) * 0 + {level}'
        for level, severity in levels
    )
    worst = f"max by (instance, device) ({' or '.join([f'{own.DEVICE_UP.name}{{{_CHOSEN}}}', *raised])})"
    states = [("Down", _GRAY), ("Well", "green"), *((in_words(s), _SEVERITY_COLORS[s]) for _, s in levels)]
    return timeline("Worst alarm", {worst + only: legend}, states)


def _emergencies() -> Json:
    """While a bridge cannot be scraped, those that the rules remember: an empty table would say that all is well."""
    keys = "|".join(key for key, alarm in UNIT_ALARMS.items() if alarm.severity is Severity.CRITICAL)
    shown, remembered = (f'{name}{{{_CHOSEN},alarm=~"{keys}"}}' for name in (own.ALARM_OPEN.name, OPEN_ALARMS))
    panel = calls_table("Active emergencies", f"{shown} > 0 or ({remembered} > 0 unless on ({KIND}) {shown})")
    return panel | {"description": "A row with no time stands for units that are listed only by the bridge itself."}


def _overview(request: ExportRequest) -> Json:
    def of(metric: own.Own) -> str:
        return f"{metric.name}{{{_CHOSEN}}}"

    device = "{{device}} ({{instance}})"
    by_alarm = f"sum by (instance, device, alarm) ({of(own.ALARM_ACTIVE)})"
    all_alarms = f"sum by (instance) ({own.ALARMS.name}{_BRIDGES})"
    panels = [
        stat("Devices up", f"sum({of(own.DEVICE_UP)})"),
        stat("Devices down", f"sum(1 - {of(own.DEVICE_UP)})", "red"),
        *(
            stat(f"{in_words(s)} alarms", f'sum({own.ALARMS.name}{{instance=~"$instance",severity="{s}"}})', color)
            for s, color in _SEVERITY_COLORS.items()
        ),
        _emergencies(),
        timeline(
            "Alarms",
            {f"clamp_max({by_alarm}, 1) or clamp_max({all_alarms}, 1)": "{{instance}} {{device}} {{alarm}}"},
            [("None", "green"), ("Active", "red")],
        ),
        _worst_alarm("", device),
        table("Devices", f"{of(own.DEVICE_INFO)} * on (instance, device) group_left {of(own.DEVICE_UP)}", "up", 24),
        graph("Events per minute", {_per_minute(of(own.EVENTS), "event_type"): "{{event_type}}"}),
        graph("Commands per minute", {_per_minute(own.COMMANDS.name + _BRIDGES, "status"): "{{status}}"}),
    ]
    if not request.config or request.config.devices:  # a hub polls nothing of its sites'
        failures = _per_minute(of(own.POLL_ERRORS), "instance, device")
        panels += [
            graph("Poll time", {of(own.POLL_DURATION): device}, DURATION.unit),
            graph("Failed polls per minute", {failures: device}),
        ]
    if not request.config or request.config.sections.keys() - {"http"}:
        destination = "{{destination}} ({{instance}})"
        panels += [
            graph("Events that wait for delivery", {own.BACKLOG.name + _BRIDGES: destination}),
            graph("Age of the oldest event that waits", {own.BACKLOG_AGE.name + _BRIDGES: destination}, DURATION.unit),
        ]
    memory = f"process_resident_memory_bytes{_BRIDGES} and on (instance) {own.BRIDGE_INFO.name}"
    panels.append(graph("The bridge's memory", {memory: "{{instance}}"}, "bytes"))
    variables = [
        variable("instance", "Bridge", own.BRIDGE_INFO.name),
        variable("device", "Device", own.DEVICE_INFO.name + _BRIDGES),
    ]
    return dashboard("radiobridge-overview", "radiobridge overview", variables, panels)


def _per_minute(series: str, by: str) -> str:
    return f"sum by ({by}) (rate({series}[$__rate_interval])) * 60"


class _Family:
    """Main readings and sensors with limits are drawn over time, if they are expected. The rest, but for details, are
    in one table, so that no panel stands empty.
    """

    def __init__(self, catalogue: Catalogue, expected: set[Metric], types: str) -> None:
        self._catalogue = catalogue
        self._expected = expected
        self._types = types
        self._last_page = last_page_points(catalogue)
        self._devices = f"{own.DEVICE_INFO.name}{{{_CHOSEN},{types}}}"
        # Shared metrics have the same name in every family.
        self._only = f" and on (instance, device) {self._devices}"

    def dashboard(self) -> Json:
        catalogue = self._catalogue
        bridges = f"{own.DEVICE_INFO.name}{{{self._types}}}"
        variables = [
            variable("instance", "Bridge", bridges, several=False),
            variable("device", "Device", f'{bridges[:-1]},instance=~"$instance"}}'),
        ]
        return dashboard(f"radiobridge-{catalogue.type}", catalogue.title, variables, self._panels())

    def _panels(self) -> Iterator[Json]:
        catalogue = self._catalogue
        points = [p for p in (*catalogue.points, *catalogue.templates) if p.prominence is not Prominence.DETAIL]
        points = [point for point in points if point not in self._last_page]
        with_limits = set() if catalogue.generic else {point.metric.of for point in catalogue.points}
        drawn: dict[Metric, Point] = {}
        for point in points:
            matters = point.prominence is Prominence.MAIN or point.metric in with_limits
            if matters and point.metric in self._expected and point.metric.kind is not Kind.TEXT:
                drawn.setdefault(point.metric, point)
        yield table("Devices", self._devices)
        yield _worst_alarm(self._only, "{{device}}")
        yield from self._last_page_panels()
        if flags := [point for point in drawn.values() if point.metric.kind is Kind.FLAG]:
            lines = {self._query(p.metric): f"{self._legend(p.metric)} {in_words(p.metric.name)}" for p in flags}
            yield timeline("State", lines, [("No", _GRAY), ("Yes", "blue")])
        for metric, point in drawn.items():
            title = in_words(metric.name) if point.group else point.title
            if metric.kind is Kind.CHOICE:
                yield self._choice(title, point) | {"description": metric.description}
            elif metric.kind is Kind.COUNTER and metric.unit is not Unit.WATT_HOURS:
                line = f"rate({metric_name(metric)}{{{_CHOSEN}}}[$__rate_interval]) * 60{self._only}"
                yield graph(f"{title} per minute", {line: self._legend(metric)}, format_of(metric).unit)
            elif metric.kind is not Kind.FLAG:
                held = any(point.metric == metric for point in self._last_page)
                yield self._graph(title, metric, f',sensor!~"{SENSOR_PREFIX}.*"' if held else "")
        if catalogue.events:
            events = _per_minute(f"{own.EVENTS.name}{{{_CHOSEN}}}", "instance, device, event_type")
            yield graph("Events per minute", {events + self._only: "{{device}} {{event_type}}"})
        rest = {p.metric for p in points if p.metric not in drawn and not p.metric.on_air and not p.metric.role}
        if rest:
            yield self._other_readings(rest)

    def _last_page_panels(self) -> Iterator[Json]:
        """The graphs also have the pages that fell between two scrapes."""
        for point in self._last_page:
            query = self._query(point.metric, f',sensor="{point.instance}"' if point.instance else "")
            what = point.title.removeprefix("Last ").removeprefix("page ")
            yield reading(f"Last page: {what}", query, format_of(point.metric))
        for metric in dict.fromkeys(point.metric for point in self._last_page if point.instance):
            yield self._graph(f"{in_words(metric.name)} of the last page", metric, f',sensor=~"{SENSOR_PREFIX}.*"')

    def _graph(self, title: str, metric: Metric, matchers: str) -> Json:
        form = format_of(metric)
        panel = graph(title, {self._query(metric, matchers): self._legend(metric)}, form.unit, decimals=form.decimals)
        return panel | {"description": metric.description}

    def _other_readings(self, metrics: set[Metric]) -> Json:
        queries: dict[Format, str] = {}
        for form in sorted(set(map(format_of, metrics)), key=lambda form: (form is PLAIN, form.title)):
            names = "|".join(sorted(metric_name(metric) for metric in metrics if format_of(metric) is form))
            series = f'{{__name__=~"{names}",{_CHOSEN}}}'
            if form is PLAIN:  # of a choice, only the state that holds
                series = f'({series} unless {series[:-1]},{STATE}!=""}} == 0)'
            queries[form] = f'label_replace({series}{self._only}, "reading", "$1", "__name__", "{PREFIX}(.*)")'
        return readings_table("Other readings", queries)

    def _query(self, metric: Metric, matchers: str = "") -> str:
        return f"{metric_name(metric)}{{{_CHOSEN}{matchers}}}{self._only}"

    def _choice(self, title: str, point: Point) -> Json:
        """The state set becomes the number of the state that holds, which the panel turns back into its word."""
        states = list(dict.fromkeys((*point.metric.choices, OTHER)))
        name = metric_name(point.metric)
        numbered = " or ".join(f'{name}{{{_CHOSEN},{STATE}="{state}"}} * {n}' for n, state in enumerate(states))
        words = list(zip(map(in_words, states), itertools.cycle(_STATE_COLORS)))
        return timeline(title, {f"sum without ({STATE}) ({numbered}){self._only}": self._legend(point.metric)}, words)

    def _legend(self, metric: Metric) -> str:
        points = (*self._catalogue.points, *self._catalogue.templates)
        labels = sorted({instance_label(point) for point in points if point.metric == metric and point.group})
        return " ".join("{{" + label + "}}" for label in ("device", *labels))
