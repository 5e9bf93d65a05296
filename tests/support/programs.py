"""Real programs as child processes, on free loopback ports."""

import asyncio
import contextlib
import itertools
import os
import signal
import socket
import sys
import tempfile
from collections import deque
from pathlib import Path

from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
RADIOBRIDGE = str(Path(sys.executable).with_name("radiobridge"))
UV = Path(sys.executable).with_name("uv")
_PORTS = range(20_000, 30_000)
_MAX_CLAIMS = 400  # each takes a descriptor; paho's own loop cannot use one above 1023, and many shells allow no more
_candidates = itertools.islice(itertools.cycle(_PORTS), os.getpid() * 97 % len(_PORTS), None)
_claims = deque()


def free_port():
    """A loopback port, free for TCP and UDP, that stays ours while a program on it is stopped and started.

    It lies below the kernel's range for outgoing connections, and an abstract socket keeps other tests off it until
    this process has taken far more ports than one test needs.
    """
    for port in itertools.islice(_candidates, len(_PORTS)):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0radiobridge-test-port-{port}")
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(type=kind) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            if len(_claims) > _MAX_CLAIMS:
                _claims.popleft().close()
            return port
    raise AssertionError("no free port")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


async def run(*command, env=None, stdin=None, cwd=None):
    """Run to the end: the exit status, and stdout and stderr together."""
    process = await asyncio.create_subprocess_exec(
        *map(str, command),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        env=os.environ | (env or {}),
        cwd=cwd,
    )
    try:
        output, _ = await process.communicate(stdin or b"")
    except BaseException:
        process.kill()
        await process.wait()
        raise
    return process.returncode, output.decode(errors="replace")


async def succeeds(*command, **options):
    status, output = await run(*command, **options)
    assert status == 0, output
    return output


class Process:
    """A program that runs in the background, and can be stopped and started again. Use it with `async with`."""

    def __init__(self, *command, env=None, cwd=None):
        self.command, self.env, self.cwd = [str(part) for part in command], env or {}, cwd
        self.process = None
        self._log = None

    async def __aenter__(self):
        try:
            await self.start()
        except BaseException:
            await self.__aexit__(True)
            raise
        return self

    async def __aexit__(self, failure, *_):
        await self.stop(signal.SIGKILL)
        if self._log:
            if failure:
                print(f"--- {' '.join(self.command)}\n{self.output[-6000:]}")
            self._log.close()

    async def start(self):
        """`output` starts afresh."""
        if self._log:
            self._log.close()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = await asyncio.create_subprocess_exec(
            *self.command,
            stdin=asyncio.subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | self.env,
            cwd=self.cwd,
        )
        await self.ready()

    async def ready(self):
        """Subclasses wait here until the program serves."""

    async def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        if self.process:
            self.signal(how)
            return await self.process.wait()
        return None

    def signal(self, number):
        if self.process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.process.pid, number)

    def type(self, line):
        self.process.stdin.write(line.encode() + b"\n")

    @property
    def output(self):
        descriptor = self._log.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    async def says(self, text):
        def said():
            ended = self.process.returncode is not None
            found = text in self.output
            assert found or not ended, f"{self.command[0]} ended without saying {text!r}:\n{self.output}"
            return found

        await until(said)


class BridgeProcess(Process):
    def __init__(self, config, *arguments, env=None):
        super().__init__(RADIOBRIDGE, "run", "-c", config, *arguments, env=env)

    async def ready(self):
        await self.says("is running")


class SimulatorProcess(Process):
    """`type` plays a scene."""

    def __init__(self, device_type, url, *arguments):
        super().__init__(RADIOBRIDGE, "simulate", device_type, url, *arguments)
        self.url = url.removeprefix("pty:")

    async def ready(self):
        await self.says("simulating")
