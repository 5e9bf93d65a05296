"""Failures whose cause we can name. The command line prints them without a traceback."""

import difflib
import os
import socket
from collections.abc import Iterable


class BridgeError(Exception):
    """A device or a service failed: exit status 1."""


class UsageError(BridgeError):
    """Bad usage or a bad config: exit status 2."""


class NoSuchThing(UsageError):
    """A question names a device or a point of which nothing is known."""


class CannotListen(BridgeError):
    """A port cannot be opened."""


class NotTried(BridgeError):
    """To try it could have disturbed a running bridge."""


class DeviceError(BridgeError):
    """An exchange with a device did not give what was asked for."""


class LinkDown(DeviceError):
    """The link could not be opened, or has closed."""


class NoReply(DeviceError):
    """The device did not answer in time."""


class BadReply(DeviceError):
    """The device answered something that makes no sense."""


class Mismatch(BadReply):
    """The device answers, but the config does not fit it."""


class Rejected(DeviceError):
    """The device said no. A command that ends so is `failed`."""


class Refused(DeviceError):
    """We chose not to send it. A command that ends so is `refused`."""


def cause(error: BaseException) -> str:
    """An exception in words, without errno numbers and repeated paths."""
    if isinstance(error, socket.gaierror):
        return f"name lookup failed ({error.strerror})"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return str(error) or ("timed out" if isinstance(error, TimeoutError) else type(error).__name__)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the list."""
    known = sorted(known)
    if nearest := difflib.get_close_matches(word.lower()[:100], known, n=1, cutoff=0.5):
        return f"did you mean {nearest[0]}?"
    if not known:
        return "there are none"
    return "choose from " + ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
