"""Who may look and who may act, at the wire."""

import asyncio
import json
import ssl
import time
from types import SimpleNamespace

import aiohttp
import pytest
from ruamel.yaml import YAML

from bridge import http
from bridge.access import guesses, sessions
from bridge.access.passwords import hash_password
from bridge.config.load import build_config
from bridge.config.usable import load_usable_config
from bridge.errors import UsageError
from tests.exporters.mqtt.support import certificate
from tests.support.operators import PASSWORD, TOKENS, Caller, password_hash, with_accounts
from tests.support.programs import free_port
from tests.support.waiting import until

READS = ["/", "/static/page.js", "/metrics", "/api/status", "/api/device?id=dev", "/api/events", "/api/session"]
READS += ["/api/events?format=csv", "/api/history?device=dev&point=rssi"]
WRITES = [("level", 7), ("acknowledge", "PRESS"), ("shelve", "overheated 1h"), ("maintenance", "1h")]


@pytest.fixture
async def beacon(site):
    return await site.add(allow=["level"], limits={"level": {"max": 110}})


async def start(site, **more):
    return (await site.start(http=with_accounts(**more))).http.address


async def logged_in(address, name="duty", **more):
    caller = Caller(address, **more)
    assert (await caller.log_in(name)).status == 200
    return caller


async def test_with_accounts_only_the_health_check_is_open(site, beacon):
    address = await start(site)
    stranger, wrong = Caller(address), Caller(address)
    wrong.headers = {"Authorization": f"Bearer {TOKENS['viewer']}x", "Cookie": "radiobridge-hilltop=guess"}
    for caller in (stranger, wrong):
        answers = [await caller.ask(path) for path in READS]
        assert {answer.status for answer in answers} == {401}
        assert not any("hilltop" in answer.text for answer in answers)
        assert (await caller.ask("/healthz")).status == 200
    assert 'type="password"' in (await stranger.ask("/")).text
    for caller in (Caller(address, "viewer"), await logged_in(address, "guest")):
        assert {(await caller.ask(path)).status for path in READS} == {200}


async def test_neither_a_viewer_nor_a_stranger_can_write_by_any_route(site, beacon):
    address = await start(site, anonymous="viewer")
    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.alarms)
    assert {(await Caller(address).ask(path)).status for path in READS} == {200}
    for caller, status in (
        (Caller(address), 401),
        (Caller(address, "viewer"), 403),
        (await logged_in(address, "guest"), 403),
    ):
        assert {(await caller.command("dev", *write)).status for write in WRITES} == {status}
        for method in ("GET", "PUT", "PATCH", "DELETE"):
            assert (await caller.ask("/api/command?device=dev&control=level&value=7", method)).status == 405
        assert {(await caller.ask(path, "POST", json={})).status for path in READS} == {405}
    await site.bridge.journal.flush()
    assert (beacon.simulator.writes, list(beacon.alarms), beacon.events("command")) == ([], ["emergency:300"], [])


async def test_with_no_accounts_the_page_is_open_and_takes_no_command(site, beacon):
    caller = Caller((await site.start(http={"listen": free_port()})).http.address, "operator")
    assert {(await caller.ask(path)).status for path in READS} == {200}
    assert "session" not in (await caller.ask("/api/status")).json
    refusal = await caller.command("dev", "level", 7)
    assert (refusal.status, "no users or tokens" in refusal.json["error"], beacon.simulator.writes) == (403, True, [])


