"""`after` and `repeat`. The tests move the clocks, and do not wait for them."""

import time

import pytest

from tests.exporters.notify.support import calls, destination, overheated, settled
from tests.support.waiting import until

RAISED = ("raised", "emergency:300")


class Clocks:
    def __init__(self, site, monkeypatch):
        self._site, self.wall, self._passed = site, 0, 0
        wall, monotonic = time.time, time.monotonic
        monkeypatch.setattr(time, "time", lambda: wall() + self.wall + self._passed)
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + self._passed)

    async def pass_minutes(self, minutes):
        """And wait until the bridge has acted on it."""
        await self._site.bridge.journal.flush()
        await self._ticks(1)
        self._passed += 60 * minutes
        await self._ticks(2)

    async def _ticks(self, count):
        for _ in range(count):
            last = self._site.bridge.last_tick
            await until(lambda last=last: self._site.bridge.last_tick > last)


@pytest.fixture
async def clocks(site, monkeypatch):
    site.config["alarms"] = {"device_down": "off", "destination_down": "off", "journal_failing": "off"}
    with monkeypatch.context() as patch:
        yield Clocks(site, patch)
        await site.stop()


async def start(site, hook, **timers):
    await site.start(notify={"office": {"webhook": {"url": hook.url}, **timers}})


async def test_after_tells_only_of_what_is_still_unacknowledged(site, dev, hook, clocks):
    await start(site, hook, after="10m")
    calls(dev, 300)
    calls(dev, 301)
    overheated(site)
    await clocks.pass_minutes(6)
    calls(dev, 300)
    await dev.command("acknowledge", "emergency:301")
    site.bridge.alarms.maintenance.set("dev", 3600, "duty")
    await clocks.pass_minutes(3)
    assert not hook.offered
    await clocks.pass_minutes(1)
    await until(lambda: hook.posts)
    assert hook.posts[0]["count"] == 2
    await dev.command("acknowledge")
    overheated(site, False)
    await settled(site)
    assert hook.heard() == [RAISED, ("acknowledged", "emergency:300"), ("cleared", "emergency:300")]


async def test_after_outlasts_restarts_and_steps_of_the_clock(site, dev, hook, clocks):
    await start(site, hook, after="10m")
    calls(dev, 300)
    await until(lambda: dev.alarms)
    await settled(site)
    clocks.wall += 86400
    await clocks.pass_minutes(6)
    await site.stop()
    clocks.wall -= 10 * 86400
    await site.start()
    await clocks.pass_minutes(3)
    assert not hook.offered
    await clocks.pass_minutes(1)
    await until(lambda: hook.heard() == [RAISED])


async def test_time_that_ran_out_while_the_bridge_was_down_is_made_good_at_the_start(site, dev, hook, clocks):
    await start(site, hook, after="10m")
    calls(dev, 300)
    await until(lambda: dev.alarms)
    await site.stop()
    clocks.wall += 601
    await site.start()
    await until(lambda: hook.heard() == [RAISED])


async def test_alarm_that_comes_due_behind_its_forerunners_end_is_told(site, dev, hook, clocks):
    await start(site, hook, after="10m")
    overheated(site)
    await clocks.pass_minutes(10)
    await until(lambda: hook.posts)
    await hook.stop()
    overheated(site, False)
    overheated(site)
    await until(lambda: destination(site).last_error)
    await clocks.pass_minutes(11)
    await hook.start()
    await clocks.pass_minutes(1)
    await until(lambda: [what for what, _ in hook.heard()] == ["raised", "cleared", "raised"])


@pytest.mark.parametrize("end", ["acknowledge", "shelve"])
async def test_repeat_outlasts_a_restart_and_ends_with_the_alarm(site, dev, hook, clocks, end):
    await start(site, hook, repeat="5m")
    overheated(site)
    await settled(site)
    await clocks.pass_minutes(5)
    await until(lambda: len(hook.posts) == 2)
    await clocks.pass_minutes(3)
    await site.stop()
    await site.start()
    await clocks.pass_minutes(1)
    assert len(hook.posts) == 2
    await clocks.pass_minutes(1)
    await until(lambda: len(hook.posts) == 3)
    if end == "shelve":
        site.bridge.alarms.shelve("dev", "too_hot", 3600, "duty")
    else:
        await dev.command("acknowledge")
    await settled(site)
    await clocks.pass_minutes(20)
    assert [post.get("reminder") for post in hook.posts] == [None, 1, 2, None]


async def test_reminder_is_a_mail_of_its_own(site, dev, smtp, clocks):
    await site.start(notify={"office": {"email": smtp.settings(), "after": "5m", "repeat": "5m"}})
    calls(dev, 300)
    for count in (1, 2):
        await clocks.pass_minutes(5)
        await until(lambda count=count: len(smtp.mails) == count)
        await settled(site)
    what = "Emergency: unit 300 - hilltop"
    assert smtp.subjects == [f"5 min ago: {what}", f"Reminder, 10 min ago: {what}"]
    assert len({mail["Message-ID"] for mail in smtp.mails}) == 2
