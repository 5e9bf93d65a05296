"""GET, GETNEXT and GETBULK at the wire, against RFC 3416, 4.2 and RFC 3584, 4."""

import asyncio
import random
import re

import pytest
from pyasn1.codec.ber import decoder
from pysnmp.proto.api import v2c as api

from bridge.snmp import ber, messages
from exporters.snmp.requests import read_ahead
from exporters.snmp.wire import listener
from tests.exporters.snmp.rig import GUEST, NOC, ONCE, READ, ROOT, SET_LEVEL, SYS_NAME, WRITE, request, response
from tests.support.netsnmp import v2c, v3
from tests.support.peers import program
from tests.support.programs import run

GET, NEXT, BULK, SET = api.GetRequestPDU, api.GetNextRequestPDU, api.GetBulkRequestPDU, api.SetRequestPDU
POINTS = (*ROOT, 3, 1000, 1, 1, 1)
LEVEL, FLASHES, CHARGE, GREETING = ((*POINTS, column) for column in (500, 502, 503, 504))
LAST = (1, 3, 6, 1, 6, 3, 15, 1, 1, 6, 0)
BEFORE_LAST = (*LAST[:-2], 5, 0)


@pytest.fixture
async def wire(rig):
    await rig.start(max_response=1400)
    for name in "abcdefgh":
        rig.put(name, level=5, flashes=12, charge=80, greeting=name * 255)
    with rig.wire() as wire:
        yield wire


def kinds(answer):
    assert answer[:2] == ("noError", 0)
    return [(name, type(value).__name__) for name, value in answer[2]]


def names(answer):
    return [name for name, _ in kinds(answer)]


async def test_get_tells_a_missing_object_from_a_missing_instance(wire):
    expected = [
        (SYS_NAME, "OctetString"),
        (SYS_NAME[:-1], "NoSuchInstance"),
        ((*SYS_NAME, 0), "NoSuchInstance"),
        ((*LEVEL, 9), "NoSuchInstance"),
        ((*LEVEL, 2**32 - 1), "NoSuchInstance"),
        (POINTS, "NoSuchObject"),
        ((*ROOT, 1, 2, 1, 1, 1), "NoSuchObject"),  # not-accessible
        ((*ROOT, 1, 5, 2, 0), "NoSuchObject"),  # accessible-for-notify
        ((0, 0), "NoSuchObject"),
        ((2, 999, 1), "NoSuchObject"),
    ]
    assert kinds(await wire.ask(request(GET, [name for name, _ in expected]))) == expected


async def test_get_ignores_the_values_and_error_fields_of_a_request(wire):
    answer = await wire.ask(request(GET, {SYS_NAME: api.Integer(4)}, first=5, second=3))
    assert answer == ("noError", 0, [(SYS_NAME, b"hilltop")])


@pytest.mark.parametrize("request_id", [0, 127, 128, -1, -128, 2**31 - 1, -(2**31)])
async def test_response_has_the_request_id(wire, request_id):
    wire.send(request(GET, [SYS_NAME], request_id=request_id))
    message, _ = decoder.decode(await wire.receive(), asn1Spec=api.Message())
    assert api.apiMessage.get_pdu(message)[0] == request_id


@pytest.mark.parametrize("kind", [GET, NEXT, BULK, SET])
async def test_request_with_no_varbinds_succeeds(wire, kind):
    assert await wire.ask(request(kind, [], second=2**31 - 1)) == ("noError", 0, [])


async def test_getnext_starts_anywhere_and_ends_with_the_name_asked(wire):
    answer = await wire.ask(request(NEXT, [(0, 0), (*LEVEL, 1, 7), (*LEVEL, 2**32 - 1), LAST, (2, 5)]))
    assert kinds(answer) == [
        ((1, 3, 6, 1, 2, 1, 1, 1, 0), "OctetString"),
        ((*LEVEL, 2), "Integer"),
        ((*FLASHES, 1), "Counter64"),
        (LAST, "EndOfMibView"),
        ((2, 5), "EndOfMibView"),
    ]


