"""SET, by snmpset and at the wire (RFC 3416, 4.2.5; RFC 3584, 4.4)."""

import asyncio

import pytest
from pysnmp.proto.api import v2c as api

from bridge.snmp import ber, messages
from tests.exporters.snmp.rig import GUEST, NOC, ONCE, READ, SET_LEVEL, SYS_NAME, WRITE, request, response
from tests.support.beacon import CATALOGUE
from tests.support.mosquitto import Mosquitto
from tests.support.netsnmp import v1, v2c, v3
from tests.support.site import Site
from tests.support.waiting import until

LEVEL = ("rbBcnSetLevel.1", "i", "7")
SET_PATTERN = (*SET_LEVEL[:-2], 2, 1)


@pytest.fixture
async def beacon(rig):
    allow = [key for key in (*CATALOGUE.control, "shelve") if key != "transmitting"]
    return await rig.site.add(allow=allow, limits={"level": {"max": 110}}, timeout=20)


def set_request(values, **fields):
    return request(api.SetRequestPDU, values, community=WRITE, **fields)


async def raise_emergencies(beacon, *unit_ids):
    for unit_id in unit_ids:
        beacon.simulator.announce("emergency", unit_id)
    await until(lambda: len(beacon.alarms) == len(unit_ids))


async def test_each_kind_of_control_is_written_in_order_and_read_back(rig, beacon):
    beacon.settings["allow"].append("transmitting")
    beacon.settings["interval"] = ONCE
    manager = await rig.start()
    others = "rbBcnSetPattern.1 i 3 rbBcnSetTransmitting.1 i 1 rbBcnSetGreeting.1 s hi rbBcnSetReset.1 i 1"
    assert await manager.set(*LEVEL, *others.split(), "rbBcnSetCharge.1", "i", "555") == "noError"
    assert beacon.simulator.writes == [
        ("level", "7"),
        ("pattern", "fast"),
        ("transmitting", "True"),
        ("greeting", "hi"),
        ("reset", "None"),
        ("charge", "55.5"),
    ]
    read_back = list((await manager.walk("rbBcnSetTable")).values())
    assert read_back == ["7 watts", "fast(3)", "true(1)", "hi", "idle(2)", "55.5 percent"]


async def test_each_version_writes_and_is_journalled_without_its_secret(rig, beacon):
    await rig.start(users=[NOC])
    for credential in (v1(WRITE), v2c(WRITE), v3(NOC)):
        assert await rig.manager(credential).set(*LEVEL) == "noError"
    await rig.site.bridge.journal.flush()
    assert [e["source"] for e in beacon.events("command")] == ["snmp 127.0.0.1"] * 2 + ["snmp noc 127.0.0.1"]


async def test_each_refusal_has_its_error_status_and_writes_nothing(rig, beacon):
    manager = await rig.start()
    await raise_emergencies(beacon, "300")
    refusals = {
        ("sysName.0", "s", "x"): ("notWritable", "noSuchName"),
        ("rbBcnLevel.1", "i", "7"): ("notWritable", "noSuchName"),
        (".1.3.6.1.9.9", "i", "7"): ("notWritable", "noSuchName"),
        ("rbBcnSetLevel.1", "s", "7"): ("wrongType", "badValue"),
        ("rbBcnSetLevel.1", "u", "7"): ("wrongType", "badValue"),
        ("rbBcnSetLevel.9", "s", "7"): ("wrongType", "badValue"),
        ("rbBcnSetGreeting.1", "s", "x" * 256): ("wrongLength", "badValue"),
        ("rbBcnSetGreeting.1", "x", "FF FE"): ("wrongValue", "badValue"),
        ("rbBcnSetGreeting.1", "s", "hi\rSET level 250"): ("wrongValue", "badValue"),
        ("rbBcnSetLevel.1", "i", "111"): ("wrongValue", "badValue"),
        ("rbBcnSetLevel.1", "i", "-1"): ("wrongValue", "badValue"),
        ("rbBcnSetPattern.1", "i", "0"): ("wrongValue", "badValue"),
        ("rbBcnSetPattern.1", "i", "4"): ("wrongValue", "badValue"),
        ("rbBcnSetReset.1", "i", "2"): ("wrongValue", "badValue"),
        ("rbAlarmAck.1", "i", "2"): ("wrongValue", "badValue"),
        ("rbAlarmShelve.1", "i", "-1"): ("wrongValue", "badValue"),
        ("rbAlarmShelve.1", "i", "2592001"): ("wrongValue", "badValue"),
        ("rbBcnSetLevel.9", "i", "7"): ("noCreation", "noSuchName"),
        ("rbBcnSetLevel.1.1", "i", "7"): ("noCreation", "noSuchName"),
        ("rbAlarmAck.9", "i", "1"): ("noCreation", "noSuchName"),
        ("rbBcnSetTransmitting.1", "i", "1"): ("noAccess", "noSuchName"),
    }
    old = rig.manager(v1(WRITE))
    assert {triple: (await manager.set(*triple), await old.set(*triple)) for triple in refusals} == refusals
    assert beacon.simulator.writes == []
    assert not beacon.alarms["emergency:300"].acknowledged


