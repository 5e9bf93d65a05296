"""`python -m tests.support.bad_card FILE ARGUMENT...` is `unpaced ARGUMENT...` on a card that can go bad.

While FILE says `hangs`, whatever makes a write last blocks. While it says `read-only`, that fails.
"""

import errno
import functools
import os
import sqlite3
import sys
import time
from pathlib import Path

from tests.support.unpaced import main


def _touch_the_card(error):
    while True:
        try:
            trouble = FILE.read_text()
        except FileNotFoundError:
            return
        if trouble == "read-only":
            raise error
        time.sleep(0.02)


def _guarded(function):
    def guarded(*arguments, **named):
        _touch_the_card(OSError(errno.EROFS, os.strerror(errno.EROFS)))
        return function(*arguments, **named)

    return guarded


class Connection(sqlite3.Connection):
    def execute(self, statement, *parameters):
        self._guard(statement)
        return super().execute(statement, *parameters)

    def executescript(self, script):
        self._guard(script)
        return super().executescript(script)

    def commit(self):
        self._guard("COMMIT")
        super().commit()

    def _guard(self, statements):
        if "COMMIT" in statements:
            _touch_the_card(sqlite3.OperationalError("attempt to write a readonly database"))


if __name__ == "__main__":
    FILE = Path(sys.argv.pop(1))
    sqlite3.connect = functools.partial(sqlite3.connect, factory=Connection)
    for name in ("fsync", "fdatasync", "rename", "replace"):
        setattr(os, name, _guarded(getattr(os, name)))
    main()
