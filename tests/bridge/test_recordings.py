import json

import pytest
from ruamel.yaml import YAML

from bridge.links.recording import read_recording
from tests.support.programs import RADIOBRIDGE, ROOT, Process, run
from tests.support.waiting import until

FOLDER = ROOT / "tests/recordings"


async def play(site, path, expected):
    recording = read_recording(path)
    site.folder = path.parent  # where an alias table of the recording's lies
    site.config["devices"]["dev"] = {**recording.settings, "type": recording.type, "url": f"replay:{path}"}
    bridge = await site.start(up=False)
    device = bridge.store.devices["dev"]
    patience = recording.chunks[-1].at + 30

    def values_hold():
        points = expected.get("points", {})
        return (
            device.up
            and expected.get("identity", {}).items() <= device.identity.items()
            and points == {key: device.values.get(key) for key in points}
        )

    def events_came():
        events = (event.payload() for event in bridge.journal.recent)
        return all(any(wanted.items() <= event.items() for event in events) for wanted in expected.get("events", []))

    await until(values_hold, patience)
    await until(events_came, patience)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.jsonl")), ids=lambda path: path.stem)
async def test_recording_gives_its_expected_values(site, tmp_path, path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    assert expected.get("points") or expected.get("events")
    site.config["state_dir"] = str(tmp_path)
    await play(site, path, expected)


@pytest.mark.parametrize(("device_type", "link"), [("sti_rfi", "telnet"), ("gme_cm", "pty"), ("uniden_sds", "udp")])
async def test_what_was_recorded_polls_like_the_device_and_then_falls_silent(site, tmp_path, device_type, link):
    device = await site.add(device_type, link=link, timeout=2)
    YAML().dump(site.config, tmp_path / "site.yaml")
    _, live = await run(RADIOBRIDGE, "poll", device_type, device.server.url, "--json")
    requests = len(device.heard)
    async with Process(RADIOBRIDGE, "record", "-c", "site.yaml", "dev", "out.jsonl", cwd=tmp_path) as recorder:
        await until(lambda: len(device.heard) > 2 * requests)
        assert await recorder.stop() == 0
    await device.server.stop()
    live = json.loads(live)
    steady = {key: live["points"][key] for key in ("pa_temperature", "channel", "volume") if key in live["points"]}
    await play(site, tmp_path / "out.jsonl", {"identity": live["identity"], "points": steady})
    await until(lambda: not site.bridge.store.devices["dev"].values.keys() & steady)

    status, output = await run(RADIOBRIDGE, "record", "-c", "site.yaml", "dev", "out.jsonl", cwd=tmp_path)
    assert (status, output) == (2, "cannot make out.jsonl: file exists\n")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('{"radiobridge_recording": 2}\n', "format version 2, and this radiobridge reads up to 1"),
        ('{"radiobridge_recording": 1}\n{"at": 0}\n', "line 2: not a line of a recording"),
        ("AT\r", "is not a recording"),
    ],
)
def test_unreadable_recording_is_refused_with_the_cause(tmp_path, text, problem):
    (tmp_path / "r").write_text(text)
    with pytest.raises(ValueError, match=problem):
        read_recording(tmp_path / "r")


def test_recording_cut_off_by_a_crash_opens_up_to_the_cut(tmp_path):
    (tmp_path / "r").write_text('{"radiobridge_recording": 1}\n{"at": 1, "received": "\\u00ba~"}\n{"at": 2, "se')
    assert read_recording(tmp_path / "r").chunks == [(1, False, b"\xba~")]
