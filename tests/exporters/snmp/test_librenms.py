"""`export librenms`, against the live agent. LibreNMS itself is not run: librenms.py stands in for it."""

import re
import shutil
from dataclasses import replace

import pytest
from ruamel.yaml import YAML

from bridge.equipment import metric_of, profile_catalogue, profile_point
from bridge.model import Kind, Role
from bridge.plugins import Plugins
from tests.exporters.snmp.librenms import CRITICAL, OK, UNKNOWN, WARNING, LibreNms
from tests.exporters.snmp.rig import READ
from tests.exporters.snmp.test_templates import COMMUNITY, SECRET, USER, add_every_family
from tests.support.equipment import Snmpd
from tests.support.programs import RADIOBRIDGE, free_port, run
from tests.support.waiting import until

NO_ALARM = ("none", OK)


async def discovered(site):
    nms = LibreNms(site)
    await nms.discover()
    return nms


def shown(nms, *names):
    return {name: (s.kind, s.value, s.low, s.high) for name in names if (s := nms.sensors.get(name))}


def put_equipment(rig, device_id, **values):
    metrics = {key: metric_of(key) for key in values}
    points = tuple(profile_point(m, key.removesuffix(m.name).rstrip("_"), "", main=False) for key, m in metrics.items())
    return rig.put(device_id, profile_catalogue("made_up", "", "", points), **values)


async def add_transmitter(site):
    tx = await site.add("sti_rfi", "tx1")
    return tx, lambda: until(lambda: "forward_power_high_cutoff" in tx.values)


async def test_the_command_writes_into_librenms_folders_and_follows_a_config(tmp_path):
    async def exported(folder, *options):
        status, output = await run(RADIOBRIDGE, "export", "librenms", folder, *options, cwd=tmp_path)
        assert status == 0, output
        top = tmp_path / folder
        return {str(path.relative_to(top)): path.read_text() for path in top.rglob("*") if path.is_file()}

    devices = {"dev": {"type": "cimarron_c25", "url": "tcp://192.0.2.1:4001"}}
    YAML().dump({"devices": devices, "snmp": {"enterprise": 99999, "users": [USER], **COMMUNITY}}, tmp_path / "c.yaml")
    plain, own = await exported("plain"), await exported("own", "-c", "c.yaml")
    assert set(own) == {
        "resources/definitions/os_detection/radiobridge.yaml",
        "resources/definitions/os_discovery/radiobridge.yaml",
        "mibs/radiobridge/RADIOBRIDGE-MIB",
        "mibs/radiobridge/RADIOBRIDGE-C25-MIB",
        "includes/polling/sensors/count/radiobridge.inc.php",
    }
    for files, number, families in ((plain, "32473", "STI GME SDS C25 EFJ EQ"), (own, "99999", "C25")):
        text = "".join(files.values())
        assert set(re.findall(r"(?:1\.3\.6\.1\.4\.1\.|\{ enterprises )(\d+)", text)) == {number, "8072"}
        assert set(re.findall(r"RADIOBRIDGE-(\w+)-MIB::", text)) == set(families.split())
        assert SECRET not in text


async def test_a_healthy_site_of_every_family_reads_rightly_and_raises_no_alert(site, rig):
    benches = {bench.id: bench for bench in await add_every_family(site)}
    await site.add("sti_rfi", "tx2", options={"model": "rfi-900"})
    await rig.start(enterprise=99999)
    store = site.bridge.store
    await until(lambda: all("forward_power_high_cutoff" in store.devices[tx].values for tx in ("tx1", "tx2")))
    nms = await discovered(site)
    assert await nms.detects()
    assert re.fullmatch(r"\d+\.\d+.*", await nms.get(nms.modules["os"]["version"]))
    ups, solar, radio = (benches[name].values for name in ("ups", "solar", "radio1"))
    expected = {
        "tx2: pa temperature": ("temperature", 45, -20, 75),
        "tx2: rail_24v voltage": ("voltage", 24.1, 23.04, 25.93),
        "tx2: supply current": ("current", 0.6, None, 16.17),
        "tx2: forward power": ("power", 0, None, 281),
        "tx2: rear fan speed": ("fanspeed", store.devices["tx2"].values["rear_fan_speed"], -1, 4440),
        "tx2: isolator VSWR": ("count", 0, None, 2.5),
        "tx2: pa temperature status": ("state", ("normal", OK), None, None),
        "tx2: PTT status": ("state", ("enabled", UNKNOWN), None, None),
        "radio1: RSSI": ("dbm", radio["rssi"], None, None),
        "radio1: emergency": ("state", ("no", OK), None, None),
        "scanner: talkgroup 1201 calls": ("count", 0, None, None),
        "mobile: transmitting": ("state", ("no", UNKNOWN), None, None),
        "ani: decodes": ("count", 0, None, None),
        "ups: battery charge": ("charge", ups["battery_charge"], None, None),
        "ups: battery runtime": ("runtime", ups["battery_runtime"] / 60, None, None),
        "ups: input AC voltage": ("voltage", ups["input_ac_voltage"], -100, 1000),
        "ups: output source": ("state", ("normal", UNKNOWN), None, None),
        "solar: panel energy": ("power_consumed", solar["panel_energy"] / 1000, None, None),
        "Site: worst alarm": ("state", NO_ALARM, None, None),
        "Site: active alarms": ("count", 0, None, None),
        **{f"{name}: link": ("state", ("up", OK), None, None) for name in benches},
        **{f"{name}: worst alarm": ("state", NO_ALARM, None, None) for name in benches},
    }
    assert shown(nms, *expected) == expected
    await nms.poll()
    assert shown(nms, *expected) == expected | {"tx2: isolator VSWR": ("count", None, None, 2.5)}
    assert nms.alerts == set()
    assert nms.sensors["tx2: forward power"].index == f"rbStiSensorPower.{store.devices['tx2'].index}.forward"
    assert nms.sensors["tx2: forward power"].group == "Device tx2"

    entities = await nms.ask("snmpbulkwalk", ["-OQ"], "ENTITY-MIB::entPhysicalName")
    (refused,) = nms.detection["bad_entity_sensor_regex"]
    assert len(entities) > 50
    assert all(re.search(refused[1:-1], name) for name in entities.values())


