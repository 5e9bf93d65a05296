"""Times and durations as users read and write them."""

import math
import re
import time
from datetime import UTC, datetime
from functools import lru_cache

_DURATION = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+) ?(ms|s|m|h|d)?", re.IGNORECASE | re.ASCII)
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
TICK_SECONDS = 0.25  # the beat of the bridge's chores
LONGEST = 3650 * 86400
CLOCK_IS_SET = 1_577_836_800  # the start of 2020. A computer with no clock of its own starts before that


def rfc3339(moment: float) -> str:
    second, microseconds = divmod(round(moment * 1e6), 1_000_000)
    return f"{_to_the_second(second)}.{microseconds // 1000:03}Z"


@lru_cache(maxsize=64)
def _to_the_second(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat().removesuffix("+00:00")


def until_beat(period: float) -> float:
    """The seconds to the next multiple of `period`. Chores that keep to it share one waking of the process."""
    return period + 0.001 - (time.monotonic() + 0.001) % period


def parse_time(text: str) -> float:
    """Seconds since 1970 for an RFC 3339 time, which must say its zone."""
    try:
        moment = datetime.fromisoformat(text.upper())
        if moment.tzinfo:
            return moment.astimezone(UTC).timestamp()
    except (ValueError, OverflowError):
        pass
    raise ValueError("expected a time with its zone, such as 2026-01-31T12:00:00Z")


def parse_duration(given: object) -> float:
    """Seconds for `500ms`, `5s`, `2m`, `1h`, `7d` or a plain number."""
    seconds = math.nan
    if isinstance(given, int | float) and not isinstance(given, bool):
        seconds = given
    elif isinstance(given, str) and (match := _DURATION.fullmatch(given.strip())):
        seconds = float(match[1]) * _SECONDS[(match[2] or "s").lower()]
    if not 0 <= seconds <= LONGEST:
        raise ValueError("expected a duration such as 500ms, 5s, 2m or 1h, of ten years at most")
    return float(seconds)
