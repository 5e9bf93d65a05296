"""A bridge and a simulated C25, at the wire."""

import contextlib

import pytest

from bridge.errors import DeviceError
from collectors.cimarron_c25 import collector
from collectors.cimarron_c25.formats import READERS
from collectors.cimarron_c25.simulator import C25Simulator
from tests.collectors.cimarron_c25.bench import DECODES, heard, poll
from tests.support.waiting import until

OPEN_ENDED = '$$FORMAT,SO,#SRC",",EM$'
STRINGS = ['$$FORMAT,SO,#SRC",",MSG"^M^J"$', '$$FORMAT,SO,"^M^JID = "#SRC,"^M^JMSG = "MSG,"^M^JAT "TIME$', OPEN_ENDED]

CARRIES = {
    "modat": ["ptt"],
    "cml": ["ptt", "emergency"],
    "translated": ["ptt", "emergency", "man_down", "status"],
    "display": ["ptt", "emergency", "man_down", "decode", "status"],
    OPEN_ENDED: ["ptt", "emergency", "ptt", "ptt", "ptt"],
}


@pytest.mark.parametrize(
    "options",
    [
        *({"format": output} for output in (*READERS, *STRINGS)),
        *({"format": output, "padded": False, "crlf": True} for output in ("standard", "classic", "modat")),
        {"format": "standard", "model": "iii", "assignments": True},
    ],
    ids=str,
)
async def test_each_format_gives_the_events_that_it_can_carry(start, options):
    c25 = await start(options, format=options["format"])
    expected = CARRIES.get(options["format"], ["ptt", "emergency", "man_down", "stuck_mic", "status"])
    for count, scene in enumerate(["ptt 300", "emergency 300", "man_down 300", "stuck_mic 300", "status 300 2"], 1):
        c25.simulator.play(scene)
        if options["format"] == OPEN_ENDED:
            await heard(c25, count)
    await poll(c25)
    assert await heard(c25, len(expected)) == [(event, "300") for event in expected]
    assert (c25.values["decodes"], c25.values["unreadable_lines"]) == (len(expected), 0)


@pytest.mark.parametrize("link", ["tcp", "telnet", "pty"])
async def test_emergency_gives_event_alarm_and_points(start, site, link):
    (site.folder / "units.csv").write_text("300,MEDIC 2,North station\n")
    c25 = await start(link=link, aliases="units.csv")
    assert c25.values == {"decodes": 0, "unreadable_lines": 0}
    assert c25.device.identity == {"model": "C25", "firmware": "C25 Version 1.04 10/19/10"}
    c25.simulator.play("emergency 300")
    (event,) = await until(lambda: c25.events("emergency"))
    assert (event["alias"], event["assignment"], event["channel"]) == ("MEDIC 2", "North station", 1)
    assert event["raw"].startswith("00000300 EMRGNCY  ")
    assert [alarm.severity for alarm in c25.alarms.values()] == ["critical"]
    c25.simulator.play("ptt 412")
    await poll(c25)
    assert c25.values == {
        "unit_id": "412",
        "channel": 1,
        "decoded_message": "ANI ID",
        "decodes": 2,
        "unreadable_lines": 0,
    }


async def test_burst_of_emergencies_arrives_whole_and_in_order(start):
    c25 = await start()
    c25.simulator.play("emergencies 20")
    assert await heard(c25, 20) == [("emergency", str(unit)) for unit in range(1, 21)]


async def test_daisy_chain_carries_many_channels(start):
    c25 = await start({"format": "multichannel", "version": "none"}, probe=False)
    for scene in ("on_channel 16", "emergency 210-1044", "on_channel 255", "ptt 95B1"):
        c25.simulator.play(scene)
    assert await heard(c25, 2) == [("emergency", "210-1044"), ("ptt", "95B1")]
    assert [event["channel"] for event in c25.events(*DECODES)] == [16, 255]