async def test_getnext_and_get_agree_with_a_walk_from_any_oid(rig, wire):
    rig.update(rig.site.bridge.store.devices["b"], case_temperature=20, up_lit=True, north_lit=False)
    _, output = await rig.manager(v2c(READ)).run("snmpbulkwalk", ".1", options=["-On"])
    walk = sorted({tuple(map(int, line.split()[0][1:].split("."))) for line in output.splitlines() if line[:2] == ".1"})
    chance = random.Random(1)
    for _ in range(60):
        asked = []
        for oid in chance.sample(walk, 4):
            cut = oid[: len(oid) - chance.choice((0, 0, 1, 2, 3))]
            asked.append((*cut[:-1], max(0, cut[-1] + chance.choice((-1, 0, 1))), *chance.choice(((), (0,), (999, 1)))))
        following = [next((oid for oid in walk if oid > name), name) for name in asked]
        assert names(await wire.ask(request(NEXT, asked))) == following
        found = kinds(await wire.ask(request(GET, asked)))
        assert [not kind.startswith("NoSuch") for _, kind in found] == [name in walk for name in asked]


@pytest.mark.parametrize(
    ("singles", "repetitions", "expected"),
    [
        (0, 2, [(LEVEL, 1), (CHARGE, 1), (LEVEL, 2), (CHARGE, 2)]),
        (1, 3, [(LEVEL, 1), (CHARGE, 1), (CHARGE, 2), (CHARGE, 3)]),
        (9, 3, [(LEVEL, 1), (CHARGE, 1)]),
        (1, 0, [(LEVEL, 1)]),
        (0, 0, []),
        (-1, 1, [(LEVEL, 1), (CHARGE, 1)]),
        (1, -5, [(LEVEL, 1)]),
    ],
)
async def test_getbulk_interleaves_its_repeaters(wire, singles, repetitions, expected):
    answer = await wire.ask(request(BULK, [LEVEL, CHARGE], first=singles, second=repetitions))
    assert names(answer) == [(*column, row) for column, row in expected]


async def test_getbulk_past_the_end_repeats_the_last_name(wire):
    assert kinds(await wire.ask(request(BULK, [BEFORE_LAST, (2, 5)], second=50))) == [
        (LAST, "Counter32"),
        ((2, 5), "EndOfMibView"),
        (LAST, "EndOfMibView"),
        ((2, 5), "EndOfMibView"),
    ]


async def test_getbulk_is_cut_to_fit(wire):
    wire.send(request(BULK, [GREETING], second=2**31 - 1))
    data = await wire.receive()
    assert names(response(data)) == [(*GREETING, row) for row in (1, 2, 3, 4)]
    assert len(data) <= 1400


PERL_WALK = """
use Net::SNMP;
my ($session, $error) = Net::SNMP->session(-timeout => 20, -retries => 0, @ARGV[1 .. $#ARGV]);
my $table = ($session or die $error)->get_table(-baseoid => $ARGV[0], -maxrepetitions => 100) or die $session->error;
print scalar keys %$table;
"""


async def test_perl_walks_80_events_as_each_answer_fits_one_ethernet_frame(rig):
    program("snmpkey")  # it comes with Net::SNMP
    await rig.start()
    for number in range(80):
        rig.site.bridge.journal.append("dev", "message", {"text": f"Message {number} " + "x" * 60})
    await rig.site.bridge.journal.flush()
    session = ("-hostname", "127.0.0.1", "-port", rig.exporter.address.port, "-version", 2, "-community", READ)
    assert await run("perl", "-e", PERL_WALK, ber.dotted((*ROOT, 1, 4)), *session) == (0, str(80 * 14))


@pytest.mark.parametrize(("settings", "sizes"), [({}, range(1300, 1453)), ({"max_response": 8192}, range(8000, 8193))])
async def test_only_max_response_makes_a_getbulk_larger_than_a_frame(rig, settings, sizes):
    await rig.site.add("sti_rfi", interval=ONCE, timeout=20)
    await rig.start(users=[NOC], **settings)
    for credential in (v2c(READ), v3(NOC)):
        _, output = await rig.manager(credential).run("snmpbulkget", ".1.3", options=["-d", "-Cr1000"])
        assert int(re.findall(r"Received (\d+) byte", output)[-1]) in sizes
    with rig.wire() as wire:
        status, _, found = await wire.ask(request(api.GetRequestPDU, [SYS_NAME] * 200))
    assert (status, len(found)) == ("noError", 200)


