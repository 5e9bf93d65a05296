"""Judges a soak's record. Each promise yields its breaches, and returns what it has checked."""

from bisect import bisect_left
from collections import Counter
from itertools import pairwise
from statistics import median

from tests.soak.devices import INTERVAL

SLACK = 1.0  # seconds, for the way through the kernel, the broker and the judge's own loop
LIVE = 3 * INTERVAL
DISK_RETRY = 2 + SLACK
BROKER_RETRY = 10 + SLACK
LONGEST_ASK = 30  # seconds from a command's publication to the wire: a stalled broker, then the gate's `max_wait`
MOST_GROWTH = 5  # megabytes


def _first_arrivals(keys):
    return list(dict.fromkeys(keys))


def _deliveries(record):
    """For each destination, its events and its emergencies' units, in order of first arrival."""
    alarms = [event for event in record.committed if event[2].startswith("alarm_")]
    emergencies = (event.get("unit_id") for event in record.published if event["event_type"] == "emergency")
    yield "MQTT", record.committed, [(event["epoch"], event["seq"]) for event in record.published], emergencies
    emergencies = (
        values.get("rbNotifyUnitId") for values in record.informed if values["rbNotifyAlarmKey"] == "emergency"
    )
    places = [(values["rbNotifyEpoch"], int(values["rbNotifySeq"])) for values in record.informed]
    yield "snmptrapd", alarms, places, emergencies


def _could_be_read(record, at):
    """Its link was whole, and the bridge lived until it had a disk to commit it to."""
    cut = [f for f in record.faults_on({"ani", "bridge"}, at - LIVE, at + SLACK) if f.kind != "delay"]
    denials = record.faults_on({"disk"}, at - DISK_RETRY, at + SLACK)
    held = [f.end + DISK_RETRY for f in denials] + [f.end for f in record.faults_on({"ani"}, at, at)]
    return not cut and not record.faults_on({"bridge"}, at, max(held, default=at))


def no_event_lost(record):
    owed = [unit for at, unit in record.emergencies if _could_be_read(record, at)]
    for name, committed, places, units in _deliveries(record):
        arrived, units = set(places), set(units)
        yield from (f"{name} lacks the event {event}" for event in committed if event[:2] not in arrived)
        yield from (f"{name} lacks the emergency of unit {unit}" for unit in owed if unit not in units)
    return f"{len(record.committed)} committed events; {len(owed)} of {len(record.emergencies)} emergencies were owed"


def no_event_out_of_order(record):
    called = {unit: number for number, (_, unit) in enumerate(record.emergencies)}
    repeats = 0
    for name, committed, places, units in _deliveries(record):
        stored = {event[:2] for event in committed}
        repeats += len(places) - len(set(places))
        for what, numbers in (
            ("seq", [place[1] for place in _first_arrivals(places) if place in stored]),
            ("emergency", [called[unit] for unit in _first_arrivals(units) if unit in called]),
        ):
            yield from (f"{name} got {what} {b} after {a}" for a, b in pairwise(numbers) if b < a)
    return f"{len(record.published)} publications and {len(record.informed)} informs, {repeats} of them repeats"


def no_stale_value(record):
    """A value shown as live is one that the device has said within three intervals."""
    checked = Counter()
    for output, device, start, end, value in record.sightings:
        if value is None or (output == "MQTT" and record.faults_on({"broker"}, start - BROKER_RETRY, end)):
            continue  # a broker that is away or stalled can be told nothing
        checked[output] += 1
        said = record.devices[device].said
        first, last = (bisect_left(said, t, key=lambda pair: pair[0]) for t in (start - LIVE - SLACK, end))
        if not any(truth in (None, value) for _, truth in said[first:last]):
            yield f"at {start - record.start:.1f} s {output} showed {value} for {device}, which had not said so lately"
    return ", ".join(f"{count} values on {output}" for output, count in checked.items())


def no_write_unasked_or_repeated(record):
    unused = [ask for ask in record.asks if record.results.get(ask.id) != "refused"]
    for device in record.devices.values():
        for at, write in device.writes:
            asks = [a for a in unused if (a.device, a.write) == (device.id, write) and 0 <= at - a.time < LONGEST_ASK]
            if asks:
                unused.remove(asks[-1])
            else:
                yield f"at {at - record.start:.1f} s {device.id} got {write!r}, unasked or again"
    yield from (f"{ask.id} was ok, and never written" for ask in unused if record.results.get(ask.id) == "ok")
    return f"{sum(len(device.writes) for device in record.devices.values())} writes for {len(record.asks)} commands"


