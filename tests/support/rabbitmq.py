"""A real cluster of RabbitMQ on the files in bridge/cli/service/rabbitmq, moved to loopback and free ports."""

import asyncio
import contextlib
import os
import secrets
import sys

from tests.support.peers import PEERS, MissingPeer
from tests.support.programs import ROOT, Process, free_port, listening, run
from tests.support.waiting import until

SHIPPED = ROOT / "bridge/cli/service/rabbitmq"
INSTALLED = PEERS / "rabbitmq"
SCRIPTS = INSTALLED / "lib/rabbitmq/sbin"
NODES = 3
START_SECONDS = 120


class Node(Process):
    """Its process is the Erlang machine itself, so a signal reaches the broker. It keeps its data across a restart."""

    def __init__(self, folder, number, env):
        self.name = f"rabbit{number}@localhost"
        self.port, self._web_port, self._peer_port = free_port(), free_port(), free_port()
        self.url, self.ws_url = f"mqtt://127.0.0.1:{self.port}", f"ws://127.0.0.1:{self._web_port}/ws"
        self._config = folder / f"rabbit{number}.conf"
        own = {
            "RABBITMQ_NODENAME": self.name,
            "RABBITMQ_CONFIG_FILE": str(self._config),
            "RABBITMQ_DIST_PORT": str(self._peer_port),
            "RUNNING_UNDER_SYSTEMD": "true",  # or the script stays, as the parent of the broker
        }
        super().__init__(SCRIPTS / "rabbitmq-server", env=env | own, cwd=folder)

    def configure(self, nodes):
        moved = {f"rabbit@broker{number}": node.name for number, node in enumerate(nodes, 1)}
        moved |= {"10.0.0.1": "127.0.0.1", "0.0.0.0": "127.0.0.1"}
        moved |= {":1883": f":{self.port}", "= 15675": f"= {self._web_port}", "= 25672": f"= {self._peer_port}"}
        text = (SHIPPED / "rabbitmq.conf").read_text()
        for shipped, ours in moved.items():
            assert shipped in text, f"rabbitmq.conf no longer has {shipped}"
            text = text.replace(shipped, ours)
        self._config.write_text(text)

    async def ready(self):
        def serves():
            assert self.process.returncode is None, f"{self.name} ended:\n{self.output}"
            return "Server startup complete" in self.output

        await until(serves, START_SECONDS)


class RabbitMq:
    """Use it with `async with`. It has an epmd and a cookie of its own, and so meets no other Erlang on the machine."""

    def __init__(self, folder):
        if not SCRIPTS.is_dir():
            raise MissingPeer("RabbitMQ", "`make cluster` installs it")
        self.passwords = {}
        self._folder, self._epmd_port = folder / "rabbitmq", free_port()
        self._env = {
            "PATH": f"{INSTALLED / 'bin'}:{os.environ['PATH']}",
            "HOME": str(self._folder),
            "LC_ALL": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(self._epmd_port),
            # rabbitmqctl and the helpers of a starting node listen too, and read no rabbitmq.conf.
            "ERL_AFLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(SHIPPED / "enabled_plugins"),
            "RABBITMQ_MNESIA_BASE": str(self._folder),
            "RABBITMQ_LOG_BASE": str(self._folder),
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_SCHEDULER_BIND_TYPE": "u",  # the nodes share their cores
        }
        self.nodes = [Node(self._folder, number, self._env) for number in range(1, NODES + 1)]

    async def __aenter__(self):
        self._folder.mkdir()
        (cookie := self._folder / ".erlang.cookie").write_text(secrets.token_hex())
        cookie.chmod(0o400)
        async with contextlib.AsyncExitStack() as stack:
            await stack.enter_async_context(Process(INSTALLED / "bin/epmd", env=self._env))
            await until(lambda: listening(self._epmd_port))
            async with asyncio.TaskGroup() as group:
                for node in self.nodes:
                    node.configure(self.nodes)
                    group.create_task(stack.enter_async_context(node))
            await self.control("await_online_nodes", NODES)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *failure):
        await self._stack.__aexit__(*failure)

    async def control(self, *arguments, stdin=None):
        """What rabbitmqctl says, on the first node."""
        env = self.nodes[0].env
        status, output = await run(SCRIPTS / "rabbitmqctl", *arguments, env=env, stdin=stdin, cwd=self._folder)
        assert status == 0, output
        return output

    async def add_users(self, roles):
        """`roles` has each one's role by its name. They get `passwords`."""
        self.passwords |= {name: secrets.token_hex(8) for name in roles}
        lines = "".join(f"{role} {name} {self.passwords[name]}\n" for name, role in roles.items())
        status, definitions = await run(sys.executable, SHIPPED / "users.py", stdin=lines.encode())
        assert status == 0, definitions
        await self.control("import_definitions", stdin=definitions.encode())
