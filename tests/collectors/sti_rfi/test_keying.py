"""Every promise of `key_for`. A key of 30 s that ends within a test's patience of 15 s was ended early."""

import asyncio
import re
import signal
import threading
import time
from types import SimpleNamespace

import pytest
from ruamel.yaml import YAML

from bridge.cli.probe import check_devices
from bridge.state import StateDirectory
from collectors.sti_rfi import codec, doubt, keying
from tests.support.mosquitto import Mosquitto
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, BridgeProcess, run
from tests.support.waiting import until

GUARDED = {"transmit_timeout": 60}
KEY, UNKEY = b"ATP3\r", b"ATP2\r"


def keyed(tx):
    return tx.simulator.transmitter.software_ptt


async def unkeyed(tx):
    await until(lambda: not keyed(tx), timeout=15)


def noted(tx):
    path = tx.site.folder / "state-hilltop" / "device-dev.json"
    return path.exists() and "keyed" in path.read_text()


async def key(tx, seconds=30):
    result = await tx.command("key_for", seconds)
    assert (result.status, result.value, result.error) == ("ok", seconds, None)


def on_hearing(tx, request, action):
    """Runs `action` just before the transmitter obeys the request."""
    hear = tx.server.inbound

    def inbound(data):
        if request in data:
            action()
        return hear(data)

    tx.server.inbound = inbound


async def test_it_keys_for_the_time_asked_and_unkeys_once(start, poll):
    tx = await start(GUARDED)
    noted_first, unkeyed_at = [], []
    on_hearing(tx, KEY, lambda: noted_first.append(noted(tx)))
    on_hearing(tx, UNKEY, lambda: unkeyed_at.append(time.monotonic()))
    began = time.monotonic()
    await key(tx, 2)
    assert (tx.values["transmitting"], noted_first) == (True, [True])
    await poll()
    assert (tx.values["forward_power"], tx.values["isolator_vswr"]) == (250, 1.15)
    await until(lambda: not noted(tx))
    assert unkeyed_at[0] - began >= 2
    await until(lambda: tx.values["transmitting"] is False)
    await tx.site.stop()
    assert list(tx.simulator.writes) == ["ATP3", "ATP2"]


@pytest.mark.parametrize(
    ("options", "scenes", "seconds", "reason"),
    [
        ({}, [], 5, "the transmit timeout is off"),
        (GUARDED, ["configure P117=0"], 5, "the transmit timeout is off"),
        (GUARDED | {"missing": "P117"}, [], 5, "the transmit timeout is off"),
        (GUARDED | {"missing": "P118"}, [], 5, "the transmit timeout is off"),
        (GUARDED | {"missing": "P115"}, [], 5, "does not say if it is keyed"),
        (GUARDED | {"missing": "P6"}, [], 5, "does not say if transmission is enabled"),
        (GUARDED | {"missing": "I167"}, [], 5, "does not say whether its Transmit Timeout fault would unkey it"),
        (GUARDED, ["configure P118=601"], 5, "needs 600 s or less"),
        (GUARDED, ["configure P118=10"], 9, "could trip the transmit timeout of 10 s"),
        (GUARDED, ["configure P112=40"], 20, "could trip the transmit timeout of 60 s"),
        (GUARDED, ["configure I167[58]=0"], 5, "so it would not unkey"),
        (GUARDED, ["configure P7=1"], 5, "ptt_status is disabled_by_user"),
        (GUARDED, ["page 50"], 5, "is on the air"),
        (GUARDED, [], 31, "30"),
        (GUARDED, [], 0, "30"),
    ],
)
async def test_an_unsafe_key_is_refused_by_what_the_transmitter_says_now(start, options, scenes, seconds, reason):
    tx = await start(options)
    for scene in scenes:  # after the last poll
        tx.play(scene)
    result = await tx.command("key_for", seconds)
    assert result.status == "refused"
    assert reason in result.error
    await tx.site.stop()
    assert (list(tx.simulator.writes), noted(tx)) == ([], False)


