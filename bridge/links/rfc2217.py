"""pyserial's RFC 2217 client blocks, so two threads join it to a socket that the loop can watch."""

import contextlib
import socket
import threading
from typing import Any

from bridge.links.link import Link

MAX_BACKLOG = 65536  # pyserial queues without limit whatever the bridge does not take
_NOT_SPOKEN = "the server does not speak RFC 2217; try tcp:// or telnet://"
_FAILURES = {
    "does not seem to support RFC2217": _NOT_SPOKEN,
    "does not accept parameter change": f"the port is busy or missing, or {_NOT_SPOKEN}",
    "waiting for option 'control'": "the server does not confirm DTR and RTS; end the url with ?ign_set_control",
}


def in_our_words(error: Exception) -> Exception:
    """A failed negotiation, which pyserial reports with a dump of its own state. Any other error stays as it is."""
    return next((ValueError(ours) for theirs, ours in _FAILURES.items() if theirs in str(error)), error)


def open_rfc2217(port: Any) -> Link:
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    ending = threading.Event()

    def receive() -> None:
        with contextlib.suppress(OSError):
            while not ending.is_set() and (waiting := port.in_waiting) < MAX_BACKLOG:
                theirs.sendall(port.read(waiting or 1))
        with contextlib.suppress(OSError):
            theirs.shutdown(socket.SHUT_RDWR)

    def send() -> None:
        receiver = threading.Thread(target=receive, name="rfc2217 in", daemon=True)
        receiver.start()
        with contextlib.suppress(OSError):
            while data := theirs.recv(4096):
                port.write(data)
        ending.set()
        receiver.join()
        theirs.close()
        port.close()

    threading.Thread(target=send, name="rfc2217 out", daemon=True).start()
    return Link(ours.fileno(), ours.close)
