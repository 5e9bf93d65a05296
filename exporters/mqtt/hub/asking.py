"""Paces a hub's requests for a site's state, as each answer may cost a metered link dearly."""

import math
import time

FIRST_SECONDS, LONGEST_SECONDS = 5, 900  # between two requests for what is still lacking
RESEND_SECONDS = 30  # after which the lack is an alarm


class Asking:
    def __init__(self) -> None:
        self.since = math.inf  # when something was found lacking
        self._at = 0.0
        self._wait: float = FIRST_SECONDS

    @property
    def in_vain(self) -> bool:
        return time.monotonic() - self.since > RESEND_SECONDS

    def begin(self) -> None:
        self.since = min(self.since, time.monotonic())

    def again(self) -> None:
        """The site is back, and about to tell what it can unasked."""
        self.since = time.monotonic()
        self._at, self._wait = self.since + FIRST_SECONDS, FIRST_SECONDS

    def end(self) -> None:
        self.since, self._at, self._wait = math.inf, 0, FIRST_SECONDS

    def is_due(self) -> bool:
        """True counts as a request."""
        if (now := time.monotonic()) < self._at:
            return False
        self._at, self._wait = now + self._wait, min(2 * self._wait, LONGEST_SECONDS)
        return True
