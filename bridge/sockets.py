"""Sockets that work on macOS too, where some of Linux's options do not exist."""

import contextlib
import socket


def tune_tcp(connection: socket.socket, **options: int) -> None:
    """Set those of the options that this system has."""
    for name, value in options.items():
        with contextlib.suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def udp_socket(family: socket.AddressFamily) -> socket.socket:
    """One that does not block."""
    made = socket.socket(family, socket.SOCK_DGRAM)
    made.setblocking(False)
    return made
