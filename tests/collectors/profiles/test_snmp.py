"""Against real snmpd, and through a relay that mistreats its answers."""

import asyncio
import contextlib
import logging
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyasn1.codec.ber import encoder
from pysnmp.hlapi.v3arch import asyncio as stock
from pysnmp.proto.api import v2c

from bridge.errors import DeviceError
from bridge.snmp import ber, messages, plain
from collectors.profiles.settings import User
from collectors.profiles.snmp import codec
from collectors.profiles.snmp.user import UserSecurity
from tests.collectors.profiles.support import UPS, UPS_MIB, UPS_VALUES, Watched, poll_json, read, save
from tests.support.equipment import Snmpd
from tests.support.programs import RADIOBRIDGE, Process, free_port, run
from tests.support.waiting import until

COMMUNITY = "hush-community"
USER = {"name": "noc", "auth_password": "hush-signing", "privacy_password": "hush-cipher"}
USERS = [
    USER,
    *(
        USER | {"name": f"{a}-{p}", "auth": a, "privacy": p}
        for a, p in [
            ("md5", "des"),
            ("sha1", "aes256"),
            ("sha1", "aes256c"),
            ("sha224", "aes192"),
            ("sha384", "des"),
            ("sha512", "aes128"),
        ]
    ),
    {"name": "signed", "auth": "sha1", "auth_password": "hush-signing", "privacy": "none"},
    {"name": "open", "auth": "none", "privacy": "none"},
]
CREDENTIALS = {"v1": {"community": COMMUNITY, "version": "1"}, "v2c": {"community": COMMUNITY}, "v3": {"user": USER}}
each_version = pytest.mark.parametrize("credential", CREDENTIALS.values(), ids=CREDENTIALS)


@pytest.fixture
async def agent(tmp_path):
    async with Snmpd(tmp_path, UPS, community=COMMUNITY, users=USERS) as agent:
        yield agent


class Relay(asyncio.DatagramProtocol):
    """`ask` gives what goes on of a request, and `answer` the datagrams that go back for a reply."""

    def __init__(self, port):
        self.agent, self.ask, self.answer, self.asked = ("127.0.0.1", port), lambda data: data, lambda data: [data], []

    def datagram_received(self, data, sender):
        if sender == self.agent:
            for datagram in self.answer(data):
                self.transport.sendto(datagram, self.bridge)
        else:
            self.bridge = sender
            self.asked.append(data)
            if data := self.ask(data):
                self.transport.sendto(data, self.agent)


@pytest.fixture
async def relay(agent):
    relay, port = Relay(agent.ports[0]), free_port()
    relay.url = f"snmp://127.0.0.1:{port}"
    relay.transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: relay, ("127.0.0.1", port))
    with contextlib.closing(relay.transport):
        yield relay


async def test_each_version_and_protocol_reads_what_the_agent_has_and_misses_only_the_rest(agent):
    for credential in (*CREDENTIALS.values(), *({"user": user} for user in USERS)):
        assert await read(type="ups", url=agent.url, timeout=20, **credential) == (UPS_VALUES, set()), credential


async def test_only_get_is_ever_sent(relay):
    await read(type="ups", url=relay.url, community=COMMUNITY, version="1", timeout=20)
    with pytest.raises(DeviceError):
        await read(type="ict_power", url=relay.url, community=COMMUNITY, timeout=20)
    assert {plain.message(data).pdu.kind for data in relay.asked} == {messages.GET}


async def test_one_name_with_two_passwords_works_here_and_not_in_pysnmps_own_client(site, agent, tmp_path):
    other = USER | {"auth_password": "another-one", "privacy_password": "and-another"}
    async with Snmpd(tmp_path, UPS | {f"{UPS_MIB}.2.4.0": 5}, users=[other]) as second:
        one, two = (
            Watched(site, "one", type="ups", url=agent.url, user=USER),
            Watched(site, "two", type="ups", url=second.url, user=other),
        )
        await site.start()
        await asyncio.gather(one.polls(3), two.polls(3))
        assert (one.values["battery_charge"], two.values["battery_charge"]) == (97, 5)
        await site.stop()

        engine = stock.SnmpEngine()

        async def fails(peer, user):
            keys = stock.UsmUserData(
                user["name"],
                user["auth_password"],
                user["privacy_password"],
                stock.USM_AUTH_HMAC192_SHA256,
                stock.USM_PRIV_CFB128_AES,
            )
            target = await stock.UdpTransportTarget.create(("127.0.0.1", peer.ports[0]), timeout=2, retries=0)
            oid = stock.ObjectType(stock.ObjectIdentity(f"{UPS_MIB}.2.4.0"))
            return bool((await stock.get_cmd(engine, keys, target, stock.ContextData(), oid, lookupMib=False))[0])

        assert any(await asyncio.gather(fails(agent, USER), fails(second, other)))
        engine.close_dispatcher()


