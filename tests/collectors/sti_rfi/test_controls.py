import re
import time

import pytest

from collectors.sti_rfi.catalogue import CATALOGUE
from tests.support.waiting import until

SETTINGS = [
    ("power_setpoint", "100", "ATS45=100", 100),
    ("channel", "3", "ATS54=3", 3),
    ("paging_profile", "2", "ATP90=1", 2),
    ("ptt_override", "disable_transmit", "ATP7=1", "disable_transmit"),
    ("fan_override", "ON", "ATP22=1", True),
    ("fan_sensor", "isolator", "ATP108=4", "isolator"),
    ("fan_on_temperature", "42", "ATP20=42", 42),
    ("fan_off_temperature", "-5", "ATP21=-5", -5),
    ("reference_mode", "external_when_available", "ATI120=3", "external_when_available"),
    ("transmit_timeout_enabled", "ON", "ATP117=1", True),
    ("transmit_timeout", "90", "ATP118=90", 90),
]
TRIGGERS = ["set_clock", "clear_faults", "reset_statistics", "save_settings"]
# Appendix D gives each of these a value to return, so none is a routine.
READABLE = """
    I0 I4 I5 I6 I18 I90 I91 I92 I93 I96 I99 I120 I121 I122 I123 I154 I156 I157 I158 I164 I165 I167 I168 I170 I171 I175
    I176 I177 I206 P6 P7 P20 P21 P22 P31 P33 P90 P91 P92 P94 P97 P100 P101 P102 P108 P109 P112 P115 P116 P117 P118 P119
    P120 S45 S54 S55 S184 S209 S210 G9 G11 G13 G16 G20 G21 G155 M10 M13 M14 M15 N10 R248 R249 R250 %63
    I213 M12 M16 M18 G154 G174 R10 N18 N20 N21 N34 N35"""


@pytest.mark.parametrize("options", [{}, {"echo": True, "units": True, "firmware": "1.9"}])
async def test_each_setting_is_written_once_and_read_back(start, poll, options):
    tx = await start(options)
    for control, given, line, value in SETTINGS:
        tx.heard.clear()
        result = await tx.command(control, given)
        assert (result.status, result.value, tx.values[control]) == ("ok", value, value)
        assert f"{line}\rATI6{line[2:].partition('=')[0]}\r".encode() in tx.wire
    await poll()
    assert list(tx.simulator.writes) == [line for _, _, line, _ in SETTINGS]
    assert (tx.values["frequency"], tx.values["forward_power_high_cutoff"]) == (148_612_500, 112.4)


@pytest.mark.parametrize(
    ("options", "scenes", "control", "value", "reason"),
    [
        (
            {"max_power": 110},
            [],
            "power_setpoint",
            111,
            "Maximum power has been restricted by the distributor (error 1)",
        ),
        ({"echo": True}, ["page 600"], "power_setpoint", 100, "Cannot change Tx Power while transmitting (error 4)"),
        ({}, [], "channel", 5, "Exceeds channel count. (error 1)"),
        ({}, ["page 600"], "channel", 2, "Cannot change while transmitting. (error 3)"),
        (
            {},
            ["configure P99=1"],
            "paging_profile",
            2,
            "Cannot change while encoder interface control is active (error 1)",
        ),
        ({"missing": "I151"}, [], "clear_faults", "PRESS", "Invalid command (error 1)"),
        ({"missing": "%14"}, [], "channel", 5, "Exceeds channel count."),
        ({"missing": "%15"}, ["page 600"], "channel", 2, "the transmitter said ERROR"),
    ],
)
async def test_error_fails_the_command_with_the_transmitters_reason(
    start, poll, options, scenes, control, value, reason
):
    tx = await start(options, scenes=scenes)
    result = await tx.command(control, value)
    assert (result.status, result.error) == ("failed", reason)
    await poll()
    assert (len(tx.simulator.writes), tx.values["channel"], tx.device.health.errors) == (1, 1, 0)


async def test_ok_with_another_value_read_back_is_a_failure(start):
    tx = await start()
    tx.server.inbound = lambda data: data.replace(b"=100", b"=180")
    result = await tx.command("power_setpoint", 100)
    assert (result.status, result.error) == ("failed", "the transmitter said OK, and power_setpoint reads 180")
    assert tx.values["power_setpoint"] == 180


async def test_a_setting_that_the_firmware_lacks_is_refused(start):
    tx = await start({"missing": "P108"})
    result = await tx.command("fan_sensor", "pa")
    assert (result.status, result.error, list(tx.simulator.writes)) == ("refused", "this firmware has no ATP108", [])


