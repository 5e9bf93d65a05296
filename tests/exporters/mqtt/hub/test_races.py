"""A site's lists, urgent copies and events reach the hub in every order that they can."""

import asyncio
import json

import pytest

from bridge.times import rfc3339
from exporters.mqtt.client.session import Message
from exporters.mqtt.hub import alarms

OLD, NEW = 1_700_000_000, 1_700_000_600
LIFE = ("raised", "acknowledged", "cleared")


def emergency(since):
    return {"alarm": "emergency", "unit_id": "300", "severity": "critical", "since": rfc3339(since)}


def rule(severity):
    return {"alarm": "low", "severity": severity, "since": rfc3339(OLD)}


class Odd:
    """A site whose messages the hub gets in just the order of these calls."""

    def __init__(self, hub):
        self.hub, self.seq = hub, 0

    def say(self, leaf, payload, retained=False):
        self.hub.exporter.sites["odd"].received("dev", leaf, Message("", json.dumps(payload).encode(), retained))

    def event(self, kind, alarm, leaf="event", seq=None):
        self.seq += seq is None
        head = {"epoch": "e", "seq": seq or self.seq, "time": rfc3339(NEW), "device": "dev"}
        self.say(leaf, head | {"event_type": f"alarm_{kind}"} | alarm)

    async def notified(self, field="since"):
        """Once all that waits for a time has had it."""
        await asyncio.sleep(0.01)
        self.hub.exporter.sites["odd"].alarms.tick()
        await self.hub.bridge.journal.flush()
        events = await self.hub.events("alarm_raised", "alarm_cleared")
        return [(e["event_type"][6:], e[field]) for e in events if e["device"] == "odd.dev" and "record_only" not in e]


@pytest.fixture
async def odd(network, monkeypatch):
    monkeypatch.setattr(alarms, "EVENT_SECONDS", 0)
    monkeypatch.setattr(alarms, "CRITICAL_SECONDS", 0)
    hub = await network.hub()
    await network.beat(hub, "odd", ["dev"])
    return Odd(hub)


@pytest.mark.parametrize(("first", "second"), [(OLD, NEW), (NEW, OLD)], ids=["steady clock", "clock went back"])
@pytest.mark.parametrize("word", ["list", "urgent", "urgent, then an older list"])
async def test_units_second_call_is_announced_once_and_outlasts_the_late_events_of_its_first(odd, first, second, word):
    if word == "list":
        odd.say("alarms", [emergency(second)])
    else:
        odd.event("raised", emergency(second), "urgent", seq=4)
    if word.endswith("older list"):
        odd.say("alarms", [emergency(first)])
    await odd.notified()
    for kind in LIFE:
        odd.event(kind, emergency(first))
    odd.event("raised", emergency(second))
    assert await odd.notified() == [("raised", rfc3339(second))]
    assert "odd.dev emergency:300" in odd.hub.alarms


async def test_retained_list_from_before_a_power_cut_brings_back_no_acknowledged_emergency(odd):
    for kind in LIFE:
        odd.event(kind, emergency(OLD))
    odd.say("alarms", [emergency(OLD)], retained=True)
    assert [kind for kind, _ in await odd.notified()] == ["raised", "cleared"]


async def test_list_that_a_raise_overtook_leaves_the_alarm_the_sites(odd):
    odd.event("raised", emergency(OLD), "urgent", seq=1)
    odd.say("alarms", [])
    assert odd.hub.bridge.alarms.get("odd.dev", "emergency:300").origin == "mirrored"


async def test_higher_severity_of_an_alarm_that_was_announced_from_the_list_is_announced(odd):
    odd.say("alarms", [rule("minor")])
    await odd.notified()
    odd.event("raised", rule("major"))
    assert await odd.notified("severity") == [("raised", "minor"), ("raised", "major")]


async def test_alarm_that_became_critical_while_the_hub_was_behind_is_announced_once(odd):
    odd.event("raised", rule("critical"), "urgent", seq=2)
    for severity in ("minor", "critical"):
        odd.event("raised", rule(severity))
    assert await odd.notified("severity") == [("raised", "critical")]
