"""Kills each node and a hub while units call. A step that does not come about ends the run."""

import asyncio
import itertools
import signal
import time

from tests.cluster.fleet import OPERATOR
from tests.cluster.permissions import check_permissions, publish
from tests.cluster.promises import LATEST
from tests.cluster.record import Call, Outage, Record
from tests.cluster.views import mirror, settled, show
from tests.support.programs import RADIOBRIDGE, run
from tests.support.station import notified

CALLS_PER_SECOND = 4
DEAD_SECONDS = 20  # longer than a hub waits before `site_down`
CALM_SECONDS = 20  # for what a return may raise
RETURN_SECONDS = 150  # for every client to be back on its first node


class Run:
    def __init__(self, fleet):
        self.fleet, self.record = fleet, Record()
        self._began = time.monotonic()

    async def run(self):
        fleet = self.fleet
        await fleet.begin()
        await check_permissions(fleet.cluster)
        await mirror(fleet.hubs, fleet.sites)
        self._say(f"{len(fleet.sites)} sites are up at {len(fleet.hubs)} hubs, and each login is held to its topics")
        calling = asyncio.create_task(self._keep_calling())
        try:
            await asyncio.sleep(LATEST)
            for node in fleet.cluster.nodes:
                await self._kill_node(node)
            await self._kill_hub(*fleet.hubs)
        finally:
            calling.cancel()
        await asyncio.sleep(LATEST)
        await self._stop_site(fleet.sites[-1], *fleet.hubs)
        compared = await mirror(fleet.hubs, fleet.sites)
        self._say(f"every device is up at each hub, and all {compared} values are as at the sites")
        self.record.listed = {hub.name: set(await hub.alarms()) for hub in fleet.hubs}

    def collect(self):
        """Call it while the fleet still runs."""
        self.record.heard = {name: receiver.heard() for name, receiver in self.fleet.receivers.items()}
        self.record.logs = {member.name: member.log for member in self.fleet.members if member.process}
        self.record.logs |= {node.name: node.output for node in self.fleet.cluster.nodes if node.process}

    def _say(self, text):
        print(f"{time.monotonic() - self._began:4.0f} s  {text}", flush=True)

    def _call(self, site):
        call = Call(time.monotonic(), site.name, str(len(self.record.calls) + 1))
        self.record.calls.append(call)
        self.fleet.decoders[site.name].emergency(call.unit)

    async def _keep_calling(self):
        for site in itertools.cycle(self.fleet.sites):
            self._call(site)
            await asyncio.sleep(1 / CALLS_PER_SECOND)

    async def _kill(self, victim):
        """With an emergency of each site on its way."""
        self.record.kills.append(outage := Outage(victim.name, time.monotonic()))
        for site in self.fleet.sites:
            self._call(site)
        await asyncio.sleep(0.01)
        await victim.stop(signal.SIGKILL)
        self._say(f"killed {victim.name}")
        await asyncio.sleep(DEAD_SECONDS)
        return outage

    async def _kill_node(self, node):
        fleet = self.fleet
        await settled(self._away, RETURN_SECONDS)
        clients = sum(member.home is node for member in fleet.members)
        outage = await self._kill(node)
        moved = (site for site in fleet.sites if site.home is node)
        ways = itertools.product(fleet.hubs, ("snmp", "command line"))
        calls = [await self._acknowledge(site, hub, way) for site, (hub, way) in zip(moved, ways, strict=False)]
        await show(fleet.hubs, [call.alarm for call in calls], listed=False)
        await node.start()
        outage.end = time.monotonic()
        await settled(self._away, RETURN_SECONDS)
        self._say(f"its {clients} clients are back, {time.monotonic() - outage.end:.0f} s after it")
        await asyncio.sleep(CALM_SECONDS)

    async def _kill_hub(self, hub, other):
        outage = await self._kill(hub)
        calls = [await self._acknowledge(site, other, "snmp") for site in self.fleet.sites[:2]]
        await hub.start()
        outage.end = time.monotonic()
        await show([hub, other], [call.alarm for call in calls], listed=False)
        self._say("it is back, and has cleared what was acknowledged meanwhile")
        await asyncio.sleep(CALM_SECONDS)

    async def _away(self):
        return [f"{each.name} is not on its first node" for each in self.fleet.members if each.node is not each.home]

    async def _acknowledge(self, site, hub, way):
        """The site's oldest open emergency."""
        call = next(c for c in self.record.calls if c.site == site.name and c not in self.record.acknowledged)
        await show([hub], [call.alarm])
        self.record.acknowledged.append(call)
        if way == "snmp":
            await hub.acknowledge(*call.alarm, way)
        else:
            status, output = await run(RADIOBRIDGE, "ack", *call.alarm, "-c", hub.path)
            assert status == 0, output
        return call

    async def _stop_site(self, site, hub, other):
        """The topic has a dot in it, which RabbitMQ delivers as a slash."""
        device, alarm_id = alarm = f"{site.name}.bridge", "site_down"
        self.record.stop = Outage(site.name, time.monotonic())
        await site.stop()
        await show([hub, other], [alarm])
        refusal = await publish(self.fleet.cluster, OPERATOR, f"{hub.name}/{device}/set/acknowledge", alarm_id)
        assert not refusal, refusal

        async def unacknowledged():
            told = notified(self.fleet.receivers[hub.name], "rbAlarmAcknowledged", Device=device, AlarmId=alarm_id)
            return [] if told else [f"{hub.name} has not acknowledged {alarm_id} of {device}"]

        await settled(unacknowledged)
        await site.begin()
        await show([hub, other], [alarm], listed=False)
        self.record.stop.end = time.monotonic()
        self._say(f"stopped {site.name}, acknowledged its site_down by MQTT, and started it again")
