"""Keeps secrets out of messages. A missing space or a stray comma turns a secret into a key, or a part of a value."""

import re
from dataclasses import dataclass, field
from typing import Any, get_args

from pydantic import BaseModel, SecretStr

from bridge.config.faults import Place, nearest
from bridge.config.fields import NAME
from bridge.config.named import Named

RUN_IN_SECRET = re.compile(r"(password|password_hash|community|token)[:=]\S.*", re.IGNORECASE)


def without_secret(text: str) -> str:
    """YAML joins an indented `password:secret` to the value on the line above it."""
    return RUN_IN_SECRET.sub(r"\1:...", text)


@dataclass
class KnownKeys:
    """In a section that takes secrets, or of which nothing is known, a message shows no other keys than these."""

    keys: set[str] = field(default_factory=lambda: {"file"})
    open_sections: set[str] = field(default_factory=lambda: {"devices", "alarms", "journal", "history", "commands"})
    names: set[Place] = field(default_factory=set)  # that the user chose for a section's parts
    guarded: set[Place] = field(default_factory=set)  # the devices that take secrets

    def learn(self, section: str, model: type[BaseModel], given: Any = None) -> None:
        if issubclass(model, Named):
            model = model.part
            for name, part in given.items() if isinstance(given, dict) else ():
                # A secret that has become a key has nothing under it.
                if (part and NAME.fullmatch(name)) or (isinstance(part, dict) and re.fullmatch(r"[\w .-]+", name)):
                    self.names.add((section, name))
        if not self._takes_secrets(model, set()):
            self.open_sections.add(section)

    def guard(self, device: Place, model: type[BaseModel]) -> None:
        self.guarded.add(device)
        self._takes_secrets(model, set())

    def shown(self, place: Place) -> Place:
        """The place, up to its first key that may be a secret."""
        for depth, key in enumerate(place):
            if isinstance(key, int) or place[: depth + 1] in self.names:
                continue
            guarded = depth > 1 and place[:2] in self.guarded and (depth == 2 or place[2] != "points")
            if guarded or (depth and place[0] not in self.open_sections):
                hidden = not (re.fullmatch("[A-Za-z_-]+", key) and nearest(key, self.keys))
            else:
                hidden = bool(re.search("[:=]|password ", key))
            if hidden:
                return place[:depth]
        return place

    def _takes_secrets(self, kind: Any, seen: set[type]) -> bool:
        inner = list(get_args(kind))
        if not inner and isinstance(kind, type) and issubclass(kind, BaseModel) and kind not in seen:
            seen.add(kind)
            self.keys.update(info.alias or name for name, info in kind.model_fields.items())
            inner = [info.annotation for info in kind.model_fields.values()]
        found = [self._takes_secrets(part, seen) for part in inner]  # all of them, for their keys
        return kind is SecretStr or any(found)
