"""The pieces of PromQL that keep an alert true while its bridge cannot be scraped, and that the rules share."""

from exporters.prometheus import own

BRIDGE = "job, instance"
DEVICE = f"{BRIDGE}, device"
KIND = f"{DEVICE}, alarm"
OPEN_ALARMS = "radiobridge:alarm_open:held"
FURTHER_CALLS = "radiobridge:further_call:held"


def outdated(name: str) -> str:
    """The series that the last good scrape did not have. A Prometheus that restarts shows them for five minutes."""
    return f"timestamp({name}) < on ({BRIDGE}) group_left () max by ({BRIDGE}) (timestamp({own.BRIDGE_INFO.name}))"


def before(record: str) -> str:
    """What a recording rule gave the last time, even if Prometheus has been stopped for up to an hour since."""
    return f"(last_over_time({record}[1h]) > 0)"


def held(record: str) -> str:
    """A recording rule's last choice. It keeps a series while scrapes fail, and ends it with a 0 when one succeeds."""
    return f"{before(record)} * on ({BRIDGE}) group_left () (1 - max by ({BRIDGE}) (up))"


def outside_maintenance(expr: str) -> str:
    """Without the devices that are under maintenance, their own or their site's, and without the label `sensor`."""
    scopes = f'label_replace({own.MAINTENANCE.name}, "scope", "$1", "device", "(.*)")'
    of_site = f'label_replace({expr}, "scope", "${{1}}bridge", "device", "([^.]*[.])?.*")'
    return f"max without (scope, sensor) ({of_site} unless on ({BRIDGE}, scope) {scopes} unless on ({DEVICE}) {scopes})"
