"""Which values a poll asks for, and what is said about those that the radio will not give."""

import itertools
from enum import Enum
from typing import Any

from bridge.collector import Collector

from . import codec
from .catalogue import CHANNEL_TYPE
from .codec import Report
from .dialogue import Dialogue
from .radio import POINTS, Radio

# The radio takes one `+` command to a line, so each value costs a round trip.
POLLED = tuple(name for name in POINTS if name in codec.QUERIES)
EACH_POLL = frozenset({"CSQ", "CREG", "WGEMR"})
IN_TURN = 2  # of the others, in each poll
_NEEDS_P25 = frozenset({"CREG", "CGREG", "WGCS", "WGECS"})
_NOTIFIED = _NEEDS_P25 | {"WGCHS", "WGEMR", "WGBSY", "WGPTT", "WGIGN"}


class Outcome(Enum):
    READ = "read"
    DAMAGED = "damaged"
    REFUSED = "refuses to be asked for"
    UNREADABLE = "gives an answer that cannot be read for"


class Polling:
    def __init__(self, collector: Collector[Any, Any], dialogue: Dialogue, radio: Radio) -> None:
        self._collector, self._dialogue, self._radio = collector, dialogue, radio
        self._turns = itertools.cycle(POLLED)
        self._failed: set[str] = set()  # at their last query
        self._told: set[str] = set()

    async def poll(self) -> None:
        """One reading, with no command in its middle. A second round asks again for what the first left in doubt."""
        radio = self._radio
        missing: dict[str, Outcome] = {}
        async with self._collector.exclusive():
            regular = (EACH_POLL | radio.active.keys()) & radio.forms.keys()
            radio.due.update(regular, itertools.islice((name for name in self._turns if name not in regular), IN_TURN))
            radio.readings.begin_poll()
            try:
                for name in POLLED * 2:
                    if name in radio.due:
                        failed_before = name in self._failed
                        outcome = await self.query(name)
                        if failed_before and outcome in (Outcome.REFUSED, Outcome.UNREADABLE):
                            missing[name] = outcome
            except BaseException:
                radio.readings.abandon_poll()
                raise
            radio.refresh()
        if not self._told.issuperset(missing):
            self._tell(missing)

    async def query(self, name: str) -> Outcome:
        """Support comes and goes with the channel, and noise can spoil a query: a first failure leaves it due."""
        outcome = await self._ask(name)
        if outcome is Outcome.READ:
            self._failed.discard(name)
            self._radio.due.discard(name)
        elif outcome is not Outcome.DAMAGED:
            (self._radio.due.discard if name in self._failed else self._radio.due.add)(name)
            self._failed.add(name)
        return outcome

    async def _ask(self, name: str) -> Outcome:
        radio = self._radio
        known_form = radio.forms.get(name)
        for form in (known_form,) if known_form else codec.QUERIES[name]:
            reply = await self._dialogue.request(form, name)
            match reply.report:
                case Report("WGCHS", (_, int(), None)):  # the channel's name was damaged
                    reply = await self._dialogue.request(form, name)
            if reply.report and not reply.error:
                radio.forms[name] = form
                return Outcome.UNREADABLE if reply.report.fields is None else Outcome.READ
            if reply.damaged:
                radio.distrust([name] if known_form else [])
                radio.doubt()
                return Outcome.DAMAGED
        if known_form:
            del radio.forms[name]
            radio.distrust([name])
        return Outcome.REFUSED

    def _tell(self, missing: dict[str, Outcome]) -> None:
        if self._radio.known.get(CHANNEL_TYPE) != "trunked":
            missing.pop("WGSU", None)  # it is valid only there
        lacks_p25 = all(missing.get(name) is Outcome.REFUSED for name in _NEEDS_P25)
        groups: dict[tuple[Outcome, str], list[str]] = {}
        for name in POLLED:
            if name in missing and name not in self._told:
                if lacks_p25 and name in _NEEDS_P25:
                    how = "missing, as is normal without P25"
                else:
                    how = "missing until the radio notifies a change" if name in _NOTIFIED else "missing"
                groups.setdefault((missing[name], how), []).append(name)
        self._told.update(missing)
        for (outcome, how), names in groups.items():
            keys = [point.key for name in names for point in POINTS[name]]
            self._collector.notice(
                f"the radio {outcome.value} {', '.join(f'+{name}' for name in names)}, "
                f"so {', '.join(keys)} {'are' if keys[1:] else 'is'} {how}"
            )
