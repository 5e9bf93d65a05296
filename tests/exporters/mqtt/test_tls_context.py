"""The TLS context: made once, renewed with its files, and the same on every Python."""

import asyncio
import shutil
import ssl

import pytest

from exporters.mqtt.settings import TlsSettings
from tests.exporters.mqtt.support import certificate
from tests.support.programs import free_port
from tests.support.waiting import until


@pytest.fixture
async def shake_hands(tmp_path):
    """With a server whose authority, ca.pem, has no key usage."""
    for authority in ("ca", "stranger"):
        await certificate(tmp_path, authority)
    leaf = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    await certificate(tmp_path, "broker", *leaf, "-addext", "subjectAltName=IP:127.0.0.1")
    await certificate(tmp_path, "site", *leaf)
    served = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    served.load_cert_chain(tmp_path / "broker.pem", tmp_path / "broker.key")
    served.load_verify_locations(tmp_path / "ca.pem")
    served.verify_mode = ssl.CERT_OPTIONAL

    def greet(_, writer):
        writer.write(b"known" if writer.get_extra_info("peercert") else b"guest")
        writer.close()

    async def shake_hands(settings):
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname(), ssl=settings.context())
        try:
            return await reader.readexactly(5)
        finally:
            writer.close()

    async with await asyncio.start_server(greet, "127.0.0.1", 0, ssl=served) as server:
        yield shake_hands


async def test_authorities_are_loaded_once_while_the_broker_is_away(site, monkeypatch):
    made, attempts, make = [], [], ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", lambda **options: made.append(1) or make(**options))
    port = free_port()
    async with await asyncio.start_server(lambda _, writer: attempts.append(writer.close()), "127.0.0.1", port):
        await site.start(mqtt={"url": f"mqtts://127.0.0.1:{port}"})
        await until(lambda: len(attempts) >= 3)
    assert len(made) <= 1


@pytest.mark.parametrize("named", [True, False], ids=["tls.ca", "the system's"])
async def test_renewed_authority_needs_no_restart(tmp_path, shake_hands, monkeypatch, named):
    trusted = shutil.copy(tmp_path / "stranger.pem", tmp_path / "trusted.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
    monkeypatch.setattr(ssl, "VERIFY_X509_STRICT", ssl.VERIFY_X509_STRICT if named else ssl.VERIFY_DEFAULT)
    settings = TlsSettings(ca=trusted if named else None)
    with pytest.raises(ssl.SSLCertVerificationError):
        await shake_hands(settings)
    shutil.copy(tmp_path / "ca.pem", trusted)
    assert await shake_hands(settings) == b"guest"


async def test_renewed_certificate_needs_no_restart(tmp_path, shake_hands):
    def install(name):
        (tmp_path / "own.pem").write_text("".join((tmp_path / f"{name}.{end}").read_text() for end in ("pem", "key")))

    install("stranger")
    settings = TlsSettings(ca=tmp_path / "ca.pem", certificate=tmp_path / "own.pem")
    with pytest.raises((OSError, asyncio.IncompleteReadError)):
        await shake_hands(settings)
    install("site")
    assert await shake_hands(settings) == b"known"


async def test_named_authority_needs_no_key_usage_even_where_python_is_strict(tmp_path, shake_hands, monkeypatch):
    make = ssl.create_default_context

    def as_from_python_3_13(**options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    assert await shake_hands(TlsSettings(ca=tmp_path / "ca.pem")) == b"guest"
