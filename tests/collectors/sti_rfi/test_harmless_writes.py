"""No write cuts into a page, or leaves the transmitter unable to send the next."""

import pytest

from tests.support.waiting import until

AT_100_W = {"power": 100, "fixed_cutoffs": True}


@pytest.mark.parametrize("firmware", [{}, {"slices": False}, {"tables": False}, {"chains": False}])
async def test_a_power_over_a_cut_off_that_stays_is_undone_and_the_next_page_goes_out(start, poll, firmware):
    tx = await start(AT_100_W | firmware)
    result = await tx.command("power_setpoint", 250)
    assert (result.status, result.error) == (
        "failed",
        "the transmitter's upper power cut-off stays at 112.4 W, so a page at 250 W would trip it; "
        "load the cut-offs for that power first; power_setpoint is back at 100",
    )
    tx.play("page 600")
    await poll()
    assert list(tx.simulator.writes) == ["ATS45=250", "ATS45=100"]
    assert (tx.values["power_setpoint"], tx.values["forward_power"], tx.alarms) == (100, 100, {})


@pytest.mark.parametrize(("options", "watts"), [(AT_100_W, 110), (AT_100_W, 50), ({"power": 100}, 250)])
async def test_a_power_that_stops_no_page_is_kept(start, options, watts):
    tx = await start(options)
    assert ((await tx.command("power_setpoint", watts)).status, tx.values["power_setpoint"]) == ("ok", watts)


async def test_a_power_under_a_cut_off_is_undone_if_that_fault_disables_transmission(start):
    tx = await start(AT_100_W, scenes=["configure I167[50]=2"])
    result = await tx.command("power_setpoint", 50)
    assert (result.status, "lower power cut-off" in result.error, tx.values["power_setpoint"]) == ("failed", True, 100)


async def test_a_power_that_was_heard_as_more_than_the_limit_is_undone(start):
    tx = await start({"power": 50}, scenes=["mishear =100 =180"], limits={"power_setpoint": {"max": 110}})
    result = await tx.command("power_setpoint", 100)
    assert (result.status, "over the limit of 110 W" in result.error) == ("failed", True)
    assert tx.values["power_setpoint"] == 50


async def test_an_undoing_that_fails_is_said_and_is_an_alarm_until_the_power_is_lowered(start, poll):
    tx = await start(AT_100_W, scenes=["mishear S45=100 S45=1x0"])
    result = await tx.command("power_setpoint", 250)
    assert (result.status, "COULD NOT be put back to 100" in result.error) == ("failed", True)
    await poll()
    assert "it is set to 250 W, and its upper power cut-off is 112.4 W" in tx.alarms["power_over_cutoff"].text
    assert (await tx.command("power_setpoint", 100)).status == "ok"
    await poll()
    assert tx.alarms == {}


@pytest.mark.parametrize(("spoiled", "times"), [(b"\xff250", 1), (b"\xff250", 2), (None, 1)])
async def test_a_power_whose_read_back_is_spoiled_or_lost_is_undone_too(start, spoiled, times):
    tx = await start(AT_100_W)
    tx.settings["timeout"] = 1
    await tx.site.reload()
    left = [spoiled] * times

    def outbound(data):
        if b"\n250\r\nOK" in data and left:
            return data.replace(b"250", spoiled) if left.pop() else b""
        return data

    tx.server.outbound = outbound
    result = await tx.command("power_setpoint", 250)
    assert (result.status, left, list(tx.simulator.writes)) == ("failed", [], ["ATS45=250", "ATS45=100"])


async def test_a_ptt_that_cannot_be_read_does_not_count_as_off_the_air(start):
    tx = await start(PAIR, scenes=["page 600"])
    tx.server.outbound = lambda data: data.replace(b"\n1", b"\n\xff1") if tx.heard[-1] == b"ATI6P115\r" else data
    assert ((await tx.command("standby_can_go_active", "OFF")).status, list(tx.simulator.writes)) == ("refused", [])


async def test_external_only_without_a_reference_is_undone_and_with_one_it_is_kept(start, poll):
    tx = await start(scenes=["reference off"])
    result = await tx.command("reference_mode", "external_only")
    assert (result.status, result.error) == (
        "failed",
        "the transmitter detects no external reference, so external_only would stop all paging; "
        "reference_mode is back at internal",
    )
    await poll()
    assert (tx.values["ptt_status"], tx.events("alarm_raised")) == ("enabled", [])
    tx.play("reference on")
    assert (await tx.command("reference_mode", "external_only")).status == "ok"


