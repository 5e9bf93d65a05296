import re

import pytest

from bridge.config.document import ConfigError
from collectors.gme_cm.catalogue import CATALOGUE
from tests.support.waiting import until

NEVER = re.compile(rb"AT(Z|&|D|A|O|\+(WGPGM|IPR|INIT|WGPTT(?!\?)|WGEMR(?!\?|=0)|WGRST|WGSD|CGDATA|WGBCNL))|\+\+\+|A/")


async def test_full_run_with_every_control_sends_only_what_was_asked_and_nothing_forbidden(start):
    radio = await start({"query": "plain", "notification_only": True}, track_frequency=True)
    radio.simulator.play("reboot")
    radio.simulator.play("emergency")
    commands = [
        ("clear_emergency", "PRESS", False, b"AT+WGEMR=0"),
        ("hunt", "PRESS", None, b"AT+WGHUNT=1"),
        ("extended_hunt", "PRESS", None, b"AT+WGHUNT=2"),
        ("send_status", "4 to 300", None, b"AT+CMGS=1,4,300,0,0"),
        ("send_message", "07  TO 0412", None, b"AT+CMGS=0,7,412,0,0"),
        ("power_limit", "10", 10, b"AT+WGTXPWR=10"),
        ("channel", "2", 2, b"AT+WGCHS=2"),
        ("zone", 2, 2, b"AT+WGZS=2"),
    ]
    assert {command[0] for command in commands} == CATALOGUE.control.keys()
    for control, given, read_back, _ in commands:
        result = await radio.command(control, given)
        assert (result.status, result.value) == ("ok", read_back), control
    await radio.polls()
    await radio.site.stop()
    assert list(radio.simulator.writes) == [command[3] for command in commands]
    assert not NEVER.search(radio.wire)


async def test_fate_of_a_status_is_an_event(start):
    radio = await start(polled=False)
    radio.simulator.play("deliveries 3")
    await radio.command("send_status", "4 to 300")
    await until(lambda: len(radio.events("delivery")) == 2)
    assert [(e["kind"], e["status"], e["to"], e["result"]) for e in radio.events("delivery")] == [
        ("status", 4, "300", "pending"),
        ("status", 4, "300", "timeout"),
    ]


async def test_limits_narrow_the_power_steps_and_must_leave_one(start, site):
    radio = await start(polled=False, limits={"power_limit": {"min": 2, "max": 20}})
    assert (await radio.command("power_limit", 7)).error == "power_limit takes 5 or 10 W"
    radio.settings["limits"] = {"power_limit": {"min": 6, "max": 9}}
    with pytest.raises(ConfigError, match="these limits leave no value: power_limit takes 1, 5, 10 or 25"):
        site.build()


async def test_bad_values_are_refused_before_the_wire(start):
    radio = await start(polled=False)
    radio.heard.clear()
    for control, value in [
        ("power_limit", 7),
        ("channel", 10_000),
        ("send_status", "4 to 0"),
        ("send_status", "4 to 16777216"),
        ("send_message", "65536 to 300"),
        ("send_message", "4 to 300\rATZ"),
        ("send_message", "4 to 300;Z"),
    ]:
        assert (await radio.command(control, value)).status == "refused", value
    assert radio.wire == b""


@pytest.mark.parametrize(
    ("errors", "reason"), [("error", "ERROR"), ("ceer", "Invalid parameter"), ("both", "Invalid parameter")]
)
async def test_error_fails_that_command_with_the_radios_reason_and_not_the_next(start, errors, reason):
    radio = await start({"errors": errors, "watts": 5}, polled=False, baud=19200)
    failed = await radio.command("power_limit", 25)
    assert (failed.status, failed.error) == ("failed", f"the radio answered {reason}")
    assert (await radio.command("power_limit", 1)).status == "ok"


@pytest.mark.parametrize(("query", "status"), [("question", "failed"), ("none", "unknown")])
async def test_ok_that_changes_nothing_is_not_a_success(start, query, status):
    radio = await start({"query": query}, polled=False)
    radio.server.inbound = lambda data: b"AT\r" if b"=" in data else data
    assert (await radio.command("channel", 2)).status == status


async def test_channel_that_cannot_be_queried_is_confirmed_by_its_notification(start):
    radio = await start({"query": "none"}, polled=False)
    assert (await radio.command("channel", 2)).value == 2


DISTURBING = {
    "channel": 2,
    "zone": 2,
    "power_limit": 1,
    "hunt": "PRESS",
    "extended_hunt": "PRESS",
    "send_status": "4 to 300",
    "send_message": "4 to 300",
}


@pytest.mark.parametrize(("begin", "end"), [("emergency", "emergency off"), ("emergency_call", "end_call")])
@pytest.mark.parametrize(("options", "lost"), [({}, 0), ({}, 99), ({"notification_only": True}, 0)])
async def test_no_command_cuts_into_an_emergency_even_if_it_was_not_notified(start, options, lost, begin, end):
    radio = await start(options, polled=False)
    for line in (f"lose_notifications {lost}", begin, "stray ff0d"):
        radio.simulator.play(line)
    for control, value in DISTURBING.items():
        result = await radio.command(control, value)
        assert (result.status, "emergency" in result.error) == ("refused", True), control
    assert not radio.simulator.writes
    radio.simulator.play(end)
    assert (await radio.command("channel", 2)).status == "ok"


async def test_clear_emergency_ends_only_the_radios_own(start):
    radio = await start(polled=False)
    radio.simulator.play("emergency_call")
    assert (await radio.command("clear_emergency")).status == "refused"
    radio.simulator.play("emergency")
    assert (await radio.command("clear_emergency")).status == "ok"


async def test_emergency_that_begins_just_after_the_check_still_stops_the_command(start):
    radio = await start(polled=False)
    radio.server.outbound = lambda data: (
        data + b"+WGEMR: 1,0\r\n" if b"OK" in data and radio.wire.endswith(b"WGECS?\r") else data
    )
    assert (await radio.command("hunt")).status == "refused"
    assert not radio.simulator.writes


async def test_command_is_refused_if_damage_hides_whether_there_is_an_emergency(start):
    radio = await start(polled=False)
    radio.server.outbound = lambda data: data.replace(b"+WGECS: 0", b"+WGECS: \xff")
    result = await radio.command("channel", 2)
    assert (result.status, "cannot be ruled out" in result.error) == ("refused", True)


async def test_radio_without_p25_takes_commands(start):
    radio = await start({"model": "cm40"}, polled=False)
    assert (await radio.command("channel", 5)).status == "ok"


async def test_hunt_that_the_radio_accepts_on_an_analog_channel_is_not_a_success(start):
    radio = await start({"model": "cm40"}, polled=False)
    radio.server.inbound = lambda data: b"AT\r" if b"HUNT" in data else data
    assert (await radio.command("hunt")).status == "failed"


@pytest.mark.parametrize("options", [{}, {"echo": True, "numeric_results": True}])
@pytest.mark.parametrize("prefixes", [False, True])
async def test_port_is_left_as_it_was_found(site, options, prefixes):
    radio = await site.add("gme_cm", options=options, track_frequency=True)
    simulator = radio.simulator
    simulator.prefixes = prefixes
    await site.start()
    radio.server.drop_clients()
    await until(lambda: radio.device.health.reconnects and radio.device.up)
    await site.stop()
    assert (simulator.prefixes, simulator.echo) == (prefixes, "echo" in options)
    assert not (simulator.logging_selcalls or simulator.tracking)
