"""What a hub lacks of a site, and when to ask for it again. Each answer may cost a metered link dearly."""

import time

FIRST_SECONDS, LONGEST_SECONDS = 5, 900  # between two requests
# After these the lack is an alarm: of any answer, and of a whole one, which can take long on a slow link.
RESEND_SECONDS, DEAF_SECONDS = 30, 120
MUTE = "only its heartbeats come; check the broker's ACL, and how many subscriptions it allows"
_DEAF = "it does not send the values that the hub has missed; check that the broker's ACL lets the hub ask for them"


class Asking:
    def __init__(self) -> None:
        self.answered = False  # more than heartbeats has come since the hub subscribed
        self.lacking: set[str] = set()  # the devices whose info or state the hub has missed
        self._since = self._at = self._wait = 0.0

    @property
    def is_content(self) -> bool:
        return self.answered and not self.lacking

    @property
    def trouble(self) -> str:
        """For a site that is alive."""
        waited = time.monotonic() - self._since
        return (
            _DEAF * (bool(self.lacking) and waited > DEAF_SECONDS)
            if self.answered
            else MUTE * (waited > RESEND_SECONDS)
        )

    def miss(self, device: str) -> None:
        if self.is_content:
            self.begin()
            self._at = 0
        self.lacking.add(device)

    def begin(self) -> None:
        """The site is about to tell all."""
        self._since = time.monotonic()
        self._at, self._wait = self._since + FIRST_SECONDS, FIRST_SECONDS

    def is_due(self) -> bool:
        """True counts as a request."""
        if self.is_content or (now := time.monotonic()) < self._at:
            return False
        self._at, self._wait = now + self._wait, min(2 * self._wait, LONGEST_SECONDS)
        return True
