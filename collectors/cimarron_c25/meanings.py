"""What the IDs, names and codes in a line mean, in the light of the owner's tables."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from bridge.model import Value
from bridge.vocabulary import UNIT_ALARMS, plain_id

from .tables import AliasTable, Message, MessageTable, squeezed

Fields: TypeAlias = dict[str, Value | None]  # an event's, with its type under `event`

# The manual prints ANI ID, EMRGNCY, EMERGY and MAN DOWN. The other spellings are assumed.
_SPELLINGS = {
    "ptt": ("ANI ID", "ANI", "PTT", "PTT ID"),
    "emergency": ("EMRGNCY", "EMERGY", "EMERGENCY", "EMERGNCY", "EMRGCY", "EMERG", "EMRG", "EMER"),
    "man_down": ("MAN DOWN", "MAN DWN", "MAN DN", "MAN DO"),
    "stuck_mic": ("STUCK MIC", "STUCK MC", "STUK MIC", "STK MIC", "STUCK"),
}
_NAMES = {squeezed(name): event for event, names in _SPELLINGS.items() for name in names}
STATUS_WORDS = "STATUS|STAT|STS|ST"
_STATUS_NAME = re.compile(rf"(?:{STATUS_WORDS})([0-9]{{1,2}})")
LETTERS = {"A": "ptt", "E": "emergency", "M": "man_down", "S": "status"}

# "Cimarron MultiChannel ANI Format". Hexadecimal for MDC-1200 and P25, where 00, 10 ... 70 are statuses 1 to 8.
_CODES = {
    0x01: ("ptt", "PTT ID"),
    0x02: ("decode", "Interrogate"),
    0x07: ("emergency", "Emergency"),
    0x08: ("decode", "Selective call cancel"),
    0x09: ("stuck_mic", "Stuck mic"),
    0x0A: ("decode", "Open mic monitor"),
    0x0F: ("man_down", "Man down"),
    0x1B: ("decode", "STAT-ALERT acknowledgement"),
    0x3B: ("decode", "Repeater access"),
    0x4A: ("decode", "Radio disable"),
    0x4B: ("decode", "Repeater setup"),
    0x5A: ("decode", "Radio enable"),
    0x5B: ("decode", "Repeater knockdown"),
    0x7F: ("decode", "Remote base station ID"),
}
_FLEETSYNC = {
    0: ("decode", "No acknowledgement"),
    1: ("ptt", "PTT ID"),
    88: ("status", "Emergency mode off"),
    89: ("status", "Horn alert"),
    90: ("status", "Transmit stun"),
    91: ("status", "Transmit and receive stun"),
    92: ("status", "Stun off"),
    93: ("status", "Transmit stun acknowledgement"),
    94: ("status", "Transmit and receive stun acknowledgement"),
    97: ("status", "Status acknowledgement"),
    98: ("man_down", "Man down"),
    99: ("emergency", "Emergency"),
}


def is_urgent(fields: Fields) -> bool:
    return fields["event"] in UNIT_ALARMS


def is_plain(text: str) -> bool:
    """Whether a C25 could have printed it."""
    return text.isascii() and text.isprintable()


def fleetsync_status(status: int) -> Fields:
    event, name = _FLEETSYNC.get(status) or (("status", f"Status {status}") if status >= 10 else ("decode", None))
    return {"event": event, "message": name, "status": status if status >= 10 else None}


def device_time(date: str, time: str, *, day_first: bool = False) -> str | None:
    """The C25's own clock in ISO 8601, with no zone. None if it is no date, as after 12 hours without power."""
    try:
        if not date:
            return datetime.strptime(time, "%H:%M:%S").time().isoformat()
        first, second, year = map(int, date.split("/"))
        month, day = (second, first) if day_first else (first, second)
        hour, minute, seconds = map(int, (time or "0:0:0").split(":"))
        moment = datetime(year if year > 99 else 2000 + year, month, day, hour, minute, seconds)
    except ValueError:
        return None
    return (moment if time else moment.date()).isoformat()


@dataclass(frozen=True)
class Meanings:
    aliases: AliasTable = field(default_factory=AliasTable)
    messages: MessageTable = field(default_factory=MessageTable)
    decimal_aliases: bool = False

    def unit(self, unit_id: str) -> Fields:
        unit_id = plain_id(unit_id)
        alias, assignment = self.aliases.units.get(unit_id, ("", ""))
        return {"unit_id": unit_id, "alias": alias, "assignment": assignment}

    def sender(self, text: str, id_form: re.Pattern[str], *, short: bool = False) -> Fields:
        """A field that holds an ID or an alias."""
        if id_form.fullmatch(text) and (plain_id(text) in self.aliases.units or not self.aliases.owner(text)):
            return self.unit(text)
        if owner := self.aliases.owner(text, short=short):
            return self.unit(owner)
        return {"alias": text} if is_plain(text) else {}

    def names(self) -> tuple[str, ...]:
        """Every message name that is known, squeezed."""
        return (*_NAMES, *self.messages.names)

    def letters(self) -> str:
        """Every one-character message that is known."""
        return "".join((*LETTERS, *self.messages.letters))

    def knows(self, name: str, *, short: bool = False) -> bool:
        key = squeezed(name)
        own = self.messages.short_names if short else self.messages.names
        return key in _NAMES or key in own or bool(_STATUS_NAME.fullmatch(key))

    def named(self, name: str, *, short: bool = False) -> Fields:
        """A message printed in words. `short` is for the field that holds six characters of it."""
        key = squeezed(name)
        fields: Fields = {"event": _NAMES.get(key, "message")}
        if status := _STATUS_NAME.fullmatch(key):
            number = int(status[1])
            fields = fleetsync_status(number) if number >= 10 else {"event": "status", "status": number}
        own = (self.messages.short_names if short else self.messages.names).get(key)
        return self._as_owner_has_it(fields | {"message": name}, own)

    def lettered(self, letter: str) -> Fields:
        """A message printed as one character. The table cannot make E or M harmless: the built-in ones print alike."""
        fields: Fields = {"event": LETTERS.get(letter, "decode"), "code": letter}
        if own := self.messages.letters.get(letter):
            its_own = fields | self._as_owner_has_it(self.named(own.name), own)
            return fields if is_urgent(fields) and not is_urgent(its_own) else its_own
        return fields

    def coded(self, code: int) -> Fields:
        """An MDC-1200 or P25 message printed as a number."""
        if code % 16 or code > 0x70:
            event, name = _CODES.get(code, ("decode", None))
            return {"event": event, "message": name}
        status = code // 16 + 1
        own = self.messages.payloads.get(f"M{status:02X}46")  # assumed from the manual's example table
        return self._as_owner_has_it({"event": "status", "status": status, "message": f"Status {status}"}, own)

    def payload(self, signaling: str, data: str) -> Fields | None:
        """A message that the owner's table defines by its bits, which print without leading zeros."""
        keys = [kind + data.upper().zfill(4 if len(data) <= 4 else 8) for kind in signaling or "MF"]
        found = [self.messages.payloads[key] for key in keys if key in self.messages.payloads]
        own = max(found, key=lambda message: message.critical, default=None)
        return self._as_owner_has_it(self.named(own.name), own) if own else None

    @staticmethod
    def _as_owner_has_it(fields: Fields, own: Message | None) -> Fields:
        if own is None:
            return fields
        event = "emergency" if own.critical and fields["event"] != "man_down" else fields["event"]
        return fields | {"event": event, "message": own.name}
