"""Exports the files for Prometheus and Grafana, and reads those that we ship."""

import json

from ruamel.yaml import YAML

from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from exporters.prometheus import PrometheusExporter
from tests.support.beacon import CATALOGUE
from tests.support.programs import ROOT


def installed():
    return Plugins().catalogues()


def export(what, folder, config=None):
    """Write them, and return what each holds."""
    files = PrometheusExporter.exports[what](
        ExportRequest((*installed(), CATALOGUE) if config else installed(), config)
    )
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return {
        name: YAML(typ="safe").load(text) if name.endswith("yml") else json.loads(text) for name, text in files.items()
    }


def shipped_boards():
    paths = sorted((ROOT / "config/grafana/dashboards").glob("*.json"))
    return {path.stem.removeprefix("radiobridge-"): json.loads(path.read_text()) for path in paths}


def shipped_panel(board, title):
    [panel] = [panel for panel in shipped_boards()[board]["panels"] if panel["title"] == title]
    return panel
