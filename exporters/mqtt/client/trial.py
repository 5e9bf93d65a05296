"""For `check --connect`: logs in to the broker once. It publishes nothing, and leaves no will."""

import asyncio
import contextlib
import logging

from bridge.errors import BridgeError, NotTried
from bridge.links.claims import claimed_elsewhere
from exporters.mqtt.client.connection import Connection, Listener
from exporters.mqtt.settings import MqttSettings

SECONDS = 30  # enough to find that a broker speaks only 3.1.1
SECOND_TRY_SECONDS = 1  # one that hangs up on MQTT 5 is tried again before the older version is


def login_of(settings: MqttSettings) -> str | None:
    """What a running bridge claims. A broker may allow a user one connection, and end the old one for a new one."""
    return f"{settings.url} {settings.username}" if settings.username else None


class _Trial(Listener):
    def __init__(self) -> None:
        self.accepted, self.failed = asyncio.Event(), asyncio.Event()

    def connected(self) -> None:
        self.accepted.set()

    def error_changed(self) -> None:
        self.failed.set()


async def try_broker(site: str, settings: MqttSettings) -> str:
    if (login := login_of(settings)) and claimed_elsewhere(login):
        raise NotTried("a running radiobridge uses this login, and could lose its connection to a second one")
    trial, log = _Trial(), logging.getLogger(Connection.__module__)
    connection = Connection(settings, f"{settings.client_id_for(site)}.check", trial, (), max_payload=0)
    log.disabled = True  # the result says it
    connection.start()
    outcomes = [asyncio.create_task(event.wait()) for event in (trial.accepted, trial.failed)]
    try:
        await asyncio.wait(outcomes, timeout=SECONDS, return_when=asyncio.FIRST_COMPLETED)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(trial.accepted.wait(), SECOND_TRY_SECONDS)
            return f"{settings.url} accepted the login, with MQTT {'5' if connection.version_5 else '3.1.1'}"
        raise BridgeError(connection.error or f"cannot connect to {settings.url}: no answer in time")
    finally:
        for outcome in outcomes:
            outcome.cancel()
        await connection.stop()
        log.disabled = False
