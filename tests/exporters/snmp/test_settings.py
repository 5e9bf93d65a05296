"""The config's `snmp` section."""

import re

import pytest

from bridge.config.document import ConfigError
from bridge.config.fields import Endpoint
from bridge.config.load import load_config
from tests.exporters.snmp.rig import NOC
from tests.manual.pages import examples
from tests.support.programs import ROOT

TARGET = {"address": "192.0.2.1", "community": "hunter2"}


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ({}, "there is no default community"),
        ({"communities": [{"name": "hunter2" * 40}]}, "1 to 255 bytes"),
        ({"communities": [{"name": "hunter2", "networks": "noc"}]}, "expected an address or a network"),
        ({"users": [NOC | {"auth_password": "hunter2"}]}, "8 to 1024 bytes"),
        ({"users": [NOC | {"auth": "md5"}]}, "sha256"),
        ({"users": [NOC | {"privacy": "des"}]}, "aes128"),
        ({"users": [NOC | {"privacy": "none"}]}, "either a privacy_password or privacy: none"),
        ({"users": [NOC | {"privacy_password": None}]}, "either a privacy_password or privacy: none"),
        ({"users": [NOC, NOC]}, "two users are named noc"),
        ({"targets": [{"address": "192.0.2.1"}]}, "either a community or a user"),
        ({"targets": [TARGET | {"version": 1, "inform": True}]}, "version 1 has no informs"),
        ({"targets": [TARGET | {"version": 3}]}, "version 3 goes with a user"),
        ({"targets": [TARGET | {"address": "192.0.2.1:0"}]}, "port cannot be 0"),
        ({"users": [NOC], "targets": [{"address": "192.0.2.1", "user": "nok"}]}, "is not in users; .*noc"),
        ({"users": [NOC], "enterprise": "1.3.6.1.2.1"}, "expected your enterprise number"),
        ({"users": [NOC], "engine_id": "0000000000"}, "5 to 32 bytes in hexadecimal"),
        ({"users": [NOC], "max_response": 483}, "484"),
        ({"targets": [TARGET | {"source": "eth0"}]}, "expected one of this machine's addresses"),
        ({"targets": [TARGET | {"source": "192.0.2.7:161"}]}, "with no port"),
        ({"targets": [TARGET | {"source": "2001:db8::7"}]}, "one is IPv4 and the other IPv6"),
    ],
)
def test_mistake_is_named_and_shows_no_secret(site, section, complaint):
    with pytest.raises(ConfigError, match=complaint) as error:
        site.build(snmp=section)
    assert not re.search("hunter2|-secret", str(error.value))


def test_defaults_are_loopback_read_only_and_the_strong_protocols(site):
    user = {key: value for key, value in NOC.items() if key != "write"}
    settings = site.build(snmp={"communities": [{"name": "x"}], "users": [user], "targets": [TARGET]}).sections["snmp"]
    assert settings.listen == (Endpoint("127.0.0.1", 1161),)
    assert (settings.communities[0].write, settings.users[0].write) == (False, False)
    assert (settings.users[0].auth, settings.users[0].privacy) == ("sha256", "aes128")
    assert settings.targets[0].address == Endpoint("192.0.2.1", 162)


def test_protocols_may_be_spelled_as_net_snmp_does(site):
    (user,) = site.build(snmp={"users": [NOC | {"auth": "SHA", "privacy": "AES-256"}]}).sections["snmp"].users
    assert (user.auth, user.privacy) == ("sha1", "aes256")
    assert site.build(snmp={"users": [NOC | {"privacy": "AES-192-C"}]}).sections["snmp"].users[0].privacy == "aes192c"


def test_manual_has_a_valid_example_with_the_protocols_that_its_commands_use(tmp_path, monkeypatch):
    page = (source := ROOT / "docs/reference/snmp.md").read_text()
    for name in re.findall(r"\$\{(\w+)\}", page):
        monkeypatch.setenv(name, "long-enough")
    (path := tmp_path / "site.yaml").write_text("name: hilltop\n" + examples(source, "yaml")[0])
    (user,) = load_config(path).sections["snmp"].users
    assert (user.auth, user.privacy) == ("sha256", "aes128")
    assert f"-u {user.name} -a SHA-256 -A $SNMP_AUTH -x AES " in page
