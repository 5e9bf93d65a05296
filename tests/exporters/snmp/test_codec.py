"""Seeded differential tests: what we read and write ourselves, against pysnmp's codec."""

import random

import pytest
from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto import rfc1902
from pysnmp.proto.api import v2c as api
from pysnmp.proto.mpmod.rfc3412 import ScopedPDU, SNMPv3Message

from bridge.snmp import ber, messages, plain
from bridge.snmp.messages import CommunityMessage, Envelope, Malformed, Pdu, ScopedPdu
from exporters.snmp.wire import fast
from tests.exporters.snmp.rig import READ, SYS_NAME, damaged, make_pdu, request

KINDS = {api.GetRequestPDU: 0xA0, api.GetNextRequestPDU: 0xA1, api.GetBulkRequestPDU: 0xA5}
SEEDS = pytest.mark.parametrize("seed", range(3))
SNMPGET = bytes.fromhex("302902010104067075626c6963a01c02041b2c3d4e020100020100300e300c06082b060102010105000500")


def number(chance, bits=31):
    """Often at the edge of a byte or of a seven-bit group."""
    edge = 2 ** chance.randint(0, bits)
    return chance.choice((edge - 1, edge % 2**bits, chance.randrange(edge)))


def oid(chance):
    return (1, 3, *(number(chance, 32) for _ in range(chance.choice((0, 3, 9, 9, 14, 126)))))


def any_pdu(chance):
    """For pysnmp, and as we should read it."""
    kind, names = chance.choice(list(KINDS)), [oid(chance) for _ in range(chance.choice((0, 1, 1, 1, 2, 7)))]
    fields = {"request_id": number(chance), "first": number(chance), "second": number(chance)}
    return kind, names, fields, Pdu(KINDS[kind], *fields.values(), names, [b"\x05\x00"] * len(names))


def community_request(chance):
    kind, names, fields, expected = any_pdu(chance)
    version = 1 if kind is api.GetBulkRequestPDU else chance.randrange(2)
    community = chance.randbytes(chance.choice((0, 6, 6, 127, 128, 255)))
    data = request(kind, names, community=community, version=version, **fields)
    return data, CommunityMessage(version, community, expected)


def scoped_request(chance):
    kind, names, fields, expected = any_pdu(chance)
    scoped = ScopedPDU()
    scoped[0], scoped[1] = texts = [chance.randbytes(chance.choice((0, 5, 32))) for _ in range(2)]
    scoped[2].setComponentByType(kind.tagSet, make_pdu(kind, names, **fields))
    return encoder.encode(scoped), ScopedPdu(*texts, expected)


def v3_request(chance):
    security, body = chance.randbytes(chance.choice((16, 60, 130))), chance.randbytes(chance.choice((0, 40, 300)))
    expected = Envelope(number(chance), max(484, number(chance)), chance.randrange(8), 3, security, True, body)
    message = SNMPv3Message()
    header = message[1]
    header[0], header[1], header[2], header[3] = *expected[:2], bytes([expected.flags]), 3
    message[0], message[2], message[3][1] = 3, security, body
    return encoder.encode(message), expected


PATHS = pytest.mark.parametrize(
    ("make", "quick", "library"),
    [
        (community_request, fast.message, plain.message),
        (v3_request, fast.message, plain.message),
        (scoped_request, fast.scoped_pdu, plain.scoped_pdu),
    ],
    ids=["community", "v3", "scoped"],
)


def test_literal_request():
    expected = CommunityMessage(1, b"public", Pdu(0xA0, 0x1B2C3D4E, 0, 0, [SYS_NAME], [b"\x05\x00"]))
    assert fast.message(SNMPGET) == plain.message(SNMPGET) == expected
    assert [fast.message(SNMPGET[:size]) for size in range(len(SNMPGET))] == [None] * len(SNMPGET)


