"""Events and alarms, and the promise to deliver them."""

import asyncio
import signal

from bridge.vocabulary import JOURNAL_LOSS
from tests.exporters.mqtt.support import BASE, Line, caught_up, command, destination, guarded, retained, start
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import until

EVENT, ALARMS = f"{BASE}/dev/event", f"{BASE}/dev/alarms"


def units(subscriber, event_type="emergency"):
    return [event["unit_id"] for event in subscriber.all(EVENT) if event["event_type"] == event_type]


async def test_an_emergency_is_an_event_and_an_alarm_until_it_is_acknowledged(site, broker, seen):
    dev = await site.add()
    await start(site, broker)
    dev.simulator.announce("emergency", "300", "Engine 3")
    (alarm,) = await until(lambda: seen.last(ALARMS))
    await until(lambda: len(seen.all(EVENT)) == 2)
    assert seen.all(EVENT) == dev.events()
    assert seen.all(EVENT)[0].keys() == {"epoch", "seq", "time", "device", "event_type", "unit_id", "alias"}
    assert alarm == dev.alarms["emergency:300"].payload()
    assert (alarm["alarm"], alarm["severity"], alarm["acknowledged"]) == ("emergency", "critical", False)
    assert EVENT not in await retained(broker)
    assert (await command(broker, seen, "dev/acknowledge", "emergency:300"))["status"] == "ok"
    await until(lambda: seen.last(ALARMS) == [])
    assert f"{BASE}/dev/result" not in await retained(broker)


async def test_an_alarm_can_be_shelved_where_that_is_allowed(site, broker, seen):
    dev = await site.add(allow=["shelve"])
    dev.simulator.values["case_temperature"] = 95.0
    await start(site, broker)
    result = await command(broker, seen, "dev/shelve", "overheated 2h")
    await until(lambda: [alarm.get("shelved_until") for alarm in seen.last(ALARMS)] == [result["value"]])
    assert "not allowed" in (await command(broker, seen, "bridge/shelve", "journal_loss 2h"))["error"]


async def test_the_bridge_has_alarms_events_and_results_of_its_own(site, broker, seen):
    await start(site, broker)
    site.bridge.alarms.latch("bridge", JOURNAL_LOSS)
    await until(lambda: [alarm["alarm"] for alarm in seen.last(f"{BASE}/bridge/alarms")] == ["journal_loss"])
    assert (await command(broker, seen, "bridge/acknowledge", "PRESS"))["value"] == 1
    await until(lambda: seen.last(f"{BASE}/bridge/alarms") == [] and len(seen.all(f"{BASE}/bridge/event")) == 4)


async def test_1000_emergencies_outlast_an_outage_and_a_restart_in_order(site, broker, seen):
    dev = await site.add()
    line = Line(broker)
    await site.start(mqtt={"url": line.url})
    for unit in range(1000):
        dev.simulator.announce("emergency", str(unit))
    await until(lambda: len(dev.alarms) == 1000)
    await site.stop()
    async with line:
        await site.start()
        await until(lambda: not destination(site).backlog)
        await caught_up(broker, seen)
        assert units(seen) == [str(unit) for unit in range(1000)]
        assert len(seen.last(ALARMS)) == 1000
        await site.stop()
        await site.start()
        dev.simulator.announce("ptt", "1")
        await until(lambda: units(seen, "ptt"))
        assert [event["seq"] for event in seen.all(EVENT)] == list(range(1, 2002))


async def test_an_event_without_its_puback_is_sent_again(site, broker, seen):
    dev = await site.add()
    async with Line(broker) as line:
        await start(site, line)
        dev.simulator.announce("ptt", "1")
        await until(lambda: destination(site).cursor == 1)
        line.deaf = True
        for unit in "23":
            dev.simulator.announce("ptt", unit)
        await until(lambda: units(seen, "ptt") == ["1", "2", "3"])
        await dev.polls()
        assert destination(site).cursor == 1
        line.deaf = False
        line.cut()
        await until(lambda: destination(site).cursor == 3)
        await until(lambda: units(seen, "ptt") == ["1", "2", "3", "2", "3"])


