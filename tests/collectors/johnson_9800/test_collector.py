import json

import pytest

from collectors.johnson_9800 import collector
from collectors.johnson_9800.codec import Frame, FrameDecoder
from collectors.johnson_9800.settings import STAND_INS
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

hexed = bytes.fromhex
# Made up for these tests, in place of an owner's. They are not the radio's.
MADE_UP = dict(zip(STAND_INS, range(0xF0, 0xF6), strict=True))
CONTROLS = ["scan_type", "group_id", "split_group_id", "release_group_id"]
HOUR = 3600  # as an interval: only notifications change anything
CALL = {"call_type": "voice", "trunked": True, "system_index": 1, "talkgroup": "21"}
NOTIFIED_CALL = CALL | {"priority": "last_selected", "unit_id": "300"}


async def registered(site, options=None, opcodes=MADE_UP, **settings):
    settings = {"interval": 0.05, "allow": CONTROLS, "opcodes": opcodes, **settings}
    radio = await site.add("johnson_9800", options={"opcodes": opcodes, **(options or {})}, **settings)
    await site.start()
    if settings["interval"] == HOUR:  # the radio's invitation may have called for a second poll
        await until(lambda: not radio.device.health.polling)
    return radio


async def listening(site, **settings):
    radio = await site.add("johnson_9800", **{"interval": 0.05, **settings})
    await site.start()
    return radio


def play(radio, *scenes):
    for line in scenes:
        radio.simulator.play(line)


async def story(radio, count):
    """The device's own events, once there are this many. A duration is shown as True."""

    def told():
        hidden = ("epoch", "seq", "time", "device", "event_type")
        return [
            (event["event_type"], {k: k == "duration" or v for k, v in event.items() if k not in hidden})
            for event in radio.events()
            if not event["event_type"].startswith(("alarm", "command"))
        ]

    await until(lambda: len(told()) >= count)
    return told()


async def shows(radio, **wanted):
    await until(lambda: all(radio.values.get(key) == value for key, value in wanted.items()))


def sent(radio):
    return FrameDecoder().feed(radio.wire)


async def set_timeout(radio, seconds):
    radio.settings["timeout"] = seconds
    await radio.site.reload()


# With opcodes


@pytest.mark.parametrize("link", ["tcp", "pty"])
async def test_it_registers_enables_notifications_and_reads_the_status(site, link):
    radio = await registered(site, link=link)
    assert radio.wire.startswith(
        hexed("ba ff 01 f3 52 42 52 47 e0 7e  ba 02 01 f0 0d 7e  ba 02 01 51 e0 cc 7e  ba 02 01 52 ab 7e")
    )
    await shows(radio, receiving=False, transmitting=False, scan="stopped", scan_type="group", trunked=True)
    assert radio.device.identity == {"model": "9800", "mode": "registered"}


@pytest.mark.parametrize("options", [{}, {"broadcast_events": True}, {"ack_status": False}, {"ack_last": True}])
async def test_each_notification_is_one_event_and_those_for_us_are_acknowledged(site, options):
    radio = await registered(site, options)
    play(radio, "call", "repeat")
    await radio.polls()
    await shows(radio, receiving=True, talkgroup="21", unit_id="300", call_priority="last_selected", speaker_gate=True)
    play(radio, "end_call", "repeat", "transmit data", "repeat")
    await radio.polls()
    await shows(radio, receiving=False, talkgroup=None, unit_id=None, transmitting=True, calls=1)
    play(radio, "end_transmit", "transmit_fails out_of_range", "scan system_and_group")
    await radio.polls()
    assert await story(radio, 6) == [
        ("call_start", NOTIFIED_CALL),
        ("call_end", NOTIFIED_CALL | {"duration": True}),
        ("transmit_start", {"call_type": "data"}),
        ("transmit_end", {"duration": True}),
        ("transmit_failed", {"reason": "out_of_range"}),
        ("scan_changed", {"scan": "system_and_group"}),
    ]
    await shows(radio, airtime=radio.events("call_end")[0]["duration"], scan="system_and_group")
    acks = sum(frame.opcode == MADE_UP["ack"] for frame in sent(radio))
    assert (acks, radio.simulator.unacknowledged) == (1 if "broadcast_events" in options else 10, 0)


@pytest.mark.parametrize(
    ("system", "fields"),
    [("ltr", {"trunked": True, "talkgroup": "126"}), ("conventional", {"trunked": False, "group_index": 126})],
)
async def test_a_group_is_a_talkgroup_only_when_trunked_and_only_multi_net_names_the_unit(site, system, fields):
    radio = await registered(site, {"system": system})
    play(radio, "call 126 300 priority_2 data 16")
    assert await story(radio, 1) == [
        ("call_start", {"call_type": "data", "priority": "priority_2", "system_index": 16, **fields})
    ]


