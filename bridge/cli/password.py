"""`radiobridge password`."""

import getpass
import sys

from bridge.access.passwords import hash_password
from bridge.errors import UsageError

SHORT = 10  # characters


def print_hash() -> None:
    """A script can pipe the password in. It is never an argument, which every user of the machine could see."""
    try:
        password = _typed() if sys.stdin.isatty() else sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
    except (EOFError, UnicodeDecodeError):
        raise UsageError("expected the password as one line of UTF-8 text") from None
    if not password:
        raise UsageError("the password is empty")
    print(hash_password(password))


def _typed() -> str:
    password = getpass.getpass("New password: ")
    if password != getpass.getpass("The same again: "):
        raise UsageError("the two differ")
    if 0 < len(password) < SHORT:
        print("That is short enough to guess. Four unrelated words would be better.", file=sys.stderr)
    print("Put this line in the user's password_hash, and then run `radiobridge reload`:", file=sys.stderr)
    return password
