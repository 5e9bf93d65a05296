import pytest

from collectors.gme_cm.catalogue import CATALOGUE
from tests.support.waiting import until

AT_ONCE = {alarm.key: {"for": 0} for alarm in CATALOGUE.alarms}
STATES = ("WGCHS", "CNUM", "WGEMR", "CSQ", "WGBSY", "WGPTT", "WGZS", "WGTXPWR", "WGIGN", "GHT")


@pytest.mark.parametrize("options", [{}, {"model": "cm40"}, {"notification_only": True}, {"stubborn": True}])
async def test_healthy_radio_raises_nothing(start, options):
    radio = await start(options, alarms=AT_ONCE, interval=0.02)
    for line in ("call", "end_call", "call", "end_call", "ignition off", "notify", "stray", "reboot"):
        radio.simulator.play(line)
        await radio.polls(2)
    assert radio.events("alarm_raised") == []


@pytest.mark.parametrize(
    ("sick", "key", "cure"),
    [
        ("suspend", "registration_lost", "register"),
        ("refuse_registration", "registration_refused", "register"),
        ("program_mode", "program_mode", "reboot"),
        ("ptt", "ptt_stuck", "ptt off"),
    ],
)
async def test_sick_radio_raises_an_alarm_that_says_what_to_do(start, sick, key, cure):
    radio = await start(alarms={key: {"for": 0}})
    radio.simulator.play(sick)
    await until(lambda: list(radio.alarms) == [key])
    advice = CATALOGUE.alarm[key].advice
    assert advice
    assert radio.alarms[key].text.endswith(advice)
    radio.simulator.play(cure)
    await until(lambda: not radio.alarms)


async def test_changes_that_only_polls_find_are_an_alarm_until_a_notification_arrives(start):
    radio = await start(interval=0.02)
    radio.simulator.play("lose_notifications 999")
    for on in (True, False, True, False):
        assert radio.alarms == {}
        radio.simulator.busy(on)
        await until(lambda on=on: radio.values["busy"] is on)
    assert list(radio.alarms) == ["notifications_missing"]
    radio.simulator.play("lose_notifications 0")
    await until(lambda: radio.simulator.play("ignition on") or not radio.alarms)


async def test_radio_that_refuses_every_query_is_an_alarm(start):
    radio = await start({"model": "cm40", "unsupported": STATES}, interval=0.02)
    assert list(radio.alarms) == ["queries_refused"]
    radio.simulator.options = radio.simulator.options.model_copy(update={"unsupported": ()})
    await until(lambda: not radio.alarms)


@pytest.mark.parametrize("before", ["busy", "data_call"])
@pytest.mark.parametrize("link", ["tcp", "pty"])
async def test_radio_that_is_switched_off_is_down_for_that_reason_until_it_is_back(start, site, link, before):
    radio = await start(polled=False, link=link)
    radio.settings["timeout"] = 0.05
    await site.reload()
    radio.simulator.play(before)
    radio.simulator.play("switch_off")
    await until(lambda: "device_down" in radio.alarms)
    assert (radio.device.up, radio.values) == (False, {})
    health = radio.device.health
    await until(lambda: site.bridge.runners["dev"].poll_soon() or health.errors > 4)
    assert "switched off; switch it on" in radio.alarms["device_down"].text
    assert "switched off" in health.last_error
    radio.settings["timeout"] = 0.5
    await site.reload()
    radio.simulator.play("reboot")
    await until(lambda: site.bridge.runners["dev"].poll_soon() or (radio.device.up and not radio.alarms))
    assert len(radio.events("alarm_raised")) == 1
