"""The `radiobridge` command."""

import io
import sys

from bridge.errors import BridgeError, UsageError


def main() -> None:
    from bridge.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an alias or a unit may not fit the terminal's alphabet
    try:
        app(prog_name="radiobridge")
    except BridgeError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
