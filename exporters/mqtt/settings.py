"""The `mqtt` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from bridge.config.faults import Fault, Repair
from bridge.config.fields import Duration, Secret, Section, ServerUrl, parse_server
from bridge.config.tls import TlsSettings as TlsSettings

_PORTS = {"mqtt": 1883, "mqtts": 8883}
BrokerUrl = ServerUrl


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w-]+(/[\w-]+)*", text):
        raise ValueError("expected topic levels of letters, digits, _ and -, such as homeassistant")
    return text


def _mqtt_text(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds control characters")
    return text


_Text = Annotated[str, Field(min_length=1, max_length=1024), AfterValidator(_mqtt_text)]


class MqttSettings(Section):
    url: Annotated[
        BrokerUrl, PlainValidator(lambda given: parse_server(given, _PORTS)), WithJsonSchema({"type": "string"})
    ]
    """The broker: mqtt://HOST:PORT, or mqtts:// for TLS."""
    username: _Text | None = None
    password: Secret | None = None
    tls: TlsSettings = TlsSettings()
    """A private authority and a client certificate, for mqtts://."""
    client_id: _Text | None = None
    """By default, radiobridge-<name>."""
    protocol: Annotated[
        Literal["auto", "5", "3.1.1"],
        BeforeValidator(lambda given: str(given).lower()),
        WithJsonSchema({"enum": ["auto", "5", 5, "3.1.1"]}),
    ] = "auto"
    """`auto` tries MQTT 5, and then 3.1.1 if the broker will not speak it."""
    keepalive: Annotated[Duration, Field(ge=1, le=65535)] = 15
    """A dead connection is noticed within twice this time."""
    state_interval: Duration = 0
    """The least time between two routine states of one device, for metered links."""
    heartbeat: Annotated[Duration, Field(ge=0.1, le=3600)] = 10
    """The time between two `bridge/state` messages. A hub takes the site for lost after three."""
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
        if self.tls.model_fields_set and self.url.scheme != "mqtts":
            raise ValueError("tls has no effect on mqtt://; use mqtts://")
        return self

    def client_id_for(self, name: str) -> str:
        return self.client_id or f"radiobridge-{name}"
