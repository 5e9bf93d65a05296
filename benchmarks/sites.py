"""Stands in for many sites, `sites COUNT BROKER_PORT SPREAD`: what the site `model` says, each of them says in turn.
The last lags the first by SPREAD seconds.

So many real bridges would not fit beside the hub, and the hub cannot tell the difference.
"""

import heapq
import itertools
import json
import queue
import sys
import time
import zlib
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion


class Said(NamedTuple):
    payload: bytes
    again: bytes  # what a hub gets that asks for it: a metered site's state is then whole


class Sites:
    def __init__(self, count: int, port: int, spread: float) -> None:
        self._count, self._spread = count, spread
        self._inbox: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self._due: list[tuple[float, int, int, str, Said]] = []
        self._order = itertools.count()
        self._states: dict[str, dict[str, Any]] = {}
        self._latest: list[dict[str, Said]] = [{} for _ in range(count)]
        self._checksums: list[dict[str, int]] = [{} for _ in range(count)]
        self._events: list[list[bytes]] = [[] for _ in range(count)]
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: self._inbox.put(message)
        client.connect("127.0.0.1", port)
        client.subscribe([("radiobridge/model/+/+", 1), ("radiobridge/+/bridge/replay", 0)])
        client.loop_start()

    def serve(self) -> None:
        print("serving", flush=True)
        while True:
            time.sleep(0.01)
            while not self._inbox.empty():
                self._take(self._inbox.get())
            while self._due and self._due[0][0] <= time.monotonic():
                _, _, site, topic, said = heapq.heappop(self._due)
                if topic.endswith("/event"):
                    self._events[site].append(said.payload)
                else:
                    self._latest[site][topic] = said
                self._publish(site, topic, said.payload)

    def _take(self, message: MQTTMessage) -> None:
        _, name, topic = message.topic.split("/", 2)
        if name != "model":
            self._answer(int(name.removeprefix("site")), json.loads(message.payload))
            return
        said = Said(message.payload, message.payload)
        if b'"_seq"' in message.payload:
            state = self._states[topic] = self._states.get(topic, {}) | {"_down": False} | json.loads(message.payload)
            state.pop("_since", None)
            said = said._replace(again=json.dumps(state, separators=(",", ":")).encode())
        for site in range(self._count):
            at = time.monotonic() + self._spread * site / self._count
            heapq.heappush(self._due, (at, next(self._order), site, topic, said))

    def _answer(self, site: int, request: dict[str, Any]) -> None:
        latest = self._latest[site]
        for topic in sorted(latest, key=lambda topic: (topic == "bridge/state", not topic.endswith("/info"))):
            if request.get("resend") == "all" or (request.get("resend") and not topic.endswith("/info")):
                self._publish(site, topic, self._beat(site) if topic == "bridge/state" else latest[topic].again)
        if "after" in request:
            beat, events = json.loads(latest["bridge/state"].payload), list(map(json.loads, self._events[site]))
            last = max([beat["seq"], *(event["seq"] for event in events)])
            events = [event for event in events if event["seq"] > request["after"].get(beat["epoch"], 0)]
            page = {"id": request["id"], "epoch": beat["epoch"], "same_journal": True, "lost": 0, "events": events}
            self._client.publish(
                f"radiobridge/site{site}/bridge/replayed", json.dumps(page | {"through": last, "last": last})
            )

    def _beat(self, site: int) -> bytes:
        """As of now."""
        latest = self._latest[site]
        beat = json.loads(latest["bridge/state"].payload)
        if "states" in beat:
            states = (latest.get(f"{device}/state") for device in beat["devices"])
            beat["states"] = [said and int(said.again.partition(b'"_seq":')[2].partition(b",")[0]) for said in states]
        return json.dumps(beat).encode()

    def _publish(self, site: int, topic: str, payload: bytes) -> None:
        """No two real devices have the same info, so nor have these."""
        device, _, leaf = topic.partition("/")
        if leaf == "info":
            payload = payload.replace(b'"identity":{', b'"identity":{"tag":"%d",' % site).replace(b",}", b"}", 1)
            self._checksums[site][device] = zlib.crc32(payload)
        elif b'"_info":' in payload:
            head, _, rest = payload.partition(b'"_info":')
            payload = b'%s"_info":%d%s' % (head, self._checksums[site][device], rest.lstrip(b"0123456789"))
        self._client.publish(f"radiobridge/site{site}/{topic}", payload, retain=leaf not in ("event", "urgent"))


if __name__ == "__main__":
    Sites(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])).serve()
