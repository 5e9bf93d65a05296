"""Who may ask, from where, and at which security level (RFC 3414; RFC 3584, 5.2.1)."""

import errno
import gc
import random
import re
import socket
import tempfile
import time
from itertools import product

import pytest
from pysnmp.proto.api import v2c as api

from bridge.errors import BridgeError
from bridge.snmp import ber, messages, plain
from exporters.snmp import engine, usm
from tests.exporters.snmp.rig import GUEST, NOC, ONCE, READ, SET_LEVEL, SYS_NAME, WRITE, damaged, request
from tests.support.netsnmp import AUTHS, PRIVACIES, v1, v2c, v3
from tests.support.programs import free_port
from tests.support.waiting import until

GET_NAME = request(api.GetRequestPDU, [SYS_NAME])


async def sent_by(manager, tool, *arguments):
    """The datagram that net-snmp sent last."""
    status, output = await manager.run(tool, *arguments, options=["-d"])
    assert status == 0, output
    dump = re.findall(r"Sending \d+ bytes.*\n((?:\d{4}: .*\n)+)", output)[-1]
    return bytes.fromhex("".join(line[6:57] for line in dump.splitlines()))


def reported(data):
    """The counter that an unencrypted report names."""
    report = plain.scoped_pdu(plain.message(data).body).pdu
    assert report.kind == messages.REPORT
    return usm.COUNTER_AT[report.names[0]]


async def test_every_pair_of_auth_and_privacy_works_with_net_snmp(rig):
    users = [NOC | {"name": f"{a}-{p}", "auth": a, "privacy": p} for a, p in product(AUTHS, PRIVACIES)]
    users += [GUEST | {"name": auth, "auth": auth} for auth in AUTHS]
    await rig.start(users=users)
    assert [await rig.manager(v3(user)).get("sysName.0") for user in users] == ["hilltop"] * 30


async def test_cisco_s_long_keys_are_not_net_snmp_s(rig):
    user = NOC | {"auth": "sha1", "privacy": "aes256c"}
    await rig.start(users=[user])
    status, output = await rig.manager(v3(user | {"privacy": "aes256"})).run("snmpget", "sysName.0")
    assert (status, "Decryption error" in output) == (1, True)


async def test_names_and_passwords_are_any_text(rig):
    user = {"name": "bjørn k", "auth_password": "pässwörd #1", "privacy_password": "0x00000000"}
    await rig.start(users=[user], communities=[{"name": "søt @1"}])
    assert (
        await rig.manager(v3(user)).get("sysName.0") == await rig.manager(v2c("søt @1")).get("sysName.0") == "hilltop"
    )


async def test_wrong_v3_credentials_get_a_report_and_no_data(rig):
    beacon = await rig.site.add(allow=["level"])
    manager = await rig.start(users=[NOC, GUEST | {"write": True}])
    unsigned = {"name": "noc", "auth_password": NOC["auth_password"], "privacy": "none"}
    for credential, complaint, counter in (
        (v3(NOC | {"name": "nobody"}), "Unknown user name", "usmStatsUnknownUserNames"),
        (v3(NOC | {"auth_password": "wrong-secret"}), "Authentication failure", "usmStatsWrongDigests"),
        (v3(NOC | {"auth": "sha1"}), "Authentication failure", "usmStatsWrongDigests"),
        (v3(NOC | {"privacy_password": "wrong-secret"}), "Decryption error", "usmStatsDecryptionErrors"),
        (v3(unsigned), "Unsupported security level", "usmStatsUnsupportedSecLevels"),
        (["-v3", "-u", "noc", "-l", "noAuthNoPriv"], "Unsupported security level", "usmStatsUnsupportedSecLevels"),
        (["-v3", "-u", "guest", "-l", "noAuthNoPriv"], "Unsupported security level", "usmStatsUnsupportedSecLevels"),
        (v3(NOC | GUEST | {"privacy": "aes128"}), "Unsupported security level", "usmStatsUnsupportedSecLevels"),
        ([*v3(NOC), "-n", "other"], "Bad context", "snmpUnknownContexts"),
    ):
        before = int(await manager.get(f"{counter}.0"))
        for arguments in (("snmpget", "sysName.0"), ("snmpset", "rbBcnSetLevel.1", "i", "7")):
            status, output = await rig.manager(credential).run(*arguments)
            assert status and complaint in output and "hilltop" not in output, (credential, output)
        assert int(await manager.get(f"{counter}.0")) == before + 2
    assert beacon.simulator.writes == []


