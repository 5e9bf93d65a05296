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


def needs_extra(extra: str) -> str:
    """How to get an optional dependency, however radiobridge was installed."""
    return f"the extra `{extra}`: install radiobridge again with --force, and [{extra}] after the package's name"


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the list."""
    known = sorted(known)
    word = word.lower()[:100]
    slips, alike = (difflib.get_close_matches(word, known, n=1, cutoff=cutoff) for cutoff in (0.8, 0.5))
    if meant := slips or _made_with(word, known) or alike:
        return f"did you mean {' or '.join(filter(None, (', '.join(meant[:-1]), meant[-1])))}?"
    if not known:
        return "there are none"
    return "choose from " + ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")


def _made_with(word: str, known: list[str]) -> list[str]:
    """The plainest of the names that hold the word, as `isolator_vswr` holds `vswr`."""
    holding = [name for name in known if word and f"_{word}_" in f"_{name}_"]
    fewest = min((name.count("_") for name in holding), default=0)
    return [name for name in holding if name.count("_") == fewest][:12]
