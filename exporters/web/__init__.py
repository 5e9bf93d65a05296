"""The status page, and the JSON that it is drawn from."""

from exporters.web.exporter import WebExporter

__all__ = ["WebExporter"]
