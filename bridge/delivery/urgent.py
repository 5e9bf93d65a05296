"""The courier for a destination that also takes the record."""

from typing import Any

from bridge.delivery.courier import CLEARED, Courier
from bridge.delivery.queue import Key, key_of
from bridge.journal.event import Event


class UrgentCourier(Courier):
    """Carries copies of critical raises only. The record tells of their ends, and moves the destination's cursor."""

    def _takes(self, event: Event) -> bool:
        if event.type == CLEARED:
            self._told.remove(key_of(event))
        return self._wants(event)

    def _may_hear(self, event: Event) -> None:
        """It is owed no end, so only what it surely heard matters."""

    def _heard(self, event: Event) -> None:
        if self._is_active(event):
            super()._heard(event)

    def _missed_end(self, key: Key, fields: dict[str, Any]) -> None:
        self._told.remove(key)

    def _others_cursor(self) -> int:
        return self._last

    def _delivered_up_to(self, seq: int) -> None:
        """The record may be far behind its copies."""
