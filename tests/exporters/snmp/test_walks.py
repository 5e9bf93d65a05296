"""What net-snmp and Nagios read from the agent."""

import re
import threading
from dataclasses import replace

import pytest

from bridge import __version__
from bridge.exporter import ExportRequest
from bridge.plugins import Plugins
from bridge.state import StateDirectory
from exporters.snmp import SnmpExporter
from tests.exporters.snmp.rig import GUEST, NOC, ONCE, READ, WRITE, Rig, write_mibs
from tests.support.beacon import CATALOGUE
from tests.support.netsnmp import MIBS, v1, v2c, v3
from tests.support.peers import program
from tests.support.programs import run
from tests.support.waiting import until


async def test_every_family_is_walked_by_each_version_with_names_and_types_from_our_mibs(site):
    families = Plugins().families()
    rig = Rig(site, MIBS)
    for family in families:
        catalogue = family.catalogue
        await site.add(catalogue.type, catalogue.type, interval=ONCE, timeout=20)
    await rig.start(users=[NOC])
    for device in site.bridge.store.devices.values():
        site.bridge.store.describe(device, controls=device.catalogue.control)
    site.bridge.alarms.device_event("cimarron_c25", "emergency", {"unit_id": "300"})
    await site.bridge.journal.flush()
    walks = []
    for credential in (v1(READ), v2c(READ), v3(NOC)):
        tool = "snmpwalk" if "-v1" in credential else "snmpbulkwalk"
        status, output = await rig.manager(credential).run(tool, ".1", options=["-OS", "--hexOutputLength=0"])
        assert status == 0
        lines = [line for line in output.splitlines() if not re.search("End of MIB|No more variables", line)]
        assert [line for line in lines if not re.match(r"[\w-]+-MIB::\w+(\.\d+)(\.\".+\")? = (?!Wrong)", line)] == []
        walks.append({line.partition(" = ")[0]: line for line in lines})
    for family in families:
        assert all(any(f"-{family.catalogue.short.upper()}-MIB::" in name for name in walk) for walk in walks)
    # The devices carry on, so the walks are compared on the bridge's own device table.
    tables = [{name for name in walk if "::rbDevice" in name} for walk in walks]
    assert tables[0] == {name for name in tables[1] if "Counter64" not in walks[1][name]} < tables[1] == tables[2]
    assert walks[2]["RADIOBRIDGE-MIB::rbUnfitValues.0"].endswith("Counter64: 0")


async def test_each_kind_of_point_has_its_unit_and_scale(rig):
    await rig.site.add(interval=ONCE)
    manager = await rig.start()
    assert await manager.walk("rbBcnPoints") == {
        "rbBcnDevice.1": "dev",
        "rbBcnRssi.1": "-87 dBm",
        "rbBcnFrequency.1": "851012500 hertz",
        "rbBcnTransmitting.1": "false(2)",
        "rbBcnChannelName.1": "Fire Dispatch",
        "rbBcnLevel.1": "5 watts",
        "rbBcnPattern.1": "slow(2)",
        "rbBcnFlashes.1": "12",
        "rbBcnCharge.1": "80 percent",
        "rbBcnGreeting.1": "hello",
        'rbBcnSensorInstance.1."case"': "case",
        'rbBcnSensorTemperature.1."case"': "41.5 degrees Celsius",
        'rbBcnSensorTemperatureHighCutoff.1."case"': "90.0 degrees Celsius",
        'rbBcnLampInstance.1."north"': "north",
        'rbBcnLampLit.1."north"': "true(1)",
    }


async def test_system_group_and_device_table(rig):
    await rig.site.add(interval=ONCE)
    manager = await rig.start(contact="noc@example.org", location="Hill 3")
    assert (await manager.walk()).items() >= {
        "sysDescr.0": f"radiobridge {__version__}, a monitor of radio-site equipment",
        "sysObjectID.0": "rbMIB",
        "sysContact.0": "noc@example.org",
        "sysName.0": "hilltop",
        "sysLocation.0": "Hill 3",
        "rbSite.0": "hilltop",
        "rbDevices.0": "1",
        "rbDevicesUp.0": "1",
        "rbWorstSeverity.0": "none(5)",
        "rbDeviceId.1": "dev",
        "rbDeviceType.1": "beacon",
        "rbDeviceUp.1": "true(1)",
        "rbDeviceModel.1": "B-1",
        "rbDeviceSerialNumber.1": "0042",
        "rbDeviceFirmware.1": "1.0",
    }.items()


