"""A transmitter that lacks slices, chains or tables is read as far as it can be, and what is missing is said once."""

import json

import pytest
from ruamel.yaml import YAML

from bridge.vocabulary import snake_case
from collectors.sti_rfi.fault_names import fault_keys
from collectors.sti_rfi.simulator.tables import fault_names
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

KINDS = [
    ({"slices": False}, "refused slices"),
    ({"tables": False}, "ATI90, ATI164"),
    ({"chains": False}, "refused chained reads"),
    ({"chains": False, "slices": False, "echo": True}, "refused slices"),
    ({"chains": False, "tables": False, "banner": True, "blank_lines": True}, "refused chained reads"),
    ({"missing": "I164,I165,I171"}, "faults that come and go"),
    ({"missing": "I164"}, "the faults' names"),
    ({"missing": "I165"}, "ATI101 is tried instead"),
    ({"missing": "P120,G154"}, "refused ATP120, ATG154, so this is missing: power_foldback; startup_config"),
    ({"model": "rfi-400"}, "has no RFI-400 250PCDA"),
]


@pytest.mark.parametrize(("options", "said"), KINDS)
async def test_sensors_and_faults_arrive_and_the_log_says_once_what_was_refused(start, poll, caplog, options, said):
    tx = await start(options)
    keys = ("pa_temperature", "forward_power", "forward_power_high_cutoff", "power_setpoint", "active_faults")
    assert ([tx.values[key] for key in keys], tx.alarms) == ([45, 0, 281, 250, 0], {})
    tx.play("page 600")
    await poll()
    assert (tx.values["forward_power"], tx.values["isolator_vswr"]) == (250, 1.15)
    tx.play("fault exciter_out_of_lock")
    await poll()
    assert set(tx.alarms) == {"exciter_out_of_lock", "disable_transmission", "paging_disabled"}
    tx.play("fault_ends exciter_out_of_lock")
    assert (await tx.command("clear_faults")).value == 0
    await poll()
    tx.server.drop_clients()
    await until(lambda: tx.device.health.reconnects and tx.device.up)
    await poll()
    assert (tx.alarms, tx.device.health.errors, caplog.text.count(said)) == ({}, 0, 1)
    assert list(tx.simulator.writes) == ["ATI151"]


@pytest.mark.parametrize("options", [options for options, _ in KINDS[:5]])
async def test_such_a_poll_is_still_under_a_second_at_19200_baud(start, poll, options):
    tx = await start(options)
    await poll()
    chunks = []
    tx.site.bridge.runners["dev"].tap = lambda sent, data: chunks.append(data)
    await poll()
    assert 100 < len(b"".join(chunks)) < 19200 / 10


async def test_without_slices_the_small_tables_are_read_row_by_row_and_it_can_be_keyed(start):
    tx = await start({"slices": False, "transmit_timeout": 60})
    keys = ("channel_4_transmit_frequency", "profile_2_carrier_offset", "hardware_ptt_input_active")
    assert [tx.values[key] for key in keys] == [148_637_500, -120, False]
    assert (await tx.command("key_for", 1)).status == "ok"


async def test_a_whole_firmware_gets_no_notice(start, caplog):
    await start()
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


async def test_check_connect_says_what_was_refused_and_names_the_alarms(site):
    tx = await site.add("sti_rfi", options={"slices": False, "missing": "P120"})
    tx.simulator.play("fault high_pa_temperature")
    YAML().dump(site.config, site.folder / "site.yaml")
    status, output = await run(RADIOBRIDGE, "check", "--connect", "-c", site.folder / "site.yaml")
    lines = ("dev: the transmitter refused slices", "missing: power_foldback", "dev: alarm paging_disabled: The tr")
    assert (status, [output.count(line) for line in lines]) == (0, [1, 1, 1]), output


@pytest.mark.parametrize("model", ["RFI-148", "RFI-900"])
@pytest.mark.parametrize("firmware", ["1.9-A", "2.5-C", "2.5-D", "2.6-A", "2.6-D", "2.8", "2.11-G", "4.1-B", "4.3"])
def test_the_manuals_fault_names_follow_the_firmware(model, firmware):
    assert fault_keys(model, firmware) == list(map(snake_case, fault_names("900" in model, firmware, False)))


def test_a_version_that_cannot_be_read_names_only_the_common_faults():
    keys = fault_keys("RFI-148", "beta")
    assert (len(keys), keys[23], keys[58]) == (66, "high_transmit_power", "transmit_timeout")


async def test_a_listed_fault_with_no_known_name_is_an_alarm_with_its_number(start, poll):
    tx = await start({"tables": False, "missing": "I4"}, scenes=["fault mass_storage"])
    assert "its number is 66" in tx.alarms["unnamed_fault"].text


async def test_firmware_that_runs_only_the_first_link_of_a_chain_is_read_without_chains(site):
    tx = await site.add("sti_rfi", timeout=0.3)
    tx.server.inbound = lambda data: b"ATI6\r" if data.startswith(b"ATI6") else data
    await site.start()
    assert (tx.values["pa_temperature"], tx.device.identity["serial_number"]) == (45, "F00012K01000")


async def test_without_chains_a_late_reply_is_not_taken_for_the_next_one(start, poll):
    tx = await start({"chains": False}, link="pty")
    tx.settings["timeout"] = 0.1
    await tx.site.reload()
    tx.play("hold_replies")
    await poll()
    await poll()
    tx.settings["timeout"] = 20
    await tx.site.reload()
    hear = tx.server.inbound
    tx.server.inbound = lambda data: tx.play("release_replies") or hear(data)
    await poll()
    assert (tx.values["channel"], tx.values["power_setpoint"], tx.device.health.errors) == (1, 250, 2)


@pytest.mark.parametrize("options", [{}, {"chains": False}, {"slices": False}])
@pytest.mark.parametrize("stray", [b"\0", b"\xff", b"\r\nREADY\r\n"])
async def test_a_stray_byte_or_line_before_a_reply_costs_nothing(start, poll, options, stray):
    tx = await start(options)
    for moment in range(4):
        strays = [stray] + [b""] * moment
        tx.server.outbound = lambda data, strays=strays: (strays.pop() if strays else b"") + data
        await poll()
    assert (tx.values["pa_temperature"], tx.device.health.errors, tx.events()) == (45, 0, [])


async def test_poll_gives_the_same_in_its_json(site):
    tx = await site.add("sti_rfi", options={"missing": "P120"})
    _, output = await run(RADIOBRIDGE, "poll", "sti_rfi", tx.server.url, "--json")
    assert json.loads(output)["notices"] == ["the transmitter refused ATP120, so this is missing: power_foldback"]
