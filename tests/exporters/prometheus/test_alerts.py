"""Emergencies through the exported files, real Prometheus and real Alertmanager, to a webhook."""

import contextlib
import shlex
import time

import pytest
from ruamel.yaml import YAML

from bridge.commands import Command
from bridge.times import rfc3339
from exporters.prometheus import alarm_series
from tests.exporters.prometheus.support import export
from tests.support.alertmanager import Alertmanager, add_webhook, amtool, notified
from tests.support.programs import ROOT, free_port
from tests.support.prometheus import Prometheus
from tests.support.recipients import HookServer
from tests.support.waiting import until

NAME = 'O\'Neil "E1" \\n {{ $value }} 消防 $(x) <b>'
AWKWARD = f"{NAME}\n\r\0"


class Noc:
    """Prometheus and Alertmanager on what was exported for a running site."""

    def __init__(self, site, stack):
        self.site, self._stack = site, stack

    async def start(self, *, hurried):
        """In a hurry Prometheus scrapes and judges twice a second. Alertmanager's times are always those exported."""
        folder = self.site.folder / "out"
        export("prometheus", folder, self.site.bridge.config)
        self.hook = await self._stack.enter_async_context(HookServer())
        add_webhook(folder / "alertmanager.yml", self.hook.url)
        alertmanager = await self._stack.enter_async_context(Alertmanager(folder, folder / "alertmanager.yml"))
        config = folder / "prometheus.yml"
        if hurried:
            config.write_text(config.read_text().replace("interval: 5s", "interval: 500ms"))
        self.prometheus = Prometheus(folder, config=config, alertmanager=alertmanager.address)
        await self._stack.enter_async_context(self.prometheus)

    def call(self, unit_id, alias="", kind="emergency"):
        self.site.bridge.alarms.device_event("dev", kind, {"unit_id": unit_id, "alias": alias})

    def heard(self, status, **labels):
        """Each alert once, however many messages had it."""
        alerts = (a for a in notified(self.hook) if a["status"] == status and a["labels"].items() >= labels.items())
        return list({alert["fingerprint"]: alert for alert in alerts}.values())

    async def told(self, status, count=1, **labels):
        await until(lambda: len(self.heard(status, **labels)) >= count)
        return self.heard(status, **labels)[count - 1]

    async def acknowledge_as_told(self, alert):
        command = alert["annotations"]["description"].partition("radiobridge ack ")[2]
        device, alarm_id = shlex.split(command)
        count = (alarms := self.site.bridge.alarms).count(device)
        await self.site.bridge.gate.submit(Command(device, "acknowledge", alarm_id, "test"))
        assert alarms.count(device) == count - 1

    async def judged(self):
        """Wait until every rule has run on all that Prometheus has now, and without an error."""
        now = rfc3339(time.time())

        async def done():
            groups = (await self.prometheus.api("rules"))["groups"]
            return all(group["lastEvaluation"] > now for group in groups) and groups

        assert {rule.get("lastError") for group in await until(done) for rule in group["rules"]} == {None}

    async def firing(self):
        alerts = (await self.prometheus.api("alerts"))["alerts"]
        return {frozenset(alert["labels"].items()) for alert in alerts if alert["state"] == "firing"}


@pytest.fixture
async def noc(site):
    async with contextlib.AsyncExitStack() as stack:
        yield Noc(site, stack)


async def test_two_emergencies_reach_a_webhook_and_each_resolves_when_it_is_acknowledged(site, noc):
    ani = await site.add("cimarron_c25", "ani")
    await site.start(http={"listen": free_port()})
    await noc.start(hurried=False)
    ani.simulator.play("emergency 301")
    first = await noc.told("firing")
    ani.simulator.play("emergency 302")
    second = await noc.told("firing", 2)
    for alert, unit_id in ((first, "301"), (second, "302")):
        assert alert["labels"] == {
            "alertname": "RadiobridgeEmergency",
            "job": "radiobridge",
            "instance": "hilltop",
            "site": "hilltop",
            "device": "ani",
            "alarm": "emergency",
            "severity": "critical",
            "unit_id": unit_id,
            "since": rfc3339(ani.alarms[f"emergency:{unit_id}"].since),
        }
        assert alert["annotations"]["summary"] == f"ani on hilltop: Emergency: unit {unit_id}"
    await noc.acknowledge_as_told(first)
    await noc.told("resolved")
    assert [(post["status"], post["commonLabels"]["unit_id"]) for post in noc.hook.posts] == [
        ("firing", "301"),
        ("firing", "302"),
        ("resolved", "301"),
    ]
    assert list(ani.alarms) == ["emergency:302"]