@pytest.mark.parametrize("user", [b"", b"noc", b"guest"])
@pytest.mark.parametrize("own_engine", [True, False])
async def test_v3_message_with_no_signature_gets_only_a_report_whatever_its_flags(rig, user, own_engine):
    beacon = await rig.site.add(allow=["level"])
    await rig.start(users=[NOC, GUEST | {"write": True}])
    ours = rig.exporter.engine
    security = messages.no_security(ours.id if own_engine else b"another", ours.boots, ours.seconds(), user)
    varbind = ber.varbind(ber.arcs(SET_LEVEL), ber.integer(7))
    scoped = messages.scoped_pdu(ours.id, messages.pdu(messages.SET, 1, varbind))
    datagrams = [
        messages.v3_message(1, flags, security, body)
        for flags, body in product(range(8), (scoped, ber.tlv(ber.OCTETS, scoped)))
    ]
    with rig.wire() as wire:
        counters = {reported(data) for data in await wire.answers_to(*datagrams)}
    assert counters and ("usmStatsUnknownEngineIDs" in counters) != own_engine
    assert beacon.simulator.writes == []


async def test_v3_set_that_is_sent_again_writes_nothing_now_later_or_after_a_restart(rig):
    beacon = await rig.site.add(allow=["level"])
    await rig.start(users=[NOC])
    data = await sent_by(rig.manager(v3(NOC)), "snmpset", "rbBcnSetLevel.1", "i", "7")
    with rig.wire() as wire:
        (answer,) = await wire.answers_to(data)
        assert plain.message(answer).encrypted
        rig.exporter.engine._started -= 200
        assert [reported(late) for late in await wire.answers_to(data)] == ["usmStatsNotInTimeWindows"]
    await rig.site.stop()
    await rig.start(users=[NOC])
    with rig.wire() as wire:
        assert [reported(late) for late in await wire.answers_to(data)] == ["usmStatsNotInTimeWindows"]
    assert beacon.simulator.writes == [("level", "7")]


async def test_manager_with_an_old_clock_is_put_right(rig):
    await rig.start(users=[NOC])
    rig.exporter.engine._started -= 5000
    manager = rig.manager([*v3(NOC), "-e", rig.exporter.engine.id.hex(), "-Z", "1,1"])
    _, output = await manager.run("snmpget", "usmStatsNotInTimeWindows.0", options=["-r", "1"])
    assert output == "usmStatsNotInTimeWindows.0 = Counter32: 1\n"


async def test_step_of_the_wall_clock_moves_neither_uptime_nor_the_time_window(rig, monkeypatch):
    manager = await rig.start(users=[NOC])
    data = await sent_by(rig.manager(v3(NOC)), "snmpget", "sysName.0")
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + 86400)
    with rig.wire() as wire:
        assert [plain.message(answer).encrypted for answer in await wire.answers_to(data)] == [True]
    assert int((await manager.get("snmpEngineTime.0")).split()[0]) < 1000
    assert "day" not in await manager.get("sysUpTime.0")