async def test_of_two_faults_in_a_varbind_the_one_that_rfc_3416_checks_first_is_named(rig, beacon):
    beacon.settings["allow"] = ["level"]
    manager = await rig.start()
    await raise_emergencies(beacon, "300")
    refusals = {
        ("rbBcnSetTransmitting.1", "s", "on"): "noAccess",
        ("rbBcnSetTransmitting.1", "i", "3"): "noAccess",
        ("rbBcnSetGreeting.1", "s", "x" * 256): "noAccess",
        ("rbAlarmShelve.1", "s", "2h"): "noAccess",
        ("rbAlarmAck.1", "s", "yes"): "wrongType",
        ("rbBcnSetLevel.9", "i", "251"): "wrongValue",
        ("rbBcnSetReset.9", "i", "2"): "wrongValue",
        ("rbBcnSetGreeting.9", "s", "42"): "wrongValue",
        ("rbAlarmShelve.9", "i", "-1"): "wrongValue",
        ("rbAlarmShelve.9", "i", "2592001"): "wrongValue",
        ("rbBcnSetLevel.9", "i", "250"): "noCreation",
        ("rbBcnSetReset.9", "i", "1"): "noCreation",
        ("rbAlarmShelve.9", "i", "2592000"): "noCreation",
    }
    assert {triple: await manager.set(*triple) for triple in refusals} == refusals
    await rig.site.bridge.journal.flush()
    assert [event["status"] for event in beacon.events("command")] == ["refused"] * 4
    assert beacon.simulator.writes == []
    assert not beacon.alarms["emergency:300"].acknowledged


async def test_one_bad_varbind_writes_nothing_and_is_named(rig, beacon):
    await rig.start()
    with rig.wire() as wire:
        for name, value, error in ((SET_PATTERN, 9, "wrongValue"), (SYS_NAME, 1, "notWritable")):
            values = {SET_LEVEL: api.Integer(7), name: api.Integer(value)}
            assert await wire.ask(set_request(values)) == (error, 2, list(values.items()))
    await beacon.polls()
    assert beacon.simulator.writes == []


@pytest.mark.parametrize("version", [0, 1], ids=["v1", "v2c"])
async def test_answer_repeats_negative_numbers_byte_for_byte(rig, beacon, version):
    await rig.start()
    numbers = ("020180", "02028000", "0203800000", "020480000000", "0202ff7f", "0201ff", "02020080")
    varbinds = b"".join(ber.varbind(ber.arcs(SET_LEVEL), bytes.fromhex(number)) for number in numbers)
    with rig.wire() as wire:
        wire.send(messages.community_message(version, WRITE.encode(), messages.pdu(messages.SET, 1, varbinds)))
        assert (await wire.receive()).endswith(ber.tlv(ber.SEQUENCE, varbinds))


async def test_set_whose_answer_would_not_fit_writes_nothing(rig, beacon):
    await rig.start(max_response=484)
    with rig.wire() as wire:
        values = {SET_LEVEL: api.Integer(7), (*SET_LEVEL[:-2], 4, 1): api.OctetString("x" * 500)}
        assert await wire.ask(set_request(values)) == ("tooBig", 0, [])
    assert beacon.simulator.writes == []


async def test_read_only_credentials_change_nothing(rig, beacon):
    manager = await rig.start(users=[GUEST, NOC | {"write": False}])
    await raise_emergencies(beacon, "300")
    for credential, error in ((v1(READ), "noSuchName"), *((c, "noAccess") for c in (v2c(READ), v3(GUEST), v3(NOC)))):
        for triple in (LEVEL, ("rbAlarmAck.1", "i", "1"), ("rbAlarmShelve.1", "i", "60")):
            assert await rig.manager(credential).set(*triple) == error
    await beacon.polls()
    assert (beacon.simulator.writes, beacon.events("command", "alarm_acknowledged", "alarm_shelved")) == ([], [])
    assert await manager.get("snmpInBadCommunityUses.0") == "6"


async def test_device_that_is_down_is_inconsistent_value(rig, beacon):
    beacon.deaf = True
    manager = await rig.start(up=False)
    assert await manager.set(*LEVEL) == "inconsistentValue"
    assert await rig.manager(v1(WRITE)).set(*LEVEL) == "badValue"


