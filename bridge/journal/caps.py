"""What the journal drops when it is too old or too large. What takes a connection runs inside a commit."""

import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

from bridge.journal.event import EMERGENCIES, Event, Worth
from bridge.times import CLOCK_IS_SET

EVERYTHING = 2**62
_PRUNE_ROWS = 32
# As `Event.is_emergency` has it.
_NO_EMERGENCY = (
    f"AND coalesce(json_extract(fields, '$.alarm'), type) NOT IN {EMERGENCIES} "
    "AND json_extract(fields, '$.severity') IS NOT 'critical'"
)


class Caps(NamedTuple):
    size: int
    delivered: Mapping[Worth, int]  # the seq up to which every destination that wants such events has them
    too_old: tuple[float, int] | None  # events before this time, and up to this seq


def used_size(connection: sqlite3.Connection) -> int:
    pages, free, size = (
        connection.execute(f"PRAGMA {p}").fetchone()[0] for p in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def drop_old(connection: sqlite3.Connection, caps: Caps) -> int:
    """Age never takes an alarm or an emergency that is still to be delivered. Returns how many others it took.

    An event from before the clock was set is as old as the next one that has a true time.
    """
    if not caps.too_old:
        return 0
    before, upto = caps.too_old
    latest = "SELECT coalesce(max(seq), 0) FROM events WHERE time >= ? AND time < ?"
    upto = min(upto, connection.execute(latest, (CLOCK_IS_SET, before)).fetchone()[0])
    old = "DELETE FROM events WHERE worth = ? AND seq <= ? AND time < ?"
    connection.execute(old, (int(Worth.REFUSAL), upto, before))
    for worth in (Worth.ROUTINE, Worth.VITAL):
        connection.execute(old, (int(worth), min(upto, caps.delivered[worth]), before))
    return connection.execute(old, (int(Worth.ROUTINE), upto, before)).rowcount


def make_room(connection: sqlite3.Connection, caps: Caps) -> int:
    """Returns how many undelivered events it took."""
    lost = 0
    for worth, upto, only, is_loss in (
        (Worth.REFUSAL, EVERYTHING, "", False),
        (Worth.ROUTINE, caps.delivered[Worth.ROUTINE], "", False),
        (Worth.VITAL, caps.delivered[Worth.VITAL], "", False),
        (Worth.ROUTINE, EVERYTHING, "", True),
        (Worth.VITAL, EVERYTHING, _NO_EMERGENCY, True),
        (Worth.VITAL, EVERYTHING, "", True),
    ):
        while True:
            if used_size(connection) <= caps.size:
                return lost
            dropped = connection.execute(
                "DELETE FROM events WHERE seq IN "
                f"(SELECT seq FROM events WHERE worth = ? AND seq <= ? {only} ORDER BY seq LIMIT ?)",
                (int(worth), upto, _PRUNE_ROWS),
            ).rowcount
            if not dropped:
                break
            lost += dropped * is_loss
    return lost


def shed(events: list[Event], keep: int, delivered: Mapping[Worth, int]) -> tuple[list[Event], int]:
    """Of events that are only in memory: those to keep, and how many of the others were undelivered."""

    def owed(event: Event) -> bool:
        return event.worth > Worth.REFUSAL and event.seq > delivered[event.worth]

    ranked = sorted(events, key=lambda e: (owed(e), e.worth, e.is_emergency, e.seq))
    excess = len(ranked) - keep
    return sorted(ranked[excess:], key=lambda e: e.seq), sum(map(owed, ranked[:excess]))
