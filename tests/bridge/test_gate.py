import asyncio
import time

import pytest

from bridge.commands import Command
from tests.support.waiting import until


@pytest.fixture
async def beacon(site):
    allowed = ["level", "pattern", "transmitting", "greeting", "charge"]
    return await site.add(interval=60, timeout=30, allow=allowed, limits={"level": {"max": 110}})


def submit(site, *values, **more):
    return [site.bridge.gate.submit(Command("dev", "level", value, "test", **more)) for value in values]


async def test_what_people_send_is_taken(site, beacon):
    await site.start()
    for control, given, expected in [
        *[("level", form, 100) for form in (100, 100.0, "100", "100.0", " 100 ", "100\n", "1e2", "+100")],
        *[("transmitting", form, True) for form in ("ON", "true", "1", True, 1)],
        *[("transmitting", form, False) for form in ("Off", False, 0)],
        ("pattern", "FAST", "fast"),
        ("charge", "12.5", 12.5),
    ]:
        result = await beacon.command(control, given)
        assert (result.status, result.value, beacon.simulator.writes[-1]) == ("ok", expected, (control, str(expected)))


async def test_refusals_name_their_reason_and_send_nothing(site, beacon):
    await site.start()
    for control, given, reason in [
        ("reset", "PRESS", "not allowed"),
        ("levl", 5, "did you mean level"),
        ("level", 111, "takes 1 to 110 W"),
        ("level", 0, "takes 1 to 110 W"),
        ("level", 10**400, "out of range"),
        ("level", "nan", "finite"),
        ("level", float("inf"), "finite"),
        ("level", "1e999", "finite"),
        ("level", 5.5, "whole number"),
        ("level", True, "takes a number"),
        ("level", "1_0", "takes a number"),
        ("level", "\u0665", "takes a number"),
        ("level", [5], "not a list"),
        ("level", None, "needs a value"),
        ("charge", 1.25, "at most 1 decimals"),
        ("transmitting", 2, "ON or OFF"),
        ("pattern", "other", "not a choice"),
        ("greeting", "hi\rSET level 250", "control characters"),
        ("greeting", "hi;there", "such as 'hello'"),
    ]:
        result = await beacon.command(control, given)
        assert (result.status, reason in result.error) == ("refused", True), result
    assert "expired" in (await beacon.command("level", 5, expires=time.time() - 1)).error
    assert beacon.wire == b"GET\r"


async def test_nothing_is_allowed_by_default(site):
    beacon = await site.add()
    await site.start()
    assert "not allowed" in (await beacon.command("level", 5)).error


async def test_command_for_a_device_that_is_down_is_refused(site, beacon):
    await beacon.server.stop()
    await site.start(up=False)
    assert (await beacon.command("level", 5)).error == "dev is down"


async def test_every_command_is_an_event_with_source_values_and_outcome(site, beacon):
    bridge = await site.start()
    await beacon.command("level", "7", id="a")
    beacon.simulator.refusal = "too hot"
    assert (await beacon.command("level", 8)).payload() == {
        "id": None,
        "control": "level",
        "status": "failed",
        "value": None,
        "error": "too hot",
    }
    await bridge.gate.submit(Command("nobody", "level", 1, "test"))
    await bridge.journal.flush()
    assert [(event.device, event.fields) for event in bridge.journal.recent] == [
        (
            "dev",
            {
                "id": "a",
                "control": "level",
                "source": "test",
                "requested": "7",
                "before": 5,
                "value": 7,
                "status": "ok",
            },
        ),
        (
            "dev",
            {
                "control": "level",
                "source": "test",
                "requested": "8",
                "before": 7,
                "status": "failed",
                "error": "too hot",
            },
        ),
        (
            "bridge",
            {
                "control": "level",
                "source": "test",
                "requested": "1",
                "target": "nobody",
                "status": "refused",
                "error": "unknown device nobody",
            },
        ),
    ]


async def test_repeated_id_writes_once_and_gets_the_first_result(site, beacon):
    await site.start()
    results = await asyncio.gather(*submit(site, 7, 7, id="once"))
    results.append(await beacon.command("level", 9, id="once"))
    assert [result.value for result in results] == [7, 7, 7]
    assert beacon.simulator.writes == [("level", "7")]


async def test_unanswered_write_is_unknown_and_never_sent_again(site, beacon):
    await site.start()
    beacon.deaf = True
    first, second = submit(site, 7, 8)
    await until(lambda: b"SET" in beacon.wire)
    beacon.server.drop_clients()
    beacon.deaf = False
    assert ((await first).status, (await second).status) == ("unknown", "refused")
    await until(lambda: beacon.device.up)
    assert beacon.wire.count(b"SET") == 1


async def test_command_that_waited_too_long_is_refused_not_sent_late(site, beacon):
    await site.start()
    held = []
    beacon.server.outbound = lambda data: held.append(data) or b""
    (first,), (second,) = submit(site, 7), submit(site, 8, expires=time.time() + 1)
    assert (await second).status == "refused"
    beacon.server.outbound = bytes
    beacon.simulator.send((await until(lambda: held))[0])
    assert (await first).status == "ok"
    assert beacon.simulator.writes == [("level", "7")]


async def test_queue_is_bounded_and_keeps_its_order(site, beacon):
    await site.start(commands={"queue": 3})
    results = await asyncio.gather(*submit(site, 1, 2, 3, 4))
    assert [result.value for result in results] == [1, 2, 3, None]
    assert "queue is full" in results[3].error


async def test_rate_limit_counts_no_refusal(site, beacon):
    await site.start(commands={"rate": 1})
    results = await asyncio.gather(*submit(site, *[999] * 50, 1, 2, 3))
    assert [result.value for result in results[50:]] == [1, 2, None]
    assert "rate limit" in results[-1].error


async def test_dragged_slider_is_within_the_default_limits(site, beacon):
    await site.start()
    assert {result.status for result in await asyncio.gather(*submit(site, *range(1, 51)))} == {"ok"}


async def test_command_goes_ahead_of_a_waiting_poll(site, beacon):
    await site.start()
    runner = site.bridge.runners["dev"]
    async with runner.turns.take():
        runner.poll_soon()
        await until(lambda: beacon.device.health.polling)
        (result,) = submit(site, 7)
        await until(lambda: runner.turns._waiting[0])
    await result
    await until(lambda: len(beacon.heard) == 3)
    assert beacon.heard == [b"GET\r", b"SET level 7\r", b"GET\r"]


async def test_control_that_is_withdrawn_while_its_command_still_reads_is_not_written(site, beacon):
    await site.start()
    collector = site.bridge.runners["dev"].collector
    write, reading, has_read = collector.execute, asyncio.Event(), asyncio.Event()

    async def read_first(control, value):
        reading.set()
        await has_read.wait()
        return await write(control, value)

    collector.execute = read_first
    (outcome,) = submit(site, 100)
    await reading.wait()
    beacon.settings["allow"] = ["pattern"]
    del beacon.settings["limits"]
    await site.reload()
    has_read.set()
    result = await outcome
    assert (result.status, beacon.simulator.writes) == ("refused", [])
    assert "a reload changed what is allowed" in result.error