async def test_it_is_refused_when_the_disk_will_not_take_the_note(start):
    tx = await start(GUARDED)
    (tx.site.bridge.state.path / "device-dev.json.new").mkdir()
    result = await tx.command("key_for", 5)
    assert (result.status, result.error) == ("refused", "cannot note the key in the state directory: is a directory")
    await tx.site.stop()
    assert not tx.simulator.writes


async def test_the_unkey_does_not_need_the_disk_and_its_note_is_erased_later(start, caplog):
    tx = await start(GUARDED)
    await key(tx)
    (obstacle := tx.site.bridge.state.path / "device-dev.json.new").mkdir()
    tx.server.drop_clients()
    await until(lambda: "cannot note the unkey" in caplog.text)
    assert not keyed(tx)
    obstacle.rmdir()
    await until(lambda: not noted(tx))


async def test_with_an_idle_encoder_the_unkey_is_repeated_until_it_is_confirmed_with_an_alarm(start, monkeypatch):
    monkeypatch.setattr(keying, "PAGE_SECONDS", 0.5)
    tx = await start(GUARDED, scenes=["ignore_unkey 5"])
    await key(tx, 1)
    await until(lambda: not noted(tx) and tx.events("alarm_cleared"))
    assert list(tx.simulator.writes) == ["ATP3"] + ["ATP2"] * 6
    assert [(e["event_type"], e["alarm"], e["severity"]) for e in tx.events("alarm_raised", "alarm_cleared")] == [
        ("alarm_raised", "unkey_unconfirmed", "critical"),
        ("alarm_cleared", "unkey_unconfirmed", "critical"),
    ]


@pytest.mark.parametrize("link", ["tcp", "pty"])
async def test_it_unkeys_after_a_reconnect(start, link):
    tx = await start(GUARDED, link=link)
    await key(tx)
    await tx.server.stop()
    await until(lambda: "unkey_unconfirmed" in tx.alarms)
    assert keyed(tx)
    await tx.server.start()
    await unkeyed(tx)
    await until(lambda: not tx.alarms and not noted(tx))


@pytest.mark.parametrize("unanswered", ["the key", "a poll"])
async def test_an_unanswered_request_does_not_hold_up_the_unkey(start, unanswered):
    tx = await start(GUARDED, timeout=120)
    if unanswered == "a poll":
        await key(tx, 1)
        tx.play("hold_replies")
        tx.site.bridge.runners["dev"].poll_soon()
    else:
        on_hearing(tx, KEY, lambda: tx.play("hold_replies"))
        command = asyncio.create_task(tx.command("key_for", 1))
    await until(lambda: "ATP2" in tx.simulator.writes)
    assert not keyed(tx)
    tx.play("release_replies")
    await until(lambda: not noted(tx))
    if unanswered == "the key":
        assert (await command).status == "unknown"
    assert tx.simulator.writes.count("ATP3") == 1


async def test_a_key_whose_answer_is_lost_is_unknown_and_unkeyed_at_once(start):
    tx = await start(GUARDED)
    on_hearing(tx, KEY, tx.server.drop_clients)
    assert (await tx.command("key_for", 30)).status == "unknown"
    await unkeyed(tx)
    assert tx.simulator.writes.count("ATP3") == 1


async def test_a_key_that_is_rejected_fails_and_no_unkey_follows(start):
    tx = await start(GUARDED | {"missing": "P3"})
    result = await tx.command("key_for", 5)
    assert (result.status, result.error) == ("failed", "Invalid command (error 1)")
    await until(lambda: not noted(tx))
    assert list(tx.simulator.writes) == ["ATP3"]


async def test_a_key_that_does_not_go_on_the_air_fails_and_is_taken_back(start):
    tx = await start(GUARDED, scenes=["antenna 4"])
    result = await tx.command("key_for", 30)
    assert (result.status, result.error) == ("failed", "the transmitter said OK, and is not on the air")
    await unkeyed(tx)
    await until(lambda: "high_isolator_vswr" in tx.alarms)


async def test_a_transmitter_may_take_a_moment_to_come_on_the_air(start):
    tx = await start(GUARDED)
    held = []
    on_hearing(tx, KEY, lambda: tx.play("standby"))
    on_hearing(tx, b"ATI6P115\r", lambda: tx.play("standby off") if held else held.append(True))
    await key(tx)