async def test_more_than_the_queue_holds_is_resource_unavailable(rig, beacon):
    rig.site.config["commands"] = {"queue": 1}
    manager = await rig.start()
    assert await manager.set(*LEVEL, "rbBcnSetPattern.1", "i", "1") == "resourceUnavailable"
    assert await rig.manager(v1(WRITE)).set(*LEVEL, "rbBcnSetPattern.1", "i", "1") == "genError"
    assert beacon.simulator.writes == []


async def test_device_saying_no_is_commit_failed_and_ends_the_request(rig, beacon):
    manager = await rig.start()
    beacon.simulator.refusal = "locked"
    assert await manager.set(*LEVEL, "rbBcnSetPattern.1", "i", "1") == "commitFailed"
    assert await rig.manager(v1(WRITE)).set(*LEVEL) == "genError"
    assert b"pattern" not in beacon.wire


@pytest.mark.parametrize(("version", "status"), [(1, ("undoFailed", 0)), (0, ("genErr", 2))], ids=["v2c", "v1"])
async def test_failure_after_a_write_is_undo_failed_and_only_v1_names_the_varbind(rig, beacon, version, status):
    await rig.start()

    def refuse_pattern(data):
        beacon.simulator.refusal = "locked" if b"pattern" in data else ""
        return data

    beacon.server.inbound = refuse_pattern
    with rig.wire() as wire:
        answer = await wire.ask(set_request({SET_LEVEL: api.Integer(7), SET_PATTERN: api.Integer(1)}, version=version))
    assert (answer[:2], beacon.simulator.writes) == (status, [("level", "7")])


async def test_write_with_no_answer_is_undo_failed_and_never_repeated(rig, beacon):
    beacon.settings["interval"] = ONCE
    manager = await rig.start()
    beacon.settings["timeout"] = 0.7
    await rig.site.reload()
    beacon.deaf = True
    assert await manager.set(*LEVEL, options=["-t", "0.3", "-r", "100"]) == "undoFailed"
    assert beacon.wire.count(b"SET") == 1


@pytest.mark.logs_traceback
async def test_fault_of_ours_is_gen_err(rig, beacon, monkeypatch):
    manager = await rig.start()
    monkeypatch.setattr(rig.site.bridge.gate, "check", None)
    assert await manager.set(*LEVEL) == "genError"


@pytest.mark.parametrize("credential", [v1(WRITE), v2c(WRITE), v3(NOC)], ids=["v1", "v2c", "v3"])
async def test_retries_of_snmpset_write_once(rig, beacon, credential):
    beacon.settings["interval"] = ONCE
    manager = await rig.start(users=[NOC])
    beacon.deaf = True
    setting = asyncio.create_task(rig.manager(credential).set(*LEVEL, options=["-t", "0.3", "-r", "100"]))
    await until(lambda: b"SET" in beacon.wire)
    before, asked = int(await manager.get("snmpInPkts.0")), 0

    async def retried():
        nonlocal asked
        asked += 1
        return int(await manager.get("snmpInPkts.0")) > before + asked

    await until(retried)
    beacon.deaf = False
    beacon.simulator.receive(beacon.heard[-1])
    assert await setting == "noError"
    await rig.site.bridge.gate.drain()
    assert beacon.wire.count(b"SET") == 1


async def test_retry_after_a_lost_answer_gets_it_again_but_a_new_request_writes(rig, beacon):
    await rig.start()
    values = {SET_LEVEL: api.Integer(7)}
    with rig.wire() as wire, rig.wire() as other:
        for sender, request_id, writes in ((wire, 1, 1), (wire, 1, 1), (wire, 2, 2), (other, 2, 3), (wire, 1, 3)):
            assert await sender.ask(set_request(values, request_id=request_id)) == ("noError", 0, list(values.items()))
            assert len(beacon.simulator.writes) == writes


async def test_reads_are_answered_while_a_set_waits(rig, beacon):
    beacon.settings["interval"] = ONCE
    await rig.start()
    beacon.deaf = True
    with rig.wire() as wire:
        assert await wire.answers_to(set_request({SET_LEVEL: api.Integer(7)})) == []
        await until(lambda: b"SET" in beacon.wire)
        beacon.simulator.receive(beacon.heard[-1])
        assert response(await wire.receive())[0] == "noError"


