"""A bridge with an agent, and two kinds of manager: net-snmp, and datagrams made with pysnmp's codec."""

import asyncio
import contextlib
import socket

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c as api

from bridge.store import Device
from exporters.snmp import SnmpExporter
from tests.support.beacon import CATALOGUE
from tests.support.netsnmp import Manager, Snmptrapd, v2c
from tests.support.waiting import PATIENCE

READ, WRITE = "look-c0mmunity", "touch-c0mmunity"
NOC = {"name": "noc", "auth_password": "noc-auth-secret", "privacy_password": "noc-privacy-secret", "write": True}
GUEST = {"name": "guest", "auth_password": "guest-auth-secret", "privacy": "none"}
ROOT = (1, 3, 6, 1, 4, 1, 32473, 1)
ONCE = 86400  # an interval at which no second poll comes, and no value goes stale
SYS_NAME = (1, 3, 6, 1, 2, 1, 1, 5, 0)
SET_LEVEL = (*ROOT, 3, 1000, 3, 1, 1, 1)


def write_mibs(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="ascii")
    return folder


class Rig:
    def __init__(self, site, mibs):
        self.site, self.mibs = site, mibs

    async def start(self, *, up=True, **snmp):
        """Gives a v2c manager that may write."""
        communities = [{"name": READ}, {"name": WRITE, "write": True}]
        await self.site.start(up=up, snmp={"listen": "127.0.0.1:0", "communities": communities, **snmp})
        return self.manager(v2c(WRITE))

    @property
    def exporter(self):
        return self.site.bridge.exporters[SnmpExporter]

    def manager(self, credential, address=None):
        return Manager(self.site.folder, address or self.exporter.address, credential, self.mibs)

    def receiver(self, **options):
        return Snmptrapd(self.site.folder, **{"communities": [READ], "mibs": self.mibs, **options})

    def put(self, device_id, catalogue=CATALOGUE, *, saved=True, **values):
        """A device that nothing polls, as on a hub."""
        bridge = self.site.bridge
        points = {point.key: point for point in catalogue.points}
        device = Device(device_id, catalogue, bridge.indexes[device_id], 5, points)
        if saved:
            bridge.indexes.save()
        bridge.store.add(device)
        bridge.store.set_up(device, True)
        self.update(device, **values)
        return device

    def update(self, device, lifetime=1000, **values):
        readings = {device.points.get(key) or device.catalogue.discovered_point(key): v for key, v in values.items()}
        self.site.bridge.store.update(device, readings, lifetime)

    @contextlib.contextmanager
    def wire(self, address=None, source="127.0.0.1"):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sock:
            sock.bind((source, 0))
            sock.connect(tuple(address or self.exporter.address))
            yield Wire(sock)


class Wire:
    def __init__(self, sock):
        self.socket, self.send = sock, sock.send

    async def receive(self):
        async with asyncio.timeout(PATIENCE):
            return await asyncio.get_running_loop().sock_recv(self.socket, 65535)

    async def ask(self, data):
        self.send(data)
        return response(await self.receive())

    async def answers_to(self, *datagrams):
        """All that comes back before the answer to a later, good request."""
        for data in (*datagrams, request(api.GetRequestPDU, [SYS_NAME], request_id=0x5EA1ED)):
            self.send(data)
        answers = []
        while b"\x02\x03\x5e\xa1\xed" not in (data := await self.receive()):
            answers.append(data)
        return answers


def make_pdu(kind, names, request_id=7, first=0, second=0):
    """`names` are OIDs, or a dict of OIDs and values."""
    pdu = kind()
    for position, number in enumerate((request_id, first, second)):
        pdu.setComponentByPosition(position, api.Integer(number), verifyConstraints=False, matchConstraints=False)
    api.apiPDU.set_varbinds(pdu, list(names.items()) if isinstance(names, dict) else [(n, api.null) for n in names])
    return pdu


def request(kind, names, *, community=READ, version=1, **fields):
    message = api.Message()
    api.apiMessage.set_version(message, version)
    api.apiMessage.set_community(message, community)
    api.apiMessage.set_pdu(message, make_pdu(kind, names, **fields))
    return encoder.encode(message)


def damaged(chance, data):
    """With a few bytes changed, dropped or added."""
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        at = chance.randrange(len(data))
        octet = chance.choice((chance.randrange(256), data[at] + 1, data[at] - 1, data[at] ^ 0x80, 0, 0x80, 0x81)) % 256
        data[at : at + chance.choice((1, 1, 1, 1, 0))] = chance.choice(([octet],) * 6 + ([],))
    return bytes(data)


def response(data):
    """The error-status, the error-index and the varbinds."""
    message, rest = decoder.decode(data, asn1Spec=api.Message())
    assert not rest
    pdu = api.apiMessage.get_pdu(message)
    return pdu[1].prettyPrint(), int(pdu[2]), [(tuple(name), value) for name, value in api.apiPDU.get_varbinds(pdu)]
