"""The few series about the bridge as a whole, as a prometheus-client collector."""

from collections import Counter
from collections.abc import Iterable, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bridge import __version__
from bridge.commands import Status
from bridge.exporter import ExporterHost
from bridge.model import Severity
from exporters.prometheus import own


def _family(metric: own.Own, labels: list[str], values: Mapping[tuple[str, ...], float]) -> Metric:
    family = (CounterMetricFamily if metric.is_counter else GaugeMetricFamily)(metric.name, metric.help, labels=labels)
    for label_values, value in values.items():
        family.add_metric(label_values, value)
    return family


class BridgeHealth(Collector):
    def __init__(self, bridge: ExporterHost) -> None:
        self._bridge = bridge

    def collect(self) -> Iterable[Metric]:
        bridge, journal = self._bridge, self._bridge.journal
        alarms = Counter(alarm.severity for alarm in bridge.alarms if not alarm.shelved_until)
        yield _family(own.BRIDGE_INFO, ["name", "version"], {(bridge.name, __version__): 1})
        yield _family(own.ALARMS, ["severity"], {(severity.value,): alarms[severity] for severity in Severity})
        yield _family(own.COMMANDS, ["status"], {(status.value,): bridge.gate.results[status] for status in Status})
        yield _family(own.JOURNAL_WRITABLE, [], {(): not journal.failure})
        yield _family(own.JOURNAL_LOST, [], {(): journal.lost})
        if maintenance := bridge.alarms.maintenance.ends():
            yield _family(own.MAINTENANCE, ["device"], {(key,): until for key, until in maintenance.items()})
        if destinations := journal.destinations.values():
            yield _family(own.DESTINATION_UP, ["destination"], {(d.name,): d.connected for d in destinations})
            yield _family(own.BACKLOG, ["destination"], {(d.name,): d.backlog for d in destinations})
            yield _family(own.BACKLOG_AGE, ["destination"], {(d.name,): d.backlog_age for d in destinations})
