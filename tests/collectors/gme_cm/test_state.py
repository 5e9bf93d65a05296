import pytest

from collectors.gme_cm import radio as radio_module
from collectors.gme_cm.catalogue import REGISTRATION_LOST
from tests.support.waiting import until

HEALTHY = {
    "rssi": -87,
    "registration": "registered",
    "data_registration": "up",
    "zone": 1,
    "channel": 1,
    "channel_name": "Fire Dispatch",
    "channel_type": "trunked",
    "channel_power": 25,
    "power_limit": 25,
    "selected_power": 25,
    "busy": False,
    "ptt_pressed": False,
    "call_state": "idle",
    "emergency": False,
    "emergency_call": False,
    "ignition": True,
    "data_mode": False,
    "head_type": "standard",
    "radio_id": "521",
    "subscriber_id": "BEE00293000209",
}
P25 = {"registration", "data_registration", "call_state", "emergency_call", "subscriber_id"}
NOTIFIED = {"busy", "ptt_pressed", "call_state", "emergency", "emergency_call", "ignition"}
AT_ONCE = {"registration_lost": {"for": 0}, "registration_refused": {"for": 0}}


async def shows(radio, **wanted):
    await until(lambda: radio.device.up and {key: radio.values.get(key) for key in wanted} == wanted)


@pytest.mark.parametrize(
    ("options", "absent"),
    [
        ({}, set()),
        ({"echo": True, "numeric_results": True}, set()),
        ({"echo": True, "stubborn": True}, set()),
        ({"query": "plain", "errors": "ceer"}, set()),
        ({"query": "plain", "errors": "both", "unsupported": ["GHT", "WGSCTR"]}, {"head_type"}),
        ({"notification_only": True}, NOTIFIED),
        ({"query": "none"}, {"rssi", "channel", "channel_name", "channel_type", "zone", "head_type"}),
    ],
)
async def test_one_poll_reads_all_that_the_radio_will_tell(start, options, absent):
    radio = await start({**options, "firmware": "v2.30"}, polled=False, link="pty")
    assert radio.values == {key: value for key, value in HEALTHY.items() if key not in absent}
    assert radio.device.identity == {
        "model": "CM60-U25",
        "serial_number": "40417265",
        "firmware": "v2.30 (Mar 14 2023 09:26:53)",
    }
    assert (radio.events(), list(radio.simulator.writes)) == ([], [])


@pytest.mark.parametrize("options", [{"model": "cm40", "watts": 5}, {"model": "cm50"}, {"licensed": False}])
async def test_radio_without_p25_is_up_with_those_points_absent(start, options):
    radio = await start(options, alarms=AT_ONCE)
    await radio.polls()
    await shows(radio, channel_name='Depot "B"', channel_type="analog", selected_power=options.get("watts", 10))
    await until(lambda: radio.values.keys() == HEALTHY.keys() - P25)
    assert (radio.alarms, radio.device.health.errors) == ({}, 0)


async def test_notifications_change_the_state_with_no_poll(start):
    radio = await start(polled=False, track_frequency=True)
    radio.heard.clear()
    for line in ("ptt", "ignition off", "lose_registration", "busy"):
        radio.simulator.play(line)
    await shows(radio, ptt_pressed=True, ignition=False, registration="scanning", data_registration="down", busy=True)
    assert (radio.values["frequency"], radio.values["transmit_frequency"]) == (420_012_500, 425_212_500)
    assert radio.wire == b""


async def test_frequency_tracking_is_off_unless_asked_for_and_is_turned_off_at_the_end(site):
    plain = await site.add("gme_cm", "plain", log_selcalls=False)
    tracked = await site.add("gme_cm", "tracked", track_frequency=True)
    await site.start()
    assert tracked.simulator.tracking
    await site.stop()
    assert not tracked.simulator.tracking
    assert b"=" not in plain.wire


async def test_ptt_is_pressed_until_every_switch_is_released(start):
    radio = await start(polled=False)
    radio.simulator.send(b"+WGPTT: 1, 1\r\n+WGPTT: 64, 1\r\n+WGPTT: 1, 0\r\n+WGIGN: 0\r\n")
    await shows(radio, ignition=False, ptt_pressed=True)
    radio.simulator.send(b"+WGPTT: 64, 0\r\n+CREG: 3\r\n")
    await shows(radio, ptt_pressed=False, registration="other")


async def test_polls_repair_what_lost_notifications_left_wrong(start):
    radio = await start()
    for line in ("lose_notifications 99", "select 5", "ignition off", "busy", "ptt", "signal -60"):
        radio.simulator.play(line)
    await shows(radio, channel=5, zone=2, ignition=False, busy=True, ptt_pressed=True, rssi=-60, registration="idle")


