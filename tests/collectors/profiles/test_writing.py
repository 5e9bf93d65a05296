"""Writing a profile, checking it, and editing it under a running bridge."""

import json
import sys

import jsonschema
import pytest
from ruamel.yaml import YAML

from bridge.config.document import ConfigError
from bridge.config.load import load_config
from bridge.config.usable import load_usable_config
from collectors.profiles.library import SHIPPED
from tests.collectors.profiles.support import Watched, poll_json, save
from tests.support.equipment import Snmpd
from tests.support.programs import RADIOBRIDGE, ROOT, SimulatorProcess, free_port, run
from tests.support.waiting import until

BASE = "1.3.6.1.4.1.32473.9"
PLANT = f"""\
title: Test plant
protocol: snmp
base: {BASE}
identity: {{model: .1.0}}
points:
  battery_voltage: {{at: .3.0, scale: 0.01, valid: [0, 100], main: true}}
  load_current: {{at: .4.0, scale: {{by: .5.0, 0: 1, 1: 0.1}}, absent: [65535]}}
  battery_temperature: {{at: .6.0, when: {{at: .7.0, is_not: 4}}}}
alarms:
  mains_failed: {{at: .8.0, is: 2, severity: major}}
  battery_low: {{point: battery_voltage, below: 46, clear: 48}}
"""
SITE = "profiles: profiles\ndevices:\n  plant: {type: plant, url: 'snmp://127.0.0.1:1', community: hush}\n"


@pytest.fixture
def write(tmp_path):
    (tmp_path / "profiles").mkdir()

    def write(profile=PLANT, site=SITE, name="plant.yaml"):
        (tmp_path / "profiles" / name).write_bytes(profile.encode() if isinstance(profile, str) else profile)
        (tmp_path / "site.yaml").write_text(site)
        return tmp_path / "site.yaml"

    return write


