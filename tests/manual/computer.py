"""A computer at which a reader types: what a folder that stands for one and a real container have in common."""

import contextlib
import io
import os
import signal

from ruamel.yaml import YAML

from tests.support.programs import Process
from tests.support.waiting import until

CONFIG = "/etc/radiobridge/radiobridge.yaml"
# One terminal: what a block exports is there for the next.
_SESSION = '[ ! -e ~/.session ] || . ~/.session\ntrap "export -p > ~/.session" EXIT\ncd\n'


class Job(Process):
    """Ends with all that it left in the background."""

    def __init__(self, *command):
        super().__init__("setsid", *command)

    async def __aexit__(self, *_):
        await super().__aexit__(None)  # the transcript says more than the command's own line

    def signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)


class Computer:
    def __init__(self, exits):
        self.exits, self.jobs = exits, []

    def shell(self, script):
        """The command that runs a script as the computer's user."""
        raise NotImplementedError

    async def start(self, script):
        self.jobs.append(job := await self.exits.enter_async_context(Job(*self.shell(script))))
        return job

    async def type(self, script, *, status=0):
        """Returns the job, whose `output` goes on growing if it left something in the background."""
        job = await self.start(_SESSION + script)
        job.process.stdin.close()
        await job.process.wait()
        assert status in (None, job.process.returncode), f"{script}\n{job.output}"
        print(f"$ {script}\n{job.output}")
        return job

    async def says(self, script):
        return (await self.type(script, status=None)).output

    async def waits_for(self, script, text, timeout=90):
        async def said():
            return text in await self.says(f"sleep 0.5; {script}")

        await until(said, timeout)

    async def save(self, path, text):
        await self.type(f"sudo tee {path} >/dev/null <<'THE END'\n{text.rstrip()}\nTHE END")

    async def edit(self, changes):
        """Changes the keys that are given, and leaves the others."""
        config, text = YAML().load((await self.type(f"sudo cat {CONFIG}")).output), io.StringIO()
        YAML().dump(merged(config, YAML().load(changes)), text)
        await self.save(CONFIG, text.getvalue())

    async def simulator(self, device_type, url):
        job = await self.start(f"exec sudo radiobridge simulate {device_type} {url}")
        await job.says("simulating")
        return job

    @staticmethod
    async def unplug(simulator):
        await simulator.stop(signal.SIGTERM)


def merged(old, new):
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return {**old, **{key: merged(old.get(key), value) for key, value in new.items()}}
