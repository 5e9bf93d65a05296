"""Traps and informs, as snmptrapd prints them."""

import asyncio
import re
import socket
from itertools import product

import pytest
from pyasn1.codec.ber import decoder
from pysnmp.proto.api import v2c as api

from bridge.config.fields import parse_endpoint
from bridge.errors import BridgeError
from bridge.snmp import ber, plain
from exporters.snmp import SnmpExporter
from exporters.snmp.mib.bridge_mib import bridge_module
from exporters.snmp.notify import sender
from tests.exporters.snmp.rig import GUEST, NOC, READ, ROOT, Wire, request
from tests.support.netsnmp import AUTHS, PRIVACIES
from tests.support.waiting import PATIENCE, until

ENGINE_ID = "80007ed90474657374"
INFORM = {"inform": True, "timeout": 0.2}
KINDS = {
    "TRAP2, SNMP v2c": {"community": READ},
    "INFORM, SNMP v2c": {"community": READ, **INFORM},
    "TRAP2, SNMP v3": {"user": "noc"},
    "INFORM, SNMP v3": {"user": "noc", **INFORM},
}
INFORMS = pytest.mark.parametrize("kind", ["INFORM, SNMP v2c", "INFORM, SNMP v3"])


def receiver(rig, **options):
    return rig.receiver(**{"users": [NOC], "sender_engine_id": ENGINE_ID, **options})


async def start(rig, *targets, users=(NOC,), **snmp):
    needed = users if any("user" in target for target in targets) else []
    return await rig.start(users=list(needed), engine_id=ENGINE_ID, targets=list(targets), **snmp)


def call(rig, *unit_ids, event_type="emergency"):
    for unit_id in unit_ids:
        rig.site.bridge.alarms.device_event("dev", event_type, {"unit_id": str(unit_id)})


def once(notifications):
    """Without the repeats that an inform may have."""
    return list({(found.name, found.values.get("rbNotifySeq")): found for found in notifications}.values())


async def units(trapd, last):
    await until(lambda: re.search(rf"rbNotifyUnitId.0 = STRING: {last}\t.*\n", trapd.output))
    return [int(raised.values["rbNotifyUnitId"]) for raised in once(trapd.received("rbAlarmRaised"))]


def destination(rig, position=0):
    return list(rig.site.bridge.journal.destinations.values())[position]


@pytest.fixture
def fake():
    """A receiver that says what the test tells it to."""
    with socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sock:
        sock.bind(("127.0.0.1", 0))
        wire = Wire(sock)
        wire.address = "{}:{}".format(*sock.getsockname())
        yield wire


@pytest.mark.parametrize("kind", KINDS)
async def test_life_of_an_alarm_is_printed_by_name_and_needs_no_get(rig, kind):
    beacon = await rig.site.add(allow=["shelve"])
    async with receiver(rig) as trapd:
        manager = await start(rig, {"address": trapd.address, **KINDS[kind]})
        beacon.simulator.announce("ptt", "299")
        beacon.simulator.announce("emergency", "300", "Löschzug 1")
        await trapd.receives("rbAlarmRaised")
        assert await manager.set("rbAlarmShelve.1", "i", "60") == "noError"
        assert await manager.set("rbAlarmAck.1", "i", "1") == "noError"
        await trapd.receives("rbAlarmCleared")
        received = once(trapd.received())
    names = ["coldStart", "rbAlarmRaised", "rbAlarmShelved", "rbAlarmAcknowledged", "rbAlarmCleared"]
    assert [found.name for found in received] == names
    assert all(found.how.startswith(kind) and "Wrong Type" not in str(found) for found in received)
    cold, raised, shelved, acknowledged, cleared = (found.values for found in received)
    assert (cold["rbSite"], cold["snmpTrapEnterprise"]) == ("hilltop", "rbMIB")
    (event,) = beacon.events("alarm_raised")
    assert list(raised)[:2] == ["sysUpTime", "snmpTrapOID"]
    assert dict(list(raised.items())[2:]) == {
        "rbNotifySite": "hilltop",
        "rbNotifyDevice": "dev",
        "rbNotifyAlarmKey": "emergency",
        "rbNotifyAlarmId": "emergency:300",
        "rbNotifySeverity": "critical(1)",
        "rbNotifyText": event["text"],
        "rbNotifyUnitId": "300",
        "rbNotifyAlias": "Löschzug 1",
        "rbNotifyTime": event["time"],
        "rbNotifySeq": str(event["seq"]),
        "rbNotifySeqHigh": "0",
        "rbNotifyEpoch": event["epoch"],
        "rbNotifySince": event["since"],
        "rbNotifyAlarmIndex": "1",
    }
    assert [list(values.items())[-1] for values in (shelved, acknowledged, cleared)] == [
        ("rbNotifyAlarmIndex", "1")
    ] * 3
    assert all(cleared[name] == raised[name] for name in ("rbNotifyDevice", "rbNotifyAlarmId", "rbNotifySince"))
    assert shelved["rbNotifyUntil"] == beacon.events("alarm_shelved")[0]["until"]
    assert acknowledged["rbNotifySource"] == "snmp 127.0.0.1"


