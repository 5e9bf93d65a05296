import codecs
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.config.document import ConfigError, read_document
from bridge.config.load import load_config
from tests.support.site import PLUGINS

CLEAN = """\
name: hilltop  # près du mât
devices:
  dev:
    type: beacon
    url: tcp://127.0.0.1:4001
    interval: 500ms
    serial: {parity: even}
    allow: [level]
    limits:
      level: {max: 110}
alarms:
  weak_signal: {point: rssi, below: -105, clear: -100, for: 2m, severity: major, text: Très faible}
"""
DEVICE = "devices:\n  dev: {type: beacon, url: 'tcp://127.0.0.1:1'}\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "site.yaml").write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return load_config(tmp_path / "site.yaml", PLUGINS)

    return load


@pytest.fixture
def problems(load, tmp_path):
    def problems(text):
        with pytest.raises(ConfigError) as caught:
            load(text)
        return str(caught.value).replace(f"{tmp_path}/site.yaml:", "").splitlines()

    return problems


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " \t\n").encode(),
        CLEAN.replace("  ", "\xa0\xa0").replace("type: ", "type:\xa0").encode(),
        CLEAN.replace("beacon", "Beacon").replace("even", "EVEN").replace("major", "Major").replace("tcp:", "TCP:"),
    ],
    ids=["clean", "bom", "utf16", "utf16be", "utf16-unmarked", "ansi", "crlf", "cr", "trailing", "nbsp", "case"],
)
def test_config_as_people_save_it_reads_like_a_clean_one(load, saved):
    config = load(saved)
    device, alarm = config.devices["dev"].settings, config.alarms["weak_signal"]
    assert (config.name, device.type, str(device.url)) == ("hilltop", "beacon", "tcp://127.0.0.1:4001")
    assert (device.interval, device.serial.parity, device.serial.baud) == (0.5, "even", 9600)
    assert device.allowed_controls(config.devices["dev"].family.catalogue)["level"].max == 110
    assert (alarm.for_, alarm.severity, alarm.text) == (120, "major", "Très faible")


