"""An emergency waits for no backlog and no missing answer."""

import asyncio
import contextlib
import re
import signal
import time
from collections import deque

import pytest

from tests.support.narrow import NarrowLink, is_puback, is_publish, mqtt_packet
from tests.support.station import Watcher, each_calls, having, hub_for, notified, site_with_decoder, units
from tests.support.waiting import until

ANI = "hilltop/ani"
PROTOCOLS = ("5", "3.1.1")
DESTINATION_TABLE = ".1.3.6.1.4.1.32473.1.1.6"


def topic_and_id(publish):
    """Of a PUBLISH with QoS 1."""
    start = next(place for place in range(1, 5) if publish[place] < 0x80) + 3
    end = start + int.from_bytes(publish[start - 2 : start])
    return publish[start:end].decode(), publish[end : end + 2]


def widen(link):
    link.round_trip = link.bits_per_second = 0


async def pile_up(site, ani, stuck_mics, ptts):
    each_calls(ani.stuck_mic, units(stuck_mics))
    each_calls(ani.ptt, units(ptts))
    await site.has_taken(ptts, "ptt")


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_emergency_overtakes_the_backlog_of_an_outage_and_the_record_keeps_its_order(noc, protocol):
    site, ani = await site_with_decoder(noc, bursts=True)
    site.config["mqtt"]["protocol"] = protocol
    link = await site.behind(NarrowLink())
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    link.cut()
    await pile_up(site, ani, 500, 3000)
    link.up = True
    await until(lambda: mqtt.all(f"{ANI}/event") and notified(noc.trapd, "rbAlarmRaised"))

    informed = len(notified(noc.trapd, "rbAlarmRaised"))
    ani.emergency("ABC1")
    (urgent,) = await until(lambda: mqtt.events(ANI) and mqtt.all(f"{ANI}/urgent")[:1])
    assert len(mqtt.events(ANI)) < 2000
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    assert [inform["UnitId"] for inform in notified(noc.trapd, "rbAlarmRaised")].index("ABC1") < (informed + 500) / 2

    widen(link)
    assert await until(lambda: mqtt.events(ANI, event_type="alarm_raised", unit_id="ABC1")) == [urgent]
    assert (mqtt.units(ANI, "stuck_mic"), mqtt.units(ANI, "ptt")) == (units(500), units(3000))
    numbers = [event["seq"] for event in mqtt.events(ANI)]
    assert numbers == sorted(numbers)
    assert {event["alarm_id"] for event in mqtt.all(f"{ANI}/urgent")} == {"emergency:ABC1"}
    await until(lambda: len(notified(noc.trapd, "rbAlarmRaised", Device="ani")) == 501)
    (inform,) = notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1")
    assert (inform["Epoch"], int(inform["Seq"])) == (urgent["epoch"], urgent["seq"])
    assert (await noc.start(noc.broker.subscribe(f"radiobridge/{ANI}/urgent"))).messages == []


async def test_backlog_goes_out_many_to_a_round_trip(noc):
    site, ani = await site_with_decoder(noc, bursts=True)
    site.config["mqtt"]["protocol"] = "3.1.1"  # under MQTT 5 Mosquitto allows 20
    link = await site.behind()
    link.round_trip = 0.2
    events, informs = [], []

    def count(data):
        if b"/ani/event" in data or b"stuck_mic:" in data[:1000]:
            (events if b"/ani/" in data else informs).append(time.monotonic())
        return True

    def within_a_round_trip(times, many):
        return any(late - early < link.round_trip for early, late in zip(times, times[many:], strict=False))

    link.passes_out = count
    await site.begin()
    await pile_up(site, ani, 500, 3000)
    await until(lambda: within_a_round_trip(events, 30))
    await until(lambda: within_a_round_trip(informs, 8))


