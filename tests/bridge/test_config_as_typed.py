"""Values as people type them, through the command line."""

import asyncio
import re

import pytest

from bridge.config.load import load_config
from tests.support.programs import RADIOBRIDGE, ROOT, SimulatorProcess, free_port, run
from tests.support.typed_config import check
from tests.support.waiting import until

DEVICE = "devices:\n  tx:\n    type: sti_rfi\n    url: {}\n".format
TX = DEVICE("tcp://127.0.0.1:1")
MQTT = "mqtt:\n  url: mqtt://127.0.0.1\n  username: site\n"
COMMUNITY = "snmp:\n  communities:\n    - "
RULE = TX + "alarms:\n  weak:\n    point: forward_power\n    below: 80\n"


async def test_padded_address_reaches_the_device_that_the_front_panel_means():
    port = free_port()
    async with SimulatorProcess("sti_rfi", f"tcp://127.000.000.010:{port}") as simulator:
        assert f"on tcp://127.0.0.10:{port}" in simulator.output
        _, writer = await asyncio.open_connection("127.0.0.10", port)
        writer.close()
        status, output = await run(RADIOBRIDGE, "poll", "sti_rfi", f"tcp://127.000.000.010:{port}")
    assert status == 0, output


async def test_short_address_on_the_command_line_gets_a_warning():
    url = f"tcp://127.1:{free_port()}"
    async with SimulatorProcess("sti_rfi", url) as simulator:
        status, output = await run(RADIOBRIDGE, "poll", "sti_rfi", url)
        assert "127.1 is read as 127.0.0.1" in simulator.output
    assert (status, "warning: url: 127.1 is read as 127.0.0.1" in output) == (0, True), output


def test_padded_addresses_are_decimal_in_every_section(tmp_path):
    (tmp_path / "site.yaml").write_text(
        DEVICE("rfc2217://127.000.000.010:1")
        + "mqtt: {url: 'mqtt://127.0.0.011'}\nhttp: {listen: '127.0.0.012:1'}\n"
        + "snmp:\n  listen: ['127.0.0.019:1', '[::ffff:127.0.0.014]:1']\n"
        + "  communities: [{name: a, networks: [010.001.000.000/255.255.000.000, 127.0.0.015]}]\n"
        + "  targets: [{address: 127.0.0.016, community: a}]\n"
    )
    config = load_config(tmp_path / "site.yaml")
    mqtt, http, snmp = (config.sections[key] for key in ("mqtt", "http", "snmp"))
    endpoints = [config.devices["tx"].settings.url.endpoint, mqtt.url.endpoint, http.listen, snmp.targets[0].address]
    assert [endpoint.host for endpoint in endpoints] == ["127.0.0.10", "127.0.0.11", "127.0.0.12", "127.0.0.16"]
    assert [endpoint.host for endpoint in snmp.listen] == ["127.0.0.19", "::ffff:127.0.0.14"]
    assert list(map(str, snmp.communities[0].networks)) == ["10.1.0.0/16", "127.0.0.15/32"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (DEVICE("tcp://127.0.0.010:1"), "4: warning: devices.tx.url: 127.0.0.010 is read as 127.0.0.10"),
        (DEVICE("tcp://127.0.10:1"), "4: warning: devices.tx.url: 127.0.10 is read as 127.0.0.10"),
        (DEVICE("tcp://0x7f.0.0.1:1"), "4: warning: devices.tx.url: 0x7f.0.0.1 is read as 127.0.0.1"),
        (DEVICE("tcp://2130706433:1"), "4: warning: devices.tx.url: 2130706433 is read as 127.0.0.1"),
        (DEVICE("tcp://127.0.0.300:1"), "4: warning: devices.tx.url: 127.0.0.300 is not an IPv4 address"),
        (DEVICE("ttyUSB0"), "4: warning: devices.tx.url: this is read as a serial port in the config's folder"),
        ("snmp:\n  listen: 0:1161\n  communities: [{name: x}]\n", "2: warning: snmp.listen: 0 is read as 0.0.0.0"),
        ("snmp:\n  targets:\n    - {address: '127.1', community: a}", "3: warning: snmp.targets[0].address: 127.1 is"),
        (MQTT + "  password: \u201chunter2\u201d", "4: warning: mqtt.password: the curly quotes are part of the value"),
        (COMMUNITY + "name: \u2018hunter2\u2019", "3: warning: snmp.communities[0].name: the curly quotes"),
        (MQTT + "  password: $hunter2", "4: warning: mqtt.password: this is taken as it stands; a variable is written"),
        (MQTT + "  password: '%hunter2%'", "4: warning: mqtt.password: this is taken as it stands"),
        (MQTT + "  password: ${X:-hunter2}", "4: warning: mqtt.password: this is taken as it stands"),
        (MQTT + "    password:hunter2", "3: warning: mqtt.username: another key has run into this value"),
        (MQTT + "  password:", "4: warning: mqtt.password: this has no value"),
        (TX + "    limits:\n      power_setpoint:\n        max:", "7: warning: devices.tx.limits.power_setpoint.max: "),
        (TX + "    limits:\n      power_setpoint:", "6: warning: devices.tx.limits.power_setpoint: this has no value"),
        (TX + "    limits:", "5: warning: devices.tx.limits: this has no value"),
        (COMMUNITY + "name: a\n      networks:", "4: warning: snmp.communities[0].networks: this has no value"),
        (COMMUNITY + "{name: a, networks: []}", "3: warning: snmp.communities[0].networks: this has no value"),
        (RULE + "    device:", "9: warning: alarms.weak.device: this has no value"),
        (RULE + "    when:", "9: warning: alarms.weak.when: this has no value"),
        (RULE + "    clear:", "9: warning: alarms.weak.clear: this has no value"),
    ],
    ids=lambda text: text[-30:],
)
def test_doubtful_value_still_loads_and_check_names_the_cause(tmp_path, text, expected):
    status, lines = check(tmp_path, text)
    assert (status, len(lines), lines[0].startswith(expected)) == (0, 2, True), lines
    assert "hunter2" not in lines[0]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("COM3", "Windows"),
        (r"\\.\com12", "Windows"),
        ("127.0.0.10", "tcp://HOST:PORT"),
        ("127.000.000.010", "tcp://HOST:PORT"),
    ],
)
def test_url_that_could_never_work_is_refused_unless_a_port_has_that_name(tmp_path, url, expected):
    status, (line,) = check(tmp_path, DEVICE(url))
    assert (status, line.startswith("4: devices.tx.url: "), expected in line) == (2, True, True), line
    (tmp_path / url).symlink_to("unplugged")
    assert check(tmp_path, DEVICE(url))[0] == 0


