"""The command as users run it."""

import json
import re
import signal
import socket
import stat

import jsonschema
import pytest
from ruamel.yaml import YAML

from bridge import __version__
from bridge.cli.ports import describe_ports
from bridge.config.load import load_config
from bridge.config.schema import config_schema
from bridge.plugins import Plugins
from tests.support.peers import libfaketime
from tests.support.programs import RADIOBRIDGE, ROOT, BridgeProcess, free_port, run
from tests.support.waiting import until


def radiobridge(*arguments, **options):
    return run(RADIOBRIDGE, *arguments, **options)


def save(site):
    path = site.folder / "site.yaml"
    YAML().dump(site.config, path)
    return path


async def test_version_help_and_completion():
    assert await radiobridge("--version") == (0, f"radiobridge {__version__}\n")
    assert "simulate" in (await radiobridge("-h"))[1]
    shell = {"_RADIOBRIDGE_COMPLETE": "complete_bash", "COMP_WORDS": "radiobridge poll st", "COMP_CWORD": "2"}
    assert await radiobridge(env=shell) == (0, "sti_rfi\n")


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        ("check -c missing.yaml", 2, "cannot read missing.yaml: no such file or directory"),
        ("poll sti /dev/null", 2, "unknown device type sti; did you mean sti_rfi?"),
        ("poll sti_rfi /dev/null --set serial.buad=1", 2, "serial.buad: unknown key; did you mean baud?"),
        ("poll sti_rfi ./missing", 1, "is it plugged in?"),
        ("simulate gme_cm /dev/null", 2, "a simulator serves on tcp://HOST:PORT"),
        ("simulate gme_cm pty:no/such/folder", 1, "cannot serve on pty:no/such/folder: no such file or directory"),
        ("export mib .", 2, "did you mean mibs?"),
        ("export schema /dev/null/x", 1, "cannot write /dev/null/x/radiobridge.schema.json: not a directory"),
    ],
)
async def test_failure_is_one_line_with_the_right_exit_status(tmp_path, arguments, status, expected):
    got, output = await radiobridge(*arguments.split(), cwd=tmp_path)
    assert (got, expected in output, output.count("\n")) == (status, True, 1), output


async def test_poll_prints_identity_and_points_and_writes_nothing(site):
    tx = await site.add("sti_rfi", link="pty")
    status, output = await radiobridge("poll", "sti_rfi", tx.server.url, "--json")
    read = json.loads(output)
    assert (status, list(read)) == (0, ["identity", "points"])
    assert (read["points"]["transmitting"], read["points"]["isolator_vswr"]) == (False, None)
    assert re.search(r"^pa_temperature +[0-9.]+ °C$", (await radiobridge("poll", "sti_rfi", tx.server.url))[1], re.M)
    assert not tx.simulator.writes


async def test_check_connect_reports_each_device_and_what_to_try(site):
    await site.add("gme_cm", "good", link="pty", timeout=10)
    silent = await site.add("sti_rfi", "silent", link="pty", timeout=0.2, serial={"baud": 9600})
    garbled = await site.add("sti_rfi", "garbled", link="pty", timeout=1)
    telnet = await site.add("gme_cm", "telnet", link="telnet", timeout=1)
    silent.deaf = telnet.deaf = True
    garbled.server.outbound = lambda data: b"\xe6\x98\xfe"
    telnet.settings["url"] = telnet.settings["url"].replace("telnet", "tcp")
    status, output = await radiobridge("check", "-c", save(site), "--connect")
    assert status == 1
    for expected in (
        r"good: trying .*",
        r"good: ok: .*CM60",
        r"silent: FAILED: no reply .* at 9600 baud; check the cable, the baud rate and the type; .*19200",
        r"garbled: FAILED: .*check the type and the baud rate",
        r"telnet: FAILED: .*speaks telnet",
        r"3 of 4 devices failed",
    ):
        assert re.search(expected, output), output
    assert not (site.folder / "state-hilltop").exists()


async def test_init_writes_a_private_valid_config_with_fresh_secrets(tmp_path):
    communities = set()
    for name in ("a.yaml", "b.yaml"):
        assert (await radiobridge("init", tmp_path / name))[0] == 0
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600
        communities.add(load_config(tmp_path / name).sections["snmp"].communities[0].name.get_secret_value())
    assert len(communities) == 2
    text = (tmp_path / "a.yaml").read_text()
    assert (await radiobridge("init", tmp_path / "a.yaml"))[0] == 2
    assert (tmp_path / "a.yaml").read_text() == text
    (tmp_path / "b.yaml").write_text(
        re.sub(r"(?m)^( *)# (?=allow|targets|mqtt|  (- |  )?(address|community|url))", r"\1", text)
    )
    assert "mqtt" in load_config(tmp_path / "b.yaml").sections


