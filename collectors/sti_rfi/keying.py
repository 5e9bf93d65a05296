"""`key_for`: the only way that the bridge keys a transmitter, and every way that it then unkeys it.

A note goes to the disk before the key goes to the wire, and stays until the transmitter is seen to be off. An unkey
is sent only while there is a note, since one that nobody asked for could cut a page short. A key that noise may have
made of a read is watched for, and then ended in the same way.
"""

import asyncio
import contextlib
import time
from typing import Any

from bridge.collector import Collector
from bridge.errors import DeviceError, LinkDown, NoReply, Refused, Rejected, cause
from bridge.model import Value

from .alarms import STRAY_KEY, UNKEY_UNCONFIRMED
from .codec import Reply
from .dialogue import Dialogue
from .doubt import Doubt
from .faults import Faults
from .parameters import PARAMETERS, Readings, read_now

KEY, UNKEY = "P3", "P2"
LONGEST_TIMEOUT = 600  # seconds; a longer one protects nothing
TIMEOUT_MARGIN = 2  # seconds by which the timeout must outlast the key: its fault stops all paging until it is cleared
RETRY_SECONDS = 0.5
TURN_SECONDS = 0.5  # for which an unkey waits behind another request
ERASE_SECONDS = 5  # for which a key waits until the last one's note is gone
KEY_UP_SECONDS = (0, 0.05, 0.2)  # before each look at whether the key took
FAILURES_TO_ALARM = 3
MOST_UNKEYS = 3  # that the transmitter answers OK to. If it stays on the air then, a page most likely holds it there
PAGE_SECONDS = 20  # for which it may stay so with no sign of the encoder

_ENABLED, _TIMEOUT = PARAMETERS["transmit_timeout_enabled"], PARAMETERS["transmit_timeout"]