@pytest.mark.parametrize("scene", ["configure P117=0", "configure P118=4000"])
async def test_it_unkeys_when_someone_takes_the_timeout_away(start, poll, scene):
    tx = await start(GUARDED)
    await key(tx)
    tx.play(scene)
    await poll()
    await unkeyed(tx)


async def test_while_keyed_only_the_fans_and_disabling_are_allowed(start):
    tx = await start(GUARDED)
    await key(tx)
    for control, value in [("key_for", 5), ("transmit_timeout_enabled", "OFF"), ("save_settings", "PRESS")]:
        assert (await tx.command(control, value)).status == "refused"
    assert (await tx.command("fan_override", "ON")).status == "ok"
    assert (await tx.command("ptt_override", "disable_transmit")).status == "ok"
    assert (await tx.command("ptt_override", "enable_transmit")).status == "refused"
    assert list(tx.simulator.writes) == ["ATP3", "ATP22=1", "ATP7=1"]


async def test_a_key_can_follow_as_soon_as_the_last_is_off(start, monkeypatch):
    tx = await start(GUARDED)
    save = StateDirectory.save
    monkeypatch.setattr(StateDirectory, "save", lambda *arguments: (time.sleep(0.2), save(*arguments)))  # an SD card
    await key(tx, 1)
    await until(lambda: tx.values["transmitting"] is False)
    await key(tx)
    assert (keyed(tx), noted(tx)) == (True, True)


@pytest.mark.parametrize("earlier_keys", [0, 1])
async def test_a_stop_that_comes_while_the_key_is_on_the_wire_unkeys(start, earlier_keys):
    tx = await start(GUARDED, timeout=120)
    if earlier_keys:
        await key(tx, 1)
        await until(lambda: not noted(tx))
    on_hearing(tx, KEY, lambda: tx.play("hold_replies"))
    on_hearing(tx, UNKEY, lambda: tx.play("release_replies"))
    command = asyncio.create_task(tx.command("key_for", 30))
    await until(lambda: keyed(tx))
    await tx.site.stop()
    await command
    assert (keyed(tx), noted(tx)) == (False, False)


async def test_a_stop_that_comes_while_the_note_is_written_leaves_no_key_and_no_note(start, monkeypatch):
    tx = await start(GUARDED)
    await key(tx, 1)
    await until(lambda: not noted(tx))
    save = StateDirectory.save
    monkeypatch.setattr(StateDirectory, "save", lambda *arguments: (save(*arguments), proceed.wait(30)))
    proceed = threading.Event()
    command = asyncio.create_task(tx.command("key_for", 30))
    await until(lambda: noted(tx))
    asyncio.get_running_loop().call_later(0.2, proceed.set)
    await tx.site.stop()
    assert (await command).status == "refused"
    assert (tx.simulator.writes.count("ATP3"), noted(tx)) == (1, False)


async def test_removing_the_device_in_a_reload_unkeys(start):
    tx = await start(GUARDED)
    await key(tx)
    await tx.site.add("beacon", "other")
    del tx.site.config["devices"]["dev"]
    await tx.site.reload()
    assert not keyed(tx)


async def stop_with_the_link_cut(tx):
    await key(tx)
    await tx.server.stop()
    await until(lambda: not tx.device.up)
    await tx.site.stop()
    assert (keyed(tx), noted(tx)) == (True, True)


async def test_the_next_start_unkeys_even_with_key_for_disallowed_and_no_reply(start, caplog):
    tx = await start(GUARDED)
    await stop_with_the_link_cut(tx)
    assert "the next start will unkey it" in caplog.text
    tx.settings["allow"] = []
    tx.play("hold_replies")
    await tx.server.start()
    await tx.site.start(up=False)
    await unkeyed(tx)
    assert noted(tx)
    tx.play("release_replies")
    await until(lambda: not noted(tx))


