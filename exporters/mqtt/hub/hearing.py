"""The hub's subscriptions. With one for each site, it carries no traffic of sites that it does not follow, and can turn
away one that floods it. Where the broker allows too few, one subscription takes everything.
"""

import asyncio
import logging
from collections.abc import Coroutine, Mapping

from paho.mqtt.client import topic_matches_sub

from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.session import Subscription
from exporters.mqtt.hub.site import Site
from exporters.mqtt.site.commands import parted_subscription
from exporters.mqtt.topics import BRIDGE, Topics

log = logging.getLogger(__name__)

JOINING_AT_ONCE = 8  # a broker drops what overflows its queue, so retained messages are fetched a few sites at a time
BANISHED_SECONDS = 10
MANY_SITES = 50  # more take seconds to join, and meanwhile one subscription hears their emergencies
LONGEST_JOINING = 120  # seconds
RETRY_SECONDS = 30  # for a subscription that was denied
HANG_UPS = 2  # in a row while subscribing: that is how some brokers say that there are too many
# What QoS 0 loses, the sites' journals make good.
_HEARTBEATS = Subscription(Topics("+").of(BRIDGE, "state"), qos=0)
_URGENT = Subscription(Topics("+").of("+", "urgent"), qos=0)
_EVERYTHING = Subscription(Topics("+").of("+", "+"), qos=0)


class Hearing:
    def __init__(self, connection: Connection, name: str, sites: Mapping[str, Site]) -> None:
        self._connection, self._sites = connection, sites
        self._commands = parted_subscription(Topics(name))
        self._covered = [own for own in connection.subscriptions if topic_matches_sub(_EVERYTHING.filter, own.filter)]
        self._held: set[Subscription] = set()  # asked for on this connection
        self._tasks: dict[str, asyncio.Task[None]] = {}  # by site
        self._joining = asyncio.Semaphore(JOINING_AT_ONCE)
        self._settled = self._wide = self._tried_wide = False
        self._asking = self._hang_ups = 0

    def connected(self) -> None:
        self._tried_wide = False
        self._restart(wide=self._wide or self._hang_ups % (2 * HANG_UPS) >= HANG_UPS)

    def disconnected(self) -> None:
        self._hang_ups = self._hang_ups + 1 if self._asking else 0
        self._cancel()
        self._held.clear()

    async def leave(self) -> None:
        """The connection goes on without the hub."""
        self._cancel()
        await self._drop_all()
        if self._wide or self._tried_wide:
            await asyncio.gather(*map(self._connection.subscribe, self._covered))

    def join(self, site: Site, *, banish: bool = False) -> None:
        site.subscribed = False
        if self._settled:
            self._start(site.name, self._join(site, banish))

    def insist(self, site: Site) -> None:
        """Only its heartbeats come."""

        async def again() -> None:
            await self._take_turn(_of(site, "+"))
            await asyncio.sleep(RETRY_SECONDS)

        if not self.widen() and site.name not in self._tasks:
            self._start(site.name, again())

    def widen(self) -> bool:
        """False if that has been tried on this connection."""
        if self._tried_wide:
            return False
        self._restart(wide=True)
        return True

    def narrow(self) -> None:
        """Nothing comes, so the broker may only have pretended to grant the one for everything."""
        if self._wide and self._settled:
            self._restart(wide=False)

    def _restart(self, *, wide: bool) -> None:
        self._cancel()
        self._tried_wide |= wide
        self._start("", self._begin(wide))

    async def _begin(self, wide: bool) -> None:
        await self._drop_all()
        if wide:
            await asyncio.gather(*map(self._connection.unsubscribe, self._covered))
        granted = await self._take(_HEARTBEATS)  # first, so that each site is known before the rest of it comes
        self._wide = wide and await self._take(_EVERYTHING)
        if self._wide:
            log.info("hub: the broker may limit subscriptions, so one takes all of %s", _EVERYTHING.filter)
            await self._drop(_HEARTBEATS)
        elif self._tried_wide:
            await asyncio.gather(*map(self._connection.subscribe, self._covered))
        await self._take(self._commands)
        if not granted and self.widen():
            return
        if many := len(self._sites) > MANY_SITES and not self._wide:
            await self._take(_URGENT)
        self._settled = True
        for site in self._sites.values():
            self.join(site)
        if many:
            await asyncio.wait([self._tasks[name] for name in self._sites], timeout=LONGEST_JOINING)
            await self._drop(_URGENT)

    async def _join(self, site: Site, banish: bool) -> None:
        its, urgent = _of(site, "+"), _of(site, "urgent")
        if banish:
            if not self._wide and await self._take(urgent):
                await self._drop(its)
            await asyncio.sleep(BANISHED_SECONDS)
        while not await self._take_turn(its):
            if self.widen():
                return
            site.denied = f"the broker denied the subscription to {its.filter}; check its ACL, and how many it allows"
            await asyncio.sleep(RETRY_SECONDS)
        if urgent in self._held:
            await self._drop(urgent)
        site.subscribed = True
        site.joined()

    async def _take_turn(self, subscription: Subscription) -> bool:
        async with self._joining:
            if not self._wide:
                return await self._take(subscription)
            # The answer comes behind what other sites were asked for, which sets the pace.
            await self._drop(subscription)
            return True

    async def _take(self, subscription: Subscription) -> bool:
        """With all that is retained. If the connection ends meanwhile, so does the task."""
        self._held.add(subscription)
        self._asking += 1
        try:
            granted = await self._connection.replay_retained(subscription)
            if not self._connection.connected:
                await asyncio.Future()
        finally:
            self._asking -= 1
        return granted

    async def _drop(self, subscription: Subscription) -> None:
        await self._connection.unsubscribe(subscription)
        self._held.discard(subscription)

    async def _drop_all(self) -> None:
        await asyncio.gather(*map(self._drop, list(self._held)))

    def _start(self, name: str, work: Coroutine[None, None, None]) -> None:
        if earlier := self._tasks.get(name):
            earlier.cancel()
        task = self._tasks[name] = asyncio.create_task(work)
        task.add_done_callback(lambda _: self._tasks.get(name) is task and self._tasks.pop(name))

    def _cancel(self) -> None:
        self._settled = False
        while self._tasks:
            self._tasks.popitem()[1].cancel()
        for site in self._sites.values():
            site.subscribed = False


def _of(site: Site, leaf: str) -> Subscription:
    return Subscription(site.topics.of("+", leaf), qos=0)
