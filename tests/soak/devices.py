"""The simulated devices of a soak, each with its own record of what it said and heard."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.plugins import Plugins
from bridge.simulation.server import SimulatorServer
from tests.support.programs import free_port

INTERVAL, TIMEOUT = 1.0, 0.5
LIVE = 3 * INTERVAL


class Writable(NamedTuple):
    control: str
    column: str
    values: range
    on_the_wire: str
    forbidden: tuple  # controls and values that must never get there


@dataclass
class Plan:
    type: str
    link: str
    point: str  # the one that is watched: its key, SNMP column and Prometheus series
    column: str
    series: str
    # Some points are made to change all the time, so that a value tells when it was read.
    change: Callable = lambda simulator, step: None
    truth: Callable = lambda simulator: None
    writable: Writable | None = None
    scenes: tuple = ()
    deadband: float = 0  # of the point
    pushes: bool = False  # it sends its readings unasked, so a sound poll may send it nothing
    shared: dict = field(default_factory=dict)  # both a setting and a simulator's option
    options: dict = field(default_factory=dict)


PLANS = {
    "tx1": Plan(
        "sti_rfi",
        "telnet",
        "pa_temperature",
        'rbStiSensorTemperature.{}."pa"',
        'radiobridge_temperature_celsius{device="tx1",sensor="pa"}',
        lambda simulator, step: setattr(simulator.transmitter, "heat", step % 25 + 0.9),
        lambda simulator: simulator.transmitter.values[0],
        Writable(
            "power_setpoint",
            "rbStiSetPowerSetpoint",
            range(60, 111),
            "ATS45={}",
            (("power_setpoint", 200), ("key_for", 5), ("channel", 2), ("save_settings", "PRESS")),
        ),
        ("page 1", "glitch high_pa_temperature", "clear_faults"),
        deadband=2,
        options={"power_change_on_air": True},
    ),
    "radio1": Plan(
        "gme_cm",
        "pty",
        "rssi",
        "rbGmeRssi.{}",
        'radiobridge_rssi_dbm{device="radio1"}',
        lambda simulator, step: simulator.play(f"signal {-50 - step % 60}"),
        lambda simulator: simulator.rssi,
        scenes=("call", "end_call", "lose_registration", "register", "status"),
        deadband=4,
    ),
    "scanner": Plan(
        "uniden_sds",
        "udp",
        "squelch",
        "rbSdsSquelch.{}",
        'radiobridge_squelch{device="scanner"}',
        lambda simulator, step: setattr(simulator.state, "squelch", step % 16),
        lambda simulator: simulator.state.squelch,
        Writable("volume", "rbSdsSetVolume", range(30), "VOL,{}", (("volume", 40), ("next", "PRESS"))),
        ("call 1201 7001 1", "call 1305 7002 2"),
        pushes=True,
    ),
    "ani": Plan(
        "cimarron_c25",
        "tcp",
        "decodes",
        "rbC25Decodes.{}",
        'radiobridge_decodes_total{device="ani"}',
        scenes=("ptt 412", "status 412 3"),
    ),
    "mobile": Plan(
        "johnson_9800",
        "pty",
        "damaged_frames",
        "rbEfjDamagedFrames.{}",
        'radiobridge_damaged_frames_total{device="mobile"}',
        scenes=("call", "end_call", "scan group"),
        # A reset radio can be joined only at its next invitation, so those come as fast as the soak's polls.
        options={"invite_every": INTERVAL},
        shared={"opcodes": "stand_in"},
    ),
}


class Device:
    def __init__(self, device_id, folder, clock):
        self.id, self.plan, self._now = device_id, PLANS[device_id], clock.now
        plan = self.plan
        self.simulator = Plugins().family(plan.type).simulator.create(plan.options | plan.shared)
        url = f"pty:{folder}/{device_id}.pty" if plan.link == "pty" else f"{plan.link}://127.0.0.1:{free_port()}"
        self.server = SimulatorServer(self.simulator, url)
        self.server.inbound, self.server.outbound = self._hear, self._say
        self.plugged = True
        self.spoil_in = self.spoil_out = bytes
        self.heard = []  # times
        self.said = []  # each time, with the watched point's true value
        self.writes = []  # each time, with what was written

    @property
    def settings(self):
        plan = self.plan
        settings = {"type": plan.type, "url": self.server.url, "interval": INTERVAL, "timeout": TIMEOUT, **plan.shared}
        if writable := plan.writable:
            settings |= {"allow": [writable.control], "limits": {writable.control: {"max": writable.values[-1]}}}
        return settings

    def note_writes(self):
        while self.simulator.writes:
            self.writes.append((self._now(), self.simulator.writes.popleft()))

    def _hear(self, data):
        self.heard.append(self._now())
        return self.spoil_in(data)

    def _say(self, data):
        if (data := self.spoil_out(data)) and self.plugged:
            # Noted when it arrives. A standstill uses up the delay, so the soak's clock cannot foretell that.
            truth = self.plan.truth(self.simulator)
            asyncio.get_running_loop().call_later(self.server.delay, lambda: self.said.append((self._now(), truth)))
        return data
