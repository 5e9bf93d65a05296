"""Opens the link that a URL names, or says why not and what to try."""

import asyncio
import errno
import socket
import termios
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import serial

from bridge.config.fields import Endpoint
from bridge.config.settings import SerialSettings
from bridge.errors import LinkDown, cause
from bridge.links.link import Link
from bridge.links.replay import StandIn, open_replay
from bridge.links.rfc2217 import in_our_words, open_rfc2217
from bridge.links.url import LinkUrl
from bridge.sockets import tune_tcp

CONNECT_SECONDS = 5
DEAD_PEER_SECONDS = 30
# Name lookups and USB drivers can hang. With the loop's own few threads, some dead devices would delay the rest.
_THREADS = ThreadPoolExecutor(256, "link")
_ADVICE: dict[int | None, str] = {
    errno.ENOENT: "is it plugged in? `radiobridge ports` lists the serial ports",
    errno.EACCES: "add this user to the port's group, usually dialout, and log in again",
    errno.EBUSY: "another program has the port open: a second bridge, a terminal or ModemManager",
    errno.ECONNREFUSED: "check the port number, and that no other program holds the device's one connection",
    errno.EHOSTUNREACH: "check the address and the device's power",
}


async def open_link(url: LinkUrl, port: SerialSettings, stand_in: StandIn | None = None) -> Link:
    try:
        if url.scheme == "replay":
            return open_replay(Path(url.path), stand_in)
        if url.scheme == "serial":
            opened = await _open_port(url.path, port)
            return Link(opened.fileno(), lambda: _close_port(opened))
        if url.scheme == "rfc2217":
            opened = await _open_port(str(url), port)
            _notice_a_dead_peer(opened._socket)
            return open_rfc2217(opened)
        return await _connect(url)
    except (OSError, ValueError) as error:
        advice = _ADVICE.get(getattr(error, "errno", None)) if url.scheme != "replay" else None
        raise LinkDown(f"cannot open {url}: {cause(error)}" + (f"; {advice}" if advice else "")) from None


def describe_loss(url: LinkUrl, reason: str) -> str:
    if url.scheme == "snmp" and "refused" in reason:
        return f"nothing listens at {url}; turn SNMP on at the device, and check the port number"
    taken = url.over_tcp and any(word in reason for word in ("other end", "reset", "pipe"))
    advice = "; a serial server takes one connection for each port, so another program or bridge may have taken it"
    return f"lost {url}: {reason}{advice if taken else ''}"


async def _open_port(name: str, port: SerialSettings) -> Any:
    def open_it() -> Any:
        try:
            return serial.serial_for_url(
                name,
                baudrate=port.baud,
                bytesize=port.data_bits,
                parity=port.parity[0].upper(),
                stopbits=port.stop_bits,
                exclusive=True,
                timeout=0.2,
                inter_byte_timeout=0,  # sets VMIN to 1; at 0, a port with nothing to read looks unplugged
            )
        except termios.error as error:
            raise ValueError(f"the port does not take these settings ({error.args[-1]})") from None
        except serial.SerialException as error:
            if error.errno == errno.EAGAIN:  # the exclusive lock
                raise OSError(errno.EBUSY, "") from None
            if isinstance(error.__context__, termios.error):
                raise ValueError("it is not a serial port") from None
            raise error.__context__ if isinstance(error.__context__, OSError) else in_our_words(error) from None

    opening = _THREADS.submit(open_it)
    try:
        return await asyncio.wrap_future(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(lambda done: done.cancelled() or done.exception() or done.result().close())
        raise


def _close_port(port: Any) -> None:
    try:
        port.reset_output_buffer()  # or `close` would block the loop until a stuck port has drained
    except (termios.error, OSError):
        pass  # unplugged
    finally:
        port.close()


async def _connect(url: LinkUrl) -> Link:
    kind = socket.SOCK_DGRAM if url.over_udp else socket.SOCK_STREAM
    failure: OSError = OSError("the name has no address")
    for family, _, _, _, address in await _look_up(url.endpoint, kind):
        connection = socket.socket(family, kind)
        connection.setblocking(False)
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await asyncio.get_running_loop().sock_connect(connection, address)
            if connection.getsockname() == connection.getpeername():  # a free loopback port can connect to itself
                raise OSError(errno.ECONNREFUSED, "")
        except BaseException as error:
            connection.close()
            if not isinstance(error, OSError):
                raise
            failure = error
            continue
        if kind == socket.SOCK_STREAM:
            _notice_a_dead_peer(connection)
        return Link(connection.fileno(), connection.close, datagrams=url.over_udp, telnet=url.scheme == "telnet")
    raise failure


async def _look_up(endpoint: Endpoint, kind: socket.SocketKind) -> list[Any]:
    try:
        return socket.getaddrinfo(*endpoint, type=kind, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        return await asyncio.wrap_future(_THREADS.submit(socket.getaddrinfo, *endpoint, type=kind))


def _notice_a_dead_peer(connection: socket.socket) -> None:
    """A decoder may be silent for hours, so only the kernel can tell that its serial server has gone."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    tune_tcp(connection, TCP_NODELAY=1, TCP_KEEPIDLE=10, TCP_KEEPINTVL=5, TCP_USER_TIMEOUT=DEAD_PEER_SECONDS * 1000)
    tune_tcp(connection, TCP_KEEPALIVE=10)  # macOS's name for TCP_KEEPIDLE
