"""The radio's one place for a device, and the alarms for a radio that cannot tell us of calls."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from collectors.johnson_9800 import collector, health, registration
from collectors.johnson_9800.codec import Frame
from collectors.johnson_9800.replies import Owed, Reply
from tests.collectors.johnson_9800.test_collector import (
    CONTROLS,
    HOUR,
    MADE_UP,
    listening,
    play,
    registered,
    sent,
    set_timeout,
    shows,
)
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

OFTEN = {"opcodes": MADE_UP, "invite_every": 0.1}


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(health, "REPEATING_SECONDS", 0.15)
    monkeypatch.setattr(collector, "FIRST_FRAME_SECONDS", 1)


async def starting(site, options, *scenes, **settings):
    settings = {"opcodes": MADE_UP, "interval": 0.05, "allow": CONTROLS, **settings}
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP, **options}, **settings)
    play(radio, *scenes)
    await site.start(up=False)
    return radio


async def check_connect(site):
    YAML().dump(site.config, site.folder / "site.yaml")
    return await run(RADIOBRIDGE, "check", "-c", site.folder / "site.yaml", "--connect")


# Only listening


@pytest.mark.parametrize("options", [OFTEN, {"accessory": False, "invite_every": 0.1}])
async def test_a_lone_radio_is_an_alarm_until_a_device_registers(site, options):
    radio = await listening(site, options=options)
    await until(lambda: list(radio.alarms) == ["no_device_registered"])
    assert "no call can be heard. Set opcodes" in radio.alarms["no_device_registered"].text
    play(radio, "accessory")
    await until(lambda: not radio.alarms)
    assert radio.wire == b""


async def test_a_listener_beside_a_registered_device_raises_nothing(site):
    radio = await listening(site)
    for line in ("reboot", "call", "end_call", "transmit_fails busy"):
        play(radio, line)
        radio.simulator.send(Frame(1, 0xFF, 0x70).encode() * 3)  # some other broadcast, in a burst
        await radio.polls(4)
    assert radio.events("alarm_raised") == []


async def test_a_lone_radio_whose_invitations_stop_is_down(site, monkeypatch):
    radio = await listening(site, options=OFTEN)
    await until(lambda: radio.alarms)
    monkeypatch.setattr(health, "LONGEST_GAP_SECONDS", 0.2)
    play(radio, "switch_off")
    await until(lambda: "device_down" in radio.alarms)
    assert "check that it is on" in radio.alarms["device_down"].text


async def test_a_visit_waits_for_the_next_invitation_to_judge_a_lone_radio(site):
    radio = await listening(site, options=OFTEN)
    await site.bridge.runners["dev"].collector.check()
    assert list(radio.alarms) == ["no_device_registered"]


async def test_a_device_that_switches_call_notifications_off_is_an_alarm(site):
    radio = await listening(site)
    radio.simulator.send(Frame(2, 1, 0x51, b"\x60").encode())
    await until(lambda: list(radio.alarms) == ["notifications_off"])
    play(radio, "call")
    await until(lambda: not radio.alarms)


@pytest.mark.parametrize(("reason", "cure"), [("out_of_range", "call"), ("disabled", "transmit")])
async def test_a_radio_that_could_not_transmit_is_an_alarm(site, reason, cure):
    radio = await listening(site)
    play(radio, f"transmit_fails {reason}")
    await until(lambda: list(radio.alarms) == ["cannot_transmit"])
    play(radio, cure)
    await until(lambda: not radio.alarms)


# Registering


async def test_a_registered_radio_raises_nothing(site):
    radio = await registered(site, {"invite_every": 0.1})
    play(radio, *radio.simulator.story.values(), "reboot")
    await until(lambda: radio.simulator.notifications == {2: 0xE0})
    await radio.polls(4)
    assert radio.events("alarm_raised") == []


async def test_nothing_is_sent_before_an_invitation(site):
    radio = await starting(site, {}, "switch_off")
    await until(lambda: "no invitation" in radio.device.health.last_error)
    assert radio.wire == b""
    play(radio, "reboot")
    await until(lambda: radio.device.up)


async def test_another_devices_place_is_left_alone_and_the_bridge_listens(site):
    radio = await starting(site, {}, "accessory")
    await until(lambda: radio.device.health.link_open and (play(radio, "call") or radio.values.get("unit_id")))
    await until(lambda: list(radio.alarms) == ["not_registered"])
    assert (await radio.command("scan_type", "group")).status == "refused"
    play(radio, "reboot", "accessory", "scan group")
    await shows(radio, scan="group")
    assert (radio.wire, radio.device.identity["mode"]) == (b"", "listening only")

    play(radio, "reboot", "reboot")  # the other device no longer answers
    await until(lambda: radio.device.identity["mode"] == "registered" and not radio.alarms)


async def test_an_address_that_may_be_a_rivals_is_not_taken(site):
    radio = await site.add("johnson_9800", options={"opcodes": MADE_UP}, opcodes=MADE_UP, interval=0.05)
    rival = Frame(0xFF, 1, MADE_UP["power_on_request"], b"head").encode()
    radio.server.outbound = lambda data: rival + data if data[3] == MADE_UP["power_on"] else data
    await site.start()
    assert [frame.opcode for frame in sent(radio)] == [MADE_UP["power_on_request"]]


@pytest.mark.parametrize("form", ["unaddressed", "addressed"])
async def test_a_refused_registration_is_an_alarm_until_one_is_allowed(site, form, monkeypatch):
    monkeypatch.setattr(registration, "CROSSING_SECONDS", 0.5)
    radio = await starting(site, OFTEN, f"registrations {form}", timeout=0.2)
    await until(lambda: "registration_refused" in radio.alarms)
    assert not radio.device.up
    play(radio, "registrations allowed")
    await until(lambda: radio.device.up and not radio.alarms)
    assert radio.events("restart") == []


async def test_repeated_refusals_are_not_taken_for_the_invitations_of_a_lone_radio(site):
    radio = await starting(site, OFTEN | {"invite_every": 1.1}, "registrations unaddressed", timeout=0.2)
    await until(lambda: len(sent(radio)) >= 3)
    assert (set(radio.alarms) - {"device_down"}, radio.device.up) == ({"registration_refused"}, False)


async def test_a_mistyped_invitation_opcode_is_named_and_never_answered(site, caplog):
    radio = await starting(site, OFTEN, opcodes=MADE_UP | {"bus_access_permitted": 0xF9})
    await until(lambda: "no_device_registered" in radio.alarms and "repeats opcode 0xF2" in caplog.text)
    assert radio.wire == b""


@pytest.mark.parametrize("elsewhere", [False, True])
async def test_check_connect_says_what_was_refused_and_hands_its_place_on_to_the_bridge(site, elsewhere):
    radio = await site.add("johnson_9800", options={**OFTEN, "unsupported": "notifications"}, opcodes=MADE_UP)
    status, output = await check_connect(site)
    assert status == 0, output
    assert "refused notifications: unsupported message (NAK 0x00, then 51)" in output
    assert "alarm notifications_off" in output
    assert "or the setting address: 2" in output
    if elsewhere:
        site.config["state_dir"], radio.settings["address"] = "another", 2
    await site.start()
    assert radio.device.identity["mode"] == "registered"


async def test_check_connect_registers_afresh_if_a_reset_ended_the_stored_address(site):
    radio = await registered(site, {"invite_every": 0.5})
    await site.stop()
    play(radio, "reboot")
    status, output = await check_connect(site)
    assert (status, "mode registered" in output) == (0, True), output


# A radio that refuses or garbles


async def test_refused_notifications_are_an_alarm_until_they_are_allowed(site):
    radio = await registered(site, {"unsupported": "notifications"})
    assert list(radio.alarms) == ["notifications_off"]
    radio.simulator.options = radio.simulator.options.model_copy(update={"unsupported": ()})
    await until(lambda: not radio.alarms)


async def test_a_radio_without_the_status_request_is_read_from_its_notifications(site, caplog):
    radio = await registered(site, {"unsupported": "status"}, timeout=0.2)
    play(radio, "call", "lose")
    await radio.polls(4)
    await shows(radio, receiving=True, unit_id="300", scan_type=None)
    assert caplog.text.count("refused the status request") == 1


async def test_a_damaged_reply_does_not_fail_the_poll(site):
    radio = await registered(site, interval=HOUR)
    await set_timeout(radio, 0.2)
    strays = [b"\0"]
    radio.server.outbound = lambda data: (
        data[:4] + b"\x55" + strays.pop() + data[4:] if strays and data[3] == MADE_UP["radio_status"] else data
    )
    await site.bridge.runners["dev"].read_device()
    assert radio.values["damaged_frames"] == 1


async def test_a_unit_is_not_shown_once_a_damaged_frame_may_have_named_another(site):
    radio = await registered(site)
    play(radio, "call 21 300", "corrupt", "end_call", "corrupt", "call 21 412")
    await radio.polls(2)
    assert (radio.values["receiving"], radio.values.get("unit_id")) == (True, None)


# Commands


async def test_the_late_ack_of_a_status_request_does_not_confirm_a_command(site):
    radio = await registered(site, interval=HOUR)
    await set_timeout(radio, 0.05)
    play(radio, "stall")
    site.bridge.runners["dev"].poll_soon()
    await until(lambda: radio.device.health.errors)
    await set_timeout(radio, 20)
    radio.heard.clear()
    late = []
    radio.server.outbound = late.append
    play(radio, "resume")

    def answer_late(data):
        """The first request brings out only the old replies. Its own come with those to the next."""
        radio.heard.append(data)
        old = len(late)
        if data[3] == 0x49:
            play(radio, "nak 2")
        radio.server.outbound = late.append
        radio.simulator.receive(data)
        due = old if len(radio.heard) == 1 else len(late)
        radio.server.outbound = bytes
        radio.simulator.send(b"".join(late[:due]))
        del late[:due]
        return b""

    radio.server.inbound = answer_late
    result = await radio.command("scan_type", "group")
    assert (result.status, result.error) == ("failed", "the radio refused: out of range (NAK 0x02)")


@given(st.lists(st.sampled_from(["ask status", "ask ack", "deliver", "nak", "lose"]), max_size=60))
def test_with_an_ack_before_each_status_nothing_is_settled_early_and_a_sound_link_settles(steps):
    owed, on_the_way = Owed(), []

    def ask(kind):
        owed.asked(kind, after_ack=kind is Reply.STATUS)
        return [Reply.ACK, kind] if kind is Reply.STATUS else [kind]

    for step in steps:
        if step.startswith("ask"):
            on_the_way.append(ask(owed.fence if owed else Reply.STATUS if step == "ask status" else Reply.ACK))
        elif on_the_way and step == "nak":
            assert owed.answered(Reply.NAK)
            del on_the_way[0]
        elif on_the_way:
            reply = on_the_way[0].pop(0)
            assert step == "lose" or owed.answered(reply)
            on_the_way = [replies for replies in on_the_way if replies]
        assert owed or not on_the_way
    for _ in range(len(steps) + 3):
        for reply in ask(owed.fence) if owed else ():
            owed.answered(reply)
    assert not owed


@pytest.mark.parametrize("known", [True, False])
async def test_a_group_id_that_a_conventional_system_ignores_is_not_ok(site, known):
    radio = await registered(site, {"system": "conventional" if known else "ltr"}, interval=HOUR)
    radio.simulator.options = radio.simulator.options.model_copy(update={"system": "conventional"})
    result = await radio.command("group_id", 12)
    assert (result.status != "ok", "conventional system" in result.error) == (True, True)
    assert (await radio.command("release_group_id")).status == "ok"


@pytest.mark.parametrize("scenes", [["call"], ["transmit"], ["lose", "call"]])
async def test_the_group_is_not_changed_during_a_call(site, scenes, monkeypatch):
    monkeypatch.setattr(collector, "FRESH_SECONDS", 0)
    radio = await registered(site, interval=HOUR)
    play(radio, *scenes)
    for control, value in [("group_id", 12), ("split_group_id", "1,2"), ("release_group_id", "PRESS")]:
        assert (await radio.command(control, value)).status == "refused"
    play(radio, "end_call", "end_transmit")
    assert (await radio.command("group_id", 12)).status == "ok"


async def test_a_group_id_that_cannot_be_released_gets_a_warning(site):
    await site.add("johnson_9800", "stuck", opcodes=MADE_UP, allow="group_id")
    await site.add("johnson_9800", "free", opcodes=MADE_UP, allow=CONTROLS)
    (warning,) = site.build().warnings
    assert "stuck.allow" in warning
