"""The `radiobridge` command."""

import errno
import io
import os
import sys

from bridge.errors import BridgeError, UsageError, cause


def main() -> None:
    if sys.platform == "win32":
        sys.exit("radiobridge does not run on Windows itself; run `wsl --install`, and install radiobridge in WSL")
    from bridge.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an alias or a unit may not fit the terminal's alphabet
    try:
        try:
            app(prog_name="radiobridge")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if error.filename or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EPIPE):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        sys.exit(1 if error.errno == errno.EPIPE else f"cannot write the output: {cause(error)}")
    except BridgeError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
