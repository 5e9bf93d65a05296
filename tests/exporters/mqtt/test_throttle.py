"""What keeps messages moving on a link that loses some."""

import asyncio
import time
from types import SimpleNamespace

from exporters.mqtt.client.outbox import Outbox
from exporters.mqtt.client.throttle import Throttle
from exporters.mqtt.client.window import Publication, Window
from tests.support.waiting import until


def test_link_that_keeps_losing_a_tenth_is_never_slowed_to_a_crawl(monkeypatch):
    now, throttle, each_minute = [0.0], Throttle(), [0] * 30
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    for count in range(1, 10**6):
        now[0] += max(throttle.wait(), 0.005)
        if now[0] >= 1800:
            break
        throttle.sent()
        throttle.taken() if count % 10 else throttle.dropped(now[0] - 1)
        each_minute[int(now[0] // 60)] += 1
    assert min(each_minute) > 60 * 30


async def test_list_that_keeps_changing_keeps_its_turn():
    sent = []
    connection = SimpleNamespace(connected=True, publish=lambda topic, *_, **__: sent.append(topic))
    outbox = Outbox(connection)
    for topic in ("alarms", "state", "alarms"):
        outbox.retain(topic, bytes, urgent=True, in_place=topic == "alarms")
    await until(lambda: sent)
    assert sent == ["alarms", "state"]


async def test_state_gives_way_to_an_emergency_but_not_for_ever():
    sent = []
    connection = SimpleNamespace(connected=True, publish=lambda topic, *_, **__: sent.append(topic))
    Outbox(connection, gives_way=lambda: True).retain("state", bytes)
    await asyncio.sleep(0)
    connection.publish("event")
    await until(lambda: "state" in sent)
    assert sent == ["event", "state"]


def test_state_whose_answer_is_lost_on_a_quick_link_is_given_up_in_seconds(monkeypatch):
    now, window = [0.0], Window(Throttle())
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    window.measured(0.01)
    window.sent(1, Publication("state", bytes(8000), True, print))
    while not list(window.overdue()):
        now[0] += 0.5
    assert now[0] <= 6
