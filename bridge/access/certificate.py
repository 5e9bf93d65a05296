"""The HTTP server's certificate, which may be renewed while the bridge runs."""

import contextlib
import logging
import ssl
import time
from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from bridge.config.fields import ConfigPath, Secret, Section
from bridge.config.tls import load_own, read_pem
from bridge.disk import DiskThread

if TYPE_CHECKING:
    from cryptography import x509

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.5  # a new connection waits no longer than this for the disk


class ServerTls(Section):
    certificate: ConfigPath
    """A PEM file with the certificate, followed by any intermediate ones."""
    key: ConfigPath | None = None
    """A PEM file with the private key, if that is not in the certificate's file."""
    key_password: Secret | None = None
    """The key's password, if the key is encrypted."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.contents()
        self.context()
        return self

    def contents(self) -> list[bytes]:
        """Raises `ValueError`."""
        return [read_pem(path) for path in (self.certificate, self.key) if path]

    def own_certificate(self) -> "x509.Certificate":
        from cryptography import x509

        return x509.load_pem_x509_certificates(self.contents()[0])[0]

    def expiry_warning(self) -> str:
        """Empty while the certificate is good. One that has expired is still served, as it is better than none."""
        with contextlib.suppress(ValueError):
            if (end := self.own_certificate().not_valid_after_utc).timestamp() < time.time():
                return f"the certificate expired on {end:%Y-%m-%d}, so browsers and Prometheus will refuse it"
        return ""

    def context(self) -> ssl.SSLContext:
        """A new one each time, because a failed load spoils the one that it was tried on. Raises `ValueError`."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        load_own(context, self.certificate, self.key, self.key_password)
        return context


class Certificate:
    """The latest pair of files that could be used. A renewal that is half done, or broken, leaves the old one."""

    def __init__(self, settings: ServerTls) -> None:
        self.problem = ""  # with the files as they are now
        self._settings = settings
        self._thread = DiskThread("certificate")
        self._context: ssl.SSLContext | None = None
        self._contents: list[bytes] = []

    async def current(self, patience: float = LOOK_SECONDS) -> ssl.SSLContext | None:
        with contextlib.suppress(TimeoutError):
            await self._thread.within(patience, self._look)
        return self._context

    def close(self) -> None:
        self._thread.close()

    def _look(self) -> None:
        """It runs in the thread."""
        try:
            if (contents := self._settings.contents()) != self._contents:
                self._context = self._settings.context()
                if self._contents:
                    log.info("http: using the renewed certificate")
                    if warning := self._settings.expiry_warning():
                        log.warning("http: %s", warning)
                self._contents = contents
            self.problem = ""
        except ValueError as error:
            if self._context and str(error) != self.problem:
                log.warning("http: %s; the old certificate is still used", error)
            self.problem = str(error)
