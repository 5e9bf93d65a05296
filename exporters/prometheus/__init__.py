"""Prometheus: /metrics and /healthz, and the files that Prometheus and Grafana need."""

from exporters.prometheus.exporter import PrometheusExporter

__all__ = ["PrometheusExporter"]
