"""What the IDs, names and codes in a line mean, in the light of the owner's tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from bridge.model import Value
from bridge.vocabulary import UNIT_ALARMS, plain_id

from .tables import AliasTable, Message, MessageTable, in_decimal, in_hex, squeezed

Fields: TypeAlias = dict[str, Value | None]  # an event's, with its type under `event`

# The manual prints ANI ID, EMRGNCY, EMERGY and MAN DOWN. The other spellings are assumed.
_SPELLINGS = {
    "ptt": ("ANI ID", "ANI", "PTT", "PTT ID"),
    "emergency": ("EMRGNCY", "EMERGY", "EMERGENCY", "EMERGNCY", "EMRGCY", "EMERG", "EMRG", "EMER"),
    "man_down": ("MAN DOWN", "MAN DWN", "MAN DN", "MAN DO"),
    "stuck_mic": ("STUCK MIC", "STUCK MC", "STUK MIC", "STK MIC", "STUCK"),
}
_NAMES = {squeezed(name): event for event, names in _SPELLINGS.items() for name in names}
PRINTED_NAMES = ("ANI ID", "EMRGNCY", "EMERGY", "MAN DOWN")
STATUS_WORDS = "STATUS|STAT|STS|ST"
_STATUS_NAME = re.compile(rf"(?:{STATUS_WORDS})([0-9]{{1,2}})")
_WHO = ("unit_id", "alias", "assignment")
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


def is_critical(fields: Fields) -> bool:
    """Whether it is worth a false alarm, which a stuck microphone is not."""
    return fields["event"] in ("emergency", "man_down")


def agreed(readings: Sequence[Fields]) -> Fields:
    """The gravest of several readings of one line, with only what they all say about the unit."""
    gravest = max(readings, key=lambda fields: (is_critical(fields), is_urgent(fields)))
    alike = [fields for fields in readings if fields["event"] == gravest["event"]]
    return {
        key: value
        for key, value in gravest.items()
        if all(fields.get(key) == value for fields in (readings if key in _WHO else alike))
    }


def _nearly(name: str) -> str:
    """A pattern for a name with one bit wrong, or with one byte lost, or one that is no letter put in."""
    forms = [f"{name}[^A-Z ]?"]
    for at, letter in enumerate(name):
        flipped = "".join(re.escape(chr(ord(letter) ^ 1 << bit)) for bit in range(7))
        forms += [f"{name[:at]}(?:[^A-Z ]|[{flipped}])?{name[at + 1 :]}", f"{name[:at]}[^A-Z ]{name[at:]}"]
    return "|".join(forms)


NEARLY = {"emergency": f"{_nearly('EMRGNCY')}|{_nearly('EMERGY')}", "man_down": _nearly("MAN DOWN")}
_NEARLY = re.compile("|".join(f"(?P<{event}>{pattern})" for event, pattern in NEARLY.items()))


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

    def __post_init__(self) -> None:
        if self.decimal_aliases and not self.aliases.base:
            object.__setattr__(self, "aliases", self.aliases.from_decimal)

    def unit(self, unit_id: str, *, digits: int = 0) -> Fields:
        """An ID in hexadecimal. In a field of so many `digits`, the end of a longer ID that is listed names nobody."""
        unit_id = plain_id(unit_id)
        if digits and unit_id in self.aliases.tails[digits]:
            return {"unit_id": unit_id}
        alias, assignment = self.aliases.units.get(unit_id, ("", ""))
        return {"unit_id": unit_id, "alias": alias, "assignment": assignment}

    def numbered(self, unit_id: str, digits: int) -> Fields:
        """An ID in a format that has no letters. The manual does not say its base, so it is taken for the table's."""
        if self.aliases.base != "decimal":
            return self.unit(unit_id, digits=digits)
        unit_id = plain_id(unit_id)
        listed = in_hex(unit_id)
        rival = (listed != unit_id and unit_id in self.aliases.units) or unit_id in self.aliases.tails[digits]
        return ({} if rival else self.unit(listed)) | {"unit_id": unit_id}

    def sender(
        self, text: str, id_form: re.Pattern[str], *, short: bool = False, critical: bool = False, decimal: bool = False
    ) -> Fields:
        """A field that holds an ID or an alias. What could be either of two units is given as the ID, with no name."""
        owner = self.aliases.owner(text, short=short)
        if id_form.fullmatch(text):
            unit_id = plain_id(text)
            listed = in_hex(unit_id) if decimal else unit_id
            if owner == listed or not self.aliases.prints(text, short=short):
                return self.unit(listed, digits=4 if short else 0) | {"unit_id": unit_id}
            if critical or listed in self.aliases.units or not self.aliases.owner(text):
                return {"unit_id": unit_id}
        if owner:
            return self.unit(owner) | {"unit_id": in_decimal(owner) if decimal else owner}
        return {"alias": text} if is_plain(text) or self.aliases.prints(text, short=short) else {}

    def after_noise(self, fields: Fields) -> Fields:
        """Where nothing marks a line's start, a bad byte before an ID may have been its first digit."""
        unit_id = fields.get("unit_id")
        if any(f"{digit}{unit_id}" in self.aliases.units for digit in "123456789ABCDEF"):
            return {key: value for key, value in fields.items() if key not in ("alias", "assignment")}
        return fields

    def names(self) -> tuple[str, ...]:
        """Every message name that is known, squeezed."""
        return (*_NAMES, *self.messages.names)

    def letters(self) -> str:
        """Every one-character message that is known."""
        return "".join((*LETTERS, *self.messages.letters))

    def knows(self, name: str, *, short: bool = False) -> bool:
        key = squeezed(name)
        own = self.messages.short_names if short else self.messages.names
        return key in _NAMES or key in own or bool(_STATUS_NAME.fullmatch(key) or (key[4:] and _NEARLY.fullmatch(name)))

    def named(self, name: str, *, short: bool = False) -> Fields:
        """A message printed in words. `short` is for the field that holds six characters of it."""
        key = squeezed(name)
        fields: Fields = {"event": _NAMES.get(key, "message")}
        if status := _STATUS_NAME.fullmatch(key):
            number = int(status[1])
            fields = fleetsync_status(number) if number >= 10 else {"event": "status", "status": number}
        own = (self.messages.short_names if short else self.messages.names).get(key)
        if fields["event"] == "message" and not own and (damaged := _NEARLY.fullmatch(name)):
            return {"event": damaged.lastgroup, "message": name if is_plain(name) else None}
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
