"""Which links a bridge on this machine is using, so that a command does not take one from it.

A serial server drops its old connection for a new one, and a decoder does not repeat what it says meanwhile. A claim is
a name in Linux's abstract socket namespace: it needs no disk, every user sees it, and it ends with its process.
"""

import contextlib
import hashlib
import os
import socket
from collections import Counter

from bridge.links.url import LinkUrl

IN_USE = "a running radiobridge uses this link, and would lose it to a second connection; stop it first"
_ours: dict[bytes, socket.socket] = {}
_users: Counter[bytes] = Counter()  # the units on a bus share one claim


def _name(url: LinkUrl | str) -> bytes:
    port = url if isinstance(url, str) else url.port
    return b"\0radiobridge-link-" + hashlib.sha256(os.fsencode(port)).hexdigest().encode()


def claim(url: LinkUrl | str) -> contextlib.ExitStack:
    """Close the result to end the claim. One that cannot be made stops nothing. Text names any other kind of peer."""
    held = contextlib.ExitStack()
    if isinstance(url, str) or url.scheme not in ("replay", "snmp"):  # an agent answers any number of managers
        with contextlib.suppress(OSError), contextlib.ExitStack() as failure:
            if (name := _name(url)) not in _ours:
                (holder := failure.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))).bind(name)
                _ours[name] = holder
                failure.pop_all()
            _users[name] += 1
            held.callback(_release, name)
    return held


def _release(name: bytes) -> None:
    _users[name] -= 1
    if not _users[name]:
        del _users[name]
        _ours.pop(name).close()


def claimed_elsewhere(url: LinkUrl | str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return _name(url) not in _ours and probe.connect_ex(_name(url)) == 0
