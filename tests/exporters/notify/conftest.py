import contextlib
import socket

import pytest

from exporters.notify.senders import sender
from tests.support.recipients import HookServer, MailServer, self_signed


@pytest.fixture
async def serve():
    async with contextlib.AsyncExitStack() as stack:
        yield stack.enter_async_context


@pytest.fixture
async def smtp(serve):
    return await serve(MailServer())


@pytest.fixture
async def hook(serve):
    return await serve(HookServer())


@pytest.fixture
async def tls(tmp_path):
    return await self_signed(tmp_path)


@pytest.fixture
async def dev(site):
    return await site.add()


@pytest.fixture
def remote(monkeypatch):
    """Makes mail.example a name for loopback, which the bridge takes for another machine."""
    real = socket.getaddrinfo

    def look_up(host, *more, **options):
        named = host == "mail.example" and not options.get("flags")
        return real("127.0.0.1" if named else host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)


@pytest.fixture(autouse=True)
def _short_rests(monkeypatch):
    monkeypatch.setattr(sender, "FIRST_REFUSED_REST", 0.1)
    monkeypatch.setattr(sender, "FIRST_REST", 0.05)
