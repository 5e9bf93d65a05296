"""Families that claim one place in SNMP."""

from dataclasses import replace

import pytest

from bridge.clashes import clashes
from bridge.errors import UsageError
from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from exporters.snmp import SnmpExporter
from tests.support.beacon import CATALOGUE
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

TWIN = replace(CATALOGUE, type="twin", short="Twn")
PLUGIN = """
from dataclasses import replace
from bridge.plugins import Plugins
original = Plugins().family("sti_rfi")
FAMILY = replace(original, catalogue=replace(original.catalogue, type="acme", number={number}, short="Acme"))
"""


@pytest.mark.parametrize(
    ("number", "status", "words"),
    [
        (1001, 0, "is valid"),
        (1, 2, "the families acme and sti_rfi have the same number, 1,"),
        (6, 2, "the families acme and equipment have the same number, 6,"),
    ],
)
async def test_check_refuses_an_installed_family_whose_number_is_taken(tmp_path, number, status, words):
    (tmp_path / "acme.py").write_text(PLUGIN.format(number=number))
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[radiobridge.collectors]\nacme = acme:FAMILY\nbroken = missing:FAMILY\n")
    (config := tmp_path / "radiobridge.yaml").write_text("name: hilltop\nhttp: {}\n")
    got, output = await run(RADIOBRIDGE, "check", "-c", config, env={"PYTHONPATH": str(tmp_path)})
    assert (got, words in output) == (status, True), output


def test_every_other_number_and_name_that_hides_values_is_named():
    point, control = CATALOGUE.points[0], CATALOGUE.controls[0]
    points = (
        *CATALOGUE.points,
        replace(point, metric=replace(point.metric, name="warmth")),
        replace(point, group=replace(point.group, label="probe")),
    )
    controls = (*CATALOGUE.controls, replace(control, key="knob"))
    twin = replace(CATALOGUE, type="twin", number=1001, short="BCN", points=points, controls=controls)
    assert clashes([*Plugins().catalogues(), CATALOGUE, *[replace(TWIN, type=name, number=0) for name in "ab"]]) == []
    assert [line.partition(", ")[0] for line in clashes([CATALOGUE, twin])] == [
        f"the families {CATALOGUE.type} and twin have the same short name",
        "the twin sensor metrics temperature and warmth have the same column",
        "the twin groups probe and sensor have the same number",
        f"the twin controls knob and {control.key} have the same column",
    ]


@pytest.mark.parametrize("what", ["mibs", "zabbix", "snmp-exporter", "librenms"])
def test_export_refuses_them(what):
    with pytest.raises(UsageError, match="have the same number, 1000"):
        SnmpExporter.exports[what](ExportRequest((*Plugins().catalogues(), CATALOGUE, TWIN)))


async def test_running_bridge_goes_on_says_so_and_shows_no_value_under_the_wrong_name(rig, monkeypatch):
    monkeypatch.setattr("bridge.service.RETRY_SECONDS", 0.05)
    manager = await rig.start()
    rig.put("a", level=5)
    twin, alarms = rig.put("b", TWIN, level=7), rig.site.bridge.alarms
    alarm = await until(lambda: alarms.get("bridge", "config_rejected"))
    assert "and twin have the same number, 1000" in alarm.text
    assert list(await manager.walk("rbBcnLevel")) == ["rbBcnLevel.1"]
    assert await manager.get("rbDeviceId.2") == "b"
    rig.site.bridge.store.remove(twin)
    await until(lambda: not alarms.get("bridge", "config_rejected"))
