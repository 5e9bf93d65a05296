"""Judges a run by its record. Each promise yields its breaches."""

from collections import defaultdict

LATEST = 10  # seconds from a decoder's line to a hub's inform
ABOUT_SITES = ("site_down", "site_gap", "site_rejected", "site_unheard")


def informs(record, hub, event_type):
    """For each alarm, when each event about it first came. An inform that is sent again is the same event."""
    first = defaultdict(dict)
    for at, event in record.heard[hub]:
        if event["event_type"] == event_type:
            first[event["device"], event["alarm_id"]].setdefault((event["epoch"], event["seq"]), at)
    return {alarm: list(times.values()) for alarm, times in first.items()}


def delays(record, hub):
    """Each call that the hub announced, how long that took, and whether the hub's own death came between.

    If it did, the time counts from the hub's return.
    """
    raised = informs(record, hub, "alarm_raised")
    for call in (call for call in record.calls if call.alarm in raised):
        at = raised[call.alarm][0]
        deaths = (kill for kill in record.kills if kill.name == hub and kill.start < min(at, call.time + LATEST))
        back = next((kill.end for kill in deaths if call.time < kill.end), None)
        yield call, max(0, at - (back or call.time)), back is not None


def each_is_announced_once(record):
    for hub in record.heard:
        raised = informs(record, hub, "alarm_raised")
        for call in record.calls:
            if (count := len(raised.get(call.alarm, ()))) != 1:
                yield f"{hub} announced {' '.join(call.alarm)} {count} times"


def none_is_late(record):
    for hub in record.heard:
        for call, delay, _ in delays(record, hub):
            if delay > LATEST:
                yield f"{hub} announced {' '.join(call.alarm)} after {delay:.1f} s"


def only_the_acknowledged_clear(record):
    for hub, listed in record.listed.items():
        cleared = informs(record, hub, "alarm_cleared")
        for call in record.calls:
            acknowledged = call in record.acknowledged
            if (call.alarm in cleared) != acknowledged:
                yield f"{hub} {'never cleared' if acknowledged else 'cleared'} {' '.join(call.alarm)}"
            if (call.alarm in listed) == acknowledged:
                yield f"{hub} {'still lists' if acknowledged else 'does not list'} {' '.join(call.alarm)}"


def no_false_alarm(record):
    stop = record.stop
    for hub in record.heard:
        for (device, alarm_id), times in informs(record, hub, "alarm_raised").items():
            stopped = stop and (device, alarm_id) == (f"{stop.name}.bridge", "site_down")
            if alarm_id in ABOUT_SITES and not (stopped and all(stop.start < at < stop.end for at in times)):
                yield f"{hub} raised {alarm_id} on {device}"


def no_traceback(record):
    yield from (f"{name} logged a traceback" for name, log in record.logs.items() if "Traceback" in log)


PROMISES = (each_is_announced_once, none_is_late, only_the_acknowledged_clear, no_false_alarm, no_traceback)
