"""What a person reads, and how many messages it takes."""

import re
import time

import pytest

from bridge.model import AlarmType, Severity
from exporters.notify.senders import letters
from exporters.notify.wording.story import clock_time
from tests.exporters.notify.support import calls, destination, overheated, settled, text
from tests.support.waiting import until

WHEN = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC([-+]\d\d:\d\d)?"


@pytest.fixture
async def office(site, dev, smtp):
    dev.settings["title"] = "Decoder"
    await site.start(title="Mt Baldy", notify={"office": {"email": smtp.settings()}})


def shape(mail):
    return re.sub(WHEN, "T", text(mail))


async def test_emergency_and_its_end_are_one_message_each(site, dev, smtp, office):
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300", "alias": "Engine 5", "channel": 2})
    await until(lambda: smtp.mails)
    await dev.command("acknowledge")
    await settled(site)
    assert smtp.subjects == [
        "Emergency: Engine 5 (unit 300) - Mt Baldy",
        "Acknowledged: Emergency: Engine 5 (unit 300) - Mt Baldy",
    ]
    assert shape(smtp.mails[0]) == (
        "Called at T on channel 2.\n\nEmergency: Engine 5 (unit 300)\n"
        "Site: Mt Baldy\nDevice: Decoder\nSeverity: critical\nAlarm: dev emergency:300\n"
    )
    assert shape(smtp.mails[1]).startswith("Acknowledged by test at T.\nCalled at T.\n")


async def test_clear_that_trails_a_units_acknowledgement_is_no_second_message(site, dev, smtp, office):
    """As on a hub, which hears of the two apart."""
    calls(dev, 300)
    await until(lambda: smtp.mails)
    fields = dev.alarms["emergency:300"].event_fields()
    for event_type in ("alarm_acknowledged", "alarm_cleared"):
        site.bridge.journal.append("dev", event_type, fields)
        await settled(site)
    assert [subject.partition(":")[0] for subject in smtp.subjects] == ["Emergency", "Acknowledged"]


async def test_advice_comes_with_the_raise_and_not_with_the_clear(site, smtp):
    radio = await site.add("gme_cm", "radio", link="pty")
    await site.start(notify={"office": {"email": smtp.settings(), "severity": "warning"}})
    kind = next(kind for kind in radio.device.catalogue.alarms if kind.advice)
    site.bridge.alarms.latch("radio", kind)
    await settled(site)
    site.bridge.alarms.acknowledge(radio.alarms[kind.key], "duty")
    await settled(site)
    raised, cleared = smtp.mails
    assert kind.advice in text(raised) and kind.advice[:20] not in raised["Subject"]
    assert kind.advice[:20] not in cleared["Subject"] + text(cleared)
    assert shape(cleared).startswith("Cleared at T.\nAcknowledged by duty at T.\n")


async def test_maintenance_is_told_and_so_is_an_alarm_that_outlasts_it(site, smtp, office):
    overheated(site)
    for seconds in (3600, 0):
        await settled(site)
        site.bridge.alarms.maintenance.set("bridge", seconds, "duty")
    await settled(site)
    overheated(site, False)
    site.bridge.alarms.shelve("dev", "too_hot", 60, "duty")
    await settled(site)
    what = "Overheated - Mt Baldy, Decoder"
    assert smtp.subjects == [what, f"Shelved: {what}", what, f"Cleared: {what}"]
    assert shape(smtp.mails[1]).startswith("Shelved by duty at T until T.")


@pytest.mark.parametrize(
    ("alias", "shown"),
    [
        ("Løschzug Süd 消防", "Løschzug Süd 消防"),
        ("x\r\nBcc: a@example.org\u2028.", "x Bcc: a@example.org ."),
        ("=?utf-8?q?a=0D=0ABcc:_b?=", "= ?utf-8?q?a=0D=0ABcc:_b?="),
        ("消" * 64, "消" * 21 + "..."),
    ],
)
async def test_alias_stays_text(site, smtp, office, alias, shown):
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300", "alias": alias})
    (mail,) = await until(lambda: smtp.mails)
    assert mail["Subject"] == f"Emergency: {shown} (unit 300) - Mt Baldy"
    assert "Bcc" not in mail


