"""The order of one destination's alarm messages, on a clock that the test moves."""

import random
import time

import pytest

from bridge.delivery import queue as queue_module
from bridge.delivery.pace import Pace
from bridge.delivery.queue import Parcel, Queue
from bridge.journal.event import Event


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def parcel(seq, unit, kind="raised", severity="minor"):
    return Parcel(Event("e", seq, 0, "dev", f"alarm_{kind}", {"alarm_id": f"a:{unit}", "severity": severity}))


def seqs(queue, room=4):
    return [each.event.seq for each in queue.due(lambda: len(queue.flying) < room)]


def test_critical_goes_first_and_a_new_one_needs_no_room(clock):
    queue = Queue(lambda: 2)
    for seq in range(1, 10):
        queue.add(parcel(seq, seq, severity="critical" if seq > 7 else "minor"))
    assert seqs(queue) == [8, 9, 1, 2]
    queue.add(parcel(10, 10, severity="critical"), fresh=True)
    assert seqs(queue) == [10]


def test_new_call_takes_its_alarms_earlier_messages_along_in_order(clock):
    queue = Queue(lambda: 2)
    for seq, kind in enumerate(("raised", "acknowledged", "cleared"), 1):
        queue.add(parcel(seq, 7, kind, "critical"))
    assert seqs(queue) == [1]
    queue.add(parcel(4, 7, severity="critical"), fresh=True)
    assert seqs(queue) == [2, 3, 4]


def test_new_call_does_not_overtake_its_alarms_clear_that_may_be_lost(clock):
    queue = Queue(lambda: 2)
    queue.add(parcel(1, 7, "cleared", "critical"))
    assert seqs(queue) == [1]
    clock[0] += 1
    queue.add(parcel(2, 7, severity="critical"), fresh=True)
    assert seqs(queue) == [1, 2]


def test_alarm_that_flapped_through_an_outage_fills_the_window_in_order(clock):
    queue = Queue(lambda: 2)
    for seq in range(200):
        queue.add(parcel(seq, 7))
    assert seqs(queue, room=10) == list(range(10))
    queue.answered(next(iter(queue.flying)))
    assert seqs(queue, room=10) == [10]


def test_receiver_that_is_away_for_a_day_is_sent_little(clock):
    queue, sent = Queue(lambda: 2), 0
    for seq in range(500):
        queue.add(parcel(seq, seq))
    while clock[0] < 86400:
        sent += len(seqs(queue))
        clock[0] = max(queue.next_due(), clock[0] + 0.001)
    assert sent < 500 + 4 * 86400 / queue_module.LONGEST_WAIT


@pytest.mark.parametrize("seed", range(60))
def test_whatever_is_lost_each_message_is_heard_and_each_alarm_ends_on_its_last(clock, seed):
    chance, queue = random.Random(seed), Queue(lambda: 1)
    made, heard, delivered, answers = [], [], [], []
    for step in range(4000):
        if step % 100 == 0:
            lost_out, lost_back = (chance.choice((0, 0, 0.3, 1)) if step < 1000 else 0 for _ in range(2))
        if step < 1000 and chance.random() < 0.15:
            unit = chance.randrange(6)
            new = parcel(len(made), unit, chance.choice(("raised", "cleared")), "critical" if unit < 3 else "minor")
            made.append(new.event)
            queue.add(new, fresh=new.event.critical and new.event.type == "alarm_raised")
        for each in answers:
            delivered += [done.event for done in queue.answered(each)]
        arrived = [each for each in queue.due(lambda: len(queue.flying) < 8) if chance.random() >= lost_out]
        heard += [each.event for each in arrived]
        answers = [each for each in arrived if chance.random() >= lost_back]
        clock[0] += 0.1

    def by_alarm(events):
        return {key: [e.seq for e in events if e.fields["alarm_id"] == key] for key in {f"a:{n}" for n in range(6)}}

    assert not queue
    assert by_alarm(delivered) == by_alarm(made)
    assert {event.seq for event in heard} == {event.seq for event in made}
    assert {key: its[-1:] for key, its in by_alarm(heard).items()} == {k: its[-1:] for k, its in by_alarm(made).items()}


@pytest.mark.parametrize(("round_trip", "bytes_a_second"), [(0.2, 32_000), (0.6, 125_000), (0.05, 8000)])
def test_pace_fills_a_link_and_makes_no_long_queue(clock, round_trip, bytes_a_second):
    pace, size, flying, free_at, waits = Pace(), 250, [], 0, []
    while clock[0] < 60:
        while len(flying) * size < pace.window:
            free_at = max(free_at, clock[0]) + size / bytes_a_second
            flying.append((clock[0], free_at + round_trip))
        sent_at, clock[0] = flying[0]
        pace.answered(size, clock[0] - sent_at, len(flying) * size)
        del flying[0]
        if clock[0] > 30:
            waits.append(clock[0] - sent_at - round_trip)
    assert len(waits) * size / 30 > 0.95 * bytes_a_second
    assert max(waits) < 0.3
