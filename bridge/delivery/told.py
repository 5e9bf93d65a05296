"""What one destination has been told of the active alarms. It is stored with the destination's cursor."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

from bridge.delivery.queue import Key, key_of
from bridge.journal.database import TOLD
from bridge.journal.event import Event
from bridge.journal.journal import Journal

_OF_A_CLEAR = ("alarm", "alarm_id", "severity", "text", "since", "unit_id", "alias", "site")


class Told:
    def __init__(self, journal: Journal, name: str) -> None:
        self._journal = journal
        self._space = TOLD + name
        journal.checked(self._space, lambda note: (note["sure"], note["fields"]["alarm_id"]))

    def __contains__(self, key: Key) -> bool:
        """It may have heard of this alarm, so it is owed its end."""
        return json.dumps(key) in self._journal.notes(self._space)

    def __iter__(self) -> Iterator[tuple[Key, dict[str, Any]]]:
        """Each with the fields that its clear would have."""
        for name, note in list(self._journal.notes(self._space).items()):
            with contextlib.suppress(ValueError):  # a changed bit
                device_id, alarm_id = json.loads(name)
                yield (device_id, alarm_id), note["fields"]

    def surely(self, event: Event) -> bool:
        note = self._journal.notes(self._space).get(json.dumps(key_of(event)))
        return bool(note and note["sure"] and note["fields"].get("since") == event.fields.get("since"))

    def add(self, event: Event, *, sure: bool) -> None:
        fields = {name: event.fields[name] for name in _OF_A_CLEAR if name in event.fields}
        self._journal.note(self._space, json.dumps(key_of(event)), {"fields": fields, "sure": sure})

    def remove(self, key: Key) -> None:
        if key in self:
            self._journal.note(self._space, json.dumps(key), None)

    def doubt(self) -> None:
        """It may have forgotten them all."""
        for name, note in list(self._journal.notes(self._space).items()):
            if note["sure"]:
                self._journal.note(self._space, name, note | {"sure": False})
