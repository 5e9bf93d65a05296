"""Commands through real Mosquitto, judged by what reaches the device's side of the wire."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.command_payload import read_request
from exporters.mqtt import MqttExporter
from exporters.mqtt.client.session import Message
from exporters.mqtt.site import commands
from tests.exporters.mqtt.support import BASE, command, send, start
from tests.support.waiting import until

ALLOW = ["level", "pattern", "transmitting", "greeting", "reset"]
RESULT = f"{BASE}/dev/result"
both_versions = pytest.mark.parametrize("protocol", ["5", "3.1.1"])

ACCEPTED = [
    *(("level", payload, "100") for payload in ("100", "100.0", " 100 ", "100\n", '"100"', "1e2", "\ufeff100")),
    ("level", '{"value": 100}', "100"),
    ("level", '{"value": "101", "id": "a", "expires": "2999-01-01T00:00:00+02:00"}', "101"),
    ("level", '{"value": 102, "id": 7, "expires": null}', "102"),
    ("level", "103".ljust(4096), "103"),
    *(("transmitting", payload, "True") for payload in ("ON", "on", "true", "1", '{"value": true}')),
    *(("transmitting", payload, "False") for payload in ("OFF", "false", "0", '{"value": 0}')),
    *(("pattern", payload, "fast") for payload in ("fast", "FAST", '"Fast"')),
    ("greeting", "null", "null"),
    *(("reset", payload, "None") for payload in ("PRESS", "press", '{"id": "b"}', '{"value": "PRESS"}')),
]
REFUSED = [
    ("level", '{"value": 100, "expires": "2020-01-01T00:00:00Z"}', "expired"),
    ("level", '{"value": 100, "expires": "2999-01-01T00:00:00"}', "expires: expected a time with its zone"),
    ("level", '{"value": 100, "expire": "2020-01-01T00:00:00Z"}', "did you mean expires?"),
    ("charge", "50", "not allowed"),
    ("levle", "100", "unknown control; did you mean level?"),
    ("level", "0", "out of range"),
    ("level", "111", "out of range: level takes 1 to 110 W"),
    ("level", '{"value": %s}' % ("9" * 4000), "out of range"),
    *(("level", payload, "finite") for payload in ("NaN", "inf", '{"value": NaN}', '{"value": -Infinity}', "1e999")),
    ("level", "100.5", "whole number"),
    *(("level", payload, "takes a number") for payload in ("true", '{"value": true}', "100 W", " ", "1_0")),
    *(("level", payload, "not a list") for payload in ("[100]", '{"value": [100]}', '{"value": {"value": 100}}')),
    ("level", "{}", "needs a value"),
    ("level", '{"value": 100, "value": 5}', "a key twice"),
    ("level", '{"value": 100, "id": ["a"]}', "id must be text"),
    *(("level", payload, "not valid JSON") for payload in ('{"value": 100', "[" * 4000, '"\\ud800"')),
    ("level", b"\xff100", "not UTF-8"),
    *(("greeting", payload, "control characters") for payload in ("hi\rSET level 250", '"hi\\nx"', "hi\0", "a\u2028b")),
    ("greeting", "hi;there", "takes text such as"),
    ("pattern", "wild", "not a choice"),
    ("transmitting", "2", "takes ON or OFF"),
    ("reset", "OFF", "send PRESS"),
    ("level", "100".ljust(4097), "larger than 4 KiB"),
    ("level", "100".ljust(3_000_000), "larger than 4 KiB"),
]


def beyond_polls(dev):
    return dev.wire.replace(b"GET\r", b"")


@both_versions
async def test_what_people_and_tools_send_is_written_once(site, broker, seen, protocol):
    dev = await site.add(allow=ALLOW)
    await start(site, broker, protocol=protocol)
    for control, payload, written in ACCEPTED:
        dev.heard.clear()
        result = await command(broker, seen, f"dev/{control}", payload)
        assert (result["status"], beyond_polls(dev)) == ("ok", f"SET {control} {written}\r".encode()), payload
    assert seen.all(RESULT)[8] == {"id": "a", "control": "level", "status": "ok", "value": 101, "error": None}
    await until(lambda: len(seen.all(f"{BASE}/dev/event")) == len(ACCEPTED))
    first = seen.all(f"{BASE}/dev/event")[0]
    assert [first[key] for key in ("event_type", "source", "before", "value")] == ["command", "mqtt", 5, 100]


@both_versions
async def test_each_refusal_gives_its_reason_and_no_byte_reaches_the_device(site, broker, protocol):
    dev = await site.add(allow=ALLOW, limits={"level": {"max": 110}})
    await start(site, broker, protocol=protocol)
    async with broker.subscribe(f"{BASE}/+/result", "-t", f"{BASE}/+/event") as seen:
        for control, payload, reason in REFUSED:
            result = await command(broker, seen, f"dev/{control}", payload)
            assert (result["control"], result["status"], result["value"]) == (control, "refused", None), payload[:50]
            assert reason in result["error"], payload[:50]
        await until(lambda: [e["status"] for e in seen.all(f"{BASE}/dev/event")] == ["refused"] * len(REFUSED))
    await dev.polls()
    assert beyond_polls(dev) == b""


async def test_an_unknown_device_is_refused_and_its_name_stays_text(site, broker, seen):
    dev = await site.add(allow=ALLOW)
    await start(site, broker)
    assert (await command(broker, seen, "dve/level", "100"))["error"] == "unknown device dve"
    for name in ("", "DEV", 'a "b" {c}', "x" * 5000):
        result = await command(broker, seen, f"{name}/{'y' * 5000}", "100", answered_on="bridge")
        assert (result["error"], result["control"]) == (f"unknown device {name[:128]}", "y" * 128)
    await until(lambda: len(seen.all(f"{BASE}/bridge/event")) == 5)
    assert beyond_polls(dev) == b""


async def test_a_command_for_a_device_that_is_down_is_refused_and_never_sent_later(site, broker, seen):
    dev = await site.add(allow=ALLOW, interval=0.1, timeout=0.2)
    await start(site, broker)
    dev.deaf = True
    await until(lambda: not dev.device.up)
    assert (await command(broker, seen, "dev/level", "100"))["error"] == "dev is down"
    dev.deaf = False
    await until(lambda: dev.device.up)
    await dev.polls()
    assert beyond_polls(dev) == b""


@both_versions
async def test_a_retained_command_never_runs(site, broker, seen, protocol):
    dev = await site.add(allow=ALLOW)
    await broker.publish(f"{BASE}/dev/set/level", '{"value": 100, "id": "early"}', "-r")
    await start(site, broker, protocol=protocol)
    await until(lambda: seen.last(RESULT).get("id") == "early")
    await command(broker, seen, "dev/pattern", "fast", "-r")
    await command(broker, seen, "dev/level", "101", "-r")
    assert [result["error"].split(":")[0] for result in seen.all(RESULT)] == ["a retained command never runs"] * 3
    await send(broker, f"{BASE}/dev/set/pattern", "", "-r")
    await send(broker, f"{BASE}/dev/set/reset", "")
    assert beyond_polls(dev) == b""
    assert (await command(broker, seen, "dev/level", "102"))["status"] == "ok"
    assert (len(seen.all(RESULT)), beyond_polls(dev)) == (4, b"SET level 102\r")


@both_versions
@pytest.mark.parametrize("payloads", [["100", "101", "102"], ["100", ""]])
async def test_a_retained_command_that_is_replaced_at_once_never_runs(site, broker, seen, protocol, payloads):
    dev = await site.add(allow=ALLOW)
    await start(site, broker, protocol=protocol)
    # On the bridge's own connection, the broker has them all before the bridge can ask about the first.
    for payload in payloads:
        site.bridge.exporters[MqttExporter].connection.publish(f"{BASE}/dev/set/level", payload.encode(), retain=True)
    await until(lambda: len(seen.all(RESULT)) == len(list(filter(None, payloads))))
    assert ({result["status"] for result in seen.all(RESULT)}, beyond_polls(dev)) == ({"refused"}, b"")


async def test_a_command_sent_while_the_bridge_was_away_never_runs(site, broker, seen):
    dev = await site.add(allow=ALLOW)
    await start(site, broker)
    await site.stop()
    await broker.publish(f"{BASE}/dev/set/level", "100")
    await start(site, broker)
    await command(broker, seen, "dev/level", "7")
    assert beyond_polls(dev) == b"SET level 7\r"


async def test_what_a_loose_broker_sends_from_other_topics_is_no_command(site, broker, seen):
    dev = await site.add(allow=ALLOW)
    await start(site, broker)
    for topic in (f"{BASE}/dev/state/level", "radiobridge/ridge/dev/set/level", f"{BASE}/dev/state"):
        for retained in (True, False):
            site.bridge.exporters[MqttExporter].received(Message(topic, b"100", retained))
    assert (await command(broker, seen, "dev/level", "7"))["value"] == 7
    assert (len(seen.all(RESULT)), beyond_polls(dev)) == (1, b"SET level 7\r")


async def test_a_repeated_id_writes_once_and_gets_the_first_result(site, broker, seen):
    dev = await site.add(allow=ALLOW)
    await start(site, broker)
    first = await command(broker, seen, "dev/level", '{"value": 100, "id": "a"}')
    assert await command(broker, seen, "dev/level", '{"value": 50, "id": "a"}') == first
    assert beyond_polls(dev) == b"SET level 100\r"


async def test_a_device_that_says_no_or_nothing_gives_failed_or_unknown(site, broker, seen):
    dev = await site.add(allow=ALLOW, interval="1h", timeout=1)
    await start(site, broker)
    dev.simulator.refusal = "interlock open"
    result = await command(broker, seen, "dev/level", "100")
    assert (result["status"], result["error"]) == ("failed", "interlock open")
    dev.deaf = True
    assert (await command(broker, seen, "dev/level", "101"))["status"] == "unknown"
    assert beyond_polls(dev) == b"SET level 100\rSET level 101\r"


async def test_a_full_queue_and_a_long_wait_are_refused_and_never_sent_late(site, broker, seen):
    dev = await site.add(allow=ALLOW, interval="1h", timeout=60)
    site.config["commands"] = {"queue": 2, "max_wait": 3}
    await start(site, broker)
    held = []
    dev.server.outbound = lambda data: held.append(data) or b""
    await broker.publish(f"{BASE}/dev/set/level", "1")
    await until(lambda: held)
    for payload in (b"2", b"3"):
        site.bridge.exporters[MqttExporter].connection.publish(f"{BASE}/dev/set/level", payload)
    await until(lambda: len(seen.all(RESULT)) == 2)
    dev.server.outbound = bytes
    dev.simulator.send(held[0])
    await until(lambda: len(seen.all(RESULT)) == 3)
    full, late, first = seen.all(RESULT)
    assert [result["status"] for result in (full, late, first)] == ["refused", "refused", "ok"]
    assert ("the queue is full" in full["error"], "waited" in late["error"]) == (True, True), late
    assert (await command(broker, seen, "dev/level", "4"))["status"] == "ok"
    assert beyond_polls(dev) == b"SET level 1\rSET level 4\r"


async def test_only_what_is_within_the_rate_limit_reaches_the_device(site, broker, seen):
    dev = await site.add(allow=ALLOW)
    site.config["commands"] = {"rate": 1}
    await start(site, broker)
    for level in range(1, 101):
        payload = b'{"value": %d, "id": %d}' % (level, level)
        site.bridge.exporters[MqttExporter].connection.publish(f"{BASE}/dev/set/level", payload)
    await until(lambda: len(seen.all(RESULT)) == 100)
    taken = [result["id"] for result in seen.all(RESULT) if result["status"] == "ok"]
    assert {result["error"] for result in seen.all(RESULT)} == {None, "over the rate limit of 1 commands a second"}
    assert (taken[:2], beyond_polls(dev).decode()) == (["1", "2"], "".join(f"SET level {n}\r" for n in taken))


async def test_a_flood_is_summed_up_while_real_commands_and_emergencies_pass(site, broker, seen, monkeypatch):
    monkeypatch.setattr(commands, "FLOOD_BURST", 20)
    monkeypatch.setattr(commands, "FLOOD_RATE", 0.001)
    dev = await site.add(allow=ALLOW)
    await start(site, broker)
    await broker.publish(f"{BASE}/dev/set/level", "999", "--repeat", 1000)
    await broker.publish(f"{BASE}/dev/set/acknowledge", "PRESS", "--repeat", 100)
    await broker.publish(f"{BASE}/dev/set/level", "7")
    await until(lambda: seen.last(RESULT).get("status") == "ok")
    dev.simulator.announce("emergency", "300")
    await until(lambda: dev.alarms)
    assert (await command(broker, seen, "dev/acknowledge", "PRESS"))["value"] == 1

    def summed_up():
        return sum(int(re.search(r"\d+", result["error"])[0]) for result in seen.all(f"{BASE}/bridge/result"))

    await until(lambda: summed_up() == 1080)
    await site.bridge.journal.flush()
    assert (len(dev.events("command")), beyond_polls(dev)) == (22, b"SET level 7\r")


@given(st.binary() | st.text('{}[]":,\\ud80 valueidxprs1.-e').map(str.encode))
def test_no_payload_raises(payload):
    request = read_request(payload)
    assert isinstance(request.fault, str)
    assert request.id is None or request.id.isprintable()
