"""Whom the bridge trusts when it is a TLS client, and how it proves who it is."""

import hashlib
import ssl
from functools import lru_cache
from pathlib import Path
from typing import Self

from pydantic import SecretStr, model_validator

from bridge.config.fields import ConfigPath, Secret, Section
from bridge.errors import cause

_MAX_PEM_BYTES = 16 * 1024 * 1024


class TlsSettings(Section):
    ca: ConfigPath | None = None
    """A PEM file with the authority that signed the server's certificate. Without it, the system's are trusted."""
    certificate: ConfigPath | None = None
    """A PEM file with this bridge's own certificate, for a server that asks for one."""
    key: ConfigPath | None = None
    """A PEM file with the private key, if that is not in the certificate's file."""
    key_password: Secret | None = None
    """The key's password, if the key is encrypted."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (self.key or self.key_password) and not self.certificate:
            raise ValueError("a key goes with a certificate")
        if self.ca or self.certificate:
            self.context()
        return self

    def context(self) -> ssl.SSLContext:
        """The same one until a file changes, so a renewed certificate needs no restart. Raises `ValueError`."""
        files = filter(None, (self.ca, self.certificate, self.key))
        versions: list[object] = [hashlib.sha256(read_pem(path)).digest() for path in files]
        if not self.ca:
            system = ssl.get_default_verify_paths()
            versions += [_stamp(Path(path)) for path in (system.cafile, system.capath) if path]
        return _context(self, tuple(versions))


def read_pem(path: Path) -> bytes:
    """Raises `ValueError`."""
    try:
        with path.open("rb") as file:
            return file.read(_MAX_PEM_BYTES)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {cause(error)}") from None


def load_own(context: ssl.SSLContext, certificate: Path, key: Path | None, password: SecretStr | None) -> None:
    """Raises `ValueError`."""
    try:
        # Given no password at all, OpenSSL would ask for one on the terminal.
        context.load_cert_chain(certificate, key, password.get_secret_value() if password else "")
    except OSError:
        raise ValueError(
            f"cannot use {certificate} with the key in {key or certificate}: both must be in "
            "PEM form and belong together, and an encrypted key needs the right key_password"
        ) from None


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return path, status.st_size, status.st_ctime_ns


@lru_cache(maxsize=4)  # the system's authorities take about a megabyte each time they are loaded
def _context(tls: TlsSettings, versions: tuple[object, ...]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except OSError:
        raise ValueError(f"{tls.ca} holds no certificate in PEM form") from None
    if tls.ca:
        # From Python 3.13 this is set, and refuses a home-made authority for lacking extensions such as key usage.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if tls.certificate:
        load_own(context, tls.certificate, tls.key, tls.key_password)
    return context
