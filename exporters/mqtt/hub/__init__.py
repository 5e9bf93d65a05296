"""One bridge at the NOC that stands for all the sites on its broker."""

from exporters.mqtt.hub.exporter import Hub

__all__ = ["Hub"]