async def test_a_silent_broker_is_given_up(site, broker, caplog):
    await start(site, broker, keepalive=1)
    broker.signal(signal.SIGSTOP)
    await until(lambda: "the broker stopped answering" in caplog.text)
    broker.signal(signal.SIGCONT)
    await until(lambda: destination(site).connected)


async def test_a_refused_event_is_not_delivered_and_nothing_overtakes_it(site, tmp_path, caplog):
    acl = tmp_path / "acl"
    acl.write_text(f"topic readwrite #\ntopic deny {EVENT}\n")
    await site.add()
    await site.add(device_id="other")
    async with Mosquitto(tmp_path, guarded(acl) + "allow_anonymous true") as broker, broker.subscribe() as seen:
        await start(site, broker)
        for device_id in ("other", "dev", "other", "dev"):
            site.bridge.journal.append(device_id, "ptt", {})
        await until(lambda: f"refused an event on {EVENT}: not authorized" in destination(site).last_error)
        assert destination(site).cursor == 1
        acl.write_text("topic readwrite #\n")
        broker.signal(signal.SIGHUP)
        await until(lambda: not destination(site).backlog)
        await until(lambda: len(seen.all(EVENT)) == 2)
        senders = [topic.split("/")[2] for topic, _, _ in seen.messages if topic.endswith("/event")]
        assert senders == ["other", "dev", "other", "dev"]
        assert destination(site).last_error == ""
        assert caplog.text.count("refused an event") == 1


async def test_an_emergency_goes_ahead_of_waiting_state(site, broker, seen):
    dev = await site.add(interval="1h")
    dev.simulator.values |= {f"lamp{number}_lit": True for number in range(40)}
    async with Line(broker) as line:
        await start(site, line, point_topics=True)
        await until(lambda: seen.texts(f"{BASE}/dev/availability")[-1:] == ["online"])
        broker.signal(signal.SIGSTOP)
        line.sent.clear()
        dev.simulator.values |= {f"lamp{number}_lit": False for number in range(40)}
        site.bridge.runners["dev"].poll_soon()
        await until(lambda: b"_lit" in line.sent)
        dev.simulator.announce("emergency", "300")
        await until(lambda: EVENT.encode() in line.sent)
        assert line.sent.count(f"{BASE}/dev/state".encode()) <= 10
        broker.signal(signal.SIGCONT)
        await until(lambda: sum(text == "false" for topic, text, _ in seen.messages if "/lamp" in topic) == 40)


async def test_a_broker_with_small_limits_still_gets_events(site, tmp_path):
    dev = await site.add()
    limits = "allow_anonymous true\nmax_inflight_messages 1\nmax_packet_size 800"
    async with Mosquitto(tmp_path, limits) as broker, broker.subscribe() as seen:
        await start(site, broker)
        for unit in range(30):
            dev.simulator.announce("ptt", str(unit))
        await until(lambda: len(units(seen, "ptt")) == 30)
        assert f"refused {BASE}/dev/info: larger than the broker's packet size limit" in destination(site).last_error
        assert seen.texts(f"{BASE}/bridge/availability") == ["online"]


async def test_a_stop_delivers_the_last_events_and_does_not_wait_for_a_stalled_broker(site, broker, seen):
    await start(site, broker)
    site.bridge.journal.append("bridge", "restart", {})
    await site.stop()
    await until(lambda: seen.all(f"{BASE}/bridge/event"))
    await start(site, broker)
    broker.signal(signal.SIGSTOP)
    await asyncio.wait_for(site.stop(), 30)
    broker.signal(signal.SIGCONT)
    await until(lambda: seen.texts(f"{BASE}/bridge/availability")[:4] == ["online", "offline"] * 2)
