"""The promises about events and alarms. Each yields its breaches, and returns what it has checked."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf

from tests.soak.configs import TOLD
from tests.soak.owed import due, owed, read_by, unacknowledged_until
from tests.soak.record import WITHIN

ON_THE_WAY = {"uplink", "inform_link", "disk", "config", "clock", "broker", "trapd", "hub"}


def _place(event):
    return event["epoch"], event["seq"]


def _alarm(event):
    return event["device"], event.get("alarm_id")


def _name(event):
    return " ".join(str(event.get(key, "")) for key in ("epoch", "seq", "device", "event_type", "alarm_id")).strip()


def _first_heard(heard, event_type):
    """When each unit's emergency first came in an event of this type."""
    return {
        event.get("unit_id"): at
        for at, event in reversed(heard)
        if event["event_type"] == event_type and event.get("alarm", event_type) == "emergency"
    }


def _tally(names):
    return ", ".join(f"{name} {count}" for name, count in sorted(Counter(names).items())) or "none"


def no_event_lost(record):
    calls, units = owed(record), _first_heard(record.published, "emergency")
    yield from (f"MQTT lacks the emergency of unit {unit}" for _, unit in calls if unit not in units)
    alarms = [event for event in record.committed if "alarm_id" in event and event.get("severity") in TOLD]
    for name, events, heard in (("MQTT", record.committed, record.published), ("snmptrapd", alarms, record.informed)):
        arrived = {_place(event) for _, event in heard}
        yield from (f"{name} lacks the event {_name(event)}" for event in events if _place(event) not in arrived)
    return f"{len(record.committed)} committed events; {len(calls)} of {len(record.emergencies)} emergencies were owed"


def no_event_out_of_order(record):
    """MQTT has all events in order. Informs keep the order of each alarm's own."""
    stored = {_place(event): event for event in record.committed}
    places = [_place(event) for _, event in record.published if _place(event) in stored]
    # An event that the link dropped comes late, and then those that overtook it must come again.
    firsts = [stored[place] for place in dict.fromkeys(places) if place not in record.dropped]
    rest = iter(places)
    if late := next((place for place in sorted(set(places), key=lambda p: p[1]) if place not in rest), None):
        yield f"MQTT never got seq {late[1]} in its turn"
    called = {unit: number for number, (_, unit) in enumerate(record.emergencies)}
    calls = (called.get(event.get("unit_id")) for event in firsts if event["event_type"] == "emergency")
    series = defaultdict(list)
    series["MQTT got seq"] = [event["seq"] for event in firsts]
    series["MQTT got call"] = [number for number in calls if number is not None]
    # A receiver that starts between two informs misses the first, and then the second must come again behind it.
    informed = [(at, _place(event)) for at, event in record.informed if _place(event) in stored]
    turns = {place: turn for turn, (_, place) in reversed(list(enumerate(informed)))}
    last_turns = {place: turn for turn, (_, place) in enumerate(informed)}
    by_alarm = defaultdict(list)
    for place in sorted(turns, key=turns.get):
        by_alarm[_alarm(stored[place])].append(place)
    for (device, alarm), heard in by_alarm.items():
        for a, b in pairwise(heard):
            at = informed[turns[a]][0]
            if b[1] < a[1] and not (last_turns[a] > turns[b] and record.faults_on({"trapd"}, at - 1, at)):
                yield f"of {alarm} on {device}, snmptrapd got seq {b[1]} after {a[1]}"
    for what, numbers in series.items():
        yield from (f"{what} {b} after {a}" for a, b in pairwise(numbers) if b < a)
    repeats = sum(len(heard) - len({_place(e) for _, e in heard}) for heard in (record.published, record.informed))
    return f"{len(record.published)} publications and {len(record.informed)} informs, {repeats} of them repeats"