@pytest.mark.parametrize(
    ("credential", "words"),
    [
        ({"community": "hush-wrong"}, "no reply in 1 s .* the community, whether it needs `version: 1`"),
        ({"user": USER | {"name": "nobody"}}, "does not know this user's name"),
        ({"user": USER | {"auth_password": "hush-wrong"}}, "refuses this user's auth or auth_password"),
        ({"user": USER | {"privacy_password": "hush-wrong"}}, "privacy_password"),
        ({"user": USER | {"privacy": "none", "privacy_password": None}}, "wants more of auth and privacy"),
    ],
)
async def test_a_wrong_credential_is_named_and_not_quoted(agent, steady_time, credential, words):
    with pytest.raises(DeviceError, match=words) as failure:
        await read(type="ups", url=agent.url, timeout=1, **credential)
    assert "hush" not in str(failure.value)


@pytest.mark.parametrize("engine", [None, "engineID a new board"])
async def test_v3_follows_an_agent_that_restarts_unseen(site, agent, relay, engine):
    ups = Watched(site, type="ups", url=relay.url, user=USER, interval=3600, timeout=20)
    await site.start()
    agent.values[f"{UPS_MIB}.2.4.0"], agent.engine = 50, engine or agent.engine
    await agent.restart()
    site.bridge.runners["dev"].poll_soon()
    await until(lambda: ups.values["battery_charge"] == 50)
    assert (ups.device.health.errors, ups.device.health.reconnects) == (0, 0)


@each_version
async def test_noise_cut_off_and_repeated_datagrams_change_nothing(site, relay, credential):
    chance, before = random.Random(1), []

    def mistreat(data):
        before.append(data)
        return [chance.randbytes(60), data[: chance.randrange(len(data))], b"\x30\x00", *before[-4:-1], data, data]

    relay.answer = mistreat
    ups = Watched(site, type="ups", url=relay.url, **credential)
    await site.start()
    seen = ups.values_at_polls()
    await ups.polls(3)
    assert (seen[-3:], ups.device.health.errors) == ([UPS_VALUES] * 3, 0)


async def test_a_v3_answer_that_was_tampered_with_is_not_believed(relay, steady_time):
    relay.answer = lambda data: [data.replace(b"\x02\x01\x61", b"\x02\x01\x01")]
    assert (await read(type="ups", url=relay.url, user=USERS[-1], timeout=20))[0]["battery_charge"] == 1
    values, _ = await read(type="ups", url=relay.url, user=USERS[-2], timeout=0.1)
    assert values == {key: value for key, value in UPS_VALUES.items() if key != "battery_charge"}


@pytest.mark.parametrize("trouble", ["large requests", "one OID"])
async def test_an_agent_that_is_silent_for_some_requests_loses_only_what_it_never_answers(site, relay, trouble):
    charge = ber.arcs((1, 3, 6, 1, 2, 1, 33, 1, 2, 4, 0))
    relay.ask = lambda data: None if (len(data) > 120 if trouble == "large requests" else charge in data) else data
    ups = Watched(site, type="ups", url=relay.url, community=COMMUNITY, timeout=0.1, interval=1)
    await site.start()
    rest = {key: value for key, value in UPS_VALUES.items() if key != "battery_charge" or trouble != "one OID"}
    await until(lambda: ups.values == rest)
    relay.ask = bytes
    await until(lambda: ups.values == UPS_VALUES)


