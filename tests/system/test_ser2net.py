"""The example config on real ser2net, with ptys for its serial ports."""

import contextlib
import os
import re
import socket
import termios
import threading
import tty
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from bridge.config.settings import SerialSettings
from bridge.errors import LinkDown
from bridge.links.opening import open_link
from bridge.links.url import parse_url
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, ROOT, Process, free_port, run
from tests.support.waiting import until

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
EXAMPLE = (ROOT / "config/ser2net/ser2net.yaml").read_text()
MODES = ["tcp", "telnet", "rfc2217"]
EVERY_BYTE = bytes(range(256)) + b"\xff\xff\r\0\r\n\r\r\xff\xfa"


class Ser2net(Process):
    """Each connection of the example leads to the one serial port `device`."""

    def __init__(self, folder, device):
        text, self.urls, self._ports = EXAMPLE.replace("192.0.2.12", "127.0.0.1"), {}, []
        for mode, usual in re.findall(r"# url: (\w+)://[0-9.]+:(\d+)", EXAMPLE):
            self._ports.append(port := free_port())
            text = text.replace(f",{usual}\n", f",{port}\n")
            self.urls[mode] = f"{mode}://127.0.0.1:{port}"
        self.urls["rfc2217"] += "?ign_set_control"  # a pty has no DTR or RTS
        (folder / "ser2net.yaml").write_text(re.sub(r"/dev/serial/by-id/[\w-]+", str(device), text))
        super().__init__(program("ser2net"), "-n", "-u", "-c", folder / "ser2net.yaml")

    async def ready(self):
        """Without connecting, which would open the serial port."""

        def bound():
            text = Path("/proc/net/tcp").read_text()
            return all(f"0100007F:{port:04X} 00000000:0000 0A" in text for port in self._ports)

        await until(bound)


class Cable:
    """A link to ser2net, and the device's end of the serial port."""

    def __init__(self, device_end):
        self.device_end, self.link = device_end, None
        self.at_bridge, self._at_device = bytearray(), bytearray()

    async def open(self, url, **serial):
        self.link = await open_link(parse_url(url), SerialSettings(**serial))
        self.link.start(self.at_bridge.extend, lambda reason: None)

    @property
    def at_device(self):
        with contextlib.suppress(BlockingIOError):
            self._at_device += os.read(self.device_end, 65536)
        return bytes(self._at_device)


@pytest.fixture
async def cable(tmp_path):
    device_end, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(device_end, False)
    cable = Cable(device_end)
    async with Ser2net(tmp_path, os.ttyname(port)) as cable.server:
        yield cable
        if cable.link:
            cable.link.close("done")
    os.close(device_end)
    os.close(port)


def link_threads():
    return [thread.name for thread in threading.enumerate() if re.search("rfc ?2217", thread.name, re.I)]


@pytest.mark.parametrize("mode", MODES)
async def test_every_byte_passes_both_ways(cable, mode):
    await cable.open(cable.server.urls[mode])
    cable.link.write(EVERY_BYTE + b"end")
    await until(lambda: cable.at_device.endswith(b"end"))
    os.write(cable.device_end, EVERY_BYTE + b"end")
    await until(lambda: cable.at_bridge.endswith(b"end"))
    assert (cable.at_device, bytes(cable.at_bridge)) == (EVERY_BYTE + b"end",) * 2


@pytest.mark.parametrize("mode", MODES)
async def test_a_device_is_polled_and_commanded_and_returns_after_ser2net_restarts(site, mode):
    bench = await site.add(link="pty", allow=["level"])
    async with Ser2net(site.folder, bench.server.url) as server:
        bench.settings["url"] = server.urls[mode]
        await site.start()
        assert bench.values["case_temperature"] == 41.5
        assert ((await bench.command("level", "7")).status, bench.simulator.writes) == ("ok", [("level", "7")])
        await server.stop()
        await until(lambda: not bench.device.up)
        assert bench.values == {}
        await server.start()
        await until(lambda: bench.values.get("level") == 7)
        await site.stop()
    await until(lambda: not link_threads())