class Keying:
    def __init__(self, collector: Collector[Any, Reply], dialogue: Dialogue, faults: Faults) -> None:
        self._collector, self._dialogue, self._faults = collector, dialogue, faults
        stored = collector.recall()
        self._note: dict[str, str] | None = stored.get("keyed")
        self._doubt = Doubt(str(stored.get("doubt", "")))
        self._task: asyncio.Task[None] | None = None
        self._hurry = asyncio.Event()
        self._timeout = 0.0  # the transmitter's, when we keyed it
        self._stopping = False
        self._sent = self._taken = 0  # unkeys for this note, and those that were answered OK
        self._taken_at = 0.0  # the first of them
        self._no_page = False  # the encoder is known to be idle, so further unkeys cut nothing short

    @property
    def keyed(self) -> bool:
        """Whether it may be keyed by us."""
        return self._note is not None

    def resume(self) -> None:
        """A connection begins. Finish what an earlier one, or an earlier run, left."""
        if not self._note:
            self._collector.alarm(UNKEY_UNCONFIRMED.key, False)
        elif not self._task:
            if not self._collector.visiting:
                self._collector.log.warning("the last run left the transmitter keyed; unkeying it")
            self._task = self._collector.spawn(self._unkey_at(0))
        self.end_early()

    def end_early(self) -> None:
        self._hurry.set()

    def watch(self, state: Readings) -> None:
        """Someone on another port may take the timeout away."""
        timeout = state[_TIMEOUT.point]
        if self._note and not (state[_ENABLED.point] and timeout == self._timeout):
            self.end_early()

    def look(self, found: Readings, *, enabled: bool) -> None:
        """Each poll's reading of the PTT, and whether transmission is enabled."""
        before = self._doubt.ground
        self._take_doubt()
        if self._doubt.confirmed_by(found, enabled=enabled) and not self._note:
            self._collector.latch(STRAY_KEY.key)
            self._note = self._new_note()
            self._task = self._collector.spawn(self._unkey_at(0))
        elif self._doubt.ground != before:
            self._store_doubt()

    def _take_doubt(self) -> None:
        if self._dialogue.may_have_keyed:
            self._dialogue.may_have_keyed = False
            self._doubt.misread()

    def _store_doubt(self) -> None:
        if not self._task or self._task.done():  # or that will, as it ends
            self._task = self._collector.spawn(self._erase_note())

    async def stop(self) -> None:
        self._stopping = True
        self.end_early()
        if not self._task or self._task.done():
            async with self._collector.exclusive():  # a `key_for` may be under way
                pass
        if self._dialogue.may_have_keyed:
            self._take_doubt()
            self._store_doubt()
        if self._task:
            try:
                await self._task
            finally:
                if self._note:
                    self._collector.log.error("the transmitter may still be keyed; the next start will unkey it")

    async def key_for(self, seconds: int) -> None:
        """The caller has the link to itself."""
        if self._task and (await asyncio.wait([self._task], timeout=ERASE_SECONDS))[1]:
            raise Refused("the last key_for is not yet cleared from the state directory")
        self._timeout = await self._check(seconds)
        self._hurry.clear()
        try:
            note = await self._store_note()
            await self._dialogue.settle()
            if self._stopping:
                raise Refused("the bridge is stopping")
            self._note = note
        finally:
            # Before the key is sent, so that the unkey does not depend on an answer to it.
            due = time.monotonic() + seconds
            self._task = self._collector.spawn(self._unkey_at(due))
        try:
            await self._key(due)
        except BaseException:
            self.end_early()
            raise

    async def _read(self, *keys: str) -> list[Value | None]:
        return await read_now(self._dialogue, *keys)

    async def _check(self, seconds: int) -> float:
        """The transmit timeout, if keying is safe by what the transmitter says now."""
        if (action := await self._faults.action_on("transmit_timeout")) is None:
            raise Refused("the transmitter does not say whether its Transmit Timeout fault would unkey it")
        if action != "disable_transmit":
            raise Refused("the action of the Transmit Timeout fault is not Disable Transmit, so it would not unkey")
        enabled, timeout, off_delay, status, state = await self._read(
            "transmit_timeout_enabled", "transmit_timeout", "ptt_off_delay", "ptt_status", "ptt_state"
        )
        if not enabled or not isinstance(timeout, int | float):
            raise Refused("the transmit timeout is off, and nothing else can unkey the transmitter if the link is cut")
        if timeout > LONGEST_TIMEOUT:
            raise Refused(f"the transmit timeout is {timeout:.12g} s; key_for needs {LONGEST_TIMEOUT} s or less")
        if seconds + float(off_delay or 0) + TIMEOUT_MARGIN > timeout:
            raise Refused(f"that could trip the transmit timeout of {timeout:g} s, which would stop all paging")
        if status is None:
            raise Refused("the transmitter does not say if transmission is enabled")
        if status != "enabled":
            raise Refused(f"transmission is disabled: ptt_status is {status}")
        if state != "off":
            raise Refused("the transmitter is on the air" if state else "the transmitter does not say if it is keyed")
        return timeout

    def _new_note(self) -> dict[str, str]:
        return {"serial_number": self._serial_number(), "url": str(self._collector.settings.url)}

    async def _store_note(self) -> dict[str, str]:
        note = self._new_note()
        try:
            await self._collector.remember({"keyed": note})
        except OSError as error:
            raise Refused(f"cannot note the key in the state directory: {cause(error)}") from None
        return note

    async def _key(self, due: float) -> None:
        try:
            await self._dialogue.command(KEY)
        except Refused:  # it expired or was disallowed, and was not sent
            self._note = None
            raise
        except Rejected:
            with contextlib.suppress(DeviceError):
                if await self._read("ptt_state") == ["off"]:
                    self._note = None
            raise
        for wait in KEY_UP_SECONDS:
            await asyncio.sleep(wait)
            if await self._read("ptt_state") == ["transmitting"]:
                return
        if self._hurry.is_set() or time.monotonic() >= due:
            raise NoReply("it was time to unkey before the key was confirmed")
        raise Rejected("the transmitter said OK, and is not on the air")

    async def _unkey_at(self, due: float) -> None:
        if self._note:
            await self._pause(due - time.monotonic())
        failures, self._sent, self._taken, self._no_page = 0, 0, 0, False
        while self._note:
            try:
                if await self._unkey(self._note):
                    self._note = None
                    self._collector.alarm(UNKEY_UNCONFIRMED.key, False)
                    self._collector.poll_soon()
                    break
            except DeviceError as error:
                failures += 1
                if failures >= FAILURES_TO_ALARM:
                    self._collector.alarm(UNKEY_UNCONFIRMED.key, True, str(error))
                if self._stopping and isinstance(error, LinkDown):
                    return
            if self._stopping and not self._may_unkey():
                return
            await asyncio.sleep(RETRY_SECONDS)
        await self._erase_note()

    async def _unkey(self, note: dict[str, str]) -> bool:
        """Whether our key has ended. The transmitter may hear us though we cannot hear it, so an unkey never waits
        for long on a reply to something else.
        """
        overdue = asyncio.get_running_loop().call_later(TURN_SECONDS, self._unkey_unheard, note)
        try:
            async with self._collector.exclusive():
                if not self._note:  # the key turned out not to have been taken
                    return True
                if not self._dialogue.in_step and self._serial_number():
                    self._unkey_unheard(note)
                await self._dialogue.settle()
                overdue.cancel()
                if self._serial_number() != note["serial_number"]:
                    self._collector.log.error("%s was left keyed, and another answers now", note["serial_number"])
                    return True
                return await self._unkey_and_look()
        except NoReply:
            if not self._serial_number():
                self._unkey_unheard(note)
            raise
        finally:
            overdue.cancel()

    async def _unkey_and_look(self) -> bool:
        refusal = None
        if self._may_unkey():
            self._count_unkey()
            try:
                await self._dialogue.command(UNKEY)
            except Rejected as error:
                refusal = None if self._taken else error  # one too many may be refused
            if not refusal:
                self._taken, self._taken_at = self._taken + 1, self._taken_at if self._taken else time.monotonic()
        state, idle, mode = await self._read("ptt_state", "encoder_idle_time", "encoding_mode")
        if state in ("off", "turn_off_delay"):
            if refusal:
                self._doubt.interrupted()
            return True
        if refusal:
            raise refusal
        if not self._taken or time.monotonic() < self._taken_at + PAGE_SECONDS:
            return False
        if mode not in ("external", None) or (idle is not None and float(idle) < PAGE_SECONDS):
            return True  # an encoder holds it
        self._no_page = mode == "external" and idle is not None
        self._collector.alarm(UNKEY_UNCONFIRMED.key, True, "it is still on the air")
        return False

    def _may_unkey(self) -> bool:
        return not self._sent if self._collector.visiting else self._taken < MOST_UNKEYS or self._no_page

    def _count_unkey(self) -> None:
        self._sent += 1
        if self._collector.visiting:
            self._collector.notice("the transmitter may have been left keyed, so it is sent one unkey (ATP2)")

    def _unkey_unheard(self, note: dict[str, str]) -> None:
        """Not once an unkey has been taken: from then on only an answer can justify another."""
        serial_number = self._serial_number()
        same_place = note["url"] == str(self._collector.settings.url)
        known = serial_number == note["serial_number"] or (not serial_number and same_place)
        if known and self._may_unkey() and not self._taken:
            self._count_unkey()
            self._dialogue.interject(UNKEY)

    async def _erase_note(self) -> None:
        """Only a doubt stays on the disk."""
        complained = False
        while self._collector.recall() != (kept := {"doubt": self._doubt.ground} if self._doubt.ground else {}):
            try:
                await self._collector.remember(kept)
            except OSError as error:
                if not complained:
                    self._collector.log.warning("cannot note the unkey in the state directory: %s", cause(error))
                if self._stopping:
                    return
                complained = True
                await asyncio.sleep(RETRY_SECONDS)

    async def _pause(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(max(0, seconds)):
                await self._hurry.wait()

    def _serial_number(self) -> str:
        """Empty until the transmitter has answered on this connection."""
        return self._dialogue.serial_number.decode("latin-1")
