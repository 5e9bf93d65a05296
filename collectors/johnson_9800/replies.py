"""Which replies the radio may still owe us.

No reply names its request. But the radio answers in order, and there are two kinds of reply: a status, and an ACK.
So a reply of one kind proves that every earlier request for the other kind has been answered, or never will be.
"""

from enum import Enum


class Reply(Enum):
    STATUS = "status"
    ACK = "ACK"
    NAK = "NAK"  # may come in place of either


class Owed:
    """The open requests, oldest first: a run that awaits one kind of reply, then a run that awaits the other."""

    def __init__(self) -> None:
        self._kind = Reply.STATUS
        self._older = self._newer = 0

    def __bool__(self) -> bool:
        return self._older > 0

    @property
    def fence(self) -> Reply:
        """While anything is owed, only this kind may be asked for."""
        return Reply.ACK if self._kind is Reply.STATUS else Reply.STATUS

    def asked(self, kind: Reply) -> None:
        if self._older:
            self._newer += 1
        else:
            self._kind, self._older = kind, 1

    def answered(self, kind: Reply) -> bool:
        """Credit a reply to the oldest request that it could be for. False if there is none."""
        if kind is self.fence and self._newer:
            self._drop_older()
        if not self._older or kind is self.fence:
            return False
        self._older -= 1
        if not self._older:
            self._drop_older()
        return True

    def _drop_older(self) -> None:
        self._kind, self._older, self._newer = self.fence, self._newer, 0
