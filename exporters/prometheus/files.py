"""What the exported files have in common."""

import math

from bridge.exporter import ExportRequest


def scrape_interval(request: ExportRequest) -> str:
    """As often as the quickest device is polled, within reason. A hub's scrape is big."""
    if not request.config:
        return "5s"
    if request.config.is_hub:
        return "15s"
    quickest = min((device.settings.interval for device in request.config.devices.values()), default=5)
    return f"{min(max(math.ceil(quickest), 5), 30)}s"
