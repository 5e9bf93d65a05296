"""Linux with what only Linux has taken away. No Mac and no Windows machine takes part."""

import os
import sys

import pytest

from bridge.errors import BridgeError
from bridge.simulation.server import SimulatorServer
from tests.support.programs import Process, free_port, run
from tests.support.site import PLUGINS
from tests.support.waiting import until
from tests.system.test_demo import Demo, usual_ports_busy  # noqa: F401

AS_ON_MACOS = """
import asyncio, ctypes, errno, os, resource, select, selectors, socket, sys
import serial.tools.list_ports, sysconfig, urllib.request, uuid  # these choose their parts by the real system's name
sysconfig.get_config_vars()
for name in (
    "TCP_KEEPIDLE TCP_USER_TIMEOUT TCP_QUICKACK TCP_CORK TCP_INFO SOCK_NONBLOCK SOCK_CLOEXEC SO_PEERCRED SO_PASSCRED "
    "SO_BINDTODEVICE MSG_NOSIGNAL MSG_MORE IP_PKTINFO IPV6_RECVPKTINFO AF_NETLINK AF_PACKET"
).split():
    vars(socket).pop(name, None)
for name in "fdatasync posix_fadvise posix_fallocate sched_getaffinity pipe2 eventfd getrandom O_TMPFILE".split():
    vars(os).pop(name, None)
del select.poll, select.epoll
selectors.DefaultSelector = selectors.SelectSelector
ctypes.CDLL = lambda name: object()

def no_abstract_names(call):
    def refusing(self, address):
        if isinstance(address, bytes) and address.startswith(b"\\0"):
            raise OSError(errno.ENOENT, "")
        return call(self, address)
    return refusing

def no_limit(*_):
    raise ValueError("current limit exceeds maximum limit")

socket.socket.bind = no_abstract_names(socket.socket.bind)
resource.setrlimit = no_limit
sys.platform = "darwin"
"""
AS_ON_WINDOWS = """
import importlib.metadata, socket, sys  # these choose their parts by the real system's name
sys.modules.update(dict.fromkeys(("fcntl", "termios", "pwd", "resource", "tty")))
sys.platform = "win32"
"""
MAIN = "sys.argv[0] = 'radiobridge'\nfrom bridge.cli import main\nmain()"
MAC = (sys.executable, "-c", AS_ON_MACOS + MAIN)


async def test_as_on_macos_a_device_is_simulated_polled_checked_recorded_and_played(tmp_path):
    url, pty = f"tcp://127.0.0.1:{free_port()}", tmp_path / "port"
    (tmp_path / "radiobridge.yaml").write_text(
        f"state_dir: state\ndevices: {{tx1: {{type: sti_rfi, url: '{url}'}}, ani: {{type: cimarron_c25, url: {pty}}}}}"
    )
    async with (
        Process(*MAC, "simulate", "sti_rfi", url) as transmitter,
        Process(*MAC, "simulate", "cimarron_c25", f"pty:{pty}") as decoder,
    ):
        await transmitter.says("simulating")
        await decoder.says("simulating")
        for command, says in (
            (f"poll sti_rfi {url}", "pa_temperature"),
            ("check --connect", "ani: ok"),
            ("record tx1 tx1.jsonl --duration 2", "saved"),
            ("poll sti_rfi replay:tx1.jsonl", "pa_temperature"),
        ):
            status, output = await run(*MAC, *command.split(), cwd=tmp_path)
            assert (status, says in output) == (0, True), output


async def test_as_on_macos_the_demo_has_every_output(usual_ports_busy):  # noqa: F811
    async with Demo(*MAC, "demo") as demo:
        await demo.devices_up(7)
        assert '"tx1"' in (await run(*demo.printed("snmpwalk")))[1]
        async with Process("stdbuf", "-oL", *demo.printed("mosquitto_sub")) as subscriber:
            await subscriber.says("radiobridge/hilltop/tx1/availability online")
        assert (await demo.stop(), "Traceback" in demo.output) == (0, False)


async def test_as_on_macos_a_bridge_runs_and_says_that_the_operator_s_commands_need_linux(tmp_path):
    (tmp_path / "radiobridge.yaml").write_text(f"state_dir: state\nhttp: {{listen: {free_port()}}}")
    async with Process(*MAC, "run", cwd=tmp_path) as bridge:
        await until(lambda: "is running" in bridge.output and "only on Linux" in bridge.output)
        status, output = await run(*MAC, "alarms", cwd=tmp_path)
        assert (status, output.endswith("only on Linux\n")) == (1, True)
        assert await bridge.stop() == 0


async def test_windows_gets_one_line_that_points_to_wsl():
    status, output = await run(sys.executable, "-c", AS_ON_WINDOWS + MAIN, "--help")
    assert (status, output.count("\n"), "wsl --install" in output) == (1, 1, True)


@pytest.mark.parametrize("ptys", ["/dev/pts/", "/dev/ttys00"])
async def test_a_simulator_replaces_the_link_that_a_killed_one_left_and_no_other(tmp_path, monkeypatch, ptys):
    monkeypatch.setattr(os, "ttyname", lambda _: f"{ptys}1")
    (tmp_path / "left").symlink_to(f"{ptys}7")
    (tmp_path / "radio").symlink_to("/dev/ttyS0")
    simulator = PLUGINS.family("sti_rfi").simulator.create({})
    async with SimulatorServer(simulator, f"pty:{tmp_path}/left"):
        assert str((tmp_path / "left").readlink()) == f"{ptys}1"
    with pytest.raises(BridgeError, match="file exists"):
        await SimulatorServer(simulator, f"pty:{tmp_path}/radio").start()
