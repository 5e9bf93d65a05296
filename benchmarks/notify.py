"""From the last byte of a C25's emergency to a webhook."""

import json
import threading
import time
from collections.abc import AsyncIterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from ruamel.yaml import YAML

from benchmarks.emergency import Probe
from benchmarks.figures import Figure, ratio
from benchmarks.rig import Rig, make_rig
from tests.support.programs import BridgeProcess

ROUNDS = 3  # with no MQTT nothing is acknowledged, and one more would pass the most alarms that a device keeps


class HookProbe(Probe):
    """The decoder and the webhook, on one clock. It uses MQTT only to acknowledge."""

    def __init__(self, rig: Rig, site: str) -> None:
        super().__init__(rig, site)
        self._client.unsubscribe(f"{self._base}/event")
        arrivals = self._arrivals

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"]))
                now, event = time.perf_counter(), json.loads(body)
                self.wfile.write(b"HTTP/1.1 204 No Content\r\n\r\n")
                if event["event_type"] in ("emergency", "alarm_raised") and "unit_id" in event:
                    arrivals.put((event["unit_id"], now))

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.hook_port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    async def __aexit__(self, *_: object) -> None:
        await super().__aexit__()
        self._server.shutdown()

    def _receive(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        """Only what reaches the webhook is timed."""


async def measure() -> AsyncIterator[Figure]:
    yield await _measure("emergency to a webhook, p99", alone=False)
    yield await _measure("emergency to a webhook, p99, with no MQTT or SNMP", alone=True)


async def _measure(name: str, *, alone: bool) -> Figure:
    async with make_rig() as rig, HookProbe(rig, "bench") as ours, HookProbe(rig, "relay") as bare:
        sections = {
            "devices": {"probe": ours.settings, **await rig.fleet(5)},
            "notify": {"pager": {"webhook": {"url": f"http://127.0.0.1:{ours.hook_port}/"}}},
        }
        if alone:
            config = {"name": "bench", "state_dir": "state", "http": {"listen": rig.http}, **sections}
            YAML().dump(config, rig.folder / "bench.yaml")
            await rig.start(BridgeProcess(rig.folder / "bench.yaml"))
        else:
            await rig.bridge(**sections)
        await rig.module("benchmarks.relay", bare.port, bare.hook_port, rig.folder / "relay.sqlite", "webhook")
        await rig.settled(6)
        return await ratio(name, ours.p99, bare.p99, 2, ROUNDS)