@SEEDS
@PATHS
def test_both_paths_read_what_pysnmp_wrote(seed, make, quick, library):
    chance = random.Random(seed)
    for _ in range(100):
        data, expected = make(chance)
        assert quick(data) == library(data) == expected, data.hex()


@SEEDS
@PATHS
def test_fast_path_reads_damaged_input_as_pysnmp_does_or_not_at_all(seed, make, quick, library):
    chance, taken, passed_on = random.Random(seed), 0, 0
    for _ in range(30):
        good, _ = make(chance)
        for data in (damaged(chance, good[:60]) + good[60:] for _ in range(60)):
            if found := quick(data):
                assert found == library(data), data.hex()
                taken += 1
            else:
                passed_on += 1
    assert taken > 100 and passed_on > 100


@PATHS
def test_plain_path_raises_nothing_but_malformed(make, quick, library):
    chance, refused = random.Random(0), 0
    for _ in range(20):
        good, _ = make(chance)
        for _ in range(30):
            try:
                library(damaged(chance, good))
            except Malformed:
                refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    "data",
    [
        request(api.GetRequestPDU, [SYS_NAME], request_id=-1),
        request(api.GetRequestPDU, [(2, 5)]),
        request(api.GetRequestPDU, {SYS_NAME: api.Integer(1)}),
        request(api.GetBulkRequestPDU, [SYS_NAME], first=-1),
        request(api.SetRequestPDU, [SYS_NAME]),
        request(api.GetRequestPDU, [SYS_NAME]) + b"\0",
        b"\x30\x84\0\0\0" + request(api.GetRequestPDU, [SYS_NAME])[1:],
    ],
)
def test_anything_unusual_goes_to_the_plain_path(data):
    assert fast.message(data) is None
    assert plain.message(data).community == READ.encode()


def value(chance):
    """Our encoding, and pysnmp's object."""
    signed, text, name = chance.choice((1, -1)) * number(chance), chance.randbytes(number(chance, 9)), oid(chance)
    small, large = number(chance, 32), number(chance, 64)
    return chance.choice(
        (
            (ber.integer(signed), rfc1902.Integer(signed)),
            (ber.integer(small, ber.GAUGE32), rfc1902.Gauge32(small)),
            (ber.integer(small, ber.COUNTER32), rfc1902.Counter32(small)),
            (ber.integer(small, ber.TIMETICKS), rfc1902.TimeTicks(small)),
            (ber.integer(large, ber.COUNTER64), rfc1902.Counter64(large)),
            (ber.tlv(ber.OCTETS, text), rfc1902.OctetString(text)),
            (ber.tlv(ber.OID, ber.arcs(name)), rfc1902.ObjectIdentifier(name)),
            (ber.NO_SUCH_OBJECT, api.NoSuchObject("")),
            (ber.NO_SUCH_INSTANCE, api.NoSuchInstance("")),
            (ber.END_OF_MIB_VIEW, api.EndOfMibView("")),
        )
    )


@SEEDS
def test_responses_are_the_bytes_that_pysnmp_would_write(seed):
    chance = random.Random(seed)
    for _ in range(100):
        cells = {oid(chance): value(chance) for _ in range(chance.choice((0, 1, 3, 10)))}
        request_id, error = number(chance), chance.choice((0, 0, 5, 17))
        position = error and len(cells)
        varbinds = b"".join(ber.varbind(ber.arcs(name), ours) for name, (ours, _) in cells.items())
        pdu = messages.pdu(messages.RESPONSE, request_id, varbinds, error, position)
        ours = messages.community_message(1, READ.encode(), pdu)
        objects = {name: theirs for name, (_, theirs) in cells.items()}
        theirs = request(api.ResponsePDU, objects, request_id=request_id, first=error, second=position)
        # pyasn1 spends a needless byte on -128 and its like, so ours passes through it too.
        assert encoder.encode(decoder.decode(ours, asn1Spec=api.Message())[0]) == theirs
        assert ours == theirs or len(ours) < len(theirs)
