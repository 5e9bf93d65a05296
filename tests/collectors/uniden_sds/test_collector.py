import time

import pytest

from bridge.store import Observer
from collectors.uniden_sds import collector
from collectors.uniden_sds.catalogue import CATALOGUE
from tests.support.waiting import until


@pytest.mark.parametrize(
    ("model", "link", "rssi", "battery"),
    [
        ("SDS200", "udp", -74, None),
        ("SDS100", "pty", -74, 3.1),
        ("BCD536HP", "udp", None, None),
        ("BCD436HP", "pty", None, 3.1),
    ],
)
async def test_each_model_is_read(start, model, link, rssi, battery):
    scanner = await start({"model": model, "firmware": "1.26.01"}, link=link, polled=False)
    assert scanner.device.identity == {"model": model, "firmware": "1.26.01"}
    await scanner.shows(
        rssi=rssi, battery_voltage=battery, frequency=851_012_500, receiving=False, talkgroup=None, volume=8
    )
    assert scanner.writes == []


async def test_each_screen_replaces_the_one_before(start):
    scanner = await start({"bare_ampersands": True, "digital_signal": "PT1"}, polled=False)
    for line, wanted in [
        ("call 1305 7", {"department_name": "Fire & Rescue", "nac": "3A1", "digital_signal": "p25"}),
        ("conventional", {"scanner_mode": "conventional_scan", "channel_name": "Paging", "nac": None, "rssi": None}),
        ("search 155.16", {"scanner_mode": "quick_search", "frequency": 155_160_000, "system_name": None}),
        ("close_call", {"scanner_mode": "close_call", "receiving": True, "sub_audio": "CTCSS 100.0Hz"}),
        ("end_call", {"scanner_mode": "close_call_search", "frequency": None}),
        ("tone_out", {"scanner_mode": "tone_out", "tone_a": 746.8, "tone_b": 1153.4}),
        ("weather", {"scanner_mode": "weather", "weather_alert": False, "tone_a": None}),
        ("popup '<b>Key lock</b>'", {"popup": "<b>Key lock</b>"}),
        ("menu", {"scanner_mode": "menu", "volume": None, "receiving": None, "frequency": None}),
    ]:
        scanner.play(line)
        await scanner.poll()
        assert {key: scanner.values.get(key) for key in wanted} == wanted, line
    assert scanner.alarms == {}


async def test_a_weather_alert_is_an_alarm_that_a_menu_does_not_clear(start):
    scanner = await start(polled=False)
    for line, alarms in [("weather_alert", ["weather_alert"]), ("menu", ["weather_alert"]), ("scan", [])]:
        scanner.play(line)
        await scanner.poll()
        assert list(scanner.alarms) == alarms


async def test_pushes_are_renewed_though_no_poll_is_due(start, monkeypatch):
    monkeypatch.setattr(collector, "RENEW_SECONDS", 0.2)
    scanner = await start(polled=False, push_interval=0.1)
    await until(lambda: scanner.requests.count("PSI,100") >= 3)


@pytest.mark.parametrize("cause", ["stop_pushes", "reboot", "lifetime"])
async def test_pushes_that_stop_are_asked_for_again(start, cause):
    scanner = await start()
    await until(lambda: scanner.simulator.push_seconds)
    asked = scanner.requests.count("PSI,100")
    if cause == "lifetime":
        scanner.simulator.clock = lambda: time.monotonic() + 184
    else:
        scanner.play(cause)
    await until(lambda: scanner.requests.count("PSI,100") > asked)
    assert scanner.device.health.errors == 0


async def test_a_poll_does_not_revive_a_screen_that_was_pushed_long_before(start, monkeypatch):
    scanner = await start(polled=False, push_interval=60)
    monkeypatch.setattr("bridge.collector.LIVE_INTERVALS", 0.2 / 3600)  # a value lives 0.2 s
    scanner.play("call 1201")
    scanner.simulator.clock = lambda: time.monotonic() + 61  # one push, and no more
    await until(lambda: scanner.events("call_start"))
    await until(lambda: "receiving" not in scanner.values)
    polls = scanner.values_at_polls()
    await scanner.poll()
    assert [values.get("receiving") for values in polls] == [None]