def test_ports_prefers_the_path_that_follows_the_cable(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    for link in ("by-id/usb-FTDI-if00", "by-path/pci-0:1"):
        (tmp_path / link).parent.mkdir()
        (tmp_path / link).symlink_to("../ttyUSB0")
    assert f"{tmp_path}/by-id/usb-FTDI-if00  (now {tmp_path}/ttyUSB0)" in describe_ports(tmp_path)


def test_example_config_is_valid_and_fits_the_schema_where_typos_do_not(monkeypatch):
    for name in ("SNMP_COMMUNITY", "SNMP_AUTH", "SNMP_PRIVACY", "MQTT_PASSWORD"):
        monkeypatch.setenv(name, "long enough")
    path = ROOT / "config/radiobridge.yaml"
    assert len(load_config(path).devices) == 5
    schema = config_schema(Plugins())
    jsonschema.Draft202012Validator.check_schema(schema)
    editor, text = jsonschema.Draft202012Validator(schema), path.read_text()
    editor.validate(YAML(typ="safe").load(text))
    for right, wrong in [
        ("aliases:", "alias:"),
        ("clear_faults", "clear"),
        ("gme_cm", "gme"),
        ("major", "bad"),
        ("listen:", "lisen:"),
    ]:
        assert not editor.is_valid(YAML(typ="safe").load(text.replace(right, wrong))), wrong


async def test_sighup_reloads_and_a_bad_file_changes_nothing(site, tmp_path):
    ani = await site.add("cimarron_c25", "ani", format="standard", aliases="units.csv", debug=True)
    (tmp_path / "units.csv").write_text("300,Truck 8\n")
    path = save(site)
    async with BridgeProcess(path, "--log-format", "json") as bridge:
        (link,) = await until(lambda: set(ani.server._clients))
        good = path.read_text()
        path.write_text(good + "nmae: x\n")
        bridge.signal(signal.SIGHUP)
        await bridge.says("the old config goes on running")
        assert f"site.yaml:{good.count(chr(10)) + 1}: nmae: unknown key" in bridge.output

        path.write_text(good)
        (tmp_path / "units.csv").write_text("300,Ladder 2\n")
        bridge.signal(signal.SIGHUP)
        await bridge.says(f"reloaded {path}")
        ani.simulator.play("emergency 300")
        await until(lambda: re.search(r"(?i)ani < .*300", bridge.output))
        assert ani.server._clients == {link}
        assert await bridge.stop() == 0
        assert all(json.loads(line).keys() >= {"time", "level", "message"} for line in bridge.output.splitlines())
    await site.start()
    assert ani.alarms["emergency:300"].alias == "Ladder 2"


async def test_debug_shows_the_wire_of_one_device_only(site):
    await site.add("gme_cm", "shown")
    hidden = await site.add("gme_cm", "hidden")
    async with BridgeProcess(save(site), "--debug", "shown") as bridge:
        await until(lambda: hidden.heard and "shown < " in bridge.output)
        assert "shown > b'AT" in bridge.output
        assert "hidden >" not in bridge.output


async def test_systemd_hears_ready_watchdog_and_stopping(site, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"radiobridge-test-notify-{free_port()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        async with BridgeProcess(save(site), env={"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"}) as bridge:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            bridge.signal(signal.SIGTERM)
            assert next(word for word in iter(lambda: systemd.recv(99), b"") if word != b"WATCHDOG=1") == b"STOPPING=1"


async def test_second_bridge_on_one_state_directory_exits_1(site):
    await site.start()
    status, output = await radiobridge("run", "-c", save(site))
    assert (status, "another radiobridge uses" in output) == (1, True)


@pytest.mark.parametrize("step", ["-30d", "+30d"])
async def test_polling_keeps_its_pace_through_a_step_of_the_wall_clock(site, tmp_path, step):
    tx = await site.add("sti_rfi", interval=0.2)
    (tmp_path / "clock").write_text("+0")
    faked = {
        "LD_PRELOAD": str(libfaketime()),
        "FAKETIME_TIMESTAMP_FILE": str(tmp_path / "clock"),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    async with BridgeProcess(save(site), env=faked) as bridge:
        (tmp_path / "next").write_text(step)
        (tmp_path / "next").replace(tmp_path / "clock")
        await bridge.says(f"the clock stepped by {step[0]}2592000")
        before = len(tx.heard)
        await until(lambda: len(tx.heard) > before + 60)
        assert await bridge.stop() == 0


async def test_check_shows_an_alias_on_a_terminal_that_has_only_ascii(tmp_path):
    (tmp_path / "units.csv").write_text("300,Pompier Zoé\n", encoding="utf-8")
    (tmp_path / "a.yaml").write_text(
        "devices: {ani: {type: cimarron_c25, url: 'tcp://127.0.0.1:1', aliases: units.csv}}"
    )
    status, output = await run("env", "PYTHONIOENCODING=ascii", RADIOBRIDGE, "check", "-c", tmp_path / "a.yaml")
    assert (status, r"is Pompier Zo\xe9" in output) == (0, True), output


async def test_a_replugged_port_is_guarded_under_its_new_name_and_its_old_one_is_free(site):
    radio = await site.add("gme_cm", link="pty")
    await site.start()
    await radio.server.stop()
    await until(lambda: not radio.device.up)
    await site.add("gme_cm", "other", link="pty")  # it is likely to get the number that is free now
    await radio.server.start()
    await until(lambda: radio.device.up)
    output = (await radiobridge("check", "-c", save(site), "--connect"))[1]
    assert ("dev: NOT TRIED" in output, "other: ok" in output) == (True, True), output
