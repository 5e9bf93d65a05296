"""What paho lacks, added through its private methods. Only this file knows them."""

import logging
import socket
import time
from functools import lru_cache
from typing import Any, Literal

from paho.mqtt.client import Client, _WebsocketWrapper
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from bridge.budget import Budget
from exporters.mqtt.client.window import LONG_BYTES

log = logging.getLogger(__name__)

_CHUNK, SEGMENT = 65536, 1400
NOT_MQTT = "it sent something that is not MQTT; check the port"
_TAKEN = (b"", b"\x00", b"\x10")  # what follows the id in a PUBACK that says yes; the last, that nobody subscribes
_SUCCESS = ReasonCode(PacketTypes.PUBACK)
_NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]


class _WebSocket(_WebsocketWrapper):
    def _create_frame(self, opcode: int, data: bytearray, do_masking: int = 1) -> bytearray:
        """paho does not mask its answer to a ping, and a server must then hang up (RFC 6455, 5.1)."""
        return super()._create_frame(opcode, data)

    def send(self, data: bytes | bytearray) -> int:
        """For a frame that has left in part paho returns 0, and then drops the packet."""
        if not (sent := super().send(data)):
            raise BlockingIOError
        return sent

    def setsockopt(self, *option: Any) -> None:
        self._socket.setsockopt(*option)


class PahoClient(Client):
    """paho buffers a message of any size, forgets why a socket failed, and hangs up on a message that it cannot
    decode, which a retained one would make it do for ever. It has no public hook for any of these.
    """

    max_packet = 0
    drained = False
    error: BaseException | None = None
    write_budget: Budget | None = None  # in bytes, while a long message is written
    write_at = 0.0

    @property
    def packet_was_cut(self) -> bool:
        return self._in_packet["remaining_length"] > self.max_packet

    def _create_socket(self) -> Any:
        made = super()._create_socket()
        if not isinstance(made, socket.socket):
            made.__class__ = _WebSocket
        return made

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][self.max_packet :]
        try:
            return super()._sock_recv(min(bufsize, _CHUNK))
        except BlockingIOError:
            # After a WebSocket's control frame, or a part of a frame, TLS may hold more than the loop can see.
            self.drained = not (isinstance(self._sock, _WebSocket) and self._sock.pending())
            raise
        except OSError as error:
            self.error = error
            raise

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._last_msg_out = time.monotonic()  # paho does not note that, and so pings however much it has sent
        if not self.write_budget:
            return super()._sock_send(buf)
        if time.monotonic() < self.write_at:
            raise BlockingIOError
        written = super()._sock_send(buf[:SEGMENT])
        self.write_at = time.monotonic() + self.write_budget.spend(written)
        if written == len(buf) and all(packet["to_process"] <= LONG_BYTES for packet in self._out_packet):
            self.write_budget = None  # a backlog never lets the queue empty, and would keep this pace to its end
        return written

    def _loop_rc_handle(self, rc: MQTTErrorCode) -> MQTTErrorCode:
        if rc == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self.error = ValueError(NOT_MQTT)
        return super()._loop_rc_handle(rc)

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        """paho builds its tables of codes and properties anew for each answer, which is most of the answer's cost."""
        packet = self._in_packet["packet"]
        if len(packet) < 2 or packet[2:] not in _TAKEN or (mid := int.from_bytes(packet[:2])) not in self._out_messages:
            return super()._handle_pubackcomp(cmd)
        return self._do_on_publish(mid, _SUCCESS, _NO_PROPERTIES)

    def _handle_publish(self) -> MQTTErrorCode:
        try:
            return super()._handle_publish()
        except Exception as error:
            log.debug("dropped a message that cannot be decoded: %s", error)
            return MQTTErrorCode.MQTT_ERR_SUCCESS


class _Expiry(Properties):
    """paho would pack it again for each message, which takes longer than all the rest."""

    def __init__(self, seconds: int) -> None:
        super().__init__(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        self.MessageExpiryInterval = seconds
        packed = self.pack()  # type: ignore[no-untyped-call]
        vars(self)["pack"] = lambda: packed


expiry = lru_cache(maxsize=64)(_Expiry)
