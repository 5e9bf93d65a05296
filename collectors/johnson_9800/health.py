"""What the bus's traffic shows about whether the radio can do its job. None of it needs the owner's opcodes."""

import time
from collections.abc import Callable

from .catalogue import CANNOT_TRANSMIT, NO_DEVICE_REGISTERED, NOTIFICATIONS_OFF
from .codec import BROADCAST, CALL_NOTIFICATIONS, EVENT_OPCODES, RADIO, CallEvent, Event, Frame, Opcode, TransmitEvent

# Invitations come every 10 s. Broadcasts that repeat for less than this, or with longer gaps, are something else.
REPEATING_SECONDS, LONGEST_GAP_SECONDS = 8, 35


class Health:
    def __init__(self, alarm: Callable[..., None]) -> None:
        self.invitation: int | None = None  # the opcode that the radio repeats, while no device is registered
        self._alarm = alarm
        self._broadcasts: dict[int, tuple[float, float]] = {}  # the first and last, by opcode, since any other frame
        self._disabled = False

    @property
    def undecided(self) -> bool:
        """All that the radio has sent lately may be an invitation, which has not been repeated yet."""
        return bool(self._broadcasts) and self.invitation is None

    @property
    def fell_silent(self) -> bool:
        """The invitations have stopped, though no device was seen to register."""
        if self.invitation is None:
            return False
        return time.monotonic() - self._broadcasts[self.invitation][1] > LONGEST_GAP_SECONDS

    def reconnected(self) -> None:
        self._broadcasts.clear()
        self.invitation = None

    def overheard(self, frame: Frame) -> None:
        """A frame that came while the bridge has no address of its own."""
        if frame.source != RADIO:
            if frame.opcode == Opcode.ENABLE_NOTIFICATIONS and frame.data:
                off = not frame.data[0] & CALL_NOTIFICATIONS
                self._alarm(NOTIFICATIONS_OFF.key, off, "the registered device has switched them off")
        elif frame.destination != BROADCAST or frame.opcode in EVENT_OPCODES:
            self.reconnected()
            self._alarm(NO_DEVICE_REGISTERED.key, False)
            if frame.opcode == Opcode.EVENT_CALL:
                self._alarm(NOTIFICATIONS_OFF.key, False)
        else:
            now = time.monotonic()
            first, last = self._broadcasts.get(frame.opcode, (now, now))
            first = first if now - last <= LONGEST_GAP_SECONDS else now
            self._broadcasts[frame.opcode] = first, now
            if now - first >= REPEATING_SECONDS:
                self.invitation = frame.opcode
                self._alarm(NO_DEVICE_REGISTERED.key, True)

    def notified(self, event: Event) -> None:
        if isinstance(event, TransmitEvent) and event.failure in ("out_of_range", "disabled"):
            self._disabled = event.failure == "disabled"
            self._alarm(CANNOT_TRANSMIT.key, True, "transmitting is disabled" if self._disabled else "out of range")
        elif isinstance(event, TransmitEvent) and event.content:
            self._disabled = False
            self._alarm(CANNOT_TRANSMIT.key, False)
        elif isinstance(event, CallEvent) and event.call and not self._disabled:
            self._alarm(CANNOT_TRANSMIT.key, False)  # it is in range again
