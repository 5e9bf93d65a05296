"""A radio that differs from the manual: stray bytes, unknown notifications and refused commands."""

import pytest
from ruamel.yaml import YAML

from collectors.gme_cm.codec import Decoder, Report
from tests.support.programs import RADIOBRIDGE, run
from tests.support.waiting import until

CALL = b'+WGCS: 1\r\n+CLIP: "300",185,,,"Truck 8",0\r\n+WGCS: 4\r\n'


def notices(caplog):
    return [record.getMessage() for record in caplog.records if "the radio " in record.getMessage()]


@pytest.mark.parametrize("options", [{}, {"echo": True}])
async def test_poll_reads_a_radio_whose_port_opens_with_a_nul(site, options):
    radio = await site.add("gme_cm", link="pty", options={"stray_byte": True, **options})
    status, output = await run(RADIOBRIDGE, "poll", "gme_cm", radio.server.url)
    assert (status, "CM60-U25" in output, "-87" in output) == (0, True, True), output


@pytest.mark.parametrize("stubborn", [False, True])
@pytest.mark.parametrize("direction", ["outbound", "inbound"])
async def test_stray_byte_at_any_place_costs_the_first_poll_nothing(start, site, stubborn, direction, caplog):
    radio = await start({"stubborn": stubborn}, polled=False)
    runner, truth, said = site.bridge.runners["dev"], (dict(radio.values), radio.device.identity), notices(caplog)
    place = left = 0

    def insert(data):
        nonlocal left
        at, left = left, left - len(data)
        return data[:at] + (b"\0" if place % 2 else b"\xff") + data[at:] if 0 <= at < len(data) else data

    setattr(radio.server, direction, insert)
    while left <= 0:
        left = place
        await runner.collector.setup()
        await runner.read_device()
        assert (radio.values, radio.device.identity) == truth, place
        place += 3
    assert (radio.events(), notices(caplog)) == ([], said)


@pytest.mark.parametrize("line", [b"+WGEMR: 1,0", b"+WGECS: 1", b"+CMTI: 2,0,777,0,0"])
@pytest.mark.parametrize("stray", [b"\0", b"\xff", b"\x11\xc3\xa9"])
def test_stray_bytes_anywhere_neither_hide_an_emergency_nor_change_its_unit(line, stray):
    (whole,) = Decoder().feed(line + b"\r\n")
    for at in range(len(line) + 1):
        report = Decoder().feed(line[:at] + stray + line[at:] + b"\r\n")[-1]
        assert report in (whole, Report("CMTI", (2, 0, ""))), at


@pytest.mark.parametrize(
    ("lines", "alarm"),
    [
        (b"+WGEMR: 1,0,7\r\n", "emergency:521"),
        (b"+WGEMR: 1,\xff\r\n", "emergency:521"),
        (b'"+WGEMR: 1,0\r\n', "emergency:521"),
        (b"+WGEMR: 1,0\xff\xff+WGBSY: 1\r\n", "emergency:521"),
        (b"+CMTI: 2,0,7\xff7,0,0\r\n", "emergency"),
        (CALL + b"\0\r\n+WGXYZ: 12\r\n+WGECS: 1\r\n", "emergency:300"),
        (CALL + b'+WGECS: 1\r\n+CLIP: "4\xff2",185,,,"",0\r\n', "emergency"),
        (CALL + b'+WGECS: 1\r\n+C\xffIP: "412",185,,,"",0\r\n', "emergency"),
        # Another caller's line, with damage that is plain text.
        (CALL + b'+CLIQ: "412",185,,,"",0\r\n+WGECS: 1\r\n', "emergency"),
        (CALL + b'CLIP: "412",185,,,"",0\r\n+WGECS: 1\r\n', "emergency"),
        (CALL + b'12",185,,,"",0\r\n+WGECS: 1\r\n', "emergency"),
        # The end of the line before it was lost.
        (b'+CLIP: "412",185,,,"",0+WGEMR: 1,0\r\n', "emergency:521"),
        (CALL + b'+CLIP: "412",185,,,"Tru+WGECS: 1\r\n', "emergency"),
        (b'+WGCHS: 2,2,"Fire"+CMTI: 2,0,77,0,0\r\n', "emergency"),
    ],
)
async def test_damaged_emergency_is_raised_and_names_a_unit_only_if_that_is_sure(start, lines, alarm):
    radio = await start({"notification_only": True}, polled=False)
    radio.simulator.send(lines)
    await until(lambda: radio.alarms)
    assert list(radio.alarms) == [alarm]