async def test_every_entry_finds_its_point_in_the_right_scale(site, rig):
    """Each point has a number of its own, on devices that are named as on a hub."""
    await rig.start(targets=[{"address": f"127.0.0.1:{free_port()}", "community": READ}])
    await until(lambda: all(target.connected for target in site.bridge.journal.destinations.values()))
    readings = {}
    for family in Plugins().catalogues():
        points = (*family.points, *(template.at("spare") for template in family.templates))
        values = {}
        for number, point in enumerate(points, 7):
            metric = point.metric
            if metric.choices or metric.kind is Kind.FLAG:
                values[point.key] = metric.choices[-1] if metric.choices else True
            elif metric.kind is not Kind.TEXT:
                values[point.key] = number + (0.5 if metric.decimals else 0)
        catalogue = profile_catalogue("made_up", "", "", points) if family.generic else replace(family, points=points)
        device = rig.put(f"north.{family.type}", catalogue, **values)
        for point in points:
            what = point.group.label if point.group and point.group.label != "sensor" else ""
            readings[f"{device.id}: {what} {point.key}".replace("_", " ").replace("  ", " ")] = point, device
    nms = await discovered(site)
    assert nms.values == await nms.poll()
    assert not [
        e for _, e in nms.entries if not any(s.oid.startswith(e["num_oid"][:-12]) for s in nms.sensors.values())
    ]

    own = {name: s for name, s in nms.sensors.items() if not s.index.startswith("rbDevice") and s.group != "Bridge"}
    assert len(own) > 200
    for name, sensor in own.items():
        point, device = readings[name.lower().replace("_", " ")]
        value, unit = device.values[point.key], point.metric.unit.value
        if sensor.states:
            assert sensor.value[0] == ("yes" if value is True else value.replace("_", " ")), name
            continue
        assert sensor.value == pytest.approx(value / {"s": 60, "Wh": 1000}.get(unit, 1)), name
        for limit, role in ((sensor.high, Role.HIGH_CUTOFF), (sensor.low, Role.LOW_CUTOFF)):
            if (cutoff := device.values.get(f"{point.key}_{role}")) is not None:
                assert (limit == cutoff) is (role is Role.HIGH_CUTOFF or unit in ("V", "°C")), name
    assert {(readings[name.lower().replace("_", " ")][0].metric.unit.value, s.kind) for name, s in own.items()} == {
        *(("°C", "temperature"), ("V", "voltage"), ("A", "current"), ("W", "power"), ("rpm", "fanspeed")),
        *(("Hz", "frequency"), ("dBm", "dbm"), ("s", "runtime"), ("Wh", "power_consumed"), (":1", "count")),
        *(("%", "percent"), ("%", "charge"), ("%", "humidity"), ("", "count"), ("", "state")),
    }


async def test_a_side_with_no_cutoff_gets_a_limit_that_is_not_reached(site, rig):
    await rig.start()
    hut = put_equipment(
        rig,
        "hut",
        battery_voltage=-48.25,
        battery_voltage_low_cutoff=-56,
        panel_voltage=70,
        panel_voltage_high_cutoff=150.5,
        temperature=-4.5,
        shelter_humidity=45,
        rssi=-101.25,
    )
    nms = await discovered(site)
    expected = {
        "hut: battery voltage": ("voltage", -48.25, -56, 1000),
        "hut: panel voltage": ("voltage", 70, -100, 150.5),
        "hut: temperature": ("temperature", -4.5, -60, 150),
        "hut: shelter humidity": ("humidity", 45, -1, 101),
        "hut: RSSI": ("dbm", -101.25, None, None),
    }
    assert shown(nms, *expected) == expected
    rig.update(hut, panel_voltage=0, temperature=40, shelter_humidity=100, battery_voltage=-56.5)
    await nms.poll()
    assert nms.alerts == {"hut: battery voltage"}


