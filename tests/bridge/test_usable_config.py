"""A config with mistakes runs as far as it safely can."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.config.document import ConfigError
from bridge.config.load import load_config
from bridge.config.usable import load_usable_config
from bridge.service import Bridge
from tests.support.typed_config import check
from tests.support.waiting import until

GOOD = """\
name: hilltop
state_dir: state
journal: {max_age: 7d, max_size: 1MB}
commands: {rate: 5}
devices:
  tx:
    type: sti_rfi
    url: tcp://127.0.0.1:1
    interval: 9
    allow: [power_setpoint, clear_faults]
    limits:
      power_setpoint: {max: 110}
  ani:
    type: cimarron_c25
    url: tcp://127.0.0.1:2
    aliases: units.csv
    messages: messages.csv
    probe: false
alarms:
  weak:
    point: forward_power
    below: 80
    device: tx
    when: {point: transmitting, is: true}
    text: Weak
  device_down: {device: [tx, ani], severity: critical}
snmp:
  communities:
    - name: first
      networks: 127.0.0.0/8
    - {name: second, networks: 127.0.0.1}
  users:
    - {name: noc, auth: sha512, auth_password: long-enough, privacy: none}
  targets:
    - {address: "127.0.0.1:3", user: noc}
    - {address: "127.0.0.1:4", community: traps}
mqtt:
  url: mqtts://127.0.0.1:5
  keepalive: 20
hub:
  sites: north
