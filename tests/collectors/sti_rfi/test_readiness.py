"""A transmitter that cannot page, or cannot say so, is an alarm with no config."""

import pytest

from tests.support.waiting import until

PAIR = {"hot_standby": True}
NO_REFERENCE = ["configure I120=2", "reference off"]


@pytest.mark.parametrize(
    ("options", "sick", "mended", "key", "words"),
    [
        ({}, ["configure P7=1"], "configure P7=0", "paging_disabled", "set ptt_override to enable_transmit"),
        ({}, ["configure P31=1"], "configure P31=0", "paging_disabled", "set for listening"),
        ({}, NO_REFERENCE, "reference on", "paging_disabled", "no external reference"),
        ({}, ["configure P97=0"], "configure P100=1", "paging_disabled", "no way to key it"),
        ({"missing": "P6"}, ["configure P7=1"], "configure P7=0", "paging_disabled", "PTT Override"),
        (PAIR, ["standby", "configure P7=1"], "configure P7=0", "paging_disabled", "PTT Override"),
        (PAIR, ["standby", "configure P31=1"], "configure P31=0", "paging_disabled", "listening"),
        ({"missing": "P6"}, NO_REFERENCE, "reference on", "paging_disabled", "no external reference"),
        ({"missing": "P6,I165,I101"}, ["configure P7=1"], "configure P7=0", "paging_disabled", "PTT Override"),
        (PAIR, ["standby_box off"], "standby_box on", "standby_missing", "RFI-PHSB"),
        ({}, ["configure I213=0"], "configure I213=1", "fault_reporting_off", "Fault Reporting"),
        ({}, ["encoder off"], "encoder on", "encoder_missing", "LIU"),
    ],
)
async def test_each_sickness_is_an_alarm_that_says_what_to_do_until_it_is_mended(
    start, poll, options, sick, mended, key, words
):
    tx = await start(options, interval=0.1, settings_interval=0.1)
    await tx.polls(2)
    assert tx.events() == []
    for scene in sick:
        tx.play(scene)
    await until(lambda: tx.alarms)
    assert (list(tx.alarms), words in tx.alarms[key].text) == ([key], True)
    tx.play(mended)
    await until(lambda: not tx.alarms)


@pytest.mark.parametrize(
    ("status", "words"), [(b"DISABLED:Loading Config", "loading a configuration"), (b"DISABLED:GPS", "Cruise Control")]
)
async def test_every_other_reason_counts_too(start, poll, status, words):
    tx = await start()
    tx.server.outbound = lambda data: data.replace(b"Enabled", status)
    await poll()
    assert (tx.alarms["paging_disabled"].severity, words in tx.alarms["paging_disabled"].text) == ("critical", True)


async def test_a_new_reason_is_announced(start, poll):
    tx = await start(scenes=["configure P7=1", "configure P31=1"])
    tx.play("configure P7=0")
    await poll()
    assert ["listening" in event["text"] for event in tx.events("alarm_raised")] == [False, True]


@pytest.mark.parametrize("scenes", [["encoder off"], ["configure N10=2", "configure P97=0"]])
async def test_a_cable_without_the_detect_pin_and_an_internal_encoder_are_healthy(start, scenes):
    assert (await start(scenes=scenes)).alarms == {}


async def test_a_failover_is_an_event_and_standing_by_is_no_alarm(start, poll):
    tx = await start(PAIR)
    detail = [tx.values[f"standby_{key}"] for key in ("box_detected", "tx_fault", "can_go_active")]
    assert (detail, tx.events()) == ([True, False, True], [])
    await tx.server.stop()
    await until(lambda: not tx.device.up)
    tx.play("standby")
    await tx.server.start()
    await until(lambda: tx.device.up)
    await poll()
    assert [(e["event_type"], e["state"], e["role"]) for e in tx.events()] == [("failover", "standby", "primary")]
    tx.play("fault high_pa_temperature")
    await poll()
    assert tx.values["standby_tx_fault"] is True


async def test_lost_settings_are_alarms_until_a_good_start(start, poll):
    tx = await start()
    tx.play("lose_settings")
    await poll()
    assert set(tx.alarms) == {"configuration_reset", "eeprom_invalid"}
    assert (tx.values["startup_config"], tx.values["eeprom_status"]) == ("reset", "invalid")
    tx.simulator.transmitter.started -= 30
    await poll()
    tx.play("reboot")
    await poll()
    assert tx.alarms == {}


@pytest.mark.parametrize(
    ("before", "step"), [([], -20), ([], -3600), ([], -2_000_000), ([], 3600), (["reboot", "step_clock 100"], -60)]
)
async def test_a_step_of_the_clock_is_no_restart_and_hides_none(start, poll, before, step):
    tx = await start(scenes=before)
    tx.play(f"step_clock {step}")
    await poll()
    await poll()
    assert tx.events() == []
    tx.play("step_clock 30")
    await poll()
    tx.play("reboot")
    await poll()
    assert len(tx.events("restart")) == 1


async def test_paging_statistics_are_those_of_the_protocol_in_use(start):
    tx = await start(interval=0.1, settings_interval=0.1)

    def counts():
        return {key.removesuffix("_paging_count"): n for key, n in tx.values.items() if key.endswith("_paging_count")}

    assert counts() == {}
    for scene in ("configure N10=5", "page", "page"):
        tx.play(scene)
    await until(lambda: counts() == {"tap_0": 2, "tap_1": 0, "pocsag_pages_queued": 2, "pocsag_pages_sent": 2})
