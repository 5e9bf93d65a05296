"""The real apprise, with its `json://` service on loopback."""

import re

import requests
from apprise.plugins.custom_json import NotifyJSON

from tests.exporters.notify.support import calls, destination, settled
from tests.support.waiting import until


def phone(hook):
    return {"office": {"apprise": f"json://127.0.0.1:{hook.port}/s3cret"}}


async def test_message_is_plain_text_and_outlasts_a_failure_that_shows_no_url(site, dev, hook, caplog):
    hook.answer = lambda _: 503
    await site.start(notify=phone(hook))
    calls(dev, 300, "A<b>&B")
    await until(lambda: destination(site).last_error == "JSON did not take the message (HTTP 503)")
    await hook.stop()
    await until(lambda: "no connection" in destination(site).last_error)
    hook.answer = lambda _: 200
    await hook.start()
    (post,) = await until(lambda: hook.posts)
    assert (post["title"], post["type"]) == ("Emergency: A<b>&B (unit 300) - hilltop", "failure")
    assert "\nEmergency: A<b>&B (unit 300)\n" in post["message"]
    assert "s3cret" not in "".join(record.getMessage() for record in caplog.records if "aiohttp" not in record.name)


async def test_storm_fits_a_service_with_short_messages_and_names_every_unit(site, dev, hook, monkeypatch):
    monkeypatch.setattr(NotifyJSON, "body_maxlen", 160)
    monkeypatch.setattr(NotifyJSON, "title_maxlen", 0)
    await site.start(notify=phone(hook))
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "1", "alias": "Long name " * 6})
    await settled(site)
    assert "(unit 1) - hilltop\r\nCalled at" in hook.posts[0]["message"]
    for unit in range(1000, 1200):
        site.bridge.alarms.device_event("dev", "emergency", {"unit_id": unit})
    await settled(site)
    messages = [post["message"] for post in hook.posts]
    named = [unit for message in messages[1:] for unit in re.search(r"units ([\d ]+)", message)[1].split()]
    assert sorted(map(int, named)) == list(range(1000, 1200))
    assert max(map(len, messages)) <= 160 and len(messages) < 20


async def test_a_slow_service_has_as_long_as_the_recipients_timeout_says(site, dev, hook, monkeypatch):
    waits, post = [], requests.request
    monkeypatch.setattr(requests, "request", lambda *a, **k: waits.append(k["timeout"]) or post(*a, **k))
    await site.start(notify={"office": phone(hook)["office"] | {"timeout": 45}})
    calls(dev, 300)
    await until(lambda: hook.posts)
    assert waits == [(45, 45)]
