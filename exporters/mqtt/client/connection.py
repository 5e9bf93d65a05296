"""Keeps a connection to the broker for ever, and says what is wrong with it. It knows no topic."""

import asyncio
import contextlib
import gc
import logging
import math
import random
import time
from collections.abc import Awaitable, Sequence

from bridge.times import until_beat
from exporters.mqtt.client.brokers import Broker, Brokers
from exporters.mqtt.client.diagnosis import TAKEN_OVER, diagnose, hung_up, name_clash
from exporters.mqtt.client.session import NOT_AUTHORIZED, Ended, Message, Session, Subscription, Will
from exporters.mqtt.client.throttle import Throttle
from exporters.mqtt.client.window import UNANSWERED, Receipt
from exporters.mqtt.settings import MqttSettings

log = logging.getLogger(__name__)

FIRST_RETRY, LONGEST_RETRY = 0.25, 10.0
STEADY_SECONDS = 30  # a connection that lasts this long ends an outage
GLANCE_SECONDS, LEAVE_SECONDS = 0.25, 2
CLOSES_TO_SUSPECT_A_CLASH = 3
_CONNECTION, _SUBSCRIPTION = "connection", "subscription"
_WHY_DENIED = "check its ACL, and how many it allows"


class Listener:
    """Called on the loop. Nothing more is read from the broker until `received` returns, which bounds a flood."""

    def connected(self) -> None:
        """Accepted and subscribed. The broker may remember nothing."""

    def disconnected(self) -> None:
        """Follows each `connected`, except at `stop`. Receipts that were still owed will never come."""

    def received(self, message: Message) -> None:
        """The first retained messages can come just before `connected`."""

    def held_up(self) -> bool:
        """A message will hold this connection for long. True has it written slowly, so that other traffic can pass."""
        return False

    async def leaving(self) -> None:
        """The connection is about to move to an earlier broker of the list."""

    def error_changed(self) -> None:
        """`Connection.error` is different now."""