http:
"""
ALLOW = {"allow power_setpoint", "allow clear_faults"}
TX = {"tx", "limit", "rule weak", *ALLOW}
MQTT = {"mqtt", "hub"}
ASKERS = {"community first", "community second", "user noc", "target 3"}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "units.csv").write_text("300,ENGINE 3\n412,ENGINE 4\n")
    (tmp_path / "messages.csv").write_text("M0146,1,AT BASE,0\n")

    def load(text):
        (tmp_path / "site.yaml").write_text(text)
        return load_usable_config(tmp_path / "site.yaml")

    return load


def parts(config):
    found = {*config.devices, *config.sections, *(f"alarm {key}" for key in config.alarms)}
    found |= {f"rule {rule.key}" for rules in config.rules.values() for rule in rules}
    assert {exporter.section for exporter in config.exporters} == set(config.sections)
    assert set(config.rules) == set(config.devices)
    if tx := config.devices.get("tx"):
        found |= {f"allow {key}" for key in tx.settings.allow} | ({"limit"} if tx.settings.limits else set())
    if ani := config.devices.get("ani"):
        found |= {f"unit {unit}" for unit in ani.settings.aliases.units} | ({"probe"} if ani.settings.probe else set())
    if snmp := config.sections.get("snmp"):
        found |= {f"community {community.name.get_secret_value()}" for community in snmp.communities}
        found |= {f"user {user.name}" for user in snmp.users} | {f"target {t.address.port}" for t in snmp.targets}
    return found


def test_good_config_is_the_same_as_for_check(load, tmp_path):
    usable, strict = load(GOOD), load_config(tmp_path / "site.yaml")
    assert (usable.core, usable.devices, usable.sections) == (strict.core, strict.devices, strict.sections)
    assert (usable.alarms, usable.rejected, usable.warnings) == (strict.alarms, (), ())


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        ("http:", "http:\ncolour: red", set()),
        ("http:", "htpp:\n  listen: 1", {"http"}),
        ("http:", "http:\n  listen: nowhere", {"http"}),
        ("http:", "http:\nnmae: other", set()),
        ("http:", "http:\nallow: all", set()),
        ("commands: {rate: 5}", "commands: fast", set()),
        ("interval: 9", "intervall: 9", set()),
        ("interval: 9", "interval: soon", set()),
        ("interval: 9", "colour: red", set()),
        ("interval: 9", "serial: {buad: 1200}", set()),
        ("interval: 9", "serial: {baud: fast}", TX),
        ("interval: 9", "read_only: true", ALLOW),
        ("interval: 9", "url: tcp://127.0.0.1:9", ALLOW),
        ("sti_rfi", "sti", TX),
        ("tcp://127.0.0.1:1", "COM3", TX),
        ("tcp://127.0.0.1:1", "tcp://127.0.0.1${NOT_SET_ANYWHERE}:1", TX),
        ("  tx:", "  TX:", TX | {"alarm weak", "alarm device_down"}),
        ("clear_faults]", "clear_fualts]", {"allow clear_faults"}),
        ("limits:", "limts:", ALLOW | {"limit"}),
        ("limits:", "bounds:", ALLOW | {"limit"}),
        ("    limits:", "  limits:", ALLOW | {"limit"}),
        ("    limits:", "    serial:\n     limits:", ALLOW | {"limit"}),
        ("      power_setpoint:", "    power_setpoint:", ALLOW | {"limit"}),
        ("      power_setpoint:", "  power_setpoint:", ALLOW | {"limit"}),
        ("http:", "http:\nlimits: {power_setpoint: {max: 1}}", ALLOW),
        ("      power_setpoint: {max: 110}", "    power_setpoint: low", ALLOW | {"limit"}),
        ("      power_setpoint: {max: 110}", "  power_setpoint:{max: 110}", ALLOW | {"limit"}),
        ("      power_setpoint: {max: 110}", "  power_setpoint: 110", ALLOW | {"limit"}),
        ("{max: 110}", "{max: 110W}", ALLOW | {"limit"}),
        ("{max: 110}", "{mx: 110}", ALLOW | {"limit"}),
        ("{max: 110}", "{max:110}", ALLOW | {"limit"}),
        ("{max: 110}", "{max: 110, max: 50}", ALLOW | {"limit"}),
        ("{max: 110}", '{max: "11${NOT_SET_ANYWHERE}0"}', ALLOW | {"limit"}),
        ("probe: false", "prob: false", set()),
        ("probe: false", "probe: never", set()),
        ("units.csv", "missing.csv", {"unit 300", "unit 412"}),
        ("messages.csv", "missing.csv", set()),
        ("below: 80", "below: low", {"alarm weak", "rule weak"}),
        ("device: tx", "devcie: tx", {"alarm weak", "rule weak"}),
        (
            "    device: tx\n    when: {point: transmitting, is: true}\n    text: Weak",
            "  device: tx",
            {"alarm weak", "rule weak"},
        ),
        ("when:", "only_if:", {"alarm weak", "rule weak"}),
        ("transmitting", "sending", {"alarm weak", "rule weak"}),
        ("text:", "txet:", set()),
        ("127.0.0.0/8", "127.0.0.0/88", {"community first"}),
        ("127.0.0.0/8", "[127.0.0.0/8, noc]", {"community first"}),
        ("      networks:", "      source:", {"community first"}),
        ("community: traps", "community: traps, source: eth0", set()),
        ("community: traps", "community: traps, source: '::1'", set()),
        ("      networks:", "    - networks:", {"community first"}),
        ("      networks: 127.0.0.0/8", "      networks: 127.0.0.0/8\n      comment: NOC", set()),
        ("  users:", "  networks: 127.0.0.1\n  users:", ASKERS),
        ("name: first", "name: ${NOT_SET_ANYWHERE}x", {"community first"}),
        ("long-enough", "short", {"user noc", "target 3"}),
        ("auth: sha512", "auht: sha512", {"user noc", "target 3"}),
        ("user: noc", "user: nok", {"target 3"}),
        ("127.0.0.1:4", "127.0.0.1:x", {"target 4"}),
        ("community: traps", "community: traps, infrom: true", set()),
        ("  users:", "  contcat: me\n  users:", set()),
        ("keepalive: 20", "qos: 1", set()),
        ("keepalive: 20", "keepalive: soon", set()),
        ("keepalive: 20", "tls: {ca: missing.pem}", MQTT),
        ("keepalive: 20", "tls: {cafile: ca.pem}", MQTT),
        ("keepalive: 20", "tsl: {ca: ca.pem}", MQTT),
        ("keepalive: 20", "ca: ca.pem", MQTT),
        ("keepalive: 20", "ssl: true", MQTT),
        ("  keepalive: 20", "tls: {ca: ca.pem}", MQTT),
        ("sites:", "stes:", {"hub"}),
    ],
)
def test_mistake_costs_the_least_that_is_safe(load, tmp_path, old, new, lost):
    whole, text = parts(load(GOOD)), GOOD.replace(old, new, 1)
    config = load(text)
    assert (whole - parts(config), parts(config) - whole) == (lost, set())
    status, lines = check(tmp_path, text)
    assert status == 2
    assert set(lines) <= {line.removeprefix(f"{tmp_path}/site.yaml:") for line in config.rejected}


def test_bad_journal_setting_falls_to_its_default(load):
    journal = load(GOOD.replace("7d", "a week")).core.journal
    assert (journal.max_age, journal.max_size) == (90 * 86400, 1_000_000)


def test_losing_a_community_does_not_uncover_a_stronger_one_of_its_name(load):
    text = GOOD.replace("127.0.0.0/8", "noc").replace("{name: second, networks: 127.0.0.1}", "{name: first, write: on}")
    assert load(text).sections["snmp"].communities == ()


def test_radio_with_broken_opcodes_only_listens(load):
    text = "devices:\n  a: {type: johnson_9800, url: /dev/null, allow: group_id, opcodes: {ack: 1}}"
    settings = load(text).devices["a"].settings
    assert (settings.opcodes, settings.allow) == (None, ())


def test_of_two_meanings_for_a_message_the_emergency_is_kept(load, tmp_path):
    (tmp_path / "messages.csv").write_text("M0146,1,AT BASE,0\nM0146,1,HELP,2\nM0246,2,LUNCH\nM0346,3,HOME,0\n")
    config = load(GOOD)
    payloads = config.devices["ani"].settings.messages.payloads
    assert {key: message.critical for key, message in payloads.items()} == {"M0146": True, "M0346": False}
    assert len(config.rejected) == 2


@pytest.mark.parametrize(
    "text",
    [
        "",
        "devices: [",
        "devices:\n  tx: {type: sti}",
        GOOD.replace("hilltop", "Hill Top"),
        GOOD.replace("name: hilltop", "nmae: hilltop"),
        GOOD.replace("name: hilltop", "site_name: hilltop"),
        GOOD.replace("state_dir", "state-directory"),
        GOOD.replace("state_dir: state", "state_dir: ${NOT_SET_ANYWHERE}/state"),
        GOOD.replace("state_dir: state\n", "") + "  state_dir: state",
        GOOD + "name: other",
    ],
    ids=range(10),
)
def test_config_with_no_identity_or_nothing_to_run_is_refused(load, text):
    with pytest.raises(ConfigError):
        load(text)


@pytest.mark.parametrize(("table", "alias"), [("1.00E+10,RUINED\n300,ENGINE 3\n", "ENGINE 3"), ("", None)])
async def test_emergency_is_heard_whatever_the_state_of_the_unit_table(site, load, tmp_path, table, alias):
    c25 = await site.add("cimarron_c25")
    (tmp_path / "units.csv").write_text(table)
    config = load(f"state_dir: s\ndevices:\n  dev: {{type: cimarron_c25, url: '{c25.server.url}', aliases: units.csv}}")
    assert len(config.rejected) == 1
    site.bridge = await Bridge(config).__aenter__()
    await until(lambda: c25.device.up)
    c25.simulator.play("emergency 300")
    (event,) = await until(lambda: c25.events("emergency"))
    assert (event["unit_id"], event.get("alias")) == ("300", alias)


SLIPS = [
    lambda line: line if "- " in line else line + "\n" + line,  # a second list entry would be no mistake
    lambda line: line[2:],
    lambda line: "  " + line,
    lambda line: line.replace(": ", ":", 1),
    lambda line: line.replace(":", "x:", 1),
    lambda line: line.partition(":")[0] + ": [[a], {b: c}]",
    lambda line: line.partition(":")[0] + ": x",
]


@given(st.lists(st.tuples(st.integers(2, GOOD.count("\n") - 1), st.sampled_from(SLIPS)), min_size=1, max_size=3))
def test_no_slips_widen_access(load, slips):
    lines = GOOD.splitlines()
    for number, slip in slips:
        lines[number] = slip(lines[number])
    try:
        config = load("\n".join(lines))
    except ConfigError:
        return
    if (tx := config.devices.get("tx")) and "power_setpoint" in tx.settings.allow:
        assert tx.settings.limits["power_setpoint"].max == 110
    if snmp := config.sections.get("snmp"):
        assert all(community.networks for community in snmp.communities)


def test_a_mistake_in_history_stops_the_recording_rather_than_let_a_default_delete_any(tmp_path):
    (tmp_path / "site.yaml").write_text("http:\nhistory: {hours_for: 5y, max_size: 2GB}")
    config = load_usable_config(tmp_path / "site.yaml")
    assert (config.core.history.enabled, len(config.rejected)) == (False, 1)