async def hub_after_an_outage(noc, stuck_mics, ptts, *, hub_too):
    """The link is back, with a round trip of 0.2 s, and the hub has begun on the backlog."""
    site, ani = await site_with_decoder(noc, bursts=True)
    link = await site.behind(NarrowLink(0, 0))
    site.config["snmp"]["targets"] = []
    mqtt = await noc.start(Watcher(noc.broker, f"radiobridge/{ANI}/event"))
    await site.begin()
    hub = await hub_for(site)
    link.cut()
    if hub_too:
        await hub.stop()
    await pile_up(site, ani, stuck_mics, ptts)
    link.round_trip, link.bits_per_second, link.up = 0.2, 256_000, True
    await until(lambda: mqtt.messages)
    if hub_too:
        await hub.begin()
    await hub.has_taken(1, "stuck_mic", "hilltop.ani")
    return hub, ani, link


@pytest.mark.parametrize("hub_too", [False, True], ids=["site away", "both away"])
async def test_hub_announces_an_emergency_once_and_ahead_of_all_that_it_has_missed(noc, hub_too):
    hub, ani, link = await hub_after_an_outage(noc, 150, 2500, hub_too=hub_too)
    ani.emergency("ABC1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    assert await hub.metric('events_total{device="hilltop.ani",event_type="ptt"}') < 1250

    widen(link)
    await hub.has_taken(2500, "ptt", "hilltop.ani")
    ani.stuck_mic("FFFF")  # it comes after the emergency's own turn in the record
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="FFFF"))
    assert await hub.metric('events_total{device="hilltop.ani",event_type="ptt"}') == 2500
    raised = [inform["UnitId"] for inform in notified(noc.trapd, "rbAlarmRaised", Device="hilltop.ani")]
    assert sorted(raised) == sorted([*units(150), "ABC1", "FFFF"])
    assert not notified(noc.trapd, "rbAlarmRaised", AlarmKey="site_gap")


