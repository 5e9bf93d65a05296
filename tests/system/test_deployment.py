"""The Dockerfile, the compose file and the systemd unit. No Docker engine, Grafana or running systemd takes part."""

import asyncio
import contextlib
import importlib.util
import json
import os
import re
import shlex
import shutil
import signal
import socket
import sys
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from ruamel.yaml import YAML

from bridge.cli.serve import _feed_watchdog
from bridge.plugins import Plugins
from tests.support.alertmanager import amtool
from tests.support.netsnmp import environment
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, ROOT, Process, SimulatorProcess, free_port, listening, run, succeeds
from tests.support.prometheus import Prometheus, scrape
from tests.support.waiting import until

BIN = Path(sys.executable).parent
# The package's own command exits 0 whatever happens.
COMPOSE = Path(importlib.util.find_spec("compose").submodule_search_locations[0], "docker-compose")
DOCKERFILE = (ROOT / "Dockerfile").read_text()
UNIT = (ROOT / "config/systemd/radiobridge.service").read_text()


async def services():
    return json.loads(await succeeds(COMPOSE, "-f", ROOT / "docker-compose.yml", "config", "--format", "json"))[
        "services"
    ]


def instruction(name):
    """The Dockerfile's last of that name, less the name."""
    return re.findall(rf"^{name} (.*)", DOCKERFILE.replace("\\\n", ""), re.M)[-1]


async def test_hadolint_passes_the_dockerfile_and_would_not_pass_one_that_runs_as_root():
    assert await succeeds(BIN / "hadolint", "--failure-threshold=style", ROOT / "Dockerfile") == ""
    assert f"useradd --uid {int(instruction('USER'))} " in DOCKERFILE
    status, output = await run(BIN / "hadolint", "-", stdin=re.sub("USER .*", "USER root", DOCKERFILE).encode())
    assert (status, "DL3002" in output) == (1, True)


async def test_the_package_builds_from_what_dockerignore_lets_in(tmp_path):
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    for path in (path for rule in rules if rule.startswith("!") for path in ROOT.glob(rule[1:])):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, tmp_path / path.name)
    await succeeds(BIN / "uv", "build", "--wheel", "--python", sys.executable, "-b", "constraints.txt", cwd=tmp_path)
    built = {name.partition("/")[0] for name in zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert built > set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])


async def test_compose_refuses_a_misspelt_key(tmp_path):
    (tmp_path / "compose.yml").write_text((ROOT / "docker-compose.yml").read_text().replace("read_only", "readonly"))
    status, output = await run(COMPOSE, "-f", tmp_path / "compose.yml", "config")
    assert (status != 0, "readonly" in output) == (True, True)


async def test_the_stack_listens_on_loopback_and_keeps_its_state_on_volumes():
    found = await services()
    assert {(name, p["host_ip"], p["target"]) for name, s in found.items() for p in s.get("ports", ())} == {
        ("radiobridge", "127.0.0.1", 9825),
        ("radiobridge", "127.0.0.1", 1161),
        ("mosquitto", "127.0.0.1", 1883),
        ("prometheus", "127.0.0.1", 9090),
        ("alertmanager", "127.0.0.1", 9093),
        ("grafana", "127.0.0.1", 3000),
    }
    mounts = [(name, mount) for name, service in found.items() for mount in service["volumes"]]
    assert all(Path(m["source"]).exists() and m["read_only"] for _, m in mounts if m["type"] == "bind")
    assert {(name, m["target"]) for name, m in mounts if not m.get("read_only")} == {
        ("secrets", "/secrets"),
        ("radiobridge", instruction("VOLUME")),
        ("mosquitto", "/mosquitto/data"),
        ("prometheus", "/prometheus"),
        ("alertmanager", "/alertmanager"),
        ("grafana", "/var/lib/grafana"),
    }
    assert all(service["cap_drop"] == ["ALL"] for name, service in found.items() if name != "secrets")
    assert "--cluster.listen-address=" in found["alertmanager"]["command"]
    owners = dict(re.findall(r"([A-Z]+)=(\d+)", (ROOT / "config/docker/make-secrets.sh").read_text()))
    assert (owners["BRIDGE"], owners["MOSQUITTO"]) == (instruction("USER"), found["mosquitto"]["user"].split(":")[0])


