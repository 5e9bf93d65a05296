"""One network connection to a broker: paho, driven by the asyncio loop.

Each connection has a paho client of its own, so nothing that paho queued can come out later over a newer message.
"""

import asyncio
import contextlib
import logging
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from exporters.mqtt.settings import MqttSettings

log = logging.getLogger(__name__)

WINDOW = 20  # publications awaiting their PUBACK, unless the broker asks for fewer; Mosquitto's own default
MAX_WAITING = 2000  # publications behind the window
CONNECT_SECONDS, TRIAL_SECONDS = 15, 3
READ_SECONDS = 0.002  # the longest that a flood holds the loop at a time
_CHUNK = 65536
_NOT_MQTT = "it sent something that is not MQTT; check the port"
_HEADER_ROOM = 2 * 65536  # the longest topic, and as much again for properties

# Called with "" once the broker has taken the message, or with its reason for refusing it.
Receipt: TypeAlias = Callable[[str], None]
NOT_AUTHORIZED = "not authorized"
TOO_LARGE = "larger than the broker's packet size limit"


class Message(NamedTuple):
    topic: str
    payload: bytes | None  # None if it was over the size limit
    retained: bool


class Subscription(NamedTuple):
    filter: str
    qos: int = 1
    # Under MQTT 5, `retained` then also marks a message published as retained while we were subscribed.
    retain_as_published: bool = False


class Will(NamedTuple):
    """It is retained."""

    topic: str
    payload: bytes


class Ended(Exception):
    """The connection is over: the broker said why (`code`), or the socket did (`error`), or neither."""

    def __init__(self, code: ReasonCode | None = None, error: BaseException | None = None) -> None:
        self.code = code
        self.error = error


class _Client(Client):
    """paho buffers a message of any size, forgets why a socket failed, and hangs up on a message that it cannot
    decode, which a retained one would make it do for ever. It has no public hook for any of these.
    """

    max_packet = 0
    drained = False
    error: BaseException | None = None

    @property
    def packet_was_cut(self) -> bool:
        return self._in_packet["remaining_length"] > self.max_packet

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][self.max_packet :]
        try:
            return super()._sock_recv(min(bufsize, _CHUNK))
        except BlockingIOError:
            self.drained = True
            raise
        except OSError as error:
            self.error = error
            raise

    def _loop_rc_handle(self, rc: MQTTErrorCode) -> MQTTErrorCode:
        if rc == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self.error = ValueError(_NOT_MQTT)
        return super()._loop_rc_handle(rc)

    def _handle_publish(self) -> MQTTErrorCode:
        try:
            return super()._handle_publish()
        except Exception as error:
            log.debug("dropped a message that cannot be decoded: %s", error)
            return MQTTErrorCode.MQTT_ERR_SUCCESS


class Session:
    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        *,
        version_5: bool,
        will: Will | None,
        max_payload: int,
        received: Callable[[Message], None],
    ) -> None:
        self.version_5 = version_5
        self.reached = False  # the network connection was made
        self.accepted = False  # and the broker said yes
        self._settings = settings
        self._max_payload = max_payload
        self._received = received
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[Ended] = self._loop.create_future()
        self._connack: asyncio.Future[None] = self._loop.create_future()
        self._socket: Any = None
        self._window, self._max_packet = WINDOW, 2**28
        self._receipts: dict[int, Receipt] = {}
        self._waiting: deque[tuple[str, bytes, bool, Receipt]] = deque()
        self._answers: dict[int | None, asyncio.Future[list[ReasonCode]]] = {}
        self._calls: list[Callable[[], object]] = []  # made once paho has returned, so none can raise inside it
        self._writing = False
        self._next_read: asyncio.Handle | None = None
        self._client = client = _Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
        )
        client.max_packet = max_payload + _HEADER_ROOM
        client.max_inflight_messages = 0
        client.connect_timeout = CONNECT_SECONDS
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=True)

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
        self._watch_writes()
        # The time that it took to dial tells how slow the link is.
        trial = TRIAL_SECONDS + 5 * (time.monotonic() - began)
        await self._answer(self._connack, min(trial, CONNECT_SECONDS) if on_trial else CONNECT_SECONDS)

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

    def publish(self, topic: str, payload: bytes, retain: bool, receipt: Receipt) -> bool:
        if self.ended.done() or len(self._waiting) >= MAX_WAITING:
            return False
        self._waiting.append((topic, payload, retain, receipt))
        self._send_waiting()
        return True

    def keep_alive(self) -> None:
        """Call about once a second."""
        if not self.ended.done():
            self._client.loop_misc()
            self._watch_writes()

    def say_goodbye(self) -> None:
        """End cleanly, which withdraws the will."""
        if not self.ended.done():
            self._client.disconnect()

    def close(self, why: Ended | None = None) -> None:
        if not self.ended.done():
            self.ended.set_result(why or Ended())
        if self._socket:
            self._unwatch()
            self._close_socket()

    def _dial(self, dialled: Future[None]) -> None:
        if not dialled.set_running_or_notify_cancel():
            return
        try:
            if self._settings.url.scheme == "mqtts":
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
        await self._answer(answer, CONNECT_SECONDS)
        return answer.result()

    async def _answer(self, answer: "asyncio.Future[Any]", timeout: float) -> None:
        await asyncio.wait([answer, self.ended], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            self.close(Ended(error=TimeoutError()))
        if self.ended.done():
            raise self.ended.result()

    def _send_waiting(self) -> None:
        while self._waiting and len(self._receipts) < self._window and not self.ended.done():
            topic, payload, retain, receipt = self._waiting.popleft()
            if len(topic.encode()) + len(payload) + 10 > self._max_packet:  # 10: the most that the headers take
                self._loop.call_soon(self._refuse_too_large, receipt)
            else:
                self._receipts[self._client.publish(topic, payload, 1, retain).mid] = receipt
        self._watch_writes()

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
                self.close(Ended(error=ValueError(_NOT_MQTT)))
            calls, self._calls = self._calls, []
            for call in calls:
                try:
                    call()
                except Exception:
                    log.exception("failed to handle a message from the broker")
        if self._socket:
            # A broker that uses Nagle's algorithm holds each PUBACK until the one before it is acknowledged.
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self._send_waiting()

    def _write(self) -> None:
        self._client.loop_write()
        self._watch_writes()

    def _watch_writes(self) -> None:
        if self._socket and self._writing != self._client.want_write():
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
            self._window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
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
        if receipt := self._receipts.pop(mid, None):
            self._calls.append(partial(receipt, str(code).lower() if code.is_failure else ""))

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        too_large = self._client.packet_was_cut or len(message.payload) > self._max_payload
        taken = Message(message.topic, None if too_large else bytes(message.payload), bool(message.retain))
        self._calls.append(partial(self._received, taken))