async def test_check_connect_pays_an_unkey_that_is_owed_and_otherwise_writes_nothing(start):
    tx = await start(GUARDED)
    await tx.site.stop()
    await check_devices(tx.site.build())
    assert not tx.simulator.writes
    await tx.site.start()
    await stop_with_the_link_cut(tx)
    await tx.server.start()
    await check_devices(tx.site.build())
    assert (keyed(tx), noted(tx)) == (False, True)


async def test_another_transmitter_is_not_unkeyed_for_the_one_that_was_left(start, caplog):
    tx = await start(GUARDED)
    await stop_with_the_link_cut(tx)
    other = await tx.site.add("sti_rfi", options={"serial_number": "F00099K09000"}, timeout=20)
    await tx.site.start()
    await until(lambda: not noted(tx))
    assert "F00012K01000 was left keyed, and another answers now" in caplog.text
    assert not other.simulator.writes


async def test_a_real_bridge_unkeys_at_sigterm_and_at_the_start_after_a_crash(site, tmp_path):
    tx = await site.add("sti_rfi", options=GUARDED, allow=["key_for"], timeout=20)

    async def key_over_mqtt():
        client = ("-h", "127.0.0.1", "-p", broker.port)
        topic = "radiobridge/hilltop/dev"
        await run(program("mosquitto_pub"), *client, "-t", f"{topic}/set/key_for", "-m", "30")
        return keyed(tx)

    async with Mosquitto(tmp_path) as broker:
        YAML().dump(site.config | {"mqtt": {"url": broker.url, "discovery": False}}, tmp_path / "site.yaml")
        async with BridgeProcess(tmp_path / "site.yaml") as bridge:
            await until(key_over_mqtt)
            await bridge.stop(signal.SIGKILL)
            assert (keyed(tx), noted(tx)) == (True, True)
            await bridge.start()
            await unkeyed(tx)
            await bridge.says("the last run left the transmitter keyed")

            await until(key_over_mqtt)
            assert await bridge.stop(signal.SIGTERM) == 0
            assert (keyed(tx), noted(tx)) == (False, False)


def raised(tx):
    return [event["alarm"] for event in tx.events("alarm_raised")]


@pytest.mark.parametrize("restart", [False, True])
async def test_a_key_that_a_fault_ended_is_over_though_the_unkey_is_refused(start, poll, restart):
    tx = await start(GUARDED | {"unkey_fails_when_disabled": True}, scenes=["antenna 4"])
    assert (await tx.command("key_for", 30)).status == "failed"
    await until(lambda: not noted(tx))
    await poll()
    assert (list(tx.simulator.writes), "unkey_unconfirmed" in raised(tx)) == (["ATP3", "ATP2"], False)
    if restart:
        await tx.site.stop()
        await tx.site.start()
    tx.play("antenna 1.2")
    assert (await tx.command("clear_faults")).status == "ok"
    await unkeyed(tx)  # this simulator's key outlasts the fault, and came back
    assert "stray_key" in tx.alarms


@pytest.mark.parametrize(
    ("page_ends", "options", "scenes"),
    [
        (True, {}, []),
        (False, {}, []),
        (False, {"unkey_fails_when_unkeyed": True}, []),
        (False, {"missing": "P94"}, ["configure N10=2"]),
    ],
)
async def test_a_page_that_holds_the_air_after_our_key_gets_three_unkeys_and_no_alarm(
    start, poll, monkeypatch, page_ends, options, scenes
):
    monkeypatch.setattr(keying, "PAGE_SECONDS", 600 if page_ends else 0.5)
    tx = await start(GUARDED | options, scenes=scenes)
    on_hearing(tx, UNKEY, lambda: tx.play("page 50"))
    await key(tx, 1)
    if page_ends:
        await until(lambda: tx.wire.count(b"ATI6P115P94") > 10)
        tx.play("page 0")
    await until(lambda: not noted(tx))
    await poll()
    assert (list(tx.simulator.writes), raised(tx)) == (["ATP3", "ATP2", "ATP2", "ATP2"], [])


