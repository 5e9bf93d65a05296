import json
import time

from hypothesis import given
from hypothesis import strategies as st

from bridge.commands import Command
from bridge.times import parse_time, rfc3339
from exporters.mqtt.client.session import Message
from exporters.mqtt.hub import alarms, follower
from tests.support.peers import program
from tests.support.programs import run
from tests.support.waiting import until


def point(metric, kind, unit=None, instance=None, group=None):
    return {"metric": metric, "kind": kind, "unit": unit, "instance": instance, "group": group}


POINTS = {
    "rssi": point("rssi", "gauge", "dBm"),
    "roof_temperature": point("temperature", "gauge", "°C", "roof", "sensor"),
    "transmitting": point("transmitting", "flag"),
    "frequency": point("frequency", "gauge", "MHz"),
    "humidity": point("humidity", "gauge", "%"),
    'a"b_temperature': point("temperature", "gauge", "°C", 'a"b', "sensor"),
}
INFO = {
    "type": "beacon",
    "interval": 60,
    "points": POINTS,
    "controls": {"level": {"kind": "integer"}},
    "new_in_2030": [1],
}
EVENT = {
    "epoch": "e",
    "seq": 1,
    "time": "1970-01-02T00:00:00Z",
    "device": "dev",
    "event_type": "emergency",
    "unit_id": "7",
}
ALARM = {"alarm": "emergency", "severity": "critical", "since": "1970-01-02T00:00:00Z", "unit_id": "7"}


async def shows(network, hub, info, **beat):
    await network.beat(hub, "odd", ["dev"], **beat)
    await network.say("odd/dev/info", info)
    await network.say("odd/dev/availability", "online")
    state = {
        "rssi": -90,
        "roof_temperature": 20.5,
        "transmitting": 7,
        "frequency": 155.5,
        "humidity": 40,
        'a"b_temperature': 1,
    }
    await network.say("odd/dev/state", state)
    return await until(lambda: hub.values("odd.dev"))


async def test_newer_version_or_unknown_family_shows_what_the_hub_understands(network):
    hub = await network.hub()
    assert await shows(network, hub, INFO) == {"rssi": -90, "roof_temperature": 20.5}
    await network.say("odd/dev/info", INFO | {"type": "acme_psu"})
    await until(lambda: hub.bridge.store.devices["odd.dev"].catalogue.type == "acme_psu")
    assert await shows(network, hub, INFO | {"type": "acme_psu"}) == {"rssi": -90, "roof_temperature": 20.5}
    assert hub.alarms == []


async def test_wrong_clock_at_a_site_does_no_harm(network):
    hub = await network.hub()
    assert await shows(network, hub, INFO, time=EVENT["time"])
    await network.say("odd/dev/event", EVENT)
    await hub.units("emergency", 1)
    (event,) = await hub.events("emergency")
    assert abs(parse_time(event["time"]) - time.time()) < 600
    async with network.broker.subscribe("radiobridge/odd/+/set/+") as sent:
        result = hub.bridge.gate.submit(Command("odd.dev", "level", 5, "snmp"))
        request = await until(lambda: sent.last("radiobridge/odd/dev/set/level"))
    assert request["expires"].startswith("1970-01-02T00:0")
    await network.say("odd/dev/result", {"id": request["id"], "status": "ok", "value": 5})
    assert (await result).value == 5


async def test_site_that_falls_silent_is_down_without_a_will(network):
    hub = await network.hub()
    await shows(network, hub, INFO)
    await network.beat(hub, "odd", ["dev"], heartbeat=0.1)
    await until(lambda: hub.alarms == ["odd.bridge site_down"] and not hub.values("odd.dev"))


async def test_counts_are_capped_and_the_worst_alarms_are_kept(network, monkeypatch):
    monkeypatch.setattr(alarms, "MAX_ALARMS", 3)
    hub = await network.hub(max_devices=2, max_sites=1)
    await network.beat(hub, "odd", ["d0", "d1"])
    for number in range(10):
        await network.say(f"odd/d{number}/info", INFO)
    await network.say("odd/d0/alarms", [ALARM | {"alarm": f"a{n}", "severity": "minor"} for n in range(5)] + [ALARM])
    await network.say("other/bridge/state", "{}")
    await until(lambda: "bridge site_rejected" in hub.alarms)
    assert list(hub.bridge.store.devices) == ["odd.d0", "odd.d1"]
    assert hub.alarms[1:] == ["odd.bridge site_rejected", "odd.d0 a0:7", "odd.d0 emergency:7"]