def mistakes(path):
    with pytest.raises(ConfigError) as error:
        load_config(path)
    return str(error.value).replace(f"{path.parent}/", "").splitlines()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("scale: 0.01", "scael: 0.01", "6: points.battery_voltage.scael: unknown key; did you mean scale?"),
        (
            "load_current",
            "load_curent",
            "7: points.load_curent: a point's key ends in a metric; did you mean load_current?",
        ),
        (
            "battery_temperature",
            "battery_temp",
            "8: points.battery_temp: a point's key ends in a metric; did you mean battery_temperature?",
        ),
        ("protocol", "protocl", "2: protocl: unknown key; did you mean protocol?"),
        ("snmp", "snmpv2", "2: protocol: expected 'snmp', 'modbus' or 'lines'"),
        ("points", "pionts", "5: pionts: unknown key; did you mean points?"),
        (".3.0", "battVolts.0", "6: points.battery_voltage.at: expected an OID in numbers"),
        (f"base: {BASE}\n", "\n", "6: points.battery_voltage.at: expected a whole OID"),
        ("0.01", "'0,01'", "6: points.battery_voltage.scale: expected a number such as 0.1"),
        ("0.01", "raw / 100", "6: points.battery_voltage.scale: expected a number such as 0.1"),
        ("[0, 100]", "[100, 0]", "6: points.battery_voltage.valid: expected the lowest value and then"),
        ("main: true", "as: s16", "6: points.battery_voltage.as: this is for input and holding registers"),
        ("main: true", "map: {1: bulk}", "6: points.battery_voltage.map: this is for a choice, and voltage is not one"),
        ("by: .5.0, ", "", "7: points.load_current.scale: expected an address, and a scale for each"),
        (", is_not: 4", "", "8: points.battery_temperature.when: give exactly one of is, is_not, above and below"),
        ("mains_failed", "emergency", "10: alarms.emergency: the bridge has its own use for this key"),
        (
            "point: battery_voltage",
            "point: battery_volt",
            "11: alarms.battery_low.point: the profile has no such point; did you mean battery_voltage?",
        ),
        ("clear: 48", "clear: 40", "11: alarms.battery_low: clear must lie on the healthy side"),
        ("title: Test plant", "ask: {send: X, expect: Y}", "1: ask: this is for the protocol lines"),
        ("Test plant", "!!python/object/apply:os.system [id]", "1: title: expected a valid string"),
        ("  load_current", "\tload_current", "7: a tab"),
    ],
)
def test_a_mistake_is_given_with_its_file_its_line_and_the_nearest_valid_word(write, right, wrong, message):
    found = mistakes(write(PLANT.replace(right, wrong, 1)))
    assert any(line.startswith(f"profiles/plant.yaml:{message}") for line in found), found
    assert len(found) == len(set(found))


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (
            "type: modbus, url: 'modbus://h', points: {voltage: {at: inptu 3}}",
            "x.points.voltage.at: unknown table; did you mean input?",
        ),
        ("type: modbus, url: 'modbus://h', points: {voltage: {at: holding 400001}}", "the numbers end at 65535"),
        (
            "type: modbus, url: 'modbus://h', points: {voltage: {at: coil 1, as: s16}}",
            "x.points.voltage.as: this is for input",
        ),
        (
            "type: modbus, url: 'modbus://h', points: {contact: {at: input 1, bits: 16}}",
            "the bits of this value are 0 to 15",
        ),
        ("type: modbus, url: /dev/ttyS8, points: {contact: {at: input 1, as: s16, is: 0xFFFF}}", "never 65535"),
        ("type: modbus, url: /dev/ttyS8, points: {current: {at: input 1, absent: -1}}", "0 to 65535, never -1"),
        ("type: modbus, url: /dev/ttyS8, unit: 0", "x.unit: on a serial bus 0 means every unit"),
        ("type: modbus, url: /dev/ttyS9, serial: {baud: 115200}", "x.unit: solar is unit 1 of this bus already"),
        ("type: modbus, url: /dev/ttyS9, unit: 2", "x.serial: solar runs this bus at 115200 baud"),
        ("type: gme_cm, url: /dev/ttyS9", "x.url: solar uses this port already"),
        ("type: gme_cm, url: 'snmp://h'", "x.url: this type of device is reached by a serial path or tcp://"),
        ("type: ups, url: /dev/ttyS8", "x.url: this type of device is reached by snmp://"),
        ("type: ups, url: 'snmp://h', version: 3", "version 3 goes with a user"),
        ("type: usp, url: 'snmp://h'", "x.type: unknown type; did you mean ups?"),
        (
            "type: plant, url: 'snmp://h'",
            "x.type: unknown type; to use profiles/plant.yaml, add the line `profiles: profiles`",
        ),
        ("type: lines, url: /dev/ttyS8, ask: {send: 'V?\\r', expect: '{v}'}", "put it in double quotes"),
        (
            "type: lines, url: /dev/ttyS8, ask: {send: V, expect: '{vout}'}, points: {voltage: {at: vot}}",
            "no expect has the field {vot}; did you mean vout?",
        ),
    ],
)
def test_a_mistake_in_a_device_is_given_with_its_line(write, device, message):
    (line,) = mistakes(write(site=f"devices:\n  solar: {{type: epever_tracer, url: /dev/ttyS9}}\n  x: {{{device}}}\n"))
    assert line.startswith("site.yaml:3: devices.x")
    assert message in line


@pytest.mark.parametrize(
    "keys",
    [
        "community:hush",
        "community: a,hush",
        "community: [hush]",
        "hush",
        "user: {name: a, auth_password: hush}",
        "user: {name: a, auth_password: abcdefgh,hush}",
        "user: hush",
        "community: a, user: hush",
    ],
)
def test_no_mistake_shows_a_secret(write, keys):
    assert "hush" not in " ".join(mistakes(write(site=SITE.replace("community: hush", keys))))
    assert "hush" not in " ".join(mistakes(write(site=SITE.replace("127.0.0.1", "hush@host"))))


