"""`radiobridge export home-assistant`: the blueprints, and the same as plain automations."""

import json
import re
import textwrap
from importlib.resources import files
from typing import Any

from ruamel.yaml import YAML

from bridge.exporter import ExportRequest

_HEAD = """\
# Made by `radiobridge export home-assistant`. These are its two blueprints as plain automations, for
# Home Assistant's automations.yaml. The second is for a bridge named hilltop with a transmitter tx1.
"""
# For each blueprint: the automation's name, and the inputs that have no default.
_AUTOMATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "emergency": ("Notify on an emergency", {}),
    "hot_pa": (
        "Lower the power when the PA is hot",
        {"temperature": "sensor.hilltop_tx1_pa_temperature", "setpoint": "number.hilltop_tx1_power_setpoint"},
    ),
}


def export_home_assistant(request: ExportRequest) -> dict[str, str]:
    texts = {name: (files(__package__) / "blueprints" / f"{name}.yaml").read_text("utf-8") for name in _AUTOMATIONS}
    return {f"blueprints/automation/radiobridge/{name}.yaml": text for name, text in texts.items()} | {
        "automations.yaml": "\n".join([_HEAD, *(_automation(name, text) for name, text in texts.items())])
    }


def _automation(name: str, blueprint: str) -> str:
    """As text, so that it keeps its comments. A blueprint's first empty line ends its description."""
    head, _, body = blueprint.partition("\n\n")
    alias, given = _AUTOMATIONS[name]
    inputs = {key: its.get("default") for key, its in YAML(typ="safe").load(head)["blueprint"]["input"].items()} | given
    body = re.sub(r"!input (\w+)", lambda match: json.dumps(inputs[match[1]]), body)
    return f"- id: radiobridge_{name}\n  alias: {alias}\n{textwrap.indent(body, '  ')}"
