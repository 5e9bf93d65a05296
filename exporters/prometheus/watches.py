"""The rules for what the bridge raises no alarm about: its own health, and a transmitter's last page."""

from typing import NamedTuple

from bridge.exporter import ExportRequest
from bridge.last_page import last_page_points
from bridge.model import Severity
from exporters.prometheus import own
from exporters.prometheus.promql import DEVICE, outside_maintenance
from exporters.prometheus.scrape_config import JOB

_LAST_POWER = 'radiobridge_power_watts{sensor="last_forward"}'
_LAST_VSWR = 'radiobridge_vswr_ratio{sensor="last_isolator"}'
_AGE = "radiobridge_last_page_age_seconds"
_SETPOINT = "radiobridge_power_setpoint_watts"
_LAST_FIRED = f'max by ({DEVICE}) (max_over_time(timestamp(ALERTS{{alertname="RadiobridgeLastPageWeak"}})[1d:1m]))'


class Watch(NamedTuple):
    """A rule, with series that must set it off within an hour, and series that must not."""

    alert: str
    expr: str
    wait: str
    severity: Severity
    summary: str
    labels: dict[str, str]  # of the series in its test
    series: dict[str, tuple[str, str]]  # by selector: the values when ill, and when well


_WATCHES = (
    Watch(
        "RadiobridgeUnreachable",
        f'up{{job="{JOB}"}} == 0',
        "1m",
        Severity.CRITICAL,
        "{{ $labels.instance }} cannot be scraped, so its alarms are not seen here",
        {"job": JOB},
        {"up": ("0x60", "1x59 0")},
    ),
    Watch(
        "RadiobridgeDestinationDown",
        f"{own.DESTINATION_UP.name} == 0",
        "5m",
        Severity.MAJOR,
        "{{ $labels.instance }} cannot reach {{ $labels.destination }}",
        {"destination": "broker"},
        {own.DESTINATION_UP.name: ("0x60", "1x57 0x2")},
    ),
    Watch(
        "RadiobridgeBacklog",
        f"{own.BACKLOG.name} > 1000",
        "10m",
        Severity.MINOR,
        "Over 1,000 events wait on {{ $labels.instance }} for {{ $labels.destination }}",
        {"destination": "broker"},
        {own.BACKLOG.name: ("0+100x60", "5x60")},
    ),
    Watch(
        "RadiobridgeBacklogOld",
        f"{own.BACKLOG_AGE.name} > 300",
        "1m",
        Severity.MAJOR,
        "An event has waited over 5 minutes on {{ $labels.instance }} for {{ $labels.destination }}",
        {"destination": "broker"},
        {own.BACKLOG_AGE.name: ("0x50 60+60x9", "0x55 60+60x4")},
    ),
    Watch(
        "RadiobridgePollsFailing",
        outside_maintenance(
            f"rate({own.POLL_ERRORS.name}[10m]) / rate({own.POLLS.name}[10m]) > 0.25"
            f" and min_over_time({own.DEVICE_UP.name}[10m]) == 1"
        ),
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
    Watch(
        "RadiobridgeCommandUnanswered",
        f'increase({own.COMMANDS.name}{{status="unknown"}}[15m]) > 0',
        "0m",
        Severity.WARNING,
        "{{ $labels.instance }} sent a command and got no answer: check what the device is set to",
        {"status": "unknown"},
        {own.COMMANDS.name: ("0x55 1x4", "1x60")},
    ),
)
# Neither fires because a page is old, as a site may be quiet for days. Each lasts until a good page.
_LAST_PAGE = (
    Watch(
        "RadiobridgeLastPageWeak",
        # The setting may have been raised since the page, so it begins only by the setting that the page had.
        # It goes on if it has fired for this page, which a scrape may bring two minutes late.
        outside_maintenance(
            f"{_LAST_POWER} < on ({DEVICE}) group_left () {_SETPOINT} / 2 and on ({DEVICE}) ("
            f"{_LAST_POWER} < on ({DEVICE}) min_over_time({_SETPOINT}[15m]) / 2 and on ({DEVICE}) {_AGE} < 600"
            f" or {_LAST_FIRED} > on ({DEVICE}) time() - {_AGE} + 120)"
        ),
        "0m",
        Severity.MAJOR,
        "{{ $labels.device }} on {{ $labels.instance }}: The last page went out with under half the power that is set",
        {"device": "tx1"},
        # The ill one misses a scrape. The well one had a weak page, then a good one, and then its setting was raised.
        {
            _LAST_POWER: ("245x9 60x29 stale 60x19", "10x9 49x50"),
            _SETPOINT: ("250x39 stale 250x19", "50x14 250x45"),
            _AGE: ("0x10 60+60x28 stale 1860+60x19", "0x10 60+60x49"),
        },
    ),
    Watch(
        "RadiobridgeLastPageVswr",
        outside_maintenance(f"{_LAST_VSWR} > 2"),
        "0m",
        Severity.MINOR,
        "{{ $labels.device }} on {{ $labels.instance }}: The last page had a VSWR over 2. Check the antenna system.",
        {"device": "tx1"},
        {_LAST_VSWR: ("1.15x9 2.2x50", "2.2x9 1.9x50")},
    ),
)


def watches(request: ExportRequest) -> tuple[Watch, ...]:
    return _WATCHES + _LAST_PAGE if any(map(last_page_points, request.used)) else _WATCHES
