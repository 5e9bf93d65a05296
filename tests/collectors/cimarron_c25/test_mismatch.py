"""A bridge and a C25 that are not set alike, and a C25 that does not answer as the simulator does by default."""

import pytest

from bridge.errors import DeviceError
from collectors.cimarron_c25 import collector, mismatch
from collectors.cimarron_c25.formats import READERS
from collectors.cimarron_c25.probe import PROBE
from tests.collectors.cimarron_c25.bench import DECODES, heard, poll, says, who
from tests.support.waiting import until

STAMP = "11:06:30 03/20/01 CH 01"
STRINGS = [f'$$FORMAT,SO,{body}"^M^J"$' for body in ('#SRC","MSG', '#SRC","EM', '#SRC-a" "MSG', '#SRC" "MSG" "SRC-A')]
BED = {"bed", "extended_bed"}


def alarm(c25):
    return c25.alarms["format_needed"].text if "format_needed" in c25.alarms else None


def raised(c25):
    return [event["alarm"] for event in c25.events("alarm_raised")]


async def test_factory_settings_on_both_sides_give_the_emergency(start):
    c25 = await start({"model": "i"}, units="2047,MEDIC 2\n")
    assert [who(event) for event in await says(c25, "2047000071")] == [("emergency", "2047", "MEDIC 2")]
    assert list(c25.alarms) == ["emergency:2047", "format_needed"]
    assert "set format to bed or extended_bed" in alarm(c25)


async def test_standard_line_on_a_bridge_set_to_bed_gives_the_emergency(start):
    c25 = await start(format="bed")
    assert [who(event) for event in await says(c25, f"00000300 EMRGNCY  {STAMP}")] == [("emergency", "300", None)]
    assert list(c25.alarms) == ["emergency:300", "format_needed"]
    assert "set format to standard" in alarm(c25)


@pytest.mark.parametrize("configured", ["auto", *READERS, *STRINGS])
async def test_each_format_sent_to_each_format_set(start, configured):
    c25 = await start(format=configured)
    for count, sent in enumerate(READERS, 1):
        c25.simulator.play(f"set_format {sent}")
        c25.simulator.play(f"{'ptt' if sent == 'modat' else 'emergency'} {100 + count}")
        *_, last = await heard(c25, count)
        assert sent == "modat" or last == ("emergency", str(100 + count)), sent
        if sent == configured or (configured == "auto" and sent not in (*BED, "cml")):
            assert alarm(c25) is None, sent
        elif {sent, configured} != BED:  # which print such an ID alike
            assert sent in alarm(c25)


@pytest.mark.parametrize("output", [*READERS, *STRINGS])
async def test_healthy_decoder_raises_nothing_whatever_the_stray_bytes(start, output):
    c25 = await start({"format": output}, format=output)
    for scene in ("ptt 412", "noise", "line GARBLED", "status 412 3", "ptt 1701", "noise", "reboot", "ptt 701") * 3:
        c25.simulator.play(scene)
        await poll(c25)
    assert c25.values["decodes"] >= 9
    assert raised(c25) == []


async def test_bed_is_suspected_until_a_line_rules_it_out(start):
    c25 = await start(format="bed")
    await says(c25, "B41F000011", "0412000011", "B41F000011", "0412000011")
    assert raised(c25) == ["format_needed"]
    await says(c25, "0412200011")
    assert alarm(c25) is None


async def test_one_wrong_digit_does_not_leave_the_alarm_for_ever(start):
    c25 = await start(format="bed")
    await says(c25, "8412000011")
    assert "extended_bed" in alarm(c25)
    await says(c25, *["0412000011"] * mismatch.LINES_TO_CLEAR)
    assert alarm(c25) is None


async def test_each_line_narrows_what_the_alarm_suggests(start):
    c25 = await start()
    await says(c25, "0412000011", "B41F000011", "0412000011")
    assert "set format to extended_bed, as" in alarm(c25)
    assert raised(c25) == ["format_needed"] * 2