async def test_a_name_that_librenms_could_not_store_is_left_out(site, rig):
    await rig.start()
    fits, too_long = "z" * 54, "z" * 55
    put_equipment(rig, "hut", **{f"{fits}_voltage": 12, f"{too_long}_voltage": 12})
    nms = await discovered(site)
    assert [name for name in nms.sensors if "voltage" in name] == [f"hut: {fits} voltage"]


async def test_a_page_is_judged_and_the_time_between_pages_is_not(site, rig):
    tx, has_cutoffs = await add_transmitter(site)
    await rig.start()
    await has_cutoffs()
    off_air = await discovered(site)
    tx.simulator.play("page 600")
    await until(lambda: tx.values.get("forward_power") == 250 and "forward_power_status" in tx.values)
    nms = await discovered(site)
    assert shown(nms, "tx1: forward power", "tx1: isolator VSWR", "tx1: forward power status") == {
        "tx1: forward power": ("power", 250, None, 281),
        "tx1: isolator VSWR": ("count", 1.15, None, 2.5),
        "tx1: forward power status": ("state", ("normal", OK), None, None),
    }
    await off_air.poll()
    assert off_air.sensors["tx1: isolator VSWR"] == nms.sensors["tx1: isolator VSWR"]

    tx.simulator.play("page 0")
    await until(lambda: tx.values.get("forward_power") == 0 and "forward_power_status" not in tx.values)
    values = await nms.poll()
    assert (values["tx1: forward power"], values["tx1: last_isolator VSWR"]) == (0, 1.15)
    assert values["tx1: forward power status"] == ("unknown", UNKNOWN)
    assert nms.alerts == set()

    tx.simulator.play("antenna 3")
    tx.simulator.play("page 600")
    await until(lambda: "high_isolator_vswr" in tx.alarms)
    assert (await nms.poll())["tx1: worst alarm"] == ("critical", CRITICAL)


async def test_a_dead_device_is_down_and_has_no_readings(site, rig):
    tx, has_cutoffs = await add_transmitter(site)
    await rig.start()
    await has_cutoffs()
    nms = await discovered(site)
    await tx.server.stop()
    await until(lambda: "device_down" in tx.alarms)
    values = await nms.poll()
    down = {"tx1: link": ("down", CRITICAL), "tx1: worst alarm": ("major", CRITICAL)}
    assert {value for name, value in values.items() if name[:4] == "tx1:" and name not in down} == {
        None,
        ("unknown", UNKNOWN),
    }
    assert nms.alerts == {*down, "Site: worst alarm"}

    shutil.rmtree(nms.home / "includes")
    assert (await nms.poll())["tx1: rail_5v voltage"] == 0
    assert {name: value for name, value in (await nms.discover()).items() if name[:4] == "tx1:"} == down


async def test_an_alarm_after_discovery_is_shown_at_its_severity_until_it_is_acknowledged(site, rig):
    ani = await site.add("cimarron_c25", "ani")
    await site.add("cimarron_c25", "other")
    await rig.start()
    nms = await discovered(site)
    for scene, count, state in (("stuck_mic 301", 1, ("minor", WARNING)), ("emergency 300", 2, ("critical", CRITICAL))):
        ani.simulator.play(scene)
        await until(lambda count=count: len(ani.alarms) == count)
        values = await nms.poll()
        assert values["ani: worst alarm"] == values["Site: worst alarm"] == state
        assert values["Site: active alarms"] == count
        assert nms.alerts == {"ani: worst alarm", "Site: worst alarm"}
    await ani.command("acknowledge")
    await nms.poll()
    assert nms.alerts == set()


async def test_a_destination_that_is_not_reached_is_critical(site, rig):
    await site.add("cimarron_c25", "ani")
    async with rig.receiver() as receiver:
        there, away = receiver.address, f"127.0.0.1:{free_port()}"
        await rig.start(targets=[{"address": address, "community": READ, "inform": True} for address in (there, away)])
        await until(lambda: [d.connected for d in site.bridge.journal.destinations.values()] == [True, False])
        values = await LibreNms(site).discover()
    assert values[f"Delivery to snmp inform {there}"] == ("up", OK)
    assert values[f"Delivery to snmp inform {away}"] == ("down", CRITICAL)
    assert values[f"Events waiting for snmp inform {there}"] == 0


async def test_a_bridge_behind_snmpd_is_detected_and_missed_when_it_stops(site, rig):
    await site.add("cimarron_c25", "ani")
    await rig.start()
    plain, proxy = Snmpd(site.folder, {}, community=READ), Snmpd(site.folder, {}, community=READ)
    proxy.more = [f"proxy -v 2c -t 0.2 -r 4 -c {READ} {rig.exporter.address} .1.3.6.1.4.1.32473.1"]
    async with plain, proxy:
        assert not await LibreNms(site, f"127.0.0.1:{plain.ports[0]}").detects()
        nms = LibreNms(site, f"127.0.0.1:{proxy.ports[0]}")
        assert await nms.detects()
        assert (await nms.discover())["ani: link"] == ("up", OK)
        await site.stop()
        assert (await nms.poll())["Site: worst alarm"] == ("no answer", CRITICAL)
