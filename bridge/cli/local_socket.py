"""The Unix socket between the commands and a running bridge.

Its names are in Linux's abstract namespace, so it needs no disk. That has no file modes, so the bridge asks the kernel
who is calling. One name comes from the site and its state directory. Others come from the config's path, for a caller
who has another environment than the service, or a config that cannot be read at present.

A request is one line of JSON. Each line of the answer has a `part`, until one has `end` or `error`.
"""

import asyncio
import contextlib
import hashlib
import json
import logging
import os
import pwd
import socket
import struct
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from bridge.cli.locating import Site, site_of
from bridge.errors import BridgeError, UsageError, cause

log = logging.getLogger(__name__)

Answerer: TypeAlias = Callable[[dict[str, Any], str], AsyncIterator[Any]]  # takes a request, and who sent it
REQUEST_SECONDS = 10
ANSWER_SECONDS = 150  # a reload or a command can take this long


class NotRunning(BridgeError):
    """No bridge listens for this config."""


def _name(*parts: object) -> bytes:
    return b"\0radiobridge-" + hashlib.sha256(os.fsencode(" ".join(map(str, parts)))).hexdigest().encode()


def _site_name(site: Site) -> bytes:
    return _name("site", site.name, os.path.realpath(site.state_dir))


def _config_names(path: Path) -> list[bytes]:
    """The file may be a link that is pointed at each new version."""
    places = (os.path.realpath(path), Path(os.path.realpath(path.parent), path.name))
    return list(dict.fromkeys(_name("config", place) for place in places))


class Listener:
    def __init__(self, site: Site, config: Path, answer: Answerer) -> None:
        self._own, self._answer = _site_name(site), answer
        self._unbound = [self._own, *_config_names(config)]
        self._servers: list[asyncio.Server] = []
        self._calls: set[asyncio.Task[Any] | None] = set()

    async def listen(self) -> str:
        """Take the names that it lacks, and say what is wrong, if anything. Bridges may share a config's path."""
        problem = ""
        for name in list(self._unbound):
            try:
                self._servers.append(await asyncio.start_unix_server(self._serve, name))  # type: ignore[arg-type]
                self._unbound.remove(name)
            except OSError as error:
                if name == self._own:
                    problem = f"the socket for `radiobridge ack` and the other commands: {cause(error)}"
        return problem

    def close(self) -> None:
        for server in self._servers:
            server.close()
        for call in filter(None, self._calls):
            call.cancel()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._calls.add(asyncio.current_task())
        # Before Python 3.12, asyncio logs a traceback for a handler that ends cancelled.
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            async for message in self._messages(reader, writer):
                writer.write(json.dumps(message).encode() + b"\n")
                await writer.drain()
        self._calls.discard(asyncio.current_task())

    async def _messages(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> AsyncIterator[Any]:
        credentials = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        _, user, _ = struct.unpack("iII", credentials)
        try:
            if user not in (0, os.geteuid()):
                raise BridgeError(
                    f"only root and the bridge's own user, {_user_name(os.geteuid())}, may do this: use sudo"
                )
            request = await _request(reader)
            async for part in self._answer(request, str(request.get("for") or _user_name(user))[:64]):
                yield {"part": part}
        except BridgeError as error:
            yield {"error": str(error), "usage": isinstance(error, UsageError)}
        except Exception:
            log.exception("a command from the command line failed")
            yield {"error": "the bridge could not answer; see its log", "usage": False}
        else:
            yield {"end": True}


async def _request(reader: asyncio.StreamReader) -> dict[str, Any]:
    try:
        return dict(json.loads(await asyncio.wait_for(reader.readline(), REQUEST_SECONDS)))
    except (TimeoutError, ValueError, TypeError):
        raise UsageError("the bridge could not read the request") from None


def _user_name(number: int) -> str:
    try:
        return pwd.getpwuid(number).pw_name
    except KeyError:
        return f"uid{number}"


def ask(config: Path, what: str, **arguments: Any) -> Iterator[Any]:
    """The parts of the running bridge's answer. Raises `NotRunning` at once, and other errors on the way."""
    names, doubt = _config_names(config), None
    try:
        names.insert(0, _site_name(site_of(config)))
    except UsageError as error:
        doubt = error
    for name in names:
        sock = socket.socket(socket.AF_UNIX)
        sock.settimeout(ANSWER_SECONDS)
        if sock.connect_ex(name) == 0:
            return _parts(sock, {"do": what, "for": os.environ.get("SUDO_USER"), **arguments})
        sock.close()
    raise doubt or NotRunning(f"no bridge is running with {config}; start it, or name its config with -c")


def _parts(sock: socket.socket, request: dict[str, Any]) -> Iterator[Any]:
    unknown = "so what became of the request is not known"
    with sock, sock.makefile("rb") as lines:
        with contextlib.suppress(ConnectionError):  # a refusal can come before the request is read
            sock.sendall(json.dumps(request).encode() + b"\n")
        try:
            for message in map(json.loads, lines):
                if "error" in message:
                    raise (UsageError if message["usage"] else BridgeError)(message["error"])
                if "end" in message:
                    return
                yield message["part"]
        except TimeoutError:
            raise BridgeError(f"the bridge did not answer in {ANSWER_SECONDS} s, {unknown}") from None
        except (OSError, ValueError):
            pass
    raise BridgeError(f"the bridge stopped before it had answered, {unknown}")
