"""The history of a real bridge with simulated devices."""

import time

import pytest

from bridge.errors import NoSuchThing, UsageError
from bridge.history.history import read_stored
from bridge.history.series import Step
from tests.support.beacon import POINTS
from tests.support.history import fill_history
from tests.support.waiting import until

DAY = 86400


async def lately(site, point, device="dev", step=None):
    return await site.bridge.history.read(device, point, time.time() - 3600, time.time(), step)


def extremes(series):
    return min(row.min for row in series.rows), max(row.max for row in series.rows)


async def test_history_is_on_by_default_and_has_a_spike_before_anything_is_stored(site):
    dev = await site.add()
    await site.start()
    for temperature in (88.5, 20.25):
        dev.simulator.values["case_temperature"] = temperature
        await dev.polls()
    for step in Step:
        assert extremes(await lately(site, "case_temperature", step=step)) == (20.25, 88.5)
    assert (await lately(site, "case_temperature"))[:7] == (
        *("dev", "case_temperature", "Case temperature"),
        *("°C", 1, False, Step.MINUTE),
    )
    assert not list(site.bridge.state.path.glob("history*"))


async def test_history_outlasts_a_stop_and_the_device_leaving_the_config(site):
    await site.add()
    folder = (await site.start()).state.path
    await site.stop()
    assert extremes(read_stored(folder, "dev", "rssi", time.time() - 3600, time.time(), None)) == (-87, -87)
    await site.start(devices={})
    assert extremes(await lately(site, "rssi")) == (-87, -87)


async def test_a_short_page_counts_and_the_idle_zeros_around_it_do_not(site):
    tx = await site.add("sti_rfi", interval=3600, page_interval=0.25, timeout=20)
    await site.start()
    power = await lately(site, "forward_power")
    assert (tx.values["forward_power"], power.keyed_only, power.rows) == (0, True, [])

    await until(lambda: not tx.device.health.polling)
    for scene, keyed in (("page 600", True), ("page 0", False)):  # both fall between two polls
        tx.simulator.play(scene)
        await until(lambda keyed=keyed: tx.values["transmitting"] is keyed)
    assert {row[1:] for row in (await lately(site, "forward_power")).rows} == {(250, 250, 250)}
    assert extremes(await lately(site, "isolator_vswr"))[0] >= 1
    current = await lately(site, "pa_current")
    assert not current.keyed_only
    assert extremes(current)[0] < extremes(current)[1]


async def test_a_dead_amplifier_counts_as_zero_watts(site):
    tx = await site.add("sti_rfi", timeout=20)
    await site.start()
    tx.simulator.play("output 0")
    tx.simulator.play("page 600")
    await until(lambda: tx.values["transmitting"] and tx.values.get("forward_power") == 0)
    await tx.polls()
    assert extremes(await lately(site, "forward_power")) == (0, 0)


@pytest.mark.parametrize(
    ("device", "point", "message"),
    [
        ("deb", "rssi", "device: there is no history of deb; did you mean dev?"),
        ("dev", "rsi", "point: there is no history of rsi on dev; did you mean rssi?"),
        *(
            ("dev", point, f"point: history is not kept of {point}, but only of numeric main readings and of sensors")
            for point in ("transmitting", "charge", "case_temperature_high_cutoff")
        ),
    ],
)
async def test_a_question_about_nothing_is_told_why(site, device, point, message):
    await site.add()
    await site.start()
    with pytest.raises(NoSuchThing) as refusal:
        await lately(site, point, device)
    assert str(refusal.value) == message


async def test_history_off_makes_no_file_and_a_reload_turns_it_on(site):
    dev = await site.add()
    bridge = await site.start(history="off")
    await dev.polls()
    await bridge.history.flush()
    with pytest.raises(NoSuchThing, match=r"^device: .*history is off"):
        await lately(site, "rssi")
    assert not list(bridge.state.path.glob("history*"))

    await site.reload(history="on")

    async def has_rows():
        return (await lately(site, "rssi")).rows

    await until(has_rows)


async def test_an_age_with_no_unit_is_refused(site):
    with pytest.raises(UsageError, match=r"history\.hours_for.*an hour or more"):
        site.build(history={"hours_for": "48"})


async def test_the_step_follows_the_age_of_the_range_and_a_gap_has_no_row(site):
    now = time.time() // 3600 * 3600
    away = range(int(now - 40 * DAY), int(now - 39 * DAY))
    folder = site.build().state_dir
    fill_history(
        folder, {"old": [POINTS["rssi"]]}, now - 60 * DAY, now, lambda at: None if at in away else (-9, -5, -1)
    )
    history = (await site.start()).history
    recent = await history.read("old", "rssi", time.time() - 14 * DAY, now)
    assert (recent.step, recent.rows[-1]) == (Step.MINUTE, (now - 60, -9, -5, -1))
    assert len(recent.rows) >= 14 * 1440 - 61
    everything = await history.read("old", "rssi", 0, float("inf"))
    assert everything.step is Step.HOUR
    assert [row.time for row in everything.rows] == [
        at for at in range(int(now - 60 * DAY), int(now), 3600) if at not in away
    ]


async def test_a_damaged_file_and_a_newer_one_are_alarms_and_stop_nothing(site):
    await site.add()
    folder = site.build().state_dir
    folder.mkdir()
    (folder / "history.sqlite").write_bytes(b"")
    bridge = await site.start()
    await until(lambda: bridge.alarms.find("bridge", "journal_damaged"))
    await site.stop()

    newer = bytearray((folder / "history.sqlite").read_bytes())
    newer[63] = 2  # the last byte of user_version
    (folder / "history.sqlite").write_bytes(newer)
    bridge = await site.start()
    assert "upgrade radiobridge" in (await until(lambda: bridge.alarms.find("bridge", "history_failing")))[0].text
    await site.stop()
    assert (folder / "history.sqlite").read_bytes() == newer
