"""`radiobridge demo`: simulated devices on real links, a broker, and a bridge with every exporter."""

import asyncio
import contextlib
import logging
import socket
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from bridge.access.passwords import hash_password
from bridge.cli.demo_screen import show
from bridge.cli.signals import stop_request
from bridge.config.checked import Config
from bridge.config.load import build_config
from bridge.errors import UsageError, needs_extra
from bridge.logs import set_up_logging
from bridge.plugins import Plugins
from bridge.service import Bridge
from bridge.simulation.server import SimulatorServer
from bridge.simulation.simulator import STORY_SECONDS
from bridge.vocabulary import SILENCING

HOST = "127.0.0.1"
COMMUNITY = USER = PASSWORD = "demo"
SITE_NAMES = ("hilltop", "ridge", "harbour", "valley", "quarry")
_BROKER = needs_extra("demo")
_ROOT_OID = "1.3.6.1.4.1.32473.1"


async def run_demo(sites: int) -> None:
    stop = stop_request()
    set_up_logging("error")  # the screen shows what goes wrong with a device
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="radiobridge-demo-")))
        broker_port = await _start_broker(stack, required=sites > 0)
        mqtt = {"mqtt": {"url": f"mqtt://{HOST}:{broker_port}", "protocol": "3.1.1"}} if broker_port else {}
        snmp_port, http_port = _port(1161, socket.SOCK_DGRAM), _port(9825, socket.SOCK_STREAM)
        outputs = {
            "snmp": {"listen": f"{HOST}:{snmp_port}", "communities": [{"name": COMMUNITY}]},
            "http": {
                "listen": f"{HOST}:{http_port}",
                "users": [{"name": USER, "password_hash": hash_password(PASSWORD), "role": "operator"}],
                "anonymous": "viewer",
            },
        }

        async def start(name: str, **sections: Any) -> Bridge:
            config = build_config({"name": name, "state_dir": name, **mqtt, **sections}, folder=folder)
            return await stack.enter_async_context(Bridge(config))

        if sites:
            shown = await start("noc", hub={"sites": ["*"]}, **outputs)
            for number in range(sites):
                name = SITE_NAMES[number] if number < len(SITE_NAMES) else f"site{number + 1}"
                devices = await _start_devices(stack, folder / name, number * STORY_SECONDS // sites)
                silencing = [control.key for control in SILENCING]  # or the hub's operator could use neither
                for device in devices.values():
                    device["allow"] = [*device.get("allow", ()), *silencing]
                await start(name, devices=devices, allow=silencing)
        else:
            shown = await start(
                SITE_NAMES[0], devices=await _start_devices(stack, folder / SITE_NAMES[0], 0), **outputs
            )
        print(_invitation(http_port, snmp_port, broker_port), flush=True)
        await show(shown, stop)


async def run_demo_on(config: Config) -> None:
    """The demo's devices behind a config's exporters. As the site `demo` they share no topic or state with others."""
    stop = stop_request()
    set_up_logging("info")
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="radiobridge-demo-")))
        demo = build_config({"name": "demo", "devices": await _start_devices(stack, folder / "demo", 0)}, folder=folder)
        await stack.enter_async_context(Bridge(replace(demo, sections=config.sections, exporters=config.exporters)))
        print("The config lists no devices, so simulated ones are running as the site demo.", flush=True)
        await stop.wait()


def _invitation(http_port: int, snmp_port: int, broker_port: int | None) -> str:
    lines = [
        f"The status page is at http://{HOST}:{http_port}/",
        f"To act on it, log in as {USER} with the password {PASSWORD}.",
        "Every device is simulated. Ctrl-C ends the demo. Try these in another terminal:",
        "",
        f"  snmpwalk -v2c -c {COMMUNITY} {HOST}:{snmp_port} {_ROOT_OID}",
        f"  curl -s http://{HOST}:{http_port}/metrics",
    ]
    if not broker_port:
        return "\n".join([*lines, "", f"MQTT is off, as its broker needs {_BROKER}", ""])
    broker = f"-h {HOST} -p {broker_port}"
    lines.append(f"  mosquitto_sub {broker} -v -t 'radiobridge/+/+/availability' -t 'radiobridge/+/+/event'")
    for demo in (family.demo for family in Plugins().families()):
        if demo and demo.command:
            control, value = demo.command
            topic = f"radiobridge/{SITE_NAMES[0]}/{demo.id}/set/{control}"
            # At QoS 0, amqtt can drop a message whose sender disconnects at once.
            lines.append(f"  mosquitto_pub {broker} -q 1 -t {topic} -m {value}")
            break
    return "\n".join([*lines, ""])


def _port(usual: int, kind: socket.SocketKind) -> int:
    """The usual port, or a free one if that is busy."""
    with socket.socket(type=kind) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        try:
            probe.bind((HOST, usual))
        except OSError:
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


async def _start_broker(stack: contextlib.AsyncExitStack, *, required: bool) -> int | None:
    try:
        from amqtt.broker import Broker
    except ImportError:
        if required:
            raise UsageError(f"--sites needs {_BROKER}") from None
        return None
    for noisy in ("amqtt", "transitions"):  # they take each MQTT 5 client, and each goodbye, for an error
        logging.getLogger(noisy).setLevel(logging.CRITICAL + 1)

    class DemoBroker(Broker):  # type: ignore[misc]
        async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
            """amqtt sends a new client what all others subscribed to, and drops it if one subscribes meanwhile."""
            if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    port = _port(1883, socket.SOCK_STREAM)
    broker = DemoBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()

    async def shut_down() -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), 2)

    stack.push_async_callback(shut_down)
    return port


async def _start_devices(stack: contextlib.AsyncExitStack, folder: Path, story_delay: int) -> dict[str, Any]:
    """One simulator of each family and of some profiles, and the `devices` section for them."""
    folder.mkdir()
    devices = {}
    for family, demo in Plugins().demos():
        url = f"pty:{folder / demo.id}" if demo.link == "pty" else f"{demo.link}://{HOST}:0"
        server = SimulatorServer(family.simulator.create(demo.options), url, story=True)
        server.story_delay = story_delay
        await stack.enter_async_context(server)
        devices[demo.id] = {"type": family.catalogue.type, "url": server.url, "interval": 1, **demo.settings}
    return devices
