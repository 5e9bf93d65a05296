"""The operator's commands, against a bridge that is a process of its own."""

import asyncio
import csv
import io
import json
import os
import re
import signal
import socket
import stat
import sys
import zipfile
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from bridge.cli import local_socket, locating
from bridge.cli.desk import Desk
from bridge.config.load import load_config
from bridge.errors import BridgeError, UsageError
from tests.support.operators import TOKENS, Caller, with_accounts
from tests.support.programs import RADIOBRIDGE, BridgeProcess, Process, free_port, run
from tests.support.station import Station, each_calls, having, site_with_decoder, units
from tests.support.waiting import until

ME = local_socket._user_name(os.geteuid())
BY_HAND = {"TZ": "UTC", "SUDO_USER": ""}


def radiobridge(site, *arguments, **env):
    return run(RADIOBRIDGE, *arguments, "-c", site.path, env=BY_HAND | env)


async def ok(site, *arguments, **env):
    status, output = await radiobridge(site, *arguments, **env)
    assert status == 0, output
    return output


async def events(site, *filters):
    return json.loads(await ok(site, "events", "--json", *filters))


async def test_alarms_are_listed_acknowledged_and_silenced_with_no_exporter_at_all(noc):
    site, decoder = await site_with_decoder(noc)
    transmitter = await site.add("tx1", "sti_rfi", allow=["power_setpoint"])
    site.config = {key: site.config[key] for key in ("name", "state_dir", "devices")}
    await site.begin(up=False)

    async def listed():
        return [(alarm["device"], alarm["alarm_id"]) for alarm in json.loads(await ok(site, "alarms", "--json"))]

    async def is_up():
        return (await radiobridge(site, "set", "tx1", "power_setpoint", "100")) == (
            0,
            "tx1: ok: power_setpoint is 100\n",
        )

    await until(is_up)
    assert transmitter.transmitter.settings["S45"] == 100
    assert await radiobridge(site, "set", "tx1", "power_setpoint", "-5") == (
        1,
        "tx1: refused: out of range: power_setpoint takes 20 to 250 W\n",
    )
    assert "not in the allow list" in (await radiobridge(site, "set", "tx1", "clear_faults"))[1]

    assert "whole site is under maintenance until" in await ok(site, "maintenance", "bridge", "2h")
    each_calls(decoder.emergency, ["300", "301", "302", "300"])
    await until(lambda: site.output.count("alarm raised") == 4)
    table = await ok(site, "alarms")
    assert re.search(r"ani +emergency:300 +critical .*\+00:00 +Emergency: unit 300 \[2 times, last at ", table)
    assert "under maintenance" in table
    status, output = await radiobridge(site, "ack", "ani", "emergency:999")
    assert (status, output) == (1, "ani: refused: ani has no active alarm emergency:999\n")
    assert "emergency:300" in await ok(site, "ack", "ani", "emergency:0300", SUDO_USER="duty")
    assert await listed() == [("ani", "emergency:302"), ("ani", "emergency:301")]
    assert len((await ok(site, "ack", "ani")).splitlines()) == 2
    assert "shelved until" in await ok(site, "shelve", "tx1", "device_down", "1h")
    assert "so name one, as in man_down:300" in (await radiobridge(site, "shelve", "ani", "man_down", "1h"))[1]
    assert "whole site is under maintenance" in await ok(site, "maintenance", "tx1", "0")
    assert "no longer" in await ok(site, "maintenance", "bridge", "0")
    assert (await ok(site, "alarms")).startswith(
        "No alarm is active.\ndevice_down on tx1 is not active, and is shelved"
    )
    acknowledged = having(await events(site, "--kind", "alarms"), event_type="alarm_acknowledged")
    assert [event["source"] for event in acknowledged] == [
        f"cli {ME} for duty" if os.geteuid() else "cli duty",
        f"cli {ME}",
        f"cli {ME}",
    ]


