"""What the exported files have in common."""

import io
import math
from typing import Any

from ruamel.yaml import YAML

from bridge.exporter import ExportRequest


def yaml_text(comment: str, data: Any) -> str:
    writer, text = YAML(), io.StringIO()
    writer.width = 1000
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.representer.ignore_aliases = lambda data: True
    writer.dump(data, text)
    return "".join(f"# {line}\n" for line in comment.splitlines()) + text.getvalue()


def scrape_interval(request: ExportRequest) -> str:
    """As often as the quickest device is polled, within reason. A hub's scrape is big."""
    if not request.config:
        return "5s"
    if any(exporter.adds_devices for exporter in request.config.exporters):
        return "15s"
    quickest = min((device.settings.interval for device in request.config.devices.values()), default=5)
    return f"{min(max(math.ceil(quickest), 5), 30)}s"