def test_sound_configs_get_no_warning(tmp_path, monkeypatch):
    for name in ("SNMP_COMMUNITY", "SNMP_AUTH", "SNMP_PRIVACY", "MQTT_PASSWORD"):
        monkeypatch.setenv(name, "$ecret_enough")
    assert load_config(ROOT / "config/radiobridge.yaml").warnings == ()
    assert len(check(tmp_path, DEVICE("tcp://127.000.000.001:1") + "    interval:\nhttp:\n")[1]) == 1


@pytest.mark.parametrize(
    "text",
    [
        COMMUNITY + "{name:swordfish}",
        COMMUNITY + "{name swordfish}",
        COMMUNITY + "{name=swordfish}",
        COMMUNITY + "{name: a,swordfish}",
        COMMUNITY + "{swordfish}",
        COMMUNITY + "swordfish: rw",
        COMMUNITY + "name:swordfish",
        COMMUNITY + "{name:swordfish, name:swordfish}",
        COMMUNITY + "name: {swordfish: 1, swordfish: 2}",
        COMMUNITY + "name: &swordfish\n    - name: &swordfish",
        "snmp:\n  communities:\n    swordfish: ${NOT_SET_ANYWHERE}",
        "snpm:\n  communities:\n    swordfish: !x",
        MQTT + "  password:swordfish\n",
        MQTT + "  password:swordfish: x\n",
        MQTT + "  swordfish:\n",
        MQTT + "password:swordfish: x\n",
        MQTT + "  tls:\n    certificate: a.pem\n      key_password:swordfish\n",
        "devices:\n  tx: {type: sti_rfi, url: /dev/null, password:swordfish}",
    ],
    ids=lambda text: text[-40:],
)
@pytest.mark.filterwarnings("error")
def test_secret_in_the_wrong_place_is_never_printed(tmp_path, text):
    status, lines = check(tmp_path, text)
    assert (status, "swordfish" in "".join(lines)) == (2, False), lines


def test_missing_space_and_misspelt_key_are_still_named_beside_secrets(tmp_path):
    assert "3: snmp.communities[0]: put a colon and a space after name" in check(tmp_path, COMMUNITY + "{name:x}")[1]
    assert check(tmp_path, MQTT + "  pasword: x")[1] == ["4: mqtt.pasword: unknown key; did you mean password?"]


async def test_password_that_ran_into_the_username_is_not_logged(site, caplog):
    async def refuse(reader, writer):
        await reader.read(1000)
        writer.write(b"\x20\x02\x00\x05")  # CONNACK: not authorized
        writer.close()

    async with await asyncio.start_server(refuse, "127.0.0.1", port := free_port()):
        await site.start(mqtt={"url": f"mqtt://127.0.0.1:{port}", "protocol": "3.1.1", "username": "a password:hush"})
        await until(lambda: "refused the user" in caplog.text)
    assert "hush" not in caplog.text


PHONE = "  phone:\n    apprise: json://127.0.0.1\n"


@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("http:\n  listen: 9825\n\n# notify:  # who is told\n" + PHONE, 4),
        ("http:\n  listen: 9825\n#notify:\n\n#   office:\n#     email:\n" + PHONE, 3),
        ("snmp:\n  communities: [{name: a}]\n# mqtt:\n  url: mqtt://127.0.0.1\n", 3),
        (TX + "    # serial:\n      # parity: none\n    baudrat: 1\n", None),
        ("# notify:\nhttp:\n  listen: 9825\n" + PHONE, None),
        ("http:\n  listen: 9825\n# note: for the night shift\n" + PHONE, None),
    ],
)
def test_unknown_key_points_to_a_heading_above_it_that_is_still_a_comment(tmp_path, text, heading):
    status, [line] = check(tmp_path, text)
    assert (status, "unknown key" in line) == (2, True)
    assert re.findall(r"take the # off line (\d+)", line) == ([str(heading)] if heading else [])
