"""Link URLs."""

import os
import re
from typing import NamedTuple

from bridge.config.fields import Endpoint, parse_endpoint
from bridge.errors import suggest

NETWORK_SCHEMES = ("tcp", "telnet", "udp", "rfc2217", "snmp", "modbus")
_PORTS = {"telnet": 23, "snmp": 161, "modbus": 502}


class LinkUrl(NamedTuple):
    scheme: str  # `serial`, `replay`, `pty` or a network scheme
    path: str = ""
    endpoint: Endpoint = Endpoint("", 0)
    query: str = ""  # pyserial's options for rfc2217

    @property
    def over_tcp(self) -> bool:
        return self.scheme in ("tcp", "telnet", "rfc2217", "modbus")

    @property
    def over_udp(self) -> bool:
        return self.scheme in ("udp", "snmp")

    @property
    def port(self) -> str:
        """The same for any two that reach one port, whatever each calls it."""
        return f"{self.over_udp} {self.endpoint}" if self.scheme in NETWORK_SCHEMES else os.path.realpath(self.path)

    def __str__(self) -> str:
        if self.scheme in NETWORK_SCHEMES:
            return f"{self.scheme}://{self.endpoint}" + (f"?{self.query}" if self.query else "")
        return self.path if self.scheme == "serial" else f"{self.scheme}:{self.path}"


def with_scheme(text: str, scheme: str) -> str | None:
    """The URL that was meant, if the text is only an IP address, or a host and a port."""
    if re.fullmatch(r"(?!(replay|pty):)[\w.-]+:[0-9]{1,5}|\[[0-9a-fA-F:.]+\]:[0-9]{1,5}", text, re.IGNORECASE):
        return f"{scheme}://{text}"
    if re.fullmatch(r"[0-9]+(\.[0-9]+){3}|\[[0-9a-fA-F:.]+\]", text):
        return f"{scheme}://{text}" + ":PORT" * (scheme not in _PORTS)
    return None


def parse_url(text: str) -> LinkUrl:
    """Raises `ValueError`, without quoting a password that was put in the URL."""
    text = text.strip()
    if not text.isprintable():
        raise ValueError("the url holds control characters")
    scheme, separator, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme == "replay" and rest:
        return LinkUrl("replay", rest.removeprefix("//"))
    if separator and rest.startswith("//"):
        if scheme not in NETWORK_SCHEMES:
            raise ValueError(f"unknown kind of link {scheme}://; {suggest(scheme, NETWORK_SCHEMES)}")
        address, _, query = rest[2:].partition("?")
        if query and scheme != "rfc2217":
            raise ValueError(f"{scheme}:// takes no options")
        try:
            return LinkUrl(scheme, "", parse_endpoint(address.rstrip("/"), _PORTS.get(scheme)), query)
        except ValueError:
            raise ValueError(f"expected {scheme}://HOST:PORT") from None
    if not text or (separator and "/" not in scheme):
        raise ValueError("expected a serial path such as /dev/ttyUSB0, or a URL such as tcp://HOST:PORT")
    return LinkUrl("serial", text)