async def test_string_on_the_c25_that_the_bridge_does_not_know(start):
    c25 = await start({"format": STRINGS[0]}, format="standard")
    for scene in ("ptt 412", "emergency 300", "ptt 412"):
        c25.simulator.play(scene)
    assert [event for event, _ in await heard(c25, 3)] == ["decode", "emergency", "decode"]
    await poll(c25)
    assert "$$FORMAT string" in alarm(c25)
    c25.simulator.play("set_format standard")
    c25.simulator.play("ptt 412")
    await until(lambda: not alarm(c25))


async def test_string_with_no_line_end_gives_each_emergency_once(start, monkeypatch):
    c25 = await start({"format": '$$FORMAT,SO,#SRC",",MSG$'}, probe=False)
    monkeypatch.setattr(collector, "UNFINISHED_SECONDS", 0.02)
    for count, scene in enumerate(("emergency 300", "ptt 412", "man_down 7"), 1):
        c25.simulator.play(scene)
        await heard(c25, count)
    assert [event for event, _ in await heard(c25, 3)] == ["emergency", "decode", "man_down"]
    assert alarm(c25)


@pytest.mark.parametrize("port", ["wrong_baud", "seven_bits"])
@pytest.mark.parametrize("probe", [True, False])
async def test_garbage_raises_the_alarm_until_the_port_is_right(start, port, probe):
    c25 = await start({"port": port}, up=False, probe=probe, timeout=0.1)
    c25.simulator.play("ptt 412")
    c25.simulator.play("ptt 412")
    assert "set the baud rate, data bits and parity" in await until(lambda: alarm(c25))
    assert alarm(c25).endswith("key a radio to test it.")
    c25.simulator.play("set_port right")
    if probe:
        await poll(c25)
    else:
        c25.simulator.play("ptt 412")
    await until(lambda: not alarm(c25))


async def test_emergency_is_heard_through_the_wrong_number_of_data_bits(start):
    c25 = await start({"port": "seven_bits", "format": "cml"}, format="cml", probe=False)
    c25.simulator.play("emergency 300")
    assert await heard(c25, 1) == [("emergency", "300")]


async def test_programming_menu_is_no_sign_of_life(start):
    c25 = await start(timeout=0.2)
    c25.simulator.play("during_probe program")
    with pytest.raises(DeviceError):
        await poll(c25)
    assert "programming menu" in alarm(c25)
    c25.simulator.play("reboot")
    c25.simulator.play("line ''")
    await poll(c25)
    assert alarm(c25) is None


async def test_noise_is_no_answer_to_the_probe(start):
    c25 = await start(timeout=0.2)
    c25.server.inbound = lambda data: c25.simulator.send(b"\xfe\x9c\r\n") or b""
    with pytest.raises(DeviceError):
        await poll(c25)


@pytest.mark.parametrize("body", ['#SRC" "SRC-a" "EM" "SRC-A', 'SRC-a" "EM', '#SRC" "EM'])
@pytest.mark.parametrize("version", ["line", "lines"])
async def test_version_is_no_emergency_but_that_of_unit_c25_is(start, body, version):
    output = f'$$FORMAT,SO,{body}"^M^J"$'
    c25 = await start({"format": output, "version": version}, format=output)
    c25.simulator.play("alias C25 C25")
    c25.simulator.play("during_probe emergency C25")
    await poll(c25)
    assert [event["raw"].split()[-1] for event in c25.events("emergency")] == ["1"]


async def test_unknown_lines_in_each_answer_are_published_once_and_raise_nothing(start):
    c25 = await start()
    c25.server.inbound = lambda data: c25.simulator.send(b"C25 1.04\r\nS/N 77123\r\nOK\r\n") or b""
    for _ in range(5):
        await poll(c25)
    assert ([event["raw"] for event in c25.events(*DECODES)], raised(c25)) == (["S/N 77123", "OK"], [])