async def test_every_call_is_told_and_nothing_but_an_acknowledgement_resolves_it(site, noc, monkeypatch):
    monkeypatch.setattr(alarm_series, "MAX_NAMED_ON_DEVICE", 4)
    bench = await site.add()
    await site.start(http={"listen": free_port()})
    await noc.start(hurried=True)
    for call in (("301",), ("302", AWKWARD), ("", NAME), ("",), ("303", "", "man_down"), ("304", "", "stuck_mic")):
        noc.call(*call)
    await noc.told("firing", 6)
    assert {(a["labels"]["alertname"], a["annotations"]["summary"]) for a in noc.heard("firing")} == {
        ("RadiobridgeEmergency", "dev on hilltop: Emergency: unit 301"),
        ("RadiobridgeEmergency", f"dev on hilltop: Emergency: {AWKWARD} (unit 302)"),
        ("RadiobridgeEmergency", f"dev on hilltop: Emergency: {NAME}"),
        ("RadiobridgeEmergency", "dev on hilltop: Emergency: a unit with no ID"),
        ("RadiobridgeManDown", "dev on hilltop: Man down: unit 303"),
        ("RadiobridgeStuckMic", "dev on hilltop: Stuck microphone: unit 304"),
    }

    # Past the cap
    for count, unit_id in enumerate(("305", "306"), 1):
        noc.call(unit_id)
        further = await noc.told("firing", count, alertname="RadiobridgeFurtherCall")
        assert f"unit {unit_id}" in further["annotations"]["summary"]
    await noc.told("firing", 5, alertname="RadiobridgeEmergency")
    before = await noc.firing()
    assert len(before) == 9

    async def unchanged():
        await noc.judged()
        assert await noc.firing() == before

    # A new alias, a new severity, and a device that is gone
    noc.call("301", "Engine 1")
    await site.reload(alarms={"emergency": "major"}, devices={})
    await noc.prometheus.scraped()
    await unchanged()
    assert "Emergency: Engine 1 (unit 301)" in str(await noc.prometheus.api("alerts"))

    # The bridge stops, and meanwhile Prometheus restarts.
    async def unreachable():
        return (await noc.prometheus.api("query", query="up == 0"))["result"]

    await site.stop()
    await until(unreachable)
    await unchanged()
    await noc.prometheus.stop()
    await noc.prometheus.start()
    await unchanged()
    await site.start()
    await noc.prometheus.scraped()
    await unchanged()

    # Unit 303 is acknowledged and calls again between two scrapes.
    site.bridge.alarms.acknowledge(bench.alarms["man_down:303"], "test")
    noc.call("303", kind="man_down")
    await noc.told("firing", 2, unit_id="303")
    await noc.told("resolved", unit_id="303")
    assert {post["status"] for post in noc.hook.posts} == {"firing"}
    assert len(noc.heard("resolved")) == 1

    for alert in [alert for alert in noc.heard("firing") if "since" in alert["labels"]][:6]:
        await noc.acknowledge_as_told(alert)
    assert list(bench.alarms) == ["emergency:305", "emergency:306"]
    await noc.told("firing", unit_id="306")
    await bench.command("acknowledge")
    await until(lambda: len(noc.heard("resolved")) == len(noc.heard("firing")))


async def test_amtool_passes_the_config_with_and_without_a_webhook_and_nothing_is_inhibited(tmp_path):
    config = tmp_path / "alertmanager.yml"
    config.write_text((ROOT / "config/prometheus/alertmanager.yml").read_text())
    assert "0 inhibit rules" in await amtool("check-config", config)
    assert YAML(typ="safe").load(config)["receivers"] == [{"name": "noc"}]
    add_webhook(config, "http://127.0.0.1:1/")
    await amtool("check-config", config)
    config.write_text(config.read_text().replace("group_wait", "group_weight"))
    with pytest.raises(AssertionError, match="group_weight"):
        await amtool("check-config", config)