async def test_hub_that_is_minutes_behind_announces_an_emergency_at_once(noc):
    hub, ani, _ = await hub_after_an_outage(noc, 1, 14_800, hub_too=True)
    ani.emergency("ABC1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    assert await hub.metric('events_total{device="hilltop.ani",event_type="ptt"}') < 3000


@pytest.mark.parametrize(("lost", "protocol"), [("PUBLISH", "3.1.1"), ("PUBACK", "5")])
async def test_packet_that_a_relay_drops_stops_nothing_and_is_logged(noc, lost, protocol):
    site, ani = await site_with_decoder(noc)
    site.config["mqtt"]["protocol"] = protocol
    link, victims, dropped = await site.behind(), [], []

    def passes(packet):
        if is_publish(packet) and b'"unit_id":"5"' in packet and b"/ani/event" in packet and not victims:
            victims.append(topic_and_id(packet)[1])
            ours = lost == "PUBLISH"
        else:
            ours = lost == "PUBACK" and is_puback(packet) and packet[2:4] in victims and not dropped
        dropped.extend([packet] * ours)
        return not ours

    link.passes_out = link.passes_back = passes
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    log_before = len(site.output)
    each_calls(ani.ptt, units(50))
    await until(lambda: dropped)
    ani.emergency("ABC1")
    await until(lambda: mqtt.all(f"{ANI}/urgent", unit_id="ABC1"))
    await until(lambda: set(mqtt.units(ANI, "ptt")) == set(units(50)) and mqtt.units(ANI, "emergency"), 40)
    last = mqtt.events(ANI, event_type="emergency")[0]["seq"]
    await until(lambda: mqtt.last("hilltop/bridge/state").get("delivered", 0) >= last, 40)

    def repeated_in_order():
        came = [event["unit_id"] for event in mqtt.all(f"{ANI}/event", event_type="ptt")]
        return came[-46:] == units(46, first=5)

    await until(repeated_in_order)
    assert re.search(r"(?i)(warning|error).*mqtt", site.output[log_before:])


async def test_urgent_copy_that_a_relay_drops_is_sent_again_and_holds_back_no_other(noc):
    site, ani = await site_with_decoder(noc)
    link, dropped = await site.behind(), []
    link.passes_out = lambda packet: b"/ani/urgent" not in packet or dropped or dropped.append(packet)
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    ani.emergency("ABC1")
    await until(lambda: dropped)
    ani.emergency("ABC2")
    await until(lambda: {event["unit_id"] for event in mqtt.all(f"{ANI}/urgent")} == {"ABC1", "ABC2"}, 40)


async def test_everything_reaches_a_broker_that_drops_what_passes_its_rate(noc):
    site, ani = await site_with_decoder(noc, bursts=True)
    tx = await site.add("tx1", "sti_rfi")
    site.config["mqtt"] |= {"protocol": "3.1.1", "discovery": True}
    link, passed, dropped = await site.behind(), deque([0], maxlen=100), set()

    def within_the_rate(packet):
        if not is_publish(packet) or b"radiobridge" not in packet:
            return True
        if len(passed) == passed.maxlen and time.monotonic() - passed[0] < 1:
            dropped.add(topic_and_id(packet)[0].removeprefix("radiobridge/"))
            return False
        passed.append(time.monotonic())
        return True

    link.passes_out = within_the_rate
    mqtt = await noc.start(Watcher(noc.broker))
    tx.play("page 600")
    await site.begin()
    each_calls(ani.ptt, units(200))
    await until(lambda: dropped)
    await until(lambda: mqtt.last("hilltop/tx1/state").get("forward_power"), 60)
    tx.play("reboot")
    await until(lambda: mqtt.last("hilltop/tx1/state")["forward_power"] == 0, 60)
    await until(lambda: set(mqtt.units(ANI, "ptt")) == set(units(200)), 60)
    await until(lambda: dropped <= {message.topic for message in mqtt.messages}, 60)


@pytest.mark.parametrize("refused", [("/event",), ("/event", "/urgent")], ids=["event", "both"])
async def test_later_emergencies_reach_urgent_while_the_broker_delivers_but_answers_with_an_error(noc, refused):
    async def serve(site_reader, site_writer):
        broker_reader, broker_writer = await asyncio.open_connection("127.0.0.1", noc.broker.port)
        doomed = set()

        async def carry(reader, writer):
            with contextlib.closing(writer), contextlib.suppress(OSError, EOFError):
                while packet := await mqtt_packet(reader):
                    if writer is broker_writer and is_publish(packet) and topic_and_id(packet)[0].endswith(refused):
                        doomed.add(topic_and_id(packet)[1])
                    elif writer is site_writer and is_puback(packet) and packet[2:4] in doomed:
                        doomed.remove(packet[2:4])
                        packet = b"\x40\x03" + packet[2:4] + b"\x83"  # "implementation specific error"
                    writer.write(packet)

        await asyncio.gather(carry(site_reader, broker_writer), carry(broker_reader, site_writer))

    relay = await noc.start(await asyncio.start_server(serve, "127.0.0.1"))
    site, ani = await site_with_decoder(noc)
    site.config["mqtt"] |= {"url": f"mqtt://127.0.0.1:{relay.sockets[0].getsockname()[1]}", "protocol": "5"}
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    for unit in units(30):
        ani.emergency(unit)
        await until(lambda unit=unit: mqtt.all(f"{ANI}/urgent", unit_id=unit), 10)


async def test_receiver_whose_answers_are_lost_hears_every_alarm_and_is_reported_down(noc):
    site, ani = await site_with_decoder(noc, alarms={"destination_down": {"for": 1}})
    site.target["timeout"] = 0.5
    link = await site.behind()
    site.config["mqtt"]["url"] = noc.broker.url
    link.passes_back = lambda _: False
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    each_calls(ani.stuck_mic, units(5))
    for unit in units(40, first=100):
        ani.emergency(unit)
        await until(lambda unit=unit: notified(noc.trapd, "rbAlarmRaised", UnitId=unit), 10)
    await until(lambda: len(notified(noc.trapd, "rbAlarmRaised", AlarmKey="stuck_mic")) == 5)

    (down,) = await until(lambda: having(mqtt.last("hilltop/bridge/alarms"), alarm="destination_down"))
    assert down["severity"] == "major"
    assert site.target["address"] in down["unit_id"]
    assert down["unit_id"] in (await site.manager.walk(DESTINATION_TABLE)).values()
    link.passes_back = lambda _: True
    await until(lambda: mqtt.events("hilltop/bridge", event_type="alarm_cleared", alarm_id=down["alarm_id"]))


async def test_broker_that_is_away_is_reported_by_inform(noc):
    site, _ = await site_with_decoder(noc, alarms={"destination_down": {"for": 1}})
    await noc.broker.stop()
    await site.begin()
    (down,) = await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="destination_down"))
    assert (down["Device"], "mqtt" in down["UnitId"]) == ("bridge", True)
    await noc.broker.start()
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", AlarmId=down["AlarmId"]))