async def test_late_notification_never_names_the_row_of_a_later_alarm(rig):
    beacon = await rig.site.add(allow=["shelve"])
    trapd = receiver(rig)
    await start(rig, {"address": trapd.address, "community": READ, **INFORM})

    async def call_and_acknowledge():
        call(rig, 300)
        await beacon.command("acknowledge")
        await asyncio.sleep(0.002)  # so that the next has another `since`

    await call_and_acknowledge()
    await rig.site.stop()
    await rig.site.start()
    await call_and_acknowledge()
    call(rig, 300)
    await beacon.command("shelve", "device_down 1h")
    async with trapd:
        await trapd.receives("rbAlarmShelved")
        await until(lambda: not destination(rig).backlog)
        received = trapd.received("rbAlarmRaised", "rbAlarmCleared", "rbAlarmShelved")
    rows = {}
    for found in received:
        rows.setdefault(found.values["rbNotifySince"], set()).add(found.values["rbNotifyAlarmIndex"])
    assert [rows[since] for since in sorted(rows)] == [{"0"}, {"0"}, {"2"}, {"3"}]


async def test_v1_traps_are_the_translation_that_rfc_3584_gives(rig):
    await rig.site.add()
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "community": READ, "version": 1})
        call(rig, 300)
        cold, raised = await until(lambda: len(trapd.received()) == 2 and trapd.received())
    assert (cold.name, raised.name) == ("rbMIB 0 0 127.0.0.1", "rbMIB 6 rbAlarmRaised 127.0.0.1")
    assert raised.how.startswith("TRAP, SNMP v1")
    assert (raised.values["rbNotifyUnitId"], raised.values["rbNotifySeverity"]) == ("300", "critical(1)")


def test_every_notification_can_be_a_v1_trap_of_our_root():
    """RFC 3584, 3.2, steps 1 and 6."""
    notifications = bridge_module(ROOT).notifications
    assert {notification.oid[:-1] for notification in notifications} == {(*ROOT, 0)}
    assert ber.COUNTER64 not in {found.syntax.tag for notification in notifications for found in notification.objects}


async def test_every_pair_of_auth_and_privacy_notifies(rig):
    pairs = product(AUTHS, PRIVACIES)
    users = [*(NOC | {"name": f"{a}-{p}", "auth": a, "privacy": p} for a, p in pairs), GUEST]
    informing = [users[2], users[4], users[20], GUEST]  # each inform target takes a while to make its keys
    async with receiver(rig, users=users) as trapd:
        targets = [{"address": trapd.address, "user": user["name"]} for user in users]
        targets += [{"address": trapd.address, "user": user["name"], **INFORM} for user in informing]
        await start(rig, *targets, users=users)
        expected = {f"TRAP2, SNMP v3, user {user['name']}, context " for user in users}
        expected |= {f"INFORM, SNMP v3, user {user['name']}, context " for user in informing}
        await until(lambda: {found.how for found in trapd.received("coldStart")} == expected)