async def test_subscriber_id_comes_and_goes_with_the_trunked_channel(start):
    radio = await start(polled=False)
    radio.simulator.play("select 2")
    await shows(radio, channel_name="Fireground, North", channel_power=5, subscriber_id=None)
    radio.simulator.play("select 1")
    await shows(radio, subscriber_id="BEE00293000209", channel_power=25)


async def test_routine_poll_takes_five_round_trips(start, site):
    radio = await start(polled=False)
    radio.heard.clear()
    await site.bridge.runners["dev"].read_device()
    assert radio.wire == b"AT+WGEMR?\rAT+CSQ?\rAT+CREG?\rAT+WGCS?\rAT+WGECS?\r"


async def test_value_that_is_only_notified_is_kept_until_a_line_is_damaged(start):
    radio = await start({"notification_only": True})
    radio.simulator.play("ignition on")
    await radio.polls(10)
    await shows(radio, ignition=True)
    radio.simulator.send(b"+WG\xe9GN: 0\r\n")
    await shows(radio, ignition=None, rssi=-87)


async def test_activity_that_cannot_be_queried_is_not_believed_for_ever(start, monkeypatch):
    radio = await start({"notification_only": True})
    radio.simulator.play("busy")
    await shows(radio, busy=True)
    monkeypatch.setattr(radio_module, "ACTIVITY_SECONDS", 0)
    await shows(radio, busy=None, rssi=-87)


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize("lost", [0, 2])
async def test_reboot_gives_one_restart_and_a_new_setup_even_if_unannounced(start, lost, numeric):
    radio = await start({"echo": True, "numeric_results": numeric}, timeout=0.3)
    simulator = radio.simulator
    simulator.play(f"lose_notifications {lost}")
    simulator.play("reboot")
    await until(lambda: simulator.prefixes and simulator.logging_selcalls and not simulator.echo)
    await radio.polls()
    await shows(radio, **HEALTHY)
    assert len(radio.events("restart")) == 1


async def test_lost_registration_alarms_until_the_radio_registers(start):
    radio = await start(alarms=AT_ONCE)
    radio.simulator.play("lose_registration")
    await until(lambda: radio.alarms)
    assert {key: alarm.text for key, alarm in radio.alarms.items()} == {
        "registration_lost": f"The radio is off the trunked network: scanning. {REGISTRATION_LOST.advice}"
    }
    radio.simulator.play("register")
    await until(lambda: not radio.alarms)


async def test_refusal_is_one_alarm_through_the_hunts_that_follow_it(start):
    radio = await start(alarms={"registration_refused": {"for": 0}})
    for line in ("refuse_registration", "lose_registration", "refuse_registration", "lose_registration"):
        radio.simulator.play(line)
    await radio.polls()
    assert list(radio.alarms) == ["registration_refused"]
    radio.simulator.play("register")
    await until(lambda: radio.events("alarm_cleared"))
    assert [event["event_type"] for event in radio.events()] == ["alarm_raised", "alarm_cleared"]


async def test_brief_hunt_or_refusal_raises_nothing_by_default(start):
    radio = await start()
    for line in ("lose_registration", "refuse_registration", "register"):
        radio.simulator.play(line)
        await radio.polls()
    assert radio.events() == []


@pytest.mark.parametrize("channel", [2, 3, 4])
async def test_channel_that_is_not_trunked_is_not_lost(start, channel):
    radio = await start(alarms=AT_ONCE)
    radio.simulator.play("lose_registration")
    await until(lambda: radio.alarms)
    radio.simulator.select(channel)
    await radio.polls()
    assert radio.alarms == {}
    assert len(radio.events("alarm_raised")) == 1


async def test_channel_name_that_only_notifications_give_is_dropped_when_one_may_be_lost(start, site):
    radio = await start(polled=False)
    radio.server.outbound = lambda data: data.replace(b',3,"Fire Dispatch"', b"")
    for _ in range(8):
        await site.bridge.runners["dev"].read_device()
    assert radio.values["channel_name"] == "Fire Dispatch"
    radio.simulator.send(b"\xff\xfe\r\n")
    await site.bridge.runners["dev"].read_device()
    assert [radio.values.get(key) for key in ("channel", "channel_type", "channel_name")] == [1, None, None]


async def test_the_end_of_a_slow_poll_does_not_revive_the_rssi_from_its_start(start):
    radio = await start(interval=0.1)

    def slow_after_the_rssi(data):
        radio.server.delay = 0.5 if b"CREG" in data else 0  # longer than a value lives
        return data

    radio.server.inbound = slow_after_the_rssi
    polls = radio.values_at_polls()
    await until(lambda: len(polls) >= 2)
    assert (polls[-1].get("rssi"), polls[-1].get("channel")) == (None, 1)