async def test_one_alarms_informs_keep_their_order_when_its_raise_is_lost(noc):
    site, ani = await site_with_decoder(noc)
    site.target["timeout"] = 1
    link, dropped = await site.behind(), []
    site.config["mqtt"]["url"] = noc.broker.url
    link.passes_out = lambda data: b"emergency:ABC1" not in data or dropped or dropped.append(data)
    await site.begin()
    ani.emergency("ABC1")
    await until(lambda: dropped)
    await site.acknowledge("ani", "emergency:ABC1", "snmp")
    await noc.trapd.receives("rbAlarmCleared")
    names = [trap.name for trap in noc.trapd.received() if trap.values.get("rbNotifyUnitId") == "ABC1"]
    assert names == sorted(names, key=["rbAlarmRaised", "rbAlarmAcknowledged", "rbAlarmCleared"].index)
    assert names[0] == "rbAlarmRaised"


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_commands_that_waited_out_a_freeze_are_refused(noc, protocol):
    site, ani = await site_with_decoder(noc, commands={"max_wait": 1})
    await site.add("tx1", "sti_rfi", allow=["power_setpoint"])
    site.config["mqtt"] |= {"protocol": protocol}
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    before = await until(lambda: mqtt.last("hilltop/tx1/state").get("power_setpoint"))
    (index,) = [name.rpartition(".")[2] for name in await site.manager.walk("rbStiPowerSetpoint")]

    site.signal(signal.SIGSTOP)
    ani.emergency("ABC1")
    await noc.broker.publish("radiobridge/hilltop/tx1/set/power_setpoint", "33")
    await noc.broker.publish(f"radiobridge/{ANI}/set/acknowledge", "PRESS")
    by_snmp = asyncio.create_task(site.manager.set(f"rbStiSetPowerSetpoint.{index}", "i", 33))
    await asyncio.sleep(4)
    site.signal(signal.SIGCONT)

    results = [await until(lambda device=device: mqtt.last(f"hilltop/{device}/result")) for device in ("tx1", "ani")]
    assert [result["status"] for result in results] == ["refused", "refused"]
    assert await by_snmp != "noError"
    await site.lists("ani", "emergency:ABC1")
    states = len(mqtt.all("hilltop/tx1/state"))
    await until(lambda: having(mqtt.all("hilltop/tx1/state")[states + 1 :], power_setpoint=before))
    assert not mqtt.all("hilltop/tx1/state", power_setpoint=33)
    assert not mqtt.events(ANI, event_type="alarm_cleared")


async def test_acknowledge_all_leaves_an_emergency_that_is_still_on_its_way_to_the_operator(noc):
    site, ani = await site_with_decoder(noc)
    site.config["mqtt"]["protocol"] = "5"
    site.config["snmp"]["targets"] = []
    link = await site.behind()
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    ani.emergency("ABC1")
    await until(lambda: mqtt.last(f"{ANI}/alarms") and mqtt.events(ANI, event_type="alarm_raised"))
    await asyncio.sleep(2)  # the operator reads it

    link.passes_out = lambda packet: b"ABC2" not in packet
    ani.emergency("ABC2")
    await site.has_taken(2, "emergency")
    await site.acknowledge("ani", "PRESS", "mqtt")
    await site.lists("ani", "emergency:ABC1", listed=False)
    assert ("ani", "emergency:ABC2") in await site.alarms()