async def test_acknowledging_needs_no_allow_and_touches_only_its_row(rig, beacon):
    beacon.settings["allow"] = []
    manager = await rig.start()
    await raise_emergencies(beacon, "", "300", "301")
    assert await manager.set("rbAlarmAck.1", "i", "1", "rbAlarmAck.3", "i", "1") == "noError"
    assert await manager.walk("rbAlarmId") == {"rbAlarmId.2": "emergency:300"}
    assert await manager.set("rbAlarmShelve.2", "i", "60") == "noAccess"
    beacon.simulator.values["case_temperature"] = 95.0
    await until(lambda: "overheated" in beacon.alarms)
    assert await manager.set("rbAlarmAck.4", "i", "1") == "noError"
    assert await manager.walk("rbAlarmAck") == {"rbAlarmAck.2": "false(2)", "rbAlarmAck.4": "true(1)"}


async def test_emergency_raised_while_an_acknowledgement_waits_stays(rig, beacon):
    beacon.settings["interval"] = ONCE
    manager = await rig.start()
    await raise_emergencies(beacon, "")
    beacon.deaf = True
    setting = asyncio.create_task(manager.set(*LEVEL, "rbAlarmAck.1", "i", "1"))
    await until(lambda: b"SET" in beacon.wire)
    beacon.simulator.announce("emergency", "300")
    beacon.simulator.receive(beacon.heard[-1])
    assert await setting == "noError"
    assert list(beacon.alarms) == ["emergency:300"]


async def test_shelving_and_ending_it(rig, beacon):
    manager = await rig.start()
    await raise_emergencies(beacon, "300")
    assert await manager.set("rbAlarmShelve.1", "i", "3600") == "noError"
    assert 3400 < int((await manager.get("rbAlarmShelve.1")).split()[0]) <= 3600
    assert await manager.get("rbActiveAlarms.0") == "0"
    assert await manager.set("rbAlarmShelve.1", "i", "0") == "noError"
    assert await manager.get("rbActiveAlarms.0") == "1"


async def test_hub_shows_a_sites_device_and_passes_sets_to_its_gate(rig, tmp_path):
    async with Mosquitto(tmp_path) as broker, rig.receiver() as trapd, Site(tmp_path, "north") as north:
        mqtt = {"url": broker.url, "heartbeat": 5, "discovery": False}
        rig.site.config |= {"mqtt": mqtt, "hub": {}}
        manager = await rig.start(targets=[{"address": trapd.address, "community": READ, "inform": True}])
        beacon = await north.add(allow=["level"], limits={"level": {"max": 110}}, interval=5, timeout=20)
        await north.start(mqtt=mqtt)
        await until(lambda: manager.get("rbBcnSetLevel.1"))
        assert (await manager.get("rbDeviceId.1"), await manager.get("rbDeviceSite.1")) == ("north.dev", "north")
        assert await manager.set(*LEVEL) == "noError"
        assert await manager.set("rbBcnSetLevel.1", "i", "111") == "wrongValue"
        assert await manager.set("rbBcnSetPattern.1", "i", "1") == "noAccess"
        assert await manager.set("rbBcnSetPattern.1", "s", "fast") == "noAccess"
        assert await manager.set("rbBcnSetLevel.1", "s", "7") == "wrongType"
        assert beacon.simulator.writes == [("level", "7")]
        beacon.simulator.refusal = "locked"
        assert await manager.set(*LEVEL) == "commitFailed"
        await raise_emergencies(beacon, "300")
        raised = (await trapd.receives("rbAlarmRaised"))[0].values
        assert (raised["rbNotifySite"], raised["rbNotifyDevice"]) == ("north", "north.dev")
        (row,) = await until(lambda: manager.walk("rbAlarmAck"))
        assert await manager.set(row, "i", "1") == "noError"
        assert beacon.alarms == {}
        await trapd.receives("rbAlarmCleared")
        await rig.site.stop()


async def test_maintenance_is_set_in_seconds_where_it_is_allowed(rig, beacon):
    manager = await rig.start()
    for name in ("rbMaintenance.0", "rbDeviceMaintenance.1"):
        assert await manager.set(name, "i", "600") == "noAccess"
    beacon.settings["allow"].append("maintenance")
    await rig.site.reload(allow="maintenance")
    assert await manager.set("rbDeviceMaintenance.1", "i", "-1") == "wrongValue"
    assert await manager.set("rbDeviceMaintenance.1", "i", "600") == "noError"
    assert list(rig.site.bridge.alarms.maintenance.ends()) == ["dev"]
    assert await manager.set("rbDeviceMaintenance.1", "i", "0", "rbMaintenance.0", "i", "7200") == "noError"
    assert list(rig.site.bridge.alarms.maintenance.ends()) == ["bridge"]
    [left] = (await manager.walk("rbDeviceMaintenance")).values()
    assert 7000 < int(left.removesuffix(" seconds")) <= 7200