async def test_with_no_bridge_running_each_command_says_so_but_events_and_history_work(noc):
    site, decoder = await site_with_decoder(noc, bursts=True)
    await site.add("tx1", "sti_rfi")
    site.write()
    assert "journal.sqlite cannot be read: no such file" in (await radiobridge(site, "events"))[1]
    await site.begin()
    each_calls(decoder.ptt, units(1500))
    await site.has_taken(1500, "ptt")

    async def looks():
        rows = list(csv.DictReader(io.StringIO(await ok(site, "events", "--csv", "--since", "1h", "--find", "PTT"))))
        history = json.loads(await ok(site, "history", "tx1", "pa_temperature", "--json"))
        one = await ok(site, "events", "--unit", "7", "--device", "ani")
        return [row["unit_id"] for row in rows], len(one.splitlines()), history["unit"], bool(history["rows"])

    assert await looks() == (units(1500), 1, "°C", True)
    await site.stop()
    assert await looks() == (units(1500), 1, "°C", True)
    last = (await ok(site, "events", TZ="Asia/Kolkata")).splitlines()[-1]
    assert last in await ok(site, "events", "--since", last[:25], TZ="Asia/Kolkata")
    into = ("sh", "-c", 'out=$1; shift; "$@" >"$out"', "sh")
    export = (RADIOBRIDGE, "events", "--csv", "-c", site.path)
    assert await run(*into, "/dev/full", *export) == (1, "cannot write the output: no space left on device\n")
    await run(*into, noc.folder / "out.csv", *export, env={"PYTHONUTF8": "1"})
    assert (noc.folder / "out.csv").read_text("utf-8").startswith("\ufefftime,")
    assert (await ok(site, "history", "tx1", "pa_temperature", "--csv")).startswith("time,min,mean,max")
    assert "PA temperature (°C), by the minute" in await ok(site, "history", "tx1", "pa_temperature")
    for command in (["alarms"], ["ack", "ani"], ["maintenance", "ani", "1h"], ["reload"]):
        status, output = await radiobridge(site, *command)
        assert (status, output.startswith(f"no bridge is running with {site.path}")) == (1, True), output
    for command, error in (
        (["events", "--since", "yesterday"], "since: expected"),
        (["events", "--device", "anni", "--json"], "device: there is no such device, and no event of one; did you"),
        (["events", "--csv", "--json"], "give --csv or --json"),
        (["history", "tx1", "pa_temperatur"], "point: "),
    ):
        status, output = await radiobridge(site, *command)
        assert (status, output.startswith(error)) == (2, True), output


async def test_on_a_read_only_card_the_commands_reach_what_only_memory_holds(noc):
    site, decoder = await site_with_decoder(noc)
    card = site.on_a_bad_card()
    await site.begin()
    card.write_text("read-only")
    each_calls(decoder.ptt, units(1200))
    decoder.emergency("9300")
    await site.has_taken(1, "emergency")
    assert "emergency:9300" in await ok(site, "ack", "ani")
    assert [event["unit_id"] for event in having(await events(site), event_type="ptt")] == units(1200)
    status, output = await radiobridge(site, "backup", noc.folder / "copy.zip")
    assert (status, "holds only in memory is missing" in output) == (1, True)


async def test_reload_fails_unless_the_bridge_took_it_and_a_broken_config_stops_no_acknowledgement(noc):
    site, decoder = await site_with_decoder(noc, env={"STATE_DIRECTORY": str(noc.folder / "by-systemd"), "SECRET": "x"})
    del site.config["state_dir"]
    site.config["snmp"]["communities"].append({"name": "${SECRET}"})
    await site.begin()
    decoder.emergency("300")
    await site.has_taken(1, "emergency")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        site.config["http"]["listen"] = taken.getsockname()[1]
        site.write()
        status, output = await radiobridge(site, "reload")
    assert (status, "address already in use" in output, "not reloaded" in output) == (1, True, True)

    site.path.write_text("devices: [")
    status, output = await radiobridge(site, "reload")
    assert (status, output.startswith(f"{site.path}:1: ")) == (1, True)
    await site.lists("bridge", "config_rejected")
    assert "emergency:300" in await ok(site, "ack", "ani", "emergency:300")

    site.config |= {"http": {"listen": site.http}, "title": "North ridge"}
    site.write()
    assert await ok(site, "reload") == f"The running bridge has taken {site.path}.\n"
    assert (await Caller(site.http).ask("/api/status")).json["labels"]["bridge"] == {"title": "North ridge"}
    await site.lists("bridge", "config_rejected", listed=False)
    assert "by-systemd" in await ok(site, "backup", noc.folder / "copy.zip")