async def test_answering_an_emergency_call_does_not_put_this_radio_in_emergency(start):
    radio = await start(polled=False)
    radio.simulator.send(b"+WGECS: 1\r\n" + CALL + b"+WGCS: 0\r\n+WGECS: 0\r\n+WGCS: 2\r\n+WGECS: 1\r\n")
    await until(lambda: len(radio.events("emergency")) == 2)
    assert list(radio.alarms) == ["emergency:300", "emergency"]


@pytest.mark.parametrize("options", [{}, {"notification_only": True}, {"stubborn": True}])
@pytest.mark.parametrize("line", [b"+WGXYZ: 12", b"+WGEMS: 0", b"RING", b"\xff\xfe"])
async def test_nothing_unknown_ends_an_emergency(start, site, options, line):
    radio = await start(options, polled=False)
    radio.simulator.play("emergency")
    radio.simulator.play("emergency_call")
    await until(lambda: radio.values.get("emergency_call"))
    radio.server.outbound = lambda data: line + b"\r\n" + data if b"OK" in data or b"ERROR" in data else data
    await site.bridge.runners["dev"].read_device()
    assert (radio.values.get("emergency"), radio.values.get("emergency_call")) == (True, True)


@pytest.mark.parametrize("line", [b"+WGXYZ: 12", b"+WGXYZ", b'+WGXYZ: "a, b",\xe9'])
async def test_unknown_notification_in_every_reply_costs_nothing_and_is_mentioned_once(start, site, line, caplog):
    radio = await start({"notification_only": True}, polled=False)
    radio.simulator.play("ignition on")
    await until(lambda: radio.values.get("ignition"))
    truth = dict(radio.values)
    radio.heard.clear()
    radio.server.outbound = lambda data: line + b"\r\n" + data
    await site.bridge.runners["dev"].read_device()
    assert (radio.values, radio.wire.count(b"\r")) == (truth, 4)
    assert caplog.text.count("+WGXYZ, which its manual does not list") == 1


@pytest.mark.parametrize("errors", ["error", "ceer", "both"])
@pytest.mark.parametrize("refused", ["GMI", "GMM"])
async def test_radio_that_refuses_one_of_its_signatures_is_read(start, site, refused, errors):
    radio = await start({"unsupported": [refused, "GHT"], "errors": errors}, polled=False)
    for _ in range(8):
        await site.bridge.runners["dev"].read_device()
    assert (radio.values["rssi"], "model" in radio.device.identity) == (-87, refused == "GMI")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, []),
        ({"model": "cm40"}, ["+CGREG, so registration, call_state, emergency_call, data_registration are missing, as"]),
        (
            {"unsupported": ["WGSCTR", "GSN"]},
            ["AT+WGSCTR=1, so selcall events are missing", "serial number is missing"],
        ),
        (
            {"unsupported": ["CSQ", "WGEMR"]},
            ["emergency is missing until the radio notifies", "+CSQ, so rssi is missing"],
        ),
    ],
)
async def test_what_is_refused_is_said_once_with_what_is_missing(start, options, said, caplog):
    radio = await start(options, interval=0.02)
    radio.simulator.play("select 3")
    radio.simulator.play("reboot")
    await radio.polls(10)
    assert len(notices(caplog)) == len(said)
    assert [part for part, notice in zip(said, notices(caplog), strict=True) if part not in notice] == []


async def test_check_connect_says_what_was_refused_or_cannot_be_read(site):
    radio = await site.add("gme_cm", options={"unsupported": "GHT"})
    radio.server.outbound = lambda data: data.replace(b"25, 25", b"high")
    YAML().dump(site.config, site.folder / "site.yaml")
    status, output = await run(RADIOBRIDGE, "check", "-c", site.folder / "site.yaml", "--connect")
    assert status == 0
    assert "dev: the radio refuses to be asked for +GHT, so head_type is missing" in output
    assert "cannot be read for +WGTXPWR, so channel_power, power_limit, selected_power are missing" in output
