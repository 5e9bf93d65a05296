import asyncio
import contextlib
import os
import resource
import select
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.config.settings import SerialSettings
from bridge.errors import LinkDown
from bridge.lines import LineDecoder
from bridge.links.opening import open_link
from bridge.links.telnet import MAX_SUBNEGOTIATION, Telnet
from bridge.links.url import parse_url
from tests.support.programs import free_port
from tests.support.waiting import until


def fed(chunks):
    telnet = Telnet()
    results = [telnet.feed(chunk) for chunk in chunks]
    assert len(telnet._command) < MAX_SUBNEGOTIATION
    return b"".join(data for data, _ in results), b"".join(answer for _, answer in results)


@pytest.mark.parametrize(
    ("wire", "data", "answers"),
    [
        (b"\xff\xfb\x01OK", b"OK", b"\xff\xfd\x01"),
        (b"\xff\xfb\x01\xff\xfb\x01", b"", b"\xff\xfd\x01"),
        (b"\xff\xfd\x18\xff\xfd\x01", b"", b"\xff\xfc\x18\xff\xfc\x01"),
        (b"\xff\xfc\x01\xff\xfe\x01", b"", b""),
        (b"a\xff\xffb\xff\xf1c", b"a\xffbc", b""),
        (b"a\xff\xfa\x2c\xff\xff\xf0\xff\xf0b", b"ab", b""),
        (b"a\r\0b\0", b"a\rb\0", b""),
        (b"\xff\xfb\x00a\r\0b", b"a\r\0b", b"\xff\xfd\x00"),
    ],
)
def test_telnet_negotiation_is_stripped_and_answered(wire, data, answers):
    assert fed([wire]) == fed([bytes([byte]) for byte in wire]) == (data, answers)


@given(st.lists(st.lists(st.sampled_from(b"\xff\xfa\xfb\xfd\xf0\0\1\ra")).map(bytes)))
def test_telnet_reads_the_same_however_it_is_cut(chunks):
    assert fed(chunks) == fed([b"".join(chunks)])


def test_subnegotiation_that_never_ends_does_not_swallow_the_stream():
    assert fed([b"\xff\xfa" + b"x" * 300 + b"OK"])[0].endswith(b"OK")


def test_overlong_line_keeps_its_end():
    lines = LineDecoder(8)
    assert lines.feed(b"x" * 10**6) + lines.feed(b"EMERG\r\nnext\r") == [b"xxxEMERG", b"next"]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("telnet://tx.example", "telnet://tx.example:23"),
        ("udp://[::1]:50536/", "udp://[::1]:50536"),
        ("rfc2217://127.0.0.1:7000?ign_set_control", "rfc2217://127.0.0.1:7000?ign_set_control"),
        (
            "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0",
            "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0",
        ),
    ],
)
def test_url_is_understood(text, shown):
    assert str(parse_url(text)) == shown


async def test_failure_to_open_says_what_to_try(site, tmp_path):
    beacon = await site.add(link="pty")
    await site.start()
    (tmp_path / "plain").touch()
    for url, expected in [
        (beacon.server.url, "another program has the port open"),
        (f"{tmp_path}/missing", "is it plugged in?"),
        (f"{tmp_path}/plain", "it is not a serial port"),
        (f"tcp://127.0.0.1:{free_port()}", "connection refused; check the port number"),
        (f"rfc2217://127.0.0.1:{free_port()}", "connection refused; check the port number"),
        (f"replay:{tmp_path}/plain", "is not a recording"),
    ]:
        with pytest.raises(LinkDown) as caught:
            await open_link(parse_url(url), SerialSettings())
        assert expected in str(caught.value)


async def test_serial_port_works_above_descriptor_1024(site):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        beacon = await site.add(link="pty")
        await site.start()
        assert site.bridge.runners["dev"].connected().link._descriptor > 1024
        assert beacon.values["level"] == 5


async def test_half_closed_connection_is_opened_afresh(site):
    beacon = await site.add()
    await site.start()
    beacon.server.drop_clients(half=True)
    await until(lambda: beacon.device.health.reconnects and beacon.device.up)


async def test_connection_that_stays_silent_is_opened_afresh(site):
    beacon = await site.add(timeout=0.1)
    await site.start()
    beacon.server._clients.clear()  # the connection stands, but nothing is sent on it any more
    await until(lambda: beacon.device.health.reconnects and beacon.device.up)


async def test_telnet_on_a_raw_link_is_named(site):
    beacon = await site.add(link="telnet", timeout=0.3)
    beacon.settings["url"] = beacon.settings["url"].replace("telnet", "tcp")
    beacon.deaf = True
    await site.start(up=False)
    await until(lambda: "speaks telnet" in beacon.device.health.last_error)


async def test_link_that_takes_no_more_data_is_closed_rather_than_buffered():
    with socket.create_server(("127.0.0.1", free_port())) as server:  # it never reads
        link = await open_link(parse_url(f"tcp://127.0.0.1:{server.getsockname()[1]}"), SerialSettings())
        with pytest.raises(LinkDown, match="takes no more data"):
            for _ in range(1000):
                link.write(b"x" * 65536)


async def test_serial_port_that_was_read_out_of_turn_is_not_taken_for_unplugged():
    ours, theirs = os.openpty()
    link = await open_link(parse_url(os.ttyname(theirs)), SerialSettings())
    heard = []
    link.start(heard.append, lambda reason: None)
    os.write(ours, b"x")
    select.select([theirs], [], [], 30)
    await asyncio.sleep(0)  # the loop finds the port ready, but runs us before its reader
    link.read_now()
    await asyncio.sleep(0)
    assert (heard, link.closed) == ([b"x"], None)
    link.close("done")
    os.close(ours)
    os.close(theirs)