async def test_an_operators_command_passes_the_gate_under_their_name(site, beacon):
    address = await start(site)
    duty, script = await logged_in(address, " Duty "), Caller(address, "operator")
    result = {"id": None, "control": "level", "status": "ok", "value": 7, "error": None}
    assert (await duty.command("dev", "level", 7)).json == result
    assert "out of range" in (await script.command("dev", "level", 111)).json["error"]
    assert "not in the allow list" in (await script.command("dev", "reset")).json["error"]
    assert "did you mean dev?" in (await script.command("deb", "level", 1)).json["error"]
    again = json.dumps({"device": "dev", "control": "level", "value": 9, "id": "a1"})
    assert [(await script.ask("/api/command", "POST", data=again)).json["status"] for _ in range(2)] == ["ok", "ok"]
    assert beacon.simulator.writes == [("level", "7"), ("level", "9")]

    beacon.simulator.announce("emergency", "300")
    await until(lambda: beacon.alarms)
    assert {(await duty.command("dev", *write)).json["status"] for write in WRITES[1:]} == {"ok"}
    await site.bridge.journal.flush()
    named = beacon.events("alarm_acknowledged", "alarm_shelved", "maintenance")
    assert [event["source"] for event in named] == ["http duty 127.0.0.1"] * 3
    assert {event["source"] for event in beacon.events("command")} == {"http duty 127.0.0.1", "http script 127.0.0.1"}


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("", "expected a JSON object"),
        ("[1]", "expected a JSON object"),
        ("{", "not valid JSON"),
        ('{"device": "dev", "value": 7}', "expected a JSON object"),
        ('{"device": ["dev"], "control": "level", "value": 7}', "device must be a short text"),
        ('{"device": "dev", "control": "level", "valeu": 7}', "did you mean value?"),
        ('{"device": "dev", "control": "level", "value": 7, "value": 8}', "a key twice"),
        ('{"device": "dev", "control": "level", "value": 7, "expires": "soon"}', "expires: expected a time"),
        pytest.param('{"device": "dev", "control": "level", "value": 7}' + " " * 9000, "larger than", id="large"),
    ],
)
async def test_a_command_that_cannot_be_read_is_refused_with_the_cause(site, beacon, body, error):
    answer = await Caller(await start(site), "operator").ask("/api/command", "POST", data=body)
    assert (answer.status, answer.json["status"], beacon.simulator.writes) == (400, "refused", [])
    assert error in answer.json["error"]


async def test_another_sites_page_cannot_use_an_operators_cookie(site, beacon):
    address = await start(site)
    duty, body = await logged_in(address), json.dumps({"device": "dev", "control": "level", "value": 7})
    for headers in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{address.port + 1}"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert (await duty.command("dev", "level", 7, headers=headers)).status == 403
        for path in ("/api/login", "/api/logout"):
            assert (await duty.ask(path, "POST", headers, json={"name": "duty", "password": PASSWORD})).status == 403
    for kind in ("text/plain", "application/x-www-form-urlencoded"):
        assert (await duty.ask("/api/command", "POST", {"Content-Type": kind}, data=body)).status == 415
    assert beacon.simulator.writes == []
    assert "frame-ancestors 'self'" in (await duty.ask("/")).headers["Content-Security-Policy"]
    behind_a_proxy = {"Origin": "https://noc.example", "Sec-Fetch-Site": "same-origin"}
    for headers in ({"Origin": f"http://{address}"}, behind_a_proxy):
        assert (await duty.command("dev", "level", 7, headers=headers)).json["status"] == "ok"


async def test_a_login_outlasts_a_restart_but_not_a_logout_a_new_password_or_a_month_idle(site, monkeypatch, caplog):
    address = await start(site)
    wall, phone, guest = await logged_in(address), await logged_in(address), Caller(address)
    cookie = (await guest.log_in("guest")).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie.split("; ")) and "Secure" not in cookie

    async def names():
        return [(await caller.ask("/api/session")).json.get("name") for caller in (wall, phone, guest)]

    await phone.ask("/api/logout", "POST", json={})
    await site.stop()
    stored = b"".join(path.read_bytes() for path in (site.folder / "state-hilltop").iterdir())
    assert wall.headers["Cookie"].partition("=")[2].encode() not in stored
    await site.start()
    assert await names() == ["duty", None, "guest"]
    site.config["http"]["users"][1]["password_hash"] = hash_password("another")
    await site.reload()
    assert await names() == ["duty", None, None]
    site.config["http"]["users"][1]["password_hash"] = password_hash()
    await site.reload()
    assert await names() == ["duty", None, None]

    now = time.time()
    for days, name in ((20, "duty"), (40, "duty"), (71, None)):
        monkeypatch.setattr(sessions, "time", type("Clock", (), {"time": lambda days=days: now + days * 86400}))
        assert (await names())[0] == name
    assert PASSWORD not in caplog.text


async def test_a_wrong_name_and_a_wrong_password_look_alike_and_neither_is_logged(site, caplog):
    caller = Caller(await start(site))
    answers = [await caller.log_in("duty", "hunter2"), await caller.log_in("hunter2", PASSWORD)]
    assert [answer[::2] for answer in answers] == [(401, '{"error":"the name or the password is wrong"}')] * 2
    assert "failed login 2 from 127.0.0.1" in caplog.text and "hunter2" not in caplog.text
    for body in ([], {"name": "duty"}, {"name": 1, "password": 2}):
        assert (await caller.ask("/api/login", "POST", json=body)).status == 400
    assert (await caller.log_in("duty", "gru\u0308ne Wiese 7")).status == 200


