import re

import pytest

from collectors.gme_cm.catalogue import CATALOGUE
from tests.support.waiting import until

NEVER = re.compile(rb"AT(Z|&|D|A|O|\+(WGPGM|IPR|INIT|WGPTT(?!\?)|WGEMR(?!\?|=0)|WGRST|WGSD|CGDATA|WGBCNL))|\+\+\+|A/")


async def test_full_run_with_every_control_sends_only_what_was_asked_and_nothing_forbidden(start):
    radio = await start({"query": "plain", "notification_only": True}, track_frequency=True)
    radio.simulator.play("reboot")
    radio.simulator.play("emergency")
    commands = [
        ("hunt", "PRESS", None, b"AT+WGHUNT=1"),
        ("extended_hunt", "PRESS", None, b"AT+WGHUNT=2"),
        ("send_status", "4 to 300", None, b"AT+CMGS=1,4,300,0,0"),
        ("send_message", "07  TO 0412", None, b"AT+CMGS=0,7,412,0,0"),
        ("power_limit", "10", 10, b"AT+WGTXPWR=10"),
        ("channel", "2", 2, b"AT+WGCHS=2"),
        ("zone", 2, 2, b"AT+WGZS=2"),
        ("clear_emergency", "PRESS", False, b"AT+WGEMR=0"),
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