async def test_absent_stale_and_down_values_have_no_instance(rig):
    manager = await rig.start()
    device = rig.put("a", level=5, rssi=-90, greeting="hi", north_lit=True)
    rig.update(device, rssi=None)
    rig.update(device, lifetime=0, greeting="old")
    names = {"rbBcnDevice.1", 'rbBcnSensorInstance.1."case"', 'rbBcnLampInstance.1."north"'}
    assert set(await manager.walk("rbBcnPoints")) == names | {"rbBcnLevel.1", 'rbBcnLampLit.1."north"'}
    rig.site.bridge.store.set_up(device, False)
    assert set(await manager.walk("rbBcnPoints")) == names
    assert await manager.get("rbBcnLevel.1") is None
    assert await manager.get("rbDeviceUp.1") == "false(2)"


async def test_rows_come_and_go_with_devices_and_instances(rig):
    manager = await rig.start()
    first, second = rig.put("a", south_lit=True), rig.put("b", up_lit=True)
    assert list(await manager.walk("rbBcnLampLit")) == ['rbBcnLampLit.1."south"', 'rbBcnLampLit.2."up"']
    rig.update(second, north_lit=False)
    rig.site.bridge.store.remove(first)
    assert list(await manager.walk("rbBcnLampLit")) == ['rbBcnLampLit.2."up"', 'rbBcnLampLit.2."north"']


async def test_value_that_its_type_cannot_hold_is_left_out_and_counted(rig, caplog):
    manager = await rig.start()
    rig.put("a", level=2**31, frequency=-1, greeting="é" * 200, pattern="strobe")
    assert await manager.get("rbBcnLevel.1") is None
    assert await manager.walk("rbBcnFrequency") == {}
    assert int(await manager.get("rbUnfitValues.0")) >= 2
    assert caplog.text.count("rbBcnFrequency cannot hold") == 1
    assert await manager.get("rbBcnGreeting.1") == "é" * 127
    assert await manager.get("rbBcnPattern.1") == "other(0)"


async def test_device_keeps_its_index_across_restarts_and_edits(rig):
    site = rig.site
    for name in ("a", "b"):
        await site.add(device_id=name)
    await rig.start(up=False)
    await site.stop()
    first = site.config["devices"].pop("a")
    await site.add(device_id="c")
    site.config["devices"] = dict(reversed(site.config["devices"].items()))
    manager = await rig.start(up=False)
    assert await manager.walk("rbDeviceId") == {"rbDeviceId.2": "b", "rbDeviceId.3": "c"}
    site.config["devices"]["a"] = first
    await site.reload()
    assert await manager.walk("rbDeviceId") == {"rbDeviceId.1": "a", "rbDeviceId.2": "b", "rbDeviceId.3": "c"}


@pytest.mark.parametrize("disk_takes_it", [True, False])
async def test_new_index_is_not_shown_while_a_crash_could_give_it_to_another(rig, monkeypatch, disk_takes_it):
    manager = await rig.start()
    save, proceed = StateDirectory.save, threading.Event()
    monkeypatch.setattr(StateDirectory, "save", lambda *arguments: (proceed.wait(30), save(*arguments)))
    if not disk_takes_it:
        (rig.site.bridge.state.path / "indexes.json.new").mkdir()
    rig.put("north.dev", saved=False)

    async def listed():
        return "north.dev" in (await manager.walk("rbDeviceId")).values()

    assert not await listed()
    proceed.set()
    await until(listed)
    assert rig.site.bridge.state.load("indexes") == ({"north.dev": 1} if disk_takes_it else {})


async def test_state_of_the_first_release_keeps_its_indexes_and_engine(rig):
    (state := rig.site.folder / "state-hilltop").mkdir()
    (state / "indexes.json").write_text('{"version": 1, "data": {"gone": 9, "dev": 7}}')
    (state / "snmp.json").write_text('{"version": 1, "data": {"engine_id": "80007ed90501", "boots": 41}}')
    await rig.site.add(device_id="new")
    await rig.site.add()
    manager = await rig.start(up=False)
    assert await manager.walk("rbDeviceId") == {"rbDeviceId.7": "dev", "rbDeviceId.10": "new"}
    assert (await manager.get("snmpEngineID.0")).strip() == "80 00 7E D9 05 01"
    assert await manager.get("snmpEngineBoots.0") == "42"