async def test_engine_id_lasts_and_boots_rise_in_the_state_directory(rig, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    seen = []
    for _ in range(3):
        await rig.start(users=[NOC])
        manager = rig.manager(v3(NOC))
        seen.append((await manager.get("snmpEngineID.0"), await manager.get("snmpEngineBoots.0")))
        await rig.site.stop()
    assert seen == [(seen[0][0], boots) for boots in "123"]
    assert seen[0][0].startswith("80 00 7E D9 05")
    assert list(temporary.iterdir()) == []


async def test_engine_id_is_the_configs_or_else_new_for_each_state_directory(rig):
    ids = set()
    for name in ("one", "two"):
        rig.site.config["state_dir"] = name
        ids.add(await (await rig.start()).get("snmpEngineID.0"))
        await rig.site.stop()
    assert len(ids) == 2
    await rig.start(users=[NOC], engine_id="0x80:00:7E:D9:04:01")
    assert (await rig.manager(v3(NOC)).get("snmpEngineID.0")).strip() == "80 00 7E D9 04 01"


async def test_engine_state_that_makes_no_sense_is_refused_by_name(rig):
    (state := rig.site.folder / "state-hilltop").mkdir()
    (state / "snmp.json").write_text('{"version": 1, "data": {"engine_id": "zz"}}')
    with pytest.raises(BridgeError, match=r"snmp\.json holds no valid engine ID"):
        await rig.start()


async def test_agent_serves_while_boots_cannot_be_stored_and_stores_them_later(rig, monkeypatch, caplog):
    monkeypatch.setattr(engine, "RETRY_SECONDS", 0.02)
    (obstacle := rig.site.folder / "state-hilltop/snmp.json.new").mkdir(parents=True)
    assert await (await rig.start()).get("snmpEngineBoots.0") == "1"
    assert "cannot store the engine ID" in caplog.text
    obstacle.rmdir()
    await until(obstacle.with_suffix("").exists)


async def test_community_is_taken_only_from_its_networks(rig):
    beacon = await rig.site.add(allow=["level"])
    await rig.start(
        communities=[
            {"name": READ},
            {"name": "near", "networks": ["127.0.0.0/31", "2001:db8::/32"]},
            {"name": WRITE},
            {"name": WRITE, "write": True, "networks": "127.0.0.9"},
        ]
    )
    near = request(api.GetRequestPDU, [SYS_NAME], community="near")
    write = request(api.SetRequestPDU, {SET_LEVEL: api.Integer(7)}, community=WRITE)
    with rig.wire() as inside, rig.wire(source="127.0.0.9") as outside:
        assert (len(await inside.answers_to(near)), len(await outside.answers_to(near))) == (1, 0)
        assert ((await inside.ask(write))[0], beacon.simulator.writes) == ("noAccess", [])
        assert ((await outside.ask(write))[0], beacon.simulator.writes) == ("noError", [("level", "7")])


async def test_ipv6_and_ipv4_are_served_side_by_side(rig):
    port = free_port()
    communities = [{"name": READ, "networks": "::1"}]
    await rig.start(listen=[f"[::1]:{port}", f"127.0.0.1:{port}"], users=[NOC], communities=communities)
    for credential in (v1(READ), v2c(READ), v3(NOC)):
        assert await rig.manager(credential).get("sysName.0") == "hilltop"
    with rig.wire(("127.0.0.1", port)) as wire:
        wire.send(GET_NAME)
    assert await rig.manager(v3(NOC), f"127.0.0.1:{port}").get("snmpInBadCommunityNames.0") == "1"


@pytest.mark.parametrize("wildcard", ["0.0.0.0", "[::]"])
async def test_wildcard_answers_from_the_address_that_was_asked(rig, wildcard):
    port = free_port()
    await rig.start(listen=f"{wildcard}:{port}", communities=[{"name": READ, "networks": "127.0.0.0/8"}])
    with rig.wire(("127.0.0.7", port)) as wire:  # connected, so it hears no other address
        assert (await wire.ask(GET_NAME))[2] == [(SYS_NAME, b"hilltop")]


async def test_port_in_use_stops_the_start_and_says_so(rig):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", port := free_port()))
        with pytest.raises(BridgeError, match=f"cannot listen on 127.0.0.1:{port}: .*change snmp.listen"):
            await rig.start(listen=port)


async def test_privileged_port_names_the_capability(rig, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(BridgeError, match="CAP_NET_BIND_SERVICE"):
        await rig.start(listen=161)


async def test_reload_changes_credentials_on_the_same_port(rig):
    port = free_port()
    await rig.start(listen=port)
    await rig.site.reload(snmp={"listen": port, "communities": [{"name": READ}]})
    with rig.wire() as wire:
        assert await wire.answers_to(request(api.GetRequestPDU, [SYS_NAME], community=WRITE)) == []


async def test_damaged_packets_raise_nothing_write_nothing_and_leave_nothing_behind(rig, monkeypatch):
    monkeypatch.setattr(usm, "MESSAGES_PER_MODEL", 16)
    beacon = await rig.site.add(allow=["level"], interval=ONCE)
    await rig.start(users=[NOC, GUEST])
    refused = request(api.SetRequestPDU, {SET_LEVEL: api.Integer(9)})
    good = [
        GET_NAME,
        refused,
        request(api.GetBulkRequestPDU, [SYS_NAME], second=3),
        await sent_by(rig.manager(v3(NOC)), "snmpset", "rbBcnSetLevel.1", "i", "7"),
        await sent_by(rig.manager(v3(GUEST)), "snmpgetnext", "sysName.0"),
    ]
    chance = random.Random(3416)

    async def objects_after(rounds):
        with rig.wire() as wire:
            for _ in range(rounds):
                await wire.answers_to(refused, good[-1], *(damaged(chance, data) for data in good))
        gc.collect()
        return len(gc.get_objects())

    before = await objects_after(50)
    assert await objects_after(250) - before < 500  # a leak of two for each round would show
    assert beacon.simulator.writes == [("level", "7")]


async def test_encrypted_requests_leave_nothing_for_the_collector(rig):
    await rig.start(users=[NOC])
    data = await sent_by(rig.manager(v3(NOC)), "snmpget", "sysName.0")
    with rig.wire() as wire:
        gc.collect()
        gc.disable()
        try:
            for _ in range(200):
                assert len(await wire.answers_to(data)) == 1
            assert gc.collect() < 200
        finally:
            gc.enable()


async def test_reload_makes_the_keys_again_only_if_they_change(rig, monkeypatch):
    made, make = [], usm.SnmpEngine
    monkeypatch.setattr(usm, "SnmpEngine", lambda: made.append(None) or make())
    await rig.start(users=[NOC])
    await rig.site.reload(snmp=rig.site.config["snmp"] | {"location": "the roof"})
    assert (await rig.manager(v3(NOC)).get("sysLocation.0"), len(made)) == ("the roof", 1)

    changed = NOC | {"auth_password": "another-auth-secret"}
    await rig.site.reload(snmp=rig.site.config["snmp"] | {"users": [changed]})
    assert "Authentication failure" in (await rig.manager(v3(NOC)).run("snmpget", "sysName.0"))[1]
    assert await rig.manager(v3(changed)).get("sysName.0") == "hilltop"

    await rig.site.reload(snmp=rig.site.config["snmp"] | {"engine_id": "80007ed9050102030405"})
    assert (await rig.manager(v3(changed)).get("sysName.0"), len(made)) == ("hilltop", 3)


async def test_request_from_before_a_reload_is_not_taken_after_it(rig):
    beacon = await rig.site.add(allow=["level"], interval=ONCE)
    await rig.start(users=[NOC])
    data = await sent_by(rig.manager(v3(NOC)), "snmpset", "rbBcnSetLevel.1", "i", "7")
    await rig.site.reload(snmp=rig.site.config["snmp"] | {"location": "the roof"})
    with rig.wire() as wire:
        assert list(map(reported, await wire.answers_to(data))) == ["usmStatsNotInTimeWindows"]
    assert beacon.simulator.writes == [("level", "7")]


async def test_whatever_a_wrong_privacy_key_makes_of_a_message_is_a_decryption_error(rig):
    manager = await rig.start(users=[NOC])
    ours, (user,) = rig.exporter.engine, rig.exporter.settings.users
    model, chance = usm.Usm(ours, [user], ours.id), random.Random(3414)
    garbage = [b"\x30\x88" + b"\xff" * 30, *(chance.randbytes(40) for _ in range(99))]
    with rig.wire() as wire:
        for text in garbage:
            await wire.answers_to(model.seal(1, usm.flags_of(user), user, text))
    assert await manager.get("usmStatsDecryptionErrors.0") == "100"


async def test_boots_do_not_fall_when_the_state_is_restored(rig, monkeypatch):
    path = rig.site.folder / "state-hilltop/snmp.json"
    copies = []
    for _ in range(2):
        await rig.start()
        await rig.site.stop()
        copies.append(path.read_bytes())
    monkeypatch.setattr(engine, "COPY_SECONDS", 0)
    path.write_bytes(copies[0])
    assert int(await (await rig.start()).get("snmpEngineBoots.0")) > 2


async def test_boots_of_a_fixed_engine_id_rise_once_the_clock_is_set(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", time.monotonic)
        await rig.start(users=[NOC], engine_id="80007ed90401")
        assert rig.exporter.engine.boots == 1
    await until(lambda: rig.exporter.engine.boots > 1)
    assert int(await rig.manager(v3(NOC)).get("snmpEngineBoots.0")) > 50_000_000
