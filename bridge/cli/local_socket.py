"""The Unix socket between the commands and a running bridge.

Its names are in Linux's abstract namespace, so it needs no disk. That has no file modes, so the bridge asks the kernel
who is calling. One name comes from the site and its state directory. Others come from the config's path, for a caller
who has another environment than the service, or a config that cannot be read at present.

Each message is one line of JSON. The bridge speaks first, so that a caller who gave up on a bridge that stood still has
left it no request. Each line of the answer has a `part`, until one has `end` or `error`.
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
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from bridge.cli.locating import SERVICE_CONFIG, SERVICE_STATE, Site, is_beside_service, site_of
from bridge.errors import BridgeError, UsageError, cause

log = logging.getLogger(__name__)

Answerer: TypeAlias = Callable[[dict[str, Any], str], AsyncIterator[Any]]  # takes a request, and who sent it
GREETING_SECONDS = REQUEST_SECONDS = 10
ANSWER_SECONDS = 150  # a reload or a command can take this long
_ONLY_LINUX = "`radiobridge ack` and the other commands can reach a running bridge only on Linux"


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
        if sys.platform != "linux":
            return _ONLY_LINUX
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
        user, _ = _peer(writer.get_extra_info("socket"))
        try:
            if user not in (0, os.geteuid()):
                raise BridgeError(
                    f"only root and the bridge's own user, {_user_name(os.geteuid())}, may do this: use sudo"
                )
            yield {"ready": True}
            request = await _request(reader)
            async for part in self._answer(request, _person(user, str(request.get("for") or "")[:32])):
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


def _peer(sock: socket.socket) -> tuple[int, int]:
    """The user and the group at the other end."""
    return struct.unpack("iII", sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[1:]


def _person(user: int, behind_sudo: str) -> str:
    """Only root's word is taken for who used sudo."""
    if behind_sudo:
        return f"{_user_name(user)} for {behind_sudo}" if user else behind_sudo
    return _user_name(user)


def _user_name(number: int) -> str:
    try:
        return pwd.getpwuid(number).pw_name
    except KeyError:
        return f"uid{number}"


def ask(config: Path, what: str, **arguments: Any) -> Iterator[Any]:
    """The parts of the running bridge's answer. Raises `NotRunning` at once, and other errors on the way."""
    if sys.platform != "linux":
        raise NotRunning(_ONLY_LINUX)
    names, doubt, state_dir = _config_names(config), None, SERVICE_STATE
    try:
        site = site_of(config)
        names, state_dir = [_site_name(site), *names], site.state_dir
    except UsageError as error:
        doubt = error
    for name in names:
        sock = socket.socket(socket.AF_UNIX)
        sock.settimeout(GREETING_SECONDS)
        if sock.connect_ex(name) == 0:
            if os.geteuid() == 0 and not _may_be_the_bridge(*_peer(sock), config, state_dir):
                raise BridgeError(
                    f"a program of {_user_name(_peer(sock)[0])}, who cannot read {config}, poses as the bridge"
                )
            return _parts(sock, {"do": what, "for": os.environ.get("SUDO_USER"), **arguments})
        sock.close()
    hint = f", such as {SERVICE_CONFIG}" * is_beside_service(config)
    raise doubt or NotRunning(f"no bridge is running with {config}; start it, or name its config with -c{hint}")


def is_running(config: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as sock:
        sock.settimeout(GREETING_SECONDS)
        return sock.connect_ex(_config_names(config)[0]) == 0


def _may_be_the_bridge(user: int, group: int, config: Path, state_dir: Path) -> bool:
    """Anyone can take a free name, and root's commands must not be answered by just anyone."""
    with contextlib.suppress(OSError):
        if user == state_dir.stat().st_uid:
            return True
    try:
        file, groups = config.stat(), os.getgrouplist(_user_name(user), group)
    except OSError:
        return user == 0
    return user in (0, file.st_uid) or bool(file.st_mode & (0o044 if file.st_gid in groups else 0o004))


def _parts(sock: socket.socket, request: dict[str, Any]) -> Iterator[Any]:
    outcome = "so nothing was asked of it"
    with sock, sock.makefile("rb") as lines:
        try:
            for message in map(json.loads, lines):
                if "error" in message:
                    raise (UsageError if message["usage"] else BridgeError)(message["error"])
                if "end" in message:
                    return
                if "ready" in message:
                    outcome = "so what became of the request is not known"
                    sock.settimeout(ANSWER_SECONDS)
                    sock.sendall(json.dumps(request).encode() + b"\n")
                else:
                    yield message["part"]
        except TimeoutError:
            raise BridgeError(f"the bridge did not answer in {sock.gettimeout():.0f} s, {outcome}") from None
        except (OSError, ValueError):
            pass
    raise BridgeError(f"the bridge stopped before it had answered, {outcome}")
