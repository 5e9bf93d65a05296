import pytest

from collectors.uniden_sds import dialogue


def outcome(result):
    return result.status, result.value


@pytest.mark.parametrize("terse", [False, True])
async def test_settings_are_written_once_and_read_back(start, terse):
    scanner = await start({"terse": terse}, polled=False)
    for control, given, value in [("volume", "29", 29), ("squelch", "19", 19), ("recording", "ON", True)]:
        assert outcome(await scanner.command(control, given)) == ("ok", value)
        assert scanner.values[control] == value
    assert scanner.writes == ["VOL,29", "SQL,19", "URC,1"]
    assert {"VOL", "SQL", "URC"} <= set(scanner.requests)


@pytest.mark.parametrize(
    ("scene", "control", "value", "written"),
    [
        ("call 1202", "hold", "ON", "HLD,TGID,1101,"),
        ("call 77", "hold", "ON", "HLD,STGID,77,103"),
        ("conventional", "hold", "ON", "HLD,CFREQ,1200,"),
        ("search 406", "hold", "ON", "HLD,QS_FREQ,4060000,"),
        ("close_call", "hold", "ON", "HLD,CC,,"),
        ("tone_out", "hold", "ON", "HLD,FTO,1,"),
        ("weather", "hold", "ON", "HLD,WX,1,"),
        ("scan", "system_hold", "ON", "HLD,SYS,100,"),
        ("scan", "site_hold", "ON", "HLD,SITE,103,"),
        ("call 1201", "department_hold", "ON", "HLD,DEPT,1000,100"),
        ("call 77", "department_hold", "ON", "HLD,DEPT,4294967295,100"),
        ("call 1201", "next", "PRESS", "NXT,TGID,1100,,1"),
        ("search 406", "previous", "PRESS", "PRV,QS_FREQ,4060000,,1"),
        ("call 1201", "avoid", "temporary", "AVD,TGID,1100,,2"),
        ("call 77", "avoid", "temporary", "AVD,ATGID,77,100,2"),
        ("close_call 406", "avoid", "permanent", "AVD,AFREQ,4060000,,1"),
        ("scan", "frequency", "155550000", "QSH,01555500"),
        ("menu", "resume_scanning", "PRESS", "JPM,SCN_MODE,4294967295"),
    ],
)
async def test_what_each_control_sends(start, scene, control, value, written):
    scanner = await start(polled=False)
    scanner.play(scene)
    assert (await scanner.command(control, value)).status == "ok"
    assert scanner.writes == [written]


@pytest.mark.parametrize(
    ("scene", "control", "value", "reason"),
    [
        ("scan", "volume", "16", "on the SDS100, volume takes 0 to 15"),
        ("scan", "hold", "ON", "not on a channel"),
        ("menu", "hold", "ON", "its mode is menu"),
        ("conventional", "site_hold", "ON", "nothing that site_hold applies to"),
        ("conventional", "avoid", "permanent", "only passing this channel"),
        ("weather", "avoid", "permanent", "cannot be avoided"),
        ("scan", "frequency", "155550050", "steps of 100 Hz"),
        ("scan", "quick_key", "50 on", "nothing is assigned to quick key 50"),
    ],
)
async def test_what_does_not_apply_is_refused_unsent(start, scene, control, value, reason):
    scanner = await start({"model": "SDS100"}, polled=False)
    scanner.play(scene)
    result = await scanner.command(control, value)
    assert (result.status, scanner.writes) == ("refused", [])
    assert reason in result.error


async def test_hold_is_a_state_though_the_command_toggles_and_shows_late(start, monkeypatch):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 20)
    scanner = await start({"hold_delay": 0.2}, polled=False)
    scanner.play("conventional")
    for value, toggles in [(True, 1), (True, 1), (False, 2), (False, 2)]:
        assert outcome(await scanner.command("hold", value)) == ("ok", value)
        assert (bool(scanner.state.holds), len(scanner.writes)) == (value, toggles)


async def test_a_change_that_never_shows_has_failed(start, monkeypatch):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0.1)
    scanner = await start({"hold_delay": 3600}, polled=False)
    result = await scanner.command("system_hold", "ON")
    assert (result.status, result.error) == ("failed", "the scanner took HLD but does not show the change")
    assert len(scanner.writes) == 1


@pytest.mark.parametrize("terse", [False, True])
async def test_a_quick_key_changes_and_leaves_the_others(start, terse):
    scanner = await start({"terse": terse}, polled=False)
    for text in ("2 on", "1.1 off", "1.2.2 ON", "1.2.2 on"):
        assert outcome(await scanner.command("quick_key", text)) == ("ok", text.lower())
    assert scanner.writes == [line + ",0" * 97 for line in ("FQK,0,2,2", "SQK,1,0,1,1", "DQK,1,2,0,2,2")]


@pytest.mark.parametrize(
    ("errors", "status"), [("ng", "failed"), ("err", "failed"), ("bare", "failed"), ("silent", "unknown")]
)
async def test_each_way_of_saying_no(start, monkeypatch, errors, status):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0)
    scanner = await start({"errors": errors}, polled=False, timeout=1 if errors == "silent" else 20, moment=None)
    scanner.play("menu")
    assert (await scanner.command("frequency", 155_550_000)).status == status
    assert scanner.writes == ["QSH,01555500"]


async def test_a_recording_error_is_named(start):
    scanner = await start(polled=False)
    scanner.play("recording_error 0002")
    result = await scanner.command("recording", "ON")
    assert (result.status, result.error) == ("failed", "the scanner refused URC: its battery is low")


@pytest.mark.parametrize(("replies", "status", "written"), [(True, "ok", ["VOL,12"]), (False, "unknown", [])])
async def test_a_lost_write_or_acknowledgement_is_never_sent_again(start, replies, status, written):
    scanner = await start(polled=False, timeout=1, moment=None)
    scanner.lose(b"VOL,", replies=replies)
    assert (await scanner.command("volume", 12)).status == status
    assert scanner.writes == written
