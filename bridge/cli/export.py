"""`radiobridge export`."""

import json
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from bridge.cli.service import export_service
from bridge.config.load import load_config
from bridge.config.schema import config_schema, profile_schema
from bridge.errors import BridgeError, UsageError, cause, suggest
from bridge.exporter import ExportRequest, SecretText
from bridge.plugins import Plugins

_NEXT = {
    "service": "To install the service:\n\n  sudo sh {folder}/install.sh",
    "mibs": "For names in net-snmp's tools:\n\n  export MIBDIRS={folder}:{folder}/base MIBS=ALL",
}


def export_files(what: str, folder: Path, config: Path | None) -> None:
    plugins = Plugins()

    def schema(request: ExportRequest) -> dict[str, str]:
        schemas = {
            "radiobridge.schema.json": config_schema(plugins),
            "radiobridge-profile.schema.json": profile_schema(plugins),
        }
        return {name: json.dumps(found, indent=2) + "\n" for name, found in schemas.items()}

    exports: dict[str, Callable[[ExportRequest], Mapping[str, str]]] = {"schema": schema, "service": export_service}
    for exporter in plugins.exporters():
        exports |= exporter.exports
    if what not in exports:
        raise UsageError(f"cannot export {what}; {suggest(what, exports)}")
    request = ExportRequest(plugins.catalogues(), load_config(config, plugins) if config else None)
    for name, text in exports[what](request).items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(text, SecretText):
                (folder / name).touch(0o600)  # one that is there keeps the rights that its owner gave it
            (folder / name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise BridgeError(f"cannot write {folder / name}: {cause(error)}") from None
        print(folder / name)
    if what in _NEXT:
        sys.stdout.flush()
        print("\n" + _NEXT[what].format(folder=shlex.quote(str(folder.absolute()))), file=sys.stderr)