def test_a_profile_cannot_read_the_environment_and_its_size_is_limited(write, monkeypatch):
    monkeypatch.setenv("SECRET", "hush")
    assert (
        load_config(write(PLANT.replace("Test plant", "${SECRET}"))).devices["plant"].family.catalogue.title
        == "${SECRET}"
    )
    assert mistakes(write(PLANT + "#" * 65536)) == ["profiles/plant.yaml is larger than the limit of 64 KiB"]
    many = "protocol: modbus\npoints:\n" + "".join(f"  p{n}_voltage: {{at: input {n}}}\n" for n in range(501))
    assert "at most 500 items" in mistakes(write(many))[0]
    copies = "".join(f"  p{n}_voltage: *many\n" for n in range(400))
    wide = f"protocol: snmp\npoints:\n  voltage: &many {dict.fromkeys(range(180), 1)}\n{copies}"
    assert "the limits are" in mistakes(write(wide))[0]
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))
    assert "the limits are" in mistakes(write(bomb))[0]


def test_a_file_as_windows_saves_it_reads_alike_and_stray_files_are_passed_over(write):
    clean = load_config(write()).devices["plant"].settings.profile()
    (write().parent / "profiles/plant.yaml").unlink()
    write(b"\0\x05junk", name="._plant.yaml")
    write("not: a profile", name="notes.txt")
    assert (
        load_config(write(PLANT.replace("\n", "\r\n").encode("utf-16"), name="Plant.YML"))
        .devices["plant"]
        .settings.profile()
        == clean
    )


def test_a_users_profile_takes_a_shipped_ones_place_but_not_a_familys(write):
    config = load_config(write(site=SITE.replace("type: plant", "type: ups"), name="ups.yaml"))
    assert config.devices["plant"].family.catalogue.title == "Test plant"
    assert mistakes(write(site="profiles: profiles", name="gme_cm.yaml")) == [
        "profiles/gme_cm.yaml: there is a type gme_cm already; give this file another name"
    ]


def test_at_an_unattended_start_a_mistake_costs_only_its_device_and_never_gives_a_wrong_value(write):
    write("protocol: modbus\npoints: 5\n", name="broken.yaml")
    write("nonsense", name="unused.yaml")
    more = """\
  broken: {type: broken, url: /dev/ttyS7}
  unit: {type: epever_tracer, url: /dev/ttyS8, unti: 2}
  scale: {type: modbus, url: /dev/ttyS9, points: {voltage: {at: input 0, scael: 0.1}}}
  slow: {type: epever_tracer, url: /dev/ttyS6, interval: often}
"""
    config = load_usable_config(write(site=SITE + more))
    assert (list(config.devices), len(config.rejected)) == (["plant", "slow"], 5)


async def test_a_reload_takes_an_edited_profile_and_leaves_other_devices_alone(site, write, tmp_path):
    write()
    dump = {".1.0": "P1", ".3.0": 4500, ".4.0": 56, ".5.0": 1, ".6.0": 20, ".7.0": 4, ".8.0": 2}
    async with Snmpd(tmp_path, {BASE + oid: value for oid, value in dump.items()}) as agent:
        plant = Watched(site, type="plant", url=agent.url, community=agent.community)
        await site.add("ups", "other", link="snmp")
        await site.start(profiles="profiles")
        assert (plant.values, plant.device.identity) == ({"battery_voltage": 45, "load_current": 5.6}, {"model": "P1"})
        assert plant.alarms.keys() == {"mains_failed", "battery_low"}
        assert plant.alarms["battery_low"].text.startswith("The battery is low: battery_voltage is 45 V. The site may")
        runners, number = dict(site.bridge.runners), plant.alarms["battery_low"].number
        await site.reload()
        assert site.bridge.runners == runners

        write(PLANT.replace("load_current", "rectifier_current").replace("  mains_failed", "#"))
        await site.reload()
        await until(lambda: plant.values == {"battery_voltage": 45, "rectifier_current": 5.6})
        assert {key: alarm.number for key, alarm in plant.alarms.items()} == {"battery_low": number}
        assert site.bridge.runners["other"] is runners["other"]


async def test_an_alarm_clears_at_its_own_level_and_stays_while_it_cannot_be_told(site, write):
    write()
    async with SimulatorProcess(site.folder / "profiles/plant.yaml", f"snmp://127.0.0.1:{free_port()}") as simulator:
        plant = Watched(site, type="plant", url=simulator.url, interval=1)
        await site.start(profiles="profiles")
        for scene, volts, active in (
            ("set battery_voltage 45", 45, True),
            ("set battery_voltage 47", 47, True),
            ("raw .3.0 none", None, True),
            ("set battery_voltage 48", 48, False),
        ):
            simulator.type(scene)
            await until(lambda volts=volts: plant.device.up and plant.values.get("battery_voltage") == volts)
            assert ("battery_low" in plant.alarms) == active, scene
        for named in ("plant", "profiles/plant.yaml"):
            assert (await poll_json(named, simulator.url, cwd=site.folder))["points"]["battery_voltage"] == 48


