"""The demo, in the checkout and as installed elsewhere."""

import contextlib
import json
import re
import shlex
import shutil
import socket
import sys

import pytest

from tests.support.netsnmp import environment
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, ROOT, UV, Process, run, succeeds
from tests.support.prometheus import scrape
from tests.support.release import make_repository
from tests.support.waiting import until

PINS = ROOT / "constraints.txt"


class Demo(Process):
    async def ready(self):
        await self.says("curl")
        self.http = re.search(r"http://(\S+)/\n", self.output)[1]

    def printed(self, tool):
        return [program(tool), *shlex.split(re.search(rf"^  {tool} (.*)", self.output, re.M)[1])]

    async def devices_up(self, count):
        async def all_up():
            return sum(v for series, v in (await scrape(self.http)).items() if "device_up{" in series) == count

        await until(all_up)


@pytest.fixture
def usual_ports_busy():
    """So each demo takes free ones, whatever else runs on this machine."""
    with contextlib.ExitStack() as stack:
        for port, kind in ((9825, socket.SOCK_STREAM), (1883, socket.SOCK_STREAM), (1161, socket.SOCK_DGRAM)):
            holder = stack.enter_context(socket.socket(type=kind))
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)  # shared with the other tests here
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # or an ended demo's connections bar it
            with contextlib.suppress(OSError):
                holder.bind(("127.0.0.1", port))
                holder.listen()
        yield


@pytest.mark.parametrize(("arguments", "devices", "tx"), [([], 7, "tx1"), (["--sites", "3"], 21, "hilltop.tx1")])
async def test_the_commands_that_the_demo_prints_work_when_pasted(usual_ports_busy, tmp_path, arguments, devices, tx):
    async with Demo(RADIOBRIDGE, "demo", *arguments) as demo:
        assert not demo.http.endswith(":9825")
        await demo.devices_up(devices)
        status, walk = await run(*demo.printed("snmpwalk"), env=environment(tmp_path, None))
        assert (status, f'"{tx}"' in walk) == (0, True)
        assert f'radiobridge_temperature_celsius{{device="{tx}",sensor="pa"}}' in (await run(*demo.printed("curl")))[1]
        async with Process("stdbuf", "-oL", *demo.printed("mosquitto_sub")) as subscriber:
            await subscriber.says("radiobridge/hilltop/tx1/availability online")
            assert (await run(*demo.printed("mosquitto_pub")))[0] == 0
            event = await until(lambda: re.search(r'tx1/event (.*"command".*)\n', subscriber.output))
            assert json.loads(event[1]).items() >= {"status": "ok", "value": 100}.items()
            assert "/info " not in subscriber.output  # which only a hub has asked for
        await demo.says("PA temperature")
        assert await demo.stop() == 0
        assert "Traceback" not in demo.output


@pytest.mark.timeout(600)
@pytest.mark.parametrize(("source", "extra"), [("wheel", "[demo]"), ("git", "")])
async def test_installed_outside_the_checkout_demo_and_export_work(
    usual_ports_busy, tmp_path, monkeypatch, source, extra
):
    monkeypatch.chdir(tmp_path)
    copy = tmp_path / "copy"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", ".peers", "__pycache__"))
    if source == "wheel":
        await succeeds(UV, "build", "--wheel", "--python", sys.executable, "-b", PINS, "-o", tmp_path, copy)
        url = next(tmp_path.glob("*.whl")).as_uri()
    else:
        await make_repository(copy)
        url = f"git+{copy.as_uri()}"
    await succeeds(UV, "venv", "--python", sys.executable, "venv")
    await succeeds(UV, "pip", "install", "--python", "venv", "-c", PINS, "-b", PINS, f"radiobridge{extra} @ {url}")
    shutil.rmtree(copy)

    installed = tmp_path / "venv/bin/radiobridge"
    for what, same_as in (("mibs", "mibs"), ("home-assistant", "config/home-assistant")):
        await succeeds(installed, "export", what, what)
        await succeeds("diff", "-r", what, ROOT / same_as)
    await succeeds(installed, "export", "service", "service")
    await succeeds("diff", "-r", "service/rabbitmq", ROOT / "bridge/cli/service/rabbitmq", "-x", "__pycache__")
    assert f"ExecStart={installed} run " in (tmp_path / "service/radiobridge.service").read_text()
    async with Demo(installed, "demo", cwd=tmp_path) as demo:
        await demo.devices_up(7)
        assert "<html" in (await run(program("curl"), "-sf", f"http://{demo.http}/"))[1]
        assert ("mosquitto_pub" if extra else "MQTT is off") in demo.output
        assert await demo.stop() == 0
