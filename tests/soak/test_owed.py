import pytest

from tests.soak.owed import due
from tests.soak.record import Fault, Record

STALL = Fault("broker", "stall", 20, 25)


@pytest.mark.parametrize(
    ("destination", "faults", "called", "by"),
    [
        ("urgent", [STALL], 14, 19),
        ("urgent", [STALL], 16, 42),  # the outage began before its time was up
        ("urgent", [STALL], 36, 42),
        ("urgent", [STALL], 38, 43),
        ("urgent", [Fault("bridge", "kill", 41, 50), STALL], 22, 55),
        ("snmptrapd", [STALL], 22, 27),
        ("the hub's snmptrapd", [STALL], 22, 42),
        ("urgent", [Fault("uplink", "swallow_pubacks", 20, 25), Fault("disk", "hang", 20, 25)], 22, 27),
    ],
)
def test_only_an_outage_of_its_own_way_gives_an_emergency_more_time(destination, faults, called, by):
    assert due(Record({}, None, faults=faults), destination, called)[0] == by
