"""What a NOC's console makes of our traps, and of an agent behind snmpd. The config lines are those of the manual."""

import re

import pytest

from bridge.exporter import ExportRequest
from exporters.snmp import SnmpExporter
from tests.exporters.snmp.rig import READ, WRITE
from tests.manual.pages import examples
from tests.support.equipment import Snmpd
from tests.support.netsnmp import MIBS, environment, v1, v2c
from tests.support.peers import program
from tests.support.programs import ROOT, run
from tests.support.snmptt import Console, convert_mib
from tests.support.waiting import until

RULES = {
    "warm": {"point": "case_temperature", "above": 30, "severity": "warning", "text": "Warm.\nOpen the\tdoor\n"},
    "weak": {"point": "rssi", "below": 0, "severity": "minor", "text": "Weak"},
    "low": {"point": "level", "below": 200, "severity": "major", "text": "Low"},
}


def manual_block(holding):
    blocks = examples(ROOT / "docs/reference/trap-consoles.md", "text")
    [block] = (block for block in blocks if holding in block)
    return block


def console(rig, events, **options):
    return Console(rig.site.folder, events, handling=manual_block("traphandle"), communities=[READ], **options)


@pytest.fixture
def exported(tmp_path):
    [(name, text)] = SnmpExporter.exports["snmptt"](ExportRequest(())).items()
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("how", [{"inform": True, "timeout": 20}, {"version": 1}], ids=["inform", "v1"])
async def test_emergency_is_filed_as_critical_by_the_mib_alone_and_acknowledged_from_its_line(rig, tmp_path, how):
    ani = await rig.site.add("cimarron_c25", "ani")
    async with console(rig, await convert_mib(tmp_path), mibs=MIBS) as noc:
        await rig.start(listen="127.0.0.2:0", targets=[{"address": noc.address, "community": READ, **how}])
        for count, unit_id in enumerate((301, 302), 1):
            ani.simulator.play(f"emergency {unit_id}")
            filed = (await noc.files("rbAlarmRaised", count))[-1]
        words = "ani at hilltop: Emergency: unit 302"
        assert filed[1:] == ("CRITICAL", "127.0.0.2", f"Alarm raised: {words} (row 2), severity critical")

        manager = rig.manager(v2c(WRITE), f"{filed.sender}:{rig.exporter.address.port}")
        row = re.search(r"\(row (\d+)\), severity \w+$", filed.line)[1]
        assert await manager.set(f"rbAlarmAck.{row}", "i", "1") == "noError"
        [acknowledged], [cleared] = await noc.files("rbAlarmAcknowledged"), await noc.files("rbAlarmCleared")
    assert list(ani.alarms) == ["emergency:301"]
    assert acknowledged.line == f"Alarm acknowledged: {words} (by snmp 127.0.0.1, row 2)"
    assert (cleared.severity, cleared.line) == ("INFORMATIONAL", f"Alarm cleared: {words} (row 2)")