class Stack:
    """Runs the compose file's commands on its files, with each mount moved into a folder and each port to loopback."""

    def __init__(self, folder, found, exits):
        self.folder, self.services, self._exits = folder, found, exits
        self.ports = {usual: free_port() for usual in ("9825", "1161", "1883", "9090", "9093")}
        self._places = {}
        for mount in (mount for service in found.values() for mount in service["volumes"]):
            place = self._places[mount["target"]] = folder / "root" / mount["target"].lstrip("/")
            place.parent.mkdir(parents=True, exist_ok=True)
            if mount["type"] == "volume":
                place.mkdir(exist_ok=True)
            else:
                (shutil.copytree if Path(mount["source"]).is_dir() else shutil.copy)(mount["source"], place)
        for path in (folder / "root").rglob("*"):
            if path.suffix in (".yaml", ".yml", ".conf"):
                path.write_text(self.local(path.read_text()))
        if os.getuid() == 0:  # it would turn into the user `mosquitto`, who cannot read the test's folder
            with self.path("/mosquitto/config/mosquitto.conf").open("a") as config:
                config.write("user root\n")

    def local(self, text):
        text = re.sub(rf"\b(0\.0\.0\.0|({'|'.join(self.services)})(?=:\d))", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: str(self.ports[port[0]]), text)
        mounted = "|".join(map(re.escape, self._places))
        return re.sub(rf"(?<![\w./])({mounted})", lambda target: str(self._places[target[0]]), text)

    def path(self, inside):
        return Path(self.local(inside))

    def command(self, name, *arguments):
        service = self.services[name]
        words = [*(service.get("entrypoint") or ()), *(arguments or service["command"])]
        if words[0].startswith("-"):  # for the image's own entry point
            words.insert(0, "prometheus-alertmanager" if name == "alertmanager" else name)
        return [sys.executable if words[0] == "python" else program(words[0]), *map(self.local, words[1:])]

    @property
    def bridge_environment(self):
        state = re.search(r"XDG_STATE_HOME=/(\S+)", instruction("ENV"))[1]
        return {"PATH": f"{BIN}:{os.environ['PATH']}", "XDG_STATE_HOME": str(self.folder / "root" / state)}

    async def start(self, name, says):
        process = Process(*self.command(name), env=self.bridge_environment if name == "radiobridge" else None)
        await self._exits.enter_async_context(process)
        await process.says(says)
        return process

    async def secrets(self):
        return dict(line.split() for line in (await succeeds(*self.command("secrets", "show"))).splitlines())

    async def healthy(self):
        _, *arguments = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
        return (await run(sys.executable, *map(self.local, arguments)))[0] == 0

    async def devices_up(self):
        series = await scrape(f"127.0.0.1:{self.ports['9825']}")
        return {name.split('"')[1] for name, value in series.items() if "device_up{" in name and value}


@pytest.fixture
async def stack(tmp_path):
    program("mosquitto_passwd")  # make-secrets.sh runs it
    async with contextlib.AsyncExitStack() as exits:
        stack = Stack(tmp_path, await services(), exits)
        assert await succeeds(*stack.command("secrets")) == "", "the log must hold no password"
        yield stack


async def test_passwords_are_random_private_and_made_once(stack):
    first = await stack.secrets()
    assert len({secret for secret in first.values() if re.fullmatch("[0-9a-f]{32}", secret)}) == len(first)
    users = re.findall(r"^user (\w+)", stack.path("/mosquitto/config/acl").read_text(), re.M)
    assert set(first) == {"grafana_admin", "snmp_community", *(f"mqtt_{user}" for user in users)}
    assert {path.stat().st_mode & 0o777 for path in stack.path("/secrets").iterdir()} == {0o600}
    assert first["mqtt_bridge"] not in stack.path("/secrets/passwords").read_text()
    stack.path("/secrets/mqtt_viewer").unlink()
    assert {name for name, secret in (await stack.secrets()).items() if secret != first[name]} == {"mqtt_viewer"}


