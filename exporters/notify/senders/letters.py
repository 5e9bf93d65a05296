"""Writes to a person: at once while little happens, and in digests when much does.

Critical raises have letters of their own, which wait for no other. Everything else shares one letter at a time.
"""

import asyncio
import math
import time

from bridge.budget import Budget
from bridge.delivery.courier import CLEARED
from bridge.delivery.queue import Key, Parcel, key_of
from bridge.exporter import ExporterHost
from bridge.vocabulary import UNIT_ALARMS
from exporters.notify.senders.sender import Addressee, Sender
from exporters.notify.ways.failure import Unwanted
from exporters.notify.ways.loading import open_for_letters
from exporters.notify.wording.letter import Letter, letters
from exporters.notify.wording.story import ACKNOWLEDGED, SHELVED, Story

CRITICAL_AT_ONCE, CRITICAL_SECONDS = 10, 1  # so many letters in a burst, and then one in so many seconds
OTHERS_AT_ONCE, DIGEST_SECONDS = 6, 30
FLAPS, FLAP_SECONDS = 3, 300  # the same, for the raises of one critical alarm that is not a unit's
MAX_SPLITS = 12  # of a digest whose content was refused, to find the alarm that is to blame


class LetterSender(Sender):
    def __init__(self, bridge: ExporterHost, addressee: Addressee) -> None:
        super().__init__(bridge, addressee)
        self._critical = Budget(1 / CRITICAL_SECONDS, CRITICAL_AT_ONCE)
        self._others = Budget(1 / DIGEST_SECONDS, OTHERS_AT_ONCE)
        self._flaps: dict[Key, Budget] = {}
        self._digest: asyncio.Task[None] | None = None
        self._ended_by_acknowledging: set[Key] = set()  # units' alarms whose clear is still to come, and is no news

    async def _open(self) -> None:
        self._way = await open_for_letters(self._addressee.recipient, self._addressee.address)

    async def _close(self) -> None:
        await self._way.close()

    async def _send_due(self) -> float:
        critical, others = [], []
        for run in self._courier.runs():
            if self._is_no_news(run):
                self._courier.send_run(run)
                self._ended_by_acknowledging.discard(key_of(run[0].event))
                self._done(run)
            elif self._is_critical(run):
                critical.append(run)
            else:
                others.append(run)
        now, again = time.monotonic(), math.inf
        paused = now < self._paused_until
        if critical and (not paused or any(parcel.is_new_critical for run in critical for parcel in run)):
            if (left := self._critical.left()) >= 1:
                self._critical.spend()
                self._write(critical, None)
            else:
                again = now + (1 - left) * CRITICAL_SECONDS
        if others and not paused and (not self._digest or self._digest.done()):
            if (left := self._others.left()) >= 1:
                self._digest = self._write(others, self._others)
            else:
                again = min(again, now + (1 - left) * DIGEST_SECONDS)
        return again

    def _is_no_news(self, run: list[Parcel]) -> bool:
        if len(run) > 1:
            return False
        event = run[0].event
        if event.type == SHELVED:  # if that was the end of its silence, a raise follows
            return "until" not in event.fields
        return event.type == CLEARED and key_of(event) in self._ended_by_acknowledging

    def _is_critical(self, run: list[Parcel]) -> bool:
        flaps = self._flaps.get(key_of(run[0].event))
        return any(parcel.raises_critical for parcel in run) and (not flaps or flaps.left() >= 1)

    def _write(self, runs: list[list[Parcel]], budget: Budget | None) -> "asyncio.Task[None]":
        written = letters([Story.of(self._bridge, run) for run in runs], self._way.limit)
        for run in runs:
            self._courier.send_run(run)
        return self._start(self._send(written, budget))

    async def _send(self, waiting: list[Letter], budget: Budget | None) -> None:
        splits = 0
        while waiting:
            letter = waiting.pop(0)
            failure, stories = await self._attempt(self._way.send(letter)), letter.stories
            if not failure:
                self._remember(stories)
                self._delivered(_parcels([letter]))
            elif not isinstance(failure, Unwanted):
                self._failed(_parcels([letter, *waiting]), failure, rest=False)
                return  # an outage costs no allowance, so that the digest goes as soon as it ends
            elif failure.for_its_content and len(stories) > 1 and splits < MAX_SPLITS:
                splits, half = splits + 1, len(stories) // 2
                waiting[:0] = [*letters(stories[:half], self._way.limit), *letters(stories[half:], self._way.limit)]
            else:
                self._failed(_parcels([letter]), failure, rest=True)
        if budget:
            budget.spend()

    def _remember(self, stories: list[Story]) -> None:
        self._flaps = {key: flaps for key, flaps in self._flaps.items() if flaps.left() < FLAPS}
        for story in stories:
            last, key = story.run[-1].event, key_of(story.last)
            self._ended_by_acknowledging.discard(key)
            if last.fields.get("alarm") in UNIT_ALARMS:
                if last.type == ACKNOWLEDGED:
                    self._ended_by_acknowledging.add(key)
            elif any(parcel.raises_critical and not parcel.retold for parcel in story.run):
                flaps = self._flaps.setdefault(key, Budget(1 / FLAP_SECONDS, FLAPS))
                flaps.spend(min(1, flaps.left()))


def _parcels(written: list[Letter]) -> list[Parcel]:
    return [parcel for letter in written for story in letter.stories for parcel in story.run]
