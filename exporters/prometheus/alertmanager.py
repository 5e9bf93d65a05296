"""The exported `alertmanager.yml`."""

from bridge.vocabulary import UNIT_ALARMS
from bridge.yaml_text import yaml_text
from exporters.prometheus.scrape_config import MADE

RECEIVER = "noc"
_ADVICE = f"""{MADE} Another export replaces this file, with your edits.
Nobody is told until you give the receiver at the end a way to reach them.
A unit's call has messages of its own, which go at once. Add no inhibit rule that could match one."""
_EXAMPLE = """\
    # Take the comment marks off these two lines and put in your address, or add email_configs or the like.
    # webhook_configs:
    #   - url: https://pager.example/hook
"""


def alertmanager_config() -> str:
    calls = {
        "matchers": [f'alarm=~"{"|".join(UNIT_ALARMS)}"'],
        # Not by `since`: if a unit calls again as it is acknowledged, its last message must not say "resolved".
        "group_by": ["instance", "site", "device", "alarm", "unit_id"],
        "group_wait": "0s",
        "group_interval": "1s",
        "routes": [{"matchers": ['severity="critical"'], "repeat_interval": "5m"}],
    }
    route = {
        "receiver": RECEIVER,
        "group_by": ["alertname", "instance"],
        "group_wait": "5s",
        "group_interval": "30s",
        "repeat_interval": "4h",
        "routes": [calls],
    }
    return yaml_text(_ADVICE, {"route": route, "receivers": [{"name": RECEIVER}]}) + _EXAMPLE