@pytest.fixture
def checks(monkeypatch):
    """Each password that is checked. A check costs nothing here."""
    checked = []
    monkeypatch.setattr(guesses, "is_right", lambda password, _: checked.append(password) or password == PASSWORD)
    return checked


async def test_a_guesser_is_held_while_the_operator_gets_in(site, beacon, checks, monkeypatch):
    monkeypatch.setattr(guesses, "PAUSE_SECONDS", 3600)
    address = await start(site)
    at_work = await logged_in(address)
    for number in range(guesses.FREE_TRIES):
        assert (await Caller(address).log_in("duty", f"guess {number}")).status == 401
    flood = [asyncio.create_task(Caller(address).log_in("duty", "guess")) for _ in range(40)]
    await until(lambda: sum(task.done() for task in flood) == 40 - guesses.WAITING_FROM_ONE)
    assert {task.result().status for task in flood if task.done()} == {429}
    await logged_in(address, source="127.0.0.2")
    assert (await at_work.command("dev", "level", 7)).json["status"] == "ok"
    assert "guess" not in checks
    for task in flood:
        task.cancel()


async def test_the_right_password_works_from_the_guessers_own_address(site, checks, monkeypatch):
    monkeypatch.setattr(guesses, "PAUSE_SECONDS", 0.05)
    caller = Caller(await start(site))
    assert {(await caller.log_in("duty", "guess")).status for _ in range(12)} == {401}
    assert (await caller.log_in()).status == 200


def test_a_machines_many_ipv6_addresses_count_as_one():
    origins = map(
        guesses.origin_of, ["2001:db8::1", "2001:db8::2:3", "2001:db8:0:1::1", "::ffff:192.0.2.1", "192.0.2.1"]
    )
    assert list(origins) == ["2001:db8::/64", "2001:db8::/64", "2001:db8:0:1::/64", "192.0.2.1", "192.0.2.1"]


async def make_certificate(folder, name):
    await certificate(folder, name, "-addext", "subjectAltName=IP:127.0.0.1")
    return ssl.create_default_context(cafile=folder / f"{name}.pem")


@pytest.mark.parametrize("secure", [False, True])
async def test_one_machine_that_holds_every_connection_keeps_no_other_out(site, monkeypatch, secure):
    monkeypatch.setattr(http, "MAX_CLIENTS", 8)
    trust = await make_certificate(site.folder, "own") if secure else None
    address = await start(site, **({"tls": {"certificate": "own.pem", "key": "own.key"}} if secure else {}))
    held = [await asyncio.open_connection(*address) for _ in range(9)]
    assert (await held[-1][0].read()).startswith(b"" if secure else b"HTTP/1.1 503")
    assert (await Caller(address, "viewer", source="127.0.0.2", tls=trust).ask("/api/status")).status == 200
    for _, writer in held:
        writer.close()


async def test_tls_takes_a_renewed_certificate_and_outlasts_a_half_done_renewal(site, beacon, caplog):
    folder = site.folder
    old, new = await make_certificate(folder, "own"), await make_certificate(folder, "next")
    address = await start(site, tls={"certificate": "own.pem", "key": "own.key"})
    duty = Caller(address, tls=old)
    assert "Secure" in (await duty.log_in()).headers["Set-Cookie"].split("; ")
    assert (await duty.command("dev", "level", 7)).json["status"] == "ok"
    with pytest.raises(aiohttp.ClientError):
        await Caller(address).ask("/healthz")

    (folder / "next.pem").replace(folder / "own.pem")
    assert {(await duty.ask(path)).status for path in READS} == {200}
    await until(lambda: "the old certificate is still used" in caplog.text)
    (folder / "next.key").replace(folder / "own.key")
    assert (await Caller(address, tls=new).ask("/healthz")).status == 200
    (folder / "own.pem").unlink()
    assert (await Caller(address, tls=new).ask("/healthz")).status == 200