async def test_c25_i_as_shipped_asks_for_a_format_until_it_has_one(start, site):
    c25 = await start({"model": "i"})
    c25.simulator.play("emergency 300")
    c25.simulator.play("ptt 300")
    assert await heard(c25, 2) == [("emergency", "300"), ("decode", "0300000011")]
    assert "set format to bed or extended_bed" in c25.events("decode")[0]["problem"]
    assert list(c25.alarms) == ["emergency:300", "format_needed"]
    c25.settings["format"] = "bed"
    await site.reload()
    await until(lambda: c25.device.up and list(c25.alarms) == ["emergency:300"])


async def test_noise_is_counted_and_published_and_loses_nothing(start):
    c25 = await start()
    for scene in ("noise", "emergency 300", "line GARBLED", "clear"):
        c25.simulator.play(scene)
    assert await heard(c25, 3) == [("decode", r"\xfe\x00\x9c~\xff"), ("emergency", "300"), ("decode", "GARBLED")]
    assert (c25.values["decodes"], c25.values["unreadable_lines"], c25.values["unit_id"]) == (1, 2, "300")


async def test_noise_does_not_spoil_the_next_probe(start):
    c25 = await start()
    c25.simulator.play("noise")
    await poll(c25)
    assert c25.device.identity["firmware"] == "C25 Version 1.04 10/19/10"
    assert await heard(c25, 1) == [("decode", r"\xfe\x00\x9c~\xff")]


@pytest.mark.parametrize(
    ("line", "event"),
    [
        ("00000300 ANI", ("decode", "00000300 ANI")),
        ("00000300 EMRG", ("emergency", "300")),
        ("00000300 MAN D", ("man_down", "300")),
    ],
)
async def test_line_cut_short_by_silence_is_published(start, monkeypatch, line, event):
    c25 = await start()
    monkeypatch.setattr(collector, "UNFINISHED_SECONDS", 0.05)
    c25.simulator.send(b"\n" + line.encode())
    assert await heard(c25, 1) == [event]


async def test_line_cut_short_by_a_closed_link_is_published_and_not_joined_to_the_next(start):
    c25 = await start({"format": "display"}, probe=False)
    c25.simulator.send(b"41")
    c25.server.drop_clients(half=True)
    await until(lambda: c25.device.health.reconnects and c25.server._clients)
    c25.simulator.play("emergency 2")
    assert await heard(c25, 2) == [("decode", "41"), ("emergency", "2")]


async def test_lost_clock_is_only_a_field(start):
    c25 = await start()
    c25.simulator.play("reboot")
    c25.simulator.play("emergency 300")
    (event,) = await until(lambda: c25.events("emergency"))
    assert event["device_time"].startswith("2000-01-01T")
    assert not event["time"].startswith("2000")


async def test_reload_swaps_the_tables_without_closing_the_link(start, site):
    (table := site.folder / "messages.csv").write_text("M0147,H,HELP,1,0\n")
    c25 = await start(messages="messages.csv")
    connection = set(c25.server._clients)
    c25.simulator.play("alias 300 'TRUCK 8'")
    c25.simulator.play("message 300 HELP")
    await heard(c25, 1)
    table.write_text("M0147,H,HELP,2,0\n")
    await site.reload()
    c25.simulator.play("message 300 HELP")
    assert [event for event, _ in await heard(c25, 2)] == ["message", "emergency"]
    assert c25.events("emergency")[0]["alias"] == "TRUCK 8"
    assert c25.server._clients == connection


@pytest.mark.parametrize("output", ["auto", *READERS, *STRINGS, '$$FORMAT,SO,&SRC"^M^J"$'])
@pytest.mark.parametrize("options", [{"version": "lines"}, {"echo": True}], ids=str)
async def test_answer_to_the_probe_is_no_event(start, output, options):
    c25 = await start(options, format=output)
    await poll(c25)
    assert c25.events(*DECODES) == []


@pytest.mark.parametrize(
    ("form", "firmware"), [("unterminated", "C25 Version 1.04 10/19/10"), ("bare", "104 10-19-10")]
)
async def test_answer_in_an_odd_form_is_a_sign_of_life(start, form, firmware):
    c25 = await start({"version": form}, timeout=0.2, interval=0.05)
    assert await until(lambda: c25.device.identity["firmware"] == firmware)


