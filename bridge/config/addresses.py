"""IPv4 addresses as people type them. The C library reads `010` as 8, and `10.1` as 10.0.0.1."""

import ipaddress
import re
import socket

_FOUR_NUMBERS = re.compile(r"(?<![\w.])(?:[0-9]{1,8}\.){3}[0-9]{1,8}(?![\w.])")
_ONLY_NUMBERS = re.compile(r"(?:(?:0x[0-9a-f]+|[0-9]+)(?:\.|$))+", re.IGNORECASE)


def in_decimal(text: str) -> str:
    """The text without the zeros that a front panel pads an address with."""

    def unpadded(match: re.Match[str]) -> str:
        numbers = [int(part) for part in match[0].split(".")]
        return ".".join(map(str, numbers)) if max(numbers) <= 255 else match[0]

    return _FOUR_NUMBERS.sub(unpadded, text)


def is_loopback(host: str) -> bool:
    """By how it is written: what a name resolves to is up to someone else."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def address_doubt(typed: str) -> str | None:
    """What to say of an address or a URL whose host may not be the one that was meant."""
    host = re.split("[:/?]", typed.strip().rpartition("://")[2])[0]
    if not _ONLY_NUMBERS.fullmatch(host) or (host.isdigit() and typed.strip().rstrip("/").endswith(host)):
        return None  # a name, or a bare port
    decimal = in_decimal(host)
    try:
        usual = socket.inet_ntoa(socket.inet_aton(host))
    except OSError:
        usual = None
    try:
        ipaddress.IPv4Address(decimal)
    except ValueError:
        verdict = f"is read as {usual}" if usual else "is not an IPv4 address"
        return f"{host} {verdict}; write four decimal numbers from 0 to 255"
    if usual in (None, decimal):
        return None
    return f"{host} is read as {decimal}, but other programs take it for {usual}; leave out the leading zeros"
