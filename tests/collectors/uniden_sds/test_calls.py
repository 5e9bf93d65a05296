import pytest

from collectors.uniden_sds.calls import Call, Calls, Counters
from collectors.uniden_sds.catalogue import AIRTIME, CALLS
from tests.support.waiting import until


def heard(*sightings):
    """Each sighting is a time, and a call or None."""
    events, counters = [], Counters({})
    calls = Calls(lambda kind, **fields: events.append((kind, fields["unit_id"], fields.get("duration"))), counters)
    for now, call in sightings:
        calls.see({0: call} if call else {}, now, longest_gap=15)
    return events, (counters.readings[CALLS], counters.readings[AIRTIME])


def test_ids_that_come_late_and_go_early_make_one_call():
    assert heard((1, Call()), (1.5, Call("9")), (2, Call("9", "70")), (3, Call("9")), (3.5, None)) == (
        [("call_start", None, None), ("call_end", "70", 2.5)],
        (1, 2.5),
    )


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        (Call("9", "70"), Call("9", "71"), 2),
        (Call("9"), Call("10"), 2),
        (Call("9", system_name="A"), Call("9", system_name="B"), 2),
        (Call(frequency=1), Call(frequency=2), 2),
        (Call("9", frequency=1), Call("9", frequency=2), 1),
    ],
)
def test_what_tells_two_calls_apart(first, second, count):
    assert heard((0, first), (2, second), (5, None))[1] == (count, 5)


def test_time_out_of_sight_is_not_airtime():
    assert heard((0, Call("9")), (2, Call("9")), (60, None))[1] == (1, 2)


@pytest.mark.parametrize("link", ["udp", "pty"])
async def test_pushes_alone_give_one_start_and_one_end(start, link):
    scanner = await start(link=link, polled=False, push_interval=0.1, talkgroups=[1201, "01305"])
    scanner.play("call 1201")
    await scanner.shows(receiving=True, talkgroup="1201", unit_id=None)
    scanner.play("unit 7001")
    await scanner.shows(unit_id="7001")
    scanner.play("end_call")
    values = await scanner.shows(receiving=False, talkgroup=None, unit_id=None)
    await until(lambda: scanner.events("call_end"))
    began, ended = scanner.events("call_start", "call_end")
    assert (began["event_type"], began["channel_name"], began.get("unit_id")) == ("call_start", "Fire Dispatch", None)
    assert (ended["talkgroup"], ended["unit_id"], ended["frequency"]) == ("1201", "7001", 851_262_500)
    assert (values["calls"], values["1201_calls"], values["1305_calls"]) == (1, 1, 0)
    assert values["airtime"] == values["1201_airtime"] == ended["duration"]
    assert scanner.device.health.polls == 2


async def test_without_pushes_polls_see_the_calls(start):
    scanner = await start({"pushes": False}, polled=False, push_interval=0.1, moment=10)
    for line in ("call 1202 7", "end_call"):
        scanner.play(line)
        await scanner.poll()
    assert [event["event_type"] for event in scanner.events("call_start", "call_end")] == ["call_start", "call_end"]
    assert scanner.requests.count("PSI,100") == 1
    assert scanner.device.health.errors == 0


async def test_a_call_ends_when_the_cable_is_pulled(start):
    scanner = await start(link="pty")
    scanner.play("call 1201 7001")
    await scanner.shows(receiving=True)
    await scanner.server.stop()
    await until(lambda: scanner.events("call_end"))
    assert (scanner.device.up, scanner.values) == (False, {})
    scanner.play("end_call")
    await scanner.server.start()
    await scanner.shows(receiving=False, calls=1)
