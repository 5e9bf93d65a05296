import asyncio

import pytest

from collectors.sti_rfi.catalogue import POINT, SENSORS
from tests.support.waiting import until

# Rows 7, 11, 14, 15 and 25 of table 32
EXCITER = {"rail_12v_voltage", "rail_12v_current", "exciter_current", "pa_current", "exciter_power"}
VHF = {"rail_12v_voltage", "rail_12v_current", "panel_current", "pa_current", "dds_power"}
UHF = {"rail_24v_voltage", "rail_24v_current", "pa0_current", "pa90_current", "dds_power"}
STANDBY = {"standby_mode", "standby_role", "standby_state", "standby_switch"}
STANDBY |= {"standby_box_detected", "standby_tx_fault", "standby_can_go_active"}
IDLE = {
    "pa_temperature": 45,
    "baseband_voltage": 24.3,
    "supply_current": 0.6,
    "rear_fan_speed": 3120,
    "forward_power": 0,
    "pa_temperature_status": "normal",
    "pa_temperature_low_cutoff": -20,
    "forward_power_high_cutoff": 281,
    "isolator_vswr_high_cutoff": 2.5,
    "rail_5v_voltage_min": 5.02,
    "transmitting": False,
    "ptt_status": "enabled",
    "active_faults": 0,
    "power_setpoint": 250,
    "channel": 1,
    "frequency": 148_562_500,
    "channel_4_transmit_frequency": 148_637_500,
    "paging_profile": 1,
    "profile_2_paging_protocol": "flex_4",
    "profile_2_carrier_offset": -120,
    "fan_on_temperature": 40,
    "fan_sensor": "pa_group_hottest",
    "reference_input": 10_000_000,
    "simulcast_delay": 0.000125,
    "auto_ptt_timeout": 1.5,
    "operating_time": 31_250 * 3600,
    "clock_zone": 8 * 3600,
    "hardware_ptt_input_active": False,
    "external_reference_fail_fault_count": 1,
}


def picked(tx, expected):
    return {key: tx.values.get(key) for key in expected}


@pytest.mark.parametrize(
    ("link", "options"),
    [
        ("pty", {}),
        ("pty", {"echo": True, "line_end": "cr"}),
        ("tcp", {"line_end": "lf", "units": True, "history": "numbers"}),
        ("tcp", {"echo": True, "banner": True, "blank_lines": True}),
        ("telnet", {"banner": True}),
        ("telnet", {"echo": True, "line_end": "crnul"}),
        ("tcp", {"longest_line": 40}),
    ],
)
async def test_every_point_arrives_however_the_transmitter_speaks(start, link, options):
    tx = await start(options, link=link)
    assert tx.device.identity == {
        "model": "RFI-148 250PCDA",
        "serial_number": "F00012K01000",
        "firmware": "4.3-B",
        "fpga": "1.7",
        "manufacture_date": "14/03/2019",
        "approval": "FCC",
    }
    assert picked(tx, IDLE) == IDLE
    assert tx.values.keys() >= POINT.keys()
    assert tx.values["history_1_past_fault"].endswith(" external_reference_fail")
    assert not {"channel_5_transmit_frequency", "combined_alarm_input_active"} & tx.values.keys()
    assert (tx.alarms, list(tx.simulator.writes), tx.device.health.errors) == ({}, [], 0)


async def test_a_telnet_url_works_with_a_transmitter_that_does_not_negotiate(site):
    tx = await site.add("sti_rfi", link="tcp", interval=3600, timeout=20)
    tx.settings["url"] = tx.server.url.replace("tcp", "telnet")
    await site.start()
    assert (picked(tx, IDLE), tx.device.health.errors) == (IDLE, 0)


@pytest.mark.parametrize(
    ("model", "firmware", "varying", "faults", "row_67", "has_standby"),
    [
        ("rfi-148", "1.9-A", EXCITER, 71, "disable_transmission", False),
        ("rfi-148", "2.5-C", EXCITER, 72, "reference_switchover", False),
        ("rfi-148", "2.11-G", EXCITER, 72, "reference_switchover", True),
        ("rfi-148", "2.5-D", EXCITER, 77, "module", False),
        ("rfi-148", "2.8", EXCITER, 77, "module", False),
        ("rfi-148", "4.0", VHF, 77, "module", True),
        ("rfi-900", "4.1-B", UHF, 78, "module", True),
        ("rfi-148", "4.1-C", VHF, 77, "module", True),
        ("rfi-900", "4.3", UHF, 78, "module", True),
    ],
)
async def test_each_model_and_firmware(start, poll, model, firmware, varying, faults, row_67, has_standby):
    tx = await start(
        {"model": model, "firmware": firmware, "analogue": firmware == "4.3"}, scenes=["page 600"], all_faults=True
    )
    sensors = tx.values.keys() & SENSORS.keys()
    assert (len(sensors), sensors & (EXCITER | VHF | UHF)) == (27, varying)
    assert POINT.keys() - tx.values.keys() == (set() if has_standby else STANDBY)
    keys = [key.removesuffix("_fault_status") for key in tx.values if key.endswith("_fault_status")]
    assert (len(keys), keys[67], tx.alarms) == (faults, row_67, {})
    assert set(keys) <= tx.device.catalogue.alarm.keys()
    for key in keys:
        tx.play(f"fault {key}")
    await poll()
    assert (set(tx.alarms), tx.values["active_faults"]) == ({*keys, "paging_disabled"}, faults)


