"""Runs the very text of the pages on profiles."""

import json
import re
import shlex

import pytest

from bridge.config.load import load_config
from bridge.equipment import METRICS
from bridge.plugins import Plugins
from collectors.profiles import form
from tests.collectors.profiles.support import Watched, poll_json
from tests.support.equipment import Snmpd, modbus_server
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, ROOT, Process, SimulatorProcess, free_port, run
from tests.support.waiting import until

PAGE, REFERENCE, EQUIPMENT = (
    (ROOT / "docs" / name).read_text()
    for name in ("guide/profiles.md", "reference/profiles.md", "reference/equipment.md")
)
FILES = {name: text for text, name in re.findall(r"```yaml\n(# (\S+)\n.*?)```", PAGE, re.S)}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "profiles").mkdir()
    for name, text in FILES.items():
        assert text.count("\n") < 20
        (tmp_path / name).write_text(text)
    return tmp_path


async def test_from_the_register_table_to_a_chart_and_an_alarm(folder):
    command, shown = re.search(r"```console\n\$ radiobridge (.*?)\n(.*?)```", PAGE, re.S).groups()
    async with modbus_server({1: {"input": {0: 2**16 - 35, 1: 61, 2: 2280}, "discrete": {0: False}}}) as url:
        status, output = await run(RADIOBRIDGE, *shlex.split(command.replace("modbus://192.0.2.21", url)), cwd=folder)
        assert (status, output[-len(shown) :]) == (0, shown)

        http = f"127.0.0.1:{free_port()}"
        added = re.search(r"```yaml\n(profiles: .*?)```", PAGE, re.S)[1]
        config = added.replace("modbus://192.0.2.21", url) + f"http: {{listen: '{http}'}}"
        (folder / "radiobridge.yaml").write_text(config)
        assert (await run(RADIOBRIDGE, "check", cwd=folder))[0] == 0

        async def get(path):
            return json.loads((await run(program("curl"), "-s", f"http://{http}/api/{path}"))[1])

        async def with_its_alarm():
            status = await get("status")
            return status["devices"][0]["up"] and status["alarms"] and status

        async with Process(RADIOBRIDGE, "run", cwd=folder, env={"STATE_DIRECTORY": str(folder / "state")}) as bridge:
            await bridge.says("is running")
            status = await until(with_its_alarm)
            assert [alarm["alarm"] for alarm in status["alarms"]] == ["battery_low"]
            (card,) = status["devices"]
            assert {"Battery voltage": 22.8}.items() <= {r["title"]: r["value"] for r in card["readings"]}.items()
            assert "battery_voltage" in card["history"]
            assert "22.8" in str(await get("history?device=hut&point=battery_voltage"))


async def test_the_simulator_stands_in_for_a_device_that_is_not_there_yet(folder):
    async with SimulatorProcess(folder / "profiles/shelter.yaml", f"modbus://127.0.0.1:{free_port()}") as simulator:
        found = await poll_json("shelter", simulator.url, cwd=folder)
    assert None not in found["points"].values()
    assert "notices" not in found


@pytest.mark.parametrize(
    ("key", "scene"), [("door_open", "set door_contact on"), ("battery_low", "set battery_voltage 22")]
)
async def test_each_alarm_of_the_first_example_is_silent_when_well_and_raised_when_not(site, folder, key, scene):
    async with SimulatorProcess(folder / "profiles/shelter.yaml", f"modbus://127.0.0.1:{free_port()}") as simulator:
        hut = Watched(site, type="shelter", url=simulator.url, interval=1)
        await site.start(profiles="profiles")
        assert hut.alarms == {}
        simulator.type(scene)
        await until(lambda: hut.alarms.keys() == {key})


async def test_from_the_mib(folder):
    dump = {"1": "DC-1", "3": 5439, "4": 56, "5": 1, "6": -100, "7": 4, "8": 2}
    async with Snmpd(folder, {f"1.3.6.1.4.1.32473.9.{arc}.0": value for arc, value in dump.items()}) as agent:
        found = await poll_json("plant", agent.url, "--set", f"community={agent.community}", cwd=folder)
    assert found["points"] == {"battery_voltage": 54.39, "load_current": 5.6, "battery_temperature": None}
    assert (found["identity"], found["notices"][0][:18]) == ({"model": "DC-1"}, "alarm mains_failed")


@pytest.mark.parametrize(("link", "options"), [("pty", {}), ("tcp", {"echo": True, "stray_byte": True})])
async def test_the_lines_profile_asks_the_simulated_gme_radio_for_its_rssi(site, folder, link, options):
    radio = await site.add("gme_cm", link=link, options=options)
    radio.simulator.rssi = -93
    assert (await poll_json("signal", radio.server.url, cwd=folder))["points"] == {"rssi": -93}
    assert radio.wire == b"AT+CSQ?\r"


def test_the_example_of_shipped_profiles_is_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("UPS", "secret")
    (tmp_path / "site.yaml").write_text(re.search(r"```yaml\n(.*?)```", EQUIPMENT, re.S)[1])
    assert len(load_config(tmp_path / "site.yaml").devices) == 5


def test_the_pages_name_every_key_metric_choice_and_shipped_profile():
    models = (form.Profile, form.PointForm, form.AlarmForm, form.Ask)
    words = {field.alias or name for model in models for name, field in model.model_fields.items()} - {"send"}
    words |= {word for name, metric in METRICS.items() if not metric.role for word in (name, *metric.choices)}
    assert [word for word in words if f"`{word}`" not in REFERENCE] == []
    assert [name for name in Plugins().profiles.names() if f"`{name}`" not in EQUIPMENT] == []
