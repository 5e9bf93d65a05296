"""Stands in for many sites, `sites COUNT BROKER_PORT`: what the site `model` says, each of them says in its turn.

Five hundred real bridges would not fit beside the hub, and the hub cannot tell the difference.
"""

import heapq
import itertools
import json
import queue
import sys
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

SPREAD_SECONDS = 5  # the last site lags the first by this much


class Sites:
    def __init__(self, count: int, port: int) -> None:
        self._count = count
        self._inbox: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self._due: list[tuple[float, int, int, str, bytes]] = []
        self._order = itertools.count()
        self._retained: list[dict[str, bytes]] = [{} for _ in range(count)]
        self._events: list[list[Any]] = [[] for _ in range(count)]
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
                self._publish(*heapq.heappop(self._due)[2:])

    def _take(self, message: MQTTMessage) -> None:
        _, name, topic = message.topic.split("/", 2)
        if name == "model":
            for site in range(self._count):
                at = time.monotonic() + SPREAD_SECONDS * site / self._count
                heapq.heappush(self._due, (at, next(self._order), site, topic, message.payload))
        else:
            self._answer(int(name.removeprefix("site")), json.loads(message.payload))

    def _answer(self, site: int, request: dict[str, Any]) -> None:
        for topic, payload in list(self._retained[site].items()):
            if request.get("resend") == "all" or (request.get("resend") and not topic.endswith("/info")):
                self._publish(site, topic, payload)
        if "after" in request:
            beat = json.loads(self._retained[site]["bridge/state"])
            events = [event for event in self._events[site] if event["seq"] > request["after"].get(beat["epoch"], 0)]
            last = max([beat["seq"], *(event["seq"] for event in self._events[site])])
            page = {"id": request["id"], "epoch": beat["epoch"], "same_journal": True, "lost": 0, "events": events}
            self._client.publish(
                f"radiobridge/site{site}/bridge/replayed", json.dumps(page | {"through": last, "last": last})
            )

    def _publish(self, site: int, topic: str, payload: bytes) -> None:
        if is_event := topic.endswith("/event"):
            self._events[site].append(json.loads(payload))
        else:
            self._retained[site][topic] = payload
        self._client.publish(f"radiobridge/site{site}/{topic}", payload, retain=not is_event)


if __name__ == "__main__":
    Sites(int(sys.argv[1]), int(sys.argv[2])).serve()
