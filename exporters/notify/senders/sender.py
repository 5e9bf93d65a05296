"""What all senders share: the filters, the tries under way, and what follows from each answer."""

import asyncio
import hashlib
import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Coroutine
from typing import Any, NamedTuple

from bridge.budget import Budget
from bridge.config.settings import matches
from bridge.delivery.escalation import EscalatingCourier
from bridge.delivery.queue import FIRST_REST, LONGEST_WAIT, Parcel
from bridge.delivery.watch import MAX_SUBJECT
from bridge.exporter import ExporterHost
from bridge.journal.event import Event
from bridge.model import Severity
from bridge.vocabulary import DESTINATION_DOWN
from exporters.notify.settings import Recipient
from exporters.notify.ways.failure import Undelivered, Unwanted

log = logging.getLogger(__name__)

LONGEST_PAUSE = LONGEST_WAIT / 2  # less than one alarm's longest rest, so that the others get a turn
LONGEST_LASTING_PAUSE = 60
FIRST_REFUSED_REST = 5
REFUSED_PER_SECOND = 5  # the most tries that refused alarms get between them
LOSS_SHOWN_SECONDS = 600  # the most for which a dropped message keeps the destination down, should no alarm come of it


class Addressee(NamedTuple):
    """A recipient, or one of its mail addresses. Each of those is served by itself, so that none affects another."""

    name: str  # of its destination
    recipient_name: str
    recipient: Recipient
    address: str = ""

    @property
    def fingerprint(self) -> str:
        """It changes with where messages go, and shows no secret."""
        recipient = self.recipient
        url = recipient.webhook.url if recipient.webhook else recipient.apprise
        where = url.get_secret_value() if url else f"{recipient.email and recipient.email.url} {self.address}"
        return hashlib.sha256(where.encode()).hexdigest()[:8]


class Sender(ABC):
    def __init__(self, bridge: ExporterHost, addressee: Addressee) -> None:
        self._bridge, self._addressee, recipient = bridge, addressee, addressee.recipient
        self._own_alarm = f"{DESTINATION_DOWN.key}:{addressee.name[-MAX_SUBJECT:]}"
        self.destination = bridge.journal.destination(addressee.name, alarms_only=True)
        self.destination.connected = True  # until a try says otherwise
        self._courier = EscalatingCourier(
            bridge.journal,
            bridge.alarms,
            self.destination,
            self._wants,
            address=addressee.fingerprint,
            after=recipient.after,
            repeat=recipient.repeat,
        )
        self._tries: set[asyncio.Task[None]] = set()
        self._paused_until = 0.0  # for all but a new critical alarm
        self._failures = 0
        self._failed_at = -math.inf
        self._problem = self._loss = ""
        self._loss_until = 0.0
        self._complained = False  # in the log, of the present trouble
        self._complaints = Budget(1 / 60, 3)  # a server that fails every other request must not fill the log

    @property
    def busy(self) -> bool:
        return bool(self._tries)

    def look_again(self) -> None:
        self._courier.look_again()

    async def run(self) -> None:
        while True:
            try:
                await self._open()
                break
            except Exception as error:  # such as a card that cannot be read
                self._note_problem(f"it cannot start ({type(error).__name__})")
                await asyncio.sleep(LONGEST_WAIT)
        self._problem = ""
        try:
            await self._courier.serve(self._turn)
        finally:
            for task in self._tries:
                task.cancel()
            await asyncio.gather(*self._tries, return_exceptions=True)
            await self._close()

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _close(self) -> None: ...

    @abstractmethod
    async def _send_due(self) -> float:
        """Start the tries that are due, and return the monotonic time at which to look again."""

    async def _turn(self) -> None:
        now = time.monotonic()
        until = await self._send_due()
        self._show_state()
        paused_until = self._paused_until if self._paused_until > now else math.inf
        await self._courier.wait(min(until, paused_until, now + 1 if self._loss else math.inf))

    def _wants(self, event: Event) -> bool:
        recipient = self._addressee.recipient
        if event.device == "bridge" and event.fields.get("alarm_id") == self._own_alarm:
            return False
        rank = Severity(str(event.fields["severity"])).rank
        return rank <= recipient.severity.rank and matches(event.device, recipient.device)

    def _start(self, attempt: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        self._tries.add(task := asyncio.create_task(attempt))
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: "asyncio.Task[None]") -> None:
        self._tries.discard(task)
        self._courier.wake()

    async def _attempt(self, sending: Coroutine[Any, Any, None]) -> Undelivered | None:
        try:
            await sending
        except Undelivered as failure:
            return failure
        except Exception as error:  # it must not end delivery for good, and its text may quote a secret
            return Undelivered(f"sending failed unexpectedly ({type(error).__name__})", lasting=True)
        return None

    def _delivered(self, parcels: list[Parcel]) -> None:
        if self._complained:
            log.info("%s: delivering again", self.destination.name)
        if self._problem:
            self._courier.queue.rouse_critical()
        self._complained = False
        self._problem, self._failures, self._paused_until = "", 0, 0
        self._done(parcels)

    def _done(self, parcels: list[Parcel]) -> None:
        for parcel in reversed(parcels):  # so that each alarm's chain is taken down once, and not once for each
            self._courier.answered(parcel)

    def _failed(self, parcels: list[Parcel], failure: Undelivered, *, rest: bool) -> None:
        self._note_problem(str(failure))
        if isinstance(failure, Unwanted):
            self._refused(parcels)
            return
        now = time.monotonic()
        if parcels[0].sent_at > self._failed_at:  # tries that failed together count as one
            self._failures, self._failed_at = self._failures + 1, now
        longest = LONGEST_LASTING_PAUSE if failure.lasting else LONGEST_PAUSE
        pause = min(FIRST_REST * 2 ** min(self._failures - 1, 10), longest)
        self._paused_until = max(self._paused_until, now + max(pause, failure.wait))
        for parcel in parcels:
            seconds = max(2 * pause * failure.lasting, failure.wait) or None
            self._courier.refused(parcel, rest=rest, seconds=seconds)

    def _refused(self, parcels: list[Parcel]) -> None:
        """An alarm that still needs a person is tried now and then. Any other message is dropped."""
        dropped = []
        for parcel in reversed(parcels):
            if self._courier.is_last_word(parcel.event):
                rest = min(FIRST_REFUSED_REST * 2 ** min(parcel.tries - 1, 10), LONGEST_LASTING_PAUSE)
                self._courier.refused(parcel, seconds=max(rest, len(self._courier.queue) / REFUSED_PER_SECOND))
            else:
                self._courier.give_up(parcel)
                dropped.append(parcel.event)
        if dropped:
            what = f"{dropped[0].type} of {dropped[0].device} {dropped[0].fields.get('alarm_id')}"
            what += f" and {len(dropped) - 1} more" if len(dropped) > 1 else ""
            log.warning("%s: %s; it will not be told of %s", self.destination.name, self._problem, what)
            self._loss, self._loss_until = self._problem, time.monotonic() + LOSS_SHOWN_SECONDS

    def _note_problem(self, problem: str) -> None:
        if not self._complained and self._complaints.left() >= 1:
            self._complaints.spend()
            self._complained = True
            log.warning("%s: %s", self.destination.name, problem)
        self._problem = problem
        self._show_state()

    def _show_state(self) -> None:
        """A dropped message keeps the destination down until that is an alarm, though later ones arrive."""
        if self._loss and (self._bridge.alarms.get("bridge", self._own_alarm) or time.monotonic() > self._loss_until):
            self._loss = ""
        self.destination.last_error = self._problem or self._loss
        self.destination.connected = not self.destination.last_error
