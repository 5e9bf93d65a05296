"""The MIB texts, and the promise that a released OID keeps its meaning."""

from dataclasses import replace

import pytest

from bridge.exporter import ExportRequest
from bridge.model import Unit
from bridge.plugins import Plugins
from exporters.snmp.mib.mib_text import export_mibs, export_mibs_with_base
from tests.exporters.snmp import record
from tests.exporters.snmp.rig import write_mibs
from tests.support.beacon import CATALOGUE, POINTS
from tests.support.netsnmp import MIBS
from tests.support.peers import ietf_mibs, program
from tests.support.programs import run


async def smilint(folder):
    """It exits 0 whatever it finds, so its output is what counts."""
    env = {"SMIPATH": f"{folder}:{ietf_mibs()}"}
    paths = sorted(folder.glob("*.txt"))
    assert paths
    return "".join([(await run(program("smilint"), "-c", "/dev/null", "-l", "6", p, env=env))[1] for p in paths])


def with_metric(key, **changes):
    point = replace(POINTS[key], metric=replace(POINTS[key].metric, **changes))
    return replace(CATALOGUE, points=tuple(point if p.key == key else p for p in CATALOGUE.points))


def test_committed_mibs_are_not_stale():
    texts = export_mibs_with_base(ExportRequest(Plugins().catalogues()))
    committed = {str(path.relative_to(MIBS)): path.read_text() for path in MIBS.rglob("*.txt")}
    assert [name for name in texts | committed if texts.get(name) != committed.get(name)] == [], "run `make generate`"


async def test_smilint_is_silent(beacon_mibs):
    assert await smilint(MIBS) + await smilint(beacon_mibs) == ""


async def test_smilint_is_silent_on_awkward_text_and_another_root_but_not_on_a_fault(site):
    catalogue = with_metric("pattern", description='The "°" -- naïve', choices=("9600", "two_words"))
    config = site.build(snmp={"communities": [{"name": "x"}], "enterprise": "1.3.6.1.4.1.99999.7.2"})
    texts = export_mibs(ExportRequest((catalogue,), config))
    assert await smilint(write_mibs(site.folder / "good", texts)) == ""
    broken = {name: text.replace("Gauge32,", "", 1) for name, text in texts.items()}
    assert "Gauge32" in await smilint(write_mibs(site.folder / "bad", broken))


def test_every_oid_is_recorded_and_none_has_changed_its_meaning():
    recorded, present = record.read(), record.installed()
    assert record.changes(recorded, present) == []
    assert present.keys() - recorded.keys() == set(), "run `make generate`"


@pytest.mark.parametrize(
    "changed",
    [
        with_metric("level", column=599),
        with_metric("level", decimals=1),
        with_metric("level", unit=Unit.DBM),
        with_metric("level", name="power"),
        with_metric("pattern", choices=("slow", "steady", "fast")),
        with_metric("pattern", choices=("steady", "slow")),
        replace(CATALOGUE, number=1001),
        replace(CATALOGUE, controls=CATALOGUE.controls[1:]),
        replace(CATALOGUE, points=tuple(p.at("lens") if p.instance else p for p in CATALOGUE.points)),
    ],
)
def test_released_record_refuses_a_change_of_meaning(tmp_path, changed):
    path = tmp_path / "oids.txt"
    record.write(record.meanings([CATALOGUE]), path)
    with pytest.raises(SystemExit, match="never changes its meaning"):
        record.write(record.meanings([changed]), path)
    assert record.read(path) == record.meanings([CATALOGUE])


def test_released_record_takes_additions(tmp_path):
    path, grown = tmp_path / "oids.txt", with_metric("pattern", choices=("steady", "slow", "fast", "strobe"))
    record.write(record.meanings([CATALOGUE]), path)
    record.write(record.meanings([grown]), path)
    assert record.read(path)["3.1000.1.1.1.501=4"] == "strobe"
