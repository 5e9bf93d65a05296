"""The `mqtt` section."""

import re
import ssl
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from bridge.config import tls
from bridge.config.faults import Fault, Repair
from bridge.config.fields import Duration, OneOrMore, Secret, Section, ServerUrl
from bridge.deadband import Deadband, parse_deadband
from bridge.model import Point
from exporters.mqtt.urls import ENCRYPTED, WebSocketUrl, parse_broker

BrokerUrl = ServerUrl
METERED_HEARTBEAT = 30


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w-]+(/[\w-]+)*", text):
        raise ValueError("expected topic levels of letters, digits, _ and -, such as homeassistant")
    return text


def _mqtt_text(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds control characters")
    return text


_Text = Annotated[str, Field(min_length=1, max_length=1024), AfterValidator(_mqtt_text)]
_Url = Annotated[BrokerUrl | WebSocketUrl, PlainValidator(parse_broker), WithJsonSchema({"type": "string"})]
_Deadband = Annotated[Deadband, PlainValidator(parse_deadband), WithJsonSchema({"type": ["string", "number"]})]


def _protocol_name(text: str) -> str:
    if not re.fullmatch(r"[!-~]{1,255}", text):
        raise ValueError("expected the name of a protocol, such as mqtt or x-amzn-mqtt-ca")
    return text


class TlsSettings(tls.TlsSettings):
    alpn: OneOrMore[Annotated[str, AfterValidator(_protocol_name)]] = ()
    """The protocol to name in the TLS handshake, for a broker that takes MQTT on port 443. Its manual gives the name.
    """

    def context(self) -> ssl.SSLContext:
        context = super().context()  # only equal settings share one
        if self.alpn:
            context.set_alpn_protocols(self.alpn)
        return context


class MqttSettings(Section):
    urls: OneOrMore[_Url] = Field(alias="url")
    """The broker's address, or a list of brokers to try in order. Write `mqtt://HOST` (port 1883) or `mqtts://HOST` for
    TLS (port 8883). For WebSocket, write `ws://HOST` (port 80) or `wss://HOST` (port 443). Add `:PORT` for another
    port, and for WebSocket a path if it is not `/mqtt`.
    """
    username: _Text | None = None
    """The name with which the bridge logs in to the broker."""
    password: Secret | None = None
    """The password that goes with `username`."""
    tls: TlsSettings = TlsSettings()
    """A private authority and a client certificate, for `mqtts://` and `wss://`. The broker's certificate and host name
    are always verified. The authority needs no key usage extension. Changed files are read at the next connection, so a
    renewal needs no restart.
    """
    client_id: _Text | None = None
    """The id by which the broker tells this bridge from other clients. By default it is `radiobridge-<name>`."""
    protocol: Annotated[
        Literal["auto", "5", "3.1.1"],
        BeforeValidator(lambda given: str(given).lower()),
        WithJsonSchema({"enum": ["auto", "5", 5, "3.1.1"]}),
    ] = "auto"
    """The version of MQTT. `auto` tries `5` first, and then `3.1.1`."""
    keepalive: Annotated[Duration, Field(ge=1, le=65535)] = 15
    """How long the connection may be idle before the bridge pings the broker. A dead connection is noticed within twice
    this time. On a metered site the default is 10 s more than `heartbeat`, so that you pay for no pings.
    """
    state_interval: Duration = 0
    """The least time between two routine states of one device. A state does not wait if a reading has lost its value,
    or was read back after a command. This has no effect on a metered site.
    """
    heartbeat: Annotated[Duration, Field(ge=0.1, le=3600)] = 10
    """The time between two heartbeats, which tell hubs and Home Assistant that the site is alive. On a metered site the
    default is 30 s, and heartbeats are most of a quiet site's bytes. A longer time saves bytes, but a dead site is
    noticed later.
    """
    metered: bool = False
    """Send only what has changed, for a link that is paid by the byte."""
    deadbands: dict[str, _Deadband] = Field(default_factory=dict)
    """On a metered site, how far each metric or reading may move before it is sent again."""
    full_state: Annotated[Duration, Field(ge=1, le=86400)] = 3 * 3600
    """On a metered site, how often all the readings of a device are sent, even if they have not changed."""
    point_topics: bool = False
    """Also publish each reading's bare value on a topic of its own, `<device>/state/<point>`."""
    discovery: bool = True
    """Announce the devices to Home Assistant. `false` also removes the entities that were announced before."""
    discovery_prefix: Annotated[str, Field(max_length=128), AfterValidator(_prefix)] = "homeassistant"
    """The topic prefix under which Home Assistant's MQTT integration looks for devices."""

    expendable = (
        "protocol",
        "keepalive",
        "state_interval",
        "heartbeat",
        "metered",
        "deadbands",
        "full_state",
        "point_topics",
        "discovery",
        "discovery_prefix",
    )
    restrictions = (
        "tls",
        "tsl",
        "ssl",
        "ca",
        "cert",
        "certificate",
        "key",
        "key_password",
        "secure",
        "encrypt",
        "verify",
    )

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        return {(): None} if fault.top == "tls" else super().repair(given, fault)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password and not self.username:
            raise ValueError("a password goes with a username")
        if not self.urls:
            raise ValueError("url needs a broker")
        if self.tls.model_fields_set and not any(url.scheme in ENCRYPTED for url in self.urls):
            raise ValueError(f"tls has no effect on {self.url.scheme}://; use {self.url.scheme}s://")
        if self.metered and "heartbeat" not in self.model_fields_set:
            vars(self)["heartbeat"] = METERED_HEARTBEAT
        if self.metered and "keepalive" not in self.model_fields_set:  # the heartbeats then make pings needless
            vars(self)["keepalive"] = max(self.keepalive, self.heartbeat + 10)
        return self

    def doubts(self) -> Iterable[tuple[str, str]]:
        if len({url.scheme in ENCRYPTED for url in self.urls}) > 1:
            yield "url", "only some of these use TLS, so whoever blocks those gets the traffic in clear"
        unused = ("state_interval",) if self.metered else ("deadbands", "full_state")
        for key in self.model_fields_set.intersection(unused):
            yield key, f"this has no effect {'with' if self.metered else 'without'} `metered: true`"

    def points_named(self) -> Iterable[tuple[str, str]]:
        return (("deadbands", name) for name in self.deadbands)

    def deadband(self, device_id: str, point: Point) -> Deadband:
        metric = point.metric
        for name in (point.key, metric.name) if self.deadbands else ():
            for own in (self.deadbands.get(f"{device_id}.{name}"), self.deadbands.get(name)):
                if own is not None:
                    return own
        return metric.deadband

    @property
    def url(self) -> BrokerUrl | WebSocketUrl:
        return self.urls[0]

    def for_each_broker(self) -> list[Self]:
        return [self.model_copy(update={"urls": (url,)}) for url in dict.fromkeys(self.urls)]

    def client_id_for(self, name: str) -> str:
        return self.client_id or f"radiobridge-{name}"
