"""A line with placeholders, such as `VOUT={vout}`. It is matched in one pass, so no profile can make that slow."""

import re
from collections.abc import Mapping
from typing import NamedTuple

_PLACEHOLDER = re.compile(r"\{([A-Za-z_][\w#.-]*)\}", re.ASCII)


class Pattern(NamedTuple):
    texts: tuple[str, ...]  # before, between and after the fields
    fields: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        if not 0 < len(text := " ".join(text.split())) <= 256:
            raise ValueError("expected a line of up to 256 characters")
        parts = _PLACEHOLDER.split(text)
        if "" in parts[2:-1:2]:
            raise ValueError("two fields need something between them")
        return cls(tuple(parts[::2]), tuple(name.lower() for name in parts[1::2]))

    @property
    def bare(self) -> bool:
        """Any line would match."""
        return not any(text.strip() for text in self.texts)

    def match(self, line: str) -> dict[str, str] | None:
        """Each field's text, if the whole line has this form. How many spaces stand in one place does not count."""
        head, *marks = (text.strip() or text for text in self.texts)
        if not (line := " ".join(line.split())).startswith(head):
            return None
        rest, found = line[len(head) :], []
        for mark in marks[:-1]:
            value, seen, rest = rest.lstrip().partition(mark)
            if not seen:
                return None
            found.append(value)
        if not marks:
            return None if rest else {}
        if not rest.endswith(marks[-1]):
            return None
        return dict(zip(self.fields, map(str.strip, (*found, rest.removesuffix(marks[-1]))), strict=True))

    def filled(self, values: Mapping[str, str]) -> str:
        return (
            "".join(text + values.get(name, "0") for text, name in zip(self.texts, self.fields, strict=False))
            + self.texts[-1]
        )
