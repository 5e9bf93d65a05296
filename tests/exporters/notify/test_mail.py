"""Mail on the wire: TLS, logins, and what the server may answer."""

import pytest

from exporters.notify.senders import sender
from tests.exporters.notify.support import SOON_DOWN, calls, destination, overheated, settled
from tests.support.recipients import PASSWORD, USER, MailServer, self_signed
from tests.support.waiting import until

TRUSTED = {"tls": {"ca": "server.pem"}}


@pytest.mark.parametrize("at_once", [False, True], ids=["starttls", "smtps"])
async def test_mail_goes_over_tls_with_a_login(site, dev, serve, tls, at_once):
    smtp = await serve(MailServer(tls, at_once=at_once, login=True))
    await site.start(notify={"office": {"email": smtp.settings(**TRUSTED)}})
    calls(dev, 300)
    (mail,) = await until(lambda: smtp.mails)
    assert (mail.secured, mail.to, smtp.logins) == (True, ["noc@example.org"], [(USER, PASSWORD)])


async def test_untrusted_server_gets_no_password_until_the_system_trusts_it(
    site, dev, serve, tls, tmp_path, monkeypatch
):
    smtp = await serve(MailServer(tls, login=True))
    await site.start(notify={"office": {"email": smtp.settings()}})
    calls(dev, 300)
    await until(lambda: "certificate is not trusted" in destination(site).last_error)
    assert not smtp.logins
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "server.pem"))
    await until(lambda: smtp.mails)


async def test_only_loopback_may_have_signed_its_own_certificate(site, dev, serve, tls, remote):
    smtp = await serve(MailServer(tls))
    far = smtp.settings(url=f"smtp://mail.example:{smtp.port}", to="far@example.org")
    await site.start(notify={"office": {"email": smtp.settings()}, "far": {"email": far}})
    calls(dev, 300)
    await until(lambda: smtp.mails and "certificate is not trusted" in destination(site, "far").last_error)
    assert [(mail.to, mail.secured) for mail in smtp.mails] == [(["noc@example.org"], True)]


async def test_certificate_must_be_for_the_servers_name(site, dev, serve, tmp_path):
    smtp = await serve(MailServer(await self_signed(tmp_path)))
    await site.start(notify={"office": {"email": smtp.settings(url=f"smtp://localhost:{smtp.port}", **TRUSTED)}})
    calls(dev, 300)
    await until(lambda: "mismatch" in destination(site).last_error)


async def test_server_without_starttls_gets_nothing_unless_it_is_loopback(site, dev, serve, remote):
    smtp = await serve(MailServer(login=True))
    await site.start(notify={"office": {"email": smtp.settings(url=f"smtp://mail.example:{smtp.port}")}})
    calls(dev, 300)
    await until(lambda: "does not offer STARTTLS" in destination(site).last_error)
    assert not smtp.logins and not smtp.offered
    await site.reload(notify={"office": {"email": smtp.settings()}})
    await until(lambda: smtp.mails)


async def test_mended_password_keeps_the_backlog_and_no_password_is_shown(site, dev, serve, tls, caplog):
    smtp = await serve(MailServer(tls, login=True))
    await site.start(alarms=SOON_DOWN, notify={"office": {"email": smtp.settings(password="wrong-one", **TRUSTED)}})
    overheated(site)
    overheated(site, False)
    alarm = await until(lambda: site.bridge.alarms.get("bridge", "destination_down:notify office"))
    assert "refused the login (535)" in alarm.text
    assert "wrong-one" not in alarm.text + "".join(r.getMessage() for r in caplog.records if r.name != "mail.log")
    await site.reload(notify={"office": {"email": smtp.settings(**TRUSTED)}})
    await until(lambda: not site.bridge.alarms.of("bridge"))
    await settled(site)
    assert smtp.subjects == ["Cleared: Overheated - hilltop, dev"]


async def test_mail_that_is_put_off_comes_again_with_the_same_id(site, dev, smtp):
    smtp.answer = lambda _: "451 Try later" if len(smtp.offered) < 3 else "250 OK"
    await site.start(notify={"office": {"email": smtp.settings()}})
    calls(dev, 300)
    await until(lambda: smtp.mails)
    calls(dev, 300)
    await until(lambda: len(smtp.mails) == 2)
    ids = [mail["Message-ID"] for mail in smtp.offered]
    assert ids[0] == ids[1] == ids[2] != ids[3]
    await until(lambda: destination(site).connected)