async def test_reload_that_only_spells_out_the_default_max_response_lifts_the_frame(rig):
    await rig.start()
    rig.site.config["snmp"]["max_response"] = 8192
    await rig.site.reload()
    with rig.wire() as wire:
        wire.send(request(BULK, [(1, 3)] * 10, second=100))
        assert len(await wire.receive()) > 8000


async def test_getbulk_that_is_itself_larger_than_a_frame_gets_all_its_200_repeaters(rig):
    await rig.start()
    with rig.wire() as wire:
        assert names(await wire.ask(request(BULK, [SYS_NAME[:-1]] * 200, second=1))) == [SYS_NAME] * 200


@pytest.mark.parametrize("user", [NOC | {"auth": "sha512", "name": "n" * 32}, GUEST])
async def test_v3_answers_fit_the_size_that_the_manager_takes(rig, user):
    await rig.start(users=[user], engine_id="80" * 32)
    manager = rig.manager(v3(user))
    _, output = await manager.run("snmpbulkwalk", ".1", options=["--sendMessageMaxSize=600", "-Cr100", "-d"])
    sizes = [int(size) for size in re.findall(r"Received (\d+) byte", output)]
    assert 500 < max(sizes) <= 600
    assert "usmStatsDecryptionErrors.0 = Counter32: 0" in output


async def test_too_big_has_no_varbinds_in_v2c_and_the_requests_in_v1(wire):
    asked = [(*GREETING, row) for row in range(1, 8)]
    for kind in (GET, NEXT):
        assert await wire.ask(request(kind, asked)) == ("tooBig", 0, [])
        assert await wire.ask(request(kind, asked, version=0)) == ("tooBig", 0, [(name, api.null) for name in asked])


async def test_v1_request_that_no_answer_fits_is_dropped_and_counted(rig, wire):
    assert await wire.answers_to(request(GET, [SYS_NAME] * 150, version=0)) == []
    assert await rig.manager(v2c(READ)).get("snmpSilentDrops.0") == "1"


@pytest.mark.parametrize(("kind", "name"), [(GET, (*LEVEL, 9)), (GET, POINTS), (GET, (*FLASHES, 1)), (NEXT, LAST)])
async def test_v1_gets_no_such_name_for_an_exception_or_a_counter64(wire, kind, name):
    asked = [SYS_NAME, name, (2, 5)]
    assert await wire.ask(request(kind, asked, version=0)) == ("noSuchName", 2, [(n, api.null) for n in asked])


async def test_v1_getnext_steps_over_counter64(wire):
    assert names(await wire.ask(request(NEXT, [(*LEVEL, 8)], version=0))) == [(*CHARGE, 1)]


@pytest.mark.logs_traceback
@pytest.mark.parametrize(("kind", "singles"), [(GET, 0), (NEXT, 0), (BULK, 0), (BULK, 1), (BULK, 3)])
async def test_fault_of_ours_is_gen_err_at_its_varbind(rig, wire, kind, singles):
    rig.site.bridge.store.devices["b"].identity = None
    asked = [SYS_NAME, (*ROOT, 1, 2, 1, 6, 2 if kind is GET else 1), SYS_NAME]
    answer = await wire.ask(request(kind, asked, first=singles, second=3))
    assert answer == ("genErr", 2, [(name, api.null) for name in asked])


@pytest.mark.logs_traceback
async def test_gen_err_that_does_not_fit_is_too_big_but_never_for_getbulk(rig, wire):
    rig.site.bridge.store.devices["b"].identity = None
    asked = [(*ROOT, 1, 2, 1, 6, 1), *[SYS_NAME] * 150]
    assert await wire.ask(request(NEXT, asked)) == ("tooBig", 0, [])
    assert await wire.answers_to(request(BULK, asked, second=1)) == []
    assert await rig.manager(v2c(READ)).get("snmpSilentDrops.0") == "1"