@pytest.mark.parametrize("line", ["0000030? EMRGN 11:0", "0300000011", "$CR,0300,01", "00000300 ANI ID V1.0"])
async def test_damaged_decode_is_not_taken_for_the_answer(start, line):
    c25 = await start()
    c25.simulator.play(f"during_probe line \"'{line}'\"")
    c25.simulator.play("during_probe emergency 412")
    await poll(c25)
    assert await heard(c25, 2) == [("decode", line), ("emergency", "412")]
    assert c25.device.identity["firmware"] == "C25 Version 1.04 10/19/10"


async def test_probe_waits_for_a_record_that_has_no_end_mark(start, site):
    c25 = await start({"format": OPEN_ENDED}, format=OPEN_ENDED)
    c25.simulator.play("emergency 300")
    await until(lambda: site.bridge.runners["dev"].connected().last_received == b"300,1")
    await poll(c25)
    assert await heard(c25, 1) == [("emergency", "300")]


async def test_late_answer_does_not_answer_the_next_probe(start, site):
    c25 = await start()
    c25.settings["timeout"], c25.deaf = 0.3, True
    await site.reload()
    with contextlib.suppress(DeviceError):
        await poll(c25)
    c25.simulator.receive(b"$$SWVER\r")
    with pytest.raises(DeviceError, match="no reply"):
        await poll(c25)
    assert c25.events(*DECODES) == []


async def test_up_follows_the_probe_and_emergencies_pass_while_it_is_down(start):
    c25 = await start(interval=0.05, timeout=0.1)
    c25.deaf = True
    await until(lambda: c25.device.health.reconnects and c25.device.health.link_open and c25.server._clients)
    c25.simulator.play("emergency 300")
    assert await until(lambda: c25.events("emergency"))
    assert (c25.device.up, c25.values, c25.device.health.reconnects) == (False, {}, 1)
    c25.deaf = False
    await until(lambda: c25.device.up and c25.values.get("unit_id") == "300")


async def test_without_probe_nothing_is_sent_and_up_follows_the_link(start):
    c25 = await start({"version": "none"}, probe=False, interval=0.05)
    await c25.polls(4)
    assert c25.device.up
    await c25.server.stop()
    await until(lambda: not c25.device.up)
    await c25.server.start()
    await until(lambda: c25.device.up)
    assert c25.wire == b""


async def test_only_the_probe_is_ever_sent(start, site):
    c25 = await start(format=STRINGS[0], options={"format": STRINGS[0]}, interval=0.05)
    for scene in (*C25Simulator.story.values(), "noise", "line $$KEYT", "reboot"):
        c25.simulator.play(scene)
    await c25.polls(2)
    assert c25.device.controls == {}
    await site.stop()
    assert set(c25.wire.split(b"\r")) == {b"$$SWVER", b""}
    assert not c25.simulator.writes


def test_simulator_records_what_must_never_be_sent():
    simulator, sent = C25Simulator.create({}), []
    simulator.send = sent.append
    simulator.receive(b"$$KEYT\r$$UID\r$$C25\r$$SWVER\r")
    simulator.play("emergency 300")
    assert (list(simulator.writes), sent) == (["$$KEYT", "$$C25"], [])


async def test_string_that_cannot_show_an_emergency_is_warned_of(start, caplog):
    await start(format='$$FORMAT,SO,&SRC"^M^J"$')
    assert "an emergency will not show as one" in caplog.text


@pytest.mark.parametrize("body", ['#SRC" "MSG" "SRC-A', '#SRC-a" "MSG'])
async def test_loose_format_string_does_not_take_the_probes_echo_or_answer_for_a_decode(start, body):
    output = f'$$FORMAT,SO,{body}"^M^J"$'
    c25 = await start({"format": output, "echo": True}, format=output)
    await poll(c25)
    c25.simulator.play("emergency 300")
    assert await heard(c25, 1) == [("emergency", "300")]
