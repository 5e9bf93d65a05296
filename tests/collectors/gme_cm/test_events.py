import itertools

import pytest

from collectors.gme_cm import calls
from collectors.gme_cm import radio as radio_module
from tests.support.waiting import until

CLIP = b'+CLIP: "0300",185,,,"Truck 8",0\r\n'
TRUCK = {"unit_id": "300", "alias": "Truck 8", "channel": 1}


async def told(radio, *types):
    """The events up to now, without what changes from run to run."""
    radio.simulator.send(b"+CMTI: 0,9999,1,0,0\r\n")
    await until(lambda: any(event.get("message_id") == 9999 for event in radio.events()))
    return [
        {key: value for key, value in event.items() if key not in ("epoch", "seq", "time", "device", "duration")}
        for event in radio.events(*types)
        if event.get("message_id") != 9999
    ]


@pytest.mark.parametrize("lines", list(itertools.permutations([b"+WGCS: 1\r\n+WGCS: 4\r\n", b"+WGECS: 1\r\n", CLIP])))
async def test_emergency_call_names_its_caller_in_whatever_order_the_lines_come(start, lines, monkeypatch):
    monkeypatch.setattr(calls, "GATHER_SECONDS", 60)
    radio = await start(polled=False)
    radio.simulator.send(b"".join(lines) + CLIP + b"+WGECS: 0\r\n+WGCS: 0\r\n")
    assert await told(radio, "call_start", "emergency", "call_end") == [
        {"event_type": "call_start", "direction": "incoming", **TRUCK},
        {"event_type": "emergency", "source": "call", **TRUCK},
        {"event_type": "call_end", "direction": "incoming", **TRUCK},
    ]
    assert radio.events("call_end")[0]["duration"] >= 0
    assert list(radio.alarms) == ["emergency:300"]


async def test_unit_that_answers_an_emergency_call_is_not_in_emergency(start):
    radio = await start(polled=False)
    radio.simulator.send(b"+WGCS: 4\r\n+WGECS: 1\r\n" + CLIP + CLIP.replace(b"0300", b"412"))
    assert [event["unit_id"] for event in await told(radio, "call_start")] == ["300", "412"]
    assert list(radio.alarms) == ["emergency:300"]


async def test_emergency_call_waiting_for_its_caller_is_not_lost_with_the_link(start, monkeypatch):
    monkeypatch.setattr(calls, "GATHER_SECONDS", 60)
    radio = await start(polled=False)
    radio.simulator.send(b"+WGECS: 1\r\n")
    await until(lambda: radio.values["emergency_call"])
    await radio.server.stop()
    await until(lambda: "emergency" in radio.alarms)


async def test_analog_outgoing_withheld_and_telephone_calls(start):
    radio = await start(polled=False)
    radio.simulator.send(CLIP + CLIP + b'+CLIP: "0299",145,,,"",0\r\n+CLIP: "1",128,,,"",1\r\n')
    radio.simulator.send(b"+WGCS: 4\r\n+WGCS: 2\r\n")
    incoming = {"event_type": "call_start", "direction": "incoming", "channel": 1}
    assert await told(radio, "call_start") == [
        incoming | TRUCK,
        incoming | TRUCK,
        incoming | {"phone_number": "0299"},
        incoming,
        incoming | {"direction": "outgoing"},
    ]


async def test_selcalls_statuses_messages_and_emergency_alarms(start):
    radio = await start(polled=False)
    for line in ("selcall 00300 10521", "status 412 4", "message 300 7"):
        radio.simulator.play(line)
    radio.simulator.send(b"+CMTI: 2,0,77,0,0\r\n")
    assert await told(radio, "selcall", "status", "message", "emergency") == [
        {"event_type": "selcall", "unit_id": "300", "to": "10521", "format": "analog", "channel": 1},
        {"event_type": "status", "unit_id": "412", "status": 4, "channel": 1},
        {"event_type": "message", "unit_id": "300", "message_id": 7, "channel": 1},
        {"event_type": "emergency", "unit_id": "77", "source": "alarm", "channel": 1},
    ]


@pytest.mark.parametrize("stubborn", [False, True])
@pytest.mark.parametrize("lost", [0, 1])
async def test_emergency_is_one_event_whether_notified_or_found_by_a_poll(start, lost, stubborn):
    radio = await start({"stubborn": stubborn})
    radio.simulator.play(f"lose_notifications {lost}")
    radio.simulator.play("emergency")
    await radio.polls(2)
    radio.simulator.play("emergency off")
    assert await told(radio, "emergency", "emergency_end") == [
        {"event_type": "emergency", "unit_id": "521", "source": "button", "channel": 1},
        {"event_type": "emergency_end", "unit_id": "521", "source": "button"},
    ]
    assert list(radio.alarms) == ["emergency:521"]


async def test_emergency_call_whose_notifications_were_all_lost_is_one_event(start):
    radio = await start()
    radio.simulator.play("lose_notifications 99")
    radio.simulator.play("emergency_call")
    await until(lambda: radio.events("emergency"))
    await radio.polls(2)
    assert await told(radio, "emergency") == [{"event_type": "emergency", "source": "call", "channel": 1}]


async def test_each_press_of_the_emergency_button_is_an_event(start):
    radio = await start(polled=False)
    radio.simulator.send(b"+WGEMR: 1,0\r\n" * 3)
    assert len(await told(radio, "emergency")) == 3


