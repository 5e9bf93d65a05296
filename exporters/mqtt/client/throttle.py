"""Slows down for a broker that drops, unanswered, what passes its limit of publications a second."""

import logging
import math
import time
from collections import deque

from bridge.budget import Budget

log = logging.getLogger(__name__)

DROPS = 3  # in `RECENT_SECONDS`; fewer are mishaps
RECENT_SECONDS = 30
LEAST_LIMIT = 40  # a second; no broker is taken to have a lower one
SHARES = (0.8, 0.6, 0.45)  # of the most that the broker took in a second: the first try, and those after further drops
SETTLE_SECONDS = 3  # what is found dropped so soon after a change was sent before it
# A link that loses a few can look like a limit, so it is soon tried whether there is one. A true limit shows again.
FIRST_SECONDS, LONGEST_SECONDS = 10, 160


class Throttle:
    """It outlasts a connection."""

    def __init__(self) -> None:
        self._taken: deque[list[int]] = deque(maxlen=RECENT_SECONDS)  # each second, and how many were taken in it
        self._drops: deque[float] = deque(maxlen=DROPS)
        self._budget: Budget | None = None
        self._rate = math.inf
        self._rates: list[float] = []  # still to be tried
        self._set_at = self._until = -math.inf
        self._most = 0
        self._lasts: float = FIRST_SECONDS

    def wait(self) -> float:
        """The seconds until the next may go."""
        if self._budget and time.monotonic() > self._until:
            self._budget, self._rate = None, math.inf
        return max(0, 1 - self._budget.left()) / self._rate if self._budget else 0

    def sent(self) -> None:
        if self._budget:
            self._budget.spend()

    def taken(self) -> None:
        second = int(time.monotonic())
        if not self._taken or self._taken[-1][0] != second:
            self._taken.append([second, 0])
        self._taken[-1][1] += 1

    def dropped(self, sent_at: float) -> None:
        """The broker has answered a later one. A limit is to blame only if the broker was busy at the time."""
        now = time.monotonic()
        most = max((taken for second, taken in self._taken if now - second < RECENT_SECONDS), default=0)
        then = sum(taken for second, taken in self._taken if -2 < second - sent_at < 1)
        if then < max(most / 2, LEAST_LIMIT):
            return
        self._drops.append(now)
        if len(self._drops) == DROPS and now - self._drops[0] < RECENT_SECONDS and now > self._set_at + SETTLE_SECONDS:
            # The rates are few, as ever lower ones would only starve a link that loses as much at any rate.
            if not self._budget:
                again = now < self._until + FIRST_SECONDS
                self._most = max(most, self._most) if again else most
                self._lasts = min(4 * self._lasts, LONGEST_SECONDS) if again else FIRST_SECONDS
                self._until = now + self._lasts
                self._rates = [max(share * self._most, SHARES[0] * LEAST_LIMIT) for share in SHARES]
            if not self._rates:
                return
            self._rate, self._set_at = self._rates.pop(0), now
            self._budget = Budget(self._rate, self._rate / 10)
            log.warning("mqtt: the broker drops publications; slowing down to %.0f a second", self._rate)
