"""Who is logged in. It is stored, so that a screen on a wall is not logged out by a restart."""

import hashlib
import secrets
import time
from collections.abc import Iterable

from bridge.access.settings import User
from bridge.journal.journal import Journal

IDLE_SECONDS = 30 * 86400
MOST_FOR_EACH = 50  # past that, a user's least used one ends
_RENEW_SECONDS = 86400  # use is noted this seldom, to spare the disk
_SPACE = "session"


class Sessions:
    """Only digests are stored, so the state directory and its backups let nobody in."""

    def __init__(self, journal: Journal, site: str) -> None:
        self.cookie = f"radiobridge-{site}"  # browsers do not tell ports apart, and two bridges may share a host
        self._journal = journal
        journal.checked(_SPACE, lambda note: (note["user"], note["used"] + 0))

    def begin(self, user: User) -> str:
        """The cookie's value."""
        notes, now = self._journal.notes(_SPACE), time.time()
        own = sorted((note["used"], key) for key, note in notes.items() if note["user"] == _mark(user))
        idle = [key for key, note in notes.items() if now - note["used"] > IDLE_SECONDS]
        for key in (*idle, *(key for _, key in own[: 1 - MOST_FOR_EACH])):
            self._journal.note(_SPACE, key, None)
        secret = secrets.token_urlsafe(32)
        self._journal.note(_SPACE, _digest(secret), {"user": _mark(user), "used": now})
        return secret

    def find(self, secret: str, users: Iterable[User]) -> User | None:
        note = self._journal.notes(_SPACE).get(_digest(secret))
        if not note or (idle := time.time() - note["used"]) > IDLE_SECONDS:
            return None
        user = next((user for user in users if _mark(user) == note["user"]), None)
        if user and idle > _RENEW_SECONDS:
            self._journal.note(_SPACE, _digest(secret), note | {"used": time.time()})
        return user

    def keep_only(self, users: Iterable[User]) -> None:
        """Or a user who is removed and put back would be logged in again, on a lost phone too."""
        marks = set(map(_mark, users))
        for key in [key for key, note in self._journal.notes(_SPACE).items() if note["user"] not in marks]:
            self._journal.note(_SPACE, key, None)

    def end(self, secret: str) -> None:
        if _digest(secret) in self._journal.notes(_SPACE):
            self._journal.note(_SPACE, _digest(secret), None)


def _mark(user: User) -> str:
    """It changes with the password, which so ends the user's sessions."""
    return _digest(f"{user.name} {user.password_hash.get_secret_value()}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