async def test_severity_filter_is_each_targets_own(rig):
    await rig.site.add()
    async with receiver(rig) as everything, receiver(rig, host="[::1]") as urgent:
        targets = {"address": everything.address}, {"address": urgent.address, "severity": "Major", **INFORM}
        manager = await start(rig, *(target | {"community": READ} for target in targets))
        call(rig, 1, event_type="stuck_mic")
        assert await manager.set("rbAlarmAck.1", "i", "1") == "noError"
        call(rig, 2)
        assert (await units(everything, 2), await units(urgent, 2)) == ([1, 2], [2])
        assert [found.name for found in once(urgent.received())] == ["coldStart", "rbAlarmRaised"]


async def test_heartbeat_repeats_and_sums_up_the_site(rig):
    await rig.site.add()
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "community": READ, "severity": "critical"}, heartbeat="100ms")
        call(rig, 300)
        await trapd.receives("rbAlarmRaised")
        beats = await trapd.receives("rbHeartbeat", len(trapd.received("rbHeartbeat")) + 2)
    assert dict(list(beats[-1].values.items())[2:]) == {
        "rbSite": "hilltop",
        "rbDevices": "1",
        "rbDevicesUp": "1",
        "rbActiveAlarms": "1",
        "rbWorstSeverity": "critical(1)",
        "rbEpoch": rig.site.bridge.journal.epoch,
        "rbLastSeq": "2",
    }


@INFORMS
async def test_informs_wait_for_their_receiver_across_a_restart_and_hold_back_no_other(rig, kind, caplog):
    await rig.site.add()
    async with receiver(rig) as late, receiver(rig) as steady:
        await late.stop()
        targets = {"address": late.address, **KINDS[kind]}, {"address": steady.address, "community": READ, **INFORM}
        await start(rig, *targets)
        call(rig, *range(200))
        assert await units(steady, 199) == list(range(200))
        await until(lambda: "no acknowledgement" in destination(rig).last_error)
        assert caplog.text.count(f"{late.address}: no acknowledgement") == 1
        await rig.site.stop()
        await start(rig, *targets)
        await late.start()
        assert await units(late, 199) == list(range(200))
        await until(lambda: destination(rig).connected and not destination(rig).backlog)


async def test_acknowledged_informs_are_not_sent_again_after_a_restart(rig):
    await rig.site.add()
    async with receiver(rig) as trapd:
        for unit_id in (1, 2):
            await start(rig, {"address": trapd.address, "community": READ, "inform": True, "timeout": 30})
            call(rig, unit_id)
            await units(trapd, unit_id)
            await until(lambda: not destination(rig).backlog)
            await rig.site.stop()
        assert [found.name for found in trapd.received()] == ["coldStart", "rbAlarmRaised"] * 2


async def test_v3_informs_follow_a_receiver_that_restarts_or_changes_its_engine_id(rig):
    await rig.site.add()
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "user": "noc", **INFORM})
        for unit_id, engine_id in enumerate(("receiver", "receiver", "replacement")):
            await trapd.stop()
            trapd.engine_id = engine_id
            await trapd.start()
            call(rig, unit_id)
            assert await units(trapd, unit_id) == list(range(unit_id + 1))
            await until(lambda: not destination(rig).backlog)


async def test_v3_traps_are_still_taken_after_the_bridge_restarts(rig):
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "user": "noc"}, heartbeat=0.1)
        rig.exporter.engine._started -= 5000  # the receiver learns a late time, which only new boots may undo
        await trapd.receives("rbHeartbeat", len(trapd.received("rbHeartbeat")) + 2)
        await rig.site.stop()
        await start(rig, {"address": trapd.address, "user": "noc"})
        await trapd.receives("coldStart", 2)


