"""With `radiobridge` as a process of its own."""

import math
import signal
import sys

import pytest
from ruamel.yaml import YAML

from bridge.commands import Command
from exporters.notify import NotifyExporter
from tests.exporters.notify.support import calls, text
from tests.support.mosquitto import Mosquitto
from tests.support.programs import RADIOBRIDGE, BridgeProcess, Process, run
from tests.support.recipients import PASSWORD, USER, HookServer, MailServer
from tests.support.site import Site
from tests.support.waiting import until

# The bridge, on a machine whose name server never answers.
NO_NAMES = """
import socket, sys, threading
from bridge.cli import main
real = socket.getaddrinfo
def look_up(host, *more, **options):
    if host == "mail.example" and not options.get("flags"):
        print("looking up", flush=True)
        threading.Event().wait()
    return real(host, *more, **options)
socket.getaddrinfo = look_up
sys.exit(main())
"""


@pytest.fixture
async def decoder(tmp_path, serve):
    return await (await serve(Site(tmp_path))).add("cimarron_c25", "ani", options={"format": "multichannel"})


def write(decoder, **sections):
    YAML().dump(decoder.site.config | sections, path := decoder.site.folder / "site.yaml")
    return path


async def emergency(decoder, bridge):
    await until(lambda: decoder.heard)
    decoder.simulator.emergency("300")
    await bridge.says("unit 300")


async def test_mail_arrives_though_the_server_was_down_and_the_bridge_killed(decoder, serve, tls, tmp_path):
    smtp = await serve(MailServer(tls, login=True))
    await smtp.stop()
    path = write(decoder, notify={"office": {"email": smtp.settings()}})
    bridge = await serve(BridgeProcess(path, env={"SSL_CERT_FILE": str(tmp_path / "server.pem")}))
    await emergency(decoder, bridge)
    await bridge.says("connection refused")
    await bridge.stop(signal.SIGKILL)
    await bridge.start()
    await bridge.says("connection refused")
    await smtp.start()
    (mail,) = await until(lambda: smtp.mails)
    assert (mail["Subject"], mail.secured) == ("Emergency: unit 300 - hilltop", True)


async def test_lookups_that_hang_hold_up_neither_another_recipient_nor_the_exit(decoder, serve, smtp):
    notify = {
        "office": {"email": smtp.settings()},
        "mail": {"email": smtp.settings(url="smtp://mail.example")},
        "hook": {"webhook": {"url": "https://mail.example/"}},
        "phone": {"apprise": "json://mail.example/"},
    }
    bridge = await serve(Process(sys.executable, "-c", NO_NAMES, "run", "-c", write(decoder, notify=notify)))
    await emergency(decoder, bridge)
    await until(lambda: smtp.mails and bridge.output.count("looking up") >= 3)
    bridge.signal(signal.SIGTERM)
    await until(lambda: bridge.process.returncode is not None)
    assert bridge.process.returncode == 0 and "Traceback" not in bridge.output


async def test_only_the_libraries_in_use_are_imported(decoder, serve, smtp):
    path = write(decoder, notify={"office": {"email": smtp.settings()}})
    bridge = await serve(BridgeProcess(path, env={"PYTHONPROFILEIMPORTTIME": "1"}))
    await emergency(decoder, bridge)
    await until(lambda: smtp.mails)
    imported = {line.rpartition("|")[2].strip() for line in bridge.output.splitlines()}
    assert imported & {"aiosmtplib", "aiohttp", "apprise"} == {"aiosmtplib"}


async def test_check_shows_a_person_nothing_unless_asked(tmp_path, serve, tls, hook):
    smtp, phone = await serve(MailServer(tls, login=True)), await serve(HookServer())
    notify = {
        "office": {"email": smtp.settings(tls={"ca": "server.pem"})},
        "pager": {"webhook": {"url": f"{hook.url}/s3cret"}},
        "phone": {"apprise": f"json://127.0.0.1:{phone.port}/s3cret"},
    }
    YAML().dump({"name": "hilltop", "state_dir": "state", "notify": notify}, path := tmp_path / "site.yaml")
    status, output = await run(RADIOBRIDGE, "check", "-c", path, "--connect")
    assert status == 0 and "with TLS, and logged in" in output, output
    assert smtp.logins == [(USER, PASSWORD)] and not (smtp.offered or hook.requests or phone.requests)

    hook.answer = lambda _: 404
    status, output = await run(RADIOBRIDGE, "check", "-c", path, "--connect", "--notify")
    assert status == 1 and "notify pager: FAILED" in output and "s3cret" not in output, output
    assert smtp.subjects == [phone.posts[0]["title"]] == ["TEST from radiobridge at hilltop"]
    assert hook.offered[0]["event_type"] == "test"


async def test_hub_tells_of_a_sites_emergency_under_the_sites_name(site, dev, serve, smtp, hook, tmp_path):
    mqtt = {"url": (await serve(Mosquitto(tmp_path))).url, "discovery": False, "heartbeat": 1}
    await site.start(mqtt=mqtt)
    hub = await serve(Site(tmp_path, "noc"))
    notify = {
        "office": {"email": smtp.settings()},
        "pager": {"webhook": {"url": hook.url}, "device": "hilltop.*", "repeat": 0.3},
    }
    await hub.start(mqtt=mqtt, hub={"sites": ["hilltop"]}, notify=notify)
    await until(lambda: "hilltop.dev" in hub.bridge.store.devices)
    calls(dev, 300)
    await until(lambda: smtp.mails and hook.posts and hook.posts[-1].get("reminder"))
    await dev.command("acknowledge")
    await until(lambda: ("cleared", "emergency:300") in hook.heard())
    await until(lambda: not hub.bridge.journal.destinations["notify office"].backlog)
    assert smtp.subjects == ["Emergency: unit 300 - hilltop", "Acknowledged: Emergency: unit 300 - hilltop"]
    assert "Device: dev" in text(smtp.mails[0])
    assert {(post["site"], post["device"]) for post in hook.posts} == {("hilltop", "hilltop.dev")}
    await hub.stop()
    await site.stop()


async def test_reminders_go_on_when_a_site_reopens_what_the_hub_had_acknowledged(site, dev, serve, hook, tmp_path):
    mqtt = {"url": (await serve(Mosquitto(tmp_path))).url, "discovery": False, "heartbeat": 1}
    await site.start(mqtt=mqtt)
    hub = await serve(Site(tmp_path, "noc"))
    notify = {"pager": {"webhook": {"url": hook.url}, "repeat": 0.3}}
    await hub.start(
        mqtt=mqtt, hub={"sites": ["hilltop"]}, notify=notify, alarms={"site_down": {"for": 1, "severity": "minor"}}
    )
    await until(lambda: "hilltop.dev" in hub.bridge.store.devices)
    calls(dev, 300)
    await until(lambda: hook.posts)
    await site.stop()
    await until(lambda: not hub.bridge.store.devices["hilltop.dev"].up and hub.bridge.alarms.of("hilltop.bridge"))
    await hub.bridge.gate.submit(Command("hilltop.dev", "acknowledge", None, "cli duty", person="duty"))
    await until(lambda: hook.heard()[-1] == ("acknowledged", "emergency:300"))
    [courier] = [sender._courier for sender in hub.bridge.exporters[NotifyExporter]._senders]
    await until(lambda: courier._look_at == math.inf)
    await site.start()
    await until(lambda: hook.posts[-1].get("reminder"))
    await hub.stop()
    await site.stop()
