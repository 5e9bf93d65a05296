import logging

import pytest

from tests.support.waiting import until

LINKS = ["tcp", "telnet", "udp", "pty"]


@pytest.mark.parametrize("link", LINKS)
async def test_device_goes_down_when_unplugged_and_comes_back_by_itself(site, link):
    beacon = await site.add(link=link)
    await site.start()
    assert beacon.values["case_temperature"] == 41.5
    assert beacon.device.identity["serial_number"] == "0042"

    await beacon.server.stop()
    await until(lambda: "device_down" in beacon.alarms)
    assert (beacon.device.up, beacon.values) == (False, {})

    await beacon.server.start()
    await until(lambda: beacon.device.up)
    assert beacon.values["rssi"] == -87
    assert beacon.alarms == {}
    assert beacon.device.health.reconnects >= 1


async def test_connecting_does_not_make_a_device_up(site):
    beacon = await site.add(timeout=0.05)
    beacon.deaf = True
    await site.start(up=False)
    await beacon.polls()
    assert beacon.heard
    assert not beacon.device.up
    assert "no reply to GET in 0.05 s on tcp://" in beacon.device.health.last_error


async def test_third_failed_poll_in_a_row_takes_the_device_down(site):
    beacon = await site.add(link="pty", timeout=0.3)
    await site.start()
    seen = {}

    def note():
        seen.setdefault(beacon.device.health.errors, beacon.device.up)
        return 3 in seen

    beacon.deaf = True
    await until(note)
    assert [seen[1], seen[2], seen[3]] == [True, True, False]


async def test_lasting_failure_is_logged_once(site, caplog):
    beacon = await site.add(interval=0.02)
    await beacon.server.stop()
    with caplog.at_level(logging.DEBUG, "bridge"):
        await site.start(up=False)
        await until(lambda: caplog.text.count("cannot open") > 5)
    assert [record.levelname for record in caplog.records if record.levelno > logging.INFO] == ["WARNING"]


async def test_value_that_is_not_refreshed_goes_absent_while_the_rest_stay(site):
    beacon = await site.add()
    await site.start()
    del beacon.simulator.values["rssi"]
    await until(lambda: "rssi" not in beacon.values and "level" in beacon.values)
    assert beacon.device.up


async def test_polls_of_a_slow_device_never_overlap_and_delay_no_other(site):
    slow = await site.add(device_id="slow", interval=0.02, timeout=60)
    quick = await site.add(device_id="quick", interval=0.02)
    slow.deaf = True
    await site.start(up=False)
    await quick.polls(10)
    assert slow.wire == b"GET\r"
    assert slow.device.health.missed > 0


async def test_late_reply_is_not_taken_for_the_next_request(site):
    beacon = await site.add(interval=60, timeout=1, allow=["level"])
    await site.start()
    held = []
    beacon.server.outbound = lambda data: held.append(data) or b""
    assert (await beacon.command("level", 7)).status == "unknown"
    beacon.server.outbound = bytes
    beacon.simulator.send(held[0])
    assert (await beacon.command("level", 9)).value == 9


async def test_babbling_device_is_slowed_but_loses_nothing(site):
    loud = await site.add(device_id="loud", interval=60)
    calm = await site.add(device_id="calm", interval=60)
    bridge = await site.start()
    loud.simulator.send(b"* ptt\t1\t\r" * 900)
    calm.simulator.announce("emergency", "300")
    await until(lambda: bridge.journal.counts["loud"]["ptt"] == 900)
    assert calm.events("emergency")[0]["seq"] < 600