async def test_lasting_emergency_is_announced_again_only_after_a_long_time_out_of_sight(start, site, monkeypatch):
    radio = await start()
    radio.simulator.play("emergency")
    await until(lambda: radio.events("emergency"))
    (first,) = radio.events("emergency")
    radio.server.drop_clients()
    await until(lambda: radio.device.health.reconnects and radio.values.get("emergency"))
    await site.stop()
    await site.start()
    await radio.polls()
    assert [event for event in radio.events("emergency") if event != first] == []
    assert radio.alarms["emergency:521"].count == 1

    monkeypatch.setattr(radio_module, "SAME_EMERGENCY_SECONDS", 0)
    monkeypatch.setattr(radio_module, "LIVE_INTERVALS", 0)
    await until(lambda: radio.alarms["emergency:521"].count > 1)


@pytest.mark.parametrize("options", [{}, {"stubborn": True, "echo": True}])
async def test_notification_in_every_reply_from_the_first_on_is_kept(site, options):
    radio = await site.add("gme_cm", options=options, interval=3600, timeout=20)
    for number in range(19):
        radio.simulator.play(f"mid_reply 'status 300 {number}'")
    await site.start()
    assert [event["status"] for event in await told(radio, "status")] == list(range(19))
    assert (radio.values["rssi"], radio.device.identity["model"]) == (-87, "CM60-U25")


@pytest.mark.parametrize(
    "reply", [b"6\r\n+CREG: 1\r\nOK\r\n", b"+CREG: 6\r\n1\r\nOK\r\n", b"6\r\nOK\r\n+CREG: 1\r\n", b"+CREG: 1\r\nOK\r\n"]
)
async def test_the_later_of_a_reply_and_a_notification_wins(start, site, reply):
    radio = await start({"stubborn": True}, polled=False)
    radio.server.inbound = lambda data: (radio.simulator.send(reply) or b"") if data == b"AT+CREG?\r" else data
    await site.bridge.runners["dev"].read_device()
    assert radio.values["registration"] == "scanning"


async def test_selcall_may_have_any_digit_that_a_callers_id_may(start):
    radio = await start(polled=False)
    radio.simulator.play("selcall 103*0 '1052#'")
    radio.simulator.play("status 412 4")
    selcall, _ = await told(radio, "selcall", "status")
    assert (selcall["unit_id"], selcall["to"]) == ("103*0", "1052#")


@pytest.mark.parametrize("first_call", [b"", b"+WGECS: 1\r\n"])
@pytest.mark.parametrize("between", [b"", b"+WGCS: 1\r\n", b"+WGCS: 0\r\n+WGCS: 1\r\n"])
async def test_emergency_call_that_preempts_another_call_is_the_new_callers(start, first_call, between, monkeypatch):
    monkeypatch.setattr(calls, "GATHER_SECONDS", 60)
    radio = await start(polled=False)
    radio.simulator.send(b"+WGCS: 1\r\n" + first_call + CLIP + b"+WGCS: 4\r\n")
    radio.simulator.send(b"+WGECS: 1\r\n" + between + CLIP.replace(b"0300", b"412") + b"+WGCS: 4\r\n")
    assert [event["unit_id"] for event in await told(radio, "emergency")] == ["300"] * bool(first_call) + ["412"]


@pytest.mark.parametrize("between", [b"", b"+WGCS: 0\r\n+WGCS: 1\r\n"])
async def test_call_that_is_flagged_during_its_setup_keeps_its_emergency(start, between, monkeypatch):
    monkeypatch.setattr(calls, "GATHER_SECONDS", 60)
    radio = await start(polled=False)
    radio.simulator.send(
        b"+WGCS: 1\r\n" + CLIP + b"+WGECS: 1\r\n+WGCS: 4\r\n" + between + CLIP.replace(b"0300", b"412")
    )
    assert [event["unit_id"] for event in await told(radio, "emergency")] == ["300"]


async def test_flag_that_came_and_went_is_not_the_next_callers(start, monkeypatch):
    monkeypatch.setattr(calls, "GATHER_SECONDS", 60)
    radio = await start(polled=False)
    radio.simulator.send(b"+WGECS: 1\r\n+WGECS: 0\r\n+WGCS: 1\r\n" + CLIP)
    assert [event.get("unit_id") for event in await told(radio, "emergency")] == [None]


@pytest.mark.parametrize("then", [b"", b"+WGCS: 0\r\n", b"+WGCS: 0\r\n+WGECS: 0\r\n", b"+WGECS: 0\r\n"])
async def test_call_that_turns_into_an_emergency_is_its_callers(start, then):
    radio = await start(polled=False)
    radio.simulator.send(b"+WGCS: 1\r\n" + CLIP + b"+WGCS: 4\r\n+WGECS: 1\r\n" + then)
    await until(lambda: radio.alarms)
    assert list(radio.alarms) == ["emergency:300"]


async def test_second_emergency_call_is_found_though_its_flag_and_the_end_of_the_first_were_lost(start, site):
    radio = await start(polled=False)
    radio.simulator.play("emergency_call 300")
    await until(lambda: radio.alarms)
    radio.server.outbound = lambda data: b"" if b"+WGECS" in data else data
    radio.simulator.play("end_call")
    radio.simulator.play("emergency_call 412")
    radio.server.outbound = bytes
    await until(lambda: len(radio.events("call_start")) == 2)
    await site.bridge.runners["dev"].read_device()
    await until(lambda: "emergency:412" in radio.alarms)