def test_all_errors_come_at_once_with_their_lines(problems):
    assert problems(
        """\
        nmae: hilltop
        devices:
          dev:
            type: beacon
            url: tpc://127.0.0.1:1
            intervall: 5s
            timeout: soon
            allow: [levl]
            limits: {level: {min: 300}}
            serial: {buad: 1200}
          bridge: {type: beacon, url: /dev/null}
          other: {type: becon, url: /dev/null}
          third: {typ: beacon}
          fourth: {type: beacon}
        """
    ) == [
        "1: nmae: unknown key; did you mean name?",
        "5: devices.dev.url: unknown kind of link tpc://; did you mean tcp?",
        "6: devices.dev.intervall: unknown key; did you mean interval?",
        "7: devices.dev.timeout: expected a duration such as 500ms, 5s, 2m or 1h, of ten years at most",
        "8: devices.dev.allow[0]: beacon has no control levl; did you mean level?",
        "9: devices.dev.limits: these limits leave no value: level takes 1 to 250",
        "10: devices.dev.serial.buad: unknown key; did you mean baud?",
        "11: devices.bridge: this id is reserved",
        "12: devices.other.type: unknown type; did you mean beacon?",
        "13: devices.third.typ: unknown key; did you mean type?",
        "14: devices.fourth.url: this is required",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name: a\n\nname: b\n", "3: name: duplicate key; the first is on line 1"),
        ("```yaml\nname: a\n```\n", "1: a Markdown fence"),
        ("devices:\n\tdev: {}\n", "2: a tab; YAML is laid out with spaces"),
        ("name: ${NOT_SET_ANYWHERE}\n", "1: name: the environment variable NOT_SET_ANYWHERE is not set"),
        ("name: a\nallow: [${X}]\n", '2: inside {...} or [...], put a variable in quotes: "${NAME}"'),
        ("name: a\x01\n", "1: a control character, which YAML does not allow"),
        ("", "expected keys such as name and devices"),
        ("devices: [a]\n", "1: devices: expected names, each with its settings indented below it"),
        ("a: " + "[" * 5000 + "]" * 5000, "1: nested deeper than 20 levels"),
        ("a: &a [*a]\n", "1: the limits are 20 levels and 200000 values"),
        ("a: &a {<<: *a}\n", "1: a: << takes other mappings, within the nesting limit"),
        ("#" * 2**20 + "\nname: a", "is larger than the limit of 1024 KiB"),
        (DEVICE.replace("'tcp://127.0.0.1:1'", "COM1:x"), "2: devices.dev.url: expected a serial path"),
        (
            DEVICE + "alarms:\n  a: {point: rsi, below: 1}",
            "4: alarms.a.point: no device that the rule covers has this point; did you mean rssi?",
        ),
        (DEVICE + "alarms:\n  a: {device: dev, point: rsi, below: 1}", "dev has no such point; did you mean rssi?"),
        (DEVICE + "alarms:\n  a: {device: dve, point: rssi, below: 1}", "no device matches dve; did you mean dev?"),
        (DEVICE + "alarms:\n  a: {point: rssi, below: 1, above: 2}", "give exactly one of above, below, is and is_not"),
        (DEVICE + "alarms:\n  a: {point: rssi, below: 1, clear: 0}", "clear must lie on the healthy side"),
        (DEVICE + "alarms:\n  a: {point: pattern, above: 1}", "pattern is not a number: use is or is_not"),
        (DEVICE + "alarms:\n  a: {point: pattern, is: fsat}", "did you mean fast?"),
        (
            DEVICE + "alarms:\n  a: {point: rssi, above: 1, when: {point: transmiting, is: on}}",
            "did you mean transmitting?",
        ),
        (DEVICE + "alarms:\n  stuck_mike: off", "no built-in alarm has this key; did you mean stuck_mic?"),
        (DEVICE + "alarms:\n  emergency: {point: rssi, above: 1}", "a built-in alarm has this key"),
        (
            "devices:\n  a: {type: beacon, url: /dev/ttyS0}\n  b: {type: beacon, url: /dev/ttyS0}",
            "3: devices.b.url: a uses this port already",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_mistake_is_named(problems, text, expected):
    (problem,) = problems(text)
    assert expected in problem


def test_aliases_that_multiply_are_refused(problems):
    levels = "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))
    assert "200000 values" in problems("a0: &a0 x\n" + levels)[0]


def test_anchors_and_merges_share_settings(load):
    config = load(
        """\
        devices:
          a: &common {type: beacon, url: "tcp://127.0.0.1:1", interval: 9}
          b: {<<: *common, url: "tcp://127.0.0.1:2"}
        """
    )
    assert (config.devices["b"].settings.interval, config.devices["b"].settings.url.endpoint.port) == (9, 2)


def test_secrets_stay_text_and_come_from_variables_and_files(load, tmp_path, monkeypatch):
    monkeypatch.setenv("COMMUNITY", "a: #b")
    (tmp_path / "secret").write_bytes(codecs.BOM_UTF8 + b"from a file \r\n")
    config = load(
        """\
        snmp:
          communities:
            - name: 012345
            - name: no
            - name: 1e3
            - name: ${COMMUNITY}
            - name: $${COMMUNITY}
            - name: {file: secret}
        """
    )
    names = [community.name.get_secret_value() for community in config.sections["snmp"].communities]
    assert names == ["012345", "no", "1e3", "a: #b", "${COMMUNITY}", "from a file "]


@pytest.mark.parametrize(
    "text",
    [
        "mqtt:\n  password: 'hunter2\n",
        "mqtt:\n  password: *hunter2\n",
        "mqtt:\n  password: !hunter2\n",
        "mqtt:\n  password: !hunter2!x\n",
        "mqtt:\n  password: &hunter2\n",
        "mqtt:\n  password: @hunter2\n",
        "mqtt:\n  password: {hunter2}\n",
        "mqtt:\n  pasword: hunter2\n",
        "mqtt:\n  url: mqtt://user:hunter2@127.0.0.1:x\n",
        "devices:\n  dev: {type: beacon, url: 'tcp://user:hunter2@127.0.0.1:1'}\n",
        "snmp:\n  users:\n    - {name: noc, auth_password: hunter2}\n",
    ],
)
def test_error_never_shows_a_secret(problems, text):
    assert "hunter2" not in "".join(problems(text))


def test_relative_paths_start_at_the_config_file(load, tmp_path):
    config = load("state_dir: state\ndevices:\n  dev: {type: beacon, url: 'replay:old.jsonl'}\n")
    assert (config.state_dir, config.devices["dev"].settings.url.path) == (tmp_path / "state", f"{tmp_path}/old.jsonl")


def test_state_goes_to_the_xdg_directory_by_default(load, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", "/somewhere")
    assert str(load("name: ridge").state_dir) == "/somewhere/radiobridge/ridge"


@given(st.lists(st.sampled_from([*CLEAN.splitlines(True), *"[]{}:,&*!|>'\"%\t\n -?", "<<: ", "&a ", "*a", "${X}"])))
def test_any_text_gives_a_config_or_a_config_error(tmp_path, pieces):
    (tmp_path / "any.yaml").write_text("".join(pieces))
    try:
        assert (
            load_config(tmp_path / "any.yaml", PLUGINS).name in ("hilltop", "radiobridge")
            or read_document(tmp_path / "any.yaml").data["name"]
        )
    except ConfigError as error:
        assert all("any.yaml" in line for line in str(error).splitlines())