@pytest.mark.parametrize("mibs", [MIBS, None], ids=["with the MIB", "without"])
async def test_exported_events_file_each_alarm_once_with_its_own_severity(rig, exported, mibs):
    beacon = await rig.site.add(allow=["shelve"])
    rig.site.config["alarms"] = RULES
    async with console(rig, exported, mibs=mibs) as noc:
        manager = await rig.start(targets=[{"address": noc.address, "community": READ}], heartbeat=2)
        await noc.files("rbAlarmRaised", 3)
        rig.site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300", "alias": "Löschzug $1 `id`"})
        raised = await noc.files("rbAlarmRaised", 4)
        assert await manager.set(f"rbAlarmShelve.{beacon.alarms['weak'].number}", "i", "60") == "noError"
        assert await manager.set("rbAlarmAck.4", "i", "1") == "noError"
        [shelved], [cleared] = await noc.files("rbAlarmShelved"), await noc.files("rbAlarmCleared")
        [started] = await noc.files("rbColdStart")
        beat = (await noc.files("rbHeartbeat"))[0]
    rows = {
        filed.severity: re.fullmatch(r"Alarm raised: dev at hilltop: (.*) \(row (\d)\)", filed.line) for filed in raised
    }
    assert len(raised) == 4
    assert {severity: int(found[2]) for severity, found in rows.items()} == {
        "Warning": beacon.alarms["warm"].number,
        "Minor": beacon.alarms["weak"].number,
        "Major": beacon.alarms["low"].number,
        "Critical": 4,
    }
    assert rows["Warning"][1].startswith("Warm. Open the door")
    assert re.fullmatch(r"Emergency: L\.*schzug 1 'id' \(unit 300\)", rows["Critical"][1])  # snmptt keeps only ASCII
    assert shelved.line.startswith("Shelving changed: dev at hilltop: weak (by snmp 127.0.0.1, until 20")
    assert started.line == "Started: hilltop"
    assert (cleared.severity, beat.severity) == ("Normal", "Normal")
    assert re.fullmatch(r"Heartbeat: hilltop: [01] of 1 devices up, \d active alarms", beat.line)


@pytest.mark.parametrize("mibs", [MIBS, None], ids=["with the MIB", "without"])
@pytest.mark.parametrize("version", [1, "2c"])
async def test_no_text_moves_the_row_and_no_other_agents_start_is_ours(rig, exported, mibs, version):
    await rig.site.add()
    aliases = ["TRUCK\\", '"AL" BIG', '"', 'BIG "AL"', "A\n.1.3.6 9", "x" * 63 + "\\"]
    async with console(rig, exported, mibs=mibs) as noc:
        other = ("-v2c", "-c", READ, noc.address, "", "1.3.6.1.6.3.1.1.5.1")
        assert await run(program("snmptrap"), *other, env=environment(rig.site.folder, None)) == (0, "")
        await rig.start(targets=[{"address": noc.address, "community": READ, "version": version}])
        for unit_id, alias in enumerate(aliases, 1):
            rig.site.bridge.alarms.device_event("dev", "emergency", {"unit_id": str(unit_id), "alias": alias})
        raised = await noc.files("rbAlarmRaised", len(aliases))
        assert [filed.line for filed in await noc.files("rbColdStart")] == ["Started: hilltop"]
    assert sorted(filed.line.rpartition(" (unit ")[2] for filed in raised) == [f"{n}) (row {n})" for n in range(1, 7)]


async def test_snmpd_passes_reads_and_an_acknowledgement_on_and_keeps_its_own_objects(rig):
    beacon = await rig.site.add()
    await rig.start()
    beacon.simulator.announce("emergency", "300")
    await beacon.polls()
    snmpd = Snmpd(rig.site.folder, {}, community="unused")
    lines = manual_block("proxy").replace("127.0.0.1:1161", str(rig.exporter.address))
    snmpd.more = [lines.replace("BRIDGE_COMMUNITY", WRITE).replace("192.0.2.0/24", "127.0.0.1")]
    async with snmpd:
        address = f"127.0.0.1:{snmpd.ports[0]}"
        reader, writer = (rig.manager(v2c(name), address) for name in ("READ_COMMUNITY", "WRITE_COMMUNITY"))
        direct = rig.manager(v2c(READ))
        for table in ("rbAlarmTable", "entPhysicalName", "entPhySensorValue", "rbBcnSensorTable"):
            assert await reader.walk(table) == await direct.walk(table) != {}
        assert await rig.manager(v1("READ_COMMUNITY"), address).get("rbSite.0") == "hilltop"
        assert await reader.get("sysDescr.0") == "A test agent"
        assert await reader.set("rbAlarmAck.1", "i", "1") == "noAccess"
        assert list(beacon.alarms) == ["emergency:300"]
        assert await writer.set("rbAlarmAck.1", "i", "1") == "noError"
        assert beacon.alarms == {}
        [acknowledged] = await until(lambda: beacon.events("alarm_acknowledged"))
        assert acknowledged["source"] == "snmp 127.0.0.1"
