"""Debian's Zabbix: PostgreSQL, the server and the front end's API, in a folder of their own and on loopback."""

import asyncio
import contextlib
import gzip
import os
import shutil
import signal
import tempfile
from pathlib import Path

import aiohttp

from tests.support.peers import program
from tests.support.programs import Process, free_port, listening, run
from tests.support.waiting import until

SCHEMA = Path("/usr/share/zabbix-server-pgsql")
FRONT_END = Path("/usr/share/zabbix")


class Zabbix:
    def __init__(self, port):
        self._url, self._session = f"http://127.0.0.1:{port}/api_jsonrpc.php", None

    async def log_in(self):
        self._session = await self("user.login", username="Admin", password="zabbix")  # those of a new database

    async def __call__(self, method, **parameters):
        call = {"jsonrpc": "2.0", "id": 1, "method": method, "params": parameters, "auth": self._session}
        async with aiohttp.request("POST", self._url, json=call, raise_for_status=True) as response:
            answer = await response.json(content_type=None)
        assert "error" not in answer, answer["error"]
        return answer["result"]


async def _succeeds(*command, **options):
    status, output = await run(*command, **options)
    assert status == 0, output


async def _start(stack, process, stop):
    """Both have children, which a kill would leave behind."""
    await stack.enter_async_context(process)
    stack.push_async_callback(process.stop, stop)
    return process


async def _database(stack, folder):
    """It listens only on a socket in `folder`."""
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
    as_owner = ()
    if os.getuid() == 0:  # which PostgreSQL refuses
        shutil.chown(folder, "postgres")
        as_owner = ("setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups")
    data = ("-D", folder / "data")
    await _succeeds(*as_owner, tools / "initdb", *data, "-NU", "zabbix", "-A", "trust", "-E", "UTF8", cwd=folder)
    server = Process(*as_owner, tools / "postgres", *data, "-F", "-h", "", "-k", folder, cwd=folder, env={"LANG": "C"})
    await (await _start(stack, server, signal.SIGINT)).says("ready to accept connections")
    sql = b"".join(gzip.decompress((SCHEMA / f"{part}.sql.gz").read_bytes()) for part in ("schema", "images", "data"))
    sql += b"UPDATE hosts SET status = 1 WHERE status = 0;"  # the stock host would poll this machine
    await _succeeds(tools / "psql", "-qh", folder, "-U", "zabbix", "-v", "ON_ERROR_STOP=1", "postgres", stdin=sql)


async def _front_end(stack, folder):
    """A copy, because Debian's has the path of its config built in."""
    copy, config, port = folder / "php", folder / "zabbix.conf.php", free_port()
    skipped = shutil.ignore_patterns("locale", "assets", "js", "audio", "COPYING")
    await asyncio.to_thread(shutil.copytree, FRONT_END, copy, ignore=skipped)
    reader = copy / "include/classes/core/CConfigFile.php"
    reader.write_text(reader.read_text().replace("/etc/zabbix/zabbix.conf.php", str(config)))
    database = {"TYPE": "POSTGRESQL", "SERVER": folder, "DATABASE": "postgres", "USER": "zabbix", "PASSWORD": ""}
    config.write_text("<?php\n" + "".join(f"$DB['{key}'] = '{value}';\n" for key, value in database.items()))
    await stack.enter_async_context(
        Process(program("php"), "-d", "max_execution_time=0", "-S", f"127.0.0.1:{port}", "-t", copy)
    )
    await until(lambda: listening(port))
    return Zabbix(port)


async def _server(stack, folder):
    settings = {
        "DBHost": folder,
        "DBName": "postgres",
        "DBUser": "zabbix",
        "ListenIP": "127.0.0.1",
        "ListenPort": free_port(),
        "LogType": "console",
        "PidFile": folder / "zabbix.pid",
        "SocketDir": folder,
        "AllowRoot": 1,
        "CacheUpdateFrequency": 2,
        "StartPollers": 2,
        "UnreachableDelay": 2,
        "UnavailableDelay": 2,
    }
    config = folder / "zabbix_server.conf"
    config.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    server = Process(program("zabbix_server"), "--foreground", "-c", config, env={"MIBS": ""})
    await (await _start(stack, server, signal.SIGTERM)).says("started [poller #1]")


@contextlib.asynccontextmanager
async def real_zabbix():
    """Gives the API, logged in."""
    assert SCHEMA.is_dir() and FRONT_END.is_dir(), "Zabbix is not installed: run `make zabbix`"
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="zabbix-")))
        await _database(stack, folder)
        api = await _front_end(stack, folder)
        await _server(stack, folder)
        await api.log_in()
        yield api