async def test_polls_find_the_calls_of_firmware_that_does_not_notify_them(site):
    radio = await registered(site, {"firmware": 207})
    play(radio, "call")
    await shows(radio, receiving=True, talkgroup="21")
    play(radio, "end_call")
    assert await story(radio, 2) == [("call_start", CALL), ("call_end", CALL)]


async def test_a_poll_makes_up_for_damaged_and_lost_notifications(site):
    radio = await registered(site)
    play(radio, "call", "transmit", "corrupt", "end_call", "lose", "end_transmit")
    assert (await story(radio, 4))[2:] == [("call_end", NOTIFIED_CALL), ("transmit_end", {})]
    await shows(radio, receiving=False, transmitting=False, damaged_frames=1)


async def test_a_notification_right_behind_a_status_reply_has_the_last_word(site):
    radio = await registered(site, interval=HOUR)
    transmit = hexed("ba 01 02 4a 01 b2 7e")
    radio.server.outbound = lambda data: data + transmit if data[3] == MADE_UP["radio_status"] else data
    assert (await radio.command("scan_type", "group")).status == "ok"
    assert radio.values["transmitting"] is True


@pytest.mark.parametrize("options", [{}, {"invited_only": True}])
async def test_after_each_reset_it_registers_and_enables_notifications_again(site, options):
    radio = await registered(site, options, interval=HOUR)
    for _ in range(2):
        play(radio, "reboot")
        await until(lambda: radio.simulator.notifications == {2: 0xE0})
        await shows(radio, receiving=False)
    play(radio, "call")
    assert await story(radio, 3) == [("restart", {}), ("restart", {}), ("call_start", NOTIFIED_CALL)]


async def test_a_reset_whose_first_broadcast_is_lost_is_found_by_the_next(site):
    radio = await registered(site, {"invite_every": 0.1}, interval=HOUR)
    play(radio, "lose", "reboot")
    await until(lambda: radio.simulator.notifications == {2: 0xE0})
    assert await story(radio, 1) == [("restart", {})]


async def test_an_invitation_that_crosses_our_registration_is_not_a_reset(site):
    options = {"opcodes": MADE_UP, "invited_only": True}
    radio = await site.add("johnson_9800", options=options, opcodes=MADE_UP)
    radio.server.outbound = lambda data: data + hexed("ba 01 ff f2 0e 7e") if data[3] == MADE_UP["power_on"] else data
    await site.start()
    assert [frame.opcode for frame in sent(radio)].count(MADE_UP["power_on_request"]) == 1


async def test_notifications_are_renewed_in_case_a_reset_was_missed(site, monkeypatch):
    monkeypatch.setattr(collector, "RENEW_NOTIFICATIONS_SECONDS", 0.1)
    radio = await registered(site)
    radio.simulator.notifications[2] = 0
    await until(lambda: radio.simulator.notifications == {2: 0xE0})


async def test_a_radio_that_refuses_notifications_is_up_and_is_asked_again(site, caplog):
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP}, opcodes=MADE_UP, interval=0.05)
    play(radio, "nak 4")
    await site.start()
    await until(lambda: radio.simulator.notifications == {2: 0xE0})
    assert caplog.text.count("refused notifications: disabled") == 1
    assert radio.device.health.errors == 0


async def test_a_restarted_bridge_keeps_its_address_when_the_radio_will_not_register_it_twice(site):
    radio = await registered(site, {"invited_only": True})
    await site.stop()
    radio.settings["timeout"] = 0.2
    await site.start()
    await shows(radio, scan="stopped")


async def test_wrong_opcodes_leave_it_down_with_advice_and_only_the_registration_is_sent(site):
    wrong = MADE_UP | {"power_on_request": 0xF9}
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP}, opcodes=wrong, timeout=0.05)
    await site.start(up=False)
    await until(lambda: "check the opcodes" in radio.device.health.last_error and radio.wire)
    assert {frame.opcode for frame in sent(radio)} == {0xF9}
    assert not radio.device.up


async def test_a_silent_radio_goes_down_and_its_open_call_ends_when_it_returns(site):
    radio = await registered(site)
    play(radio, "call")
    await shows(radio, receiving=True)
    await set_timeout(radio, 0.05)
    radio.deaf = True
    await until(lambda: not radio.device.up)
    assert radio.values == {}
    play(radio, "lose", "end_call")
    radio.deaf = False
    await set_timeout(radio, 2)
    await shows(radio, receiving=False)
    assert await story(radio, 2) == [("call_start", NOTIFIED_CALL), ("call_end", NOTIFIED_CALL)]


