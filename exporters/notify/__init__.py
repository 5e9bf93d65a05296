"""Tells people of alarms: by e-mail, by webhook, and through apprise."""

from exporters.notify.exporter import NotifyExporter

__all__ = ["NotifyExporter"]
