import pytest

from collectors.gme_cm import port as port_module
from collectors.gme_cm.codec import Report
from collectors.gme_cm.port import Port
from tests.support.waiting import until

LOOKALIKES = (
    b"+WGEMR: 1,0\r\nOK\r\n+WGPOW: 1\r\n+CREG: 8\r\nwe have NO CARRIER\r\nNO CARRIER\r\n+WGEMR: 1,0\r\nover\r\n"
)


@pytest.fixture
async def radio(start):
    """A radio that entered data mode between two requests, as it does when it answers a call."""
    radio = await start(track_frequency=True)

    def between_requests(data):
        if data.endswith(b"OK\r\n") and not radio.simulator.online:
            radio.simulator.online = True
            return data + b"\r\nCONNECT 9600\r\n"
        return data

    radio.server.outbound = between_requests
    await until(lambda: radio.values == {"data_mode": True})
    radio.server.outbound = bytes
    return radio


async def back_to_polling(radio):
    await until(lambda: radio.values.get("data_mode") is False and "rssi" in radio.values)
    assert radio.simulator.transmitted == b""


async def test_nothing_is_sent_or_believed_until_no_carrier(radio):
    radio.simulator.send(LOOKALIKES)
    await radio.polls(5)
    result = await radio.command("channel", 2)
    assert (result.status, "data mode" in result.error) == ("refused", True)
    assert radio.events("emergency", "restart") == []
    await until(lambda: radio.values == {"data_mode": True})
    radio.simulator.play("hang_up")
    radio.simulator.play("status 412 4")
    await back_to_polling(radio)
    await until(lambda: radio.events("status"))


async def test_emergency_that_began_in_data_mode_is_found_afterwards(radio):
    radio.simulator.play("emergency")
    radio.simulator.play("hang_up")
    await until(lambda: radio.events("emergency"))


async def test_reboot_ends_data_mode(radio):
    radio.simulator.play("reboot")
    await back_to_polling(radio)
    await until(lambda: radio.events("restart"))


@pytest.mark.parametrize("gap", ["link", "restart"])
async def test_data_mode_outlasts_the_link_and_the_bridge_but_is_not_shown_until_data_proves_it(radio, site, gap):
    if gap == "link":
        radio.server.drop_clients()
    else:
        await site.stop()
        await site.start(up=False)
    await until(lambda: "last seen in data mode" in radio.device.health.last_error and "device_down" in radio.alarms)
    await radio.polls(4)
    assert (radio.values, radio.device.health.reconnects) == ({}, gap == "link")
    radio.simulator.play("data hello")
    await until(lambda: radio.values == {"data_mode": True})
    radio.simulator.play("hang_up")
    await back_to_polling(radio)
    await site.stop()
    await site.start()


async def test_data_mode_is_on_disk_before_any_clean_stop(radio, site):
    await until(lambda: site.bridge.state.load("device-dev") == {"data_mode": True})


async def test_owner_can_set_a_time_after_which_silence_ends_data_mode(radio, site):
    radio.simulator.online = False
    radio.settings["data_mode_timeout"] = 0.1
    await site.reload()
    await back_to_polling(radio)


async def test_connect_in_place_of_a_reply_leaves_a_command_unknown_and_stops_all_else(start):
    radio = await start(polled=False)
    radio.server.inbound = lambda data: (radio.simulator.play("data_call") or b"") if b"=" in data else data
    assert (await radio.command("channel", 2)).status == "unknown"
    assert radio.values == {"data_mode": True}


class Clock:
    now = 1000

    def __call__(self):
        return self.now


@pytest.mark.parametrize("warning", [b"+CRING: ASYNC 176,12347,1\r\n", b"\r\nCONN", b"\r\nCONNECT 96"])
def test_sending_waits_a_moment_when_connect_may_be_next(warning):
    port = Port(data_mode=False, clock=(clock := Clock()))
    port.feed(warning)
    assert port.obstacle == "a data call is coming in"
    clock.now += 5
    assert port.obstacle == ""


def test_no_carrier_counts_only_after_the_guard_time_and_not_if_data_has_begun():
    port = Port(data_mode=True, clock=(clock := Clock()))
    port.feed(b"NO CARRIER\r\nabc")
    clock.now += 5
    assert port.release() is None
    port.feed(b"\r\nNO CARRIER\r\n+WGCS: 0\r\n")
    assert port.release() is None
    clock.now += 5
    assert port.release() == [Report("WGCS", (0,))]


def test_notifications_between_two_data_calls_are_kept():
    port = Port(data_mode=True)
    assert Report("WGEMR", (1, 0)) in port.feed(b"NO CARRIER\r\n+WGEMR: 1,0\r\nCONNECT\r\n")
    assert port.release(closing=True) is None


