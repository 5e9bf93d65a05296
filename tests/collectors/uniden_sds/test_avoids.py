"""`avoid`, and undoing it."""

import pytest

from collectors.uniden_sds import dialogue
from tests.support.waiting import until


async def avoid(scanner, talkgroup):
    scanner.play(f"call {talkgroup}")
    return await scanner.command("avoid", "permanent")


@pytest.mark.parametrize("refuses", [[], ["GLT"]])
async def test_stop_undoes_our_avoids_last_first_and_names_each(start, refuses):
    scanner = await start({"refuses": refuses}, polled=False)
    assert (await avoid(scanner, 1201)).value == "permanent: Fire Dispatch"
    assert (await avoid(scanner, 77)).value == "permanent: talkgroup 77"
    scanner.play("call 1305")
    results = [await scanner.command("avoid", "stop") for _ in range(3)]
    assert [(result.status, result.value) for result in results] == [
        ("ok", "stop: talkgroup 77"),
        ("ok", "stop: Fire Dispatch"),
        ("refused", None),
    ]
    assert scanner.writes[2:] == ["AVD,ATGID,77,100,3", "AVD,TGID,1100,,3"]
    assert scanner.state.avoids == {"1201": "Off", "77": "Off"}


@pytest.mark.parametrize("refuses", [[], ["GLT"]])
@pytest.mark.parametrize("scene", ["add_site Transit Depot", "reboot", "menu"])
async def test_stop_is_refused_when_the_index_may_mean_another_channel(start, scene, refuses):
    scanner = await start({"refuses": refuses}, polled=False)
    await avoid(scanner, 1201)
    scanner.play(scene)
    result = await scanner.command("avoid", "stop")
    assert (result.status, len(scanner.writes)) == ("refused", 1)
    assert "Fire Dispatch" in result.error


async def test_stop_is_refused_when_the_list_has_another_channel_at_the_index(start):
    scanner = await start(polled=False)
    await avoid(scanner, 1201)
    scanner.rewrite(b'Name="Fire Dispatch"', b'Name="Roads"')
    assert ((await scanner.command("avoid", "stop")).status, len(scanner.writes)) == ("refused", 1)


@pytest.mark.parametrize(("refuses", "status"), [([], "ok"), (["GLT"], "refused")])
async def test_after_a_restart_of_the_bridge_stop_needs_the_list_to_confirm_the_channel(start, site, refuses, status):
    scanner = await start({"refuses": refuses}, polled=False)
    await avoid(scanner, 1201)
    await site.stop()
    await site.start()
    await until(lambda: scanner.device.health.polls >= 2)
    assert (await scanner.command("avoid", "stop")).status == status
    assert scanner.state.avoids == {"1201": "Off" if status == "ok" else "Avoid"}


async def test_stop_also_frees_an_avoided_channel_that_the_scanner_holds_on(start):
    scanner = await start(polled=False)
    scanner.state.avoids["1201"] = "Avoid"
    scanner.play("hold")
    assert (await scanner.command("avoid", "stop")).value == "stop: Fire Dispatch"
    assert scanner.state.avoids == {"1201": "Off"}


async def test_an_avoid_whose_acknowledgement_was_lost_can_be_undone(start):
    scanner = await start(polled=False, timeout=1, moment=None)
    scanner.lose(b"AVD", replies=True)
    assert (await avoid(scanner, 1201)).status == "unknown"
    assert (await scanner.command("avoid", "stop")).value == "stop: Fire Dispatch"


async def test_an_avoid_that_the_scanner_refused_is_not_undone(start):
    scanner = await start({"refuses": "AVD"}, polled=False)
    assert (await avoid(scanner, 1201)).status == "failed"
    assert (await scanner.command("avoid", "stop")).status == "refused"


@pytest.mark.parametrize("value", ["temporary", "stop"])
async def test_an_avoid_that_is_acknowledged_and_ignored_has_failed(start, monkeypatch, value):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0)
    scanner = await start(polled=False)
    await avoid(scanner, 1201)
    scanner.play("call 1202")
    scanner.server.inbound = lambda data: b"PSI,0\r" if data.startswith(b"AVD") else data
    scanner.rewrite(b"PSI,OK", b"AVD,OK")
    assert (await scanner.command("avoid", value)).status == "failed"


@pytest.mark.parametrize("refuses", [[], ["GLT"]])
async def test_a_screen_that_does_not_show_an_avoid_does_not_fail_it(start, monkeypatch, caplog, refuses):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0)
    scanner = await start({"refuses": refuses}, polled=False)
    scanner.play("call 1201")
    screens = []

    def unchanging(data):
        if data.startswith(b"GSI"):
            screens.append(data)
            return screens[0]
        return data

    scanner.server.outbound = unchanging
    result = await scanner.command("avoid", "permanent")
    assert (result.status, result.value) == ("ok", "permanent: Fire Dispatch")
    assert scanner.state.avoids == {"1201": "Avoid"}
    assert ("nothing confirms" in caplog.text) == bool(refuses)
