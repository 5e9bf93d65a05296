"""Which events are wanted. SQL narrows the rows quickly, and `matches` has the last word."""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

from bridge.journal.caps import EVERYTHING
from bridge.journal.event import Event

EVENT_KINDS = ("heard", "alarms", "commands", "all")
_COMMANDS = ("command", "maintenance")
_KINDS = {
    "heard": f"type NOT GLOB 'alarm_*' AND type NOT IN {_COMMANDS}",
    "alarms": "type GLOB 'alarm_*'",
    "commands": f"type IN {_COMMANDS}",
    "all": "1",
}
_HAS_WORD = "(device LIKE ? ESCAPE '!' OR type LIKE ? ESCAPE '!' OR {} LIKE ? ESCAPE '!'{})"
_MOST_NAMES = 4
# A look at the fields' whole text is quick, but also finds a word in their names. This one is slow, and does not.
_IN_VALUES = _HAS_WORD.format("EXISTS (SELECT 1 FROM json_each(fields) WHERE atom", ")")


class Query(NamedTuple):
    since: float = -math.inf
    until: float = math.inf  # not included
    site: str | None = None  # empty for this bridge's own
    device: str = ""
    unit: str = ""
    kind: str = "all"
    words: Sequence[str] = ()  # in lower case; each must be somewhere in the event
    after: int = 0  # seqs, neither of them included
    before: int = EVERYTHING
    oldest_first: bool = False

    def beyond(self, seq: int) -> "Query":
        """The rest of it, for one who has had all up to and including this seq."""
        return self._replace(after=seq) if self.oldest_first else self._replace(before=seq)

    def matches(self, event: Event) -> bool:
        kind = "alarms" if event.about_alarm else "commands" if event.type in _COMMANDS else "heard"
        if not (
            self.after < event.seq < self.before
            and self.since <= round(event.time, 6) < self.until
            and self.kind in ("all", kind)
            and self.site in (None, event.device.rpartition(".")[0])
            and self.device in ("", event.device)
            and (not self.unit or self.unit.upper() == str(event.fields.get("unit_id")).upper())
        ):
            return False
        text = " ".join(map(str, (event.device, event.type, *event.fields.values()))).lower() if self.words else ""
        return all(word in text for word in self.words)

    def sql(self, names: Sequence[str] = ()) -> tuple[str, list[object]]:
        """A condition that no wanted row fails, with its arguments. It leaves out the seqs. It is quicker if it is
        given the `names` that the rows' fields are likely to have.
        """
        terms: list[tuple[str, Sequence[object]]] = [
            ("time >= ? AND time < ?", (self.since - 0.001, self.until + 0.001)),
            (_KINDS[self.kind], ()),
        ]
        if self.device:
            terms.append(("device = ?", (self.device,)))
        if self.site is not None:
            terms.append(("substr(device, 1, instr(device, '.')) = ?", (self.site and f"{self.site}.",)))
        if self.unit:
            terms.append(("fields LIKE ? ESCAPE '!'", (f'%"unit!_id": "{_pattern(self.unit, in_json=True)}"%',)))
        patterns = {word: [f"%{_pattern(word, in_json=raw)}%" for raw in (False, False, True)] for word in self.words}
        for word, (device, event_type, in_json) in patterns.items():
            misleading = [f"{json.dumps(name)}: " for name in names if word in name][:_MOST_NAMES]
            text = "replace(" * len(misleading) + "fields" + ", ?, '')" * len(misleading)
            terms.append((_HAS_WORD.format(text, ""), (device, event_type, *misleading, in_json)))
        # SQLite makes a number of a flag.
        terms += [(_IN_VALUES, three[:1] * 3) for word, three in patterns.items() if word not in "true false"]
        return " AND ".join(term for term, _ in terms), [each for _, arguments in terms for each in arguments]


def _pattern(text: str, *, in_json: bool) -> str:
    """LIKE knows the two cases of ASCII letters only, and the stored JSON spells any other letter as an escape."""

    def one(letter: str) -> str:
        if letter in "!%_":
            return f"!{letter}"
        if not in_json:
            return letter if letter.isascii() else "_"
        lower, upper = (json.dumps(case)[1:-1] for case in (letter, letter.upper()))
        if letter.isascii():
            return lower
        return (
            "".join(a if a == b else "_" for a, b in zip(lower, upper, strict=True))
            if len(lower) == len(upper)
            else "%"
        )

    return "".join(
        map(one, text.replace("\u0130".lower(), "\u0130"))
    )  # the one capital that is two letters in lower case
