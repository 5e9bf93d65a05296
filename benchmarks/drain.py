"""How much of a link, with a round trip of 200 ms and 256 kbit/s, a backlog puts to use. Repeats do not count."""

import asyncio
import queue
from collections.abc import AsyncIterator, Callable
from itertools import pairwise
from statistics import mean

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.backlog import PATIENCE, narrow_site, pile_up
from benchmarks.figures import Figure
from benchmarks.rig import Rig, make_rig
from tests.support.mosquitto import Mosquitto
from tests.support.narrow import NarrowLink
from tests.support.station import Watcher, hub_for, notified
from tests.support.waiting import until

EVENTS, ALARMS = 10_000, 1900  # more than the link can carry meanwhile
WARM_UP, WINDOWS, SECONDS = 3, 3, 5
HUB_WARM_UP = 30  # by then a hub has had all that it takes at once, and asks the site for the rest
LEAST = 70
LEAST_OF_BOUND = 95  # percent of what the broker's limit allows, where that is less


async def measure() -> AsyncIterator[Figure]:
    yield await _events("3.1.1")
    yield await _events("5")
    yield await _events("5", "max_inflight_messages 100")
    yield await _events("3.1.1", hub=True)
    yield await _informs()


async def _events(protocol: str, broker_setting: str = "", *, hub: bool = False) -> Figure:
    async with make_rig() as rig:
        if broker_setting:
            config = f"allow_anonymous true\nset_tcp_nodelay true\n{broker_setting}"
            rig.broker = await rig.start(Mosquitto(rig.folder, config))
        site, ani, link = await narrow_site(rig, protocol)
        site.config["snmp"]["targets"] = []
        mqtt = await rig.start(Watcher(rig.broker, topic := "radiobridge/hilltop/ani/event"))
        await site.begin()
        if hub:
            await hub_for(site)
        link.cut()
        await pile_up(site, ani.ptt, "ptt", EVENTS)
        header = 3 + 2 + len(topic) + 2 + (protocol == "5")  # of a PUBLISH of this size with no properties

        def sizes() -> list[int]:
            return [header + len(payload) for payload in {message.payload for message in list(mqtt.messages)}]

        name = f"link used by events, MQTT {protocol}"
        if hub:
            return await _share(f"{name}, with a hub", link, sizes, HUB_WARM_UP)
        figure = await _share(name, link, sizes)
        if protocol != "5":
            return figure
        most, size = await asyncio.to_thread(_receive_maximum, rig), mean(sizes())
        bound = min(1, most * size / (link.round_trip * link.bits_per_second / 8 + size))
        name, note = f"{name}, Receive Maximum {most}", f"{figure.note}; that allows {bound:.0%}"
        return figure._replace(name=name, note=note, least=min(LEAST, round(LEAST_OF_BOUND * bound)))


async def _informs() -> Figure:
    async with make_rig() as rig:
        site, ani, link = await narrow_site(rig, "5")
        del site.config["mqtt"]
        link.cut()
        await site.begin()
        await pile_up(site, ani.stuck_mic, "stuck_mic", ALARMS)
        sent: list[int] = []
        link.passes_out = lambda data: b"stuck_mic" not in data or not sent.append(len(data))

        def sizes() -> list[int]:
            return sent[: len(notified(rig.trapd, "rbAlarmRaised", AlarmKey="stuck_mic"))]

        return await _share("link used by informs", link, sizes)


async def _share(name: str, link: NarrowLink, sizes: Callable[[], list[int]], warm_up: float = WARM_UP) -> Figure:
    """`sizes` gives the bytes on the link of each message that has arrived."""
    loop, marks = asyncio.get_running_loop(), []
    link.up = True
    await until(sizes, PATIENCE)
    for pause in (warm_up, *[SECONDS] * WINDOWS):
        await asyncio.sleep(pause)
        marks.append((loop.time(), sizes()))
    shares = [
        100 * 8 * (sum(after) - sum(before)) / (end - start) / link.bits_per_second
        for (start, before), (end, after) in pairwise(marks)
    ]
    (start, before), (end, after) = marks[0], marks[-1]
    note = f"{(len(after) - len(before)) / (end - start):.0f} a second, of {sum(after) / len(after):.0f} bytes"
    return Figure(name, shares, "%", note=note, least=LEAST)


def _receive_maximum(rig: Rig) -> int:
    """How many publications the broker lets a client have unanswered, by its CONNACK."""
    answers: queue.SimpleQueue[int] = queue.SimpleQueue()
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
    client.on_connect = lambda *given: answers.put(getattr(given[-1], "ReceiveMaximum", 65535))
    client.connect("127.0.0.1", rig.broker.port)
    client.loop_start()
    try:
        return answers.get(timeout=PATIENCE)
    finally:
        client.disconnect()
        client.loop_stop()