def emergency_within_5_s(record):
    """At each destination, from the call or else from when that destination was reachable again."""
    calls, lines = owed(record), []
    for name, heard in record.announced.items():
        arrivals, waits, under, after = _first_heard(heard, "alarm_raised"), [], [], []
        for called, unit in calls:
            (by, outages), arrived = due(record, name, read_by(record, called)), arrivals.get(unit, inf)
            if arrived > by:
                came = "never came" if arrived == inf else f"came after {arrived - called:.1f} s"
                call = f"unit {unit}, which called at {called - record.start:.1f} s,"
                yield f"{name}: {call} was due in {by - called:.1f} s and {came}"
            after += {fault.name for fault in outages}
            if not outages:
                waits.append(arrived - called)
                under += {fault.name for fault in record.faults_on(ON_THE_WAY, called, min(arrived, by))}
        slowest = max(waits, default=0)
        lines.append(f"{name}: {len(waits)} from the call, the slowest in {slowest:.1f} s; under {_tally(under)}")
        lines.append(f"{name}: {len(calls) - len(waits)} from the end of an outage; after {_tally(after)}")
    lines.append((yield from _at_new_addresses(record, calls)))
    return "\n".join([f"{len(calls)} emergencies", *lines])


def _at_new_addresses(record, calls):
    """A target is owed the emergencies from before its time too, if they are still unacknowledged."""
    until, older, newer = unacknowledged_until(record), 0, 0
    for move in (fault for fault in record.faults if fault.kind == "readdress"):
        arrivals = _first_heard([heard for heard in record.spare_informed if heard.time >= move.start], "alarm_raised")
        for called, unit in calls:
            by = max(move.start, read_by(record, called)) + WITHIN
            if by <= min(move.end, until.get(unit, 0)) and not record.faults_on({"bridge"}, move.start, by):
                older, newer = older + (called < move.start), newer + (called >= move.start)
                if arrivals.get(unit, inf) > by:
                    yield f"the new address at {move.start - record.start:.1f} s was not told of unit {unit} in time"
    return f"a new address: {older} from before the change, {newer} from after it"


def _left_raised(heard):
    """The last raise of each alarm that no clear has followed, as a manager that goes by the id would have them."""
    raised = {}
    for _, event in heard:
        if event["event_type"] == "alarm_raised":
            raised[_alarm(event)] = event
        elif event["event_type"] == "alarm_cleared":
            raised.pop(_alarm(event), None)
    return raised.values()


def each_raise_has_its_clear(record):
    """Every emergency has been acknowledged by the end. Any other alarm may still be active.

    A site cannot clear what it has lost, which is the end of an epoch that a restore or a kill took. A hub must.
    """
    last_stored = {event["epoch"]: event["seq"] for event in record.committed}
    lost = 0
    for name, bridge, heard in (
        ("MQTT", "site", record.urgent + record.published),
        ("snmptrapd", "site", record.informed),
        ("the hub's snmptrapd", "hub", record.hub_informed),
    ):
        for event in _left_raised(heard):
            if bridge == "site" and event["seq"] > last_stored.get(event["epoch"], 0):
                lost += 1
            elif event["alarm"] == "emergency" or _alarm(event) not in record.active[bridge]:
                yield f"{name} has no clear after {_name(event)}"
    everywhere = (*record.published, *record.informed, *record.hub_informed)
    raises = sum(event["event_type"] == "alarm_raised" for _, event in everywhere)
    return f"{raises} raises at three destinations; {lost} stay, of alarms that the site lost"


def no_emergency_ends_unseen(record):
    """Only an acknowledgement clears one."""
    acknowledged, clears = set(), 0
    for event in (event for event in record.committed if event.get("alarm") == "emergency"):
        if event["event_type"] == "alarm_acknowledged":
            acknowledged.add((_alarm(event), event["since"]))
        elif event["event_type"] == "alarm_cleared":
            clears += 1
            if (_alarm(event), event["since"]) not in acknowledged:
                yield f"nobody acknowledged before {_name(event)}"
    return f"{clears} clears, across {sum(f.target == 'config' for f in record.faults)} edits of the config"


def no_number_used_twice(record):
    """Whatever has the same epoch and seq agrees, in the journal and at every destination."""
    known = {}
    heard = (*record.published, *record.urgent, *record.informed, *record.hub_informed, *record.spare_informed)
    for event in (*record.committed, *(event for _, event in heard)):
        first = known.setdefault(_place(event), {})
        if differing := [key for key in event if first.setdefault(key, event[key]) != event[key]]:
            yield f"{_name(first)} came again with another {', '.join(differing)}"
    epochs = Counter(seq for _, seq in {_place(event) for _, event in record.published})
    return f"{len(known)} pairs; the site used {sum(count > 1 for count in epochs.values())} seqs in several epochs"
