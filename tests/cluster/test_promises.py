"""Each promise of the cluster run can be broken."""

import pytest

from tests.cluster.promises import PROMISES
from tests.cluster.record import Call, Outage, Record
from tests.soak.record import Heard

CALL = Call(100, "north", "7")
DOWN = ("north.bridge", "site_down")


def inform(at, alarm=CALL.alarm, event_type="alarm_raised", seq=1):
    return Heard(at, {"device": alarm[0], "alarm_id": alarm[1], "event_type": event_type, "epoch": "e", "seq": seq})


@pytest.mark.parametrize(
    ("informs", "more", "broken"),
    [
        ([inform(101), inform(120)], {}, None),
        ([], {}, "each_is_announced_once"),
        ([inform(101), inform(102, seq=2)], {}, "each_is_announced_once"),
        ([inform(111)], {}, "none_is_late"),
        ([inform(125)], {"kills": [Outage("noc", 101, 120)]}, None),
        ([inform(119)], {"kills": [Outage("noc", 99, 120)]}, None),
        ([inform(131)], {"kills": [Outage("noc", 101, 120)]}, "none_is_late"),
        ([inform(125)], {"kills": [Outage("noc", 111, 120)]}, "none_is_late"),
        ([inform(125)], {"kills": [Outage("a node", 101, 120)]}, "none_is_late"),
        ([inform(101)], {"acknowledged": [CALL], "listed": {"noc": set()}}, "only_the_acknowledged_clear"),
        ([inform(101)], {"listed": {"noc": set()}}, "only_the_acknowledged_clear"),
        ([inform(101), inform(102, event_type="alarm_cleared", seq=2)], {}, "only_the_acknowledged_clear"),
        ([inform(101), inform(150, DOWN, seq=2)], {"stop": Outage("north", 130, 160)}, None),
        ([inform(101), inform(120, DOWN, seq=2)], {"stop": Outage("north", 130, 160)}, "no_false_alarm"),
        ([inform(101), inform(150, DOWN, seq=2)], {"stop": Outage("south", 130, 160)}, "no_false_alarm"),
        ([inform(101)], {"logs": {"noc": "Traceback (most recent call last):"}}, "no_traceback"),
    ],
)
def test_a_record_breaks_only_its_own_promise(informs, more, broken):
    record = Record(**{"calls": [CALL], "heard": {"noc": informs}, "listed": {"noc": {CALL.alarm}}, **more})
    assert [promise.__name__ for promise in PROMISES if list(promise(record))] == ([broken] if broken else [])