@pytest.mark.parametrize(
    ("reply", "error"), [("ba 01 02 f5 80 88 7e", "too short"), ("ba 01 02 f1 00 05 07 7e", "hardware failure")]
)
async def test_a_status_reply_that_is_none_gives_no_values(site, reply, error):
    radio = await registered(site)
    radio.server.outbound = lambda data: hexed(reply) if data[3] == MADE_UP["radio_status"] else data
    await until(lambda: not radio.device.up)
    assert error in radio.device.health.last_error


# Controls


async def test_every_control_sends_its_frame_and_nothing_else_is_ever_sent(site):
    radio = await registered(site)
    for control, value, read_back, group_ids in [
        ("scan_type", "system_and_group", "system_and_group", (0, 0)),
        ("group_id", 186, None, (186, 186)),
        ("split_group_id", "9, 41", None, (9, 41)),
        ("release_group_id", "PRESS", None, (0, 0)),
    ]:
        result = await radio.command(control, value)
        assert (result.status, result.value, radio.simulator.group_ids) == ("ok", read_back, group_ids)
    for control, value in [("group_id", 0), ("group_id", 256), ("split_group_id", "1,256"), ("split_group_id", "1")]:
        assert (await radio.command(control, value)).status == "refused"
    play(radio, *radio.simulator.story.values(), "reboot")
    await until(lambda: radio.simulator.notifications == {2: 0xE0})
    await site.stop()
    assert list(radio.simulator.writes) == [(0x49, b"\x02"), (0x54, b"\xba\xba"), (0x54, b"\x09\x29"), (0x54, b"\0\0")]
    assert {frame.opcode for frame in sent(radio)} == {0x49, 0x51, 0x52, 0x54, 0xF0, 0xF3}


@pytest.mark.parametrize(
    ("options", "error"),
    [({}, "wrong mode (NAK 0x0A)"), ({"ack_while_scanning": True}, "cannot change while the radio is scanning")],
)
async def test_setting_the_scan_type_fails_while_the_radio_scans(site, options, error):
    radio = await registered(site, options)
    play(radio, "scan group")
    result = await radio.command("scan_type", "system_and_group")
    assert result.status == "failed"
    assert error in result.error


async def test_a_nak_fails_the_command_with_its_reason_and_is_not_retried(site):
    radio = await registered(site)
    play(radio, "nak 3 true")
    result = await radio.command("group_id", 12)
    assert (result.status, len(radio.simulator.writes)) == ("failed", 1)
    assert result.error == "the radio refused: unknown system or group (NAK 0x03, worth trying again)"


@pytest.mark.parametrize("tries_meanwhile", [0, 3])
@pytest.mark.parametrize(("late", "then", "status"), [([], ["nak 2"], "failed"), (["nak 2"], [], "ok")])
async def test_a_late_ack_or_nak_is_never_taken_for_the_next_commands(site, late, then, status, tries_meanwhile):
    radio = await registered(site, interval=HOUR)
    await set_timeout(radio, 0.05)
    radio.heard.clear()
    play(radio, "stall", *late)
    assert (await radio.command("group_id", 1)).status == "unknown"
    for _ in range(tries_meanwhile):
        assert (await radio.command("group_id", 2)).status == "refused"
    await until(lambda: len(sent(radio)) == 1 + tries_meanwhile)
    await set_timeout(radio, 20)

    def answer_late(data):
        play(radio, "resume", *(then if hexed("54 03 03") in data else ()))
        return data

    radio.server.inbound = answer_late
    assert (await radio.command("group_id", 3)).status == status
    assert list(radio.simulator.writes) == [(0x54, b"\x01\x01"), (0x54, b"\x03\x03")]


async def test_a_late_status_reply_is_not_shown_as_live(site):
    radio = await registered(site, interval=HOUR)
    radio.simulator.transmitting = True
    held = []
    radio.server.outbound = lambda data: held.append(data) if data[3] == MADE_UP["radio_status"] else data
    await set_timeout(radio, 0.05)
    site.bridge.runners[radio.id].poll_soon()
    await until(lambda: held and radio.device.health.errors)
    await set_timeout(radio, 20)
    radio.simulator.transmitting = False
    radio.server.outbound = lambda data: (held.pop() if held else b"") + data
    site.bridge.runners[radio.id].poll_soon()
    await until(lambda: not radio.device.health.last_error)
    assert radio.values["transmitting"] is False
    play(radio, "transmit_fails")
    assert await story(radio, 1) == [("transmit_failed", {"reason": "busy"})]


