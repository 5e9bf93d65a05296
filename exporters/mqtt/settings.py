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
    """The protocol to name in the TLS handshake, for a broker that shares port 443."""

    def context(self) -> ssl.SSLContext:
        context = super().context()  # only equal settings share one
        if self.alpn:
            context.set_alpn_protocols(self.alpn)
        return context


class MqttSettings(Section):
    urls: OneOrMore[_Url] = Field(alias="url")
    """The broker, or a list to try in turn: mqtt://HOST:PORT, mqtts:// for TLS, ws:// or wss:// for WebSocket."""
    username: _Text | None = None
    password: Secret | None = None
    tls: TlsSettings = TlsSettings()
    """A private authority and a client certificate, for mqtts:// and wss://."""
    client_id: _Text | None = None
    """By default, radiobridge-<name>."""
    protocol: Annotated[
        Literal["auto", "5", "3.1.1"],
        BeforeValidator(lambda given: str(given).lower()),
        WithJsonSchema({"enum": ["auto", "5", 5, "3.1.1"]}),
    ] = "auto"
    """`auto` tries MQTT 5, and then 3.1.1 if the broker will not speak it."""
    keepalive: Annotated[Duration, Field(ge=1, le=65535)] = 15
    """A dead connection is noticed within twice this time. If metered, it is by default 10 s more than `heartbeat`."""
    state_interval: Duration = 0
    """The least time between two routine states of one device."""
    heartbeat: Annotated[Duration, Field(ge=0.1, le=3600)] = 10
    """The time between two `bridge/state` messages. A hub takes the site for lost after three. If metered, 30 s."""
    metered: bool = False
    """Report by exception, for a link that is paid by the byte."""
    deadbands: dict[str, _Deadband] = Field(default_factory=dict)
    """If metered: how far a metric or a point may move unreported: `temperature: 1`, `tx1.forward_power: 2%`."""
    full_state: Annotated[Duration, Field(ge=1, le=86400)] = 3 * 3600
    """If metered: the time between two whole states of one device."""
    point_topics: bool = False
    """Also publish each point's bare value on a topic of its own."""
    discovery: bool = True
    """Announce the devices to Home Assistant."""
    discovery_prefix: Annotated[str, Field(max_length=128), AfterValidator(_prefix)] = "homeassistant"
    """Where Home Assistant looks for them."""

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
