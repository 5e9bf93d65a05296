"""One network connection to a broker: paho, driven by the asyncio loop.

Each connection has a paho client of its own, so nothing that paho queued can come out later over a newer message.
"""

import asyncio
import logging
import socket
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from bridge.budget import Budget
from bridge.commands import Shown
from bridge.sockets import tune_tcp
from bridge.unread import Unread
from exporters.mqtt.client import paho_client
from exporters.mqtt.client.paho_client import NOT_MQTT, SEGMENT, PahoClient
from exporters.mqtt.client.throttle import Throttle
from exporters.mqtt.client.window import UNANSWERED, Publication, Receipt, Window
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.urls import ENCRYPTED, WebSocketUrl

log = logging.getLogger(__name__)

WINDOW = 20  # publications that the senders may have under way even when the link is busy
MAX_WAITING = 2000  # publications behind the window
CONNECT_SECONDS, TRIAL_SECONDS = 15, 3
READ_SECONDS = 0.002  # the longest that a flood holds the loop at a time
LONGEST_WRITE = 8  # seconds: pings wait behind it
_HEADER_ROOM = 2 * 65536  # the longest topic, and as much again for properties

NOT_AUTHORIZED = "not authorized"
TOO_LARGE = "larger than the broker's packet size limit"


class Message(NamedTuple):
    topic: str
    payload: bytes | None  # None if it was over the size limit
    retained: bool
    waited: float = 0  # seconds that it may have lain unread
    shown: Shown | None = None  # of a command: what the broker had when it came


class Subscription(NamedTuple):
    filter: str
    qos: int = 1
    # Under MQTT 5, `retained` then also marks a message published as retained while we were subscribed.
    retain_as_published: bool = False
    once: bool = False  # only for what is retained as a connection begins, so that it counts against no limit


class Will(NamedTuple):
    """It is retained."""

    topic: str
    payload: bytes


class Ended(Exception):
    """The connection is over: the broker said why (`code`), or the socket did (`error`), or neither."""

    def __init__(self, code: ReasonCode | None = None, error: BaseException | None = None) -> None:
        self.code = code
        self.error = error