@pytest.mark.parametrize(("model", "varying"), [("rfi-148", VHF), ("rfi-900", UHF)])
async def test_without_sensor_names_the_model_decides(start, model, varying):
    tx = await start({"model": model, "missing": "I176"})
    assert tx.values.keys() & (EXCITER | VHF | UHF) == varying


@pytest.mark.parametrize("missing", [(), "I99"])
async def test_vswr_and_judgements_are_absent_off_the_air_and_zero_watts_is_true(start, poll, missing):
    tx = await start({"missing": missing})
    on_air = {"isolator_vswr": 1.15, "forward_power": 250, "forward_power_status": "normal", "transmitting": True}
    off_air = {"isolator_vswr": None, "forward_power": 0, "forward_power_status": None, "transmitting": False}
    assert picked(tx, off_air) == off_air
    assert "forward_power_min" not in tx.values
    for scene, expected in (("page 600", on_air), ("page 0", off_air)):
        tx.play(scene)
        await poll()
        assert (picked(tx, expected), tx.alarms) == (expected, {})
    tx.play("configure P20=90")
    tx.play("configure P21=80")
    await poll()
    assert (tx.values["rear_fan_speed"], tx.values.get("rear_fan_speed_status")) == (0, None)


async def test_the_turn_off_delay_and_standby_are_told(start, poll):
    tx = await start({"hot_standby": True}, scenes=["configure P112=65", "page 600", "page 0"])
    assert (tx.values["ptt_state"], tx.values["transmitting"]) == ("turn_off_delay", True)
    tx.play("standby")
    await poll()
    expected = {
        "transmitting": False,
        "ptt_status": "in_standby",
        "standby_state": "standby",
        "standby_role": "primary",
    }
    assert picked(tx, expected) == expected


async def test_cutoffs_are_read_again_when_someone_changes_the_power(start, poll):
    tx = await start()
    tx.play("configure S45=125")
    await poll()
    assert (tx.values["power_setpoint"], tx.values["forward_power_low_cutoff"]) == (125, 111)


async def test_settings_are_read_on_their_own_interval(start):
    tx = await start(interval=0.1, settings_interval=0.3)
    tx.play("configure P20=44")
    await until(lambda: tx.values.get("fan_on_temperature") == 44)


async def test_a_command_that_the_firmware_lacks_costs_only_its_points_and_is_asked_once_a_connection(start, poll):
    tx = await start({"missing": "P6,P120,I177,I91,I170,R250,G21,S55,I18"})
    absent = {"ptt_status", "power_foldback", "pa_temperature_status", "hardware_ptt_input_active"}
    absent |= {"channel_4_transmit_frequency", "pa_temperature_max", "history_1_past_fault"}
    absent |= {"external_reference_fail_fault_duration"}
    tx.play("fault software_fault")
    await poll()
    assert picked(tx, IDLE | dict.fromkeys(absent)) == IDLE | dict.fromkeys(absent) | {"active_faults": 1}
    tx.heard.clear()
    await poll()
    assert tx.wire.count(b"\r") == 3


async def test_details_and_history_can_be_left_out(start):
    tx = await start(sensor_details=False, fault_history=0)
    assert tx.values["pa_temperature"] == 45
    assert not [key for key in tx.device.points if key.endswith(("_min", "_cutoff", "_past_fault"))]
    assert not [command for command in (b"I91", b"I177", b"G20") if command in tx.wire]


@pytest.mark.parametrize(
    ("scenes", "round_trips"),
    [([], 3), (["page 600"], 3), (["fault high_pa_temperature", "fault enable_reverse_power_foldback"], 4)],
)
async def test_a_routine_poll_is_four_round_trips_at_most_and_under_a_second_at_19200_baud(
    start, poll, scenes, round_trips
):
    tx = await start({"model": "rfi-900", "echo": True}, scenes=scenes)
    said = []
    tx.server.outbound = lambda data: said.append(data) or data
    tx.heard.clear()
    await poll()
    assert tx.wire.count(b"\r") == len(said) == round_trips
    assert (len(tx.wire) + len(b"".join(said))) * 10 / 19200 < 1


