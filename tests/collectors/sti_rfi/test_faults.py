import pytest

from tests.support.waiting import until

RAISED, CLEARED = "alarm_raised", "alarm_cleared"


def story(tx):
    return [(event["event_type"], event["alarm"]) for event in tx.events(RAISED, CLEARED)]


def details(tx, key):
    return [tx.values.get(f"{key}_fault_{name}") for name in ("status", "count", "duration", "action", "latches")]


async def test_a_dead_fan_heats_the_pa_until_its_fault_disables_transmission(site, poll):
    tx = await site.add("sti_rfi", interval=3600, timeout=20, allow=["clear_faults"])
    now = 0
    tx.simulator.clock = lambda: now
    await site.start()
    tx.simulator.play("fan_fails")
    now = 20
    await poll()
    assert {key: alarm.severity for key, alarm in tx.alarms.items()} == {
        "low_rear_fan_rpm": "major",
        "high_pa_temperature": "critical",
        "disable_transmission": "critical",
        "paging_disabled": "critical",
    }
    assert details(tx, "low_rear_fan_rpm") == ["active", 1, 20, "no_action", False]
    assert details(tx, "high_pa_temperature") == ["active", 1, 0, "disable_transmit", False]
    keys = ("pa_temperature", "pa_temperature_max", "ptt_status", "active_faults", "combined_fault")
    assert [tx.values[key] for key in keys] == [83, 83, "disabled_by_fault", 3, True]
    assert (await tx.command("clear_faults")).value == 3  # its cause is still there

    tx.simulator.play("fan_repaired")
    now = 40
    await poll()
    assert list(tx.alarms) == ["disable_transmission", "paging_disabled"]
    assert tx.alarms["disable_transmission"].text.startswith("Paging has stopped, because a fault")
    assert details(tx, "disable_transmission") == ["latched", 2, 0, "no_action", True]
    result = await tx.command("clear_faults")
    await poll()
    assert (result.status, result.value, tx.alarms) == ("ok", 0, {})


async def test_a_fleeting_fault_is_no_alarm_yet(start):
    tx = await start(scenes=["fleeting software_fault"])
    assert (details(tx, "software_fault")[0], tx.values["active_faults"], tx.alarms) == ("fleeting", 0, {})


async def test_a_fault_between_two_polls_is_raised_and_cleared_once(start, poll):
    tx = await start()
    tx.play("glitch software_fault")
    await poll()
    await poll()
    assert story(tx) == [(RAISED, "software_fault"), (CLEARED, "software_fault")]
    assert details(tx, "software_fault") == ["inactive", 1, 0, "no_action", False]


async def test_one_wrong_bit_in_a_count_is_no_alarm_then_or_later(start, poll):
    tx = await start(up=False, scenes=["miscount external_reference_fail"])  # 0 for 1, in the very first reply
    await until(lambda: tx.device.up)
    await poll()
    tx.play("miscount high_pa_temperature")
    await poll()
    await poll()
    assert (story(tx), tx.values["external_reference_fail_fault_count"]) == ([], 1)


@pytest.mark.parametrize(
    ("options", "asked", "place", "wrong"),
    [
        ({}, b"I165", -3, b"1"),  # the status of the last fault
        ({"slices": False}, b"I101", 0, b"1."),
        ({"missing": "I165,I101"}, b"I157", 1, b"1"),
        ({"hot_standby": True}, b"M14", 15, b"3"),
        ({"hot_standby": True}, b"M14", 15, b"2"),
        ({}, b"I213", 18, b"0"),
    ],
)
async def test_one_wrong_answer_raises_no_alarm_and_gives_no_event(start, poll, options, asked, place, wrong):
    tx = await start(options)
    spoiled = []

    def outbound(data):
        lines = data.split(b"\r\n")
        if asked in tx.heard[-1] and not spoiled:
            spoiled.append(lines[place])
            lines[place] = wrong
        return b"\r\n".join(lines)

    tx.server.outbound = outbound
    await poll()
    assert spoiled in ([b"0"], [b"1"], [b"None."])
    assert tx.events() == []


async def test_a_fault_that_ends_and_then_comes_and_goes_is_told_twice(start, poll):
    tx = await start(scenes=["fault software_fault"])
    tx.play("fault_ends software_fault")
    tx.play("glitch software_fault")
    await poll()
    assert story(tx) == [(RAISED, "software_fault"), (CLEARED, "software_fault")] * 2