def test_data_call_that_stays_silent_past_the_radios_own_limit_is_in_doubt():
    port = Port(data_mode=False, clock=(clock := Clock()))
    port.feed(b"CONNECT\r\n")
    assert not port.in_doubt
    clock.now += port_module.IDLE_SECONDS + 1
    assert port.in_doubt
    assert port.obstacle


@pytest.mark.parametrize(("pause", "released"), [(5, []), (0, None)])
def test_no_carrier_needs_no_line_end_before_it_after_a_pause(pause, released):
    port = Port(data_mode=True, clock=(clock := Clock()))
    port.feed(b"HELLO")
    clock.now += pause
    port.feed(b"NO CARRIER\n\r")
    clock.now += 5
    assert port.release() == released


@pytest.mark.parametrize(
    "chatter", [b"+WGBSY: 1\r\n", b"\r\n+WGXYZ: 12\r\n", b"+WGBSX: 1\r\n", b"+NEW2\r\n", b"\0+WGBSY: 0\r\n"]
)
async def test_notifications_do_not_keep_a_data_call_alive_whose_end_was_missed(radio, site, chatter):
    radio.settings["data_mode_timeout"] = 0.3
    radio.simulator.play("hang_up off")
    await site.reload()
    radio.simulator.send(b"+WGEMR: 1,0\r\n")
    await until(lambda: radio.simulator.send(chatter) or ("rssi" in radio.values and radio.events("emergency")))
    assert list(radio.alarms) == ["emergency:521"]


@pytest.mark.parametrize("data", [b"hello\r\n", b"ATTENTION\r\n", b"GME\r\n", b"\x81", b"\0\r", b"+A: 1"])
def test_any_data_restarts_the_timeout(data):
    port = Port(data_mode=True, clock=(clock := Clock()))
    clock.now += 2
    port.feed(data)
    clock.now += 2
    assert port.release(patience=3) is None
    clock.now += 2
    assert port.release(patience=3) == []


@pytest.mark.parametrize(
    ("lines", "alarm"),
    [
        (b"+WGEMR: 1,0\r\n", "emergency:521"),
        (b"+WGEMR: 1,0\r\n\xfe\x81\x90\xfe\x81\r\n", "emergency:521"),
        (b'+WGCS: 1\r\n+CLIP: "300",185,,,"",0\r\n+WGECS: 1\r\n', "emergency:300"),
        (b"+CMTI: 2,0,77,0,0\r\n~\r\n", "emergency:77"),
        (b"\xc0\x02abc\xc0\xc0\x03+WGEMR: 1,0\xc0\xc0\x02more\r\ndata\r\n\xc0", "emergency:521"),
    ],
)
async def test_emergency_does_not_wait_for_the_end_of_data_mode(radio, lines, alarm):
    radio.simulator.send(lines)
    await until(lambda: radio.alarms)
    await radio.polls()
    assert (list(radio.alarms), radio.values["data_mode"], radio.simulator.transmitted) == ([alarm], True, b"")


def test_emergency_in_data_mode_is_not_put_down_to_an_earlier_caller():
    port = Port(data_mode=True, clock=(clock := Clock()))
    port.feed(b'+CLIP: "300",185,,,"",0\r\n')
    clock.now += 60
    port.feed(b"+WGECS: 1\r\n")
    clock.now += 5
    assert port.emergencies() == [Report("WGECS", (1,))]


@pytest.mark.parametrize(
    "end", [b"\0NO CARRIER\r\n", b"NO CAR\xffRIER\r\n", b"NO CARRIER\r\n\0", b"NO CARRIER\r\n+X: 1\r\n"]
)
async def test_stray_byte_or_unknown_notification_does_not_hide_the_end(radio, end):
    radio.simulator.play("hang_up off")
    radio.simulator.send(end)
    await back_to_polling(radio)


@pytest.mark.parametrize("line", [b"CONN\0ECT 9600", b"CONNECT 9600\xff", b"CO\xffNECT", b"xCONNECT"])
async def test_damaged_connect_still_stops_the_polls(start, line):
    radio = await start(polled=False)
    radio.simulator.send(line + b"\r\n")
    await until(lambda: radio.values == {"data_mode": True})


async def test_long_data_call_is_an_alarm_and_a_short_one_is_not(radio, site):
    await radio.polls()
    assert radio.alarms == {}
    radio.simulator.play("hang_up")
    await back_to_polling(radio)
    await site.reload(alarms={"stuck_in_data_mode": {"for": 0}})
    radio.simulator.play("data_call")
    await until(lambda: "stuck_in_data_mode" in radio.alarms)
    radio.simulator.play("hang_up")
    await until(lambda: not radio.alarms)


async def test_timeout_shorter_than_the_radios_own_gets_a_warning(site):
    await site.add("gme_cm", "short", data_mode_timeout="3s")
    await site.add("gme_cm", "long", data_mode_timeout="4m")
    (warning,) = site.build().warnings
    assert "short.data_mode_timeout" in warning
