"""Scanners that differ from the manual."""

import pytest

from bridge.store import Observer
from collectors.uniden_sds import codec, dialogue
from tests.support.waiting import until

NORTH = {"system": "County P25", "site": "North Simulcast", "settle": 0}


@pytest.mark.parametrize(
    "options",
    [
        {"screen_pages": 2},
        {"screen_pages": 3, "lose_every": 7},
        {"screen_headers": False},
        {"screen_pages": 2, "screen_headers": False},
        {"stray_bytes": True},
    ],
)
async def test_every_report_is_a_whole_screen(start, site, options, monkeypatch):
    # Lost pages can leave 0.3 s without a screen. The last one would then go stale, which is not half a screen.
    monkeypatch.setattr("bridge.collector.LIVE_INTERVALS", 1000)
    scanner = await start(options, moment=0.1, timeout=2)
    assert scanner.device.up
    halves = []

    class Watcher(Observer):
        def device_updated(self, device, changes):
            halves.extend({"system_name", "volume"} - device.values.keys())

    site.bridge.store.observers.append(Watcher())
    scanner.play("call 1201 7001")
    await scanner.shows(receiving=True, unit_id="7001", system_name="County P25")
    await scanner.polls(3)
    assert (halves, len(scanner.events("call_start"))) == ([], 1)


async def test_a_sites_channels_and_their_count_are_one_report(start, site):
    scanner = await start(system_status=NORTH | {"analysis": "current_activity"}, moment=0.1)
    await scanner.shows(busy_channels=0)
    seen = set()

    class Watcher(Observer):
        def device_updated(self, device, changes):
            seen.add((device.values.get("busy_channels"), device.values.get("2_channel_busy")))

    site.bridge.store.observers.append(Watcher())
    scanner.play("call 1201")
    await scanner.shows(busy_channels=1)
    assert seen - {(0, False), (None, None)} == {(1, True)}


async def test_pushes_with_no_header_are_read(start):
    scanner = await start({"screen_headers": False}, polled=False, push_interval=0.1)
    scanner.play("call 1201 7001")
    await scanner.shows(unit_id="7001")


def page(number, last, body, header="PSI,<XML>,", view="trunk_scan", footer="Footer"):
    text = f'<ScannerInfo V_Screen="{view}">{body}<{footer} No="{number}" EOT="{last}"/></ScannerInfo>'
    return f"{header}\r{text}\r".encode()


FIRST, SECOND = page(1, 0, "<TGID />"), page(2, 1, "<Property />")


@pytest.mark.parametrize(
    ("pages", "screens"),
    [
        ([FIRST, SECOND], [["TGID", "Property"]]),
        ([FIRST, page(2, 1, "<Property />", header="", footer="Foot")], [["TGID", "Property"]]),
        ([page(1, 0, "<Site />"), FIRST, SECOND, SECOND], [["TGID", "Property"]]),
        ([page(1, 0, "<TGID /><ViewDescription><a <</ViewDescription>"), SECOND], [["TGID", "Property"]]),
        ([SECOND, FIRST], []),
        ([FIRST, page(3, 1, "<Property />")], []),
        ([FIRST, page(2, 1, "<Property />", header="GSI,<XML>,")], []),
        ([FIRST, page(2, 1, "<Property />", view="wx_alert")], []),
        ([FIRST, FIRST[:40], SECOND], []),
    ],
)
def test_only_the_pages_of_one_screen_are_joined(pages, screens):
    frames = codec.Decoder().feed(b"".join(pages))
    assert [[part.tag for part in frame.root] for frame in frames if isinstance(frame, codec.Document)] == screens


def test_a_page_that_comes_a_push_later_belongs_to_another_screen(monkeypatch):
    decoder = codec.Decoder(push_interval=0.5)
    for now, data in [(10, FIRST), (10.5, SECOND)]:
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        assert not any(isinstance(frame, codec.Document) for frame in decoder.feed(data))


async def test_a_stray_byte_in_a_value_costs_only_that_value(start):
    scanner = await start(polled=False, timeout=2)
    scanner.rewrite(b"UID:7001", b"UID:70\xff1")
    scanner.play("call 1201 7001")
    await scanner.poll()
    assert (scanner.values.get("talkgroup"), scanner.values.get("unit_id")) == ("1201", None)


@pytest.mark.parametrize("status", ["PT1", "PT2"])
async def test_a_p25_call_is_p25(start, status):
    scanner = await start({"digital_signal": status}, polled=False)
    scanner.play("call 1201")
    await scanner.poll()
    assert scanner.values["digital_signal"] == "p25"


@pytest.mark.parametrize("view", [b"waterfall", b"band_scope", b"not_invented_yet", b"cc_searching"])
async def test_sound_with_no_channel_is_no_call(start, view):
    scanner = await start(polled=False)
    scanner.rewrite(b"waterfall", view)
    scanner.play("waterfall")
    await scanner.poll()
    assert (scanner.values["receiving"], scanner.events("call_start")) == (True, [])


async def test_unknown_elements_in_lists_and_reports_are_passed_over(start):
    def add_elements(scanner):
        scanner.play("conventional")
        scanner.server.outbound = lambda data: data.replace(b"<GLT>", b"<GLT><New/>").replace(b"<AST>", b"<AST><New/>")

    scanner = await start(system_status=NORTH | {"analysis": "lcn_monitor"}, moment=0.1, before=add_elements)
    await scanner.shows(site_channels=5)


@pytest.mark.parametrize(
    ("refuses", "errors", "identity"),
    [
        ("VER", "ng", {"model": "SDS200"}),
        ("VER", "bare", {"model": "SDS200"}),
        ("VER", "silent", {"model": "SDS200"}),
        ("MDL", "err", {"firmware": "1.23.15"}),
    ],
)
async def test_a_scanner_that_will_not_say_who_it_is_is_read(visit, refuses, errors, identity):
    _, device, said = await visit({"refuses": refuses, "errors": errors}, timeout=1)
    assert (device.identity, device.values["volume"]) == (identity, 8)
    assert [refuses in text for text in said] == [True]


@pytest.mark.parametrize("refuses", [["VER"], ["MDL", "VER"]])
async def test_it_also_gets_over_lost_replies(start, refuses):
    scanner = await start({"refuses": refuses, "errors": "bare"}, polled=False, moment=0.1, timeout=2)
    for volume in (1, 2, 3):
        scanner.lose(b"GSI", replies=True)
        scanner.state.volume = volume
        await scanner.poll()
        assert (scanner.values["volume"], scanner.device.health.errors) == (volume, 0)


@pytest.mark.parametrize("errors", ["ng", "silent"])
async def test_pushes_that_are_refused_are_mentioned_once(start, caplog, errors):
    scanner = await start({"pushes": False, "errors": errors}, moment=0.1)
    await until(lambda: "between polls" in caplog.text)
    await scanner.polls(5)
    assert caplog.text.count("between polls") == 1


async def test_a_hold_that_lands_on_another_channel_has_failed(start, monkeypatch):
    monkeypatch.setattr(dialogue, "SHOW_SECONDS", 0)
    scanner = await start(polled=False)
    scanner.play("call 1201")

    def move_on(data):
        if data.startswith(b"HLD"):
            scanner.play("call 1305")
        return data

    scanner.server.outbound = move_on
    assert (await scanner.command("hold", "ON")).status == "failed"