async def test_unit_named_command_is_no_refusal(start):
    c25 = await start(format='$$FORMAT,SO,#SRC","SRC-a","EM"^M^J"$')
    assert list(map(who, await says(c25, "300,COMMAND,0"))) == [("ptt", "300", "COMMAND")]


async def test_greeting_at_power_up_raises_nothing(start):
    c25 = await start(probe=False)
    await says(c25, "Cimarron C25", "Flashware 1.04", "10/19/10", "SELF TEST", "OK", "READY")
    assert raised(c25) == []


async def test_alarm_outlasts_polls_and_a_restart(start, site):
    c25 = await start(format="bed")
    await says(c25, f"00000300 ANI ID   {STAMP}")
    await poll(c25)
    await site.stop()
    await site.start()
    assert "set format to standard" in alarm(c25)
    await says(c25, "0300000011")
    assert alarm(c25) is None


async def test_modat_is_said_to_carry_no_emergencies(start, site, caplog):
    c25 = await start()
    await says(c25, *["$PTT  412 30/06/24 14:02:09"] * 2)
    assert caplog.text.count("MODAT format carries no emergencies") == 1
    c25.settings["format"] = "modat"
    assert "MODAT format carries no emergencies" in site.build().warnings[0]


@pytest.mark.parametrize("output", ["auto", STRINGS[2]])
async def test_refused_probe_is_a_sign_of_life_and_is_said_once(start, caplog, output):
    c25 = await start({"version": "refused"}, format=output, timeout=0.5)
    for _ in range(4):
        await poll(c25)
    assert caplog.text.count("refused $$SWVER with 'ERROR', so its firmware version is missing") == 1
    assert (c25.device.up, c25.device.identity.get("firmware", ""), c25.events(*DECODES), c25.alarms) == (
        True,
        "",
        [],
        {},
    )


@pytest.mark.parametrize("answer", ["?", "$$SWVER?", "Unknown command: $$SWVER", "ERR 01", "SAY AGAIN"])
async def test_refusal_in_any_words_is_a_sign_of_life(start, caplog, answer):
    c25 = await start({"version": "none"}, up=False, timeout=0.05, interval=0.05)
    c25.server.inbound = lambda data: c25.simulator.send(f"{answer}\r\n".encode()) or b""
    await until(lambda: c25.device.up)
    await c25.polls(3)
    assert caplog.text.count(f"refused $$SWVER with {answer!r}") == 1
    assert alarm(c25) is None


async def test_c25_that_never_answers_is_up_for_a_while_after_each_decode(start, caplog, monkeypatch):
    c25 = await start({"version": "none"}, up=False, timeout=0.05, interval=0.05)
    await c25.polls(2)
    assert not c25.device.up
    c25.simulator.play("ptt 412")
    await until(lambda: c25.device.up and c25.values["unit_id"] == "412")
    monkeypatch.setattr(collector, "ALIVE_SECONDS", 0)
    c25.simulator.play("ptt 412")
    await until(lambda: not c25.device.up)
    assert caplog.text.count("has not answered $$SWVER, so its firmware version is missing") == 1


async def test_probe_with_a_byte_lost_or_a_bit_wrong_changes_nothing(start):
    c25 = await start()
    lost = [PROBE[:at] + PROBE[at + 1 :] for at in range(len(PROBE))]
    flipped = [
        PROBE[:at] + bytes([byte ^ 1 << bit]) + PROBE[at + 1 :] for at, byte in enumerate(PROBE) for bit in range(8)
    ]
    for damaged in lost + flipped:
        c25.simulator.receive(damaged + PROBE)
    directives = ("$$C25", "$$KEYT", "$$LOOP", "$$OUTS", "$$SOUNDER", "$$DISPLAY", "$$MAP", "$$F")
    assert [line for line in c25.simulator.writes if any(word in line.upper() for word in directives)] == []
    await poll(c25)
    assert set(c25.wire.split(b"\r")) == {b"$$SWVER", b""}
    c25.simulator.play("emergency 300")
    assert await until(lambda: c25.events("emergency"))