async def test_an_unanswered_write_is_unknown_and_its_late_ok_confirms_nothing_else(start, poll):
    tx = await start(link="pty")
    tx.settings["timeout"] = 0.1
    await tx.site.reload()
    tx.play("hold_replies")
    assert (await tx.command("power_setpoint", 100)).status == "unknown"
    await poll()
    tx.settings["timeout"] = 20
    await tx.site.reload()
    hear = tx.server.inbound
    tx.server.inbound = lambda data: tx.play("release_replies") or hear(data)
    result = await tx.command("channel", 5)
    assert (result.status, result.error) == ("failed", "Exceeds channel count. (error 1)")
    assert list(tx.simulator.writes) == ["ATS45=100", "ATS54=5"]


async def test_only_saved_settings_outlast_a_restart(start, poll):
    tx = await start()
    for command in (("power_setpoint", 100), ("save_settings",), ("channel", 2)):
        assert (await tx.command(*command)).status == "ok"
    tx.play("reboot")
    await poll()
    assert (tx.values["power_setpoint"], tx.values["channel"]) == (100, 1)


async def test_the_clock_is_set_and_an_uptime_that_steps_with_it_is_no_restart(start, poll):
    tx = await start(up=False)
    transmitter = tx.simulator.transmitter
    transmitter.clock_error = 3600
    await until(lambda: tx.device.up)
    assert tx.values["clock_offset"] == pytest.approx(3600, abs=20)
    transmitter.started += 3600
    result = await tx.command("set_clock")
    assert (result.status, result.value) == ("ok", pytest.approx(0, abs=20))
    assert transmitter.utc == pytest.approx(time.time(), abs=20)
    await poll()
    assert not tx.events("restart")


async def test_a_clock_that_stays_wrong_is_a_failure(start):
    tx = await start()
    tx.server.inbound = lambda data: re.sub(rb"%63=[0-9]+", b"%63=1000", data)
    result = await tx.command("set_clock")
    assert (result.status, "its clock is off by" in result.error) == ("failed", True)


async def test_reset_statistics_reads_back_the_extremes_and_the_counts(start):
    tx = await start(scenes=["page 600", "page 0"])
    assert (tx.values["pa_temperature_max"], tx.values["forward_power_max"]) == (49, 250)
    result = await tx.command("reset_statistics")
    assert (result.status, result.value, list(tx.simulator.writes)) == ("ok", 0, ["ATI104", "ATI163"])
    assert (tx.values["pa_temperature_max"], tx.values.get("forward_power_max")) == (45, None)
    assert tx.values["external_reference_fail_fault_count"] == 0


async def test_a_full_run_sends_nothing_but_known_reads_and_the_writes_that_were_asked_for(start, poll):
    tx = await start({"transmit_timeout": 60, "missing": "P102"}, scenes=["fault software_fault"])
    refused = {"test_page": "PRESS", "standby_can_go_active": "OFF"}
    assert {"key_for", *refused, *TRIGGERS, *(row[0] for row in SETTINGS)} == CATALOGUE.control.keys()
    for command in refused.items():
        assert (await tx.command(*command)).status == "refused"
    assert (await tx.command("key_for", 30)).status == "ok"
    tx.server.drop_clients()
    await until(lambda: "ATP2" in tx.simulator.writes and tx.device.up)
    await poll()
    for control, given, _, _ in SETTINGS:
        assert (await tx.command(control, f"{given}\rAT?")).status == "refused"
        assert (await tx.command(control, given)).status == "ok"
    for control in TRIGGERS:
        assert (await tx.command(control)).status == "ok"
    assert (await tx.command("channel", 16)).status == "failed"
    await poll()
    for scene in ("garble", "reboot 2.5-D", "glitch module"):
        tx.play(scene)
        await poll()
    await tx.site.stop()

    assert not re.search(rb"\?|AT[OU]|%23|&T|G10|S2[23][0-9]|S24[0-2]|S(9[01]|10[0-4])|I(7[12]|8[0-3])", tx.wire)
    read = re.compile(rf"ATI6(?:(?:{'|'.join(READABLE.split())})(?:\[[0-9]*:[0-9]*\])?)+")
    others = [re.sub("%63=.*", "%63=", line) for line in tx.wire.decode().split("\r")[:-1] if not read.fullmatch(line)]
    assert [line for line in others if line != "ATP2"] == [
        "ATP3",
        *(line for _, _, line, _ in SETTINGS),
        *("AT%63=", "ATI151", "ATI104", "ATI163", "AT&W", "ATS54=16", "AT%15", "AT%14"),
    ]