async def test_late_message_says_so_first_and_gives_its_zone(site, dev, smtp, office, monkeypatch):
    await smtp.stop()
    calls(dev, 300)
    await until(lambda: destination(site).last_error)
    real = time.time
    try:
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: real() + 25 * 60)
            patch.setenv("TZ", "MST7")
            time.tzset()
            await smtp.start()
            (mail,) = await until(lambda: smtp.mails)
    finally:
        time.tzset()
    assert mail["Subject"] == "25 min ago: Emergency: unit 300 - Mt Baldy"
    assert "UTC-07:00" in text(mail)


async def test_storm_of_emergencies_names_every_unit_in_few_mails(site, smtp, office):
    for unit in range(1, 301):
        site.bridge.alarms.device_event("dev", "emergency", {"unit_id": unit})
        await site.bridge.journal.flush()
    await settled(site)
    named = [unit for mail in smtp.mails for unit in re.findall(r"Emergency: unit (\d+)", text(mail))]
    assert sorted(map(int, named)) == list(range(1, 301))
    assert len(smtp.mails) < 50
    assert any(re.fullmatch(r"Emergency x\d+ - Mt Baldy", subject) for subject in smtp.subjects)


@pytest.mark.parametrize(("severity", "at_once"), [(Severity.MAJOR, 6), (Severity.CRITICAL, 9)])
async def test_flapping_waits_for_a_digest_and_an_emergency_does_not(site, dev, smtp, monkeypatch, severity, at_once):
    monkeypatch.setattr(letters, "DIGEST_SECONDS", 3600)
    notify = {"office": {"email": smtp.settings()}}
    await site.start(notify=notify)
    for flap in range(30):
        overheated(site, flap % 2 == 0, kind=AlarmType("too_hot", severity, "Overheated"))
        await (settled(site) if flap < at_once else site.bridge.journal.flush())
    calls(dev, 300)
    await until(lambda: smtp.subjects[at_once:] == ["Emergency: unit 300 - hilltop"])
    await site.stop()
    await site.start()
    await until(lambda: re.search(r"(?s)Cleared at .*It has come 1\d times", text(smtp.mails[-1])))


async def test_outage_ends_in_one_mail_for_emergencies_and_one_for_the_rest(site, dev, smtp, office):
    await smtp.stop()
    for number in range(20):
        overheated(site, kind=AlarmType(f"fault{number}", Severity.MAJOR, f"Fault {number}"))
    calls(dev, 300)
    calls(dev, 301)
    await until(lambda: "emergency:301" in dev.alarms)
    await dev.command("acknowledge", "emergency:300")
    await until(lambda: destination(site).last_error)
    await site.stop()
    await smtp.start()
    await site.start()
    await settled(site)
    emergencies, rest = sorted(smtp.mails, key=lambda mail: mail["Subject"])
    assert emergencies["Subject"] == "Emergency: unit 301 (+1 more) - Mt Baldy"
    assert "Acknowledged: Emergency: unit 300" in text(emergencies)
    assert text(rest).count("Fault") == 20


async def test_a_call_that_is_announced_late_has_the_time_at_which_it_was_made(site, dev, smtp, office):
    alarms = site.bridge.alarms
    alarms.shelve("dev", "emergency:300", 3600, "duty")
    alarms.device_event("dev", "emergency", {"unit_id": "300"})
    alarm = dev.alarms["emergency:300"]
    alarm.since = alarm.last = alarm.since - 600
    alarms.shelve("dev", "emergency:300", 0, "timer")
    await until(lambda: smtp.mails)
    assert smtp.subjects == ["10 min ago: Emergency: unit 300 - Mt Baldy"]
    assert text(smtp.mails[0]).startswith(f"Called at {clock_time(alarm.last)}.")


async def test_an_acknowledged_fault_that_outlasts_maintenance_is_not_told_as_new(site, dev, smtp, office):
    overheated(site)
    await dev.command("acknowledge")
    for seconds in (3600, 0):
        await settled(site)
        site.bridge.alarms.maintenance.set("dev", seconds, "duty")
    await settled(site)
    assert smtp.subjects[-1] == "Still active: Overheated - Mt Baldy, Decoder"
    assert shape(smtp.mails[-1]).startswith("It began at T, and has been acknowledged.")


async def test_subject_names_a_silent_device_and_leaves_the_reason_to_the_body(site, dev, smtp, office):
    await dev.server.stop()
    await until(lambda: smtp.mails)
    assert smtp.subjects[0] == "The device does not answer - Mt Baldy, Decoder"
    assert re.search(r"The device does not answer: \w", text(smtp.mails[0]))
