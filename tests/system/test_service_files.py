"""`export service`, and commands by hand with the service's config. `make systemd` does the same under real systemd."""

import os
import sys
from pathlib import Path

import pytest

from bridge.cli import locating, service
from bridge.cli.environment import parse_environment
from bridge.cli.reloading import ConfigFile
from bridge.cli.service import access
from bridge.errors import UsageError
from bridge.exporter import ExportRequest
from bridge.service import Bridge
from bridge.state import StateDirectory
from tests.support.programs import ROOT

UNIT = (service.HERE / "radiobridge.service").read_text()
# `make systemd` holds these to what systemd itself reads.
ENVIRONMENT = (
    "# a comment\r\n; A=another\nPLAIN=one two  \r\n  SPACED = a#b # c\nexport NOT=read\nno value\nEMPTY=\n"
    "SINGLE='a \\b $c' \nDOUBLE=\"a \\\" \\$ \\n\nb\"\nJOINED='a'\"b\"c'd'\nLONG=a\\\nb\\ \nTWICE=1\nTWICE=\xe9=2"
)
VARIABLES = {
    "PLAIN": "one two",
    "SPACED": "a#b # c",
    "EMPTY": "",
    "SINGLE": "a \\b $c",
    "DOUBLE": 'a " $ \\n\nb',
    "JOINED": "abc'd'",
    "LONG": "ab ",
    "TWICE": "\xe9=2",
}


@pytest.mark.parametrize("copy", ["systemd/radiobridge.service", "udev/77-radiobridge.rules", "mosquitto/acl"])
def test_the_copies_in_config_are_not_stale(copy):
    assert (ROOT / "config" / copy).read_text() == (service.HERE / Path(copy).name).read_text(), "run `make generate`"


def test_the_unit_shows_the_service_only_its_own_part_of_a_home_folder():
    venv = Path("/home/pi/my tools 100%/radiobridge")
    unit = service.unit_for(UNIT, venv / "bin/radiobridge", [venv / "bin", venv, Path("/usr"), Path("/root/python")])
    assert [line for line in unit.splitlines() if line.startswith(("ExecStart", "ProtectHome", "Bind"))] == [
        'ExecStart="/home/pi/my tools 100%%/radiobridge/bin/radiobridge" run -c /etc/radiobridge/radiobridge.yaml',
        "ProtectHome=tmpfs",
        'BindReadOnlyPaths="/home/pi/my tools 100%%/radiobridge" /root/python',
    ]
    assert service.unit_for(UNIT, Path(service.USUAL_COMMAND), [Path("/opt/radiobridge"), Path("/usr")]) == UNIT
    with pytest.raises(UsageError, match="plainer folder"):
        service.unit_for(UNIT, Path("/opt/a\nUser=root"), [])


def test_no_service_is_made_of_a_copy_in_a_cache(tmp_path, monkeypatch):
    (tmp_path / "CACHEDIR.TAG").touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "archive/venv"))
    with pytest.raises(UsageError, match="uv tool install"):
        service.export_service(ExportRequest(()))


def test_the_environment_file_is_read_as_systemd_reads_it(caplog):
    assert parse_environment(ENVIRONMENT, "file") == VARIABLES
    assert parse_environment("\ufeffNAME=secret", "saved") == {}
    assert [message.partition(": systemd ignores")[0] for message in caplog.messages] == ["file:5", "file:6", "saved:1"]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.setattr(locating, "SERVICE_CONFIG", tmp_path / "radiobridge.yaml")
    monkeypatch.setattr(locating, "SERVICE_STATE", tmp_path / "state")
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path)})
    locating.SERVICE_CONFIG.write_text("title: ${TITLE}")
    (tmp_path / "environment").write_text("TITLE='North ridge'\n")
    return tmp_path


def test_only_the_service_s_config_gets_its_variables_and_its_state(installed):
    (other := installed / "other.yaml").write_text("title: ${TITLE}")
    with pytest.raises(UsageError, match="TITLE is not set"):
        locating.load_by_hand(locating.config_path(other))
    assert locating.load_by_hand(locating.config_path(None)).state_dir.is_relative_to(installed / ".local")
    locating.SERVICE_STATE.mkdir()  # the script that installs a service makes it
    config = locating.load_by_hand(locating.config_path(None))
    assert (config.core.title, config.state_dir) == ("North ridge", installed / "state")


def test_a_command_says_so_when_it_takes_another_config_than_the_service_s(installed, monkeypatch, capsys):
    (home := installed / "home").mkdir()
    (home / "radiobridge.yaml").touch()
    monkeypatch.chdir(home)
    assert locating.config_path(None) == Path("radiobridge.yaml")
    assert f"add -c {locating.SERVICE_CONFIG}" in capsys.readouterr().err


def test_check_warns_of_what_the_service_cannot_use(installed, monkeypatch):
    """Whether a file can be read is left to `make systemd`, which has a real user to try it as."""
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(access, "USER", "root")
    monkeypatch.setattr(access, "HIDDEN", [installed])
    (installed / "secret").write_text("s3cret")
    (path := locating.SERVICE_CONFIG).write_text("state_dir: elsewhere\nsnmp: {communities: [{name: {file: secret}}]}")
    warnings = "\n".join(access.service_warnings(path, locating.load_by_hand(path)))
    assert ("delete the line state_dir" in warnings, f"cannot see {installed}/secret;" in warnings) == (True, True)


def test_an_installation_that_others_cannot_enter_is_pointed_out(tmp_path, monkeypatch, caplog):
    (tmp_path / "venv").mkdir(0o700)
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "venv"))
    service.export_service(ExportRequest(()))
    assert "sudo chmod -R a+rX" in caplog.text


def test_a_user_who_may_not_read_the_service_s_config_is_sent_to_sudo(installed, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(UsageError, match="use sudo"):
        locating.config_path(None)


def test_sudo_writes_state_for_the_service_s_user_and_follows_none_of_that_user_s_links(tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    monkeypatch.setattr(os, "fchown", lambda _, user, group: given.append(user))
    (precious := tmp_path / "precious").write_text("kept")
    state = StateDirectory(tmp_path / "state")
    (state.path / "device-tx1.json.new").symlink_to(precious)
    with pytest.raises(OSError):
        state.save("device-tx1", {})
    state.save("device-tx2", {})
    state.close()
    assert (precious.read_text(), given) == ("kept", [os.getuid()])


@pytest.mark.parametrize(("name", "warned"), [("radiobridge.yaml", True), ("other.yaml", False)])
async def test_reload_says_that_it_did_not_take_the_service_s_changed_variables(installed, name, warned):
    (path := installed / name).write_text("state_dir: state")
    os.utime(installed / "environment", (0, 0))
    file = ConfigFile(path, [])
    async with Bridge(file.at_start()) as bridge:
        assert (await file.reload(bridge), bridge.config.warnings) == ("", ())
        (installed / "environment").write_text("TITLE='South ridge'\n")
        assert await file.reload(bridge) == ""
        assert ("systemctl restart radiobridge" in "".join(bridge.config.warnings)) == warned