@pytest.mark.parametrize("command", [["check", "--connect"], ["record", "dev", "out.jsonl", "--duration", "2s"]])
async def test_a_command_that_visits_sends_one_unkey_into_a_page_and_says_so(start, command):
    tx = await start(GUARDED)
    await stop_with_the_link_cut(tx)
    await tx.server.start()
    tx.play("page 50")
    YAML().dump(tx.site.config, tx.site.folder / "site.yaml")
    status, output = await run(RADIOBRIDGE, *command, "-c", "site.yaml", cwd=tx.site.folder)
    assert (status, output.count("sent one unkey")) == (0, 1), output
    assert (list(tx.simulator.writes), keyed(tx)) == (["ATP3", "ATP2"], False)


@pytest.mark.parametrize("options", [{"routines_in_chains": True}, {"chains": False}])
@pytest.mark.parametrize("read", ["P7", "P31", "P33"])
async def test_a_read_that_is_heard_as_the_key_is_unkeyed_and_alarmed(start, poll, options, read):
    tx = await start(options, allow=[], up=False, scenes=[f"mishear {read} P3"])
    await until(lambda: "ATP2" in tx.simulator.writes)
    await poll()
    assert (list(tx.simulator.writes), keyed(tx), list(tx.alarms)) == (["ATP3", "ATP2"], False, ["stray_key"])
    await tx.command("acknowledge", "stray_key")
    assert tx.alarms == {}


@pytest.mark.parametrize(("missing", "restart"), [((), False), ((), True), ("P119", False)])
async def test_a_stray_key_under_a_page_is_ended_when_it_has_lasted_a_minute(site, poll, monkeypatch, missing, restart):
    tx = await site.add("sti_rfi", options={"routines_in_chains": True, "missing": missing}, interval=3600, timeout=20)
    now = 1
    tx.simulator.clock = lambda: now
    monkeypatch.setattr(doubt, "time", SimpleNamespace(monotonic=lambda: now))
    tx.simulator.play("page 5")
    tx.simulator.play("mishear P7 P3")
    await site.start()
    if restart:
        await site.stop()
        await site.start()
    assert (list(tx.simulator.writes), tx.alarms) == (["ATP3"], {})
    now = 62
    await poll()
    await unkeyed(tx)
    assert list(tx.alarms) == ["stray_key"]


async def test_noise_on_such_a_read_that_keyed_nothing_brings_no_unkey_into_a_later_page(start, poll):
    tx = await start(scenes=["mishear P7 P3"])  # this firmware runs no routine in a chain
    tx.play("page 50")
    await poll()
    assert (list(tx.simulator.writes), tx.alarms) == ([], {})


@pytest.mark.parametrize(("options", "scenes"), [({}, ["mishear P7 P3"]), ({"missing": "P33"}, [])])
async def test_a_standbys_first_page_is_not_taken_for_a_stray_key(start, poll, options, scenes):
    tx = await start({"hot_standby": True, **options}, scenes=["standby", *scenes])
    tx.play("standby off")
    tx.play("page 50")
    await poll()
    assert (tx.values["transmitting"], list(tx.simulator.writes), tx.alarms) == (True, [], {})


async def test_a_page_that_starts_as_a_missing_command_is_refused_is_no_stray_key(start, poll):
    tx = await start({"missing": "P33"}, up=False)
    on_hearing(tx, b"P33", lambda: tx.play("page 50"))
    await until(lambda: tx.device.up)
    await poll()
    assert (tx.values["transmitting"], list(tx.simulator.writes), tx.alarms) == (True, [], {})


@pytest.mark.parametrize("options", [{}, {"chains": False}, {"slices": False}, {"tables": False}])
async def test_no_other_read_is_one_bit_or_one_lost_byte_from_the_key(start, options):
    tx = await start(options, scenes=["fault software_fault"])
    near = set()
    for request in set(tx.wire.split(b"\r")):
        for link in re.finditer(rb"[A-Z%][0-9]+", request):
            for place in range(link.start(), link.end()):
                changes = [b"", *(bytes([request[place] ^ 1 << bit]) for bit in range(8))]
                heard = (request[:place] + change + request[place + 1 :] for change in changes)
                if any(re.search(rb"(?i)P3(?![0-9])", line) for line in heard):
                    near.add(link[0].decode())
    assert {"P7", "P31", "P33"} <= near <= codec.NEAR_KEY
