"""A mistake in a config, and what can be told of its author's intent."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

Place: TypeAlias = tuple[str | int, ...]
# What makes a section usable again: new values by place. None leaves a place out, and `()` is the whole section.
Repair: TypeAlias = dict[Place, Any]

_REMARK = re.compile(r"comments?|desc(ription)?|label|notes?|remarks?", re.IGNORECASE)


def nearest(key: str, known: Iterable[str]) -> str | None:
    """The known key that this one is a slip of the fingers away from."""
    alike = [word for word in known if abs(len(word) - len(key)) <= 1]
    return next(iter(difflib.get_close_matches(key.lower(), alike, n=1, cutoff=0.75)), None)


def resembles(key: str, words: Iterable[str]) -> bool:
    """Whether a key is a slip away from one of the words, or is made with one, as `site_name` is with `name`."""
    words = tuple(words)
    return bool(nearest(key, words)) or any(re.search(f"(?<![a-z]){word}", key.lower()) for word in words)


@dataclass(frozen=True)
class Fault:
    place: Place
    text: str
    line: int = 0  # where it is not the place's own
    duplicate: bool = False  # of a key, whose first value stands
    valid: tuple[str, ...] | None = None  # for an unknown key: those that could have stood there, and are not given
    value: Any = None  # of an unknown key
    elsewhere: bool = False  # it is in a file that this place names, and the text starts with that file and its line

    @property
    def unknown(self) -> bool:
        return self.valid is not None

    @property
    def top(self) -> str | int | None:
        """The key of the section under which it lies."""
        return self.place[0] if self.place else None

    @property
    def meant(self) -> str | None:
        """The key that an unknown one is a misspelling of."""
        return nearest(str(self.place[-1]), self.valid) if self.valid else None

    def is_only(self, *harmless: str) -> bool:
        """Whether this is an unknown key that is surely a remark, or a misspelling of one of these."""
        return self.unknown and (self.meant in harmless or bool(_REMARK.fullmatch(str(self.place[-1]))))

    def may_be(self, words: Iterable[str]) -> bool:
        """Whether an unknown key could stand for one of these, or hold settings of its own."""
        if self.meant:
            return self.meant in words
        return resembles(str(self.place[-1]), words) or isinstance(self.value, dict | list)