async def test_wrong_password_keeps_the_backlog_until_it_is_mended(rig):
    await rig.site.add()
    async with receiver(rig) as trapd:
        target = {"address": trapd.address, "user": "noc", **INFORM}
        await start(rig, target, users=[NOC | {"auth_password": "wrong-secret"}])
        call(rig, 300)
        await until(lambda: "usmStatsWrongDigests: check its user noc" in destination(rig).last_error)
        await rig.site.reload(snmp=rig.site.config["snmp"] | {"users": [NOC]})
        assert await units(trapd, 300) == [300]


async def test_v3_target_sends_nothing_in_clear_beside_a_v2c_one_on_its_address(rig, fake):
    await rig.site.add()
    await start(rig, {"address": fake.address, "user": "noc"}, {"address": fake.address, "community": READ})
    call(rig, "SECRET7")
    datagrams = [await fake.receive() for _ in range(4)]
    in_clear = [b"hilltop" in data for data in datagrams]
    assert sorted(in_clear) == [False, False, True, True]
    assert all(plain.message(data).encrypted for data in datagrams if READ.encode() not in data)
    assert sum(b"SECRET7" in data for data in datagrams) == 1


async def test_only_the_true_acknowledgement_ends_an_informs_repeats(rig, fake):
    await rig.site.add()
    await start(rig, {"address": fake.address, "community": READ, "inform": True, "timeout": 0.05})
    call(rig, 300)

    async def next_inform():
        data, peer = await asyncio.wait_for(asyncio.get_running_loop().sock_recvfrom(fake.socket, 9999), PATIENCE)
        return api.apiMessage.get_pdu(decoder.decode(data, asn1Spec=api.Message())[0])[0], b"300" in data, peer

    async def next_emergency():
        while not (inform := await next_inform())[1]:
            fake.socket.sendto(request(api.ResponsePDU, [], request_id=inform[0]), inform[2])
        return inform

    request_id, _, peer = await next_emergency()
    for wrong in (
        b"noise",
        request(api.ResponsePDU, [], request_id=request_id ^ 1),
        request(api.ResponsePDU, [], request_id=request_id, community="other"),
        request(api.ReportPDU, [], request_id=request_id),
        request(api.ResponsePDU, [], request_id=request_id, first=5),
    ):
        fake.socket.sendto(wrong, peer)
    await until(lambda: "error-status 5" in destination(rig).last_error)
    assert [(await next_emergency())[0] for _ in range(2)] == [request_id] * 2
    assert destination(rig).backlog
    fake.socket.sendto(request(api.ResponsePDU, [], request_id=request_id), peer)
    await until(lambda: not destination(rig).backlog)


async def test_name_server_that_hangs_or_fails_holds_back_no_emergency(rig, monkeypatch):
    await rig.site.add()
    monkeypatch.setattr(sender, "RESOLVE_SECONDS", 0)
    answering, failing = asyncio.Event(), True
    async with receiver(rig) as first, receiver(rig) as second:
        address = first.address

        async def name_server(_):
            await answering.wait()
            if failing:
                raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
            return [(socket.AF_INET, tuple(parse_endpoint(address)))]

        monkeypatch.setattr(sender, "resolve", name_server)
        await start(rig, {"address": "noc.invalid", "community": READ, "timeout": 0.05})
        answering.set()
        await until(lambda: "name resolution" in destination(rig).last_error)
        failing = False
        await first.receives("coldStart")
        answering.clear()
        call(rig, 1)
        await units(first, 1)
        failing = True
        answering.set()
        call(rig, 2)
        await units(first, 2)
        address, failing = second.address, False
        call(rig, 3)
        assert await units(second, 3) == [3]