class Connection:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        listener: Listener,
        subscriptions: Sequence[Subscription],
        *,
        max_payload: int,
        will: Will | None = None,
        idle_topic: str = "",
    ) -> None:
        """A message over `max_payload` bytes is not kept: it is received with a payload of None. An empty message on
        `idle_topic` must do nothing: one is sent to find out whether another broker works.
        """
        self._brokers = Brokers(settings)
        self._client_id = client_id
        self._listeners = [listener]
        self._subscriptions = subscriptions
        self._max_payload = max_payload
        self._will, self._idle_topic = will, idle_topic
        self._look = asyncio.Event()
        self.heard_at = -math.inf  # when the last connection last brought anything
        self._session: Session | None = None
        self._throttle = Throttle()
        self._task: asyncio.Task[None] | None = None
        self._errors: dict[str, str] = {}
        self._logged: set[str] = set()  # in this outage
        self._closes = 0  # connections in a row that the broker accepted and soon closed
        self.version_5 = False  # of the present connection

    @property
    def connected(self) -> bool:
        return self._session is not None and not self._session.ended.done()

    @property
    def settings(self) -> MqttSettings:
        """With the URL of the broker whose turn it is."""
        return self._brokers.current.settings

    @property
    def subscriptions(self) -> list[Subscription]:
        """Those that each connection begins with, and keeps."""
        return [subscription for subscription in self._subscriptions if not subscription.once]

    @property
    def has_room(self) -> bool:
        """The link has taken all that it was given, and may take more."""
        return self._session is not None and self._session.has_room

    @property
    def error(self) -> str:
        """What is wrong at present, if anything. It can be set while connected."""
        return self._errors.get(_CONNECTION) or next(iter(self._errors.values()), "")

    def share(self, guest: Listener, max_payload: int) -> None:
        """A broker may allow a user only one session. The guest hears all that comes, and subscribes for itself."""
        self._listeners = [*self._listeners, guest]
        self._max_payload = max(self._max_payload, max_payload)
        if self._session and self.connected:
            self._session.take_up_to(self._max_payload)
            guest.connected()

    def unshare(self, guest: Listener) -> None:
        self._listeners = [listener for listener in self._listeners if listener is not guest]

    def look_back(self) -> None:
        """There is a sign that an earlier broker of the list is back."""
        self._look.set()

    def start(self) -> None:
        self._task = asyncio.create_task(self._keep_connected())

    async def stop(self, *, withdraw_will: bool = True) -> None:
        if self._session and withdraw_will:
            self._session.say_goodbye()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    def publish(
        self,
        topic: str,
        payload: bytes,
        *,
        retain: bool = False,
        receipt: Receipt | None = None,
        urgent: bool = False,
        expiry: int | None = None,
    ) -> bool:
        """Send with QoS 1, in the order of the calls, or if `urgent` ahead of all others. False if it is not taken:
        there is no connection, or too much waits. Nothing is kept for a later connection. Under MQTT 5 the broker
        drops it after `expiry` seconds.
        """
        session = self._session
        return session is not None and session.publish(topic, payload, retain, receipt or _ignore, urgent, expiry)

    async def replay_retained(self, subscription: Subscription) -> bool:
        """Have the retained messages of a subscription sent again. True once they have all been received."""
        if not (session := self._session):
            return False
        try:
            denied = await session.subscribe([subscription])
            # They follow the SUBACK, so it takes the answer to a later request to know that they are over.
            await session.unsubscribe(f"{subscription.filter.removesuffix('/#')}/nothing")
        except Ended:
            return False
        return not denied

    async def subscribe(self, subscription: Subscription) -> bool:
        """For the present connection only. True if the broker grants it."""
        with contextlib.suppress(Ended):
            return self._session is not None and not await self._session.subscribe([subscription])
        return False

    async def unsubscribe(self, subscription: Subscription) -> None:
        if self._session:
            with contextlib.suppress(Ended):
                await self._session.unsubscribe(subscription.filter)

    def complain(self, about: str, error: str) -> None:
        """Set, or with "" withdraw, one of the things that are wrong. A lasting one is logged once."""
        if error and error not in self._logged and about not in self._errors.keys() - {_CONNECTION}:
            self._logged.add(error)
            log.warning("mqtt: %s", error)
        if error != self._errors.get(about, ""):
            self._errors[about] = error
            if not error:
                del self._errors[about]
            self._listeners[0].error_changed()

    def complain_of(self, about: str, what: str, refusal: str, more: str = "") -> None:
        """The same for a publication that the broker did not take."""
        if refusal == UNANSWERED:
            self.complain(about, f"the broker did not acknowledge {what} in time; it is sent again")
        else:
            advice = "; check its ACL" if refusal == NOT_AUTHORIZED else ""
            self.complain(about, f"the broker refused {what}: {refusal}{advice}{more}")

    async def _keep_connected(self) -> None:
        retry, brokers = FIRST_RETRY, self._brokers
        while True:
            broker, began = brokers.current, time.monotonic()
            session = Session(
                broker.settings,
                self._client_id,
                version_5=broker.version_5,
                will=self._will,
                max_payload=self._max_payload,
                received=self._received,
                throttle=self._throttle,
                held_up=self._listeners[0].held_up,
                patience=brokers.patience,
                hasty=brokers.has_others,
            )
            try:
                ended = await self._serve(session, broker)
            finally:
                self._session = None
                session.close()
            if broker.falls_back(session, ended) or brokers.current is not broker:
                continue
            if session.accepted and time.monotonic() - began > STEADY_SECONDS:
                retry = FIRST_RETRY
            self._report(broker, session, ended)
            pause = brokers.failed(session, ended)
            del session, ended
            # The spread keeps hundreds of sites from calling a restarted broker in the same instant.
            await asyncio.sleep((retry if pause else FIRST_RETRY) * random.uniform(0.75, 1))
            gc.collect(1)  # an attempt leaves circles of objects, which are small to Python and large to OpenSSL
            retry = min(retry * 2, LONGEST_RETRY) if pause else retry

    async def _serve(self, session: Session, broker: Broker) -> Ended:
        try:
            began = time.monotonic()
            await session.open(on_trial=broker.on_trial)
            # After an outage of the link, it is chance whose turn it is, and a new broker must be sent everything.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(4 * (time.monotonic() - began) + GLANCE_SECONDS):
                    if earlier := await self._first_that_works(self._brokers.earlier(0)):
                        self._brokers.go_back(earlier)
                        session.say_goodbye()
                        return Ended()
            self.version_5 = session.version_5
            broker.spoke_5 |= session.version_5
            denied = await self._subscribe_all(session)
        except Ended as ended:
            return ended
        self._session = session
        session.take_up_to(self._max_payload)
        self._brokers.connected()
        for about in self._errors.keys() - {_CONNECTION}:
            self.complain(about, "")
        if self._closes < CLOSES_TO_SUSPECT_A_CLASH:
            log.info("mqtt: connected to %s with MQTT %s", broker.settings.url, "5" if session.version_5 else "3.1.1")
            self.complain(_CONNECTION, "")
        if denied:
            self.complain(_SUBSCRIPTION, f"the broker denied the subscription to {', '.join(denied)}; {_WHY_DENIED}")
        for listener in self._listeners:
            listener.connected()
        steady_at, going_back = time.monotonic() + STEADY_SECONDS, asyncio.create_task(self._go_back(session))
        try:
            while not (await asyncio.wait([session.ended], timeout=until_beat(0.5)))[0]:
                session.keep_alive()
                if time.monotonic() > steady_at and not session.ended.done():
                    self._closes = 0
                    self._brokers.steady()
                    self._logged.clear()
                    self.complain(_CONNECTION, "")
        finally:
            going_back.cancel()
        self.heard_at = session.heard_at
        for listener in self._listeners:
            listener.disconnected()
        return session.ended.result()

    async def _subscribe_all(self, session: Session) -> list[str]:
        """The requests leave together, and so take one round trip."""
        requests: list[Awaitable[list[str] | None]] = []
        for subscription in (each for each in self._subscriptions if each.once):
            requests += [session.subscribe([subscription]), session.unsubscribe(subscription.filter)]
        if self.subscriptions:
            requests.append(session.subscribe(self.subscriptions))
        return [denied for answer in reversed(await asyncio.gather(*requests)) for denied in answer or ()]

    async def _go_back(self, session: Session) -> None:
        """It leaves with no goodbye, so that the will tells those who stay on this broker."""
        began = time.monotonic()
        for wait in self._brokers.looks() if self._brokers.earlier() else ():
            self._look.clear()
            await asyncio.sleep(min(wait, 1))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._look.wait(), max(0, wait - 1))
            if broker := await self._first_that_works(self._brokers.earlier(time.monotonic() - began)):
                log.info("mqtt: going back to %s", broker.settings.url)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(asyncio.gather(*(each.leaving() for each in self._listeners)), LEAVE_SECONDS)
                self._brokers.go_back(broker)
                session.close()
                return

    async def _first_that_works(self, brokers: Sequence[Broker]) -> Broker | None:
        for broker in brokers:
            if await broker.works(f"{self._client_id}.check", self._idle_topic):
                return broker
        return None

    def _received(self, message: Message) -> None:
        for listener in self._listeners:
            listener.received(message)

    def _report(self, broker: Broker, session: Session, ended: Ended) -> None:
        # Before MQTT 5, and in Mosquitto 2.0.11, a client is not told that another has taken its place.
        self._closes = self._closes + 1 if session.accepted and hung_up(ended) else 0
        if ended.code == TAKEN_OVER:
            self._closes = CLOSES_TO_SUSPECT_A_CLASH
        if self._closes >= CLOSES_TO_SUSPECT_A_CLASH:
            self.complain(_CONNECTION, name_clash(self._client_id, certain=ended.code == TAKEN_OVER))
        else:
            broker.error = diagnose(ended, session, broker.settings)
            self.complain(_CONNECTION, self._brokers.error)


def _ignore(refusal: str) -> None:
    pass
