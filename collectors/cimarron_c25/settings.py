"""The keys that a C25 adds to a device's settings."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema

from bridge.config.faults import Fault, Repair, resembles
from bridge.config.fields import Context, resolve
from bridge.config.settings import DeviceSettings
from bridge.errors import suggest

from .columns import Base
from .formats import READERS
from .meanings import Meanings
from .tables import AliasTable, MessageTable, in_decimal, load_aliases, load_messages
from .template import Template, compile_template

NO_EMERGENCIES_IN_MODAT = "the MODAT format carries no emergencies; set the C25 to another serial output type"
NO_EMERGENCIES_IN_STRING = "its $$FORMAT string has none of MSG, M and EM, so an emergency will not show as one"

_HOW_TO_READ_IDS = ("id_column", "id_base", "decimal_aliases")
_BASE_WORDS = {"hexadecimal": "hex", "16": "hex", "dec": "decimal", "10": "decimal"}
_NAMES = ["auto", *READERS]
_FORMAT_SCHEMA = {"anyOf": [{"enum": _NAMES}, {"type": "string", "pattern": r"^\$\$"}], "default": "auto"}
_PATH_SCHEMA = WithJsonSchema({"type": "string"})


def _format(given: object) -> str | Template:
    text = str(given).strip()
    if text.startswith("$"):
        return compile_template(text)
    name = text.lower().replace("-", "_").replace(" ", "_")
    if name not in _NAMES:
        raise ValueError(f"neither a $$FORMAT string nor a known format; {suggest(name, _NAMES)}")
    return name


def _base(given: object) -> str:
    word = str(given).strip().lower()
    return _BASE_WORDS.get(word, word)


def _table(load: Callable[..., object], *keys: str) -> PlainValidator:
    """`keys` are the settings that `load` takes. They must be declared before the table."""

    def validate(given: object, info: ValidationInfo) -> object:
        if not isinstance(given, str | Path):
            raise ValueError("expected the path of a file")
        options = {key: info.data.get(key) for key in keys}
        return load(resolve(given, info), skip_bad_rows=(info.context or Context()).skip_bad_rows, **options)

    return PlainValidator(validate)


class C25Settings(DeviceSettings):
    format: Annotated[str | Template, PlainValidator(_format), WithJsonSchema(_FORMAT_SCHEMA)] = "auto"
    """The C25's serial output type, such as `standard` or `bed`, or its `$$FORMAT,SO,...$` string."""
    id_column: Annotated[str, BeforeValidator(str), WithJsonSchema({"type": ["string", "integer"]})] | None = None
    """The heading, number or letter of the column of IDs in the alias table. By default the bridge finds it."""
    id_base: Annotated[Base, BeforeValidator(_base)] | None = None
    """Whether the alias table's IDs are `hex` or `decimal`. By default they are hexadecimal, unless the table shows
    otherwise.
    """
    aliases: Annotated[AliasTable, _table(load_aliases, "id_column", "id_base"), _PATH_SCHEMA] = Field(
        default_factory=AliasTable
    )
    """The path of the alias table, which lists unit IDs with their aliases and assignments."""
    messages: Annotated[MessageTable, _table(load_messages), _PATH_SCHEMA] = Field(default_factory=MessageTable)
    """The path of the C25's message table. A message with a beep value of 2 or more is an emergency."""
    decimal_aliases: bool = False
    """`true` reads the alias table's IDs as decimal, unless `id_base` or the table shows otherwise. Prefer `id_base`.
    """
    probe: bool = True
    """Ask for the firmware version at each poll, as a sign of life. Turn this off for a receive-only cable, a tap on a
    console's line or a daisy chain. A mistake in this key also turns it off.
    """

    expendable = (*DeviceSettings.expendable, "aliases", "messages")

    @classmethod
    def repair(cls, given: dict[str, Any], fault: Fault) -> Repair:
        if "probe" in (fault.top, fault.meant):  # the line may be one that nothing must be sent on
            return {fault.place[:1]: None, ("probe",): False}
        # Read from the wrong column or in the wrong base, the table would name the wrong units.
        if fault.top in _HOW_TO_READ_IDS:
            return {fault.place[:1]: None, ("aliases",): None}
        if fault.unknown and resembles(str(fault.top), (*_HOW_TO_READ_IDS, "column", "base", "decimal")):
            return super().repair(given, fault) | {("aliases",): None}
        return super().repair(given, fault)

    def meanings(self) -> Meanings:
        printed_so = isinstance(self.format, Template) and self.format.prints_decimal
        decimal = self.decimal_aliases and (printed_so or not self.aliases.has_letters)
        return Meanings(self.aliases, self.messages, decimal)

    def doubts(self) -> Iterator[tuple[str, str]]:
        if self.format == "modat":
            yield "format", NO_EMERGENCIES_IN_MODAT
        table = self.meanings().aliases
        if table.base == "decimal" and self.format in ("bed", "translated", "modat"):
            yield "aliases", f"the manual does not say if {self.format} prints IDs in decimal; key a radio to check"
        if not table.base and (long := next((id_ for id_ in table.units if id_.isdecimal() and len(id_) > 6), None)):
            yield "aliases", f"no radio has the hexadecimal ID {long}; if the IDs are decimal, set id_base to decimal"

    def remarks(self) -> Iterator[str]:
        if isinstance(self.format, Template) and not self.format.shows_emergencies:
            yield NO_EMERGENCIES_IN_STRING
        table = self.meanings().aliases
        if not table.units:
            return
        decimal = table.base == "decimal"
        yield f"the alias table has {table.columns}; the IDs are read as {'decimal' if decimal else 'hexadecimal'}"
        unit_id, unit = next(iter(table.units.items()))
        who = unit_id if "-" in unit_id else f"{unit_id} ({in_decimal(unit_id)} in decimal)"
        yield f"for example, unit {who} is {', '.join(filter(None, unit)) or 'not named'}"
