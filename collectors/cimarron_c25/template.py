"""The owner's own output format (manual, chapter 3, "Using the $$FORMAT Command"), compiled to a pattern."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from bridge.errors import suggest
from bridge.vocabulary import plain_id

from .formats import BARE_ID
from .meanings import PRINTED_NAMES, STATUS_WORDS, Fields, Meanings, agreed, device_time, is_critical, is_urgent
from .tables import as_printed, in_hex

MAX_LENGTH = 400
MAX_SPLITS = 8 * 28 * 8  # ways to divide text among fields with only spaces between them; matching tries each

_TOKEN = re.compile(r'"(?P<label>[^"]*)"|(?P<base>[#&]?)(?P<name>[A-Za-z]+)(?P<lookup>-[aA])?|[,\s]+')
_IDS = ("SRC", "DEST", "TGID")
_HEX = "[0-9A-Fa-f]"
_FORMS = {
    "NAC": f"{_HEX}{{0,4}}",
    "MFID": rf"\$?{_HEX}{{0,2}}",
    "EM": "[0-9A-Za-z]{0,9}?",
    "SS": "[0-3]?",
    "CHAN": "[0-9]{0,3}",
    "SIG": "[FMP]",
    "M": "[!-~]",
    "DATE": "[0-9]{1,2}/[0-9]{2}/(?:20[0-9]{2}|[0-9]{2})",
    "TIME": "[0-9]{1,2}:[0-9]{2}:[0-9]{2}",
    **dict.fromkeys(("DATA", "LSD", "TSBK"), f"{_HEX}{{0,256}}+"),
}
_SELF_ENDING = ("SIG", "M", "TIME")
_VARIABLES = (*_IDS, *_FORMS, "MSG")
_MARK = "\u0100"  # which no byte reads as. Put into a record, it says where the message is to begin
_TEXT = rf"[^,\x00-\x1f{_MARK}]"  # the tables cannot hold a comma
_DECIMAL_ID = re.compile(r"[0-9]{1,8}|[0-9]{3}-[0-9]{4}")
_NO_ID = re.compile("(?!)")
_NO_TABLES = Meanings()
_BLANKS = " *+"
_AFTER_BLANK = r"(?:(?<![^ ])|(?=[\r\n]))"
_LINE_END = r"[\r\n]"
# Matched against the text before a record, reversed: other text, or the start of an ID that one bad byte has broken.
_RUN_INTO = re.compile(r"[^0-9A-Za-z\x00-\x1f\x7f-\xff]*[0-9A-Za-z]|[^ -~\r\n][0-9A-F-]{1,7}(?![^\r\n])")
_NO_EMERGENCY = ("", "0", "N", "NO", "OFF", "FALSE")
_SIGNALING = {"F": "fleetsync", "M": "mdc1200", "P": "p25"}


class Variable(NamedTuple):
    name: str
    base: str  # `#` for hexadecimal, `&` for decimal
    lookup: str  # `-a` for the alias, `-A` for the assignment

    @property
    def is_text(self) -> bool:
        return bool(self.lookup) or self.name == "MSG"

    @property
    def width(self) -> int:
        """Of a text."""
        return 28 if self.lookup == "-A" else 8


@dataclass(frozen=True)
class Template:
    """Labels and variables, in the order in which the C25 prints them."""

    parts: tuple[str | Variable, ...]

    @property
    def lines(self) -> int:
        """The most that one record has."""
        printed = "".join(part if isinstance(part, str) else "x" for part in self.parts)
        return len(re.findall(r"[^\r\n]+", printed))

    @property
    def opening(self) -> str:
        """The text with which each record begins, if any."""
        first = self.parts[0]
        return next(iter(first.split()), "") if isinstance(first, str) else ""

    @property
    def open_ended(self) -> bool:
        """Whether only silence, or what comes next, shows that a record is whole."""
        last = self.parts[-1]
        return not last.strip(" ") if isinstance(last, str) else last.name not in _SELF_ENDING

    @property
    def shows_emergencies(self) -> bool:
        return any(isinstance(part, Variable) and part.name in ("MSG", "M", "EM") for part in self.parts)

    @property
    def prints_decimal(self) -> bool:
        return any(isinstance(part, Variable) and part.name in _IDS and part.base == "&" for part in self.parts)

    @cached_property
    def not_its_own(self) -> re.Pattern[str]:
        """The ends of built-in lines that this string cannot print, though a loose one would read them."""
        labels = "".join(part for part in self.parts if isinstance(part, str))
        timed = Variable("TIME", "", "") in self.parts
        ends = {
            r" CH [0-9]{1,2}": not timed and "CH" not in labels,
            r"^[0-9]{4}0[AEMS][0-9]": not self.opening and " " in labels,
            r"^[^,]{1,8}\.[AEMS!]": not self.opening and " " in labels and "." not in labels and self.shows_emergencies,
        }
        return re.compile(f"(?:{'|'.join(end for end, foreign in ends.items() if foreign) or '(?!)'})$")

    @cached_property
    def loose_message(self) -> Variable | None:
        """The variable that shows an emergency, if only spaces part it from an alias or an assignment before it."""
        after_text = False
        for part in self.parts:
            if isinstance(part, str):
                after_text &= not part.strip(" ")
            elif after_text and part.name in ("MSG", "M", "EM"):
                return part
            else:
                after_text |= part.is_text
        return None

    def find(self, text: str, meanings: Meanings) -> tuple[int, int, Fields | None] | None:
        """The first whole record: its start, its end and its meaning, which is None if it cannot be trusted."""
        patterns = _patterns(self, meanings.names(), meanings.letters())
        matches = [match for pattern in patterns if (match := pattern.search(text))]
        if not matches:
            return None
        match = min(matches, key=lambda match: match.start())
        splits = (self._splits(text, match, meanings) if self.loose_message else None) or [self._values(match)]
        if self.opening or not _RUN_INTO.match(text[: match.start()][::-1]):
            fields = _meaning_of_all(splits, meanings)
            noise = not self.opening and text[match.start() - 1 : match.start()] not in "\r\n "
            return match.start(), match.end(), meanings.after_noise(fields) if noise else fields
        # With no label to mark its start, the first value may be the tail of something else.
        fields = _meaning_of_all([values | {next(iter(values)): ""} for values in splits], meanings)
        trusted = is_urgent(fields) or fields.get("unit_id") or fields.get("alias")
        return match.start(), match.end(), fields if trusted else None

    def _values(self, match: re.Match[str]) -> dict[Variable, str]:
        return {
            part: match[f"v{position}"].strip(" ")
            for position, part in enumerate(self.parts)
            if isinstance(part, Variable)
        }

    def _splits(self, text: str, record: re.Match[str], meanings: Meanings) -> list[dict[Variable, str]]:
        """The likeliest ways to divide a record, of all those in which its message begins after a space."""
        patterns = _patterns(self, meanings.names(), meanings.letters(), self.loose_message)
        found = []
        for place in range(record.start(), record.end() + 1):
            if place == record.start() or text[place - 1] == " ":
                marked = f"{text[:place]}{_MARK}{text[place:]}"
                for looseness, pattern in enumerate(patterns):
                    if match := pattern.match(marked, record.start()):
                        values = self._values(match)
                        unpadded = all(value == " ".join(value.split()) for value in match.groups(""))
                        found.append(((*_likelihood(values, meanings), -looseness, unpadded), values))
                        break
        best = max((merit for merit, _ in found), default=None)
        return [values for merit, values in found if merit == best]


def compile_template(command: str) -> Template:
    """`$$FORMAT,SO,#SRC",",MSG"^M^J"$`. Raises `ValueError` with what is wrong."""
    command = re.sub("[\u201c\u201d]", '"', command.strip())
    if len(command) > MAX_LENGTH:
        raise ValueError(f"the $$FORMAT string is longer than the limit of {MAX_LENGTH} characters")
    if not (head := re.match(r"\$\$FORMAT *, *SO *,", command, re.IGNORECASE)):
        raise ValueError("expected the string for the serial output, which starts with $$FORMAT,SO,")
    if not command.endswith("$"):
        raise ValueError("the $$FORMAT string must end with $; in YAML, put the whole string in single quotes")
    parts: list[str | Variable] = []
    position = head.end()
    while position < len(command) - 1:
        if not (token := _TOKEN.match(command, position, len(command) - 1)):
            problem = "a quotation mark is not closed" if command[position] == '"' else "expected a variable or a label"
            raise ValueError(f"{problem} at character {position + 1} of the $$FORMAT string")
        position = token.end()
        if token["name"]:
            parts.append(_variable(token))
        elif token["label"]:
            label = re.sub(r"\^([@-_a-z])", lambda control: chr(ord(control[1]) & 0x1F), token["label"])
            parts.append(f"{parts.pop()}{label}" if parts and isinstance(parts[-1], str) else label)
    _check(parts)
    return Template(tuple(parts))


def _variable(token: re.Match[str]) -> Variable:
    variable = Variable(token["name"].upper(), token["base"], token["lookup"] or "")
    if variable.name not in _VARIABLES:
        nearest = suggest(variable.name, [name.lower() for name in _VARIABLES])
        raise ValueError(f"the $$FORMAT string has the unknown variable {variable.name}; {nearest}")
    if variable.lookup and variable.name not in _IDS:
        raise ValueError(f"{token[0]}: only SRC, DEST and TGID have an alias or an assignment")
    return variable._replace(base="") if variable.name == "MSG" else variable


def _check(parts: list[str | Variable]) -> None:
    variables = [part for part in parts if isinstance(part, Variable)]
    if not variables:
        raise ValueError("the $$FORMAT string has no variable")
    if len(set(variables)) < len(variables):
        raise ValueError("the $$FORMAT string has the same variable twice")
    splits = math.prod(
        part.width
        for part, after in zip(parts, [*parts[1:], "\n"], strict=True)
        if isinstance(part, Variable)
        and part.is_text
        and not (isinstance(after, str) and re.search(r"[,\x00-\x1f]|[^ ]{3}", after))
    )
    if splits > MAX_SPLITS:
        raise ValueError('the aliases, assignments and messages cannot be told apart; put "," between them')


def _form(variable: Variable) -> str:
    if variable.is_text:
        return f"{_TEXT}{{0,{variable.width}}}?"
    if variable.name in _IDS:
        digits = "[0-9]{1,8}" if variable.base == "&" else f"{_HEX}{{1,8}}"
        return f"(?:[0-9]{{3}}-[0-9]{{4}}|{digits}){'' if variable.name == 'SRC' else '?'}"
    return _FORMS[variable.name]


def _label(text: str, blanks: str) -> str:
    if blanks and not text.strip(" "):
        return _AFTER_BLANK
    pieces = re.findall(r"[\r\n]+|[^\r\n]", text.replace(" ", "") if blanks else text)
    return blanks.join(
        f"{_LINE_END}{{1,{2 * len(piece)}}}" if piece[0] in "\r\n" else re.escape(piece) for piece in pieces
    )


@lru_cache(maxsize=64)
def _patterns(
    template: Template, names: tuple[str, ...], letters: str, marked: Variable | None = None
) -> list[re.Pattern[str]]:
    """The strictest first. A known message settles where an alias with a space in it ends, and the exact spaces
    show which field is empty. But the manual's examples have more spaces than their strings ask for.
    """
    spelled = {name: " ?".join(map(re.escape, name)) for name in sorted(names, key=len, reverse=True)}
    known = f"(?i:{'|'.join(spelled.values())}|(?:{STATUS_WORDS}) ?[0-9]{{1,2}}+)"
    # Text that would overflow the field shows that a long name has ended, though nothing follows it in the string.
    ended = f"(?i:{'|'.join(form for name, form in spelled.items() if len(name) >= 5)})(?P<ended>(?=[^ \r\n].{{3}}))"
    last = template.parts[-1]
    if isinstance(last, Variable) and last.name == "MSG":
        known = f"(?:{known}(?= *{_LINE_END})|{ended}|{known})"
    messages = {"MSG": known, "M": f"[{re.escape(letters)}]"}
    sources = (_source(template, forms, blanks, marked) for forms in (messages, {}) for blanks in ("", _BLANKS))
    return [re.compile(source) for source in dict.fromkeys(sources)]


def _source(template: Template, forms: dict[str, str], blanks: str, marked: Variable | None) -> str:
    """`forms` replace those of some variables. `blanks` may stand between any two pieces."""
    parts = list(template.parts)
    closes_line = isinstance(parts[-1], str) and parts[-1].rstrip(" ")[-1:] in ("\r", "\n")
    if isinstance(parts[0], str):
        parts[0] = parts[0].lstrip(" \r\n")
    if isinstance(parts[-1], str):
        parts[-1] = parts[-1].rstrip(" \r\n")
    pieces = ["" if template.opening else r"(?=[^ \r\n])"]
    for position, part in enumerate(parts):
        if isinstance(part, str):
            pieces.append(_label(part, blanks) if part else "")
            continue
        before = parts[position - 1] if position else ""
        if isinstance(before, Variable) and before.name not in _SELF_ENDING and part.name not in ("SIG", "M"):
            pieces.append(_AFTER_BLANK)  # with no space either, where one ends would be a guess
        pieces.append(f"{_MARK * (part == marked)}(?P<v{position}>{forms.get(part.name) or _form(part)})")
    end = f"(?={_LINE_END})"
    last = parts[-1]
    if not closes_line and not template.open_ended:
        return blanks.join(pieces)
    if not closes_line:
        if template.opening:
            end += f"|(?={re.escape(template.opening)})"
        if isinstance(last, Variable) and last.name == "DATE":
            end += "|(?=[^0-9])"
        if "(?P<ended>" in pieces[-1]:
            end = f"(?(ended)|(?:{end}))"
    return f"{blanks.join(pieces)}{blanks}(?:{end})"


def _likelihood(values: dict[Variable, str], meanings: Meanings) -> tuple[bool, ...]:
    """What speaks for one way to divide a record, the weightiest first."""
    printed = {part.lookup or part.name: value for part, value in values.items() if part.name not in ("DEST", "TGID")}
    alias, assignment = printed.get("-a", "").upper(), printed.get("-A", "").upper()
    listed = _party("SRC", {part: value for part, value in values.items() if not part.lookup}, meanings)
    listed = listed or meanings.unit(meanings.aliases.owner(alias))
    its_alias = bool(alias) and alias == as_printed(str(listed.get("alias", ""))).upper()
    its_assignment = "-A" in printed and assignment == str(listed.get("assignment", "")).upper()
    usual = printed.get("MSG") in PRINTED_NAMES or printed.get("EM") in ("0", "1", "N", "Y")
    return its_alias and its_assignment, usual, its_alias


def _meaning_of_all(splits: list[dict[Variable, str]], meanings: Meanings) -> Fields:
    readings = [_meaning(values, meanings) for values in splits]
    return agreed(readings) if len(readings) > 1 and any(map(is_critical, readings)) else readings[0]


def _meaning(values: dict[Variable, str], meanings: Meanings) -> Fields:
    plain = {variable.name: value for variable, value in values.items() if not variable.lookup}
    message = _message(plain, meanings)
    fields = _party("SRC", values, meanings, critical=is_critical(message)) | message
    for name, key in (("DEST", "destination"), ("TGID", "talkgroup")):
        # Talkgroups are not units, so the table of units is not asked about them.
        party = _party(name, values, meanings if name == "DEST" else _NO_TABLES)
        fields |= {key: party.get("unit_id"), f"{key}_alias": party.get("alias")}
    if nac := plain.get("NAC"):
        decimal = Variable("NAC", "&", "") in values and Variable("NAC", "#", "") not in values and nac.isdecimal()
        fields["nac"] = f"{int(nac, 10 if decimal else 16):X}"
    if "DATE" in plain or "TIME" in plain:
        fields["device_time"] = device_time(plain.get("DATE", ""), plain.get("TIME", ""))
    return fields | {
        "channel": int(plain["CHAN"]) if plain.get("CHAN") else None,
        "status_symbol": int(plain["SS"]) if plain.get("SS") else None,
        "signaling": _SIGNALING.get(plain.get("SIG", "")),
        "manufacturer_id": plain.get("MFID", "").lstrip("$"),
        "payload": plain.get("DATA"),
        "low_speed_data": plain.get("LSD"),
        "tsbk": plain.get("TSBK"),
    }


def _message(plain: dict[str, str], meanings: Meanings) -> Fields:
    readings = [
        meanings.named(plain["MSG"]) if plain.get("MSG") else None,
        meanings.payload(plain.get("SIG", ""), plain["DATA"]) if plain.get("DATA") else None,
        meanings.lettered(plain["M"]) if plain.get("M") and not plain.get("MSG") else None,
    ]
    found = [reading for reading in readings if reading]
    unnamed: Fields = {"event": "ptt" if "EM" in plain else "decode"}
    fields = max(found, key=is_urgent, default=unnamed)
    if plain.get("EM", "").upper() not in _NO_EMERGENCY and fields["event"] != "man_down":
        return fields | {"event": "emergency"}
    return fields


def _party(name: str, values: dict[Variable, str], meanings: Meanings, *, critical: bool = False) -> Fields:
    """One ID with its alias and assignment. With a base, `#SRC-a` prints the ID of a unit that has no alias."""
    own = {variable: value for variable, value in values.items() if variable.name == name and value}
    printed: Fields = {}
    known: Fields = {}
    decimal = any(variable.base == "&" for variable in values if variable.name == name)
    for variable, value in sorted(own.items(), key=lambda item: (not item[0].lookup, item[0].base != "&")):
        id_form = {"#": BARE_ID, "&": _DECIMAL_ID, "": _NO_ID}[variable.base]
        if not variable.lookup:
            unit_id = plain_id(value)
            known = meanings.unit(in_hex(unit_id) if variable.base == "&" else unit_id) | {"unit_id": unit_id}
        elif id_form.fullmatch(value):
            known = meanings.sender(value, id_form, critical=critical, decimal=variable.base == "&")
        else:
            printed["alias" if variable.lookup == "-a" else "assignment"] = value
    if not known and "alias" in printed:
        known = meanings.sender(str(printed["alias"]), _NO_ID, decimal=decimal)
    return printed | {key: value for key, value in known.items() if value}