async def test_two_bridges_with_one_config_file_are_told_apart(noc):
    path = noc.folder / "shared.yaml"
    path.write_text("name: ${SITE}\nstate_dir: ${SITE}\n")
    for name in ("north", "south"):
        await noc.start(BridgeProcess(path, env={"SITE": name}))
    assert (await run(RADIOBRIDGE, "maintenance", "bridge", "1h", "-c", path, env={"SITE": "south"}))[0] == 0
    told = [(await run(RADIOBRIDGE, "alarms", "-c", path, env={"SITE": name}))[1] for name in ("north", "south")]
    assert [("maintenance" in text, "No alarm" in text) for text in told] == [(False, True), (True, True)]


async def test_only_root_and_the_bridges_own_user_are_answered(tmp_path, monkeypatch):
    path = tmp_path / "site.yaml"
    path.write_text("state_dir: state")
    asked = []

    async def answer(request, person):
        asked.append(person)
        yield "done"

    listener = local_socket.Listener(locating.site_of(path), path, answer)
    assert await listener.listen() == ""
    assert "already in use" in await local_socket.Listener(locating.site_of(path), path, answer).listen()
    assert await asyncio.to_thread(lambda: list(local_socket.ask(path, "alarms"))) == ["done"]
    if os.geteuid():
        monkeypatch.setattr(os, "geteuid", lambda own=os.geteuid(): own + 1)  # noqa: B008
        with pytest.raises(BridgeError, match="only root and the bridge's own user"):
            await asyncio.to_thread(lambda: list(local_socket.ask(path, "alarms")))
    else:
        name = local_socket._site_name(locating.site_of(path))
        stranger = f"import os, socket; os.setuid(65534); s = socket.socket(socket.AF_UNIX); s.connect({name!r})"
        _, output = await run(sys.executable, "-c", f"{stranger}; print(s.makefile().read())")
        assert "only root and the bridge's own user" in output
        path.chmod(0o640)
        assert [local_socket._may_be_the_bridge(65534, group, path, tmp_path) for group in (65534, 0)] == [False, True]
    assert len(asked) == 1
    listener.close()


async def test_a_backup_of_a_running_bridge_brings_everything_back_on_a_new_card(noc):
    site, decoder = await site_with_decoder(noc)
    await site.add("tx1", "sti_rfi")
    await site.begin()
    each_calls(decoder.ptt, units(55))
    decoder.emergency("300")
    await site.has_taken(1, "emergency")
    backup, before, engine = (
        noc.folder / "copy.zip",
        await events(site),
        await site.manager.walk("1.3.6.1.6.3.10.2.1.1"),
    )
    for _ in range(2):
        await ok(site, "backup", backup)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert await radiobridge(site, "restore", backup) == (
        1,
        "the bridge is running; stop it first, and start it again afterwards\n",
    )
    await site.stop(signal.SIGKILL)
    site.state.rename(noc.folder / "dead-card")
    await site.begin()
    decoder.emergency("777")
    await site.has_taken(1, "emergency")
    await site.stop(signal.SIGKILL)

    assert "What it held is now in" in await ok(site, "restore", backup)
    assert json.loads(await ok(site, "history", "tx1", "pa_temperature", "--json"))["rows"]
    await site.begin()
    assert (await events(site))[: len(before)] == before
    assert list(await site.alarms()) == [("ani", "emergency:300")]
    assert await site.manager.walk("1.3.6.1.6.3.10.2.1.1") == engine
    [kept] = site.state.glob("before-restore-*")
    site.config["state_dir"], site.path = str(kept), noc.folder / "kept.yaml"
    site.write()
    assert having(await events(site), event_type="emergency", unit_id="777")


async def test_no_alarm_after_a_restore_gets_the_row_of_one_that_a_console_may_still_show(noc):
    site, decoder = await site_with_decoder(noc)
    await site.begin()
    await ok(site, "backup", backup := noc.folder / "copy.zip")
    rows = []
    for unit_id in ("301", "302", "303"):
        decoder.emergency(unit_id)
        await until(site.alarms)
        rows += await site.manager.walk("1.3.6.1.4.1.32473.1.1.3.1.8")
        await site.stop()
        await ok(site, "restore", backup)
        await site.begin()
    assert len(set(rows)) == len(rows) == 3


