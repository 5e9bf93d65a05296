"""The programs of a soak, and the MQTT client that watches and commands the site."""

import asyncio
import contextlib
import json
import os
import resource
import signal
import sys

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.soak.configs import COMMUNITY, SITE
from tests.soak.record import Heard
from tests.support.mosquitto import Mosquitto
from tests.support.netsnmp import Snmptrapd
from tests.support.peers import libfaketime
from tests.support.programs import ROOT, Process, free_port
from tests.support.waiting import until

BASE = f"radiobridge/{SITE}"
NOTIFIED = {"Epoch": "epoch", "Device": "device", "AlarmKey": "alarm", "AlarmId": "alarm_id", "UnitId": "unit_id"}

FAKETIME = {
    "FAKETIME_CACHE_DURATION": "1",
    "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    # With this "fix", each timed wait for the GIL ends at once. Threads then spin, and can starve the bridge.
    "FAKETIME_FORCE_MONOTONIC_FIX": "0",
}


class Bridge(Process):
    """Set `config` before it starts. `log` has all its lives."""

    def __init__(self, path, *command, env=None):
        self.config = {}
        self._path, self._earlier = path, ""
        super().__init__(*command, "run", "-c", path, env=env, cwd=ROOT)

    @property
    def log(self):
        return self._earlier + self.output

    async def start(self):
        self._earlier += self.output if self.process else ""
        self._write()
        await super().start()

    async def ready(self):
        await self.says("is running")

    def _write(self, mistake=""):
        draft = self._path.with_suffix(".draft")
        draft.write_text(mistake or json.dumps(self.config, indent=1))
        draft.replace(self._path)


class SoakedBridge(Bridge):
    """Its wall clock is libfaketime's. It logs through a pipe, which a limit on the size of files does not stop."""

    def __init__(self, path, sabotage=None):
        self.state, self.hung = path.with_name("state"), path.with_name("hung")
        self._clock, self._offset = path.with_name("clock"), 0
        self._file_limit = resource.RLIM_INFINITY
        self._running = self._edited = False
        self.step_clock(0)
        command = [sys.executable, "-m", "tests.soak.launch", sabotage or ""]
        script = f'exec > >(exec cat) 2>&1; LD_PRELOAD={libfaketime()} exec "$@"'
        env = {"FAKETIME_TIMESTAMP_FILE": str(self._clock), **FAKETIME}
        super().__init__(path, "bash", "-c", script, "bash", *command, env=env)

    @property
    def metered(self):
        return self.config["mqtt"]["metered"]

    async def start(self):
        """It is metered in every other life."""
        self._running = self._edited = False
        self.config["mqtt"]["metered"] ^= bool(self.process)
        await super().start()

    async def ready(self):
        await super().ready()
        self._running = True
        self.limit_files(self._file_limit)
        if self._edited:
            self.reload()

    def reload(self, mistake=""):
        """Not while it starts, when SIGHUP would end it. `mistake` is written in place of the config."""
        self._edited = True
        if self._running:
            self._write(mistake)
            self.signal(signal.SIGHUP)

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


class Broker(Mosquitto):
    """It keeps its sessions across a restart, and has a second port with TLS."""

    def __init__(self, folder):
        self.tls_url = f"mqtts://127.0.0.1:{(port := free_port())}"
        super().__init__(
            folder,
            f"allow_anonymous true\npersistence true\npersistence_location {folder}/\n"
            f"listener {port} 127.0.0.1\ncertfile {folder}/broker.pem\nkeyfile {folder}/broker.key",
        )


class Receiver(Snmptrapd):
    """Notes when each notification came."""

    def __init__(self, folder, clock):
        super().__init__(folder, communities=[COMMUNITY])
        self._now, self._times, self._read = clock.now, [], 0

    async def __aenter__(self):
        await super().__aenter__()
        self._listening = asyncio.create_task(self._listen())
        return self

    async def __aexit__(self, *failure):
        self._listening.cancel()
        await super().__aexit__(*failure)

    async def start(self):
        if self.process:
            self._note_times()
        self._read = 0
        await super().start()

    def heard(self):
        """The notifications about alarms."""
        self._note_times()
        return [
            Heard(at, _as_event(notification))
            for at, notification in zip(self._times, self.received(), strict=False)
            if notification.name.startswith("rbAlarm")
        ]

    async def _listen(self):
        while True:
            self._note_times()
            await asyncio.sleep(0.05)

    def _note_times(self):
        *lines, _unfinished = os.pread(self._log.fileno(), 2**20, self._read).split(b"\n")
        self._read += sum(len(line) + 1 for line in lines)
        self._times += [self._now() for line in lines if line.startswith(b">")]


def _as_event(notification):
    values = notification.values
    event = {key: value for name, key in NOTIFIED.items() if (value := values.get(f"rbNotify{name}"))}
    event_type = f"alarm_{notification.name.removeprefix('rbAlarm').lower()}"
    return event | {"seq": int(values["rbNotifySeq"]), "event_type": event_type}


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
        return latest.get((device, "state"), {}).get(point) if online else None

    def _receive(self, _client, _data, message):
        device, leaf = message.topic.split("/")[2:]
        if leaf in ("event", "urgent"):
            heard = self._record.published if leaf == "event" else self._record.urgent
            heard.append(Heard(self._record.clock.now(), json.loads(message.payload)))
        elif leaf == "result":
            result = json.loads(message.payload)
            self._record.results[result["id"]] = result["status"]
        elif leaf == "state":
            state = json.loads(message.payload or "{}")
            self._latest[device, leaf] = self._latest.get((device, leaf), {}) | state if "_since" in state else state
        else:
            self._latest[device, leaf] = message.payload