async def test_alarm_and_event_tables_let_a_manager_catch_up(rig):
    beacon = await rig.site.add()
    manager = await rig.start()
    beacon.simulator.announce("emergency", "300", "Engine 1")
    (raised,) = await until(lambda: beacon.events("alarm_raised"))
    assert await manager.walk("rbAlarmTable") == {
        "rbAlarmSite.1": "hilltop",
        "rbAlarmDevice.1": "dev",
        "rbAlarmKey.1": "emergency",
        "rbAlarmId.1": "emergency:300",
        "rbAlarmSeverity.1": "critical(1)",
        "rbAlarmText.1": raised["text"],
        "rbAlarmUnitId.1": "300",
        "rbAlarmAlias.1": "Engine 1",
        "rbAlarmSince.1": raised["since"],
        "rbAlarmCount.1": "1",
        "rbAlarmAck.1": "false(2)",
        "rbAlarmShelve.1": "0 seconds",
    }
    assert (await manager.walk("rbObjects")).items() >= {
        "rbActiveAlarms.0": "1",
        "rbWorstSeverity.0": "critical(1)",
        "rbDeviceWorstSeverity.1": "critical(1)",
        "rbLastSeq.0": "2",
        "rbEpoch.0": raised["epoch"],
        "rbEventType.1": "emergency",
        "rbEventUnitId.1": "300",
        "rbEventType.2": "alarm_raised",
        "rbEventAlarmId.2": "emergency:300",
        "rbEventTime.2": raised["time"],
        "rbEventSeq.2": "2",
    }.items()
    before = await manager.walk("rbAlarmTable"), await manager.walk("rbEventTable")
    await rig.site.stop()
    manager = await rig.start()
    assert (await manager.walk("rbAlarmTable"), await manager.walk("rbEventTable")) == before


async def test_event_table_holds_the_latest_thousand(rig):
    manager = await rig.start()
    for _ in range(1005):
        rig.site.bridge.journal.append("bridge", "ptt", {})
    await rig.site.bridge.journal.flush()
    assert list((await manager.walk("rbEventSeq")).values()) == [str(seq) for seq in range(6, 1006)]


async def test_entity_mibs_show_each_sensor_inside_its_device(rig):
    await rig.site.add(interval=ONCE)
    manager = await rig.start()
    assert (await manager.walk("mib-2")).items() >= {
        "entPhysicalClass.1": "stack(11)",
        "entPhysicalContainedIn.1": "0",
        "entPhysicalClass.1000": "chassis(3)",
        "entPhysicalContainedIn.1000": "1",
        "entPhysicalName.1000": "dev",
        "entPhysicalModelName.1000": "B-1",
        "entPhysicalSerialNum.1000": "0042",
        "entPhysicalClass.1001": "sensor(8)",
        "entPhysicalContainedIn.1001": "1000",
        "entPhysicalDescr.1001": "dev Case temperature",
        "entPhySensorType.1001": "celsius(8)",
        "entPhySensorScale.1001": "units(9)",
        "entPhySensorPrecision.1001": "1",
        "entPhySensorValue.1001": "415",
        "entPhySensorOperStatus.1001": "ok(1)",
        "entPhySensorValueUpdateRate.1001": "86400000 milliseconds",
    }.items()
    rig.update(rig.site.bridge.store.devices["dev"], case_temperature=None)
    assert await manager.get("entPhySensorOperStatus.1001") == "unavailable(2)"
    assert await manager.get("entPhySensorValue.1001") is None


async def test_transmitter_offers_every_sensor_type_that_managers_discover(site):
    transmitter = await site.add("sti_rfi", interval=ONCE, timeout=20)
    manager = await Rig(site, MIBS).start()
    found = await manager.walk("mib-2")

    def column(name):
        return {key.partition(".")[2]: value for key, value in found.items() if key.startswith(f"{name}.")}

    assert set(column("entPhySensorType").values()) == {"celsius(8)", "voltsDC(4)", "amperes(5)", "watts(6)", "rpm(10)"}
    assert set(column("entPhySensorPrecision").values()) <= set("0123")
    sensors = {name: index for index, name in column("entPhysicalDescr").items()}
    assert len(sensors) == len(column("entPhySensorType")) + 2
    assert set(column("entPhySensorOperStatus").values()) == {"ok(1)"}, "it lists a sensor that the device lacks"
    index = sensors[f"dev {transmitter.device.points['pa_temperature'].title}"]
    assert int(column("entPhySensorValue")[index]) == round(transmitter.values["pa_temperature"] * 10)


async def test_sensor_that_only_some_models_have_is_listed_from_its_first_value_on(rig):
    manager = await rig.start()
    lens = replace(CATALOGUE.points[0].at("lens"), optional=True)
    device = rig.put("a", replace(CATALOGUE, points=(lens, *CATALOGUE.points)), case_temperature=20)
    assert await manager.walk("entPhySensorOperStatus") == {"entPhySensorOperStatus.1002": "ok(1)"}
    for value, status in ((30, "ok(1)"), (None, "unavailable(2)")):
        rig.update(device, lens_temperature=value)
        assert await manager.get("entPhySensorOperStatus.1001") == status


