"""The site's entry point: `launch SABOTAGE,SABOTAGE run -c FILE`. Its disk hangs while `hung` lies beside FILE."""

import os
import select
import sys
from pathlib import Path

from bridge.cli import main
from bridge.journal.database import Database
from bridge.journal.tail import Tail
from tests.soak import sabotage


def hang_while(flag):
    """SQLite's own fsync is out of Python's reach, so the whole commit waits in its place."""

    def wait(write, *arguments, **named):
        while flag.exists():
            select.select([], [], [], 0.05)  # under libfaketime, `time.sleep` fails
        return write(*arguments, **named)

    sabotage.wrap(Database, "commit")(wait)
    sabotage.wrap(Tail, "add")(wait)
    sabotage.wrap(os, "fsync")(wait)


if __name__ == "__main__":
    hang_while(Path(sys.argv[-1]).with_name("hung"))
    for name in filter(None, sys.argv.pop(1).split(",")):
        getattr(sabotage, name)()
    main()
