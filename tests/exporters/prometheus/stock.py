"""The devices' series through a stock prometheus-client collector: the measure of the fast path's answers and speed.

It shares no code with the exporter, and so knows only ordinary names.
"""

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from bridge.model import Kind, Unit

SUFFIXES = {unit: f"_{unit.name.lower()}" for unit in Unit} | {
    Unit.NONE: "",
    Unit.PERCENT: "_ratio",
    Unit.WATT_HOURS: "_watthours",
}


class StockCollector:
    def __init__(self, devices, label_points=()):
        self.devices, self.label_points = devices, label_points

    def collect(self):
        families = {}
        for device in self.devices:
            for key, value in device.values.items():
                point = device.points[key]
                metric = point.metric
                if metric.kind is Kind.TEXT and metric.on_air and metric.name not in self.label_points:
                    continue
                if not (family := families.get(metric.name)):
                    name = f"radiobridge_{metric.name}" + (
                        "_info" if metric.kind is Kind.TEXT else SUFFIXES[metric.unit]
                    )
                    kind = CounterMetricFamily if metric.kind is Kind.COUNTER else GaugeMetricFamily
                    family = families[metric.name] = kind(name, metric.description)
                name = family.name + ("_total" if metric.kind is Kind.COUNTER else "")
                labels = {"device": device.id} | ({point.group.label: point.instance} if point.instance else {})
                if metric.kind is Kind.TEXT:
                    family.add_sample(name, labels | {metric.name: value}, 1)
                elif metric.kind is Kind.CHOICE:
                    for state in (*metric.choices, "other"):
                        family.add_sample(name, labels | {"state": state}, state == value)
                else:
                    family.add_sample(name, labels, value / 100 if metric.unit is Unit.PERCENT else value)
        return families.values()


def stock_text(devices, label_points=()):
    registry = CollectorRegistry()
    registry.register(StockCollector(devices, label_points))
    return generate_latest(registry).decode()
