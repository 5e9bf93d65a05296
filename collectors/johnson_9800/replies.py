"""Which replies the radio may still owe us.

No reply names its request. But the radio answers in order, so a reply proves that every one owed before it has come,
or never will. Each request gets an ACK or a NAK, and a status request then also gets the status (page B-4).
"""

from collections import deque
from enum import Enum

MAX_OWED = 1000  # no link holds more replies back


class Reply(Enum):
    STATUS = "status"
    ACK = "ACK"
    NAK = "NAK"  # may come in place of either


_STATUS_ACK = "the ACK of a status request"


class Owed:
    """The replies that may still come, oldest first."""

    def __init__(self) -> None:
        self._replies: deque[Reply | str] = deque()

    def __bool__(self) -> bool:
        return bool(self._replies)

    @property
    def fence(self) -> Reply:
        """What to ask for while anything is owed. A status settles any number of lost ACKs, once no other is owed."""
        replies = self._replies
        return Reply.ACK if not replies or replies[0] is Reply.STATUS or _STATUS_ACK in replies else Reply.STATUS

    def asked(self, kind: Reply, *, after_ack: bool = False) -> None:
        """`after_ack` says that an ACK comes before this status."""
        if len(self._replies) < MAX_OWED or kind is Reply.STATUS:
            self._replies += (_STATUS_ACK, kind) if after_ack else (kind,)

    def answered(self, kind: Reply) -> bool:
        """Credit a reply to the oldest request that it could be for. False if there is none."""
        for at, owed in enumerate(self._replies):
            if kind in (owed, Reply.NAK) or (kind is Reply.ACK and owed == _STATUS_ACK):
                no_status = kind is Reply.NAK and owed == _STATUS_ACK
                for _ in range(at + 1 + no_status):
                    self._replies.popleft()
                return True
        return False
