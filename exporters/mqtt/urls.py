"""Where a broker is."""

import re
from typing import NamedTuple

from bridge.config.fields import Endpoint, ServerUrl, parse_server

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
ENCRYPTED = ("mqtts", "wss")
USUAL_PATH = "/mqtt"


class WebSocketUrl(NamedTuple):
    scheme: str
    endpoint: Endpoint
    path: str

    def __str__(self) -> str:
        return f"{self.scheme}://{self.endpoint}{self.path.partition('?')[0]}"  # a query may hold a token


def parse_broker(given: object) -> ServerUrl | WebSocketUrl:
    if len(re.findall(r"(?:^|[\s,;])\w+://", str(given))) > 1:
        raise ValueError("write several brokers as a list: [mqtts://HOST, mqtts://HOST]")
    if not (match := re.fullmatch(r"(wss?://[^/]*)(/.*)?", str(given).strip(), re.IGNORECASE)):
        return parse_server(given, _PORTS)
    if not re.fullmatch(r"[!-~]+", path := match[2] or USUAL_PATH):
        raise ValueError("the path may hold only printable ASCII, with no spaces")
    return WebSocketUrl(*parse_server(match[1], _PORTS), path)