async def test_flooding_site_is_cut_off_and_delays_no_other(network):
    hub, north = await network.hub(max_devices=1), await network.site("north")
    await network.beat(hub, "loud")
    await until(lambda: hub.values("north.dev"))
    lines = "".join(json.dumps(EVENT | {"seq": seq, "event_type": "ptt"}) + "\n" for seq in range(1, 10_000))
    await run(
        program("mosquitto_pub"),
        *network.broker.address,
        "-t",
        "radiobridge/loud/dev/event",
        "-l",
        stdin=lines.encode(),
    )
    north.beacon.simulator.announce("emergency", "300")
    assert await hub.units("emergency", 1) == ["300"]
    assert "sends too much" in hub.bridge.alarms.get("loud.bridge", "site_rejected").text
    assert hub.bridge.journal.counts["loud.dev"]["ptt"] < 2 * follower.EVENTS_AT_ONCE


async def test_no_message_raises_or_touches_another_site(network):
    hub, north = await network.hub(), await network.site("north")
    await until(lambda: hub.values("north.dev"))
    await network.beat(hub, "odd", ["dev"])
    beat = {
        "time": rfc3339(0),
        "heartbeat": 60,
        "devices": ["dev"],
        "epoch": "e",
        "seq": 9,
        "seq_at_start": 0,
        "delivered": 9,
    }
    page = {"id": "x", "epoch": "e", "same_journal": True, "through": 9, "last": 9, "lost": 0, "events": [EVENT]}
    samples = [
        ("bridge", "state", beat),
        ("bridge", "replayed", page),
        ("dev", "info", INFO),
        ("dev", "state", {"rssi": -90}),
        ("dev", "event", EVENT),
        ("dev", "event", EVENT | ALARM | {"seq": 2, "event_type": "alarm_raised"}),
        ("dev", "alarms", ALARM),
    ]
    junk = st.recursive(
        st.none()
        | st.booleans()
        | st.floats()
        | st.sampled_from([10**30, -1, 2, "north.dev", "\ud800", "9999-12-31T23:59:59Z", ""]),
        lambda inner: (
            st.lists(inner, max_size=2)
            | st.dictionaries(st.sampled_from(["rssi", "level", "kind", "metric", "min"]), inner)
        ),
        max_leaves=4,
    )

    @given(st.sampled_from(samples), st.data())
    def check(sample, data):
        device, leaf, fields = sample
        fields = fields | {data.draw(st.sampled_from(sorted(fields))): data.draw(junk)}
        payload = json.dumps([fields] if leaf == "alarms" else fields).encode()
        hub.exporter.sites["odd"]._follower._request = "x"
        hub.exporter.sites["odd"].received(device, leaf, Message("", payload, False))

    check()
    for payload in (b"[" * 100_000, b"\xff", b"7", None):
        for device, leaf, _ in samples:
            hub.exporter.sites["odd"].received(device, leaf, Message("", payload, False))
    await hub.bridge.journal.flush()
    assert not hub.bridge.journal.failure
    assert {event.device for event in hub.bridge.journal.recent} <= {"odd.dev", "odd.bridge"}
    await until(lambda: hub.values("north.dev") == north.beacon.values != {})


async def test_hub_keeps_an_emergency_that_a_site_clears_only_because_its_device_was_renamed(network):
    hub = await network.hub()
    await network.beat(hub, "odd", ["dev"])
    await network.say("odd/dev/event", EVENT | ALARM | {"event_type": "alarm_raised"})
    await hub.units("alarm_raised", 1)
    await network.beat(hub, "odd", ["renamed"], seq=1, delivered=1)
    await network.say("odd/dev/event", EVENT | ALARM | {"event_type": "alarm_cleared", "seq": 2})
    await network.say("odd/dev/event", EVENT | {"event_type": "ptt", "seq": 3})
    await hub.units("ptt", 1)
    assert (hub.alarms, await hub.events("alarm_cleared")) == (["odd.dev emergency:7"], [])


async def test_emergency_is_listed_and_announced_when_lesser_alarms_fill_a_sites_room(network, monkeypatch):
    monkeypatch.setattr(alarms, "MAX_ALARMS", 3)
    hub = await network.hub()
    await network.beat(hub, "odd", ["dev"])
    stuck = ALARM | {"alarm": "stuck_mic", "severity": "minor"}
    await network.say("odd/dev/alarms", [stuck | {"unit_id": str(number)} for number in range(5)])
    await network.say("odd/dev/urgent", EVENT | ALARM | {"event_type": "alarm_raised", "seq": 90})
    await until(lambda: "odd.dev emergency:7" in hub.alarms)
    assert (await hub.units("alarm_raised", 1))[0] == "7"
