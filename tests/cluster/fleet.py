"""The sites and hubs, each a process with its own login, on the cluster's nodes."""

import asyncio
import math
import re
from types import SimpleNamespace

from tests.soak.configs import COMMUNITY
from tests.soak.peers import Receiver
from tests.support.clock import Clock
from tests.support.rabbitmq import RabbitMq
from tests.support.station import Station

SITES = [f"site{number:02}" for number in range(1, 21)]
HUBS = ["noc1", "noc2"]
OPERATOR, VIEWER = "operator", "viewer"
STARTING_AT_ONCE = 4


class Member(Station):
    """It tries the nodes in turn, from the `turn`th on. `log` has all its lives."""

    def __init__(self, fleet, name, turn, trapd, *, websocket=False, **sections):
        nodes = fleet.cluster.nodes
        super().__init__(
            SimpleNamespace(folder=fleet.folder, start=fleet.start, broker=nodes[0], trapd=trapd), name, **sections
        )
        rotated = (nodes[(turn + step) % len(nodes)] for step in range(len(nodes)))
        self._nodes = {node.ws_url if websocket else node.url: node for node in rotated}
        self.home, self._earlier = nodes[turn % len(nodes)], ""
        login = {"username": name, "password": fleet.cluster.passwords[name]}
        self.config["mqtt"] = {"url": list(self._nodes), "discovery": False, **login}

    @property
    def log(self):
        return self._earlier + self.output

    @property
    def node(self):
        """The one that it last connected to."""
        urls = re.findall(r"mqtt: connected to (\S+)", self.output)
        return self._nodes[urls[-1]] if urls else None

    async def start(self):
        self._earlier += self.output if self.process else ""
        await super().start()


class Fleet:
    """`start` enters a part, which is then ended with the run."""

    def __init__(self, folder, start):
        self.folder, self.start = folder, start
        self.cluster = RabbitMq(folder)
        self.sites, self.hubs = [], []
        self.decoders, self.receivers = {}, {}  # by the name of the site, and of the hub

    @property
    def members(self):
        return [*self.hubs, *self.sites]

    async def begin(self):
        await self.start(self.cluster)
        roles = dict.fromkeys(SITES, "site") | dict.fromkeys(HUBS, "hub") | {OPERATOR: "operator", VIEWER: "viewer"}
        await self.cluster.add_users(roles)
        for turn, name in enumerate(HUBS):
            await self._begin_hub(name, turn)
        for turn, name in enumerate(SITES):
            await self._add_site(name, turn)
        for first in range(0, len(SITES), STARTING_AT_ONCE):
            await asyncio.gather(*(site.begin() for site in self.sites[first : first + STARTING_AT_ONCE]))

    async def _begin_hub(self, name, turn):
        receiver = self.receivers[name] = await self.start(Receiver(self.folder, Clock(standstill=math.inf)))
        hub = Member(self, name, turn, receiver, hub={"sites": ["site*"]})
        hub.target["community"] = COMMUNITY
        await hub.begin()
        self.hubs.append(hub)

    async def _add_site(self, name, turn):
        site = Member(self, name, turn, self.receivers[HUBS[0]], websocket=turn == 0)
        site.config["snmp"]["targets"] = []
        if turn % 2:
            site.config["mqtt"]["metered"] = True
        self.decoders[name] = await site.add("ani", "cimarron_c25", {"format": "multichannel"}, interval=5)
        await site.add("tx1", "sti_rfi", interval=5)
        self.sites.append(site)
