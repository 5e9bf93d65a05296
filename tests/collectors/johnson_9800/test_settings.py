import pytest

from bridge.config.load import load_config
from bridge.errors import UsageError

# Made up for these tests. They are not the radio's.
OTHERS = "nak: 0xF1, bus_access_permitted: 0xF2, power_on_request: 0xF3, power_on: 0xF4, radio_status: 0xF5"


@pytest.fixture
def load(tmp_path):
    def load(line):
        path = tmp_path / "site.yaml"
        path.write_text(f"devices:\n  mobile:\n    type: johnson_9800\n    url: /dev/ttyUSB0\n    {line}\n")
        return load_config(path).devices["mobile"].settings

    return load


@pytest.mark.parametrize("written", ["0xF0", "0Xf0", "F0", "f0h", "240", '"0xF0"'])
def test_an_opcode_is_taken_in_each_form_that_has_one_meaning(load, written):
    assert load(f"opcodes: {{ack: {written}, {OTHERS}}}").opcodes.ack == 0xF0


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        *[(keying, "keys the transmitter") for keying in ("0x09", "09", "0x29", "44h")],
        *[(known, "never guess") for known in ("0x48", "0x49", "4A", "0x51", "0x52", "0x54")],
        ("41", "decimal or hexadecimal"),
        *[(bad, "one byte") for bad in ("0x100", "256", "-1", "010", "0x__", "true", "[1]")],
        ("0xF1", "ack and nak cannot both be 0xF1"),
    ],
)
def test_a_dangerous_or_unclear_opcode_is_refused_with_its_line(load, written, complaint):
    with pytest.raises(UsageError, match=f"site.yaml:5.*{complaint}"):
        load(f"opcodes: {{ack: {written}, {OTHERS}}}")


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (f"opcodes: {{{OTHERS}}}", "ack: this is required"),
        ("opcodes: auto", "expected the keys ack, nak"),
        ("allow: [scan_type]", "allow has scan_type, but without opcodes the bridge only listens"),
    ],
)
def test_settings_that_need_more_opcodes_say_so(load, line, complaint):
    with pytest.raises(UsageError, match=complaint):
        load(line)


def test_a_listener_may_shelve_alarms(load):
    assert load("allow: shelve").allow == ("shelve",)
