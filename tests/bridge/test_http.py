import asyncio
import gzip
import socket

import pytest

from bridge import http
from bridge.errors import BridgeError
from tests.support.programs import free_port, listening
from tests.support.waiting import until

BIG = [bytes(range(256)) * 4096] * 32  # more than the kernel buffers


def sending(*chunks):
    return lambda request: http.reply(request, chunks, {"Content-Type": "text/plain"})


async def faulty(request):
    raise RuntimeError("a secret")


ROUTES = {"/": sending(b"hello"), "/text": sending(b"word " * 1000), "/big": sending(*BIG), "/faulty": faulty}


@pytest.fixture
async def server():
    server = http.HttpServer()
    await server.add(http.HttpSettings(listen=free_port()), ROUTES)
    yield server
    await server.remove(ROUTES)


async def exchange(server, request):
    reader, writer = await asyncio.open_connection(*server.address)
    writer.write(request)
    head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    writer.close()
    return int(head.split()[1]), head.decode(), body


async def get(server, path, *headers, method="GET"):
    lines = [f"{method} {path} HTTP/1.1", "Host: test", "Connection: close", *headers, "", ""]
    return await exchange(server, "\r\n".join(lines).encode())


async def answers(server, status):
    try:
        return (await get(server, "/"))[0] == status
    except ConnectionError:  # a refusal may overtake the request
        return False


def test_the_default_is_loopback():
    assert str(http.HttpSettings().listen) == "127.0.0.1:9825"


async def test_only_known_paths_are_served_and_only_to_read(server):
    assert (await get(server, "/?any=query"))[::2] == (200, b"hello")
    assert (await get(server, "/", method="HEAD"))[::2] == (200, b"")
    assert (await get(server, "/missing"))[0] == 404
    for method in ("POST", "PUT", "DELETE"):
        assert (await get(server, "/", method=method))[::2] == (405, b"read-only\n")


@pytest.mark.parametrize("request_", [b"\x16\x03\x01 nonsense\r\n\r\n", b"GET /" + b"a" * 9000 + b" HTTP/1.1\r\n\r\n"])
async def test_a_malformed_request_is_refused_without_a_traceback(server, request_):
    assert (await exchange(server, request_))[0] == 400
    assert await answers(server, 200)


@pytest.mark.logs_traceback
async def test_a_fault_in_a_route_is_logged_and_not_shown(server, caplog):
    assert (await get(server, "/faulty"))[::2] == (500, b"internal error; see the log\n")
    assert "/faulty failed" in caplog.text


@pytest.mark.parametrize(
    ("accepted", "packed"),
    [("gzip", True), ("br, GZIP;q=0.5", True), ("identity", False), ("gzip;q=0", False), ("gzip; q=0.0, br", False)],
)
async def test_a_reply_is_compressed_only_for_a_client_that_takes_it(server, accepted, packed):
    _, head, body = await get(server, "/text", f"Accept-Encoding: {accepted}")
    assert ("Content-Encoding: gzip" in head) == packed
    assert (gzip.decompress(body) if packed else body) == b"word " * 1000


async def test_a_big_reply_arrives_whole_both_ways(server):
    assert (await get(server, "/big"))[2] == b"".join(BIG)
    assert gzip.decompress((await get(server, "/big", "Accept-Encoding: gzip"))[2]) == b"".join(BIG)


async def test_a_client_past_the_limit_is_refused_until_another_leaves(server):
    clients = [await asyncio.open_connection(*server.address) for _ in range(http.MAX_CLIENTS)]
    for reader, writer in clients:
        writer.write(b"GET / HTTP/1.1\r\nHost: test\r\n\r\n")
        await reader.readuntil(b"hello")
    assert (await exchange(server, b""))[::2] == (503, b"too many clients\n")
    clients.pop()[1].close()
    await until(lambda: answers(server, 200))
    for _, writer in clients:
        writer.close()


@pytest.mark.parametrize("sent", [b"", b"GET / HTTP/1.1\r\nHost", b"GET / HTTP/1.1\r\nHost: test\r\n\r\n"])
async def test_an_idle_client_is_dropped(server, monkeypatch, sent):
    monkeypatch.setattr(http, "IDLE_SECONDS", 0.1)
    reader, writer = await asyncio.open_connection(*server.address)
    writer.write(sent)
    async with asyncio.timeout(20):
        await reader.read()
    assert reader.at_eof()
    writer.close()


@pytest.mark.parametrize("version", ["1.0", "1.1"])
async def test_a_client_that_reads_no_reply_loses_its_place(server, monkeypatch, version):
    monkeypatch.setattr(http, "IDLE_SECONDS", 0.3)
    monkeypatch.setattr(http, "MAX_CLIENTS", 1)
    with socket.create_connection(server.address) as stalled:
        stalled.sendall(f"GET /big HTTP/{version}\r\nHost: test\r\n\r\n".encode())
        await until(lambda: answers(server, 200))


async def test_a_busy_port_is_named(server):
    with pytest.raises(BridgeError, match=f"cannot listen on {server.address}: address already in use"):
        await http.HttpServer().add(http.HttpSettings(listen=str(server.address)), ROUTES)


async def test_it_listens_while_it_has_routes_and_can_listen_again(server):
    address, more = server.address, {"/more": sending(b"more")}
    await server.add(http.HttpSettings(listen=str(address)), more)
    await server.remove(ROUTES)
    assert [(await get(server, path))[0] for path in ("/", "/more")] == [404, 200]
    reader, writer = await asyncio.open_connection(*address)
    writer.write(b"GET /more HTTP/1.1\r\nHost: test\r\n\r\n")
    await reader.readuntil(b"more")
    await server.remove(more)
    assert await reader.read() == b""
    assert not listening(address.port)
    writer.close()
    await server.add(http.HttpSettings(listen=str(address)), ROUTES)
    assert await answers(server, 200)