def _read_anew(device, scraped, since, never):
    """When it was first asked, or pushed a reading, and when a scrape first showed a value that it has said since."""
    said = [(at, truth) for at, truth in device.said if since <= at < since + 10 * LIVE]
    exchanges = [at for at, _ in said] if device.plan.pushes else device.heard[bisect_left(device.heard, since) :][:1]
    polled = min(exchanges, default=never)
    for end, value in scraped[bisect_left(scraped, polled, key=lambda pair: pair[0]) :]:
        if any(at <= end and truth in (None, value) for at, truth in said):
            return polled, end
    return polled, never


def polling_comes_back(record):
    """Within three intervals of the end of any fault, each device that nothing else troubles has been read anew."""
    scraped = {key: [] for key in record.devices}
    for sighting in record.sightings:
        if sighting.output == "Prometheus" and sighting.value is not None:
            scraped[sighting.device].append((sighting.end, sighting.value))
    waits = []
    for fault in record.faults:
        since, by = fault.end, fault.end + LIVE
        for key in [fault.target] if fault.target in record.devices else record.devices:
            if by + SLACK > record.end or set(record.faults_on({key, "bridge"}, since - LIVE, by + SLACK)) - {fault}:
                continue
            polled, shown = _read_anew(record.devices[key], scraped[key], since, record.end)
            waits.append(shown - since)
            if polled > by or shown > by + SLACK:
                when = f"{fault.target} {fault.kind} at {since - record.start:.1f} s"
                yield f"{key} was polled {polled - since:.1f} s and shown {shown - since:.1f} s after {when}"
    return f"{len(waits)} recoveries, the slowest shown after {max(waits, default=0):.1f} s"


def _early_and_late(record, figure):
    """In the second and the last quarter of the bridge's last life. The first one fills its caches."""
    born = max((fault.end for fault in record.faults if fault.target == "bridge"), default=record.start)
    life = [getattr(footprint, figure) for footprint in record.footprints if footprint.time > born]
    quarter = len(life) // 4
    return median(life[quarter : 2 * quarter]), median(life[-quarter:]), record.end - born


def memory_flat(record):
    early, late, seconds = _early_and_late(record, "megabytes")
    summary = f"{early:.1f} MB, then {late:.1f} MB, in a life of {seconds:.0f} s"
    if late > early + MOST_GROWTH:
        yield summary
    return summary


def descriptors_flat(record):
    early, late, _ = _early_and_late(record, "descriptors")
    summary = f"{early:.0f}, then {late:.0f}"
    if late > early + len(record.devices):  # each link may have been closed early and open late
        yield summary
    return summary


def no_traceback(record):
    yield from (f"Traceback{text[:1500]}" for text in record.log.split("Traceback")[1:])
    return f"{len(record.log.splitlines())} lines of log"


def soak_was_real(record):
    """The soak's own check: it saw every output, and the faults that come from outside the bridge reached it."""
    seen = {(sighting.output, sighting.device) for sighting in record.sightings if sighting.value is not None}
    for output in ("MQTT", "SNMP", "Prometheus"):
        yield from (f"{output} never showed {key}" for key in record.devices if (output, key) not in seen)
    noticed = {"clock": record.log.count("the clock stepped"), "disk": record.log.count("cannot store events")}
    for target, count in noticed.items():
        if not count and any(f.target == target for f in record.faults):
            yield f"the bridge never noticed a fault of the {target}"
    return f"the bridge noticed {noticed['clock']} steps of the clock and {noticed['disk']} failures of the disk"


PROMISES = (
    no_event_lost,
    no_event_out_of_order,
    no_stale_value,
    no_write_unasked_or_repeated,
    polling_comes_back,
    memory_flat,
    descriptors_flat,
    no_traceback,
)


def judge(promise, record):
    """Its breaches, and what was checked."""
    breaches, verdict = [], promise(record)
    while True:
        try:
            breaches.append(next(verdict))
        except StopIteration as end:
            return breaches, end.value