async def test_pushes_are_stopped_on_exit(start, site):
    scanner = await start()
    await until(lambda: scanner.simulator.push_seconds)
    await site.stop()
    await until(lambda: not scanner.simulator.push_seconds)


async def test_losing_one_datagram_in_twelve_changes_nothing(start, site):
    scanner = await start({"lose_every": 12}, polled=False, push_interval=0.1, moment=0.05)
    vanished = []

    class Watcher(Observer):
        def device_updated(self, device, changes):
            vanished.extend(key for key in ("rssi", "volume", "receiving") if key not in device.values)

    site.bridge.store.observers.append(Watcher())
    for unit in range(1, 7):
        for line in (f"call 1201 {unit}", "end_call"):
            scanner.play(line)
            for _ in range(4):
                await scanner.poll()
    assert len(scanner.requests) > 24
    assert (vanished, scanner.device.health.errors) == ([], 0)
    assert [(event["event_type"], event["unit_id"]) for event in scanner.events("call_start", "call_end")] == [
        (kind, str(unit)) for unit in range(1, 7) for kind in ("call_start", "call_end")
    ]


@pytest.mark.parametrize("fault", ["cut_off", "slow 0.3"])
async def test_a_cut_or_slow_screen_fails_no_poll(start, fault):
    scanner = await start(polled=False, moment=0.1)
    scanner.play(fault)
    for volume in (1, 2):  # the repeats of the first request must not answer the second
        scanner.state.volume = volume
        await scanner.poll()
        assert scanner.values["volume"] == volume
    assert scanner.device.health.errors == 0


async def test_a_late_reply_is_not_taken_for_the_next_requests(start):
    scanner = await start(polled=False, moment=0.1)
    lost = scanner.lose(b"GSI", replies=True)
    await scanner.poll()
    late = [lost[0] + b"ERR\r"]
    hear = scanner.server.inbound

    def answer_late(data):
        if late:
            scanner.simulator.send(late.pop())
        return hear(data)

    scanner.server.inbound = answer_late
    scanner.state.volume = 20
    await scanner.poll()
    assert (late, scanner.values["volume"], scanner.device.health.errors) == ([], 20, 0)


async def test_a_silent_scanner_goes_down_and_comes_back(start):
    scanner = await start(timeout=0.2, moment=None)
    scanner.server.outbound = lambda data: b""
    await until(lambda: not scanner.device.up)
    assert scanner.values == {}
    assert "no reply to" in scanner.device.health.last_error
    scanner.server.outbound = bytes
    await scanner.shows(volume=8)


async def test_a_full_run_sends_nothing_forbidden(start, site):
    scanner = await start(link="pty")
    commands = {
        **dict.fromkeys(("hold", "system_hold", "department_hold", "site_hold", "recording"), "ON"),
        **dict.fromkeys(("next", "previous"), "PRESS"),
        "volume": 1,
        "squelch": 1,
        "avoid": "temporary",
        "quick_key": "1 off",
        "frequency": 155_550_000,
        "resume_scanning": "PRESS",
    }
    assert commands.keys() == CATALOGUE.control.keys()
    scanner.play("call 1201")
    for control, value in commands.items():
        result = await scanner.command(control, value)
        assert result.status == "ok", result
    assert (await scanner.command("quick_key", "1 on\rPOF")).status == "refused"
    scanner.settings["system_status"] = {"system": "County P25", "site": "North Simulcast", "settle": 0}
    await site.reload()
    await scanner.shows(site_signal=90)
    await site.stop()
    assert {line[:3] for line in scanner.requests} == {
        *("MDL", "VER", "GSI", "PSI", "GLT", "AST", "JPM", "VOL", "SQL"),
        *("HLD", "NXT", "PRV", "AVD", "FQK", "QSH", "URC"),
    }
    assert [word for word in (b"POF", b"MSM", b"PRG", b"LCR") if word in scanner.wire] == []
