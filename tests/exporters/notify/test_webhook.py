import json

import pytest

from bridge.delivery import queue
from tests.exporters.notify.support import SOON_DOWN, calls, destination, overheated, settled
from tests.support.recipients import HookServer
from tests.support.waiting import until


def pager(hook, **more):
    return {"office": {"webhook": {"url": hook.url}, **more}}


@pytest.fixture(autouse=True)
def _short_rest(monkeypatch):
    monkeypatch.setattr(queue, "FIRST_REST", 0.05)


async def test_each_event_is_posted_with_its_site_and_the_url_as_written(site, dev, serve, tls):
    hook = await serve(HookServer(tls))
    url, headers = f"{hook.url}?sp=%2Frun&sig=a%2Bb", {"Authorization": "Bearer t"}
    await site.start(notify={"office": {"webhook": {"url": url, "headers": headers, "tls": {"ca": "server.pem"}}}})
    calls(dev, 300)
    await until(lambda: hook.posts)
    await dev.command("acknowledge")
    await settled(site)
    events = dev.events("alarm_raised", "alarm_acknowledged", "alarm_cleared")
    assert len(events) == 3 and hook.posts == [event | {"site": "hilltop"} for event in events]
    request = hook.requests[0]
    assert (request.method, request.raw_path) == ("POST", "/hook?sp=%2Frun&sig=a%2Bb")
    assert (request.headers["Authorization"], request.content_type) == ("Bearer t", "application/json")


async def test_severity_and_device_narrow_what_is_told(site, dev, hook):
    await site.add(device_id="tx1")
    await site.start(notify=pager(hook, device="tx*"))
    overheated(site)
    site.bridge.alarms.device_event("tx1", "stuck_mic", {"unit_id": "1"})
    overheated(site, device="tx1")
    await settled(site)
    await site.reload(notify=pager(hook, device="tx*", severity="critical"))
    overheated(site, False, "tx1")
    await settled(site)
    assert hook.heard() == [("raised", "too_hot"), ("cleared", "too_hot")]
    assert {post["device"] for post in hook.posts} == {"tx1"}


@pytest.mark.parametrize("status", [302, 307, 401, 404, 408, 429, 500, None])
async def test_what_may_succeed_is_tried_again_in_order(site, dev, hook, status):
    hook.answer = lambda _: 200 if len(hook.offered) > 2 else status and (status, {"Location": "/elsewhere"})
    await site.start(notify=pager(hook, timeout=0.3 if status is None else 20))
    for flap in range(12):
        overheated(site, flap % 2 == 0)
    await settled(site)
    assert list(dict.fromkeys(post["seq"] for post in hook.posts)) == [event["seq"] for event in dev.events()]
    assert {(request.method, request.path) for request in hook.requests} == {("POST", "/hook")}


async def test_retry_after_holds_back_all_but_a_new_emergency(site, dev, hook):
    hook.answer = lambda _: (429, {"Retry-After": "500"})
    await site.start(notify=pager(hook))
    overheated(site)
    await until(lambda: "HTTP 429" in destination(site).last_error)
    await dev.polls(2)
    hook.answer = lambda _: 200
    calls(dev, 300)
    await until(lambda: hook.posts)
    assert [post["alarm"] for post in hook.offered] == ["too_hot", "emergency"]


async def test_refused_message_blocks_nothing_and_its_loss_is_an_alarm(site, dev, hook, caplog):
    hook.answer = lambda payload: 400 if payload["event_type"] == "alarm_acknowledged" else 200
    await site.start(alarms=SOON_DOWN, notify=pager(hook))
    calls(dev, 300)
    await until(lambda: hook.posts)
    await dev.command("acknowledge")
    alarm = await until(lambda: site.bridge.alarms.get("bridge", "destination_down:notify office"))
    assert "HTTP 400" in alarm.text and "will not be told of alarm_acknowledged of dev emergency:300" in caplog.text
    await until(lambda: not site.bridge.alarms.of("bridge"))
    assert hook.heard() == [("raised", "emergency:300"), ("cleared", "emergency:300")]
    assert len(hook.offered) == 3


async def test_refused_emergency_arrives_once_the_receiver_is_mended(site, dev, hook):
    hook.answer = lambda payload: 400 if payload["alarm"] == "emergency" else 200
    await site.start(notify=pager(hook))
    calls(dev, 300)
    await until(lambda: hook.offered)
    overheated(site)
    await until(lambda: hook.posts)
    await site.stop()
    hook.answer = lambda _: 200
    await site.start()
    await until(lambda: ("raised", "emergency:300") in hook.heard())


async def test_refused_clear_is_not_made_again_at_each_start(site, dev, hook):
    hook.answer = lambda payload: 400 if payload["event_type"] == "alarm_cleared" else 200
    await site.start(notify=pager(hook))
    overheated(site)
    overheated(site, False)
    await settled(site)
    await site.stop()
    await site.start()
    await settled(site)
    assert len(dev.events("alarm_cleared")) == 1


async def test_silent_recipient_delays_no_other_and_is_reported_through_it(site, dev, hook, serve, caplog):
    silent = await serve(HookServer())
    silent.answer = lambda _: None
    secret = {"url": f"{silent.url}/s3cret?key=s3cret", "headers": {"X-Key": "s3cret"}}
    idle = {"webhook": {"url": "http://127.0.0.1:1/"}, "device": "bridge", "severity": "critical"}
    await site.start(
        alarms=SOON_DOWN, notify={"silent": {"webhook": secret, "timeout": 600}, "idle": idle} | pager(hook)
    )
    for unit in range(10):
        calls(dev, unit)
    await until(lambda: len(silent.offered) == 10 and ("raised", "destination_down:notify silent") in hook.heard())
    assert [alarm.unit_id for alarm in site.bridge.alarms.of("bridge")] == ["notify silent"]
    await silent.stop()
    error = await until(lambda: destination(site, "silent").last_error)
    await site.stop()
    stored = b"".join(path.read_bytes() for path in site.folder.glob("state-*/*") if path.is_file())
    assert b"notify silent" in stored
    assert "s3cret" not in error + caplog.text + json.dumps(hook.posts) and b"s3cret" not in stored


async def test_untrusted_certificate_gets_no_request(site, dev, serve, tls):
    hook = await serve(HookServer(tls))
    await site.start(notify=pager(hook))
    calls(dev, 300)
    await until(lambda: "certificate is not trusted" in destination(site).last_error)
    assert not hook.requests


async def test_name_is_looked_up(site, dev, hook, remote):
    await site.start(notify={"office": {"webhook": {"url": hook.url.replace("127.0.0.1", "mail.example")}}})
    calls(dev, 300)
    await until(lambda: hook.posts)