PAIR, INTERNAL = {"hot_standby": True}, "configure N10=2"


@pytest.mark.parametrize(
    ("options", "scenes", "control", "value", "reason"),
    [
        ({"power": 100, "missing": "I93"}, [], "power_setpoint", 110, "does not give its power cut-off"),
        ({}, ["configure I120=3", "reference off"], "reference_mode", "external_only", "no external reference"),
        ({}, ["page 600"], "reference_mode", "external_when_available", "on the air"),
        ({}, ["page 600"], "paging_profile", 2, "on the air"),
        ({"transmit_timeout": 60}, [], "transmit_timeout", 2, "must be 10 s or more"),
        ({}, ["configure P118=2"], "transmit_timeout_enabled", "ON", "must be 10 s or more"),
        ({}, [], "fan_on_temperature", 70, "at rest at 70 °C"),
        ({}, [], "fan_off_temperature", 100, "at rest at 70 °C"),
        ({}, ["configure P108=4"], "fan_on_temperature", 65, "at rest at 60 °C"),
        ({}, ["configure P20=65"], "fan_sensor", "isolator", "at rest at 60 °C"),
        ({"missing": "P115,P119"}, [], "paging_profile", 2, "does not say if it is on the air"),
        ({}, [], "standby_can_go_active", "OFF", "standby_mode is disabled"),
        (PAIR, ["configure M10=1"], "standby_can_go_active", "ON", "standby_mode is hardware"),
        (PAIR, ["standby_box off"], "standby_can_go_active", "OFF", "no other transmitter could take over"),
        (PAIR, ["page 600"], "standby_can_go_active", "OFF", "on the air"),
        ({}, [], "test_page", "PRESS", "encodes its own pages"),
        ({}, [INTERNAL, "configure P7=1"], "test_page", "PRESS", "disabled_by_user"),
        ({}, [INTERNAL, "page 600"], "test_page", "PRESS", "on the air"),
    ],
)
async def test_a_harmful_write_is_refused_by_what_the_transmitter_says_now(
    start, options, scenes, control, value, reason
):
    tx = await start(options)
    for scene in scenes:  # after the last poll
        tx.play(scene)
    result = await tx.command(control, value)
    assert (result.status, reason in result.error, list(tx.simulator.writes)) == ("refused", True, []), result


async def test_the_transmit_timeout_must_outlast_the_longest_page_that_was_seen(site, poll):
    tx = await site.add("sti_rfi", options={"transmit_timeout": 60}, interval=3600, allow=["transmit_timeout"])
    now = 0
    tx.simulator.clock = lambda: now
    tx.simulator.play("page 45")
    now = 40
    await site.start()
    now = 50
    await poll()
    assert "must be 42 s or more" in (await tx.command("transmit_timeout", 30)).error
    assert (await tx.command("transmit_timeout", 42)).status == "ok"


async def test_the_master_switch_stops_even_a_page(start, poll):
    tx = await start(scenes=["page 600"])
    assert (await tx.command("ptt_override", "disable_transmit")).status == "ok"
    await poll()
    assert (tx.values["transmitting"], list(tx.alarms)) == (False, ["paging_disabled"])


async def test_a_changeover_can_be_made_and_taken_back(start, poll):
    tx = await start(PAIR)
    for value in ("OFF", "ON"):
        assert (await tx.command("standby_can_go_active", value)).status == "ok"
        await poll()
    assert list(tx.simulator.writes) == ["ATM12=0", "ATM12=1"]
    assert ([event["state"] for event in tx.events("failover")], tx.alarms) == (["standby", "active"], {})


async def test_a_test_page_names_its_capcode_and_is_measured_and_counted(start, poll):
    tx = await start(scenes=[INTERNAL])
    result = await tx.command("test_page")
    assert (result.status, result.value, list(tx.simulator.writes)) == ("ok", 1234567, ["ATG182"])
    await until(lambda: tx.values.get("pocsag_pages_sent_paging_count") == 1)
    assert tx.values["last_forward_power"] == 250


@pytest.mark.parametrize(("control", "value"), [("test_page", "PRESS"), ("standby_can_go_active", "OFF")])
async def test_these_controls_need_allow(start, control, value):
    tx = await start(PAIR, scenes=[INTERNAL], allow=["clear_faults"])
    assert ((await tx.command(control, value)).status, list(tx.simulator.writes)) == ("refused", [])