def test_a_value_that_its_type_cannot_hold_costs_only_itself_where_pysnmp_would_lose_the_reply():
    values = [
        b"\x42\x01\xff",
        b"\x02\x01\x05",
        b"\x47\x01\x00",
        b"\x41\x04\x80\0\0\0",
        b"\x44\x07\x9f\x78\x04=\xcc\xcc\xcd",
    ]
    reply = messages.pdu(messages.RESPONSE, 0, b"".join(ber.varbind(b"\x2b%c" % at, v) for at, v in enumerate(values)))
    with pytest.raises(messages.Malformed):
        plain.message(messages.community_message(messages.V2C, b"c", reply))
    assert list(map(codec.value, codec.read(reply).varbinds.values())) == [None, 5, None, 2**31, 0.1]


TYPED = st.one_of(
    st.integers(-(2**31), 2**31 - 1).map(v2c.Integer32),
    *(st.integers(0, 2**32 - 1).map(kind) for kind in (v2c.Counter32, v2c.Gauge32, v2c.TimeTicks)),
    st.integers(0, 2**64 - 1).map(v2c.Counter64),
    st.binary(max_size=300).map(v2c.OctetString),
)


@given(
    st.dictionaries(st.lists(st.integers(0, 2**32 - 1), max_size=9).map(lambda arcs: (1, 3, *arcs)), TYPED), st.data()
)
def test_what_pysnmp_writes_is_read_alike_and_damage_to_it_raises_nothing(varbinds, draw):
    v2c.apiPDU.set_defaults(reply := v2c.ResponsePDU())
    v2c.apiPDU.set_varbinds(reply, list(varbinds.items()))
    data = encoder.encode(reply)
    assert {name: codec.value(found) for name, found in codec.read(data).varbinds.items()} == {
        codec.name(oid): bytes(v) if isinstance(v, v2c.OctetString) else int(v) for oid, v in varbinds.items()
    }
    at = draw.draw(st.integers(0, len(data) - 1))
    assert codec.read(data[:at]) is None
    if damaged := codec.read(data[:at] + draw.draw(st.binary(min_size=1, max_size=1)) + data[at + 1 :]):
        assert {type(codec.value(found)) for found in damaged.varbinds.values()} <= {int, float, bytes, type(None)}


async def test_a_silent_agent_goes_down_with_every_value_and_comes_back(site, relay):
    ups = Watched(site, type="ups", url=relay.url, community=COMMUNITY, timeout=0.1)
    await site.start()
    relay.ask = lambda data: None
    await until(lambda: "device_down" in ups.alarms)
    assert (ups.device.up, ups.values) == (False, {})
    relay.ask = bytes
    await until(lambda: (ups.values, ups.alarms) == (UPS_VALUES, {}))


@each_version
async def test_the_wrong_profile_is_down_and_the_alarm_names_the_right_one(site, agent, credential):
    plant = Watched(site, type="eltek_smartpack", url=agent.url, **credential)
    await site.start(up=False)
    await until(lambda: "device_down" in plant.alarms)
    assert plant.alarms["device_down"].text == (
        "The device is down: the device answers, but has nothing that the profile eltek_smartpack reads; "
        "try `type: ups`"
    )
    assert not plant.device.up


async def test_an_agent_that_gives_only_null_is_down_and_says_what_it_is(tmp_path):
    async with Snmpd(tmp_path, dict.fromkeys(UPS)) as agent:
        with pytest.raises(DeviceError, match="no other profile fits it; it calls itself 'A test agent'"):
            await read(type="ups", url=agent.url, community=agent.community, timeout=20)


@each_version
async def test_no_secret_reaches_debug_a_log_an_alarm_or_the_device_as_exporters_see_it(
    site, agent, caplog, credential
):
    caplog.set_level(logging.DEBUG, "bridge.wire")
    ups = Watched(site, type="ups", url=agent.url, debug=True, timeout=0.1, **credential)
    await site.start()
    await agent.stop()
    await until(lambda: "device_down" in ups.alarms)
    assert "Model 9" in caplog.text
    assert "hush" not in f"{caplog.text} {ups.events()} {ups.alarms} {ups.device} {site.bridge.config.devices}"


