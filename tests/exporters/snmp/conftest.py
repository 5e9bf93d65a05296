import pytest

from bridge.exporter import ExportRequest
from exporters.snmp import SnmpExporter
from tests.exporters.snmp.rig import Rig, write_mibs
from tests.support.beacon import CATALOGUE


@pytest.fixture(scope="session")
def beacon_mibs(tmp_path_factory):
    return write_mibs(tmp_path_factory.mktemp("mibs"), SnmpExporter.exports["mibs"](ExportRequest((CATALOGUE,))))


@pytest.fixture
def rig(site, beacon_mibs):
    return Rig(site, beacon_mibs)
