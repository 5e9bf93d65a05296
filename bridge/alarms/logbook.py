"""Gives each alarm's raise and clear a line in the log."""

import logging

from bridge.journal.event import Event

log = logging.getLogger(__name__)


def write(events: list[Event]) -> None:
    for event in events:
        if event.type in ("alarm_raised", "alarm_cleared") and not event.fields.get("record_only"):
            level = logging.WARNING if event.critical and event.type == "alarm_raised" else logging.INFO
            words = (event.type.replace("_", " "), *map(event.fields.get, ("alarm_id", "severity", "text")))
            log.log(level, "%s: %s: %s (%s): %s", event.device, *words, extra={"device": event.device})