async def test_a_client_that_stalls_in_the_handshake_is_dropped(site, monkeypatch):
    monkeypatch.setattr(http, "IDLE_SECONDS", 0.1)
    await make_certificate(site.folder, "own")
    reader, writer = await asyncio.open_connection(*await start(site, tls={"certificate": "own.pem", "key": "own.key"}))
    writer.write(b"\x16\x03\x01")
    assert await asyncio.wait_for(reader.read(), 20) == b""
    writer.close()


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"users": [{"name": "duty", "password_hash": "hunter2"}]}, "`radiobridge password` prints"),
        ({"users": [{"name": "duty", "password": "hunter2"}]}, "password_hash"),
        ({"tokens": [{"name": "a", "token": "hunter2"}, {"name": "b", "token": "hunter2"}]}, "the same token"),
        ({"tokens": [{"name": "a", "token": "hunter2"}, {"name": "A", "token": "x"}]}, "two have the name"),
        ({"tokens": [{"name": "a", "token": "hunter2 é"}]}, "HTTP header"),
        ({"tokens": [{"name": "a", "token": "hunter2", "role": "admin"}]}, "'viewer' or 'operator'"),
        ({"tls": {"certificate": "a.pem", "key": "-----BEGIN PRIVATE KEY-----\nhunter2"}}, "the name of a file"),
        ({"anonymous": "operator"}, "'viewer' or 'none'"),
        ({"tls": {"certificate": "absent.pem"}}, "absent.pem: no such file"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_shown(change, error):
    with pytest.raises(UsageError) as caught:
        build_config({"http": change})
    assert error in str(caught.value) and "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "http: {users: [{name: duty, password_hash: oops}]}",
        "http: {users: {name: duty, password_hash: oops}}",
        "http: {users: duty}",
        "http: {tokens: [{name: a, token: '${UNSET_FOR_THE_TEST}'}]}",
        "http: {user: [{name: duty, password_hash: HASH}]}",
        "http: {password: hunter2}",
        "http: {anonymous: nobody}",
        "http: {listen: '0.0.0.0:9825'}\ntls: {certificate: cert.pem}",
        "http: {tls: {certificate: absent.pem}}",
        "http: {listen: 9825}\nusers: [{name: duty, password_hash: HASH}]",
    ],
)
def test_a_mistake_at_an_unattended_start_never_opens_the_page(tmp_path, text):
    path = tmp_path / "site.yaml"
    path.write_text(
        "devices: {ani: {type: cimarron_c25, url: 'tcp://127.0.0.1:1'}}\n" + text.replace("HASH", password_hash())
    )
    config = load_usable_config(path)
    assert config.rejected and config.devices
    assert "http" not in config.sections or not config.sections["http"].anyone_may_look


def test_one_faulty_account_costs_only_itself(tmp_path):
    section = with_accounts()
    section["users"][1]["role"] = "boss"
    YAML().dump({"http": section}, tmp_path / "site.yaml")
    settings = load_usable_config(tmp_path / "site.yaml").sections["http"]
    assert ([user.name for user in settings.users], len(settings.tokens)) == (["duty"], 2)


async def test_a_listener_beyond_loopback_is_warned_of_until_it_has_a_login_and_tls(tmp_path):
    def warned(section):
        warnings = " ".join(build_config({"http": section}, folder=tmp_path).warnings)
        return [words for words in ("no login", "no TLS", "short enough to guess") if words in warnings]

    await make_certificate(tmp_path, "own")
    wide, tls = {"listen": "0.0.0.0:9825"}, {"tls": {"certificate": "own.pem", "key": "own.key"}}
    assert warned({}) == warned({"listen": "[::1]:9825"}) == warned(with_accounts(**wide, **tls)) == []
    assert warned(wide) == ["no login", "no TLS"]
    assert (warned(wide | tls), warned(with_accounts(**wide))) == (["no login"], ["no TLS"])
    assert warned({"tokens": {"name": "a", "token": "abc"}}) == ["short enough to guess"]


async def test_a_certificate_that_has_expired_is_warned_of(tmp_path, monkeypatch):
    await make_certificate(tmp_path, "own")
    config, later = {"http": {"tls": {"certificate": "own.pem", "key": "own.key"}}}, time.time() + 31 * 86400
    assert build_config(config, folder=tmp_path).warnings == ()
    monkeypatch.setattr("bridge.access.certificate.time", SimpleNamespace(time=lambda: later))
    assert "the certificate expired on" in build_config(config, folder=tmp_path).warnings[0]


async def test_a_command_that_is_under_way_at_a_reload_gets_its_answer(site):
    beacon = await site.add(allow=["level"], timeout=20, interval=3600)
    script = Caller(await start(site), "operator")
    beacon.deaf = True
    asking = asyncio.create_task(script.command("dev", "level", 7))
    await until(lambda: b"SET level" in beacon.wire)
    del site.config["http"]["users"][1]
    reloading = asyncio.create_task(site.reload())
    for _ in range(20):
        assert (await script.ask("/healthz")).status == 200
    beacon.simulator.receive(b"SET level 7\r")
    assert (await asking).json["status"] == "ok"
    await reloading