@pytest.mark.parametrize("options", [{}, {"ack_status": False}, {"ack_last": True}])
async def test_commands_work_again_after_a_lost_ack(site, options):
    radio = await registered(site, options, interval=HOUR)
    await set_timeout(radio, 0.05)
    play(radio, "lose")
    assert (await radio.command("group_id", 1)).status == "unknown"
    await set_timeout(radio, 20)
    assert (await radio.command("group_id", 2)).status == "ok"


# Stand-in opcodes


@pytest.mark.parametrize("opcodes", ["stand_in", STAND_INS])
async def test_stand_ins_are_never_sent_to_a_device_that_is_not_the_simulator(site, caplog, monkeypatch, opcodes):
    monkeypatch.setattr(collector, "FIRST_FRAME_SECONDS", 0.05)
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP}, opcodes=opcodes, interval=0.05)
    await site.start(up=False)
    await until(lambda: "no simulator" in radio.device.health.last_error)
    radio.simulator.send(Frame(1, 0xFF, STAND_INS["bus_access_permitted"]).encode() + hexed("ba 01 02 49 01 b3 7e"))
    await story(radio, 1)
    await radio.polls()
    assert (radio.wire, radio.device.up) == (b"", False)
    assert caplog.text.count("stand-in opcodes, not a radio's") == 1


@pytest.mark.parametrize(
    ("arguments", "mode", "scan"),
    [([], "listening only", None), (["--set", "opcodes=stand_in"], "stand-in opcodes", "stopped")],
)
async def test_poll_says_how_it_reads_the_default_simulator(site, arguments, mode, scan):
    radio = await site.add("johnson_9800")
    status, output = await run(RADIOBRIDGE, "poll", "johnson_9800", radio.server.url, "--json", *arguments)
    assert status == 0, output
    read = json.loads(output[output.index("{") :])
    assert (read["identity"]["mode"], read["points"]["scan"]) == (mode, scan)


# Only listening


async def test_without_opcodes_it_hears_everything_sends_nothing_and_says_so_once(site, caplog):
    radio = await listening(site)
    await shows(radio, receiving=None, transmitting=None, scan=None, calls=0)
    play(radio, "call", "transmit", "scan group")
    await radio.polls(4)
    await shows(radio, receiving=True, unit_id="300", transmitting=True, scan="group", scan_type=None)
    assert [kind for kind, _ in await story(radio, 3)] == ["call_start", "transmit_start", "scan_changed"]
    assert (await radio.command("group_id", 12)).status == "refused"
    radio.server.drop_clients()
    await until(lambda: radio.device.health.reconnects and radio.device.up)
    assert "receiving" not in radio.values
    await site.stop()
    assert radio.wire == b""
    assert caplog.text.count("only listens and sends nothing") == 1


async def test_a_listener_is_up_from_the_radios_first_frame_and_through_silence(site, monkeypatch):
    monkeypatch.setattr(collector, "FIRST_FRAME_SECONDS", 0.05)
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP, "accessory": True}, interval=0.05)
    await site.start(up=False)
    await until(lambda: "no frame from the radio yet" in radio.device.health.last_error)
    radio.simulator.send(b"noise\x7e" + hexed("ba 02 01 49 01 b3 7e"))  # another device's command
    await radio.polls(2)
    assert not radio.device.up
    play(radio, "scan system_and_group")
    await until(lambda: radio.values.get("bus_silence", 0) >= 1)
    assert await story(radio, 1) == [("scan_changed", {"scan": "system_and_group"})]


async def test_a_listeners_values_last_only_as_long_as_they_are_trusted(site):
    radio = await listening(site)
    play(radio, "call", "scan group")
    await shows(radio, receiving=True, scan="group")
    radio.settings["trust_for"] = 0.05
    await site.reload()
    await shows(radio, receiving=None, talkgroup=None, scan=None, calls=1)


async def test_a_listener_forgets_its_values_at_a_damaged_frame(site):
    radio = await listening(site)
    play(radio, "call", "corrupt", "end_call")
    await shows(radio, receiving=None, talkgroup=None, damaged_frames=1)
    play(radio, "call")
    assert await story(radio, 3) == [(kind, NOTIFIED_CALL) for kind in ("call_start", "call_end", "call_start")]


async def test_a_notification_that_cannot_be_read_is_published_raw(site):
    radio = await listening(site, interval=HOUR)
    play(radio, "transmit")
    radio.simulator.send(hexed("ba 01 02 4a 06 ad 7e"))
    assert (await story(radio, 2))[1] == ("decode", {"raw": "ba 01 02 4a 06 ad 7e"})
    assert "transmitting" not in radio.values
