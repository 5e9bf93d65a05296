"""The `radiobridge` command."""

import sys

from bridge.errors import BridgeError, UsageError


def main() -> None:
    from bridge.cli.app import app

    try:
        app(prog_name="radiobridge")
    except BridgeError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