async def test_what_is_no_request_gets_no_answer_and_is_counted(rig, wire):
    empty_integer = ber.varbind(ber.arcs(SET_LEVEL), b"\x02\x00")
    malformed = [
        b"",
        b"hello",
        request(GET, [SYS_NAME])[:-1],
        request(BULK, [SYS_NAME], version=0),
        request(SET, {SET_LEVEL: api.Counter64(1)}, version=0, community=WRITE),
        request(GET, [(1, 3, *[1] * 127)]),
        request(GET, [(1, 3, 2**32)]),
        request(GET, [SYS_NAME] * 600),
        messages.community_message(1, WRITE.encode(), messages.pdu(messages.SET, 1, empty_integer)),
    ]
    others = [request(kind, [SYS_NAME]) for kind in (api.ResponsePDU, api.SNMPv2TrapPDU, api.InformRequestPDU)]
    others += [request(GET, [SYS_NAME], version=2), request(GET, [SYS_NAME], community="public")]
    assert await wire.answers_to(*malformed, *others) == []
    counters = "snmpInASNParseErrs.0 snmpUnknownPDUHandlers.0 snmpInBadVersions.0 snmpInBadCommunityNames.0"
    counts = await rig.manager(v2c(READ)).ask("snmpget", *counters.split())
    assert list(counts.values()) == [str(len(malformed)), "3", "1", "1"]


async def test_loop_gets_turns_to_itself_after_a_costly_datagram(rig, wire, monkeypatch):
    monkeypatch.setattr(listener, "COSTLY_SECONDS", 0)
    loop, rests = asyncio.get_running_loop(), []
    call_later = loop.call_later

    def hold(delay, callback, *arguments, **options):
        if getattr(callback, "__name__", "") != "serve":
            return call_later(delay, callback, *arguments, **options)
        rests.append(lambda: callback(*arguments))
        return None

    monkeypatch.setattr(loop, "call_later", hold)
    for _ in range(2):
        wire.send(request(GET, [SYS_NAME]))
    await wire.receive()
    for _ in range(20):
        await asyncio.sleep(0)
    (resume,) = rests
    resume()
    assert names(response(await wire.receive())) == [SYS_NAME]


async def test_answers_that_were_read_ahead_are_those_that_were_not(wire, monkeypatch):
    async def walk(fresh_seconds):
        monkeypatch.setattr(read_ahead, "FRESH_SECONDS", fresh_seconds)
        chance, name, counts, answers = random.Random(1), POINTS, {"second": 3}, []
        for number in range(150):
            if chance.random() < 0.2:
                counts = {"first": chance.choice((0, 0, 1)), "second": chance.randint(1, 4)}
            if chance.random() < 0.1 or name[: len(POINTS)] != POINTS:
                name = chance.choice((POINTS, LEVEL, CHARGE))
            wire.send(request(BULK, [name], request_id=number, **counts))
            answers.append(await wire.receive())
            name = tuple(names(response(answers[-1]))[-1])
        return answers

    assert await walk(3600) == await walk(0)


@pytest.mark.parametrize(("fresh_seconds", "shown"), [(3600, True), (0, False)])
async def test_what_was_read_ahead_is_used_only_while_it_is_fresh(rig, wire, monkeypatch, fresh_seconds, shown):
    monkeypatch.setattr(read_ahead, "FRESH_SECONDS", 3600)
    for _ in range(2):
        assert names(await wire.ask(request(BULK, [LEVEL], second=1))) == [(*LEVEL, 1)]
    await asyncio.sleep(0)
    store = rig.site.bridge.store
    store.set_up(store.devices["b"], False)
    monkeypatch.setattr(read_ahead, "FRESH_SECONDS", fresh_seconds)
    assert names(await wire.ask(request(BULK, [(*LEVEL, 1)], second=1))) == [(*LEVEL, 2 if shown else 3)]
