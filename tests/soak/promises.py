"""Judges a soak's record. Each promise yields its breaches, and returns what it has checked."""

from bisect import bisect_left
from collections import Counter
from statistics import median

from tests.soak import deliveries
from tests.soak.devices import LIVE
from tests.soak.record import BY_MQTT, SLACK

BROKER_RETRY = 10 + SLACK
LONGEST_ASK = 30  # seconds from a command's publication to the wire: a stalled broker, then the gate's `max_wait`
MOST_GROWTH = 5  # megabytes
NOTICED = {"clock": "the clock stepped", "disk": "cannot store events", "config": "reloaded"}  # in the log


def no_stale_value(record):
    """A value shown as live is one that the device has said within three intervals, or over a metered link is within
    its deadband of one. A hub counts three more from a value's arrival, unless the site is metered.
    """
    checked = Counter()
    for output, device, start, end, value, metered in record.sightings:
        if value is None or (output in BY_MQTT and record.faults_on({"broker", "uplink"}, start - BROKER_RETRY, end)):
            continue  # a broker that is away, stalled or behind a troubled link can be told nothing in time
        checked[output + " (metered)" * metered] += 1
        said, deadband = record.devices[device].said, record.devices[device].plan.deadband * metered
        age = LIVE * (2 if output == "the hub" and not metered else 1) + SLACK
        first, last = (bisect_left(said, t, key=lambda pair: pair[0]) for t in (start - age, end))
        if not any(truth is None or abs(truth - value) <= deadband for _, truth in said[first:last]):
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
            if by + SLACK > record.end or set(record.troubles_of(key, since - LIVE, by + SLACK)) - {fault}:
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
    log = record.log + record.hub_log
    yield from (f"Traceback{text[:1500]}" for text in log.split("Traceback")[1:])
    return f"{len(log.splitlines())} lines of log"


def soak_was_real(record):
    """The soak's own check: it saw every output, and the faults that come from outside the bridge reached it."""
    seen = {(sighting.output, sighting.device) for sighting in record.sightings if sighting.value is not None}
    for output in (*BY_MQTT, "SNMP", "Prometheus"):
        yield from (f"{output} never showed {key}" for key in record.devices if (output, key) not in seen)
    yield from (f"{name} never heard of an alarm" for name, heard in record.announced.items() if not heard)
    noticed = {target: record.log.count(words) for target, words in NOTICED.items()}
    for target, count in noticed.items():
        if not count and any(f.target == target and f.end - f.start > LIVE for f in record.faults):
            yield f"the bridge never noticed a fault of the {target}"
    counts = ", ".join(f"{target} {count}" for target, count in noticed.items())
    return f"the bridge noticed faults of: {counts}; the uplink dropped {len(record.dropped)} events"


PROMISES = (
    deliveries.no_event_lost,
    deliveries.no_event_out_of_order,
    deliveries.emergency_within_5_s,
    deliveries.each_raise_has_its_clear,
    deliveries.no_emergency_ends_unseen,
    deliveries.no_number_used_twice,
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