async def test_each_destinations_state_and_the_age_of_its_backlog_can_be_read(rig):
    await rig.site.add()
    async with receiver(rig) as late:
        await late.stop()
        manager = await start(rig, {"address": late.address, "community": READ, **INFORM})
        call(rig, 300)

        async def row(*columns):
            return [(await manager.get(f"rbDestination{column}.1")).removesuffix(" seconds") for column in columns]

        async def aged():
            return int((await row("BacklogAge"))[0].split()[0]) >= 1

        await until(aged)
        assert await row("Name", "Up", "Backlog") == [f"snmp inform {late.address}", "false(2)", "1"]
        await late.start()
        await until(lambda: not destination(rig).backlog)
        assert await row("Up", "Backlog", "BacklogAge", "LastError") == ["true(1)", "0", "0", ""]


@pytest.mark.parametrize("away", ["from the config", "from the network"])
async def test_target_that_is_back_is_told_again_of_what_is_unacknowledged(rig, away):
    beacon = await rig.site.add()
    rig.site.config["alarms"] = {"destination_down": {"for": 0.5}}
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "community": READ, **INFORM}, heartbeat=0.2)
        snmp, bridge = rig.site.config["snmp"], rig.site.bridge
        call(rig, 1, 2)
        await units(trapd, 2)
        await until(lambda: not destination(rig).backlog)
        first = trapd.received("rbAlarmRaised")[-1].values
        await beacon.command("acknowledge", "emergency:1")
        await trapd.receives("rbAlarmCleared")
        await trapd.stop()
        if away == "from the config":
            await rig.site.reload(snmp=snmp | {"targets": []})
            await until(lambda: not any(bridge.journal.notes("address").values()))
        else:
            await until(lambda: bridge.alarms.of("bridge"))
        heard = len(trapd.received("rbAlarmRaised"))
        await trapd.start()
        await rig.site.reload(snmp=snmp)

        def told_again():
            raised = (found.values for found in trapd.received("rbAlarmRaised")[heard:])
            return {(v["rbNotifyUnitId"], v["rbNotifySeq"]) for v in raised if v["rbNotifyDevice"] == "dev"}

        await until(lambda: told_again() and not destination(rig).owed)
        assert told_again() == {("2", first["rbNotifySeq"])}


async def test_clear_that_a_cap_took_is_made_good(rig):
    beacon = await rig.site.add()
    async with receiver(rig) as trapd:
        await start(rig, {"address": trapd.address, "community": READ, **INFORM})
        call(rig, 300)
        await until(lambda: trapd.received("rbAlarmRaised") and not destination(rig).backlog)
        snmp = rig.site.config["snmp"]
        await rig.site.reload(snmp=snmp | {"targets": []}, journal={"max_size": 65536})
        await beacon.command("acknowledge")
        for unit_id in range(1500):
            rig.site.bridge.journal.append("dev", "emergency", {"unit_id": str(unit_id), "raw": "x" * 100})
        await rig.site.bridge.journal.flush()
        assert not await rig.site.bridge.journal.read(0, 10, alarms_only=True)
        await rig.site.reload(snmp=snmp)
        (cleared,) = once(await trapd.receives("rbAlarmCleared"))
        assert cleared.values["rbNotifySince"] == trapd.received("rbAlarmRaised")[0].values["rbNotifySince"]


async def test_check_tries_a_v3_inform_target_with_its_user(rig):
    async with receiver(rig) as trapd:

        def trials(user):
            targets = [
                {"address": trapd.address, "user": "noc", **how} for how in ({"inform": True, "timeout": 0.5}, {})
            ]
            config = rig.site.build(snmp={"users": [user], "targets": targets})
            return SnmpExporter.trials(config, notify=False).values()

        [trial] = trials(NOC)
        assert "acknowledged" in await trial()
        assert (await trapd.receives("rbTest"))[0].how.startswith("INFORM, SNMP v3")
        [trial] = trials(NOC | {"auth_password": "not the right one"})
        with pytest.raises(BridgeError, match="user"):
            await trial()
