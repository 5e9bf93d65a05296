"""The delays of a run, as a table."""

import itertools
import math
import statistics
from collections import Counter

from tests.cluster.promises import delays, informs


def _row(title, seconds):
    figures = f"{statistics.median(seconds):9.3f} s{max(seconds):9.3f} s" if seconds else ""
    return f"{title:<44}{len(seconds):8}{figures}"


def figures(record):
    """A kill's row has the calls from then until the next kill, and so also those of the return."""
    timed = [each for hub in record.heard for each in delays(record, hub)]
    live = [(call.time, delay) for call, delay, missed in timed if not missed]
    yield f"{len(record.calls)} emergencies, of which {len(record.acknowledged)} were acknowledged"
    yield f"{'From the decoder to snmptrapd':<44}{'informs':>8}{'median':>11}{'slowest':>11}"
    titles = ["before any kill", *(f"{kill.name} killed" for kill in record.kills)]
    spans = itertools.pairwise([-math.inf, *(kill.start for kill in record.kills), math.inf])
    for title, (start, end) in zip(titles, spans, strict=True):
        yield _row(title, [delay for at, delay in live if start <= at < end])
    yield _row("all of those", [delay for _, delay in live])
    yield _row("missed by the dead hub, from its return", [delay for _, delay, missed in timed if missed])
    for hub in record.heard:
        others = Counter()
        for (_, alarm_id), times in informs(record, hub, "alarm_raised").items():
            if not alarm_id.startswith("emergency:"):
                others[alarm_id] += len(times)
        yield f"other alarms at {hub}: {', '.join(f'{key} {count}' for key, count in others.items()) or 'none'}"
