"""Which links a bridge on this machine is using, so that a command does not take one from it.

A serial server drops its old connection for a new one, and a decoder does not repeat what it says meanwhile. A claim is
a name in Linux's abstract socket namespace: it needs no disk, every user sees it, and it ends with its process.
"""

import contextlib
import hashlib
import os
import socket

from bridge.links.url import NETWORK_SCHEMES, LinkUrl

IN_USE = "a running radiobridge uses this link, and would lose it to a second connection; stop it first"
_ours: set[bytes] = set()


def _name(url: LinkUrl | str) -> bytes:
    if not isinstance(url, str):
        url = f"{url.scheme == 'udp'} {url.endpoint}" if url.scheme in NETWORK_SCHEMES else os.path.realpath(url.path)
    return b"\0radiobridge-link-" + hashlib.sha256(os.fsencode(url)).hexdigest().encode()


def claim(url: LinkUrl | str) -> contextlib.ExitStack:
    """Close the result to end the claim. One that cannot be made stops nothing. Text names any other kind of peer."""
    held = contextlib.ExitStack()
    if isinstance(url, str) or url.scheme != "replay":
        with contextlib.suppress(OSError):
            held.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)).bind(name := _name(url))
            _ours.add(name)
            held.callback(_ours.discard, name)
    return held


def claimed_elsewhere(url: LinkUrl | str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return _name(url) not in _ours and probe.connect_ex(_name(url)) == 0