@each_version
async def test_a_recording_holds_no_secret_and_plays_without_one_even_after_an_edit(site, agent, tmp_path, credential):
    Watched(site, type="ups", url=agent.url, timeout=20, points={"own_level": {"at": ".2.4.0"}}, **credential)
    async with Process(RADIOBRIDGE, "record", "-c", save(site), "dev", "out.jsonl", cwd=tmp_path) as recorder:
        await recorder.says("recording")
        await until(lambda: (tmp_path / "out.jsonl").read_text().count("Model 9") >= 2)
        assert await recorder.stop() == 0
    await agent.stop()
    assert "hush" not in (tmp_path / "out.jsonl").read_text()

    async def played(*more):
        points = (await poll_json("ups", "replay:out.jsonl", *more, cwd=tmp_path))["points"]
        return {key: value for key, value in points.items() if value is not None}

    assert await played() == UPS_VALUES | {"own_level": 97}
    edits = ("--set", "points.battery_charge.at=.9.9.0", "--set", "points.fuel_level.at=.2.5.0")
    assert await played(*edits) == {k: v for k, v in UPS_VALUES.items() if k != "battery_charge"} | {"fuel_level": 272}


async def test_poll_shows_each_raw_value_beside_its_result(agent):
    status, output = await run(
        RADIOBRIDGE,
        "poll",
        "ups",
        agent.url,
        "--set",
        f"community={COMMUNITY}",
        "--set",
        "points.battery_charge.at=.2.5.0",
    )
    rows = [" ".join(line.split()) for line in output.splitlines()]
    assert status == 0
    assert f"battery_voltage 27.2 V 272 {UPS_MIB}.2.5.0" in rows
    assert f"battery_charge - 272 {UPS_MIB}.2.5.0 272 is outside 0 to 100" in rows
    assert f"load_level - - {UPS_MIB}.4.4.1.5.1 the device does not give it" in rows
    assert f"alarm on_battery 3 {UPS_MIB}.4.1.0 clear" in rows


async def test_check_connect_tries_an_agent_that_a_running_bridge_polls(site, agent):
    Watched(site, type="ups", url=agent.url, community=COMMUNITY)
    await site.start()
    status, output = await run(RADIOBRIDGE, "check", "--connect", "-c", save(site))
    assert (status, output.splitlines()[-1]) == (0, "dev: ok: model Model 9")


async def test_an_agent_that_never_gives_its_description_comes_back_after_an_outage(site, relay):
    relay.ask = usual = lambda data: None if ber.arcs((1, 3, 6, 1, 2, 1, 1, 1, 0)) in data else data
    ups = Watched(site, type="ups", url=relay.url, community=COMMUNITY, timeout=0.1)
    await site.start()
    relay.ask = lambda data: None
    await until(lambda: not ups.device.up)
    relay.ask = usual
    await until(lambda: ups.values == UPS_VALUES)


async def test_an_engine_id_that_is_padded_with_zeros_is_not_taken_for_the_signatures_place(tmp_path):
    agent = Snmpd(tmp_path, UPS, users=USERS)
    agent.engine = "exactEngineID 0x80007ed905" + "00" * 14 + "01"
    async with agent:
        assert (await read(type="ups", url=agent.url, user=USERS[1], timeout=20))[0] == UPS_VALUES


def test_a_discovery_that_is_answered_as_if_signed_is_dropped():
    report = messages.scoped_pdu(b"", messages.pdu(messages.REPORT, 5, b""))
    security = ber.tlv(ber.SEQUENCE, b"\4\0\2\1\0\2\1\0\4\0" + ber.tlv(ber.OCTETS, b"x" * 24) + b"\4\0")
    with pytest.raises(messages.Malformed):
        UserSecurity(User.model_validate(USER)).open(messages.v3_message(5, messages.AUTH, security, report), 5)


async def test_an_oid_that_begins_to_be_ignored_never_takes_the_others_with_it(site, relay):
    ups = Watched(site, type="ups", url=relay.url, community=COMMUNITY, timeout=0.4, interval=1)
    await site.start()
    relay.ask = lambda data: None if ber.arcs((1, 3, 6, 1, 2, 1, 33, 1, 2, 4, 0)) in data else data
    rest, polls = {key: v for key, v in UPS_VALUES.items() if key != "battery_charge"}, ups.device.health.polls

    def the_rest_stay():
        assert rest.items() <= ups.values.items()
        return ups.values == rest and ups.device.health.polls > polls + 3

    await until(the_rest_stay)
