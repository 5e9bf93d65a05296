"""Takes messages on the `set` topics to the gate, and their results back."""

import asyncio
from collections.abc import Callable
from functools import partial

from paho.mqtt.client import topic_matches_sub

from bridge.alarms.alarm import Origin
from bridge.budget import Budget
from bridge.command_payload import read_request
from bridge.commands import Command, GateRefusal, Result, Status
from bridge.config.fields import NAME
from bridge.exporter import ExporterHost
from bridge.gate import MAX_SHOWN
from bridge.vocabulary import ACKNOWLEDGE
from exporters.mqtt.client.connection import Connection
from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.client.retain_check import RetainCheck
from exporters.mqtt.client.session import Message, Subscription
from exporters.mqtt.payloads import encode
from exporters.mqtt.topics import BRIDGE, Topics, is_mirrored

SOURCE = "mqtt"
BY = "by"  # the key for the name of whoever asks. It is only a claim, for the record
# Events go out in order, so a flood of refusals, each one an event, would hold the others back.
FLOOD_RATE, FLOOD_BURST = 50, 1000


def command_subscription(topics: Topics) -> Subscription:
    # Within one connection QoS 0 loses nothing, and unlike QoS 1 it is never sent twice.
    return Subscription(topics.of("+", "set/+"), qos=0, retain_as_published=True)


def parted_subscription(topics: Topics) -> Subscription:
    """For a hub. RabbitMQ makes a level of each dot, so that `north.bridge` comes as `north/bridge`."""
    return command_subscription(topics)._replace(filter=topics.of("+/+", "set/+"))


def device_in(topic: str) -> str:
    """Of a command."""
    return ".".join(topic.split("/")[2:-2])


class Commands:
    def __init__(
        self,
        bridge: ExporterHost,
        connection: Connection,
        outbox: Outbox,
        topics: Topics,
        carried_out: Callable[[str], None],
    ) -> None:
        """`carried_out` is told the id of each device that has confirmed a command."""
        self._carried_out = carried_out
        self._bridge = bridge
        self._connection = connection
        self._outbox = outbox
        self._topics = topics
        self._checks = {
            each.filter: RetainCheck(connection, each, self._judge, lambda: bridge.config.core.commands.max_wait)
            for each in (command_subscription(topics), parted_subscription(topics))
        }
        self._budget = Budget(FLOOD_RATE, FLOOD_BURST)
        self._dropped = 0
        self._summary: asyncio.TimerHandle | None = None

    def received(self, message: Message) -> None:
        # amqtt sends each newcomer what is retained for any client's subscription.
        for topic_filter, check in self._checks.items():
            if not topic_matches_sub(topic_filter, message.topic):
                continue
            if self._connection.version_5:
                self._judge(message, "")
            else:
                check.take(message)

    async def finish(self) -> None:
        for check in self._checks.values():
            await check.finish()
        if self._summary:
            self._summary.cancel()
            self._sum_up()

    def _judge(self, message: Message, doubt: str) -> None:
        if message.payload == b"":
            return
        device_id, control = device_in(message.topic), message.topic.rpartition("/")[2]
        request = read_request(message.payload, (BY,))
        source = f"{SOURCE} {request.more.get(BY, '')[:64]}".strip()
        command = Command(
            device_id, control, request.value, source, request.id, request.expires, message.waited, message.shown
        )
        fault = doubt or request.fault
        if message.retained:
            fault = "a retained command never runs: clear it, and publish without the retain flag"
        elif is_mirrored(device_id) and not self._has_own_alarms(device_id):
            fault = f"unknown device {device_id[:MAX_SHOWN]}; another site's device takes commands on its own topics"
        if self._budget.left() >= 1:
            self._budget.spend()
        elif fault or not self._does_something(command):
            self._dropped += 1
            self._summary = self._summary or asyncio.get_running_loop().call_later(1, self._sum_up)
            return
        if fault:
            self._answer(device_id, self._bridge.gate.refuse(command, fault))
        else:
            self._bridge.gate.submit(command).add_done_callback(partial(self._finished, device_id))

    def _has_own_alarms(self, device_id: str) -> bool:
        """A hub raises some about each site, and keeps those of units that a site has lost."""
        bridge = self._bridge
        kept = any(alarm.origin is not Origin.MIRRORED for alarm in bridge.alarms.of(device_id))
        return device_id.endswith(f".{BRIDGE}") or (
            kept and bool(bridge.gate.relay or device_id not in bridge.store.devices)
        )

    def _does_something(self, command: Command) -> bool:
        try:
            self._bridge.gate.check(command)
        except GateRefusal:
            return False
        named = self._bridge.gate.named_alarms(command)
        return command.control != ACKNOWLEDGE.key or any(not alarm.acknowledged for alarm in named)

    def _sum_up(self) -> None:
        reason = f"a flood of commands: {self._dropped} more were refused, with no result of their own"
        self._dropped, self._summary = 0, None
        self._answer(BRIDGE, self._bridge.gate.refuse(Command(BRIDGE, "*", None, SOURCE), reason))

    def _finished(self, device_id: str, outcome: "asyncio.Future[Result]") -> None:
        if not outcome.cancelled():
            self._answer(device_id, outcome.result())
            if outcome.result().status is Status.OK:
                self._carried_out(device_id)

    def _answer(self, device_id: str, result: Result) -> None:
        # The level is the sender's text: only one that could be a device's id becomes part of a topic of ours.
        topic = self._topics.of(device_id if NAME.fullmatch(device_id) else BRIDGE, "result")
        self._outbox.result(topic, encode(result.payload() | {"control": result.control[:MAX_SHOWN]}))