async def test_a_fault_that_begins_between_its_count_and_its_status_is_told_once(start, poll):
    tx = await start()
    fault = tx.simulator.transmitter.fault["Software Fault"]
    fault.status = 1
    await poll()
    fault.status, fault.count = 0, 1
    await poll()
    assert story(tx) == [(RAISED, "software_fault"), (CLEARED, "software_fault")]


async def test_a_fault_during_an_outage_is_found_and_an_active_one_is_not_repeated(start, poll):
    tx = await start(scenes=["fault mass_storage"])
    await tx.server.stop()
    await until(lambda: not tx.device.up)
    tx.play("glitch software_fault")
    await tx.server.start()
    await until(lambda: tx.device.up)
    await poll()
    assert story(tx) == [(RAISED, "mass_storage"), (RAISED, "software_fault"), (CLEARED, "software_fault")]


async def test_a_reset_of_the_counts_is_no_fault_but_what_follows_it_is(start, poll):
    tx = await start(scenes=["glitch software_fault"] * 3)
    tx.play("reset_counters")
    tx.play("glitch software_fault")
    await poll()
    assert story(tx) == [(RAISED, "software_fault"), (CLEARED, "software_fault")]


async def test_counts_that_fall_back_at_a_restart_are_no_fault(start, poll):
    tx = await start(scenes=["glitch software_fault"] * 3)
    tx.simulator.transmitter.fault["Software Fault"].count = 2
    tx.play("reboot")
    await poll()
    assert (story(tx), tx.values["software_fault_fault_count"]) == ([], 2)


@pytest.mark.parametrize(
    ("control", "fault"), [("clear_faults", "watch_dog_reset"), ("reset_statistics", "software_fault")]
)
async def test_our_own_commands_do_not_wipe_out_a_fault_that_no_poll_has_seen(start, poll, control, fault):
    tx = await start()
    tx.play(f"glitch {fault}")
    assert (await tx.command(control)).status == "ok"
    await poll()
    assert story(tx) == [(RAISED, fault), (CLEARED, fault)]


async def test_an_alarm_whose_fault_ended_while_the_bridge_was_stopped_is_cleared(start):
    tx = await start(scenes=["fault software_fault", "fault mass_storage"])
    await tx.site.stop()
    tx.play("fault_ends software_fault")
    await tx.site.start()
    assert list(tx.alarms) == ["mass_storage"]


async def test_a_fault_that_the_manual_does_not_list_is_an_alarm_by_its_own_name(start, poll):
    tx = await start(up=False)
    tx.simulator.transmitter.fault["Unused 1"].name = "GPS Antenna Open"
    tx.play("fault gps_antenna_open")
    await until(lambda: tx.device.up)
    assert {key: alarm.severity for key, alarm in tx.alarms.items()} == {"gps_antenna_open": "major"}


@pytest.mark.parametrize("missing", ["I164,I165,I101", "I165,I101"])
async def test_without_a_fault_table_or_list_the_total_still_gives_an_alarm(start, poll, missing):
    tx = await start({"missing": missing}, scenes=["fault software_fault"])
    assert (list(tx.alarms), tx.values["active_faults"]) == (["unnamed_fault"], 1)
    tx.play("fault_ends software_fault")
    await poll()
    assert tx.alarms == {}


async def test_without_counts_faults_are_still_alarms(start):
    tx = await start({"missing": "I171"}, scenes=["fault software_fault"])
    assert (list(tx.alarms), details(tx, "software_fault")[:2]) == (["software_fault"], ["active", None])


async def test_foldback_is_told(start):
    tx = await start(scenes=["configure I167[55]=3", "fault software_fault", "page 600"])
    assert [tx.values[key] for key in ("foldback_active", "power_foldback", "forward_power")] == [True, 50, 125]


@pytest.mark.parametrize(("form", "layout"), [("numbers", 0), *(("text", layout) for layout in range(7))])
async def test_the_history_gives_the_newest_first_in_every_time_format(start, poll, form, layout):
    tx = await start({"history": form}, scenes=[f"configure G15={layout}"], fault_history=2)
    transmitter = tx.simulator.transmitter
    transmitter.history.clear()
    for day, name in enumerate(["Mass Storage"] * 25 + ["Software Fault", "Efficiency Warning"]):
        transmitter.history.append((1_738_512_000 + day * 86400, transmitter.fault[name]))  # midnight at UTC+8
    transmitter.fault["Efficiency Warning"].count += 1
    await poll()
    assert [tx.values.get(f"history_{place}_past_fault") for place in (1, 2, 3)] == [
        "2025-03-01 00:00:00 efficiency_warning",
        "2025-02-28 00:00:00 software_fault",
        None,
    ]