async def test_a_bad_backup_changes_nothing_and_a_backup_overwrites_no_other_file(noc):
    site, _ = await site_with_decoder(noc)
    await site.begin()
    await site.stop()
    good, bad = noc.folder / "good.zip", noc.folder / "bad.zip"
    await ok(site, "backup", good)
    assert "is not a backup; name another" in (await radiobridge(site, "backup", site.path))[1]
    assert "no such file" in (await radiobridge(site, "backup", noc.folder / "absent" / "x.zip"))[1]
    state = {path.name: path.read_bytes() for path in site.state.iterdir()}

    def repacked(**changes):
        with zipfile.ZipFile(good) as source, zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr("backup.json", json.dumps(json.loads(source.read("backup.json")) | changes))
            for name in {*source.namelist(), "../outside.json"} - {"backup.json"}:
                archive.writestr(name, source.read(name) if name in source.namelist() else "{}")
        return packed.getvalue()

    whole = repacked()
    flipped = whole.replace(b"SQLite format 3", b"SQLite format 4")
    for data, error in (
        (b"", "not a whole backup"),
        (whole[: len(whole) // 2], "not a whole backup"),
        (flipped, "not a whole backup"),
        (repacked(files=["journal.sqlite", "../outside.json"]), "not a whole backup"),
        (repacked(name="valley"), "is of the site 'valley'"),
        (repacked(version=2), "upgrade radiobridge"),
    ):
        bad.write_bytes(data)
        status, output = await radiobridge(site, "restore", bad)
        assert (status, error in output) == (2, True), output
        assert {path.name: path.read_bytes() for path in site.state.iterdir()} == state

    before, journal = good.read_bytes(), state["journal.sqlite"]
    for name, data in (
        ("journal.sqlite", b""),
        ("journal.sqlite", bytes(4096) + journal[4096:]),
        ("indexes.json", b"{"),
    ):
        (site.state / name).write_bytes(data)
        status, output = await radiobridge(site, "backup", good)
        assert (status, f"{name} is damaged" in output, good.read_bytes()) == (1, True, before), output
        (site.state / name).write_bytes(state[name])
    assert "indexes.json was already damaged" in await ok(site, "restore", f"{good}.damaged")


async def test_what_init_writes_lets_its_user_log_in_and_act_with_no_flag(noc):
    folder, address, env = noc.folder, f"127.0.0.1:{free_port()}", {"XDG_STATE_HOME": str(noc.folder / "state")}
    _, output = await run(RADIOBRIDGE, "init", cwd=folder)
    password, path = re.search(r"password: (\S+)", output)[1], folder / "radiobridge.yaml"
    assert password not in path.read_text()
    transmitter = await noc.simulator("sti_rfi")
    text = path.read_text().replace("127.0.0.1:9825", address).replace("127.0.0.1:1161", noc.snmp_address)
    path.write_text(text.replace("tcp://127.0.0.1:4001", transmitter.url))
    bridge = await noc.start(Process(RADIOBRIDGE, "run", cwd=folder, env=env))
    await bridge.says("is running")
    caller = Caller(address)
    assert [(await caller.ask("/metrics")).status, (await caller.command("tx1", "maintenance", "1h")).status] == [
        200,
        401,
    ]
    await caller.log_in("duty", password)
    assert (await caller.command("tx1", "maintenance", "1h")).json["status"] == "ok"
    assert "tx1 is under maintenance" in (await run(RADIOBRIDGE, "alarms", cwd=folder, env=env))[1]

    status, hashed = await run(RADIOBRIDGE, "password", stdin="zwölf Boote\r\n".encode())
    old = load_config(path).sections["http"].users[0].password_hash.get_secret_value()
    path.write_text(path.read_text().replace(old, hashed.strip()))
    assert (status, (await run(RADIOBRIDGE, "reload", cwd=folder, env=env))[0]) == (0, 0)
    assert [(await caller.log_in("duty", tried)).status for tried in (password, "zwölf Boote")] == [401, 200]
    assert await run(RADIOBRIDGE, "password", stdin=b"\n") == (2, "the password is empty\n")


def test_by_hand_the_services_config_and_state_are_found(tmp_path, monkeypatch):
    service = tmp_path / "etc" / "radiobridge.yaml"
    monkeypatch.setattr(locating, "SERVICE_CONFIG", service)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("STATE_DIRECTORY", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(UsageError, match="name a config with -c"):
        locating.config_path(None)
    service.parent.mkdir()
    service.write_text("name: north\nmqtt: {password: '${ONLY_THE_SERVICE_HAS_IT}'}")
    assert locating.site_of(locating.config_path(None))[:2] == ("north", locating.SERVICE_STATE)
    assert locating.config_path(None, surely=True) == service
    Path("radiobridge.yaml").write_text("name: south")
    with pytest.raises(UsageError, match="say which with -c"):
        locating.config_path(None, surely=True)
    assert locating.site_of(locating.config_path(None))[:2] == ("south", tmp_path / ".local/state/radiobridge/south")


@pytest.mark.parametrize("form", ["text", "json"])
async def test_each_line_for_journald_has_its_priority(noc, form):
    site, decoder = await site_with_decoder(noc)
    site.config["surprise"] = 1
    site.command += ["--log-format", form]
    site.command[:0] = ["sh", "-c", 'JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2) exec "$@"', "sh"]
    await site.begin()
    decoder.emergency("300")
    await site.says("emergency:300")
    lines = site.output.splitlines()
    priorities = [
        next(line[:3] for line in lines if words in line) for words in ("surprise", "emergency:3", "is running")
    ]
    assert priorities == ["<3>", "<4>", "<6>"]
    assert form == "text" or all(json.loads(line[3:])["level"] for line in lines)


async def test_a_variable_that_a_shell_inherited_from_systemd_changes_no_log(noc):
    site = Station(noc, env={"JOURNAL_STREAM": "1:2"})
    await site.begin()
    assert not re.search("^<", site.output, re.MULTILINE)


async def test_check_tries_the_broker_and_each_inform_target_and_disturbs_no_running_bridge(noc):
    site = Station(noc)
    site.config["mqtt"]["username"] = "hilltop"
    site.write()
    output = await ok(site, "check", "--connect")
    assert f"mqtt: ok: {noc.broker.url} accepted the login" in output
    assert f"snmp inform {noc.trapd.address}: ok" in output
    assert (await noc.trapd.receives("rbTest"))[0].values["rbSite"] == "hilltop"
    await site.begin()
    assert "mqtt: NOT TRIED" in (await radiobridge(site, "check", "--connect"))[1]

    site.config["mqtt"]["url"], site.target["community"], site.target["timeout"] = (
        f"mqtt://127.0.0.1:{free_port()}",
        "x",
        0.1,
    )
    YAML().dump(site.config, site.path)
    status, output = await radiobridge(site, "check", "--connect")
    assert (status, output.count("FAILED"), "2 of 2 destinations failed" in output) == (1, 2, True)
    assert "connection refused" in output and "no acknowledgement" in output
    assert (await radiobridge(site, "check", "--notify"))[0] == 2


async def test_the_id_of_an_emergency_with_no_unit_acknowledges_no_other(site):
    bench = await site.add()
    bridge = await site.start()
    for unit_id in ("", "300"):
        bench.simulator.announce("emergency", unit_id)
    await until(lambda: len(bench.alarms) == 2)
    request = {"do": "command", "device": "dev", "control": "acknowledge", "value": "emergency"}
    [result] = [part async for part in Desk(bridge, None).answer(request, "duty")]
    assert (result["alarms"], list(bench.alarms)) == (["emergency: Emergency"], ["emergency:300"])


@pytest.mark.parametrize(("max_wait", "status"), [(1, "refused"), (3600, "ok")])
async def test_what_was_sent_to_a_bridge_that_stood_still_takes_no_call_that_came_later(noc, max_wait, status):
    site, decoder = await site_with_decoder(noc, commands={"max_wait": max_wait})
    site.config["http"] = with_accounts(listen=site.http, anonymous="viewer")
    await site.begin()
    decoder.emergency("300")
    await site.has_taken(1, "emergency")
    body = json.dumps({"device": "ani", "control": "acknowledge"})
    head = f"POST /api/command HTTP/1.0\r\nAuthorization: Bearer {TOKENS['operator']}\r\nContent-Length: {len(body)}"
    reader, writer = await asyncio.open_connection(*site.http.split(":"))
    site.signal(signal.SIGSTOP)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(BridgeError, match="nothing was asked of it"):
        patch.setattr(local_socket, "GREETING_SECONDS", 1.5)
        asking = local_socket.ask(site.path, "command", device="ani", control="acknowledge", value=None)
        await asyncio.to_thread(list, asking)
    decoder.emergency("999")
    writer.write(f"{head}\r\n\r\n{body}".encode())
    await asyncio.sleep(0)
    site.signal(signal.SIGCONT)
    assert json.loads((await reader.read()).partition(b"\r\n\r\n")[2])["status"] == status
    writer.close()
    await site.has_taken(2, "emergency")
    assert (("ani", "emergency:999") in await site.alarms(), len(await events(site, "--kind", "commands"))) == (True, 1)