class Session:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        *,
        version_5: bool,
        will: Will | None,
        max_payload: int,
        received: Callable[[Message], object],
        throttle: Throttle | None = None,
        held_up: Callable[[], bool] = bool,
        patience: float = CONNECT_SECONDS,
        hasty: bool = False,
    ) -> None:
        """`patience` is for each step of connecting. If `hasty`, a broker that falls silent gets no second chance."""
        self.version_5 = version_5
        self.heard_at = time.monotonic()
        self.reached = False  # the network connection was made
        self.accepted = False  # and the broker said yes
        self._settings = settings
        self._patience = patience
        self._received, self._held_up = received, held_up
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[Ended] = self._loop.create_future()
        self._connack: asyncio.Future[None] = self._loop.create_future()
        self._socket: Any = None
        self._unread: Unread | None = None
        self._window, self._max_packet = Window(throttle or Throttle(), hasty=hasty), 2**28
        self._resume: asyncio.TimerHandle | None = None
        self._pause: asyncio.TimerHandle | None = None
        self._answers: dict[int | None, asyncio.Future[list[ReasonCode]]] = {}
        self._calls: list[Callable[[], object]] = []  # made once paho has returned, so none can raise inside it
        self._writing = False
        self._retained_count = 0
        self._next_read: asyncio.Handle | None = None
        self._client = client = PahoClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
            transport="websockets" if isinstance(settings.url, WebSocketUrl) else "tcp",
            reconnect_on_failure=False,
        )
        self.take_up_to(max_payload)
        client.max_inflight_messages = 0
        client.connect_timeout = patience
        if isinstance(settings.url, WebSocketUrl):
            client.ws_set_options(settings.url.path)
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=True)

    def take_up_to(self, max_payload: int) -> None:
        self._max_payload, self._client.max_packet = max_payload, max_payload + _HEADER_ROOM

    async def open(self, *, on_trial: bool) -> None:
        """Connect, with a clean session. Raises `Ended`; `on_trial`, sooner if the broker says nothing."""
        began = time.monotonic()
        dialled: Future[None] = Future()
        # Name lookup and the TLS handshake block. An executor's thread would hold up the process's exit.
        threading.Thread(target=self._dial, args=(dialled,), name="mqtt-connect", daemon=True).start()
        try:
            await asyncio.wrap_future(dialled)
        except (OSError, ValueError) as error:
            raise Ended(error=error) from None
        except asyncio.CancelledError:
            dialled.add_done_callback(lambda _: self._close_socket())
            raise
        self.reached = True
        client = self._client
        self._socket = client.socket()
        if self._socket is None:
            raise Ended
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_socket_close = lambda *_: self._unwatch()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._loop.add_reader(self._socket, self._read)
        self._unread = Unread(self._socket)
        self._watch_writes()
        # The time that it took to dial tells how slow the link is.
        trial = TRIAL_SECONDS + 5 * (time.monotonic() - began)
        await self._answer(self._connack, min(trial, self._patience) if on_trial else self._patience)

    async def subscribe(self, subscriptions: Sequence[Subscription]) -> list[str]:
        """The filters that the broker denied. Raises `Ended`."""
        wanted: Any = [
            (s.filter, SubscribeOptions(s.qos, retainAsPublished=s.retain_as_published) if self.version_5 else s.qos)
            for s in subscriptions
        ]
        codes = await self._ask(partial(self._client.subscribe, wanted))
        return [s.filter for s, code in zip(subscriptions, codes, strict=False) if code.is_failure]

    async def unsubscribe(self, topic_filter: str) -> None:
        """Raises `Ended`."""
        await self._ask(partial(self._client.unsubscribe, topic_filter))

    @property
    def has_room(self) -> bool:
        """Nothing waits for its turn."""
        return not self._window.waiting

    def publish(
        self,
        topic: str,
        payload: bytes,
        retain: bool,
        receipt: Receipt,
        urgent: bool = False,
        expiry: int | None = None,
    ) -> bool:
        if self.ended.done() or (len(self._window.waiting) >= MAX_WAITING and not urgent):
            return False
        queue = self._window.urgent if urgent else self._window.waiting
        queue.append(Publication(topic, payload, retain, receipt, expiry if self.version_5 else None))
        self._send_waiting()
        return True

    def keep_alive(self) -> None:
        """Call about once a second."""
        if not self.ended.done():
            self._client.loop_misc()
            overdue = list(self._window.overdue())
            if self._window.dead:
                self.close(Ended(error=ValueError("the broker acknowledges no publication")))
            for publication in () if self.ended.done() else overdue:
                publication.receipt(UNANSWERED)
            self._send_waiting()

    def say_goodbye(self) -> None:
        """End cleanly, which withdraws the will."""
        if not self.ended.done():
            self._client.disconnect()

    def close(self, why: Ended | None = None) -> None:
        if not self.ended.done():
            self.ended.set_result(why or Ended())
        if self._unread:
            self._unread.close()
        if self._socket:
            self._unwatch()
            self._close_socket()

    def _dial(self, dialled: Future[None]) -> None:
        if not dialled.set_running_or_notify_cancel():
            return
        try:
            if self._settings.url.scheme in ENCRYPTED:
                self._client.tls_set_context(self._settings.tls.context())
            self._client.connect(*self._settings.url.endpoint, keepalive=round(self._settings.keepalive))
        except Exception as error:
            dialled.set_exception(error)
        else:
            dialled.set_result(None)

    async def _ask(self, request: Callable[[], tuple[MQTTErrorCode, int | None]]) -> list[ReasonCode]:
        if self.ended.done():
            raise self.ended.result()
        answer: asyncio.Future[list[ReasonCode]] = self._loop.create_future()
        self._answers[request()[1]] = answer
        self._watch_writes()
        began = time.monotonic()
        await self._answer(answer, CONNECT_SECONDS)
        self._window.measured(time.monotonic() - began)
        return answer.result()

    async def _answer(self, answer: "asyncio.Future[Any]", timeout: float) -> None:
        """It may come behind a whole fleet's retained messages."""
        count = -1
        while count < (count := self._retained_count) and not (answer.done() or self.ended.done()):
            await asyncio.wait([answer, self.ended], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            self.close(Ended(error=TimeoutError()))
        if self.ended.done():
            raise self.ended.result()

    def _send_waiting(self) -> None:
        window = self._window
        while not self.ended.done() and (each := window.next()):
            if len(each.topic.encode()) + len(each.payload) + 15 > self._max_packet:  # the most that the headers take
                self._loop.call_soon(self._refuse_too_large, each.receipt)
            else:
                if (rate := window.rate_for(each)) and self._held_up():
                    least = each.size / min(LONGEST_WRITE, self._settings.keepalive / 2)
                    self._client.write_budget = Budget(max(rate, least), 2 * SEGMENT)
                properties = paho_client.expiry(each.expiry) if each.expiry else None
                publish = partial(self._client.publish, each.topic, each.payload, 1, each.retain, properties)
                while (sent := publish()).rc == MQTTErrorCode.MQTT_ERR_QUEUE_SIZE:
                    pass  # the ids have come round to one that was never answered
                window.sent(sent.mid, each)
        if window.waiting and not self._resume and not self.ended.done() and (wait := window.throttle.wait()):
            self._resume = self._loop.call_later(wait, self._resume_sending)
        self._watch_writes()

    def _resume_sending(self) -> None:
        self._resume = None
        self._send_waiting()

    def _refuse_too_large(self, receipt: Receipt) -> None:
        if not self.ended.done():
            receipt(TOO_LARGE)

    def _read(self) -> None:
        if self._next_read:
            self._next_read.cancel()
            self._next_read = None
        client, deadline = self._client, time.monotonic() + READ_SECONDS
        client.drained = False
        while not client.drained and not self.ended.done():
            if time.monotonic() > deadline:
                # TLS may hold bytes that the loop cannot see on the socket.
                self._next_read = self._loop.call_soon(self._read)
                break
            try:
                client.loop_read()
            except Exception:
                self.close(Ended(error=ValueError(NOT_MQTT)))
            calls, self._calls = self._calls, []
            self.heard_at = time.monotonic() if calls else self.heard_at
            for call in calls:
                try:
                    call()
                except Exception:
                    log.exception("failed to handle a message from the broker")
        if self._socket:
            # A broker that uses Nagle's algorithm holds each PUBACK until the one before it is acknowledged.
            tune_tcp(self._socket, TCP_QUICKACK=1)
        self._send_waiting()

    def _write(self) -> None:
        client = self._client
        client.loop_write()
        if client.write_budget and (pause := client.write_at - time.monotonic()) > 0:
            self._pause = self._loop.call_later(pause, self._end_pause)
        self._watch_writes()

    def _end_pause(self) -> None:
        self._pause = None
        self._watch_writes()

    def _watch_writes(self) -> None:
        if self._socket and self._writing != (self._client.want_write() and not self._pause):
            self._writing = not self._writing
            if self._writing:
                self._loop.add_writer(self._socket, self._write)
            else:
                self._loop.remove_writer(self._socket)

    def _unwatch(self) -> None:
        if self._socket:
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
            self._socket = None

    def _close_socket(self) -> None:
        if open_socket := self._client.socket():
            open_socket.close()

    # paho's callbacks

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, properties: Any) -> None:
        if code.is_failure:
            self.ended.set_result(Ended(code))
        elif not self.accepted:
            self.accepted = True
            self._window.most = min(self._window.most, getattr(properties, "ReceiveMaximum", self._window.most))
            self._max_packet = getattr(properties, "MaximumPacketSize", self._max_packet)
            self._connack.set_result(None)

    def _on_disconnect(self, _client: Client, _data: Any, flags: Any, code: ReasonCode, _properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self.close(Ended(code))
        else:
            self.close(Ended(error=TimeoutError() if code == "Keep alive timeout" else self._client.error))

    def _on_answer(self, _client: Client, _data: Any, mid: int, codes: list[ReasonCode], _properties: Any) -> None:
        if answer := self._answers.pop(mid, None):
            answer.set_result(codes)

    def _on_publish(self, _client: Client, _data: Any, mid: int, code: ReasonCode, _properties: Any) -> None:
        if publication := self._window.answered(mid):
            self._calls.append(partial(publication.receipt, str(code).lower() if code.is_failure else ""))

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        too_large = self._client.packet_was_cut or len(message.payload) > self._max_payload
        payload, waited = None if too_large else bytes(message.payload), self._unread.waited() if self._unread else 0
        self._retained_count += message.retain
        taken = Message(message.topic, payload, bool(message.retain), waited)
        self._calls.append(partial(self._received, taken))
