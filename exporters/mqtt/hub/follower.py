"""Keeps the hub's place in one site's events: each once, in order, and none missed.

`marks` has, for each of the site's epochs, the seq up to which everything is taken. An event that leaves a hole waits
while the site's journal is asked. If the site does not answer, an alarm or an emergency goes on without its turn.
"""

import secrets
import time
from collections.abc import Callable
from typing import Any, Protocol

from pydantic import ValidationError

from bridge.budget import Budget
from bridge.vocabulary import UNIT_ALARMS
from exporters.mqtt.hub.messages import Heartbeat, Page, SiteEvent

PATIENCE = 3.0  # seconds that an event waits for those before it, and a request for its first answer
LONGEST_PATIENCE = 60.0
EPOCHS_KEPT = 32  # a site takes a new one at each start
MAX_HELD = 1000
# Past this rate a site's events stay in its journal, and are fetched as the budget allows.
EVENTS_PER_SECOND, EVENTS_AT_ONCE = 50, 3000


class Sink(Protocol):
    def take(self, event: SiteEvent) -> None: ...

    def pass_over(self, event: SiteEvent) -> None:
        """Its turn has come, but it was taken early."""

    def missed(self, detail: str) -> None: ...

    def ask(self, request: dict[str, Any]) -> None: ...


class Follower:
    def __init__(self, sink: Sink, stored: dict[str, Any], save: Callable[[dict[str, Any]], None]) -> None:
        self._sink = sink
        self._save = save
        self._marks: dict[str, int] = dict(stored.get("marks", {}))
        self._early: set[tuple[str, int]] = {(epoch, seq) for epoch, seq in stored.get("early", ())}
        self._held: dict[tuple[str, int], tuple[float, SiteEvent]] = {}
        self._behind = False
        self._request = ""
        self._ask_at = 0.0
        self._patience = PATIENCE
        self._budget = Budget(EVENTS_PER_SECOND, EVENTS_AT_ONCE)

    @property
    def waiting(self) -> bool:
        """Missed events are on their way, as far as can be told."""
        return self._behind and self._patience <= 2 * PATIENCE

    @property
    def is_idle(self) -> bool:
        """A tick has nothing to do."""
        return not (self._behind or self._held)

    def has_passed(self, event: SiteEvent) -> bool:
        return event.seq <= self._marks.get(event.epoch, -1)

    def heartbeat(self, beat: Heartbeat, *, live: bool) -> None:
        if not self._marks:  # a new site's past is not replayed; the alarms that it still has are announced
            self._mark(beat.epoch, beat.delivered)
        elif live and beat.seq < self._marks.get(beat.epoch, 0):  # or its next events would pass for repeats
            self._sink.missed("its journal went back, as after a restore from a backup")
            self._marks, self._early = {}, set()
            self._mark(beat.epoch, beat.seq_at_start)
        if beat.delivered > self._marks.get(beat.epoch, -1):
            self._behind = True
            self._ask()

    def event(self, event: SiteEvent) -> None:
        place, mark = (event.epoch, event.seq), self._marks.get(event.epoch, -2)
        if event.seq <= mark:
            return
        if event.seq == mark + 1 and self._budget.left() >= 1:
            self._advance(event)
            self._drain_held()
            return
        vital = event.event_type in UNIT_ALARMS or event.event_type.startswith("alarm_")
        if place not in self._early and len(self._held) < (MAX_HELD if vital else MAX_HELD // 2):
            self._held.setdefault(place, (time.monotonic() if vital else float("inf"), event))
        self._behind = True
        self._ask()

    def page(self, page: Page) -> None:
        if not self._request or page.id != self._request:
            return  # another hub's
        self._request, self._ask_at, self._patience = "", 0, PATIENCE
        lost = page.lost
        for given in page.events[:EVENTS_AT_ONCE]:
            try:
                event = SiteEvent.model_validate(given)
            except ValidationError:
                lost += 1
                continue
            if event.seq > self._marks.get(event.epoch, 0) + 1:
                self._take_held(event.epoch, event.seq - 1)
            if event.seq > self._marks.get(event.epoch, 0):
                self._advance(event)
        self._take_held(page.epoch, page.through)
        self._mark(page.epoch, page.through)
        self._budget.spend(10)  # or empty pages could be had for nothing
        if lost:
            self._sink.missed(f"{lost} are no longer in its journal")
        elif not page.same_journal:
            self._sink.missed("its journal was replaced, so the end of the old one may be missing")
        self._drain_held()
        self._behind = page.through < page.last or any(epoch == page.epoch for epoch, _ in self._held)
        self._ask()

    def reconnected(self) -> None:
        """The site or the broker is back, and an unanswered request is lost."""
        self._ask_at, self._patience = 0, PATIENCE

    def tick(self, *, reachable: bool) -> None:
        due = time.monotonic() - PATIENCE
        if overdue := [place for place, (since, _) in self._held.items() if since < due]:
            self._take_early(overdue)
        if reachable:
            self._ask()

    def close(self) -> None:
        """What waits must not go with the process."""
        self._take_early([place for place, (since, _) in self._held.items() if since < float("inf")])

    def _ask(self) -> None:
        now = time.monotonic()
        if self._behind and now >= self._ask_at and self._budget.left() >= 1:
            # An unanswered request keeps its id, so that an answer over a slow link still counts.
            self._request, self._ask_at = self._request or secrets.token_hex(8), now + self._patience
            self._patience = min(2 * self._patience, LONGEST_PATIENCE)
            self._sink.ask({"id": self._request, "after": dict(self._marks)})

    def _advance(self, event: SiteEvent) -> None:
        place = (event.epoch, event.seq)
        self._held.pop(place, None)
        self._budget.spend()
        if place in self._early:
            self._sink.pass_over(event)
        else:
            self._sink.take(event)
        self._mark(*place)

    def _drain_held(self) -> None:
        for epoch in list(self._marks) if self._held else ():
            while (held := self._held.get((epoch, self._marks[epoch] + 1))) and self._budget.left() >= 1:
                self._advance(held[1])

    def _take_held(self, epoch: str, upto: int) -> None:
        """These came live, and the site's journal has dropped them since."""
        for place in sorted(place for place in self._held if place[0] == epoch and place[1] <= upto):
            self._advance(self._held[place][1])

    def _take_early(self, places: list[tuple[str, int]]) -> None:
        for place in sorted(places)[: MAX_HELD - len(self._early)]:
            self._early.add(place)
            self._sink.take(self._held.pop(place)[1])
        self._store()

    def _mark(self, epoch: str, seq: int) -> None:
        self._marks[epoch] = max(seq, self._marks.pop(epoch, 0))
        while len(self._marks) > EPOCHS_KEPT:
            del self._marks[next(iter(self._marks))]
        if self._early:
            self._early = {place for place in self._early if place[0] != epoch or place[1] > seq}
        self._store()

    def _store(self) -> None:
        self._save({"marks": dict(self._marks), "early": list(self._early)})