async def test_refused_address_costs_the_others_nothing_and_gets_the_emergency_once_mended(site, dev, smtp):
    smtp.refused_addresses["gone@example.org"] = "550 No such user"
    to = ["gone@example.org", "noc@example.org"]
    await site.start(alarms=SOON_DOWN, notify={"office": {"email": smtp.settings(to=to)}})
    calls(dev, 300)
    alarm = await until(lambda: site.bridge.alarms.get("bridge", "destination_down:notify office"))
    assert "gone@example.org: 550 No such user" in alarm.text
    smtp.refused_addresses.clear()
    await until(lambda: not site.bridge.alarms.of("bridge"))
    emergencies = [mail.to for mail in smtp.mails if mail["Subject"].startswith("Emergency")]
    assert emergencies == [["noc@example.org"], ["gone@example.org"]]


async def test_alarm_whose_words_are_refused_keeps_no_other_out_of_a_digest(site, dev, smtp):
    smtp.answer = lambda mail: "554 Spam" if "Casino" in mail.get_content() else "250 OK"
    await site.start(notify={"office": {"email": smtp.settings()}})
    for unit in range(1, 9):
        site.bridge.alarms.device_event("dev", "emergency", {"unit_id": unit, "alias": "Casino" * (unit == 3)})
    others = {f"unit {unit}" for unit in (1, 2, 4, 5, 6, 7, 8)}
    await until(lambda: all(any(unit in mail.get_content() for mail in smtp.mails) for unit in others))
    await until(lambda: "554 Spam" in destination(site).last_error)


async def test_emergency_does_not_wait_for_an_unanswered_mail(site, dev, smtp):
    smtp.answer = lambda _: "250 OK" if len(smtp.offered) > 2 else None
    await site.start(notify={"office": {"email": smtp.settings(), "timeout": 600}})
    overheated(site)
    calls(dev, 300)
    await until(lambda: len(smtp.offered) == 2)
    calls(dev, 300)
    await until(lambda: smtp.subjects == ["Again: Emergency: unit 300 - hilltop"])
    await smtp.stop()


async def test_unanswered_mail_is_sent_again_after_its_deadline(site, dev, smtp):
    smtp.answer = lambda _: "250 OK" if len(smtp.offered) > 1 else None
    await site.start(notify={"office": {"email": smtp.settings(), "timeout": 0.3}})
    calls(dev, 300)
    await until(lambda: smtp.mails)


async def test_new_address_is_told_of_what_is_unacknowledged(site, dev, smtp):
    await site.start(notify={"office": {"email": smtp.settings()}})
    calls(dev, 300)
    overheated(site)
    await until(lambda: len(smtp.mails) == 2)
    await dev.command("acknowledge", "too_hot")
    await settled(site)
    await site.reload(notify={"office": {"email": smtp.settings(to="new@example.org")}})
    await until(lambda: smtp.mails[-1].to == ["new@example.org"])
    await settled(site)
    assert [m["Subject"] for m in smtp.mails if m.to == ["new@example.org"]] == ["Emergency: unit 300 - hilltop"]


async def test_an_address_keeps_what_waits_for_it_wherever_it_moves_in_the_list(site, dev, smtp):
    smtp.refused_addresses["b@example.org"] = "451 Try later"
    await site.start(notify={"office": {"email": smtp.settings(to=["a@example.org", "b@example.org"])}})
    calls(dev, 300)
    await until(lambda: smtp.mails)
    await dev.command("acknowledge")
    await settled(site)
    await site.reload(notify={"office": {"email": smtp.settings(to=["b@example.org"])}})
    smtp.refused_addresses.clear()
    await until(lambda: ["b@example.org"] in [mail.to for mail in smtp.mails])


async def test_a_resting_emergency_follows_the_first_mail_that_gets_through(site, dev, smtp, monkeypatch):
    monkeypatch.setattr(sender, "FIRST_REFUSED_REST", 3600)
    monkeypatch.setattr(sender, "LONGEST_LASTING_PAUSE", 3600)
    smtp.refused_addresses["noc@example.org"] = "550 No such user"
    await site.start(notify={"office": {"email": smtp.settings()}})
    calls(dev, 300)
    await until(lambda: destination(site).last_error)
    smtp.refused_addresses.clear()
    overheated(site)
    await until(lambda: "Emergency: unit 300 - hilltop" in smtp.subjects)
