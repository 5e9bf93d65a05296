"""pyserial's RFC 2217 client blocks, so two threads join it to a socket that the loop can watch."""

import contextlib
import socket
import threading
from typing import Any

from bridge.links.link import Link


def open_rfc2217(port: Any) -> Link:
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    ending = threading.Event()

    def receive() -> None:
        with contextlib.suppress(OSError):
            while not ending.is_set():
                theirs.sendall(port.read(port.in_waiting or 1))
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
