"""A message about a mistake says what to write instead."""

import pytest

from bridge.config.document import ConfigError
from bridge.config.load import build_config
from tests.support.programs import RADIOBRIDGE, run

TX = {"type": "sti_rfi", "url": "/dev/ttyUSB0"}


def device(**given):
    return {"devices": {"tx1": TX | given}}


def rule(point):
    return device() | {"alarms": {"high": {"point": point, "above": 2}}}


@pytest.mark.parametrize(
    ("config", "pointer"),
    [
        (device(baud=9600), "did you mean serial.baud?"),
        (device(Baudrate=9600), "did you mean serial.baud?"),
        (device(stop_bits=2), "did you mean serial.stop_bits?"),
        (device(type="ups", url="snmp://192.0.2.1", auth_password="x"), "did you mean user.auth_password?"),
        (device(host="192.0.2.1"), "the link goes in url"),
        (device(alarms={"a": {}}), "rules go under alarms at the top"),
        (device(type="c25"), "did you mean cimarron_c25?"),
        (device(url="192.0.2.1:4001"), "write tcp://192.0.2.1:4001"),
        (device(url="192.0.2.1"), "write tcp://192.0.2.1:PORT"),
        (device(url=" moxa.example:4001"), "write tcp://moxa.example:4001"),
        (device(url="[2001:db8::1]:4001"), "write tcp://[2001:db8::1]:4001"),
        (device(type="uniden_sds", url="192.0.2.1:50536"), "write udp://192.0.2.1:50536"),
        (device(type="ups", url="192.0.2.1"), "write snmp://192.0.2.1 "),
        (device(type="epever_tracer", url="192.0.2.1:502"), "write modbus://192.0.2.1:502 (it also takes tcp://"),
        (device(type="RFI-148"), "did you mean sti_rfi?"),
        ({"rules": {}}, "did you mean alarms?"),
        ({"name": "North Ridge"}, "goes in title"),
        (rule("vswr"), "did you mean isolator_vswr?"),
        (rule("VSWR"), "did you mean isolator_vswr?"),
        (rule("power"), "forward_power, power_foldback, power_setpoint or reverse_power?"),
        (rule("forward_powr"), "did you mean forward_power?"),
        ({"mqtt": {"url": "mqtts://broker.example", "ca": "ca.pem"}}, "did you mean tls.ca?"),
        ({"snmp": {"community": "x"}}, "did you mean communities?"),
        ({"notify": {"office": {"to": "noc@example.org"}}}, "did you mean email.to?"),
    ],
)
def test_a_config(config, pointer):
    with pytest.raises(ConfigError) as refusal:
        build_config(config)
    assert pointer in str(refusal.value)


def test_a_file_that_is_named_like_an_address_is_still_a_port(tmp_path):
    (tmp_path / "192.0.2.1").touch()
    assert build_config(device(url="192.0.2.1"), folder=tmp_path).devices["tx1"].settings.url.scheme == "serial"


async def test_poll():
    status, output = await run(RADIOBRIDGE, "poll", "sti_rfi", "127.0.0.1:1", "--set", "baud=9600")
    assert (status, "write tcp://127.0.0.1:1" in output, "serial.baud?" in output) == (2, True, True)
