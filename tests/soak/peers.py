"""The bridge as a soak runs it, and the MQTT client that watches and commands it."""

import contextlib
import json
import resource
import sys

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.peers import libfaketime
from tests.support.programs import RADIOBRIDGE, ROOT, Process
from tests.support.waiting import until

BASE = "radiobridge/soak"

FAKETIME = {
    "FAKETIME_CACHE_DURATION": "1",
    "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    # With this "fix", each timed wait for the GIL ends at once. Threads then spin, and can starve the bridge.
    "FAKETIME_FORCE_MONOTONIC_FIX": "0",
}


class SoakedBridge(Process):
    """Its wall clock is libfaketime's. It logs through a pipe, which a limit on the size of files does not stop."""

    def __init__(self, config, sabotage=None):
        self._clock, self._offset = config.with_name("clock"), 0
        self._file_limit = resource.RLIM_INFINITY
        self._running = False
        self.log = ""
        self.step_clock(0)
        command = [sys.executable, "-m", "tests.soak.sabotage", sabotage] if sabotage else [RADIOBRIDGE]
        script = f'exec > >(exec cat) 2>&1; LD_PRELOAD={libfaketime()} exec "$@"'
        env = {"FAKETIME_TIMESTAMP_FILE": str(self._clock), **FAKETIME}
        super().__init__("bash", "-c", script, "bash", *command, "run", "-c", config, env=env, cwd=ROOT)

    async def start(self):
        self.log += self.output if self.process else ""
        self._running = False
        await super().start()

    async def ready(self):
        await self.says("is running")
        self._running = True
        self.limit_files(self._file_limit)

    def limit_files(self, size):
        """Not while it starts, when the limit would reach `cat` and libfaketime too."""
        self._file_limit = size
        if self._running and self.process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def step_clock(self, seconds):
        self._offset += seconds
        draft = self._clock.with_suffix(".new")
        draft.write_text(f"{self._offset:+d}")
        draft.replace(self._clock)


class Watcher:
    """Its session outlasts a restart of the broker, so whatever the broker has taken reaches it."""

    def __init__(self, port, record):
        self._port, self._record = port, record
        self._latest = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, "watcher", clean_session=False)
        client.reconnect_delay_set(0.2, 0.2)
        client.on_connect = lambda *_: client.subscribe(f"{BASE}/+/+", 1)
        client.on_subscribe = lambda *_: self._latest.setdefault("subscribed", True)
        client.on_message = self._receive

    async def __aenter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        await until(lambda: self._latest)
        return self

    async def __aexit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def command(self, device, control, payload, *, retain=False):
        self._client.publish(f"{BASE}/{device}/set/{control}", payload, retain=retain)

    def shown(self, device, point):
        """As Home Assistant would show it."""
        latest = self._latest
        online = latest.get(("bridge", "availability")) == latest.get((device, "availability")) == b"online"
        return json.loads(latest.get((device, "state"), "{}")).get(point) if online else None

    def _receive(self, _client, _data, message):
        device, leaf = message.topic.split("/")[2:]
        if leaf == "event":
            self._record.published.append(json.loads(message.payload))
        elif leaf == "result":
            result = json.loads(message.payload)
            self._record.results[result["id"]] = result["status"]
        else:
            self._latest[device, leaf] = message.payload