async def test_a_restart_gives_one_event_and_the_settings_that_survived(start, poll):
    tx = await start(scenes=["configure P20=44"])
    tx.play("reboot")
    await poll()
    await poll()
    assert [event["reason"] for event in tx.events("restart")] == ["normal"]
    assert tx.values["fan_on_temperature"] == 40


async def test_a_restart_during_an_outage_is_found(start, poll):
    tx = await start(interval=1000)
    await tx.server.stop()
    await until(lambda: not tx.device.up)
    assert tx.values == {}
    tx.play("reboot")
    await tx.server.start()
    await until(lambda: tx.device.up)
    await poll()
    assert len(tx.events("restart")) == 1


async def test_after_a_firmware_update_faults_are_known_by_their_new_numbers(start, poll):
    tx = await start({"firmware": "2.5-D"}, scenes=["fault external_1"])
    assert list(tx.alarms) == ["external_1"]
    tx.play("reboot 4.3-B")
    tx.play("fault aux_input_1_fault")  # the same row
    await poll()
    assert (list(tx.alarms), tx.device.identity["firmware"]) == (["aux_input_1_fault"], "4.3-B")
    assert [event["reason"] for event in tx.events("restart")] == ["firmware_update"]


def spoil_once(tx, old, new):
    def outbound(data):
        if old in data:
            tx.server.outbound = bytes
        return data.replace(old, new, 1)

    tx.server.outbound = outbound


@pytest.mark.parametrize("spoiled", [b"\n036", b"\n9036"])
async def test_a_spoiled_digit_in_the_uptime_is_no_restart(start, poll, spoiled):
    tx = await start()
    spoil_once(tx, b"\n1036", spoiled)
    await poll()
    assert tx.server.outbound is bytes
    assert 1_036_000 < tx.values["uptime"] < 1_038_000
    await poll()
    assert not tx.events("restart")


async def test_a_garbled_reply_is_read_again(start, poll):
    tx = await start()
    tx.play("garble")
    tx.play("configure S54=3")
    await poll()
    assert (tx.values["channel"], tx.values["power_setpoint"], tx.device.health.errors) == (3, 250, 0)


async def test_lasting_noise_takes_it_down_without_an_alarm_of_its_faults_and_it_comes_back(start, poll):
    tx = await start()
    tx.server.outbound = lambda data: data.replace(b"\n3120", b"\n31\xfe0")
    for _ in range(3):
        await poll()
    assert (tx.values, list(tx.alarms)) == ({}, ["device_down"])
    tx.server.outbound = bytes
    await poll()
    assert (picked(tx, IDLE), tx.alarms) == (IDLE, {})


async def test_noise_that_gives_one_error_does_not_lose_a_command(start, poll):
    tx = await start(up=False)
    spoil_once(tx, b"4.3-B\r\nOK", b"ERROR")
    await until(lambda: tx.device.up)
    assert (tx.server.outbound, tx.device.identity["firmware"]) == (bytes, "4.3-B")


async def with_timeout(tx, seconds):
    tx.settings["timeout"] = seconds
    await tx.site.reload()


async def test_noise_on_the_fence_costs_a_poll_and_no_more(start, poll):
    tx = await start(link="pty")
    await with_timeout(tx, 0.2)
    tx.play("garble 2")
    await poll()
    await with_timeout(tx, 20)
    tx.play("garble 0")
    await poll()
    assert (picked(tx, IDLE), tx.device.health.errors) == (IDLE, 1)


async def test_a_late_reply_is_not_taken_for_the_next_one(start, poll):
    tx = await start(link="pty")
    await with_timeout(tx, 0.1)
    tx.play("hold_replies")
    await poll()
    await poll()
    assert tx.device.health.errors == 2
    await with_timeout(tx, 20)
    tx.play("configure S54=3")
    tx.heard.clear()
    polling = asyncio.create_task(poll())
    await until(lambda: tx.heard)
    tx.play("release_replies")
    await polling
    assert (tx.values["channel"], tx.values["pa_temperature"], tx.device.health.errors) == (3, 45, 2)


async def test_half_a_command_that_waits_in_the_transmitter_is_spoiled_and_not_run(site):
    tx = await site.add("sti_rfi", link="pty", timeout=0.5)
    tx.simulator.receive(b"ATP3")
    await site.start()
    assert not tx.simulator.writes
    assert not tx.simulator.transmitter.software_ptt


async def test_noise_that_gives_two_errors_does_not_slow_later_polls(start, poll):
    tx = await start()
    hear, noise = tx.server.inbound, [b"x", b"x"]
    tx.server.inbound = lambda data: hear(noise.pop() + data if noise and b"I171" in data else data)
    await poll()
    tx.heard.clear()
    await poll()
    assert (noise, tx.wire.count(b"\r")) == ([], 3)