async def test_rfc2217_sets_the_speed_and_the_framing(cable):
    await cable.open(cable.server.urls["rfc2217"], baud=19200, stop_bits=2)
    _, _, control, _, _, speed, _ = termios.tcgetattr(cable.device_end)
    assert (speed, control & termios.CSTOPB) == (termios.B19200, termios.CSTOPB)


async def test_rfc2217_asks_the_kernel_to_notice_a_dead_server(cable):
    await cable.open(cable.server.urls["rfc2217"])
    server, keeping_alive = parse_url(cable.server.urls["rfc2217"]).endpoint, []
    for descriptor in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
        with contextlib.suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as found:
            if found.getpeername() == tuple(server):
                keeping_alive.append(found.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE))
    assert keeping_alive == [1]


async def test_rfc2217_drops_a_link_that_sends_more_than_the_bridge_takes(cable):
    await cable.open(cable.server.urls["rfc2217"])

    def flooded():
        """The bridge takes one small read a turn."""
        with contextlib.suppress(BlockingIOError):
            os.write(cable.device_end, b"x" * 65536)
        cable.link.pause(0.05)
        return cable.link.closed

    await until(flooded, 90)


@pytest.mark.parametrize(
    ("mode", "options", "advice"),
    [
        ("tcp", "?timeout=0.5", "does not speak RFC 2217; try tcp:// or telnet://"),
        ("telnet", "?timeout=0.5", "does not speak RFC 2217; try tcp:// or telnet://"),
        ("rfc2217", "", "?ign_set_control"),
        ("rfc2217", "?speed=1", "unknown option"),
    ],
)
async def test_an_rfc2217_link_that_cannot_open_says_what_to_try(cable, mode, options, advice):
    address = parse_url(cable.server.urls[mode]).endpoint
    with pytest.raises(LinkDown, match=re.escape(advice)):
        await cable.open(f"rfc2217://{address}{options}")
    await until(lambda: not link_threads())


async def test_an_rfc2217_server_that_is_not_there_is_named_as_refusing():
    with pytest.raises(LinkDown, match="connection refused; check the port number"):
        await open_link(parse_url(f"rfc2217://127.0.0.1:{free_port()}"), SerialSettings())


@pytest.mark.parametrize("mode", MODES)
async def test_commands_leave_a_running_bridge_its_link(site, mode):
    tx = await site.add("sti_rfi", link="pty", timeout=20)
    async with Ser2net(site.folder, tx.server.url) as server:
        tx.settings["url"] = server.urls[mode]
        await site.start()
        await site.add("gme_cm", "new")  # the bridge has yet to be told of this one
        YAML().dump(site.config, site.folder / "site.yaml")
        status, output = await run(RADIOBRIDGE, "check", "--connect", "-c", "site.yaml", cwd=site.folder)
        assert (status, "dev: NOT TRIED: a running radiobridge uses" in output, "new: ok" in output) == (1, True, True)
        status, output = await run(RADIOBRIDGE, "record", "-c", "site.yaml", "dev", "out.jsonl", cwd=site.folder)
        assert (status, "stop it first" in output, (site.folder / "out.jsonl").exists()) == (1, True, False)
        assert (tx.device.up, tx.device.health.reconnects) == (True, 0)
        await site.stop()
        assert (await run(RADIOBRIDGE, "check", "--connect", "-c", "site.yaml", cwd=site.folder))[0] == 0


async def test_poll_beside_a_running_bridge_names_the_likely_cause_and_so_does_the_bridge(site, caplog):
    tx = await site.add("sti_rfi", link="pty", baud=19200, timeout=20)
    async with Ser2net(site.folder, tx.server.url) as server:
        tx.settings["url"] = server.urls["tcp"]
        await site.start()
        status, output = await run(RADIOBRIDGE, "poll", "sti_rfi", server.urls["tcp"])
        cause = "another program or bridge may have taken it"
        assert (status, cause in output, cause in caplog.text) == (1, True, True), output
