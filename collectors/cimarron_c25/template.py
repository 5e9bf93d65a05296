"""The owner's own output format (manual, chapter 3, "Using the $$FORMAT Command"), compiled to a pattern."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from bridge.errors import suggest
from bridge.vocabulary import plain_id

from .formats import BARE_ID
from .meanings import STATUS_WORDS, Fields, Meanings, device_time, is_urgent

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
_TEXT = r"[^,\x00-\x1f]"  # the tables cannot hold a comma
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

    def find(self, text: str, meanings: Meanings) -> tuple[int, int, Fields | None] | None:
        """The first whole record: its start, its end and its meaning, which is None if it cannot be trusted."""
        patterns = _patterns(self, meanings.names(), meanings.letters())
        matches = [match for pattern in patterns if (match := pattern.search(text))]
        if not matches:
            return None
        match = min(matches, key=lambda match: match.start())
        values = {
            part: match[f"v{position}"].strip(" ")
            for position, part in enumerate(self.parts)
            if isinstance(part, Variable)
        }
        if self.opening or not _RUN_INTO.match(text[: match.start()][::-1]):
            return match.start(), match.end(), _meaning(values, meanings)
        # With no label to mark its start, the first value may be the tail of something else.
        fields = _meaning(values | {next(iter(values)): ""}, meanings)
        trusted = is_urgent(fields) or fields.get("unit_id") or fields.get("alias")
        return match.start(), match.end(), fields if trusted else None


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
def _patterns(template: Template, names: tuple[str, ...], letters: str) -> list[re.Pattern[str]]:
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
    sources = (_source(template, forms, blanks) for forms in (messages, {}) for blanks in ("", _BLANKS))
    return [re.compile(source) for source in dict.fromkeys(sources)]


def _source(template: Template, forms: dict[str, str], blanks: str) -> str:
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
        pieces.append(f"(?P<v{position}>{forms.get(part.name) or _form(part)})")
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


def _meaning(values: dict[Variable, str], meanings: Meanings) -> Fields:
    plain = {variable.name: value for variable, value in values.items() if not variable.lookup}
    fields = _party("SRC", values, meanings) | _message(plain, meanings)
    for name, key in (("DEST", "destination"), ("TGID", "talkgroup")):
        # Talkgroups are not units, so the table of units is not asked about them.
        party = _party(name, values, meanings if name == "DEST" else Meanings())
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


def _party(name: str, values: dict[Variable, str], meanings: Meanings) -> Fields:
    """One ID with its alias and assignment. With a base, `#SRC-a` prints the ID of a unit that has no alias."""
    own = {variable: value for variable, value in values.items() if variable.name == name and value}
    printed: Fields = {}
    unit_id, decimal = "", any(variable.base == "&" for variable in values if variable.name == name)
    for variable, value in sorted(own.items(), key=lambda item: (not item[0].lookup, item[0].base != "&")):
        is_id = BARE_ID.fullmatch(value) and (variable.base != "&" or not re.search("[A-F]", value))
        if not variable.lookup or (variable.base and is_id and not meanings.aliases.owner(value)):
            unit_id, decimal = plain_id(value), variable.base == "&"
        else:
            printed["alias" if variable.lookup == "-a" else "assignment"] = value
    convert = decimal and not meanings.decimal_aliases  # the C25's own table is in hexadecimal
    listed = f"{int(unit_id):X}" if convert and unit_id.isdecimal() else unit_id
    if not unit_id and (listed := meanings.aliases.owner(str(printed.get("alias", "")))):
        unit_id = str(int(listed, 16)) if convert and "-" not in listed else listed
    known = {key: value for key, value in meanings.unit(listed).items() if value} if listed else {}
    return printed | known | {"unit_id": unit_id}