async def test_sensor_of_a_device_that_is_down_is_listed_and_has_no_value(rig):
    manager = await rig.start()
    rig.site.bridge.store.set_up(rig.put("a", case_temperature=20), False)
    rig.put("b", case_temperature=30)
    assert await manager.walk("entPhySensorValue") == {"entPhySensorValue.2001": "300"}
    assert list((await manager.walk("entPhySensorOperStatus")).values()) == ["unavailable(2)", "ok(1)"]


async def test_sensor_keeps_its_entity_index_when_a_catalogue_gains_one_before_it(rig):
    manager = await rig.start()
    rig.put("a")
    assert await manager.get("entPhysicalDescr.1001") == "a Case temperature"
    await rig.site.stop()
    manager = await rig.start()
    rig.put("a", replace(CATALOGUE, points=(CATALOGUE.points[0].at("lens"), *CATALOGUE.points)))
    assert list((await manager.walk("entPhysicalDescr")).values())[2:] == ["a Case temperature", "a Lens temperature"]


async def test_no_walk_shows_a_secret_or_a_user(rig):
    await rig.site.add(allow=["level"])
    target = {"address": str(rig.receiver().address), "community": "trap-c0mmunity"}
    manager = await rig.start(users=[NOC | {"name": "operator7"}, GUEST], targets=[target])
    assert await manager.set("rbBcnSetLevel.1", "i", "6") == "noError"
    assert await rig.manager(v3(NOC | {"name": "operator7"})).set("rbBcnSetLevel.1", "i", "7") == "noError"
    await rig.site.bridge.journal.flush()
    _, output = await manager.run("snmpbulkwalk", ".1", options=["-Oa"])
    assert output.count("control=level") == 2
    assert not re.search("c0mmunity|-secret|operator7|guest", output)
    assert WRITE not in str(list(rig.site.bridge.journal.recent))


@pytest.mark.parametrize(("enterprise", "root"), [(99999, "99999.1"), ("1.3.6.1.4.1.99999.7.2", "99999.7.2")])
async def test_enterprise_moves_the_agent_its_notifications_and_the_mibs(site, enterprise, root):
    beacon = await site.add(interval=ONCE)
    config = site.build(snmp={"communities": [{"name": READ}], "enterprise": enterprise})
    texts = SnmpExporter.exports["mibs"](ExportRequest((CATALOGUE,), config))
    assert "32473" not in "".join(texts.values())
    rig = Rig(site, write_mibs(site.folder / "moved", texts))
    async with rig.receiver() as trapd:
        manager = await rig.start(enterprise=enterprise, targets=[{"address": trapd.address, "community": READ}])
        beacon.simulator.announce("emergency", "300")
        assert (await trapd.receives("rbAlarmRaised"))[0].values["rbNotifyUnitId"] == "300"
    assert await manager.get("rbBcnLevel.1") == "5 watts"
    _, numbers = await manager.run("snmpbulkwalk", ".1", options=["-On"])
    assert f".1.3.6.1.4.1.{root}.1.1.1.0 = STRING: hilltop" in numbers
    assert ".32473" not in numbers


async def test_nagios_check_snmp_judges_a_value(rig):
    manager = await rig.start(users=[NOC])
    device = rig.put("a", level=5)
    v3_options = ["-P", "3", "-L", "authPriv", "-U", "noc", "-a", "SHA-256", "-x", "AES"]
    v3_options += ["-A", NOC["auth_password"], "-X", NOC["privacy_password"]]

    async def check(*credential):
        host, port = rig.exporter.address
        options = [
            "-H",
            host,
            "-p",
            port,
            "-t",
            "20",
            "-o",
            "RADIOBRIDGE-BCN-MIB::rbBcnLevel.1",
            "-w",
            "50",
            "-c",
            "100",
        ]
        status, output = await run(
            program("check_snmp"), *options, *credential, "-m", manager.env["MIBS"], env=manager.env
        )
        return status, output.partition(" - ")[0]

    assert await check("-P", "1", "-C", READ) == (0, "SNMP OK")
    rig.update(device, level=60)
    assert await check("-P", "2c", "-C", READ) == (1, "SNMP WARNING")
    rig.update(device, level=120)
    assert await check(*v3_options) == (2, "SNMP CRITICAL")
    rig.update(device, level=None)
    assert (await check("-P", "2c", "-C", READ))[0] != 0
