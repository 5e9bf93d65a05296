"""Writes the YAML of exported files."""

import io
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import walk_tree


def yaml_text(comment: str, data: Any) -> str:
    writer, text = YAML(), io.StringIO()
    writer.width = 10_000
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.representer.ignore_aliases = lambda data: True
    walk_tree(data)  # scripts as blocks
    writer.dump(data, text)
    return "".join(f"# {line}\n" for line in comment.splitlines()) + text.getvalue()