async def test_check_shows_what_a_lines_profile_will_send(write):
    profile = 'protocol: lines\nask: {send: "VOUT?\\r", expect: "VOUT={v}"}\npoints: {voltage: {at: v}}\n'
    status, output = await run(
        RADIOBRIDGE, "check", "-c", write(profile, "profiles: profiles\ndevices: {psu: {type: plant, url: /dev/ttyS9}}")
    )
    assert (status, output.splitlines()[0]) == (0, "psu: each poll sends 'VOUT?\\r'")


async def test_the_schemas_take_profiles_and_their_devices_and_refuse_typos(tmp_path):
    assert (await run(RADIOBRIDGE, "export", "schema", tmp_path))[0] == 0
    config, profile = (
        jsonschema.Draft202012Validator(json.loads((tmp_path / f"radiobridge{name}.schema.json").read_text()))
        for name in ("", "-profile")
    )

    def as_an_editor(text):
        return json.loads(json.dumps(YAML(typ="safe").load(text)))

    for text in (PLANT, *(path.read_text() for path in SHIPPED.iterdir())):
        profile.validate(as_an_editor(text))
    for right, wrong in (("scale:", "scael:"), ("snmp", "smnp"), ("major", "bad"), ("load_current", "load_curent")):
        assert not profile.is_valid(as_an_editor(PLANT.replace(right, wrong))), wrong
    devices = "devices: {io: {type: modbus, url: 'modbus://h', unit: 2, points: {door_contact: {at: discrete 0}}}}"
    assert config.is_valid(as_an_editor(devices))
    assert config.is_valid(as_an_editor(SITE))
    for wrong in (
        SITE.replace("profiles: profiles", ""),
        devices.replace("unit", "unti"),
        devices.replace("at:", "ta:"),
    ):
        assert not config.is_valid(as_an_editor(wrong)), wrong


async def test_a_config_with_no_profile_device_loads_nothing_of_them_and_one_with_snmp_no_modbus(site):
    code = """
import sys, pathlib, bridge.cli.serve, bridge.config.load
bridge.config.load.load_config(pathlib.Path(sys.argv[1]))
print(*sys.modules)
"""

    async def loaded(**sections):
        status, output = await run(sys.executable, "-c", code, save(site, **sections), cwd=ROOT)
        assert status == 0, output
        return {"collectors.profiles", "bridge.equipment", "pymodbus", "pysnmp.entity.config"} & set(output.split())

    Watched(site, type="gme_cm", url="/dev/ttyS9")
    assert await loaded(http={}, mqtt={"url": "mqtt://localhost"}, snmp={"communities": [{"name": "c"}]}) == set()
    Watched(site, type="ups", url="snmp://localhost")
    assert await loaded() == {"collectors.profiles", "bridge.equipment"}


async def test_the_clear_level_holds_an_active_alarm_through_a_restart_and_raises_none(site, write):
    write(profile := PLANT.replace("clear: 48", "clear: 48, for: 1h, severity: minor"))
    async with SimulatorProcess(site.folder / "profiles/plant.yaml", f"snmp://127.0.0.1:{free_port()}") as simulator:
        plant = Watched(site, type="plant", url=simulator.url, interval=1)

        async def reads(volts):
            simulator.type(f"set battery_voltage {volts}")
            await until(lambda: plant.values.get("battery_voltage") == volts)

        await site.start(profiles="profiles")
        await reads(45)
        await reads(47)
        await site.reload(alarms={"battery_low": {"for": 0}})
        assert not site.bridge.alarms._pending
        await reads(45)
        await reads(47)
        await site.stop()
        await site.start()
        assert plant.alarms["battery_low"].severity == "minor"
        write(profile.replace("minor", "critical"))
        await site.reload()
        assert plant.alarms["battery_low"].severity == "critical"