async def test_grafana_is_pointed_at_what_the_stack_has(stack):
    settings = stack.services["grafana"]["environment"]
    assert (
        stack.path(settings["GF_SECURITY_ADMIN_PASSWORD__FILE"]).read_text() == (await stack.secrets())["grafana_admin"]
    )
    assert json.loads(stack.path(settings["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]).read_text())["panels"]
    provisioning = stack.path("/etc/grafana/provisioning")
    (provider,) = YAML().load(provisioning / "dashboards/radiobridge.yml")["providers"]
    assert provider["options"]["path"] == str(stack.path("/etc/grafana/dashboards"))
    (source,) = YAML().load(provisioning / "datasources/radiobridge.yml")["datasources"]
    assert source["url"] == f"http://127.0.0.1:{stack.ports['9090']}"


async def test_the_stack_runs_the_demo_and_after_one_edit_real_devices(stack):
    secrets, demos = await stack.secrets(), [demo for _, demo in Plugins().demos()]

    def client(tool, user, *arguments):
        login = ("-u", user, "-P", secrets[f"mqtt_{user}"]) if user else ()
        return program(tool), "-h", "127.0.0.1", "-p", stack.ports["1883"], *login, *arguments

    async def walk(community):
        address = f"127.0.0.1:{stack.ports['1161']}"
        command = (program("snmpget"), "-v2c", "-c", community, "-Oqv", "-r0", "-t1", address, "1.3.6.1.2.1.1.5.0")
        return (await run(*command, env=environment(stack.folder, None)))[1]

    async def answers_snmp_as(name):
        return name in await walk(secrets["snmp_community"])

    assert not await stack.healthy()
    await stack.start("alertmanager", "Listening on")
    await stack.start("prometheus", "Server is ready")
    await stack.start("mosquitto", "running")
    bridge = await stack.start("radiobridge", "simulated ones are running")
    assert await stack.healthy()
    await until(lambda: answers_snmp_as("demo"))
    assert "Timeout" in await walk("public")
    assert "not authorised" in (await run(*client("mosquitto_sub", None, "-t", "#", "-C", 1)))[1]

    async with Process("stdbuf", "-oL", *client("mosquitto_sub", "viewer", "-v", "-t", "radiobridge/#")) as viewer:
        demo = next(demo for demo in demos if demo.command)
        await viewer.says(f"radiobridge/demo/{demo.id}/availability online")
        topic = f"radiobridge/demo/{demo.id}/set/{demo.command[0]}"
        await succeeds(*client("mosquitto_pub", "operator", "-t", topic, "-m", demo.command[1]))
        result = await until(lambda: re.search(r"/result (.*)\n", viewer.output))
        assert json.loads(result[1])["status"] == "ok"

        async def all_scraped():
            reader = SimpleNamespace(address=f"127.0.0.1:{stack.ports['9090']}")
            result = (await Prometheus.api(reader, "query", query="radiobridge_device_up == 1"))["result"]
            return {series["metric"]["device"] for series in result} == {demo.id for demo in demos}

        async def alerted():
            url = f"--alertmanager.url=http://127.0.0.1:{stack.ports['9093']}"
            return "Radiobridge" in await amtool("alert", "query", url)

        await until(all_scraped, 90)
        await until(alerted, 90)
        assert await bridge.stop() == 0
        assert not [secret for secret in secrets.values() if secret in bridge.output]

        async with SimulatorProcess("sti_rfi", f"telnet://127.0.0.1:{free_port()}") as device:
            config = stack.path("/etc/radiobridge/radiobridge.yaml")
            config.write_text(config.read_text().replace("  # ", "  ").replace("telnet://192.0.2.10", device.url))
            bridge = await stack.start("radiobridge", "is running as hilltop")
            await viewer.says("radiobridge/hilltop/tx1/availability online")
            assert await stack.devices_up() == {"tx1"}
            await until(lambda: answers_snmp_as("hilltop"))
            assert await bridge.stop() == 0
    assert {path.name for path in stack.path(instruction("VOLUME")).iterdir()} == {"demo", "hilltop"}


async def test_a_bad_config_in_the_stack_is_named_and_never_falls_back_to_the_demo(stack):
    config = stack.path("/etc/radiobridge/radiobridge.yaml")
    config.write_text(config.read_text().replace("devices:", "device:"))
    status, output = await run(*stack.command("radiobridge"), env=stack.bridge_environment)
    assert (status != 0, "did you mean devices?" in output, "Traceback" in output) == (True, True, False)


def unit_settings(name, config):
    """Each value of a setting, for this checkout's command and that config."""
    local = UNIT.replace("/opt/radiobridge/bin/radiobridge", RADIOBRIDGE)
    return re.findall(rf"^{name}=(.*)", local.replace("/etc/radiobridge/radiobridge.yaml", str(config)), re.M)


async def test_systemd_finds_the_unit_sound_and_hardened(tmp_path):
    unit, analyze = tmp_path / "radiobridge.service", program("systemd-analyze")
    unit.write_text(UNIT.replace("/opt/radiobridge/bin/radiobridge", RADIOBRIDGE))
    assert await succeeds(analyze, "verify", "--recursive-errors=no", unit) == ""
    await succeeds(analyze, "security", "--offline=true", "--threshold=25", unit)
    unit.write_text(unit.read_text().replace("WatchdogSec", "WatchDogSec"))
    assert "WatchDogSec" in (await run(analyze, "verify", "--recursive-errors=no", unit))[1]


class Manager:
    """The socket on which systemd hears from a service."""

    def __init__(self, address):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self.socket.bind(address.replace("@", "\0"))
        self.environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
        self._heard = []

    @property
    def heard(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._heard.append(self.socket.recv(4096).decode())
        return self._heard


@pytest.fixture
def manager(request, tmp_path):
    abstract = getattr(request, "param", "") == "abstract"
    manager = Manager(f"@radiobridge-test-notify-{os.getpid()}" if abstract else str(tmp_path / "notify"))
    with manager.socket:
        yield manager


@pytest.mark.parametrize("manager", ["path", "abstract"], indirect=True)
async def test_the_unit_reports_ready_feeds_the_watchdog_reloads_and_stops(tmp_path, manager):
    config, port = tmp_path / "radiobridge.yaml", free_port()
    config.write_text(f"http: {{listen: {port}}}\ndevices: {{dead: {{type: sti_rfi, url: {tmp_path}/unplugged}}}}\n")
    (command,) = unit_settings("ExecStart", config)
    given = manager.environment | {"STATE_DIRECTORY": str(tmp_path / "state")}
    async with Process(*shlex.split(command), env=given) as service:

        async def reload():
            for line in unit_settings("ExecReload", config):
                if (await run(*shlex.split(line), env={"MAINPID": str(service.process.pid)}))[0]:
                    return False
            return True

        assert (await until(lambda: manager.heard))[0] == "READY=1"
        assert listening(port)
        assert any((tmp_path / "state").iterdir())
        assert await reload()
        await service.says("reloaded")
        config.write_text("htpp:\n")
        assert not await reload()
        await service.says("alarm raised: config_rejected")
        fed = manager.heard.count("WATCHDOG=1")
        await until(lambda: manager.heard.count("WATCHDOG=1") >= fed + 2)
        assert await service.stop(signal.SIGTERM) == 0
    assert [message for message in manager.heard if message != "WATCHDOG=1"] == ["READY=1", "STOPPING=1"]


async def test_a_bridge_with_no_usable_config_never_reports_ready(tmp_path, manager):
    config = tmp_path / "radiobridge.yaml"
    config.write_text("state_dir: state\nhtpp:\n")
    status, output = await run(*shlex.split(unit_settings("ExecStart", config)[0]), env=manager.environment)
    assert (status, "did you mean http?" in output, manager.heard) == (2, True, [])


async def test_the_watchdog_goes_hungry_while_the_bridge_s_timers_stand_still(manager, monkeypatch):
    class Stalled:
        looks = moment = 0

        @property
        def last_tick(self):
            self.looks += 1
            return self.moment

    monkeypatch.setenv("NOTIFY_SOCKET", manager.environment["NOTIFY_SOCKET"])
    monkeypatch.setenv("WATCHDOG_USEC", "4000")
    feeding = asyncio.create_task(_feed_watchdog(bridge := Stalled()))
    await until(lambda: bridge.looks > 20)
    assert manager.heard == ["WATCHDOG=1"]
    bridge.moment = 1
    await until(lambda: manager.heard == ["WATCHDOG=1"] * 2)
    feeding.cancel()
